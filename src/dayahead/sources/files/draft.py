"""Read one table's times and values, as far as that is possible without the other files."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.layouts import Layout, recognise
from dayahead.sources.files.table.cells import UNIT_WORDS, FileTable, as_text, count_repeats, decoded, sample
from dayahead.sources.files.table.limits import MAX_FURTHER_COLUMNS
from dayahead.sources.files.table.names import counted, find, listed, quoted, words
from dayahead.sources.files.table.shapes import unfold_days
from dayahead.sources.files.table.subjects import subject_of
from dayahead.sources.files.time.columns import TimeColumns, find_time_columns
from dayahead.sources.files.time.dates import DateHints
from dayahead.sources.files.time.issue_times import IssueTimes, issue_column, read_issue_times
from dayahead.sources.files.time.stamps import DAY, WrittenTimes, read_times, total_rows
from dayahead.sources.files.time.steps import check_span, snap_to_steps, sparse_lengths, within_issues
from dayahead.sources.files.time.uneven import is_uneven
from dayahead.sources.files.values.numbers import holds_an_identifier, holds_numbers, read_numbers
from dayahead.sources.files.values.parts import (
    add_up_load,
    add_up_tariff_rows,
    check_no_other_phase,
    check_no_partner,
)
from dayahead.sources.files.values.roles import (
    SEVERAL_LOADS,
    ColumnRoles,
    assign_roles,
    further_columns,
    named_targets,
)
from dayahead.sources.files.values.row_labels import (
    area_of,
    check_nothing_replaced,
    check_one_kind,
    check_one_sensor,
    check_one_series,
    idle_rows,
    keep_rows,
)
from dayahead.sources.files.values.target_checks import check_not_a_part, check_not_a_volume, check_row_labels
from dayahead.sources.files.values.units import unit_in
from dayahead.sources.files.values.vocabulary import (
    is_identifier,
    is_summary,
    match_strength,
    may_name_a_meter,
)

NAME_A_TARGET = f"name one with --column load=NAME or --column price=NAME{SEVERAL_LOADS}"
_TOO_MANY = f"more than the limit of {MAX_FURTHER_COLUMNS} further columns, so only named ones are kept"


@dataclass
class Draft:
    name: str
    table: FileTable
    layout: Layout
    time_columns: TimeColumns
    labels: WrittenTimes
    choice: ColumnRoles
    values: dict[str, NDArray[np.float64]]  # by the file's names
    area: tuple[str, str] | None
    issues: IssueTimes | None = None
    uneven: bool = False  # a log whose rows keep to no step
    cumulative: bool = False  # the load is a register

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Mark the rows that hold a value other than zero, since filler rows hold zeros."""
        columns = self.choice.targets.values() or self.values
        return np.logical_or.reduce([np.nan_to_num(self.values[column]) != 0 for column in columns])

    @cached_property
    def sparse(self) -> NDArray[np.int64] | None:
        """Return each row's length in minutes, if these are further columns at steps over an hour."""
        return None if self.choice.targets or self.uneven else sparse_lengths(self.labels.wall)

    def unit(self, target: str) -> str | None:
        column = self.choice.targets[target]
        stated = unit_in(f"{column} {self.table.unit_of(column)}", target)
        usual = self.layout.units.get(target)
        if usual and (stated is None or stated.startswith("$")):
            return usual
        title_tells = len(self.values) == 1 or words(self.table.title) & UNIT_WORDS
        return stated or (unit_in(self.table.title, target) if title_tells else None)

    def power_unit(self, column: str) -> str | None:
        return (
            None
            if subject_of(column) == "price"
            else unit_in(f"{column} {self.table.units.get(column, '')}", "load")
        )


@dataclass
class TableTimes:
    """What a table's header and time columns say. The meters of one table share it."""

    layout: Layout
    columns: TimeColumns
    labels: WrittenTimes
    issued: str | None = None  # the column of issue times
    issues: IssueTimes | None = None


def draft_table(
    name: str,
    whole: FileTable,
    options: ReadOptions,
    *,
    alone: bool,
    dates: str | None = None,
    further: bool = False,
    wanted: Collection[str] = (),
) -> Draft:
    """Find and read a table's time columns, targets and further columns.

    `alone` says that no other file shares the options, and `dates` is the order of day and month in the
    others. A `further` table adds to another source, so it may hold forecasts. `wanted` is --target.
    """
    table = reshaped(whole, options)
    times = read_table_times(name, table, options, dates=dates, further=further)
    return draft_values(name, table, times, options, alone=alone, further=further, wanted=wanted)


def reshaped(whole: FileTable, options: ReadOptions) -> FileTable:
    """Return the rows and columns that the options keep, with one row for each time."""
    table = replace(whole, how=list(whole.how))
    keep_rows(table, options.where)
    ignored = [column for name in options.named("ignore") if (column := find(name, table.names))]
    table.cells = table.cells.drop(columns=ignored)
    if unfold_days(table):
        _drop_daily_figures(table, options)
    return table


def _drop_daily_figures(table: FileTable, options: ReadOptions) -> None:
    """Remove a day's total, peak or base price, which now stands beside each of its hours."""
    asked = [*options.named(), *options.keep, *options.where, options.each or ""]
    figures = [
        name
        for name in table.names
        if (is_summary(name) or any(match_strength(name, "", target) for target in TARGETS))
        and not find(name, asked)
        and holds_numbers(decoded(table.cells[name].head(5000)))
    ]
    if figures:
        table.cells = table.cells.drop(columns=figures)
        table.how.append(f"each day's {listed(figures, 6)} passed over")
        if any(match_strength(name, "", "price") for name in figures):
            table.title += "\nprice"  # so the hours may be prices too


def read_table_times(
    name: str,
    table: FileTable,
    options: ReadOptions,
    *,
    dates: str | None = None,
    further: bool = False,
    columns: TimeColumns | None = None,
) -> TableTimes:
    """Read each row's time, and remove the rows that are no readings. `columns` are found unless given."""
    chosen = {role: column for role in options.columns if (column := find(options.column(role), table.names))}
    layout = recognise(table, name, list(chosen.values()))
    issued = chosen.get("issued") or issue_column(table)
    issued = None if issued == chosen.get("time") else issued
    columns = columns or find_time_columns(table, chosen.get("time"), issued)
    labels = read_times(table, columns, DateHints(options.dates, dates or layout.dates, name))
    if (totals := total_rows(table, columns, labels)).any():
        count, row = counted(int(totals.sum()), "total"), table.cells.index[totals.argmax()]
        table.how.append(f"{count} over longer periods passed over (first in row {row})")
        table.cells, labels = table.cells[~totals], labels.only(~totals)
    issues = None
    if issued and further:
        issues = read_issue_times(table, issued, DateHints(options.dates or labels.order, layout.dates, name))
        labels.issue = issues.of_row
    elif issued:
        _pass_over_issue_times(table, issued, labels, named="issued" in chosen)
    return TableTimes(layout, columns, labels, issued, issues)


def draft_values(
    name: str,
    table: FileTable,
    times: TableTimes,
    options: ReadOptions,
    *,
    alone: bool,
    further: bool = False,
    wanted: Collection[str] = (),
) -> Draft:
    """Give the other columns their roles, read their numbers, and check that they are one series."""
    layout, labels, issues = times.layout, times.labels, times.issues
    check_span(labels.wall, table.cells.index)
    aside = {times.issued, *times.columns.used, *times.columns.spare, *_flag_columns(table).values()}
    others = [column for column in table.names if column not in aside]
    numeric = [column for column in others if _holds_values(table, column, options)]
    texts = [column for column in others if column not in numeric]
    uneven = not issues and is_uneven(labels)
    keys = _row_keys(labels, uneven)
    row_labels = [column for column in others if column in texts or _numbers_meters(table, column)]
    if (
        not issues
        and count_repeats(keys)
        and (merged := add_up_tariff_rows(table, keys, texts, numeric, options)) is not None
    ):
        labels, keys = labels.only(merged), keys[merged]
    check_one_series(table, keys, row_labels)
    if uneven:
        check_one_sensor(table, [column for column in row_labels if not find(column, options.where)])
    area = area_of(table)

    filters = {find(given, table.names) for given in options.where}
    numeric = [column for column in numeric if column not in filters]
    if not issues and (parts := add_up_load(table, [] if layout.name else numeric, options)):
        options = options.model_copy(update={"columns": options.columns | {"load": parts}})
        numeric = [column for column in numeric if column not in parts] + [options.column("load")]
    named = named_targets(table.names, layout, options, alone=alone)
    if issues:
        choice = further_columns(numeric, named, options, "forecast")
    elif further and not named and _is_daily(labels):  # a `Price` for each day is a fuel's
        choice = further_columns(numeric, named, options, "daily")
        renamed = {column: name for name, column in choice.further.items() if find(name, [column]) is None}
        table.how += [f"{quoted(column)} kept as {name}" for column, name in renamed.items()]
    else:
        choice = assign_roles(numeric, named, layout, options, table.units, wanted)
        if not layout.targets and not layout.subject and not (further and choice.lone):
            check_row_labels(table, choice, named)
        # A further file of weather may go on as a forecast.
        if (layout.has_forecast_rows or not layout.targets) and (choice.targets or not further):
            check_one_kind(table, [column for column in texts if column not in filters])
    texts = [column for column in texts if column not in named.values() and column in table.names]
    choice.left_out += texts
    if choice.too_many:
        table.how.append(_TOO_MANY)
    if not choice.targets and not choice.further:
        remedy = NAME_A_TARGET if numeric else "check the export"
        remedy += f". It has {_TOO_MANY}" * choice.too_many
        raise InputError(f"has no column of values to read among {listed(table.names)}; {remedy}")

    if (
        not uneven
        and not (kept := snap_to_steps(table, labels, has_targets=bool(choice.targets) or not further)).all()
    ):
        table.cells, labels, keys = table.cells[kept], labels.only(kept), keys[kept]
        issues = issues and replace(issues, of_row=issues.of_row[kept])
    values = _values(table, choice, options, texts)
    for column in filter(None, (*choice.targets.values(), None if further else choice.lone)):
        is_load = column != choice.targets.get("price") and not options.cumulative
        check_nothing_replaced(table, keys, values[column], texts, is_load=is_load)
    if "load" in choice.targets and "load" not in named and not layout.targets:
        load = choice.targets["load"]
        if "load" in wanted or not wanted:
            check_not_a_volume(table, choice)
        check_not_a_part(choice, values, options.keep)
        check_no_other_phase(load, numeric)
        check_no_partner(table, load, values[load], [c for c in numeric if c != load], options.decimal)
    return Draft(
        name, table, layout, times.columns, labels, choice, values, area, issues, uneven, options.cumulative
    )


def _holds_values(table: FileTable, column: str, options: ReadOptions) -> bool:
    wanted = find(column, [*options.named(), *options.keep]) or subject_of(column) or unit_in(column, "load")
    return holds_numbers(table.cells[column]) and bool(wanted or not holds_an_identifier(table.cells[column]))


def _numbers_meters(table: FileTable, column: str) -> bool:
    return may_name_a_meter(column) and (
        is_identifier(column) or all(map(str.isdigit, sample(table.cells[column])))
    )


def _row_keys(labels: WrittenTimes, uneven: bool) -> NDArray[np.int64]:
    """Return numbers that are equal only for rows of the same time and issue."""
    if uneven:
        return (1000 * labels.exact).astype(np.int64)
    # A marked autumn hour is set a minute apart, so as not to count as a repeat.
    instants = labels.wall - np.nan_to_num(labels.offset).astype(np.int64) + labels.repeat
    return within_issues(instants, labels.issue)


def _is_daily(labels: WrittenTimes) -> bool:
    lengths = sparse_lengths(labels.wall)
    return lengths is not None and lengths.min() >= DAY


def _values(
    table: FileTable, choice: ColumnRoles, options: ReadOptions, texts: list[str]
) -> dict[str, NDArray[np.float64]]:
    values, flag_columns = {}, _flag_columns(table)
    for returned, column in (choice.targets | choice.further).items():
        strict = returned in choice.targets or returned in options.keep or column == choice.lone
        values[column] = read_numbers(table, column, options.decimal, strict=strict)
        is_load = column == choice.targets.get("load", choice.lone) and not options.cumulative
        if (
            is_load
            and (blank := np.isnan(values[column])).any()
            and (idle := blank & idle_rows(table, texts)).any()
        ):
            values[column][idle] = 0
            table.how.append(f"{counted(int(idle.sum()), 'blank')} marked as no consumption read as 0")
        if returned in choice.targets and np.isnan(values[column]).all():
            raise InputError(
                f"column {quoted(column)} has no values; name another with --column {returned}=NAME"
            )
        if column in flag_columns:
            made_up = ~as_text(table.cells[flag_columns[column]]).isin(flags.MEASURED).to_numpy()
            if count := int((made_up & ~np.isnan(values[column])).sum()):
                table.how.append(f"{counted(count, 'filled value')} of {quoted(column)} read as blank")
            values[column][made_up] = np.nan
    return values


def _pass_over_issue_times(table: FileTable, column: str, labels: WrittenTimes, *, named: bool) -> None:
    """Ignore the issue times of a main file, or refuse the file if its rows are forecasts."""
    if named or 10 * count_repeats(labels.wall) > len(labels.wall):
        raise InputError(
            f"has issue times in {quoted(column)}, so its rows are forecasts; "
            "give it with --with, beside a source of the measured load or price"
        )
    table.how.append(f"issue times in {quoted(column)} not applied (they count only in a --with file)")


def _flag_columns(table: FileTable) -> dict[str, str]:
    """Return the flag column of each column that an earlier `clean` wrote."""
    pairs = {name: flag for name in table.names if (flag := find(flags.flag_column(name), table.names))}
    return {name: flag for name, flag in pairs.items() if as_text(table.cells[flag]).isin(flags.ALL).all()}
