"""Read a history table."""

import numpy as np

from xlcal.arrays import Floats
from xlcal.cells import settings as declare
from xlcal.cells.columns import DATE_ORDER, DECIMAL
from xlcal.cells.grid import Grid
from xlcal.cells.settings import Settings
from xlcal.cells.table import Echo, find_table, has_heading
from xlcal.cells.tenors import parse_tenor
from xlcal.cells.units import UNITS, read_rates
from xlcal.errors import InputError
from xlcal.market.dated_rows import DATE_LABELS
from xlcal.market.history import QUOTE, History

FROM = declare.date("from", "The first date of the window.", aliases=("start date",))
TO = declare.date("to", "The last date of the window.", aliases=("end date",))
TENORS = declare.several("tenors", (), "The tenors to use, such as 3M, 1Y, 10Y; by default all.", declare.one_tenor)
DAYS_A_YEAR = declare.number("days a year", 252.0, "Trading days in a year, for a daily history.", 1, 366,
                             aliases=("days per year",))  # fmt: skip
TIME_STEP = declare.number(
    "time step", None, "Years between rows, if not to be taken from the dates.", 1e-6, 10, ("dt",)
)
HISTORY_SETTINGS = (FROM, TO, TENORS, QUOTE, UNITS, DAYS_A_YEAR, TIME_STEP, DATE_ORDER, DECIMAL)


def time_steps(dates: np.ndarray, settings: Settings) -> tuple[Floats, str]:
    """Years between rows, and the rule that gave them."""
    days = np.diff(dates).astype(float)
    if (step := settings[TIME_STEP]) is not None:
        return np.full(len(days), step), "from the setting time step"
    if not len(days):
        return days, "one date"
    if days.min() >= 25:
        return np.round(days / 30.4375) / 12, "whole months"
    if np.median(days) > 4 or np.mean(np.is_busday(dates, weekmask="Sun")) > 0.05:
        return days / 365.25, "calendar days"
    weekdays = np.maximum(np.busday_count(dates[:-1], dates[1:]), 1).astype(float)
    if np.mean(weekdays == 1) >= 0.9:  # a regular series, whose short gaps are holidays
        weekdays[weekdays <= 4] = 1
    return weekdays / settings[DAYS_A_YEAR], f"trading days, {settings[DAYS_A_YEAR]:g} a year"


def read_history(grid: Grid, settings: Settings) -> History:
    table = find_table(grid, settings, lambda row: has_heading(row, DATE_LABELS), "date, 3M, 1Y, 10Y")
    dates = np.array(table.at(0).dates(), dtype="datetime64[D]")
    heads = [("", h) if parse_tenor(h) else tuple(str(h).split(" ", 1)) for h in table.header[1:]]
    columns = [
        c
        for c, (_, h) in enumerate(heads)
        if not settings[TENORS] or parse_tenor(h).years in [t.years for t in settings[TENORS]]
    ]
    scaled = read_rates(table.block([c + 1 for c in columns]), missing=True)
    rates = scaled.values.reshape(len(dates), -1)
    keep = (dates >= np.datetime64(settings[FROM] or "1800-01-01")) & (
        dates <= np.datetime64(settings[TO] or "2300-01-01")
    )
    keep &= ~np.isnan(rates).all(axis=1)
    if not keep.any():
        raise InputError(f"{grid.name} has no rates in the window: change from and to")
    dates, rates = dates[keep], rates[keep]
    used = np.flatnonzero(~np.isnan(rates).all(axis=0))
    rates, heads = rates[:, used], [heads[columns[c]] for c in used]
    steps, rule = time_steps(dates, settings)
    reading = (
        Echo("dates", float(len(dates))),
        Echo("missing values", float(np.isnan(rates).sum())),
        Echo("units", scaled.units, scaled.why),
        Echo("time step", float(np.median(steps)) if len(steps) else None, rule),
    )
    return History(
        dates,
        steps,
        tuple(parse_tenor(h) for _, h in heads),
        tuple(c for c, _ in heads),
        rates,
        settings[QUOTE],
        reading,
    )
