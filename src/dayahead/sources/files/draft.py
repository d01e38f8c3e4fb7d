"""Read one table's times and values, as far as that is possible without the other files."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.layouts import Layout, recognise
from dayahead.sources.files.table.cells import UNIT_WORDS, FileTable, as_text, count_repeats
from dayahead.sources.files.table.names import counted, find, listed, quoted, words
from dayahead.sources.files.table.shapes import unfold_days
from dayahead.sources.files.time.columns import TimeColumns, find_time_columns
from dayahead.sources.files.time.dates import DateHints
from dayahead.sources.files.time.issue_times import IssueTimes, issue_column, read_issue_times
from dayahead.sources.files.time.stamps import DAY, WrittenTimes, read_times
from dayahead.sources.files.time.steps import check_span, snap_to_steps, sparse_lengths, within_issues
from dayahead.sources.files.values.numbers import holds_numbers, read_numbers
from dayahead.sources.files.values.roles import ColumnRoles, assign_roles, further_columns, named_targets
from dayahead.sources.files.values.row_labels import area_of, check_one_kind, check_one_series, keep_rows
from dayahead.sources.files.values.target_checks import check_not_a_part, check_row_labels
from dayahead.sources.files.values.units import unit_in
from dayahead.sources.files.values.vocabulary import is_identifier, subject_of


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

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Mark the rows that hold a value other than zero, since filler rows hold zeros."""
        columns = self.choice.targets.values() or self.values
        return np.logical_or.reduce([np.nan_to_num(self.values[column]) != 0 for column in columns])

    @cached_property
    def sparse(self) -> NDArray[np.int64] | None:
        """Return each row's length in minutes, if these are further columns at steps over an hour."""
        return None if self.choice.targets else sparse_lengths(self.labels.wall)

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
    table = replace(whole, how=list(whole.how))
    keep_rows(table, options.where)
    filters = {find(given, table.names) for given in options.where}
    unfold_days(table)
    chosen = {role: column for role, given in options.columns.items() if (column := find(given, table.names))}
    layout = recognise(table, name, list(chosen.values()))
    issued = chosen.get("issued") or issue_column(table)
    issued = None if issued == chosen.get("time") else issued
    time_columns = find_time_columns(table, chosen.get("time"), issued)
    labels = read_times(table, time_columns, DateHints(options.dates, dates or layout.dates, name))
    check_span(labels.wall, table.cells.index)

    issues = None
    if issued and further:
        issues = read_issue_times(table, issued, DateHints(options.dates or labels.order, layout.dates, name))
        labels.issue = issues.of_row
    elif issued:
        _pass_over_issue_times(table, issued, labels, named="issued" in chosen)

    aside = {issued, *time_columns.used, *time_columns.spare, *_flag_columns(table).values()}
    others = [column for column in table.names if column not in aside]
    numeric = [column for column in others if holds_numbers(table.cells[column])]
    # A marked autumn hour is set a minute apart, so as not to count as a repeat.
    instants = labels.wall - np.nan_to_num(labels.offset).astype(np.int64) + labels.repeat
    keys = within_issues(instants, labels.issue)
    check_one_series(table, keys, [c for c in others if c not in numeric or is_identifier(c)])
    area = area_of(table)

    numeric = [column for column in numeric if column not in filters]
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
        if not layout.targets and (choice.targets or not further):  # weather may go on as a forecast
            check_one_kind(table, [column for column in others if column not in {*numeric, *filters}])
    choice.left_out += [column for column in others if column not in numeric and column not in named.values()]
    if not choice.targets and not choice.further:
        remedy = "name one with --column load=NAME or --column price=NAME" if numeric else "check the export"
        raise InputError(f"has no column of values to read among {listed(table.names)}; {remedy}")

    if not (kept := snap_to_steps(table, labels, has_targets=bool(choice.targets) or not further)).all():
        table.cells, labels = table.cells[kept], labels.only(kept)
        issues = issues and replace(issues, of_row=issues.of_row[kept])
    values = _values(table, choice, options)
    if "load" in choice.targets and "load" not in named and not layout.targets:
        check_not_a_part(choice, values, options.keep)
    return Draft(name, table, layout, time_columns, labels, choice, values, area, issues)


def _is_daily(labels: WrittenTimes) -> bool:
    lengths = sparse_lengths(labels.wall)
    return lengths is not None and lengths.min() >= DAY


def _values(table: FileTable, choice: ColumnRoles, options: ReadOptions) -> dict[str, NDArray[np.float64]]:
    values, flag_columns = {}, _flag_columns(table)
    for returned, column in (choice.targets | choice.further).items():
        strict = returned in choice.targets or returned in options.keep or column == choice.lone
        values[column] = read_numbers(table, column, options.decimal, strict=strict)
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
