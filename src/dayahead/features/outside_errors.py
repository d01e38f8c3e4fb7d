"""Builds the inputs that predict the error of an outside forecast, each as known `lead` days before."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.features.column_ranking import real_days
from dayahead.features.day_types import Named, Rows, is_year_end
from dayahead.features.earlier_days import EarlierDays, blocks
from dayahead.view import Floats, View

# Limits are set by judgement; the rest was chosen on the operators' years in benchmarks/tuning.py.
RECENT_DAYS = 28  # over which the usual error is taken
SEASON_DAYS = 84
DOUBT_DAYS = 1  # the usual error is shrunk as if this many more days had had none
WILD = 4.5  # typical errors, beyond which a day's error is a glitch that will not recur
LIKENESS = 3  # how sharply like days are preferred, against the median distance
SLOPE_CAUTION = 72  # squared typical errors by which forecasts must have varied for a slope to count half
SEASONAL = ("change from the week", "change from the eve", "mean change from the newest day", "ramp")
JUMP_GAIN = 2  # an hour's step is small beside an error, and would be shrunk too far
DIP_GAIN = 1 / 3  # a holiday's dip is large, and would hardly be shrunk
LEAST_UNIT = 0.001  # of the level, for a forecast that has been all but perfect
STEP_HOURS = (-2, -1, 0, 1, 2, 3)  # from midnight; the maker's day may begin an hour from ours
USUAL_STEP_DAYS = 14
ANALOGUES = 25
RANK_OFFSET = 5  # the nth most like day counts 1 / (n + this)
ANALOGUE_PRIOR = 0.3  # the weight of an analogue that had no error
MAX_ERROR = 5  # in typical errors of its time
# In a load's wide unit another's errors and hourly steps are tiny, and would be shrunk too far.
ERROR_GAIN, STEP_GAIN = {"load": 4, "price": 1}, {"load": 12, "price": 1}


@dataclass(frozen=True)
class ErrorInputs:
    terms: dict[str, Floats]  # each (rows, slots), in units
    unit: Floats  # (rows, 1): the typical error lately, once the usual one is taken out


def errors_of(view: View, name: str) -> Floats:
    """Return the actual values less an outside forecast, with NaN where either was filled in."""
    days = len(view.y)
    real = view.observed & view.known[name][:days] if name in view.known else view.observed
    return np.where(real, view.y - view.ahead[name][:days], np.nan)


def error_inputs(view: View, name: str, rows: Rows, lead: int) -> ErrorInputs:
    """Return the terms on which `corrected` regresses an outside forecast's error."""
    forecast, errors = view.ahead[name], errors_of(view, name)
    earlier = (rows - lead)[:, None] - np.arange(SEASON_DAYS)
    season = np.where(earlier[:, :, None] >= 0, errors[np.maximum(earlier, 0)], np.nan)
    recent, days = season[:, :RECENT_DAYS], np.maximum(earlier[:, :RECENT_DAYS], 0)
    seen = ~np.isnan(recent)

    usual = _median(recent) * (seen.sum(axis=1) / (seen.sum(axis=1) + DOUBT_DAYS))
    unusual = np.nan_to_num(recent - usual[:, None])
    unit = np.abs(unusual).sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1)
    unit = np.maximum(unit, LEAST_UNIT * np.abs(forecast[rows]).mean(axis=1) + 1e-9)[:, None]
    unusual = np.clip(unusual, -WILD * unit[:, None], WILD * unit[:, None])

    terms = {"usual error": usual, "usual error's mean": usual.mean(axis=1, keepdims=True)}
    terms["season's error"] = _weighted(np.nan_to_num(season), ~np.isnan(season)) - usual
    terms |= _lately(unusual, seen, lead)
    terms |= _like_days(unusual, seen, forecast[rows], forecast[days], unit)
    terms |= _movements(forecast, rows, days) | _midnight_jumps(view.y, forecast, rows, days)
    terms |= _holiday_dip(forecast, rows, view.calendar.holiday)
    in_units = {term: values / unit for term, values in terms.items()}
    whole, unusual_then = analogue_errors(forecast, errors, rows, lead)
    in_units |= {"analogues' error": whole - usual / unit, "analogues' unusual error": unusual_then}
    in_units |= _kinds_of_day(view, rows, days[:, 0]) | _other_columns(view, name, rows, days)
    in_units |= _by_season(in_units, view.calendar.day_of_year[rows])
    shape = (len(rows), view.slots)
    return ErrorInputs({term: np.broadcast_to(values, shape) for term, values in in_units.items()}, unit)


def _lately(unusual: Floats, seen: NDArray[np.bool_], lead: int) -> dict[str, Floats]:
    newest, hour = unusual[:, 0], unusual.shape[2] // 24
    week, same_weekday = _weighted(unusual[:, :7], seen[:, :7]), slice(-lead % 7, None, 7)
    return {
        "newest error": newest,
        "newest error's mean": newest.mean(axis=1, keepdims=True),
        "last hour's error": newest[:, -hour:].mean(axis=1, keepdims=True),
        "first hours' error": newest[:, : 2 * hour].mean(axis=1, keepdims=True),
        "2nd newest error": unusual[:, 1],
        "week's error": week,
        "week's mean error": week.mean(axis=1, keepdims=True),
        "same weekday's error": _weighted(unusual[:, same_weekday], seen[:, same_weekday]),
    }


def _like_days(
    unusual: Floats, seen: NDArray[np.bool_], now: Floats, then: Floats, unit: Floats
) -> dict[str, Floats]:
    """Return the errors of recent days with forecasts like this one, and their slope on the forecast."""
    apart = then - now[:, None]
    terms = {}
    for term, difference in (("level", apart), ("shape", apart - apart.mean(axis=2, keepdims=True))):
        distance = np.abs(difference).mean(axis=2, keepdims=True)
        likeness = np.exp(-LIKENESS * (distance / (np.median(distance, axis=1, keepdims=True) + 1e-9)) ** 2)
        terms[f"error on days of like {term}"] = _weighted(unusual, likeness * seen)
    normal = _weighted(then, seen, doubt=1e-9)
    spread = (then - normal[:, None]) * seen
    slope = (spread * unusual).sum(axis=1) / ((spread**2).sum(axis=1) + SLOPE_CAUTION * unit**2)
    return terms | {"error's recent slope": slope * (now - normal)}


def _movements(forecast: Floats, rows: Rows, days: Rows) -> dict[str, Floats]:
    """Return the forecast's own changes, which its maker may overdo or lag."""
    now, normal = forecast[rows], forecast[days[:, :7]].mean(axis=1)
    eve, hour = forecast[np.maximum(rows - 1, 0)], now.shape[1] // 24
    unusual = now - normal
    padded = np.pad(unusual, ((0, 0), (hour, hour)), "edge")
    before, after = padded[:, : -2 * hour], padded[:, 2 * hour :]
    changes = {"the newest day": now - forecast[days[:, 0]], "the eve": now - eve, "the week": unusual}
    return {
        **{f"change from {when}": change for when, change in changes.items()},
        **{f"mean change from {when}": own.mean(axis=1, keepdims=True) for when, own in changes.items()},
        "ramp": after - before,
        "bend": after + before - 2 * unusual,
    }


def _midnight_jumps(actual: Floats, forecast: Floats, rows: Rows, days: Rows) -> dict[str, Floats]:
    """Return the jumps between days of the forecast, which show what its maker learned in between."""
    eve, newest, before = forecast[np.maximum(rows - 1, 0)], actual[days[:, 0]], actual[days[:, 1]]
    usual_step = (actual[days[:, :7], :1] - actual[days[:, 1:8], -1:]).mean(axis=1)
    steps = {name: JUMP_GAIN * step[:, None] for name, step in midnight_steps(forecast, rows).items()}
    return steps | {
        "step into the day": forecast[rows, :1] - eve[:, -1:] - usual_step,
        "step into the eve": eve[:, :1] - newest[:, -1:] - usual_step,
        "eve's end against the last reading": eve[:, -1:] - newest[:, -1:],
        "last reading's change": newest[:, -1:] - before[:, -1:],
    }


def _holiday_dip(forecast: Floats, rows: Rows, holiday: NDArray[np.bool_]) -> dict[str, Floats]:
    """Return the dip forecast for a holiday, which may be too deep or too shallow."""
    ordinary = forecast[np.maximum(rows[:, None] - [7, 14], 0)].mean(axis=1)
    return {"holiday's dip": DIP_GAIN * holiday[rows, None] * (forecast[rows] - ordinary)}


def _by_season(terms: dict[str, Floats], day_of_year: Rows) -> dict[str, Floats]:
    """Return products with the season, since a rise means cold in winter and heat in summer."""
    angle = 2 * np.pi * day_of_year[:, None] / 365.25
    waves = {"winter": np.cos(angle), "spring": np.sin(angle), "either extreme": np.cos(2 * angle)}
    return {f"{term} in {season}": terms[term] * wave for term in SEASONAL for season, wave in waves.items()}


def _kinds_of_day(view: View, rows: Rows, newest: Rows) -> dict[str, Floats]:
    weekday, holiday = view.calendar.weekday[rows], view.calendar.holiday
    kinds = {
        "Monday": weekday == 0,
        "Tuesday": weekday == 1,
        "Friday": weekday == 4,
        "Saturday": weekday == 5,
        "day off": (weekday == 6) | holiday[rows],
        "holiday": holiday[rows],
        "Christmas week": is_year_end(view.calendar.day_of_year[rows]),
        "after a holiday": holiday[np.maximum(rows - 1, 0)],
        "newest day a holiday": holiday[newest],
        "constant": np.ones(len(rows)),
    }
    return {kind: values[:, None].astype(float) for kind, values in kinds.items()}


def _other_columns(view: View, name: str, rows: Rows, days: Rows) -> dict[str, Floats]:
    """Return each other column's departure from its last weeks, in standard deviations."""
    terms = {}
    for column in sorted(view.ahead.keys() - {name}):
        values = view.ahead[column]
        normal = values[days].mean(axis=1)
        deviation = (values[days] - normal[:, None]).std(axis=(1, 2))[:, None]
        against = (values[rows] - normal) / np.where(deviation > 1e-9, deviation, np.inf)
        terms[f"{column} against normal"] = np.clip(against, -WILD, WILD)
    return terms


def _weighted(values: Floats, weights: NDArray, doubt: float = 0.5) -> Floats:
    """Return a weighted mean over days, shrunk toward zero where there are few."""
    return (values * weights).sum(axis=1) / (weights.sum(axis=1) + doubt)


def _median(values: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # for a slot with no error yet
        return np.nan_to_num(np.nanmedian(values, axis=1))


def midnight_steps(forecast: Floats, rows: Rows) -> Named:
    """Return each row's unusual step into the hours around midnight, for its day and the day before."""
    hourly = blocks(forecast, 24).ravel()
    steps = np.diff(hourly, prepend=hourly[0])
    found = {}
    for day, back in (("day", 0), ("eve", 1)):
        midnights = 24 * (rows[:, None] - back - np.arange(USUAL_STEP_DAYS + 1))
        for hour in STEP_HOURS:
            own = steps[np.maximum(midnights + hour, 0)]
            found[f"the {day}'s step at {hour:+d} h"] = own[:, 0] - own[:, 1:].mean(axis=1)
    return found


def analogue_errors(forecast: Floats, errors: Floats, rows: Rows, lead: int) -> tuple[Floats, Floats]:
    """Return the errors on the most similar past days: whole, and less the bias usual at the time.

    Both are (rows, slots), in typical errors. A row draws on the days up to `lead` before it.
    """
    table = pd.DataFrame(errors)
    unusual = table - table.rolling(RECENT_DAYS, min_periods=1).mean().shift(lead).fillna(0)
    typical = unusual.abs().mean(axis=1).rolling(RECENT_DAYS, min_periods=1).mean().to_numpy()[:, None] + 1e-9

    profiles = _profiles(forecast, lead)
    earlier = profiles[: len(errors)]
    distance = (earlier**2).sum(axis=1) - 2 * profiles[
        rows
    ] @ earlier.T  # squared, less each row's own constant
    hidden = (np.arange(len(errors)) > rows[:, None] - lead) | np.isnan(errors).all(axis=1)
    nearest = np.argsort(np.where(hidden, np.inf, distance), axis=1, kind="stable")[:, :ANALOGUES]
    weights = ~np.take_along_axis(hidden, nearest, axis=1) / (np.arange(nearest.shape[1]) + RANK_OFFSET)
    weights /= weights.sum(axis=1, keepdims=True) + ANALOGUE_PRIOR

    def mean_of(values: Floats) -> Floats:
        scaled = np.nan_to_num(np.clip(values / typical, -MAX_ERROR, MAX_ERROR))
        return np.einsum("ra,ras->rs", weights, scaled[nearest])

    return mean_of(errors), mean_of(unusual.to_numpy())


def _profiles(forecast: Floats, lead: int) -> Floats:
    """Return each day's forecast, and its changes from the newest week and from the day before."""
    days = np.arange(len(forecast))
    week = forecast[np.maximum(days[:, None] - lead - np.arange(7), 0)].mean(axis=1)
    return np.hstack([forecast, forecast - week, forecast - forecast[np.maximum(days - 1, 0)]])


def outside_forecast(view: View, name: str, days: EarlierDays, expected: Floats, unit: Floats) -> Named:
    """Return an outside forecast's distance from `expected` and its recent errors; 0 before it began."""
    values, real, window = view.ahead[name], real_days(view, name), days.window(RECENT_DAYS)
    seen = (real[: len(view.y), None] & view.observed)[window]
    errors = np.arcsinh((view.y[window] - values[window]) / unit[:, None]) * seen
    terms = {
        "newest error": errors[:, 0],
        "last error": errors[:, 0, -1:].repeat(view.slots, axis=1),
        "week's error": errors[:, :7].sum(axis=1) / (seen[:, :7].sum(axis=1) + 0.5),
        "usual error": errors.sum(axis=1) / (seen.sum(axis=1) + 0.5),
    }
    forecast = np.arcsinh((values[days.rows] - expected) / unit) + terms["usual error"]
    terms = {"forecast": forecast} | {kind: ERROR_GAIN[view.target] * term for kind, term in terms.items()}
    return {f"{name}: {kind}": term * real[days.rows, None] for kind, term in terms.items()}


def outside_steps(view: View, name: str, rows: Rows, unit: Floats) -> Named:
    steps = np.column_stack(list(midnight_steps(view.ahead[name], rows).values()))
    scaled = np.arcsinh(STEP_GAIN[view.target] * steps / unit)
    return {f"{name}: steps at midnight": scaled * real_days(view, name)[rows, None]}
