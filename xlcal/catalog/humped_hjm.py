"""`humped-hjm`: forward-rate volatility (α + βx)e^(−ax), on the bootstrapped curve or on a curve family."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.option_fit import OBJECTIVE
from xlcal.calibration.parameters import Parameter
from xlcal.calibration.problem import LeastSquares
from xlcal.catalog import humped_families, option_views, samples
from xlcal.catalog.gaussian_pricers import gaussian_caplet_pricer, humped_scenarios
from xlcal.catalog.humped_families import FAMILY, LAMBDA, METHOD
from xlcal.catalog.job import Job
from xlcal.catalog.model import Report, Subject
from xlcal.catalog.option_model import OPTION_MODEL_SETTINGS, OptionModel, Pricer
from xlcal.catalog.two_factor_options import TwoFactorOptions
from xlcal.catalog.views import MODEL, PERCENT, Chart, Example, View, curve_view, report_view
from xlcal.cells.settings import Settings
from xlcal.market.conventions import DATE, INDEX, read_conventions
from xlcal.market.curve import Curve, Curves
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.market.option_quotes import OptionQuotes, place_quotes
from xlcal.market.option_table import VOL
from xlcal.models.humped import Humped, bond_states, period_variances
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable

PARAMETERS = (
    Parameter("alpha", 0.005, -0.1, 0.1, 0.005, "The short rate's volatility.", (-5.0, 5.0)),
    Parameter("beta", 0.005, -0.2, 0.2, 0.005, "How fast volatility rises with maturity at first.", (-5.0, 5.0)),
    Parameter("a", 0.3, -0.3, 3.0, 0.2, "How fast volatility decays with maturity.", (-2.0, 50.0)),
)


def positive_volatility(values: Floats) -> Floats:
    """Turning the signs of both α and β changes no price; report the pair whose volatility is positive at a year."""
    return values * np.array([-1, -1, 1]) if values[0] + values[1] < 0 else values


class HumpedHjm(OptionModel):
    name = "humped-hjm"
    summary = "One-factor Gaussian HJM whose forward-rate volatility has a hump."
    settings = (FAMILY, METHOD, LAMBDA, *OPTION_MODEL_SETTINGS)
    sheet_settings = (VOL, OBJECTIVE, DATE, INDEX, FAMILY, METHOD, LAMBDA)
    levels = ("alpha", "beta")
    poor_fit_cure = "check the quotes; a smile across strikes needs sabr or gb2"

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return (*PARAMETERS, *humped_families.curve_parameters(settings))

    def point(self, table: ModelTable, settings: Settings) -> Floats:
        return table.values(PARAMETERS)[None]

    def caplet_pricer(self, caplets: Caplets, curves: Curves, settings: Settings) -> Pricer:
        return gaussian_caplet_pricer(
            caplets, lambda points: period_variances(points, *caplets.periods[:3], caplets.overnight)
        )

    def option_pricer(self, options: CashFlowOptions, curves: Curves, settings: Settings) -> Pricer:
        return TwoFactorOptions(options, bond_states).pricer()

    def problem(self, job: Job, parameters: Sequence[Parameter], quotes: OptionQuotes, pricer: Pricer) -> LeastSquares:
        problem = super().problem(job, parameters, quotes, pricer)
        return replace(problem, canonical=positive_volatility, samples=128, searches=10)

    def calibrate(self, job: Job) -> Calibration:
        if humped_families.method(job.settings) == "bootstrap":
            return super().calibrate(job)
        return humped_families.calibrate(self, job)

    def implied_curve(self, table: ModelTable, settings: Settings) -> Curve | None:
        return humped_families.table_curve(table)

    def quotes(self, job: Job, table: ModelTable | None = None) -> OptionQuotes:
        if table is None or (curve := humped_families.table_curve(table)) is None:
            return super().quotes(job)
        market, job = self.read_market(job)
        conventions = read_conventions(job.settings) if job.curve.blank else job.curves().conventions
        return place_quotes(market, Curves.single(curve, conventions))

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        return humped_scenarios(Humped(*table.values(PARAMETERS)), horizons, maturities, curves.discount, settings)

    def own_reports(self) -> Mapping[str, Report]:
        return {
            "volatility": Report("The forward rates' volatility by maturity.", _volatility_report),
            "curve": Report("The curve family against the bootstrapped zero rates.", humped_families.curve_report),
        }

    def examples(self) -> Mapping[str, Example]:
        return {"caps": samples.CAPS, "swaptions": samples.SWAPTIONS}

    def views(self, job: Job) -> Sequence[View]:
        chart = Chart("Forward-rate volatility", "years", x_title="Years to maturity")
        volatility = report_view("Model volatility", "volatility", chart, formats={"volatility": PERCENT})
        quotes = self.quotes(job)
        if job.settings[FAMILY] == "bootstrap" or quotes.kind != "caps":
            return [*super().views(job), volatility]
        return [*option_views.cap_views(quotes, None), curve_view(MODEL, quotes.curves.last_time), volatility]


def _volatility_report(subject: Subject) -> Frame:
    years = np.concatenate([np.arange(0, 4, 0.25), np.arange(4, 10.5, 1.0)])
    return Frame.of({"years": years, "volatility": Humped(*subject.table.values(PARAMETERS)).volatility(years)})
