"""Selects inputs among the lags that a forecast can see at its lead, of every series in the view."""

import numpy as np
import pandas as pd

from dayahead.features.column_ranking import real_days
from dayahead.features.forward_selection import forward_selection
from dayahead.settings import SelectionSettings
from dayahead.view import Floats, View

# Set by judgement. The hours count from the nearest lag that is known.
HOURS_OF_FURTHER = (0, 1, 2, 3, 6, 12, 18, 24)
HOURS_OF_OTHER_TARGET = (*range(25), 48)
MAX_SAMPLES = 2400
MIN_REAL_DAYS = 7
COLUMNS = {"series": "str", "lag": "int64", "correlation": "float64", "gain": "float64", "rank": "int64"}


def nearest_lag(view: View, name: str) -> int:
    """Return the shortest lag, in slots, at which a series is known for all of the first delivery day."""
    known_days = len({view.target: view.y, **view.past, **view.ahead}[name])
    return max(len(view.y) + view.gap + 1 - known_days, 0) * view.slots


def select_inputs(view: View, settings: SelectionSettings) -> pd.DataFrame:
    """Return a row for each candidate, with its correlation and, if it is selected, its rank and gain."""
    series = {view.target: view.y, **view.past, **view.ahead}
    candidates = [(name, lag) for name in series for lag in _lags(view, name, settings)]
    # Every candidate is judged on the same intervals, and these keep at least half of the history.
    candidates = [(name, lag) for name, lag in candidates if lag <= view.y.size // 2]
    if not candidates:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    first = max(max(lag for _, lag in candidates), view.y.size - settings.days * view.slots)
    times = first + np.flatnonzero(view.observed.ravel()[first:])
    times = np.sort(np.random.default_rng(0).permutation(times)[:MAX_SAMPLES])
    unusual = {name: _unusual(view, name, values, settings.days) for name, values in series.items()}
    target = unusual[view.target][times]
    lagged = np.stack([unusual[name][times - lag] for name, lag in candidates])

    table = pd.DataFrame(candidates, columns=["series", "lag"])
    sizes = np.linalg.norm(lagged, axis=1) * np.linalg.norm(target)
    table = table.assign(correlation=lagged @ target / (sizes + 1e-12), gain=np.nan, rank=0)
    groups, quotas = (table["series"] != view.target).to_numpy(int), [settings.count, settings.cross_count]
    picks = forward_selection(target, lagged, groups, quotas, settings.method, settings.estimator == "knn")
    for rank, (row, gain) in enumerate(picks, 1):
        table.loc[row, ["gain", "rank"]] = gain, rank
    return table.astype(COLUMNS)


def _lags(view: View, name: str, settings: SelectionSettings) -> list[int]:
    nearest, hour = nearest_lag(view, name), view.slots // 24
    if name == view.target:
        return list(range(nearest, max(settings.max_lag_days * view.slots, nearest) + 1, hour))
    hours = HOURS_OF_OTHER_TARGET if name in ("load", "price") else HOURS_OF_FURTHER
    return [nearest + hour * later for later in hours]


def _unusual(view: View, name: str, values: Floats, days: int) -> Floats:
    """Return the departures from each slot's median on that kind of day, flattened, with spikes compressed.

    Otherwise a lag would rank high merely because night follows day, and Sunday follows Saturday.
    """
    values = values[: len(view.y)]
    real = real_days(view, name)[: len(values)] if name in view.ahead else np.ones(len(values), bool)
    recent = real & (np.arange(len(values)) >= len(values) - days)
    departures = np.zeros(values.shape)
    if recent.sum() < MIN_REAL_DAYS:
        return departures.ravel()
    kinds = np.where(view.calendar.holiday, 6, view.calendar.weekday)[: len(values)].clip(4)
    for kind in np.unique(kinds[recent]):
        own = real & (kinds == kind)
        departures[own] = values[own] - np.median(values[own & recent], axis=0)
    return np.arcsinh(departures / (2 * np.abs(departures[recent]).mean() or 1)).ravel()
