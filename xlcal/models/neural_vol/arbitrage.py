"""Static arbitrage in a surface, looked for on a grid over the region of its data.

With k = ln(strike / forward) and w = volatility² × time, a calendar arbitrage is a w that falls with time at a fixed
k, and a butterfly arbitrage is a negative risk-neutral density, which is Durrleman's g(k) times a positive factor.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlcal.arrays import Floats
from xlcal.models.neural_vol.surface import Surface, features

_EXPIRIES, _STRIKES = 30, 201
# Below these, a finding is rounding or could never be traded.
LEAST_PROBABILITY, LEAST_SHORTFALL = 1e-7, 1e-6


class Finding(NamedTuple):
    """A size of 0 is none. The strikes are shares of spot."""

    size: float = 0.0
    lowest_strike: float = np.nan
    highest_strike: float = np.nan


class Slice(NamedTuple):
    time: float
    butterfly: Finding  # its size is the negative probability
    calendar: Finding  # its size is the volatility that this expiry lacks against earlier ones


def density(k: Floats, variance: Floats) -> Floats:
    """Of ln(price / forward), at all but the ends of an even grid."""
    step, w, k = k[1] - k[0], variance[1:-1], k[1:-1]
    slope, bend = (variance[2:] - variance[:-2]) / (2 * step), np.diff(variance, 2) / step**2
    g = (1 - k * slope / (2 * w)) ** 2 - slope**2 / 4 * (1 / w + 0.25) + bend / 2
    return g * np.exp(-((k + w / 2) ** 2) / (2 * w)) / np.sqrt(2 * np.pi * w)


def _finding(size: float, least: float, strikes: Floats) -> Finding:
    return Finding(size, float(strikes.min()), float(strikes.max())) if size > least else Finding()


def check(surface: Surface, growth: Callable[[Floats], Floats], further: Floats) -> list[Slice]:
    """`growth` is ln(forward / spot) at some times; `further` is one column of the further inputs."""
    region = surface.region
    roots = np.unique(np.linspace(region.low[1], region.high[1], _EXPIRIES))
    times, slices = roots**2, []
    growths = growth(times)
    for index, (least, greatest) in enumerate(zip(*region.log_ratios(roots), strict=True)):
        k = np.linspace(-greatest, -least, _STRIKES) - growths[index]
        so_far = np.repeat(times[: index + 1], _STRIKES)
        points = features(np.exp(-k - growths[: index + 1, None]).ravel(), so_far, further)
        variances = (surface.vols(points) ** 2 * so_far).reshape(-1, _STRIKES)
        known = ~region.beyond(points).any(axis=0).reshape(-1, _STRIKES)
        now, strikes = variances[-1], np.exp(k + growths[index])
        needed = np.where(known, variances, 0.0).max(axis=0)
        lacking = (np.sqrt(needed) - np.sqrt(now)) / roots[index]
        calendar = _finding(float(lacking.max()), LEAST_SHORTFALL, strikes[lacking > LEAST_SHORTFALL])
        butterfly = Finding()
        if greatest - least > 1e-6:
            negative = np.maximum(-density(k, now), 0.0) * (k[1] - k[0])
            butterfly = _finding(float(negative.sum()), LEAST_PROBABILITY, strikes[1:-1][negative > 0])
        slices.append(Slice(float(times[index]), butterfly, calendar))
    return slices
