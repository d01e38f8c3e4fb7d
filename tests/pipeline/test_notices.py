"""A run's status and warnings, through the Python API."""

from datetime import timedelta

import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import Topic, topic_of
from dayahead.models.members.naive import NaiveWeek
from support.helpers import made_up_frame

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
ZONE = "Pacific/Kiritimati"  # its day is seldom UTC's
NAIVE = ["naive-day", "naive-week"]


def until_days_ago(days):
    today = pd.Timestamp.now(ZONE).date()
    return made_up_frame(str(today - timedelta(39 + days)), 40, zone=ZONE)[["time", "load"]]


def topics(table, which="reasons"):
    return {topic_of(notice) for notice in table.attrs[which]}


def test_tomorrow_is_on_the_files_clock_and_a_good_morning_is_ok():
    table = dayahead.forecast(until_days_ago(1), "tomorrow", models=NAIVE)
    assert set(table["time"].dt.date) == {pd.Timestamp.now(ZONE).date() + timedelta(1)}
    assert (table.attrs["status"], table.attrs["reasons"]) == ("ok", [])
    assert Topic.UNUSED_READINGS not in topics(table, "notes")


def test_stale_data_degrades_the_run():
    table = dayahead.forecast(until_days_ago(4), "tomorrow", cutoff="gate", models=NAIVE)
    assert (table.attrs["status"], topics(table)) == ("degraded", {Topic.STALE_DATA})


@pytest.mark.parametrize(
    ("target", "spoil", "topic"),
    [
        ("load", lambda values, age: values.where(age >= 24, 1000 * values), Topic.IMPLAUSIBLE_DATA),
        ("price", lambda values, age: values.where(age >= 24, -999), Topic.IMPLAUSIBLE_DATA),
        ("price", lambda values, age: values.where(age >= 24, 0), Topic.IMPLAUSIBLE_DATA),
        ("load", lambda values, age: values.where((age >= 72) | (age == 0)), Topic.STALE_DATA),
    ],
)
def test_a_spoilt_newest_day_degrades_the_run(target, spoil, topic):
    frame = until_days_ago(1 if target == "load" else 0).rename(columns={"load": target})
    frame[target] = spoil(frame[target], frame.index[::-1])
    assert topics(dayahead.forecast(frame, "tomorrow", models=NAIVE)) == {topic}


def test_the_day_after_a_file_is_too_late_to_bid_on_and_leaves_readings_unused():
    table = dayahead.forecast(until_days_ago(1), cutoff="gate", models=NAIVE)
    assert topics(table) == {Topic.AFTER_CLOSE}
    assert "--day tomorrow" in table.attrs["reasons"][0]
    (unused,) = [note for note in table.attrs["notes"] if topic_of(note) is Topic.UNUSED_READINGS]
    assert f"--day {pd.Timestamp.now(ZONE).date() + timedelta(1)}" in unused


def test_a_member_that_fails_degrades_the_run_and_one_that_lacks_history_does_not(monkeypatch):
    ask = {"day": "tomorrow", "cutoff": "gate", "models": [*NAIVE, "lear"]}
    young = dayahead.forecast(until_days_ago(1)[-24 * 12 :], **ask)
    assert "lear" not in set(young["model"]) and young.attrs["status"] == "ok"
    monkeypatch.setattr(NaiveWeek, "forecast", lambda *given: 1 / 0)
    assert topics(dayahead.forecast(until_days_ago(1)[-24 * 12 :], **ask)) == {Topic.MISSING_MEMBER}
