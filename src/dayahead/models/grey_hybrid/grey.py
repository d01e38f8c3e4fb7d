"""GM(1,1), on many short sequences at once: a sequence is a column."""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

# A forecast may leave the range of its sequence by this share of that range.
REACH = 0.25


def coefficients(sequences: Floats) -> tuple[Floats, Floats]:
    """The least-squares a and u of x(k) + a z(k) = u, where z is the mean of neighbouring running sums."""
    values = sequences[1:]
    background = np.cumsum(sequences, axis=0)[1:] - values / 2
    centred = background - background.mean(axis=0)
    a = -(centred * (values - values.mean(axis=0))).sum(axis=0) / (centred**2).sum(axis=0)
    return a, values.mean(axis=0) + a * background.mean(axis=0)


def _continued(sequences: Floats, steps: int) -> Floats:
    """The model's value at the last known step and at `steps` more."""
    a, u = coefficients(sequences)
    # (1 - exp(-a)) / a, which tends to 1 for a flat sequence.
    decay = np.divide(-np.expm1(-a), a, out=np.ones_like(a), where=a != 0)
    elapsed = len(sequences) - 2 + np.arange(steps + 1)[:, None]
    return (u - a * sequences[0]) * decay * np.exp(-a * elapsed)


def quasi_exponential(sequences: Floats) -> NDArray[np.bool_]:
    """Whether the running sum grows by at most half at each step after the third."""
    sums = np.cumsum(sequences, axis=0)
    return np.asarray((sums[3:] <= 1.5 * sums[2:-1]).all(axis=0))


def grey_forecast(sequences: Floats, steps: int) -> Floats:
    """The next values of positive sequences. One that is not quasi-exponential is accumulated twice."""
    twice = np.diff(_continued(np.cumsum(sequences, axis=0), steps), axis=0)
    return np.where(quasi_exponential(sequences), _continued(sequences, steps)[1:], twice)


def lifted(residuals: Floats, lift: float) -> Floats:
    """In units of each sequence's range, with a least value under `lift` raised to that."""
    low, spread = residuals.min(axis=0), np.ptp(residuals, axis=0)
    unit = np.where(spread > 0, spread, 1)
    return (residuals - low) / unit + np.maximum(low / unit, lift)


def residual_forecast(residuals: Floats, steps: int, lift: float) -> Floats:
    """For sequences of any sign: they are lifted, continued and lowered again."""
    positive = lifted(residuals, lift)
    ahead = grey_forecast(positive, steps) - positive.min(axis=0)
    # An exponential through a few noisy values soon runs away.
    return residuals.min(axis=0) + np.ptp(residuals, axis=0) * np.clip(ahead, -REACH, 1 + REACH)
