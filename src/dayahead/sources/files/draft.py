"""One table, read as far as it can be without the other files: its labels and its values."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.areas import area_of, check_one_kind, check_one_series, keep_rows
from dayahead.sources.files.columns import Choice, choose, further_columns, named_targets
from dayahead.sources.files.dates import DateHints
from dayahead.sources.files.doubts import check_whole, weigh_labels
from dayahead.sources.files.issue_times import IssueTimes, issue_column, read_issue_times
from dayahead.sources.files.layouts import Layout, recognise
from dayahead.sources.files.meanings import is_identifier, subject_of
from dayahead.sources.files.names import counted, find, listed, quoted, words
from dayahead.sources.files.numbers import holds_numbers, read_numbers
from dayahead.sources.files.shapes import unfold_days
from dayahead.sources.files.stamps import DAY, Labels, read_labels
from dayahead.sources.files.steps import check_span, count_repeats, sparse_lengths, within_issues
from dayahead.sources.files.strays import mend_strays
from dayahead.sources.files.table import UNIT_WORDS, Table, as_text
from dayahead.sources.files.time_columns import TimeColumns, find_time_columns
from dayahead.sources.files.units import unit_in


@dataclass
class Draft:
    name: str
    table: Table
    layout: Layout
    time_columns: TimeColumns
    labels: Labels
    choice: Choice
    values: dict[str, NDArray[np.float64]]  # by the file's names
    area: tuple[str, str] | None
    issues: IssueTimes | None = None

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Rows with a value other than zero, which is what fillers hold."""
        columns = self.choice.targets.values() or self.values
        return np.logical_or.reduce([np.nan_to_num(self.values[column]) != 0 for column in columns])

    @cached_property
    def sparse(self) -> NDArray[np.int64] | None:
        """Each row's minutes, in a file of further columns whose rows are hours or days apart."""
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
    whole: Table,
    options: ReadOptions,
    *,
    alone: bool,
    dates: str | None = None,
    further: bool = False,
    wanted: Collection[str] = (),
) -> Draft:
    """`alone`: no other file shares the options. `dates`: the order of day and month in the others.

    `further`: it adds to another source, so it may hold forecasts. `wanted`: the targets asked for.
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
    labels = read_labels(table, time_columns, DateHints(options.dates, dates or layout.dates, name))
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
        choice = choose(numeric, named, layout, options, table.units, wanted)
        if not layout.targets and not layout.subject and not (further and choice.lone):
            weigh_labels(table, choice, named)
        if not layout.targets and (choice.targets or not further):  # weather may go on as a forecast
            check_one_kind(table, [column for column in others if column not in {*numeric, *filters}])
    choice.left_out += [column for column in others if column not in numeric and column not in named.values()]
    if not choice.targets and not choice.further:
        remedy = "name one with --column load=NAME or --column price=NAME" if numeric else "check the export"
        raise InputError(f"has no column of values to read among {listed(table.names)}; {remedy}")

    if not (kept := mend_strays(table, labels, has_targets=bool(choice.targets) or not further)).all():
        table.cells, labels = table.cells[kept], labels.only(kept)
        issues = issues and replace(issues, of_row=issues.of_row[kept])
    values = _values(table, choice, options)
    if "load" in choice.targets and "load" not in named and not layout.targets:
        check_whole(choice, values, options.keep)
    return Draft(name, table, layout, time_columns, labels, choice, values, area, issues)


def _is_daily(labels: Labels) -> bool:
    lengths = sparse_lengths(labels.wall)
    return lengths is not None and lengths.min() >= DAY


def _values(table: Table, choice: Choice, options: ReadOptions) -> dict[str, NDArray[np.float64]]:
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


def _pass_over_issue_times(table: Table, column: str, labels: Labels, *, named: bool) -> None:
    """The main source holds what happened, so it has one row for a time, but for the odd revision."""
    if named or 10 * count_repeats(labels.wall) > len(labels.wall):
        raise InputError(
            f"has issue times in {quoted(column)}, so its rows are forecasts; "
            "give it with --with, beside a source of the measured load or price"
        )
    table.how.append(f"issue times in {quoted(column)} not applied (they count only in a --with file)")


def _flag_columns(table: Table) -> dict[str, str]:
    """The columns of a series that we cleaned earlier, each with its column of flags."""
    pairs = {name: flag for name in table.names if (flag := find(flags.flag_column(name), table.names))}
    return {name: flag for name, flag in pairs.items() if as_text(table.cells[flag]).isin(flags.ALL).all()}
