"""Find the columns that hold the time, and what their names and the title say about it."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.files.table.cells import STARTS_WITH_DATE, FileTable, as_text, sample
from dayahead.sources.files.table.names import key, listed, quoted, squeezed, vocabulary, words
from dayahead.sources.files.table.shapes import ASIDE_WORDS, take_date_from_title
from dayahead.sources.files.table.subjects import subject_of
from dayahead.sources.files.time.dates import RUN_TOGETHER
from dayahead.sources.files.time.durations import duration_column
from dayahead.sources.files.time.time_of_day import looks_like_daytime
from dayahead.sources.files.time.zones import offset_minutes, zone_name
from dayahead.sources.files.values.units import unit_in

START_WORDS = vocabulary("start starting begin beginning from von van fra fran desde inicio debut inizio hb")
END_WORDS = vocabulary("end ending ended he to bis until hourending ende tot til till hasta fim fine")
_DATE_WORDS = vocabulary("date day datum fecha data dato time timestamp datetime ds epoch unix utc ts dt")
_WORDS_OF_A_STAMP = _DATE_WORDS | START_WORDS | END_WORDS | {"seconds", "ms"}
_HOUR_WORDS = vocabulary(
    "hour hours hr he hb hourending time period periodo interval hora heure heures stunde uhrzeit zeit "
    "ora uur saat godzina godz hodina tunti timme hh"
)
_PART_WORDS = vocabulary("interval quarter qh period periodo cuarto quarto quart kwartier viertelstunde")
_PARTS_OF_AN_HOUR = (2, 4, 6, 12)
_PERIODS_A_DAY = (23, 24, 25, 46, 47, 48, 50, 92, 95, 96, 100, 288)
_PARTS = (
    vocabulary("year yr yyyy jahr año ano anno année jaar"),
    vocabulary("month mo mm monat mes mês mese mois maand"),
    vocabulary("day dy dd tag día dia giorno jour dag"),
)
_MINUTE_NAMES = vocabulary("minute minutes min minuten minuto")
_DATE_PATTERN_NAME = re.compile(r"(yyyy|aaaa|jjjj)mm(dd|jj|tt)(hh)?(mm|mn|mi)?")
# "Period ending 31 May" and "exported at 12:00 UTC" speak of the report, not of its rows.
_ENDING = re.compile(r"(?i)\b(interval|hour)[ -]ending\b(?!\W*\d)|\bend of (the |each )?(interval|hour)\b")
# An offset is not taken: "(UTC+01:00) Berlin" names a clock that has summer time.
_ZONE = re.compile(r"(?i:\bin|\btimes are|\btime ?zone)\W+(UTC\b(?! ?[-+])|[A-Z][a-z]+/[A-Z][A-Za-z_]+)")
_PREVAILING = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"} | {
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
}


@dataclass
class TimeColumns:
    date: list[str]  # one column, or year, month and day
    hour: str | None = None
    minute: str | None = None
    zone: str | None = None
    local: str | None = None  # the same times on the local clock, where `date` is in UTC
    spare: list[str] = field(default_factory=list)  # other times, which are not values either
    part: str | None = None  # numbers the intervals within each hour
    end: list[str] = field(default_factory=list)  # each interval's end: a stamp, or a date and a time of day
    duration: str | None = None  # how long each row lasts

    @property
    def used(self) -> list[str]:
        return [*self.date, *filter(None, (self.hour, self.part, self.minute, self.zone))]


def side_in_name(name: str) -> Stamps | None:
    """Return the side of the interval that a header such as `Van (datum)` or `INTERVALENDTIME` names."""
    if words(name) & START_WORDS or re.search("start|begin", squeezed(name)):
        return "start"
    ending = re.search(
        "("
        "i"
        "nterval|period|hour|time|date)end|^(end|eind|slut|slutt|loppu)(time|dat|zeit|tijd|tid|aika)|(fecha|hora|date|heure)(de)?fin",
        squeezed(name),
    )
    return "end" if words(name) & END_WORDS or ending else None


def zone_in_name(name: str) -> int | str | None:
    """Return the offset or zone in a header such as `HourUTC`, `Time (UTC+1)` or `MTU (CET/CEST)`."""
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


def find_time_columns(table: FileTable, named: str | None, issued: str | None = None) -> TimeColumns:
    samples = {name: sample(column) for name, column in table.cells.items() if column.dtype.kind != "M"}
    dated = [name for name in table.names if name not in samples or _holds_dates(name, samples[name], named)]
    dated = [name for name in dated if name != issued]
    hours = [name for name in samples if name not in (*dated, issued) and _holds_hours(name, samples[name])]
    if named and named not in dated:
        hours = [named]
    timed = [name for name in dated if _has_time_of_day(table.cells[name])]
    parts = [next((name for name in table.names if key(name) in part), None) for part in _PARTS]

    if named in dated:
        columns = TimeColumns([named])
    elif dated:
        delivery = [name for name in timed if not (hours and words(name) & ASIDE_WORDS)]
        columns = TimeColumns([_best(table, dated if named else delivery or dated, named)])
    elif all(parts):
        columns = TimeColumns([str(part) for part in parts])
    elif hours and take_date_from_title(table):
        return find_time_columns(table, named, issued)
    elif named:
        return TimeColumns([named])  # reading it will name the first cell that is no time
    else:
        raise InputError(
            f"has no column of dates or times among {listed(table.names)}; "
            "write them like 2024-01-31 13:00, or name the column with --column time=NAME"
        )
    if columns.date[0] not in timed and (hours := hours or _counting_periods(table, columns.date)):
        columns.part = _part_of_hour(table, hours)
        columns.hour = _best(table, [name for name in hours if name != columns.part], named)
        if not any(":" in cell for cell in samples[columns.hour]):
            columns.minute = next((name for name in samples if key(name) in _MINUTE_NAMES), None)
    if named and named not in columns.used:
        raise InputError(f"column {quoted(named)} holds no dates; give --column time= one of {listed(dated)}")
    if zone_in_name(columns.date[0]) == 0 and not named:
        others = [name for name in timed if zone_in_name(name) != 0]
        others = [name for name in others if side_in_name(name) != "end" and not words(name) & ASIDE_WORDS]
        columns.local = next(iter(others), None)
    zones = [name for name in samples if squeezed(name) in ("timezone", "tz", "utcoffset", "offset")]
    columns.zone = zones[0] if zones else None
    columns.spare = [name for name in dated + hours if name not in columns.used]
    columns.end = _end_columns(table, columns, [name for name in columns.spare if name in dated], timed)
    columns.duration = duration_column({name: samples[name] for name in samples if name not in columns.used})
    # As text it stays a label, since it may tell an hourly series from a quarter-hourly one.
    if columns.duration and samples[columns.duration][0].isdigit():
        columns.spare.append(columns.duration)
    return columns


def _end_columns(table: FileTable, columns: TimeColumns, dated: list[str], timed: list[str]) -> list[str]:
    """Find the columns that give each row's end, where the chosen ones give its start."""
    if side_in_name(columns.hour or columns.date[0]) == "end":
        return []
    starts = table.cells[columns.date[0]]
    for name in dated:
        if name in timed and (side_in_name(name) == "end" or _are_start_and_end(starts, table.cells[name])):
            return [name]
    ending = [name for name in columns.spare if side_in_name(name) == "end"]
    dates, hours = [name for name in ending if name in dated], [name for name in ending if name not in dated]
    return [dates[0], hours[0]] if dates and hours else []


def _holds_dates(name: str, cells: list[str], named: str | None) -> bool:
    if _DATE_PATTERN_NAME.fullmatch(squeezed(name)):
        return True
    if 2 * sum(bool(STARTS_WITH_DATE.match(cell)) for cell in cells) > len(cells):
        return True
    with_the_hour = rf"(?=.*:){RUN_TOGETHER}" + (
        r"|(19|20)\d\d[01]\d[0-3]\d[0-2]\d(\d\d){0,2}" * bool(words(name) & _DATE_WORDS)
    )
    if 2 * sum(bool(re.fullmatch(with_the_hour, cell)) for cell in cells) > len(cells):
        return True
    # Serial days, Unix times and 20240131 are only numbers unless the header says otherwise.
    as_number = RUN_TOGETHER + r"|[1-7]\d{4}([.,]\d+)?|\d{8,19}(\.\d+)?|[1-7][.,]\d+[eE]\+?(0?[49]|1[258])"
    telling = name == named or (words(name) & _DATE_WORDS and words(name) <= _WORDS_OF_A_STAMP)
    return bool(telling) and 2 * sum(bool(re.fullmatch(as_number, cell)) for cell in cells) > len(cells)


def _holds_hours(name: str, cells: list[str]) -> bool:
    if words(name) & _HOUR_WORDS:
        fitting = [
            cell for cell in cells if re.fullmatch(r"(?i)(he? ?)?\d{1,4}(q[1-4]|[.,]0|\.[0-5][05]|\D)?", cell)
        ]
        is_a_value = subject_of(name) or unit_in(name, "load") or "per" in words(name)
        if 2 * len(fitting) > len(cells) and not is_a_value:
            return True
    return 2 * sum(map(looks_like_daytime, cells)) > len(cells)


def _whole_numbers(column: pd.Series) -> pd.Series | None:
    cells = as_text(column.head(5000)).str.removeprefix("Q")
    cells = cells[cells != ""]
    return cells.astype(int) if len(cells) and cells.str.fullmatch("[0-9]{1,3}").all() else None


def _counting_periods(table: FileTable, date: list[str]) -> list[str]:
    """List the columns that count through each day to 24, 48 or the like, whatever their names."""
    counting = []
    for name in (name for name in table.names if name not in date):
        numbers = _whole_numbers(table.cells[name])
        if numbers is not None and numbers.min() <= 1 and numbers.max() in _PERIODS_A_DAY:
            moves = numbers.diff()
            counting += [name] if (moves[moves != 0].abs() == 1).mean() > 0.9 else []
    return counting


def _part_of_hour(table: FileTable, hours: list[str]) -> str | None:
    """Find a column beside the hour's that counts its quarters, or its five minutes."""
    for name in (name for name in table.names if words(name) & _PART_WORDS):
        numbers, others = _whole_numbers(table.cells[name]), [hour for hour in hours if hour != name]
        if numbers is None or numbers.min() > 1:
            continue
        if others and np.ptp(numbers) + 1 in _PARTS_OF_AN_HOUR:
            # A tariff's period, or a quarter of the year, changes only when the hour does.
            hour = table.cells[others[0]][numbers.index]
            if (hour == hour.shift())[numbers.diff() != 0].mean() > 0.4:
                return name
    return None


def _has_time_of_day(column: pd.Series) -> bool:
    """Tell whether a column of dates also holds times of day that differ."""
    if column.dtype.kind == "M":
        return bool((column.dropna().head(500).dt.strftime("%H%M").nunique()) > 1)
    rests = set()
    for cell in {*sample(column.head(60)), *sample(column)}:
        if date := STARTS_WITH_DATE.match(cell):
            rests.add(re.sub(r"(?<=\d)(Z|[-+]\d\d:?\d\d)$", "", cell[date.end() :]))
        elif re.fullmatch(r"\d{9,}|\d{6,8}[ T]\d.*|\d+[.,]\d*[1-9][\deE+]*", cell):
            return True
    return len(rests) > 1


def _are_start_and_end(starts: pd.Series, ends: pd.Series) -> bool:
    """Tell whether each row's end is the next row's start, whatever the columns' names."""
    starts, ends = as_text(starts.head(200)), as_text(ends.head(200))
    return any((starts.shift(by) == ends).mean() > 0.8 for by in (-1, 1))


def _best(table: FileTable, names: list[str], partner: str | None) -> str:
    """Choose the time column that says most. `partner` is the date or hour that the user named."""

    def is_absolute(name: str) -> bool:
        column = table.cells[name]
        if column.dtype.kind == "M":
            return column.dt.tz is not None or zone_in_name(name) == 0
        return zone_in_name(name) == 0 or any(
            re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", c) for c in sample(column, 3)
        )

    # A date stands before its time of day.
    towards = 1 if partner and any(map(STARTS_WITH_DATE.match, sample(table.cells[partner], 3))) else -1
    preferences = (
        lambda name: not words(name) & ASIDE_WORDS,
        lambda name: key(name) == "time" and is_absolute(name),
        lambda name: partner is not None and side_in_name(name) == (side_in_name(partner) or ""),
        lambda name: side_in_name(name) != "end",
        is_absolute,
        lambda name: side_in_name(name) == "start",
        lambda name: partner is not None and table.names.index(name) - table.names.index(partner) == towards,
        lambda name: zone_in_name(name) == 0,
        lambda name: any(":" in cell for cell in sample(table.cells[name], 3)),
    )
    for preferred in preferences:
        if len(names) > 1:
            names = [name for name in names if preferred(name)] or names
    if len(names) == 2 and _are_start_and_end(*(table.cells[name] for name in names)):
        return names[0]
    if all(table.cells[name].equals(table.cells[names[0]]) for name in names[1:]):
        return names[0]
    raise InputError(f"has several time columns: {listed(names)}; choose one with --column time=NAME")


def side_in_title(title: str) -> Stamps | None:
    return "end" if _ENDING.search(title) else None


def zone_in_title(title: str) -> str:
    """Return the zone that the title names, as written, or '' unless there is just one."""
    zones = {zone for line in title.splitlines() for zone in _ZONE.findall(line)}
    return zones.pop() if len(zones) == 1 else ""
