"""Box and Jenkins's reading of the ACF and PACF, by rule, so that it needs no one to look at the plots."""

from collections.abc import Sequence

import numpy as np

from dayahead.features.correlation import autocorrelation, confidence_band, partial_autocorrelation, spikes
from dayahead.models.base import Detail
from dayahead.models.sarima_rbfn.sarima.estimation import difference
from dayahead.models.sarima_rbfn.sarima.orders import Factor, Order, differences_in_slots
from dayahead.view import Floats

SAMPLE_DAYS = 119  # the paper's 17 weeks
SEASONAL_DAYS = 7  # the furthest seasonal lag
NAME = "identified"


def identified_order(days: Floats, hours: Sequence[int], terms: int) -> Order:
    """After differences by `hours`, spikes of the PACF give the AR lags, and spikes of the ACF the MA lags.

    Each side has a factor for the lags within a day and one for whole days, of at most `terms` lags.
    """
    slots = days.shape[1]
    differences = differences_in_slots(hours, slots)
    series = difference(days.ravel(), differences)[-SAMPLE_DAYS * slots :]
    acf = autocorrelation(series, SEASONAL_DAYS * slots)
    within_day, whole_days = np.arange(1, slots), slots * np.arange(1, SEASONAL_DAYS + 1)
    band = confidence_band(len(series))

    def factors(correlations: Floats) -> tuple[Factor, ...]:
        strongest = (spikes(correlations, lags, band)[:terms] for lags in (within_day, whole_days))
        return tuple(tuple(sorted(lags)) for lags in strongest if lags)

    name = f"{NAME} ({', '.join(map(str, hours))})"
    return Order(name, differences, factors(partial_autocorrelation(acf)), factors(acf))


def identification_details(orders: Sequence[Order], slots: int) -> list[Detail]:
    identified = [order for order in orders if order.name.startswith(NAME)]
    if not identified:
        return []

    def in_hours(factors: Sequence[Factor]) -> str:
        return "; ".join(", ".join(f"{lag * 24 / slots:g}" for lag in lags) for lags in factors) or "none"

    columns = {
        "Candidate": [order.name for order in identified],
        "Differences": [in_hours([order.differences]) for order in identified],
        "AR lags, from the PACF": [in_hours(order.ar) for order in identified],
        "MA lags, from the ACF": [in_hours(order.ma) for order in identified],
    }
    caption = (
        "In hours; a semicolon parts two factors. They are the strongest correlations outside the 95% band, "
        "in up to 17 weeks before this month."
    )
    return [Detail("Identified orders", "table", columns, caption)]
