"""The inputs of a day: earlier days of the target, known-ahead columns, and calendar dummies."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats, View

HOURS = 24


def hourly(values: Floats) -> Floats:
    """Finer slots enter as hourly means, so that the number of inputs does not grow with them."""
    if values.shape[-1] <= HOURS:
        return values
    return values.reshape(*values.shape[:-1], HOURS, -1).mean(axis=-1)


class Inputs:
    """Days are rows of the view. The target's rows after history are for the caller to fill."""

    def __init__(self, view: View, lags: Sequence[int], ahead_lags: Sequence[int], holidays: bool) -> None:
        history = hourly(view.y)
        self.target = np.vstack([history, np.full((view.lead, history.shape[1]), np.nan)])
        self._blocks: list[tuple[str, Floats, int]] = [(view.target, self.target, lag) for lag in lags]
        for name, values in view.ahead.items():
            self._blocks += [(name, hourly(values), lag) for lag in ahead_lags]
        self._weekday = np.eye(7)[view.calendar.weekday]
        self._holiday = view.calendar.holiday
        self._holiday_lags = np.array(ahead_lags if holidays and view.calendar.country else (), dtype=int)

    def measured(self, days: NDArray[np.int64]) -> Floats:
        return np.hstack([values[days - lag] for _, values, lag in self._blocks])

    def dummies(self, days: NDArray[np.int64]) -> Floats:
        return np.hstack([self._weekday[days], self._holiday[days[:, None] - self._holiday_lags]])

    def groups(self) -> list[str]:
        """What each input belongs to, measured ones first."""
        names = [f"{name}, day {-lag}" for name, values, lag in self._blocks for _ in range(values.shape[1])]
        return names + ["weekday"] * 7 + ["holiday"] * len(self._holiday_lags)
