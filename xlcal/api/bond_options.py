"""Options on coupon bonds."""

from xlcal.cells.grid import Source
from xlcal.errors import InputError


def bond_option(
    model: Source,
    exercises: Source,
    maturity: Source,
    coupon: Source,
    strike: Source,
    curve: Source = None,
    settings: Source = None,
) -> float:
    """One price; several exercises make it Bermudan."""
    raise InputError("bond options are not available")
