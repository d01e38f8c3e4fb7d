"""Faults that last for weeks, and breaks in the load that are no faults."""

import numpy as np
import pandas as pd
import pytest

from dayahead.cleaning.newest_readings import closing_warnings
from dayahead.core import flags
from dayahead.core.notices import Topic, topic_of
from support.helpers import cleaned, made_up_frame, made_up_plant

DAY = 24
MONTH = slice(50 * DAY + 7, 80 * DAY + 15)


@pytest.fixture
def frame():
    return made_up_frame(days=110)[["time", "load"]]


def changed(frame, rows, change):
    load = frame["load"].to_numpy().copy()
    load[rows] = change(load[rows])
    return frame.assign(load=load)


def flagged(frame):
    return np.flatnonzero(cleaned(frame)["load_flag"] != "").tolist()


@pytest.mark.parametrize("days", [1, 7])
def test_a_day_or_week_that_repeats_is_a_fault_from_its_sixth_reading_on(frame, days):
    source = frame["load"].to_numpy()[MONTH.start - days * DAY : MONTH.start]
    frame = changed(frame, MONTH, lambda load: np.resize(source, len(load)))
    assert flagged(frame) == list(range(MONTH.start + 5, MONTH.stop))
    assert cleaned(frame)["load_flag"][MONTH.stop - 1] == "copied"
    (warning,) = closing_warnings(cleaned(frame[: MONTH.start + 2 * DAY]), "load", "UTC")
    assert "exact copy" in warning and topic_of(warning) == Topic.STALE_DATA


@pytest.mark.parametrize("days", [1, 7])
def test_a_standard_profile_may_repeat_itself(frame, days):
    assert flagged(changed(frame, slice(None), lambda load: np.resize(load[: days * DAY], len(load)))) == []


def test_a_meter_with_few_digits_repeats_short_runs_by_chance(frame):
    frame["load"] = (frame["load"] / 10).round()
    assert flagged(frame) == []
    frame = changed(frame, MONTH, lambda load: np.resize(load[:DAY], len(load)))
    assert set(range(MONTH.start + 3 * DAY, MONTH.stop)) <= set(flagged(frame))


def test_being_stuck_for_a_week_never_becomes_a_habit(frame):
    for start in (20, 30, 40):
        frame = changed(frame, slice(start * DAY, (start + 7) * DAY), lambda load: load[0])
    assert set(range(40 * DAY + 4, 47 * DAY)) <= set(flagged(frame))


@pytest.mark.parametrize("factor", [0.001, 0.1, 0.5, 1.5, 2, 1000])
def test_a_month_off_by_a_factor_is_never_an_actual_and_what_follows_is(frame, factor):
    frame = changed(frame, MONTH, lambda load: load * factor)
    series = cleaned(frame)
    assert flagged(frame) == list(range(MONTH.start, MONTH.stop))
    assert len(flags.actuals(series, "load")) == len(frame) - (MONTH.stop - MONTH.start)
    assert [own.known for own in flags.retractions(series, "load")] == [MONTH.stop + 2 * DAY]
    assert "was off by a factor" in " ".join(closing_warnings(series, "load", "UTC"))
    early = closing_warnings(series, "load", "UTC", until=frame["time"][MONTH.stop + DAY])
    assert "factor" not in " ".join(early)


@pytest.mark.parametrize("factor", [0.5, 3])
def test_a_lasting_change_of_level_is_real_after_a_few_days(frame, factor):
    frame = changed(frame, slice(MONTH.start, None), lambda load: load * factor)
    assert max(flagged(frame)) < MONTH.start + 4 * DAY


def test_a_month_that_comes_and_goes_gradually_is_real(frame):
    ramp = np.interp(frame.index, np.array([50, 53, 77, 80]) * DAY, [1, 2, 2, 1])
    assert flagged(frame.assign(load=frame["load"] * ramp)) == []


def test_the_zeros_before_a_meter_began_are_retracted(frame):
    assert flagged(changed(frame, slice(20 * DAY), lambda load: 0)) == list(range(20 * DAY))


def test_a_gap_is_not_filled_from_retracted_weeks(frame):
    gap = slice(MONTH.stop + 4 * DAY, MONTH.stop + 5 * DAY)
    faulty = changed(changed(frame, MONTH, lambda load: load * 10), gap, lambda load: np.nan)
    np.testing.assert_allclose(cleaned(faulty)["load"][gap], frame["load"][gap], rtol=0.25)


@pytest.mark.parametrize("seed", range(10))
def test_what_a_cutoff_may_know_of_long_faults_never_depends_on_later_data(frame, seed):
    rng = np.random.default_rng(seed)
    ends = []
    for start in rng.integers(15 * DAY, 90 * DAY, 3):
        ends.append(start + rng.integers(3 * DAY, 16 * DAY))
        factor = rng.choice([0.1, 0.5, 2, 1000])
        frame = changed(frame, slice(start, ends[-1]), lambda load, factor=factor: load * factor)
    for start in rng.integers(DAY, len(frame), 12):
        frame = changed(frame, slice(start, start + rng.geometric(0.1)), lambda load: np.nan)
    whole = cleaned(frame)
    for end in (end + after for end in ends for after in (12, 47, 48, 70)):
        early = cleaned(frame[:end])
        seen = np.flatnonzero(flags.is_measured(early, "load"))[-1] + 1
        known = [own for own in flags.retractions(whole, "load") if own.known <= seen]
        assert flags.retractions(early, "load") == known
        np.testing.assert_array_equal(early["load"][:seen], whole["load"][:seen])
        pd.testing.assert_series_equal(*(flags.is_measured(own, "load")[:seen] for own in (early, whole)))


@pytest.mark.parametrize("weeks", [1, 2, 6, 14])
def test_a_plant_that_reopens_has_no_fault(weeks):
    assert flagged(made_up_plant(days=7 * (12 + weeks), shut=slice(56, 56 + 7 * weeks))) == []


def test_a_spike_after_reopening_is_still_one():
    frame = changed(made_up_plant(days=100, shut=slice(56, 70)), [71 * DAY + 11], lambda load: load * 6)
    assert flagged(frame) == [71 * DAY + 11]
