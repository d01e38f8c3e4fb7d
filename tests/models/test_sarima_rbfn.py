"""The four models of Rani 2024, as a user configures them."""

import json
from dataclasses import asdict
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.signal import lfilter

from dayahead.core.calendar import Calendar
from dayahead.errors import InputError, ModelError
from dayahead.models.sarima_rbfn.transform import Transform
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import made_up_frame

NAMES = ["sarima", "sarima-vss", "rbfn", "sarima-rbfn"]
FIRST = date(2023, 6, 1)
FRAME = made_up_frame(FIRST, 71)
LOAD, PRICE = (FRAME[name].to_numpy().reshape(-1, 24) for name in ("load", "price"))


def view_of(y, target="load", gap=0, horizon=1, lags=()):
    calendar = Calendar.of(FIRST, len(y) + gap + horizon, None)
    day = FIRST + timedelta(len(y) + gap)
    return View(target, day, y, np.ones(y.shape, bool), gap, horizon, calendar, lags=lags)


def model_of(name, **settings):
    return load_settings({"models": {name: settings}}).model(name)


def forecast(name, view, **settings):
    model = model_of(name, **settings)
    return model.forecast(view, model.fit(view))


@pytest.mark.parametrize("name", ["sarima", "sarima-vss"])
def test_a_repeating_week_continues_across_a_gap(name):
    y = np.tile(LOAD[:7], (7, 1))
    np.testing.assert_allclose(forecast(name, view_of(y[:40], gap=2, horizon=7)), y[42:], rtol=2e-3)


@pytest.mark.parametrize("name", NAMES)
def test_it_beats_both_naive_forecasts_from_28_days_on(name):
    days = range(28, 70, 3)
    ours = np.mean([np.abs(forecast(name, view_of(LOAD[:day]))[0] - LOAD[day]) for day in days])
    assert ours < min(np.mean([np.abs(LOAD[day - lag] - LOAD[day]) for day in days]) for lag in (1, 7))


@pytest.mark.parametrize("name", NAMES)
def test_a_spike_at_the_cutoff_does_not_take_over_the_day(name):
    y = PRICE[:70].copy()
    y[-1, -1] = 15000
    assert np.median(np.abs(forecast(name, view_of(y, "price"))[0] - PRICE[70])) < 40


@pytest.mark.parametrize("name", ["sarima", "sarima-vss"])
def test_windows_are_averaged(name):
    view = view_of(LOAD)
    short, long = (forecast(name, view, windows=[days], run_in_days=70) for days in (21, 49))
    assert np.abs(short - long).max() > 0.1
    np.testing.assert_allclose(forecast(name, view, windows=[21, 49], run_in_days=70), (short + long) / 2)


def test_candidates_are_averaged_or_one_is_picked():
    view = view_of(LOAD)
    alone = [{"equations": [19], "identify": []}, {"equations": [20], "identify": []}, {"equations": []}]
    singles = [forecast("sarima", view, windows=[56], **candidate) for candidate in alone]
    np.testing.assert_allclose(forecast("sarima", view, windows=[56]), np.mean(singles, axis=0))
    picked = forecast("sarima", view, windows=[56], combine="bic")
    assert sum(np.allclose(picked, single, rtol=1e-10) for single in singles) == 1


def test_each_slot_has_a_series_of_its_own():
    changed = LOAD.copy()
    changed[-3:, 5] += 50
    moved = forecast("sarima-vss", view_of(changed), load_transform="none")
    moved -= forecast("sarima-vss", view_of(LOAD), load_transform="none")
    assert np.flatnonzero(np.abs(moved) > 0.01).tolist() == [5]


def test_coefficients_are_estimated_afresh_each_day():
    model, view = model_of("sarima", equations=[19], identify=[]), view_of(LOAD)
    month_old = model.fit(view.rewind(30))
    kept = month_old[0].coefs.copy()
    tables = [
        {d.title: d for d in model.explain(v, month_old)}["Coefficients"] for v in (view, view.rewind(9))
    ]
    assert tables[0].columns["Coefficient"] != tables[1].columns["Coefficient"]
    np.testing.assert_array_equal(month_old[0].coefs, kept)


def test_selected_lags_add_a_candidate_unless_turned_off():
    view = view_of(LOAD[:28], lags=(1, 24, 5000, 3, 168))
    assert model_of("sarima", selected_lags=3).fit(view)[-1].order.ar == ((1, 3), (24,))
    assert len(model_of("sarima", selected_lags=0).fit(view)) == 3
    assert not model_of("sarima", selected_lags=0).uses_selection


@pytest.mark.parametrize(
    ("ar", "ma", "column"), [([1], None, "MA lags, from the ACF"), (None, [1], "AR lags, from the PACF")]
)
@pytest.mark.parametrize("slots", [24, 48])
def test_the_orders_of_a_known_process_are_identified_and_shown(ar, ma, column, slots):
    """(1 - 0.5 B^5)(1 - 0.4 B^72) in hours, on one side or the other, summed by the week."""
    known, week = np.zeros(77 * slots // 24 + 1), np.r_[1, np.zeros(7 * slots - 1), -1]
    known[np.array([0, 5, 72, 77]) * slots // 24] = 1, -0.5, -0.4, 0.2
    shocks = np.random.default_rng(0).normal(size=130 * slots)
    y = lfilter(known if ma is None else ma, np.convolve(known if ar is None else ar, week), shocks)
    model = model_of("sarima", equations=[], identify=[[168]], terms=1, load_transform="none")
    view = view_of(y.reshape(-1, slots))
    assert model.explain(view, model.fit(view))[0].columns[column] == ["5; 72"]


@pytest.mark.parametrize("with_vss", [False, True])
def test_the_combination_is_the_mean_of_its_parts(with_vss):
    view = view_of(LOAD, lags=(1, 2, 24))
    parts = [forecast("sarima", view), forecast("rbfn", view, spread=2)]
    parts += [forecast("sarima-vss", view)] * with_vss
    combined = forecast("sarima-rbfn", view, with_vss=with_vss, rbfn={"spread": 2})
    np.testing.assert_allclose(combined, np.mean(parts, axis=0))


def walk(model, view, actuals):
    stepper, predicted = model.stepper(view, model.fit(view)), []
    for actual in actuals:
        predicted.append(stepper.predict())
        stepper.observe({"load": actual})
    return np.array(predicted)


def test_stepping_without_observations_is_the_forecast():
    view = view_of(LOAD)
    np.testing.assert_allclose(walk(model_of("sarima"), view, [np.nan] * 24), forecast("sarima", view)[0])


@pytest.mark.parametrize("name", ["sarima", "rbfn", "sarima-rbfn"])
def test_stepping_follows_a_jump_in_level(name):
    view, actual = view_of(LOAD[:70]), LOAD[70] + 60
    stepped = walk(model_of(name), view, np.where(np.arange(24) == 9, np.nan, actual))
    assert np.abs(stepped - actual).mean() < 0.7 * np.abs(forecast(name, view)[0] - actual).mean()


def test_com2_says_that_it_cannot_step():
    with pytest.raises(ModelError, match="cannot update by the step"):
        walk(model_of("sarima-rbfn", with_vss=True), view_of(LOAD[:28]), [])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "y", [PRICE[:28], np.zeros((28, 24)), np.eye(28, 24, -10)], ids=["spiky", "flat", "sparse"]
)
def test_diagnostics_are_plain_json(name, y):
    model, view = model_of(name), view_of(y, "price")
    details = model.explain(view, model.fit(view))
    assert details
    json.dumps([asdict(detail) for detail in details], allow_nan=False)


def test_diagnostics_tell_a_random_walk_from_its_white_residuals():
    shocks = np.random.default_rng(1).normal(size=200 * 24)
    y = (5000 + shocks.reshape(-1, 24).cumsum(axis=0).ravel().cumsum()).reshape(-1, 24)
    model, view = model_of("sarima", equations=[20], identify=[], load_transform="none"), view_of(y)
    details = {detail.title: detail.columns for detail in model.explain(view, model.fit(view))}
    tests, checks, quantiles = (
        details["Stationarity"],
        details["SARIMA candidates"],
        details["Residual Q-Q plot"],
    )
    assert tests["ADF p"][0] > 0.05 > tests["ADF p"][1]
    assert tests["KPSS p"][0] < 0.05 < tests["KPSS p"][1]
    assert checks["Ljung-Box p"][0] > 0.05
    assert checks["Durbin-Watson"][0] == pytest.approx(2, abs=0.1)
    assert np.abs([details["Residual ACF"]["ACF"], details["Residual PACF"]["PACF"]]).max() < 0.07
    np.testing.assert_allclose(
        quantiles["Residual quantile"][2:-2], quantiles["Normal quantile"][2:-2], atol=0.15
    )


@pytest.mark.parametrize("kind", ["none", "log", "asinh"])
def test_transforms_invert_and_bound_what_strays(kind):
    values = np.array([-500.0, 0, 0, 0, 0, 40, 9500])
    transform = Transform.of(values, kind)
    np.testing.assert_allclose(transform.backward(transform.forward(values)), values, atol=1e-9)
    np.testing.assert_allclose(transform.backward(np.array([-1e9, 1e9])), [-5500, 14500])


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("sarima", {"equations": [17]}, "models.sarima.equations"),
        ("sarima", {"equations": [], "identify": []}, "no candidate"),
        ("sarima", {"identify": [[168, 168]]}, "each difference once"),
        ("sarima", {"windows": []}, "models.sarima.windows"),
        ("sarima-vss", {"orders": [[1, 0, 1, 1, 0, 1]]}, "set d or D to 1"),
        ("rbfn", {"windows": [{"days": 28}]}, "neurons"),
        ("sarima-rbfn", {"rbfn": {"sprad": 2}}, "unknown key models.sarima-rbfn.rbfn.sprad"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        model_of(name, **settings)


@pytest.mark.parametrize("order", [[0, 1, 0, 0, 0, 0], [6, 1, 6, 2, 1, 2]])
def test_the_smallest_and_largest_orders_run_on_the_least_history(order):
    result = forecast("sarima-vss", view_of(LOAD[:28]), orders=[order])
    assert np.abs(result[0] / LOAD[28] - 1).mean() < 0.1
