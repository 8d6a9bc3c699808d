"""Urbánová Csajková's (p+c+d) evolution strategy, with its Newton corrector.

Each generation breeds c children from the p parents, by Gaussian mutation and crossover, and draws d wild points from
anywhere within the bounds. The best p of all these take Newton steps, and are the next parents. Unlike hers, the
steps are damped and kept within the bounds, and the best wild point is always corrected too: uncorrected, it could
never compete with parents that already sit in a minimum.
"""

import math
from typing import Any

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.objective import Objective, Outcome
from xlcal.calibration.options import SEED
from xlcal.calibration.problem import LeastSquares
from xlcal.calibration.solvers.levenberg_marquardt import descend
from xlcal.cells import settings as declare
from xlcal.cells.settings import Setting, Settings

PARENTS = declare.integer("parents", 12, "Evolution: the points that survive each generation.", 1, 100_000)
CHILDREN = declare.integer("children", 12, "Evolution: the points bred in each generation.", 0, 100_000)
WILD = declare.integer("wild", 48, "Evolution: the points drawn afresh in each generation.", 0, 100_000)
GENERATIONS = declare.integer("generations", 300, "Evolution: the most generations.", 1, 100_000)
MUTATION = declare.number("mutation", 0.01, "Evolution: a mutation's size, as a share of the bounds' width.", 0, 1)
NEWTON_STEPS = declare.integer("newton steps", 30, "Evolution: the corrector's steps; 0 turns it off.", 0, 1000)
SETTINGS: tuple[Setting[Any], ...] = (PARENTS, CHILDREN, WILD, GENERATIONS, MUTATION, NEWTON_STEPS)

_PATIENCE = 8  # generations without progress, after which it stops
_PROGRESS = 1e-7
_DAMPINGS = np.array([1e-14, 1e-9, 1e-6, 1e-4, 1e-2, 1.0, 30.0])  # times the largest curvature
_LONGEST_STEP = 2.0
_BATCH = 256


def _curvature(objective: Objective, point: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian; for least squares, those of the linearised residuals."""
    if objective.is_least_squares:
        residuals, jacobian = objective.linearised(point, objective.has_rough)
        return jacobian @ residuals, jacobian @ jacobian.T
    gradient, width = objective.gradient(point)[1], objective.high - objective.low
    steps = np.where(point - objective.low < width / 2, 1, -1) * np.minimum(1e-4, width / 2)
    hessian = np.array([objective.gradient(point + step)[1] - gradient for step in np.diag(steps)]) / steps[:, None]
    return gradient, (hessian + hessian.T) / 2


def _corrected(objective: Objective, point: Floats, value: float, steps: int) -> tuple[Floats, float, bool]:
    """The point after Newton steps, its value, and whether more of them would be wasted."""
    for _ in range(steps if value < math.inf else 0):
        gradient, hessian = _curvature(objective, point)
        moving = ~np.where(gradient > 0, point <= objective.low, point >= objective.high)
        if not (np.isfinite(hessian).all() and hessian[np.ix_(moving, moving)].any()):
            return point, value, True
        curvatures, directions = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        damped = np.abs(curvatures) + _DAMPINGS[:, None] * np.abs(curvatures).max()
        moves = np.zeros((len(damped), len(point)))
        moves[:, moving] = -(gradient[moving] @ directions / damped) @ directions.T
        moves /= np.maximum(np.abs(moves).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        trials = np.clip(point + moves, objective.low, objective.high)
        values = objective.values(trials, objective.has_rough)
        if not _improves(objective, float(values.min()), value):
            return point, value, True
        point, value = trials[values.argmin()], float(values.min())
    return point, value, False


def _improves(objective: Objective, new: float, old: float) -> bool:
    problem = objective.problem
    negligible = (1e-6 * problem.noise) ** 2 if isinstance(problem, LeastSquares) else 0.0
    return new < old if old == math.inf else new < old - _PROGRESS * abs(old) - negligible


def _children(objective: Objective, parents: Floats, count: int, size: float, generator: np.random.Generator) -> Floats:
    couples = parents[generator.integers(len(parents), size=(2, count))]
    couples += size * (objective.high - objective.low) * generator.standard_normal(couples.shape)
    return np.clip(np.where(generator.random(couples.shape[1:]) < 0.5, *couples), objective.low, objective.high)


def solve(objective: Objective, settings: Settings) -> Outcome:
    generator, steps = np.random.default_rng(settings[SEED]), settings[NEWTON_STEPS]

    def wild(count: int) -> Floats:
        return generator.uniform(objective.low, objective.high, (count, objective.size))

    def fitness(points: Floats) -> list[Floats]:
        return [objective.values(points[k : k + _BATCH], objective.has_rough) for k in range(0, len(points), _BATCH)]

    points = np.vstack([wild(settings[PARENTS] - 1), objective.start])
    values, settled = np.concatenate(fitness(points)), np.zeros(len(points), dtype=bool)
    best, idle = math.inf, 0
    for _ in range(settings[GENERATIONS]):
        children = _children(objective, points, settings[CHILDREN], settings[MUTATION], generator)
        born = np.vstack([children, wild(settings[WILD])])
        first_wild = len(points) + len(children)
        points, values = np.vstack([points, born]), np.concatenate([values, *fitness(born)])
        settled = np.append(settled, np.zeros(len(born), dtype=bool))
        chosen = np.argsort(values, kind="stable")[: settings[PARENTS]]
        if settings[WILD]:
            chosen = np.union1d(chosen, [first_wild + values[first_wild:].argmin()])
        for k in chosen[~settled[chosen]]:
            points[k], values[k], settled[k] = _corrected(objective, points[k], float(values[k]), steps)
        survivors = np.argsort(values, kind="stable")[: settings[PARENTS]]
        points, values, settled = points[survivors], values[survivors], settled[survivors]
        objective.record("generation", points[0].copy(), float(values[0]))
        best, idle = (float(values[0]), 0) if _improves(objective, float(values[0]), best) else (best, idle + 1)
        if idle >= _PATIENCE:
            break
    finished = idle >= _PATIENCE
    reason = f"{_PATIENCE} generations brought no progress" if finished else "it ran out of generations"
    if not steps:
        return Outcome(points[0], objective.value(points[0]), finished, reason)
    polished = descend(objective, points[0])  # to full precision, and on the exact model if a rough one was searched
    objective.record("polish", polished.point, polished.value)
    return Outcome(polished.point, polished.value, finished, reason) if polished.converged else polished
