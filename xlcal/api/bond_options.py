"""Options on coupon bonds."""

import math

from xlcal.api.arguments import Pricing
from xlcal.cells.columns import Column
from xlcal.cells.grid import Source, as_grid
from xlcal.cells.settings import Settings
from xlcal.cells.units import read_rates
from xlcal.errors import InputError
from xlcal.market.bonds import (
    FREQUENCY,
    BondOption,
    bond_side,
    build_bond_options,
    exercise_schedule,
    read_bond_strikes,
)
from xlcal.market.curve_table import require_covered


def _filled(name: str, source: Source, settings: Settings, cure: str, most: float = 1) -> Column:
    """An argument's cells without the blank ones."""
    column = Column.whole(as_grid(name, source), settings)
    filled = [index for index, cell in enumerate(column.cells) if cell is not None]
    if not filled:
        raise InputError(f"{name} is blank: {cure}")
    if len(filled) > most:
        raise InputError(f"{name} has {len(filled)} values: {cure}")
    return column.take(filled)


def bond_option(
    model: Source,
    exercises: Source,
    maturity: Source,
    coupon: Source,
    strike: Source,
    curve: Source = None,
    settings: Source = None,
) -> float:
    """One price per unit notional; several exercises make it Bermudan. Tenors count from today.

    The strike is a clean price, or one for each exercise. ATM is the forward price at the first exercise.
    """
    pricing = Pricing.read(model, curve, settings)
    chosen, curves = pricing.settings, pricing.curves()
    expiries = _filled("exercises", exercises, chosen, "give one or more tenors or dates", math.inf).tenors()
    end = _filled("maturity", maturity, chosen, "give one tenor or date").tenors()[0]
    coupons = _filled("coupon", coupon, chosen, "give one annual rate, or 0 for a zero-coupon bond")
    rate = float(read_rates(coupons, "give an annual rate such as 5%", strikes=True).values[0])
    cure = "give one clean price, such as 1 for par, or one for each exercise"
    strikes = read_bond_strikes(_filled("strike", strike, chosen, cure, math.inf)).tolist()
    if len(strikes) not in (1, len(expiries)):
        raise InputError(f"strike has {len(strikes)} values against {len(expiries)} exercises: {cure}")
    side, frequency = bond_side(chosen), chosen[FREQUENCY] or 2
    terms = [BondOption(expiry, end, rate, strikes[k % len(strikes)], side) for k, expiry in enumerate(expiries)]
    terms = exercise_schedule(curves.conventions, terms, "exercises")
    if len(terms) > 1 and any(map(math.isnan, strikes)):
        first = build_bond_options(curves, terms[:1], frequency)
        money = float(first.forward[0] - first.accrued[0])
        terms = [term._replace(strike=money) if math.isnan(term.strike) else term for term in terms]
    options = build_bond_options(curves, terms, frequency).options
    require_covered(curves, options.end, chosen)
    if len(terms) > 1:
        price = pricing.model.bermudan_price(pricing.table, options, curves, chosen)
    else:
        price = pricing.model.european_prices(pricing.table, options, curves, chosen)[0]
    if not math.isfinite(price):
        raise InputError("model gives this bond option no finite price: check its parameters")
    return float(price)
