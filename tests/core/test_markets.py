from datetime import date, timedelta

import holidays
import pytest

from dayahead.settings import load_settings
from support.operator_samples import MARKETS


@pytest.mark.parametrize(
    ("name", "day", "issued", "load_lag", "price_lag"),
    [
        ("ieso", date(2018, 7, 4), "2018-07-03T09:15:00-04:00", 2, 2),
        ("ieso", date(2026, 1, 9), "2026-01-08T09:15:00-05:00", 2, 1),
        ("pjm", date(2025, 7, 4), "2025-07-03T10:00:00-04:00", 2, 1),
        ("nyiso-j", date(2025, 7, 4), "2025-07-03T04:15:00-04:00", 2, 1),
        ("isone", date(2025, 7, 4), "2025-07-03T09:45:00-04:00", 2, 1),
        ("aeso", date(2026, 12, 4), "2026-12-03T11:15:00-06:00", 2, 2),
        ("nsw", date(2025, 1, 9), "2025-01-08T11:45:00+10:00", 2, 2),
        ("sa", date(2025, 1, 9), "2025-01-08T11:45:00+10:00", 2, 2),
        ("omie", date(2025, 7, 4), "2025-07-03T11:15:00+02:00", 2, 1),
        ("omie-pt", date(2025, 7, 4), "2025-07-03T11:15:00+02:00", 2, 1),
    ],
)
def test_what_is_known_at_the_gate(name, day, issued, load_lag, price_lag):
    market = MARKETS[name].on(day)
    lags = {target: (day - market.last_published_day(target, day)).days for target in market.series}
    assert (market.issued_at(day).isoformat(), lags.get("load"), lags["price"]) == (
        issued,
        load_lag,
        price_lag,
    )


@pytest.mark.parametrize("name", ["omie", "omie-pt"])
def test_iberia_moves_to_quarter_hours(name):
    assert [MARKETS[name].on(day).resolution for day in (date(2025, 9, 30), date(2025, 10, 1))] == [
        "1h",
        "15min",
    ]


def test_every_country_has_holidays():
    for market in MARKETS.values():
        country, _, part = market.country.partition("-")
        days_off = holidays.country_holidays(country, subdiv=part or None)
        assert date(2025, 12, 25) in days_off or date(2021, 1, 1) in days_off, market.name


@pytest.mark.parametrize("name", ["nyiso", "nyiso-j", "isone", "aeso"])
def test_north_american_schedules_leave_40_minutes(name):
    day = date(2026, 12, 1)
    assert MARKETS[name].closes_at(day) - MARKETS[name].issued_at(day) >= timedelta(minutes=40)


def test_new_yorks_zones_have_their_letters_and_a_price():
    areas = [MARKETS[f"nyiso-{letter}"].area for letter in "abcdefghijk"]
    assert ",".join(areas) == "WEST,GENESE,CENTRL,NORTH,MHK VL,CAPITL,HUD VL,MILLWD,DUNWOD,N.Y.C.,LONGIL"
    assert [list(MARKETS[name].series) for name in ("nyiso", "nyiso-a")] == [["load"], ["load", "price"]]


@pytest.mark.parametrize("name", ["nyiso", "nyiso-j", "isone", "aeso"])
def test_a_users_market_takes_nothing_from_a_later_one_of_its_name(name):
    own = {"operator": "files", "files": ["a.csv"], "clock": "UTC", "issue_time": "09:00", "resolution": "1h"}
    markets = load_settings({"markets": {name: own, "mine": own}}).markets
    assert markets[name] == markets["mine"].model_copy(update={"name": name, "title": name})
