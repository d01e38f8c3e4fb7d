"""Where another's forecast for one day does not join that for the day before.

Its maker has then seen readings or weather that we have not. The seam may lie an hour from our midnight,
as where a forecast is stamped at the hour's end or keeps standard time.
"""

import numpy as np

from dayahead.features.day_types import Named, Rows
from dayahead.features.earlier_days import blocks
from dayahead.view import Floats

HOURS = (-2, -1, 0, 1, 2, 3)  # from midnight
USUAL_DAYS = 14


def midnight_steps(forecast: Floats, rows: Rows) -> Named:
    """Each is (rows,): the step into an hour near the start of the day or its eve, less the usual one."""
    hourly = blocks(forecast, 24).ravel()
    steps = np.diff(hourly, prepend=hourly[0])
    found = {}
    for day, back in (("day", 0), ("eve", 1)):
        midnights = 24 * (rows[:, None] - back - np.arange(USUAL_DAYS + 1))
        for hour in HOURS:
            own = steps[np.maximum(midnights + hour, 0)]
            found[f"the {day}'s step at {hour:+d} h"] = own[:, 0] - own[:, 1:].mean(axis=1)
    return found
