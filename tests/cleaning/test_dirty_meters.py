"""Stuck and dead meters, placeholders, and odd loads that are real."""

import warnings

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.cleaning.newest_readings import closing_warnings
from dayahead.core import flags
from support.helpers import cleaned, made_up_frame, made_up_market

MADRID = "Europe/Madrid"


@pytest.fixture
def frame():
    return made_up_frame(days=63)


def warned(frame, target="load", **how):
    return " ".join(closing_warnings(cleaned(frame), target, MADRID, **how))


def faults(frame):
    return cleaned(frame)["load_flag"].isin(flags.FAULTS)


def test_a_stuck_meter_is_flagged_once_it_has_gone_on_too_long(frame):
    sound = frame["load"].copy()
    for start in (500, 900):
        frame.loc[start : start + 39, "load"] = sound[start]
    series = cleaned(frame)
    assert list(np.flatnonzero(series["load_flag"] != "")) == [*range(504, 540), *range(904, 940)]
    assert series["load_flag"][904] == "stuck"
    for end in range(901, 907):
        assert list(cleaned(frame[:end])["load_flag"]) == list(series["load_flag"][:end])
    assert np.abs(series["load"] / sound - 1)[915:940].max() < 0.15


@pytest.mark.parametrize("first", [0, 300])
def test_a_dead_meter_is_faulty_for_as_long_as_it_is_dead(frame, first):
    """It may die within an interval, and then reads a part."""
    frame.loc[1000:1119, "load"] = np.random.default_rng(0).normal(0, 0.02, 120)
    frame.loc[1000, "load"] = first
    assert list(np.flatnonzero(faults(frame))) == list(range(1000, 1120))


@pytest.mark.parametrize("name", ["load", "temperature"])
@pytest.mark.parametrize("placeholder", [-999, -9999.9, 99999, 9.97e36])
def test_placeholders_are_gaps_even_among_finer_readings(frame, name, placeholder):
    frame.loc[700, name] = placeholder
    series = cleaned(frame)
    assert list(series[f"{name}_flag"][699:702]) == ["", "sentinel", ""]
    assert series[name][700] == pytest.approx(frame[name][[699, 701]].mean())
    fine = made_up_frame(days=2, resolution="15min")
    fine.loc[41, name] = placeholder
    assert cleaned(fine, minutes=15)[name][10] == pytest.approx(fine[name][[40, 42, 43]].mean())


def test_999_is_a_load_like_any_other_and_a_price_is_only_named(frame):
    frame.loc[frame["load"].between(995, 1003), "load"] = 999
    frame.loc[len(frame) - 3, "price"] = -9999
    series = dayahead.read(frame)
    assert set(series["load_flag"]) == set(series["price_flag"]) == {""}
    assert "price: -9999 or the like is kept" in " ".join(series.attrs["notes"])
    assert "The price reads -9999" in warned(frame, "price")


@pytest.mark.parametrize("seed", range(3))
def test_sunny_days_are_real_from_the_second_on(frame, seed):
    days = np.random.default_rng(seed).choice(np.arange(10, 45), 7, replace=False)
    day = frame.index // 24
    sun = np.clip(1500 * np.sin((frame["time"].dt.hour - 6) * np.pi / 13), 0, None) * day.isin(days)
    frame["load"] = (frame["load"] - sun).clip(lower=0)
    assert set(day[faults(frame)]) == {days.min()}
    assert "load_faults = false" in dayahead.read(frame).attrs["notes"][-1]


@pytest.mark.parametrize("idle", [0, 200])
def test_a_plant_that_shuts_at_weekends_is_known_for_it_after_two(frame, idle):
    frame.loc[frame["time"].dt.day_of_week >= 5, "load"] = idle
    assert not faults(frame)[24 * 17 :].any()
    frame.loc[len(frame) - 24 * 7 :, "load"] = idle
    assert faults(frame).iloc[-1]


def test_a_households_peaks_are_real(frame):
    rng = np.random.default_rng(1)
    frame["load"] = 0.08 + rng.lognormal(-2.2, 0.8, len(frame))
    frame.loc[rng.integers(100, len(frame), 8), "load"] += 7
    assert not faults(frame).any()
    assert warned(frame) == ""


def test_dropouts_at_any_time_of_day_never_become_a_habit(frame):
    hours = list(range(300, 1400, 101))
    frame.loc[hours, "load"] = 0
    assert list(np.flatnonzero(faults(frame))) == hours


@pytest.mark.parametrize(
    ("target", "hours", "change", "sentence"),
    [
        ("load", 48, lambda tail: 0, "The last 48 load readings (2023-03-03 00:00 to 2023-03-04 23:00)"),
        ("load", 30, lambda tail: 871, "stuck at one value"),
        ("load", 1, lambda tail: -999, "placeholder"),
        ("load", 130, lambda tail: tail / 4, "The load fell to a mean of 2"),
        ("load", 100, lambda tail: tail * 1000, "The load rose"),
        ("price", 48, lambda tail: 0, "The last 48 hours of price"),
    ],
)
def test_bad_closing_readings_are_named(frame, target, hours, change, sentence):
    assert warned(frame, target) == ""
    tail = frame.index[-hours:]
    frame.loc[tail, target] = change(frame[target][tail])
    assert sentence in warned(frame, target)
    assert warned(frame, target, until=frame["time"][tail[0]]) == ""


@pytest.mark.parametrize(
    ("days", "day", "sentence"),
    [(2, "2023-03-05", "last 48 load readings"), (12, "2023-02-21", "is for 2023-02-21, not 2023-03-05")],
)
def test_closing_zeros_never_move_the_forecast_in_silence(frame, days, day, sentence):
    frame.loc[len(frame) - 24 * days :, "load"] = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = dayahead.forecast(frame[["time", "load"]], models=["naive-week"])
    assert set(table["time"].dt.strftime("%Y-%m-%d")) == {day}
    assert table["forecast"].min() > 600
    assert any(sentence in str(warning.message) for warning in caught)


def test_an_input_padded_with_zeros_is_named_unless_zero_is_usual(frame):
    frame["solar"] = frame["time"].dt.hour.between(8, 16) * 50.0
    frame.loc[len(frame) - 24 :, ["temperature", "solar"]] = 0
    assert warned(frame).startswith("temperature ends in zeros (2023-03-04 00:00 to")
    assert "solar" not in warned(frame)


@pytest.mark.parametrize("seed", range(8))
def test_no_kind_of_fault_is_judged_by_later_data(frame, seed):
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.choice(np.arange(0, len(frame), 12), 30))
    for start in starts:
        rows = frame.index[start : start + rng.geometric(0.08)]
        frame.loc[rows, "load"] = rng.choice([0, 0.01, -999, 9999, 300, frame["load"][start]])
    whole = cleaned(frame)
    for end in starts[6::3] + rng.choice([2, 3, 9], 8):  # while a fault is under way
        early = cleaned(frame[:end])
        assert list(early["load_flag"]) == list(whole["load_flag"][:end])
        seen = slice(np.flatnonzero(flags.is_measured(early, "load"))[-1] + 1)
        pd.testing.assert_frame_equal(early[seen], whole[seen], check_exact=True)


def test_readings_an_hour_further_apart_are_not_joined_across_midnight():
    """As a clock change leaves them."""
    time = pd.to_datetime(["2023-01-01 17:00", "2023-01-01 20:00", "2023-01-02 00:00"]).tz_localize(MADRID)
    series = cleaned(pd.DataFrame({"time": time, "temperature": [1.0, 4, 40]}), minutes=180)
    assert list(series["temperature"][:8]) == [1, 2, 3, 4, 4, 4, 4, 40]


@pytest.mark.parametrize("seed", range(9))
def test_a_further_value_draws_on_nothing_after_its_day(seed):
    rng = np.random.default_rng(seed)
    hours = (1, 3, 6)[seed % 3]
    frame = made_up_frame("2023-03-12", days=20)[["time", "temperature"]][seed % hours :: hours]
    for start in rng.integers(1, len(frame) - 12, 10):
        frame.iloc[start : start + rng.integers(1, 10), 1] = np.nan
    whole = cleaned(frame, made_up_market("30min"), 60 * hours)
    for day in pd.date_range("2023-03-14", "2023-03-30", freq="2D", tz=MADRID):
        other = frame.assign(temperature=frame["temperature"] + 5 * (frame["time"] >= day))
        changed = cleaned(other, made_up_market("30min"), 60 * hours)["temperature"]
        before = whole["time"] < day
        pd.testing.assert_series_equal(changed[before], whole["temperature"][before])


@pytest.mark.parametrize(
    ("name", "change", "sentence"),
    [
        ("load", lambda tail: tail.iloc[0] + np.sin(np.arange(48)), "The load hardly moves"),
        ("price", lambda tail: [*[0] * 24, *tail[24:]], "The price hardly moves"),
        ("price", lambda tail: np.tile(tail[:24], 2), "The price repeats the day before"),
        ("temperature", lambda tail: 12.5, "temperature ends in repeats of 12.5"),
    ],
)
def test_lifeless_closing_days_are_named(frame, name, change, sentence):
    tail = frame.index[-48:]
    frame.loc[tail, name] = change(frame[name][tail])
    assert sentence in warned(frame, "price" if name == "price" else "load")


def test_zeros_that_clouds_interrupt_are_a_habit_at_all_their_hours(frame):
    for day in (20, 23, 26):
        frame.loc[24 * day + 9 : 24 * day + 16, "load"] = 0
    frame.loc[[24 * 30 + 15, 24 * 32 + 22], "load"] = 0
    assert list(np.flatnonzero(faults(frame)[24 * 27 :]) + 24 * 27) == [24 * 32 + 22]


def test_a_meter_that_died_within_an_interval_excuses_no_later_dropout(frame):
    frame.loc[[500, 501, 502, 501 + 48], "load"] = [300, 0, 0, 0]
    assert faults(frame)[501 + 48]
