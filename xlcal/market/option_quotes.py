"""Option quotes placed on a curve: the instruments to price, and what the market says that they are worth."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlcal.arrays import Floats
from xlcal.cells.columns import SKIP_CURE
from xlcal.cells.grid import Cell
from xlcal.cells.table import Echo
from xlcal.errors import InputError
from xlcal.market.black import NORMAL, Quoting, Strips
from xlcal.market.curve import Curves
from xlcal.market.instruments import Caplets, CashFlowOptions, build_caps, build_swaptions
from xlcal.market.option_table import OptionTable


@dataclass(frozen=True)
class OptionQuotes:
    """A model values `instruments`, one time value for each leg of `strips`; a strip's total is a quote's."""

    kind: str
    instruments: Caplets | CashFlowOptions
    strips: Strips
    curves: Curves
    time_values: Floats
    intrinsic: Floats
    normal_vols: Floats
    weights: Floats
    quoting: Quoting | None  # None if the quotes are prices
    terms: Callable[[], Mapping[str, Sequence[Cell]]]  # the fit report's first columns
    name: Callable[[int], str]  # a quote's short name, such as 5Y x 10Y
    reading: tuple[Echo, ...] = field(default=())
    warnings: tuple[str, ...] = ()  # about how they were derived
    bermudan: CashFlowOptions | None = None  # the callable bond's option, if they were derived from one

    @property
    def prices(self) -> Floats:
        return self.time_values + self.intrinsic


def require_lognormal(strips: Strips, quoting: Quoting, name: Callable[[int], str]) -> None:
    """A lognormal volatility means nothing unless the shifted forward and strike are positive."""
    for what, rates in (("forward", strips.forward), ("strike", strips.strike)):
        if quoting.lognormal and rates.min() + quoting.shift <= 0:
            leg = int(np.argmax(rates + quoting.shift <= 0))
            quote = name(int(np.searchsorted(strips.offsets, leg, side="right")) - 1)
            sign = "negative" if rates[leg] < 0 else "zero"
            raise InputError(
                f"{quote} has a {sign} {what} of {rates[leg]:.3%}, where a lognormal volatility has no meaning: "
                f"use normal vols, or shifted ones with a shift above {-rates.min():.3%}"
            )


def place_quotes(table: OptionTable, curves: Curves) -> OptionQuotes:
    def build(strikes: Floats) -> tuple[Caplets | CashFlowOptions, Strips]:
        built: Caplets | CashFlowOptions
        if table.expiries is None:
            built = build_caps(curves, table.tenors, strikes)
        else:
            built = build_swaptions(curves, table.expiries, table.tenors, strikes)
        assert built.strips is not None
        return built, built.strips

    instruments, strips = build(table.strikes)
    if table.strike_offsets is not None:
        instruments, strips = build(strips.strike[strips.offsets[:-1]] + table.strike_offsets)
    strikes = strips.strike[strips.offsets[:-1]]

    def name(index: int) -> str:
        term = f"{table.expiries[index]} x {table.tenors[index]}" if table.expiries else str(table.tenors[index])
        return (
            term
            if np.isnan(table.strikes[index]) and table.strike_offsets is None
            else f"{term} at {strikes[index]:.3%}"
        )

    def terms() -> Mapping[str, Sequence[Cell]]:
        tenors = {"tenor": [str(tenor) for tenor in table.tenors]}
        if table.expiries is not None:
            return {"expiry": [str(expiry) for expiry in table.expiries], **tenors, "strike": strikes.tolist()}
        return {
            **tenors,
            "years": [curves.conventions.time(tenor) for tenor in table.tenors],
            "strike": strikes.tolist(),
        }

    intrinsic = strips.intrinsic(table.sides)
    time_values: Floats
    if table.quoting is None:
        time_values = table.values - intrinsic
    else:
        require_lognormal(strips, table.quoting, lambda index: f"{table.cells.place(index)} ({name(index)})")
        time_values = strips.time_values(table.values, table.quoting)
    if not time_values.min() > 0:
        at = int(np.argmin(time_values > 0))
        problem = f"which leaves the option no value beyond its intrinsic {intrinsic[at]:.6g}"
        raise table.cells.fail(at, SKIP_CURE, problem)
    vols = table.values if table.quoting == NORMAL else strips.implied(time_values)
    if not vols.max() < 0.5:
        raise table.cells.fail(int(np.argmin(vols < 0.5)), "check it and its units", "which is no plausible quote")
    return OptionQuotes(
        table.kind, instruments, strips, curves, time_values, intrinsic, vols, table.weights, table.quoting,
        terms, name, table.reading,
    )  # fmt: skip
