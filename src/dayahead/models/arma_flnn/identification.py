"""The lags at which log returns repeat, read off their correlations as the paper does by eye."""

import numpy as np

from dayahead.features.correlation import confidence_band, cross_correlation, spikes
from dayahead.models.arma_flnn.returns import Scale
from dayahead.view import Floats

LONGEST_DAYS = 7  # the paper's plots span 168 hours
PEAKS = 2  # weaker ones forecast no better than the fixed lags that they would replace


def returns_of(days: Floats, knee: float) -> Floats:
    """Cut off as the network's inputs are, so that spikes do not decide."""
    return np.diff(Scale.of(days, knee).levels(days.ravel())).clip(-1, 1)


def identified_lags(returns: Floats, earlier: Floats, slots: int, usable: range) -> list[int]:
    """The two highest peaks of the correlation of `returns` with `earlier` ones, strongest first.

    As in the paper, each is followed by the lag an hour shorter.
    """
    longest = min(LONGEST_DAYS * slots, usable.stop - 1)
    correlation = cross_correlation(returns, earlier, longest + slots // 2)
    lags = np.arange(usable.start, longest + 1)
    # A peak tops all lags within half a day: its shoulders and the half-day cycle say nothing new.
    tops = [correlation[max(lag - slots // 2, usable.start) : lag + slots // 2 + 1].max() for lag in lags]
    peaks = spikes(correlation, lags[correlation[lags] == tops], confidence_band(len(returns)))
    return [lag for peak in peaks[:PEAKS] for lag in (peak, peak - slots // 24)]
