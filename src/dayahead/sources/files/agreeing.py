"""The clock and the meaning of the stamps for each of a set of files, where one may speak for the others."""

import numpy as np

from dayahead.core.names import Stamps
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.names import about
from dayahead.sources.files.settling import (
    Clock,
    assumed_stamps,
    clock_of_offsets,
    named_clock,
    stated_stamps,
    tells_its_clock,
)


def clocks_and_stamps(
    drafts: list[Draft], options: ReadOptions, default_zone: str | None, *, borrowed: bool
) -> tuple[dict[str, Clock], dict[str, tuple[Stamps, str]]]:
    """`borrowed` options were meant for other files, and yield to a file that tells its own clock."""
    bare = options.model_copy(update={"timezone": None, "stamps": None})
    given = {draft.name: bare if borrowed and tells_its_clock(draft) else options for draft in drafts}
    clocks = _clocks(drafts, given, default_zone)
    stamps = _stamps(drafts, clocks, given)
    for name, own in given.items():
        kind, why = stamps[name]
        if own is bare and options.stamps and why.startswith("assumed"):
            stamps[name] = (
                kind,
                "assumed; for --stamps to apply, list it beside the main file, without --with",
            )
        if borrowed and own.timezone and not options.with_timezone:
            clocks[name] = Clock(own.timezone, "as given for the main source; otherwise give --with-timezone")
    for draft in drafts:
        if (
            options.with_timezone
            and options.timezone
            and draft.issues
            and not np.isnan(draft.labels.offset).any()
        ):
            clocks[draft.name] = Clock(options.timezone, "as given")  # its issue times may state none
    return clocks, stamps


def _stamps(
    drafts: list[Draft], clocks: dict[str, Clock], given: dict[str, ReadOptions]
) -> dict[str, tuple[Stamps, str]]:
    stamps, ending = {}, []
    for draft in drafts:
        with about(draft.name):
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
        with about(draft.name):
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
