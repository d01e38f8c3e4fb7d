"""A self-adaptive (mu + gamma) evolution strategy over a box of whole and real numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

# Takes a point and the cost to beat. Once that is out of reach, any cost that is no lower will do.
Cost = Callable[[Floats, float], float]


@dataclass(frozen=True)
class Box:
    low: Floats
    high: Floats
    whole: NDArray[np.bool_]

    def nearest(self, points: Floats) -> Floats:
        return np.clip(np.where(self.whole, np.round(points), points), self.low, self.high)


@dataclass(frozen=True)
class Population:
    points: Floats  # (parents, variables), best first
    costs: Floats
    progress: Floats  # the best cost at the start and after each generation


def evolve(
    cost: Cost, box: Box, parents: int, offspring: int, generations: int, rng: np.random.Generator
) -> Population:
    variables = len(box.low)
    columns, width = np.arange(variables), box.high - box.low
    shared_rate, own_rate = (4 * variables) ** -0.25, (2 * variables) ** -0.5

    # Equations 8 and 9: each step size starts from the distance to the middle of the range.
    drawn = box.low + rng.random((parents, variables)) * width
    sigmas = np.abs(drawn - (box.low + width / 2)) / np.sqrt(variables)
    points = box.nearest(drawn)
    costs = np.array([cost(point, np.inf) for point in points])
    progress = [costs.min()]
    shape = (offspring, variables)
    for _ in range(generations):
        # Equations 10 and 11: every component comes from a parent drawn for it alone.
        children = points[rng.integers(parents, size=shape), columns]
        steps = sigmas[rng.integers(parents, size=shape), columns]
        # Equations 12 to 14: the step sizes mutate first, and then move the child.
        steps *= np.exp(shared_rate * rng.normal(size=(offspring, 1)) + own_rate * rng.normal(size=shape))
        steps = np.minimum(steps, width)
        children = box.nearest(children + steps * rng.normal(size=shape))

        pooled = np.concatenate([costs, [cost(child, costs.max()) for child in children]])
        best = np.argsort(pooled, kind="stable")[:parents]
        points, sigmas = np.vstack([points, children])[best], np.vstack([sigmas, steps])[best]
        costs = pooled[best]
        progress.append(costs[0])
    order = np.argsort(costs, kind="stable")
    return Population(points[order], costs[order], np.array(progress))
