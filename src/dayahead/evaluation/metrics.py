"""Error measures. Pairs with a missing value are skipped, and a measure that is undefined is NaN."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dayahead.view import Floats

# A divisor is "near zero" below this share of the actuals' mean size. Set by judgement.
NEAR_ZERO = 0.01


def mae(actual: ArrayLike, forecast: ArrayLike) -> float:
    actual, forecast = _known(actual, forecast)
    return _mean(np.abs(forecast - actual))


def rmse(actual: ArrayLike, forecast: ArrayLike) -> float:
    actual, forecast = _known(actual, forecast)
    return math.sqrt(_mean((forecast - actual) ** 2))


def mape(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Return the mean absolute percentage error, or NaN if an actual near zero would dominate it."""
    return _mean(_percent_errors(*_known(actual, forecast)))


def smape(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Return the symmetric MAPE, from 0 to 200. A zero forecast for a zero actual is no error."""
    actual, forecast = _known(actual, forecast)
    size = np.abs(actual) + np.abs(forecast)
    return 200 * _mean(np.abs(forecast - actual) / np.where(size > 0, size, 1))


def mase(actual: ArrayLike, forecast: ArrayLike, history: ArrayLike | None = None, lag: int = 1) -> float:
    """Return the MAE divided by the mean change of `history` in `lag` steps.

    Without a history the actuals give the scale, as in Dash's equation 43.
    """
    basis = np.asarray(actual if history is None else history, dtype=np.float64).ravel()
    return _ratio(mae(actual, forecast), mae(basis[lag:], basis[:-lag]))


def relative_mae(actual: ArrayLike, forecast: ArrayLike, reference: ArrayLike) -> float:
    """Return the MAE divided by that of another forecast, on the intervals that both have."""
    actual, forecast, reference = _known(actual, forecast, reference)
    return _ratio(mae(actual, forecast), mae(actual, reference))


def mape_over_mean(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Return the MAE in percent of the mean actual (Nazar's equation 27)."""
    actual, forecast = _known(actual, forecast)
    return 100 * mae(actual, forecast) / _level(actual)


def error_variance(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Return the variance of |error| / mean actual about the MAPE, as fractions (Dash's equation 44)."""
    actual, forecast = _known(actual, forecast)
    return _mean((np.abs(forecast - actual) / _level(actual) - mape(actual, forecast) / 100) ** 2)


def average_seasonal_error(actual: ArrayLike, forecast: ArrayLike, weekday: ArrayLike) -> float:
    """Return the mean of each weekday's MAPE (Nazar's equation 30). `weekday` runs from 0 to 6."""
    actual, forecast, weekday = _known(actual, forecast, weekday)
    groups = weekday.astype(np.intp)
    counts, sums = np.bincount(groups), np.bincount(groups, _percent_errors(actual, forecast))
    return _mean(sums[counts > 0] / counts[counts > 0])


def pinball(actual: ArrayLike, quantile: ArrayLike, level: float) -> float:
    actual, quantile = _known(actual, quantile)
    return _mean(np.maximum(level * (actual - quantile), (1 - level) * (quantile - actual)))


def coverage(actual: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """Return the share of actuals, from 0 to 1, that lie within their bounds, both ends included."""
    actual, lower, upper = _known(actual, lower, upper)
    return _mean(((lower <= actual) & (actual <= upper)).astype(np.float64))


def _known(*arrays: ArrayLike) -> list[Floats]:
    columns = np.broadcast_arrays(*(np.asarray(array, dtype=np.float64) for array in arrays))
    missing = np.logical_or.reduce([np.isnan(column) for column in columns])
    return [column[~missing] if missing.any() else column.ravel() for column in columns]


def _percent_errors(actual: Floats, forecast: Floats) -> Floats:
    size = np.abs(actual)
    return 100 * np.abs(forecast - actual) / np.where(size > NEAR_ZERO * _mean(size), size, np.nan)


def _level(actual: Floats) -> float:
    level = abs(_mean(actual))
    return level if level > NEAR_ZERO * _mean(np.abs(actual)) else math.nan


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan


def _ratio(error: float, scale: float) -> float:
    return error / scale if scale > 0 else math.nan
