"""Builds the inputs that `ridge`, `mlp` and `boost` share, with one row for each day to be forecast.

A row holds only what was known `lead` days before its day.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dayahead.features import exogenous, outside_errors
from dayahead.features.day_types import AT_STAKE, DayTypes, Named, Rows
from dayahead.features.earlier_days import EarlierDays, Singles, blocks, hours_earlier
from dayahead.features.earlier_price import Gaps, earlier_price_inputs
from dayahead.features.scaling import LOAD_UNIT, AsinhScale, Basis
from dayahead.view import Floats, View

# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
MEMORY_DAYS = 70  # no input looks further back from its newest day
LEVEL_SPREADS = 3  # the level is linear within this many weekly spreads of normal, and logarithmic beyond
SLOPE_HOURS = [15, 18, 20, 21, 22, 23]  # of the newest day, closer together towards its end
# This much of the weather's effect is taken out of a load before its days are compared, and put back after.
WEATHER_SHARE = 0.6
# The anchor's recipe. It only has to be near: the models learn what it leaves.
ANCHOR_SHARES = {"like day": 0.35, "newest day": 0.55, "week's median": 0.1}
ANCHOR_STEP = {"load": 0.55, "price": 0.15}  # of the usual step between the two weekdays
ANCHOR_DIP = 0.5  # of the dip expected on a day off
MAX_ANCHOR = 3.0  # a spike is not expected to repeat unless the data show that spikes do


@dataclass(frozen=True)
class Inputs:
    day: Named  # each (rows,) or (rows, width)
    slot: Named  # each (rows, slots)
    scale: AsinhScale
    anchor: Singles  # (rows, slots): a scaled rule-of-thumb forecast, which the models correct
    weather: Floats | None = None  # (rows, slots): the part of a load that is left out before scaling

    def __getitem__(self, rows: Rows) -> "Inputs":
        day, slot = ({name: values[rows] for name, values in own.items()} for own in (self.day, self.slot))
        weather = None if self.weather is None else self.weather[rows]
        return Inputs(day, slot, self.scale[rows], self.anchor[rows], weather)

    def correction(self, actual: Floats) -> Singles:
        """Return what the models learn for the first rows: the scaled actual values less the anchor."""
        rest = actual if self.weather is None else actual - self.weather[: len(actual)]
        return self.scale[: len(actual)].apply(rest) - self.anchor[: len(actual)]

    def restore(self, correction: NDArray) -> Floats:
        """Turn a correction for the last row into a forecast in the target's unit."""
        rest = self.scale[-1:].undo(correction + self.anchor[-1:])[0]
        return rest if self.weather is None else rest + self.weather[-1]


def inputs(view: View, basis: Basis, rows: Rows, lead: int) -> Inputs:
    """Return the inputs of `rows`, which count from the view's first day, as known `lead` days earlier."""
    whole = view = view.at_lead(lead)
    types = DayTypes.of(view, basis.days_off, max(int(rows.min()) - lead - 7, 0))
    days = EarlierDays.of(rows, lead, types)
    effect, weather = basis.effect.of(view, basis.columns) if basis.effect else None, None
    if effect is not None and view.target == "load":
        due_to_weather = WEATHER_SHARE * LOAD_UNIT * basis.level * effect.astype(np.float64)
        view, weather = replace(view, y=view.y - due_to_weather[: len(view.y)]), due_to_weather[rows]
    scale = AsinhScale.of(view, basis, view.y[days.week])

    def scaled(which: Rows) -> Singles:
        return scale.apply(view.y[np.maximum(which, 0)])

    day, slot = _history(scaled(days.recent), scaled(days.same_weekday), scaled(days.same_weekday - lead))
    day["level"] = np.arcsinh((scale.centre[:, 0] - basis.level) / (LEVEL_SPREADS * basis.spread))
    day["volatility"] = np.log(scale.unit[:, 0] / basis.spread)
    day |= types.inputs(rows, days.newest, days.same_weekday[:, 0])
    day["season"] *= basis.seasonal
    _add_like_day(day, slot, scaled(days.like))
    _add_dips(day, slot, _sunday_dip(scaled, days.sundays), types, rows)
    anchor = _anchor(slot, view.target)
    if basis.earlier_price:
        gaps = Gaps.of(view, basis.earlier_price.column, rows, lead)
        own, anchor = earlier_price_inputs(gaps, basis.earlier_price.correlation, scale.apply, anchor)
        slot |= own

    exogenous.add_columns_ahead(day, slot, view, basis, days)
    exogenous.add_past(day, slot, view, basis, days)
    slot |= exogenous.selected_inputs(view, basis, scale, rows, lead)
    if effect is not None and view.target == "load":
        exogenous.add_weather(day, slot, effect, days)
        slot |= exogenous.recent_response(view, basis, days, scaled)
    elif effect is not None and basis.effect:
        residual_load = effect / basis.effect.spread
        exogenous.add_in_detail(day, slot, exogenous.COMBINED, residual_load, days)
        slot |= exogenous.recent_curves(view, basis, types, days, scaled, anchor, residual_load)
    for name in (name for name in view.outside if name in basis.columns):
        expected = scale.undo(anchor) + (0 if weather is None else weather)
        slot |= outside_errors.outside_forecast(whole, name, days, expected, scale.unit)
        day |= outside_errors.outside_steps(whole, name, rows, scale.unit)
    return Inputs(day, slot, scale, anchor, weather)


def _anchor(slot: Named, target: str) -> Singles:
    shares = ANCHOR_SHARES | {"usual step": ANCHOR_STEP[target], "day off's dip": ANCHOR_DIP}
    blend = sum(share * slot[name] for name, share in shares.items())
    return np.clip(blend, -MAX_ANCHOR, MAX_ANCHOR).astype(np.float32)


def _add_like_day(day: Named, slot: Named, like: Singles) -> None:
    slot["like day"] = like
    slot["like day against the newest"] = like - slot["newest day"]
    day["like day's mean"] = like.mean(axis=1)


def _sunday_dip(scaled: Callable[[Rows], Singles], sundays: Rows) -> Singles:
    """Return a recent Sunday's dip below midweek, which stands for the shape of a holiday."""
    thursdays, wednesdays = scaled(sundays - 3), scaled(sundays - 4)
    return _middle(scaled(sundays) - (thursdays + wednesdays) / 2)


def _add_dips(day: Named, slot: Named, dip: Singles, types: DayTypes, rows: Rows) -> None:
    expected_off = (types.expected * AT_STAKE[types.calendar.weekday])[rows]
    partly_off = day["bridge"] + day["Christmas week"] * (1 - day["day off"]) / 2
    slot["Sunday's dip"] = dip
    slot["day off's dip"] = expected_off[:, None] * dip
    slot["newest day's dip"] = day["newest day off"][:, None] * dip
    slot["bridge's dip"] = partly_off[:, None] * dip


def _history(recent: Singles, same_weekday: Singles, their_newest: Singles) -> tuple[Named, Named]:
    """Return the inputs from the target's own past. Each argument is (rows, days, slots), newest first."""
    newest, week = recent[:, 0], np.sort(recent[:, :7], axis=1)
    slot = {
        "newest day": newest,
        "2nd newest day": recent[:, 1],
        "3rd newest day": recent[:, 2],
        "week's mean": week.mean(axis=1),
        "week's median": week[:, 3],
        "week's low": week[:, 0],
        "week's high": week[:, 6],
        "same weekday": same_weekday[:, 0],
        "same weekday's mean": same_weekday.mean(axis=1),
        "step a week ago": same_weekday[:, 0] - their_newest[:, 0],
        "usual step": _middle(same_weekday - their_newest),
        "newest day, hour before": hours_earlier(newest, 1),
        "newest day, hour after": hours_earlier(newest, -1),
        "newest change": newest - recent[:, 1],
        "newest against the week": newest - week.mean(axis=1),
    }
    unusual = newest - recent[:, 1:].mean(axis=1)
    day = {
        "newest profile": blocks(newest, 24),
        "last value": newest[:, -1],
        "last hours' slopes": np.diff(blocks(unusual, 24)[:, SLOPE_HOURS], axis=1),
        "last value's change": np.column_stack([unusual[:, -1], newest[:, -1:] - recent[:, [1, 7], -1]]),
        "newest range": np.column_stack([newest.min(axis=1), newest.max(axis=1)]),
        "2nd newest profile": blocks(recent[:, 1], 6),
        "2nd newest last value": recent[:, 1, -1],
        "same weekday's profile": blocks(same_weekday[:, 0], 4),
        "daily means": recent[:, 2:].mean(axis=2),
        "four weeks' mean": (same_weekday + their_newest).mean(axis=(1, 2)) / 2,
    }
    return day, slot


def _middle(weeks: Singles) -> Singles:
    """Return the median over the weeks, which one holiday among them does not move."""
    return np.sort(weeks, axis=1)[:, 1:-1].mean(axis=1)
