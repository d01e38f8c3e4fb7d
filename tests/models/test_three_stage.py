import json
from dataclasses import asdict, replace
from datetime import date, timedelta

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import Runner
from dayahead.models.three_stage import stages
from dayahead.models.three_stage.lags import candidate_inputs
from dayahead.settings import load_settings
from dayahead.view import View
from support.helpers import cleaned, made_up_frame, made_up_market

pytestmark = pytest.mark.filterwarnings("error")
FIRST = date(2023, 1, 2)
FRAME = made_up_frame(FIRST, 170, zone="UTC")
DATA = {name: FRAME[name].to_numpy().reshape(-1, 24) for name in ("load", "price", "temperature")}


def model_with(**settings):
    settings["som"] = {"epochs": 2, **settings.get("som", {})}  # the map's training is slow
    return load_settings({"models": {"three-stage": settings}}).model("three-stage")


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


def test_each_later_stage_gains_from_temperature():
    views = [view_of("load", days, ahead=("temperature",)) for days in range(110, 124)]
    # The default would take all of this history, and leave stage 3 no further days to learn from.
    model = model_with(som={"similar_days": 20})
    fitted = model.fit(views[0])
    errors = [np.abs(model.outcome(view, fitted).forecasts - DATA["load"][len(view.y)]) for view in views]
    first, second, third = np.mean(errors, axis=(0, 2, 3))
    assert third < 0.85 * first
    assert third < 0.97 * second


@pytest.mark.parametrize(("target", "other"), [("load", "price"), ("price", "load")])
def test_selected_lags_matter_only_when_asked_for(target, other):
    plain = view_of(target, past={other: 0}, ahead=("temperature",))
    views = [plain, replace(plain, lags=(5, 30, 300, 9999)), replace(plain, cross_lags=(6, 40, 100))]
    assert len({forecast(view, model_with(lags="selected")).tobytes() for view in views}) == 3
    assert not MODEL.uses_selection
    assert len({forecast(view).tobytes() for view in views}) == 1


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


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize(("target", "other"), [("load", "price"), ("price", "load")])
def test_the_forecast_is_the_third_stages_own(target, other, paper):
    model, view = model_with(paper=paper), view_of(target, past={other: 0}, ahead=("temperature",))
    _, second, third = model.outcome(view, model.fit(view)).forecasts
    assert np.abs(third - second).max() > 0.01
    np.testing.assert_array_equal(forecast(view, model), third)


def test_as_published_99_candidates_are_ranked_for_each_hour_on_50_days(monkeypatch):
    shapes, rank = [], stages.most_informative

    def watched(candidates, actual, count):
        shapes.append((candidates.shape[2], *actual.shape))
        return rank(candidates, actual, count)

    monkeypatch.setattr(stages, "most_informative", watched)
    model, view = model_with(paper=True), view_of("load", 160, past={"price": 0})
    forecast(view, model)
    assert set(shapes) == {(24, 24, 50), (75, 24, 50)}
    lags = candidate_inputs(view, model.signals(view, model.fit(view).scales), model.settings).anfis
    assert lags["price"] == (*range(1, 25), *range(48, 52 * 24, 24))


def test_as_published_the_machines_forecast_without_leaning_on_the_stage_before():
    """Untrained, a corrector would return the Kalman forecast; a forecaster gives its similar days' mean."""
    model, view = model_with(paper=True, mlp={"learning_rate": 1e-12}), view_of("load")
    fitted = model.fit(view)
    outcome, signals = model.outcome(view, fitted), model.signals(view, fitted.scales)
    parts = (signals.components[:, 0] * signals.sizes[:, :1]).reshape(3, -1, 24)
    expected = sum(part[rows].mean(axis=0) for part, rows in zip(parts, outcome.similar, strict=True))
    assert [len(rows) for rows in outcome.similar] == [14] * 3
    np.testing.assert_allclose(outcome.forecasts[-1, 0], fitted.scales["load"].undo(expected))


@pytest.mark.parametrize("slots", [24, 48])
def test_as_published_each_kalman_equation_takes_its_own_most_correlated_lags(slots):
    rng, hour = np.random.default_rng(0), slots // 24
    load, price = (100 + np.resize(rng.normal(size=cycle * hour), (60, slots)) for cycle in (131, 77))
    view = replace(view_of("load", 60), y=load, observed=load > 0, past={"price": price})
    model = model_with(paper=True)
    fitted = model.fit(view)
    for terms, component in zip(fitted.terms, model.signals(view, fitted.scales).components, strict=True):
        for series, cycle in enumerate((131, 77)):
            values, own = component[series, : load.size], terms[series, :15]
            assert [series, cycle * hour] in own.tolist()
            lags = [lag for lag in range(1, 9 * slots) if lag == 1 or lag % hour == 0]
            strength = {lag: abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) for lag in lags}
            assert max(strength[lag] for lag in set(lags) - set(own[:, 1])) < 1.2 * min(
                strength[lag] for lag in own[:, 1]
            )
    assert [0, 131 * hour] not in MODEL.fit(view).terms[0][0].tolist()


def test_a_price_is_shown_less_history_than_a_load():
    series, market = cleaned(made_up_frame(days=700)), made_up_market()
    day = series["time"].iloc[-1].date().replace(day=1)
    shown = {
        target: len(Runner(MODEL, series, ForecastSpec(market=market, target=target)).view(day).y)
        for target in ("load", "price")
    }
    assert shown["load"] - shown["price"] == 600 - 364
