"""Read a portfolio meter by meter, so that memory stays small and one bad meter stops nothing."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core.names import Stamps
from dayahead.core.notices import Notice, Topic
from dayahead.errors import InputError
from dayahead.sources.base import PortfolioReadings, Readings, ReadOptions
from dayahead.sources.files.draft import Draft, draft_table, reshaped
from dayahead.sources.files.joining import join
from dayahead.sources.files.opening import members, open_table, source_files
from dayahead.sources.files.portfolio.splitting import LOAD, Meter, meters_by_column, meters_by_row
from dayahead.sources.files.portfolio.totals import find_subtotals, find_totals
from dayahead.sources.files.reader import check_names, checked, take_only_columns
from dayahead.sources.files.readings import to_readings
from dayahead.sources.files.table.archives import SourceFile, files_in
from dayahead.sources.files.table.cells import FileTable, decoded
from dayahead.sources.files.table.formats import frame_table
from dayahead.sources.files.table.limits import MAX_SERIES, check_shape
from dayahead.sources.files.table.names import counted, listed, naming_file, quoted
from dayahead.sources.files.time.dates import UnclearDates
from dayahead.sources.files.time.zones import offsets_at
from dayahead.sources.files.time_conventions import Clock, clocks_and_stamps, stated_stamps

_PERIOD = re.compile(r"(19|20)\d\d([-_]?[01]\d([-_]?[0-3]\d)?)?")  # a folder named after a year, month or day


def read_portfolio(
    source: Sequence[Path] | pd.DataFrame, options: ReadOptions, *, default_zone: str | None = None
) -> PortfolioReadings:
    """Read a series for each value of a column, for each column, or for each file, as `options` say.

    `source` is files and folders, or a DataFrame. `default_zone` is for stamps that have no other.
    A meter or file that cannot be read is listed in the result. If none can, the first one's error is raised.
    """
    options = checked(options)
    if (options.each is not None) + options.each_column + options.each_file != 1:
        raise InputError("A portfolio needs just one of --each COLUMN, --each-column and --each-file.")
    meters = _MeterReader(options, default_zone)
    if isinstance(source, pd.DataFrame):
        if options.each_file:
            raise InputError("A DataFrame has no files. Give each=COLUMN or each_column=True.")
        with naming_file("DataFrame"):
            table = frame_table(source, portfolio=True)
        meters.split({"DataFrame": table})
    elif options.each_file:
        meters.read_each_file(source_files(files_in(source)))
    else:
        meters.split(meters.open_tables(source_files(files_in(source))))
    return meters.result()


class _MeterReader:
    """Collects the meters. What one shows about dates, stamps and clock also holds for those like it."""

    def __init__(self, options: ReadOptions, default_zone: str | None) -> None:
        self.options, self.default_zone = options, default_zone
        self.parts: dict[str, list[tuple[str, Readings]]] = {}
        self.unreadable: dict[str, str] = {}
        self.errors: list[InputError] = []
        self.clock: Clock | None = None  # as the first meter's offsets showed it
        self.last: tuple[Draft, tuple[Clock, tuple[Stamps, str]]] | None = None
        self.orders: dict[tuple[str, ...], str] = {}  # by header
        self.ending: set[tuple[str, ...]] = set()  # the time columns whose stamps are ends
        self.inputs: dict[str, pd.DataFrame] = {}  # further columns, over the times of all meters so far
        self.differing: set[str] = set()  # those on which two meters disagree
        self.simulated = False

    def fail(self, name: str, error: InputError) -> None:
        self.unreadable.setdefault(name, str(error))
        self.errors.append(error)

    def unpack(self, files: list[SourceFile]) -> Iterator[SourceFile]:
        for file in files:
            try:
                yield from members(file, self.options)
            except InputError as error:
                self.fail(file.name, error)

    def open_tables(self, files: list[SourceFile]) -> dict[str, FileTable]:
        """Open the files, and stack those with one header, such as a file for each day, into one table."""
        alike: dict[object, dict[str, FileTable]] = {}
        for file in self.unpack(files):
            try:
                table = open_table(file, self.options)
            except InputError as error:
                self.fail(file.name, error)
                continue
            kinds = tuple(str(decoded(cells.head(0)).dtype) for _, cells in table.cells.items())
            if len(files) > 1 or file.data is not None:
                table.cells = table.cells.apply(_compact)
            header = (tuple(table.names), kinds, table.title, tuple(table.units.values()), table.separator)
            alike.setdefault(header, {})[file.name] = table
        return dict(map(_stacked, alike.values()))

    def split(self, tables: dict[str, FileTable]) -> None:
        if tables:
            check_names(dict(tables), self.options, None)
        for name in list(tables):
            table = tables.pop(name)
            self.simulated |= "source" in table.names and "simulated" in set(table.cells["source"].head(1))
            for meter, fault in table.damaged.items():
                self.fail(meter, InputError(f"{name}: {fault}"))
            try:
                with naming_file(name):
                    table = reshaped(table, self.options)
                    by_meter = meters_by_column if self.options.each_column else meters_by_row
                    self.add_all(by_meter(name, table, self.options), name)
            except InputError as error:
                self.fail(name, error)

    def add_all(self, meters: Iterator[Meter], file: str) -> None:
        for meter, draft in meters:
            try:
                self.add(meter, file, draft)
            except InputError as error:
                self.fail(meter, InputError(f"{file}: {error}"))

    def read_each_file(self, files: list[SourceFile]) -> None:
        """Read the largest files first, since they show most. Try again those with unclear dates."""
        paths: dict[str, Path] = {}
        unclear = []
        for file in self.unpack(sorted(files, key=lambda file: -file.size if file.path.is_file() else 0)):
            paths[file.name] = file.path
            try:
                self.add_file(file)
            except UnclearDates:
                unclear.append(file)
            except InputError as error:
                self.fail(file.name, error)
        for file in unclear:
            try:
                self.add_file(file)
            except InputError as error:
                self.fail(file.name, error)
        paths |= {file.name: file.path for file in files if file.name in self.unreadable}
        names = dict(zip(paths, _meter_names(list(paths.values())), strict=True))
        by_file, self.parts = self.parts, {}
        for name in sorted(by_file, key=lambda name: paths[name]):
            self.parts.setdefault(names[name], []).extend(by_file[name])
        # A meter that has other files goes on without the bad one, which keeps its own name.
        self.unreadable = {
            name if names[name] in self.parts else names[name]: why for name, why in self.unreadable.items()
        }

    def add_file(self, file: SourceFile) -> None:
        table = open_table(file, self.options)
        table.cells = table.cells.apply(decoded)
        check_names({file.name: table}, self.options, None)
        header = tuple(table.names)
        with naming_file(file.name):
            if table.damaged:
                raise InputError(next(iter(table.damaged.values())))
            drafting = partial(
                draft_table,
                file.name,
                table,
                self.options,
                alone=True,
                dates=self.orders.get(header),
                wanted=LOAD,
            )
            if order := self.add(file.name, file.name, drafting).labels.order:
                self.orders.setdefault(header, order)

    def add(self, meter: str, file: str, drafting: Callable[[], Draft]) -> Draft:
        draft = drafting()
        try:
            if not draft.choice.targets:
                take_only_columns([draft], LOAD)
            clock, stamps = self.conventions(draft)
        except InputError as error:  # these two put the file's name first
            raise type(error)(str(error).removeprefix(f"{file}: ")) from None
        if "load" not in draft.choice.targets:
            raise InputError(
                "has a price and no load, and a portfolio is of loads; name one with --column load=NAME"
            )
        draft.choice.targets.pop("price", None)
        keep = self.options.keep
        readings = to_readings(draft, clock, stamps, lambda name: name if name in keep else name.lower())
        load = readings.columns["load"]
        # A wide table has rows from before a meter began and after it ended.
        if not len(known := np.flatnonzero(load["value"].notna())):
            raise InputError("has no readings")
        readings.columns["load"] = load.iloc[known[0] : known[-1] + 1]
        for name in readings.columns.keys() - {"load"}:
            readings.columns[name] = self.shared_if_equal(name, readings.columns[name])
        self.parts.setdefault(meter, []).append((file, readings))
        return draft

    def shared_if_equal(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a meter's further column, as a view of the others' if it is the same, to save memory."""
        if name in self.differing:
            return rows
        known = self.inputs.setdefault(name, rows)
        at = int(known["time"].searchsorted(rows["time"].iloc[0])) if len(rows) else 0
        if (view := known.iloc[at : at + len(rows)].set_axis(rows.index)).equals(rows):
            return view
        both = pd.concat([known, rows]).dropna().drop_duplicates().sort_values("time", ignore_index=True)
        if both["time"].is_unique:
            self.inputs[name] = both
        else:
            self.differing.add(name)
        return rows

    def conventions(self, draft: Draft) -> tuple[Clock, tuple[Stamps, str]]:
        """Return a meter's clock and stamps. One that is too new to show them takes the others'."""
        offsets, header = draft.labels.offset, tuple(draft.time_columns.used)
        if (
            (last := self.last)
            and last[0].time_columns is draft.time_columns
            and np.array_equal(last[0].labels.wall, draft.labels.wall)
        ):
            return last[1]  # the same stamps of the same table
        by_offsets = not (
            self.options.timezone or draft.layout.zone or draft.labels.zone or np.isnan(offsets).any()
        )
        options = self.options
        if by_offsets and self.clock:
            fits = offsets_at(draft.labels.wall - offsets.astype(np.int64), self.clock.zone) == offsets
            options = options.model_copy(update={"timezone": self.clock.zone}) if fits.all() else options
        clocks, stamps = clocks_and_stamps([draft], options, self.default_zone, borrowed=False)
        clock, side = clocks[draft.name], stamps[draft.name]
        if by_offsets:
            clock = self.clock if self.clock and options.timezone else clock
            self.clock = self.clock or clock
        if side[0] == "end":
            self.ending.add(header)
        elif header in self.ending and not stated_stamps(draft, clock, options):
            side = ("end", "as for the other meters")
        self.last = draft, (clock, side)
        return clock, side

    def result(self) -> PortfolioReadings:
        series = {}
        lines: dict[str, str] = {}  # the distinct notes on how a meter was read
        for meter, parts in self.parts.items():
            try:
                if meter not in self.unreadable:
                    series[meter] = replace(
                        join(parts),
                        simulated=self.simulated,
                        notes=[readings.notes[0] for _, readings in parts[-1:]],
                    )
                    lines.setdefault(parts[0][1].notes[0], f"{parts[0][0]}: {parts[0][1].notes[0]}")
            except InputError as error:
                self.fail(meter, error)
        if not series:
            raise self.errors[0] if self.errors else InputError("The source has no meters. Check the export.")
        if len(series) > MAX_SERIES:
            raise InputError(
                f"The source has {len(series):,} series, and the limit is {MAX_SERIES:,}. Split it."
            )
        subtotals = find_subtotals(series)
        series = {name: readings for name, readings in series.items() if name not in subtotals}
        totals, notes = find_totals(series)
        notes += [
            f"{quoted(name)} is the sum of {listed(sorted(parts), 4)}, so it is not counted as a series."
            for name, parts in subtotals.items()
        ]
        reported = series[totals[0]] if totals else None
        series = {name: readings for name, readings in series.items() if name not in totals}
        how = next(iter(lines.values()))
        notes.insert(0, f"{len(series):,} series{' read like this one' * (len(lines) > 1)}. {how}")
        if self.unreadable:
            name, why = next(iter(self.unreadable.items()))
            notes.append(
                Notice(
                    f"{len(self.unreadable):,} of the meters or files could not be read, such as "
                    f"{quoted(name)}: {why}",
                    Topic.UNUSED_READINGS,
                )
            )
        shared = {
            name: rows
            for name, rows in self.inputs.items()
            if name not in self.differing and all(name in readings.columns for readings in series.values())
        }
        for readings in series.values():
            readings.columns = {name: rows for name, rows in readings.columns.items() if name not in shared}
        return PortfolioReadings(dict(sorted(series.items())), self.unreadable, reported, notes, shared)


def _compact(column: pd.Series) -> pd.Series:
    return (
        column.astype("category") if column.dtype == "str" and 2 * column.nunique() < len(column) else column
    )


def _stacked(tables: dict[str, FileTable]) -> tuple[str, FileTable]:
    """Return one table of several, with its name. Its rows are numbered straight through."""
    (name, first), *rest = tables.items()
    if not rest:
        return name, first
    name = f"{name} and {counted(len(rest), 'more file')}"
    with naming_file(name):
        check_shape(
            rows := sum(len(table.cells) for table in tables.values()), len(first.names), portfolio=True
        )
    columns = {}
    for column in first.names:
        pieces = [table.cells.pop(column) for table in tables.values()]
        if any(piece.dtype == "category" for piece in pieces):
            columns[column] = pd.Series(
                pd.api.types.union_categoricals([piece.astype("category") for piece in pieces])
            )
        else:
            columns[column] = pd.concat(pieces, ignore_index=True).take(np.arange(rows))  # in one piece
    damaged = {meter: why for table in tables.values() for meter, why in table.damaged.items()}
    return name, replace(
        first, cells=pd.DataFrame(columns, copy=False).set_axis(pd.RangeIndex(1, rows + 1)), damaged=damaged
    )


def _meter_names(paths: list[Path]) -> list[str]:
    """Name each file's meter after the first folder in which the paths differ, or else after the file."""
    whole = [path.absolute() for path in paths]
    root = os.path.commonpath([path.parent for path in whole])
    steps = [path.relative_to(root).parts for path in whole]
    # With a folder for each year or month, the meter's name stands below it.
    while (
        all(len(own) > 1 and _PERIOD.fullmatch(_stem(own[0])) for own in steps)
        and not all(_PERIOD.fullmatch(_stem(own[-1])) for own in steps)
        and len({own[1:] for own in steps}) > 1
    ):
        steps = [own[1:] for own in steps]
    return [_stem(own[0]) for own in steps]


def _stem(name: str) -> str:
    return re.sub(
        r"(?i)(?<=.)(\.(csv|tsv|txt|dat|xlsx?|ods|xml|html?|jsonl?|parquet|zip|gz|bz2|xz))+$", "", name
    )
