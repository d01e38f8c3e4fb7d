"""Turn a draft into readings on real time, with a line that says how the file was read."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.base import LoadFileNotice, Readings, reading_rows
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.table.names import listed, quoted
from dayahead.sources.files.time.clock_changes import to_intervals
from dayahead.sources.files.time.stamps import DAY
from dayahead.sources.files.time.steps import check_grid, interval_lengths, sparse_lengths, within_issues
from dayahead.sources.files.time.zones import in_utc, zone_label
from dayahead.sources.files.time_conventions import Clock
from dayahead.sources.files.values.row_labels import check_few_conflicts
from dayahead.sources.files.values.target_checks import check_no_counter


def to_readings(
    draft: Draft, clock: Clock, stamps: tuple[Stamps, str], returned_name: Callable[[str], str]
) -> Readings:
    """Return the draft's readings. Their one note says how it was read, without the file's name."""
    labels, filled, forced = draft.labels, draft.filled, draft.layout.forced_24_hours
    ends = stamps[0] == "end"
    placed = to_intervals(labels, clock.zone, filled, ends=ends, spring_filler=forced, lengths=draft.sparse)
    if draft.sparse is None:
        check_grid(labels.wall, placed.start, placed.lengths, draft.table.cells.index)
    real = ~placed.skipped
    blank = placed.unordered | (placed.alone & forced)
    start, lengths = placed.start[real], placed.lengths[real]
    issued = draft.issues.instants(clock.zone)[real] if draft.issues else None
    keys = within_issues(placed.start, labels.issue)[real]

    columns = {}
    for name, column in (draft.choice.targets | draft.choice.further).items():
        values = np.where(blank, np.nan, draft.values[column])[real]
        check_few_conflicts(keys, values, column)
        if name == "load":
            check_no_counter(column, values, start)
        columns[returned_name(name)] = _rows(
            start, lengths, values, ends, issued, further=name in draft.choice.further
        )
    units = {target: unit for target in draft.choice.targets if (unit := draft.unit(target))}
    # Further columns of energy change with the step as a load does, and a forecast takes the load's unit.
    for name, column in draft.choice.further.items():
        if unit := draft.power_unit(column):
            units[returned_name(name)] = unit

    minutes = " and ".join(map(str, np.unique(lengths)[::-1]))
    steps = "weekly" if lengths.min() > DAY else f"{minutes}-minute"
    order = f" ({labels.order})" if labels.order else ""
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
        *(["the spring filler hour dropped"] if forced and placed.skipped.any() else []),
        *placed.remarks(filled & ~(placed.skipped & forced), merged_autumn=forced),
    ]
    line = (LoadFileNotice if "load" in draft.choice.targets else str)("; ".join(note))
    return Readings(columns, [line], clock.zone, draft.layout.civil_clock, draft.layout.country, units)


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
