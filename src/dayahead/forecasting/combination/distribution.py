"""Estimates each interval's distribution, from which its quantiles, mean and paths are read."""

from dataclasses import dataclass

import numpy as np

from dayahead.forecasting.combination.error_predictors import ErrorSample
from dayahead.forecasting.combination.quantiles import LEVELS, on_own_side, widened
from dayahead.forecasting.combination.scale_and_skew import scales
from dayahead.view import Floats

# Probabilities, finer in the tails, where a few spikes make up much of a price's mean.
GRID = np.r_[0:10, 10:50:5, 50:950:25, 950:990:5, 990:1001] / 1000
# Set by judgement.
KNOTS = np.linspace(-1, 1, 5)  # forecast levels that have an error distribution of their own
LEVEL_BANDWIDTH = 0.3
FAR_WEIGHT = 0.05  # of an error at any level, beside 1 for one at the same level
HALF_LIFE = 0.4  # of an error's weight, as a share of the window


@dataclass(frozen=True)
class Distribution:
    values: Floats  # (intervals, GRID), rising along each row

    def quantiles(self) -> Floats:
        return self.values[:, np.searchsorted(GRID, LEVELS)]

    def mean(self) -> Floats:
        return ((self.values[:, 1:] + self.values[:, :-1]) / 2 * np.diff(GRID)).sum(axis=1)

    def at(self, probabilities: Floats) -> Floats:
        """Return the values at these probabilities. Both are (intervals, any number)."""
        return np.array([np.interp(p, GRID, row) for p, row in zip(probabilities, self.values, strict=True)])


def calibrated(sample: ErrorSample) -> tuple[Floats, Floats]:
    """Return today's (intervals, GRID) offsets, and the window's errors divided by their scales."""
    errors, past, today = sample.errors, sample.past, sample.today
    if not errors.any():
        return np.zeros((len(sample.point[today]), len(GRID))), errors
    below, above = scales(sample)
    scores = errors / np.where(errors > 0, above[past], below[past])
    forecasts = len(np.unique(sample.record.issue[sample.rows[past]]))
    shape = _by_level(scores, sample.level[past], sample.level[today], widened(GRID, forecasts))
    offsets = on_own_side(shape, GRID) * np.where(GRID > 0.5, above[today, None], below[today, None])
    return _within_reason(offsets, errors), scores


def uncalibrated(history: Floats, point: Floats) -> Floats:
    """Return the offsets of a Laplace distribution as wide as the series, for when no errors are known."""
    values = history if len(history) else point
    spread = np.abs(values - np.median(values)).mean()
    tail = np.maximum(np.minimum(GRID, 1 - GRID), GRID[1] / 2)
    return np.tile(-spread * np.sign(GRID - 0.5) * np.log(2 * tail), (len(point), 1))


def _by_level(scores: Floats, past: Floats, today: Floats, probabilities: Floats) -> Floats:
    """Return weighted quantiles, in which recent errors of forecasts at a like level count most."""
    order = np.argsort(scores, kind="stable")
    weights = FAR_WEIGHT + np.exp(-0.5 * ((past[order] - KNOTS[:, None]) / LEVEL_BANDWIDTH) ** 2)
    weights *= 0.5 ** ((1 - order / len(order)) / HALF_LIFE)
    below = (weights.cumsum(axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
    at_knots = np.array([np.interp(probabilities, shares, scores[order]) for shares in below])
    nearness = np.maximum(0, 1 - np.abs(today[:, None] - KNOTS) / (KNOTS[1] - KNOTS[0]))
    return (nearness[:, :, None] * at_knots).sum(axis=1)


def _within_reason(offsets: Floats, errors: Floats) -> Floats:
    """Clip the tails, since a calm hour's spike scaled up to a wild hour would be an impossible price.

    So a tail ends at the window's largest error on its side, or else at twice the 90% interval's reach.
    """
    low, high = 2 * offsets[:, np.searchsorted(GRID, LEVELS[[0, -1]])].T[:, :, None]
    return np.clip(offsets, np.minimum(low, errors.min()), np.maximum(high, errors.max()))
