"""The three ways to fit: hints with the states solved out, the paper's two-step algorithm, and maximum likelihood."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.engine import Fit, minimise
from xlcal.calibration.objective import Objective, Outcome
from xlcal.calibration.options import EFFORT, SEED, TIME_BUDGET
from xlcal.calibration.parameters import Parameter
from xlcal.calibration.problem import Problem, Scalar
from xlcal.calibration.solvers import newton
from xlcal.calibration.solvers.levenberg_marquardt import descend
from xlcal.catalog.multi_vasicek.coordinates import Coordinates
from xlcal.catalog.multi_vasicek.criterion import Criterion
from xlcal.catalog.multi_vasicek.inputs import FIT_WEIGHT, HINT_SCALE, METHOD, ROUNDS, hint_weights, with_sigma_prior
from xlcal.cells.grid import Cell
from xlcal.cells.settings import Settings
from xlcal.models.multi_vasicek.formulas import Factors
from xlcal.models.multi_vasicek.hints import ENTROPY, INITIAL_STATE
from xlcal.models.multi_vasicek.panel import Panel, Path
from xlcal.models.multi_vasicek.state_space import Filter

_TOLERANCE = 1e-10
_LIKELIHOOD_TOLERANCE = 1e-6
_SHORT = 0.01  # of the criterion, which is a log-probability
_CANDIDATES = 3
_RELINEARISATIONS = 10


def fit_panel(panel: Panel, parameters: Sequence[Parameter], settings: Settings) -> Fit:
    """`parameters` end with the Kalman filter's noise. The fit's objective is the criterion or −ln likelihood."""
    if settings[METHOD] == "kalman":
        return _kalman(panel, parameters, settings)
    weights, canonical = hint_weights(settings), settings[HINT_SCALE] == "canonical"
    coordinates = Coordinates(with_sigma_prior(parameters[:-1], settings) if weights else parameters[:-1], panel.size)
    criterion = Criterion(panel, coordinates, weights, settings[FIT_WEIGHT], canonical, settings[SEED])
    clock = _Clock(settings)
    fit = best = _profile(criterion, clock)
    if settings[METHOD] == "two-step":
        problem = criterion.problem(criterion.from_dates, coordinates.searched)
        problem = replace(problem, canonical=coordinates.fastest_first)
        fit = clock.minimise(problem, lambda objective: _alternate(criterion, objective, settings[ROUNDS]))
        reached, least = criterion.reported(fit.objective), criterion.reported(best.objective)
        if reached > least + _SHORT:
            warning = (
                f"method=two-step stopped short of the best fit (objective {reached:.6g} against {least:.6g}): "
                "use method=profile"
            )
            fit = replace(fit, warnings=(warning, *fit.warnings))
    fit = _with_trace(fit, coordinates, criterion.reported)
    return replace(coordinates.natural(fit, with_errors=False), objective=criterion.reported(fit.objective))


class _Clock:
    """Shares one time budget among the stages."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._deadline = settings, time.monotonic() + settings[TIME_BUDGET]

    def minimise(self, problem: Problem, solve: Callable[[Objective], Outcome]) -> Fit:
        left = self.settings.updated({TIME_BUDGET: max(self._deadline - time.monotonic(), 0.0)})
        fit, whole = minimise(problem, left, solve), f"budget of {self.settings[TIME_BUDGET]:g} s"
        return replace(fit, warnings=tuple(re.sub(r"budget of \S+ s", whole, warning) for warning in fit.warnings))


def _search_moments(criterion: Criterion, settings: Settings) -> Fit:
    """The global stage. It scans the ks alone, since the hints all but fix the rest."""
    coordinates, size = criterion.coordinates, criterion.panel.size
    problem = criterion.problem(criterion.from_moments, coordinates.searched)
    problem = replace(problem, improve=criterion.improved, canonical=coordinates.fastest_first)
    return minimise(replace(problem, samples=64 * size**2, searches=2 * size + 2), settings)


def _candidates(search: Fit, within: float, effort: float) -> list[Floats]:
    """The search's answer, and its next best distinct minima."""
    found, values = [search.values], [search.objective]
    rows = [row for row in search.trace()[1:] if row[1] == "search"]
    for value, *point in sorted(np.array([row[3:] for row in rows], dtype=float).tolist()):
        if values[-1] + 1e-3 < value < values[0] + within and len(found) < _CANDIDATES * max(effort, 1):
            found.append(np.array(point))
            values.append(value)
    return found


def _continued(search: Fit, fit: Fit) -> Fit:
    """A later stage's fit, with what went wrong in the global stage."""
    about_search = ("only one of", "solver=", "the time budget")
    earlier = [warning for warning in search.warnings if warning.startswith(about_search)]
    warnings = tuple(dict.fromkeys((*earlier, *fit.warnings)))
    return replace(fit, warnings=warnings, evaluations=search.evaluations + fit.evaluations)


def _profile(criterion: Criterion, clock: _Clock) -> Fit:
    search, coordinates = _search_moments(criterion, clock.settings), criterion.coordinates
    if criterion.panel.moments_are_exact and not criterion.higher:
        return search
    starts = _candidates(search, math.inf if criterion.higher else 0.1, clock.settings[EFFORT])

    def polish(objective: Objective) -> Outcome:
        outcomes = []
        for start in starts:
            outcomes.append(descend(objective, objective.to_search(start), tolerance=_TOLERANCE))
            objective.record("polish", outcomes[-1].point, outcomes[-1].value)
        return min(outcomes, key=lambda outcome: outcome.value)

    problem = criterion.problem(criterion.from_dates, _started(coordinates.searched, search.values))
    fit = clock.minimise(replace(problem, canonical=coordinates.fastest_first), polish)
    rows = search.trace()
    if rows[0] == (later := fit.trace())[0]:
        rows += [[float(step), *row[1:]] for step, row in enumerate(later[1:], len(rows))]
    return replace(_continued(search, fit), trace=rows.copy)


def _started(parameters: Sequence[Parameter], values: Floats) -> list[Parameter]:
    return [replace(p, start=min(max(value, p.low), p.high)) for p, value in zip(parameters, values, strict=True)]


def _with_trace(fit: Fit, coordinates: Coordinates, reported: Callable[[float], float]) -> Fit:
    """With its trace in the parameters and the criterion, in place of the engine's forms of them."""
    rows, names = fit.trace(), [parameter.name for parameter in coordinates.parameters]
    if set(names) <= set(rows[0]):
        columns = [rows[0].index(name) for name in names]
        for row in rows[1:]:
            values = coordinates.values(np.array([[row[column] for column in columns]], dtype=float))[0]
            for column, value in zip(columns, values.tolist(), strict=True):
                row[column] = value
    for column in (index for index, heading in enumerate(rows[0]) if heading == "objective"):
        for row in rows[1:]:
            cell: Cell = row[column]
            row[column] = reported(cell) if isinstance(cell, float) else cell
    return replace(fit, trace=rows.copy)


def _long_term_step(criterion: Criterion, point: Floats, path: Path) -> Floats:
    """Step 1: the best long-term parameters for the states as they stand.

    The paper's states include their own levels θₙ. Moving those shifts our states, and keeps the short rate as it is.
    """
    panel, size, count = criterion.panel, criterion.panel.size, len(point)
    shifts = [Parameter(f"shift{n}", 0.0, -100.0, 100.0, 0.05) for n in range(1, size)]

    def held(values: Floats) -> tuple[Floats, Floats]:
        paths = []
        for row in values:
            shift = np.append(row[count:], path.factors.theta - row[size] - row[count:].sum())
            paths.append(panel.held_path(Factors(row[:count], size), path.states + shift, path.moves))
        return criterion.from_paths(paths)

    objective = Objective(
        criterion.problem(held, [*_started(criterion.coordinates.searched, point), *shifts]), math.inf
    )
    return objective.to_values(descend(objective, objective.start, tolerance=1e-7).point)[:count]


def _alternate(criterion: Criterion, objective: Objective, rounds: int) -> Outcome:
    """The two steps minimise different things, so the best round is kept, which need not be the last."""
    point, value, finished = objective.start, objective.value(objective.start), False
    objective.record("start", point, value)
    for _ in range(rounds if value < math.inf else 0):
        searched = objective.to_values(point)
        path = criterion.panel.path(Factors(criterion.coordinates.values(searched[None])[0], criterion.panel.size))
        point = objective.to_search(_long_term_step(criterion, searched, path))
        last, value = value, objective.value(point)
        objective.record("round", point, value)
        if finished := abs(last - value) < 1e-6:
            break
    reason = "the rounds no longer change the fit" if finished else f"{rounds} rounds were not enough"
    return Outcome(objective.best, objective.value(objective.best), finished, reason, cure="raise rounds")


def _kalman(panel: Panel, parameters: Sequence[Parameter], settings: Settings) -> Fit:
    """The hinted fit that counts every error as independent is close to the likelihood, and gives the starts."""
    size, clock, kalman = panel.size, _Clock(settings), Filter(panel)
    spare = max(float(panel.present.sum()) / len(panel.rates) - size, 0.5)
    hinted = Coordinates(with_sigma_prior(parameters[:-1], settings), size)
    criterion = Criterion(panel, hinted, {ENTROPY: 1.0, INITIAL_STATE: 1.0}, spare)
    search, coordinates = _search_moments(criterion, settings), Coordinates(parameters, size)
    starts = []
    for point in _candidates(search, 0.5, settings[EFFORT]):
        errors = criterion.from_moments(criterion.coordinates.values(point[None]))[0]
        starts.append(np.append(point, np.sqrt(np.sum(errors**2) / (spare * len(panel.rates)))))
    observations = panel.all_rates

    def linearise(point: Floats) -> None:
        nonlocal observations
        values = coordinates.values(point[None])[0]
        if not np.isnan(found := kalman.observations(Factors(values[:-1], size), values[-1])).all():
            observations = found

    def value(point: Floats) -> float:
        values = coordinates.values(point[None])[0]
        scores = coordinates.prior_scores(values)
        return scores @ scores / 2 - kalman.run(Factors(values[:-1], size), values[-1], observations).log_likelihood

    def climb(objective: Objective, point: Floats) -> Outcome:
        for _ in range(_RELINEARISATIONS):
            linearise(objective.to_values(point))
            before, outcome = objective.value(point), newton.descend(objective, point, _LIKELIHOOD_TOLERANCE, "step")
            if panel.quotes.legs is None or not before - outcome.value > 1e-3:
                return outcome
            point = outcome.point
        return replace(outcome, converged=False, reason="the par rates' linear form did not settle")

    def solve(objective: Objective) -> Outcome:
        best = min((climb(objective, objective.to_search(start)) for start in starts), key=lambda found: found.value)
        linearise(objective.to_values(best.point))
        return best

    problem = Scalar(
        parameters=_started(coordinates.searched, starts[0]), value=value, canonical=coordinates.fastest_first
    )
    fit = _continued(search, clock.minimise(problem, solve))
    return coordinates.natural(_with_trace(fit, coordinates, float), with_errors=True)
