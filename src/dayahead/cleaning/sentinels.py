"""Finds numbers such as -999 that stand for a missing reading."""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

_NINES = (99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 99999.99, *(10**n - 1 for n in range(3, 9)))
_INTEGER_LIMITS = (32767, -32768, 65535, 2**31 - 1, -(2**31), 2**32 - 1)
_LOGGERS = (-99, -888, -8888, -6999, -7999, -273.15)  # the last is 0 K in °C
SENTINELS = (*_NINES, *(-nines for nines in _NINES), *_LOGGERS, *_INTEGER_LIMITS)
HUGE = 1e20  # the fill values of weather formats lie beyond


def are_sentinels(values: Floats) -> NDArray[np.bool_]:
    """Mark the placeholders that lie far outside all earlier readings, since a load may well be 999."""
    suspect = np.isin(values, SENTINELS) | (np.abs(values) >= HUGE)
    if not suspect.any():
        return suspect
    others = np.where(suspect, np.nan, values)
    lowest, highest = (extreme.accumulate(others)[suspect] for extreme in (np.fmin, np.fmax))
    margin = np.maximum(highest - lowest, np.maximum(np.abs(lowest), np.abs(highest)))
    own = values[suspect]
    beyond = (own < lowest - margin) | (own > highest + margin)
    suspect[suspect] = np.where(np.isnan(margin), (own <= -999) | (own >= HUGE), beyond)
    return suspect
