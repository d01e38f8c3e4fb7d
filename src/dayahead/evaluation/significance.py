"""Tests whether the first of two forecasts is the more accurate, from a loss a day (NaN where none)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dayahead.view import Floats

MIN_DAYS = 10  # set by judgement


class Significance(NamedTuple):
    statistic: float
    p_value: float  # small where the first forecast is the better


UNDECIDED = Significance(math.nan, math.nan)


def diebold_mariano(first: ArrayLike, second: ArrayLike, horizon: int = 1) -> Significance:
    """Run the one-sided test, with Newey-West variance. `horizon` is the days that a forecast reaches."""
    gains = _gains(first, second)
    gains = gains[~np.isnan(gains)]
    days = len(gains)
    if days < MIN_DAYS or not gains.any():
        return UNDECIDED
    lags = max(horizon - 1, int(4 * (days / 100) ** (2 / 9)))
    mean = float(gains.mean())
    variance = float(_long_run_covariance((gains - mean)[:, None], lags)[0, 0]) / (days - 1)
    if variance <= 0:
        return UNDECIDED
    statistic = mean / math.sqrt(variance)
    return Significance(statistic, student_tail(statistic, days - 1))


def giacomini_white(first: ArrayLike, second: ArrayLike, horizon: int = 1) -> Significance:
    """Run the test conditional on a constant and on the loss difference `horizon` days earlier.

    The statistic has no direction, so the p-value is 1 where the first has the higher mean loss.
    """
    gains = _gains(first, second)
    moments = np.column_stack([gains[horizon:], gains[horizon:] * gains[:-horizon]])
    moments = moments[~np.isnan(moments).any(axis=1)]
    if len(moments) < MIN_DAYS or not moments.any(axis=0).all():
        return UNDECIDED
    moments /= np.abs(moments).max(axis=0)  # the two differ in unit, which would upset the inverse
    mean = moments.mean(axis=0)
    statistic = len(moments) * float(mean @ np.linalg.pinv(_long_run_covariance(moments, horizon - 1)) @ mean)
    # The tail of chi-squared with two degrees of freedom.
    return Significance(statistic, math.exp(-statistic / 2) if np.nanmean(gains) > 0 else 1.0)


def student_tail(statistic: float, freedom: int) -> float:
    """Return P(T > statistic), by the finite series for whole degrees of freedom from 2 up.

    Importing SciPy for it would take longer than all the rest of a daily report.
    """
    angle, odd = math.atan(statistic / math.sqrt(freedom)), freedom % 2
    powers = np.arange(2 + odd, freedom - 1, 2)
    series = 1 + float(np.cumprod(math.cos(angle) ** 2 * (powers - 1) / powers).sum())
    inside = math.sin(angle) * series
    if odd:
        inside = 2 / math.pi * (angle + inside * math.cos(angle))
    return min(1.0, max(0.0, (1 - inside) / 2))


def _gains(first: ArrayLike, second: ArrayLike) -> Floats:
    return np.asarray(second, dtype=np.float64) - np.asarray(first, dtype=np.float64)


def _long_run_covariance(rows: Floats, lags: int) -> Floats:
    """Return the covariance with Bartlett weights. Importing statsmodels for it would slow every run."""
    total = rows.T @ rows
    for lag in range(1, lags + 1):
        product = rows[lag:].T @ rows[:-lag]
        total += (1 - lag / (lags + 1)) * (product + product.T)
    return total / len(rows)
