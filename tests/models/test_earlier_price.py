from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.features.earlier_price import DAYS, KERNELS, Gaps, earlier_price
from dayahead.features.inputs import inputs
from dayahead.features.scaling import Basis
from dayahead.models.members.price_gap import GapFit
from dayahead.settings import load_settings
from dayahead.storage.fits import packed, unpacked
from support.made_up_views import made_up_view


def coupled(days=120, slots=24, young_days=None):
    """A price that follows an earlier auction's, but stays 30 higher whenever that is under 40."""
    rng, view = np.random.default_rng(0), made_up_view(date(2023, 1, 1), days, slots=slots)
    hourly = 70 + 30 * rng.normal(size=(days + 1, 1)) + 15 * rng.normal(size=(days + 1, 24))
    fair = hourly.repeat(slots // 24, axis=1)
    price = fair + 30 * (fair < 40) + rng.normal(size=fair.shape)
    # Within the hour, the earlier auction has noise of its own.
    noise = 10 * rng.normal(size=(days + 1, 24, slots // 24))
    early = fair + (noise - noise.mean(axis=2, keepdims=True)).reshape(fair.shape)
    known = np.broadcast_to((np.arange(days + 1) >= days - (young_days or days))[:, None], fair.shape)
    ahead = {"a": 50_000 + 100 * fair + rng.normal(0, 2000, fair.shape), "b": np.where(known, early, 70)}
    return replace(view, target="price", y=price[:days], ahead=ahead, known={"b": known})


def test_only_a_column_that_moves_with_the_price_at_its_level_is_an_earlier_price():
    view = coupled()
    assert earlier_price(view).column == "b"
    assert earlier_price(replace(view, target="load")) is None
    for other in (view.ahead["a"], view.ahead["b"][::-1], 140 - view.ahead["b"], 0 * view.ahead["b"]):
        assert earlier_price(replace(view, ahead={"b": other})) is None


def test_a_kernel_is_the_weighted_mean_that_it_describes():
    gaps, kernel, hour = Gaps.of(coupled(), "b", np.array([100]), 1), KERNELS["like days"], 23
    now, then, values = gaps.now[0] / gaps.deviation[0], gaps.then[0] / gaps.deviation[0], gaps.gaps[0]
    total, weights = 0, 0.05
    for day in range(DAYS):
        for other in range(24):
            weight = np.exp(-0.5 * (min(hour - other, 24 - hour + other) / kernel.hours) ** 2) + 0.01
            weight *= 0.5 ** (day / kernel.half_life_days)
            weight /= (1 + ((now[hour] - then[day, other]) / kernel.price) ** 2) ** 2
            weight /= 1 + ((now.mean() - then[day].mean()) / kernel.day_mean) ** 2
            total, weights = total + weight * values[day, other], weights + weight
    assert gaps.at_like_hours(gaps.gaps)[1]["like days"][0, hour] == pytest.approx(total / weights, rel=1e-4)


def test_a_training_row_holds_only_what_was_known_for_its_day():
    view = coupled()
    basis, rows = Basis.of(view), np.arange(20, 120)
    later, then = inputs(view, basis, rows, 1), inputs(view.rewind(20), basis, np.array([100]), 1)
    assert any(name.startswith("earlier price") for name in then.slot)
    np.testing.assert_allclose(later.anchor[80], then.anchor[0], atol=1e-4)
    for name, values in then.slot.items():
        np.testing.assert_allclose(later.slot[name][80], values[0], atol=1e-3, err_msg=name)


@pytest.mark.parametrize(("slots", "young_days"), [(24, None), (96, None), (24, 70)])
def test_the_gap_model_beats_a_copy_of_the_earlier_price(slots, young_days):
    view = coupled(slots=slots, young_days=young_days)
    then = view.rewind(20)
    fit = replace(GapFit.learn(then, Basis.of(then)).with_trees(then, False), strength=1.0)
    made = [fit.mixed_into(np.zeros((1, slots)), view.rewind(back), 1)[0] for back in range(20, 0, -1)]
    assert np.abs(made - view.y[-20:]).mean() < 0.6 * np.abs(view.ahead["b"][-21:-1] - view.y[-20:]).mean()


def test_boost_uses_the_gap_model_and_stores_it():
    view = coupled()
    errors = {}
    for share in (0, 0.75):
        model = load_settings({"models": {"boost": {"gap_share": share, "trees": 10}}}).model("boost")
        fitted = unpacked(packed(model.fit(view.rewind(10)), model.stored), model.stored)
        made = [model.forecast(view.rewind(back), fitted)[0] for back in range(10, 0, -1)]
        errors[share] = np.abs(made - view.y[-10:]).mean()
    assert errors[0.75] < 0.9 * errors[0]


def test_a_day_without_the_earlier_price_is_left_as_it_was():
    view = coupled()
    fit = GapFit.learn(view, Basis.of(view))
    known = {"b": view.known["b"] & (np.arange(121) < 120)[:, None]}
    assert not fit.mixed_into(np.zeros((1, 24)), replace(view, known=known), 1).any()
