"""Finds what upsets a total: series that jump, that fall away, or whose readings are retracted.

An array by day depends only on readings up to that day, so a backfill sees what a daily run saw.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dayahead.core import flags
from dayahead.pipeline.portfolio.plan import Mask, Timeline
from dayahead.pipeline.portfolio.presence import WEEK, Presence, Retracted
from dayahead.view import Floats

Stretch = tuple[int, int]  # the first row, and the one after the last
# Set by judgement.
SETTLING_DAYS = 14  # after which a change counts as the new normal
USUAL_DAYS = 21  # before those, with which a day is compared
JUMP_FACTOR = 1.5  # beyond the highest or lowest of the usual days
LEAST_JUMP = 0.25  # of a series' size, since the mean of one that also exports may be near zero
RETRACTED_SHARE = 0.05  # of a total's size, by which retracted readings must be off to spoil its day


@dataclass(frozen=True)
class Upsets:
    """The mean load that is in doubt on each day of `plan.recent`. It is 0 on an ordinary day."""

    jump: Floats  # how far the series is above its usual level, or below
    lost: Floats  # its former size, if it has lately ended for lack of sound readings
    withheld: Floats  # what it reads, if that has lately been set aside as far too high
    retracted: list[Retracted]

    @classmethod
    def none(cls, days: int) -> "Upsets":
        return cls(np.zeros(days), np.zeros(days), np.zeros(days), [])

    @classmethod
    def of(cls, presence: Presence, wild: Floats, skipped: int) -> "Upsets":
        """Return a series' upsets after the first `skipped` days. `wild` is as in `CleanedMeter`."""
        lost = presence.level[0] * (~presence.alive & lately(presence.alive, SETTLING_DAYS + 1))
        begins = (wild > 0) & ~earlier(lately(wild > 0, SETTLING_DAYS), 1)
        by_day = (_jumps(presence), lost, wild * lately(begins, SETTLING_DAYS))
        jump, lost, withheld = ((own * presence.listed)[skipped:] for own in by_day)
        return cls(jump, lost, withheld, presence.retracted)


def earlier(values: np.ndarray, days: int) -> np.ndarray:
    """Return for each day the value of some days before, or zero where there is none."""
    return np.r_[np.zeros(days, values.dtype), values][: len(values)]


def lately(marked: Mask, days: int) -> Mask:
    """Return for each day whether any of the `days` that end with it is marked."""
    count = np.cumsum(marked)
    return count > earlier(count, days)


def _jumps(presence: Presence) -> Floats:
    """Return each day's distance from the usual level, where it lies far outside the usual range."""
    means, valid = presence.estimates.mean(axis=1), presence.alive & (presence.days_read > 1)
    padded = np.r_[np.full(SETTLING_DAYS + USUAL_DAYS - 1, np.nan), np.where(valid, means, np.nan)]
    usual = sliding_window_view(padded, USUAL_DAYS)[: len(means)]
    low, high, count = np.fmin.reduce(usual, 1), np.fmax.reduce(usual, 1), (~np.isnan(usual)).sum(axis=1)
    least = LEAST_JUMP * earlier(presence.level[0], SETTLING_DAYS)
    rose = means - high > np.maximum(np.abs(high) * (JUMP_FACTOR - 1), least)
    fell = low - means > np.maximum(np.abs(low) * (1 - 1 / JUMP_FACTOR), least)
    distance = means - np.nansum(usual, axis=1) / np.maximum(count, 1)
    return np.where((rose | fell) & valid & (count >= WEEK), distance, 0)


def share_of(amount: Floats, size: Floats) -> Floats:
    """Return by day how large a change is, as a share of the size that the total had without it."""
    whole = np.maximum(earlier(size, SETTLING_DAYS), size - np.abs(amount))
    return np.divide(np.abs(amount), whole, out=np.zeros(len(size)), where=whole > 0)


def spoiled_stretches(retracted: Iterable[Retracted], size: Floats, timeline: Timeline) -> list[Stretch]:
    """Return the stretches of a total that its series' retracted readings spoil, in the order of discovery.

    Each ends so that `flags.retractions` reveals it on the day on which the series' faults became known.
    """
    stretches = []
    for _, group in groupby(
        sorted(retracted, key=lambda own: own.known), lambda own: timeline.day[own.known - 1]
    ):
        faults, excess = list(group), np.zeros(len(timeline.times))
        for own in faults:
            excess[own.rows] += own.excess
        first = timeline.day[min(own.rows.start for own in faults)]
        daily = np.abs(np.add.reduceat(excess, timeline.starts[:-1])) / timeline.slots
        if (spoiled := daily > RETRACTED_SHARE * size[first]).any():
            start = max(timeline.starts[spoiled.argmax()], np.flatnonzero(excess)[0])
            stretches.append((int(start), faults[-1].known - flags.RETRACTION_DAYS * timeline.slots))
    return stretches


def retracted_rows(stretches: Sequence[Stretch], measured: Mask, skipped: int = 0) -> Mask:
    """Mark the measured rows of the stretches, in a series that lacks the first `skipped` rows.

    A reading is left between two stretches. If they merged, the first would seem to be known only later.
    """
    marked, free = np.zeros(len(measured), bool), 0
    for start, end in stretches:
        if (stop := end - skipped) > free:
            marked[max(start - skipped, free) : stop] = True
            free = stop + int(measured[stop:].argmax()) + 1
    return marked & measured
