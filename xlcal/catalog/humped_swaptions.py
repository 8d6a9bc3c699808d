"""The humped model's pricer of swaptions and bond options."""

from xlcal.catalog.option_model import Pricer
from xlcal.errors import InputError
from xlcal.market.instruments import CashFlowOptions


def humped_option_pricer(options: CashFlowOptions) -> Pricer:
    """Points are (alpha, beta, a)."""
    raise InputError("model humped-hjm does not price swaptions")
