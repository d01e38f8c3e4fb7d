"""Fits one SARIMA order to several series or windows, and forecasts from the fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dayahead.models.sarima_rbfn.sarima.kernel import Ints, minimise
from dayahead.models.sarima_rbfn.sarima.orders import Factor, SarimaOrder, difference
from dayahead.view import Floats


@dataclass(frozen=True)
class SarimaFits:
    """One order fitted several times. Every array has a row for each fit."""

    order: SarimaOrder
    series: Floats
    scored: Ints  # how many of the newest residuals count
    coefs: Floats  # in the order of `order.lags`
    residuals: Floats  # like `series`; zero before the run-in
    squares: Floats

    def criterion(self, name: str) -> Floats:
        """Return the AIC or BIC, from the Gaussian likelihood conditional on the run-in."""
        variance = np.maximum(self.squares / self.scored, np.finfo(np.float64).tiny)
        penalty = 2.0 if name == "aic" else np.log(self.scored)
        return self.scored * (np.log(2 * np.pi * variance) + 1) + penalty * (self.coefs.shape[1] + 1)


def estimate(
    order: SarimaOrder, series: Floats, scored: Ints, run_in: int, start: Floats | None = None
) -> SarimaFits:
    """Fit each row of `series` on its last `scored` values, from `start` or else from scratch.

    Up to `run_in` earlier values pass through the filter unscored, so that its zero start is forgotten.
    """
    if start is None:
        tries = [estimate(order, series, scored, run_in, cold) for cold in _cold_starts(order, len(series))]
        best = np.argmin([fits.squares for fits in tries], axis=0), np.arange(len(series))
        coefs = np.array([fits.coefs for fits in tries])[best]
        residuals = np.array([fits.residuals for fits in tries])[best]
        return SarimaFits(
            order, series, scored, coefs, residuals, np.array([fits.squares for fits in tries])[best]
        )
    differenced = np.ascontiguousarray(difference(series, order.differences), dtype=np.float64)
    lags = np.array(order.lags, dtype=np.int64)
    bounds = np.cumsum([0, *map(len, order.factors)], dtype=np.int64)
    coefs = start.copy()
    residuals, squares = np.zeros(series.shape), np.empty(len(series))
    if scored.max() > differenced.shape[1]:
        raise ValueError(f"{order.name} leaves {differenced.shape[1]} values, fewer than {scored.max()}")
    for row, count in enumerate(scored.tolist()):
        w = differenced[row, -(count + run_in) :]
        squares[row] = minimise(w, count, lags, bounds, len(order.ar), coefs[row], residuals[row, -len(w) :])
    return SarimaFits(order, series, scored, coefs, residuals, squares)


def _cold_starts(order: SarimaOrder, rows: int) -> list[Floats]:
    """Return zeros, and a start near the second minimum, where the MA term nearly undoes the difference."""
    zeros = np.zeros((rows, len(order.lags)))
    if not (1 in order.differences and order.ar and order.ma and order.ar[0][0] == order.ma[0][0] == 1):
        return [zeros]
    reverting = zeros.copy()
    reverting[:, [0, sum(map(len, order.ar))]] = 0.8, 0.9
    return [zeros, reverting]


def expanded(factors: Sequence[Factor], coefs: Floats) -> Floats:
    """Multiply the factors out, and return each fit's coefficients from the highest power of B to B^1."""
    product = np.zeros((len(coefs), sum(factor[-1] for factor in factors) + 1))
    product[:, 0] = 1.0
    columns = iter(coefs.T)
    for factor in factors:
        before = product.copy()
        for lag in factor:
            product[:, lag:] -= next(columns)[:, None] * before[:, :-lag]
    return np.ascontiguousarray(product[:, :0:-1])


class Recursion:
    """Carries fits forward by up to `steps` values, observed or not. The series must span the polynomials."""

    def __init__(self, fits: SarimaFits, steps: int) -> None:
        order, rows = fits.order, len(fits.coefs)
        split = sum(map(len, order.ar))
        ones = np.ones((rows, len(order.differences)))
        ar_factors = [*((lag,) for lag in order.differences), *order.ar]
        self._ar = expanded(ar_factors, np.hstack([ones, fits.coefs[:, :split]]))
        self._ma = expanded(order.ma, fits.coefs[:, split:])
        self._now = max(self._ar.shape[1], self._ma.shape[1])
        self._values, self._shocks = np.zeros((2, rows, self._now + steps))
        self._values[:, : self._now] = fits.series[:, -self._now :]
        self._shocks[:, : self._now] = fits.residuals[:, -self._now :]

    def predict(self) -> Floats:
        """Return each fit's forecast of the next value."""
        values = self._values[:, self._now - self._ar.shape[1] : self._now]
        shocks = self._shocks[:, self._now - self._ma.shape[1] : self._now]
        return np.vecdot(self._ma, shocks) - np.vecdot(self._ar, values)

    def advance(self, actual: float = np.nan) -> Floats:
        """Append the next value, or the forecast in place of NaN, and return the forecast."""
        predicted = self.predict()
        self._values[:, self._now] = predicted if np.isnan(actual) else actual
        self._shocks[:, self._now] = self._values[:, self._now] - predicted
        self._now += 1
        return predicted

    def run(self, steps: int) -> Floats:
        """Return the next values, as (steps, fits)."""
        return np.array([self.advance() for _ in range(steps)])


def candidate_weights(candidates: Sequence[SarimaFits], combine: str) -> Floats:
    """Return weights as (candidates, rows): equal for "mean", else all on the lowest AIC or BIC."""
    if combine == "mean":
        return np.full((len(candidates), len(candidates[0].coefs)), 1 / len(candidates))
    best = np.argmin([fits.criterion(combine) for fits in candidates], axis=0)
    return np.eye(len(candidates))[:, best]
