"""Strip caps into caplets.

The caps of one strike form a series, as do those at the money. Along a series, the caplets that a cap adds to the
one before share one volatility, which is solved so that the cap reprices. Nothing is interpolated, and time values
are carried rather than prices, so far strikes keep their digits.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcal.arrays import Bools, Floats, Ints
from xlcal.cells.settings import choice
from xlcal.errors import InputError
from xlcal.market.black import NORMAL, Quoting, Strips
from xlcal.market.instruments import Caplets
from xlcal.market.option_quotes import OptionQuotes, require_lognormal
from xlcal.market.option_table import OptionTable

UNSTRIPPABLE = choice(
    "unstrippable", ("error", "skip"), "A cap that no caplet volatility reprices: stop at it, or name it and go on."
)
_LARGEST_NORMAL_VOL = 0.5


@dataclass(frozen=True)
class StrippedCaplets:
    """One entry for each caplet of each series, series by series and in time order within one."""

    caps: OptionQuotes
    quoting: Quoting
    series: Floats  # the strike, or the offset from the money; NaN at the money
    period: Ints  # into the caps' periods
    cap: Ints  # the quote that set the volatility, and whose strike the caplet has
    vols: Floats
    strips: Strips
    skipped: Mapping[int, str]  # the quotes that admit no solution, and why

    @property
    def at_the_money(self) -> Bools:
        return np.isnan(self.series)

    @property
    def times(self) -> Floats:
        """How long each volatility acts."""
        return self.strips.legs[2] ** 2

    @property
    def time_values(self) -> Floats:
        return self.strips.time_values(self.vols, self.quoting)


def series_of(table: OptionTable) -> Floats:
    """What the caps of one series have in common: a strike or an offset. NaN is at the money."""
    if table.strike_offsets is None:
        return table.strikes.round(12)
    return np.where(table.strike_offsets == 0, np.nan, table.strike_offsets.round(12))


def strip_caps(table: OptionTable, caps: OptionQuotes, quoting: Quoting | None = None) -> StrippedCaplets:
    """Caplet volatilities of the quotes' own type, or of `quoting`. Caps of weight 0 are left out."""
    if not isinstance(caps.instruments, Caplets):
        raise InputError(f"{table.cells.grid.name} holds swaptions, which have no caplets: give caps")
    quoting = quoting or caps.quoting or NORMAL
    require_lognormal(caps.strips, quoting, lambda index: f"{table.cells.place(index)} ({caps.name(index)})")
    series = series_of(table)
    keys = np.nan_to_num(series, nan=-np.inf)
    skipped: dict[int, str] = {}
    parts = [
        _strip_series(table, caps, np.flatnonzero((keys == key) & (caps.weights > 0)), quoting, skipped)
        for key in np.unique(keys[caps.weights > 0])
    ]
    leg, cap, vols = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not len(leg):
        raise InputError(next(iter(skipped.values())))
    legs = np.ascontiguousarray(caps.strips.legs[:, leg])
    legs[1] = caps.strips.strike[caps.strips.offsets[cap]]
    strips = Strips(legs, np.arange(len(leg) + 1))
    return StrippedCaplets(caps, quoting, series[cap], caps.instruments.period[leg], cap, vols, strips, skipped)


def _strip_series(
    table: OptionTable, caps: OptionQuotes, quotes: Ints, quoting: Quoting, skipped: dict[int, str]
) -> tuple[Ints, Ints, Floats]:
    """For each caplet of the longest cap that has any life left: its leg, the cap that set it, its volatility."""
    offsets, all_legs = caps.strips.offsets, caps.strips.legs
    quotes = quotes[np.argsort(np.diff(offsets)[quotes], kind="stable")]
    # Every cap starts at spot, so its k-th caplet fixes when any other's does.
    vols, setters = np.empty(0), np.empty(0, dtype=np.int64)
    for quote in quotes.tolist():
        legs, known = all_legs[:, offsets[quote] : offsets[quote + 1]], len(vols)
        added = legs.shape[1] - known
        if not added:
            problem = f"but the {caps.name(quote)} cap adds no caplet to that in {table.cells.place(int(setters[-1]))}"
            raise table.cells.fail(quote, "keep one of the two", problem)
        earlier = Strips(np.ascontiguousarray(legs[:, :known]), np.arange(known + 1)).time_values(vols, quoting).sum()
        left = caps.time_values[quote] - earlier
        new = Strips(np.ascontiguousarray(legs[:, known:]), np.array([0, added]))
        vol = float(new.implied(np.array([left]), quoting)[0])
        if not 0 < vol < (np.inf if quoting.lognormal else _LARGEST_NORMAL_VOL):
            problem = _why_not(caps, quote, setters, left > 0)
            if table.cells.settings[UNSTRIPPABLE] == "error":
                raise table.cells.fail(quote, "fix it, leave it blank, or set unstrippable=skip", problem)
            skipped[quote] = str(table.cells.fail(quote, "it was skipped; fix it or leave it blank", problem))
            continue
        vols, setters = np.append(vols, np.full(added, vol)), np.append(setters, np.full(added, quote))
    leg = offsets[setters[-1:]] + np.arange(len(vols))
    alive = all_legs[2, leg] > 0
    return leg[alive], setters[alive], vols[alive]


def _why_not(caps: OptionQuotes, quote: int, setters: Ints, too_high: bool) -> str:
    after = f" after {caps.name(int(setters[-1]))}" if len(setters) else ""
    reason = "no volatility is high enough" if too_high else "the earlier caplets alone are worth more"
    return f"so the cap {caps.name(quote)} cannot be stripped{after} ({reason})"
