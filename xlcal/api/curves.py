"""Values from a curve table, or from a model table that implies a curve. Each comes in the shape of `maturities`."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlcal.api.arguments import Broadcast
from xlcal.api.known_settings import COMPOUNDING, FREQUENCY, PERIOD, WHICH_CURVE, read_settings
from xlcal.arrays import Floats
from xlcal.catalog.job import resolve_curves
from xlcal.cells.grid import Source, as_grid
from xlcal.market.conventions import swap_of
from xlcal.market.curve import Curve
from xlcal.market.curve_table import require_covered

_TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}


class _Request:
    def __init__(self, curve: Source, maturities: Source, settings: Source) -> None:
        self.settings = read_settings(settings)
        self.curves = resolve_curves(as_grid("curve", curve), self.settings)
        self.ranges = Broadcast({"maturities": maturities}, self.settings)
        self.tenors = self.ranges.columns[0].tenors()

    def times(self) -> Floats:
        times = [self.curves.conventions.time(tenor) for tenor in self.tenors]
        require_covered(self.curves, max(times), self.settings)
        return np.array(times)

    def curve(self, default: str = "discount") -> Curve:
        which = self.settings[WHICH_CURVE]
        return self.curves.forward if (default if which == "auto" else which) == "forward" else self.curves.discount


def discount(curve: Source, maturities: Source, settings: Source = None) -> Any:
    """Discount factors."""
    request = _Request(curve, maturities, settings)
    return request.ranges.shaped(request.curve().discount(request.times()))


def zero(curve: Source, maturities: Source, settings: Source = None) -> Any:
    """Zero rates, continuously compounded unless `compounding` says otherwise."""
    request = _Request(curve, maturities, settings)
    times, compounding = request.times(), request.settings[COMPOUNDING]
    rates = request.curve().zero(times)
    if compounding != "continuous":
        period = np.maximum(times, 1e-12) if compounding == "simple" else 1 / _TIMES_A_YEAR[compounding]
        rates = np.expm1(rates * period) / period
    return request.ranges.shaped(rates)


def forward(curve: Source, maturities: Source, settings: Source = None) -> Any:
    """Instantaneous forward rates or, with `period`, simple rates for that period from each maturity."""
    request = _Request(curve, maturities, settings)
    projection, period = request.curve("forward"), request.settings[PERIOD]
    if period is None or period.date is not None or not period.size:
        return request.ranges.shaped(projection.forward(request.times()))
    rates = []
    for start in request.tenors:
        deposit = request.curves.conventions.forward_period(start, period)
        require_covered(request.curves, deposit.end, request.settings)
        rates.append(np.expm1(-np.diff(projection.log_discount(deposit.fixed_times))[0]) / deposit.fixed_accruals[0])
    return request.ranges.shaped(np.array(rates))


def par_rate(curve: Source, maturities: Source, settings: Source = None) -> Any:
    """Par rates of spot-starting swaps, with `frequency` fixed payments a year if that is set."""
    request = _Request(curve, maturities, settings)
    conventions = request.curves.conventions
    conventions = replace(conventions, fixed_frequency=request.settings[FREQUENCY] or conventions.fixed_frequency)
    if 0 in (times := request.times()):
        raise request.ranges.columns[0].fail(int(np.argmin(times)), "give a later maturity", "which is today")
    return request.ranges.shaped(
        np.array([request.curves.par_rate(swap_of(conventions, tenor)) for tenor in request.tenors])
    )
