"""Holes in a service's history, hosts that are down or silent, and what a client may be told of a service."""

import logging
import time
from dataclasses import replace

import pytest

from dayahead.errors import DownloadError, InputError
from dayahead.sources.operators.aemo import actuals as aemo
from dayahead.sources.operators.ieso import actuals as ieso
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.transport import http
from dayahead.sources.transport.http import Client
from dayahead.sources.transport.rows import BadFile
from dayahead.sources.transport.service import Rate, Service
from support.loopback import Loopback, Reply, page, stall
from support.operator_samples import REE_NO_DATA, file_service, order, ree_service, run

KEY = "s3cret/k+y"


def failing(*periods):
    return lambda request: page(500) if any(p in request.name for p in periods) else file_service(request)


@pytest.mark.parametrize(("connector", "market"), [(ieso, "ieso"), (omie, "omie")])
@pytest.mark.parametrize("last", ["2026-06-03", "2026-05-31"], ids=["inside", "newest"])
def test_a_failing_month_of_daily_files_costs_no_older_one(server, tmp_path, connector, market, last):
    server.otherwise = failing("202605", "_05_2026")
    values, notes = run(connector, order(market, "price", "2026-04-20", last, tmp_path, server.url))
    assert len(values["2026-04-20 06:00":"2026-04-26 05:00"]) == 6 * 24
    assert "2026-05-31 could not be downloaded" in notes and f"dayahead check {market}" in notes


def test_failing_months_cost_no_older_one(server, tmp_path):
    server.otherwise = failing("202602", "202603", "202604", "202605")
    values, notes = run(aemo, order("nsw", "load", "2026-01-01", "2026-06-10", tmp_path, server.url))
    assert len(values) == (31 + 30) * 48
    assert "2026-02-01 to 2026-05-31 could not be downloaded" in notes


def test_aemo_outlasts_a_403_and_asks_for_no_month_on_its_first_day(server, tmp_path):
    server.serve("PRICE_AND_DEMAND_202605_NSW1.csv", page(403), file_service)
    asked = order("nsw", "load", "2026-05-01", "2026-06-02", tmp_path, server.url, now="2026-06-01 01:00")
    values, notes = run(aemo, asked)
    assert (len(values), notes, len(server.names)) == (31 * 48, "", 2)


def test_a_silent_host_is_waited_for_once_a_run(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.05")
    server.otherwise = stall()
    load = order("nsw", "load", "2020-01-01", "2021-12-31", tmp_path, server.url)
    asked = []
    for one in (load, replace(load, target="price"), replace(load, now=load.now.replace(minute=5))):
        with pytest.raises(DownloadError, match="timed out"):
            aemo.download(one)
        asked.append(len(server.requests))
    assert asked[0] == asked[1] < asked[2] <= 12


def test_a_failing_host_is_asked_again_by_later_orders_but_without_waits(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(http.time, "sleep", waits.append)
    server.otherwise = page(503)
    load = order("nsw", "load", "2020-01-01", "2020-01-31", tmp_path, server.url)
    for _ in range(3):
        with pytest.raises(DownloadError, match="503"):
            aemo.download(load)
    assert len(waits) == 2
    server.otherwise = file_service
    assert len(run(aemo, load)[0]) == 31 * 48


def test_a_key_in_the_query_reaches_its_host_and_nothing_else(server, caplog):
    def quoting(body):
        raise BadFile(f"says {body.decode()}")

    service = Service(explain=lambda status, body: body.decode())
    server.serve("refused", Reply(f"bad token {KEY}".encode(), 400))
    server.serve("echo", KEY.encode())
    with Loopback(otherwise=b"data") as other, caplog.at_level(logging.DEBUG):
        server.serve("moved", page(302, Location=f"{other.url}/a"))
        with Client(service=service, secret_query={"token": KEY}) as client:
            assert client.get(f"{server.url}/moved", len, {"day": 1}) == b"data"
            for name, message in (("refused", r"\(bad token \*\*\*\)"), ("echo", r"says \*\*\*")):
                with pytest.raises(DownloadError, match=message):
                    client.get(f"{server.url}/{name}", quoting)
    assert (server.requests[0].query, other.requests[0].query) == ({"day": "1", "token": KEY}, {})
    assert "token=***" in caplog.text and "s3cret" not in caplog.text


def test_a_key_with_a_line_break_is_refused_unseen():
    with pytest.raises(InputError, match="characters that no key has") as raised:
        Client({"key": "s3cret\nmore"})
    assert "s3cret" not in str(raised.value)


def test_no_wait_passes_a_services_limit_and_a_probe_is_not_retried(server):
    server.serve("busy", page(599), page(429, Retry_After=60))
    server.serve("slow", stall())
    server.serve("once", page(500))
    server.serve("listing", page(200))
    started = time.monotonic()
    for name, message in (("busy", "429"), ("slow", "timed out")):
        with (
            Client(service=Service(give_up_after=0.5)) as client,
            pytest.raises(DownloadError, match=message),
        ):
            client.get(f"{server.url}/{name}", len)
    assert time.monotonic() - started < 20  # the time-out alone is 30 s
    with Client(probing=True) as client, pytest.raises(DownloadError, match="500"):
        assert client.get(f"{server.url}/listing", len, page=True).startswith(b"<!DOCTYPE")
        client.get(f"{server.url}/once", len)
    assert (server.names.count("busy"), server.names.count("once")) == (2, 1)


@pytest.mark.parametrize(("requests", "seconds"), [(0, 0), (6, 12), (7, 63), (25, 246)])
def test_the_expected_wait_follows_the_rate(requests, seconds):
    assert Service(seconds=2, rate=Rate(6, 61)).workload(requests).seconds == seconds


def test_services_behind_one_mirror_fail_apart(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.05")
    server.serve("silent", stall())
    server.serve("sound", b"data")
    asked = order("nsw", "load", "2020-01-01", "2020-01-31", tmp_path, server.url)
    with Client(service=Service("one"), order=asked) as client, pytest.raises(DownloadError):
        client.get(f"{server.url}/silent", len)
    monkeypatch.delenv("DAYAHEAD_HTTP_TIMEOUT")
    with Client(service=Service("another"), order=asked) as client:
        assert client.get(f"{server.url}/sound", len) == b"data"


def test_a_feed_that_a_mirror_lacks_costs_no_wait(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(http.time, "sleep", waits.append)
    server.serve("there", b"data")
    asked = order("nsw", "load", "2020-01-01", "2020-01-31", tmp_path, server.url)
    with Client(service=Service(rate=Rate(1, 61)), order=asked) as client:
        for name in ("absent", "absent", "there", "there"):
            client.get(f"{server.url}/{name}", len)
    assert len(waits) == 1


@pytest.mark.parametrize(
    ("target", "sound", "down"),
    [
        ("price", file_service, page(503)),
        ("load", ree_service, page(503)),
        ("load", ree_service, REE_NO_DATA),
    ],
)
def test_stored_files_are_behind_only_if_an_outage_costs_a_day(server, tmp_path, target, sound, down):
    def behind(reply, last, now):
        server.otherwise = reply
        return omie.download(order("omie", target, "2026-06-01", last, tmp_path, server.url, now)).behind

    assert not behind(sound, "2026-06-10", "2026-06-10 09:15")
    assert not behind(down, "2026-06-10", "2026-06-10 09:20")
    assert behind(down, "2026-06-11", "2026-06-11 09:15")
