"""What a run does with an input that is rejected or late, and what it says."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import DEGRADING, Topic, topic_of
from dayahead.forecasting.combination.weights import plausible
from dayahead.options import Options
from dayahead.pipeline.ingest.cleaned_file import CleanStep, stored_series
from dayahead.pipeline.plan import make_plan
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from support.helpers import made_up_frame

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
FRAME = made_up_frame("2023-05-01", 80)[["time", "load"]]
FRAME["vendor"] = FRAME["load"] + np.random.default_rng(1).normal(0, 4, len(FRAME))
dates, DAY = FRAME["time"].dt.date, date(2023, 7, 12)
QUICK = {"cutoff": "gate", "models": "naive-day,naive-week", "config": {"ensemble": {"window_days": 21}}}


def scaled(factor, *days):
    return FRAME.assign(vendor=FRAME["vendor"].mask(dates.isin(days), FRAME["vendor"] * factor))


def degrading(result):
    return {
        topic_of(note): note
        for note in result.attrs["notes"]
        if topic_of(note) in DEGRADING - {Topic.AFTER_CLOSE}
    }


def widths(result):
    return (result["q95"] - result["q05"]).mean()


def test_a_rejected_day_equals_a_run_without_the_input_and_a_backfill_equals_the_daily_runs():
    frame, asked = scaled(0.7, DAY), QUICK | {"models": "naive-day,ridge"}
    backfill = dayahead.backtest(frame, DAY, DAY + timedelta(2), compare="vendor", **asked)
    ((topic, text),) = degrading(backfill).items()
    assert topic is Topic.REJECTED_INPUT
    assert text.startswith("vendor was rejected for 2023-07-12: it ")
    assert Topic.HINDSIGHT in map(topic_of, backfill.attrs["notes"])

    later = DAY + timedelta(2)
    known = frame.assign(load=frame["load"].where(dates <= DAY))[dates <= later]
    daily = dayahead.forecast(known, later, compare="vendor", **asked)
    assert not degrading(daily)
    for day, expected in ((DAY, dayahead.forecast(FRAME[["time", "load"]], DAY, **asked)), (later, daily)):
        own = backfill[backfill["time"].dt.date == day].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            own.drop(columns="actual"), expected.drop(columns="actual"), check_exact=True
        )


def test_rejected_days_do_not_widen_later_intervals():
    bad = [DAY - timedelta(back) for back in (4, 8, 12, 16)]
    asked = QUICK | {"compare": "vendor", "models": "naive-day,ridge"}
    sound, after = (widths(dayahead.forecast(frame, DAY, **asked)) for frame in (FRAME, scaled(0, *bad)))
    assert after < 1.25 * sound


def test_a_bad_day_within_the_horizon_ends_the_inputs_reach():
    result = dayahead.forecast(scaled(0, DAY + timedelta(1)), DAY, compare="vendor", days=3, **QUICK)
    assert "rejected for 2023-07-13" in degrading(result)[Topic.REJECTED_INPUT]
    assert "Only 1 of the 3 days from 2023-07-12 had vendor to go by." in result.attrs["notes"]


def test_a_column_of_the_past_is_named_when_its_newest_day_is_rejected():
    result = dayahead.forecast(scaled(1000, DAY - timedelta(2)), DAY, **QUICK)
    assert "rejected for 2023-07-10" in degrading(result)[Topic.REJECTED_INPUT]


@pytest.mark.parametrize(
    ("came", "expected"),
    [
        (dates < DAY, True),
        (dates < DAY - timedelta(40), True),
        (dates > DAY, False),
        ((dates < DAY) & (FRAME["time"].dt.day_of_week == 6), False),
        (FRAME["time"].dt.hour < 4, False),
    ],
    ids=["until today", "dead for weeks", "not yet begun", "seldom in time", "only the night in time"],
)
def test_a_late_input_degrades_the_run_only_if_it_was_to_be_expected(came, expected, tmp_path):
    issued = FRAME["time"].dt.normalize() - timedelta(hours=16)
    FRAME[["time", "vendor"]].assign(issued=issued)[came].to_csv(tmp_path / "vendor.csv", index=False)
    result = dayahead.forecast(FRAME[["time", "load"]], DAY, with_files=tmp_path / "vendor.csv", **QUICK)
    assert any("vendor is not used as known ahead" in note for note in result.attrs["notes"])
    assert list(degrading(result)) == [Topic.MISSING_INPUT] * expected


def test_a_cleaned_series_read_back_is_judged_as_its_source():
    frame = scaled(0, DAY)
    direct, read_back = (
        dayahead.forecast(source, DAY, compare="vendor", **QUICK) for source in (frame, dayahead.read(frame))
    )
    pd.testing.assert_frame_equal(direct, read_back)
    assert list(degrading(read_back)) == [Topic.REJECTED_INPUT]


def test_a_dead_feed_is_named_once_and_a_cleaned_series_does_not_hide_it(tmp_path):
    mornings = FRAME["time"].dt.normalize() + timedelta(hours=6)
    rows = FRAME[["time", "vendor"]].assign(other=FRAME["vendor"] / 2)
    issues = pd.concat(rows.assign(issued=mornings - timedelta(days)) for days in range(1, 6))
    issues[issues["issued"].dt.date < DAY - timedelta(3)].to_csv(feed := tmp_path / "feed.csv", index=False)
    direct = dayahead.forecast(FRAME[["time", "load"]], DAY, with_files=feed, **QUICK)
    assert degrading(direct)[Topic.REJECTED_INPUT].startswith(
        "other, vendor were each rejected for 2023-07-12: its newest issue is far older than usual."
    )
    read_back = dayahead.forecast(dayahead.read(FRAME[["time", "load"]], with_files=feed), DAY, **QUICK)
    assert list(degrading(read_back)) == [Topic.MISSING_INPUT]


def test_the_stored_series_keeps_its_verdicts_and_tells_a_rejected_day_from_a_blank_one(tmp_path):
    def stored(factor):
        scaled(factor, DAY).to_parquet(path := tmp_path / "data.parquet")
        options = Options(compare=["vendor"], models=["naive-day"])
        (request,) = requests_for("forecast", str(path), DAY, DAY, options, load_settings())
        (step := CleanStep(Home.at(tmp_path), request, {})).build()
        series = stored_series(step.path)
        plan = make_plan(request, series.cleaned)
        keys = [series.visible_digest(plan.specs["load"], dates[0], DAY + timedelta(n)) for n in (-1, 2)]
        return {topic_of(note) for note in plan.input_warnings["load"]} & DEGRADING, *keys

    bad, worse, blank = stored(0), stored(1000), stored(np.nan)
    assert bad == worse
    assert (bad[0], blank[0]) == ({Topic.REJECTED_INPUT}, {Topic.MISSING_INPUT})
    assert (bad[1] == blank[1], bad[2] == blank[2]) == (True, False)


def test_members_that_stay_with_the_actuals_are_kept_when_most_follow_a_bad_input():
    actuals = FRAME["load"].to_numpy()[:240]
    forecasts = actuals[-24:, None] * np.array([1, 1.01, 0.99, 0.5, 0.51, 0.5, 0.49, 0.5, 3])
    assert plausible(forecasts, actuals).tolist() == [True] * 8 + [False]
