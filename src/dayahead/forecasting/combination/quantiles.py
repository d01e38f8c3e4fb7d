"""Conformal quantiles: recent errors, standardised by time of day, lead and volatility."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.core.names import QUANTILES
from dayahead.view import Floats

LEVELS = np.array(list(QUANTILES.values()))
HOUR_BANDWIDTH = 1.5
VOLATILITY_HALF_LIFE_DAYS = 4
VOLATILITY_SHARE = 0.7  # of the scale; the rest is the window's average


@dataclass(frozen=True)
class Where:
    """For each interval: when it was forecast, and how far ahead."""

    age: NDArray[np.int64]  # days from its forecast's first delivery day to today's
    lead: NDArray[np.int64]  # days into the horizon
    hour: NDArray[np.int64]  # of the civil day


def error_quantiles(errors: Floats, past: Where, today: Where, delay: int) -> Floats:
    """(intervals, levels) offsets from today's forecast, never crossing.

    `errors` are actual less forecast; those of a day are first known `delay` days later.
    """
    size = np.abs(errors)
    if not size.any():
        return np.zeros((len(today.hour), len(LEVELS)))
    # One price spike must not set the scale of its hour or of the following week.
    size = np.minimum(size, np.quantile(size[size > 0], 0.99))
    size /= size.mean()
    by_hour, by_lead = _by_hour(size, past.hour), _by_lead(size, past.lead)
    shape = by_hour[past.hour] * by_lead[past.lead]
    volatility = _volatility(size / shape, past.age, delay)
    scores = errors / (shape * volatility[past.age])
    # Errors within a day move together, so the finite-sample correction counts a few per day.
    independent = 4 * len(np.unique(past.age - past.lead))
    levels = np.clip(0.5 + (LEVELS - 0.5) * (1 + 2 / independent), 0, 1)
    offsets = np.quantile(scores, levels)
    offsets = np.where(
        LEVELS < 0.5, np.minimum(offsets, 0), np.where(LEVELS > 0.5, np.maximum(offsets, 0), 0)
    )
    return np.outer(by_hour[today.hour] * by_lead[today.lead] * volatility[0], offsets)


def _by_hour(size: Floats, hour: NDArray[np.int64]) -> Floats:
    apart = np.abs(np.arange(24)[:, None] - np.arange(24))
    kernel = np.exp(-0.5 * (apart / HOUR_BANDWIDTH) ** 2)
    smooth = (
        kernel @ np.bincount(hour, size, 24) / np.maximum(kernel @ np.bincount(hour, minlength=24), 1e-12)
    )
    return 0.1 + 0.9 * smooth


def _by_lead(size: Floats, lead: NDArray[np.int64]) -> Floats:
    """A power of the lead, which a few weeks of forecasts can pin down."""
    leads = np.unique(lead)
    growth = 0.25
    if len(leads) > 1:
        means = np.bincount(lead, size)[leads] / np.bincount(lead)[leads]
        growth = float(np.clip(np.polyfit(np.log1p(leads), np.log(means + 0.01), 1)[0], 0, 1))
    return (1.0 + np.arange(8)) ** growth


def _volatility(size: Floats, age: NDArray[np.int64], delay: int) -> Floats:
    """By age: the size of the errors that were known when that forecast was made."""
    totals, counts = np.bincount(age, size / size.mean()), np.bincount(age)
    ages = np.arange(len(totals))
    older = ages - ages[:, None] - delay
    weights = np.where(older >= 0, 0.5 ** (np.abs(older) / VOLATILITY_HALF_LIFE_DAYS), 0)
    prior = counts.max() / 2
    recent = (weights @ totals + prior) / (weights @ counts + prior)
    return 1 - VOLATILITY_SHARE + VOLATILITY_SHARE * recent
