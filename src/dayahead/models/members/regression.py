"""Bayesian linear regression for all slots at once: robust, with a learned penalty for each term."""

from dataclasses import dataclass

import numpy as np

from dayahead.features.inputs import Singles
from dayahead.view import Floats

FIRST_PENALTY = 20.0
PENALTY_SLOTS = 12  # evenly spaced slots from which the penalties of all are learned
# Each term's penalty is pulled towards this multiple of the common one, by this much of one term's evidence.
COMMON_MULTIPLE, COMMON_PULL = 3.0, 0.1
MAX_DEVIATIONS = 12.0
LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class Regression:
    """The arrays have a leading axis of slots."""

    mean: Singles
    spread: Singles
    coefficients: Floats
    root: Singles  # R, where R'R is the coefficients' covariance in units of the noise
    typical_error: Singles

    def standardised(self, x: Singles) -> Singles:
        return np.clip((x - self.mean) / self.spread, -MAX_DEVIATIONS, MAX_DEVIATIONS)

    def adapted(self, x: Singles, y: Singles, observed: np.ndarray) -> Floats:
        """The forecast for the last row of `x`, once the coefficients have learned from the other rows.

        This is a Kalman filter's update for those rows, taken in one step.
        """
        x = self.standardised(x)
        prior = (x @ self.coefficients)[:, :, 0]
        error = y - prior[:, :-1]
        spanned = (x @ self.root.mT).astype(np.float64)
        spanned[:, :-1] *= (trust := np.sqrt(_trust(error, self.typical_error) * observed))[:, :, None]
        kernel = spanned @ spanned[:, :-1].mT
        gain = np.linalg.solve(kernel[:, :-1] + np.eye(y.shape[1]), (error * trust)[:, :, None])
        return prior[:, -1] + (kernel[:, -1:] @ gain)[:, 0, 0]


def regress(
    x: Singles, y: Singles, weight: Singles, rounds: int, caution: float
) -> tuple[Regression, Singles]:
    """Fit (slots, rows) values, and predict each as if its row had been left out.

    `x` is (slots, rows, terms) with a constant last, and may have further rows, which only set its scale.
    It is overwritten. There may be no rows to learn from at all, and then every prediction is zero.
    `caution` inflates the noise that a term must stand out from.
    """
    slots, rows = y.shape
    mean = x.mean(axis=1, keepdims=True)
    mean[:, :, -1] = 0
    x -= mean
    # The addition keeps a term that has hardly varied yet from being blown up.
    spread = np.sqrt(np.einsum("srt,srt->t", x, x) / (slots * x.shape[1])) + LEAST_SPREAD + 3 / (rows + 9)
    x /= spread
    x, penalty, error = x[:, :rows], np.full(x.shape[2], FIRST_PENALTY), y
    for last_pass in (False, True):  # iteratively reweighted least squares
        typical = (np.abs(error).sum(axis=1, keepdims=True) + 0.01) / (rows + 0.1)
        emphasis = np.sqrt(weight * _trust(error, typical))
        weighted = x * emphasis[:, :, None]
        gram = (weighted.mT @ weighted).astype(np.float64)
        moment = (weighted.mT @ (y * emphasis)[:, :, None]).astype(np.float64)
        if last_pass:
            noise = (np.square(error * emphasis).sum(axis=1, keepdims=True) + 1e-6) / (rows + 0.1)
            some = slice(0, None, slots // PENALTY_SLOTS or 1)
            penalty = _relevance(gram[some], moment[some], caution * noise[some], penalty, rounds)
        # Rounding in the single-precision sums must not outweigh the penalty.
        penalty = np.maximum(penalty, 1e-4 * gram.diagonal(axis1=1, axis2=2).max())
        precision = gram + np.diag(penalty)
        coefficients = np.linalg.solve(precision, moment)
        error = y - (x @ coefficients.astype(np.float32))[:, :, 0]
    root = np.linalg.inv(np.linalg.cholesky(precision)).astype(np.float32)
    spanned = weighted @ root.mT
    leverage = np.einsum("srt,srt->sr", spanned, spanned)
    return Regression(mean, spread, coefficients, root, typical), y - error / np.maximum(1 - leverage, 0.02)


def _relevance(gram: Floats, moment: Floats, noise: Floats, penalty: Floats, rounds: int) -> Floats:
    """MacKay's evidence updates of each term's penalty, shared by the slots."""
    for _ in range(rounds):
        covariance = np.linalg.inv(gram + np.diag(penalty))
        determined = (1 - penalty * covariance.diagonal(axis1=1, axis2=2)).mean(axis=0)
        size = ((covariance @ moment)[:, :, 0] ** 2 / noise).mean(axis=0)
        common = COMMON_MULTIPLE * (determined.sum() + 1) / (size.sum() + 1 / FIRST_PENALTY)
        penalty = (determined + COMMON_PULL) / (size + COMMON_PULL / common)
    return penalty


def _trust(error: np.ndarray, typical: Singles) -> np.ndarray:
    """Huber's weights: beyond the typical error, the loss grows like the absolute error."""
    return 1 / np.maximum(np.abs(error) / typical, 1)
