"""Conformal quantiles of the errors, scaled by time of day, lead and volatility, and their parts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.core.names import QUANTILES
from dayahead.view import Floats

LEVELS = np.array(list(QUANTILES.values()))
# Set by judgement.
HOUR_BANDWIDTH = 1.5
HOUR_KERNEL = np.exp(-0.5 * ((np.arange(24)[:, None] - np.arange(24)) / HOUR_BANDWIDTH) ** 2)
VOLATILITY_HALF_LIFE_DAYS = 4
VOLATILITY_SHARE = 0.7  # of the scale; the rest is the window's average


@dataclass(frozen=True)
class Where:
    """For each interval: when it was forecast, and how far ahead."""

    age: NDArray[np.int64]  # days from its forecast's first delivery day to today's
    lead: NDArray[np.int64]  # days into the horizon
    hour: NDArray[np.int64]  # of the civil day


def error_quantiles(errors: Floats, past: Where, today: Where, delay: int) -> Floats:
    """Return (intervals, levels) offsets from today's forecast, which never cross.

    `errors` are actual less forecast; those of a day are first known `delay` days later.
    """
    if not errors.any():
        return np.zeros((len(today.hour), len(LEVELS)))
    size = tamed_sizes(errors)
    size /= size.mean()
    of_hour, of_lead = by_hour(size, past.hour), by_lead(size, past.lead)
    shape = of_hour[past.hour] * of_lead[past.lead]
    volatility = _volatility(size / shape, past.age, delay)
    scores = errors / (shape * volatility[past.age])
    offsets = np.quantile(scores, widened(LEVELS, len(np.unique(past.age - past.lead))))
    return np.outer(of_hour[today.hour] * of_lead[today.lead] * volatility[0], on_own_side(offsets, LEVELS))


def tamed_sizes(errors: Floats) -> Floats:
    """Return the absolute errors capped at their 99th percentile, so that one spike sets no scale."""
    size = np.abs(errors)
    ordered = np.sort(size[size > 0])
    return np.minimum(size, ordered[int(0.99 * len(ordered))])


def widened(levels: Floats, forecasts: int) -> Floats:
    """Move the levels outward for a finite sample. One forecast's errors count as only a few.

    Beyond the outer quantiles it fades, lest the largest error stand for much of the tail.
    """
    tail = np.minimum(levels, 1 - levels)
    outward = np.minimum(0.5 - tail, tail * (0.5 - LEVELS[0]) / LEVELS[0]) * 2 / max(4 * forecasts, 20)
    return levels + np.sign(levels - 0.5) * outward


def on_own_side(offsets: Floats, levels: Floats) -> Floats:
    """Clip the offsets so that the forecast stays the median."""
    return np.where(levels < 0.5, np.minimum(offsets, 0), np.where(levels > 0.5, np.maximum(offsets, 0), 0))


def by_hour(size: Floats, hour: NDArray[np.int64]) -> Floats:
    totals, counts = HOUR_KERNEL @ np.bincount(hour, size, 24), HOUR_KERNEL @ np.bincount(hour, minlength=24)
    return 0.1 + 0.9 * totals / np.maximum(counts, 1e-12)


def by_lead(size: Floats, lead: NDArray[np.int64]) -> Floats:
    """Return the growth of errors by lead as a power law, which a few weeks of forecasts can pin down."""
    leads = np.unique(lead)
    growth = 0.25
    if len(leads) > 1:
        means = np.bincount(lead, size)[leads] / np.bincount(lead)[leads]
        growth = float(np.clip(np.polyfit(np.log1p(leads), np.log(means + 0.01), 1)[0], 0, 1))
    return (1.0 + np.arange(8)) ** growth


def _volatility(size: Floats, age: NDArray[np.int64], delay: int) -> Floats:
    """Return, by a forecast's age, the size of the errors that were known when it was made."""
    totals, counts = np.bincount(age, size / size.mean()), np.bincount(age)
    ages = np.arange(len(totals))
    older = ages - ages[:, None] - delay
    weights = np.where(older >= 0, 0.5 ** (np.abs(older) / VOLATILITY_HALF_LIFE_DAYS), 0)
    prior = counts.max() / 2
    recent = (weights @ totals + prior) / (weights @ counts + prior)
    return 1 - VOLATILITY_SHARE + VOLATILITY_SHARE * recent
