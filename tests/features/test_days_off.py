from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.features.day_types import DayTypes
from dayahead.features.days_off import DaysOff
from support.made_up_views import made_up_view

NEXT_YEAR = Calendar.of(date(2024, 1, 1), 366, None)


def expected_in_2024(days_off, **options):
    view = made_up_view(date(2021, 1, 1), 1095, days_off=days_off, **options)
    strength = DaysOff.learn(view).expected(NEXT_YEAR)
    return {str(day) for day in NEXT_YEAR.dates[strength > 0.3]} - {"2024-01-01", "2024-12-25"}


@pytest.mark.parametrize(
    ("seen", "next_one"),
    [
        pytest.param(["2021-10-05", "2022-10-05", "2023-10-05"], "2024-10-05", id="a fixed date"),
        pytest.param(["2021-04-02", "2022-04-15", "2023-04-07"], "2024-03-29", id="Good Friday"),
        pytest.param(["2021-11-25", "2022-11-24", "2023-11-23"], "2024-11-28", id="the fourth Thursday"),
        pytest.param(["2021-05-31", "2022-05-30", "2023-05-29"], "2024-05-27", id="the last Monday"),
    ],
)
def test_a_rule_is_learned_and_no_other(seen, next_one):
    assert expected_in_2024(seen) == {next_one}


@pytest.mark.parametrize("country", [None, "ES"])
@pytest.mark.parametrize("days", [300, 365, 1095])
def test_a_single_odd_day_is_no_rule(country, days):
    view = made_up_view(date(2022, 1, 1), days, days_off=["2022-09-14"], country=country)
    years = Calendar.of(date(2022, 1, 1), 1500, country)
    expected = DaysOff.learn(view).expected(years)
    assert not expected[np.char.endswith(years.dates.astype(str), "-09-14")].any()


def test_a_first_years_holidays_stand_in_for_a_calendar():
    holidays = ["2023-04-25", "2023-06-13", "2023-08-15", "2023-10-05"]
    view = made_up_view(date(2023, 2, 1), 300, days_off=holidays)
    days_off = DaysOff.learn(view)
    assert days_off.expected(NEXT_YEAR)[NEXT_YEAR.dates == np.datetime64("2024-04-25")] > 0.7
    with_calendar = made_up_view(date(2023, 2, 1), 300, days_off=holidays, country="GB")
    assert DaysOff.learn(with_calendar).rules[3] == {}


def test_a_feast_seen_once_does_not_foretell_itself():
    view = made_up_view(date(2023, 2, 1), 300, days_off=["2023-05-18"])
    days_off = DaysOff.learn(view)
    assert days_off.expected(NEXT_YEAR)[NEXT_YEAR.dates == np.datetime64("2024-05-09")] > 0.7
    assert not days_off.expected(view.calendar).any()


def with_worked_holidays(worked, target="load"):
    """Three years of the US, in which these holidays look like any working day."""
    view = made_up_view(date(2021, 1, 1), 1095, country="US")
    y = view.y.copy()
    y[np.isin(view.calendar.dates[:-1], np.array(worked, "M8[D]")), 7:18] += 150
    days_off = DaysOff.learn(replace(view, y=y, target=target))
    types = DayTypes.of(made_up_view(date(2021, 1, 1), 1460, country="US"), days_off, 0)
    return dict(zip(types.calendar.dates.astype(str), types.expected, strict=True))


def test_a_holiday_that_is_worked_through_counts_little_and_the_others_fully():
    presidents_days = ["2021-02-15", "2022-02-21", "2023-02-20"]
    off = with_worked_holidays(presidents_days)
    assert off["2024-02-19"] < 0.15
    assert min(off[day] for day in ("2024-01-01", "2024-01-15", "2024-05-27", "2024-11-28")) > 0.9
    assert with_worked_holidays(presidents_days, "price")["2024-02-19"] == 1


def test_a_holiday_is_not_judged_by_its_own_load():
    off = with_worked_holidays(["2022-02-21"])
    assert off["2022-02-21"] > 0.9
    assert off["2024-02-19"] == pytest.approx(2.25 / 3.25, abs=0.05)


def test_nothing_is_learned_where_sundays_look_like_other_days():
    view = made_up_view(date(2021, 1, 1), 400, dip=0)
    assert DaysOff.learn(view).likeness is None


def test_an_unexpected_day_off_is_recognised_afterwards():
    view = made_up_view(date(2023, 2, 1), 200, days_off=["2023-08-16"])
    seen = DaysOff.learn(view.rewind(19)).seen(view, np.zeros(len(view.calendar)), 180)
    assert [str(day) for day in view.calendar.dates[seen > 0.6]] == ["2023-08-16"]
