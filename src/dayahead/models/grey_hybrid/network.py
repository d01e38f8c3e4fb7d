"""The back-propagation network that corrects the first two stages, one slot at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dayahead.models.grey_hybrid.grey import InitialForecasts
from dayahead.view import Floats

# The paper gives none of these four. They were set by judgement.
BATCH = 32
MAX_PATTERNS_SHOWN = 120_000  # bounds the training time at fine resolutions and long horizons
# Inputs and output are cut off here, in units of the window's spread, so that a spike teaches little.
LIMIT = 3.0
# A correction stays within this multiple of the distance from its days' median to their extremes.
REACH = 1.5
MONDAY, SATURDAY, SUNDAY = 0, 5, 6


@dataclass(frozen=True)
class CorrectionNetwork:
    regressor: Any

    def corrected(self, stages: InitialForecasts, step: int) -> Floats:
        """Return the forecast `step` days after the view's history, with every slot corrected."""
        origin = len(stages.view.y)
        inputs, zero, unit = _patterns(stages, origin, step)
        # Spikes inflate the unit, and a small step down would then be a price far below any seen.
        week_before = max(_week_before(origin, step), 0)
        read = np.vstack([stages.window(origin), stages.view.y[week_before]])
        middle = np.median(read)
        low, high = middle + REACH * (np.array([read.min(), read.max()]) - middle)
        return np.clip(zero + unit * self.regressor.predict(inputs), low, high)


def train(stages: InitialForecasts, days: int) -> CorrectionNetwork | None:
    """Train on the forecasts that can be made and checked in the last `days` rows; None if there are none."""
    view, settings = stages.view, stages.settings.network
    inputs, wanted = [], []
    for origin in range(max(len(view.y) - days, 0) + stages.settings.days, len(view.y)):
        for step in range(view.gap, min(view.lead, len(view.y) - origin)):
            patterns, zero, unit = _patterns(stages, origin, step)
            if unit > 0:
                inputs.append(patterns)
                wanted.append(np.clip((view.y[origin + step] - zero) / unit, -LIMIT, LIMIT))
    if not inputs:
        return None
    from sklearn.neural_network import MLPRegressor

    rng, count = view.rng(), len(inputs) * view.slots
    regressor = MLPRegressor(
        hidden_layer_sizes=settings.hidden,
        activation="logistic",
        solver="sgd",
        batch_size=min(BATCH, count),
        learning_rate_init=settings.learning_rate,
        momentum=settings.momentum,
        nesterovs_momentum=False,
        shuffle=False,
        random_state=int(rng.integers(2**31)),
    )
    # All epochs as one pass of random draws: `fit` would warn that it has not converged.
    shown = rng.integers(count, size=min(settings.epochs * count, MAX_PATTERNS_SHOWN))
    return CorrectionNetwork(regressor.partial_fit(np.vstack(inputs)[shown], np.concatenate(wanted)[shown]))


def _week_before(origin: int, step: int) -> int:
    """Return the last visible row of the forecast day's weekday, or a negative number if there is none."""
    return origin + step % 7 - 7


def _patterns(stages: InitialForecasts, origin: int, step: int) -> tuple[Floats, Floats, float]:
    """Return a row of inputs for each slot, and the median and spread that scale inputs and output."""
    view, window = stages.view, stages.window(origin)
    row, typical = origin + step, np.median(window, axis=0)
    departures = window - typical
    unit = 2 * float(np.minimum(np.abs(departures), np.quantile(np.abs(departures), 0.95)).mean())
    week_before = _week_before(origin, step)
    weekly = view.y[week_before] if week_before >= 0 else typical
    by_slot = np.vstack([stages.initial(origin)[step], stages.shape(origin), weekly, window]) - typical
    of_day = np.array([departures[-1].mean(), departures[-1, -1], np.mean(weekly - typical)])
    by_slot, of_day = (np.clip(values / (unit or 1), -LIMIT, LIMIT) for values in (by_slot, of_day))
    days = [row, origin - 1, max(week_before, 0)]
    weekday = view.calendar.weekday[days]
    day_types = [weekday == SATURDAY, (weekday == SUNDAY) | view.calendar.holiday[days]]
    shared = np.concatenate([of_day, *day_types, [weekday[0] == MONDAY, step / 7]])
    angle = 2 * np.pi * np.arange(view.slots) / view.slots
    columns = [by_slot.T, np.cos(angle), np.sin(angle), np.tile(shared, (view.slots, 1))]
    return np.column_stack(columns), typical, unit
