"""`rbfn`: networks trained every day on several windows, and averaged."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from dayahead.models.base import Detail, Model, Stepper
from dayahead.models.sarima_rbfn.rbfn.inputs import REACH_DAYS, WEEK, Inputs, day_types
from dayahead.models.sarima_rbfn.rbfn.network import train
from dayahead.models.sarima_rbfn.transform import TransformSettings
from dayahead.schema import Strict
from dayahead.view import Floats, View


class Window(Strict):
    days: int = Field(ge=7, le=1092)
    neurons: int = Field(ge=1, le=500)


class RbfnSettings(TransformSettings):
    windows: tuple[Window, ...] = Field(min_length=1)
    spread: Annotated[float, Field(ge=0.1, le=100)]
    initialisations: int = Field(ge=1, le=100)
    validation_share: float = Field(gt=0, le=0.5)
    day_types: bool
    newest_value: bool


class _Walk:
    """The day's networks, and the series that their forecasts or the incoming values extend."""

    def __init__(self, view: View, settings: RbfnSettings, history_days: int, by_step: bool) -> None:
        days = view.y[-history_days:]
        calendar = view.calendar[len(view.y) - len(days) :]
        types = day_types(calendar) if settings.day_types else np.empty((len(calendar), 0))
        self.target, self.now = view.target, days.size
        self.transform = settings.transform(days, view.target)
        self.inputs = Inputs(view.slots, types, settings.newest_value, by_step)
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
        """Forecasts a day, which then stands in for the real one."""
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
        walk = _Walk(view, self.settings, self.history_days, by_step=False)
        return np.array([walk.next_day() for _ in range(view.lead)])[view.gap :]

    def stepper(self, view: View, fitted: None) -> Stepper:
        return _Walk(view, self.settings, self.history_days, by_step=True)

    def explain(self, view: View, fitted: None) -> list[Detail]:
        walk = _Walk(view, self.settings, self.history_days, by_step=False)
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
