"""Hull-White's own examples, and the block that shows a piecewise sigma."""

from xlcal.catalog import samples
from xlcal.catalog.views import PERCENT, Chart, Example, report_view

# Options that all end together say little about mean reversion, so a desk sets it.
_FIXED_A = (("parameter", "min", "max"), ("a", 0.03, 0.03))
EXAMPLES = {
    "co-terminal": Example(
        samples.ABOUT,
        samples.SWAPTIONS.market,
        samples.CURVE,
        {"vol": "normal", "coterminal": "10Y", "sigma shape": "piecewise"},
        _FIXED_A,
    ),
    "callable bond": Example(
        samples.ABOUT,
        samples.SWAPTIONS.market,
        samples.CURVE,
        {"vol": "normal", "exercises": "3Y, 4Y, 5Y, 6Y, 7Y", "bond maturity": "8Y", "coupon": "4%"},
        _FIXED_A,
    ),
}
SIGMA_VIEW = report_view(
    "Sigma",
    "sigma",
    Chart("Volatility of the short rate", "years", ("sigma",), x_title="Years"),
    formats={"years": "0.00", "sigma": PERCENT},
)
