"""From a draft to readings: settling the zone and the meaning of the stamps, and saying how."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions, reading_rows
from dayahead.sources.energy import is_energy
from dayahead.sources.files.areas import check_few_conflicts
from dayahead.sources.files.doubts import check_no_counter
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.names import listed, quoted
from dayahead.sources.files.placing import place, proves_ends
from dayahead.sources.files.stamps import DAY
from dayahead.sources.files.steps import check_grid, interval_lengths, sparse_lengths, within_issues
from dayahead.sources.files.zones import in_utc, offsets_at, zone_fitting, zone_label


@dataclass(frozen=True)
class Clock:
    zone: str
    why: str


def tells_its_clock(draft: Draft) -> bool:
    return bool(draft.layout.zone or draft.labels.zone) or not np.isnan(draft.labels.offset).any()


def named_clock(draft: Draft, options: ReadOptions, default_zone: str | None) -> Clock | None:
    """The clock that the user, the layout or the file names. None leaves it to the stamps' offsets."""
    if options.timezone:
        own = draft.layout.zone or draft.labels.zone
        if own and np.isnan(draft.labels.offset).any():
            days = np.unique(draft.labels.wall // DAY) * DAY
            if (offsets_at(days, own) != offsets_at(days, options.timezone)).any():
                return Clock(options.timezone, f"as given, though without --timezone it is {zone_label(own)}")
        return Clock(options.timezone, "as given")
    if draft.layout.zone:
        return Clock(draft.layout.zone, "from the layout")
    if draft.labels.zone:
        return Clock(draft.labels.zone, "from the file")
    naive = np.isnan(draft.labels.offset)
    if not naive.any():
        offsets = draft.labels.offset.astype(np.int64)
        fits = default_zone and (offsets_at(draft.labels.wall - offsets, default_zone) == offsets).all()
        return (
            Clock(default_zone, "the main source's, which fits the offsets")
            if default_zone and fits
            else None
        )
    if default_zone:
        return Clock(default_zone, "assumed from the main source; otherwise give --with-timezone")
    which = "its times have" if naive.all() else f"row {draft.table.cells.index[naive.argmax()]} has"
    raise InputError(
        f"{which} no time zone or UTC offset; give --timezone, such as Europe/Madrid for local time "
        "or UTC+1 for a clock without daylight saving"
    )


def clock_of_offsets(drafts: list[Draft]) -> Clock | None:
    """One clock for all these files: January's alone would not show the summer time of July's."""
    offsets = np.concatenate([draft.labels.offset for draft in drafts]).astype(np.int64)
    zone = zone_fitting(np.concatenate([draft.labels.wall for draft in drafts]) - offsets, offsets)
    if zone is None:
        return None
    if np.ptp(offsets):
        return Clock(zone, "one of the zones that fit the offsets; --timezone names another")
    return Clock(zone, "the stamps' offset; --timezone names another clock")


def stated_stamps(draft: Draft, clock: Clock, options: ReadOptions) -> tuple[Stamps, str] | None:
    """Starts or ends, and why, if anything tells."""
    if draft.sparse is not None and not draft.labels.stamps:
        return "start", "each value is taken at its stamp"
    if options.stamps:
        return options.stamps, "as given"
    if draft.labels.stamps:
        return draft.labels.stamps, draft.labels.why
    if draft.layout.stamps:
        return draft.layout.stamps, "from the layout"
    if proves_ends(draft.labels, clock.zone, draft.filled):
        return "end", "the clock changes show it"
    first, last = draft.labels.wall.min() % DAY, draft.labels.wall.max() % DAY
    # Not for hours: from 01:00 to 00:00 is also how a day of UTC looks on a clock one hour ahead.
    if last == 0 < first < 60 and first == interval_lengths(draft.labels.wall, ends=True).max():
        return "end", "it runs from one step past midnight to midnight; otherwise give --stamps start"
    return None


def assumed_stamps(draft: Draft) -> tuple[Stamps, str]:
    first, last = draft.labels.wall.min() % DAY, draft.labels.wall.max() % DAY
    if last == 0 < first <= 60:
        return "start", "assumed, though it ends at midnight as files of interval ends do; see --stamps end"
    return "start", "assumed; otherwise give --stamps end"


def to_readings(
    draft: Draft, clock: Clock, stamps: tuple[Stamps, str], returned_name: Callable[[str], str]
) -> Readings:
    """The one note says how it was read, without the file's name."""
    labels, filled, forced = draft.labels, draft.filled, draft.layout.forced_24_hours
    ends = stamps[0] == "end"
    placed = place(labels, clock.zone, filled, ends=ends, spring_filler=forced, lengths=draft.sparse)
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
    # Further columns of energy change with the step as a load does.
    for name, column in draft.choice.further.items():
        if is_energy(unit := draft.power_unit(column)):
            units[returned_name(name)] = str(unit)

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
    return Readings(
        columns, ["; ".join(note)], clock.zone, draft.layout.civil_clock, draft.layout.country, units
    )


def _rows(
    start: NDArray[np.int64],
    lengths: NDArray[np.int64],
    values: NDArray[np.float64],
    ends: bool,
    issued: pd.DatetimeIndex | None,
    *,
    further: bool,
) -> pd.DataFrame:
    """An hourly price beside a quarter-hourly load fills only every fourth row, and has its own step."""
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
