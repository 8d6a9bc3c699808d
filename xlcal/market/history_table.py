"""Read a history table: its quotes in date order and in decimals, with what is missing counted."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xlcal.arrays import Floats
from xlcal.cache import ContentCache
from xlcal.cells import settings as declare
from xlcal.cells.columns import DATE_ORDER, DECIMAL, Column
from xlcal.cells.grid import Cell, Grid, quoted, show
from xlcal.cells.settings import Setting, Settings
from xlcal.cells.table import Echo
from xlcal.cells.units import UNITS, Scaled, read_rates, unit_in
from xlcal.errors import InputError
from xlcal.market import history_checks as checks
from xlcal.market.history import QUOTE, History
from xlcal.market.history_layout import TENORS, Panel, find_panel
from xlcal.market.series_names import Series

FROM = declare.date("from", "The first date of the window.", aliases=("start date",))
TO = declare.date("to", "The last date of the window.", aliases=("end date",))
DAYS_A_YEAR = declare.number("days a year", 252.0, "Trading days in a year, for a daily history.", 1, 366,
                             aliases=("days per year",))  # fmt: skip
TIME_STEP = declare.number(
    "time step", None, "Years between rows, if not to be taken from the dates.", 1e-6, 10, ("dt",)
)
MISSING = declare.text("missing", None, "One more mark that means no value in a history, such as #N/A or -999.")
_READING: tuple[Setting[Any], ...] = (TENORS, UNITS, MISSING, DATE_ORDER, DECIMAL)
HISTORY_SETTINGS: tuple[Setting[Any], ...] = (FROM, TO, QUOTE, DAYS_A_YEAR, TIME_STEP, *_READING)

CELL_CURE = "fix it, leave it blank, or set missing to this mark"
_GROSS = 50.0  # a slip by this factor is left out; a smaller one might be a real spike, and stays


class Finding(NamedTuple):
    """Something odd in a history. A window that holds it warns of it."""

    kind: str
    date: np.datetime64 | None  # None if it concerns them all
    column: int | None
    text: str


@dataclass(frozen=True)
class Quotes:
    """A whole history: one row for each date, rising, and one column for each series."""

    dates: np.ndarray
    series: list[Series]
    values: Floats
    units: Echo
    findings: list[Finding]
    ignored: list[str]


_QUOTES: ContentCache[Quotes] = ContentCache(entries=8)


def time_steps(dates: np.ndarray, settings: Settings) -> tuple[Floats, str]:
    """Years between rows, and the rule that gave them."""
    days = np.diff(dates).astype(float)
    if (step := settings[TIME_STEP]) is not None:
        return np.full(len(days), step), "from the setting time step"
    if not len(days):
        return days, "one date"
    if days.min() >= 25:
        return np.round(days / 30.4375) / 12, "whole months"
    if np.median(days) > 4 or np.mean(np.is_busday(dates, weekmask="Sun")) > 0.05:
        return days / 365.25, "calendar days"
    weekdays = np.maximum(np.busday_count(dates[:-1], dates[1:]), 1).astype(float)
    if np.mean(weekdays == 1) >= 0.9:  # a regular series, whose short gaps are holidays
        weekdays[weekdays <= 4] = 1
    return weekdays / settings[DAYS_A_YEAR], f"trading days, {settings[DAYS_A_YEAR]:g} a year"


def marked_cells(panel: Panel) -> Column:
    """The panel's cells, with the user's own mark for a missing value made blank."""
    if (mark := panel.cells.settings[MISSING]) is None:
        return panel.cells
    return replace(panel.cells, cells=[None if show(cell) == mark else cell for cell in panel.cells.cells])


def _rows_by_date(panel: Panel, numbers: Floats) -> tuple[np.ndarray, np.ndarray, list[Finding]]:
    """The distinct dates, and for each its cells' indices. Of a duplicate date's values, the last given is used."""
    dates, first, rank = np.unique(np.array(panel.dates, "datetime64[D]"), return_index=True, return_inverse=True)
    every = np.arange(numbers.size).reshape(numbers.shape)
    cells, findings = every[first], []
    for row in np.flatnonzero(first[rank] != np.arange(len(rank))).tolist():
        given, before = ~np.isnan(numbers[row]), numbers.ravel()[cells[rank[row]]]
        differs = (given & ~np.isnan(before) & (before != numbers[row])).any()
        cells[rank[row], given] = every[row, given]
        what = "has other values, which were used" if differs else "was counted once"
        text = f"{panel.date_cells.place(row)} is a duplicate date, {panel.dates[row]}, and {what}: keep one row"
        findings.append(Finding("duplicate", dates[rank[row]], None, text))
    return dates, cells, findings


def _mixed_formats(panel: Panel) -> list[Finding]:
    """01.02.03 beside 12/24/03 is Excel's work in another locale. Only an unbroken order proves the reading right."""
    cells = panel.date_cells
    marks = {match[1]: at for at, cell in enumerate(cells.cells) if (match := re.match(r"\d\d?([-/.])", str(cell)))}
    if len(marks) < 2:
        return []
    first, second = (quoted(cells.cells[at]) for at in list(marks.values())[:2])
    damage = f"{cells.grid.name} has damaged dates, in mixed formats such as {first} and {second}"
    if panel.dates not in (sorted(panel.dates), sorted(panel.dates, reverse=True)):
        raise InputError(f"{damage}, and out of order: fetch or type them again")
    text = f"{damage}; they were read in the one way that keeps them in order: check them in the input report"
    return [Finding("dates", None, None, text)]


def _without_slips(cells: Column, values: Floats, dates: np.ndarray) -> tuple[Column, list[Finding]]:
    kept: list[Cell] = list(cells.cells)
    width, findings = values.shape[1], []
    for column in range(width):
        ratios, series = checks.slip_ratios(values[:, column]), values[:, column].copy()
        for row in np.flatnonzero(~np.isnan(ratios)).tolist():
            index, gross = row * width + column, not 1 / _GROSS < abs(ratios[row]) < _GROSS
            cause = "a missing value" if ratios[row] == 0 else "a slip of units"
            text = f"{cells.place(index)} is {quoted(kept[index])}, which beside its neighbours looks like {cause}"
            findings.append(Finding("slip", dates[row], column, f"{text}{' and was left out' * gross}: fix it"))
            if gross:
                kept[index], series[row] = None, np.nan
        if (step := checks.change_of_units(series)) is not None:
            raise cells.fail(step * width + column, "use one unit throughout", "where the units seem to change")
    return replace(cells, cells=kept), findings


def _in_decimals(cells: Column, units: list[str], scale: Callable[[Column], Scaled]) -> tuple[Floats, Echo]:
    """Columns whose headings name the same unit are read together."""
    width, values, read = len(units), np.empty(len(cells.cells)), []
    for unit in dict.fromkeys(units):
        chosen = np.flatnonzero(np.tile([each == unit for each in units], len(values) // width))
        read.append(scale(replace(cells if len(chosen) == len(values) else cells.take(chosen.tolist()), heading=unit)))
        values[chosen] = read[-1].values
    return values.reshape(-1, width), Echo("units", ", ".join(dict.fromkeys(s.units for s in read)), read[0].why)


def read_quotes(panel: Panel, scale: Callable[[Column], Scaled]) -> Quotes:
    """`scale` turns cells into decimals: as rates, or as volatilities."""
    cells, width = marked_cells(panel), len(panel.series)
    numbers = cells.numbers(CELL_CURE, missing=True).reshape(-1, width)
    dates, indices, findings = _rows_by_date(panel, numbers)
    currencies = list(dict.fromkeys(each.currency for each in panel.series))
    if len(currencies) > 2 and "" in currencies:
        bare = next(each for each in panel.series if not each.currency)
        raise InputError(f"{cells.grid.name} gives no currency for {bare}, as it does for others: head it like GBP 3M")
    series = panel.series
    if len({each.key[1] for each in series}) == width and len(set(currencies) - {""}) < 2:
        series, currencies = [each._replace(currency="") for each in series], [""]
    order = sorted(range(width), key=lambda c: (currencies.index(series[c].currency), series[c].tenor.years))
    indices = indices[:, order]
    cells, slips = _without_slips(cells.take(indices.ravel().tolist()), numbers.ravel()[indices], dates)
    units = [unit_in(panel.headings[c][:2000]) or unit_in(panel.titles[:2000]) for c in order]
    values, echo = _in_decimals(cells, units, scale)
    return Quotes(
        dates, [series[c] for c in order], values, echo, findings + slips + _mixed_formats(panel), panel.ignored
    )


def rate_quotes(grid: Grid, settings: Settings) -> Quotes:
    def read() -> Quotes:
        return read_quotes(find_panel(grid, settings), lambda cells: read_rates(cells, CELL_CURE, missing=True))

    return _QUOTES.get((grid, tuple(entry and entry.value for entry in map(settings.entry, _READING))), read, grid.size)


def in_window(dates: np.ndarray, settings: Settings, name: str) -> np.ndarray:
    first, last = np.datetime64(settings[FROM] or dates[0]), np.datetime64(settings[TO] or dates[-1])
    if not (inside := (dates >= first) & (dates <= last)).any():
        raise InputError(f"{name} runs from {dates[0]} to {dates[-1]}, with no date in the window: change from and to")
    return inside


def chosen_columns(quotes: Quotes, settings: Settings, name: str) -> list[int]:
    wanted = {Series("", tenor).key[1]: tenor for tenor in settings[TENORS] if tenor.date is None}
    for years, tenor in wanted.items():
        if all(each.key[1] != years for each in quotes.series):
            raise InputError(f"{name} has no column for {tenor}: take it out of the setting tenors")
    return [column for column, each in enumerate(quotes.series) if not wanted or each.key[1] in wanted]


def _warnings(quotes: Quotes, dates: np.ndarray, columns: list[int], rates: Floats) -> list[str]:
    warnings, names = [], [str(quotes.series[column]) for column in columns]
    for kind in ("dates", "slip", "duplicate"):
        found = [
            each.text
            for each in quotes.findings
            if each.kind == kind and each.column in (None, *columns)
            if each.date is None or dates[0] <= each.date <= dates[-1]
        ]
        warnings += [text + f" ({len(found) - 1} more like it)" * (len(found) > 1) for text in found[:1]]
    odd = checks.column_in_other_units(rates)
    if odd is not None and quotes.series[columns[odd]].currency == quotes.series[columns[odd - 1]].currency:
        warnings.append(f"{names[odd]} and {names[odd - 1]} differ about 100 times, like a slip of units: check both")
    return warnings


def read_history(grid: Grid, settings: Settings) -> History:
    quotes = rate_quotes(grid, settings)
    inside, columns = in_window(quotes.dates, settings, grid.name), chosen_columns(quotes, settings, grid.name)
    known = ~np.isnan(quotes.values[inside])
    empty = [str(quotes.series[column]) for column in columns if not known[:, column].any()]
    if not (columns := [column for column in columns if known[:, column].any()]):
        raise InputError(f"{grid.name} has no rates in the window: change from and to, or fill in the rates")
    filled = known[:, columns].any(axis=1)
    window, series = quotes.dates[inside], [quotes.series[column] for column in columns]
    dates, rates = window[filled], quotes.values[inside][filled][:, columns]
    names, (steps, rule) = list(map(str, series)), time_steps(dates, settings)
    unused = "; ".join(f"{what}: {', '.join(left)}" for what, left in (("empty", empty), ("not tenors", quotes.ignored))
                       if left)  # fmt: skip
    blank_dates = f"{(~filled).sum()} dates with no value were skipped" if not filled.all() else ""
    reading = (
        Echo("dates", float(len(dates)), f"{dates[0]} to {dates[-1]}"),
        Echo("tenors read", float(len(series)), "; ".join(filter(None, (unused, ", ".join(names))))),
        Echo("missing values", float(np.isnan(rates).sum()), blank_dates),
        Echo("repeated dates", float(checks.repeated_rows(rates).sum()), "equal to the date before, so perhaps stale"),
        quotes.units,
        Echo("time step", float(np.median(steps)) if len(steps) else None, rule),
    )
    warnings = (*_warnings(quotes, window, columns, rates), *checks.stale_warning(dates, rates, names))
    tenors, currencies = tuple(each.tenor for each in series), tuple(each.currency for each in series)
    return History(dates, steps, tenors, currencies, rates, settings[QUOTE], reading, warnings)
