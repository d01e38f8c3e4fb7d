"""Says why a forecast differs from a usual day, by forecasting again with each input at its usual values."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dayahead.core.names import OPERATOR
from dayahead.features.day_types import is_year_end
from dayahead.models.base import Detail
from dayahead.view import Floats, View

TITLE = "Why the day differs from a usual one"
USUAL, RECENT_LEVEL = "usual day", "recent level"
USUAL_WEEKS, SEARCHED_WEEKS = 4, 8  # set by judgement: a month, with room to pass over holidays
MOST_NAMED_COLUMNS = 2  # each costs a further forecast
WEATHER_WORDS = re.compile(r"(?i)temp|dew|radiation|wind_(speed|power)|cloud|humid")


def attribution(forecast: Callable[[View], Floats], view: View) -> list[Detail]:
    """Return the usual day's mean, and signed parts that add up from it to the first day's forecast.

    The usual day is the mean of the last four such weekdays that were no holidays. Inputs are put back to
    their values on those days one after another, so an effect that two share goes to the first.
    """
    row = len(view.y) + view.gap
    earlier = [at for at in range(row - 7, row - 7 * SEARCHED_WEEKS - 1, -7) if 0 <= at < len(view.y)]
    usual_rows = [at for at in earlier if not view.calendar.holiday[at]][:USUAL_WEEKS]
    if not usual_rows:
        return []
    levels = {"": float(forecast(view)[0].mean())}
    for label, names in _groups(view).items():
        usual = {
            name: _with_row(view.ahead[name], row, view.ahead[name][usual_rows].mean(0)) for name in names
        }
        view = replace(view, ahead={**view.ahead, **usual})
        levels[label] = float(forecast(view)[0].mean())
    calendar = view.calendar
    if calendar.holiday[row] or is_year_end(calendar.day_of_year)[row]:
        days = np.where(np.arange(len(calendar)) == row, usual_rows[-1], np.arange(len(calendar)))
        view = replace(
            view, calendar=replace(calendar, dates=calendar.dates[days], holiday=calendar.holiday[days])
        )
        levels["day off"] = float(forecast(view)[0].mean())
    levels[RECENT_LEVEL] = float(view.y[usual_rows].mean())
    parts = dict(zip(list(levels)[1:], (-np.diff(list(levels.values()))).tolist(), strict=True))
    table = {"Part": [USUAL, *parts], f"Mean {view.target}": [levels[RECENT_LEVEL], *parts.values()]}
    return [Detail(TITLE, "table", table, "The parts add up to this model's mean for the first day.")]


def _groups(view: View) -> dict[str, list[str]]:
    """Return the columns known ahead under the words that a reader knows them by."""
    outside = [name for name in view.ahead if name in view.outside]
    weather = [name for name in view.ahead if name not in outside and WEATHER_WORDS.search(name)]
    rest = [name for name in view.ahead if name not in (*outside, *weather)]
    groups = {f"the {name}" if name == OPERATOR else name: [name] for name in outside} | {"weather": weather}
    groups |= {name: [name] for name in rest} if len(rest) <= MOST_NAMED_COLUMNS else {"other inputs": rest}
    return {label: names for label, names in groups.items() if names}


def _with_row(matrix: Floats, row: int, values: Floats) -> Floats:
    changed = matrix.copy()
    changed[row] = values
    return changed
