"""Views and clocks."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.core.spec import ForecastSpec
from dayahead.errors import NotEnoughHistory
from dayahead.forecasting.history import History
from dayahead.forecasting.runner import Runner
from dayahead.models.members.naive import NaiveDay
from dayahead.schema import Strict
from support.helpers import cleaned, made_up_frame, made_up_market

DAY = date(2023, 3, 10)
CLOCKS = [
    ("Etc/GMT+5", "America/Toronto", date(2023, 3, 12), date(2023, 11, 5)),
    ("Etc/GMT-10", "Australia/Adelaide", date(2023, 10, 1), date(2023, 4, 2)),
    ("Europe/Madrid", "Europe/Lisbon", date(2023, 3, 26), date(2023, 10, 29)),
    ("America/New_York", "America/New_York", date(2023, 3, 12), date(2023, 11, 5)),
    ("America/Santiago", "America/Santiago", date(2023, 9, 3), date(2023, 4, 1)),
]


class CivilNaive(NaiveDay):
    clock = "civil"


def view_of(frame, target="load", **asked):
    return History(cleaned(frame), ForecastSpec(market=made_up_market(), target=target, **asked)).view(
        DAY, 100
    )


@pytest.mark.parametrize("cutoff", ["midnight", "gate"])
@pytest.mark.parametrize(("clock", "civil", "spring", "autumn"), CLOCKS)
def test_a_civil_routine_maps_back_to_real_time_across_clock_changes(clock, civil, spring, autumn, cutoff):
    time = pd.date_range("2023-02-01", "2023-12-01", freq="30min", tz="UTC")
    wall = time.tz_convert(civil)
    routine = pd.Series(np.cos((wall.hour + wall.minute / 60) * np.pi / 12), time)
    market = made_up_market("30min", clock, civil)
    market = market.model_copy(update={"series": {"price": market.series["load"]}})
    series = cleaned(pd.DataFrame({"time": time, "price": routine.to_numpy()}), market)
    runner = Runner(CivilNaive(Strict()), series, ForecastSpec(market=market, target="price", cutoff=cutoff))
    for day in (change + timedelta(offset) for change in (spring, autumn) for offset in range(-1, 4)):
        result = runner.run([day]).forecasts
        assert list(result["time"]) == list(time[time.tz_convert(clock).date == day])
        # An hour's shift would miss by 0.26; bridging the skipped hour costs 0.02.
        np.testing.assert_allclose(result["forecast"], routine[result["time"]], atol=0.03)


def test_the_gate_shows_each_series_as_far_as_it_is_published():
    frame = made_up_frame(days=80)
    view = view_of(frame, cutoff="gate", known_ahead=("temperature",))
    by_day = {name: frame[name].to_numpy().reshape(80, 24) for name in ("load", "price", "temperature")}
    today = (DAY - date(2023, 1, 1)).days
    assert view.gap == 1
    np.testing.assert_array_equal(view.y, by_day["load"][: today - 1])
    np.testing.assert_array_equal(view.other, by_day["price"][:today])
    np.testing.assert_array_equal(view.ahead["temperature"], by_day["temperature"][: today + 1])
    assert view.calendar.holiday[5] and view.calendar.weekday[5] == 4  # Epiphany, a Friday
    assert len(view_of(frame, cutoff="gate").past["temperature"]) == today - 1


def test_history_starts_after_a_gap_too_long_to_fill():
    frame = made_up_frame(days=80)
    frame.loc[100 : 30 * 24 - 5, "load"] = np.nan
    assert view_of(frame).calendar.dates[0] == np.datetime64("2023-01-31")


def test_a_lost_half_month_does_not_cost_the_history_before_it():
    frame = made_up_frame(days=80)
    frame.loc[20 * 24 : 36 * 24 - 1, "load"] = np.nan
    view = view_of(frame)
    assert view.calendar.dates[0] == np.datetime64("2023-01-01")
    np.testing.assert_array_equal(np.flatnonzero(~view.observed.all(axis=1)), np.arange(20, 36))
    np.testing.assert_array_equal(view.y[27:34], view.y[13:20])


def test_late_data_lengthens_the_gap_until_it_is_too_stale():
    assert view_of(made_up_frame(days=65)).gap == 3
    with pytest.raises(NotEnoughHistory, match="no load data in the 8 days up to 2023-03-09"):
        view_of(made_up_frame(days=60))


def test_a_known_ahead_column_that_stops_short_is_not_offered_as_such():
    view = view_of(made_up_frame(days=68), known_ahead=("temperature",))
    assert not view.ahead
    assert "temperature" in view.past
