"""Finds long faults that only later readings reveal: a load that was off by a factor, or had not begun.

While such a fault lasts, it cannot be told from a true change of level, so forecasts follow it. Its readings
therefore keep their values, and get the flag `retracted`. The verdict on a stretch uses nothing later than
`flags.RETRACTION_DAYS` after its end, and `flags.retractions` tells forecasts from when they may know it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayahead.cleaning.grid import Grid, median_of_three, shifted
from dayahead.core.clock import DAY_MINUTES
from dayahead.core.flags import RETRACTION_DAYS
from dayahead.view import Floats

# Set by judgement, and checked on the four portfolios by benchmarks/meters.py flags.
LEAST_FACTOR = 1.3  # a meter that has lost one phase of three is off by 1.5
LEAST_FACTOR_IF_SHORT = 1.6  # for under a week, since a spell of weather can mimic less
HUGE_FACTOR = 100  # beyond this, no real change is likely, whatever the shape
LEAST_DAYS, MOST_DAYS = 3, 183
EDGE_HOURS, EDGE_SHARE = 3, 0.6  # a step makes this share of a day's change between two such spans
CLEAR_SHARE = 0.8  # of a stretch's readings must be nearer the scaled profile than the usual one
MOST_SCATTER = 0.25  # of the readings about the scaled profile, as a share of the log factor
LEAST_SWING, SWING_TOLERANCE = 1.05, 0.3  # of busy hours over quiet ones, which a factor leaves as it was
NOT_BEGUN_DAYS = 7


class _Step(NamedTuple):
    at: int
    size: float  # the log of its factor
    seen: int  # the last interval that it took to find it


def retracted_stretches(values: Floats, grid: Grid) -> list[slice]:
    """Return the faulty stretches, in order. Of two that overlap, the one that ended first stands."""
    slots = DAY_MINUTES // grid.step
    found: list[slice] = []
    for stretch in sorted([*_not_begun(values, slots), *_scaled(values, slots)], key=lambda own: own.stop):
        if not found or stretch.start >= found[-1].stop + RETRACTION_DAYS * slots:
            found.append(stretch)
    return found


def _not_begun(values: Floats, slots: int) -> Iterator[slice]:
    """Yield the zeros with which a file pads the weeks before its meter was connected."""
    live = np.abs(values) > 0
    first = int(live.argmax())
    if first >= NOT_BEGUN_DAYS * slots and (values[:first] == 0).sum() >= NOT_BEGUN_DAYS * slots:
        yield slice(0, first)


def _scaled(values: Floats, slots: int) -> Iterator[slice]:
    """Yield each stretch between two opposite steps in which the load was its usual self times a factor."""
    week, begin = 7 * slots, int(np.argmax(~np.isnan(values)))
    logs = np.log(np.where(values == 0, np.nan, np.abs(values)))
    usual = median_of_three(*(shifted(logs, weeks * week) for weeks in (1, 2, 3)))
    steps = _steps(logs, usual, slots)
    for at, (start, size, settled) in enumerate(steps):
        # A stretch far longer than all before it is more likely the truth than the fault.
        longest = min(MOST_DAYS * slots, 2 * (start - begin))
        profile, ratios = usual[start : start + week], None
        for end, back, seen in steps[at + 1 :]:
            if end > start + longest:
                break
            in_time = settled <= end and seen <= end + RETRACTION_DAYS * slots
            if not in_time or end - start < LEAST_DAYS * slots or abs(size + back) > abs(size) / 2:
                continue
            if ratios is None:
                own = logs[start : start + longest + RETRACTION_DAYS * slots]
                ratios = own - np.resize(profile, len(own))
            inside = ratios[: end - start]
            if _share_off(inside, size) < CLEAR_SHARE:
                break
            if _share_off(ratios[end - start : seen - start], size) < 0.5:
                plain = end - start >= week or abs(size) > np.log(LEAST_FACTOR_IF_SHORT)
                if plain and _keeps_shape(logs[start:end], inside):
                    yield slice(start, end)
                break


def _steps(logs: Floats, usual: Floats, slots: int) -> list[_Step]:
    """Return the moments at which the load stepped to a new level for a day. Weather moves it more slowly."""
    known = np.flatnonzero(~np.isnan(logs - usual))
    if len(known) <= 2 * slots:
        return []
    logs, ratios = logs[known], (logs - usual)[known]
    totals, edge = np.append(0, np.cumsum(ratios)), max(slots * EDGE_HOURS // 24, 1)

    def change(at: NDArray[np.intp], span: int) -> Floats:
        return (totals[at + span] - 2 * totals[at] + totals[at - span]) / span

    daily = (totals[2 * slots :] - 2 * totals[slots:-slots] + totals[: -2 * slots]) / slots
    at = slots + np.flatnonzero(np.abs(daily) > np.log(LEAST_FACTOR))
    size = daily[at - slots]
    # The load itself must have moved, since the earlier weeks may hold a step too.
    moved = (logs[at + 1] - logs[at - 1]) / size > EDGE_SHARE / 2
    sharp = moved & (change(at, edge) / size > EDGE_SHARE)
    at, size = at[sharp], size[sharp]
    strength = np.abs(size + change(at, edge) + change(at, 1))
    near = np.searchsorted(at, [at - slots // 2, at + slots // 2]).T.tolist()
    return [
        _Step(int(known[own]), float(size[index]), int(known[own + slots + slots // 2]))
        for index, (own, (low, high)) in enumerate(zip(at.tolist(), near, strict=True))
        if own + slots + slots // 2 < len(known) and low + strength[low:high].argmax() == index
    ]


def _share_off(ratios: Floats, size: float) -> float:
    """Return the share of the known log ratios that lie nearer to `size` than to none."""
    return int((ratios / size > 0.5).sum()) / max(int((~np.isnan(ratios)).sum()), 1)


def _keeps_shape(logs: Floats, ratios: Floats) -> bool:
    """Return whether busy and quiet hours changed by one factor. A holiday changes the busy ones more."""
    known = ~np.isnan(ratios)
    logs, ratios = logs[known], ratios[known]
    factor, profile = float(np.median(ratios)), logs - ratios
    if abs(factor) > np.log(HUGE_FACTOR):
        return True
    if len(logs) < 3 or np.median(np.abs(ratios - factor)) > MOST_SCATTER * abs(factor):
        return False
    usual_swing, swing = (np.subtract(*np.quantile(side, [0.85, 0.15])) for side in (profile, logs))
    alike = abs(swing - usual_swing) < SWING_TOLERANCE * max(usual_swing, abs(factor))
    return bool(
        alike and min(swing, usual_swing) > np.log(LEAST_SWING) and np.corrcoef(logs, profile)[0, 1] > 0.5
    )
