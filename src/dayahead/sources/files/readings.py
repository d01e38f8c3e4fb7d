"""Turn a draft into readings on real time, with a line that says how the file was read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.base import LoadFileNotice, Readings, reading_rows
from dayahead.sources.energy import is_energy
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.table.names import listed, quoted
from dayahead.sources.files.time.clock_changes import exact_instants, to_intervals
from dayahead.sources.files.time.stamps import DAY
from dayahead.sources.files.time.steps import (
    DIVIDED_STEPS,
    check_grid,
    interval_lengths,
    sparse_lengths,
    within_issues,
)
from dayahead.sources.files.time.uneven import STEP, held_means, spread_rises
from dayahead.sources.files.time.zones import in_utc, zone_label
from dayahead.sources.files.time_conventions import Clock
from dayahead.sources.files.values.registers import (
    check_no_counter,
    differences,
    last_readings,
    only_rises,
    rises,
)
from dayahead.sources.files.values.row_labels import check_few_conflicts

# Each column's readings, the lengths of the intervals, and remarks for the note.
Columns = tuple[dict[str, pd.DataFrame], NDArray[np.int64], list[str]]


def to_readings(
    draft: Draft, clock: Clock, stamps: tuple[Stamps, str], returned_name: Callable[[str], str]
) -> Readings:
    """Return the draft's readings. Their one note says how it was read, without the file's name."""
    read = (
        _from_log(draft, clock.zone) if draft.uneven else _from_steps(draft, clock.zone, stamps[0] == "end")
    )
    by_name, lengths, remarks = read
    columns = {returned_name(name): rows for name, rows in by_name.items()}
    units = {target: unit for target in draft.choice.targets if (unit := draft.unit(target))}
    # Further columns of energy change with the step as a load does, and a forecast takes the load's unit.
    for name, column in draft.choice.further.items():
        if unit := draft.power_unit(column):
            units[returned_name(name)] = unit

    minutes = " and ".join(map(str, np.unique(lengths)[::-1]))
    steps = "weekly" if lengths.min() > DAY else f"{minutes}-minute"
    order = f" ({draft.labels.order})" if draft.labels.order else ""
    told = [
        f"{t} from {quoted(c)}" + (f" in {units[t]}" if t in units else "")
        for t, c in draft.choice.targets.items()
    ]
    note = [
        *([f"{draft.layout.name} layout"] if draft.layout.name else []),
        *draft.table.how,
        f"time from {listed(draft.time_columns.used)}{order}",
        f"{steps} interval {stamps[0]}s ({stamps[1]})",
        f"clock {zone_label(clock.zone)} ({clock.why})",
        *([f"country {draft.layout.country}"] if draft.layout.country else []),
        *told,
        *([draft.issues.remark] if draft.issues else []),
        *([f"also {listed(draft.choice.further.values(), 6)}"] if draft.choice.further else []),
        *([f"left out {listed(draft.choice.left_out, 6)}"] if draft.choice.left_out else []),
        *(["the register's differences taken"] if draft.cumulative and "load" in columns else []),
        *remarks,
    ]
    line = (LoadFileNotice if "load" in draft.choice.targets else str)("; ".join(note))
    return Readings(columns, [line], clock.zone, draft.layout.civil_clock, draft.layout.country, units)


def _from_steps(draft: Draft, zone: str, ends: bool) -> Columns:
    labels, filled, forced = draft.labels, draft.filled, draft.layout.forced_24_hours
    placed = to_intervals(labels, zone, filled, ends=ends, spring_filler=forced, lengths=draft.sparse)
    if draft.sparse is None:
        check_grid(labels.wall, placed.start, placed.lengths, draft.table.cells.index)
    real = ~placed.skipped
    blank = placed.unordered | (placed.alone & forced)
    start, lengths = placed.start[real], placed.lengths[real]
    issued = draft.issues.instants(zone)[real] if draft.issues else None
    keys = within_issues(placed.start, labels.issue)[real]
    columns = {}
    for name, column in (draft.choice.targets | draft.choice.further).items():
        values = np.where(blank, np.nan, draft.values[column])[real]
        check_few_conflicts(keys, values, column)
        if is_register := _is_register(draft, name, values, start):
            values = differences(column, start, lengths, values)
        rows = _rows(start, lengths, values, ends, issued, further=name in draft.choice.further)
        unit = draft.unit(name) if name in draft.choice.targets else draft.power_unit(column)
        columns[name] = _divided(rows, energy=is_register or is_energy(unit))
    remarks = ["the spring filler hour dropped"] if forced and placed.skipped.any() else []
    return (
        columns,
        lengths,
        remarks + placed.remarks(filled & ~(placed.skipped & forced), merged_autumn=forced),
    )


def _divided(rows: pd.DataFrame, *, energy: bool) -> pd.DataFrame:
    """Split rows of 2 or 20 minutes, or the like, into equal parts that fit into any resolution."""
    if rows.empty or not (step := DIVIDED_STEPS.get(int(rows["minutes"].iloc[0]))):
        return rows
    count = int(rows["minutes"].iloc[0]) // step
    parts = rows.loc[rows.index.repeat(count)].reset_index(drop=True)
    parts["time"] += (step * (np.arange(len(parts)) % count)).astype("timedelta64[m]")
    parts["minutes"] //= count
    parts["value"] /= count if energy else 1
    return parts


def _from_log(draft: Draft, zone: str) -> Columns:
    seconds, columns = exact_instants(draft.labels, zone), {}
    for name, column in (draft.choice.targets | draft.choice.further).items():
        values = draft.values[column]
        if _is_register(draft, name, values, seconds):
            rows = last_readings(seconds, values)
            starts, values = spread_rises(seconds[rows], rises(column, values[rows]))
        elif name == "load" and is_energy(draft.unit("load")):
            raise InputError(
                f"has uneven times, and {quoted(column)} is energy, whose intervals are then unknown; "
                "give power in W or kW, a register with --cumulative, or regular steps"
            )
        else:
            starts, values = held_means(seconds, values)
        columns[name] = reading_rows(in_utc(starts), STEP, values)
    return columns, np.array([STEP]), [] if draft.cumulative else ["each value held until the next"]


def _is_register(draft: Draft, name: str, values: NDArray[np.float64], times: NDArray[Any]) -> bool:
    """Tell whether to take a column's differences. Without --cumulative, a register is refused."""
    if name == "load" and not draft.cumulative:
        check_no_counter(draft.choice.targets[name], values, times)
    return draft.cumulative and (name == "load" or (name != "price" and only_rises(values, times)))


def _rows(
    start: NDArray[np.int64],
    lengths: NDArray[np.int64],
    values: NDArray[np.float64],
    ends: bool,
    issued: pd.DatetimeIndex | None,
    *,
    further: bool,
) -> pd.DataFrame:
    """Return a column's readings at its own step, as for an hourly price beside a quarter-hourly load."""
    present = ~np.isnan(values)
    own_issues = None if issued is None else issued[present]
    mostly_blank = present.sum() <= 0.6 * len(values)
    may_be_sparse = further and mostly_blank and lengths.max() <= 60 and present.sum() >= 3
    if may_be_sparse and (sparse := sparse_lengths(start[present])) is not None:
        return reading_rows(in_utc(start[present]), sparse, values[present], own_issues)
    if lengths.min() < 60 and mostly_blank and present.sum() >= 24:
        stamps = (start + lengths * ends)[present]
        try:
            own = interval_lengths(stamps, ends=ends)
        except InputError:
            own = lengths[present]
        if (own > lengths[present]).mean() > 0.5 and (stamps % own == 0).all():
            return reading_rows(in_utc(stamps - own * ends), own, values[present], own_issues)
    return reading_rows(in_utc(start), lengths, values, issued)
