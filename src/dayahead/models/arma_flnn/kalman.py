"""The ARMA-FLNN network, the adaptive Kalman filter that learns its weights, and their loop over time.

Weights and inputs share one layout: first the linear terms, then those inside tanh.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.models.arma_flnn.settings import FilterSettings
from dayahead.view import Floats

# The paper's constants for the fading factor.
ETA, EPSILON, RHO = 0.97, 0.9, 0.98
# The unscented transform's usual constants, with kappa = 0.
UNSCENTED_ALPHA, UNSCENTED_BETA = 0.5, 2.0
# The starting R and the numerical floors were set by judgement.
INITIAL_NOISE, MIN_NOISE, MIN_PIVOT = 1e-2, 1e-6, 1e-14
LEAST_VARIANCE = 1e-4  # as a share of the initial variance; it keeps P invertible under uncapped fading
# Places in `Filter.memory`: R, V and k in the paper.
NOISE, RECENT, COUNT = 0, 1, 2


class FilterConstants(NamedTuple):
    """The filter's settings, in a form that compiled code can read."""

    linear: int  # how many inputs bypass tanh
    spread: float  # of the sigma points, in standard deviations
    centre_mean: float  # the centre point's weight in the mean
    centre_variance: float  # and in the variance; the cubature rule has no centre point
    beta: float
    process_share: float
    max_fading: float
    max_variance: float
    outlier_sigmas: float

    @classmethod
    def of(cls, settings: FilterSettings, size: int, linear: int) -> "FilterConstants":
        points = (math.sqrt(size), 0.0, 0.0)
        if settings.kind == "unscented":
            squared = UNSCENTED_ALPHA**2
            centre = 1 - 1 / squared
            points = (math.sqrt(squared * size), centre, centre + 1 - squared + UNSCENTED_BETA)
        limits = (settings.max_fading, settings.initial_variance, settings.outlier_sigmas)
        return cls(linear, *points, settings.beta, settings.process_share, *limits)


class Filter(NamedTuple):
    """The state of one filter a series, stacked along the first axis."""

    weights: Floats
    covariance: Floats  # P; only the lower triangle is kept
    process: Floats  # Q, likewise
    memory: Floats

    @classmethod
    def start(cls, weights: Floats, variance: float) -> "Filter":
        series, size = weights.shape
        covariance = np.tile(variance * np.eye(size), (series, 1, 1))
        memory = np.tile([INITIAL_NOISE, 0.0, 0.0], (series, 1))
        return cls(weights.copy(), covariance, np.zeros_like(covariance), memory)

    def copy(self) -> "Filter":
        return Filter(*(part.copy() for part in self))


@njit(cache=True, nogil=True)
def activations(weights: Floats, inputs: Floats, linear: int) -> tuple[float, float]:
    """Return the network's two sums. Its output is the first plus tanh of the second."""
    outer = inner = 0.0
    for i in range(linear):
        outer += weights[i] * inputs[i]
    for i in range(linear, len(weights)):
        inner += weights[i] * inputs[i]
    return outer, inner


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _cholesky(covariance: Floats, process: Floats, root: Floats) -> None:
    """Write the lower factor of P + Q to `root`. Collinear inputs can round a pivot below zero."""
    for i in range(len(root)):
        for j in range(i + 1):
            rest = covariance[i, j] + process[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = math.sqrt(max(rest, MIN_PIVOT)) if i == j else rest / root[j, j]


@njit(cache=True, nogil=True)
def _limit_variances(covariance: Floats, limit: float, shrink: Floats) -> None:
    """Hold each weight's variance between a floor and `limit`, or uncapped fading would overflow P."""
    for i in range(len(shrink)):
        shrink[i] = math.sqrt(limit / max(covariance[i, i], limit))
        for j in range(i + 1):
            covariance[i, j] *= shrink[i] * shrink[j]
        covariance[i, i] += LEAST_VARIANCE * limit


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def learn(
    state: Filter, series: int, inputs: Floats, wanted: float, tuning: FilterConstants, work: Floats
) -> None:
    """Update one series' filter with one observation, in place. `work` is scratch, (size + 3, size)."""
    weights, memory = state.weights[series], state.memory[series]
    covariance, process = state.covariance[series], state.process[series]
    size = len(weights)
    root, outer_step, inner_step, cross = work[:size], work[size], work[size + 1], work[size + 2]

    # Weights follow a random walk, for which the time update's sigma points give exactly P + Q.
    _cholesky(covariance, process, root)

    # A sigma point is the weights plus or minus a column of the root, and moves only the two sums.
    outer, inner = activations(weights, inputs, tuning.linear)
    for j in range(size):
        outer_step[j] = inner_step[j] = 0.0
    for i in range(size):
        step = outer_step if i < tuning.linear else inner_step
        for j in range(i + 1):
            step[j] += tuning.spread * inputs[i] * root[i, j]
    centre, share = math.tanh(inner), 0.5 / tuning.spread**2
    shift = squares = 0.0
    for j in range(size):
        moved = math.tanh(inner_step[j])  # the addition theorem gives both points from one tanh
        rise = moved * (1 - centre**2)
        above = outer_step[j] + rise / max(1 + centre * moved, MIN_PIVOT)
        below = -outer_step[j] - rise / max(1 - centre * moved, MIN_PIVOT)
        shift += share * (above + below)
        squares += share * (above**2 + below**2)
        outer_step[j] = share * tuning.spread * (above - below)
    variance = squares + shift**2 * (tuning.centre_variance - tuning.centre_mean - 1)
    trace = 0.0
    for i in range(size):
        total = 0.0
        for j in range(i + 1):
            total += root[i, j] * outer_step[j]
        cross[i] = total
        trace += covariance[i, i]

    limit = tuning.outlier_sigmas * math.sqrt(variance + memory[NOISE])
    error = min(max(wanted - outer - centre - shift, -limit), limit)
    memory[COUNT] += 1
    memory[RECENT] = error**2 if memory[COUNT] < 2 else (RHO * memory[RECENT] + error**2) / (1 + RHO)
    fading = (ETA * memory[RECENT] - EPSILON * memory[NOISE]) / max(variance, MIN_PIVOT)
    capped = math.isfinite(tuning.max_fading)
    if capped:
        # Directions that the inputs never excite would otherwise fade without bound.
        fading = min(fading, tuning.max_fading, size * tuning.max_variance / trace)
    fading = max(1.0, fading)

    innovation = fading * variance + memory[NOISE]
    gain = fading / innovation
    mu = (1 - tuning.beta) / (1 - tuning.beta ** memory[COUNT])
    learnt, moved = gain**2 * innovation, tuning.process_share * mu * (gain * error) ** 2
    for i in range(size):
        weights[i] += gain * cross[i] * error
        for j in range(i + 1):
            product = cross[i] * cross[j]
            covariance[i, j] = fading * (covariance[i, j] + process[i, j]) - learnt * product
            process[i, j] = (1 - mu) * process[i, j] + moved * product
    if not capped:
        _limit_variances(covariance, tuning.max_variance, cross)
    noise = (1 - mu) * memory[NOISE] + mu * (error**2 - variance)
    memory[NOISE] = max(noise, (1 - mu) * memory[NOISE], MIN_NOISE)


class Tape(NamedTuple):
    """The values that `walk` reads and writes, as (series, slot of the view)."""

    actual: Floats  # levels; NaN where unknown
    levels: Floats  # the actual level, or else the forecast
    errors: Floats  # of the one-step forecasts; 0 where the level is unknown
    bounds: Floats  # (series, 2): a forecast made from a forecast moves no further out than these


class Wiring(NamedTuple):
    """The positions in the tape of the network's inputs, for each slot from `first` on."""

    first: int
    series: NDArray[np.int64]  # (series, inputs): the series of each lagged return
    times: NDArray[np.int64]  # (series, slots walked, inputs): and its slot
    level_times: NDArray[np.int64]  # (slots walked, days): the same slot on earlier like days
    ar_order: int
    harmonics: int
    feeds_estimates: bool = False  # the AR terms are the network's own outputs, not the observed returns


@njit(cache=True, nogil=True)
def _clipped(value: float) -> float:
    return min(max(value, -1.0), 1.0)


@njit(cache=True, nogil=True)
def _read_inputs(tape: Tape, wiring: Wiring, series: int, now: int, inputs: Floats) -> None:
    own, row = tape.levels[series], now - wiring.first
    for i in range(wiring.ar_order):
        then = now - i - 1
        # The network's output for a slot is the return less its error.
        error = tape.errors[series, then] if wiring.feeds_estimates else 0.0
        inputs[i] = _clipped(own[then] - own[then - 1] - error)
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
def walk(tape: Tape, wiring: Wiring, state: Filter, tuning: FilterConstants, start: int, stop: int) -> None:
    """Run the networks from slot `start` to `stop`, for training and for forecasting alike.

    Where a level is known, the filter learns from it. Elsewhere the forecast takes its place.
    """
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
