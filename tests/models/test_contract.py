"""What every registered model must do."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest

from dayahead.core.clock import day_start, days_between
from dayahead.core.spec import ForecastSpec
from dayahead.errors import ModelError, NotEnoughHistory
from dayahead.forecasting.runner import Lags, Runner
from dayahead.models.registry import MODELS
from dayahead.settings import load_settings
from support.helpers import cleaned, made_up_frame, made_up_market

pytestmark = pytest.mark.parametrize("name", MODELS)
SPRING, AUTUMN, DAY = date(2023, 3, 26), date(2023, 10, 29), date(2023, 6, 7)


@cache
def model_of(name):
    return load_settings().model(name)


def frame_for(name, day, resolution="1h", zone="Europe/Madrid"):
    """Enough history for a fit on the 1st, and a week after the day."""
    before = max(model_of(name).min_days, 30) + day.day + 4
    return made_up_frame(day - timedelta(before), before + 8, resolution, zone)


def runner(name, frame, market=None, target="load", **asked):
    market = market or made_up_market()
    spec = ForecastSpec(market=market, target=target, known_ahead=("temperature",), **asked)
    return Runner(model_of(name), cleaned(frame, market), spec)


def forecast(runner, *days):
    slots = runner.history.slots
    selected = (("load", 2 * slots + 3), ("price", slots), ("temperature", 2))
    block = runner.run(days, Lags((1, slots, 2, 7 * slots, slots + 1), (1, slots), selected))
    assert block.left_out == {}
    return block.forecasts


def spoiled(frame, **starts):
    """Other values, and a gap, in each column from its start on."""
    frame = frame.copy()
    for column, start in starts.items():
        later = np.flatnonzero(frame["time"] >= start)
        frame.loc[later, column] = frame.loc[later, column] * 1.1 + 7
        frame.loc[later[2:4], column] = np.nan
    return frame


@pytest.mark.parametrize(
    ("cutoff", "target", "load_days_hidden"),
    [("gate", "load", 1), ("gate", "price", 1), ("midnight", "load", 0)],
)
def test_nothing_after_the_cutoff_matters(name, cutoff, target, load_days_hidden):
    midnight = lambda offset: day_start(DAY + timedelta(offset), "Europe/Madrid")  # noqa: E731
    frame = frame_for(name, DAY)
    # A gap at the very edge invites filling from the far side.
    frame.loc[frame["time"] == midnight(-load_days_hidden) - timedelta(hours=1), "load"] = np.nan
    changed = spoiled(frame, load=midnight(-load_days_hidden), price=midnight(0), temperature=midnight(1))
    one, other = (
        forecast(runner(name, data, target=target, cutoff=cutoff), DAY) for data in (frame, changed)
    )
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_a_step_sees_only_earlier_intervals(name):
    frame = frame_for(name, DAY)
    if not model_of(name).steps:
        run = runner(name, frame, cutoff="step")
        with pytest.raises(ModelError, match="cannot update by the step"):
            run.forecast(run.view(DAY))
        return
    noon = day_start(DAY, "Europe/Madrid") + timedelta(hours=12)
    changed = spoiled(frame, load=noon, price=noon)
    one, other = (forecast(runner(name, data, cutoff="step"), DAY)["forecast"] for data in (frame, changed))
    np.testing.assert_array_equal(one[:13], other[:13])


def test_a_daily_run_equals_a_backfill(name):
    frame = frame_for(name, DAY)
    backfill = forecast(runner(name, frame), *days_between(DAY - timedelta(2), DAY))
    so_far = frame[frame["time"] < day_start(DAY + timedelta(1), "Europe/Madrid")].copy()
    so_far.loc[so_far["time"] >= day_start(DAY, "Europe/Madrid"), ["load", "price"]] = np.nan
    daily = forecast(runner(name, so_far), DAY)
    np.testing.assert_array_equal(daily["forecast"], backfill["forecast"][-24:])


@pytest.mark.parametrize(
    ("day", "resolution", "target", "rows"), [(SPRING, "30min", "price", 46), (AUTUMN, "15min", "load", 100)]
)
def test_clock_changes_at_48_and_96_slots(name, day, resolution, target, rows):
    frame = frame_for(name, day, resolution)
    result = forecast(runner(name, frame, made_up_market(resolution), target), day)
    assert list(result["time"]) == list(frame["time"][frame["time"].dt.date == day])
    assert len(result) == rows
    assert result["forecast"].between(frame[target].min() - 100, frame[target].max() + 100).all()


def test_a_week_ahead_across_a_gap_is_near_the_truth(name):
    frame = frame_for(name, DAY)
    result = forecast(runner(name, frame, cutoff="gate", horizon=7), DAY)
    actual = frame.set_index("time")["load"][result["time"]].to_numpy()
    assert len(result) == 168
    # A flat line misses by 11% here.
    assert np.mean(np.abs(result["forecast"] / actual - 1)) < 0.09


def test_flat_zero_prices_at_the_least_history(name):
    days = model_of(name).min_days
    frame = made_up_frame(DAY - timedelta(days), days + 1).assign(price=0.0)
    assert forecast(runner(name, frame, target="price"), DAY)["forecast"].abs().max() < 1


def test_inputs_are_unchanged_and_the_fit_is_reusable(name):
    run = runner(name, frame_for(name, DAY), target="price")
    view = run.view(DAY)
    before = view.digest()
    first = run.forecast(view)
    details = run.explain(view)
    np.testing.assert_array_equal(first, run.forecast(view))
    assert replace(view).digest() == before
    assert not view.y.flags.writeable
    assert all(len({len(values) for values in detail.columns.values()}) == 1 for detail in details)


def test_too_little_history_is_a_named_error(name):
    days = model_of(name).min_days - 1
    with pytest.raises(NotEnoughHistory):
        runner(name, made_up_frame(DAY - timedelta(days), days + 1)).view(DAY)
