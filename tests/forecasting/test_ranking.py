from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.calendar import Calendar
from dayahead.features.forward_selection import forward_selection
from dayahead.forecasting.ranking import COLUMNS, lags_of, rank_lags
from dayahead.forecasting.runner import Lags
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import made_up_frame

SETTINGS = load_settings().selection


def view_of(load, price=None):
    first = date(2024, 1, 1)
    calendar = Calendar.of(first, len(load) + 1, None)
    past = {} if price is None else {"price": price}
    return View("load", first + timedelta(len(load)), load, np.ones(load.shape, bool), 0, 1, calendar, past)


def planted(days=60, slots=24):
    """Load follows itself at lag 31 and price at lag 7, under a daily cycle that dwarfs both."""
    price, load = np.random.default_rng(0).normal(size=(2, days * slots))
    for t in range(31, len(load)):
        load[t] += 0.7 * load[t - 31] + price[t - 7]
    return load.reshape(days, slots) + 50 * np.sin(np.arange(slots) / 4), price.reshape(days, slots)


@pytest.mark.parametrize("estimator", ["binary", "knn"])
def test_planted_lags_rank_first(estimator):
    settings = SETTINGS.model_copy(update={"estimator": estimator, "max_lag_days": 2})
    lags = lags_of(rank_lags(view_of(*planted()), settings), "load")
    assert (lags.own[0], lags.cross[0]) == (31, 7)
    assert (len(lags.own), len(lags.cross)) == (settings.count, settings.cross_count)


@pytest.mark.parametrize("price_days", [55, 62])
def test_series_that_end_on_different_days_stay_aligned(price_days):
    load, price = planted(62)
    ranking = rank_lags(view_of(load[:60], price[:price_days]), SETTINGS.model_copy(update={"days": 30}))
    assert lags_of(ranking, "load").cross[0] == 7


def test_the_ranking_survives_parquet(tmp_path):
    ranking = rank_lags(view_of(*planted(20, 96)), SETTINGS)
    assert list(ranking) == list(COLUMNS)
    assert ranking["pacf"].isna().equals(ranking["series"] == "price")
    assert ranking["lag"].agg(["min", "max"]).tolist() == [1, SETTINGS.max_lag_days * 96]
    ranking.to_parquet(tmp_path / "lags.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "lags.parquet"), ranking)


def test_short_history_selects_nothing():
    ranking = rank_lags(view_of(*planted(13)), SETTINGS)
    assert ranking.empty and list(ranking) == list(COLUMNS)
    assert lags_of(ranking, "load") == Lags()


@pytest.mark.filterwarnings("error")
def test_a_constant_series_selects_nothing():
    ranking = rank_lags(view_of(np.full((30, 24), 0.1)), SETTINGS)
    assert (ranking[["correlation", "pacf", "information", "rank", "step_rank"]] == 0).all(axis=None)


def selected(view, **settings):
    return lags_of(rank_lags(view, SETTINGS.model_copy(update=settings)), "load").selected


@pytest.mark.parametrize("method", ["acf", "information", "both"])
@pytest.mark.parametrize(("gap", "best"), [(0, 31), (1, 62)])
def test_only_lags_visible_at_the_lead_are_selected(method, gap, best):
    view = view_of(*planted())
    view = replace(view, gap=gap, calendar=Calendar.of(date(2024, 1, 1), 61 + gap, None))
    found = selected(view, method=method)
    assert found[0] == ("load", best)
    assert min(lag for _, lag in found) >= 24 * (gap + 1)


@pytest.mark.parametrize(
    ("method", "estimator"), [("acf", "binary"), ("information", "knn"), ("both", "binary")]
)
def test_a_twin_adds_nothing_and_a_weaker_column_is_chosen_instead(method, estimator):
    heat, wind, *noise = np.random.default_rng(1).normal(size=(8, 61, 24))
    ahead = {f"heat {k}": heat + 0.05 * noise[k] for k in range(5)} | {"wind": wind}
    view = replace(view_of((3 * heat + wind + 0.3 * noise[5])[:60]), ahead=ahead)
    found = selected(view, method=method, estimator=estimator, count=1, cross_count=2)
    assert [(name[:4], lag) for name, lag in found[:2]] == [("heat", 0), ("wind", 0)]


def test_information_finds_a_response_that_correlation_cannot():
    heat, noise = np.random.default_rng(1).normal(size=(2, 61, 24))
    view = replace(view_of((np.abs(heat) + 0.3 * noise)[:60]), ahead={"heat": heat})
    assert selected(view, method="information")[0] == ("heat", 0)
    assert selected(view, method="acf")[0] != ("heat", 0)
    assert selected(view, method="none") == ()


def test_the_gain_is_that_of_a_least_squares_fit():
    rng = np.random.default_rng(2)
    candidates = rng.normal(size=(3, 500)) + rng.normal(size=500)
    target = 2 * candidates[2] + candidates[0] + rng.normal(size=500)
    picks = forward_selection(target, candidates, np.zeros(3, int), [2], "acf", knn=False)
    left = [np.linalg.lstsq(candidates[rows].T, target)[1][0] for rows in ([2], [2, 0])]
    assert [row for row, _ in picks] == [2, 0]
    assert picks[1][1] == pytest.approx(np.log2(left[0] / left[1]) / 2, rel=1e-3)


def test_the_selection_reaches_the_forecast():
    frame = made_up_frame(date(2022, 11, 1), 120)[["time", "load"]]
    shocks = np.random.default_rng(3).normal(0, 10, len(frame))
    for t in range(103, len(shocks)):  # a lag that no fixed input holds
        shocks[t] += 0.95 * shocks[t - 103]
    frame["load"] = 1000 + shocks

    def error(method):
        config = {"selection": {"method": method}, "ensemble": {"window_days": 7}}
        made = dayahead.backtest(frame, "2023-02-20", "2023-02-27", models="ridge", config=config)
        return (made["forecast"] - made["actual"]).abs().mean()

    assert error(SETTINGS.method) < 0.8 * error("none")
