"""Read the date at the start of a stamp, and decide whether its day or its month comes first."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import DATE_AND_REST, MONTH_NAMES
from dayahead.sources.files.table.limits import FIRST_YEAR, LAST_YEAR
from dayahead.sources.files.table.names import quoted

ORDERS = ("day-first", "month-first")
RUN_TOGETHER = r"(\d{2,4})((?:19|20)\d\d)((?:[ T]\d{1,2}:\d\d.*)?)"
_YEAR_FIRST = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"


class UnclearDates(InputError):
    """Day-first and month-first both fit."""


@dataclass(frozen=True)
class DateHints:
    given: str | None = None  # the user's word, which holds
    usual: str | None = None  # the layout's or the other files', for when the dates fit both ways
    file_name: str = ""


def split_stamps(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Split cells into the date and what follows. Both are empty where no date begins the cell."""
    if cells.str.match(r"\d{4}-\d\d-\d\d").all():
        return cells.str.slice(0, 10), cells.str.slice(10)
    parts = pc.extract_regex(pa.array(cells), DATE_AND_REST)
    day, rest = (pc.struct_field(parts, name).fill_null("").to_pandas() for name in ("date", "rest"))
    return day.set_axis(cells.index), rest.set_axis(cells.index)


def read_dates(cells: pd.Series, hints: DateHints) -> tuple[NDArray[np.datetime64], str | None]:
    """Return the days, and the order of day and month if the spelling leaves it open."""
    codes, texts = cells.factorize()
    spellings = texts.tolist()

    def place(position: int) -> str:
        return f"row {cells.index[np.argmax(codes == position)]}: {quoted(spellings[position])}"

    fields = [_fields(text) for text in spellings]
    open_ones = [i for i, (*_, is_open) in enumerate(fields) if is_open]
    order = None
    if open_ones:
        _refuse_half_converted(fields)
        _refuse_year_first([spellings[i] for i in open_ones])
        order = hints.given or _order([fields[i][:3] for i in open_ones], spellings[open_ones[0]], hints)
        if order is None:
            example = next(i for i in open_ones if fields[i][1] != fields[i][2])
            raise UnclearDates(
                f"{place(example)} may be day-first or month-first, and no other date tells; "
                "give --dates day-first or --dates month-first"
            )
    days = []
    for position, (year, month, day, is_open) in enumerate(fields):
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(
                f"{place(position)} is outside the years {FIRST_YEAR} to {LAST_YEAR}; correct it"
            )
        found = (
            real_date(year, day, month) if is_open and order == "month-first" else real_date(year, month, day)
        )
        if found is None:
            remedy = f"{order} date; correct it, or give another --dates" if is_open else "date; correct it"
            raise InputError(f"{place(position)} is not a {remedy}")
        days.append(found)
    return np.array(days, dtype="datetime64[D]")[codes], order


def _fields(text: str) -> tuple[int, int, int, bool]:
    """Return year, month and day, read day-first where the order is open, and whether it is."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1:
        return int(text[:4]), int(text[4:6]), int(text[6:]), False
    if len(numbers[0]) == 4:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), False
    year = int(numbers[-1])
    if len(numbers[-1]) == 2:
        year += 2000 if year < 70 else 1900
    if len(numbers) == 3:
        return year, int(numbers[1]), int(numbers[0]), True
    month = next(i for i, name in enumerate(MONTH_NAMES, 1) if re.search(name, text, re.IGNORECASE))
    return year, month, int(numbers[0]), False


def real_date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


def _order(fields: list[tuple[int, int, int]], example: str, hints: DateHints) -> str | None:
    readings = {
        "day-first": [real_date(year, second, first) for year, second, first in fields],
        "month-first": [real_date(year, first, second) for year, second, first in fields],
    }
    valid = {order: sorted(filter(None, days)) for order, days in readings.items()}
    day_first, month_first = valid.values()
    if len(day_first) != len(month_first):
        return max(valid, key=lambda order: len(valid[order]))
    if readings["day-first"] == readings["month-first"] or len(day_first) < len(fields):
        return ORDERS[0]  # it makes no difference, or a date is wrong either way and will be named
    digits = re.sub(r"(?<=\d)[-_.](?=\d)", "", hints.file_name)
    tests = (
        lambda days: len(days) > 2 and (days[-1] - days[0]).days < 2 * len(days),  # the days run on
        lambda days: f"{days[0]:%Y%m}" in digits,
    )
    for test in tests:
        passing = [order for order, days in valid.items() if test(days)]
        if len(passing) == 1:
            return passing[0]
    return hints.usual or (ORDERS[0] if "." in example else None)  # nobody writes month.day.year


def _refuse_year_first(spellings: list[str]) -> None:
    """Refuse 24-03-20, 24-03-21 and so on, which would be read as one day of each year."""
    parts = [re.findall(r"\d+", text) for text in spellings]
    days, years = {part[0] for part in parts}, {part[2] for part in parts}
    if all(len(year) == 2 for year in years) and len(years) > 2 * len(days):
        raise InputError(
            f"dates such as {quoted(spellings[0])} seem to begin with the year; write it with four digits"
        )


def _refuse_half_converted(fields: list[tuple[int, int, int, bool]]) -> None:
    """Refuse dates of which a spreadsheet has swapped those up to the 12th and left the rest as text."""
    converted = [(month, day) for _, month, day, is_open in fields if not is_open]
    left = [max(month, day) for _, month, day, is_open in fields if is_open]
    if len({month for month, _ in converted}) > 1 and max(day for _, day in converted) <= 12 < min(left):
        raise InputError(
            "mixes two ways of writing dates, split at the 12th, as when a spreadsheet has swapped days "
            "and months; use the original export"
        )


def separate_digits(cells: pd.Series, order: str | None) -> pd.Series:
    """Rewrite dates such as 1012010, which only their neighbours can explain, as 2010-10-01."""
    if not cells.head(60).str.fullmatch(RUN_TOGETHER).any() or cells.str.match(_YEAR_FIRST).mean() > 0.9:
        return cells
    parts = cells.str.extract(f"^{RUN_TOGETHER}$").dropna()
    texts = parts[0] + parts[1]
    changes = (texts != texts.shift()).to_numpy()
    readings = [
        _closest_sequences(texts[changes].tolist(), tried) for tried in ([order] if order else ORDERS)
    ]
    paths = sorted(path for reading in readings for path in reading)
    if not paths:
        return cells
    if any(leaps == paths[0][0] and days != paths[0][1] for leaps, days in paths):
        remedy = "write them like 2024-01-31" if order else "give --dates day-first or --dates month-first"
        raise UnclearDates(
            f"row {texts.index[0]}: dates such as {quoted(texts.iloc[0])} read two ways; {remedy}"
        )
    days = np.array([day.isoformat() for day in paths[0][1]])[np.cumsum(changes) - 1]
    return (parts[2].radd(days)).reindex(cells.index).fillna(cells).astype("str")


def _closest_sequences(texts: list[str], order: str) -> list[tuple[int, list[date]]]:
    """Follow each reading of the first date to the nearest next ones. Return the leaps and the dates."""
    choices = [_readings(text, order) for text in texts]
    paths = []
    for first in choices[0] if all(choices) else []:
        days, leaps = [first], 0
        for options in choices[1:]:
            leap, day = min((abs((day - days[-1]).days), day) for day in options)
            days.append(day)
            leaps += leap
        paths.append((leaps, days))
    return paths


def _readings(text: str, order: str) -> list[date]:
    digits, year = text[:-4], int(text[-4:])
    splits = [(digits[:at], digits[at:]) for at in (1, 2) if re.fullmatch(r"\d\d?", digits[at:])]
    pairs = [(int(b), int(a)) if order == "day-first" else (int(a), int(b)) for a, b in splits]
    return [day for month, number in pairs if (day := real_date(year, month, number))]
