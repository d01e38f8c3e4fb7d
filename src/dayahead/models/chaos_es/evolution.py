"""Chooses the predictor's five parameters with a self-adaptive (mu + gamma) evolution strategy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayahead.models.chaos_es.neighbours import REGRESSIONS, Parameters, predict
from dayahead.schema import Strict
from dayahead.view import Floats

# Takes a point and the cost to beat. Once that is out of reach, any cost that is no lower will do.
Cost = Callable[[Floats, float], float]
# Set by judgement.
MIN_STATES = 168  # an embedding must leave this many states to choose neighbours from
SMALLEST_SHARE = 0.25  # of the mean absolute value; in the percentage error, no value counts as smaller


@dataclass(frozen=True)
class SearchBounds:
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
    cost: Cost, box: SearchBounds, parents: int, offspring: int, generations: int, rng: np.random.Generator
) -> Population:
    """Minimise `cost` within the bounds, and return the parents of the last generation."""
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


class SearchSettings(Strict):
    parents: int = Field(ge=1, le=100)
    offspring: int = Field(ge=1, le=700)
    generations: int = Field(ge=0, le=10_000)
    max_dimension: int = Field(ge=1, le=200)
    max_delay: int = Field(ge=1, le=168)
    max_neighbours: int = Field(ge=1, le=100)
    min_decay: float = Field(gt=0, le=1)


@dataclass(frozen=True)
class Tuned:
    survivors: tuple[Parameters, ...]  # best first
    errors: tuple[float, ...]  # in percent
    progress: tuple[float, ...]


def tune(
    series: Floats, origins: Sequence[int], steps: int, search: SearchSettings, rng: np.random.Generator
) -> Tuned:
    """Search for the parameters that best predict `steps` values after each origin from those before it."""
    actuals = [series[origin : origin + steps] for origin in origins]
    smallest = SMALLEST_SHARE * float(np.abs(actuals).mean()) or 1.0
    shares = [100 / (len(origins) * steps * np.maximum(np.abs(actual), smallest)) for actual in actuals]
    longest_span = min(origins) - 1 - MIN_STATES
    # An error cut short stays valid, because the cost to beat never rises.
    errors: dict[Parameters, float] = {}

    def parameters(point: Floats) -> Parameters:
        dimension, delay, neighbours, decay, regression = point.tolist()
        dimension = min(dimension, longest_span // delay + 1)
        return Parameters(int(dimension), int(delay), int(neighbours), decay, int(regression))

    def error(point: Floats, to_beat: float) -> float:
        candidate = parameters(point)
        if candidate not in errors:
            total = 0.0
            for origin, actual, share in zip(origins, actuals, shares, strict=True):
                total += float(np.abs(predict(series[:origin], steps, candidate) - actual) @ share)
                if total >= to_beat:
                    break
            errors[candidate] = total
        return errors[candidate]

    box = SearchBounds(
        low=np.array([1, 1, 1, search.min_decay, 0]),
        high=np.array(
            [search.max_dimension, search.max_delay, search.max_neighbours, 1.0, len(REGRESSIONS) - 1]
        ),
        whole=np.array([True, True, True, False, True]),
    )
    found = evolve(error, box, search.parents, search.offspring, search.generations, rng)
    return Tuned(
        tuple(parameters(point) for point in found.points),
        tuple(found.costs.tolist()),
        tuple(found.progress.tolist()),
    )
