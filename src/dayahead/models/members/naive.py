"""The simple baselines: the newest visible day, the same weekday a week earlier, and a recent median."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

from dayahead.models.base import Model, Stepper
from dayahead.schema import Strict
from dayahead.view import Floats, View


class _Replay:
    """Repeats the value of one period ago, as values come in."""

    def __init__(self, view: View, period: int) -> None:
        self.target = view.target
        self.values: list[float] = view.y[-period:].ravel().tolist()

    def predict(self) -> float:
        return self.values[0]

    def observe(self, values: Mapping[str, float]) -> None:
        predicted, actual = self.values.pop(0), values[self.target]
        self.values.append(predicted if np.isnan(actual) else actual)


class NaiveDay(Model[Strict]):
    # On the operator's clock, so that the lag is 24 real hours where that clock never changes.
    clock = "market"
    family = "naive"
    steps = True
    univariate = True
    period: ClassVar[int] = 1

    @property
    def min_days(self) -> int:
        return self.period

    @property
    def history_days(self) -> int:
        return self.period

    def forecast(self, view: View, fitted: None) -> Floats:
        return view.y[-self.period :][np.arange(view.gap, view.lead) % self.period]

    def stepper(self, view: View, fitted: None) -> Stepper:
        return _Replay(view, self.period)


class NaiveWeek(NaiveDay):
    period = 7


class MedianSettings(Strict):
    days: int = Field(ge=1, le=366)


class NaiveMedian(Model[MedianSettings]):
    """Forecasts each slot's recent median. It never repeats a spike, so is hard to beat on spiky prices."""

    Settings = MedianSettings
    family = NaiveDay.family
    univariate = True

    @property
    def min_days(self) -> int:
        return min(self.settings.days, 7)

    @property
    def history_days(self) -> int:
        return self.settings.days

    def forecast(self, view: View, fitted: None) -> Floats:
        return np.tile(np.median(view.y[-self.settings.days :], axis=0), (view.horizon, 1))
