"""The method works on hours, as in the paper: its cost grows with the square of the slots in a day."""

import numpy as np

from dayahead.view import Floats

HOURS = 24
SHAPE_DAYS = 14
# A spike lies more than this many times as far from the median as this tail does.
SPIKE_REACH, SPIKE_TAIL = 2, 0.02


def to_hours(days: Floats) -> Floats:
    """Hourly means, as one series."""
    return days.reshape(len(days) * HOURS, -1).mean(axis=1)


def without_spikes(hours: Floats) -> Floats:
    """A spike has no true neighbours, and the flow regressions would carry it through the whole horizon.

    The last days are judged on their own too, so that a new level is not taken for a spike.
    """
    limits = []
    for values in (hours, hours[-SHAPE_DAYS * HOURS :]):
        low, middle, high = np.quantile(values, [SPIKE_TAIL, 0.5, 1 - SPIKE_TAIL])
        limits += [middle + SPIKE_REACH * (tail - middle) for tail in (low, high)]
    return np.clip(hours, min(limits), max(limits))


def to_slots(hours: Floats, history: Floats) -> Floats:
    """Days of slots with these hourly means: a line through them, plus the recent shape within each hour."""
    slots = history.shape[1]
    recent = history[-SHAPE_DAYS:]
    shape = np.median(recent - _line(to_hours(recent), slots), axis=0)
    within = (_line(hours, slots) + shape).reshape(len(hours), -1)
    return (within - within.mean(axis=1, keepdims=True) + hours[:, None]).reshape(-1, slots)


def _line(hours: Floats, slots: int) -> Floats:
    middles = (np.arange(len(hours) * slots // HOURS) + 0.5) * HOURS / slots
    return np.interp(middles, np.arange(len(hours)) + 0.5, hours).reshape(-1, slots)
