"""The lags of a seasonal ARIMA: those that the paper prints, and those identified from the ACF and PACF."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dayahead.features.correlation import autocorrelation, confidence_band, partial_autocorrelation, spikes
from dayahead.models.base import Detail
from dayahead.view import Floats

Factor = tuple[int, ...]
SAMPLE_DAYS = 119  # the paper's 17 weeks
SEASONAL_DAYS = 7  # the furthest seasonal lag
NAME = "identified"


@dataclass(frozen=True)
class SarimaOrder:
    """A product of differences and factors. The factor (1, 5) is 1 - c1 B - c5 B^5."""

    name: str
    differences: tuple[int, ...]
    ar: tuple[Factor, ...]
    ma: tuple[Factor, ...]

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.ar + self.ma

    @property
    def lags(self) -> tuple[int, ...]:
        """The lag of each coefficient."""
        return tuple(chain(*self.factors))

    def for_slots(self, slots: int) -> "SarimaOrder":
        """Convert an hourly order to a finer resolution. Lags keep their length in time.

        The plain difference stays one slot, and a factor with the hour before also gets the slot before.
        """
        per_hour = slots // 24

        def scaled(factor: Factor) -> Factor:
            return tuple(sorted({lag * per_hour for lag in factor} | ({1} & set(factor))))

        differences = differences_in_slots(self.differences, slots)
        return SarimaOrder(self.name, differences, tuple(map(scaled, self.ar)), tuple(map(scaled, self.ma)))


def difference(series: Floats, lags: Sequence[int]) -> Floats:
    for lag in lags:
        series = series[..., lag:] - series[..., :-lag]
    return series


def differences_in_slots(hours: Sequence[int], slots: int) -> tuple[int, ...]:
    return tuple(lag if lag == 1 else lag * slots // 24 for lag in hours)


_SIX_DAYS = (24, 48, 72, 96, 120, 144)
_DAILY_SHOCKS = (24, 48, 120, 168, 216, 288)

# By the paper's equation number, in hours.
EQUATIONS = {
    18: SarimaOrder(
        "equation 18", (1, 168), ((1, 2, 4, 5, 24, 48), (168,)), ((1, 7, 14, 16, 23), (24, 48, 72))
    ),
    19: SarimaOrder("equation 19", (1, 168), ((1, 5, 7), (24, 168)), ((1,), (24, 48, 72, 168))),
    20: SarimaOrder("equation 20", (1, 24), ((1,), _SIX_DAYS), ((1,), _DAILY_SHOCKS)),
    21: SarimaOrder("equation 21", (1, 24), ((1, 2), _SIX_DAYS), ((1,), _DAILY_SHOCKS)),
}


def weekly_order(p: int, d: int, q: int, seasonal_p: int, seasonal_d: int, seasonal_q: int) -> SarimaOrder:
    """Return SARIMA(p,d,q)(P,D,Q) for a daily series, with a season of 7."""

    def factors(plain: int, seasonal: int) -> tuple[Factor, ...]:
        both = (tuple(range(1, plain + 1)), tuple(range(7, 7 * seasonal + 1, 7)))
        return tuple(factor for factor in both if factor)

    name = f"({p},{d},{q})({seasonal_p},{seasonal_d},{seasonal_q})"
    return SarimaOrder(name, (1,) * d + (7,) * seasonal_d, factors(p, seasonal_p), factors(q, seasonal_q))


def selected_order(lags: Sequence[int], slots: int) -> SarimaOrder:
    """Return an order with the selected lags as AR terms, in one factor within a day and one beyond.

    The weekly difference and moving average take the weekly shape out of the series first.
    """
    within = tuple(sorted({lag for lag in lags if lag < slots} | {1}))
    beyond = tuple(sorted({lag for lag in lags if lag >= slots}))
    ar = (within, beyond) if beyond else (within,)
    return SarimaOrder("selected lags", (7 * slots,), ar, ((1,), (slots,), (7 * slots,)))


def identified_order(days: Floats, hours: Sequence[int], terms: int) -> SarimaOrder:
    """Difference by `hours`, then take AR lags from the PACF's spikes and MA lags from the ACF's.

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
    return SarimaOrder(name, differences, factors(partial_autocorrelation(acf)), factors(acf))


def identification_details(orders: Sequence[SarimaOrder], slots: int) -> list[Detail]:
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
