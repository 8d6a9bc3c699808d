"""Damped Newton steps within bounds, for a scalar problem whose valley is too narrow for L-BFGS-B.

The curvature comes from finite differences and is carried between steps by BFGS. It is measured afresh when a step
fails, and before the search may stop. A direction that curves downward is treated as if it curved upward.
"""

import math
from collections.abc import Sequence

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.objective import Objective, Outcome

_DIFFERENCE = 2e-4
_LONGEST_STEP = 1.0
_MOST_STEPS = 400


def _curvature(objective: Objective, point: Floats) -> Floats:
    """Measured just inside the bounds, and made positive definite."""
    sizes = np.minimum(_DIFFERENCE, (objective.high - objective.low) / 2)
    centre, steps = np.clip(point, objective.low + sizes, objective.high - sizes), np.diag(sizes)
    value, above, below = objective.value(centre), objective.values(centre + steps), objective.values(centre - steps)
    alone = above + below - 2 * value
    hessian = np.diag(alone)
    for i, j in zip(*np.triu_indices(objective.size, 1), strict=True):
        both = objective.value(centre + steps[i] + steps[j]) + objective.value(centre - steps[i] - steps[j]) - 2 * value
        hessian[i, j] = hessian[j, i] = (both - alone[i] - alone[j]) / 2
    hessian /= np.outer(sizes, sizes)
    strengths, directions = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, np.eye(objective.size)))
    return (directions * np.maximum(np.abs(strengths), 1e-3)) @ directions.T


def _step(objective: Objective, point: Floats, gradient: Floats, hessian: Floats, damping: float) -> Floats:
    """A parameter that the step would take past a bound stops there, and the others are solved again."""
    below, above = objective.low - point, objective.high - point
    moving = ~(((below >= 0) & (gradient > 0)) | ((above <= 0) & (gradient < 0)))
    step, damped = np.zeros(len(point)), hessian + damping * np.eye(len(point))
    while moving.any():
        pull = gradient[moving] + damped[np.ix_(moving, ~moving)] @ step[~moving]
        step[moving] = -np.linalg.solve(damped[np.ix_(moving, moving)], pull)
        if not (past := (step < below) | (step > above)).any():
            break
        step, moving = np.clip(step, below, above), moving & ~past
    return step * _LONGEST_STEP / max(float(np.abs(step).max()), _LONGEST_STEP)


def descend(objective: Objective, start: Floats, tolerance: float, known: Sequence[Outcome] = ()) -> Outcome:
    """The local minimum below `start`, to within `tolerance` in the objective; or one of `known`, once it is near."""
    point, (value, gradient) = start, objective.gradient(start)
    if not (value < math.inf and np.isfinite(gradient).all()):
        return Outcome(point, value, False, "the model has no value at the start")
    hessian, fresh, damping, failures = _curvature(objective, point), True, 0.0, 0
    for _ in range(_MOST_STEPS):
        step = _step(objective, point, gradient, hessian, damping)
        predicted = -float(gradient @ step + step @ hessian @ step / 2)
        if 0 <= predicted < tolerance or failures > (12 if fresh else 2):
            if fresh:
                return Outcome(point, value, True, "no step improves the fit")
            hessian, fresh, damping, failures = _curvature(objective, point), True, 0.0, 0
            continue
        trial = np.clip(point + step, objective.low, objective.high)
        new_value, new_gradient = objective.gradient(trial) if objective.value(trial) < value else (math.inf, gradient)
        if not (new_value < value and np.isfinite(new_gradient).all()):
            damping, failures = max(4 * damping, abs(predicted) / float(step @ step)), failures + 1
            continue
        change, expected = new_gradient - gradient, hessian @ step
        if change @ step > 1e-3 * (expected @ step):
            hessian += np.outer(change, change) / (change @ step) - np.outer(expected, expected) / (expected @ step)
        point, value, gradient, fresh, damping, failures = trial, new_value, new_gradient, False, damping / 5, 0
        for minimum in known:
            if minimum.converged and 0 <= value - minimum.value < 1 and np.abs(point - minimum.point).max() < 0.1:
                return minimum
    return Outcome(point, value, False, "it ran out of iterations")
