"""Parameters, and the constraint table that bounds them, fixes them or gives them priors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlcal.cells.columns import Column
from xlcal.cells.grid import Cell, Grid, label, show
from xlcal.cells.settings import Settings
from xlcal.cells.table import Table, find_table, has_heading, heading_label, labels
from xlcal.errors import suggest

HEADER = ("parameter", "start", "min", "max", "prior", "prior sd")
_NAME = labels("parameter", "parameters", "name", "param")
_COLUMNS = {
    "start": labels("start", "initial", "initial value", "guess", "initial guess", "starting value", "init", "value"),
    "low": labels("min", "minimum", "lower", "lower bound", "low", "lb"),
    "high": labels("max", "maximum", "upper", "upper bound", "high", "ub"),
    "prior": labels("prior", "prior mean"),
    "prior_sd": labels("prior sd", "prior std", "prior stdev", "prior standard deviation", "sd"),
}
_LARGEST = 1e12

POSITIVE = (1e-300, math.inf)
NOT_NEGATIVE = (0.0, math.inf)
CORRELATION = (-1.0, 1.0)


@dataclass(frozen=True)
class Parameter:
    """A parameter with its constraints.

    `scale` is the size below which differences stop mattering: the search is linear within ±scale and logarithmic
    beyond, and a standard error above both it and the value means that the data do not pin the parameter down.
    `domain` is where the model is defined, which no bound or typed value may leave.
    """

    name: str
    start: float
    low: float
    high: float
    scale: float
    about: str = ""
    domain: tuple[float, float] = (-math.inf, math.inf)
    aliases: tuple[str, ...] = ()
    prior: float | None = None
    prior_sd: float | None = None
    note: str = ""  # what reading the constraint table did to it
    usual: tuple[float, float] | None = None  # the default bounds, once a table has changed them

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label, (self.name, *self.aliases)))

    def allowed(self) -> str:
        low, high = self.domain
        lower = "above 0" if low == POSITIVE[0] else f"{low:g} or more"
        return (
            lower if high == math.inf else f"at most {high:g}" if low == -math.inf else f"{lower} and at most {high:g}"
        )


def constraint_rows(parameters: Sequence[Parameter]) -> list[list[Cell]]:
    """The table that `constrain` reads back to the same parameters."""
    rows: list[list[Cell]] = [[p.name, p.start, p.low, p.high, p.prior, p.prior_sd] for p in parameters]
    return [list(HEADER), *rows]


def constraint_table(grid: Grid, settings: Settings) -> Table:
    def is_header(row: Sequence[Cell]) -> bool:
        return any(has_heading(row, names) for names in _COLUMNS.values())

    table = find_table(grid, settings, is_header, ", ".join(HEADER[:4]), HEADER if grid.width > 3 else (), True)
    known = _NAME.union(*_COLUMNS.values())
    for column, heading in enumerate(table.header[1:], 1):
        is_numeric = any(isinstance(cell, float) for cell in table.at(column).cells)
        if is_numeric and heading_label(heading) not in known and suggest(show(heading), HEADER).startswith("did"):
            raise table.headings([column]).fail(0, suggest(show(heading), HEADER), "not a heading of this table")
    table.require_headed()
    return table


def constrain(defaults: Sequence[Parameter], grid: Grid, settings: Settings) -> tuple[Parameter, ...]:
    """The defaults, changed by whatever the table fills in."""
    if grid.blank or sum(any(cell is not None for cell in row) for row in grid.rows) == has_heading(
        grid.rows[0], _NAME
    ):
        return tuple(defaults)
    table = constraint_table(grid, settings)
    names = table.column(_NAME) or table.at(0)
    columns = {key: column for key, headings in _COLUMNS.items() if (column := table.column(headings)) is not None}
    numbers = {
        key: column.numbers("give a number, or leave it blank for the default") for key, column in columns.items()
    }
    index_of = {key: index for index, parameter in enumerate(defaults) for key in parameter.labels}
    result, seen = list(defaults), set()
    for row, cell in enumerate(names.cells):
        if (index := index_of.get(label(cell))) is None:
            raise names.fail(row, suggest(show(cell), [p.name for p in defaults]), "not a parameter of this model")
        if index in seen:
            raise names.fail(row, "keep one row for each parameter", "a duplicate")
        seen.add(index)
        given = {key: float(values[row]) for key, values in numbers.items() if not math.isnan(values[row])}
        result[index] = _changed(defaults[index], given, columns, row)
    return tuple(result)


def _changed(default: Parameter, given: dict[str, float], columns: dict[str, Column], row: int) -> Parameter:
    for key, value in given.items():
        if abs(value) > _LARGEST:
            raise columns[key].fail(row, f"give a number within ±{_LARGEST:g}")
    low, high = given.get("low", default.low), given.get("high", default.high)
    if low > high:
        if "low" in given:
            which = "max" if "high" in given else "default max"
            raise columns["low"].fail(
                row, "lower the min or raise the max", f"a min above {default.name}'s {which} {high:g}"
            )
        raise columns["high"].fail(row, "raise it or give a min", f"a max below {default.name}'s default min {low:g}")
    if low == 0 < high and default.domain[0] == POSITIVE[0]:  # a min of 0 is the usual way to say positive
        low = min(default.low, high) * 1e-3
    for key, bound in (("low", low), ("high", high)):
        if key in given and not default.domain[0] <= bound <= default.domain[1]:
            raise columns[key].fail(row, f"{default.name} must be {default.allowed()}")
    if ("prior" in given) != ("prior_sd" in given):
        raise columns["prior" if "prior" in given else "prior_sd"].fail(row, "give both prior and prior sd, or neither")
    if given.get("prior_sd", 1.0) < 1e-12:
        raise columns["prior_sd"].fail(row, "give a prior sd above 0; to fix a parameter, set min = max")
    wanted = given.get("start", default.start)
    start = min(max(wanted, low), high)
    note = (
        f"start {wanted:g} was outside the bounds and moved to {start:g}"
        if "start" in given and start != wanted
        else ""
    )
    prior, prior_sd = given.get("prior", default.prior), given.get("prior_sd", default.prior_sd)
    usual = default.usual or (default.low, default.high)
    return replace(default, start=start, low=low, high=high, prior=prior, prior_sd=prior_sd, note=note, usual=usual)
