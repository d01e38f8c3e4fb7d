"""Stage one's kernels. The state of a filter is the weights of one slot's equation, and it steps by days.

`values` is (series, time) for one wavelet component, load first. An equation's regressors are its `terms`,
pairs of series and lag, followed by the day's `extras`.
"""

import numpy as np
from numba import njit

from dayahead.models.three_stage.signals import Ints
from dayahead.view import Floats

MAX_ROUNDS = 50


@njit(cache=True, nogil=True)
def track(
    values: Floats, terms: Ints, extras: Floats, slots: int, first: int, end: int, prior: float, drift: float
) -> Floats:
    """(day, series, slot, regressor): the weights as they stood before each day, up to `end`."""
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
    """Overwrites each series of `path` after its `known` days with forecasts, each feeding the next.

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
