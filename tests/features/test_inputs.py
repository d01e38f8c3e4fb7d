from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.features import supply_curve
from dayahead.features.inputs import MEMORY_DAYS, inputs
from dayahead.features.interactions import design
from dayahead.features.outside_errors import ERROR_GAIN
from dayahead.features.price_levels import drawn_to_levels
from dayahead.features.scaling import MAX_AHEAD, Basis, floored
from dayahead.features.weather_response import DAYS, recent_response
from support.made_up_views import made_up_view

VIEW = made_up_view(date(2023, 1, 1), 150, response=lambda x: 30 * x, country="ES")
SELECTED = (("load", 24), ("price", 30), ("other", 48), ("x", 3), ("gone", 24))


@pytest.mark.parametrize("target", ["load", "price"])
@pytest.mark.parametrize("lead", [1, 2, 7, 8, 15])
def test_a_training_row_equals_the_row_as_it_was_when_forecast(target, lead):
    other = np.random.default_rng(1).normal(size=(149, 24))
    view = replace(VIEW, target=target, past={"other": other}, selected=SELECTED, outside=("x",))
    basis, row = Basis.of(view), 120
    known = row - lead + 1
    then = replace(
        view,
        y=view.y[:known],
        observed=view.observed[:known],
        gap=lead - 1,
        calendar=view.calendar[: row + 1],
        past={"other": other[: known - 1]},
        ahead={"x": view.ahead["x"][: row + 1]},
    )
    later = design(inputs(view, basis, np.arange(20, 150), lead), basis.ahead)[0][:, row - 20]
    earlier = design(inputs(then, basis, np.array([row]), lead), basis.ahead)[0][:, 0]
    np.testing.assert_allclose(later, earlier, atol=1e-4)


@pytest.mark.parametrize("target", ["load", "price"])
def test_restoring_a_correction_gives_the_value(target):
    view = replace(VIEW, target=target)
    rows = inputs(view, Basis.of(view), np.array([100]), 1)
    np.testing.assert_allclose(rows.restore(rows.correction(view.y[[100]])), view.y[100], rtol=1e-5)


@pytest.mark.parametrize("target", ["load", "price"])
def test_no_input_looks_further_back_than_the_memory(target):
    view = replace(VIEW, target=target, selected=((target, 50 * 24),))
    basis, unneeded = Basis.of(view), 150 - 1 - MEMORY_DAYS
    whole = design(inputs(view, basis, np.array([150]), 1), basis.ahead)[0]
    short = design(inputs(view.since(unneeded), basis, np.array([150 - unneeded]), 1), basis.ahead)[0]
    np.testing.assert_allclose(short, whole, atol=1e-4)


def test_columns_are_ranked_by_what_they_add_and_none_is_dropped():
    wind, *noise = np.random.default_rng(2).normal(size=(12, 151, 24))
    twins = {f"twin {k}": VIEW.ahead["x"] + 0.05 * values for k, values in enumerate(noise)}
    basis = Basis.of(replace(VIEW, y=VIEW.y + 10 * wind[:150], ahead=twins | {"wind": wind}))
    assert (len(basis.ahead), len(basis.columns)) == (MAX_AHEAD, 12)
    assert list(basis.ahead)[1] == "wind"


def test_the_joint_effect_on_a_price_is_the_residual_load():
    load, wind, idle = np.random.default_rng(5).normal(size=(3, 151, 24))
    ahead = {"a": 5000 * wind, "b": 3000 * load + 50_000, "c": idle}
    residual = ahead["b"] - ahead["a"]
    view = replace(VIEW, target="price", y=np.exp(residual[:150] / 15_000), ahead=ahead)
    basis = Basis.of(view)
    assert np.corrcoef(basis.effect.of(view, basis.columns).ravel(), residual.ravel())[0, 1] > 0.995


def test_the_supply_curve_follows_a_step_that_has_just_moved():
    load = np.random.default_rng(6).normal(size=(1, 40, 24)).astype(np.float32)
    height = np.where(np.arange(40) < 32, 1.0, 2.0)[:, None]
    prices = (0.2 * load[0] + height * np.tanh(3 * (load[0] - 0.5))).astype(np.float32)
    days = 39 - np.arange(1 + supply_curve.DAYS)[None]
    nothing = np.zeros(40, np.float32)
    found = supply_curve.supply_curve(prices[days[:, 1:]], nothing[None, :24], load, nothing, days)
    week, month = (np.abs(found[name] - prices[39]).mean() for name in ("week's curve", "month's curve"))
    assert week < 0.2 < 0.4 < month


def test_the_recent_response_finds_a_known_curve():
    x = np.random.default_rng(3).normal(size=(60, 24, 1))
    y = (2 * x + 0.5 * x**2)[..., 0]
    window = 49 - np.arange(DAYS)[None]
    found = recent_response(y[window], x, np.array([50]), window)
    for name in ("curve", "slope"):
        np.testing.assert_allclose(found[f"recent {name}, from the newest day"][0], y[50] - y[49], atol=0.15)


def test_prices_stay_on_a_floor_only_where_there_is_one():
    prices, forecast = np.random.default_rng(4).normal(20, 20, (150, 24)), np.array([[-30.0, 10.0]])
    free, stopped = (replace(VIEW, target="price", y=y) for y in (prices, np.maximum(prices, 0)))
    np.testing.assert_allclose(floored(forecast, free), forecast)
    np.testing.assert_allclose(floored(forecast, stopped), [[0, 10]])


def test_a_forecast_is_drawn_to_a_level_that_prices_gather_on():
    rng, errors = np.random.default_rng(7), np.full(4, 0.2)
    forecast, spread = np.array([0.2, 0.4, -1.2, 4.0]), rng.uniform(-2, 2, (28, 96))
    gathered = np.where(rng.random(spread.shape) < 0.3, 0.3, spread)
    np.testing.assert_allclose(drawn_to_levels(forecast, spread, errors), forecast, atol=0.03)
    np.testing.assert_allclose(drawn_to_levels(forecast, gathered, errors), [0.3, 0.3, -1.2, 4], atol=0.04)


def test_an_outside_forecasts_errors_count_only_since_it_began():
    known = np.broadcast_to(np.arange(151)[:, None] >= 130, (151, 24))
    theirs = np.where(known, np.vstack([VIEW.y, VIEW.y[-1:]]) - np.arange(24), 0)
    view = replace(VIEW, ahead={"theirs": theirs}, known={"theirs": known}, outside=("theirs",))
    rows = inputs(view, Basis.of(view), np.array([120, 150]), 1)
    usual = np.sinh(rows.slot["theirs: usual error"] / ERROR_GAIN["load"]) * rows.scale.unit
    np.testing.assert_allclose(usual, [np.zeros(24), np.arange(24)], rtol=0.03)
    assert not rows.slot["theirs: forecast"][0].any()
    assert rows.day["theirs: steps at midnight"].any(axis=1).tolist() == [False, True]


def test_a_later_lead_trains_on_issues_as_old_as_it_will_get():
    newest, older = VIEW.ahead["x"], np.random.default_rng(2).normal(size=VIEW.ahead["x"].shape)
    calendar = Calendar.of(date(2023, 1, 1), 151, "ES")
    short = replace(VIEW.rewind(1), horizon=2, calendar=calendar, ahead={"x": newest})
    view, rows = replace(short, older_issues={"x": (older,)}), np.arange(20, 151)
    basis = Basis.of(view)
    for lead, issues in ((1, newest), (2, older)):
        found = inputs(view, basis, rows[:-1], lead).slot["x: now"]
        np.testing.assert_array_equal(found, basis.columns["x"].standard(issues)[rows[:-1]])
