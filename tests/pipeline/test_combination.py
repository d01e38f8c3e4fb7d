from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from dayahead.core.clock import days_between
from dayahead.core.names import QUANTILES
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.ensemble import combine
from dayahead.settings import load_settings
from helpers import cleaned, made_up_frame, made_up_market

MARKET = made_up_market(clock="UTC")
FRAME = made_up_frame(days=365, zone="UTC")[["time", "load"]]
DAYS = days_between(date(2023, 4, 1), date(2023, 12, 31))
TRUTH = FRAME.set_index("time")["load"]


def member(seed, scale):
    noise = np.random.default_rng(seed).normal(size=len(FRAME)) * scale
    day = FRAME["time"].dt.tz_localize(None).dt.floor("D")
    return pd.DataFrame({"day": day, "time": FRAME["time"], "forecast": FRAME["load"] + noise})


def combined(members, days=DAYS, frame=FRAME, cutoff="midnight", method="weights"):
    settings = load_settings({"ensemble": {"method": method}}).ensemble
    spec = ForecastSpec(market=MARKET, target="load", cutoff=cutoff)
    return combine(members, cleaned(frame, MARKET), spec, days, settings)


def mae(table):
    table = table[table["day"] >= pd.Timestamp(DAYS[0])]
    return np.abs(table["forecast"].to_numpy() - TRUTH[table["time"]].to_numpy()).mean()


def test_weights_come_near_the_best_fixed_blend():
    a, b = member(1, 10), member(2, 14)
    blend = lambda w: a.assign(forecast=w * a["forecast"] + (1 - w) * b["forecast"])  # noqa: E731
    best = minimize_scalar(lambda w: mae(blend(w)), bounds=(0, 1)).fun
    result = combined({"a": a, "b": b})
    assert mae(result.forecasts) < 1.03 * best < mae(a)
    np.testing.assert_allclose(result.weights.groupby("day")["weight"].sum(), 1)
    assert result.weights["weight"].min() >= 0


def test_poor_and_exploding_members_do_not_hurt():
    good = {"a": member(1, 10), "b": member(2, 10)}
    wild = member(3, 10)
    wild.loc[wild["day"].isin(pd.to_datetime(["2023-05-05", "2023-10-10"])), "forecast"] = [1e200] * 24 + [
        3e3
    ] * 24
    newcomer = member(5, 400)[24 * 200 :]
    all_members = good | {"wild": wild, "poor": member(4, 200), "newcomer": newcomer}
    assert mae(combined(all_members).forecasts) < 1.01 * mae(combined(good).forecasts)


@pytest.mark.parametrize(("method", "function"), [("mean", np.mean), ("median", np.median)])
def test_mean_and_median(method, function):
    members = {name: member(seed, 10) for seed, name in enumerate("abc")}
    expected = function([table["forecast"][90 * 24 : 91 * 24] for table in members.values()], axis=0)
    np.testing.assert_allclose(combined(members, DAYS[:1], method=method).forecasts["forecast"], expected)


def test_intervals_hold_by_time_of_day_and_follow_volatility():
    evening, stormy = FRAME["time"].dt.hour.between(12, 23), FRAME["time"].dt.month == 9
    table = combined({"a": member(1, 5 * (1 + 2 * evening) * (1 + 2 * stormy))}).forecasts
    actual, hour = TRUTH[table["time"]].to_numpy(), table["time"].dt.hour
    inside = (table["q05"] <= actual) & (actual <= table["q95"])
    assert 0.87 < inside.mean() < 0.93
    assert 0.46 < ((table["q25"] <= actual) & (actual <= table["q75"])).mean() < 0.54
    assert 0.85 < inside[hour == 4].mean() < 0.97 and 0.85 < inside[hour == 18].mean() < 0.97
    width = (table["q95"] - table["q05"]).groupby(table["day"]).mean()
    assert width["2023-09-10"] > 1.8 * width["2023-08-25"]
    assert (np.diff(table[list(QUANTILES)].to_numpy(), axis=1) >= 0).all()


def test_a_day_depends_on_neither_the_range_nor_unpublished_actuals():
    members = {"a": member(1, 10), "b": member(2, 14)}
    day, changed = DAYS[40], FRAME.copy()
    changed.loc[changed["time"].dt.date >= day - timedelta(1), "load"] += 50
    alone = combined(members, [day], changed, "gate").forecasts
    within = combined(members, DAYS[:60], cutoff="gate").forecasts[40 * 24 : 41 * 24]
    pd.testing.assert_frame_equal(alone, within.reset_index(drop=True))
    assert not combined(members, [day], changed).forecasts.equals(combined(members, [day]).forecasts)


def test_stale_data_widens_the_intervals():
    members = {"a": member(1, 10)}
    fresh, stale = (combined(members, DAYS[:1], FRAME[: days * 24]).forecasts for days in (90, 88))
    assert (stale["stale_days"][0], fresh["stale_days"][0]) == (2, 0)
    assert ((stale["q95"] - stale["q05"]) > 1.3 * (fresh["q95"] - fresh["q05"])).all()
