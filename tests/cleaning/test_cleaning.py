from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.cleaning.quality import long_gaps, quality
from dayahead.core import flags
from dayahead.errors import InputError
from support.helpers import cleaned, made_up_frame, made_up_market, real_data


@pytest.fixture
def frame():
    return made_up_frame(days=70)


def test_clean_data_is_untouched(frame):
    series = cleaned(frame)
    assert (series["time"] == frame["time"]).all()
    for name in ("load", "price", "temperature"):
        np.testing.assert_array_equal(series[name], frame[name])
    assert frame["price"].min() < 0 < 300 < frame["price"].max()
    assert quality(series).empty


def test_order_and_repeats_do_not_matter_and_the_last_revision_wins(frame):
    revised = frame.iloc[[50]].assign(price=77.0)
    series = cleaned(pd.concat([frame.sample(frac=1, random_state=1), frame[:10], revised]))
    np.testing.assert_array_equal(series["load"], frame["load"])
    assert series["price"][50] == 77
    assert quality(series)[["column", "flag", "count"]].to_numpy().tolist() == [["price", "revised", 1]]


def test_finer_readings_are_averaged_as_pandas_does():
    fine = made_up_frame(days=3, resolution="5min").drop(index=13)
    series = cleaned(fine, made_up_market("30min"), minutes=5)
    np.testing.assert_allclose(series["price"], fine.set_index("time")["price"].resample("30min").mean())
    assert list(np.flatnonzero(series["price_flag"] == "partial")) == [2]


def test_ten_minute_readings_are_weighted_into_quarter_hours():
    time = pd.date_range("2023-01-01", periods=3, freq="10min", tz="UTC")
    series = cleaned(pd.DataFrame({"time": time, "price": [3.0, 6, 12]}), made_up_market("15min"), 10)
    np.testing.assert_allclose(series["price"], [4, 10])


def test_coarser_readings_are_repeated_and_flagged(frame):
    series = cleaned(frame[:3], made_up_market("15min"), minutes=60)
    np.testing.assert_array_equal(series["load"], np.repeat(frame["load"][:3], 4))
    assert set(series["load_flag"]) == {"coarse"}


def test_gaps_by_length(frame):
    holed = frame.copy()
    holed.loc[[*range(100, 102), *range(800, 830), *range(1000, 1400)], "load"] = np.nan
    series = cleaned(holed)
    np.testing.assert_allclose(series["load"][99:103], np.linspace(*frame["load"][[99, 102]], 4))
    assert np.abs(series["load"] / frame["load"] - 1)[800:830].mean() < 0.03
    assert series["load"][1000:1400].isna().all()
    counts = quality(series).set_index("flag")["count"].to_dict()
    assert counts == {"interpolated": 2, "like-days": 30, "missing": 400}
    assert "2023-02-11 16:00 to 2023-02-28 07:00" in long_gaps(series, "Europe/Madrid")[0]


@pytest.mark.parametrize(
    ("hours", "factor", "flag"), [(2, 0, "zero"), (1, 2, "doubled"), (1, 9, "spike"), (20, 0.3, "outage")]
)
def test_load_faults_are_replaced_and_prices_are_not(frame, hours, factor, flag):
    faulty = frame.copy()
    faulty.loc[900 : 899 + hours, ["load", "price"]] *= factor
    series = cleaned(faulty)
    assert list(series["load_flag"][899 : 901 + hours]) == ["", *[flag] * hours, ""]
    assert np.abs(series["load"] / frame["load"] - 1).max() < 0.08
    np.testing.assert_array_equal(series["price"], faulty["price"])


def test_a_site_that_shuts_every_night_keeps_its_zeros(frame):
    frame.loc[frame["time"].dt.hour < 6, "load"] = 0
    assert quality(cleaned(frame)).empty


@pytest.mark.parametrize("seed", range(12))
def test_cleaning_never_depends_on_later_data(frame, seed):
    rng = np.random.default_rng(seed)
    for start in rng.integers(0, len(frame), 25):
        frame.loc[start : start + rng.geometric(0.1), "load"] *= rng.choice([np.nan, 0, 0.3, 2])
    early = cleaned(frame[: rng.integers(200, len(frame))])
    seen = slice(np.flatnonzero(early["load_flag"].isin(flags.MEASURED))[-1] + 1)
    pd.testing.assert_frame_equal(early[seen], cleaned(frame)[seen], check_exact=True)


def test_a_mistyped_year_is_refused(frame):
    frame.loc[5, "time"] += timedelta(days=365 * 200)
    with pytest.raises(InputError, match="mistyped date"):
        cleaned(frame)


def test_the_ontario_blackout_is_the_only_fault_in_its_year():
    series = dayahead.read("ieso", "2003-01-01", "2003-12-31", mirror=real_data("ieso"), target="load")
    days = series["time"][series["load_flag"] != ""].dt.strftime("%m-%d")
    assert set(days) == {"08-14", "08-15", "08-16"}


def test_a_fault_among_the_like_days_raises_no_alarm(frame):
    for days in (14, 7):
        frame.loc[900 - 24 * days : 905 - 24 * days, "load"] *= 0.4
    marks = cleaned(frame)["load_flag"]
    assert marks[900 - 24 * 14] == "outage"
    assert set(marks[880:930]) == {""}


def test_the_spanish_blackout_is_the_only_fault_in_three_years():
    series = dayahead.read(real_data("studies/spain-load-2023.csv"))
    days = series["time"][series["load_flag"].isin(flags.FAULTS)].dt.strftime("%Y-%m-%d")
    assert set(days) == {"2025-04-28", "2025-04-29"}


@pytest.mark.parametrize("seed", range(6))
def test_what_is_usual_is_judged_by_earlier_days_alone(frame, seed):
    """A site that shuts on about every other night: a zero's flag hangs on which days are looked at."""
    shut = (np.random.default_rng(seed).random(367) < 0.5)[frame["time"].dt.day_of_year]
    frame.loc[shut & (frame["time"].dt.hour == 3), "load"] = 0
    whole = cleaned(frame)["load_flag"]
    for end in range(24 * 15, len(frame), 24 * 3):
        pd.testing.assert_series_equal(cleaned(frame[:end])["load_flag"], whole[:end])
