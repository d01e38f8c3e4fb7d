"""Reads reports whose rows name a local day and the hour that they end, as ISO-NE's and AESO's do."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from dayahead.sources.transport.rows import BadFile, Rows, end_of, excerpt, midnight

HOUR = np.timedelta64(1, "h")
BLANKS = ("", "-")


def csv_rows(lines: Iterable[str]) -> list[list[str]]:
    """Return the cells of each line that has any. A quote that is left open shows a cut file."""
    try:
        return [row for row in csv.reader(lines, strict=True) if any(row)]
    except csv.Error:
        raise BadFile("is damaged or cut short") from None


def hourly_rows(cells: Sequence[tuple[str, str, str]], clock: str) -> Rows:
    """Place rows of (month/day/year, hour ending, value) on real time."""
    try:
        starts = [_start_of_hour(day, hour, clock) for day, hour, _ in cells]
        values = [np.nan if text.strip() in BLANKS else float(text.replace(",", "")) for *_, text in cells]
    except ValueError as error:
        raise BadFile(f"has a date, hour or value that cannot be read ({excerpt(str(error))})") from None
    return Rows(np.array(starts, "datetime64[s]"), 60, np.array(values, np.float64))


def _start_of_hour(day: str, label: str, clock: str) -> np.datetime64:
    """Count hours from local midnight. The label gives the count, so a lost row shifts no other."""
    start, length = _day(day, clock)
    match = re.fullmatch(r"(\d\d?)([Xx*]?)", label.strip())
    hour, repeated = (int(match[1]), bool(match[2])) if match else (0, False)
    if not 1 <= hour <= 24 or (repeated and (hour, length) != (2, 25)):
        raise ValueError(f"{day} has no hour {label!r} in {clock}")
    if length == 25:
        hour += repeated or hour > 2
    elif length == 23:
        hour -= hour > 2  # some reports call the second hour 02, and others 03
    return start + (hour - 1) * HOUR


@lru_cache(maxsize=64)
def _day(text: str, clock: str) -> tuple[np.datetime64, int]:
    day: date = datetime.strptime(text.strip(), "%m/%d/%Y").date()
    return midnight(day, clock), int((end_of(day, clock) - midnight(day, clock)) / HOUR)
