"""Fits a lasso for each slot by least angle regression (Efron et al. 2004), with its penalty by AIC.

The objective is |y - Xb|^2 / 2 + penalty * |b|_1. Its solution is linear in the penalty between knots, at
each of which one input joins or leaves the active set. The Cholesky factor of the active inputs' Gram matrix
is updated at each knot, never rebuilt.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.view import Floats

# Set by judgement; benchmarks/lear.py compares the result with the published forecasts.
COLLINEAR = 1e-10  # an input with a smaller share of its variance outside the active span cannot join
SPARE_INPUTS = 4  # the active set can shrink again, so the search by AIC goes this far past its bound
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@dataclass(frozen=True)
class Lassos:
    coefficients: Floats  # (responses, inputs)
    intercepts: Floats
    alphas: Floats  # the penalties on scikit-learn's scale, where the squared error is a mean

    def predict(self, inputs: Floats) -> Floats:
        return self.coefficients @ inputs + self.intercepts


def fit_lassos(x: Floats, y: Floats) -> Lassos:
    """Fit each column of y: choose its penalty on inputs of unit length, then apply it to x as it is.

    The two scales differ, which makes the second lasso far denser than the one that AIC chose. The
    published forecasts were made this way, with the variance of y as the noise variance.
    """
    rows = len(x)
    x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
    x, y = x - x_mean, y - y_mean
    gram, xy, totals = x.T @ x, y.T @ x, (y * y).sum(axis=0)
    lengths = np.sqrt(np.diag(gram))
    # Centring leaves rounding error in a constant input, which must not be scaled up.
    varies = lengths > 1e-9 * np.sqrt(rows) * np.abs(x_mean)
    shrink = np.divide(1.0, lengths, out=np.zeros_like(lengths), where=varies)
    unit_gram, unit_xy = gram * np.outer(shrink, shrink), xy * shrink
    floors = _least_rss(unit_gram, unit_xy, totals) if rows > len(gram) else np.zeros_like(totals)

    coefficients, penalties = np.zeros_like(xy), np.zeros_like(totals)
    for i, total in enumerate(totals):
        penalties[i] = follow_path(
            unit_gram, unit_xy[i], 0.0, total, total / rows, floors[i], coefficients[i]
        )
        follow_path(gram, xy[i] * varies, penalties[i], total, 0.0, 0.0, coefficients[i])
    return Lassos(coefficients, y_mean - coefficients @ x_mean, penalties / rows)


def _least_rss(gram: Floats, xy: Floats, totals: Floats) -> Floats:
    """Return the residual sum of squares of least squares. A tiny ridge copes with collinear dummies."""
    solution = np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), xy.T)
    return np.maximum(totals - (solution.T * xy).sum(axis=1), 0.0)


@_kernel
def _append(factor: Floats, size: int, row: Floats, active: NDArray[np.int64], joining: int) -> bool:
    """Add a row to the factor, and return False if the input is collinear with the active ones."""
    new = factor[size]
    left = row[joining]
    for i in range(size):
        old = factor[i]
        dot = 0.0
        for j in range(i):
            dot += old[j] * new[j]
        new[i] = (row[active[i]] - dot) / old[i]
        left -= new[i] * new[i]
    new[size] = np.sqrt(abs(left))
    return left > COLLINEAR * row[joining]


@_kernel
def _remove(factor: Floats, size: int, place: int, half: Floats) -> None:
    """Delete a row, then rotate the factor back to a triangle, and `half` along with it."""
    for i in range(place, size - 1):
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(place, size - 1):
        length = np.sqrt(factor[j, j] ** 2 + factor[j, j + 1] ** 2)
        cos, sin = factor[j, j] / length, factor[j, j + 1] / length
        for i in range(j, size - 1):
            a, b = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cos * a + sin * b, cos * b - sin * a
        half[j], half[j + 1] = cos * half[j] + sin * half[j + 1], cos * half[j + 1] - sin * half[j]


@_kernel
def _direction(
    gram: Floats,
    factor: Floats,
    half: Floats,
    active: NDArray[np.int64],
    size: int,
    move: Floats,
    fall: Floats,
) -> None:
    """Compute how the coefficients `move` and the correlations `fall` as the penalty drops by one."""
    for i in range(size):
        move[i] = half[i]
    for i in range(size - 1, -1, -1):
        row = factor[i]
        value = move[i] / row[i]
        move[i] = value
        for j in range(i):
            move[j] -= value * row[j]
    for j in range(len(fall)):
        fall[j] = 0.0
    # Four rows a pass, since this loop is bound by memory traffic.
    whole = size - size % 4
    for i in range(0, whole, 4):
        g0, g1, g2, g3 = gram[active[i]], gram[active[i + 1]], gram[active[i + 2]], gram[active[i + 3]]
        m0, m1, m2, m3 = move[i], move[i + 1], move[i + 2], move[i + 3]
        for j in range(len(fall)):
            fall[j] += m0 * g0[j] + m1 * g1[j] + m2 * g2[j] + m3 * g3[j]
    for i in range(whole, size):
        g0, m0 = gram[active[i]], move[i]
        for j in range(len(fall)):
            fall[j] += m0 * g0[j]


@_kernel
def follow_path(
    gram: Floats,
    xy: Floats,
    last_penalty: float,
    total: float,
    noise: float,
    floor: float,
    coefficients: Floats,
) -> float:
    """Lower the penalty to `last_penalty`, and leave the solution there in `coefficients`.

    With `noise` above zero it is a search instead: it returns the penalty of the knot with the least
    RSS / noise + 2 * active inputs, and stops once `floor`, a lower bound of the RSS, puts a better
    knot out of reach. `total` is the sum of squares of y.
    """
    inputs = len(xy)
    factor = np.empty((inputs, inputs))
    half = np.empty(inputs)  # solves factor @ half = signs of the active correlations
    move, fall, reach = np.empty(inputs), np.empty(inputs), np.empty(inputs)
    correlation, free = np.empty(inputs), np.empty(inputs)
    active = np.empty(inputs, np.int64)
    penalty, joining = 0.0, -1
    for j in range(inputs):
        coefficients[j], correlation[j], free[j] = 0.0, xy[j], 1.0
        if abs(xy[j]) > penalty:
            penalty, joining = abs(xy[j]), j
    # Below this, rounding error decides which input joins.
    last_penalty = max(last_penalty, 1e-9 * penalty)
    size = 0
    best, best_penalty = total, penalty
    for _ in range(20 * inputs):
        if penalty <= last_penalty:
            break
        if joining >= 0:
            free[joining] = 0.0
            if _append(factor, size, gram[joining], active, joining):
                value = 1.0 if correlation[joining] > 0 else -1.0
                for i in range(size):
                    value -= factor[size, i] * half[i]
                half[size], active[size] = value / factor[size, size], joining
                size += 1
        _direction(gram, factor, half, active, size, move, fall)

        for j in range(inputs):
            up, down = 1.0 - fall[j], 1.0 + fall[j]
            above = (penalty - correlation[j]) / up if up > 1e-9 else penalty
            below = (penalty + correlation[j]) / down if down > 1e-9 else penalty
            reach[j] = min(above, below) if free[j] > 0 else penalty
        step, joining, leaving = penalty - last_penalty, -1, -1
        for j in range(inputs):
            if reach[j] < step:
                step, joining = reach[j], j
        for i in range(size):
            value = coefficients[active[i]]
            if value * move[i] < 0 and abs(value) < step * abs(move[i]):
                step, joining, leaving = -value / move[i], -1, i
        step = max(step, 0.0)

        penalty = penalty - step if joining >= 0 or leaving >= 0 else last_penalty
        for j in range(inputs):
            correlation[j] -= step * fall[j]
        rss = total
        for i in range(size):
            j = active[i]
            coefficients[j] += step * move[i]
            rss -= coefficients[j] * (xy[j] + correlation[j])
        if leaving >= 0:
            coefficients[active[leaving]] = 0.0
            _remove(factor, size, leaving, half)
            size -= 1
            for i in range(leaving, size):
                active[i] = active[i + 1]
            # The span has shrunk, so inputs barred as collinear are free again too.
            for j in range(inputs):
                free[j] = 1.0
            for i in range(size):
                free[active[i]] = 0.0

        if noise > 0:
            if rss + 2 * noise * size < best:
                best, best_penalty = rss + 2 * noise * size, penalty
            if floor + 2 * noise * (size - SPARE_INPUTS) > best:
                break
    return best_penalty
