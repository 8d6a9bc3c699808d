"""From a job to a trained surface: which quotes train it, the constraints on its weights, and how the training ended."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcal import limits
from xlcal.arrays import BP, Bools, Floats
from xlcal.cache import ContentCache
from xlcal.calibration.options import EFFORT, SEED, TIME_BUDGET
from xlcal.calibration.parameters import Parameter
from xlcal.catalog.job import Job
from xlcal.catalog.neural_vol import options
from xlcal.catalog.neural_vol.stored import Stored
from xlcal.cells.grid import Cell
from xlcal.cells.settings import Settings
from xlcal.errors import InputError
from xlcal.market.chain_quotes import ChainQuotes, place_chain
from xlcal.market.chain_table import read_chain
from xlcal.models.neural_vol import training
from xlcal.models.neural_vol.network import Network
from xlcal.models.neural_vol.surface import OWN_INPUTS, Region, Surface, features

_STARTS = 4
_LARGEST_WEIGHT = 1000.0
_LEAST_NOISE = 5 * BP  # of volatility: finer than any quote
_TRACE_ROWS = 100  # for each start
_QUOTES: ContentCache[ChainQuotes] = ContentCache(entries=8)


def chain_quotes(job: Job) -> ChainQuotes:
    def read() -> ChainQuotes:
        chain, curve = read_chain(job.market, job.settings), None if job.curve.blank else job.curves().discount
        return place_chain(chain, curve.zero if curve else None, job.settings)

    return _QUOTES.get((job.market, job.curve, job.settings.key(options.NETWORK_SETTINGS)), read, job.market.size)


def points_of(quotes: ChainQuotes, names: Sequence[str]) -> Floats:
    further = np.array([quotes.further[name] for name in names]).reshape(len(names), len(quotes.vols))
    return features(quotes.spots / quotes.strikes, quotes.times, further)


def network_of(settings: Settings, further: int = 0) -> Network:
    network = Network(OWN_INPUTS + further, settings[options.LAYERS], settings[options.ACTIVATION])
    if not network.hidden:
        raise InputError("settings give no layers: give each hidden layer's units, such as layers=8")
    limits.require_within("the number of weights", network.size, limits.NETWORK_WEIGHTS, "use smaller layers")
    return network


def weight_parameters(network: Network) -> list[Parameter]:
    about = "A weight or bias of the network. Its start is random, whatever is given."
    return [Parameter(name, 0.0, -_LARGEST_WEIGHT, _LARGEST_WEIGHT, 1.0, about) for name in network.names()]


def held_out(quotes: ChainQuotes, settings: Settings) -> Bools:
    """Every nth quote by strike, starting one later in each expiry, so that a grid loses no whole column.

    An expiry's outermost strikes always train: they are what holds the surface at the edge of its region.
    """
    if (every := settings[options.HOLD_OUT]) == 1:
        raise InputError("settings give hold out=1, which leaves nothing to train on: use 5, or 0 to hold out none")
    held, counted = np.zeros(len(quotes.vols), dtype=bool), np.flatnonzero(quotes.weights > 0)
    if every:
        first = np.append(True, (np.diff(quotes.days[counted]) != 0) | (np.diff(quotes.times[counted]) != 0))
        expiry = np.cumsum(first) - 1
        rank = np.arange(len(counted)) - np.flatnonzero(first)[expiry]
        held[counted] = ((rank + expiry) % every == every - 1) & ~first & ~np.append(first[1:], True)
    return held


@dataclass(frozen=True)
class Trained:
    stored: Stored
    notes: list[str]  # for each weight
    warnings: list[str]
    steps: int
    trace: list[list[Cell]]


def _require_enough(network: Network, parameters: Sequence[Parameter], quotes: int) -> None:
    limits.require_within(
        "weights x quotes", network.size * quotes, limits.NETWORK_DERIVATIVES, "use smaller layers or fewer quotes"
    )
    if (free := sum(not parameter.fixed for parameter in parameters)) > quotes:
        units = (quotes - 1) // (network.inputs + 2)
        raise InputError(
            f"market has too few quotes: {free} parameters exceed {quotes} points to train on; "
            f"add quotes, {f'set layers={units}, ' * (units > 0)}or choose a smaller model"
        )


def _task(
    quotes: ChainQuotes, rows: Bools, blank: Surface, parameters: Sequence[Parameter], settings: Settings
) -> training.Task:
    columns = np.array([(p.low, p.high, p.prior or 0.0, p.prior_sd or settings[options.WEIGHT_SD]) for p in parameters])
    low, high, prior, deviation = columns.T
    inputs = np.ascontiguousarray(blank.region.scaled(points_of(quotes, list(quotes.further))[:, rows]))
    targets, shares = quotes.vols[rows] / blank.ceiling, quotes.weights[rows] / quotes.weights[rows].sum()
    precision = np.where(low == high, 0.0, deviation**-2)
    return training.Task(
        blank.network, inputs, targets, shares, low, high, prior, precision, _LEAST_NOISE / blank.ceiling
    )


def _runs(task: training.Task, settings: Settings) -> list[training.Run]:
    generator, deadline = np.random.default_rng(settings[SEED]), time.monotonic() + settings[TIME_BUDGET]
    iterations, runs = settings[options.ITERATIONS], []
    if settings[options.METHOD] == "gradient descent":
        rate = settings[options.LEARNING_RATE]
        return [training.gradient_descent(task, task.start(generator), rate, iterations or 20_000, deadline)]
    for _ in range(math.ceil(_STARTS * settings[EFFORT])):
        runs.append(training.levenberg_marquardt(task, task.start(generator), iterations or 2000, deadline))
        if runs[-1].unfinished == "time budget":
            break
    return runs


def _warnings(task: training.Task, runs: list[training.Run], best: training.Run, settings: Settings) -> list[str]:
    if runs[-1].unfinished == "time budget":
        return [f"the time budget of {settings[TIME_BUDGET]:g} s ran out before training finished: raise time budget"]
    if best.unfinished == "learning rate":
        return ["gradient descent overshoots, so its error has stopped falling: lower learning rate"]
    by_gradient = settings[options.METHOD] == "gradient descent"
    if best.unfinished:
        cure = "raise iterations" + ", or use the default method" * by_gradient
        return [f"training had not finished after {len(best.errors) - 1:,} steps: {cure}"]
    if by_gradient:
        other = training.levenberg_marquardt(task, task.start(np.random.default_rng(0)), 200, math.inf)
        if best.errors[-1] > 1.1 * other.errors[-1] + task.least_noise:
            times = best.errors[-1] / other.errors[-1]
            return [f"gradient descent stalled at {times:.3g} times the default method's error: use that method"]
    return []


def _trace(runs: list[training.Run], ceiling: float) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["step", "stage", "training rmse bp"]]
    for number, run in enumerate(runs, 1):
        steps = np.unique(np.linspace(0, len(run.errors) - 1, _TRACE_ROWS).round().astype(int)).tolist()
        rows += [[float(step), f"start {number}", run.errors[step] * ceiling / BP] for step in steps]
    return rows


def train(job: Job, quotes: ChainQuotes) -> Trained:
    network, counted = network_of(job.settings, len(quotes.further)), quotes.weights > 0
    parameters, rows = job.constrain(weight_parameters(network)), counted & ~held_out(quotes, job.settings)
    _require_enough(network, parameters, int(rows.sum()))
    region = Region.around(points_of(quotes, list(quotes.further))[:, counted])
    blank = Surface(network, np.zeros(network.size), region, max(1.0, 1.5 * float(quotes.vols[counted].max())))
    task = _task(quotes, rows, blank, parameters, job.settings)
    runs = _runs(task, job.settings)
    best = min(runs, key=lambda run: run.objective)
    warnings = _warnings(task, runs, best, job.settings)
    notes = [
        "fixed"
        if p.fixed
        else "at its min bound"
        if weight <= p.low
        else "at its max bound"
        if weight >= p.high
        else ""
        for p, weight in zip(parameters, best.weights.tolist(), strict=True)
    ]
    bound = [f"{p.name} is {note}" for p, note in zip(parameters, notes, strict=True) if note.startswith("at")]
    warnings += [f"{first}: widen the bound, or fix it there" for first in bound[:3]]
    latest = {name: values[quotes.latest] for name, values in quotes.further.items()}
    stored = Stored(
        replace(blank, weights=best.weights),
        None if quotes.in_ratios else float(np.median(quotes.spots[quotes.latest])),
        {name: None if np.ptp(values) else float(values[0]) for name, values in latest.items()},
    )
    return Trained(stored, notes, warnings, len(best.errors) - 1, _trace(runs, blank.ceiling))
