"""Views whose make-up is known, for testing models without cleaning or clocks."""

from datetime import timedelta

import numpy as np

from dayahead.core.calendar import Calendar
from dayahead.view import View


def made_up_view(first, days, days_off=(), dip=150, response=None, country=None, slots=24):
    """Load with a dip on days off, and `response` to a known-ahead column "x"."""
    rng = np.random.default_rng(0)
    calendar = Calendar.of(first, days + 1, country)
    hour = np.arange(slots) * 24 / slots
    off = (calendar.weekday == 6) | calendar.holiday | np.isin(calendar.dates, np.array(days_off, "M8[D]"))
    rest = np.maximum(off, 0.5 * (calendar.weekday == 5))
    y = 1000 + 150 * np.sin((hour - 8) * np.pi / 12) - dip * np.outer(rest, (hour > 6) & (hour < 18))
    y += rng.normal(0, 5, y.shape)
    x = rng.normal(size=(days + 1, 1)) + 0.3 * rng.normal(size=y.shape)
    y += response(x) if response else 0
    observed = np.ones((days, slots), bool)
    ahead = {"x": x} if response else {}
    return View("load", first + timedelta(days), y[:days], observed, 0, 1, calendar, ahead=ahead)


def next_day_error(model, view):
    """The mean absolute error on the view's own last day, from a fit ten days before."""
    forecast = model.forecast(view.rewind(1), model.fit(view.rewind(11)))
    return np.abs(forecast[0] - view.y[-1]).mean()
