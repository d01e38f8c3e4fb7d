"""Linear dependence by lag. Entry k of each result is lag k.

The estimators of statsmodels, which tests compare them with: it is too slow to import for every run.
"""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

NORMAL_95 = 1.959963984540054


def lagged_products(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """The sum over t of now[t] * earlier[t - k], for two series of one length."""
    return np.correlate(np.concatenate([now, np.zeros(max_lag)]), earlier, "valid")


def cross_correlation(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """Of now[t] with earlier[t - k]; zero if either is constant."""
    if np.ptp(now) == 0 or np.ptp(earlier) == 0:
        return np.zeros(max_lag + 1)
    now, earlier = now - now.mean(), earlier - earlier.mean()
    return lagged_products(now, earlier, max_lag) / (np.linalg.norm(now) * np.linalg.norm(earlier))


def autocorrelation(series: Floats, max_lag: int) -> Floats:
    return cross_correlation(series, series, max_lag)


def partial_autocorrelation(acf: Floats) -> Floats:
    """By the Durbin-Levinson recursion; zero from the lag on at which nothing is left to explain."""
    pacf, weights = np.zeros(len(acf)), np.zeros(len(acf))
    pacf[0] = unexplained = acf[0]
    for lag in range(1, len(acf)):
        if unexplained < 1e-12:
            break
        pacf[lag] = (acf[lag] - weights[1:lag] @ acf[lag - 1 : 0 : -1]) / unexplained
        weights[1:lag] -= pacf[lag] * weights[lag - 1 : 0 : -1]
        weights[lag] = pacf[lag]
        unexplained *= 1 - pacf[lag] ** 2
    return pacf


def confidence_band(samples: int) -> float:
    """Half the width of the interval that holds 95% of white noise's correlations."""
    return NORMAL_95 / samples**0.5


def spikes(correlations: Floats, lags: NDArray[np.integer], band: float) -> list[int]:
    """Those of `lags` whose correlation lies outside the band, strongest first."""
    strength = np.abs(correlations[lags])
    order = np.argsort(-strength, kind="stable")
    return lags[order[strength[order] > band]].tolist()
