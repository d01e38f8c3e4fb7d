"""Learns the members' weights from their recent out-of-sample errors."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dayahead.core.clock import DAY_MINUTES
from dayahead.core.spec import ForecastSpec
from dayahead.features.weighting import huber_weights
from dayahead.models.registry import MODELS, model_class
from dayahead.view import Floats

# Set by judgement.
HALF_LIFE_DAYS = 120
SHRINKAGE_DAYS = 10  # the prior counts as this many days of errors
CONVINCING = 3.0  # standard errors by which fitted weights must beat the prior before they count at all
PRIOR_SHARPNESS = 14
NAIVE_DOUBT_DAYS = 6  # a naive member's good run is mostly luck: its error counts 1 + this / days times
ROUNDS, HUBER_WIDTH = 6, 0.2  # of the robust fit; the width is in errors of the best member
WILD_DISTANCE, WILD_RANGES = 6.0, 5.0
MIN_RECORD_DAYS, MIN_NEWCOMER_DAYS = 5, 3  # of errors: before any member is judged, and then for each
NEWCOMER_DOUBT_DAYS = 3  # after this many days, half of a new member's apparent lead or lag is believed
# Of a member's prior, for an outside forecast and for `corrected`. The other members already hold all that an
# earlier auction's price says. Chosen on the `exaa` and operator cases of benchmarks/tuning.py.
OUTSIDE_SHARE = {"load": 1.0, "price": 0.05}


def track_record(forecasts: Floats, actual: Floats, minutes: int) -> tuple[NDArray, NDArray, Floats]:
    """Return which members can be judged, the intervals to judge them on, and their forecasts there.

    Where a member has none, it is taken to have erred as the best complete member did, in the ratio that
    the two show elsewhere. So a newcomer shortens nobody's record, and a far better one soon leads.
    """
    present = ~np.isnan(forecasts)
    days = present.sum(axis=0) / ((DAY_MINUTES - 120) / minutes)  # a day may be short of a few values
    proven = (days >= MIN_NEWCOMER_DAYS) & (days.max() >= MIN_RECORD_DAYS)
    if not proven.any():
        return proven, np.zeros(len(actual), bool), forecasts[:0, proven]
    rows = present[:, days.argmax()]
    actual, present = actual[rows, None], present[rows][:, proven]
    forecasts = np.clip(forecasts[rows][:, proven], *credible_range(actual))
    if present.all():
        return proven, rows, forecasts
    errors = forecasts - actual
    best = errors[:, np.nanargmin(np.abs(errors).mean(axis=0))]
    own, theirs = np.nansum(np.abs(errors), axis=0), np.abs(best) @ present
    ratio = np.divide(own, theirs, out=np.ones(len(own)), where=theirs > 0)
    trust = days[proven] / (days[proven] + NEWCOMER_DOUBT_DAYS)
    return proven, rows, np.where(present, forecasts, actual + np.outer(best, ratio**trust))


def family_sizes(names: Iterable[str]) -> NDArray[np.int64]:
    """Return the size of each model's family. A family errs alike, and must not outvote the others."""
    families = [(model_class(name).family if name in MODELS else "") or (name,) for name in names]
    return np.array([families.count(family) for family in families])


def prior_divisors(names: NDArray[np.str_], spec: ForecastSpec) -> Floats:
    """Return what divides each member's prior weight: its family's size, and more for an outside price."""
    outside = np.isin(names, [*spec.outside, "corrected"]) & bool(spec.outside)
    return family_sizes(names) / np.where(outside, OUTSIDE_SHARE[spec.target], 1)


def learn_weights(
    errors: Floats, age: Floats, days: int, naive: NDArray[np.bool_], kin: NDArray | int = 1
) -> Floats:
    """Return non-negative weights that sum to one and minimise the absolute error, shrunk to a prior.

    `errors` is (intervals, members), and `age` each interval's in days. The prior falls steeply with a
    member's own error, so near-equal members share the weight and a poor one has to earn any. `kin` is the
    size of each one's family, which gets one member's share between them.
    """
    recency = 0.5 ** (age / HALF_LIFE_DAYS)
    recency /= recency.sum()
    own = recency @ np.abs(errors)
    if own.min() == 0:
        return (own == 0) / (own == 0).sum()
    doubted = own * (1 + naive * NAIVE_DOUBT_DAYS / days)
    prior = (doubted.min() / doubted) ** PRIOR_SHARPNESS / kin
    prior /= prior.sum()
    errors = errors / own.min()
    pull = SHRINKAGE_DAYS / days
    weights = prior
    for _ in range(ROUNDS):  # iteratively reweighted least squares
        emphasis = recency * huber_weights(errors @ weights, HUBER_WIDTH) / HUBER_WIDTH
        gram = errors.T @ (errors * emphasis[:, None]) + pull * np.eye(len(prior))
        weights = _on_simplex(gram, pull * prior)
    gains = np.abs(errors @ prior) - np.abs(errors @ weights)
    return prior + _conviction(gains, age) * (weights - prior)


def _conviction(gains: Floats, age: Floats) -> float:
    """Return how far to trust fitted weights, from 0 to 1, by the significance of their daily gain."""
    daily = np.bincount(np.unique(age, return_inverse=True)[1], gains)
    if len(daily) < 3 or daily.mean() <= 0:
        return 0.0
    return max(0.0, 1 - CONVINCING**2 * daily.var(ddof=1) / len(daily) / daily.mean() ** 2)


def _on_simplex(gram: Floats, linear: Floats) -> Floats:
    """Minimise w'Gw/2 - c'w where the weights sum to one, dropping members that turn negative."""
    active = np.ones(len(linear), bool)
    while True:
        sides = np.column_stack([linear[active], np.ones(active.sum())])
        free, ones = np.linalg.solve(gram[np.ix_(active, active)], sides).T
        weights = np.zeros(len(linear))
        weights[active] = free + ones * (1 - free.sum()) / ones.sum()
        if weights.min() >= 0:
            return weights
        active[weights.argmin()] = False


def credible_range(actuals: Floats) -> tuple[float, float]:
    middle, reach = np.median(actuals), WILD_RANGES * (np.ptp(actuals) + np.abs(actuals).mean())
    return float(middle - reach), float(middle + reach)


def plausible(forecasts: Floats, actuals: Floats) -> NDArray[np.bool_]:
    """Return which members' (intervals, members) forecasts have not exploded. Some always remain."""
    keep: NDArray[np.bool_] = np.ones(forecasts.shape[1], bool)
    if len(actuals):
        low, high = credible_range(actuals)
        keep &= ((low <= forecasts) & (forecasts <= high)).all(axis=0)
    if keep.sum() >= 3:
        consensus = np.median(forecasts[:, keep], axis=1)
        distance = np.abs(forecasts - consensus[:, None]).mean(axis=0)
        usual = np.abs(actuals - np.median(actuals)).mean() / 2 if len(actuals) else consensus.std()
        near = distance <= WILD_DISTANCE * max(np.median(distance[keep]), usual)
        if len(actuals):
            # Most members may have followed one bad input, so one that stays nearer the actuals is kept.
            level = np.median(actuals)
            near |= np.abs(forecasts - level).mean(axis=0) < np.abs(consensus - level).mean()
        keep &= near
    return keep if keep.any() else ~keep
