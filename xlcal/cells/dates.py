"""Dates as Excel dates, serial numbers or text. Day and month order is decided for a whole column, never per cell."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlcal.cells.grid import Cell, quoted
from xlcal.errors import InputError

_EXCEL_EPOCH = dt.date(1899, 12, 30)
SERIALS = (10_000, 120_000)  # 1927 to 2228; smaller numbers are taken for something else
_MONTH_NAMES = (
    "jan januar january janvier janv",
    "feb februar february fevrier fevr",
    "mar march marz maerz mrz mars",
    "apr april avril avr",
    "may mai",
    "jun june juni juin",
    "jul july juli juillet juil",
    "aug august aout",
    "sep sept september septembre",
    "oct october okt oktober octobre",
    "nov november novembre",
    "dec december dez dezember decembre",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# The year before each Japanese era's first.
_ERAS = {"s": 1925, "h": 1988, "r": 2018, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERA_DATE = re.compile(r"(s|h|r|昭和|平成|令和)(\d{1,2})[./年](\d{1,2})[./月](\d{1,2})日?")
_ISO = re.compile(r"(\d{4})[-/.年](\d{1,2})[-/.月](\d{1,2})日?")
_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
_DAY_NAME = re.compile(r"(\d{1,2})(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d{2})")
_NAME_DAY = re.compile(r"([a-z]{3,9})[-/. ]*(\d{1,2})(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d{2})")
_MONTH_ONLY = re.compile(r"(\d{4})(?:-|m)(\d{2})|([a-z]{3,9})[- ](\d{4})")
_CLOCK = re.compile(r"[t ]+(@ )?\d{1,2}:\d{2}(:\d{2}(\.\d+)?)? ?(am|pm)? ?(z|utc|gmt|et|[+-]\d{2}:?\d{2})?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")


class Readings(NamedTuple):
    """What a cell means if days come first, and if months do. They agree for an unambiguous cell."""

    day_first: dt.date | None
    month_first: dt.date | None


def _date(year: int | str, month: int | str, day: int | str) -> dt.date | None:
    full = int(year)
    if full < 100:  # without a clock the pivot has to be fixed
        full += 2000 if full < 69 else 1900
    try:
        return dt.date(full, int(month), int(day)) if 1800 <= full <= 2300 else None
    except ValueError:
        return None


def _from_number(number: float) -> dt.date | None:
    if SERIALS[0] <= number <= SERIALS[1]:
        return _EXCEL_EPOCH + dt.timedelta(days=int(number))
    if 18_000_000 < number < 23_000_000 and number == int(number):
        return _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    return None


def _from_text(text: str) -> dt.date | None:
    if match := _ISO.fullmatch(text):
        return _date(*match.groups())
    if re.fullmatch(r"\d{5,8}([.,]\d+)?", text, re.ASCII):
        return _from_number(float(text.replace(",", ".")))
    if match := _ERA_DATE.fullmatch(text):
        return _date(_ERAS[match[1]] + int(match[2]), match[3], match[4])
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    if match := _DAY_NAME.fullmatch(text):
        return _date(match[3], _MONTHS.get(match[2], 0), match[1])
    if match := _NAME_DAY.fullmatch(text):
        return _date(match[3], _MONTHS.get(match[1], 0), match[2])
    if match := _MONTH_ONLY.fullmatch(text):
        return _date(match[1], match[2], 1) if match[1] else _date(match[4], _MONTHS.get(match[3], 0), 1)
    return None


def readings(cell: Cell) -> Readings | None:
    """The dates that a cell could be, or None if it is no date."""
    if cell is None or (isinstance(cell, str) and len(cell) > 48):
        return None
    if isinstance(cell, str):
        text = _WEEKDAY.sub("", _CLOCK.sub("", cell.lower().replace("\xa0", " ").lstrip("'")))
        if match := _NUMERIC.fullmatch(text):
            both = Readings(_date(match[4], match[3], match[1]), _date(match[4], match[1], match[3]))
            return both if any(both) else None
        date = _from_text(text)
    else:
        date = cell if isinstance(cell, dt.date) else _from_number(cell)
    return None if date is None else Readings(date, date)


def read_dates(cells: Sequence[Cell], place: Callable[[int], str], order: str = "auto") -> list[dt.date]:
    """A column of dates. `order` is auto, dmy or mdy."""
    found = []
    for index, cell in enumerate(cells):
        if (both := readings(cell)) is None:
            raise InputError(f"{place(index)} is {quoted(cell)}, not a date: write it as 2024-03-19")
        found.append(both)
    not_day_first = next((index for index, both in enumerate(found) if both.day_first is None), None)
    not_month_first = next((index for index, both in enumerate(found) if both.month_first is None), None)
    if not_day_first is not None and not_month_first is not None:
        raise InputError(
            f"{place(not_month_first)} ({quoted(cells[not_month_first])}) has the day first and {place(not_day_first)} "
            f"({quoted(cells[not_day_first])}) the month first: the dates are damaged, so fetch or type them again"
        )
    _refuse_half_converted(cells, found, place)
    if order == "auto":
        order = "dmy" if not_month_first is not None else "mdy" if not_day_first is not None else "auto"
    unclear = next((index for index, both in enumerate(found) if both.day_first != both.month_first), None)
    if order == "auto" and unclear is not None:
        raise InputError(
            f"{place(unclear)} is {quoted(cells[unclear])}, which could have the day or the month first: "
            "set date order=dmy or date order=mdy"
        )
    misfit = not_month_first if order == "mdy" else not_day_first
    if misfit is not None:
        raise InputError(
            f"{place(misfit)} is {quoted(cells[misfit])}, no date with date order={order}: fix one of them"
        )
    return [date for both in found if (date := both.month_first if order == "mdy" else both.day_first)]


def _refuse_half_converted(cells: Sequence[Cell], found: Sequence[Readings], place: Callable[[int], str]) -> None:
    """Excel in another locale swaps day and month wherever it can, and leaves the dates after the 12th as text."""
    texts = [index for index, both in enumerate(found) if None in both]
    if not texts:
        return
    made = {index: both.day_first for index, both in enumerate(found) if None not in both and both.day_first}
    if any(date.day > 12 or both.day_first != both.month_first for i, date in made.items() for both in [found[i]]):
        return
    if (swapped := next((index for index, date in made.items() if date.day != date.month), None)) is not None:
        raise InputError(
            f"{place(swapped)} is the date {made[swapped]} among text such as {quoted(cells[texts[0]])}: the dates are "
            "damaged, with day and month swapped by Excel wherever it could, so fetch or type them again"
        )
