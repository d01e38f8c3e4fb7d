"""Selects inputs one at a time: each pick is the one that tells most about what is still unexplained."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dayahead.features.information import binary_information
from dayahead.view import Floats

Method = Literal["none", "acf", "information", "both"]
# Set by judgement.
SPENT = 1e-3  # of a candidate's variance: with less left, earlier picks already hold it
SHORTLIST = 4  # that the slow estimator gets to judge


def forward_selection(
    target: Floats,
    candidates: Floats,
    groups: NDArray[np.int64],
    quotas: list[int],
    method: Method,
    knn: bool,
) -> list[tuple[int, float]]:
    """Return rows of `candidates`, best first, with the bits each adds. Each group has a quota of picks."""
    left: NDArray = target.astype(np.float32)
    rest: NDArray = candidates.astype(np.float32)
    rest /= np.linalg.norm(rest, axis=1, keepdims=True) + 1e-12
    places, picked = np.array(quotas), list[tuple[int, float]]()
    least = np.log2(np.e) / len(left)  # what AIC asks of one more term
    while method != "none" and left.any():
        sizes = np.einsum("cs,cs->c", rest, rest)
        open_ = np.flatnonzero((places[groups] > 0) & (sizes > SPENT))
        if not len(open_):
            break
        bits = _bits(left, rest[open_], method, knn)
        if bits.max() < least:
            break
        best = int(open_[bits.argmax()])
        picked.append((best, float(bits.max())))
        places[groups[best]] -= 1
        direction = rest[best] / np.sqrt(sizes[best])
        left = left - (left @ direction) * direction
        rest -= np.outer(rest @ direction, direction)
    return picked


def _bits(left: Floats, rest: Floats, method: Method, knn: bool) -> Floats:
    measures = []
    if method in ("acf", "both"):
        # The partial correlation, which for a series' own lags in their order is the PACF.
        squared = (rest @ left) ** 2 / (np.einsum("cs,cs->c", rest, rest) * (left @ left))
        measures.append(-np.log2(1 - np.minimum(squared, 1 - 1e-6)) / 2)
    if method in ("information", "both"):
        measures.append(_information(left, rest, knn))
    return np.mean(measures, axis=0)


def _information(left: Floats, rest: Floats, knn: bool) -> Floats:
    """Return each candidate's mutual information, by its sign or by its size, whichever tells more."""
    high, distance = left > np.median(left), np.abs(rest)
    splits = np.packbits([rest > 0, distance > distance.mean(axis=1, keepdims=True)], axis=2)
    both, alone = (
        np.bitwise_count(own).sum(axis=2) / len(left) for own in (splits & np.packbits(high), splits)
    )
    bits = binary_information(both, high.mean(), alone).max(axis=0)
    if not knn:
        return bits
    from sklearn.feature_selection import mutual_info_regression

    shortlist, finer = np.argsort(-bits, kind="stable")[:SHORTLIST], np.zeros(len(bits))
    finer[shortlist] = mutual_info_regression(rest[shortlist].T, left, random_state=0) / np.log(2)
    return finer
