"""The checks on inputs: faults are rejected, real events pass, and no verdict looks ahead."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.cleaning.input_screening import daily_shape
from dayahead.cleaning.input_screening.judging import Fault
from dayahead.cleaning.input_screening.rejecting import screen
from dayahead.cleaning.series import clean
from dayahead.core.market import ColumnSpec
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.settings import load_settings
from dayahead.sources.base import Readings, reading_rows
from support.helpers import made_up_frame, made_up_market

SETTINGS = load_settings().cleaning
FRAME = made_up_frame("2023-05-01", 150)
FRAME["vendor"] = FRAME["load"].rolling(3, center=True, min_periods=1).mean()
FRAME["exaa"] = FRAME["price"]
dates = FRAME["time"].dt.date
DAY = date(2023, 8, 16)
ON_DAY, HOUR = dates == DAY, FRAME["time"].dt.hour


def screened(frame, name, issues=None, settings=SETTINGS, beside="load", **asked):
    """Screen one column beside the load. It is known ahead, or has the given issues."""
    described = {"vendor": ColumnSpec(forecast_of="load")}
    described |= {name: ColumnSpec(as_of="gate")} if issues is not None else {}
    market = made_up_market().model_copy(update={"columns": described})
    own = {"cutoff": "gate", "known_ahead": (name, beside)} | asked
    spec = ForecastSpec(market=market, target="load", **own)
    columns = {column: reading_rows(frame["time"], 60, frame[column]) for column in (beside, name)}
    readings = as_at_cutoffs(Readings(columns | ({} if issues is None else {name: issues})), spec)
    return screen(clean(readings, market, settings)[0], readings, spec, settings)


def rejected(frame, name, **asked):
    return [verdict.day for verdict in screened(frame, name, **asked)[1] if verdict.rejected]


def spoilt(name, change, where=ON_DAY, frame=FRAME):
    return frame.assign(**{name: frame[name].mask(where, change(frame[name]))})


def span(days):
    return [DAY + timedelta(later) for later in range(days)]


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("vendor", lambda x: x * 0, Fault.STUCK),
        ("vendor", lambda x: x * 0.7, Fault.STEP),
        ("vendor", lambda x: x * 1000, Fault.RANGE),
        ("vendor", lambda x: x / 1000, Fault.RANGE),
        ("vendor", lambda x: x.shift(1), Fault.SHIFTED),
        ("vendor", lambda x: x.shift(3), Fault.SHIFTED),
        ("vendor", lambda x: x.shift(24), Fault.REPEATED),
        ("vendor", lambda x: x.mask(HOUR > 10).ffill(), Fault.STUCK),
        ("vendor", lambda x: x.mask(HOUR.between(8, 13)), Fault.GAPS),
        ("vendor", lambda x: x.mask(HOUR == 14, 0), Fault.JUMP),
        ("temperature", lambda x: x * 1.8 + 32, Fault.RANGE),
        ("exaa", lambda x: x * 1000, Fault.RANGE),
        ("exaa", lambda x: x * 0, Fault.STUCK),
    ],
)
def test_a_spoilt_day_is_rejected_for_its_reason_and_no_other_day_is(name, change, fault):
    (verdict,) = screened(spoilt(name, change), name)[1]
    assert (verdict.column, verdict.day) == (name, DAY)
    assert verdict.reason.startswith(fault)


def test_an_outside_forecast_with_no_day_before_it_is_judged_by_its_distance_from_ours():
    frame = spoilt("vendor", lambda x: x * np.nan, dates == DAY - timedelta(1))
    (verdict,) = screened(spoilt("vendor", lambda x: x * 1.3, frame=frame), "vendor")[1]
    assert verdict.reason.startswith(Fault.DISTANCE)


@pytest.mark.parametrize("change", [lambda x: x * 0.7, lambda x: x * 1000, lambda x: x.shift(2)])
def test_a_fault_that_lasts_is_rejected_to_its_end_and_no_longer(change):
    assert rejected(spoilt("vendor", change, dates.isin(span(35))), "vendor") == span(35)


def test_a_step_that_the_actuals_bear_out_is_trusted_once_they_are_seen():
    frame = spoilt(
        "load", lambda x: x * 1.25, dates >= DAY, spoilt("vendor", lambda x: x * 1.25, dates >= DAY)
    )
    assert rejected(frame, "vendor") == span(2)


def test_a_fault_of_scale_is_never_taken_as_the_new_normal():
    first = date(2023, 5, 25)
    found = rejected(spoilt("vendor", lambda x: x * 1000, dates >= first), "vendor")
    assert found == sorted(set(dates[dates >= first]))


def test_a_lasting_fault_that_creeps_in_is_rejected_once_the_actuals_show_it():
    creep = np.interp(np.cumsum(dates >= DAY), [0, 24], [1, 0.8])
    verdicts = screened(spoilt("vendor", lambda x: x * creep, dates.isin(span(12))), "vendor")[1]
    assert [verdict.day for verdict in verdicts] == span(12)[3:]
    assert verdicts[0].reason == Fault.WRONG_LATELY


def test_a_temperature_below_a_sound_dew_point_is_rejected_and_not_one_below_a_spoilt_one():
    frame = FRAME.assign(dew_point=FRAME["temperature"] - 1)
    cold = spoilt("temperature", lambda x: x - 3 * np.sin(HOUR * np.pi / 24), frame=frame)
    (verdict,) = screened(cold, "temperature", beside="dew_point")[1]
    assert (verdict.day, verdict.reason) == (DAY, Fault.BELOW_DEW_POINT)
    (verdict,) = screened(
        spoilt("dew_point", lambda x: x + 32, frame=frame), "temperature", beside="dew_point"
    )[1]
    assert verdict.column == "dew_point"


def test_real_events_pass():
    hours = np.cumsum(dates >= DAY)
    wave = np.interp(hours, [0, 18, 96, 120], [0, 1, 1, 0])
    hot = FRAME.assign(temperature=FRAME["temperature"] + 14 * wave, vendor=FRAME["vendor"] * (1 + wave / 4))
    hot["load"] *= 1 + wave / 4
    assert rejected(hot, "temperature") == rejected(hot, "vendor") == []
    holiday = spoilt("vendor", lambda x: x - 250 * np.sin(HOUR * np.pi / 24))
    assert rejected(holiday, "vendor") == []
    assert rejected(spoilt("exaa", lambda x: x.mask(HOUR.between(17, 20), 4000) + 200), "exaa") == []
    others = FRAME.assign(rain=ON_DAY * HOUR * 1.0, closed=ON_DAY * 1.0, gas=3 + 40.0 * (dates >= DAY))
    assert [rejected(others, name) for name in ("rain", "closed", "gas")] == [[], [], []]


@pytest.mark.parametrize(("day", "factor", "fails"), [(15, 0.88, False), (15, 0.6, True), (16, 0.88, True)])
def test_a_load_forecast_may_step_down_into_a_holiday_within_reason(day, factor, fails):
    weekend = np.convolve(FRAME["time"].dt.day_of_week >= 5, np.ones(12) / 12)[: len(FRAME)]
    load = 1000 + 40 * np.sin((HOUR - 8) * np.pi / 12) - 150 * weekend - FRAME["temperature"] / 2
    day = date(2023, 8, day)  # the 15th is a holiday in Spain
    frame = spoilt("vendor", lambda x: x * factor, dates == day, FRAME.assign(load=load, vendor=load))
    assert (day in rejected(frame, "vendor")) == fails


def test_a_change_of_the_clocks_is_no_shift():
    frame = made_up_frame("2023-01-01", 110)
    sun = np.maximum(np.sin((frame["time"].dt.tz_convert("UTC").dt.hour - 6) * np.pi / 12), 0)
    assert rejected(frame.assign(solar=sun * frame["load"]), "solar") == []


def test_a_rejected_day_is_cleaned_exactly_as_a_blank_one():
    holes = (dates == DAY + timedelta(1)) & (HOUR < 2)  # filled from the hour before
    frame = spoilt("vendor", lambda x: x * np.nan, holes)
    bad, blank = (
        screened(spoilt("vendor", lambda x, k=k: x * k, frame=frame), "vendor")[0] for k in (1e3, np.nan)
    )
    pd.testing.assert_series_equal(bad["vendor"], blank["vendor"], check_exact=True)
    assert (bad["vendor_flag"] == "rejected").tolist() == ON_DAY.tolist()


def test_a_trusted_input_and_one_that_arrives_by_the_step_are_not_judged():
    frame = spoilt("temperature", lambda x: x * 1000)
    trusting = SETTINGS.model_copy(update={"trusted_inputs": ("temperature",)})
    assert rejected(frame, "temperature", settings=trusting) == []
    assert rejected(frame, "temperature", cutoff="step", known_ahead=()) == []
    assert rejected(frame, "temperature", known_ahead=()) == [DAY]


def weekly_issues(issued_on):
    """Each morning for which `issued_on` holds, the temperature of the next seven days."""
    mornings = FRAME["time"].dt.normalize() + timedelta(hours=6)
    parts = []
    for days in range(1, 8):
        issued = mornings - timedelta(days)
        rows = reading_rows(FRAME["time"], 60, FRAME["temperature"], issued)
        parts.append(rows[issued_on(issued.dt).to_numpy()])
    return pd.concat(parts)


def test_a_dead_feed_is_doubted_on_its_first_day_and_then_rejected():
    verdicts = screened(FRAME, "temperature", weekly_issues(lambda at: at.date < DAY - timedelta(1)))[1]
    assert {verdict.day: verdict.rejected for verdict in verdicts} == {day: day > DAY for day in span(6)}
    assert verdicts[0].reason == Fault.STALE


@pytest.mark.parametrize("weekdays", [range(5), [0]])
def test_a_feed_that_rests_on_some_weekdays_is_not_dead(weekdays):
    assert (
        rejected(FRAME, "temperature", issues=weekly_issues(lambda at: at.day_of_week.isin(weekdays))) == []
    )


@pytest.mark.parametrize(("seed", "horizon"), [(0, 1), (1, 1), (2, 3)])
def test_a_verdict_uses_only_what_its_first_forecast_could_see(seed, horizon):
    rng = np.random.default_rng(seed)
    factors = pd.Series(rng.choice([1, 1, 1, 0.7, 1.2, 0], 50).repeat(3 * 24)).mask(dates < DAY, 1)
    frame = FRAME.assign(vendor=FRAME["vendor"] * factors, load=FRAME["load"] * factors.where(factors > 1, 1))
    whole = rejected(frame, "vendor", horizon=horizon)
    assert whole
    for last in span(40)[::2]:
        seen = frame.assign(load=frame["load"].where(dates < last - timedelta(horizon)))[dates <= last]
        assert rejected(seen, "vendor", horizon=horizon) == [day for day in whole if day <= last]


def test_the_misfit_is_the_mahalanobis_distance_from_the_weighted_days():
    shapes = daily_shape.shapes_of(FRAME["load"].to_numpy().reshape(-1, 24)[:41])
    misfit, variance = daily_shape.misfits(shapes[40:], shapes[:40].T[None], np.array([0]))
    weights = 0.5 ** (np.arange(40)[::-1] / daily_shape.HALF_LIFE_DAYS)
    covariance = np.cov(shapes[:40].T, aweights=weights, bias=True)
    sphere = (daily_shape.SHRINKAGE * covariance.trace() + daily_shape.LEAST_VARIANCE) / 23
    apart = shapes[40] - np.average(shapes[:40], axis=0, weights=weights)
    expected = apart @ np.linalg.solve(covariance + sphere * np.eye(23), apart)
    np.testing.assert_allclose([misfit[0, 0], variance[0]], [expected, covariance.trace()], rtol=1e-4)
