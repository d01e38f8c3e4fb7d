"""Dates with no separators and the year last, such as 1012010, which only their neighbours can explain."""

import re
from datetime import date

import numpy as np
import pandas as pd

from dayahead.sources.files.dates import ORDERS, UnclearDates, real_date
from dayahead.sources.files.names import quoted

RUN_TOGETHER = r"(\d{2,4})((?:19|20)\d\d)((?:[ T]\d{1,2}:\d\d.*)?)"
_YEAR_FIRST = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"


def spelled_out(cells: pd.Series, order: str | None) -> pd.Series:
    """With such dates as 2010-10-01. Other cells, and other columns, stay as they are."""
    if not cells.head(60).str.fullmatch(RUN_TOGETHER).any() or cells.str.match(_YEAR_FIRST).mean() > 0.9:
        return cells
    parts = cells.str.extract(f"^{RUN_TOGETHER}$").dropna()
    texts = parts[0] + parts[1]
    changes = (texts != texts.shift()).to_numpy()
    readings = [_smoothest(texts[changes].tolist(), tried) for tried in ([order] if order else ORDERS)]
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


def _smoothest(texts: list[str], order: str) -> list[tuple[int, list[date]]]:
    """From each reading of the first date, the nearest of each next: the days leapt in all, and the dates."""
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
