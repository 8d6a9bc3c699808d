"""The adaptive lattice of Rainer, "Calibration of stochastic models for interest rate derivatives", section 3.

Each step tries every point of a small lattice that is even in logarithms. A parameter whose best value is interior
recentres on it and shrinks its span; one whose best value is on the edge moves on and keeps its span. That is what the
paper's Table 2 does, though its step 4 reads otherwise. Spans never grow, so in a narrow valley it crawls: unless
`lattice steps` is set, the paper's 15 steps are followed by a descent from their best point.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from xlcal import limits
from xlcal.arrays import Floats, Ints
from xlcal.calibration.objective import Objective, Outcome
from xlcal.calibration.problem import LeastSquares
from xlcal.calibration.solvers.levenberg_marquardt import descend
from xlcal.cells import settings as declare
from xlcal.cells.grid import Cell
from xlcal.cells.settings import Setting, Settings
from xlcal.errors import InputError


def _odd(cell: Cell) -> int:
    if (value := declare.plain_number(cell)) not in range(5, 102, 2):
        raise ValueError("give an odd number from 5 to 101")
    return int(value)


POINTS = Setting("lattice points", 5, "Lattice values for each parameter; odd.", _odd)
SPAN = declare.number("lattice span", 2.4, "The first lattice's width, in powers of ten.", 1e-3, 20)
SHRINK = declare.number("lattice shrink", 0.5, "What a span is multiplied by when it shrinks.", 0.01, 0.99)
STEPS = declare.integer(
    "lattice steps", None, "Stop after this many steps, as the paper does; by default 15, then a descent.", 1, 10_000
)
SETTINGS: tuple[Setting[Any], ...] = (POINTS, SPAN, SHRINK, STEPS)

_PAPER_STEPS = 15
_SETTLED = 1e-7  # every span, in powers of ten
_BATCH = 256  # points between looks at the clock
_FLOOR = 1e-12  # of the max: where a min of 0 is taken to be
_BELOW_MIN = 0.01  # of the distance between the bounds: where the logarithm of a signed parameter starts


@dataclass(frozen=True)
class Lattice:
    """Centres, spans and bounds are base-10 logarithms, one for each parameter."""

    centre: Floats
    span: Floats
    low: Floats
    high: Floats
    points: int = 5
    shrink: float = 0.5

    @property
    def half(self) -> int:
        return self.points // 2

    def at(self, indices: Ints) -> Floats:
        """Indices run from −half to half. A point past a bound is taken on it."""
        return np.clip(self.centre + indices * self.span / (self.points - 1), self.low, self.high)

    def after(self, best: Ints) -> "Lattice":
        found = self.at(best)
        moving = (np.abs(best) == self.half) & (found > self.low) & (found < self.high)
        moved = self.centre + np.sign(best) * self.span * (self.points - 2) / (self.points - 1)
        centre = np.where(moving, np.clip(moved, self.low, self.high), found)
        return replace(self, centre=centre, span=np.where(moving, self.span, self.span * self.shrink))


class _Logarithms:
    """Free parameters against their logarithms. One that may be negative is measured from just below its min."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        low, high, start = np.array([(p.low, p.high, p.start) for p in objective.parameters]).T
        self._origin = np.where((low >= 0) & (start > 0), 0.0, low - _BELOW_MIN * (high - low))
        self._low, self._high = low, high
        self.high = np.log10(high - self._origin)
        self.low = np.log10(np.where(low == self._origin, _FLOOR * high, low - self._origin))
        self.start = np.log10(start - self._origin)

    def values(self, logarithms: Floats) -> Floats:
        inside = np.where(logarithms >= self.high, self._high, self._origin + 10**logarithms)
        return np.where(logarithms <= self.low, self._low, inside)

    def search_points(self, logarithms: Floats) -> Floats:
        full = np.zeros((len(logarithms), len(self._objective.problem.parameters)))
        full[:, self._objective.free] = self.values(logarithms)
        return self._objective.to_search(full)


def _indices(points: int, size: int) -> Ints:
    """Every point of a lattice, nearest the centre first, so that a tie does not move it."""
    cure = "use another solver, or fix some parameters"
    limits.require_within(f"a lattice of {size} parameters", float(points) ** size, limits.LATTICE_POINTS, cure)
    indices = np.array(list(product(range(-(points // 2), points // 2 + 1), repeat=size)))
    return indices[np.argsort(np.abs(indices).sum(axis=1), kind="stable")]


def _scores(objective: Objective, point: Floats, value: float) -> list[Cell]:
    """The symmetric relative deviation, where the model has prices, and the objective."""
    problem = objective.problem
    if not isinstance(problem, LeastSquares) or problem.prices is None:
        return [None, value]
    market, model = problem.prices[0], problem.prices[1](objective.to_values(point[None]))[0]
    return [float(np.sqrt(2 * np.sum((model - market) ** 2) / (market @ market + model @ model))), value]


def solve(objective: Objective, settings: Settings) -> Outcome:
    scale, indices = _Logarithms(objective), _indices(settings[POINTS], objective.size)
    spans = np.full(objective.size, settings[SPAN])
    lattice = Lattice(scale.start, spans, scale.low, scale.high, settings[POINTS], settings[SHRINK])
    axis = np.arange(-lattice.half, lattice.half + 1)
    names = [parameter.name for parameter in objective.parameters]
    columns = [*(f"[{index}]" for index in axis), "span", "best"]
    trace: list[list[Cell]] = [
        ["step", "stage", *(f"{name} {column}" for name in names for column in columns), "deviation", "objective"]
    ]
    point, value, settled = objective.start, math.inf, False
    for step in range(1, (settings[STEPS] or _PAPER_STEPS) + 1):
        points = scale.search_points(lattice.at(indices))
        values = np.concatenate([objective.values(points[k : k + _BATCH]) for k in range(0, len(points), _BATCH)])
        best = int(values.argmin())
        if values[best] == math.inf:
            raise InputError("the model has no value on the lattice around the start: move it, or use solver=global")
        if values[best] <= value:
            point, value = points[best], float(values[best])
        shown = np.vstack([scale.values(lattice.at(axis[:, None])), lattice.span, indices[best]]).T.ravel().tolist()
        trace.append([float(step), "lattice", *shown, *_scores(objective, points[best], float(values[best]))])
        lattice = lattice.after(indices[best])
        if settled := bool(lattice.span.max() < _SETTLED):
            break
    if STEPS in settings:
        reason = "the lattice has shrunk to a point" if settled else f"the lattice took its {len(trace) - 1} steps"
        return Outcome(point, value, settled, reason, trace=trace, cure="raise lattice steps, or clear it")
    outcome = descend(objective, point)
    found = objective.to_values(outcome.point)[objective.free].tolist()
    centres = [each if column == "[0]" else None for each in found for column in columns]
    trace.append([float(len(trace)), "descent", *centres, *_scores(objective, outcome.point, outcome.value)])
    return replace(outcome, trace=trace)
