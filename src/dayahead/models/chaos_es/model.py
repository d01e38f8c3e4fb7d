"""Tunes the local predictor on the end of history, then runs it through the gap and the horizon."""

from typing import Literal

import numpy as np
from pydantic import Field

from dayahead.models.base import Detail, Model
from dayahead.models.chaos_es.hours import HOURS, to_hours, to_slots, without_spikes
from dayahead.models.chaos_es.neighbours import REGRESSIONS, predict
from dayahead.models.chaos_es.tuning import SearchSettings, Tuned, tune
from dayahead.view import Floats, View

MIN_DAYS = 21


class ChaosEsSettings(SearchSettings):
    history_days: int = Field(ge=MIN_DAYS, le=3660)
    retune: Literal["month", "forecast"]
    trials: int = Field(ge=1, le=366)
    trial_multiple: int = Field(ge=1, le=24)
    average_survivors: bool


class ChaosEs(Model[ChaosEsSettings]):
    Settings = ChaosEsSettings
    univariate = True

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        return self.settings.history_days

    def fit(self, view: View) -> Tuned | None:
        return self._tune(view) if self.settings.retune == "month" else None

    def forecast(self, view: View, fitted: Tuned | None) -> Floats:
        survivors = (fitted or self._tune(view)).survivors
        chosen = survivors if self.settings.average_survivors else survivors[:1]
        series = without_spikes(to_hours(view.y))
        paths = [predict(series, view.lead * HOURS, parameters) for parameters in chosen]
        return to_slots(np.mean(paths, axis=0), view.y)[view.gap :]

    def explain(self, view: View, fitted: Tuned | None) -> list[Detail]:
        tuned = fitted or self._tune(view)
        survivors = tuned.survivors
        table: dict[str, list] = {
            "dimension": [one.dimension for one in survivors],
            "delay (hours)": [one.delay for one in survivors],
            "neighbours": [one.neighbours for one in survivors],
            "decay": [round(one.decay, 3) for one in survivors],
            "regression": [REGRESSIONS[one.regression] for one in survivors],
            "trial error (%)": [round(error, 2) for error in tuned.errors],
        }
        progress: dict[str, list] = {
            "generation": list(range(len(tuned.progress))),
            "trial error (%)": list(tuned.progress),
        }
        used = "their mean" if self.settings.average_survivors else "the first one's"
        return [
            Detail("Surviving parameter sets", "table", table, f"Best first. The forecast is {used}."),
            Detail("Evolution", "line", progress, "The best set's error on the trial forecasts."),
        ]

    def _tune(self, view: View) -> Tuned:
        """Trial forecasts start a horizon apart, and keep to the second half of history."""
        days = len(view.y)
        length = min(self.settings.trial_multiple * view.lead, days // 2)
        starts = [days - length - trial * view.horizon for trial in range(self.settings.trials)]
        origins = [start * HOURS for start in starts if start >= days / 2]
        return tune(without_spikes(to_hours(view.y)), origins, length * HOURS, self.settings, view.rng())
