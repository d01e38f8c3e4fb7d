"""Measures what a price forecast is worth to a battery that trades on it, one delivery day at a time."""

import math

import numpy as np

from dayahead.evaluation.panel import Panel
from dayahead.view import Floats

HOURS = 2  # from empty to full, at 1 MW; a typical battery, set by judgement
ROUND_TRIP = 0.88
ONE_WAY = math.sqrt(ROUND_TRIP)


def battery_shares(panel: Panel) -> dict[str, float]:
    """Return each model's profit as a share of perfect foresight's, on the intervals that it forecast."""
    if len(panel.times) < 2:
        return {}
    minutes = int(np.diff(panel.times.as_unit("s").asi8).min()) // 60
    steps = max(1, HOURS * 60 // minutes)
    _, starts, day = np.unique(panel.days, return_index=True, return_inverse=True)
    slot = np.arange(len(day)) - starts[day]

    def by_day(values: Floats) -> Floats:
        matrix = np.full((len(starts), slot.max() + 1), np.nan)
        matrix[day, slot] = values
        return matrix

    shares, actual = {}, by_day(panel.actual)
    for model, values in panel.forecasts.items():
        forecast = by_day(values)
        perfect = np.where(np.isnan(forecast), np.nan, actual)
        earned, possible = (profit(schedule(prices, steps), actual) for prices in (forecast, perfect))
        shares[model] = earned / possible if possible > 0 else math.nan
    return shares


def schedule(prices: Floats, steps: int) -> Floats:
    """Return the best moves for (days, slots) of prices: 1 to charge, -1 to discharge, 0 to wait.

    It takes `steps` to fill, begins and ends each day empty, and waits where a price is NaN.
    """
    days, slots = prices.shape
    moves = np.array([0, 1, -1])  # waiting comes first, and so wins a tie
    cash = np.stack([np.zeros_like(prices), -prices / ONE_WAY, prices * ONE_WAY])
    cash[np.isnan(cash)] = -np.inf
    # The worth of each state of charge, with an impossible one at either end.
    worth = np.full((days, steps + 3), -np.inf)
    worth[:, 1] = 0
    best = np.empty((slots, days, steps + 1), np.int8)
    for slot in reversed(range(slots)):
        options = np.stack([worth[:, 1:-1], worth[:, 2:], worth[:, :-2]]) + cash[:, :, slot, None]
        best[slot], worth[:, 1:-1] = moves[options.argmax(axis=0)], options.max(axis=0)
    chosen, charge = np.zeros((days, slots)), np.zeros(days, np.intp)
    for slot in range(slots):
        chosen[:, slot] = move = best[slot, np.arange(days), charge]
        charge += move
    return chosen


def profit(moves: Floats, prices: Floats) -> float:
    """Return what the moves earn at these prices, if each trades one unit of energy."""
    return float(prices[moves < 0].sum() * ONE_WAY - prices[moves > 0].sum() / ONE_WAY)
