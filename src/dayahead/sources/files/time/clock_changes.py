"""Turn clock times into real time, across the skipped spring hour and the repeated autumn one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import count_repeats
from dayahead.sources.files.table.names import counted
from dayahead.sources.files.time.stamps import DAY, WrittenTimes
from dayahead.sources.files.time.steps import interval_lengths, within_issues
from dayahead.sources.files.time.zones import offsets_at

Minutes = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass
class Intervals:
    start: Minutes  # since 1970, UTC
    lengths: Minutes
    skipped: Mask  # in an hour that the clock left out
    alone: Mask  # the only row for a repeated hour
    unordered: Mask  # in a repeated hour, with nothing to tell first from second

    def misfits(self, filled: Mask, issue: Minutes | int = 0) -> int:
        """Count the rows with values that have no real interval, or share one."""
        shared = count_repeats(within_issues(self.start, issue)[filled & ~self.skipped])
        return int((filled & self.skipped).sum()) + shared

    def remarks(self, filled: Mask, *, merged_autumn: bool) -> list[str]:
        lone = "left blank, as it holds both" if merged_autumn else "taken as the first of the two"
        found = (
            (
                self.skipped,
                "in the skipped spring hour dropped (without daylight saving, give a fixed --timezone)",
            ),
            (self.alone, f"alone in the repeated autumn hour {lone}"),
            (self.unordered, "in the repeated autumn hour left blank, as their order cannot be told"),
        )
        return [
            f"{counted(int((rows & filled).sum()), 'row')} {what}"
            for rows, what in found
            if (rows & filled).any()
        ]


def to_intervals(
    labels: WrittenTimes,
    zone: str,
    filled: Mask,
    *,
    ends: bool,
    spring_filler: bool = False,
    lengths: Minutes | None = None,
) -> Intervals:
    """Return each row's real interval. `filled` marks the rows that hold values."""
    stated = ~np.isnan(labels.offset)
    instants = labels.wall - np.nan_to_num(labels.offset).astype(np.int64)
    if lengths is None:
        lengths = interval_lengths(instants if stated.all() else labels.wall, ends=ends)
    back = lengths if ends else 0
    if stated.all():
        return Intervals(instants - back, lengths, *np.zeros((3, len(lengths)), dtype=bool))

    placed = _localise(labels.wall - back, labels, lengths, zone)
    if ends:
        _place_spring_ending(placed, labels.wall, zone, filled, spring_filler)
        # Most files add an hour to the start's label, but some show the clock at the interval's end.
        by_end = _localise(labels.wall, labels, lengths, zone)
        by_end.start -= lengths
        if not spring_filler and by_end.misfits(filled, labels.issue) < placed.misfits(filled, labels.issue):
            placed = by_end
    if labels.numbered and lengths.max() <= 60:
        _count_from_midnight(placed, labels, zone, filled, back)
    _override(placed, stated, instants - back)
    return placed


def proves_ends(labels: WrittenTimes, zone: str, filled: Mask) -> bool:
    """Tell whether the skipped and repeated stamps are one step late, as in a file of interval ends."""
    if not np.isnan(labels.offset).all():
        return False
    as_starts = to_intervals(labels, zone, filled, ends=False).misfits(filled, labels.issue)
    if as_starts == 0:
        return False
    as_ends = to_intervals(labels, zone, filled, ends=True)
    return as_ends.misfits(filled, labels.issue) < as_starts and not (as_ends.skipped & filled).any()


def latest_instants(labels: WrittenTimes, zone: str) -> Minutes:
    """Return the instants of moments, not intervals. Where a clock change allows two, take the later."""
    stated = ~np.isnan(labels.offset)
    after_the_jump = np.maximum(
        *(labels.wall - offsets_at(labels.wall + shift, zone) for shift in (-DAY, DAY))
    )
    _, late, skipped = _both_readings(labels.wall, zone)
    by_offset = labels.wall - np.nan_to_num(labels.offset).astype(np.int64)
    return np.select([stated, skipped], [by_offset, after_the_jump], late)


def _both_readings(wall: Minutes, zone: str) -> tuple[Minutes, Minutes, Mask]:
    """Return the earlier and later instants at which the clock showed each time, and if it never did."""
    before, after = (wall - offsets_at(wall + shift, zone) for shift in (-DAY, DAY))
    early, late = before.copy(), after.copy()
    skipped = np.zeros(len(wall), dtype=bool)
    if not len(near := np.flatnonzero(before != after)):
        return early, late, skipped
    old, new = (side[near] + offsets_at(side[near], zone) == wall[near] for side in (before, after))
    early[near] = np.where(old, before[near], after[near])
    late[near] = np.where(new, after[near], before[near])
    skipped[near] = ~old & ~new
    return early, late, skipped


def _localise(wall: Minutes, labels: WrittenTimes, lengths: Minutes, zone: str) -> Intervals:
    early, late, skipped = _both_readings(wall, zone)
    placed = Intervals(early, lengths, skipped, *np.zeros((2, len(wall)), dtype=bool))
    twice = (early != late) & ~skipped
    days, marked = within_issues(wall // DAY, labels.issue), labels.repeat
    for day in np.unique(days[twice]):
        rows = np.flatnonzero(twice & (days == day))
        _, which, counts = np.unique(wall[rows], return_inverse=True, return_counts=True)
        copies = counts[which]
        if marked[rows].any():
            second = rows[marked[rows]]
        else:
            moves = np.diff(wall[days == day])
            forwards = (moves[moves != 0] > 0).mean() if moves.any() else 1.0
            placed.alone[rows] = copies.max() == 1
            placed.unordered[rows] = (copies > 2) | ((copies == 2) & (0.2 < forwards < 0.8))
            rows = rows if forwards >= 0.5 else rows[::-1]
            again = wall[rows[1:]] <= np.maximum.accumulate(wall[rows])[:-1]
            second = rows[1:][again] if copies.max() > 1 else rows[:0]
        placed.start[second] = late[second]
    return placed


def _place_spring_ending(
    placed: Intervals, wall: Minutes, zone: str, filled: Mask, spring_filler: bool
) -> None:
    """Place the interval that ends as the clock jumps from 02:00 to 03:00, which may bear either time."""
    rows = np.flatnonzero(placed.skipped & filled)
    ends, _, never = _both_readings(wall[rows], zone)
    for row, end in zip(rows[~never], ends[~never], strict=True):
        start = end - placed.lengths[row]
        rivals = (placed.start == start) & ~placed.skipped & (wall != wall[row])
        if spring_filler or not (rivals & filled).any():
            placed.skipped[rivals] = True
            placed.start[row], placed.skipped[row] = start, False


def _count_from_midnight(
    placed: Intervals, labels: WrittenTimes, zone: str, filled: Mask, back: Minutes | int
) -> None:
    """Count periods from midnight on days that number them straight through, to 23 or 25 hours."""
    assert labels.numbered
    days, lengths = labels.numbered
    elapsed = labels.wall - back - days
    midnight, next_midnight = (_both_readings(days + shift, zone)[1] for shift in (0, DAY))
    day_length = next_midnight - midnight
    for day in np.unique(days[day_length != DAY]):
        rows = np.flatnonzero(days == day)
        periods = elapsed[rows] // lengths[rows]
        expected = day_length[rows[0]] // lengths[rows[0]]
        if lengths[rows[0]] == 60 and expected == 25 and 24 in periods[1:-1] and 23 in periods[[0, -1]]:
            # Hour 25 filed among the night's hours is the repeated one.
            extra, lone = rows[periods == 24], rows[placed.alone[rows]]
            if len(lone) == 1:
                _override(placed, extra, np.full(len(days), placed.start[lone[0]] + 60))
                placed.alone[lone] = False
        elif periods.max() + 1 == expected and (
            expected * lengths[rows[0]] > DAY or len(set(periods)) == expected
        ):
            _override(placed, rows, midnight + elapsed)
    beyond = labels.wall - days > np.maximum(day_length, DAY)
    if (beyond & filled).any():
        day = np.datetime64(int(days[(beyond & filled).argmax()] // DAY), "D")
        raise InputError(
            f"{day} has periods past its 24th hour, though the clocks of {zone} did not go back then; "
            "give the --timezone in which they did"
        )
    placed.skipped |= beyond


def _override(placed: Intervals, rows: Mask | NDArray[np.intp], start: Minutes) -> None:
    placed.start[rows] = start[rows]
    for mask in (placed.skipped, placed.alone, placed.unordered):
        mask[rows] = False


def exact_instants(labels: WrittenTimes, zone: str) -> NDArray[np.float64]:
    """Return the UTC seconds of a log's moments. Its second autumn hour begins where its times jump back."""
    bare = np.isnan(labels.offset)
    wall = labels.wall - (0 if labels.seconds is None else labels.seconds < 0)  # not rounded up
    early, late, skipped = _both_readings(wall, zone)
    twice, days = bare & (early != late) & ~skipped, wall // DAY
    for day in np.unique(days[twice]):
        rows = np.flatnonzero(twice & (days == day))
        rows = rows if wall[0] <= wall[-1] else rows[::-1]
        second = rows[1:][np.cumsum(np.diff(wall[rows]) < 0) > 0]
        early[second] = late[second]
    return labels.exact + np.where(bare, 60 * (early - wall), 0)
