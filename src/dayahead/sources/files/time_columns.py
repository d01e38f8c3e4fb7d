"""Which columns tell the time."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.dates import STARTS_WITH_DATE
from dayahead.sources.files.daytimes import looks_like_daytime
from dayahead.sources.files.names import key, listed, quoted, squeezed, vocabulary, words
from dayahead.sources.files.table import UNNAMED, Table, sample
from dayahead.sources.files.zones import offset_minutes, zone_name

START_WORDS = vocabulary("start starting begin beginning from von hb")
END_WORDS = vocabulary("end ending ended he to bis until hourending ende")
_DATE_WORDS = vocabulary("date day datum fecha data dato time timestamp datetime ds epoch unix utc ts dt")
_HOUR_WORDS = vocabulary(
    "hour hours hr he hb hourending time period periodo interval hora heure heures stunde uhrzeit zeit "
    "ora uur"
)
_ASIDE_WORDS = vocabulary("created updated modified issued issue published publish exported cutoff run")
_PARTS = (("year", "yr", "jahr", "año", "ano"), ("month", "mo", "monat", "mes"), ("day", "tag", "día", "dia"))
_PREVAILING = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"} | {
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
}
_HOUR_HEADER = re.compile(
    r"(?:he|hour ending|hour|hr|h)?[ _]?(\d{1,2}(?::\d\d(?::00)?)?(?: ?- ?[\d:]+)?[*xab]?)"
)


@dataclass
class TimeColumns:
    date: list[str]  # one column, or year, month and day
    hour: str | None = None
    minute: str | None = None
    zone: str | None = None
    local: str | None = None  # the same times on the local clock, where `date` is in UTC
    spare: list[str] = field(default_factory=list)  # other times, which are not values either

    @property
    def used(self) -> list[str]:
        return [*self.date, *filter(None, (self.hour, self.minute, self.zone))]


def zone_in_name(name: str) -> int | str | None:
    """What a header such as `HourUTC`, `Time (UTC+1)` or `MTU (CET/CEST)` says: an offset or a zone."""
    if offset := re.search(r"(?i)(utc|gmt) ?[-+]\d[\d:]*", name):
        return offset_minutes(offset[0])
    if place := re.search(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", name):
        try:
            return zone_name(place[0])
        except InputError:
            pass  # Date/Time
    if words(name) & {"utc", "gmt"} or squeezed(name).endswith("utc"):
        return 0
    return next((zone for word, zone in _PREVAILING.items() if word in words(name)), None)


def find_time_columns(table: Table, named: str | None) -> TimeColumns:
    samples = {name: sample(column) for name, column in table.cells.items() if column.dtype.kind != "M"}
    dated = [name for name in table.names if name not in samples or _holds_dates(name, samples[name], named)]
    hours = [name for name in samples if name not in dated and _holds_hours(name, samples[name])]
    if named and named not in dated:
        hours = [named]
    timed = [name for name in dated if _has_time_of_day(table.cells[name])]
    parts = [next((name for name in table.names if key(name) in part), None) for part in _PARTS]

    if named in dated:
        columns = TimeColumns([named])
    elif dated:
        columns = TimeColumns([_best(table, dated if named else timed or dated)])
    elif all(parts):
        columns = TimeColumns([str(part) for part in parts])
    elif named:
        return TimeColumns([named])  # reading it will name the first cell that is no time
    else:
        raise InputError(
            f"has no column of dates or times among {listed(table.names)}; "
            "write them like 2024-01-31 13:00, or name the column with --column time=NAME"
        )
    if hours and columns.date[0] not in timed:
        columns.hour = _best(table, hours)
        if not any(":" in cell for cell in samples[columns.hour]):
            columns.minute = next((name for name in samples if key(name) in ("minute", "min")), None)
    if named and named not in columns.used:
        raise InputError(f"column {quoted(named)} holds no dates; give --column time= one of {listed(dated)}")
    if zone_in_name(columns.date[0]) == 0 and not named:
        others = [name for name in timed if zone_in_name(name) != 0]
        columns.local = next((name for name in others if not words(name) & (END_WORDS | _ASIDE_WORDS)), None)
    zones = [name for name in samples if squeezed(name) in ("timezone", "tz", "utcoffset", "offset")]
    columns.zone = zones[0] if zones else None
    columns.spare = [name for name in dated + hours if name not in columns.used]
    return columns


def _holds_dates(name: str, cells: list[str], named: str | None) -> bool:
    if 2 * sum(bool(STARTS_WITH_DATE.match(cell)) for cell in cells) > len(cells):
        return True
    # Serial days, Unix times and 20240131 are only numbers unless the header says otherwise.
    as_number = r"[1-7]\d{4}([.,]\d+)?|\d{8,19}(\.\d+)?|[1-7][.,]\d+[eE]\+?(0?[49]|1[258])"
    telling = name == named or (
        words(name) & _DATE_WORDS and words(name) <= _DATE_WORDS | START_WORDS | END_WORDS
    )
    return bool(telling) and 2 * sum(bool(re.fullmatch(as_number, cell)) for cell in cells) > len(cells)


def _holds_hours(name: str, cells: list[str]) -> bool:
    if words(name) & _HOUR_WORDS:
        fitting = [
            cell for cell in cells if re.fullmatch(r"(?i)(he? ?)?\d{1,4}([.,]0|\.[0-5][05]|\D)?", cell)
        ]
        if 2 * len(fitting) > len(cells) and not words(name) & {
            "load",
            "price",
            "demand",
            "mw",
            "mwh",
            "per",
        }:
            return True
    return 2 * sum(map(looks_like_daytime, cells)) > len(cells)


def _has_time_of_day(column: pd.Series) -> bool:
    """Whether it is more than a date: some cell differs from its neighbour in more than the day."""
    if column.dtype.kind == "M":
        return bool((column.dropna().head(500).dt.strftime("%H%M").nunique()) > 1)
    rests = set()
    for cell in {*sample(column.head(60)), *sample(column)}:
        if date := STARTS_WITH_DATE.match(cell):
            rests.add(re.sub(r"(?<=\d)(Z|[-+]\d\d:?\d\d)$", "", cell[date.end() :]))
        elif re.fullmatch(r"\d{9,}|\d+[.,]\d*[1-9][\deE+]*", cell):
            return True
    return len(rests) > 1


def _best(table: Table, names: list[str]) -> str:
    """Of several time columns, the one that says most."""

    def is_absolute(name: str) -> bool:
        column = table.cells[name]
        if column.dtype.kind == "M":
            return column.dt.tz is not None or zone_in_name(name) == 0
        return zone_in_name(name) == 0 or any(
            re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", c) for c in sample(column, 3)
        )

    preferences = (
        lambda name: not words(name) & _ASIDE_WORDS,
        lambda name: key(name) == "time" and is_absolute(name),
        lambda name: not words(name) & END_WORDS,
        is_absolute,
        lambda name: bool(words(name) & START_WORDS),
    )
    for preferred in preferences:
        if len(names) > 1:
            names = [name for name in names if preferred(name)] or names
    if all(table.cells[name].equals(table.cells[names[0]]) for name in names[1:]):
        return names[0]
    raise InputError(f"has several time columns: {listed(names)}; choose one with --column time=NAME")


def unfold_days(table: Table) -> None:
    """Turn a table with one row a day and a column for each hour into one with a row for each."""
    hours = {name: match[1] for name in table.names if (match := _HOUR_HEADER.fullmatch(key(name)))}
    if len(hours) < 24 or any(UNNAMED.fullmatch(name) for name in hours):
        return
    rows = np.repeat(np.arange(len(table.cells)), len(hours))
    cells = table.cells.drop(columns=list(hours)).iloc[rows]
    cells = cells.assign(
        hour=np.tile(list(hours.values()), len(table.cells)),
        value=table.cells[list(hours)].to_numpy().ravel(),
    )
    # The 25th hour is empty on all days but one.
    extra = ~cells["hour"].str.fullmatch(r"([01]?\d|2[0-4])([-: ].*)?") if len(hours) == 25 else False
    cells = cells[~(extra & (cells["value"].isna() | (cells["value"] == "")))]
    table.cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    table.how.append("one row a day, unfolded")
