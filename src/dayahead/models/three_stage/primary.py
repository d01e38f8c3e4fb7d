"""Stage one: Kalman forecasts of one component, for the day asked and for earlier days at the same lead."""

from dataclasses import dataclass, replace

import numpy as np

from dayahead.models.three_stage.kalman import roll, track
from dayahead.models.three_stage.lags import WINDOW_DAYS
from dayahead.models.three_stage.settings import KalmanSettings
from dayahead.models.three_stage.signals import Ints, Signals
from dayahead.view import Floats

SETTLING_DAYS = 7  # a filter's first forecasts are too poor to learn from
HEADROOM = 0.25  # of the range seen, by which a forecast may leave it


@dataclass(frozen=True)
class Cases:
    """Days as they looked when they were forecast: the training days, and last the day asked."""

    paths: Floats  # (series, case, time), ending with the day: real values where visible, then forecasts
    slots: int

    def estimate(self, series: int) -> Floats:
        """(slot, case): the latest stage's forecast."""
        return self.paths[series, :, -self.slots :].T

    def lagged(self, series: int, lags: tuple[int, ...]) -> Floats:
        """(slot, case, lag)."""
        times = np.arange(-self.slots, 0)[:, None] - np.array(lags, dtype=np.int64)
        return self.paths[series][:, times].transpose(1, 0, 2)

    def revised(self, series: int, estimate: Floats) -> "Cases":
        paths = self.paths.copy()
        paths[series, :, -self.slots :] = estimate.T
        return replace(self, paths=paths)


class Primary:
    """The filters of one component, run through the visible days."""

    def __init__(self, signals: Signals, component: int, terms: Ints, settings: KalmanSettings) -> None:
        self.signals, self.terms, self.settings = signals, terms, settings
        self.values = signals.components[component]
        self.extras = np.column_stack([np.ones(len(signals.day_types)), signals.day_types])
        self.weights = track(
            self.values,
            terms,
            self.extras,
            signals.slots,
            WINDOW_DAYS,
            signals.shared_days,
            settings.prior_variance,
            settings.process_noise,
        )
        seen = [
            values[: days * signals.slots] for values, days in zip(self.values, signals.known, strict=True)
        ]
        low, high = np.array([(values.min(), values.max()) for values in seen]).T
        self.bounds = np.column_stack([low - HEADROOM * (high - low), high + HEADROOM * (high - low)])

    def actual(self, series: int, days: Ints) -> Floats:
        """(slot, day)."""
        return self.values[series].reshape(-1, self.signals.slots)[days].T

    def precedents(self, day: int, reach: int) -> Ints:
        """The visible days that could have been forecast as far ahead as `day` is."""
        shared = self.signals.shared_days
        return np.arange(max(WINDOW_DAYS + SETTLING_DAYS, reach) + day - shared, shared)

    def cases(self, days: Ints, reach: int) -> Cases:
        """Each of `days` forecast at the lead of the last, with the weights and values known by then."""
        signals, slots = self.signals, self.signals.slots
        lead = days[-1] - signals.shared_days
        known = signals.known - signals.shared_days + reach
        paths = np.empty((len(self.values), len(days), (reach + lead + 1) * slots))
        rate, tolerance = self.settings.correction_rate, self.settings.tolerance
        for case, day in enumerate(days):
            start = day - lead - reach
            path = self.values[:, start * slots : (day + 1) * slots].copy()
            weights = self.weights[day - lead]
            roll(path, known, weights, self.terms, self.extras[start:], self.bounds, rate, tolerance)
            paths[:, case] = path
        return Cases(paths, slots)
