"""The recursion through time that serves training, the gap, the horizon and single steps alike."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.models.arma_flnn.kalman import Filter, Tuning, activations, learn
from dayahead.view import Floats


class Tape(NamedTuple):
    """Each series (first axis) over all the slots of a view (second axis)."""

    actual: Floats  # levels; NaN where unknown
    levels: Floats  # the actual level, or else the forecast
    errors: Floats  # of the one-step forecasts; 0 where the level is unknown
    bounds: Floats  # (series, 2): a forecast made from a forecast moves no further out than these


class Wiring(NamedTuple):
    """Where the inputs of each slot from `first` on are read."""

    first: int
    series: NDArray[np.int64]  # (series, inputs): the series of each lagged return
    times: NDArray[np.int64]  # (series, slots walked, inputs): and its slot
    level_times: NDArray[np.int64]  # (slots walked, days): the same slot on earlier like days
    ar_order: int
    harmonics: int


# numba's cache of this does not notice a change in kalman.py: change this file along with it.
@njit(cache=True, nogil=True)
def _clipped(value: float) -> float:
    return min(max(value, -1.0), 1.0)


@njit(cache=True, nogil=True)
def _read_inputs(tape: Tape, wiring: Wiring, series: int, now: int, inputs: Floats) -> None:
    own, row = tape.levels[series], now - wiring.first
    for i in range(wiring.ar_order):
        inputs[i] = _clipped(own[now - i - 1] - own[now - i - 2])
    at = wiring.ar_order
    for day in range(wiring.level_times.shape[1]):
        inputs[at] = _clipped((own[now - 1] - own[wiring.level_times[row, day] - 1]) / 2)
        at += 1
    inputs[at] = 1.0
    inputs[at + 1] = _clipped(tape.errors[series, now - 1])
    at += 2
    for i in range(wiring.series.shape[1]):
        source, then = wiring.series[series, i], wiring.times[series, row, i]
        inputs[at] = lagged = _clipped(tape.levels[source, then] - tape.levels[source, then - 1])
        at += 1
        for harmonic in range(1, wiring.harmonics + 1):
            inputs[at] = math.cos(harmonic * math.pi * lagged)
            inputs[at + 1] = math.sin(harmonic * math.pi * lagged)
            at += 2


@njit(cache=True, nogil=True)
def walk(tape: Tape, wiring: Wiring, state: Filter, tuning: Tuning, start: int, stop: int) -> None:
    """Where a level is known the filter learns from it. Elsewhere the forecast takes its place."""
    count, size = state.weights.shape
    inputs, work = np.empty(size), np.empty((size + 3, size))
    for now in range(start, stop):
        for series in range(count):
            _read_inputs(tape, wiring, series, now, inputs)
            outer, inner = activations(state.weights[series], inputs, tuning.linear)
            before, actual = tape.levels[series, now - 1], tape.actual[series, now]
            forecast = before + outer + math.tanh(inner)
            if not math.isnan(actual):
                tape.levels[series, now] = actual
                tape.errors[series, now] = actual - forecast
                learn(state, series, inputs, actual - before, tuning, work)
            elif math.isnan(tape.actual[series, now - 1]):
                low, high = min(tape.bounds[series, 0], before), max(tape.bounds[series, 1], before)
                tape.levels[series, now] = min(max(forecast, low), high)
            else:
                tape.levels[series, now] = forecast
