"""Fisher scoring within bounds, for a likelihood whose model can give its information matrix.

Steps are damped as in Levenberg-Marquardt. Near the minimum, where a wrong model makes scoring slow, the matrix is
corrected by BFGS updates instead of being renewed. scipy's L-BFGS-B cannot start from a known curvature, and without
one it takes thousands of steps on a factor model.
"""

import math
from collections.abc import Callable

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.objective import Objective, Outcome

_NEAR = 0.3  # the fall in log-likelihood below which a step is near the minimum
_LONGEST_STEP = 1.5  # in search coordinates
_ITERATIONS = 1000
_CRAWL = 25  # steps which, along a flat ridge, gain too little together to go on


def _bounded_step(gradient: Floats, matrix: Floats, down: Floats, up: Floats) -> Floats:
    """Towards the quadratic's minimum; a coordinate that meets its bound stays there while the others go on."""
    moving = ~(((down >= 0) & (gradient > 0)) | ((up <= 0) & (gradient < 0)))
    step = np.zeros(len(gradient))
    while moving.any():
        free = np.flatnonzero(moving)
        direction = -np.linalg.solve(matrix[free[:, None], free], (gradient + matrix @ step)[free])
        edges = np.where(direction > 0, up[free], down[free])
        shares = np.where(direction == 0, math.inf, (edges - step[free]) / direction)
        first = int(shares.argmin())
        step[free] += min(shares[first], 1.0) * direction
        if not shares[first] < 1:
            break
        step[free[first]], moving[free[first]] = edges[first], False
    return step


def _updated(matrix: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    expected = matrix @ step
    stiffness, found = step @ expected, step @ change
    if not stiffness > 0:
        return matrix
    if found < 0.2 * stiffness:
        share = 0.8 * stiffness / (stiffness - found)
        change, found = share * change + (1 - share) * expected, 0.2 * stiffness
    return matrix + np.outer(change, change) / found - np.outer(expected, expected) / stiffness


def descend(
    objective: Objective, start: Floats, information: Callable[[Floats], Floats], tolerance: float, stage: str = ""
) -> Outcome:
    """The minimum below `start`, to `tolerance` in log-likelihood. `information` takes all the parameters' values.

    Each step goes into the trace if `stage` names them.
    """
    prior_weights = np.diag([p.prior_sd**-2 if p.prior_sd else 0.0 for p in objective.parameters])

    def curvature(point: Floats) -> Floats:
        matrix, slopes = information(objective.to_values(point)), objective.slopes(point)
        return (matrix[objective.free[:, None], objective.free] + prior_weights) * np.outer(slopes, slopes)

    point, (value, gradient) = start, objective.gradient(start)
    if value == math.inf:
        return Outcome(point, value, False, "the model has no value at the start")
    matrix, damping, growth, identity = curvature(point), 1.0, 4.0, np.eye(objective.size)
    reached = [value]
    for _ in range(_ITERATIONS):
        damped = matrix + identity * (damping + 1e-13 * matrix.diagonal())
        step = _bounded_step(gradient, damped, objective.low - point, objective.high - point)
        if not np.abs(step).max() <= _LONGEST_STEP and damping < 1e30:
            damping = max(4 * damping, 1e-4)
            continue
        predicted = -float(step @ (gradient + matrix @ step / 2))
        if not predicted > tolerance:
            if damping <= 1e-3 or growth > 4:
                return Outcome(point, value, True, "no step improves the fit")
            damping = 1e-3  # make sure that it is not the damping that holds it back
            continue
        trial = np.clip(point + step, objective.low, objective.high)
        new_value, new_gradient = objective.gradient(trial)
        if not (fall := value - new_value) > 0:
            if fall > -_NEAR:
                matrix = _updated(matrix, step, new_gradient - gradient)
            damping, growth = max(damping, 0.1 * predicted / float(step @ step)) * growth, growth * 2
            continue
        matrix = curvature(trial) if fall > _NEAR else _updated(matrix, step, new_gradient - gradient)
        damping, growth = max(damping * max(0.1, 1 - (2 * min(fall / predicted, 1) - 1) ** 3), 1e-6), 4.0
        point, value, gradient = trial, new_value, new_gradient
        if stage:
            objective.record(stage, point, value)
        reached.append(value)
        if len(reached) > _CRAWL and reached[-_CRAWL] - value < 3 * math.sqrt(tolerance):
            return Outcome(point, value, True, "the fit is flat along a ridge")
    return Outcome(point, value, False, "it ran out of iterations")
