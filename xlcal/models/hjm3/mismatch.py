"""The mean squared gap between simulated and historical yields, which is the heart of the paper's objective (71).

A simulated yield is its mean plus loadings · states, so a day's squared gaps, summed over the tenors, are a quadratic
in three states. The kernel therefore never forms a yield, and its loops run across scenarios and vectorise.
"""

from __future__ import annotations

import math

import numpy as np

from xlcal.arrays import Floats
from xlcal.kernel import kernel
from xlcal.models.hjm3.draws import lower_roots, normal_pair
from xlcal.models.hjm3.factors import Factors
from xlcal.models.hjm3.panel import Panel
from xlcal.models.hjm3.workers import Workers

BLOCK = 128  # scenarios, whose states stay in the first-level cache
_KEPT_BYTES = 64_000_000  # of the cube; the rest is drawn again for each evaluation, and is the same


def expected_mismatch(panel: Panel, factors: Factors) -> float:
    """The limit for many scenarios: the squared bias plus the model's own variance."""
    gaps = panel.expected_yields(factors) - panel.yields
    return float(np.nanmean(gaps * gaps + panel.yield_variances(factors, panel.times)))


def paper_objective(mismatch: float, theta: float) -> float:
    """(71) without its penalty."""
    return math.log(math.sqrt(2 * math.pi) * theta) + mismatch / (2 * theta * theta)


@kernel
def fill_cube(cube: Floats, seed: int, first_block: int) -> None:
    """The draws of the simulated paths, as blocks x steps x drivers x scenarios of a block."""
    blocks, steps, drivers, width = cube.shape
    for block in range(blocks):
        for step in range(steps):
            for driver in range(0, drivers, 2):
                for j in range(width):
                    pair = normal_pair(seed, (first_block + block) * width + j, step, driver)
                    cube[block, step, driver, j] = pair[0]
                    if driver + 1 < drivers:
                        cube[block, step, driver + 1, j] = pair[1]


@kernel
def _add_quadratics(cube: Floats, survivals: Floats, roots: Floats, terms: Floats, totals: Floats) -> None:
    """Adds to `totals` (blocks x scenarios of a block) each path's sum of the quadratics in `terms`."""
    blocks, steps, drivers, width = cube.shape
    for block in range(blocks):
        for first in range(0, drivers, 3):
            xs, ys, zs, sums = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
            for step in range(steps):
                root, draws = roots[step, first:], cube[block, step]
                keep_x, keep_y, keep_z = survivals[step, first], survivals[step, first + 1], survivals[step, first + 2]
                if first:  # the second currency feels the first one's drivers too
                    for driver in range(first):
                        to_x, to_y, to_z, row = root[0, driver], root[1, driver], root[2, driver], draws[driver]
                        for j in range(width):
                            xs[j] = keep_x * xs[j] + to_x * row[j]
                            ys[j] = keep_y * ys[j] + to_y * row[j]
                            zs[j] = keep_z * zs[j] + to_z * row[j]
                        keep_x = keep_y = keep_z = 1.0
                x1, y1, y2 = root[0, first], root[1, first], root[1, first + 1]
                z1, z2, z3 = root[2, first], root[2, first + 1], root[2, first + 2]
                one, two, three = draws[first], draws[first + 1], draws[first + 2]
                w = terms[first // 3, step]
                wx, wy, wz, wxx, wxy, wxz, wyy, wyz, wzz = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8]
                for j in range(width):
                    x = keep_x * xs[j] + x1 * one[j]
                    y = keep_y * ys[j] + (y1 * one[j] + y2 * two[j])
                    z = keep_z * zs[j] + (z1 * one[j] + z2 * two[j] + z3 * three[j])
                    xs[j], ys[j], zs[j] = x, y, z
                    sums[j] += (
                        x * (wx + wxx * x + wxy * y + wxz * z) + y * (wy + wyy * y + wyz * z) + z * (wz + wzz * z)
                    )
            for j in range(width):
                totals[block, j] += sums[j]


class SimulatedMismatch:
    """The mismatch on one fixed cube of draws, and so a smooth function of the parameters."""

    def __init__(self, panel: Panel, scenarios: int, seed: int, workers: Workers) -> None:
        self._panel, self._scenarios, self._seed, self._workers = panel, scenarios, seed, workers
        self._present = ~np.isnan(panel.yields)
        self._lengths, self._kinds = np.unique(panel.steps, return_inverse=True)
        self._blocks, self._shape = -(-scenarios // BLOCK), (len(panel.steps), 3 * panel.currencies, BLOCK)
        kept = min(self._blocks, _KEPT_BYTES // (4 * math.prod(self._shape)))
        self._cube = cube = np.empty((kept, *self._shape), dtype=np.float32)
        workers.share(lambda low, high: fill_cube(cube[low:high], seed, low), kept)

    def _terms(self, factors: Factors, gaps: Floats) -> Floats:
        """The coefficients of x, y, z, xx, xy, xz, yy, yz and zz: currencies x steps x 9."""
        terms = np.empty((factors.currencies, len(gaps) - 1, 9))
        for currency, own_terms in enumerate(terms):
            own = self._panel.currency_of == currency
            loadings = factors.own(currency).loadings(self._panel.maturities[own])
            own_terms[:, :3] = 2 * gaps[1:, own] @ loadings
            pairs = loadings[:, [0, 0, 0, 1, 1, 2]] * loadings[:, [0, 1, 2, 1, 2, 2]] * [1, 2, 2, 1, 2, 1]
            own_terms[:, 3:] = self._present[1:, own] @ pairs
        return terms

    def __call__(self, factors: Factors) -> float:
        gaps = np.where(self._present, self._panel.expected_yields(factors) - self._panel.yields, 0.0)
        survivals = np.exp(-np.outer(self._panel.steps, factors.speeds))
        roots, terms = lower_roots(factors.state_covariances(self._lengths))[self._kinds], self._terms(factors, gaps)
        totals, kept = np.zeros((self._blocks, BLOCK)), len(self._cube)

        def from_cube(low: int, high: int) -> None:
            _add_quadratics(self._cube[low:high], survivals, roots, terms, totals[low:high])

        def drawn_again(low: int, high: int) -> None:
            cube = np.empty((1, *self._shape), dtype=np.float32)
            for block in range(kept + low, kept + high):
                fill_cube(cube, self._seed, block)
                _add_quadratics(cube, survivals, roots, terms, totals[block : block + 1])

        self._workers.share(from_cube, kept, 1 + 1000 // len(roots))
        if kept < self._blocks:
            self._workers.share(drawn_again, self._blocks - kept)
        return float((np.sum(gaps * gaps) + totals.ravel()[: self._scenarios].mean()) / self._present.sum())
