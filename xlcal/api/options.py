"""Caps, floors, swaptions and smiles from a model table. Prices are per unit notional."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xlcal.api.arguments import Broadcast, Pricing
from xlcal.api.known_settings import EXERCISE, OUTPUT, SIDE
from xlcal.arrays import Floats
from xlcal.cells.grid import Source
from xlcal.errors import InputError
from xlcal.market.black import Quoting, Strips
from xlcal.market.curve_table import require_covered
from xlcal.market.instruments import build_bermudan, build_caps, build_swaptions
from xlcal.market.option_quotes import require_lognormal
from xlcal.market.option_table import SHIFT, read_strikes


def _output(pricing: Pricing, strips: Strips, time_values: Floats, side: float, place: Callable[[int], str]) -> Floats:
    output = pricing.settings[OUTPUT]
    if output == "price":
        return time_values + strips.intrinsic(side)
    # A Black model's own shift quotes its volatility back, unless the setting names another.
    shift = (
        pricing.settings[SHIFT]
        if SHIFT in pricing.settings or pricing.model.name != "black"
        else pricing.table.number("shift", 0.0)
    )
    quoting = Quoting(output == "lognormal vol", shift)
    require_lognormal(strips, quoting, place)
    if (time_values <= 0).any():
        raise InputError(
            f"{place(int(np.argmin(time_values)))} has no time value to imply a volatility from: use a nearer strike"
        )
    return strips.implied(time_values, quoting)


def _cap_or_floor(
    side: float, model: Source, maturities: Source, strikes: Source, curve: Source, settings: Source
) -> Any:
    pricing = Pricing.read(model, curve, settings)
    ranges, curves = Broadcast({"maturities": maturities, "strikes": strikes}, pricing.settings), pricing.curves()
    caplets = build_caps(curves, ranges.columns[0].tenors(), read_strikes(ranges.columns[1])[0])
    require_covered(curves, caplets.end, pricing.settings)
    time_values = caplets.strips.total(
        pricing.model.caplet_time_values(pricing.table, caplets, curves, pricing.settings)
    )
    return ranges.shaped(_output(pricing, caplets.strips, time_values, side, ranges.columns[0].place))


def cap(
    model: Source, maturities: Source, strikes: Source = None, curve: Source = None, settings: Source = None
) -> Any:
    """Cap prices, or flat volatilities by `output`. No strike means at the money."""
    return _cap_or_floor(1.0, model, maturities, strikes, curve, settings)


def floor(
    model: Source, maturities: Source, strikes: Source = None, curve: Source = None, settings: Source = None
) -> Any:
    """Floor prices, likewise."""
    return _cap_or_floor(-1.0, model, maturities, strikes, curve, settings)


def swaption(
    model: Source,
    expiries: Source,
    tenors: Source,
    strikes: Source = None,
    curve: Source = None,
    settings: Source = None,
) -> Any:
    """Swaption prices or volatilities, by `side`, `exercise` and `output`. No strike means at the money."""
    pricing = Pricing.read(model, curve, settings)
    chosen, curves = pricing.settings, pricing.curves()
    ranges = Broadcast({"expiries": expiries, "tenors": tenors, "strikes": strikes}, chosen, required=2)
    terms = ranges.columns[0].tenors(), ranges.columns[1].tenors(), read_strikes(ranges.columns[2])[0]
    if chosen[SIDE] in ("call", "put"):
        raise InputError(
            f"settings give side={chosen[SIDE]}, which is for bond options: use side=payer or side=receiver"
        )
    side = -1.0 if chosen[SIDE] == "receiver" else 1.0
    if chosen[EXERCISE] == "european":
        options = build_swaptions(curves, *terms)
        require_covered(curves, options.end, chosen)
        assert options.strips is not None
        time_values = pricing.model.european_prices(pricing.table, options, curves, chosen)
        return ranges.shaped(_output(pricing, options.strips, time_values, side, ranges.columns[0].place))
    if chosen[OUTPUT] != "price":
        raise InputError("a Bermudan has no flat volatility: use output=price, or exercise=european")
    prices = []
    for expiry, tenor, strike in zip(*terms, strict=True):
        options = build_bermudan(curves, expiry, tenor, float(strike), side)
        require_covered(curves, options.end, chosen)
        prices.append(pricing.model.bermudan_price(pricing.table, options, curves, chosen))
    return ranges.shaped(np.array(prices))


def smile(model: Source, expiries: Source, strikes: Source, settings: Source = None) -> Any:
    """Implied volatilities of a smile or surface model."""
    pricing = Pricing.read(model, None, settings)
    ranges = Broadcast({"expiries": expiries, "strikes": strikes}, pricing.settings, required=2)
    times = pricing.model.smile_times(pricing.table, ranges.columns[0].tenors(), pricing.settings)
    return ranges.shaped(pricing.model.smile(pricing.table, times, ranges.columns[1], pricing.settings))
