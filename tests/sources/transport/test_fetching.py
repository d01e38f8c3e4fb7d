"""Incremental downloads, revisions and outages, on the code that all connectors share."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.core.notices import Topic, topic_of
from dayahead.errors import DownloadError, InputError, StorageError
from dayahead.sources.base import reading_rows
from dayahead.sources.operators.aemo import actuals as aemo
from dayahead.sources.operators.ieso import actuals as ieso
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.transport import http, spans
from dayahead.sources.transport.rows import Rows, as_frame
from support.helpers import real_data
from support.loopback import Loopback, page, trickle
from support.operator_samples import aemo_month, file_service, order, run, utc


def name(month):
    return f"PRICE_AND_DEMAND_2026{month:02}_NSW1.csv"


@pytest.fixture
def prices(server, tmp_path):
    """Asks for the half-year to mid-June, of which June has 14 days."""
    for month in range(1, 7):
        server.serve(name(month), aemo_month(f"2026-{month:02}", days=14 if month == 6 else None))

    def ask(now="2026-06-15 02:00", mirror=server.url, raw=tmp_path):
        server.requests.clear()
        return run(aemo, order("nsw", "price", "2026-01-01", "2030-01-01", raw, mirror, now))

    return ask


def test_only_recent_files_are_checked_again(prices, server):
    prices()
    assert server.names[0] == name(6) and sorted(server.names) == [name(month) for month in range(1, 7)]
    assert prices()[1] == ""
    assert server.names == [name(6), name(5)]


def test_an_unfinished_file_is_completed_however_late_and_replaced_without_a_copy(prices, server, tmp_path):
    prices()
    server.serve(name(6), aemo_month("2026-06"))
    values, notes = prices(now="2026-12-01")
    assert values.index[-1] == utc("2026-06-30 13:30")
    assert notes == "nsw price: no file is published for 2026-07-01 to 2026-11-30."
    assert not (tmp_path / "superseded").exists()


def test_a_revision_wins_and_loses_nothing(prices, server, tmp_path):
    before, _ = prices()
    server.serve(name(6), aemo_month("2026-06", days=10, price=99))
    values, notes = prices()
    assert values.index.equals(before.index)
    assert (values[utc("2026-06-10 13:30")], values[utc("2026-06-10 14:00")]) == (99, 50)
    assert "was revised" in notes
    assert (tmp_path / "superseded" / f"{name(6)}.0001").read_bytes() == aemo_month("2026-06", days=14)


@pytest.mark.parametrize(("absent", "topic"), [("202605", Topic.NOTE), ("202606", Topic.STALE_DATA)])
@pytest.mark.parametrize("status", [404, 500])
def test_a_gap_makes_the_data_stale_only_if_it_is_the_newest(server, tmp_path, absent, topic, status):
    server.otherwise = lambda request: page(status) if absent in request.name else file_service(request)
    got = aemo.download(order("nsw", "price", "2026-04-01", "2026-06-16", tmp_path, server.url))
    assert (topic_of(got.notes[0]), got.behind) == (topic, topic is Topic.STALE_DATA)


def test_an_old_file_that_stops_early_is_named_and_asked_for_again(prices, server):
    server.serve(name(2), aemo_month("2026-02", days=3), aemo_month("2026-02"))
    assert "ends at 2026-02-03 14:00 UTC" in prices()[1]
    assert prices()[1] == ""
    assert name(2) in server.names


def test_failed_months_are_named_and_the_rest_arrive(prices, server):
    server.serve(name(2), page(404))
    server.serve(name(3), page(404))
    server.serve(name(5), page(500))
    server.serve(name(1), aemo_month("2025-01"))
    values, notes = prices()
    assert len(values) == (30 + 14) * 48
    assert "no file is published for 2026-02-01 to 2026-03-31" in notes
    assert "2026-05-01 to 2026-05-31 could not be downloaded" in notes
    assert "2026-01-01 to 2026-01-31 could not be downloaded" in notes and "holds other days" in notes


def test_an_outage_costs_a_few_requests_and_stored_files_serve(prices):
    before, _ = prices()
    with Loopback(otherwise=page(503)) as down:
        values, notes = prices(now="2028-01-01", mirror=down.url)
    assert len(down.requests) < 20  # of 20 months with two names each
    assert values.equals(before)
    assert "2026-07-01 to 2027-12-31 could not be downloaded" in notes
    assert "2026-05-01 to 2026-06-30 could not be refreshed" in notes


def test_a_closed_port_is_an_error_that_shows_no_password(prices, server):
    server.close()
    with pytest.raises(DownloadError, match="cannot connect to 127.0.0.1") as raised:
        prices(mirror=server.url.replace("//", "//user:hunter2@"))
    assert "hunter2" not in str(raised.value)


def test_a_damaged_file_that_cannot_be_had_again_stays_and_is_named(prices, server, tmp_path):
    prices()
    (tmp_path / name(2)).write_bytes(b"REGION,SETT")
    server.serve(name(2), page(404))
    values, notes = prices()
    assert values["2026-02-02":"2026-02-27"].empty
    assert f"{name(2)} lacks the columns" in notes
    assert (tmp_path / name(2)).read_bytes() == b"REGION,SETT"


def test_runs_may_download_at_once(prices, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: prices(), range(3)))
    assert all(values.equals(results[0][0]) and notes == "" for values, notes in results)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == [name(month) for month in range(1, 7)]


def test_a_raw_folder_that_cannot_be_made_is_a_storage_error(prices, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="--home"):
        prices(raw=tmp_path / "file" / "raw")


def test_waits_double_and_follow_retry_after(server, monkeypatch):
    waits = []
    monkeypatch.setattr(http.time, "sleep", waits.append)
    monkeypatch.setenv("DAYAHEAD_HTTP_WAIT", "1")
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "4")
    server.serve("a", page(500), page(502), page(429, Retry_After=7), page(429), b"data")
    server.serve("b", page(429, Retry_After=86400))
    with http.Client() as client:
        assert client.get(f"{server.url}/a", len) == b"data"
        with pytest.raises(DownloadError, match="429"):
            client.get(f"{server.url}/b", len)
    assert waits == [1, 2, 7, 80]


@pytest.mark.parametrize(
    ("reply", "message"),
    [(trickle(b"x" * 900), "timed out"), (b"x" * 1001, "more than"), (page(302, Location="/a"), "redirects")],
    ids=["slow", "large", "circular"],
)
def test_endless_replies_end(server, monkeypatch, reply, message):
    monkeypatch.setattr(http, "MAX_BYTES", 1000)
    monkeypatch.setattr(http, "TIMEOUTS_PER_BODY", 0.005 if message == "timed out" else 10)
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "0")
    server.serve("a", reply)
    with http.Client() as client, pytest.raises(DownloadError, match=message):
        client.get(f"{server.url}/a", len)


@pytest.mark.parametrize("text", ["soon", "-1", "nan", "0"])
def test_a_bad_time_out_is_refused(prices, monkeypatch, text):
    monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", text)
    with pytest.raises(InputError, match="DAYAHEAD_HTTP_TIMEOUT"):
        prices()


@pytest.mark.parametrize("mirror", ["http://", "http://127.0.0.1:port", "no/such/folder"])
def test_a_bad_mirror_is_refused(prices, mirror):
    with pytest.raises(InputError, match="--mirror"):
        prices(mirror=mirror)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sets(st.integers(0, 50), min_size=1))
def test_named_ranges_are_exactly_the_days(offsets):
    days = {date(2024, 2, 10) + timedelta(offset) for offset in offsets}
    ranges = [part.split(" to ") for part in spans.named(days).split(", ")]
    assert {day.date() for ends in ranges for day in pd.date_range(ends[0], ends[-1])} == days
    assert len(ranges) == sum(offset - 1 not in offsets for offset in offsets)


def test_very_many_gaps_stay_one_short_note():
    text = spans.named(date(2020, 1, 1) + timedelta(2 * n) for n in range(500))
    assert text.startswith("471 ranges within 2020-01-01 to ") and len(text) < 450


def test_frames_are_as_cleaning_expects_them():
    start = np.array(["2024-01-01T00:00", "2024-01-01T01:00"], "datetime64[s]")
    frame = as_frame([Rows(start[:1], 60, np.array([1.0])), Rows(start[1:], 15, np.array([2.0]))])
    pd.testing.assert_frame_equal(frame, reading_rows(pd.DatetimeIndex(start, tz="UTC"), [60, 15], [1, 2]))


@pytest.mark.parametrize(
    ("connector", "market", "target", "first", "last"),
    [
        (ieso, "ieso", "load", "2002-01-01", "2003-12-31"),
        (ieso, "ieso", "price", "2017-01-01", "2018-12-31"),
        (aemo, "nsw", "price", "2014-12-01", "2015-01-31"),
        (omie, "omie", "price", "2022-12-01", "2023-01-05"),
        (omie, "omie-pt", "price", "2025-10-25", "2025-10-31"),
        (omie, "omie", "price", "2006-01-10", "2006-01-12"),
    ],
)
def test_real_files_download_as_they_read_in_place(server, tmp_path, connector, market, target, first, last):
    server.folder = real_data(connector.__name__.split(".")[-2])
    fetched, notes = run(connector, order(market, target, first, last, tmp_path, server.url))
    assert notes == ""
    assert fetched.equals(run(connector, order(market, target, first, last, tmp_path, server.folder))[0])
