"""Dates and timestamps, as days since 1970. The order of day, month and year is one for a whole column."""

import functools
import math
import re
from datetime import date

import numpy as np

from simtorch.readers.cells import is_blank
from simtorch.readers.grid import quoted
from simtorch.readers.sheet import Sheet

ORDERS = ("ymd", "dmy", "mdy")
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_CLOCK = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_PLAIN = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?|(\d{4})年(\d\d?)月(\d\d?)日")
_PERIOD = re.compile(r"((?:1[6-9]|2[01])\d\d)(?:[-/m](0[1-9]|1[0-2])|[- ]?q([1-4]))")
_MONTH_FIRST = re.compile(r"([a-z]{3,9})\.?[-/ ](?:(\d\d?)(?:st|nd|rd|th)?,?[-/ ])?(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[- ]([a-z]{3,9})")
_DAY_FIRST = re.compile(r"(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})[.,]?[-/ ]?(\d{4}|\d\d)")
_EPOCH = date(1970, 1, 1).toordinal()
_SAMPLE = 200


def are_dates(cells: list[str]) -> bool:
    """Whether most of the filled cells, in a sample of them, are dates."""
    filled = [cell for cell in cells[:: len(cells) // _SAMPLE + 1] if not is_blank(cell)]
    return 2 * sum(bool(readings(cell)) for cell in filled) > len(filled)


def read_dates(column: Sheet, order: str | None) -> np.ndarray:
    """Return a table of one column of dates as days [R], with NaN where one is missing."""
    cells, setting = column.text(0), column.source.options.setting
    found = {cell: readings(cell) for cell in dict.fromkeys(cells) if not is_blank(cell)}
    orders = [order] if order else list(ORDERS)
    for cell, days in found.items():
        if not (orders := [order for order in orders if order in days]):
            number = f"[{column.columns[0]}]"
            raise column.error(
                f"{quoted(cell)} is not a date{f' in the order {order}' if order else ' like those above it'}. Mend "
                f"it, read the column as text with {setting('text', number)}, or leave it out with "
                f"{setting('ignore', number)}.",
                cells.index(cell),
                0,
            )
    for cell, days in found.items():
        if len({days[order] for order in orders}) > 1:
            choices = " or ".join(setting("dates", order) for order in orders)
            raise column.error(
                f"no date shows which number of {quoted(cell)} is the day and which the month. Set {choices}.",
                cells.index(cell),
                0,
            )
    return np.array([found[cell][orders[0]] if cell in found else math.nan for cell in cells])


def readings(cell: str) -> dict[str, float]:
    """Return the day that `cell` names under each order of day, month and year that it allows.

    >>> readings("13/1/1970 12:00")
    {'dmy': 12.5}
    """
    if not 6 <= len(cell) <= 60:
        return {}
    text, fraction = _WEEKDAY.sub("", cell.lower()), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock["hour"]) % 12 + 12 * (clock["half"] == "pm") if clock["half"] else int(clock["hour"])
        offset = (60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)) * (-1 if clock["sign"] == "-" else 1)
        seconds = 60 * (60 * hour + int(clock["minute"]) - offset) + float((clock["second"] or "0").replace(",", "."))
        text, fraction = text[: clock.start()], seconds / 86400
    return {order: day + fraction for order, day in _days(text).items()}


@functools.lru_cache(maxsize=1024)
def _days(text: str) -> dict[str, int]:
    days = {}
    for order, (year, month, day) in _fields(text).items():
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # As POSIX has it.
        try:
            days[order] = date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
        except ValueError:
            continue
    return days


def _fields(text: str) -> dict[str, tuple[str, str | int, str | int]]:
    """Return the year, month and day under each order. A date that shows its own order has them under all."""
    if match := _PLAIN.fullmatch(text):
        first, mark, second, third = match.groups()[:4] if match[1] else (match[5], "", match[6], match[7])
        if len(first) == 4:
            return dict.fromkeys(ORDERS, (first, second, third))
        if len(third) < 2 or (mark == "." and len(text) < 8):  # Such as the version 1.2.10.
            return {}
        fields: dict[str, tuple[str, str | int, str | int]] = {"dmy": (third, second, first)}
        fields["mdy"] = (third, first, second)
        if len(third) == len(second) == len(first) == 2 and mark == "-":
            fields["ymd"] = (first, second, third)
        return fields
    if match := _PERIOD.fullmatch(text):
        return dict.fromkeys(ORDERS, (match[1], match[2] or 3 * int(match[3]) - 2, 1))
    if (match := _MONTH_FIRST.fullmatch(text)) and match[1] in _MONTH:
        return dict.fromkeys(ORDERS, (match[3], _MONTH[match[1]], match[2] or 1))
    if (match := _YEAR_FIRST.fullmatch(text)) and match[2] in _MONTH:
        return dict.fromkeys(ORDERS, (match[1], _MONTH[match[2]], 1))
    if (match := _DAY_FIRST.fullmatch(text)) and match[2] in _MONTH:
        return dict.fromkeys(ORDERS, (match[3], _MONTH[match[2]], match[1]))
    return {}
