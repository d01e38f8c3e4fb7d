"""Builds the inputs that come from other series than the target, such as weather or the other target."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dayahead.features import supply_curve, weather_response
from dayahead.features.day_types import AT_STAKE, DayTypes, Named, Rows
from dayahead.features.earlier_days import EarlierDays, Singles, blocks, hours_earlier
from dayahead.features.scaling import AsinhScale, Basis, centre_and_spread
from dayahead.view import View

COMBINED = "all columns"  # the name of their joint effect
# Set by judgement.
# A past column's unit: this many of its week's spreads, plus this much of its long-run deviation.
PAST_SPREADS, PAST_FLOOR = 2, 0.1
Scaled = Callable[[Rows], Singles]  # the target on those days, on each row's scale


def add_columns_ahead(day: Named, slot: Named, view: View, basis: Basis, days: EarlierDays) -> None:
    """Add the inputs of each column known ahead. Lesser ones get few, as the joint effect holds them too."""
    for name, column in basis.columns.items():
        values = column.standard(view.ahead[name])
        if name not in basis.ahead:
            slot[f"{name}: against the week"] = values[days.rows] - values[days.week].mean(axis=1)
        elif name in basis.detailed:
            add_in_detail(day, slot, name, values, days)
        else:
            _add_in_brief(slot, name, values, days)


def _add_in_brief(slot: Named, name: str, values: Singles, days: EarlierDays) -> None:
    now = slot[f"{name}: now"] = values[days.rows]
    slot[f"{name}: against the newest day"] = now - values[days.newest]
    slot[f"{name}: against the week"] = now - values[days.week].mean(axis=1)
    slot[f"{name}: against the day's mean"] = now - now.mean(axis=1, keepdims=True)


def add_in_detail(day: Named, slot: Named, name: str, values: Singles, days: EarlierDays) -> None:
    _add_in_brief(slot, name, values, days)
    now, newest = values[days.rows], values[days.newest]
    running, slots, hour = np.hstack([values[days.rows - 1], now]), now.shape[1], now.shape[1] // 24
    earlier = {
        "the like day": values[days.like],
        "the same weekday": values[days.same_weekday[:, 0]],
        "the week's mean": values.mean(axis=1)[days.week].mean(axis=1, keepdims=True),
        "an hour before": running[:, slots - hour : -hour],
        "3 hours before": running[:, slots - 3 * hour : -3 * hour],
        "an hour after": hours_earlier(now, -1),
        "the last value": newest[:, -1:],
    }
    slot |= {f"{name}: against {when}": now - then for when, then in earlier.items()}
    day[f"{name}: profile"] = blocks(now, 6)
    day[f"{name}: change of profile"] = blocks(now - newest, 6)
    day[f"{name}: 2nd newest mean"] = (values[days.recent[:, 1]] - newest).mean(axis=1)


def add_weather(day: Named, slot: Named, effect: Singles, days: EarlierDays) -> None:
    """Add the weather's effect on a load, less its effect on each earlier day that the forecast uses."""
    now, newest, week = effect[days.rows], effect[days.newest], effect[days.week].mean(axis=1)
    earlier = {
        "the newest day": newest,
        "the 2nd newest day": effect[days.recent[:, 1]],
        "the week": week,
        "the like day": effect[days.like],
        "the same weekday": effect[days.same_weekday[:, 0]],
        "the same weekday's mean": effect[days.same_weekday].mean(axis=1),
        "the newest value": newest[:, -1:],
    }
    slot |= {f"{COMBINED}: against {when}": now - then for when, then in earlier.items()}
    day[f"{COMBINED}: change of profile"] = blocks(now - newest, 4)
    day[f"{COMBINED}: newest against the week"] = blocks(newest - week, 4)


def recent_response(view: View, basis: Basis, days: EarlierDays, scaled: Scaled) -> Named:
    window = days.window(weather_response.DAYS)
    columns = np.stack([basis.columns[name].standard(view.ahead[name]) for name in basis.ahead], axis=2)
    return weather_response.recent_response(scaled(window), columns, days.rows, window)


def recent_curves(
    view: View,
    basis: Basis,
    types: DayTypes,
    days: EarlierDays,
    scaled: Scaled,
    anchor: Singles,
    load: Singles,
) -> Named:
    """Return the inputs from the recent supply curves. `load` is the residual load."""
    window, hours = days.window(supply_curve.DAYS), supply_curve.HOURS
    drivers = np.stack([load, *(basis.columns[name].standard(view.ahead[name]) for name in basis.ahead)])
    off = np.maximum(1 - AT_STAKE[types.calendar.weekday], types.calendar.holiday).astype(np.float32)
    prices, anchor, drivers = (blocks(values, hours) for values in (scaled(window), anchor, drivers))
    found = supply_curve.supply_curve(prices, anchor, drivers, off, np.column_stack([days.rows, window]))
    return {name: values.repeat(view.slots // hours, axis=1) for name, values in found.items()}


def add_past(day: Named, slot: Named, view: View, basis: Basis, days: EarlierDays) -> None:
    """Add the inputs of columns that are not known ahead, each from its own newest published day."""
    for name, (_, deviation) in basis.past.items():
        further = len(view.past[name]) - len(view.y)
        recent = view.past[name][np.maximum(days.recent + further, 0)]
        centre, spread = centre_and_spread(recent.reshape(len(recent), -1))
        scaled = AsinhScale(centre, PAST_SPREADS * spread + PAST_FLOOR * deviation).apply(recent)
        slot[f"{name}: newest change"] = scaled[:, 0] - scaled[:, np.clip(further, 1, 7)]
        if name in basis.detailed:
            slot[f"{name}: newest day"] = scaled[:, 0]
            day[f"{name}: newest profile"] = blocks(scaled[:, 0], 4)
            day[f"{name}: last value"] = scaled[:, 0, -1]
            day[f"{name}: daily means"] = scaled[:, [1, 2, 7]].mean(axis=2)


def selected_inputs(view: View, basis: Basis, scale: AsinhScale, rows: Rows, lead: int) -> Named:
    """Return the lags that selection chose. A lag not yet known at this lead grows by whole days."""
    found, slots = {}, view.slots
    series = {view.target: view.y, **view.past, **view.ahead}
    deviations = {name: own.deviation for name, own in basis.columns.items()}
    deviations |= {name: deviation for name, (_, deviation) in basis.past.items()}

    def lagged(name: str, lag: int) -> NDArray:
        return series[name].ravel()[np.maximum(rows[:, None] * slots + np.arange(slots) - lag, 0)]

    for number, (name, lag) in enumerate(view.selected, 1):
        if name != view.target and name not in deviations:
            continue
        unknown_days = 0 if name in view.ahead else len(view.y) + lead - len(series[name])
        label = f"selected {number}: {name}, {lag * 24 / slots:g} h before"  # the same for every lead
        lag += max(unknown_days - lag // slots, 0) * slots
        if name == view.target:
            values = scale.apply(lagged(name, lag))
        else:
            values = np.arcsinh((lagged(name, lag) - lagged(name, lag + lead * slots)) / deviations[name])
        found[label] = values
    return found
