"""`hull-white`: the one-factor Gaussian short rate, fitted exactly to the curve."""

from collections.abc import Mapping, Sequence

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.engine import Fit
from xlcal.calibration.parameters import Parameter
from xlcal.catalog.hull_white import piecewise, pricers, sheet
from xlcal.catalog.hull_white.steps import SIGMA, A, read_point
from xlcal.catalog.job import Job
from xlcal.catalog.model import Report, Subject
from xlcal.catalog.option_model import OptionModel, Pricer
from xlcal.catalog.views import Example, View
from xlcal.cells import settings as declare
from xlcal.cells.settings import Settings
from xlcal.market.curve import Curves
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.market.swaption_matrix import COTERMINAL
from xlcal.models.hull_white.state import CONSTANT
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable

SIGMA_SHAPE = declare.choice(
    "sigma shape",
    ("constant", "piecewise"),
    "One sigma, or one step up to each expiry, which reprices a co-terminal strip exactly.",
    {"piecewise constant": "piecewise", "steps": "piecewise", "flat": "constant"},
)


class HullWhite(OptionModel):
    name = "hull-white"
    summary = "One-factor Gaussian short rate, fitted exactly to the curve."
    settings = (SIGMA_SHAPE, *OptionModel.settings)
    sheet_settings = (*OptionModel.sheet_settings, SIGMA_SHAPE, COTERMINAL)
    levels = ("sigma",)
    poor_fit_cure = "check the quotes; across expiries try sigma shape=piecewise or humped-hjm; a smile needs sabr"

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return A, SIGMA

    def calibrate(self, job: Job) -> Calibration:
        return piecewise.calibrate(self, job) if job.settings[SIGMA_SHAPE] == "piecewise" else super().calibrate(job)

    def notes(self, fit: Fit) -> Mapping[str, str]:
        return {"a": "negative mean reversion: volatility rises with maturity"} if fit["a"] < 0 else {}

    def caplet_pricer(self, caplets: Caplets, curves: Curves, settings: Settings) -> Pricer:
        return pricers.caplet_pricer(caplets, CONSTANT)

    def option_pricer(self, options: CashFlowOptions, curves: Curves, settings: Settings) -> Pricer:
        return pricers.option_pricer(options, CONSTANT)

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        point, knots = read_point(table)
        return pricers.caplet_pricer(caplets, knots).values(point[None])[0]

    def european_prices(
        self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings
    ) -> Floats:
        point, knots = read_point(table)
        return pricers.option_pricer(options, knots).values(point[None])[0]

    def bermudan_price(self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings) -> float:
        return pricers.bermudan_price(*read_point(table), options)

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        return pricers.scenarios(*read_point(table), horizons, maturities, curves.discount, settings)

    def own_reports(self) -> Mapping[str, Report]:
        return {"sigma": Report("Sigma against time: the start and end of each step.", self._sigma_report)}

    def _sigma_report(self, subject: Subject) -> Frame:
        point, knots = read_point(subject.table)
        end = max(self.quotes(subject.job).instruments.end, *knots, 0.0)
        return Frame.of({"years": [0.0, *np.repeat(knots, 2), end], "sigma": np.repeat(point[1:], 2)})

    def examples(self) -> Mapping[str, Example]:
        return {**super().examples(), **sheet.EXAMPLES}

    def views(self, job: Job) -> Sequence[View]:
        steps = [sheet.SIGMA_VIEW] if job.settings[SIGMA_SHAPE] == "piecewise" else []
        return [*steps, *super().views(job)]
