"""Open each file, draft it, settle the clock and stamps of all, and join them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions
from dayahead.sources.files.draft import NAME_A_TARGET, Draft, draft_table
from dayahead.sources.files.joining import apart_from_forecasts, check_one_area, join
from dayahead.sources.files.opening import open_files
from dayahead.sources.files.readings import to_readings
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.table.formats import GARBLED, frame_table
from dayahead.sources.files.table.names import find, key, listed, naming_file, quoted
from dayahead.sources.files.table.shapes import nameable_columns
from dayahead.sources.files.table.subjects import subject_of
from dayahead.sources.files.time.dates import ORDERS, UnclearDates
from dayahead.sources.files.time.zones import zone_name
from dayahead.sources.files.time_conventions import clocks_and_stamps
from dayahead.sources.files.values.row_labels import NoRows
from dayahead.sources.files.values.target_checks import column_option
from dayahead.sources.files.values.units import unit_in

_NOTES_APART = 5  # more files than this that were read alike share a line


class NoColumn(InputError):
    """No file has a column that `--column` or `--where` names."""

    name = ""


def read_files(
    paths: Sequence[Path],
    options: ReadOptions,
    *,
    default_zone: str | None = None,
    need_target: bool = True,
    must_have: Collection[str] = (),
    borrowed: bool = False,
    wanted: Collection[str] = (),
) -> Readings:
    """Read files as one source, with a note on how each was read. A later file revises an earlier one.

    `default_zone` is for stamps that nothing else gives a zone. Without `need_target` the files add to
    another source, so they may hold further columns only, and options may name columns they lack,
    other than those in `must_have`. `borrowed` options were given for other files: one that tells its own
    clock ignores their zone and stamps. `wanted` are the targets asked for, where these files must hold them.
    """
    options = _single(checked(options))
    opened, notes = open_files(paths, options)
    with _blaming_the_encoding(opened):
        check_names(opened, options, None if need_target else must_have)
        readings = _read(
            opened, options, default_zone, need_target, wanted, own_names=False, borrowed=borrowed
        )
    readings.notes += notes
    return readings


def read_frame(
    frame: pd.DataFrame,
    options: ReadOptions,
    *,
    default_zone: str | None = None,
    need_target: bool = True,
    wanted: Collection[str] = (),
) -> Readings:
    """Read a DataFrame with a time column or index as `read_files` reads a file. It is not changed."""
    options = _single(checked(options))
    with naming_file("DataFrame"):
        table = frame_table(frame)
    check_names({"DataFrame": table}, options, None if need_target else ())
    return _read({"DataFrame": table}, options, default_zone, need_target, wanted, own_names=True)


@contextmanager
def _blaming_the_encoding(opened: dict[str, FileTable | Readings]) -> Iterator[None]:
    """Add to any error that a file's names look garbled, since that is its likely cause."""
    try:
        yield
    except InputError as error:
        garbled = [name for name, table in opened.items() if isinstance(table, FileTable) and table.garbled]
        if garbled:
            error.args = (f"{garbled[0]}: {GARBLED}. As it is, {error}",)
        raise


def _single(options: ReadOptions) -> ReadOptions:
    if options.is_portfolio:
        raise InputError("--each, --each-column and --each-file read many series, and one is needed here")
    return options


def checked(options: ReadOptions) -> ReadOptions:
    """Refuse options that no file could fit, and return them in their standard spelling."""
    for flag, value, allowed in (
        ("dates", options.dates, ORDERS),
        ("decimal", options.decimal, ("point", "comma")),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"--{flag} must be {' or '.join(allowed)}, not {quoted(value)}")
    columns = {key(role): name for role, name in options.columns.items()}
    if unknown := set(columns) - {*TARGETS, "time", "issued", "ignore"}:
        raise InputError(
            "--column takes load=NAME, price=NAME, time=NAME, issued=NAME or ignore=NAME, "
            f"not {listed(sorted(unknown))}"
        )
    for role in options.columns:
        names = options.named(role)
        if len(set(map(key, names))) < len(names) or (names[1:] and key(role) not in ("load", "ignore")):
            raise InputError(f"--column {role}= names {listed(names)}; only different parts of a load add up")
    timezone = None if options.timezone is None else zone_name(options.timezone)
    return options.model_copy(update={"timezone": timezone, "columns": columns})


def _read(
    opened: dict[str, FileTable | Readings],
    options: ReadOptions,
    default_zone: str | None,
    need_target: bool,
    wanted: Collection[str],
    *,
    own_names: bool,
    borrowed: bool = False,
) -> Readings:
    tables = {name: table for name, table in opened.items() if isinstance(table, FileTable)}
    parts = {name: readings for name, readings in opened.items() if isinstance(readings, Readings)}
    notes = [note for readings in parts.values() for note in readings.notes]
    alone = need_target and len(opened) == 1
    drafts, passed_over = _drafts(
        tables, partial(draft_table, options=options, alone=alone, further=not need_target, wanted=wanted)
    )
    if passed_over and not drafts and not parts:
        raise passed_over[0]
    check_one_area(drafts)
    if need_target and not parts and not any(draft.choice.targets for draft in drafts):
        take_only_columns(drafts, wanted)

    def returned_name(column: str) -> str:
        return column if own_names or column in options.keep else column.lower()

    clocks, stamps = clocks_and_stamps(drafts, options, default_zone, borrowed=borrowed)
    alike: dict[str, list[str]] = {}
    for draft in drafts:
        with naming_file(draft.name):
            parts[draft.name] = to_readings(draft, clocks[draft.name], stamps[draft.name], returned_name)
        alike.setdefault(parts[draft.name].notes[0], []).append(draft.name)
    for how, names in alike.items():
        shown = names if len(names) <= _NOTES_APART else [f"{names[0]} and {len(names) - 1} more files"]
        notes += [type(how)(f"{name}: {how}") for name in shown]

    if not need_target:  # the other source's clock is the delivery day's, so theirs need not agree
        parts = {name: replace(part, clock=None) for name, part in parts.items()} if len(parts) > 1 else parts
    ordered, renamed = apart_from_forecasts([(name, parts[name]) for name in opened if name in parts])
    joined = join(ordered)
    notes += renamed + (joined.notes if len(ordered) > 1 else [])
    joined.notes = notes + [f"passed over {str(error).split(';')[0]}" for error in passed_over]
    joined.simulated = any(
        "source" in table.names and "simulated" in set(table.cells["source"].head(1))
        for table in tables.values()
    )
    return joined


def check_names(
    opened: dict[str, FileTable | Readings], options: ReadOptions, only: Collection[str] | None
) -> None:
    """Refuse an option that names a column which no file has. Operators' files check their own."""
    tables = {name: table for name, table in opened.items() if isinstance(table, FileTable)}
    if len(tables) < len(opened):
        return
    names = list(dict.fromkeys(name for table in tables.values() for name in nameable_columns(table)))
    for flag, wanted in (("--column", options.named()), ("--where", options.where)):
        for name in wanted:
            if (only is None or name in only) and find(name, names) is None:
                files = next(iter(tables)) if len(tables) == 1 else "the set of files"
                error = NoColumn(f"{files}: has no column {quoted(name)} for {flag}; it has {listed(names)}")
                error.name = name
                raise error


def _drafts(tables: dict[str, FileTable], draft_of: Callable[..., Draft]) -> tuple[list[Draft], list[NoRows]]:
    drafts: dict[str, Draft] = {}
    passed_over, unclear = [], []
    for name, table in tables.items():
        try:
            with naming_file(name):
                drafts[name] = draft_of(name, table)
        except NoRows as error:
            passed_over.append(error)
        except UnclearDates:
            unclear.append(name)
    clear = list(drafts.values())
    for name in unclear:
        orders = {draft.labels.order for draft in clear if draft.table.names == tables[name].names} - {None}
        with naming_file(name):
            usual = orders.pop() if len(orders) == 1 else None
            drafts[name] = draft_of(name, tables[name], dates=usual)
    return [drafts[name] for name in tables if name in drafts], passed_over


def take_only_columns(drafts: list[Draft], wanted: Collection[str]) -> None:
    """Take a file's only column as the target that the file mentions, else the `wanted` one, else load."""
    lone = [draft for draft in drafts if draft.choice.lone]
    alike = len({draft.choice.lone for draft in lone}) == 1
    for draft in lone:
        column = str(draft.choice.lone)
        target = _target_mentioned(draft, column)
        if target is None and alike and len(wanted) == 1:
            (target,) = wanted
        elif target is None and alike and np.nanmin(draft.values[column]) >= 0:
            target = "load"
        if target:
            other = column_option("price" if target == "load" else "load", column)
            draft.choice.targets[target] = draft.choice.further.pop(column)
            draft.table.how.append(f"its only column taken as {target} (otherwise give {other})")
    if not any(draft.choice.targets for draft in drafts):
        columns = dict.fromkeys(c for draft in drafts for c in (*draft.values, *draft.choice.left_out))
        raise InputError(
            f"{drafts[0].name}: no column is plainly a load or a price among {listed(columns)}; "
            f"{NAME_A_TARGET}"
        )


def _target_mentioned(draft: Draft, column: str) -> str | None:
    unit = draft.table.unit_of(column)
    by_unit = next((target for target in TARGETS[::-1] if unit_in(unit, target)), None)
    first_row = " ".join(map(str, draft.table.cells.iloc[0]))  # may name the variable
    return by_unit or subject_of(first_row) or subject_of(f"{draft.table.title} {draft.name}")
