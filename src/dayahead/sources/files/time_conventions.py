"""Decide each file's time zone, and whether its stamps start or end their intervals."""

from dataclasses import dataclass

import numpy as np

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.table.names import naming_file
from dayahead.sources.files.time.clock_changes import proves_ends
from dayahead.sources.files.time.stamps import DAY
from dayahead.sources.files.time.steps import interval_lengths
from dayahead.sources.files.time.zones import offsets_at, zone_fitting, zone_label


@dataclass(frozen=True)
class Clock:
    zone: str
    why: str


def clocks_and_stamps(
    drafts: list[Draft], options: ReadOptions, default_zone: str | None, *, borrowed: bool
) -> tuple[dict[str, Clock], dict[str, tuple[Stamps, str]]]:
    """Return each file's clock and stamps. A file that tells its own clock ignores `borrowed` options."""
    bare = options.model_copy(update={"timezone": None, "stamps": None})
    given = {draft.name: bare if borrowed and tells_its_clock(draft) else options for draft in drafts}
    clocks = _clocks(drafts, given, default_zone)
    stamps = _known_stamps(drafts, clocks, given)
    for draft in drafts:
        name, own = draft.name, given[draft.name]
        if own is bare and options.stamps:
            why = "assumed; for --stamps to apply, list it beside the main file, without --with"
            stamps.setdefault(name, ("start", why))
        stamps.setdefault(name, assumed_stamps(draft))
        if borrowed and own.timezone and not options.with_timezone:
            clocks[name] = Clock(own.timezone, "as given for the main source; otherwise give --with-timezone")
        has_offsets = not np.isnan(draft.labels.offset).any()
        if options.with_timezone and options.timezone and draft.issues and has_offsets:
            clocks[name] = Clock(options.timezone, "as given")  # its issue times may state none
    return clocks, stamps


def _known_stamps(
    drafts: list[Draft], clocks: dict[str, Clock], given: dict[str, ReadOptions]
) -> dict[str, tuple[Stamps, str]]:
    stamps, ending = {}, []
    for draft in drafts:
        with naming_file(draft.name):
            if stated := stated_stamps(draft, clocks[draft.name], given[draft.name]):
                stamps[draft.name] = stated
                ending += [draft.table.names] if stated[0] == "end" else []
    for draft in drafts:
        # Only March's file shows that the stamps are ends, but so are those of the other months.
        if draft.table.names in ending:
            stamps.setdefault(draft.name, ("end", "as in the other files"))
    return stamps


def _clocks(drafts: list[Draft], given: dict[str, ReadOptions], default_zone: str | None) -> dict[str, Clock]:
    clocks = {}
    for draft in drafts:
        with naming_file(draft.name):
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


def tells_its_clock(draft: Draft) -> bool:
    return bool(draft.layout.zone or draft.labels.zone) or not np.isnan(draft.labels.offset).any()


def named_clock(draft: Draft, options: ReadOptions, default_zone: str | None) -> Clock | None:
    """Return the clock that the user, the layout or the file names, or None if offsets must tell."""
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
    """Find one zone for the offsets of all these files, since January's alone show no summer time."""
    offsets = np.concatenate([draft.labels.offset for draft in drafts]).astype(np.int64)
    zone = zone_fitting(np.concatenate([draft.labels.wall for draft in drafts]) - offsets, offsets)
    if zone is None:
        return None
    if np.ptp(offsets):
        return Clock(zone, "one of the zones that fit the offsets; --timezone names another")
    return Clock(zone, "the stamps' offset; --timezone names another clock")


def stated_stamps(draft: Draft, clock: Clock, options: ReadOptions) -> tuple[Stamps, str] | None:
    """Return whether the stamps are starts or ends, with the reason, or None if nothing tells."""
    if draft.uneven:
        return "start", "made from uneven times"
    if draft.cumulative and not (options.stamps or draft.labels.stamps):
        return "end", "a register is read at its stamp"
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
