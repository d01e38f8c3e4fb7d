"""The model `rbfn` and its inputs. Networks are trained every day on several windows, and averaged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayahead.core.calendar import Calendar
from dayahead.models.base import Detail, Model, Stepper
from dayahead.models.sarima_rbfn.rbfn.network import train
from dayahead.models.sarima_rbfn.transform import TransformSettings
from dayahead.schema import Strict
from dayahead.view import Floats, View

WEEK = 7
REACH_DAYS = 21  # the paper's longest lag
AVERAGE_COLUMNS = slice(10, 12)  # the moving averages, D11 and D12 in the paper


class RbfnWindow(Strict):
    days: int = Field(ge=7, le=1092)
    neurons: int = Field(ge=1, le=500)


class RbfnSettings(TransformSettings):
    windows: tuple[RbfnWindow, ...] = Field(min_length=1)
    spread: Annotated[float, Field(ge=0.1, le=100)]
    initialisations: int = Field(ge=1, le=100)
    validation_share: float = Field(gt=0, le=0.5)
    day_types: bool
    newest_value: bool


class _RbfnStepper:
    """Trains the day's networks, and extends the series with their forecasts or with actual values."""

    def __init__(self, view: View, settings: RbfnSettings, history_days: int, by_step: bool) -> None:
        days = view.y[-history_days:]
        calendar = view.calendar[len(view.y) - len(days) :]
        types = day_types(calendar) if settings.day_types else np.empty((len(calendar), 0))
        self.target, self.now = view.target, days.size
        self.transform = settings.transform(days, view.target)
        self.inputs = RbfnInputs(view.slots, types, settings.newest_value, by_step)
        self.series = np.concatenate([self.transform.forward(days).ravel(), np.zeros(view.lead * view.slots)])
        self.window_days = [min(window.days, len(days) - WEEK) for window in settings.windows]
        times = np.arange(self.now - max(self.window_days) * view.slots, self.now)
        inputs, targets, rng = self.inputs.at(self.series, times), self.series[times], view.rng()
        self.networks = [
            train(
                inputs[-length * view.slots :],
                targets[-length * view.slots :],
                neurons=window.neurons,
                spread=settings.spread,
                initialisations=settings.initialisations,
                validation_share=settings.validation_share,
                rng=rng,
            )
            for window, length in zip(settings.windows, self.window_days, strict=True)
        ]

    def _next(self, steps: int) -> Floats:
        inputs = self.inputs.at(self.series, np.arange(self.now, self.now + steps))
        return self.transform.backward(
            np.mean([network.predict(inputs) for network in self.networks], axis=0)
        )

    def _append(self, values: Floats) -> None:
        self.series[self.now : self.now + len(values)] = self.transform.forward(values)
        self.now += len(values)

    def next_day(self) -> Floats:
        """Forecast a day, which then stands in for the real one."""
        values = self._next(self.inputs.slots)
        self._append(values)
        return values

    def predict(self) -> float:
        return float(self._next(1)[0])

    def observe(self, values: Mapping[str, float]) -> None:
        actual = values[self.target]
        self._append(self._next(1) if np.isnan(actual) else np.array([actual]))


class Rbfn(Model[RbfnSettings]):
    Settings = RbfnSettings
    univariate = True
    steps = True

    @property
    def min_days(self) -> int:
        return REACH_DAYS + WEEK

    @property
    def history_days(self) -> int:
        return REACH_DAYS + max(window.days for window in self.settings.windows)

    def forecast(self, view: View, fitted: None) -> Floats:
        walk = _RbfnStepper(view, self.settings, self.history_days, by_step=False)
        return np.array([walk.next_day() for _ in range(view.lead)])[view.gap :]

    def stepper(self, view: View, fitted: None) -> Stepper:
        return _RbfnStepper(view, self.settings, self.history_days, by_step=True)

    def explain(self, view: View, fitted: None) -> list[Detail]:
        walk = _RbfnStepper(view, self.settings, self.history_days, by_step=False)
        columns: dict[str, list] = {
            "Days": walk.window_days,
            "Neurons": [len(network.centres) // self.settings.initialisations for network in walk.networks],
            "Validation RMSE": [round(network.validation_error, 4) for network in walk.networks],
        }
        caption = (
            "Errors on the samples held out, after the transform. They come from the same days as the "
            "training samples, so they are smaller than the errors of a forecast."
        )
        return [Detail("RBF networks by window", "table", columns, caption)]


@dataclass(frozen=True)
class RbfnInputs:
    """Builds the inputs of the paper's Table 1, and the optional additions."""

    slots: int
    day_types: Floats  # (days, columns), with no columns where they are off
    newest_value: bool
    by_step: bool  # values are known up to the slot before, and not only up to midnight

    def at(self, series: Floats, times: NDArray[np.int64]) -> Floats:
        """Return a row for each of `times`, which index `series` and lie at least a week into it."""
        slots = self.slots
        day, slot = np.divmod(times, slots)
        angle = np.pi * (slot + 1) / slots
        last_week = series[times[:, None] - slots * np.arange(1, WEEK + 1)]
        # Where the history lacks two or three weeks, the oldest same weekday stands in.
        weeks_back = np.minimum([2, 3], day[:, None] // WEEK)
        earlier_weeks = series[times[:, None] - WEEK * slots * weeks_back]
        known = times if self.by_step else day * slots
        sums = np.concatenate([[0.0], np.cumsum(series[: known.max()])])
        averages = [(sums[known] - sums[known - span]) / span for span in (slots, WEEK * slots)]
        columns = [np.sin(angle), np.cos(angle), last_week, last_week.mean(axis=1), *averages, earlier_weeks]
        if self.newest_value:
            columns.append(series[known - 1])
        return np.column_stack([*columns, self.day_types[day]])


def day_types(calendar: Calendar) -> Floats:
    """Rate each day and the day before as days off: 0.5 for a Saturday, 1 for a Sunday or holiday."""
    rest = np.select([calendar.holiday | (calendar.weekday == 6), calendar.weekday == 5], [1.0, 0.5])
    return np.column_stack([rest, np.concatenate([[0.0], rest[:-1]])])
