"""The lasso path by least angle regression (Efron et al. 2004), from a Gram matrix alone.

The objective is |y - Xb|^2 / 2 + penalty * |b|_1. Its solution is linear in the penalty between
knots, at each of which one input joins or leaves the active set. The Cholesky factor of the active
inputs' Gram matrix is updated at each knot, never rebuilt.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.view import Floats

# An input with less than this share of its variance outside the active inputs' span cannot join.
COLLINEAR = 1e-10
# The active set can shrink again, so the search by AIC goes this many inputs past its bound.
SPARE_INPUTS = 4

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_kernel
def _append(factor: Floats, size: int, row: Floats, active: NDArray[np.int64], joining: int) -> bool:
    """Adds a row to the factor, unless the input is collinear with the active ones."""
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
    """Deletes a row, then rotates the factor back to a triangle, and `half` along with it."""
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
    """Per unit of penalty given up: how the active coefficients move, and how each correlation falls."""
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
    """Lowers the penalty to `last_penalty`, and leaves the solution there in `coefficients`.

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
