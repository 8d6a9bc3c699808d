"""Conventions turn tenors into plain times, so that no formula needs to know of dates.

This module holds the textbook ones; `calendars` holds the real markets', and is loaded only when an index is set.
"""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlcal.arrays import Floats
from xlcal.cells import settings as declare
from xlcal.cells.grid import Cell
from xlcal.cells.settings import Settings
from xlcal.cells.table import Echo
from xlcal.cells.tenors import Tenor
from xlcal.errors import InputError
from xlcal.market.indices import INDICES

_FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


def payments_a_year(cell: Cell) -> int:
    value = _FREQUENCIES.get(str(cell).lower().replace("-", "")) or declare.plain_number(cell)
    if value not in (1, 2, 3, 4, 6, 12):
        raise ValueError("use 1, 2, 3, 4, 6 or 12 payments a year")
    return int(value)


DATE = declare.date("date", "The valuation date. Needed with an index, and to give maturities as dates.",
                    aliases=("valuation date", "as of"))  # fmt: skip
INDEX = declare.choice("index", ("none", *INDICES), "The market whose calendar, day counts and frequencies apply.",
                       {"€STR": "ESTR", "ESTER": "ESTR", "TONAR": "TONA", "EURIBOR1Y": "EURIBOR12M"})  # fmt: skip
FIXED_FREQUENCY: declare.Setting[int | None] = declare.Setting(
    "fixed frequency", None, "Fixed payments a year in swaps; by default 1, or the index's.", payments_a_year
)
CAPLET_FREQUENCY: declare.Setting[int | None] = declare.Setting(
    "caplet frequency", None, "Caplets a year; by default 4, or the index's.", payments_a_year
)
FIRST_CAPLET = declare.flag(
    "first caplet", None, "Whether a cap includes its first period; by default only on an overnight index."
)
CONVENTION_SETTINGS = (DATE, INDEX, FIXED_FREQUENCY, CAPLET_FREQUENCY, FIRST_CAPLET)

SPOT = Tenor(0.0, "M")
_SHORT_STARTS = {"ON": 0, "TN": 1, "SN": 2}


class Swap(NamedTuple):
    """A swap's times. Each leg's periods run from one time to the next and pay at their ends."""

    expiry: float  # when an option on it is exercised
    fixed_times: Floats  # the start, then each payment
    fixed_accruals: Floats
    floating_times: Floats

    @property
    def start(self) -> float:
        return float(self.fixed_times[0])

    @property
    def end(self) -> float:
        return float(self.fixed_times[-1])


class Periods(NamedTuple):
    """A cap's periods. An overnight rate compounds in arrears, so it stays uncertain until the period's end."""

    fixing: Floats
    start: Floats
    end: Floats
    accrual: Floats


@dataclass(frozen=True)
class Conventions:
    """Textbook year fractions: 3M is 0.25. A date is Act/365 from the valuation date."""

    date: dt.date | None = None
    fixed_frequency: int = 1
    caplet_frequency: int = 4
    first_caplet: bool = False
    overnight: bool = False
    index: str = "none"

    def time(self, tenor: Tenor) -> float:
        """Years from the valuation date."""
        if tenor.date is None:
            return tenor.years
        if self.date is None:
            raise InputError(f"the date {tenor} needs a valuation date: add the setting date, or give a tenor")
        if tenor.date < self.date:
            raise InputError(f"the date {tenor} is before the valuation date {self.date}: remove it or change date")
        return (tenor.date - self.date).days / 365

    def deposit(self, start: Tenor, end: Tenor) -> Swap:
        """One period of simple interest; a FRA if it starts after spot. Both tenors count from spot."""
        first = _SHORT_STARTS[end.unit] / 365 if end.unit in _SHORT_STARTS else self.time(start)
        times = np.array([first, first + 1 / 365 if end.unit in _SHORT_STARTS else self.time(end)])
        return Swap(first, times, np.diff(times), times)

    def forward_period(self, start: Tenor, length: Tenor) -> Swap:
        """One period of simple interest, `length` long."""
        times = self.time(start) + np.array([0.0, length.years])
        return Swap(float(times[0]), times, np.diff(times), times)

    def swap(self, tenor: Tenor, expiry: Tenor | None = None) -> Swap:
        """The swap that starts at spot, or on the exercise of an option with that expiry."""
        start = 0.0 if expiry is None else self.time(expiry)
        end = self.time(tenor) + (start if tenor.date is None else 0.0)
        fixed = backward_times(start, end, self.fixed_frequency)
        return Swap(start, fixed, np.diff(fixed), backward_times(start, end, self.caplet_frequency))

    def coterminal_swaps(self, tenor: Tenor, expiry: Tenor) -> list[Swap]:
        """What a Bermudan swaption can be exercised into: the rest of the swap from each fixed date."""
        return remainders(whole := self.swap(tenor, expiry), whole.fixed_times[:-1])

    def cap_periods(self, tenor: Tenor) -> Periods:
        end = self.time(tenor)
        count = max(math.ceil(end * self.caplet_frequency - 1e-6), 0)
        times = np.append(np.arange(count) / self.caplet_frequency, end)[0 if self.first_caplet else 1 :]
        return Periods(times[:-1], times[:-1], times[1:], np.diff(times))

    def echo(self) -> Echo:
        dated = f"; dates are Act/365 from {self.date}" if self.date else ""
        return Echo("conventions", "textbook", f"3M is 0.25 years; {self._frequencies()}{dated}")

    def _frequencies(self) -> str:
        first = "included" if self.first_caplet else "left out"
        return (
            f"{self.fixed_frequency} fixed and {self.caplet_frequency} floating payments a year; first caplet {first}"
        )


def backward_times(start: float, end: float, frequency: int) -> Floats:
    """The start, then regular payments back from the end, which leaves any short period first."""
    count = max(math.ceil((end - start) * frequency - 1e-6), 1)
    times = end - np.arange(count, -1, -1) / frequency
    times[0] = start
    return times


def remainders(swap: Swap, exercises: Floats) -> list[Swap]:
    """The swap from each of its fixed dates on, exercised at the matching time."""
    rests = []
    for index, exercise in enumerate(exercises):
        start = swap.fixed_times[index]
        floating = np.append(start, swap.floating_times[swap.floating_times > start + 1e-9])
        rests.append(Swap(float(exercise), swap.fixed_times[index:], swap.fixed_accruals[index:], floating))
    return rests


def read_conventions(settings: Settings, table_date: dt.date | None = None) -> Conventions:
    """`table_date`, from a quote table's date column, stands in for the setting."""
    date, index = settings[DATE] or table_date, settings[INDEX]
    return _conventions(date, index, settings[FIXED_FREQUENCY], settings[CAPLET_FREQUENCY], settings[FIRST_CAPLET])


@lru_cache(maxsize=64)
def _conventions(
    date: dt.date | None, index: str, fixed: int | None, floating: int | None, first: bool | None
) -> Conventions:
    if index == "none":
        return Conventions(date, fixed or 1, floating or 4, bool(first))
    if date is None:
        raise InputError(f"settings give index={index} but no date: add date=2024-03-19 (xlcal never reads the clock)")
    if not 1902 <= date.year <= 2120:
        raise InputError(f"settings give the date {date}, for which there is no calendar: give one from 1902 to 2120")
    from xlcal.market.calendars import MarketConventions

    market = INDICES[index]
    first = market.overnight if first is None else first
    return MarketConventions(
        date, fixed or market.fixed_frequency, floating or market.frequency, first, market.overnight, index
    )


# Schedules depend on tenors and conventions only, never on quotes, so a recalculation finds them ready.
@lru_cache(maxsize=4096)
def swap_of(conventions: Conventions, tenor: Tenor, expiry: Tenor | None = None) -> Swap:
    return conventions.swap(tenor, expiry)


@lru_cache(maxsize=1024)
def cap_periods_of(conventions: Conventions, tenor: Tenor) -> Periods:
    return conventions.cap_periods(tenor)
