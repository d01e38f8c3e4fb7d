from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.models.members import outside
from dayahead.settings import load_settings
from made_up_views import made_up_view


def with_operator(days, known_days, error):
    view = made_up_view(date(2023, 1, 1), days + 1)
    forecast = view.y - error(view) + np.random.default_rng(1).normal(0, 2, view.y.shape)
    known = np.broadcast_to((np.arange(days + 1) >= days - known_days)[:, None], forecast.shape)
    # Rows from before the column began hold nonsense, which must not be learned from.
    columns = {"ahead": {"operator": np.where(known, forecast, 0)}, "known": {"operator": known}}
    return replace(view.rewind(1), outside=("operator",), **columns)


def error_on_last_days(view, days=5):
    model = load_settings().model("corrected")
    fitted = model.fit(view.rewind(days + 1))
    return np.abs([model.forecast(view.rewind(n), fitted)[0] - view.y[-n] for n in range(1, days + 1)]).mean()


def test_a_bias_by_hour_is_removed_after_ten_days():
    assert error_on_last_days(with_operator(100, 15, lambda view: 40 * np.sin(np.arange(24) / 4))) < 4


def test_an_error_on_sundays_is_learned_with_time():
    def sundays(view):
        return 30.0 * (view.calendar.weekday[: len(view.y), None] == 6)

    young, old = (error_on_last_days(with_operator(400, known, sundays), 14) for known in (20, 400))
    assert old < 0.75 * young


def test_one_slot_that_is_all_of_the_pool_is_scikit_learns_ridge(monkeypatch):
    from sklearn.linear_model import Ridge

    monkeypatch.setattr(outside, "HUBER_WIDTH", 1e3)
    rng = np.random.default_rng(0)
    x, y, weight = rng.normal(size=(1, 50, 3)), rng.normal(size=(1, 50)), rng.random((1, 50))
    spread = np.sqrt((x[0] ** 2).mean(axis=0)) + outside.LEAST_SPREAD
    oracle = Ridge(7, fit_intercept=False).fit(x[0] / spread, y[0], weight[0]).coef_ / spread
    assert outside.pooled_regression(x, y, 1e3 * weight, 7, 1e12)[0] == pytest.approx(oracle)
