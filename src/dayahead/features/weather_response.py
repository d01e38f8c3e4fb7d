"""Estimates how a load has responded to the columns known ahead over the last few weeks.

The response changes with the season, faster than coefficients learned over years can follow.
"""

import numpy as np
from numpy.typing import NDArray

from dayahead.features.day_types import Named

# Set by judgement.
DAYS = 35
SLOTS = 12  # evenly spaced, to fit on
PENALTY = 0.01


def recent_response(target: NDArray, columns: NDArray, rows: NDArray, window: NDArray) -> Named:
    """Return each row's inputs from two quadratic regressions on its own last few weeks.

    `window` is (rows, DAYS), newest day first, and `target` the scaled values of those days.
    `columns` is (days, slots, columns), standardised.
    """
    some = slice(0, None, columns.shape[1] // SLOTS)
    seen, y = columns[:, some][window], target[:, :, some]
    centre = seen.mean(axis=(1, 2), keepdims=True)
    seen, asked = (_with_squares(x - centre) for x in (seen, columns[np.column_stack([rows, window[:, :7]])]))
    found = {}
    # The curve runs through all hours; the slope compares each hour with the same hour on other days.
    for name, over in (("curve", (1, 2)), ("slope", (1,))):
        x = (seen - seen.mean(axis=over, keepdims=True)).reshape(len(rows), -1, seen.shape[3])
        gram = x.mT @ x + np.eye(x.shape[2], dtype=x.dtype) * (PENALTY * x.shape[1])
        effect = (asked @ np.linalg.solve(gram, x.mT @ y.reshape(len(rows), -1, 1))[:, None])[..., 0]
        found[f"recent {name}, from the newest day"] = effect[:, 0] - effect[:, 1]
        found[f"recent {name}, from the week"] = effect[:, 0] - effect[:, 1:].mean(axis=1)
        week = effect[:, 1:].mean(axis=(1, 2))
        found[f"recent {name}, from the week's mean"] = effect[:, 0] - week[:, None]
    return found


def _with_squares(values: NDArray) -> NDArray:
    return np.concatenate([values, values * values / 2], axis=-1)
