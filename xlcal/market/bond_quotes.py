"""European bond options as a market: read from a table, or derived for a callable bond from swaptions.

The second is the workflow of Rainer, "Calibration of stochastic models for interest rate derivatives", section 4. For
each exercise the swaption volatility is interpolated, and the bond's forward modified duration turns it into a price
volatility for Black's formula.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcal import limits
from xlcal.arrays import Floats
from xlcal.cells import settings as declare
from xlcal.cells.columns import SKIP_CURE, Column
from xlcal.cells.grid import Cell, Grid, label
from xlcal.cells.settings import Setting, Settings
from xlcal.cells.table import Echo, Table, find_table, has_heading, labels
from xlcal.cells.units import read_rates, unit_in
from xlcal.errors import InputError
from xlcal.market.black import Quoting, Strips
from xlcal.market.bonds import (
    FREQUENCY,
    SIDE,
    BondOption,
    BondOptions,
    bond_side,
    build_bond_options,
    exercise_schedule,
    per_unit,
    read_bond_strikes,
)
from xlcal.market.curve import Curves
from xlcal.market.dated_rows import one_day, skipped_echo
from xlcal.market.option_quotes import OptionQuotes
from xlcal.market.option_table import EXPIRY_LABELS, SIDE_LABELS, STRIKE_LABELS, OptionTable, read_quotes, read_weights
from xlcal.market.swaption_matrix import SwaptionMatrix


def _coupon(cell: Cell) -> float:
    if not 0 <= (value := declare.plain_number(cell)) <= 0.25:
        raise ValueError("give a decimal from 0 to 0.25, such as 0.05, or write 5%")
    return value


EXERCISES = declare.several(
    "exercises", (), "A callable bond's exercise dates or tenors: fit its European options, then price the Bermudan.",
    declare.one_tenor, ("exercise dates", "call dates"),
)  # fmt: skip
BOND_MATURITY = declare.tenor("bond maturity", "The callable bond's maturity, as a date or a tenor from today.")
COUPON: Setting[float | None] = Setting("coupon", None, "The callable bond's annual coupon, such as 5%.", _coupon)
BOND_STRIKE = declare.several(
    "bond strike", (1.0,), "The callable bond's clean strike, or one for each exercise.",
    lambda cell: per_unit(declare.plain_number(cell)), ("call price",),
)  # fmt: skip
BOND_SETTINGS = (EXERCISES, BOND_MATURITY, COUPON, BOND_STRIKE, SIDE, FREQUENCY)

_COUPON, _MATURITY = labels("coupon", "coupon rate"), labels("maturity", "bond maturity", "maturity date")
_PRICE, _PRICE_VOL = labels("price", "premium", "option price"), labels("price vol", "price volatility")
_EXPECTED = "expiry, maturity, coupon, strike, price (or price vol)"
_BLACK = Quoting(lognormal=True)


@dataclass(frozen=True)
class BondTable:
    terms: list[BondOption]
    values: Floats
    are_prices: bool  # or else price volatilities
    weights: Floats
    cells: Column
    date: dt.date | None
    reading: tuple[Echo, ...]


def holds_bond_options(grid: Grid) -> bool:
    """A coupon is what tells them from swaptions."""
    words = [cell for row in grid.rows[:40] for cell in row[:40] if type(cell) is str]
    return has_heading(words, _COUPON)


def _required(table: Table, names: frozenset[str], heading: str) -> Column:
    if (column := table.column(names)) is None:
        raise InputError(f"{table.grid.name} has a coupon but no {heading}: bond options need the header {_EXPECTED}")
    return column


def _price_vols(cells: Column) -> tuple[Floats, Echo]:
    """Price volatilities run from 0.1% to 30%, so they have the sizes, and the safe units, of rates."""
    scaled = read_rates(cells, strikes=True)
    if (wrong := (scaled.values <= 0) | (scaled.values > 1)).any():
        raise cells.fail(int(np.argmax(wrong)), SKIP_CURE, "but a price volatility must be above 0 and at most 100%")
    return scaled.values, Echo("vol units", scaled.units, scaled.why)


def read_bond_table(grid: Grid, settings: Settings) -> BondTable:
    table, date = one_day(find_table(grid, settings, lambda row: has_heading(row, _COUPON), _EXPECTED))
    table.require_headed()
    cells = _required(table, _PRICE | _PRICE_VOL, "price")
    blank = [cells.place(index) for index, cell in enumerate(cells.cells) if cell is None]
    table = table.keep([index for index, cell in enumerate(cells.cells) if cell is not None])
    cells, weights = _required(table, _PRICE | _PRICE_VOL, "price"), read_weights(table)
    if not weights.any():
        raise InputError(f"{grid.name} has no quote with a weight above 0: fill in the quotes")
    limits.require_within(f"the number of quotes in {grid.name}", len(weights), limits.OPTION_QUOTES, "use fewer")
    if are_prices := table.index(_PRICE) is not None:
        values, _, reading = read_quotes(replace(cells, heading=f"price {unit_in(cells.heading)}"))
    else:
        values, units = _price_vols(cells)
        reading = Echo("vol type", "price vol", "lognormal, of the dirty forward price"), units
    coupons = _required(table, _COUPON, "coupon")
    rates = read_rates(coupons, "give an annual rate such as 5%", strikes=True)
    if np.isnan(rates.values).any():
        raise coupons.fail(int(np.argmax(np.isnan(rates.values))), "give an annual rate, or 0 for a zero-coupon bond")
    columns = (
        _required(table, EXPIRY_LABELS, "expiry").tenors(),
        _required(table, _MATURITY, "maturity").tenors(),
        rates.values.tolist(),
        read_bond_strikes(_required(table, STRIKE_LABELS, "strike")).tolist(),
        _sides(table),
    )
    terms = [BondOption(*row) for row in zip(*columns, strict=True)]
    _refuse_duplicates(terms, cells)
    counted = Echo("quotes", float(len(terms)), "bond options"), skipped_echo("rows skipped", blank)
    coupon_echo = Echo("coupons", rates.units, f"{rates.why}; {settings[FREQUENCY] or 2} a year; strikes are clean")
    return BondTable(terms, values, are_prices, weights, cells, date, (*counted, *reading, coupon_echo))


def _sides(table: Table) -> list[float]:
    if (column := table.column(SIDE_LABELS)) is None:
        return [bond_side(table.settings)] * len(table.body)
    for index, cell in enumerate(column.cells):
        if label(cell) not in ("call", "put", "c", "p"):
            raise column.fail(index, "write call or put")
    return [1.0 if label(cell).startswith("c") else -1.0 for cell in column.cells]


def _refuse_duplicates(terms: Sequence[BondOption], cells: Column) -> None:
    seen: dict[str, int] = {}
    for index, term in enumerate(terms):
        if (first := seen.setdefault(" ".join(map(str, term)), index)) != index:
            raise cells.fail(index, SKIP_CURE, f"a duplicate of the quote in {cells.place(first)}")


def _black(bonds: BondOptions) -> Strips:
    return Strips.of(bonds.forward, bonds.strike, bonds.options.expiry, bonds.discount)


def _name(term: BondOption) -> str:
    return f"{term.expiry} into the {term.maturity} bond"


def _quotes(
    curves: Curves,
    terms: Sequence[BondOption],
    bonds: BondOptions,
    time_values: Floats,
    weights: Floats,
    reading: tuple[Echo, ...],
    more: Mapping[str, Sequence[Cell]],
) -> OptionQuotes:
    options = bonds.as_swaptions()
    assert options.strips is not None

    def columns() -> Mapping[str, Sequence[Cell]]:
        return {
            "expiry": [str(term.expiry) for term in terms],
            "maturity": [str(term.maturity) for term in terms],
            "coupon": bonds.coupon.tolist(),
            "strike": (bonds.strike - bonds.accrued).tolist(),
            "forward": (bonds.forward - bonds.accrued).tolist(),
            **more,
            "price vol": _black(bonds).implied(time_values, _BLACK).tolist(),
        }

    return OptionQuotes(
        "bond options", options, options.strips, curves, time_values, _black(bonds).intrinsic(bonds.side),
        options.strips.implied(time_values), weights, None, columns, lambda index: _name(terms[index]), reading,
    )  # fmt: skip


def place_bond_quotes(table: BondTable, curves: Curves, settings: Settings) -> OptionQuotes:
    bonds = build_bond_options(curves, table.terms, settings[FREQUENCY] or 2)
    black = _black(bonds)
    intrinsic = black.intrinsic(bonds.side)
    time_values = table.values - intrinsic if table.are_prices else black.time_values(table.values, _BLACK)
    if (worthless := (time_values <= 0) | (bonds.options.expiry <= 0)).any():
        at = int(np.argmax(worthless))
        raise table.cells.fail(
            at, SKIP_CURE, f"which leaves the option no value beyond its intrinsic {intrinsic[at]:.6g}"
        )
    quotes = _quotes(curves, table.terms, bonds, time_values, table.weights, table.reading, {})
    if not quotes.normal_vols.max() < 0.5:
        at = int(np.argmin(quotes.normal_vols < 0.5))
        raise table.cells.fail(
            at, "check it and its units: prices are per unit notional", "which is no plausible quote"
        )
    return quotes


def names_callable_bond(settings: Settings) -> bool:
    return any(setting in settings for setting in (EXERCISES, BOND_MATURITY, COUPON, BOND_STRIKE))


def _callable_bond(curves: Curves, settings: Settings) -> list[BondOption]:
    exercises, maturity, coupon = settings[EXERCISES], settings[BOND_MATURITY], settings[COUPON]
    if not exercises or maturity is None or coupon is None:
        missing = "exercises" if not exercises else "bond maturity" if maturity is None else "coupon"
        raise InputError(
            f"settings describe a callable bond without {missing}: give all of exercises=3Y, 4Y; bond maturity=8Y; "
            "coupon=5%, or none"
        )
    strikes, side = settings[BOND_STRIKE], bond_side(settings)
    if len(strikes) not in (1, len(exercises)):
        raise InputError(
            f"settings give {len(strikes)} bond strikes for {len(exercises)} exercises: give one, or one each"
        )
    terms = [BondOption(each, maturity, coupon, strikes[k % len(strikes)], side) for k, each in enumerate(exercises)]
    return exercise_schedule(curves.conventions, terms, "the setting exercises")


def _yields_and_durations(bonds: BondOptions, frequency: int) -> tuple[Floats, Floats]:
    """Each forward bond's yield, compounded as often as it pays, and its modified duration."""
    options, firsts = bonds.options, bonds.options.offsets[:-1]
    counts = np.diff(options.offsets)
    flows, lives = options.amounts * np.repeat(bonds.side, counts), options.times - np.repeat(options.expiry, counts)
    flows[firsts] = 0.0
    rates = np.zeros(len(firsts))
    for _ in range(30):  # Newton's method on the price's logarithm, which is convex in the continuous yield
        values = flows * np.exp(-np.repeat(rates, counts) * lives)
        prices = np.add.reduceat(values, firsts)
        durations = np.add.reduceat(values * lives, firsts) / prices
        rates += (steps := np.log(prices / bonds.forward) / durations)
        if np.abs(steps).max() < 1e-13:
            break
    return frequency * np.expm1(rates / frequency), durations * np.exp(-rates / frequency)


def callable_bond_quotes(table: OptionTable, curves: Curves, settings: Settings) -> OptionQuotes:
    """The European options that match each exercise of the bond in the settings, priced from swaptions."""
    terms, frequency = _callable_bond(curves, settings), settings[FREQUENCY] or 2
    matrix = SwaptionMatrix(table, curves.conventions, EXERCISES.name)
    bermudan = build_bond_options(curves, terms, frequency)
    if not (terms := terms[int(bermudan.options.expiry[0] <= 0) :]):  # an exercise today says nothing of volatility
        raise InputError("the setting exercises has no date after today: add one")
    bonds = build_bond_options(curves, terms, frequency)
    expiry = bonds.options.expiry
    swaption_vols, warnings = matrix.vols(expiry, bonds.options.end - expiry, lambda index: _name(terms[index]))
    yields, durations = _yields_and_durations(bonds, frequency)
    levels = yields + matrix.quoting.shift if matrix.quoting.lognormal else np.ones(len(terms))
    if levels.min() <= 0:
        raise InputError(
            f"{_name(terms[int(np.argmin(levels))])} has a forward yield of {yields.min():.3%}, where a lognormal "
            "volatility has no meaning: use normal vols, or a larger shift"
        )
    time_values = _black(bonds).time_values(swaption_vols * levels * durations, _BLACK)
    if not time_values.min() > 0:
        raise InputError(
            f"{_name(terms[int(np.argmin(time_values))])} is too far from the money to have a time value: "
            "check coupon and bond strike"
        )
    first = terms[0]
    about = f"{first.coupon:.4%} to {first.maturity}, {frequency} coupons a year, {len(terms)} European options derived"
    reading = (*table.reading, Echo("bond option", "call" if first.side > 0 else "put", about))
    more = {"swaption vol": swaption_vols.tolist()}
    quotes = _quotes(curves, terms, bonds, time_values, np.ones(len(terms)), reading, more)
    return replace(quotes, warnings=warnings, bermudan=bermudan.options)
