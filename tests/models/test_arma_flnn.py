from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.errors import ModelError, NotEnoughHistory
from dayahead.models.arma_flnn.kalman import Filter, FilterConstants, learn, walk
from dayahead.models.arma_flnn.lags import reference_rows
from dayahead.models.arma_flnn.model import evolved_weights
from dayahead.models.arma_flnn.returns import soft_exp, soft_log
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import made_up_frame
from support.oracles import arma_flnn as plain

FIRST = date(2023, 4, 3)


def model(name="arma-flnn", **settings):
    return load_settings({"models": {name: {"evolution": {"generations": 0}, **settings}}}).model(name)


def matrices(days):
    frame = made_up_frame(FIRST, days)
    return [frame[name].to_numpy().reshape(days, 24) for name in ("load", "price")]


def view_of(y, other=None, target="load", gap=0, horizon=1, **lags):
    past = {} if other is None else {"price" if target == "load" else "load": other}
    calendar = Calendar.of(FIRST, len(y) + gap + horizon, None)
    day = FIRST + timedelta(len(y) + gap)
    return View(target, day, y, np.ones(y.shape, bool), gap, horizon, calendar, past, **lags)


def forecast(model, view):
    return model.forecast(view, model.fit(view))


def stepped(model, view, actual):
    stepper, values = model.stepper(view, model.fit(view)), []
    for value in actual.ravel():
        values.append(stepper.predict())
        stepper.observe({view.target: value})
    return np.reshape(values, actual.shape)


def test_returns_are_log_returns_above_the_knee_and_invertible_everywhere():
    prices = np.array([30.0, 45.0, 12.0, 9000.0])
    np.testing.assert_allclose(np.diff(soft_log(prices, 10)), np.log(prices[1:] / prices[:-1]))
    values = np.array([-1000.0, -10, -0.01, 0, 3, 10, 17000])
    assert (np.diff(soft_log(values, 10)) > 0).all()
    np.testing.assert_allclose(soft_exp(soft_log(values, 10), 10), values)


@pytest.mark.parametrize(
    ("series", "settings"),
    [
        (1, {}),
        (2, {"harmonics": 2, "filter": {"kind": "unscented"}}),
        (1, {"level_days": 0, "filter": {"process_share": 1, "max_fading": 1.05, "outlier_sigmas": 100}}),
        (1, {"filter": {"max_fading": np.inf}}),
        (2, {"feedback": "estimated"}),
    ],
)
def test_the_kernel_equals_explicit_sigma_points(series, settings):
    fast, slow = (plain.example(model(**settings).settings, 14, series) for _ in range(2))
    walk(*fast)
    plain.walk(*slow)
    np.testing.assert_allclose(fast[0].levels, slow[0].levels, atol=1e-7)
    np.testing.assert_allclose(fast[2].weights, slow[2].weights, atol=1e-7)
    np.testing.assert_allclose(fast[2].memory, slow[2].memory, atol=1e-7)


def filtered(inputs, wanted, linear, **settings):
    size = inputs.shape[1]
    tuning = FilterConstants.of(model(filter=settings).settings.filter, size, linear)
    state = Filter.start(np.zeros((1, size)), tuning.max_variance)
    for row, value in zip(inputs, wanted, strict=True):
        learn(state, 0, row, value, tuning, np.empty((size + 3, size)))
    return state


@pytest.mark.parametrize("kind", ["cubature", "unscented"])
def test_the_filter_finds_known_weights_and_the_noise_variance(kind):
    rng, weights = np.random.default_rng(1), np.array([0.3, -0.2, 0.5, -0.4, 0.2])
    inputs = rng.uniform(-1, 1, (2000, 5))
    wanted = plain.output(weights, inputs.T, 2) + rng.normal(0, 0.05, 2000)
    state = filtered(inputs, wanted, 2, kind=kind, outlier_sigmas=10)
    np.testing.assert_allclose(state.weights[0], weights, atol=0.02)
    assert state.memory[0, 0] == pytest.approx(0.05**2, rel=0.3)


def test_fading_follows_a_change_of_weights_sooner():
    rng = np.random.default_rng(2)
    inputs = rng.uniform(-1, 1, (1100, 2))
    wanted = np.where(np.arange(1100) < 1000, 0.3, -0.3) * inputs[:, 0] + rng.normal(0, 0.02, 1100)
    slow, quick = (filtered(inputs, wanted, 1, max_fading=most).weights[0, 0] for most in (1, 1.5))
    assert slow > 0 > -0.25 > quick


def test_uncapped_fading_follows_a_change_in_one_step():
    paper, rng = model(paper=True).settings.filter, np.random.default_rng(2)
    inputs = rng.uniform(-1, 1, (1001, 2))
    inputs[-1] = 1, 0
    wanted = np.where(np.arange(1001) < 1000, 0.3, -0.3) * inputs[:, 0] + rng.normal(0, 0.02, 1001)
    capped, free = (
        filtered(inputs, wanted, 1, **paper.model_dump() | {"process_share": 0} | cap).weights[0, 0]
        for cap in ({"max_fading": 2}, {"max_fading": np.inf})
    )
    assert capped > -0.2 > -0.25 > free


@pytest.mark.parametrize("name", ["arma-flnn", "arma-flnn-mixed"])
def test_the_papers_settings_feed_back_estimates_and_stay_usable_a_day_ahead(name):
    load, price = matrices(70)
    price = price * np.exp(np.random.default_rng(5).standard_t(3, price.shape).clip(-9, 9) / 20)
    views = [view_of(price[:day], load[:day], "price") for day in range(56, 70)]

    def error(**settings):
        own = model(name, paper=True, **settings)
        fitted = own.fit(views[0])
        return np.abs(np.vstack([own.forecast(view, fitted) for view in views]) - price[56:]).mean()

    assert error() != error(feedback="observed")
    assert error() < 0.7 * error(filter={"max_fading": np.inf})


def test_uncapped_fading_survives_a_year_of_spiky_prices():
    price = 40 * np.exp(np.random.default_rng(5).standard_t(2, (365, 24)).clip(-30, 30) / 20)
    uncapped = model(paper=True, filter={"max_fading": np.inf})
    assert np.isfinite(forecast(uncapped, view_of(price, target="price"))).all()


def test_evolution_starts_the_filter_better_than_zero_weights():
    settings = model(evolution={"patterns": 20, "generations": 100}).settings
    tape, wiring, state, tuning, start, stop = plain.example(settings, 8)
    shape, costs = state.weights.shape, []
    evolved = evolved_weights(tape, wiring, tuning, shape, stop, settings.evolution, np.random.default_rng(0))
    for weights in (np.zeros(shape), evolved):
        walk(tape, wiring, Filter.start(weights, tuning.max_variance), tuning, start, start + 20)
        costs.append(np.mean(tape.errors[0, start : start + 20] ** 2))
    assert costs[1] < costs[0] / 2


@pytest.mark.parametrize(
    ("rule", "day", "expected"),
    [
        ("none", "2023-11-23", ["2023-11-22", "2023-11-21", "2023-11-16"]),
        # Thanksgiving reads last year's, the season's only like holiday, and then the last Sunday.
        ("holidays", "2023-11-23", ["2022-11-24", "2023-11-19", "2022-11-24"]),
        ("holidays", "2023-11-24", ["2023-11-16", "2023-11-22", "2023-11-17"]),
        ("all", "2023-11-28", ["2023-11-24", "2023-11-22", "2023-11-21"]),
        ("all", "2023-11-27", ["2023-11-20", "2023-11-13", "2023-11-20"]),
        # The only earlier holidays of the season are Mondays, so Sundays stand in.
        ("holidays", "2023-07-04", ["2023-07-02", "2023-06-25", "2023-07-02"]),
    ],
)
def test_lags_of_whole_days_read_like_days(rule, day, expected):
    calendar = Calendar.of(date(2022, 11, 1), 400, "US")
    rows = np.flatnonzero(calendar.dates == np.datetime64(day))
    assert calendar.dates[reference_rows(calendar, rows, [1, 2, 7], rule)[0]].astype(str).tolist() == expected


def test_a_selected_lag_finds_a_cycle_that_the_fixed_lags_miss():
    y = 100 * np.exp(np.resize(np.random.default_rng(3).normal(0, 0.05, 131), (41, 24)))
    view = view_of(y[:40], lags=(1, 131))
    selected, fixed = (forecast(model(lags=lags, like_days="none"), view) for lags in ("selected", "fixed"))
    assert np.abs(selected - y[40]).mean() < np.abs(fixed - y[40]).mean() / 5
    unselected = forecast(model(lags="selected", like_days="none"), replace(view, lags=()))
    np.testing.assert_array_equal(unselected, fixed)


@pytest.mark.parametrize("slots", [24, 48])
def test_the_acf_of_returns_finds_such_a_cycle_unaided(slots):
    y = 100 * np.exp(np.resize(np.random.default_rng(3).normal(0, 0.05, 131 * slots // 24), (41, slots)))
    own, view = model(like_days="none"), view_of(y[:40])
    table = own.explain(view, own.fit(view))[0]
    assert table.columns["Lag (hours)"][:2] == [131, 130]
    assert "autocorrelation" in table.caption
    fixed = forecast(model(lags="fixed", like_days="none"), view)
    assert np.abs(forecast(own, view) - y[40]).mean() < np.abs(fixed - y[40]).mean() / 5


def test_mixed_identifies_each_networks_lags_of_the_other_series():
    price = 50 * np.exp(np.random.default_rng(4).normal(0, 0.05, (40, 24)))
    load = 20 * np.roll(price, 37)
    of_load, of_price = model("arma-flnn-mixed").fit(view_of(load, price)).inputs
    assert of_load[-2:] == [(1, 37), (1, 36)]
    assert (0, 37) not in of_price


def test_steps_without_readings_are_the_day_ahead_forecast_and_readings_help():
    load, _ = matrices(47)
    view = view_of(load[:40], horizon=7)
    ahead = forecast(model(), view)
    np.testing.assert_allclose(stepped(model(), view, np.full((7, 24), np.nan)), ahead)
    assert np.abs(stepped(model(), view, load[40:]) - load[40:]).mean() < np.abs(ahead - load[40:]).mean()


def test_a_spike_in_the_last_slot_does_not_carry_the_next_day_away():
    _, price = matrices(41)
    spiked = price[:40].copy()
    spiked[-1, -1] = 15_000
    assert np.median(np.abs(forecast(model(), view_of(spiked, target="price")) - price[40])) < 100


def test_mixed_reads_the_other_series_as_far_as_it_is_published():
    rng = np.random.default_rng(4)
    price = 50 * np.exp(rng.normal(0, 0.05, (42, 24)))
    load = 20 * np.roll(price, 1, axis=0)  # follows the price of the day before
    mixed, errors = model("arma-flnn-mixed", like_days="none"), {}
    for rows in (39, 40, 41):
        errors[rows] = np.abs(forecast(mixed, view_of(load[:40], price[:rows], gap=1)) - load[41]).mean()
    assert errors[41] < min(errors[39], errors[40]) / 3


@pytest.mark.parametrize(
    ("scenario", "of_load", "of_price"),
    [
        ("joint", [23, 24], [23, 24, 47, 48, 71, 72]),
        ("S1", [23, 24, 48], [23, 24, 47, 48, 72]),
        ("S2", [23, 24, 47, 48, 72], [23, 24, 48]),
    ],
)
def test_scenarios_are_the_papers_input_vectors(scenario, of_load, of_price):
    load, price = matrices(20)
    mixed, view = model("arma-flnn-mixed", scenario=scenario, paper=True), view_of(price, load, "price")
    table = mixed.explain(view, mixed.fit(view))[0].columns
    assert table["Series"] == ["price"] * len(of_price) + ["load"] * len(of_load)
    assert table["Lag (hours)"] == of_price + of_load


def test_mixed_uses_the_selected_cross_lags():
    view = view_of(*matrices(20), lags=(168,), cross_lags=(3,))
    inputs = model("arma-flnn-mixed", lags="selected").fit(view).inputs[0]
    assert {(0, 168), (1, 3)} <= set(inputs)


def test_mixed_names_the_series_that_it_lacks():
    load, price = matrices(14)
    with pytest.raises(ModelError, match="needs price"):
        model("arma-flnn-mixed").fit(view_of(load))
    with pytest.raises(NotEnoughHistory, match="load and price"):
        model("arma-flnn-mixed").fit(view_of(load, price[:3]))
