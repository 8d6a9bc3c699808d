"""`multi-vasicek`: correlated Vasicek factors fitted to a history, with consistency hints or by the Kalman filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.engine import ENGINE_SETTINGS
from xlcal.calibration.options import QUOTE_ERROR, SEED
from xlcal.calibration.parameters import Parameter
from xlcal.catalog.job import Job
from xlcal.catalog.model import LAYOUT, RATE, SCENARIOS, Model, Report, Subject
from xlcal.catalog.multi_vasicek import inputs, reports, sheet
from xlcal.catalog.multi_vasicek.inputs import FACTORS, METHOD, NOISE, read_factors, read_states
from xlcal.catalog.multi_vasicek.result import calibration
from xlcal.catalog.views import Example, View
from xlcal.cells.settings import Settings
from xlcal.errors import InputError
from xlcal.market.bonds import FREQUENCY
from xlcal.market.conventions import FIXED_FREQUENCY, INDEX
from xlcal.market.curve import Curve, Curves, FormulaCurve
from xlcal.market.history import QUOTE
from xlcal.market.history_table import FROM, HISTORY_SETTINGS, TO
from xlcal.market.instruments import Caplets
from xlcal.models.gaussian import caplet_time_values
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable


class MultiVasicek(Model):
    name = "multi-vasicek"
    summary = "One to five correlated Vasicek factors, fitted to a history with consistency hints or a Kalman filter."
    markets = ("history",)
    settings = (
        *inputs.SETTINGS, LAYOUT, *HISTORY_SETTINGS, FREQUENCY, FIXED_FREQUENCY, INDEX,
        *(setting for setting in ENGINE_SETTINGS if setting is not QUOTE_ERROR),
    )  # fmt: skip
    sheet_settings = (FACTORS, METHOD, inputs.USED_HINTS, QUOTE, FROM, TO)

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return (*inputs.long_term_parameters(settings[FACTORS]), *[NOISE] * (settings[METHOD] == "kalman"))

    def calibrate(self, job: Job) -> Calibration:
        if not job.curve.blank:
            raise InputError(f"curve is given, but {self.name} fits the history in market: leave curve blank")
        return calibration(self.name, job)

    def fit_report(self, subject: Subject) -> Frame:
        return reports.fit(subject)

    def residuals_report(self, subject: Subject) -> Frame:
        return reports.residuals(subject)

    def own_reports(self) -> Mapping[str, Report]:
        return reports.REPORTS

    def examples(self) -> Mapping[str, Example]:
        return sheet.examples()

    def views(self, job: Job) -> Sequence[View]:
        return sheet.views(job.settings[FACTORS])

    def implied_curve(self, table: ModelTable, settings: Settings) -> Curve:
        factors = read_factors(table)
        states = read_states(table, factors.size)
        return FormulaCurve(
            lambda times: factors.log_discounts(states, times), lambda times: factors.forwards(states, times)
        )

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        variances = read_factors(table).period_variances(*caplets.periods[:3], caplets.overnight)
        return caplet_time_values(variances[None], caplets)[0]

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        """Risk-neutral. A curve other than the model's own adds a deterministic shift, which replaces the states."""
        factors, curve = read_factors(table), curves.discount
        start = np.zeros(factors.size)
        states = factors.simulate(start, horizons, settings[SCENARIOS], np.random.default_rng(settings[SEED]))
        rates = np.empty((len(states), len(horizons), len(maturities)))
        zeros = (maturities > 0) & (settings[RATE] == "zero")
        terms, points = maturities[zeros], maturities[~zeros]
        for index, horizon in enumerate(horizons):
            ends = horizon + np.append(0.0, terms)
            shift = curve.log_discount(ends) - factors.log_discounts(start, ends)
            rates[:, index, zeros] = -(factors.log_discounts(states[:, index], terms) + shift[1:] - shift[0]) / terms
            shift = curve.forward(horizon + points) - factors.forwards(start, horizon + points)
            rates[:, index, ~zeros] = factors.forwards(states[:, index], points) + shift
        return rates
