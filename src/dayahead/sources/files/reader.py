"""The way through: open each file, draft it, settle what the files share, join them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.core.names import TARGETS, Stamps
from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions
from dayahead.sources.files.areas import NoRows
from dayahead.sources.files.columns import subject_of, unit_in
from dayahead.sources.files.dates import ORDERS, UnclearDates
from dayahead.sources.files.draft import Draft, draft_table
from dayahead.sources.files.formats import check_file, file_table, frame_table
from dayahead.sources.files.joining import apart_from_forecasts, check_one_area, join
from dayahead.sources.files.names import find, key, listed, quoted
from dayahead.sources.files.operator_files import read_operator_file
from dayahead.sources.files.settling import (
    Clock,
    assumed_stamps,
    clock_of_offsets,
    named_clock,
    stated_stamps,
    tells_its_clock,
    to_readings,
)
from dayahead.sources.files.table import Table
from dayahead.sources.files.zones import zone_name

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
) -> Readings:
    """Read files as one source, with a note on how each was read. A later file revises an earlier one.

    `default_zone` is for stamps that nothing else gives a zone. Without `need_target` the files add to
    another source, so they may hold further columns only, and options may name columns they lack,
    other than those in `must_have`. `borrowed` options were given for other files: one that tells its own
    clock ignores their zone and stamps.
    """
    if not paths:
        raise InputError("no file was given")
    options = _checked(options)
    files = list(dict.fromkeys(map(Path, paths)))
    short = len({path.name for path in files}) == len(files)
    opened: dict[str, Table | Readings] = {}
    for path in files:
        name = path.name if short and path.is_file() else str(path)
        with _about(name):
            check_file(path)
        operators = read_operator_file(path, options)  # its errors name the file
        with _about(name):
            opened[name] = operators or file_table(path, options)
    _check_names(opened, options, None if need_target else must_have)
    return _read(opened, options, default_zone, need_target, own_names=False, borrowed=borrowed)


def read_frame(
    frame: pd.DataFrame, options: ReadOptions, *, default_zone: str | None = None, need_target: bool = True
) -> Readings:
    """The same for a DataFrame with a time column or index, which is left as it is."""
    options = _checked(options)
    with _about("DataFrame"):
        table = frame_table(frame)
    _check_names({"DataFrame": table}, options, None if need_target else ())
    return _read({"DataFrame": table}, options, default_zone, need_target, own_names=True)


@contextmanager
def _about(name: str) -> Iterator[None]:
    """Put the file's name before whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check its permissions") from None


def _checked(options: ReadOptions) -> ReadOptions:
    for flag, value, allowed in (
        ("dates", options.dates, ORDERS),
        ("decimal", options.decimal, ("point", "comma")),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"--{flag} must be {' or '.join(allowed)}, not {quoted(value)}")
    columns = {key(role): name for role, name in options.columns.items()}
    if unknown := set(columns) - {*TARGETS, "time", "issued"}:
        raise InputError(
            f"--column takes load=NAME, price=NAME, time=NAME or issued=NAME, not {listed(sorted(unknown))}"
        )
    timezone = None if options.timezone is None else zone_name(options.timezone)
    return options.model_copy(update={"timezone": timezone, "columns": columns})


def _read(
    opened: dict[str, Table | Readings],
    options: ReadOptions,
    default_zone: str | None,
    need_target: bool,
    *,
    own_names: bool,
    borrowed: bool = False,
) -> Readings:
    tables = {name: table for name, table in opened.items() if isinstance(table, Table)}
    parts = {name: readings for name, readings in opened.items() if isinstance(readings, Readings)}
    notes = [note for readings in parts.values() for note in readings.notes]
    drafts, passed_over = _drafts(
        tables, options, alone=need_target and len(opened) == 1, further=not need_target
    )
    if passed_over and not drafts and not parts:
        raise passed_over[0]
    check_one_area(drafts)
    if need_target and not parts and not any(draft.choice.targets for draft in drafts):
        _take_lone_columns(drafts)

    def returned_name(column: str) -> str:
        return column if own_names or column in options.keep else column.lower()

    bare = options.model_copy(update={"timezone": None, "stamps": None})
    given = {draft.name: bare if borrowed and tells_its_clock(draft) else options for draft in drafts}
    clocks = _clocks(drafts, given, default_zone)
    stamps = _stamps(drafts, clocks, given)
    for name, (kind, why) in stamps.items():
        if options.stamps and given[name] is bare and why.startswith("assumed"):
            stamps[name] = (
                kind,
                "assumed; for --stamps to apply, list it beside the main file, without --with",
            )
    alike: dict[str, list[str]] = {}
    for draft in drafts:
        with _about(draft.name):
            parts[draft.name] = to_readings(draft, clocks[draft.name], stamps[draft.name], returned_name)
        alike.setdefault(parts[draft.name].notes[0], []).append(draft.name)
    for how, names in alike.items():
        shown = names if len(names) <= _NOTES_APART else [f"{names[0]} and {len(names) - 1} more files"]
        notes += [f"{name}: {how}" for name in shown]

    if not need_target:  # the other source's clock is the delivery day's, so theirs need not agree
        parts = {name: replace(part, clock=None) for name, part in parts.items()} if len(parts) > 1 else parts
    ordered, renamed = apart_from_forecasts([(name, parts[name]) for name in opened if name in parts])
    joined = join(ordered)
    notes += renamed
    joined.notes = notes + [f"passed over {str(error).split(';')[0]}" for error in passed_over]
    joined.simulated = any(
        "source" in table.names and "simulated" in set(table.cells["source"].head(1))
        for table in tables.values()
    )
    return joined


def _check_names(
    opened: dict[str, Table | Readings], options: ReadOptions, only: Collection[str] | None
) -> None:
    """A name that no file has is a slip. An operator's file checks names by its own rules."""
    tables = {name: table for name, table in opened.items() if isinstance(table, Table)}
    if len(tables) < len(opened):
        return
    names = list(dict.fromkeys(name for table in tables.values() for name in table.names))
    for flag, wanted in (("--column", options.columns.values()), ("--where", options.where)):
        for name in wanted:
            if (only is None or name in only) and find(name, names) is None:
                files = next(iter(tables)) if len(tables) == 1 else "the set of files"
                error = NoColumn(f"{files}: has no column {quoted(name)} for {flag}; it has {listed(names)}")
                error.name = name
                raise error


def _drafts(
    tables: dict[str, Table], options: ReadOptions, *, alone: bool, further: bool
) -> tuple[list[Draft], list[NoRows]]:
    drafts: dict[str, Draft] = {}
    passed_over, unclear = [], []
    for name, table in tables.items():
        try:
            with _about(name):
                drafts[name] = draft_table(name, table, options, alone=alone, further=further)
        except NoRows as error:
            passed_over.append(error)
        except UnclearDates:
            unclear.append(name)
    clear = list(drafts.values())
    for name in unclear:
        orders = {draft.labels.order for draft in clear if draft.table.names == tables[name].names} - {None}
        with _about(name):
            usual = orders.pop() if len(orders) == 1 else None
            drafts[name] = draft_table(name, tables[name], options, alone=alone, dates=usual, further=further)
    return [drafts[name] for name in tables if name in drafts], passed_over


def _take_lone_columns(drafts: list[Draft]) -> None:
    """No column's name tells a target, so a file's only column is one."""
    lone = [draft for draft in drafts if draft.choice.lone]
    for draft in lone:
        column = str(draft.choice.lone)
        unit = draft.table.units.get(column, "")
        target: str | None = next((target for target in TARGETS[::-1] if unit_in(unit, target)), None)
        first_row = " ".join(map(str, draft.table.cells.iloc[0]))  # may name the variable
        target = target or subject_of(first_row) or subject_of(f"{draft.table.title} {draft.name}")
        if target is None and len({other.choice.lone for other in lone}) == 1:
            target = None if np.nanmin(draft.values[column]) < 0 else "load"
        if target:
            other = "price" if target == "load" else "load"
            draft.choice.targets[target] = draft.choice.further.pop(column)
            draft.table.how.append(
                f"its only column taken as {target} (otherwise give --column {other}=NAME)"
            )
    if not any(draft.choice.targets for draft in drafts):
        columns = dict.fromkeys(c for draft in drafts for c in (*draft.values, *draft.choice.left_out))
        raise InputError(
            f"{drafts[0].name}: no column is plainly a load or a price among {listed(columns)}; "
            "name one with --column load=NAME or --column price=NAME"
        )


def _stamps(
    drafts: list[Draft], clocks: dict[str, Clock], given: dict[str, ReadOptions]
) -> dict[str, tuple[Stamps, str]]:
    stamps, ending = {}, []
    for draft in drafts:
        with _about(draft.name):
            if stated := stated_stamps(draft, clocks[draft.name], given[draft.name]):
                stamps[draft.name] = stated
                ending += [draft.table.names] if stated[0] == "end" else []
    for draft in drafts:
        # Only March's file shows that the stamps are ends, but so are those of the other months.
        if draft.table.names in ending:
            stamps.setdefault(draft.name, ("end", "as in the other files"))
        stamps.setdefault(draft.name, assumed_stamps(draft))
    return stamps


def _clocks(drafts: list[Draft], given: dict[str, ReadOptions], default_zone: str | None) -> dict[str, Clock]:
    clocks = {}
    for draft in drafts:
        with _about(draft.name):
            if clock := named_clock(draft, given[draft.name], default_zone):
                clocks[draft.name] = clock
    rest = [draft for draft in drafts if draft.name not in clocks]
    with_targets = [draft for draft in rest if draft.choice.targets]
    for group in (with_targets, [draft for draft in rest if not draft.choice.targets]):
        if not group:
            continue
        clock = clock_of_offsets(group)
        if clock is None and default_zone is None and (group is with_targets or not clocks):
            raise InputError(
                f"{group[0].name}: no time zone has all the UTC offsets of these times; "
                "name the delivery day's clock with --timezone"
            )
        clocks |= {draft.name: clock or Clock("UTC", "no zone fits the offsets") for draft in group}
    return clocks
