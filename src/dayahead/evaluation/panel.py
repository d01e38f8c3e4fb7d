"""Lays one target's results side by side, so that models can be compared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.clock import DAY_MINUTES, wall_minutes
from dayahead.core.names import QUANTILES
from dayahead.view import Floats


@dataclass(frozen=True)
class Panel:
    """The intervals that have an actual value, in order. A forecast that is lacking is NaN."""

    times: pd.DatetimeIndex
    wall: NDArray[np.int64]  # minutes since 1970 on the market's clock
    actual: Floats
    forecasts: dict[str, Floats]
    quantiles: dict[str, dict[str, Floats]]  # by model, for those that have them, then by column

    @classmethod
    def of(cls, results: pd.DataFrame, clock: str) -> "Panel":
        """Build the panel from a long result table of at least one row."""
        actuals, values = (results[name].to_numpy(np.float64) for name in ("actual", "forecast"))
        scored = np.flatnonzero(~np.isnan(actuals) & ~np.isnan(values))
        places, times = pd.DatetimeIndex(results["time"])[scored].factorize(sort=True)
        codes, models = results["model"].factorize()
        codes = codes[scored]
        bounds = {name: results[name].to_numpy(np.float64) for name in QUANTILES if name in results}

        def spread(column: Floats, rows: NDArray[np.intp]) -> Floats:
            wide = np.full(len(times), np.nan)
            wide[places[rows]] = column[scored[rows]]
            return wide

        forecasts, quantiles = {}, {}
        for code, model in enumerate(models):
            rows = np.flatnonzero(codes == code)
            if len(rows):
                forecasts[model] = spread(values, rows)
            if len(bounds) == len(QUANTILES) and not np.isnan(bounds["q50"][scored[rows]]).all():
                quantiles[model] = {name: spread(column, rows) for name, column in bounds.items()}
        actual = spread(actuals, np.arange(len(scored)))
        return cls(times, wall_minutes(times, clock), actual, forecasts, quantiles)

    @property
    def days(self) -> NDArray[np.int64]:
        """Return each interval's delivery day, counted from 1970."""
        return self.wall // DAY_MINUTES

    def mae_by(self, groups: NDArray[np.int64]) -> dict[str, Floats]:
        """Return each model's MAE for every group, from the lowest to the highest."""
        return {
            name: mean_by(groups, np.abs(values - self.actual)) for name, values in self.forecasts.items()
        }


def mean_by(groups: NDArray[np.int64], values: Floats) -> Floats:
    """Return the mean for every group from the lowest to the highest, NaN where it has no value."""
    groups, known = groups - groups.min(), ~np.isnan(values)
    counts = np.bincount(groups, known)
    return np.bincount(groups, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)
