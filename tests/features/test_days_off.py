from datetime import date

import numpy as np
import pytest

from dayahead.core.calendar import Calendar
from dayahead.features.days_off import DaysOff
from made_up_views import made_up_view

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


def test_nothing_is_learned_where_sundays_look_like_other_days():
    view = made_up_view(date(2021, 1, 1), 400, dip=0)
    assert DaysOff.learn(view).likeness is None


def test_an_unexpected_day_off_is_recognised_afterwards():
    view = made_up_view(date(2023, 2, 1), 200, days_off=["2023-08-16"])
    seen = DaysOff.learn(view.rewind(19)).seen(view, np.zeros(len(view.calendar)), 180)
    assert [str(day) for day in view.calendar.dates[seen > 0.6]] == ["2023-08-16"]
