from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import lars_path
from statsmodels.robust import mad

from dayahead.core.calendar import Calendar
from dayahead.errors import InputError
from dayahead.models.lear.inputs import LearScale
from dayahead.models.lear.lasso import fit_lassos, follow_path
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import real_data
from support.oracles import lear as oracle


def model(**settings):
    return load_settings({"models": {"lear": settings}}).model("lear")


def view_of(y, gap=0, horizon=1, first=date(2023, 1, 2), country=None, **ahead):
    calendar = Calendar.of(first, len(y) + gap + horizon, country)
    day = calendar.dates[-horizon].item()
    return View("price", day, y, np.ones(y.shape, bool), gap, horizon, calendar, ahead=ahead)


def regression(rows, inputs, seed):
    """Inputs so correlated that they leave the path as well as join it, and seven collinear dummies."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, inputs)).cumsum(axis=1) / 3
    x = np.hstack([x, np.eye(7)[np.arange(rows) % 7]])
    truth = rng.normal(size=(inputs + 7, 3)) * (rng.random((inputs + 7, 3)) < 0.2)
    return x, x @ truth + rng.normal(size=(rows, 3))


@pytest.mark.parametrize(("rows", "inputs"), [(300, 40), (49, 120), (21, 96), (50, 42)])
@pytest.mark.parametrize("seed", range(3))
def test_penalties_and_fits_equal_scikit_learns(rows, inputs, seed):
    x, y = regression(rows, inputs, seed)
    ours, theirs = fit_lassos(x, y), oracle.fit_lassos(x, y, tol=1e-11, max_iter=500_000)
    np.testing.assert_allclose(ours.alphas, [lasso.alpha for lasso in theirs], rtol=1e-6)
    fits = [ours.predict(row) for row in x]
    np.testing.assert_allclose(fits, np.transpose([lasso.predict(x) for lasso in theirs]), atol=1e-4)


def test_the_path_equals_scikit_learns_where_inputs_leave_it():
    x, y = regression(60, 40, 0)
    x, y = x[:, :40], y[:, 0]
    alphas, _, path = lars_path(x, y, method="lasso")
    assert ((path[:, :-1] != 0) & (path[:, 1:] == 0)).any()
    coefficients = np.empty(40)
    for alpha, expected in zip(alphas[:-1], path.T, strict=False):
        follow_path(x.T @ x, x.T @ y, alpha * 60, y @ y, 0.0, 0.0, coefficients)
        np.testing.assert_allclose(coefficients, expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_solution_is_optimal_with_repeated_and_constant_inputs(seed):
    x, y = regression(40, 30, seed)
    x = np.hstack([x, x[:, :10], -x[:, 5:15], np.full((40, 2), 0.1)])
    lassos = fit_lassos(x, y)
    residuals = y - [lassos.predict(row) for row in x]
    pull = residuals.T @ (x - x.mean(axis=0)) / (40 * lassos.alphas[:, None])
    used = lassos.coefficients != 0
    assert np.abs(pull).max() < 1 + 1e-6
    np.testing.assert_allclose(pull[used], np.sign(lassos.coefficients[used]), atol=1e-6)


@pytest.mark.parametrize("rows", [49, 50])
def test_scaling_is_median_and_mad_and_inverts(rows):
    values = np.random.default_rng(0).standard_cauchy((rows, 5))
    scale = LearScale.of(values)
    expected = np.arcsinh((values - np.median(values, axis=0)) / mad(values))
    np.testing.assert_allclose(scale.apply(values), expected)
    np.testing.assert_allclose(scale.invert(expected), values)


def test_a_column_without_a_mad_is_scaled_by_its_root_mean_square():
    values = np.column_stack([[0, 0, 0, 600.0], np.full(4, 7.0)])
    np.testing.assert_allclose(LearScale.of(values).spread, [300, 1])


def test_windows_shrink_to_the_history_and_count_once():
    y = np.random.default_rng(0).normal(50, 5, (70, 24))
    windows = model().by_window(view_of(y))
    assert [window.days for window in windows] == [56, 70]
    np.testing.assert_allclose(
        model().forecast(view_of(y), None), (windows[0].values + windows[1].values) / 2
    )
    np.testing.assert_array_equal(windows[0].values, model().forecast(view_of(y[14:]), None))


@pytest.mark.parametrize(("slots", "gap", "horizon"), [(24, 0, 1), (48, 1, 3), (96, 8, 7)])
def test_a_known_ahead_column_is_read_on_the_right_day(slots, gap, horizon):
    hours = np.random.default_rng(1).uniform(0, 100, (200 + gap + horizon, 24))
    wind = hours.repeat(slots // 24, axis=1)
    price = 30 - wind
    result = model(windows=[200]).forecast(view_of(price[:200], gap, horizon, wind=wind), None)
    np.testing.assert_allclose(result, price[-horizon:], atol=0.01)


def test_the_weekly_cycle_survives_the_longest_lead_at_the_least_history():
    week = np.random.default_rng(2).normal(0, 30, (7, 24))
    result = model().forecast(view_of(np.tile(week, (4, 1)), gap=8, horizon=7), None)
    np.testing.assert_allclose(result, np.roll(week, -1, axis=0), atol=0.01)


def test_a_holiday_lowers_the_forecast_unless_switched_off():
    view = view_of(np.empty((723, 24)), country="ES")
    assert view.day == date(2024, 12, 25)
    y = 100 - 30 * view.calendar.holiday[:-1, None] + np.random.default_rng(3).normal(0, 5, (723, 24))
    view = replace(view, y=y)
    assert model(windows=[723]).forecast(view, None).mean() == pytest.approx(70, abs=5)
    assert model(windows=[723], holidays=False).forecast(view, None).mean() > 90


def test_an_absurd_input_cannot_carry_the_forecast_away():
    wind = np.random.default_rng(4).uniform(0, 1, (61, 24))
    price = np.exp(4 * wind[:60])
    wind[-1] = 1e12
    result = model().forecast(view_of(price, wind=wind), None)
    assert price.max() < result.max() <= 2 * price.max()


@pytest.mark.parametrize("market", ["NP", "PJM", "DE"])
def test_the_longest_window_gives_the_published_forecast(market):
    data = pd.read_csv(real_data(f"epf/{market}.csv"), index_col=0)
    published = pd.read_csv(real_data(f"epf/Forecasts_{market}_DNN_LEAR_ensembles.csv"))["LEAR 1456"][:24]
    price, one, other = data.to_numpy().T.reshape(3, -1, 24)[:, :1457]
    view = view_of(price[:-1], first=date.fromisoformat(data.index[0][:10]), one=one, other=other)
    assert np.abs(model(windows=[1456]).forecast(view, None)[0] - published).mean() < 0.1


def test_a_window_too_short_is_named():
    with pytest.raises(InputError, match="windows"):
        model(windows=[7])
