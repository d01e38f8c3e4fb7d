"""Read the time columns as the clock showed them, before any zone is applied."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable, as_text, count_repeats
from dayahead.sources.files.table.limits import FIRST_YEAR, LAST_YEAR
from dayahead.sources.files.table.names import counted, quoted, squeezed
from dayahead.sources.files.time.columns import (
    TimeColumns,
    side_in_name,
    side_in_title,
    zone_in_name,
    zone_in_title,
)
from dayahead.sources.files.time.dates import DateHints, read_dates, separate_digits, split_stamps
from dayahead.sources.files.time.durations import LONGEST_READING, lasts_many_steps
from dayahead.sources.files.time.time_of_day import read_daytimes
from dayahead.sources.files.time.zones import as_minutes, offset_minutes

DAY = 1440
_SUMMARY = r"(?i)#|(grand |sub)?total|sum|average|avg|mean|min|max"
_HOUR_AND_QUARTER = r"[Hh]?([0-9]{1,2})[Qq]([1-4])"
_UP_TO_THE_END = r"^.*\d:\d\d\S* (?:-|–|to|bis) "  # of a range in one cell
_EXCEL_EPOCH = -25569  # 1899-12-30, in days since 1970


@dataclass
class WrittenTimes:
    """The rows' times as written, in minutes since 1970."""

    wall: NDArray[np.int64]
    offset: NDArray[np.float64]  # minutes east of UTC, NaN where not stated
    repeat: NDArray[np.bool_]  # marked as the second of the two autumn hours
    stamps: Stamps | None = None  # if the file says
    why: str = ""  # how it says so
    zone: str | None = None  # if the file names one
    order: str | None = None  # of day and month, where the spelling left it open
    # For numbered hours or periods: each row's day and the length of its period, in minutes.
    numbered: tuple[NDArray[np.int64], NDArray[np.int64]] | None = field(default=None)
    issue: NDArray[np.int64] | int = 0  # in a file of forecasts, which issue each row belongs to
    seconds: NDArray[np.float64] | None = None  # to add to `wall`, where some are not zero

    @property
    def exact(self) -> NDArray[np.float64]:
        """Return each row's seconds since 1970, less any stated offset."""
        whole = 60 * (self.wall.astype(np.float64) - np.nan_to_num(self.offset))
        return whole if self.seconds is None else whole + self.seconds

    def only(self, kept: NDArray[np.bool_] | NDArray[np.intp]) -> "WrittenTimes":
        return replace(
            self,
            wall=self.wall[kept],
            offset=self.offset[kept],
            repeat=self.repeat[kept],
            numbered=self.numbered and (self.numbered[0][kept], self.numbered[1][kept]),
            issue=self.issue if isinstance(self.issue, int) else self.issue[kept],
            seconds=None if self.seconds is None else self.seconds[kept],
        )


def read_times(table: FileTable, columns: TimeColumns, hints: DateHints) -> WrittenTimes:
    """Read each row's time, and remove the rows that have none, such as totals and footers."""
    if (
        columns.hour
        and (summary := as_text(table.cells[columns.hour]).str.match(_SUMMARY)).any()
        and not summary.all()
    ):
        table.cells = table.cells[~summary]
        table.how.append(f"{counted(int(summary.sum()), 'row')} of totals passed over")
    stamps = stamp_cells(table, columns, hints.given)
    if pd.api.types.is_datetime64_any_dtype(stamps):
        _drop_untimed(table, stamps.notna(), stamps)
        labels = _from_datetimes(stamps.dropna())
    else:
        day, rest = split_stamps(stamps)
        _drop_untimed(table, day != "", stamps)
        day, rest = day[day != ""], rest[day != ""]
        days, order = read_dates(day, hints)
        if columns.hour:
            rest = _hour_cells(table, columns)
        labels = _from_text(days.astype(np.int64) * DAY, rest, numbered_column=bool(columns.hour))
        labels.order = order
    _add_what_names_say(labels, table, columns)
    if columns.part:
        _split_hours(labels, table, columns.part)
    if columns.local and not np.isnan(labels.offset).any():
        _take_offsets_from_local(labels, table, columns.local, hints)
    return labels


def stamp_cells(table: FileTable, columns: TimeColumns, order: str | None) -> pd.Series:
    """Return the stamps as typed times, or as text that begins with a date."""
    if len(columns.date) == 3:
        year, month, day = (as_text(table.cells[name]) for name in columns.date)
        return (year + "-" + month + "-" + day).str.strip("-")
    cells = table.cells[columns.date[0]]
    if not pd.api.types.is_datetime64_any_dtype(cells):
        cells = _from_numbers(separate_digits(as_text(cells), order))
    if not columns.hour:
        return cells
    if pd.api.types.is_datetime64_any_dtype(cells):
        cells = cells.dt.strftime("%Y-%m-%d").fillna("")
    # A date written once for all its hours, as merged cells leave it.
    carried = (cells == "") & as_text(table.cells[columns.hour]).str.match(r"\d")
    return cells.mask(carried).ffill().fillna("")


def _from_numbers(cells: pd.Series) -> pd.Series:
    """Convert spreadsheet serial days and Unix times to typed times. Other text stays as it is."""
    numeric = cells.str.fullmatch(r"[0-9]{5,19}([.,][0-9]+)?|[0-9][.,][0-9]+[eE]\+?[0-9]{1,2}")
    if numeric.mean() < 0.5 or cells.str.fullmatch(r"(19|20)\d{6}(\d\d){0,3}").mean() > 0.5:
        return cells
    values = cells.where(numeric).str.replace(",", ".").astype("float64")
    middle = values.median()
    unix = middle > 1e8
    seconds = values / 1000 ** int(np.log10(middle / 1e8) // 3) if unix else (values + _EXCEL_EPOCH) * 86400
    times = pd.to_datetime(seconds.clip(-9e9, 9e9).round(), unit="s")
    return times.dt.tz_localize("UTC") if unix else times


def _drop_untimed(table: FileTable, timed: pd.Series, stamps: pd.Series) -> None:
    if timed.all():
        return
    text = as_text(stamps[~timed])
    others = table.cells[~timed].apply(as_text)
    has_numbers = others.apply(lambda column: column.str.match(r"[-+(]?[$€£]?\d")).any(axis=1)
    summary = others.apply(lambda column: column.str.match(_SUMMARY)).any(axis=1)
    among_data = text.index < timed[::-1].idxmax()
    row_count = text.str.fullmatch(r"[\d,.]+ [^\W\d][^\d]*") & ~among_data  # a footer such as "146 lines"
    wrong = (text.str.match(r"\d") & ~row_count) | (has_numbers & among_data & ~summary)
    if wrong.any() or not timed.any():
        row = wrong.idxmax()
        problem = (
            f"{quoted(text[row])} is not a time that can be read" if text[row] else "the time is missing"
        )
        raise InputError(
            f"row {row}: {problem}; write it like 2024-01-31 13:00, "
            "or name another column with --column time=NAME"
        )
    table.cells = table.cells[timed]
    table.how.append(f"{counted(len(text), 'row')} without a time passed over")


def _from_datetimes(stamps: pd.Series) -> WrittenTimes:
    times = pd.DatetimeIndex(stamps)
    for end in (times.min(), times.max()):
        if not FIRST_YEAR <= end.year <= LAST_YEAR:
            row = stamps.index[np.argmax(times == end)]
            raise InputError(f"row {row}: {end} is outside the years {FIRST_YEAR} to {LAST_YEAR}; correct it")
    wall = as_minutes(times.tz_localize(None))
    offset = np.full(len(wall), np.nan) if times.tz is None else (wall - as_minutes(times)).astype(np.float64)
    zone = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    seconds = times.tz_localize(None).as_unit("ms").asi8 / 1000 - 60 * wall
    return WrittenTimes(
        wall, offset, np.zeros(len(wall), dtype=bool), zone=zone, seconds=seconds if seconds.any() else None
    )


def _hour_cells(table: FileTable, columns: TimeColumns) -> pd.Series:
    assert columns.hour
    hours = as_text(table.cells[columns.hour])
    if (hours == "").any():
        raise InputError(f"row {(hours == '').idxmax()}: {quoted(columns.hour)} is empty; fill it in")
    if columns.minute:
        return hours + ":" + as_text(table.cells[columns.minute]).str.zfill(2)
    if hours.str.fullmatch(_HOUR_AND_QUARTER).all():
        numbers = hours.str.extract(_HOUR_AND_QUARTER).astype(int)
        return as_text(4 * (numbers[0] - min(numbers[0].min(), 1)) + numbers[1])
    hours = hours.str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
    # A sheet shows 24:00 as the first day of its calendar.
    hours = hours.str.replace(r"^(1899-12-31|1900-01-01)(T00:00:00)?$", "24:00", regex=True)
    if hours.str.fullmatch("[0-9]{1,4}").all() and hours.astype(int).max() > 300:
        return hours.str.zfill(4)  # 30, 100, 130 for 00:30, 01:00, 01:30
    return hours


def _from_text(days: NDArray[np.int64], rest: pd.Series, *, numbered_column: bool) -> WrittenTimes:
    if numbered_column and rest.str.fullmatch("[0-9]{1,3}").all() and rest.astype(int).max() > 25:
        return _from_periods(days, rest.astype(int).to_numpy())
    times = read_daytimes(rest)
    if not times.ranges:
        times.minutes = _midnight_as_24(days, times.minutes)
    labels = WrittenTimes(days + times.minutes, times.offset, times.repeat, seconds=times.seconds)
    if times.ranges:
        labels.stamps, labels.why = "start", "left side of each range"
    elif times.says_ending or (times.minutes.min() > 0 and times.minutes.max() >= DAY):
        labels.stamps, labels.why = "end", "hours run to 24"
    elif numbered_column and times.bare_hours and times.minutes.min() == 0:
        labels.stamps, labels.why = "start", "hours run from 0"
    if times.bare_hours and not times.ranges:
        labels.numbered = days, np.full(len(days), 60)
    elif times.minutes.max() > DAY:
        row = rest.index[times.minutes.argmax()]
        raise InputError(f"row {row}: {quoted(rest[row].strip())} is past the end of the day; correct it")
    return labels


def _midnight_as_24(days: NDArray[np.int64], minutes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Read 00:00 as 24:00 where it closes each day's rows under the old date."""
    same_day = np.diff(days) == 0
    closing = np.append(False, same_day & (minutes[:-1] >= DAY - 60)) & np.append(~same_day, True)
    midnight = minutes == 0
    return np.where(midnight, DAY, minutes) if closing[midnight].all() else minutes


def _split_hours(labels: WrittenTimes, table: FileTable, column: str) -> None:
    """Move each row's time from its hour to the end of its numbered interval within that hour."""
    cells = as_text(table.cells[column]).str.removeprefix("Q")
    if (wrong := ~cells.str.fullmatch("0?[0-9]|1[0-2]")).any():
        row = wrong.idxmax()
        raise InputError(
            f"row {row}: {quoted(cells[row])} in {quoted(column)} is no part of an hour; correct it"
        )
    parts = cells.astype(int).to_numpy()
    parts = parts + (parts.min() == 0)
    length = 60 // int(parts.max())
    labels.wall = labels.wall - 60 * (labels.stamps != "start") + parts * length
    labels.stamps, labels.why = "end", "numbered within each hour"
    labels.numbered = labels.numbered and (labels.numbered[0], np.full(len(parts), length))


def _from_periods(days: NDArray[np.int64], periods: NDArray[np.int64]) -> WrittenTimes:
    """Read periods 1 to 48, 96 or 288. Markets only shorten them, so a part of a day is not hours."""
    most = pd.Series(periods).groupby(days).max().cummax().reindex(days).to_numpy()
    lengths = np.select([most <= 25, most <= 50, most <= 100, most <= 150], [60, 30, 15, 10], 5)
    first = min(periods.min(), 1)
    return WrittenTimes(
        days + periods * lengths,
        np.full(len(days), np.nan),
        np.zeros(len(days), dtype=bool),
        stamps="end" if first else "start",
        why=f"periods numbered from {first}",
        numbered=(days, lengths),
    )


def _add_what_names_say(labels: WrittenTimes, table: FileTable, columns: TimeColumns) -> None:
    name = columns.hour or columns.date[0]
    if labels.stamps is None and (side := side_in_name(name)):
        labels.stamps, labels.why = side, "the header says so"
    elif labels.stamps is None and (side := side_in_title(table.title)):
        labels.stamps, labels.why = side, "the title says so"
    stated = zone_in_name(" ".join([*columns.date, name, table.units.get(name, "")]))
    if stated is None and not columns.zone:
        stated = zone_in_name(zone_in_title(table.title))
    if isinstance(stated, int):
        labels.offset = np.where(np.isnan(labels.offset), stated, labels.offset)
    elif stated:
        labels.zone = labels.zone or stated
    if columns.zone:
        codes, texts = as_text(table.cells[columns.zone]).factorize()
        offsets = np.array([offset_minutes(text) for text in texts], dtype=np.float64)[codes]
        labels.offset = np.where(np.isnan(labels.offset), offsets, labels.offset)
        if len(texts) == 1 and isinstance(named := zone_in_name(texts[0]), str) and "/" in texts[0]:
            labels.zone = named
    for other in repeat_flags(table):
        labels.repeat = labels.repeat | (as_text(table.cells[other]).str.upper() == "Y").to_numpy()


def repeat_flags(table: FileTable) -> list[str]:
    """List the columns that mark the second of the two autumn hours."""
    return [name for name in table.names if squeezed(name) in ("dstflag", "repeatedhourflag")]


def _take_offsets_from_local(labels: WrittenTimes, table: FileTable, local: str, hints: DateHints) -> None:
    """Work out the UTC offsets from a column of local times beside the UTC ones."""
    try:
        beside = read_times(FileTable(table.cells[[local]]), TimeColumns([local]), hints).wall
    except InputError:
        return
    if len(beside) == len(labels.wall) and (labels.offset == 0).all():
        offset = beside - labels.wall
        if np.ptp(offset) <= 60 and np.abs(offset).max() <= 840:
            labels.wall, labels.offset = beside, offset.astype(np.float64)


def total_rows(table: FileTable, columns: TimeColumns, labels: WrittenTimes) -> NDArray[np.bool_]:
    """Mark the totals among the readings: a day's that has only its date, and any whose length shows it."""
    totals, stamps = _spans_many_steps(table, columns, labels), table.cells[columns.date[0]]
    if columns.duration:
        totals |= lasts_many_steps(table, columns.duration)
    if not columns.hour and stamps.dtype == "str" and count_repeats(labels.wall):
        only_date = (split_stamps(stamps)[1] == "").to_numpy()
        totals |= only_date & np.isin(labels.wall, labels.wall[~only_date])
    return totals


def _spans_many_steps(table: FileTable, columns: TimeColumns, starts: WrittenTimes) -> NDArray[np.bool_]:
    """Mark the rows whose own end time lies far beyond one step, as a month's total among hours does."""
    none = np.zeros(len(starts.wall), dtype=bool)
    if columns.end:
        cells = table.cells[columns.end]
    elif starts.stamps == "start" and not columns.hour and table.cells[columns.date[0]].dtype == "str":
        cells = table.cells[columns.date[0]].str.replace(_UP_TO_THE_END, "", n=1, regex=True).to_frame()
        if cells.iloc[:, 0].equals(table.cells[columns.date[0]]):
            return none
    else:
        return none
    date, hour = [*cells.columns, None][:2]
    try:
        ends = read_times(FileTable(cells), TimeColumns([str(date)], hour), DateHints(starts.order))
    except InputError:
        return none
    if len(ends.wall) != len(starts.wall):
        return none
    lengths = ends.wall - starts.wall
    usual = np.quantile(lengths, 0.25)
    return lengths > LONGEST_READING if 0 < usual <= 60 else none
