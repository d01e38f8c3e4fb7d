"""Wavelet components in which no value depends on a later one.

An ordinary transform smooths in both directions: the component "an hour ago" already holds part of the
present, a model learns to rely on that, and at the end of the data it is not there.
"""

from functools import cache

import numpy as np
import pywt

from dayahead.view import Floats


def component_names(levels: int) -> list[str]:
    return [f"A{levels}", *(f"D{level}" for level in range(levels, 0, -1))]


def decompose(series: Floats, wavelet: str, levels: int) -> Floats:
    """(levels + 1, len(series)), the approximation first; the rows add up to the series.

    Each column is the last value of the transform of the window that ends there.
    """
    filters = _end_filters(wavelet, levels)
    padded = np.concatenate([np.full(filters.shape[1] - 1, series[0]), series])
    return np.array([np.correlate(padded, taps, "valid") for taps in filters])


@cache
def _end_filters(wavelet: str, levels: int) -> Floats:
    """The transform is linear, so its last value is a fixed weighting of the window."""
    window = pywt.Wavelet(wavelet).dec_len * 2 ** (levels + 1)
    responses = pywt.mra(np.eye(window), wavelet, levels, transform="dwt", mode="symmetric")
    return np.array([response[:, -1] for response in responses])
