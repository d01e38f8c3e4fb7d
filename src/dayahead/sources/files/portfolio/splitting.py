"""Split a long or wide table into its meters, reading each distinct stamp only once."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.draft import Draft, TableTimes, draft_table, draft_values, read_table_times
from dayahead.sources.files.table.cells import FileTable, decoded, distinct_texts, sample
from dayahead.sources.files.table.limits import MAX_SERIES
from dayahead.sources.files.table.names import counted, find, key, listed, quoted
from dayahead.sources.files.table.subjects import is_forecast, subject_of
from dayahead.sources.files.time.columns import find_time_columns
from dayahead.sources.files.time.stamps import repeat_flags
from dayahead.sources.files.values.numbers import decimal_mark_of, holds_an_identifier, holds_numbers
from dayahead.sources.files.values.units import is_money_per_energy
from dayahead.sources.files.values.vocabulary import (
    describes_meters,
    has_other_unit,
    is_outflow,
    is_row_number,
    is_weather_or_calendar,
    may_name_a_meter,
    without_direction,
)

Rows = NDArray[Any]  # positions in a table
Meter = tuple[str, Callable[[], Draft]]  # its name, and how to draft it
LOAD = ("load",)
_SAMPLED = 5000  # rows that settle the decimal mark for all meters


def meters_by_row(name: str, table: FileTable, options: ReadOptions) -> Iterator[Meter]:
    """Yield a meter for each value of the column `options.each`, the one with most rows first."""
    column = find(str(options.each), table.names) or (
        find("NMI", table.names) if key(options.each) == "meter" else None
    )
    if column is None:
        raise InputError(f"has no column {quoted(options.each)} for --each; it has {listed(table.names)}")
    codes, names = distinct_texts(table.cells[column])
    if len(names) > MAX_SERIES or (len(table.cells) > 100 and 2 * len(names) > len(table.cells)):
        raise InputError(
            f"column {quoted(column)} has {len(names):,} different values, too many to be the meters' names "
            f"(the limit is {MAX_SERIES:,}); give --each the column that names the meter"
        )
    counts = np.bincount(codes)
    order = np.argsort(codes.astype(np.int16), kind="stable").astype(np.int32)
    del codes
    groups = dict(zip(names, np.split(order, np.cumsum(counts)[:-1]), strict=True))
    if (nameless := groups.pop("", None)) is not None:
        table.how.append(f"{counted(len(nameless), 'row')} without a {quoted(column)} passed over")
    groups = dict(sorted(groups.items(), key=lambda group: -len(group[1])))
    if not groups:
        raise InputError(f"column {quoted(column)} is empty; give --each the column that names the meter")
    shared = _shared_times(name, table, next(iter(groups.values())), options)
    used = [*shared[0].columns.used, *shared[0].columns.spare] if shared else []
    kept = [other for other in table.names if other != column and other not in used]
    options = _with_decimal_mark(table, kept, options)

    def draft(rows: Rows) -> Draft:
        if shared is None:
            return draft_table(
                name,
                _part(table, rows, kept),
                options.model_copy(update={"where": {}}),
                alone=True,
                wanted=LOAD,
            )
        times, place = shared
        if not len(rows := rows[place[rows] >= 0]):
            raise InputError("has no rows with a time")
        own = replace(times, labels=times.labels.only(place[rows]))
        return draft_values(name, _part(table, rows, kept), own, options, alone=True, wanted=LOAD)

    for meter, rows in groups.items():
        # A footer, such as "1,000 rows", is no meter.
        if shared is None or len(rows) > 1 or shared[1][rows[0]] >= 0:
            yield meter, partial(draft, rows)


def _shared_times(
    name: str, table: FileTable, probe: Rows, options: ReadOptions
) -> tuple[TableTimes, Rows] | None:
    """Read the distinct stamps, and return them with each row's place among them, or -1 if it has no time.

    With a stamp that cannot be read, return None. Each meter then reads its own, and only one fails.
    """
    first = _part(table, probe, table.names)
    columns = find_time_columns(first, find(options.column("time"), first.names))
    if columns.date[0] not in table.names:  # the date is in the title
        return None
    stamps = [
        *columns.used,
        *columns.end,
        *filter(None, [columns.local, columns.duration]),
        *repeat_flags(table),
    ]
    if columns.hour and (table.cells[columns.date[0]] == "").any():  # a date stands once for all its hours
        return None
    codes = np.zeros(len(table.cells), np.int64)
    for at, stamp in enumerate(stamps):
        own, distinct = table.cells[stamp].factorize(use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0] if at else own
    codes = codes.astype(np.int32)
    # Codes are given in order of appearance, so each first appears where their maximum grows.
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(codes.max() + 1))
    distinct_rows = _part(table, firsts, table.names)
    numbers = distinct_rows.cells.index
    with suppress(InputError):
        times = read_table_times(name, distinct_rows, options, columns=columns)
        table.how[:] = distinct_rows.how
        return times, distinct_rows.cells.index.get_indexer(numbers).astype(np.int32)[codes]
    return None


def meters_by_column(name: str, table: FileTable, options: ReadOptions) -> Iterator[Meter]:
    """Yield a meter for each column of numbers, or each that --column load= names. Weather is an input."""
    table.cells = pd.DataFrame({column: decoded(cells) for column, cells in table.cells.items()}, copy=False)
    times = read_table_times(name, table, options)
    aside = {
        times.issued,
        *times.columns.used,
        *times.columns.spare,
        *(find(given, table.names) for given in options.where),
    }
    others = [column for column in table.names if column not in aside]
    inputs = [column for column in others if is_weather_or_calendar(column) or find(column, options.keep)]
    named = [column for given in options.named("load") if (column := find(given, others))]
    meters = named or _without_exports([c for c in others if c not in inputs and _is_a_meter(table, c)])
    if not meters:
        raise InputError(f"has no columns of meters for --each-column among {listed(table.names)}")
    inputs = [column for column in inputs if column not in meters]
    if left_out := [column for column in others if column not in {*meters, *inputs}]:
        table.how.append(f"not meters: {listed(left_out, 6)} (--column load=NAME names the meters)")
        for column in (column for column in left_out if may_name_a_meter(column)):
            if 1 < table.cells[column].nunique() < len(table.cells) / 2:
                raise InputError(
                    f"has a row for each {quoted(column)} and time; give --each {shlex.quote(column)} "
                    "and not --each-column"
                )
    options = _with_decimal_mark(table, meters[:50], options)

    def draft(column: str) -> Draft:
        own = replace(table, cells=table.cells[[column, *inputs]], how=list(table.how))
        given = options.model_copy(update={"columns": {"load": column}})
        return draft_values(
            name, own, replace(times, labels=replace(times.labels)), given, alone=True, wanted=LOAD
        )

    for column in meters:
        yield column, partial(draft, column)


def _without_exports(columns: list[str]) -> list[str]:
    """Remove each meter's export where its import stands beside it. A lone `Export Dock` is a meter."""
    exports = set(filter(is_outflow, columns))
    imports = {without_direction(column) for column in columns if exports and column not in exports}
    return [column for column in columns if not (column in exports and without_direction(column) in imports)]


def _is_a_meter(table: FileTable, column: str) -> bool:
    """Tell a meter from a label, a price or a forecast. An empty column is a meter without readings."""
    cells = table.cells[column]
    unit = table.units.get(column, "")
    if has_other_unit(f"{column} ({unit})") or describes_meters(column):
        return False
    is_price = subject_of(column) == "price" or is_money_per_energy(f"{column} {unit}")
    if is_price or is_forecast(column) or is_row_number(column) or column.endswith(flags.flag_column("")):
        return False
    some = pd.Series(sample(cells), dtype="str")
    return some.empty or (holds_numbers(some) and not holds_an_identifier(some))


def _part(table: FileTable, rows: Rows, names: list[str]) -> FileTable:
    cells = pd.DataFrame({name: decoded(table.cells[name].take(rows)) for name in names}, copy=False)
    return replace(table, cells=cells, how=list(table.how))


def _with_decimal_mark(table: FileTable, names: list[str], options: ReadOptions) -> ReadOptions:
    """Settle the decimal mark for the whole table, since one meter's numbers may all read both ways."""
    spread = _part(table, np.unique(np.linspace(0, len(table.cells) - 1, _SAMPLED).astype(np.intp)), names)
    numeric = [name for name in names if holds_numbers(spread.cells[name])]
    return options.model_copy(update={"decimal": options.decimal or decimal_mark_of(spread, numeric)})
