from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from dayahead.core.clock import days_between
from dayahead.core.market import ColumnSpec
from dayahead.core.names import QUANTILES
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.ensemble import combine, scenarios
from dayahead.forecasting.combination.quantiles import Where, error_quantiles
from dayahead.forecasting.combination.weights import family_sizes, learn_weights
from dayahead.settings import load_settings
from support.helpers import cleaned, made_up_frame, made_up_market

MARKET = made_up_market(clock="UTC")
FRAME = made_up_frame(days=365, zone="UTC")[["time", "load"]]
DAYS = days_between(date(2023, 4, 1), date(2023, 12, 31))
TRUTH = FRAME.set_index("time")["load"]


def member(seed, scale):
    noise = np.random.default_rng(seed).normal(size=len(FRAME)) * scale
    day = FRAME["time"].dt.tz_localize(None).dt.floor("D")
    return pd.DataFrame({"day": day, "time": FRAME["time"], "forecast": FRAME["load"] + noise})


def arguments(members, days=DAYS, frame=FRAME, cutoff="midnight", method="weights", **more):
    settings = load_settings({"ensemble": {"method": method}}).ensemble
    spec = ForecastSpec(market=MARKET, cutoff=cutoff, **{"target": "load", **more})
    return members, cleaned(frame, MARKET), spec, days, settings


def combined(*given, **named):
    return combine(*arguments(*given, **named))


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


def covered(table):
    actual = TRUTH[table["time"]].to_numpy()
    return ((table["q05"] <= actual) & (actual <= table["q95"])).to_numpy()


def test_a_far_better_newcomer_leads_within_a_week():
    members = {name: member(seed, 10) for seed, name in enumerate("abc")} | {"new": member(7, 4)[24 * 100 :]}
    weights = combined(members, DAYS[16:17]).weights.set_index("model")["weight"]
    assert weights["new"] > 0.7


def test_intervals_widen_with_the_level():
    table = combined({"a": member(1, np.exp((FRAME["load"] - 1000) / 150))}, DAYS[::4]).forecasts
    fifths = pd.Series(covered(table)).groupby(pd.qcut(table["forecast"], 5)).mean()
    assert fifths.between(0.84, 0.96).all()


def test_intervals_widen_with_an_input_that_is_known_ahead():
    wind = np.random.default_rng(3).normal(size=365).repeat(24)
    members, days = {"a": member(1, 8 * np.exp(0.5 * wind))}, DAYS[::6]
    windy = wind[90 * 24 :].reshape(-1, 24)[::6].ravel() > 0.5

    def widening(known_ahead):
        table = combined(members, days, FRAME.assign(wind=wind), known_ahead=known_ahead).forecasts
        width = table["q95"] - table["q05"]
        return width[windy].mean() / width[~windy].mean()

    assert widening(()) < 1.15 and widening(("wind",)) > 1.4


def test_a_holiday_has_wider_intervals_than_the_days_around_it():
    days = [date(2023, 10, day) for day in (5, 12, 19)]
    table = combined({"a": member(1, 10)}, days).forecasts
    before, holiday, after = (table["q95"] - table["q05"]).groupby(table["day"]).mean()
    assert holiday > 1.5 * max(before, after)


@pytest.mark.parametrize(("lowest", "goes_negative"), [(0, False), (-1, True)])
def test_only_a_load_that_has_been_negative_is_forecast_to_be(lowest, goes_negative):
    frame = FRAME.assign(load=np.maximum(FRAME["load"] - 850, lowest))
    own = member(1, 10)
    table = combined({"a": own.assign(forecast=own["forecast"] - 850)}, DAYS[:3], frame).forecasts
    assert (table[["forecast", "mean", *QUANTILES]].min() < 0).tolist() == [goes_negative] * 9


def test_under_step_an_interval_ignores_the_forecasts_after_it():
    own = member(1, 10)
    later = own.assign(forecast=own["forecast"] + 300 * (own.index >= 90 * 24 + 10))
    asked = {"frame": FRAME.assign(price=FRAME["load"]), "target": "price", "cutoff": "step"}
    one, other = (combined({"a": table}, DAYS[:1], **asked).forecasts for table in (own, later))
    pd.testing.assert_frame_equal(one[:10], other[:10])


def test_the_mean_counts_spikes_that_the_median_ignores():
    spikes = 400 * (np.random.default_rng(2).random(len(FRAME)) < 0.02)
    frame = FRAME.assign(price=FRAME["load"] + spikes)
    table = combined({"a": member(1, 10)}, DAYS[::9], frame, target="price").forecasts
    assert (table["mean"] - table["forecast"]).mean() == pytest.approx(400 * 0.02, rel=0.3)


@pytest.mark.parametrize("shared", [0, 0.9])
def test_paths_agree_with_the_quantiles_and_move_together_as_errors_do(shared):
    own = member(1, 10 * np.sqrt(1 - shared))
    own["forecast"] += 10 * np.sqrt(shared) * np.random.default_rng(4).normal(size=365).repeat(24)
    asked = arguments({"a": own}, DAYS[::30])
    paths, table = scenarios(*asked), combine(*asked).forecasts
    for name in ("q05", "q10", "q90", "q95"):
        below = (paths.to_numpy() < table[[name]].to_numpy()).mean(axis=1)
        np.testing.assert_allclose(below, QUANTILES[name], atol=0.006)
    np.testing.assert_allclose(paths.mean(axis=1), table["mean"], atol=0.5)
    deviation = paths.groupby(paths.index.date).mean().std(axis=1).mean()
    assert deviation == pytest.approx(10 * np.sqrt(shared + (1 - shared) / 24), rel=0.2)
    pd.testing.assert_frame_equal(scenarios(*arguments({"a": own}, DAYS[30:31])), paths[24:48])


def test_plain_quantiles_of_normal_errors():
    rows = np.arange(24 * 300)
    past, today = Where(300 - rows // 24, 0 * rows, rows % 24), Where(0 * rows[:24], 0 * rows[:24], rows[:24])
    offsets = error_quantiles(np.random.default_rng(0).normal(size=len(rows)), past, today, 1)
    np.testing.assert_allclose(offsets.mean(axis=0), norm.ppf(list(QUANTILES.values())), atol=0.15)


def test_a_family_does_not_outvote_an_equally_good_member_that_differs():
    rng, names = np.random.default_rng(0), ["ridge", "mlp", "boost", "corrected"]
    shared = rng.normal(size=1440)
    errors = np.column_stack([shared, shared, shared, 0.95 * shared + 0.31 * rng.normal(size=1440)])
    age = np.arange(1440) // 24 + 2.0
    weights = learn_weights(errors, age, 60, np.zeros(4, bool), family_sizes(names))
    assert weights[3] == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("side", [1, -1])
def test_intervals_are_skewed_to_the_side_on_which_errors_are_larger(side):
    """At weekends the errors on one side are four times as large, and on other days those on the other."""
    noise = np.random.default_rng(0).normal(0, 10, len(FRAME))
    long_side = np.where(FRAME["time"].dt.day_of_week >= 5, side, -side)
    errors = noise * np.where(np.sign(noise) == long_side, 4, 1)
    table = combined({"a": member(1, 0).assign(forecast=FRAME["load"] - errors)}, DAYS[:14]).forecasts
    skew = np.log((table["q95"] - table["forecast"]) / (table["forecast"] - table["q05"]))
    weekend = table["time"].dt.day_of_week >= 5
    assert side * (skew[weekend].mean() - skew[~weekend].mean()) > 0.2


def test_an_outside_price_must_earn_its_weight():
    frame = FRAME.rename(columns={"load": "price"})
    market = MARKET.model_copy(update={"columns": {"early": ColumnSpec(forecast_of="price")}})
    spec, ours = ForecastSpec(market=market, target="price"), member(1, 10)

    def weight(scale):
        members = {"a": ours, "early": member(1, scale)}
        result = combine(members, cleaned(frame, market), spec, DAYS[:1], load_settings().ensemble)
        return result.weights.set_index("model")["weight"]["early"]

    assert weight(10.3) < 0.1 < 0.9 < weight(6)
