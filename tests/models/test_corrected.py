from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.features import outside_errors
from dayahead.features.outside_errors import analogue_errors
from dayahead.models.members import corrected
from dayahead.settings import load_settings
from support.made_up_views import made_up_view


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


def test_a_jump_an_hour_after_midnight_tells_the_days_error(monkeypatch):
    """Every other day is forecast exactly. The rest are off by an amount that begins at 01:00."""

    def daily(view):
        days = len(view.y)
        off_by = np.random.default_rng(2).normal(0, 30, days) * (np.arange(days) % 2)
        return np.roll(off_by.repeat(24), 1).reshape(days, 24)

    view = with_operator(500, 500, daily)
    # A level that wanders smoothly, so that the load's own past says little.
    knots = np.random.default_rng(3).normal(0, 60, 503)
    level = np.interp(np.arange(501 * 24), np.arange(503) * 24 - 12, knots).reshape(501, 24)
    view = replace(view, y=view.y + level[:-1], ahead={"operator": view.ahead["operator"] + level})
    error = error_on_last_days(view, 40)
    monkeypatch.setattr(outside_errors, "STEP_HOURS", (0,))
    assert error < 0.7 * error_on_last_days(view, 40)


def test_midnight_steps_are_measured_against_the_usual_ones():
    forecast = np.tile(np.arange(48.0), (30, 1))
    forecast[29, 2:] += 7
    steps = {
        name: step[0]
        for name, step in outside_errors.midnight_steps(forecast, np.array([29])).items()
        if step[0]
    }
    assert steps == {"the day's step at +1 h": 7}


def test_analogues_are_like_days_that_were_visible():
    hot = np.arange(400) % 11 == 0
    forecast = np.where(hot, 1500.0, 1000)[:, None] + np.random.default_rng(0).normal(size=(400, 24))
    errors = np.where(hot, 50.0, -5)[:, None] * np.ones(24)
    rows = np.array([385, 390])
    whole, unusual = analogue_errors(forecast, errors, rows, 2)
    assert whole[0].min() > 3 and -1 < whole[1].max() < 0

    errors[384:], forecast[386:] = -1e4, 1500
    wrecked = analogue_errors(forecast, errors, rows[:1], 2)
    np.testing.assert_allclose(wrecked, [whole[:1], unusual[:1]])


def test_one_slot_that_is_all_of_the_pool_is_scikit_learns_ridge(monkeypatch):
    from sklearn.linear_model import Ridge

    monkeypatch.setattr(corrected, "HUBER_WIDTH", 1e3)
    rng = np.random.default_rng(0)
    x, y, weight = rng.normal(size=(1, 50, 3)), rng.normal(size=(1, 50)), rng.random((1, 50))
    spread = np.sqrt((x[0] ** 2).mean(axis=0)) + corrected.LEAST_SPREAD
    oracle = Ridge(7, fit_intercept=False).fit(x[0] / spread, y[0], weight[0]).coef_ / spread
    assert corrected.pooled_regression(x, y, 1e3 * weight, 7, 1e12)[0] == pytest.approx(oracle)


def test_the_simple_rule_takes_over_as_far_as_it_did_better():
    rng, weight = np.random.default_rng(0), np.ones((24, 56))
    noise, apart = rng.normal(size=(2, 24, 56))
    for truth in (0, 0.5, 1):
        assert corrected._rule_share(noise + truth * apart, apart, weight) == pytest.approx(truth, abs=0.15)


def test_with_the_whole_share_it_is_the_one_line_correction(monkeypatch):
    monkeypatch.setattr(corrected, "_rule_share", lambda *given: 1.0)
    view, model = with_operator(100, 100, lambda view: 5.0), load_settings().model("corrected")
    errors = view.y - view.ahead["operator"][:-1]
    line = view.ahead["operator"][-1] + 0.6 * np.median(errors[-28:], axis=0) + 0.25 * errors[-1]
    np.testing.assert_allclose(model.forecast(view, model.fit(view))[0], line, atol=0.2)
