from datetime import date

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dayahead.core.calendar import Calendar
from dayahead.errors import InputError
from dayahead.models.chaos_es.evolution import MIN_STATES, SearchBounds, evolve, tune
from dayahead.models.chaos_es.model import to_hours, to_slots, without_spikes
from dayahead.models.chaos_es.neighbours import Parameters, predict
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import made_up_frame, real_data
from support.oracles import chaos_es as oracle


def model(**settings):
    return load_settings({"models": {"chaos-es": settings}}).model("chaos-es")


def view_of(y, gap=0, horizon=1):
    calendar = Calendar.of(date(2023, 1, 2), len(y) + gap + horizon, None)
    return View("price", calendar.dates[-horizon].item(), y, np.ones(y.shape, bool), gap, horizon, calendar)


def lorenz():
    def flow(_, state):
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    times = np.arange(10, 210, 0.05)
    return solve_ivp(flow, (0, 210), [1.0, 1.0, 1.0], t_eval=times, rtol=1e-6).y[0]


def mackey_glass():
    x = [1.2] * 171
    for _ in range(45_000):
        x.append(x[-1] + 0.1 * (0.2 * x[-171] / (1 + x[-171] ** 10) - 0.1 * x[-1]))
    return np.array(x[5000::10])


@pytest.mark.parametrize("seed", range(24))
def test_the_kernel_equals_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    series = np.sin(np.arange(700) * np.pi / 12) + rng.normal(0, 0.3, 700)
    dimension, delay, neighbours = rng.integers(1, 22, 3).tolist()
    parameters = Parameters(dimension, delay, neighbours, rng.choice([1.0, rng.uniform(0.1, 1)]), seed % 4)
    steps = int(rng.choice([1, delay, delay + 1, 60]))
    result = predict(series, steps, parameters)
    np.testing.assert_allclose(result, oracle.predict(series, steps, parameters, fed=result), atol=1e-10)


@pytest.mark.parametrize("regression", range(4))
def test_each_regression_on_a_worked_example(regression):
    # From 5, the nearest are 4 (then 10) and 7 (then 20); the first left out is 9, at distance 4.
    series = np.array([4.0, 10, 7, 20, 9, 30, 5])
    near, far = (1 - 1 / 16) ** 2, (1 - 4 / 16) ** 2
    expected = [15, (10 * near + 20 * far) / (near + far), 14.5, 5 + (6 * near + 13 * far) / (near + far)]
    assert predict(series, 1, Parameters(1, 1, 2, 1.0, regression)) == pytest.approx([expected[regression]])


def test_fewer_states_than_one_delay():
    series = np.random.default_rng(0).normal(size=60)
    parameters = Parameters(2, 50, 3, 0.7, 3)
    np.testing.assert_allclose(predict(series, 120, parameters), oracle.predict(series, 120, parameters))


def test_an_embedding_longer_than_the_series_is_refused():
    with pytest.raises(ValueError, match="too few states"):
        predict(np.zeros(100), 5, Parameters(11, 10, 1, 1.0, 0))


@pytest.mark.parametrize("regression", range(4))
def test_an_exact_cycle_continues_although_all_distances_tie(regression):
    cycle = np.random.default_rng(1).normal(size=24)
    result = predict(np.tile(cycle, 30), 72, Parameters(6, 5, 4, 0.9, regression))
    np.testing.assert_allclose(result, np.tile(cycle, 3), atol=1e-9)


def test_the_papers_parameters_give_its_error_for_new_england_in_winter():
    load = np.genfromtxt(real_data("studies/new-england-2002.csv"), delimiter=",", skip_header=1 + 8760)[:, 1]
    history, week = load[: 46 * 24], load[46 * 24 : 53 * 24]
    error = 100 * np.mean(np.abs(predict(history, 168, Parameters(20, 10, 15, 1.0, 3)) / week - 1))
    assert error == pytest.approx(2.685, abs=0.005)


@pytest.mark.parametrize(("system", "steps"), [(lorenz, 8), (mackey_glass, 50)])
def test_chaos_is_predicted_far_better_than_by_a_linear_model(system, steps):
    from statsmodels.tsa.ar_model import AutoReg

    series = system()
    tuned = tune(series[:3000], range(2400, 2950, 50), steps, model().settings, np.random.default_rng(0))
    linear = AutoReg(series[:3000], 30).fit()
    ours, theirs = [], []
    for origin in range(3000, 3900, 45):
        actual = series[origin : origin + steps]
        ours.append(predict(series[:origin], steps, tuned.survivors[0]) - actual)
        theirs.append(linear.apply(series[:origin]).forecast(steps) - actual)
    assert np.abs(ours).mean() < 0.5 * np.abs(theirs).mean()


def test_evolution_finds_the_minimum_of_a_mixed_bowl():
    box = SearchBounds(np.array([1, 1, 0.1]), np.array([50, 50, 1.0]), np.array([True, True, False]))
    tried = []

    def cost(point, to_beat):
        tried.append(point)
        return float((((point - [37, 1, 0.4]) / (box.high - box.low)) ** 2).sum())

    found = evolve(cost, box, 5, 10, 100, np.random.default_rng(0))
    np.testing.assert_allclose(found.points[0], [37, 1, 0.4], atol=1e-3)
    assert len(tried) == 5 + 10 * 100
    np.testing.assert_array_equal(box.nearest(np.array(tried)), tried)
    assert (np.diff(found.progress) <= 0).all()


def test_survivors_carry_their_whole_percentage_error_and_fit_the_series():
    series = 10 + np.sin(np.arange(600) * np.pi / 12) + np.random.default_rng(2).normal(0, 0.2, 600)
    origins = [576, 552, 528, 504]
    tuned = tune(series, origins, 24, model().settings, np.random.default_rng(0))
    for one, error in zip(tuned.survivors, tuned.errors, strict=True):
        ratios = [predict(series[:at], 24, one) / series[at : at + 24] for at in origins]
        assert error == pytest.approx(100 * np.abs(np.array(ratios) - 1).mean())
        assert 504 - 1 - (one.dimension - 1) * one.delay >= MIN_STATES


def test_finer_slots_keep_the_hourly_means_and_regain_their_shape():
    day = np.repeat(50 + 10 * np.sin(np.arange(24) * np.pi / 12), 4) + np.tile([6, 2, -2, -6], 24)
    history = np.tile(day, (20, 1))
    hours = to_hours(history[:2]) + 5
    result = to_slots(hours, history)
    np.testing.assert_allclose(to_hours(result), hours)
    np.testing.assert_allclose(result[:, 4:-4], history[:2, 4:-4] + 5)


@pytest.mark.parametrize("retune", ["month", "forecast"])
def test_the_longest_lead_at_the_least_history_keeps_the_weekday(retune):
    week = np.random.default_rng(3).normal(0, 30, (7, 24))
    chaos = model(retune=retune, trial_multiple=2)
    view = view_of(np.tile(week, (3, 1)), gap=8, horizon=7)
    result = chaos.forecast(view, chaos.fit(view))
    assert np.abs(result - np.roll(week, -1, axis=0)).mean() < 3


def test_a_spike_in_the_last_hour_does_not_carry_the_week_away():
    price = made_up_frame("2023-05-09", 36)["price"].to_numpy().reshape(-1, 24)
    y = price[:21].copy()
    y[-1, -1] = -1000
    chaos, view = model(), view_of(y, gap=8, horizon=7)
    assert np.median(np.abs(chaos.forecast(view, chaos.fit(view)) - price[29:])) < 60


def test_a_new_level_is_not_taken_for_a_spike():
    hours = 50 + 10 * np.sin(np.arange(364 * 24) * np.pi / 12)
    hours[-24:] *= 5
    np.testing.assert_array_equal(without_spikes(hours), hours)


def test_a_setting_out_of_range_is_named():
    with pytest.raises(InputError, match="min_decay"):
        model(min_decay=0)
