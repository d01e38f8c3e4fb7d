"""Predicts a series from what followed the past states that are nearest to the present one.

The state at time t is (x[t], x[t - delay], ..., x[t - (dimension - 1) * delay]). The squared
distance between two states weights coordinate i by decay ** i.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dayahead.view import Floats

REGRESSIONS = ("mean", "weighted mean", "mean flow", "weighted flow")

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


class Parameters(NamedTuple):
    """The paper's m, tau, k, lambda and RF."""

    dimension: int
    delay: int
    neighbours: int
    decay: float
    regression: int  # a place in REGRESSIONS


def predict(series: Floats, steps: int, parameters: Parameters) -> Floats:
    """Return the next `steps` values, each fed back as an input. Neighbours come from `series` only."""
    dimension, delay, neighbours, decay, regression = parameters
    if len(series) - 1 - (dimension - 1) * delay <= neighbours:
        raise ValueError(f"{len(series)} values hold too few states for {parameters}")
    extended = np.concatenate([series, np.empty(steps)])
    _iterate(extended, len(series), dimension, delay, neighbours, float(decay), regression)
    return extended[len(series) :]


@_kernel
def _measure(x: Floats, now: int, dimension: int, delay: int, decay: float, distances: Floats) -> None:
    """Fill `distances` with the squared distances from the state at `now` to the earliest states."""
    first = (dimension - 1) * delay
    for j in range(len(distances)):
        distances[j] = 0.0
    # Four coordinates a pass, since this loop is bound by memory traffic.
    whole, weight = dimension - dimension % 4, 1.0
    for i in range(0, whole, 4):
        a, b, c, d = i * delay, (i + 1) * delay, (i + 2) * delay, (i + 3) * delay
        xa, xb, xc, xd = x[first - a :], x[first - b :], x[first - c :], x[first - d :]
        va, vb, vc, vd = x[now - a], x[now - b], x[now - c], x[now - d]
        for j in range(len(distances)):
            older = (vc - xc[j]) ** 2 + decay * (vd - xd[j]) ** 2
            distances[j] += weight * ((va - xa[j]) ** 2 + decay * ((vb - xb[j]) ** 2 + decay * older))
        weight *= (decay * decay) ** 2
    for i in range(whole, dimension):
        va, xa = x[now - i * delay], x[first - i * delay :]
        for j in range(len(distances)):
            distances[j] += weight * (va - xa[j]) ** 2
        weight *= decay


@_kernel
def _advance(x: Floats, now: int, dimension: int, delay: int, decay: float, distances: Floats) -> None:
    """Move both states of each pair on by one delay: one coordinate enters and the oldest leaves."""
    span = dimension * delay
    newest, oldest, entering = x[now], x[now - span], x[span:]
    faded = decay**dimension
    for j in range(len(distances)):
        distances[j] = (newest - entering[j]) ** 2 + decay * distances[j] - faded * (oldest - x[j]) ** 2


@_kernel
def _select(distances: Floats, nearest: NDArray[np.int64], smallest: Floats) -> None:
    """Find the smallest distances, in order, and their places. `nearest` comes in as the last step's."""
    # The successors of the last neighbours are close too, which rules out most states at a glance.
    count, wanted = len(distances), len(nearest)
    limit = 0.0
    for i in range(wanted):
        limit = max(limit, distances[(nearest[i] + 1) % count])
    found = 0
    for j in range(count):
        distance = distances[j]
        if distance <= limit:
            if found < wanted:
                found += 1
            place = found - 1
            while place > 0 and smallest[place - 1] >= distance:
                smallest[place], nearest[place] = smallest[place - 1], nearest[place - 1]
                place -= 1
            smallest[place], nearest[place] = distance, j
            if found == wanted:
                limit = smallest[wanted - 1]


@_kernel
def _iterate(
    x: Floats, known: int, dimension: int, delay: int, neighbours: int, decay: float, regression: int
) -> None:
    """Fill x[known:]. After the first `delay` steps, a step's cost does not depend on the dimension."""
    first = (dimension - 1) * delay
    count, steps = known - 1 - first, len(x) - known
    # A row for each step of a delay. Its window slides left, so a pair of states keeps its cell.
    slack = (steps - 1) // delay * delay if steps else 0
    table = np.empty((delay if slack else 1, slack + count))
    nearest, smallest = np.empty(neighbours + 1, np.int64), np.empty(neighbours + 1)
    for i in range(neighbours + 1):
        nearest[i] = i
    for step in range(steps):
        now = known - 1 + step
        start = slack - step // delay * delay
        distances = table[step % len(table)][start : start + count]
        fresh = count if step < delay else min(delay, count)
        _measure(x, now, dimension, delay, decay, distances[:fresh])
        if fresh < count:
            _advance(x, now, dimension, delay, decay, distances[fresh:])
        _select(distances, nearest, smallest)

        # Biweights fall to zero at the first state left out. Where it ties with the nearest, all are equal.
        edge = smallest[neighbours]
        weighted = regression % 2 == 1 and max(smallest[0], 0.0) < edge
        total, weights = 0.0, 0.0
        for i in range(neighbours):
            then = first + nearest[i]
            weight = (1.0 - max(smallest[i], 0.0) / edge) ** 2 if weighted else 1.0
            total += weight * (x[then + 1] + x[now] - x[then] if regression >= 2 else x[then + 1])
            weights += weight
        x[now + 1] = total / weights
