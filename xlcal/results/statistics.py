"""Summaries that several reports share."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from xlcal.arrays import Floats, root_mean_square
from xlcal.results.frame import Frame

_HEADER = (
    "series",
    "count",
    "mean bp",
    "sd bp",
    "rmse bp",
    "max abs bp",
    "skewness",
    "kurtosis",
    "jarque-bera",
    "p-value",
)


def residual_moments(errors_bp: Mapping[str, Floats]) -> Frame:
    """Moments and the Jarque-Bera test of normality, one row for each series. Kurtosis is 3 for a normal one."""
    return Frame.from_rows(
        [_HEADER, *((name, *_moments(errors[~np.isnan(errors)])) for name, errors in errors_bp.items())]
    )


def _moments(errors: Floats) -> tuple[float, ...]:
    if not len(errors):
        return (0.0,)
    mean, deviation = float(errors.mean()), float(errors.std())
    spread = (len(errors), mean, deviation, root_mean_square(errors), float(np.abs(errors).max()))
    if deviation <= 1e-9:
        return spread
    skewness, kurtosis = (float(np.mean(((errors - mean) / deviation) ** power)) for power in (3, 4))
    statistic = len(errors) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return (*spread, skewness, kurtosis, statistic, math.exp(-statistic / 2))  # chi-squared, 2 degrees of freedom


def percentile_table(
    horizons: Sequence[float], maturities: Sequence[float], percentiles: Sequence[float], scenarios: Floats
) -> Frame:
    """One row for each horizon and maturity, from scenarios x horizons x maturities."""
    columns = {
        "horizon": np.repeat(horizons, len(maturities)),
        "maturity": np.tile(maturities, len(horizons)),
        "mean": scenarios.mean(axis=0).ravel(),
    }
    levels = np.percentile(scenarios, percentiles, axis=0)
    return Frame.of(
        columns | {f"{percentile:g}%": level.ravel() for percentile, level in zip(percentiles, levels, strict=True)}
    )
