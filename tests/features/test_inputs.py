from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.features.inputs import inputs
from dayahead.features.products import design
from dayahead.features.response import DAYS, recent_response
from dayahead.features.scaling import MAX_AHEAD, Basis, floored
from made_up_views import made_up_view

VIEW = made_up_view(date(2023, 1, 1), 150, response=lambda x: 30 * x, country="ES")


@pytest.mark.parametrize("target", ["load", "price"])
@pytest.mark.parametrize("lead", [1, 2, 7, 8, 15])
def test_a_training_row_equals_the_row_as_it_was_when_forecast(target, lead):
    other = np.random.default_rng(1).normal(size=(149, 24))
    view = replace(VIEW, target=target, past={"other": other})
    basis, row = Basis.of(view), 120
    known = row - lead + 1
    then = replace(
        view,
        y=view.y[:known],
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


def test_of_many_columns_the_telling_one_is_kept():
    noise = np.random.default_rng(2).normal(size=(12, 151, 24))
    view = replace(VIEW, ahead={f"noise {k}": values for k, values in enumerate(noise)} | dict(VIEW.ahead))
    kept = Basis.of(view).ahead
    assert len(kept) == MAX_AHEAD
    assert "x" in kept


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
