"""Read a column that states how long each row lasts, which tells a total from a reading."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from dayahead.sources.files.table.cells import FileTable, distinct_texts
from dayahead.sources.files.table.names import key, vocabulary, words

LONGEST_READING = 120  # minutes; an hour's interval spans two on the clock in spring

_NAMES = vocabulary(
    "duration length resolution granularity interval step minutes seconds dauer auflosung intervall duree "
    "pas duracion duracao durata duur resolutie varighed varighet varaktighet upplosning kesto resoluutio"
)
_SPAN = re.compile(r"(?:pt?)?(\d{0,9}) ?([a-z]*)")
_CLOCK = re.compile(r"(\d{1,5}):(\d\d)(?::00)?")
_UNITS = {
    1 / 60: "s sec secs second seconds",
    1: "m min mins minute minutes minuten",
    60: "h hr hour hours hourly stunde heure hora uur",
    1440: "d day days daily tag jour dia dag",
    7 * 1440: "w week weeks weekly woche",
    30 * 1440: "month months monthly monat mois mes maand",
    365 * 1440: "y year years yearly annual jahr",
}
_MINUTES = {word: minutes for minutes, names in _UNITS.items() for word in names.split()}
_USUAL_MINUTES = (5, 10, 15, 30, 60)


def _minutes(cell: str, bare: float = np.nan) -> float:
    """Return the minutes of `PT15M`, `P1M`, `Day` or `00:30`, or NaN. A number counts in `bare` minutes."""
    text = key(cell)
    if clock := _CLOCK.fullmatch(text):
        return 60 * int(clock[1]) + int(clock[2])
    if not text or not (span := _SPAN.fullmatch(text)):
        return np.nan
    unit = "month" if re.fullmatch(r"p\d+m", text) else span[2]
    return int(span[1] or 1) * (_MINUTES.get(unit, np.nan) if unit else bare)


def _bare_unit(usual: str) -> float:
    """Return the minutes that a number counts in, going by the commonest cell, such as 15 or 900."""
    return next((unit for unit in (1, 1 / 60) if np.round(_minutes(usual, unit)) in _USUAL_MINUTES), np.nan)


def duration_column(samples: dict[str, list[str]]) -> str | None:
    """Find the column whose cells mostly give one step, under a telling name or with a unit of time."""
    for name, cells in samples.items():
        if not cells:
            continue
        usual, count = Counter(cells).most_common(1)[0]
        named = bool(words(name) & _NAMES)
        minutes = _minutes(usual, _bare_unit(usual) if named else np.nan)
        if 2 * count >= len(cells) and np.round(minutes) in _USUAL_MINUTES and (named or len(usual) > 3):
            return name
    return None


def lasts_many_steps(table: FileTable, column: str) -> NDArray[np.bool_]:
    """Mark the rows whose stated duration is too long for a reading."""
    codes, cells = distinct_texts(table.cells[column])
    if not cells:
        return np.zeros(0, dtype=bool)
    bare = _bare_unit(cells[np.bincount(codes).argmax()])
    long = np.array([_minutes(cell, bare) > LONGEST_READING for cell in cells])[codes]
    return long & ~long.all()
