"""The model `chaos-es`. It works on hourly means, as its cost grows with the square of the slots in a day."""

from typing import Literal

import numpy as np
from pydantic import Field

from dayahead.models.base import Detail, Model
from dayahead.models.chaos_es.evolution import SearchSettings, Tuned, tune
from dayahead.models.chaos_es.neighbours import REGRESSIONS, predict
from dayahead.view import Floats, View

HOURS = 24
# Set by judgement.
MIN_DAYS = 21
SHAPE_DAYS = 14
# A spike lies more than this many times as far from the median as this tail does.
SPIKE_REACH, SPIKE_TAIL = 2, 0.02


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
        """Search on trial forecasts that start a horizon apart, in the second half of the history."""
        days = len(view.y)
        length = min(self.settings.trial_multiple * view.lead, days // 2)
        starts = [days - length - trial * view.horizon for trial in range(self.settings.trials)]
        origins = [start * HOURS for start in starts if start >= days / 2]
        return tune(without_spikes(to_hours(view.y)), origins, length * HOURS, self.settings, view.rng())


def to_hours(days: Floats) -> Floats:
    """Return the hourly means as one series."""
    return days.reshape(len(days) * HOURS, -1).mean(axis=1)


def without_spikes(hours: Floats) -> Floats:
    """Clip spikes, which have no true neighbours and would be carried through the whole horizon.

    The last days are judged on their own too, so that a new level is not taken for a spike.
    """
    limits = []
    for values in (hours, hours[-SHAPE_DAYS * HOURS :]):
        low, middle, high = np.quantile(values, [SPIKE_TAIL, 0.5, 1 - SPIKE_TAIL])
        limits += [middle + SPIKE_REACH * (tail - middle) for tail in (low, high)]
    return np.clip(hours, min(limits), max(limits))


def to_slots(hours: Floats, history: Floats) -> Floats:
    """Spread hourly means over the slots, along a line through them plus each hour's recent shape."""
    slots = history.shape[1]
    recent = history[-SHAPE_DAYS:]
    shape = np.median(recent - _line(to_hours(recent), slots), axis=0)
    within = (_line(hours, slots) + shape).reshape(len(hours), -1)
    return (within - within.mean(axis=1, keepdims=True) + hours[:, None]).reshape(-1, slots)


def _line(hours: Floats, slots: int) -> Floats:
    middles = (np.arange(len(hours) * slots // HOURS) + 0.5) * HOURS / slots
    return np.interp(middles, np.arange(len(hours)) + 0.5, hours).reshape(-1, slots)
