"""The variance-stabilising transform: centre on the median, divide by the MAD, take asinh."""

from dataclasses import dataclass

import numpy as np

from dayahead.view import Floats

NORMAL_MAD = 0.6744897501960817  # the median absolute deviation of a standard normal variable


@dataclass(frozen=True)
class AsinhScale:
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, values: Floats) -> "AsinhScale":
        """A scale for each column. One that is mostly a single value, like solar at dawn, has no MAD."""
        columns = np.array(values.T, order="C")
        centre = _sort_for_median(columns)
        columns -= centre[:, None]
        spread = _sort_for_median(np.abs(columns, out=columns)) / NORMAL_MAD
        negligible = 1e-9 * (np.abs(centre) + columns[:, -1])
        flat = spread <= negligible
        spread[flat] = np.sqrt((columns[flat] ** 2).mean(axis=1))
        return cls(centre, np.where(spread > negligible, spread, 1.0))

    def apply(self, values: Floats) -> Floats:
        scaled = values - self.centre
        scaled /= self.spread
        return np.arcsinh(scaled, out=scaled)

    def invert(self, scaled: Floats) -> Floats:
        return np.sinh(scaled) * self.spread + self.centre


def _sort_for_median(rows: Floats) -> Floats:
    """NumPy's vectorised sort is several times faster than its median."""
    rows.sort(axis=1)
    count = rows.shape[1]
    return (rows[:, (count - 1) // 2] + rows[:, count // 2]) / 2
