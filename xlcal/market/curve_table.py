"""Read a curve table into quotes, and bootstrap them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from xlcal import limits
from xlcal.arrays import Floats
from xlcal.cache import ContentCache
from xlcal.cells.columns import DATE_ORDER, DECIMAL, SKIP_CURE, Column
from xlcal.cells.grid import Cell, Grid, label, show
from xlcal.cells.settings import Setting, Settings, choice, flag
from xlcal.cells.table import Echo, Table, find_table, has_heading, heading_label, labels
from xlcal.cells.tenors import Tenor, parse_tenor
from xlcal.cells.units import UNITS, read_rates
from xlcal.errors import InputError
from xlcal.market.bootstrap import Instrument, NoCurve, Pillars, bootstrap, pillars_of
from xlcal.market.conventions import CONVENTION_SETTINGS, Conventions, read_conventions
from xlcal.market.curve import INTERPOLATIONS, Curve, Curves, NodeCurve
from xlcal.market.dated_rows import one_day, skipped_echo
from xlcal.market.history import QUOTE

INTERPOLATION = choice(
    "interpolation",
    INTERPOLATIONS,
    "Between quotes: log-linear discount factors, linear zero rates, or a cubic spline with smooth forwards.",
    {
        "smooth": "cubic",
        "spline": "cubic",
        "cubic spline": "cubic",
        "linear": "linear-zero",
        "flat forward": "log-linear",
    },
)
EXTRAPOLATE = flag("extrapolate", True, "Whether the last forward rate is held beyond the curve's last quote.")
CURVE_SETTINGS: tuple[Setting[Any], ...] = (
    *CONVENTION_SETTINGS,
    INTERPOLATION,
    EXTRAPOLATE,
    UNITS,
    QUOTE,
    DECIMAL,
    DATE_ORDER,
)

TENOR_LABELS = labels("tenor", "tenors", "maturity", "maturities", "term", "years", "t", "time", "pillar",
                      "maturity date", "end date", "cap tenor", "cap maturity", "laufzeit")  # fmt: skip
_KINDS = {
    "swap": labels(
        "swap", "swaps", "swap rate", "swap rates", "par", "par rate", "par swap", "par swap rate", "ois", "irs"
    ),
    "zero": labels("zero", "zeros", "zero rate", "zero rates", "zero yield", "spot", "spot rate", "zero coupon"),
    "discount": labels("discount", "discounts", "discount factor", "discount factors", "df"),
    "deposit": labels("deposit", "deposits", "deposit rate", "depo", "cash", "mm"),
    "fra": labels("fra", "fras"),
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names}
_RATE = labels("rate", "rates", "quote", "mid", "value", "yield", "mid rate")
_VALUES = _RATE | frozenset(_KIND_OF)
_INSTRUMENT, _ROLE = labels("instrument", "type", "kind", "instrument type"), labels("curve", "curve type")
_EXPECTED = "tenor, swap (or zero, or discount), or instrument, tenor, rate"
_FRA = re.compile(r"(\d{1,3}) ?m? ?[x×*/] ?(\d{1,3}) ?m?")
_FORWARD_RANGE = (-0.5, 2.0)
_CACHE: ContentCache[Curves] = ContentCache()


@dataclass(frozen=True)
class CurveQuotes:
    """One curve's quotes as decimals, with the cells that they came from."""

    instruments: tuple[Instrument, ...]
    values: Floats
    cells: Column
    conventions: Conventions

    @property
    def pillars(self) -> Pillars:
        return pillars_of(self.instruments, self.conventions)

    def bootstrap(self, interpolation: str = "log-linear", discount: Curve | None = None) -> NodeCurve:
        try:
            curve = bootstrap(self.instruments, self.values, self.conventions, interpolation, discount)
        except NoCurve as failure:
            raise self.cells.fail(failure.args[0], SKIP_CURE, "which no positive discount factor reprices") from None
        forwards = -np.diff(curve.log_discounts) / np.diff(curve.times)
        if forwards.min() < _FORWARD_RANGE[0] or forwards.max() > _FORWARD_RANGE[1]:
            at = int(np.argmax((forwards < _FORWARD_RANGE[0]) | (forwards > _FORWARD_RANGE[1])))
            problem = f"which implies a forward rate of {forwards[at]:.0%}"
            raise self.cells.fail(int(self.pillars.order[at]), "check it, its neighbours and the units", problem)
        return curve


@dataclass(frozen=True)
class CurveTable:
    discount: CurveQuotes
    forward: CurveQuotes | None
    reading: tuple[Echo, ...]


def _is_header(row: Sequence[Cell]) -> bool:
    return has_heading(row, _VALUES) and (has_heading(row, TENOR_LABELS) or heading_label(row[0]) in ("", "date"))


def read_curves(grid: Grid, settings: Settings) -> Curves:
    """The bootstrapped curves of a table, shared by every formula with the same cells and curve settings."""
    key = (
        grid,
        tuple(entry and entry.value for entry in map(settings.entry, CURVE_SETTINGS)) if settings.entries else (),
    )
    return _CACHE.get(key, lambda: bootstrapped(read_curve_table(grid, settings), settings), grid.size)


def bootstrapped(table: CurveTable, settings: Settings) -> Curves:
    interpolation = settings[INTERPOLATION]
    discount = table.discount.bootstrap(interpolation)
    forward = discount if table.forward is None else table.forward.bootstrap(interpolation, discount)
    last = float(min(discount.times[-1], forward.times[-1]))
    reading = (*table.reading, Echo("interpolation", interpolation), table.discount.conventions.echo())
    return Curves(discount, forward, table.discount.conventions, last, reading)


def require_covered(curves: Curves, time: float, settings: Settings) -> None:
    if time > curves.last_time + 0.02 and not settings[EXTRAPOLATE]:
        raise InputError(
            f"curve ends at {curves.last_time:.4g} years, before {time:.4g}: add a quote or set extrapolate=yes"
        )


def read_curve_table(grid: Grid, settings: Settings) -> CurveTable:
    table = find_table(grid, settings, _is_header, _EXPECTED, ("tenor", "rate") if QUOTE in settings else ())
    tenor_column, date = table.column(TENOR_LABELS), None
    table.require_headed(first=int(tenor_column is None))
    if tenor_column is None:
        tenor_column = table.at(0)
    else:
        table, date = one_day(table)
        tenor_column = table.column(TENOR_LABELS) or tenor_column
    limits.require_within(
        f"the number of rows in {grid.name}", len(table.body), limits.CURVE_QUOTES, "use fewer quotes"
    )
    conventions = read_conventions(settings, date)
    cells = table.column(_VALUES) or table.at(1)
    kinds = _kinds(table, cells)
    values, units = _values(cells, kinds)
    instruments = _instruments(tenor_column, kinds)
    roles = _roles(table)
    blank = np.isnan(values).tolist()
    skipped = [cells.place(index) for index, is_blank in enumerate(blank) if is_blank]

    def quotes(role: str) -> CurveQuotes | None:
        rows = [i for i, each in enumerate(roles) if each == role and not blank[i]]
        rows = [i for i in rows if not _is_today(instruments[i], values[i], conventions, tenor_column, i)]
        if not rows:
            return None
        found = CurveQuotes(tuple(instruments[i] for i in rows), values[rows], cells.take(rows), conventions)
        _check(found, tenor_column.take(rows))
        return found

    discount, forward = quotes("discount"), quotes("forward")
    if discount is None:
        which = "no discount curve quotes" if forward else "no quotes"
        raise InputError(f"{grid.name} has {which} after time 0: fill in the rates")
    count = len(discount.values) + (len(forward.values) if forward else 0)
    about = f"{', '.join(dict.fromkeys(kinds))}; {'dual' if forward else 'single'} curve"
    reading = (Echo("curve quotes", float(count), about), units, skipped_echo("curve rows skipped", skipped))
    return CurveTable(discount, forward, reading)


def _kinds(table: Table, cells: Column) -> list[str]:
    named = _KIND_OF.get(heading_label(cells.heading))
    if (column := table.column(_INSTRUMENT)) is None:
        stated = {"par": "swap", "simple": "deposit"}.get(table.settings[QUOTE], table.settings[QUOTE])
        if named is None and QUOTE not in table.settings:
            raise InputError(
                f"{table.grid.name} does not say what its rates are: head the column swap, zero or discount"
            )
        return [named or stated] * len(cells.cells)
    kinds = []
    for index, cell in enumerate(column.cells):
        name = re.sub(r"(vs)?\d+m$|^ir(?=swap)", "", label(cell))  # swap_vs_6M, IR_SWAP
        if name not in _KIND_OF:
            raise column.fail(index, "use deposit, fra, swap, zero or discount", "not an instrument")
        kinds.append(_KIND_OF[name])
    return kinds


def _values(cells: Column, kinds: list[str]) -> tuple[Floats, Echo]:
    factors = [index for index, kind in enumerate(kinds) if kind == "discount"]
    rates = [index for index, kind in enumerate(kinds) if kind != "discount"]
    scaled = read_rates(cells.take(rates) if factors else cells)
    values = np.empty(len(kinds))
    values[rates] = scaled.values
    if factors:
        values[factors] = cells.take(factors).numbers()
        for index in factors:
            if values[index] <= 0 or values[index] > 3:
                raise cells.fail(index, "give a discount factor such as 0.95")
    if "annual" in kinds:
        values, kinds[:] = np.log1p(np.maximum(values, -0.99)), ["zero"] * len(kinds)
    return values, Echo("curve units", scaled.units, scaled.why)


@lru_cache(maxsize=256)
def _fra(cell: Cell) -> Instrument | None:
    match = _FRA.fullmatch(show(cell).lower())
    if match is None or int(match[1]) >= int(match[2]):
        return None
    return Instrument("fra", Tenor(float(match[2]), "M"), Tenor(float(match[1]), "M"))


def _instruments(column: Column, kinds: list[str]) -> list[Instrument]:
    plain = [index for index, kind in enumerate(kinds) if kind != "fra"]
    tenors = iter((column if len(plain) == len(kinds) else column.take(plain)).tenors())
    instruments = []
    for index, kind in enumerate(kinds):
        instrument = _fra(column.cells[index]) if kind == "fra" else Instrument(kind, next(tenors))
        if instrument is None:
            hint = "which gives no start" if parse_tenor(column.cells[index]) else "not a FRA"
            raise column.fail(index, "write its start and end in months, as 3x6", hint)
        instruments.append(instrument)
    return instruments


def _roles(table: Table) -> list[str]:
    if (column := table.column(_ROLE)) is None:
        return ["discount"] * len(table.body)
    roles = []
    for index, cell in enumerate(column.cells):
        if not label(cell).startswith(("disc", "forward", "fwd", "proj")):
            raise column.fail(index, "write discount or forward", "not a curve's role")
        roles.append("discount" if label(cell).startswith("disc") else "forward")
    if len({label(cell) for cell, role in zip(column.cells, roles, strict=True) if role == "forward"}) > 1:
        raise InputError(f"{table.grid.name} has more than one forward curve: keep the one for this index")
    return roles


def _is_today(instrument: Instrument, value: float, conventions: Conventions, tenors: Column, index: int) -> bool:
    """A zero rate or a discount factor of 1 at time 0 adds nothing; any other quote there is a mistake."""
    end = instrument.end
    if end.size > 0 or (end.date is not None and end.date != conventions.date):
        return False
    if instrument.kind == "zero" or (instrument.kind == "discount" and value == 1):
        return True
    raise tenors.fail(index, "give a later maturity", "which is today")


def _check(quotes: CurveQuotes, tenors: Column) -> None:
    pillars = quotes.pillars
    order = pillars.order
    maturities = pillars.maturities[order]
    if len(order) > 1 and (gaps := np.diff(maturities)).min() < 1e-9:
        first, second = (int(order[np.argmin(gaps) + k]) for k in (0, 1))
        raise tenors.fail(second, "keep one quote for each maturity", f"a duplicate of {tenors.place(first)}")
    rates = quotes.values[order]
    if pillars.is_discount.any() or len(rates) < 3 or np.abs(np.diff(rates)).max() < 0.01:
        return
    for at, rate in enumerate(rates.tolist()):
        near = np.delete(rates[(low := min(max(at - 1, 0), len(rates) - 3)) : low + 3], at - low)
        scaled = any(np.all(np.abs(rate * factor - near) < 0.3 * np.abs(near)) for factor in (100, 0.01, 0.001))
        if scaled and np.abs(rate - near).min() > 0.01 and "%" not in show(quotes.cells.cells[order[at]]):
            cure = f"fix it, or type it as the text '{rate * 100:.6g}%' if it is meant"
            raise quotes.cells.fail(int(order[at]), cure, "which beside its neighbours looks like a slip of units")
