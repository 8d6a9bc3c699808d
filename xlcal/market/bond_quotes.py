"""European bond options as a market: one a row, quoted by price or by the lognormal volatility of the bond's price."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcal import limits
from xlcal.arrays import Floats
from xlcal.cells.columns import SKIP_CURE, Column
from xlcal.cells.grid import Cell, Grid
from xlcal.cells.settings import Settings
from xlcal.cells.table import Echo, Table, find_table, has_heading, labels
from xlcal.cells.units import read_rates, unit_in
from xlcal.errors import InputError
from xlcal.market.black import Quoting
from xlcal.market.bonds import (
    FREQUENCY,
    BondOption,
    BondOptions,
    bond_side,
    build_bond_options,
    read_bond_strikes,
)
from xlcal.market.curve import Curves
from xlcal.market.dated_rows import one_day, skipped_echo
from xlcal.market.option_quotes import OptionQuotes
from xlcal.market.option_table import CALL_OR_PUT, EXPIRY_LABELS, SIDE_LABELS, STRIKE_LABELS, read_quotes, read_weights

_COUPON, _MATURITY = labels("coupon", "coupon rate"), labels("maturity", "bond maturity", "maturity date")
_PRICE, _PRICE_VOL = labels("price", "premium", "option price"), labels("price vol", "price volatility")
_EXPECTED = "expiry, maturity, coupon, strike, price (or price vol)"
BLACK = Quoting(lognormal=True)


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
    return list(column.choices(CALL_OR_PUT, "write call or put").tolist())


def _refuse_duplicates(terms: Sequence[BondOption], cells: Column) -> None:
    cells.refuse_duplicates(" ".join(map(str, term)) for term in terms)


def bond_quotes(
    curves: Curves,
    terms: Sequence[BondOption],
    bonds: BondOptions,
    time_values: Floats,
    weights: Floats,
    reading: tuple[Echo, ...],
    more: Mapping[str, Sequence[Cell]],
) -> OptionQuotes:
    """`more` are further columns for the fit report."""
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
            "price vol": bonds.black().implied(time_values, BLACK).tolist(),
        }

    return OptionQuotes(
        "bond options", options, options.strips, curves, time_values, bonds.black().intrinsic(bonds.side),
        options.strips.implied(time_values), weights, None, columns, lambda index: terms[index].name, reading,
    )  # fmt: skip


def place_bond_quotes(table: BondTable, curves: Curves, settings: Settings) -> OptionQuotes:
    bonds = build_bond_options(curves, table.terms, settings[FREQUENCY] or 2)
    black = bonds.black()
    intrinsic = black.intrinsic(bonds.side)
    time_values = table.values - intrinsic if table.are_prices else black.time_values(table.values, BLACK)
    if (worthless := (time_values <= 0) | (bonds.options.expiry <= 0)).any():
        at = int(np.argmax(worthless))
        raise table.cells.fail(
            at, SKIP_CURE, f"which leaves the option no value beyond its intrinsic {intrinsic[at]:.6g}"
        )
    quotes = bond_quotes(curves, table.terms, bonds, time_values, table.weights, table.reading, {})
    if not quotes.normal_vols.max() < 0.5:
        at = int(np.argmin(quotes.normal_vols < 0.5))
        raise table.cells.fail(
            at, "check it and its units: prices are per unit notional", "which is no plausible quote"
        )
    return quotes
