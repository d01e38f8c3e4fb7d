"""Draws joint paths. Each interval keeps its distribution, and past errors say how they move together."""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

# Set by judgement.
# Shares of a path's variance: one past forecast's errors, a random blend of them all, and noise.
ONE_DAY, BLEND, NOISE = 0.7, 0.28, 0.02
UNTRIED_CORRELATION = 0.6


def past_patterns(scores: Floats, issue: NDArray[np.int64], place: NDArray[np.int64], places: int) -> Floats:
    """Return the errors as (forecasts, places in the horizon) normal scores, with 0 where there is none."""
    ranks = np.argsort(np.argsort(scores, kind="stable"))
    row = np.unique(issue, return_inverse=True)[1]
    patterns = np.zeros((row.max() + 1, places))
    patterns[row, place] = list(map(NormalDist().inv_cdf, ((ranks + 0.5) / len(ranks)).tolist()))
    return patterns - patterns.mean(axis=0)


def joint_probabilities(
    patterns: Floats | None,
    place: NDArray[np.int64],
    count: int,
    rng: np.random.Generator,
    shared: np.random.Generator | None = None,
) -> Floats:
    """Return (intervals, paths) probabilities. Each interval has one in every 1/count of its range.

    Series whose `shared` generators have one seed take the same past days for each path.
    """
    shared = shared or rng
    noise = rng.standard_normal((count, len(place)))
    if patterns is None or len(patterns) < 2:
        common = rng.standard_normal((count, 1))
        draws = np.sqrt(UNTRIED_CORRELATION) * common + np.sqrt(1 - UNTRIED_CORRELATION) * noise
    else:
        days = len(patterns)
        mixture = np.sqrt(BLEND / days) * shared.standard_normal((count, days))
        mixture[np.arange(count), np.resize(shared.permutation(days), count)] += np.sqrt(ONE_DAY)
        draws = mixture @ patterns[:, place] + np.sqrt(NOISE) * noise
    ranks = draws.argsort(axis=0).argsort(axis=0)
    # One offset a path, since one an interval would make the paths jagged in their tails.
    return ((ranks + rng.random((count, 1))) / count).T
