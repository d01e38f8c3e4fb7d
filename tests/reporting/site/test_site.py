"""What `serve` offers to a browser."""

import contextlib
from datetime import UTC, date, datetime, time
from http.client import HTTPConnection
from pathlib import Path
from shutil import copytree

import pandas as pd
import pytest
from lxml import html

from dayahead.reporting.site.overview import overview
from dayahead.reporting.site.server import Site
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.tables import write_table

RUN = "runs/demo/forecast-2025-03-06-49394f85cb"


@pytest.fixture
def site(tmp_path):
    home = Home(copytree(Path(__file__).parents[2] / "release" / "home", tmp_path / "home"))
    (home.root / "artifacts" / RUN / "report.html").write_text("the report")
    (tmp_path / "report.html").write_text("private")
    (home.runs / "demo" / "folder-link").symlink_to(tmp_path)
    (home.runs / "demo" / "file-link").mkdir()
    (home.runs / "demo" / "file-link" / "report.html").symlink_to(tmp_path / "report.html")
    markets = dict(load_settings().markets)
    markets["nsw"] = markets["nsw"].model_copy(update={"title": "<b>Mine</b> & co"})
    with Site(0, home, markets, ["nsw"]).running() as running:
        yield running


def ask(site, path, method="GET", **headers):
    with contextlib.closing(HTTPConnection(*site.server_address)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def test_the_page_gives_each_markets_forecast_and_record_and_its_links_work(site):
    waiting, demo = html.fromstring(ask(site, "/")[1]).xpath("//section")
    assert "<b>Mine</b> & co" in waiting.text_content() and "No forecast" in waiting.text_content()
    assert "2025-03-06" in demo.text_content() and "Simulated" in demo.text_content()
    folder = site.home.issued / "demo"
    latest = pd.read_csv(folder / "latest.csv").query("model == 'ensemble' and target == 'load'")
    scores = pd.read_parquet(folder / "scores.parquet").query("target == 'load'")
    _, mean, peak, days, mae, *_ = demo.xpath(".//tr[2]/td/text()")
    assert (mean, mae) == (f"{latest['forecast'].mean():,.0f}", f"{scores['mae'].mean():,.0f}")
    assert (peak[-5:], int(days)) == (latest["time"][latest["forecast"].idxmax()][11:16], len(scores))
    bodies = [ask(site, f"/{link}")[1] for link in demo.xpath(".//a/@href")]
    assert bodies == ["the report", (folder / "latest.csv").read_text()]


def test_the_page_compares_with_the_operator_on_the_days_that_both_have(site):
    errors = {
        "mae": [100, 200, 900],
        "mae_beside_operator": [100, 200, None],
        "mae_of_operator": [300, 200, None],
    }
    write_table(
        site.home.issued / "demo/scores.parquet", pd.DataFrame(errors).assign(target="load", coverage_90=1)
    )
    assert "Load: an MAE of 150 against 250 for operator, over 2 days." in ask(site, "/")[1]


def test_the_page_tells_of_a_late_or_damaged_forecast(site):
    record = Record(site.home, site.markets["demo"].model_copy(update={"closing_time": time(12)}))
    record.add(date(2025, 3, 7), pd.read_parquet(record.latest), datetime(2025, 3, 6, 15, tzinfo=UTC))
    assert "after bids closed" in ask(site, "/")[1]
    record.latest.write_bytes(b"cut short")
    assert "cannot be read" in ask(site, "/")[1]


def test_the_page_gives_the_reports_mean_and_a_fixed_clock_by_its_offset(site):
    record = Record(site.home, site.markets["nsw"])
    rows = pd.read_parquet(site.home.issued / "demo" / "latest.parquet").assign(mean=4321.0)
    record.add(date(2025, 3, 6), rows, datetime(2025, 3, 5, 1, tzinfo=UTC))
    text = html.fromstring(ask(site, "/")[1]).xpath("//section")[0].text_content()
    assert "4,321" in text and "11:00 UTC+10" in text


@pytest.mark.parametrize(
    ("now", "status", "words"),
    [
        ("2025-03-08 07:30", "overdue", "Yesterday's forecast never came. Today's forecast is due"),
        ("2025-03-06 10:20", "ok", "Today's forecast has come. Bids close at 12:00, in 40 min."),
        ("2025-03-07 07:30", "ok", "is due at 11:00, in 2 h 30 min. Bids close at 12:00, in 3 h 30 min."),
        (
            "2025-03-07 11:05",
            "overdue",
            "has not come. It was due at 11:00, 1 h 5 min ago. Bids closed at 12:00.",
        ),
    ],
)
def test_the_page_says_whether_todays_run_has_come_and_the_time_left(site, now, status, words):
    record = Record(site.home, site.markets["demo"])
    record.add(date(2025, 3, 7), pd.read_parquet(record.latest), datetime(2025, 3, 6, 10, tzinfo=UTC))
    at = datetime.fromisoformat(f"{now}Z")
    (demo,) = html.fromstring(overview(site.home, site.markets, ["demo"], "", now=at)).xpath("//section")
    assert demo.xpath(".//h2/span/text()")[0] == status and words in demo.text_content()


def test_nothing_else_is_offered(site):
    paths = [
        f"/{RUN}/results.parquet",
        f"/{RUN}/",
        "/issued/demo/latest.parquet",
        "/data/clean/demo.parquet",
        "/runs/demo/../../../../report.html",
        "/runs/%2e%2e/%2e%2e/report.html",
        "/runs/demo/folder-link/report.html",
        "/runs/demo/file-link/report.html",
        f"/runs/demo/{'a' * 5000}/report.html",
        f"/homes/0123/{RUN}/report.html",
    ]
    assert {path: ask(site, path)[0] for path in paths} == dict.fromkeys(paths, 404)
    assert {ask(site, f"/{RUN}/report.html", method)[0] for method in ("PUT", "POST", "DELETE")} == {501}


def test_only_a_loopback_name_is_answered(site):
    hosts = {"localhost:9000": 200, "127.0.0.1": 200, "other.example": 403, "localhost.other.example": 403}
    assert {host: ask(site, "/", Host=host)[0] for host in hosts} == hosts
    assert site.server_address[0] == "127.0.0.1"
