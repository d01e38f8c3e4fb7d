"""Which lags a seasonal ARIMA has: the paper's equations, and the candidates for a series per slot."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

Factor = tuple[int, ...]


@dataclass(frozen=True)
class Order:
    """Differences and factors multiply. The factor (1, 5) is 1 - c1 B - c5 B^5."""

    name: str
    differences: tuple[int, ...]
    ar: tuple[Factor, ...]
    ma: tuple[Factor, ...]

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.ar + self.ma

    @property
    def lags(self) -> tuple[int, ...]:
        """One per coefficient."""
        return tuple(chain(*self.factors))

    def for_slots(self, slots: int) -> "Order":
        """An hourly order at a finer resolution. Lags keep their length in time.

        The plain difference stays one slot, and a factor with the hour before also gets the slot before.
        """
        per_hour = slots // 24

        def scaled(factor: Factor) -> Factor:
            return tuple(sorted({lag * per_hour for lag in factor} | ({1} & set(factor))))

        differences = differences_in_slots(self.differences, slots)
        return Order(self.name, differences, tuple(map(scaled, self.ar)), tuple(map(scaled, self.ma)))


def differences_in_slots(hours: Sequence[int], slots: int) -> tuple[int, ...]:
    return tuple(lag if lag == 1 else lag * slots // 24 for lag in hours)


_SIX_DAYS = (24, 48, 72, 96, 120, 144)
_DAILY_SHOCKS = (24, 48, 120, 168, 216, 288)

# By the paper's equation number, in hours.
EQUATIONS = {
    18: Order("equation 18", (1, 168), ((1, 2, 4, 5, 24, 48), (168,)), ((1, 7, 14, 16, 23), (24, 48, 72))),
    19: Order("equation 19", (1, 168), ((1, 5, 7), (24, 168)), ((1,), (24, 48, 72, 168))),
    20: Order("equation 20", (1, 24), ((1,), _SIX_DAYS), ((1,), _DAILY_SHOCKS)),
    21: Order("equation 21", (1, 24), ((1, 2), _SIX_DAYS), ((1,), _DAILY_SHOCKS)),
}


def weekly_order(p: int, d: int, q: int, seasonal_p: int, seasonal_d: int, seasonal_q: int) -> Order:
    """SARIMA(p,d,q)(P,D,Q) of a daily series, with a season of 7."""

    def factors(plain: int, seasonal: int) -> tuple[Factor, ...]:
        both = (tuple(range(1, plain + 1)), tuple(range(7, 7 * seasonal + 1, 7)))
        return tuple(factor for factor in both if factor)

    name = f"({p},{d},{q})({seasonal_p},{seasonal_d},{seasonal_q})"
    return Order(name, (1,) * d + (7,) * seasonal_d, factors(p, seasonal_p), factors(q, seasonal_q))


def selected_order(lags: Sequence[int], slots: int) -> Order:
    """Selected lags as autoregressive terms, those within a day apart from the longer ones.

    The difference and the moving average by the week leave them a series without its weekly shape.
    """
    within = tuple(sorted({lag for lag in lags if lag < slots} | {1}))
    beyond = tuple(sorted({lag for lag in lags if lag >= slots}))
    ar = (within, beyond) if beyond else (within,)
    return Order("selected lags", (7 * slots,), ar, ((1,), (slots,), (7 * slots,)))
