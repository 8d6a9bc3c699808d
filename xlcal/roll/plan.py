"""The calibrations that a rolling run consists of: one for each date, or for each window of a history."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlcal.catalog.job import Job
from xlcal.catalog.model import Model
from xlcal.cells.grid import as_grid
from xlcal.cells.units import UNITS
from xlcal.errors import InputError
from xlcal.market.conventions import DATE, INDEX
from xlcal.market.history_table import FROM, MISSING, TENORS, TO, in_window, read_history
from xlcal.roll.days import split_by_date
from xlcal.roll.settings import CALENDAR_MONTHS, WINDOW, WINDOW_STEP


@dataclass(frozen=True)
class Plan:
    """`job(i)` is built on demand, so memory does not grow with the dates. It raises if that date has no inputs."""

    model: str
    dates: list[dt.date]  # a window's is its last
    starts: list[dt.date] | None  # of the windows
    job: Callable[[int], tuple[Job, list[str]]]  # with warnings about its inputs


def plan(model: Model, job: Job) -> Plan:
    if not model.markets:
        raise InputError(f"model {model.name} only prices, so it cannot be rolled: xcModels() lists the others")
    return _windows(model, job) if "history" in model.markets else _dates(model, job)


def _dates(model: Model, job: Job) -> Plan:
    settings = job.settings
    market = split_by_date(job.market, settings, volatilities="curve" not in model.markets)
    if model.needs_curve and job.curve.blank:
        raise InputError("curve is missing: give a history of curves, or the curve table with a date column")
    curve = None if job.curve.blank else split_by_date(job.curve, settings, volatilities=False)
    every = sorted(market.rows)
    if not every:
        raise InputError("market has no quotes: fill them in")
    chosen = np.flatnonzero(in_window(np.array(every, "datetime64[D]"), settings, "market"))[:: settings[WINDOW_STEP]]
    needs_date = market.dated or (curve is not None and curve.dated) or INDEX in settings or DATE in settings

    def job_of(index: int) -> tuple[Job, list[str]]:
        at = int(chosen[index])
        date, warnings = every[at], market.warnings(every[at], "market")
        day = replace(job.with_settings({DATE: date if needs_date else None}), market=market.grid(date))
        if curve is not None:
            if date not in curve.rows:
                raise InputError(f"curve has no quotes dated {date}: add that day's curve")
            day, warnings = replace(day, curve=curve.grid(date)), warnings + curve.warnings(date, "curve")
        if at and len(quotes := market.quotes(date)) > 2 and quotes == market.quotes(every[at - 1]):
            warnings.append(f"the quotes repeat those of {every[at - 1]}, so may be stale: check them")
        return day, warnings

    return Plan(model.name, [every[at] for at in chosen], None, job_of)


def _windows(model: Model, job: Job) -> Plan:
    settings, dates = job.settings, job.history().dates
    if isinstance(window := settings[WINDOW], int):
        if window > len(dates):
            raise InputError(f"market has {len(dates)} dates, fewer than window={window}: shorten the window")
        # Counted back from the end, so that the latest window is always among them.
        lasts = np.arange(len(dates) - 1, window - 2, -settings[WINDOW_STEP])[::-1]
        firsts = lasts - window + 1
    else:
        periods = dates.astype("datetime64[M]").astype(int) // CALENDAR_MONTHS[window]
        firsts = np.unique(periods, return_index=True)[1]
        lasts = (np.append(firsts[1:], len(dates)) - 1)[:: settings[WINDOW_STEP]]
        firsts = firsts[:: settings[WINDOW_STEP]]
    starts, ends = dates[firsts].tolist(), dates[lasts].tolist()
    cleaned = settings.updated({FROM: None, TO: None, TENORS: None, MISSING: None, UNITS: "decimal"})

    def job_of(index: int) -> tuple[Job, list[str]]:
        within = job.with_settings({FROM: starts[index], TO: ends[index]})
        if not job.curve.blank:  # a second history, which needs the same settings
            return within, []
        # The window's rows alone travel to a worker, already read.
        history = read_history(job.market, within.settings)
        body = ([date, *rates] for date, rates in zip(history.dates.tolist(), history.rates.tolist(), strict=True))
        market = as_grid("market", [["date", *history.labels], *body])
        return replace(job, market=market, settings=cleaned), list(history.warnings)

    return Plan(model.name, ends, starts, job_of)
