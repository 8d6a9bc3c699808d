"""The default solver: scan the bounds, descend from the best scattered points, and polish the best minima.

The scan is a seeded low-discrepancy sample. Descents go on until the best minimum has been reached from several
points. The user's start is tried last and wins only if it is really better, so it cannot change a found answer.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.objective import Objective, Outcome
from xlcal.calibration.options import EFFORT, SEED
from xlcal.calibration.problem import LeastSquares
from xlcal.calibration.solvers.levenberg_marquardt import descend
from xlcal.cells.settings import Settings

_CONFIRMATIONS = 2
_ROUGH_TOLERANCE = 1e-7
_POLISHED = 3
_WORTH_POLISHING = 2.0  # times the best rough value


@lru_cache(maxsize=32)
def _unit_sample(count: int, size: int, seed: int) -> Floats:
    """Roberts' additive recurrence with a seeded offset: as even as Sobol's points, without importing scipy.stats."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    generator = np.random.default_rng(seed)
    if size > 8:  # there the recurrence's first points lie on a few planes; a Latin hypercube does not
        return (generator.random((count, size)).argsort(axis=0) + generator.random((count, size))) / count
    return (generator.random(size) + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1


def _sample(objective: Objective, count: int, seed: int) -> Floats:
    """Points across the bounds; where a user has widened them, as many again within the model's usual ones."""
    unit = _unit_sample(count, objective.size, seed)
    points = objective.low + unit * (objective.high - objective.low)
    if any(p.usual and (p.low < p.usual[0] or p.high > p.usual[1]) for p in objective.parameters):
        usual = np.array([p.usual or (p.low, p.high) for p in objective.problem.parameters])
        low, high = objective.to_search(usual.T)
        points = np.vstack([low + unit * (high - low), points])
    if objective.problem.improve is not None:
        improved = objective.to_search(objective.problem.improve(objective.to_values(points)))
        points = np.where(np.isnan(improved), points, improved)
    return points


def _scattered(points: Floats, values: Floats, widths: Floats, count: int) -> list[Floats]:
    """The best points first, but those close to a better one only after all the others."""
    order = np.argsort(values, kind="stable")[: min(int((values < math.inf).sum()), 40 * count)]
    unit, passed = points[order] / widths, np.zeros(len(order), dtype=bool)
    chosen: list[int] = []
    for rank in range(len(order)):
        if not passed[rank]:
            chosen.append(rank)
            if len(chosen) == count:
                break
            passed |= np.abs(unit - unit[rank]).max(axis=1) < 0.15
    rest = [rank for rank in range(min(len(order), 2 * count)) if rank not in chosen]
    return list(points[order[(chosen + rest)[:count]]])


@dataclass
class _Minimum:
    outcome: Outcome
    visits: int = 1


class _Minima:
    """The distinct minima found so far, best first."""

    def __init__(self, objective: Objective, rough: bool) -> None:
        self.objective, self.rough = objective, rough
        self.found: list[_Minimum] = []
        problem = objective.problem
        self._negligible = (1e-6 * problem.noise) ** 2 if isinstance(problem, LeastSquares) else 0.0
        self._relative = 1e-5 if objective.is_least_squares else 1e-7

    def margin(self, value: float) -> float:
        return self._relative * abs(value) + self._negligible

    def _near(self, point: Floats, value: float) -> _Minimum | None:
        for minimum in self.found:
            known = minimum.outcome
            if known.value <= value < 1.01 * known.value and np.abs(point - known.point).max() < 0.02:
                return minimum
        return None

    def descend_from(self, start: Floats, stage: str) -> None:
        tolerance = _ROUGH_TOLERANCE if self.rough else 1e-13
        outcome = descend(self.objective, start, self.rough, tolerance, lambda *at: self._near(*at) is not None)
        if outcome.value == math.inf:
            return
        self.objective.record(stage, outcome.point, outcome.value)
        equal = (m for m in self.found if abs(m.outcome.value - outcome.value) <= self.margin(outcome.value))
        if (same := self._near(outcome.point, outcome.value) or next(equal, None)) is None:
            self.found.append(_Minimum(outcome))
            self.found.sort(key=lambda minimum: minimum.outcome.value)
        else:
            same.visits += 1
            if outcome.converged and not same.outcome.converged:
                same.outcome = outcome

    @property
    def confirmed(self) -> bool:
        """Whether several descents have ended at the best value, or too near it to matter."""
        if not self.found:
            return False
        best = self.found[0].outcome.value
        near = best + (
            1e-3 * best + 1e6 * self._negligible if self.objective.is_least_squares else 10 * self.margin(best)
        )
        return sum(minimum.visits for minimum in self.found if minimum.outcome.value <= near) >= _CONFIRMATIONS


def solve(objective: Objective, settings: Settings) -> Outcome:
    problem, effort, rough = objective.problem, settings[EFFORT], objective.has_rough
    searches = math.ceil(effort * (objective.size + 1 if problem.searches is None else problem.searches))
    samples = math.ceil(effort * (16 * objective.size if problem.samples is None else problem.samples))
    starts = [objective.to_search(np.asarray(start, dtype=float)) for start in problem.starts]
    at_least = max(searches, len(starts))
    if samples:
        points = _sample(objective, samples, settings[SEED])
        values = objective.values(points, rough)
        objective.record("scan", points[values.argmin()], float(values.min()))
        starts += _scattered(points, values, objective.high - objective.low, 4 * max(searches, 1))
    minima = _Minima(objective, rough)
    for done, start in enumerate(starts):
        if done >= at_least and minima.confirmed:
            break
        minima.descend_from(start, "search")
    minima.descend_from(objective.start, "from start")
    best = _polished(objective, minima)
    if samples and not minima.confirmed:
        best.warnings.append(
            f"only one of {len(starts) + 1} searches reached the best fit, so a better one may exist: raise effort"
        )
    return best


def _polished(objective: Objective, minima: _Minima) -> Outcome:
    if not minima.found:
        return descend(objective, objective.start)
    best = minima.found[0].outcome
    if not minima.rough:
        return best
    limit = _WORTH_POLISHING * best.value + minima.margin(best.value)
    polished: list[Outcome] = []
    for minimum in minima.found:
        # Past the first few, go on only while the exact model has had no value at any of them.
        enough = len(polished) >= _POLISHED or minimum.outcome.value > limit
        if enough and any(outcome.value < math.inf for outcome in polished):
            break
        polished.append(descend(objective, minimum.outcome.point))
        objective.record("polish", polished[-1].point, polished[-1].value)
    return min(polished, key=lambda outcome: outcome.value)
