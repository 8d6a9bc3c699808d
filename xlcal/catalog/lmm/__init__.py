"""`lmm`: the LIBOR market model, with volatilities from caps and a correlation of a few factors."""

from collections.abc import Mapping, Sequence

import numpy as np

from xlcal.arrays import BP, Floats, root_mean_square
from xlcal.calibration.engine import ENGINE_SETTINGS
from xlcal.calibration.options import TOLERANCE
from xlcal.calibration.parameters import Parameter
from xlcal.calibration.threads import one_blas_thread
from xlcal.catalog import caplets
from xlcal.catalog.job import Job
from xlcal.catalog.lmm import pricing, reports, sheet
from xlcal.catalog.lmm.angles import FACTORS, fit_angles, shared_angles
from xlcal.catalog.lmm.market import DECAY, DYNAMICS, RHO_LONG, Volatilities, read_market
from xlcal.catalog.lmm.table import FREQUENCY, forward_rows
from xlcal.catalog.model import LAYOUT, SCENARIOS, Model, Report, Subject
from xlcal.catalog.views import Example, View
from xlcal.cells.settings import Settings
from xlcal.cells.table import Echo
from xlcal.market.black import NORMAL
from xlcal.market.caplet_stripping import STRIPPING_SETTINGS
from xlcal.market.conventions import CAPLET_FREQUENCY, DATE, INDEX
from xlcal.market.curve import Curves
from xlcal.market.curve_table import CURVE_SETTINGS
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.market.option_table import OPTION_SETTINGS, VOL
from xlcal.models.lmm.correlation import loadings_of
from xlcal.models.lmm.dynamics import Dynamics
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable, Row, parameter_rows, search_echo

_POOR_CORRELATION = 0.1  # root mean square error


class Lmm(Model):
    name = "lmm"
    summary = "LIBOR market model: volatilities that reprice the caps, and a correlation of a few factors."
    markets = ("caps", "correlation", "smile")
    settings = (
        FACTORS, RHO_LONG, DECAY, DYNAMICS, caplets.MODEL_SHIFT, *STRIPPING_SETTINGS, caplets.STRIKE_WEIGHTS,
        caplets.EXPIRY_WEIGHTS, pricing.PRICING, SCENARIOS, LAYOUT, *OPTION_SETTINGS, *CURVE_SETTINGS, *ENGINE_SETTINGS,
    )  # fmt: skip
    sheet_settings = (FACTORS, RHO_LONG, DECAY, DYNAMICS, VOL, CAPLET_FREQUENCY, DATE, INDEX)

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return shared_angles(settings)

    def calibrate(self, job: Job) -> Calibration:
        with one_blas_thread():
            return self._calibrate(job)

    def _calibrate(self, job: Job) -> Calibration:
        market = read_market(job)
        fit, found, count = fit_angles(job, market.target), market.volatilities, len(market.times)
        loadings = loadings_of(fit.values.reshape(count, -1))
        errors = loadings @ loadings.T - market.target
        loss = float(np.vdot(errors, errors))
        rmse = (loss / max(count * (count - 1), 1)) ** 0.5
        worst = market.times[list(np.unravel_index(np.argmax(np.abs(errors)), errors.shape))]
        figures = [
            Row("loss", loss, None, "the sum of squared errors over the correlation matrix"),
            Row("correlation rmse", rmse, None, "off the diagonal"),
            Row("correlation max error", np.abs(errors).max(), None, f"of {worst[0]:.4g}Y with {worst[1]:.4g}Y"),
        ]
        limit = _POOR_CORRELATION
        if found is None:
            rows = forward_rows(market.times, None, NORMAL, parameter_rows(fit))
            figures.insert(0, Row("rmse bp", rmse / BP, None, "of correlation: 100 bp is 0.01"))
            limit = limit if (stated := job.settings[TOLERANCE]) is None else stated * BP
        else:
            rows = forward_rows(market.times, found.vols, found.quoting, parameter_rows(fit))
            rows += [Row("shift", found.quoting.shift, None, "added to forwards")] * found.quoting.lognormal
            repriced, everything = _volatility_figures(
                Dynamics(market.times, found.vols, loadings, found.quoting), found
            )
            figures = [repriced, *figures, everything]
        warnings = [*fit.warnings, *market.warnings]
        if rmse > limit:
            warnings.append(f"poor fit: the correlations' rmse of {rmse:.3g} is above {limit:.3g}: raise factors")
        reading = (
            Echo("factors", float(loadings.shape[1])),
            Echo(FREQUENCY, float(found.frequency) if found and found.frequency else None),
            search_echo(fit),
            *market.reading,
        )
        return Calibration(self.name, rows, figures, reading, warnings, fit.trace)

    def fit_report(self, subject: Subject) -> Frame:
        return reports.fit(subject)

    def input_report(self, job: Job) -> Frame:
        return reports.as_read(job)

    def own_reports(self) -> Mapping[str, Report]:
        return {
            "loadings": Report("Each forward's loadings on the factors, and its volatility.", reports.loadings),
            "correlation": Report("The fitted correlations, as a correlation table.", reports.correlation),
            "target": Report("The target correlations.", lambda subject: reports.target(subject.job), reports.target),
            "correlation fit": Report("Target against fitted correlation, pair by pair.", reports.correlation_fit),
            "caplets": Report(caplets.ABOUT_CAPLETS, lambda subject: reports.stripped(subject.job), reports.stripped),
            "simulation": Report("Caplet and swaption formulas against Monte Carlo.", reports.simulation),
        }

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        fixings, period = caplets.periods.fixing[caplets.period], 1 / curves.conventions.caplet_frequency
        return pricing.caplet_time_values(pricing.dynamics_on(table, curves), fixings, caplets.strips, period)

    def european_prices(
        self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings
    ) -> Floats:
        model = pricing.dynamics_on(table, curves)
        if options.accruals is None or options.strips is None:
            raise self.cannot("price bond options")
        if settings[pricing.PRICING] == "formula":
            return pricing.formula_prices(model, options, curves)
        return pricing.simulated_prices(model, options, curves, settings)[0]

    def examples(self) -> Mapping[str, Example]:
        return sheet.EXAMPLES

    def views(self, job: Job) -> Sequence[View]:
        return sheet.views(read_market(job), job.settings[FACTORS], not job.curve.blank)


def _volatility_figures(model: Dynamics, found: Volatilities) -> tuple[Row, Row]:
    repriced = reports.volatility_frame(model, found)
    errors = repriced.numbers("error bp")[repriced.numbers("weight") > 0]
    return (
        Row("rmse bp", root_mean_square(errors), None, "normal volatility, of the quotes that it reprices"),
        Row("all quotes rmse bp", root_mean_square(reports.all_errors(model, found)), None, "at every strike quoted"),
    )
