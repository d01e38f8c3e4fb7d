"""`ridge`, `mlp` and `boost`: their numerical parts against independent answers, then what they can learn."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.models.members import network
from dayahead.models.members.forest import Forest
from dayahead.models.members.regression import FIRST_PENALTY, regress
from dayahead.settings import load_settings
from support.made_up_views import made_up_view, next_day_error

MEMBERS = ["ridge", "mlp", "boost"]
NOISE = 4  # the mean absolute noise of a made-up view


def problem(rows, terms, noise):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1, rows, terms)).astype(np.float32)
    x[:, :, -1] = 1
    truth = 2 * x[:, :, 0] - x[:, :, 1]
    return x, truth, truth + rng.normal(0, noise, truth.shape).astype(np.float32)


def fitted(x, y, rounds):
    return regress(x.copy(), y, np.ones_like(y), rounds, caution=2)


def predicted(regression, x):
    return (regression.standardised(x) @ regression.coefficients)[:, :, 0]


@pytest.fixture
def plain_squares(monkeypatch):
    monkeypatch.setattr(
        "dayahead.models.members.regression.huber_weights", lambda error, typical: np.ones_like(error)
    )


def test_the_fit_and_its_left_out_predictions_are_scikit_learns(plain_squares):
    from sklearn.linear_model import Ridge
    from sklearn.model_selection import LeaveOneOut, cross_val_predict

    x, _, y = problem(40, 6, 0.5)
    regression, left_out = fitted(x, y, rounds=0)
    oracle, standard = Ridge(FIRST_PENALTY, fit_intercept=False), regression.standardised(x)[0]
    np.testing.assert_allclose(regression.coefficients.ravel(), oracle.fit(standard, y[0]).coef_, atol=1e-4)
    np.testing.assert_allclose(
        left_out[0], cross_val_predict(oracle, standard, y[0], cv=LeaveOneOut()), atol=1e-4
    )


def test_adapting_equals_a_kalman_filter_run_day_by_day(plain_squares):
    x, _, y = problem(51, 6, 0.5)
    regression, _ = fitted(x[:, :40], y[:, :40], rounds=2)
    observed = np.arange(10)[None] != 3
    standard = regression.standardised(x)[0]
    state, covariance = regression.coefficients.ravel(), regression.root[0].T @ regression.root[0]
    for row in 40 + np.flatnonzero(observed):
        gain = covariance @ standard[row] / (standard[row] @ covariance @ standard[row] + 1)
        state = state + gain * (y[0, row] - standard[row] @ state)
        covariance = covariance - np.outer(gain, standard[row] @ covariance)
    adapted = regression.adapted(x[:, 40:], y[:, 40:50], observed)
    assert adapted[0] == pytest.approx(standard[50] @ state, abs=1e-4)


def test_learned_penalties_switch_off_useless_terms():
    x, truth, y = problem(400, 60, 0.3)
    same, learned = (
        np.abs(predicted(fitted(x[:, :100], y[:, :100], rounds)[0], x) - truth)[:, 100:].mean()
        for rounds in (0, 4)
    )
    assert learned < 0.4 * same


def test_spikes_barely_move_the_fit():
    x, truth, y = problem(400, 4, 0.3)
    y[:, ::40] += 40
    # Least squares would be off by about 1.
    assert np.abs(predicted(fitted(x, y, 2)[0], x) - truth).mean() < 0.25


def test_the_networks_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    weights = network.Weights(
        *(rng.normal(0, 0.4, w.shape) for w in network._initial(4, 3, (5, 6, 7), rng)[1])
    )
    day, slot, y = rng.normal(size=(2, 4)), rng.normal(size=(2, 24, 3)), rng.normal(size=(2, 24))
    importance, kept = rng.random((2, 24)), 2.0 * (rng.random((2, 5)) < 0.7)

    def loss(moved):
        size, width = np.abs(network._forward(moved, day, slot, kept)[0] - y), network.HUBER_WIDTH
        return (importance * np.where(size < width, size**2 / width / 2, size - width / 2)).sum()

    for name, slope in network.gradient(weights, day, slot, y, importance, kept)._asdict().items():
        step = 1e-7 * rng.normal(size=slope.shape)
        moved = weights._replace(**{name: getattr(weights, name) + step})
        assert loss(moved) - loss(weights) == pytest.approx((slope * step).sum(), rel=1e-3), name


@pytest.mark.parametrize("spread", [1, 0], ids=["trees", "nothing to split"])
def test_a_forest_of_arrays_predicts_as_lightgbm_does(spread):
    import lightgbm

    x = np.random.default_rng(0).normal(size=(600, 5)).round(1)
    y = 3 + spread * np.sin(2 * x[:, 0]) * x[:, 1]
    booster = lightgbm.train({"verbose": -1, "num_threads": 1}, lightgbm.Dataset(x[:400], y[:400]), 20)
    np.testing.assert_allclose(Forest.of(booster).predict(x), booster.predict(x, num_threads=1))


@pytest.mark.parametrize("name", MEMBERS)
def test_a_v_shaped_response_to_any_column_is_learned(name):
    view = made_up_view(date(2022, 1, 1), 400, response=lambda x: 80 * np.abs(x))
    assert next_day_error(load_settings().model(name), view) < 3 * NOISE


@pytest.mark.parametrize("name", MEMBERS)
def test_a_holiday_is_forecast_without_a_calendar(name):
    # Missing it would cost 69.
    days_off = ["2021-10-05", "2022-10-05", "2023-10-05", "2021-06-10", "2022-06-10"]
    view = made_up_view(date(2021, 1, 1), 1008, days_off)
    assert str(view.calendar.dates[-2]) == "2023-10-05"
    assert next_day_error(load_settings().model(name), view) < 4 * NOISE


@pytest.mark.parametrize(("days", "gap", "horizon"), [(7, 0, 1), (7, 8, 7), (14, 1, 7)])
def test_ridge_forecasts_from_the_shortest_history(days, gap, horizon):
    whole = made_up_view(date(2023, 2, 1), days + gap + horizon)
    view = replace(
        whole,
        y=whole.y[:days],
        observed=whole.observed[:days],
        gap=gap,
        horizon=horizon,
        calendar=whole.calendar[:-1],
    )
    model = load_settings().model("ridge")
    assert np.abs(model.forecast(view, model.fit(view)) - whole.y[-horizon:]).mean() < 3 * NOISE


@pytest.mark.parametrize("name", MEMBERS)
def test_a_huge_spike_does_not_explode_the_next_day(name):
    view = replace(made_up_view(date(2023, 1, 1), 120), target="price")
    prices = view.y / 10
    prices[-2, 17:] = 17_500
    assert next_day_error(load_settings().model(name), replace(view, y=prices)) < 100


@pytest.mark.parametrize("name", ["mlp", "boost"])
def test_a_learner_finds_what_the_regression_cannot(name):
    view, (a, b) = made_up_view(date(2022, 1, 1), 300), np.random.default_rng(1).normal(size=(2, 301, 24))
    view = replace(view, target="price", y=view.y + 40 * (a * b)[:300], ahead={"a": a, "b": b})
    assert month_error(view, name) < 0.95 * month_error(view)


def month_error(view, name="ridge", days=20):
    model = load_settings().model(name)
    fitted = model.fit(view.rewind(days + 1))
    made = [model.forecast(view.rewind(back), fitted)[0] for back in range(days, 0, -1)]
    return np.abs(made - view.y[-days:]).mean()


def beginning_late(view, name, days):
    """The column as a view has it when only its last days are real."""
    known = np.broadcast_to(
        (np.arange(len(view.y) + 1) > len(view.y) - days)[:, None], view.ahead[name].shape
    )
    return replace(view, ahead={**view.ahead, name: view.ahead[name] * known}, known={name: known})


def test_twin_columns_crowd_out_no_other():
    view = made_up_view(date(2023, 1, 1), 200, response=lambda x: 40 * x)
    wind, *noise = np.random.default_rng(1).normal(size=(9, 201, 24))
    twins = {f"twin {k}": view.ahead["x"] + 0.02 * values for k, values in enumerate(noise)}
    # Without the wind, the error would be 13.
    assert month_error(replace(view, y=view.y + 15 * wind[:200], ahead=twins | {"wind": wind})) < 2 * NOISE


def test_days_before_a_young_column_began_count_for_little():
    young = beginning_late(made_up_view(date(2022, 1, 1), 500, response=lambda x: 60 * x), "x", 80)
    assert month_error(young) < 0.85 * month_error(replace(young, known={}))


def test_a_column_too_young_to_learn_from_is_named():
    view = beginning_late(made_up_view(date(2023, 1, 1), 60, response=lambda x: 60 * x), "x", 10)
    model = load_settings().model("ridge")
    table = model.explain(view, model.fit(view))[-1].columns
    assert table["Column"] == ["x"] and table["Use"][0].startswith("not used")


def test_the_median_baseline_ignores_spikes_and_older_days():
    view = made_up_view(date(2023, 1, 1), 60)
    y = np.where(np.arange(60)[:, None] < 32, 500.0, np.arange(24))
    y[-3:] = 9000
    forecast = load_settings().model("naive-median").forecast(replace(view, y=y, horizon=2), None)
    np.testing.assert_array_equal(forecast, [np.arange(24)] * 2)


def test_ridge_learns_from_the_days_since_its_fit():
    view = made_up_view(date(2023, 1, 1), 80, response=lambda x: 10 * x)
    changed = view.y.copy()
    changed[-30:] += 40 * view.ahead["x"][-31:-1]
    view, model = replace(view, y=changed), load_settings().model("ridge")
    fitted = model.fit(view.rewind(30))

    def error(observed):
        seen = replace(view, observed=observed)
        made = [model.forecast(seen.rewind(back), fitted)[0] for back in range(8, 0, -1)]
        return np.abs(made - view.y[-8:]).mean()

    # A day that is marked as filled in teaches nothing.
    nothing_since = view.observed & (np.arange(80) < 50)[:, None]
    assert error(view.observed) < 0.9 * error(nothing_since)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_dip_in_the_first_days_of_a_series_is_not_magnified_next_new_year(name):
    view, dip = made_up_view(date(2015, 1, 1), 370), 200
    y = view.y.copy()
    y[:9] -= dip
    week = replace(replace(view, y=y).rewind(7), horizon=7, calendar=view.calendar[:370])
    model = load_settings().model(name)
    assert np.abs(model.forecast(week, model.fit(week)) - y[-7:]).mean(axis=1).max() < dip
