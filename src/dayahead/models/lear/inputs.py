"""LEAR's inputs (earlier days of the target, known-ahead columns, calendar dummies) and their scaling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats, View

HOURS = 24
NORMAL_MAD = 0.6744897501960817  # the median absolute deviation of a standard normal variable


def hourly(values: Floats) -> Floats:
    """Return hourly means, so that the number of inputs does not grow with finer slots."""
    if values.shape[-1] <= HOURS:
        return values
    return values.reshape(*values.shape[:-1], HOURS, -1).mean(axis=-1)


class LearInputs:
    """Builds the inputs for rows of a view. The caller fills the target's rows after the history."""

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
        """Return the name of each input's group, the measured inputs first."""
        names = [f"{name}, day {-lag}" for name, values, lag in self._blocks for _ in range(values.shape[1])]
        return names + ["weekday"] * 7 + ["holiday"] * len(self._holiday_lags)


@dataclass(frozen=True)
class LearScale:
    """Centres on the median, divides by the median absolute deviation (MAD), and takes asinh."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, values: Floats) -> "LearScale":
        """Fit a scale to each column. One without a MAD, like solar at dawn, uses its RMS deviation."""
        columns = np.array(values.T, order="C")
        centre = _sort_for_median(columns)
        columns -= centre[:, None]
        spread = _sort_for_median(np.abs(columns, out=columns)) / NORMAL_MAD
        negligible = 1e-9 * (np.abs(centre) + columns[:, -1])
        flat = spread <= negligible
        spread[flat] = np.sqrt((columns[flat] ** 2).mean(axis=1))
        return cls(centre, np.where(spread > negligible, spread, 1.0))

    def apply(self, values: Floats) -> Floats:
        scaled = values - self.centre
        scaled /= self.spread
        return np.arcsinh(scaled, out=scaled)

    def invert(self, scaled: Floats) -> Floats:
        return np.sinh(scaled) * self.spread + self.centre


def _sort_for_median(rows: Floats) -> Floats:
    """Sort each row in place and return its median, which is several times faster than np.median."""
    rows.sort(axis=1)
    count = rows.shape[1]
    return (rows[:, (count - 1) // 2] + rows[:, count // 2]) / 2
