"""Future rates from a model table."""

import numpy as np

from xlcal.api.arguments import Broadcast, Pricing
from xlcal.arrays import Floats
from xlcal.cells.grid import Source
from xlcal.errors import InputError
from xlcal.market.curve import Curves
from xlcal.market.curve_table import require_covered
from xlcal.results.frame import Frame


def simulation_times(pricing: Pricing, horizons: Source, maturities: Source) -> tuple[Floats, Floats, Curves]:
    curves = pricing.curves()
    horizon_times, maturity_times = (
        np.array([curves.conventions.time(tenor) for tenor in Broadcast(range_, pricing.settings).columns[0].tenors()])
        for range_ in ({"horizons": horizons}, {"maturities": maturities})
    )
    require_covered(curves, horizon_times.max() + maturity_times.max(), pricing.settings)
    return horizon_times, maturity_times, curves


def simulate(
    model: Source, horizons: Source, maturities: Source, curve: Source = None, settings: Source = None
) -> Frame:
    """The mean and percentiles of future rates, one row for each horizon and maturity."""
    pricing = Pricing.read(model, curve, settings)
    frame = pricing.model.simulate(pricing.table, *simulation_times(pricing, horizons, maturities), pricing.settings)
    if any(None in row for row in frame.body):
        raise InputError("model gives no finite rates at those horizons: check its parameters, or use nearer horizons")
    return frame
