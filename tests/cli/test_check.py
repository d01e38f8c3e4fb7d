"""`dayahead check`, and the probes of the operators' own feeds."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from typer.testing import CliRunner

from dayahead.cli import check as command
from dayahead.cli.app import app
from dayahead.errors import InputError
from dayahead.settings import load_settings
from dayahead.sources.operators.aemo import actuals as aemo
from dayahead.sources.operators.ieso import actuals as ieso
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.operators.pjm import actuals as pjm
from dayahead.sources.operators.pjm import api as pjm_api
from dayahead.sources.registry import key_from_environment
from dayahead.sources.transport import rate_limits
from dayahead.storage.home import Home
from support import european_services
from support import operator_samples as samples
from support.helpers import made_up_frame
from support.loopback import Reply, page, stall
from support.operator_samples import DataMiner, file_service, order, utc

KEY = "secret-key"
NOW = "2026-06-15 12:00"
# Markets of the tests' own, with no further columns and no places, so that nothing else is asked.
MARKET = """
[markets.{name}]
title = "Test"
operator = "{operator}"
area = "{area}"
clock = "{clock}"
issue_time = 10:00:00
resolution = "1h"
files = {files}
series.load = {{ label = "Load", unit = "MW", published_days_after = 1, published_at = 00:00:00 }}
"""


@pytest.fixture
def server(operator_server):
    return operator_server


@pytest.mark.parametrize(
    ("connector", "market", "target", "service", "newest", "requests"),
    [
        (ieso, "ieso", "load", samples.ieso_demand("2026-06-01", "2026-06-13"), "2026-06-14 05:00", 1),
        (ieso, "ieso", "price", file_service, "2026-06-16 05:00", 1),
        (aemo, "nsw", "price", samples.aemo_month("2026-06", days=14), "2026-06-14 14:00", 1),
        (omie, "omie", "price", file_service, "2026-06-15 22:00", 1),
        (omie, "omie", "load", samples.ree_service, "2026-06-14 22:00", 1),
        (pjm, "pjm", "price", DataMiner(NOW, "2026-01-01"), NOW, 1),
        (pjm, "pjm", "load", DataMiner(NOW, "2026-01-01", metered_until="2026-06-12 04:00"), NOW, 2),
    ],
    ids=["ieso-load", "ieso-price", "aemo", "omie", "ree", "pjm-price", "pjm-load"],
)
def test_a_probe_finds_the_newest_value(
    server, tmp_path, connector, market, target, service, newest, requests
):
    server.otherwise = service
    found = connector.probe(
        order(market, target, "2026-06-08", "2026-06-16", tmp_path / "raw", server.url, key=KEY)
    )
    assert (found.newest, len(server.requests), list(tmp_path.iterdir())) == (utc(newest), requests, [])


def test_a_probe_falls_back_on_the_day_before(server, tmp_path):
    server.serve("marginalpdbc_20260614.1", file_service)
    found = omie.probe(order("omie", "price", "2026-06-08", "2026-06-16", tmp_path, server.url))
    assert found.newest == utc("2026-06-14 22:00")


@pytest.fixture
def check(server, tmp_path, monkeypatch):
    """Gives the exit status and the output. PJM's and AEMO's own addresses lead to the test's server."""
    for module, name in ((pjm_api, "ROOT"), (aemo, "ROOT"), (aemo, "SECOND_ROOT")):
        monkeypatch.setattr(module, name, server.url)
    monkeypatch.setattr(command, "key_finder", lambda wanted: key_from_environment)
    made_up_frame(days=20).to_csv(tmp_path / "plant.csv", index=False)
    markets = [
        ("east", "pjm", "RTO", "America/New_York", []),
        ("south", "aemo", "NSW1", "Etc/GMT-10", []),
        ("north", "aemo", "QLD1", "Etc/GMT-10", []),
        ("plant", "files", "", "UTC", [str(tmp_path / "plant.csv")]),
    ]
    fields = ("name", "operator", "area", "clock", "files")
    config = tmp_path / "config.toml"
    config.write_text("".join(MARKET.format(**dict(zip(fields, row, strict=True))) for row in markets))

    def check(*words):
        given = ["check", *map(str, words), "--config", str(config), "--home", str(tmp_path / "home")]
        result = CliRunner().invoke(app, given, catch_exceptions=False)
        return result.exit_code, " ".join(result.output.split())

    return check


def test_each_feed_gets_its_line_and_nothing_is_stored(check, server, tmp_path, monkeypatch):
    monkeypatch.setenv("PJM_API_KEY", KEY)
    miner = DataMiner(f"{datetime.now(UTC):%Y-%m-%d %H:00}", "2026-01-01")
    server.otherwise = lambda request: (miner if request.name.startswith("hrl") else file_service)(request)
    status, text = check("east", "SOUTH", "demo")
    assert status == 0
    for line in ("east load pjm ok Values to", "south load aemo ok", "demo price demo ok Simulated", "4 ok."):
        assert line in text
    assert not (tmp_path / "home").exists()


def test_old_values_are_late_against_the_markets_rule(check, server):
    today = datetime.now(ZoneInfo("Etc/GMT-10")).date()
    server.otherwise = lambda request: samples.aemo_month(f"{today - timedelta(70):%Y-%m}")
    status, text = check("south", "plant")
    assert status == 0
    assert "south load aemo late" in text and f"expected to {today} 00:00" in text
    assert "plant load files late" in text


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (page(503), "503"),
        (page(200), "web page"),
        (b"a,b\n", "lacks the columns"),
        (page(404), "There is no file"),
    ],
)
def test_a_failure_is_a_line_and_the_exit_status(check, server, reply, message):
    server.otherwise = reply
    status, text = check("south", "demo")
    assert status == 1 and "south load aemo FAILED" in text and message in text and "demo load" in text


def test_a_silent_service_is_not_waited_for_twice(check, server, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.05")
    monkeypatch.setattr("dayahead.pipeline.ingest.feed_check.AT_ONCE", 1)
    server.otherwise = stall()
    status, text = check("south", "north")
    assert status == 1 and "north load aemo FAILED Not asked, since" in text


def test_a_missing_key_is_named_with_where_to_get_one(check, server):
    status, text = check("east")
    assert (status, server.requests) == (1, [])
    assert "no key Set PJM_API_KEY or the Secret block pjm-api-key" in text and "apiportal.pjm.com" in text


@pytest.mark.parametrize("code", [400, 401])
def test_no_key_is_shown_even_if_the_service_quotes_it(check, server, monkeypatch, code):
    monkeypatch.setenv("PJM_API_KEY", KEY)
    server.otherwise = Reply(b'{"errors": [{"field": "key", "message": "%s"}]}' % KEY.encode(), code)
    status, text = check("east")
    assert status == 1 and KEY not in text
    assert {400: "key: ***", 401: "The key was refused"}[code] in text


def test_a_folder_is_read_in_place(check, tmp_path):
    (tmp_path / "PRICE_AND_DEMAND_202002_NSW1.csv").write_bytes(samples.aemo_month("2020-02"))
    assert "late Values to 2020-03-01 00:00" in check("south", "--mirror", tmp_path)[1]
    assert check("north", "--mirror", tmp_path)[0] == 1


@pytest.mark.parametrize("market", ["nsw", "de-lu"])
def test_an_empty_folder_is_not_said_to_lack_days_that_nobody_asked_for(check, tmp_path, market):
    text = check(market, "--mirror", tmp_path)[1]
    assert "absent" in text and "1970" not in text


def test_a_mirror_may_lack_further_columns_whose_feeds_are_asked_once(check, server):
    server.otherwise = file_service
    status, text = check("nsw", "qld", "--mirror", server.url)
    assert status == 0
    assert "nsw weather open-meteo absent" in text and "skipped The same feed as nsw operator" in text
    assert check("nsw", "--mirror", server.url, "--weather", f"{server.url}/weather")[0] == 1


def test_a_mirror_may_lack_a_route_but_not_a_target(check, server):
    server.otherwise = file_service
    status, text = check("omie", "--mirror", server.url)
    assert status == 1 and "load energy-charts FAILED" in text and "price energy-charts absent" in text
    assert text.count("transparency.entsoe.eu") == 1
    server.serve("en/datos/demanda/evolucion", samples.ree_service)
    assert check("omie", "--mirror", server.url)[0] == 0


def test_a_missing_key_that_no_target_needs_is_called_optional(check, server):
    today = datetime.now().date()
    data = european_services.made_up(today - timedelta(9), today + timedelta(2))
    european_services.Services(server, {european_services.DE: data})
    status, text = check("de-lu", "--mirror", server.url, "--weather", "off")
    assert (status, "no key" in text, "keys are optional" in text) == (0, True, True)


def test_probes_keep_to_energy_charts_limit_and_a_429_is_no_failure(check, server, monkeypatch):
    monkeypatch.delenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE")
    waits = []
    monkeypatch.setattr(rate_limits, "time", SimpleNamespace(time=lambda: 1000.0, sleep=waits.append))
    today = datetime.now().date()
    data = european_services.made_up(today - timedelta(9), today + timedelta(2))
    european_services.Services(server, dict.fromkeys(european_services.ZONES.values(), data))
    words = ("de-lu", "fr", "nl", "--mirror", server.url, "--weather", "off")
    status, text = check(*words)
    assert (status, text.count("price energy-charts ok"), max(waits)) == (0, 3, 30.5)
    server.serve("public_power", page(429))
    status, text = check(*words)
    assert (status, text.count("load energy-charts limited"), server.names.count("price")) == (0, 3, 3)


def test_a_new_home_asks_no_bidding_zone(tmp_path):
    asked = command._unnamed(load_settings(), Home(tmp_path))
    assert asked == ["aeso", "ieso", "isone", "nsw", "nyiso", "nyiso-a", "omie", "pjm"]


def test_without_a_market_each_service_in_use_is_asked_once(check, server, tmp_path):
    for name in ("south", "north", "east"):
        (tmp_path / "home/artifacts/runs" / name).mkdir(parents=True)
    server.otherwise = file_service
    status, text = check()
    assert (status, len(server.requests)) == (0, 1)
    assert "east load pjm no key" in text and "north load" in text and "south" not in text


@pytest.mark.parametrize(
    ("words", "message"), [(["nws"], "Did you mean 'nsw'"), (["--mirror", "."], "Name the market")]
)
def test_mistakes_are_errors(check, words, message):
    with pytest.raises(InputError, match=message):
        check(*words)
