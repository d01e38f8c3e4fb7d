"""The parts of a forecast's distance from a usual day, for a model whose make-up is known."""

from datetime import date

import numpy as np
import pytest

import dayahead
from dayahead.core.calendar import Calendar
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import Runner
from dayahead.models.attribution import attribution
from dayahead.settings import load_settings
from dayahead.view import View


def test_ridge_puts_a_holidays_dip_down_to_the_day_off():
    series = dayahead.read("demo", "2024-11-01", "2025-05-01")[["time", "load", "load_flag"]]
    settings = load_settings()
    spec = ForecastSpec(market=settings.markets["demo"], target="load")
    runner = Runner(settings.model("ridge"), series.assign(time=series["time"].dt.tz_convert("UTC")), spec)
    parts = dict(zip(*runner.explain(runner.view(date(2025, 5, 1)))[0].columns.values(), strict=True))
    assert parts["day off"] < -0.08 * parts["usual day"]


def test_each_part_is_what_its_input_adds_and_all_add_up():
    calendar = Calendar.of(date(2025, 11, 26), 30, "DE")  # ends on Christmas Day
    ahead = {"temperature": np.full((30, 24), 5.0), "operator": np.full((30, 24), 100.0)}
    ahead["temperature"][-1], ahead["operator"][-1] = 2, 90
    y = np.full((28, 24), 100.0)
    y[-1] = 104
    view = View("load", date(2025, 12, 25), y, y > 0, 1, 1, calendar, ahead=ahead, outside=("operator",))

    def forecast(view):
        inputs = -2 * (view.ahead["temperature"][-1:] - 5) + (view.ahead["operator"][-1:] - 100) / 2
        return view.y[-1:] + inputs - 20 * view.calendar.holiday[-1]

    (detail,) = attribution(forecast, view)
    expected = {"usual day": 100, "the operator": -5, "weather": 6, "day off": -20, "recent level": 4}
    assert dict(zip(*detail.columns.values(), strict=True)) == pytest.approx(expected)
