"""Each market through the whole pipeline, from an empty home and again on the next morning."""

import warnings
from datetime import UTC, date, timedelta
from unittest import mock

import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import Topic, topic_of
from dayahead.pipeline import request
from dayahead.sources.operators.aeso.reports import ACTUAL_FORECAST
from dayahead.sources.operators.isone import web_services
from support.loopback import page
from support.north_america import Aeso, IsoNe, Nyiso, by_zone, made_up
from support.operator_samples import MARKETS

LOAD = made_up("2026-05-01", "2026-07-01", 10_000)


@pytest.fixture
def morning(server, tmp_path, monkeypatch):
    """Return a function that forecasts a day at its issue time, from the imitation that the server has."""
    user, _, password = IsoNe("2026", LOAD).account.partition(":")
    monkeypatch.setenv("ISONE_USERNAME", user)
    monkeypatch.setenv("ISONE_PASSWORD", password)
    monkeypatch.setattr(request.Request, "data_range", lambda own: (date(2026, 5, 10), own.last))

    def run(name, day, days_later=0, **options):
        now = MARKETS[name].issued_at(day).astimezone(UTC) + timedelta(days_later, seconds=10)
        server.otherwise.now, server.requests = pd.Timestamp(now), []
        monkeypatch.setattr(request, "datetime", mock.Mock(**{"now.return_value": now}))
        given = {
            "models": "naive-week",
            "mirror": server.url,
            "weather": "off",
            "home": tmp_path,
            "workers": 1,
        }
        with warnings.catch_warnings(action="ignore"):
            return dayahead.forecast(name, day=day, **given | options)

    return run


def reasons(result):
    """Return why a run is degraded. The close is judged by the real clock, so it has always passed."""
    return [text for text in result.attrs["reasons"] if topic_of(text) is not Topic.AFTER_CLOSE]


@pytest.mark.parametrize(
    ("name", "service", "expected", "next_requests"),
    [
        ("nyiso-j", Nyiso("2026", by_zone(LOAD)), LOAD + 800, 5),
        ("isone", IsoNe("2026", LOAD), LOAD, 7),
        ("aeso", Aeso("2026", LOAD), LOAD, 3),
    ],
    ids=["nyiso-j", "isone", "aeso"],
)
def test_a_market_runs_and_then_asks_only_for_what_is_new(
    server, morning, name, service, expected, next_requests
):
    server.otherwise = service
    for day in (date(2026, 6, 16), date(2026, 6, 17)):
        result = morning(name, day)
        assert reasons(result) == []
    assert len(server.requests) == next_requests
    assert result.groupby("target")["model"].agg(set).to_dict() == {
        "load": {"ensemble", "naive-week", "operator"},
        "price": {"ensemble", "naive-week"},
    }
    naive = result[(result["target"] == "load") & (result["model"] == "naive-week")]
    assert naive["forecast"].tolist() == pytest.approx(expected[naive["time"] - timedelta(7)].tolist())


@pytest.mark.parametrize("case", ["ends-today", "blank", "refused", "past-day"])
def test_alberta_is_not_degraded_by_a_forecast_that_it_has_never_had(server, morning, case):
    forecast = LOAD[:0] if case == "blank" else None
    server.otherwise = Aeso("2026", LOAD, forecast=forecast, days_ahead=int(case != "ends-today"))
    if case == "refused":
        server.serve(ACTUAL_FORECAST, page(400))
    result = morning("aeso", date(2026, 6, 16), days_later=5 * (case == "past-day"), target="load")
    assert (reasons(result), set(result["model"])) == ([], {"ensemble", "naive-week"})


def test_alberta_is_degraded_when_the_forecast_that_it_had_stops(server, morning):
    server.otherwise = Aeso("2026", LOAD)
    morning("aeso", date(2026, 6, 16), target="load")
    server.otherwise.days_ahead = 0
    (reason,) = reasons(morning("aeso", date(2026, 6, 17), target="load"))
    assert topic_of(reason) is Topic.MISSING_INPUT


def test_new_england_from_ones_own_load_is_not_degraded_without_an_account(
    server, morning, monkeypatch, tmp_path
):
    monkeypatch.delenv("ISONE_PASSWORD")
    monkeypatch.setattr(web_services, "ROOT", server.url)
    server.otherwise = IsoNe("2026", LOAD)
    LOAD[:"2026-06-15 12:00"].rename("load").to_csv(tmp_path / "own.csv", index_label="time")
    result = morning(
        "isone", date(2026, 6, 16), mirror=None, target="load", with_files=[str(tmp_path / "own.csv")]
    )
    assert (reasons(result), server.names) == ([], [])
