"""Options on a curve, as the flat arrays that models price.

There are two kinds. `Caplets` are options on one period's rate. `CashFlowOptions` are options to receive a list of
cash flows, which covers swaptions and bond options, European and Bermudan alike. On a dual curve the spread between
the forward and the discount curve is deterministic.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlcal import limits
from xlcal.arrays import Floats, Ints, offsets_of
from xlcal.cells.tenors import Tenor
from xlcal.errors import InputError
from xlcal.market.black import Strips
from xlcal.market.bootstrap import SwapArrays
from xlcal.market.conventions import Conventions, Periods, Swap, cap_periods_of, swap_of
from xlcal.market.curve import Curve, Curves


@dataclass(frozen=True)
class Caplets:
    """Caplet i covers period `period[i]` at `strike[i]`; caps share periods, so a model works on each once.

    It pays accrual × (rate − strike)⁺ at the period's end. With `overnight`, the rate compounds over the period.
    """

    periods: Periods
    forward: Floats  # by period
    discount: Floats  # by period, to its end
    period: Ints
    strike: Floats
    overnight: bool
    strips: Strips  # one for each cap

    @property
    def end(self) -> float:
        return float(self.periods.end.max())


@dataclass(frozen=True)
class CashFlowOptions:
    """Option k is the right, at `expiry[k]`, to receive the amounts from `offsets[k]` up to `offsets[k + 1]`.

    Times rise within an option and are never before its expiry. The price to be paid is one of the amounts, so a put
    is a call with the signs turned. Signs may alternate on a dual curve.
    """

    expiry: Floats
    offsets: Ints
    times: Floats
    amounts: Floats
    discounts: Floats  # today's discount factors at `times`
    # A strip each, for swaptions and for bond options quoted as swaptions; and the fixed accrual at each of `times`.
    strips: Strips | None = None
    accruals: Floats | None = None

    @property
    def end(self) -> float:
        return float(self.times.max())

    def forward_values(self) -> Floats:
        """Today's value of each option's cash flows."""
        return np.add.reduceat(self.amounts * self.discounts, self.offsets[:-1])

    @classmethod
    def of(cls, options: Sequence[tuple[float, Floats, Floats]], curve: Curve) -> CashFlowOptions:
        """From (expiry, times, amounts) for each option."""
        expiries, times, amounts = zip(*options, strict=True)
        flat = np.concatenate(times).astype(float)
        offsets = offsets_of([len(each) for each in times])
        return cls(
            np.array(expiries, dtype=float), offsets, flat, np.concatenate(amounts).astype(float), curve.discount(flat)
        )


@lru_cache(maxsize=64)
def _cap_layout(conventions: Conventions, tenors: tuple[Tenor, ...]) -> tuple[Periods, Ints, Ints]:
    each = [cap_periods_of(conventions, tenor) for tenor in tenors]
    for tenor, periods in zip(tenors, each, strict=True):
        if not len(periods.end):
            raise InputError(f"a {tenor} cap has no caplet after its first period: give a longer maturity")
    offsets = offsets_of([len(periods.end) for periods in each])
    limits.require_within("the number of caplets", offsets[-1], limits.CASH_FLOWS, "use fewer caps")
    distinct, period = np.unique(np.concatenate([np.array(periods).T for periods in each]), axis=0, return_inverse=True)
    return Periods(*np.ascontiguousarray(distinct.T)), period.ravel(), offsets


def build_caps(curves: Curves, tenors: Sequence[Tenor], strikes: Floats) -> Caplets:
    """The caplets of spot-starting caps. A strike of NaN is at the money: the swap rate over the cap's caplets."""
    periods, period, offsets = _cap_layout(curves.conventions, tuple(tenors))
    return build_caplets(curves, periods, period, offsets, strikes)


def build_caplets(curves: Curves, periods: Periods, period: Ints, offsets: Ints, strikes: Floats) -> Caplets:
    """Strips of the given periods: strip q holds `period[offsets[q]:offsets[q + 1]]`, struck at `strikes[q]`."""
    at_end = curves.forward.log_discount(periods.end)
    forward = np.expm1(curves.forward.log_discount(periods.start) - at_end) / periods.accrual
    discount = curves.discount.discount(periods.end) if curves.dual else np.exp(at_end)
    annuities, forwards = (periods.accrual * discount)[period], forward[period]
    money = np.add.reduceat(annuities * forwards, offsets[:-1]) / np.add.reduceat(annuities, offsets[:-1])
    strike = np.repeat(np.where(np.isnan(strikes), money, strikes), offsets[1:] - offsets[:-1])
    overnight = curves.conventions.overnight
    # A compounded rate's volatility fades linearly over its period, which adds a third of it to the time.
    time = periods.fixing + (periods.end - periods.start) / 3 if overnight else periods.fixing
    strips = Strips.of(forwards, strike, time[period], annuities, offsets)
    return Caplets(periods, forward, discount, period, strike, overnight, strips)


class _SwaptionLayout(NamedTuple):
    swaps: SwapArrays
    expiry: Floats
    offsets: Ints
    time_index: Ints  # of each cash flow, into swaps.times
    accruals: Floats
    period_start: Ints  # the cash flows at which each floating period starts and ends
    period_end: Ints


def _layout(swaps: Sequence[Swap], dual: bool) -> _SwaptionLayout:
    if not dual:  # on one curve the floating leg is worth 1 at its start less 1 at its end
        swaps = [swap._replace(floating_times=swap.floating_times[[0, -1]]) for swap in swaps]
    arrays = SwapArrays.of(swaps)
    count, width = len(swaps), len(arrays.times)
    fixed = np.repeat(np.arange(count), np.diff(arrays.fixed_offsets)) * width + arrays.fixed
    floating = np.repeat(np.arange(count), np.diff(arrays.floating_offsets)) * width + arrays.floating
    flows = np.union1d(fixed, floating)
    accruals = np.zeros(len(flows))
    accruals[np.searchsorted(flows, fixed)] = arrays.accruals
    floating = np.searchsorted(flows, floating)
    starts, ends = (
        np.delete(floating, arrays.floating_offsets[1:] - 1),
        np.delete(floating, arrays.floating_offsets[:-1]),
    )
    expiry = np.array([swap.expiry for swap in swaps]).round(12)
    return _SwaptionLayout(
        arrays, expiry, np.searchsorted(flows, np.arange(count + 1) * width), flows % width, accruals, starts, ends
    )


@lru_cache(maxsize=32)
def _european_layout(conventions: Conventions, terms: tuple[tuple[Tenor, Tenor], ...], dual: bool) -> _SwaptionLayout:
    return _layout([_checked(swap_of(conventions, tenor, expiry), expiry, tenor) for expiry, tenor in terms], dual)


@lru_cache(maxsize=256)
def _bermudan_layout(conventions: Conventions, expiry: Tenor, tenor: Tenor, dual: bool) -> _SwaptionLayout:
    _checked(swap_of(conventions, tenor, expiry), expiry, tenor)
    return _layout(conventions.coterminal_swaps(tenor, expiry), dual)


def _checked(swap: Swap, expiry: Tenor, tenor: Tenor) -> Swap:
    if swap.end <= swap.start + 1e-9:
        raise InputError(
            f"the swap of the {expiry} x {tenor} swaption does not end after it starts: give a longer tenor"
        )
    return swap


def _swaptions(curves: Curves, layout: _SwaptionLayout, strikes: Floats, sides: Floats | None) -> CashFlowOptions:
    forward, annuity = layout.swaps.par_rates(curves.discount, curves.forward)
    strikes = np.where(np.isnan(strikes), forward, strikes)
    if sides is None:
        sides = np.where(strikes >= forward, 1.0, -1.0)
    counts = layout.offsets[1:] - layout.offsets[:-1]
    log_discounts = curves.discount.log_discount(layout.swaps.times)[layout.time_index]
    amounts = -np.repeat(strikes, counts) * layout.accruals
    amounts[layout.period_end] -= 1.0
    if curves.dual:
        spread = curves.forward.log_discount(layout.swaps.times)[layout.time_index] - log_discounts
        amounts[layout.period_start] += np.exp(spread[layout.period_start] - spread[layout.period_end])
    else:
        amounts[layout.period_start] += 1.0
    strips = Strips.of(forward, strikes, layout.expiry, annuity)
    times = layout.swaps.times[layout.time_index]
    amounts *= np.repeat(sides, counts)
    return CashFlowOptions(
        layout.expiry, layout.offsets, times, amounts, np.exp(log_discounts), strips, layout.accruals
    )


def build_swaptions(
    curves: Curves, expiries: Sequence[Tenor], tenors: Sequence[Tenor], strikes: Floats, sides: Floats | None = None
) -> CashFlowOptions:
    """European swaptions. A strike of NaN is at the money.

    `sides` is 1 for a payer and -1 for a receiver; without it each is the out-of-the-money one, whose price is the
    time value of both.
    """
    layout = _european_layout(curves.conventions, tuple(zip(expiries, tenors, strict=True)), curves.dual)
    return _swaptions(curves, layout, strikes, sides)


def build_bermudan(curves: Curves, expiry: Tenor, tenor: Tenor, strike: float, side: float) -> CashFlowOptions:
    """The choices of a Bermudan swaption, in time order; its holder may take one. NaN is the first swap's par rate."""
    layout = _bermudan_layout(curves.conventions, expiry, tenor, curves.dual)
    if np.isnan(strike):
        strike = layout.swaps.par_rates(curves.discount, curves.forward)[0][0]
    count = len(layout.expiry)
    return _swaptions(curves, layout, np.full(count, strike), np.full(count, side))
