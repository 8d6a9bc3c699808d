"""`hull-white`: the one-factor Gaussian short rate, fitted exactly to the curve."""

from collections.abc import Mapping, Sequence

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.engine import Fit
from xlcal.calibration.parameters import NOT_NEGATIVE, Parameter
from xlcal.catalog.gaussian_pricers import gaussian_caplet_pricer, humped_scenarios
from xlcal.catalog.option_model import OptionModel, Pricer
from xlcal.cells.settings import Settings
from xlcal.market.curve import Curves
from xlcal.market.instruments import Caplets
from xlcal.models import humped
from xlcal.results.model_table import ModelTable

PARAMETERS = (
    Parameter("a", 0.03, -0.3, 2.0, 0.1, "Mean reversion, of either sign.", (-2.0, 50.0), ("mean reversion", "kappa")),
    Parameter("sigma", 0.01, 1e-5, 0.2, 1e-4, "The short rate's normal volatility.", NOT_NEGATIVE, ("vol",)),
)


class HullWhite(OptionModel):
    name = "hull-white"
    summary = "One-factor Gaussian short rate, fitted exactly to the curve."
    levels = ("sigma",)
    poor_fit_cure = "check the quotes, or try humped-hjm or g2"

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return PARAMETERS

    def caplet_pricer(self, caplets: Caplets, curves: Curves, settings: Settings) -> Pricer:
        def variances(points: Floats) -> Floats:
            as_humped = np.column_stack([points[:, 1], np.zeros(len(points)), points[:, 0]])
            return humped.period_variances(as_humped, *caplets.periods[:3], caplets.overnight)

        return gaussian_caplet_pricer(caplets, variances)

    def notes(self, fit: Fit) -> Mapping[str, str]:
        return {"a": "negative mean reversion: volatility rises with maturity"} if fit["a"] < 0 else {}

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        a, sigma = table.values(PARAMETERS)
        return humped_scenarios(humped.Humped(sigma, 0.0, a), horizons, maturities, curves.discount, settings)
