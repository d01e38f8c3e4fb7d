from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.core.calendar import Calendar
from dayahead.forecasting.ranking import COLUMNS, lags_of, rank_lags
from dayahead.forecasting.runner import Lags
from dayahead.settings import load_settings
from dayahead.view import View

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
    assert (ranking[["correlation", "pacf", "information", "rank"]] == 0).all(axis=None)
