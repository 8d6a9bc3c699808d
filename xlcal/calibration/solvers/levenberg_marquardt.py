"""Levenberg-Marquardt within bounds.

Each step solves the damped linear problem by orthogonalisation, never by normal equations. A parameter on a bound
that the gradient pushes outward sits the step out; one that the step would take past a bound stops there, and the
others are solved again. It is our own because scipy's least_squares costs more per run than a whole calibration may.
A scalar problem has no residuals, so it goes to scipy's L-BFGS-B instead.
"""

import math
from collections.abc import Callable

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.objective import Objective, Outcome
from xlcal.cells.settings import Settings
from xlcal.kernel import kernel

_LONGEST_STEP = 2.0  # in search coordinates: a factor of e² in a large parameter


@kernel
def _damped_solution(jacobian: Floats, target: Floats, moving: np.ndarray, damping: float) -> Floats:
    """The least-squares step in the moving parameters, by modified Gram-Schmidt on the damped system."""
    n, m = jacobian.shape
    columns, triangle, step = np.zeros((n + 1, m + n)), np.zeros((n, n + 1)), np.zeros(n)
    for k in range(m):
        columns[n, k] = target[k]
    for i in range(n):
        columns[i, m + i] = math.sqrt(damping)
        for k in range(m if moving[i] else 0):
            columns[i, k] = jacobian[i, k]
    for i in range(n):
        for j in range(i, n + 1):
            for k in range(m + n):
                triangle[i, j] += columns[i, k] * columns[j, k]
            if j > i:
                for k in range(m + n):
                    columns[j, k] -= triangle[i, j] / triangle[i, i] * columns[i, k]
    for i in range(n - 1, -1, -1):
        total = triangle[i, n]
        for j in range(i + 1, n):
            total -= triangle[i, j] * step[j]
        step[i] = total / triangle[i, i]
    return step


@kernel
def _trial(
    point: Floats, low: Floats, high: Floats, residuals: Floats, jacobian: Floats, damping: float
) -> tuple[Floats, float, float]:
    """The next point, the fall in the objective that the linear model predicts, and the step's length."""
    n, m = jacobian.shape
    moving, trial, left = np.ones(n, dtype=np.bool_), point.copy(), -residuals
    largest = 1e-150
    for i in range(n):
        slope = size = 0.0
        for k in range(m):
            slope += jacobian[i, k] * residuals[k]
            size += jacobian[i, k] ** 2
        moving[i] = size < math.inf and not ((point[i] <= low[i] and slope > 0) or (point[i] >= high[i] and slope < 0))
        largest = max(largest, size) if moving[i] else largest
    for _ in range(n + 1):
        step = _damped_solution(jacobian, left, moving, damping * largest)
        share, blocked, longest = 1.0, -1, 0.0
        for i in range(n):
            longest = max(longest, abs(step[i]))
        if longest > _LONGEST_STEP:
            share = _LONGEST_STEP / longest
        for i in range(n):
            room = (high[i] if step[i] > 0 else low[i]) - trial[i]
            if moving[i] and abs(step[i]) * share > abs(room):
                share, blocked = room / step[i], i
        for i in range(n):
            if moving[i]:
                trial[i] = min(max(trial[i] + share * step[i], low[i]), high[i])
                for k in range(m):
                    left[k] -= share * step[i] * jacobian[i, k]
        if blocked < 0:
            break
        trial[blocked], moving[blocked] = high[blocked] if step[blocked] > 0 else low[blocked], False
    predicted = length = 0.0
    for k in range(m):
        predicted += (residuals[k] - left[k]) * (residuals[k] + left[k])
    for i in range(n):
        length = max(length, abs(trial[i] - point[i]))
    return trial, predicted, length


def _bent(
    objective: Objective,
    at: tuple[Floats, Floats, Floats],
    expected: Floats,
    enough: float,
    damping: float,
    rough: bool,
) -> tuple[Floats, Floats, Floats]:
    """Move a trial (point, residuals, derivatives) towards the residuals that the linear model expected of it."""
    for _ in range(objective.bends):
        point, residuals, jacobian = at
        moved = _trial(point, objective.low, objective.high, residuals - expected, jacobian, damping)[0]
        new_residuals, new_jacobian = objective.linearised(moved, rough)
        if not (value := new_residuals @ new_residuals) < residuals @ residuals:
            break
        at = moved, new_residuals, new_jacobian
        if value < enough:
            break
    return at


def descend(
    objective: Objective,
    start: Floats,
    rough: bool = False,
    tolerance: float = 1e-13,
    is_known: Callable[[Floats, float], bool] | None = None,
    record: bool = False,
) -> Outcome:
    """The local minimum below `start`. `is_known` ends a search that has reached a minimum found before."""
    if not objective.is_least_squares:
        return _quasi_newton(objective, start, record)
    point, damping, growth, tolerance = start, 1e-4, 4.0, max(tolerance, objective.problem.resolution)
    residuals, jacobian = objective.linearised(point, rough)
    value = float(residuals @ residuals)
    if not value < math.inf:
        return Outcome(point, math.inf, False, "the model has no value at the start")
    objective.note(point, value, rough)
    for _ in range(200 + 50 * objective.size):
        trial, predicted, length = _trial(point, objective.low, objective.high, residuals, jacobian, damping)
        if not predicted > tolerance * value or length < 1e-14:
            if damping <= 1e-12 or growth > 4 or not length > 0:
                return Outcome(point, value, True, "no step improves the fit")
            damping = 1e-12 * min(damping * 1e4, 1.0)  # make sure that it is not the damping that holds it back
            continue
        # Most steps succeed, so the derivatives come in the same batch as the trial.
        new_residuals, new_jacobian = objective.linearised(trial, rough)
        new_value = float(new_residuals @ new_residuals)
        if objective.bends and value - 0.75 * predicted < new_value < math.inf:
            expected = residuals + (trial - point) @ jacobian
            trial, new_residuals, new_jacobian = _bent(
                objective, (trial, new_residuals, new_jacobian), expected, value - 0.75 * predicted, damping, rough
            )
            new_value = float(new_residuals @ new_residuals)
        if not new_value < value:
            damping, growth = max(damping, 1e-10) * growth, growth * 2
            continue
        gain = (value - new_value) / predicted
        damping, growth = max(damping * max(0.03, 1 - (2 * min(gain, 1) - 1) ** 3), 1e-24), 4.0
        point, value, residuals, jacobian = trial, new_value, new_residuals, new_jacobian
        objective.note(point, value, rough)
        if record:
            objective.record("step", point, value)
        if is_known is not None and is_known(point, value):
            return Outcome(point, value, True, "reached a minimum found before")
    return Outcome(point, value, False, "it ran out of iterations")


def _quasi_newton(objective: Objective, start: Floats, record: bool) -> Outcome:
    from scipy.optimize import minimize

    point, value = start, objective.value(start)
    if value == math.inf:
        return Outcome(point, value, False, "the model has no value at the start")
    wall = value + 10 * abs(value) + 1

    def evaluate(trial: Floats) -> tuple[float, Floats]:
        total, gradient = objective.gradient(trial)
        usable = total < math.inf and np.isfinite(gradient).all()
        return (total / unit, gradient / unit) if usable else (wall / unit, np.zeros(len(trial)))

    def log(intermediate_result: object) -> None:
        objective.record("step", intermediate_result.x.copy(), intermediate_result.fun * unit)  # type: ignore[attr-defined]

    bounds = np.column_stack([objective.low, objective.high])
    options = {"ftol": 1e-14, "gtol": 1e-10, "maxiter": 1000, "maxcor": 30}
    for _ in range(8):  # L-BFGS-B can stall on a stale curvature estimate, and a restart clears it
        unit = abs(value) or 1.0
        found = minimize(
            evaluate,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
            callback=log if record else None,
        )
        fall = value - found.fun * unit
        if fall > 0:
            point, value = found.x, float(found.fun * unit)
        if fall <= 1e-10 * abs(value):
            return Outcome(point, value, True, "no step improves the fit")
    return Outcome(point, value, False, "it ran out of iterations")


def solve(objective: Objective, settings: Settings) -> Outcome:
    objective.record("start", objective.start, objective.value(objective.start))
    return descend(objective, objective.start, record=True)
