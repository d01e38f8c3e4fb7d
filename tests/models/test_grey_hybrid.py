from datetime import date, timedelta

import numpy as np
import pytest
from scipy.optimize import curve_fit

from dayahead.core.calendar import Calendar
from dayahead.models.grey_hybrid.grey import coefficients, grey_forecast, quasi_exponential, residual_forecast
from dayahead.models.grey_hybrid.shape import daily_shape
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import made_up_frame

FIRST = date(2023, 4, 3)
WORKED = np.array([6.5, 7.9, 11.1, 11.4, 13.5])  # the paper's slot 26
TIMES = (np.arange(48) + 0.5) / 48


def model(**settings):
    return load_settings({"models": {"grey-hybrid": settings}}).model("grey-hybrid")


def view_of(y, gap=0, horizon=1):
    calendar = Calendar.of(FIRST, len(y) + gap + horizon, None)
    return View("load", FIRST + timedelta(len(y) + gap), y, np.ones(y.shape, bool), gap, horizon, calendar)


def made_up(days, column="load"):
    return made_up_frame(FIRST, days)[column].to_numpy().reshape(days, 24)


def textbook(first, sums, steps):
    """The fitted running sums from the last known one on, by the matrix form and the time response."""
    background = (sums[1:] + sums[:-1]) / 2
    a, u = np.linalg.lstsq(np.column_stack([-background, np.ones(4)]), np.diff(sums))[0]
    return (a, u), (first - u / a) * np.exp(-a * np.arange(3, 5 + steps)) + u / a


def test_the_papers_worked_sequence():
    (a, u), sums = textbook(6.5, np.array([6.5, 14.4, 25.5, 36.9, 50.4]), 3)
    assert quasi_exponential(WORKED[:, None])
    np.testing.assert_allclose(np.ravel(coefficients(WORKED[:, None])), [a, u])
    np.testing.assert_allclose(grey_forecast(WORKED[:, None], 3)[:, 0], np.diff(sums)[1:])


def test_a_sequence_that_is_not_quasi_exponential_is_accumulated_twice():
    sequence = np.array([1.0, 1.5, 1.0, 4.0, 3.0])
    _, sums = textbook(1.0, sequence.cumsum().cumsum(), 2)
    assert not quasi_exponential(sequence[:, None])
    np.testing.assert_allclose(grey_forecast(sequence[:, None], 2)[:, 0], np.diff(sums, 2))


def test_residuals_of_any_sign_are_shifted_and_shifted_back():
    rising = np.array([0.0, 4, 2, 3, 3.5])
    expected = grey_forecast(rising[:, None] + 8, 1)[0, 0] - 8
    residuals = np.column_stack([rising, rising - 50, np.zeros(5), np.full(5, -3), [0, 1, 1, 1, 1]])
    np.testing.assert_allclose(residual_forecast(residuals, 1, 2)[0], [expected, expected - 50, 0, -3, 1])


def test_residuals_that_are_high_enough_are_not_shifted():
    high = np.array([[20.0], [24], [22], [23], [23.5]])
    np.testing.assert_allclose(residual_forecast(high, 1, 2), grey_forecast(high, 1))


def test_a_spike_is_not_extrapolated():
    assert residual_forecast(np.array([[0.0], [1], [0], [2], [1000]]), 15, 2).max() == 1250


def fourier(times, cycles, *terms):
    angles = 2 * np.pi * cycles * np.outer(times, np.arange(1, 5))
    return terms[0] + np.cos(angles) @ terms[1:5] + np.sin(angles) @ terms[5:]


def test_the_fourier_shape_is_the_least_squares_fit_to_all_days():
    truth = [0.873, 30, -4, 3, 2, -1, 5, -3, 1, 2]
    days = fourier(TIMES, *truth) + np.random.default_rng(0).normal(0, 0.3, (5, 48))
    best = curve_fit(fourier, np.tile(TIMES, 5), days.ravel(), truth)[0]
    np.testing.assert_allclose(daily_shape(days, "fourier", 4), fourier(TIMES, *best), atol=0.01)


@pytest.mark.parametrize(
    ("form", "curve"),
    [
        ("polynomial", 3 - 8 * TIMES + 20 * TIMES**2),
        (
            "gaussian",
            30 * np.exp(-(((TIMES - 0.3) / 0.2) ** 2)) + 45 * np.exp(-(((TIMES - 0.8) / 0.15) ** 2)),
        ),
        ("sines", 30 * np.sin(2 * TIMES + 0.5) + 6 * np.sin(9 * TIMES - 1)),
    ],
)
def test_each_other_form_recovers_a_curve_of_its_kind(form, curve):
    np.testing.assert_allclose(daily_shape(np.array([curve + 1, curve - 1]), form, 2), curve, atol=1e-3)


@pytest.mark.parametrize("shape", ["fourier", "gaussian", "polynomial", "sines"])
def test_five_days_are_enough(shape):
    load, hybrid = made_up(5)[0] + np.arange(6)[:, None], model(shape=shape)
    view = view_of(load[:5])
    assert hybrid.min_days == 5
    np.testing.assert_allclose(hybrid.forecast(view, hybrid.fit(view))[0], load[5], atol=0.1)


@pytest.mark.parametrize("days", [5, 6, 14, 15, 25])
def test_short_histories_at_the_longest_lead(days):
    price = made_up(days, "price")
    view = view_of(price, gap=8, horizon=7)
    result = model().forecast(view, model().fit(view))
    assert result.shape == (7, 24)
    assert np.abs(result).max() < 2 * np.abs(price).max()


def test_after_days_of_spikes_no_price_falls_far_below_those_seen():
    price, hybrid = made_up(95, "price").copy(), model()
    fitted = hybrid.fit(view_of(price[:90]))
    price[-4:-1, 16:21] = 15_000
    assert hybrid.forecast(view_of(price), fitted).min() > price.min() - 50


def test_only_slots_past_the_threshold_are_corrected():
    rng = np.random.default_rng(0)
    load = made_up(1) * (1 + rng.normal(0, 0.002, (10, 24)))
    load[:, 7:9] *= 1 + 0.3 * (-1) ** np.arange(10)[:, None]
    hybrid, view = model(tolerable_error=0.1), view_of(load)
    fitted = hybrid.fit(view)
    changed = hybrid.forecast(view, fitted) != hybrid.parts(view, fitted).initial
    assert np.flatnonzero(changed).tolist() == [7, 8]
    assert [layer.shape[1] for layer in fitted.regressor.coefs_] == [20, 40, 1]
    assert "2 of 24" in hybrid.explain(view, fitted)[1].caption


def test_the_network_learns_the_weekend_that_five_days_cannot_show():
    load, hybrid = made_up(104), model()
    fitted, errors = hybrid.fit(view_of(load[:90])), []
    for day in range(90, 104):
        view = view_of(load[:day])
        both = hybrid.parts(view, fitted).initial, hybrid.forecast(view, fitted)
        errors.append([np.abs(forecast - load[day]).mean() for forecast in both])
    initial, corrected = np.mean(errors, axis=0)
    assert corrected < initial / 2


def test_daily_training_sees_only_its_days():
    load, hybrid = made_up(30), model(network={"days": 10, "retrain": "daily"})
    changed = np.vstack([2 * load[:18], load[18:]])  # the input from a week before reaches two days further
    assert hybrid.fit(view_of(load)) is None
    np.testing.assert_array_equal(*(hybrid.forecast(view_of(y), None) for y in (load, changed)))
