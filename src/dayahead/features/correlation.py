"""Correlations by lag, from statsmodels. Entry k of each result belongs to lag k.

statsmodels takes over a second to import, so it is imported only when a correlation is computed.
"""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

NORMAL_95 = 1.959963984540054


def cross_correlation(now: Floats, earlier: Floats, max_lag: int) -> Floats:
    """Return the correlation of now[t] with earlier[t - k], or zeros if either series is constant."""
    from statsmodels.tsa.stattools import ccf

    if np.ptp(now) == 0 or np.ptp(earlier) == 0:
        return np.zeros(max_lag + 1)
    return _padded(ccf(now, earlier, adjusted=False, nlags=min(max_lag + 1, len(now))), max_lag)


def autocorrelation(series: Floats, max_lag: int) -> Floats:
    """Return the ACF, or zeros if the series is constant."""
    from statsmodels.tsa.stattools import acf

    return _padded(acf(series, nlags=max_lag) if np.ptp(series) else np.zeros(1), max_lag)


def partial_autocorrelation(acf: Floats) -> Floats:
    """Return the PACF that belongs to an ACF, or zeros for that of a constant series."""
    from statsmodels.tsa.stattools import levinson_durbin

    return levinson_durbin(acf, len(acf) - 1, isacov=True)[2] if acf[0] else np.zeros(len(acf))


def _padded(correlations: Floats, max_lag: int) -> Floats:
    """Add zeros for the lags that are longer than the series."""
    return np.pad(correlations, (0, max_lag + 1 - len(correlations)))


def confidence_band(samples: int) -> float:
    """Return half the width of the interval that holds 95% of white noise's correlations."""
    return NORMAL_95 / samples**0.5


def spikes(correlations: Floats, lags: NDArray[np.integer], band: float) -> list[int]:
    """Return those of `lags` whose correlation lies outside the band, strongest first."""
    strength = np.abs(correlations[lags])
    order = np.argsort(-strength, kind="stable")
    return lags[order[strength[order] > band]].tolist()
