import json
from dataclasses import asdict, replace
from datetime import date, timedelta

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.settings import load_settings
from dayahead.view import View
from helpers import made_up_frame

pytestmark = pytest.mark.filterwarnings("error")
FIRST = date(2023, 1, 2)
FRAME = made_up_frame(FIRST, 130, zone="UTC")
DATA = {name: FRAME[name].to_numpy().reshape(-1, 24) for name in ("load", "price", "temperature")}


def model_with(**settings):
    return load_settings({"models": {"three-stage": {"som": {"epochs": 2}, **settings}}}).model("three-stage")


MODEL = model_with()


def view_of(target, days=100, gap=0, horizon=1, past=None, ahead=()):
    """`past` gives each column's rows beyond the target's."""
    end = days + gap + horizon
    return View(
        target=target,
        day=FIRST + timedelta(days + gap),
        y=DATA[target][:days],
        observed=np.ones((days, 24), bool),
        gap=gap,
        horizon=horizon,
        calendar=Calendar.of(FIRST, end, None),
        past={name: DATA[name][: days + more] for name, more in (past or {}).items()},
        ahead={name: DATA[name][:end] for name in ahead},
    )


def forecast(view, model=MODEL):
    return model.forecast(view, model.fit(view))


@pytest.mark.parametrize(
    ("target", "columns"),
    [
        ("load", {}),
        ("price", {}),
        ("load", {"past": {"price": 1, "temperature": -1}, "gap": 1}),
        ("price", {"ahead": ("load",)}),
        ("price", {"past": {"load": -7}, "days": MODEL.min_days, "gap": 8, "horizon": 7}),
    ],
)
def test_any_mix_of_columns_beats_a_flat_line(target, columns):
    view = view_of(target, **columns)
    actual = DATA[target][len(view.y) + view.gap :][: view.horizon]
    assert np.abs(forecast(view) - actual).mean() < 0.5 * np.abs(view.y.mean() - actual).mean()


def test_the_networks_use_temperature_to_correct_the_filters():
    views = [view_of("load", days, ahead=("temperature",)) for days in range(110, 124)]
    fitted = MODEL.fit(views[0])
    errors = [np.abs(MODEL.outcome(view, fitted).forecasts - DATA["load"][len(view.y)]) for view in views]
    first, _, third = np.mean(errors, axis=(0, 2, 3))
    assert third < 0.85 * first


@pytest.mark.parametrize(("target", "other"), [("load", "price"), ("price", "load")])
def test_selected_lags_matter_unless_the_papers_are_asked_for(target, other):
    plain = view_of(target, past={other: 0}, ahead=("temperature",))
    views = [plain, replace(plain, lags=(5, 30, 300, 9999)), replace(plain, cross_lags=(6, 40, 100))]
    assert len({forecast(view).tobytes() for view in views}) == 3
    paper = model_with(lags="paper")
    assert not paper.uses_selection
    assert len({forecast(view, paper).tobytes() for view in views}) == 1


def test_explain_gives_real_errors_and_visible_similar_days():
    view = view_of("load", MODEL.min_days + 2, gap=1)
    details = MODEL.explain(view, MODEL.fit(view))
    json.dumps([asdict(detail) for detail in details], allow_nan=False)
    errors, curves, similar = (detail.columns for detail in details)
    assert errors["Mean absolute error"][2] == pytest.approx(
        np.abs(forecast(view.rewind(2)) - view.y[-1]).mean()
    )
    assert list(curves.values())[-1] == forecast(view).ravel().tolist()
    assert list(similar) == ["A2", "D2", "D1"]
    assert max(map(max, similar.values())) < str(view.day - timedelta(1))
    assert view.day.weekday() < 5
    assert all(date.fromisoformat(day).weekday() < 5 for day in similar["A2"])


def test_the_third_stage_gains_on_the_second():
    views = [view_of("load", days, ahead=("temperature",)) for days in range(110, 124)]
    fitted = MODEL.fit(views[0])
    errors = [np.abs(MODEL.outcome(view, fitted).forecasts - DATA["load"][len(view.y)]) for view in views]
    _, second, third = np.mean(errors, axis=(0, 2, 3))
    assert third < 0.97 * second
