"""Conditional least squares for a product of sparse lag polynomials, compiled.

A factor is 1 - c1 B^l1 - c2 B^l2 - ... Factor f owns `lags[bounds[f]:bounds[f + 1]]`, in rising order, and
the first `ar_factors` are autoregressive. With zeros before the first value the factors commute, so the
derivative of the residuals e by a coefficient of factor F is -B^lag e / F (+ for a moving average):
one filtered series per factor gives the whole Jacobian.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.view import Floats

Ints = NDArray[np.int64]

# Set by judgement.
MAX_ITERATIONS = 100
MAX_REFLECTION = 0.999  # keeps roots strictly outside the unit circle
LEAST_GAIN = 0.01  # in log-likelihood; a step that gains less ends the search
MAX_DAMPING = 1e8

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compiled
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@_compiled
def _copy(source: Floats, target: Floats) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@_compiled
def _multiply(x: Floats, pad: int, lags: Ints, coefs: Floats, scratch: Floats) -> None:
    """Apply a factor in place. `x` begins with `pad` zeros."""
    _copy(x, scratch)
    target = x[pad:]
    for i in range(len(lags)):
        source, coef = scratch[pad - lags[i] :], coefs[i]
        for t in range(len(target)):
            target[t] -= coef * source[t]


@_compiled
def _divide(x: Floats, pad: int, lags: Ints, coefs: Floats) -> None:
    """Apply a factor's inverse in place. Unsigned indices spare the test for negative ones."""
    for t in range(pad, len(x)):
        total = x[np.uint64(t)]
        for i in range(len(lags) - 1, -1, -1):
            total += coefs[np.uint64(i)] * x[np.uint64(t - lags[np.uint64(i)])]
        x[np.uint64(t)] = total


@_compiled
def is_stable(lags: Ints, coefs: Floats) -> bool:
    """Return whether a factor's roots lie outside the unit circle, by the reversed Levinson recursion."""
    total, step = 0.0, 0
    for i in range(len(lags)):
        total += abs(coefs[i])
        step = math.gcd(step, lags[i])
    if total < MAX_REFLECTION:
        return True
    dense = np.zeros(lags[-1] // step + 1)
    for i in range(len(lags)):
        dense[lags[i] // step] = coefs[i]
    for order in range(len(dense) - 1, 0, -1):
        reflection = dense[order]
        if not abs(reflection) < MAX_REFLECTION:
            return False
        scale = 1.0 / (1.0 - reflection * reflection)
        for i in range(1, order // 2 + 1):
            low, high = dense[i], dense[order - i]
            dense[i] = (low + reflection * high) * scale
            dense[order - i] = (high + reflection * low) * scale
    return True


@_compiled
def _residuals(
    w: Floats, lags: Ints, bounds: Ints, ar_factors: int, coefs: Floats, e: Floats, scratch: Floats
) -> None:
    pad = len(e) - len(w)
    _copy(w, e[pad:])
    for f in range(len(bounds) - 1):
        low, high = bounds[f], bounds[f + 1]
        if f < ar_factors:
            _multiply(e, pad, lags[low:high], coefs[low:high], scratch)
        else:
            _divide(e, pad, lags[low:high], coefs[low:high])


@_compiled
def normal_equations(
    e: Floats, pad: int, scored: int, lags: Ints, bounds: Ints, ar_factors: int, coefs: Floats
) -> Floats:
    """Return J'J over the last `scored` residuals, with -J'e as a further column."""
    size, start = len(lags), len(e) - scored
    filtered, owner = np.zeros((len(bounds) - 1, len(e))), np.zeros(size, np.int64)
    for f in range(len(bounds) - 1):
        low, high = bounds[f], bounds[f + 1]
        series, sign = filtered[f], -1.0 if f < ar_factors else 1.0
        for t in range(len(e)):
            series[t] = sign * e[t]
        _divide(series, pad, lags[low:high], coefs[low:high])
        for i in range(low, high):
            owner[i] = f
    system = np.zeros((size, size + 1))
    for i in range(size):
        column = filtered[owner[i]][start - lags[i] : len(e) - lags[i]]
        system[i, size] = -_dot(column, e[start:])
        for j in range(i + 1):
            system[i, j] = system[j, i] = _dot(column, filtered[owner[j]][start - lags[j] :])
    return system


@_compiled
def _damped_step(system: Floats, damping: Floats, coefs: Floats, trial: Floats) -> None:
    """Write Marquardt's step to `trial`. The damped matrix is positive definite, so it needs no pivots."""
    size = len(coefs)
    work, largest = np.zeros((size, size + 1)), 0.0
    for i in range(size):
        largest = max(largest, system[i, i])
    for i in range(size):
        _copy(system[i], work[i])
        work[i, i] += damping[i] * (system[i, i] + 1e-6 * largest) + 1e-300
    for i in range(size):
        for j in range(size):
            if j != i:
                ratio = work[j, i] / work[i, i]
                for column in range(i, size + 1):
                    work[j, column] -= ratio * work[i, column]
    for i in range(size):
        trial[i] = coefs[i] + work[i, size] / work[i, i]


@_compiled
def _stable_step(
    system: Floats, level: float, lags: Ints, bounds: Ints, coefs: Floats, trial: Floats
) -> bool:
    """Find a stable step. Only unstable factors are damped, so one at its boundary halts no other."""
    damping = np.zeros(len(coefs))
    for i in range(len(coefs)):
        damping[i] = level
    for _ in range(40):
        _damped_step(system, damping, coefs, trial)
        stable = True
        for f in range(len(bounds) - 1):
            low, high = bounds[f], bounds[f + 1]
            if not is_stable(lags[low:high], trial[low:high]):
                stable = False
                for i in range(low, high):
                    damping[i] = max(4.0 * damping[i], 1e-3)
        if stable:
            return True
    return False


@_compiled
def minimise(
    w: Floats, scored: int, lags: Ints, bounds: Ints, ar_factors: int, coefs: Floats, residuals: Floats
) -> float:
    """Return the least sum of squares of the last `scored` residuals of the differenced series `w`.

    Moves `coefs`, which must start stable, to the minimum, and fills `residuals`, which is as long as `w`.
    """
    pad = 0
    for lag in lags:
        pad = max(pad, lag)
    size = pad + len(w)
    e, scratch, trial = np.zeros(size), np.zeros(size), np.zeros(len(coefs))
    tail = e[size - scored :]
    _residuals(w, lags, bounds, ar_factors, coefs, e, scratch)
    _copy(e[pad:], residuals)
    least, level = _dot(tail, tail), 1e-3
    for _ in range(MAX_ITERATIONS):
        if least == 0.0:
            break
        system = normal_equations(e, pad, scored, lags, bounds, ar_factors, coefs)
        squares = least
        while level < MAX_DAMPING and _stable_step(system, level, lags, bounds, coefs, trial):
            _residuals(w, lags, bounds, ar_factors, trial, e, scratch)
            squares = _dot(tail, tail)
            if squares < least:
                break
            level = max(10.0 * level, 1e-3)
        if not squares < least:
            break
        gain = 0.5 * scored * (1.0 - squares / least)
        least, level = squares, max(0.1 * level, 1e-9)
        _copy(trial, coefs)
        _copy(e[pad:], residuals)
        if gain < LEAST_GAIN:
            break
    return least
