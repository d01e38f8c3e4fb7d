"""Reduces each day of an input to the few numbers that it is judged by, such as its step at midnight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

Bools = NDArray[np.bool_]
OWN_FORECAST_DAYS = 8  # so that they hold the same weekday, and a day off
RETURNS = 0.75  # a jump is a passing one if another undoes this much of it


@dataclass(frozen=True)
class InputDays:
    """One input as a row for each day. Each array is NaN where there is nothing to judge."""

    first: int  # the first row's day, counted from 1970
    values: Floats  # (days, 24), from real readings alone
    ages: Floats  # hours from the issue to the cut-off
    near_clock_change: Bools
    holiday: Bools
    is_ahead: bool = True  # known for the delivery day
    is_price: bool = False
    is_temperature: bool = False
    dew_point: Floats | None = None  # for a temperature, like `values`
    actuals: Floats | None = None  # for an outside forecast: the target, like `values`
    actuals_delay: int = 1  # days from a row back to the newest actuals that its verdict may use


def measures_of(days: InputDays) -> dict[str, Floats]:
    """Return each measure for every day. A day's uses nothing later, and is NaN if it cannot be taken."""
    values, hours = bridged(days.values), (~np.isnan(days.values)).sum(axis=1)
    changes = np.diff(values, axis=1)
    activity = _mean(np.abs(changes))
    # A step is a change less the mean of the changes on either side, so that a steady ramp is none.
    around = np.hstack([changes[:, 1:2], (changes[:, :-2] + changes[:, 2:]) / 2, changes[:, -2:-1]])
    jumps = np.nan_to_num(changes - around)
    up, down = jumps.max(axis=1), -jumps.min(axis=1)
    jump = np.maximum(up, down)
    nothing = np.full(len(values), np.nan)
    dew_point = nothing[:, None] if days.dew_point is None else days.dew_point
    return {
        "age": days.ages,
        "hours": np.where(hours > 0, hours, np.nan),
        "low": np.fmin.reduce(values, axis=1),
        "median": _median(values),
        "high": np.fmax.reduce(values, axis=1),
        "mean": _mean(values),
        "size": _mean(np.abs(values)),
        "movement": _mean(np.sign(np.abs(changes))),  # the share of hours that differ from the one before
        "activity": activity,
        "activity before": _earlier(activity),
        "repeats": 1 - np.sign(_mean(np.abs(values - _earlier(values)))),
        "step": values[:, 0] - _earlier(values[:, -1]) - (changes[:, 0] + _earlier(changes[:, -1])) / 2,
        "jump": np.where(hours > 0, jump, np.nan),
        "lasting jump": np.where(np.minimum(up, down) > RETURNS * jump, 0, np.sign(up - down) * jump),
        "below dew point": np.fmax.reduce(dew_point - values, axis=1),
        "change": nothing,  # of the mean; it depends on earlier verdicts, so the checks fill it in
        **dict.fromkeys(("distance", "error", "bias", "bias before", "aligned"), nothing),
        **({} if days.actuals is None else _against_actuals(values, days.actuals, days.actuals_delay)),
    }


def _against_actuals(values: Floats, actuals: Floats, delay: int) -> dict[str, Floats]:
    # Our own forecast, before any model has run, is the nearest of the last visible days.
    apart = [_mean(np.abs(values - _earlier(actuals, delay + back))) for back in range(OWN_FORECAST_DAYS)]
    changes, true = np.diff(values, axis=1), np.diff(actuals, axis=1)[:, 1:-1]
    early, on_time, late = (_mean(np.abs(changes[:, at : at + 21] - true)) for at in range(3))
    bias = _median(values - actuals)
    return {
        "distance": np.fmin.reduce(apart),
        # The rest are those of the newest day whose actuals are visible.
        "error": _earlier(_mean(np.abs(values - actuals)), delay),
        "bias": _earlier(bias, delay),
        "bias before": _earlier(bias, delay + 1),
        "aligned": _earlier(np.minimum(early, late) - on_time, delay),  # positive if no shift fits better
    }


def bridged(values: Floats) -> Floats:
    """Join the readings within each day by straight lines. The day's ends stay blank."""
    present = ~np.isnan(values)
    begun, unfinished = (np.logical_or.accumulate(present[:, ::way], axis=1)[:, ::way] for way in (1, -1))
    if not (inner := ~present & begun & unfinished).any():
        return values
    joined = values.copy()
    joined[inner] = np.interp(np.flatnonzero(inner), np.flatnonzero(present), values[present])
    return joined


def padded(values: Floats, days: int) -> Floats:
    """Put that many blank days in front."""
    return np.concatenate([np.full((days, *values.shape[1:]), np.nan), values])


def _earlier(values: Floats, days: int = 1) -> Floats:
    return padded(values, days)[: len(values)]


def _mean(values: Floats) -> Floats:
    present = ~np.isnan(values)
    return np.where(present, values, 0).sum(axis=1) / present.sum(axis=1)


def _median(values: Floats) -> Floats:
    return np.sort(values)[np.arange(len(values)), (~np.isnan(values)).sum(axis=1) // 2]
