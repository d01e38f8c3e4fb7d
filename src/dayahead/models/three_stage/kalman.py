"""Stage 1: Kalman forecasts of one wavelet component.

Each slot has a linear equation, whose weights are the state of a filter that steps by days. `values` is
(series, time), load first. The regressors are `terms`, pairs of series and lag, then the day's `extras`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from dayahead.models.three_stage.lags import WINDOW_DAYS
from dayahead.models.three_stage.settings import KalmanSettings
from dayahead.models.three_stage.signals import Ints, Signals
from dayahead.view import Floats

# Set by judgement.
MAX_ROUNDS = 50  # of the iteration between load and price
SETTLING_DAYS = 7  # a filter's first forecasts are too poor to learn from
HEADROOM = 0.25  # of the range seen, by which a forecast may leave it


@njit(cache=True, nogil=True)
def track(
    values: Floats, terms: Ints, extras: Floats, slots: int, first: int, end: int, prior: float, drift: float
) -> Floats:
    """Run the filters, and return their weights before each day as (day, series, slot, regressor)."""
    lagged = terms.shape[1]
    size = lagged + extras.shape[1]
    weights = np.zeros((end + 1, len(values), slots, size))
    row, spread = np.zeros(size), np.zeros(size)
    for series in range(len(values)):
        for slot in range(slots):
            covariance = np.zeros((size, size))
            for i in range(size):
                covariance[i, i] = prior
            for day in range(first, end):
                time = day * slots + slot
                for i in range(lagged):
                    row[i] = values[terms[series, i, 0], time - terms[series, i, 1]]
                for i in range(lagged, size):
                    row[i] = extras[day, i - lagged]
                for i in range(size):
                    covariance[i, i] += drift
                    spread[i] = 0.0
                for i in range(size):
                    factor = row[i]
                    for j in range(size):
                        spread[j] += covariance[i, j] * factor
                error, variance = values[series, time], 1.0
                for i in range(size):
                    error -= row[i] * weights[day, series, slot, i]
                    variance += row[i] * spread[i]
                root = variance**-0.5
                for i in range(size):
                    spread[i] *= root
                for i in range(size):
                    factor = spread[i]
                    weights[day + 1, series, slot, i] = weights[day, series, slot, i] + factor * root * error
                    for j in range(size):
                        covariance[i, j] -= factor * spread[j]
    return weights


@njit(cache=True, nogil=True)
def roll(
    path: Floats,
    known: Ints,
    weights: Floats,
    terms: Ints,
    extras: Floats,
    bounds: Floats,
    rate: float,
    tolerance: float,
) -> None:
    """Overwrite each series of `path` after its `known` days with forecasts, each feeding the next.

    Within a slot, load and price are each other's input, and are iterated until the price settles.
    """
    count, slots, size = weights.shape
    lagged, last = terms.shape[1], count - 1
    base, coupling = np.zeros(count), np.zeros(count)
    for time in range(min(known[0], known[last]) * slots, path.shape[1]):
        day, slot = time // slots, time % slots
        for series in range(count):
            base[series] = coupling[series] = 0.0
            if day < known[series]:
                base[series] = path[series, time]
                continue
            for i in range(lagged):
                source, lag = terms[series, i, 0], terms[series, i, 1]
                if lag == 0:
                    coupling[series] = weights[series, slot, i]
                else:
                    base[series] += weights[series, slot, i] * path[source, time - lag]
            for i in range(lagged, size):
                base[series] += weights[series, slot, i] * extras[day, i - lagged]
        load = base[0] + coupling[0] * path[last, time - 1]
        price = base[last] + coupling[last] * load
        for _ in range(MAX_ROUNDS):
            load += rate * (base[0] + coupling[0] * price - load)
            load = min(max(load, bounds[0, 0]), bounds[0, 1])
            before = price
            price = min(max(base[last] + coupling[last] * load, bounds[last, 0]), bounds[last, 1])
            if abs(price - before) < tolerance:
                break
        # With one series, both names are that series and there is no coupling.
        path[last, time] = price
        path[0, time] = min(max(base[0] + coupling[0] * price, bounds[0, 0]), bounds[0, 1])


@dataclass(frozen=True)
class Cases:
    """Days as they looked when they were forecast: the training days, and last the day to forecast."""

    paths: Floats  # (series, case, time), ending with the day: real values where visible, then forecasts
    slots: int

    def estimate(self, series: int) -> Floats:
        """Return the latest stage's forecast, as (slot, case)."""
        return self.paths[series, :, -self.slots :].T

    def lagged(self, series: int, lags: tuple[int, ...]) -> Floats:
        """Return a series at these lags, as (slot, case, lag)."""
        times = np.arange(-self.slots, 0)[:, None] - np.array(lags, dtype=np.int64)
        return self.paths[series][:, times].transpose(1, 0, 2)

    def revised(self, series: int, estimate: Floats) -> "Cases":
        paths = self.paths.copy()
        paths[series, :, -self.slots :] = estimate.T
        return replace(self, paths=paths)


class KalmanStage:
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
        """Return a series' values on these days, as (slot, day)."""
        return self.values[series].reshape(-1, self.signals.slots)[days].T

    def precedents(self, day: int, reach: int) -> Ints:
        """Return the visible days that could have been forecast as far ahead as `day` is."""
        shared = self.signals.shared_days
        return np.arange(max(WINDOW_DAYS + SETTLING_DAYS, reach) + day - shared, shared)

    def cases(self, days: Ints, reach: int) -> Cases:
        """Forecast each of `days` at the lead of the last, with the weights and values known by then."""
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
