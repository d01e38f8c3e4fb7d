"""How another's forecast erred on the days of its whole history when it looked most like a day's."""

import numpy as np
import pandas as pd

from dayahead.features.day_types import Rows
from dayahead.view import Floats

ANALOGUES = 25
RANK_OFFSET = 5  # the nth most like day counts 1 / (n + this)
DOUBT = 0.3  # the weight of an analogue that had no error
USUAL_DAYS = 28
MAX_ERROR = 5  # in typical errors of its time


def analogue_errors(forecast: Floats, errors: Floats, rows: Rows, lead: int) -> tuple[Floats, Floats]:
    """Each (rows, slots), in typical errors: their whole errors, and the part that was unusual at the time.

    `errors` is NaN where unknown. A row draws on the days up to `lead` before it.
    """
    table = pd.DataFrame(errors)
    unusual = table - table.rolling(USUAL_DAYS, min_periods=1).mean().shift(lead).fillna(0)
    typical = unusual.abs().mean(axis=1).rolling(USUAL_DAYS, min_periods=1).mean().to_numpy()[:, None] + 1e-9

    looks = _looks(forecast, lead)
    earlier = looks[: len(errors)]
    distance = (earlier**2).sum(axis=1) - 2 * looks[rows] @ earlier.T  # squared, less each row's own constant
    hidden = (np.arange(len(errors)) > rows[:, None] - lead) | np.isnan(errors).all(axis=1)
    nearest = np.argsort(np.where(hidden, np.inf, distance), axis=1, kind="stable")[:, :ANALOGUES]
    weights = ~np.take_along_axis(hidden, nearest, axis=1) / (np.arange(nearest.shape[1]) + RANK_OFFSET)
    weights /= weights.sum(axis=1, keepdims=True) + DOUBT

    def mean_of(values: Floats) -> Floats:
        scaled = np.nan_to_num(np.clip(values / typical, -MAX_ERROR, MAX_ERROR))
        return np.einsum("ra,ras->rs", weights, scaled[nearest])

    return mean_of(errors), mean_of(unusual.to_numpy())


def _looks(forecast: Floats, lead: int) -> Floats:
    """Each day's forecast, and its changes from the newest week and from the eve."""
    days = np.arange(len(forecast))
    week = forecast[np.maximum(days[:, None] - lead - np.arange(7), 0)].mean(axis=1)
    return np.hstack([forecast, forecast - week, forecast - forecast[np.maximum(days - 1, 0)]])
