"""Which lagged returns each network reads, and where in a view they lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dayahead.models.arma_flnn.like_days import reference_rows
from dayahead.models.arma_flnn.settings import NetworkSettings
from dayahead.models.arma_flnn.walk import Wiring
from dayahead.view import View


class Input(NamedTuple):
    series: int  # 0 is the target, 1 the other series
    lag: int  # in slots


def choose_lags(selected: Sequence[int], hours: Sequence[int], slots: int, usable: range) -> list[int]:
    """As many lags as `hours` has: the selected ones, best first, then the fixed ones."""
    fixed = [hour * slots // 24 for hour in hours]
    return list(dict.fromkeys([*(lag for lag in selected if lag in usable), *fixed]))[: len(hours)]


def days_back(lag: int, slots: int) -> int:
    """The whole days nearest to a lag."""
    return (lag + slots // 2) // slots


def lay_wiring(
    view: View, inputs: Sequence[Sequence[Input]], settings: NetworkSettings, first_row: int
) -> Wiring:
    slots = view.slots
    rows = np.arange(first_row, len(view.calendar))
    level_days = list(range(1, settings.level_days + 1))
    days = sorted({days_back(lag, slots) for network in inputs for _, lag in network} | set(level_days))
    references = reference_rows(view.calendar, rows, days, settings.like_days)

    def times(lags: Sequence[int]) -> np.ndarray:
        found = np.empty((len(rows), slots, len(lags)), dtype=np.int64)
        for place, lag in enumerate(lags):
            back = days_back(lag, slots)
            found[..., place] = (references[:, [days.index(back)]] + back) * slots + np.arange(slots) - lag
        return found.reshape(len(rows) * slots, len(lags))

    return Wiring(
        first=first_row * slots,
        series=np.array([[series for series, _ in network] for network in inputs], dtype=np.int64),
        times=np.stack([times([lag for _, lag in network]) for network in inputs]),
        level_times=times([day * slots for day in level_days]),
        ar_order=settings.ar_order,
        harmonics=settings.harmonics,
    )
