"""Weights of training days, and of their errors in a robust fit."""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats, View

# Set by judgement.
SEASON_SHARPNESS = 2  # how quickly a training day's weight falls with its distance from the season
HALF_A_MONTH = 15  # days from a fit to the middle of the month that it serves


def sample_weights(view: View, rows: NDArray, half_life_days: float, seasonal_focus: float) -> Floats:
    """Return a training weight for each row. Recent days and those of the coming season count most."""
    age = len(view.y) - rows
    in_season = np.exp(SEASON_SHARPNESS * (np.cos(2 * np.pi * (age + HALF_A_MONTH) / 365.25) - 1))
    return 0.5 ** (age / half_life_days) * (1 - seasonal_focus + seasonal_focus * in_season)


def huber_weights(error: NDArray, width: NDArray | float) -> NDArray:
    """Return least-squares weights under which an error beyond `width` counts by its absolute size."""
    return 1 / np.maximum(np.abs(error) / width, 1)
