"""A scheduled run against an ENTSO-E on which EXAA's auction comes early, late or never."""

import json
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import status_of
from dayahead.flows.deadline import awaits_exaa, exaa_arrives, wait_until
from dayahead.flows.execution import Execution
from dayahead.flows.forecast import forecast
from dayahead.flows.server import connected
from dayahead.options import Options
from dayahead.pipeline.ingest.clean import assemble
from dayahead.pipeline.ingest.download import download, to_download
from dayahead.pipeline.plan import make_plan
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from support.european_services import DE, FR, NL, TOKEN, Services, made_up
from support.loopback import Loopback

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
DAY = date(2025, 6, 11)
ISSUE_TIME = datetime(2025, 6, 10, 9, 15, tzinfo=UTC)  # 11:15 in Brussels
LATER = datetime(2025, 6, 12, 9)
CLOCKS = ("flows.forecast", "flows.deadline", "flows.stages", "tasks.record", "pipeline.request")
SETTINGS = """
[ensemble]
window_days = 7
[selection]
method = "none"
days = 14
[sets]
default = ["naive-day", "ridge"]
outside = []
[models.ridge]
history_days = 56
"""


@pytest.fixture
def entsoe(monkeypatch):
    """The service and the pipeline share a clock, which moves only when the flow sleeps."""
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    with Loopback() as loopback:
        data = made_up("2025-04-01", "2025-06-13")
        services = Services(loopback, dict.fromkeys((DE, FR, NL), data), ISSUE_TIME.replace(tzinfo=None))

        class Clock(datetime):
            @classmethod
            def now(cls, zone):
                return services.now.replace(tzinfo=UTC)

        def sleep(seconds):
            services.now += timedelta(seconds=seconds)

        for module in CLOCKS:
            monkeypatch.setattr(f"dayahead.{module}.datetime", Clock)
        monkeypatch.setattr("dayahead.flows.deadline.time", SimpleNamespace(sleep=sleep))
        yield services


@pytest.fixture
def given(entsoe, tmp_path):
    (tmp_path / "own.toml").write_text(SETTINGS)
    return {"mirror": entsoe.server.url, "weather": "off"}


def ensemble(table):
    return table[table["model"] == "ensemble"][["forecast", "q05", "q95"]].to_numpy()


def backfill(home, config, given):
    return ensemble(dayahead.backtest("de-lu", DAY, DAY, target="price", home=home, config=config, **given))


def test_a_late_auction_gives_a_second_version_that_everything_follows(server, entsoe, given, tmp_path):
    entsoe.exaa_at, config, bid = "11:22", tmp_path / "own.toml", tmp_path / "bid.csv"
    with connected(server.url):
        execution = Execution(home=str(tmp_path), config=str(config), workers=1)
        options = Options(targets=["price"], bid=str(bid), **given)
        run = forecast("de-lu", DAY, options, execution, wait_for_data=True)

    record = Record(Home(tmp_path), load_settings().markets["de-lu"])
    versions = record.read(DAY)[0]
    facts = [
        (one.facts["made"][11:16], one.facts["status"], "exaa" in set(one.frame["model"])) for one in versions
    ]
    assert facts == [("09:15", "degraded", False), ("09:23", "ok", True)]
    assert run.status == json.loads((record.folder / "latest.json").read_text())["status"] == "ok"
    first, second = (ensemble(one.frame) for one in versions)
    assert abs(second - first).mean() > 0.1
    assert pd.read_csv(bid)["value"].to_numpy() == pytest.approx(second[:, 0], abs=0.01)
    assert ensemble(pd.read_csv(record.folder / "latest.csv")) == pytest.approx(second, abs=0.01)

    entsoe.now = ISSUE_TIME.replace(tzinfo=None)
    assert backfill(tmp_path / "fresh", config, given) == pytest.approx(first)
    entsoe.now = LATER
    assert backfill(tmp_path, config, given) == pytest.approx(second)


@pytest.mark.parametrize(
    ("exaa_at", "token", "status", "ended"),
    [("11:00", TOKEN, "ok", "09:15"), ("12:30", TOKEN, "degraded", "09:40"), ("11:22", None, "ok", "09:15")],
    ids=["early", "never", "no token"],
)
def test_otherwise_there_is_one_version(entsoe, given, tmp_path, monkeypatch, exaa_at, token, status, ended):
    monkeypatch.setenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE", "1000")
    entsoe.exaa_at, settings = exaa_at, load_settings(tmp_path / "own.toml")
    (request,) = requests_for("forecast", "de-lu", DAY, DAY, Options(targets=["price"], **given), settings)
    downloads = {name: download(request, name, tmp_path, lambda _: token) for name in to_download(request)}
    plan = make_plan(request, assemble(request, downloads, tmp_path))
    assert status_of([*plan.notes, *plan.input_warnings["price"]]) == status

    deadline = wait_until(plan.market, DAY, ISSUE_TIME, settings.operations)
    assert not (awaits_exaa(plan, downloads) and exaa_arrives(request, tmp_path, lambda _: token, deadline))
    assert f"{entsoe.now:%H:%M}" == ended
