"""Each market through the whole pipeline, from an empty home and again on the next morning."""

import warnings
from datetime import UTC, date, timedelta
from unittest import mock

import pandas as pd
import pytest

import dayahead
from dayahead.pipeline import request
from support.north_america import Aeso, IsoNe, Nyiso, by_zone, made_up
from support.operator_samples import MARKETS

LOAD = made_up("2026-05-01", "2026-07-01", 10_000)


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
    server, tmp_path, monkeypatch, name, service, expected, next_requests
):
    user, _, password = IsoNe("2026", LOAD).account.partition(":")
    monkeypatch.setenv("ISONE_USERNAME", user)
    monkeypatch.setenv("ISONE_PASSWORD", password)
    monkeypatch.setattr(request.Request, "data_range", lambda own: (date(2026, 5, 10), own.last))
    server.otherwise = service
    for day in (date(2026, 6, 16), date(2026, 6, 17)):
        now = MARKETS[name].issued_at(day).astimezone(UTC) + timedelta(seconds=10)
        service.now, server.requests = pd.Timestamp(now), []
        monkeypatch.setattr(request, "datetime", mock.Mock(**{"now.return_value": now}))
        with warnings.catch_warnings(action="ignore"):
            result = dayahead.forecast(
                name, models="naive-week", mirror=server.url, weather="off", home=tmp_path, workers=1
            )
    assert len(server.requests) == next_requests
    assert result.groupby("target")["model"].agg(set).to_dict() == {
        "load": {"ensemble", "naive-week", "operator"},
        "price": {"ensemble", "naive-week"},
    }
    naive = result[(result["target"] == "load") & (result["model"] == "naive-week")]
    assert naive["forecast"].tolist() == pytest.approx(expected[naive["time"] - timedelta(7)].tolist())
