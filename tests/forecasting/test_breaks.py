"""Forecasts after a shutdown, a long gap or a long fault."""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.history import History
from dayahead.options import options_from
from dayahead.pipeline.combine import read_combined
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from support.helpers import cleaned, made_up_frame, made_up_market, made_up_plant
from support.on_files import run_stages

DAY = 24
MODELS = ["naive-day", "naive-week", "ridge"]
CONFIG = {"ensemble": {"window_days": 45}, "selection": {"method": "none"}}
SPEC = ForecastSpec(market=made_up_market(), target="load", cutoff="midnight")


def forecast(frame, first=None, last=None, models=MODELS, config=CONFIG):
    """Return the ensemble's rows and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run, days = (dayahead.backtest, (first, last)) if last else (dayahead.forecast, (first,))
        table = run(frame, *days, models=models, weather="off", config=config)
    return table[table["model"] == "ensemble"].reset_index(drop=True), " ".join(
        str(w.message) for w in caught
    )


def scaled(factor, stop=80):
    """Return 100 days from 1 November 2023 with a factor from day 50 on."""
    frame = made_up_frame("2023-11-01", days=100)[["time", "load"]]
    frame.loc[50 * DAY : stop * DAY - 1, "load"] *= factor
    return frame


def test_the_day_after_a_plant_reopens_is_a_working_day():
    noon = forecast(made_up_plant(days=71, shut=slice(56, 70)))[0].iloc[12]
    assert noon["forecast"] == pytest.approx(700, rel=0.05)
    assert noon["q05"] < 700 < noon["q95"]


def test_a_shutdown_is_in_the_view_while_it_lasts_and_once_it_is_old():
    frame = made_up_plant(days=110, shut=slice(56, 70))
    history, first = History(cleaned(frame), SPEC), frame["time"][0].date()
    seen = [history.view(first + timedelta(day), 365).observed[56:68].all() for day in (70, 71, 100)]
    assert seen == [True, False, True]


@pytest.mark.parametrize("gap", [45, 120])
def test_a_long_gap_keeps_the_weekly_shape_and_is_named(gap):
    frame = made_up_plant(days=7 * (9 + gap // 7 + 1))
    last = len(frame) - 3 * DAY  # Friday to Sunday follow the gap
    frame.loc[last - gap * DAY : last - 1, "load"] = np.nan
    monday, warned = forecast(frame)
    assert monday["forecast"][12] == pytest.approx(700, rel=0.05)
    assert f"no sound readings for {gap} days ({frame['time'][last - gap * DAY]:%Y-%m-%d}" in warned
    assert "left out" not in warned


def test_a_month_off_by_a_factor_teaches_nothing_and_is_not_scored():
    day = date(2023, 11, 1) + timedelta(84)
    double, fivefold, sound = (forecast(scaled(factor), day)[0] for factor in (2, 5, 1))
    np.testing.assert_allclose(double["forecast"], sound["forecast"], rtol=0.08)
    assert (double["q95"] - double["q05"]).mean() < 300
    pd.testing.assert_frame_equal(double, fivefold)
    assert forecast(scaled(2), day - timedelta(10), models=MODELS[:1])[0]["actual"].isna().all()


def test_a_lasting_change_of_level_is_followed():
    day = forecast(scaled(2, stop=100), date(2023, 11, 1) + timedelta(60))[0]
    np.testing.assert_allclose(day["forecast"], day["actual"], rtol=0.1)


def test_a_backfill_across_a_retraction_equals_the_daily_runs(tmp_path):
    """The daily runs have only the readings of their time, and share one cache."""
    frame, first = scaled(2), date(2023, 11, 1) + timedelta(79)
    models, config = MODELS[:2], CONFIG
    whole = forecast(frame, first, first + timedelta(4), models, config)[0]
    assert whole["forecast"][0] > 1.5 * whole["forecast"].iloc[-DAY]
    options = options_from({"models": models, "weather": "off"})
    for days in range(5):
        frame[: (79 + days) * DAY].to_parquet(path := tmp_path / "load.parquet")
        day = first + timedelta(days)
        (request,) = requests_for("backfill", str(path), day, day, options, load_settings(config))
        daily = read_combined(run_stages(Home.at(tmp_path), request)[1][0].ensembles).forecasts
        columns = ["forecast", "q05", "q95"]
        np.testing.assert_array_equal(daily[columns], whole[columns][days * DAY : (days + 1) * DAY])
