"""A lasso per slot, recalibrated every day on several windows whose forecasts are averaged."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from dayahead.models.base import Detail, Model
from dayahead.models.lear.inputs import LearInputs, LearScale, hourly
from dayahead.models.lear.lasso import Lassos, fit_lassos
from dayahead.schema import Strict
from dayahead.view import Floats, View

MIN_DAYS, MAX_LAG = 28, 14  # in days; set by judgement


class LearSettings(Strict):
    windows: tuple[Annotated[int, Field(ge=MIN_DAYS, le=3660)], ...] = Field(min_length=1)
    lags: tuple[Annotated[int, Field(ge=1, le=MAX_LAG)], ...] = Field(min_length=1)
    ahead_lags: tuple[Annotated[int, Field(ge=0, le=MAX_LAG)], ...]
    holidays: bool


@dataclass(frozen=True)
class WindowForecast:
    days: int
    values: Floats  # (horizon, slots)
    lassos: Lassos


class Lear(Model[LearSettings]):
    Settings = LearSettings

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        return max(self.settings.windows)

    def forecast(self, view: View, fitted: None) -> Floats:
        return np.mean([window.values for window in self.by_window(view)], axis=0)

    def by_window(self, view: View) -> list[WindowForecast]:
        """Return each window's forecast, shortest first. Those that exceed the history count as one."""
        inputs = self._inputs(view)
        lengths = sorted({min(days, len(view.y)) for days in self.settings.windows})
        return [self._recalibrate(view, inputs, days) for days in lengths]

    def explain(self, view: View, fitted: None) -> list[Detail]:
        windows = self.by_window(view)
        groups = np.array(self._inputs(view).groups())
        names = list(dict.fromkeys(groups.tolist()))
        hours = (np.arange(view.horizon * view.slots) * 24 / view.slots).tolist()
        forecasts = {f"{window.days} days": window.values.ravel().tolist() for window in windows}
        kept = {
            f"{window.days} days": [
                round(np.count_nonzero(window.lassos.coefficients[:, groups == name]) / view.slots, 1)
                for name in names
            ]
            for window in windows
        }
        return [
            Detail(
                "Forecast of each window", "line", {"hour": hours, **forecasts}, "The result is their mean."
            ),
            Detail(
                "Inputs that the lasso keeps",
                "table",
                {"inputs": names, **kept},
                "Coefficients that are not zero, on average over the slots, for each window.",
            ),
        ]

    def _inputs(self, view: View) -> LearInputs:
        return LearInputs(view, self.settings.lags, self.settings.ahead_lags, self.settings.holidays)

    def _recalibrate(self, view: View, inputs: LearInputs, window: int) -> WindowForecast:
        end = len(view.y)
        # The lags of the first rows lie inside the window too.
        days = np.arange(end - window + max(self.settings.lags + self.settings.ahead_lags), end)
        x, y = inputs.measured(days), view.y[days]
        x_scale, y_scale = LearScale.of(x), LearScale.of(y)
        lassos = fit_lassos(np.hstack([x_scale.apply(x), inputs.dummies(days)]), y_scale.apply(y))

        # sinh turns a modest extrapolation into an absurd value, and recursion would compound it.
        middle = np.median(y_scale.centre)
        limits = middle + 2 * (np.array([[y.min()], [y.max()]]) - middle)
        low, high = y_scale.apply(limits.repeat(view.slots, axis=1))
        values = np.empty((view.lead, view.slots))
        for step in range(view.lead):
            day = np.array([end + step])
            row = np.hstack([x_scale.apply(inputs.measured(day)), inputs.dummies(day)])[0]
            values[step] = y_scale.invert(np.clip(lassos.predict(row), low, high))
            inputs.target[day] = hourly(values[step])
        return WindowForecast(window, values[view.gap :], lassos)
