"""The mean squared gap between simulated and historical yields, which is the heart of the paper's objective (71).

A simulated yield is its mean plus loadings · states, so a day's squared gaps, summed over the tenors, are a quadratic
in three states. No simulated yield is ever formed.
"""

from __future__ import annotations

import math

import numpy as np

from xlcal.models.hjm3.cube import Terms, fixed_cube
from xlcal.models.hjm3.draws import lower_roots
from xlcal.models.hjm3.factors import Factors, yield_loadings
from xlcal.models.hjm3.panel import Panel
from xlcal.models.hjm3.workers import Workers


def expected_mismatch(panel: Panel, factors: Factors) -> float:
    """The limit for many scenarios: the squared bias plus the model's own variance."""
    gaps = panel.expected_yields(factors) - panel.yields
    return float(np.nanmean(gaps * gaps + panel.yield_variances(factors, panel.times)))


def paper_objective(mismatch: float, theta: float) -> float:
    """(71) without its penalty."""
    return math.log(math.sqrt(2 * math.pi) * theta) + mismatch / (2 * theta * theta)


class SimulatedMismatch:
    """The mismatch on one fixed cube of draws, and so a smooth function of the parameters."""

    def __init__(self, panel: Panel, scenarios: int, seed: int, workers: Workers) -> None:
        self._panel, self._present = panel, (~np.isnan(panel.yields)).astype(float)
        self._yields = np.nan_to_num(panel.yields)
        self._lengths, self._kinds = np.unique(panel.steps, return_inverse=True)
        self._cube = fixed_cube(len(panel.steps), 3 * panel.currencies, scenarios, seed, workers)

    def __call__(self, factors: Factors) -> float:
        panel, size = self._panel, len(factors.speeds)
        gaps = (panel.expected_yields(factors) - self._yields) * self._present
        loadings = yield_loadings(factors.point, panel.maturities, panel.currency_of)
        pairs = (loadings[:, :, None] * loadings[:, None, :]).reshape(-1, size * size)
        terms = Terms(
            np.exp(-self._lengths[:, None] * factors.speeds)[self._kinds],
            lower_roots(factors.state_covariances(self._lengths))[self._kinds],
            gaps[1:] @ (2 * loadings),
            (self._present[1:] @ pairs).reshape(-1, size, size),
        )
        return float((np.sum(gaps * gaps) + self._cube.mean(terms)) / self._present.sum())
