"""A problem as solvers see it: free parameters only, in search coordinates, with priors, a clock and a log.

The search coordinate of x is asinh(x / scale): linear near zero and logarithmic far from it, for either sign.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.problem import LeastSquares, Problem, Scalar
from xlcal.cells.grid import Cell
from xlcal.kernel import kernel


class OutOfTime(Exception):
    """The time budget has run out. The engine catches it and reports the best point so far."""


@dataclass
class Outcome:
    """Where a solver stopped, in search coordinates, and why."""

    point: Floats
    value: float
    converged: bool
    reason: str
    warnings: list[str] = field(default_factory=list)
    trace: list[list[Cell]] | None = None  # a header and rows, if the solver shows its steps in a form of its own
    cure: str = "tighten the bounds or fix a parameter"  # if it has not converged


@kernel
def _stencil(point: Floats, low: Floats, high: Floats, step: float) -> tuple[Floats, Floats]:
    """The point, then one step from it along each coordinate, towards the further bound."""
    points, steps = np.empty((len(point) + 1, len(point))), np.empty(len(point))
    for k in range(len(point)):
        above, below = high[k] - point[k], point[k] - low[k]
        steps[k] = min(step, above) if above >= below else -min(step, below)
        for row in range(len(points)):
            points[row, k] = point[k]
        points[k + 1, k] += steps[k]
    return points, steps


class Objective:
    def __init__(self, problem: Problem, seconds: float) -> None:
        self.problem = problem
        parameters = problem.parameters
        self.free = np.array([i for i, parameter in enumerate(parameters) if not parameter.fixed], dtype=np.int64)
        self.parameters = [parameters[i] for i in self.free]
        self._template = np.array([p.low if p.fixed else p.start for p in parameters], dtype=float)
        columns = np.array([(p.scale, p.low, p.high) for p in self.parameters], dtype=float).reshape(-1, 3)
        self._scale, self._low, self._high = np.ascontiguousarray(columns.T)
        self.low, self.high = np.arcsinh(self._low / self._scale), np.arcsinh(self._high / self._scale)
        self.start = self.to_search(self._template)
        priors = [(i, p.prior, p.prior_sd) for i, p in enumerate(parameters) if p.prior is not None and not p.fixed]
        self._prior_index = np.array([prior[0] for prior in priors], dtype=np.int64)
        self._prior_mean, self._prior_sd = (np.array([prior[k] for prior in priors], dtype=float) for k in (1, 2))
        self.evaluations = 0
        self.bends = problem.bends if isinstance(problem, LeastSquares) else 0
        self.log: list[tuple[str, int, float, Floats]] = []
        self._best = {False: (math.inf, self.start), True: (math.inf, self.start)}
        self._seconds, self._deadline = seconds, math.inf

    @property
    def size(self) -> int:
        return len(self.free)

    @property
    def priors(self) -> int:
        return len(self._prior_index)

    @property
    def is_least_squares(self) -> bool:
        return isinstance(self.problem, LeastSquares)

    @property
    def has_rough(self) -> bool:
        return isinstance(self.problem, LeastSquares) and self.problem.rough is not None

    @property
    def best(self) -> Floats:
        """The best point evaluated so far."""
        return self._best[self._best[False][0] == math.inf][1]

    def to_search(self, values: Floats) -> Floats:
        """Full parameter vectors to search coordinates, moved inside the bounds."""
        return np.minimum(np.maximum(np.arcsinh(values[..., self.free] / self._scale), self.low), self.high)

    def to_values(self, points: Floats) -> Floats:
        """Search coordinates to full parameter vectors, which rounding never takes past a bound."""
        free = np.minimum(np.maximum(self._scale * np.sinh(points), self._low), self._high)
        if len(self.free) == len(self._template):
            return free
        values = np.empty((*points.shape[:-1], len(self._template)))
        values[...] = self._template
        values[..., self.free] = free
        return values

    def slopes(self, point: Floats) -> Floats:
        """The derivative of each free parameter in its search coordinate."""
        return self._scale * np.cosh(point)

    def spend(self, evaluations: int) -> None:
        """Count work, and stop the solver if the budget has run out."""
        now = time.monotonic()
        if now > self._deadline:
            raise OutOfTime
        if self.evaluations and self._deadline == math.inf:  # the first evaluation may compile kernels, and is free
            self._deadline = now + self._seconds
        self.evaluations += evaluations

    def stop_clock(self) -> None:
        self._seconds = self._deadline = math.inf

    def record(self, stage: str, point: Floats, value: float) -> None:
        """Add a line to the trace."""
        self.log.append((stage, self.evaluations, value, point))

    def note(self, point: Floats, value: float, rough: bool = False) -> None:
        """Remember a point if it is the best so far, in case time runs out."""
        if value < self._best[rough][0]:
            self._best[rough] = (value, point.copy())

    def _prior_scores(self, values: Floats) -> Floats:
        return (values[..., self._prior_index] - self._prior_mean) / self._prior_sd

    def residuals(self, points: Floats, rough: bool = False) -> Floats:
        """One row for each point, priors last."""
        problem = self.problem
        assert isinstance(problem, LeastSquares)
        self.spend(len(points))
        values = self.to_values(points)
        residuals = (problem.rough if rough and problem.rough else problem.residuals)(values)
        return np.hstack([residuals, problem.noise * self._prior_scores(values)]) if self.priors else residuals

    def values(self, points: Floats, rough: bool = False) -> Floats:
        """The objective at each point; infinity where it is not defined."""
        if isinstance(self.problem, Scalar):
            return np.array([self.value(point) for point in points])
        residuals = self.residuals(points, rough)
        totals = np.einsum("ij,ij->i", residuals, residuals)
        totals[totals != totals] = math.inf
        best = totals.argmin()
        self.note(points[best], totals[best], rough)
        return totals

    def value(self, point: Floats) -> float:
        if not isinstance(self.problem, Scalar):
            return float(self.values(point[None])[0])
        self.spend(1)
        values = self.to_values(point)
        total = float(self.problem.value(values) + 0.5 * np.sum(self._prior_scores(values) ** 2))
        if not math.isfinite(total):
            return math.inf
        self.note(point, total)
        return total

    def linearised(self, point: Floats, rough: bool = False) -> tuple[Floats, Floats]:
        """The residuals, and their derivatives with one row for each free parameter."""
        problem = self.problem
        assert isinstance(problem, LeastSquares)
        if problem.jacobian is None or (rough and problem.rough):
            points, steps = _stencil(point, self.low, self.high, problem.step)
            residuals = self.residuals(points, rough)
            return residuals[0], (residuals[1:] - residuals[0]) / steps[:, None]
        self.spend(1)
        values = self.to_values(point)
        residuals, jacobian = problem.jacobian(values)
        if self.priors:
            residuals = np.append(residuals, problem.noise * self._prior_scores(values))
            jacobian = np.vstack(
                [jacobian, np.eye(len(values))[self._prior_index] * problem.noise / self._prior_sd[:, None]]
            )
        return residuals, np.ascontiguousarray((jacobian[:, self.free] * self.slopes(point)).T)

    def gradient(self, point: Floats) -> tuple[float, Floats]:
        """A scalar problem's value and gradient."""
        problem = self.problem
        assert isinstance(problem, Scalar)
        if problem.gradient is None:
            step = np.eye(self.size) * max(problem.step, 1e-5)
            above, below = np.minimum(point + step, self.high), np.maximum(point - step, self.low)
            return self.value(point), (self.values(above) - self.values(below)) / (above - below).diagonal()
        self.spend(1)
        values = self.to_values(point)
        total, gradient = problem.gradient(values)
        scores, gradient = self._prior_scores(values), np.array(gradient, dtype=float)
        gradient[self._prior_index] += scores / self._prior_sd
        total = float(total + 0.5 * scores @ scores)
        if not math.isfinite(total):
            return math.inf, np.zeros(self.size)
        self.note(point, total)
        return total, gradient[self.free] * self.slopes(point)
