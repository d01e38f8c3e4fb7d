"""The training stage: which five parameters best predict the end of a series from what came before."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from dayahead.models.chaos_es.evolution import Box, evolve
from dayahead.models.chaos_es.neighbours import REGRESSIONS, Parameters, predict
from dayahead.schema import Strict
from dayahead.view import Floats

# An embedding must leave this many states to choose neighbours from: a week of hours.
MIN_STATES = 168
# In the percentage error, no value counts as smaller than this share of the mean absolute value.
SMALLEST_SHARE = 0.25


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
    """Scores a candidate by predicting `steps` values from each origin, with only the values before it."""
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

    box = Box(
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
