from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dayahead
from dayahead.settings import load_settings
from dayahead.sources.demo import simulate, temperature

MARKET = load_settings().markets["demo"]


def simulated(first, last, market=MARKET):
    columns = simulate(market, first, last).columns
    frame = pd.DataFrame({name: rows.set_index("time")["value"] for name, rows in columns.items()})
    return frame.tz_convert(market.clock)


@pytest.fixture(scope="module")
def years():
    return simulated(date(2023, 1, 1), date(2025, 12, 31))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.dates(date(2000, 3, 1), date(2100, 10, 1)), st.integers(0, 50), st.integers(0, 50))
def test_a_value_does_not_depend_on_the_range(day, before, after):
    alone = simulated(day, day)
    wider = simulated(day - timedelta(before), day + timedelta(after))
    pd.testing.assert_frame_equal(alone, wider.loc[alone.index], check_exact=True)


@pytest.mark.parametrize(
    ("day", "hours"),
    [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25), (date(2000, 1, 1), 24), (date(2100, 12, 31), 24)],
)
def test_days_have_their_real_hours(day, hours):
    frame = simulated(day, day)
    assert frame.shape == (hours, 3)
    assert np.isfinite(frame.to_numpy()).all()


def test_a_finer_market_gets_finer_readings():
    day = date(2025, 6, 2)
    frame = simulated(day, day, MARKET.model_copy(update={"resolution": "15min"}))
    assert len(frame) == frame["load"].nunique() == 96


def test_holidays_and_weekends_lower_the_load(years):
    daily = years["load"].resample("D").mean()
    assert daily["2025-05-01"] < 0.92 * daily[["2025-04-24", "2025-05-08"]].mean()
    assert daily[daily.index.day_of_week == 6].mean() < 0.92 * daily[daily.index.day_of_week == 2].mean()


def test_cold_raises_the_load(years):
    noon = years[(years.index.hour == 12) & (years.index.day_of_week == 2) & (years.index.month <= 3)]
    assert noon["load"].corr(noon["temperature"]) < -0.5


def test_prices_spike_and_go_negative(years):
    price = years["price"]
    assert 0.003 < (price < 0).mean() < 0.06
    assert price.max() > 4 * price.median()


def test_last_week_is_a_useful_but_imperfect_forecast(years):
    assert 0.02 < (years["load"].diff(168).abs() / years["load"]).mean() < 0.07


def test_the_market_says_it_is_simulated():
    assert MARKET.simulated
    assert "simulated" in MARKET.title


def test_temperature_forecasts_err_more_the_older_they_are():
    rows = simulate(MARKET, date(2023, 1, 1), date(2025, 12, 31), horizon=7).columns["temperature"]
    time, issued = (
        rows[name].dt.tz_convert(MARKET.clock).dt.tz_localize(None) for name in ("time", "issued")
    )
    truth = temperature((rows["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy() / 3600)
    lead = (time.dt.normalize() - issued.dt.normalize()).dt.days
    error = ((rows["value"] - truth) ** 2).groupby(lead).mean() ** 0.5
    assert list(error.index) == [1, 2, 3, 4, 5, 6, 7]
    assert error.is_monotonic_increasing
    assert 0.5 < error[1] < 0.7
    assert 2.1 < error[7] < 2.5
    assert (issued.dt.time < MARKET.issue_time).all()


def test_an_issue_does_not_depend_on_the_horizon_or_the_range():
    day = date(2025, 10, 26)
    few = simulate(MARKET, day, day, horizon=3).columns["temperature"]
    many = simulate(MARKET, day - timedelta(9), day + timedelta(9), horizon=7).columns["temperature"]
    assert len(few.merge(many)) == len(few) == 3 * 25


def test_the_forecast_uses_the_weather_without_being_told():
    def error(**options):
        series = dayahead.read("demo", "2024-08-01", "2025-01-31", **options)
        result = dayahead.backtest(series, "2025-01-10", "2025-01-31", target="load", models="ridge")
        return (result["forecast"] - result["actual"]).abs().mean()

    assert error() < 0.9 * error(weather="off")
