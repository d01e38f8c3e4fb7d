import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.names import QUANTILES, RESULT_COLUMNS
from dayahead.errors import DayaheadWarning, InputError
from dayahead.models.members.naive import NaiveWeek
from dayahead.storage.export import csv_text
from support.helpers import made_up_frame, real_data

QUICK = {"models": "naive-day,naive-week,ridge", "config": {"ensemble": {"window_days": 14}}}
pytestmark = pytest.mark.filterwarnings("ignore:Short history|Made after bids|The price for|Hindsight")


def test_a_frame_forecasts_the_day_after_its_last_whole_one_and_is_unchanged():
    frame = made_up_frame(days=85)[:-30]
    before = frame.copy()
    result = dayahead.forecast(frame, **QUICK)
    pd.testing.assert_frame_equal(frame, before)
    assert list(result.columns) == [*RESULT_COLUMNS, "mean", "unit", "series"]
    assert (result["mean"].notna() == (result["model"] == "ensemble")).all()
    assert set(result["time"].dt.date) == {date(2023, 3, 25)}
    assert set(result["target"]) == {"load", "price"}
    assert (result["q05"].notna() == (result["model"] == "ensemble")).all()
    assert set(result["cutoff"]) == {pd.Timestamp("2023-03-25", tz="Europe/Madrid")}


@pytest.mark.parametrize("days", [1, 3])
def test_daily_runs_and_any_backfill_give_the_same_numbers(days):
    options = {"target": "price", "days": days, **QUICK}
    whole = dayahead.backtest("demo", "2025-03-26", "2025-04-04", **options)
    daily = dayahead.forecast("demo", "2025-04-01", **options)
    same_day = whole[whole["cutoff"] == daily["cutoff"][0]].reset_index(drop=True)
    pd.testing.assert_frame_equal(daily, same_day, check_exact=True)
    assert len(daily) == 4 * 24 * days


def test_fourteen_days_give_a_default_forecast_and_say_how_far_to_trust_it():
    with pytest.warns(DayaheadWarning) as caught:
        result = dayahead.forecast(made_up_frame(days=14), target="load")
    ensemble = result[result["model"] == "ensemble"]
    truth = made_up_frame(days=15)["load"][-24:].to_numpy()
    assert np.abs(ensemble["forecast"] / truth - 1).mean() < 0.05
    assert (np.diff(ensemble[list(QUANTILES)], axis=1) >= 0).all()
    assert any("rough guide" in str(warning.message) for warning in caught)


def test_filled_values_are_not_actuals():
    frame = made_up_frame(days=40)
    frame.loc[30 * 24 + 5, "load"] = np.nan
    result = dayahead.backtest(frame, "2023-01-31", "2023-01-31", target="load", models="naive-day")
    assert set(result["time"][result["actual"].isna()].dt.hour) == {5}


def test_a_read_market_keeps_its_clocks_and_holidays():
    series = dayahead.read("demo", "2018-01-01", "2025-05-02")
    options = {"target": "load", "cutoff": "gate", **QUICK}
    direct = dayahead.forecast("demo", "2025-05-01", **options)
    pd.testing.assert_frame_equal(dayahead.forecast(series, "2025-05-01", **options), direct)


def test_under_step_a_model_that_cannot_says_so():
    with pytest.warns(DayaheadWarning, match="ridge is left out of load: cannot update by the step"):
        result = dayahead.forecast("demo", "2025-05-01", target="load", cutoff="step", **QUICK)
    assert set(result["model"]) == {"naive-day", "naive-week", "ensemble"}
    assert (result["cutoff"] == result["time"]).all()


def test_further_files_bring_a_target_and_a_known_ahead_column(tmp_path):
    frame = made_up_frame(days=60)
    frame[["time", "price"]][:-24].to_csv(tmp_path / "price.csv", index=False)
    frame[["time", "load"]][:-24].to_csv(tmp_path / "load.csv", index=False)
    frame[["time", "temperature"]].to_csv(tmp_path / "weather.csv", index=False)
    files = [tmp_path / "load.csv", tmp_path / "weather.csv"]
    result = dayahead.forecast(tmp_path / "price.csv", with_files=files, known_ahead="temperature", **QUICK)
    whole = dayahead.forecast(frame, "2023-03-01", known_ahead="temperature", **QUICK)
    np.testing.assert_allclose(result["forecast"], whole["forecast"], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"modles": "ridge"}, "Did you mean 'models'"),
        ({"days": 9}, "days: Input should be less than or equal to 7, but is 9"),
        ({"known_ahead": "wind"}, "--known-ahead wind: no such column"),
        ({"day": "2030-01-01"}, "runs from 2023-01-01 to 2023-01-20"),
        ({"day": "2023-01-03", "models": "naive-week"}, "naive-week needs 7 days of history, and 2 are"),
        ({"config": {"models": {"ridge": {"alfa": 1}}}}, "unknown key models.ridge.alfa"),
        ({"config": {"sets": {"default": ["rigde"]}}}, "Did you mean 'ridge'"),
        ({"country": "XX"}, "No holiday calendar"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        dayahead.forecast(made_up_frame(days=20), **options)


@pytest.mark.parametrize(
    ("market", "folder", "day", "rows"),
    [
        ("omie", "omie", "2025-09-30", 24),
        ("omie", "omie", "2025-10-26", 100),
        ("omie-pt", "omie", "2026-03-29", 92),
        ("pjm", "pjm", "2025-03-09", 23),
        ("pjm", "pjm", "2025-11-02", 25),
        ("nsw", "aemo", "2025-10-05", 48),
        ("ieso", "ieso", "2018-07-04", 24),
    ],
)
@pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
def test_real_markets_give_a_row_for_each_real_interval(market, folder, day, rows):
    result = dayahead.forecast(market, day, mirror=real_data(folder), target="price", **QUICK)
    assert result.groupby("model")["actual"].count().to_list() == [rows] * 4


def test_absent_last_hours_and_an_exploded_member_are_named(monkeypatch):
    monkeypatch.setattr(NaiveWeek, "forecast", lambda self, view, fitted: view.y[-1:] * 1e6)
    with pytest.warns(DayaheadWarning) as caught:
        dayahead.forecast(made_up_frame(days=60)[:-9], "2023-03-02", target="load", **QUICK)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "The last 9 hours of load were absent" in messages
    assert "naive-week was far from the rest on 2023-03-02" in messages


def test_finer_rows_after_the_range_do_not_change_its_resolution():
    frame = pd.concat([made_up_frame(days=40), made_up_frame("2023-02-10", 3, "15min")])
    result = dayahead.backtest(frame, "2023-02-05", "2023-02-05", target="price", models="naive-day")
    assert result.groupby("model")["actual"].count().to_list() == [24, 24]


@pytest.mark.parametrize(
    ("options", "country"),
    [
        ({"timezone": "Europe/Lisbon"}, "PT"),
        ({"timezone": "UTC"}, None),
        ({"timezone": "Europe/Berlin", "country": "AT"}, "AT"),
    ],
)
def test_a_given_zone_suggests_the_holidays(options, country):
    series = dayahead.read(made_up_frame(days=3), **options)
    assert series.attrs["dayahead"]["country"] == country
    assert any("going by --timezone" in note for note in series.attrs["notes"]) == (country == "PT")


@pytest.mark.parametrize("name", ["paths.csv", "paths.parquet"])
def test_scenarios_are_the_same_from_a_daily_run_and_a_backfill(tmp_path, name):
    frame, file = made_up_frame(days=90), tmp_path / name
    options = {"models": "naive-day", "config": {"ensemble": {"window_days": 14, "scenarios": 20}}}
    read = pd.read_csv if name.endswith("csv") else pd.read_parquet
    dayahead.backtest(frame, "2023-03-25", "2023-03-26", scenarios=file, **options)
    whole = read(file)
    dayahead.forecast(frame, "2023-03-26", scenarios=file, target="price", **options)
    assert list(whole) == ["time", "target", "scenario", "value", "unit", "series"]
    assert len(whole) == 2 * 47 * 20
    pd.testing.assert_frame_equal(read(file), whole.tail(23 * 20).reset_index(drop=True))


def test_scenarios_do_not_overwrite_an_input(tmp_path):
    made_up_frame(days=20).to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(InputError, match=r"--scenarios .* is also an input"):
        dayahead.forecast(tmp_path / "data.csv", scenarios=tmp_path / "data.csv")


def test_a_late_forecast_and_a_cleared_price_say_so():
    options = {"target": "price", "models": "naive-day", "config": QUICK["config"]}
    result = dayahead.forecast("demo", "2025-05-01", **options)
    ours, notes = result[result["model"] == "ensemble"], " ".join(result.attrs["notes"])
    assert list(result)[-5:] == ["cutoff", "source", "mean", "unit", "series"]
    assert "Made after bids closed. They closed at 12:00 on 30 Apr 2025 (Europe/Berlin)" in notes
    means = re.search(r"cleared, at a mean of (\S+) EUR/MWh.* mean is (\S+)\. ", notes).groups()
    assert list(map(float, means)) == pytest.approx(ours[["actual", "mean"]].mean().tolist(), abs=0.06)
    assert "--day 2025-05-02" in notes
    for timely in (
        dayahead.forecast("demo", date.today() + timedelta(3), **options),
        dayahead.backtest("demo", "2025-05-01", "2025-05-01", **options),
    ):
        assert not re.search("closed|cleared", " ".join(timely.attrs["notes"]))


def test_an_outside_forecasts_name_is_no_formula_in_a_csv():
    table = pd.DataFrame({"model": ["ensemble", "=1+1"], "forecast": [-1.0, 2.0]})
    assert csv_text(table) == "model,forecast\nensemble,-1.0\n'=1+1,2.0\n"
