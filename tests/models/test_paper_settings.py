"""`paper = true`, for every model that comes from one of the five papers."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.models.grey_hybrid.grey import lifted, quasi_exponential
from dayahead.settings import load_settings
from support.made_up_views import made_up_view

NAMES = ["sarima", "sarima-vss", "rbfn", "sarima-rbfn", "arma-flnn", "arma-flnn-mixed"]
NAMES += ["three-stage", "grey-hybrid", "chaos-es"]


def as_published(name, **own):
    return load_settings({"models": {name: {"paper": True, **own}}}).model(name)


@pytest.mark.parametrize("name", NAMES)
def test_it_forecasts_from_its_least_history_without_the_shared_selection(name):
    model = as_published(name)
    assert model.settings != load_settings().model(name).settings
    assert not model.uses_selection
    whole = made_up_view(date(2023, 1, 3), model.min_days + 1, dip=0)
    view = replace(whole, past={"price": whole.y / 20}).rewind(1)
    forecast, actual = model.forecast(view, model.fit(view)), whole.y[-1]
    assert np.abs(forecast - actual).mean() < 0.75 * np.abs(actual.mean() - actual).mean()


def test_the_combination_is_made_of_the_published_parts():
    parts = as_published("sarima-rbfn", with_vss=True).parts
    assert {name: part.settings for name, part in parts.items()} == {
        name: as_published(name).settings for name in ("sarima", "rbfn", "sarima-vss")
    }


def test_luos_second_accumulation_is_reached():
    residuals = np.random.default_rng(0).normal(size=(5, 200))
    assert not quasi_exponential(lifted(residuals, as_published("grey-hybrid").settings.lift)).all()
