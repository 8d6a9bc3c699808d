"""A smile's quotes as options on forward rates, from a smile table or from stripped caps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xlcal.arrays import Floats, Ints
from xlcal.cells.columns import SKIP_CURE, Column
from xlcal.cells.table import Echo
from xlcal.cells.tenors import Tenor
from xlcal.market.black import NORMAL, Quoting, Strips
from xlcal.market.caplet_stripping import STRIPPING, StrippedCaplets
from xlcal.market.conventions import Conventions, Periods, cap_periods_of
from xlcal.market.curve import Curves
from xlcal.market.instruments import Caplets, build_caplets, build_swaptions
from xlcal.market.option_quotes import require_lognormal
from xlcal.market.option_table import OptionTable
from xlcal.market.smile_table import SmileTable, with_shared_forwards


@dataclass(frozen=True)
class SmileQuotes:
    """Each quote is a strip of one. The quotes of one expiry share their forward."""

    expiries: Floats  # how long each volatility acts
    strips: Strips
    time_values: Floats
    sides: Floats
    normal_vols: Floats
    weights: Floats
    quoting: Quoting | None  # None if the quotes are prices
    cells: Column  # where each came from
    tenor: Tenor | None = None  # of the swap, if they are swaptions
    reading: tuple[Echo, ...] = ()
    curves: Curves | None = None  # if any were used
    end: float = 0.0  # how far they were used
    warnings: tuple[str, ...] = ()

    @property
    def intrinsic(self) -> Floats:
        return self.strips.intrinsic(self.sides)

    @property
    def prices(self) -> Floats:
        return self.time_values + self.intrinsic

    def name(self, index: int) -> str:
        return f"{self.expiries[index]:.4g}Y at {self.strips.strike[index]:.3%}"

    def place(self, index: int) -> str:
        return f"{self.cells.place(index)} ({self.name(index)})"

    def take(self, indices: Ints) -> SmileQuotes:
        return replace(
            self,
            expiries=self.expiries[indices],
            strips=Strips(np.ascontiguousarray(self.strips.legs[:, indices]), np.arange(len(indices) + 1)),
            time_values=self.time_values[indices],
            sides=self.sides[indices],
            normal_vols=self.normal_vols[indices],
            weights=self.weights[indices],
            cells=self.cells.take(indices.tolist()),
        )

    def by_expiry(self) -> list[SmileQuotes]:
        """The quotes that have weight, earliest expiry first."""
        used = self.weights > 0
        return [self.take(np.flatnonzero(used & (self.expiries == time))) for time in np.unique(self.expiries[used])]

    def at_the_money_vol(self) -> float:
        """Of one expiry: its normal volatility, linear between strikes and flat beyond them."""
        order = np.argsort(self.strips.strike, kind="stable")
        return float(np.interp(self.strips.forward[0], self.strips.strike[order], self.normal_vols[order]))


def place_smile(table: SmileTable, conventions: Conventions, curves: Curves | None) -> SmileQuotes:
    """The curve, if there is one, supplies what the table lacks: forwards, and the annuities of prices."""
    times = np.array([conventions.time(expiry) for expiry in table.expiries]).round(12)
    if not times.min() > 0:
        raise table.cells.fail(int(np.argmin(times)), SKIP_CURE, "but its option expires today")
    table = with_shared_forwards(table, times)
    forwards, annuities, used, end = table.forwards, table.annuities, None, 0.0
    missing, basis = np.isnan(forwards), "from the table"
    if curves is None and missing.any():
        problem = "but its expiry has no forward"
        raise table.cells.fail(int(np.argmax(missing)), "add a forward column, or give the curve", problem)
    if curves is not None and (missing.any() or annuities is None):
        used = curves
        on_curve, end = _on_curve(table, used)
        forwards = np.where(missing, on_curve.forward, forwards)
        if annuities is None:
            annuities, basis = on_curve.annuity, "from the curve"
        if table.quoting is None:  # a compounded rate's price covers its period too
            times = (on_curve.legs[2] ** 2).round(12)
    if annuities is None:
        annuities, basis = np.ones(len(times)), "none"
    strikes = forwards + table.strikes if table.relative else np.where(np.isnan(table.strikes), forwards, table.strikes)
    strips = Strips.of(forwards, strikes, times, annuities)
    reading = (
        *table.reading,
        Echo("annuities", basis, "prices are undiscounted, per unit accrual" * (basis == "none")),
    )
    quotes = SmileQuotes(
        times, strips, table.values, table.sides, table.values, table.weights, table.quoting, table.cells, table.tenor,
        reading, used, end,
    )  # fmt: skip
    return _valued(quotes, table.values)


def _on_curve(table: SmileTable, curves: Curves) -> tuple[Strips, float]:
    count, conventions = len(table.expiries), curves.conventions
    at_the_money = np.full(count, np.nan)
    if table.tenor is not None:
        swaptions = build_swaptions(curves, table.expiries, [table.tenor] * count, at_the_money)
        assert swaptions.strips is not None
        return swaptions.strips, swaptions.end
    periods = {expiry: _caplet_period(conventions, expiry) for expiry in dict.fromkeys(table.expiries)}
    each = Periods(*np.array([periods[expiry] for expiry in table.expiries]).T.copy())
    caplets = build_caplets(curves, each, np.arange(count), np.arange(count + 1), at_the_money)
    return caplets.strips, caplets.end


def _caplet_period(conventions: Conventions, expiry: Tenor) -> list[float]:
    """Its fixing, start, end and accrual: those that a cap gives it, if it is on a cap's schedule."""
    months = 12 // conventions.caplet_frequency
    if expiry.months and not expiry.months % months:
        return [float(each[-1]) for each in cap_periods_of(conventions, Tenor(float(expiry.months + months), "M"))]
    period = conventions.forward_period(expiry, Tenor(float(months), "M"))
    return [conventions.time(expiry), period.start, period.end, float(period.fixed_accruals[0])]


def _valued(quotes: SmileQuotes, values: Floats) -> SmileQuotes:
    """With the time values and normal volatilities of the quoted values."""
    time_values: Floats
    if quotes.quoting is None:
        time_values = values - quotes.intrinsic
    else:
        require_lognormal(quotes.strips, quotes.quoting, quotes.place)
        time_values = quotes.strips.time_values(values, quotes.quoting)
    if not time_values.min() > 0:
        at = int(np.argmin(time_values > 0))
        problem = f"which leaves the option no value beyond its intrinsic {quotes.intrinsic[at]:.6g}"
        raise quotes.cells.fail(at, SKIP_CURE, problem)
    vols = values if quotes.quoting == NORMAL else quotes.strips.implied(time_values)
    if not vols.max() < 0.5:
        raise quotes.cells.fail(int(np.argmin(vols < 0.5)), "check it and its units", "which is no plausible quote")
    return replace(quotes, time_values=time_values, normal_vols=vols)


def stripped_smile(table: OptionTable, stripped: StrippedCaplets) -> SmileQuotes:
    """Every caplet as a quote, with the weight of the cap that set it.

    At-the-money caps are stripped as if there were no smile, so they are left out where other strikes show one.
    """
    caps = stripped.caps
    assert isinstance(caps.instruments, Caplets)
    periods, period = caps.instruments.periods, stripped.period
    wanted = stripped.at_the_money == stripped.at_the_money.all()
    # A cap that ends between two dates has a stub, which gives way to the whole period that fixes with it.
    _, fixing = np.unique(periods.fixing[period], return_inverse=True)
    longest = np.zeros(fixing.max() + 1)
    np.maximum.at(longest, fixing[wanted], periods.end[period[wanted]])
    kept = np.flatnonzero(wanted & (periods.end[period] == longest[fixing]))
    note = f"stripping={table.cells.settings[STRIPPING]}" + "; at-the-money caps left out" * (not wanted.all())
    values = stripped.time_values
    quotes = SmileQuotes(
        stripped.times, stripped.strips, values, table.sides[stripped.cap],
        stripped.strips.implied(values) if stripped.quoting.lognormal else stripped.vols, caps.weights[stripped.cap],
        caps.quoting, table.cells.take(stripped.cap.tolist()), None,
        (*caps.reading, Echo("caplets", float(len(kept)), note)), caps.curves, caps.instruments.end,
        tuple(stripped.skipped.values()),
    )  # fmt: skip
    return quotes.take(kept[np.lexsort((stripped.strips.strike[kept], stripped.times[kept]))])
