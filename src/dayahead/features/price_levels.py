"""Moves a price forecast toward the levels where prices gather, such as zero or a marginal plant's cost.

A regression gives the centre of a smooth distribution. Weighing that by where recent prices have gathered
gives a lumpy one, and its median is the better forecast.
"""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

# Chosen on the tuning months of benchmarks/tuning.py.
DAYS, HALF_LIFE_DAYS = 28, 9
# On the scale of the row's prices:
STEP, REACH = 0.0125, 3.0  # of the grid on which prices are counted
NARROW, WIDE = 0.03, 0.33  # a level is where the narrowly smoothed count exceeds the widely smoothed one
EMPTY = 0.02  # added to both, so that nothing changes where no recent price lies
WIDTH = 1.1  # of the forecast's Laplace distribution, in typical errors
OFFSETS = np.linspace(-5, 5, 161)  # in those widths
GRID = np.arange(-REACH, REACH + STEP / 2, STEP)


def drawn_to_levels(forecast: NDArray, recent: NDArray, typical_error: NDArray) -> Floats:
    """Return the moved (slots,) forecast. `recent` holds the last prices as (days, slots), newest first."""
    weights = np.repeat(0.5 ** (np.arange(len(recent)) / HALF_LIFE_DAYS), recent.shape[1])
    places = np.rint((recent.ravel() + REACH) / STEP).astype(int)
    inside = (places >= 0) & (places < len(GRID))
    counts = np.bincount(places[inside], weights[inside], len(GRID)) / weights.sum()
    gathering = (_smoothed(counts, NARROW) + EMPTY) / (_smoothed(counts, WIDE) + EMPTY)

    width = WIDTH * typical_error
    prices = forecast[:, None] + width[:, None] * OFFSETS
    chance = np.exp(-np.abs(OFFSETS)) * np.interp(prices, GRID, gathering, 1, 1)
    below = np.cumsum(chance, axis=1) - chance / 2
    medians = [np.interp(half, own, OFFSETS) for half, own in zip(chance.sum(axis=1) / 2, below, strict=True)]
    return forecast + width * medians


def _smoothed(counts: Floats, width: float) -> Floats:
    return np.convolve(counts, np.exp(-0.5 * (GRID / width) ** 2) / width, "same")
