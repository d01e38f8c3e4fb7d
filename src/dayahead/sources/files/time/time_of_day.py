"""Read what follows the date: a time or an hour, a range, a mark for the repeated hour, an offset."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import STARTS_WITH_DATE
from dayahead.sources.files.table.names import quoted
from dayahead.sources.files.time.zones import offset_minutes

_TIME = re.compile(
    r"(?P<label>he ?|h|hour )?(?P<hour>\d{1,2})(?P<early>[ab](?=:))?"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?(?: ?(?:h|uhr)\b)?"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?(?P<mark>\*|[abx]\b))?"
    # Some write DST on the repeated hour and some on all of summer, so the rows' order must tell.
    r"(?: ?\(?(?:dst|std)\b\)?)? ?(?P<zone>.*)"
)
_DASH = re.compile(r" ?(?:[-–—/~〜]|to|bis) ?")


@dataclass
class DayTimes:
    minutes: NDArray[np.int64]  # past midnight, up to 25 hours
    offset: NDArray[np.float64]  # minutes east of UTC, NaN where not stated
    repeat: NDArray[np.bool_]  # marked as the second of the two autumn hours
    ranges: bool  # then `minutes` is the left side
    bare_hours: bool  # 1, 2, 3 and not 01:00
    says_ending: bool  # HE01
    seconds: NDArray[np.float64] | None = None  # to add to `minutes`, which are rounded


def read_daytimes(cells: pd.Series) -> DayTimes:
    codes, uniques = cells.factorize()
    texts = [_normal(text) for text in uniques.tolist()]
    # 00:00-01:00 is a range, and 00:00-05:00 an offset: only the column as a whole tells which.
    lefts = [_left_of_range(text) for text in texts]
    ranges = 2 * sum(left is not None for left in lefts) > len(texts)
    if ranges:
        texts = [left or _DASH.split(text)[0] for left, text in zip(lefts, texts, strict=True)]
    known = {text: _parse(text) for text in set(texts)}
    parsed = []
    for position, text in enumerate(texts):
        if (found := known[text]) is None:
            row = cells.index[np.argmax(codes == position)]
            raise InputError(
                f"row {row}: {quoted(uniques[position].strip())} is not a time of day that can be read; "
                "write it like 13:00 or 13:00+01:00"
            )
        parsed.append(found)
    minutes, offset, repeat, seconds = (np.array(part)[codes] for part in zip(*parsed, strict=True))
    if not any("cdt" in text for text in known):  # alone, CST is as likely China's as Chicago's
        offset[np.array(["cst" in text for text in texts])[codes]] = np.nan
    return DayTimes(
        minutes,
        offset,
        repeat,
        ranges,
        bare_hours=all(re.fullmatch(r"\D*\d{1,2}(\D| ?\(?dst\)?)?", text) for text in known),
        says_ending=all(text.startswith("he") for text in known),
        seconds=seconds if seconds.any() else None,
    )


def looks_like_daytime(text: str) -> bool:
    """Tell whether a cell is a time of day and could not be a plain number."""
    return bool(re.match(r"\d{1,2}(:\d\d|\s*[-–]\s*\d{1,2}$)|[0-2]\d[0-5][05] ?- ?[0-2]\d[0-5][05]$", text))


def _normal(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().replace("−", "-").split())
    return re.sub(r"^[t,_: -]+", "", plain)


def _parse(text: str) -> tuple[int, float, bool, float] | None:
    if not text:
        return 0, np.nan, False, 0.0
    match = _TIME.fullmatch(text)
    if match is None:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 25) or minute > 59 or second > 60:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    offset = offset_minutes(match["zone"]) if match["zone"] else np.nan
    if offset is None:
        return None
    repeat, rounded_up = (match["mark"] or match["early"] or "a") != "a", second >= 30
    return 60 * hour + minute + rounded_up, float(offset), repeat, second - 60 * rounded_up


def _left_of_range(text: str) -> str | None:
    for dash in _DASH.finditer(text):
        left, right = text[: dash.start()], text[dash.end() :]
        if dated := STARTS_WITH_DATE.match(right):
            return left if _parse(left) and _parse(_normal(right[dated.end() :])) else None
        start, end = _parse(left), _parse(right)
        if left and start and end and 0 < (end[0] - start[0]) % 1440 <= 60:
            return left
    return None
