"""Mutual information in bits, and the choice of informative lags that do not repeat each other."""

import numpy as np

from dayahead.view import Floats

KNN_PAIRS = 1500  # the neighbour search is run once per lag, so it gets a sample


def lagged_products(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """Return the sum over t of now[t] * earlier[t - k] for each lag k, for two series of one length."""
    return np.correlate(np.concatenate([now, np.zeros(max_lag)]), earlier, "valid")


def above_median(values: Floats) -> Floats:
    """1 where a value exceeds the median of its column, else 0."""
    return (values > np.median(values, axis=0)).astype(np.float64)


def binary_information(both: Floats, first: Floats, second: Floats) -> Floats:
    """Between two variables of 0 and 1, from the shares in which both, the first and the second are 1."""
    cells = (
        (both, first * second),
        (first - both, first * (1 - second)),
        (second - both, (1 - first) * second),
        (1 - first - second + both, (1 - first) * (1 - second)),
    )
    bits = np.zeros(np.shape(both))
    for joint, independent in cells:
        ratio = np.divide(joint, independent, out=np.ones_like(bits), where=joint > 1e-12)
        bits += joint * np.log2(ratio)
    return np.maximum(bits, 0)


def binary_by_lag(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """Between now[t] and earlier[t - k], for k from 0, of two day-by-slot matrices.

    Each slot is split at its own median, so the daily cycle itself counts for nothing.
    """
    first, second = above_median(now).ravel(), above_median(earlier).ravel()
    pairs = len(first) - np.arange(max_lag + 1)
    return binary_information(
        lagged_products(first, second, max_lag) / pairs,
        np.cumsum(first[::-1])[pairs - 1] / pairs,
        np.cumsum(second)[pairs - 1] / pairs,
    )


def knn_by_lag(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """The same by scikit-learn's nearest-neighbour estimator, on departures from each slot's median."""
    from sklearn.feature_selection import mutual_info_regression

    first, second = ((values - np.median(values, axis=0)).ravel() for values in (now, earlier))
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return np.zeros(max_lag + 1)
    times = np.random.default_rng(0).permutation(np.arange(max_lag, len(first)))[:KNN_PAIRS]
    lagged = second[times[:, None] - np.arange(max_lag + 1)]
    return mutual_info_regression(lagged, first[times], random_state=0) / np.log(2)


def pick_lags(relevance: Floats, shared: Floats, count: int, redundancy: float) -> list[int]:
    """Up to `count` lags from 1 on, best first: by relevance, less the most shared with an earlier pick.

    `shared[d]` is the information between two lags of the candidates' series that are d apart.
    """
    lags = np.arange(len(relevance))
    available = (lags > 0) & (relevance > 1e-9)
    repeated = np.zeros(len(lags))
    picked: list[int] = []
    while len(picked) < count and available.any():
        score = relevance - redundancy * repeated
        best = int(np.argmax(np.where(available, score, -np.inf)))
        picked.append(best)
        available[best] = False
        repeated = np.maximum(repeated, shared[np.abs(lags - best)])
    return picked
