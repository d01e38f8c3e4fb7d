"""Bayesian linear regression for each slot: robust, with a learned penalty for each term."""

from dataclasses import dataclass

import numpy as np

from dayahead.features.inputs import Singles
from dayahead.features.weighting import huber_weights
from dayahead.view import Floats

# Set by judgement.
FIRST_PENALTY = 20.0
PENALTY_SLOTS = 12  # evenly spaced slots from which the penalties of all are learned
# Each term's penalty is pulled towards this multiple of the common one, by this much of one term's evidence.
COMMON_MULTIPLE, COMMON_PULL = 3.0, 0.1
MAX_DEVIATIONS = 12.0
LEAST_SPREAD = 0.05
ROUNDING = 1e-4  # of the largest sum of squares: a penalty that single-precision sums cannot outweigh


@dataclass(frozen=True)
class Regression:
    """A fitted regression for each slot. The arrays have a leading axis of slots."""

    mean: Singles
    spread: Singles
    coefficients: Floats
    root: Singles  # R, where R'R is the coefficients' covariance in units of the noise
    typical_error: Singles

    def standardised(self, x: Singles) -> Singles:
        return np.clip((x - self.mean) / self.spread, -MAX_DEVIATIONS, MAX_DEVIATIONS)

    def adapted(self, x: Singles, y: Singles, observed: np.ndarray) -> Floats:
        """Return the forecast for the last row of `x`, after updating the coefficients on the other rows.

        This is a Kalman filter's update for those rows, taken in one step. `observed` is their weight.
        """
        x = self.standardised(x)
        prior = (x @ self.coefficients)[:, :, 0]
        error = y - prior[:, :-1]
        spanned = (x @ self.root.mT).astype(np.float64)
        spanned[:, :-1] *= (trust := np.sqrt(huber_weights(error, self.typical_error) * observed))[:, :, None]
        kernel = spanned @ spanned[:, :-1].mT
        gain = np.linalg.solve(kernel[:, :-1] + np.eye(y.shape[1]), (error * trust)[:, :, None])
        return prior[:, -1] + (kernel[:, -1:] @ gain)[:, 0, 0]


class _Slot:
    """One slot's normal equations, weighted against the errors of the pass before.

    A slot at a time fits in the processor's cache, which all slots at once do not.
    """

    def __init__(self, x: Singles, y: Singles, weight: Singles, error: Singles, width: float) -> None:
        self.x, self.y, self.weight, self.width = x, y, weight, width
        self.typical = width * (np.abs(error).sum() + 0.01) / (len(y) + 0.1)
        self.emphasis = np.sqrt(weight * huber_weights(error, self.typical))
        self.noise = (np.square(error * self.emphasis).sum() + 1e-6) / (len(y) + 0.1)
        weighted = x * self.emphasis[:, None]
        self.gram = weighted.T @ weighted
        self.moment = weighted.T @ (y * self.emphasis)

    def factor(self, penalty: Floats) -> Singles:
        """Return the lower Cholesky factor of the coefficients' precision."""
        from scipy.linalg import cholesky

        precision = self.gram.copy()
        precision[np.diag_indices(len(penalty))] += np.maximum(penalty, ROUNDING * self.gram.diagonal().max())
        return cholesky(precision.T, lower=True, overwrite_a=True, check_finite=False)

    def root(self, penalty: Floats) -> Singles:
        from scipy.linalg.lapack import strtri

        return strtri(self.factor(penalty), lower=True, overwrite_c=True)[0]

    def reweighted(self, penalty: Floats) -> "_Slot":
        from scipy.linalg import cho_solve

        coefficients = cho_solve((self.factor(penalty), True), self.moment, check_finite=False)
        return _Slot(self.x, self.y, self.weight, self.y - self.x @ coefficients, self.width)

    def left_out(self, root: Singles, coefficients: Singles) -> Singles:
        from scipy.linalg.blas import strmm

        spanned = strmm(1.0, root, self.x, side=1, lower=True, trans_a=True) if len(self.y) else self.x
        leverage = np.einsum("rt,rt->r", spanned, spanned) * self.emphasis**2
        return self.y - (self.y - self.x @ coefficients) / np.maximum(1 - leverage, 0.02)


def regress(
    x: Singles, y: Singles, weight: Singles, rounds: int, caution: float, width: float = 1.0
) -> tuple[Regression, Singles]:
    """Fit (slots, rows) values, and predict each as if its row had been left out.

    `x` is (slots, rows, terms) with a constant last, and may have further rows, which only set its scale.
    It is overwritten. There may be no rows to learn from at all, and then every prediction is zero.
    `caution` inflates the noise that a term must stand out from.
    `width` is that of Huber's loss, in mean errors.
    """
    (slots, rows), terms = y.shape, x.shape[2]
    mean, spread = _standardise(x, rows)
    first = np.full(terms, FIRST_PENALTY)

    def robust(slot: int) -> _Slot:
        return _Slot(x[slot, :rows], y[slot], weight[slot], y[slot], width).reweighted(first)

    some = {slot: robust(slot) for slot in range(0, slots, slots // PENALTY_SLOTS or 1)}
    penalty = _relevance(list(some.values()), caution, first, rounds)
    roots, coefficients = np.empty((slots, terms, terms), np.float32), np.empty((slots, terms, 1))
    typical, left_out = np.empty((slots, 1), np.float32), np.empty((slots, rows), np.float32)
    for slot in range(slots):
        equations = some.get(slot) or robust(slot)
        root = equations.root(penalty)
        solved = root.T @ (root @ equations.moment)
        roots[slot], coefficients[slot, :, 0], typical[slot] = root, solved, equations.typical
        left_out[slot] = equations.left_out(root, solved)
    return Regression(mean, spread, coefficients, roots, typical), left_out


def _standardise(x: Singles, rows: int) -> tuple[Singles, Singles]:
    """In place. Each slot has its own mean, and all share a spread."""
    mean, squares = np.zeros((len(x), 1, x.shape[2]), np.float32), np.zeros(x.shape[2], np.float32)
    for own, centre in zip(x, mean, strict=True):
        centre[0, :-1] = own[:, :-1].mean(axis=0)
        own -= centre
        squares += np.einsum("rt,rt->t", own, own)
    # The addition keeps a term that has hardly varied yet from being blown up.
    spread = np.sqrt(squares / (len(x) * x.shape[1])) + LEAST_SPREAD + 3 / (rows + 9)
    x *= 1 / spread
    return mean, spread


def _relevance(slots: list[_Slot], caution: float, penalty: Floats, rounds: int) -> Floats:
    """Return each term's penalty, learned by MacKay's evidence updates and shared by the slots."""
    for _ in range(rounds):
        determined, size = np.zeros((2, len(penalty)))
        for slot in slots:
            root = slot.root(penalty)
            determined += np.maximum(1 - penalty * np.einsum("st,st->t", root, root), 0) / len(slots)
            size += (root.T @ (root @ slot.moment)) ** 2 / (caution * slot.noise * len(slots))
        common = COMMON_MULTIPLE * (determined.sum() + 1) / (size.sum() + 1 / FIRST_PENALTY)
        penalty = (determined + COMMON_PULL) / (size + COMMON_PULL / common)
    return penalty
