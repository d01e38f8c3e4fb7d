"""`dayahead serve` on the day of an upgrade, behind a proxy, with a schedule and a loopback operator.

The tests share one `serve`, and run in this order.
"""

import json
import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from types import SimpleNamespace

import httpx
import pandas as pd
import psutil
import pytest

from dayahead.storage.tables import read_table
from support.loopback import Loopback, page
from support.made_up_ieso import ZONE, publish_ieso_load
from support.processes import Api, alive, call, finish, run, start, until

HOOK = "made-up-hook-4567"
KEY = "made-up-key-0123"
NAIVE = ("--models", "naive-day,naive-week", "--workers", 1, "--target", "load")
CONFIG = """
[markets.ieso]
issue_clock = "Etc/GMT+5"
issue_time = {at:%H:%M}:00
closing_time = 00:00:00  # not after the issue time, so it does not bind
series.load.published_at = 00:00:00
[markets.early]
operator = "ieso"
clock = "Etc/GMT+5"
issue_time = 00:00:00
closing_time = 00:00:01
resolution = "1h"
series.load = {{ label = "Load", unit = "MW", published_days_after = 1, published_at = 00:00:00 }}
[operations]
late_data_minutes = 1400
retry_minutes = 0.02
"""


def store_as_the_release_did(server, home):
    """A run, a stopped deployment, a key and another project's schedule, in Prefect's default home."""
    from prefect.blocks.system import Secret

    from dayahead.flows.server import connected

    def deploy(flow, entrypoint, paused):
        schedules = [{"slug": "issue-time", "schedule": {"cron": "0 10 1 1 *"}}]
        own = {"name": "ieso", "entrypoint": entrypoint, "paused": paused, "schedules": schedules}
        return server.post("/deployments/", flow_id=server.post("/flows/", name=flow)["id"], **own)

    call("forecast", "--day", "2025-06-01", *NAIVE, home=home)
    earlier_run = server.newest_flow_run()
    stored = [
        deploy("forecast", "dayahead.flows.forecast.forecast", True),
        deploy("etl", "etl.py:etl", False),
    ]
    with connected(server.url):
        block = Secret(value=KEY).save("pjm-api-key")
    database = home / ".prefect" / "prefect.db"
    database.parent.mkdir()
    with (
        closing(sqlite3.connect(f"{os.environ['PREFECT_HOME']}/prefect.db")) as source,
        closing(sqlite3.connect(database)) as copy,
    ):
        source.backup(copy)
    for path in (f"/block_documents/{block}", *(f"/deployments/{one['id']}" for one in stored)):
        server.delete(path)
    return SimpleNamespace(
        run=earlier_run, database=database, content=database.read_bytes(), id=stored[0]["id"]
    )


@pytest.fixture(scope="module")
def served(server, tmp_path_factory):
    home = tmp_path_factory.mktemp("served") / "a home"
    earlier = store_as_the_release_did(server, home)
    (home / "artifacts/issued/early/2025-06-01").mkdir(parents=True)
    due = (pd.Timestamp.now(ZONE) + timedelta(seconds=75)).ceil("min")
    (home / "own.toml").write_text(CONFIG.format(at=due))
    with Loopback() as operator, Loopback() as proxy, Loopback(otherwise=b"ok") as webhook:
        env = {"HOME": str(home), "PREFECT_HOME": None, "DAYAHEAD_HTTP_RETRIES": "0", "HTTP_PROXY": proxy.url}
        publish_ieso_load(operator, due.date() - timedelta(2))  # a day late
        process = start(
            *(
                "serve",
                "ieso",
                "early",
                "--port",
                0,
                "--mirror",
                operator.url,
                "--config",
                "own.toml",
                "--notify",
                f"{webhook.url}/{HOOK}",
                "--bid",
                "bid-{market}.csv",
                *NAIVE,
            ),
            home=home,
            cwd=home,
            env=env,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        try:
            lines = takewhile(lambda line: "Ctrl-C" not in line, process.stdout)
            said = dict(line.strip().split(": ", 1) for line in lines)
            assert "Prefect UI" in said, process.stderr.read()
            api = Api(said["Prefect UI"].replace("/v2", "/api"))
            until(lambda: len(api.post("/deployments/filter")) == 5)
            parts = {"operator": operator, "proxy": proxy, "api": api, "process": process, "earlier": earlier}
            yield SimpleNamespace(
                webhook=webhook, home=home, due=due, said=said, ui=said["Prefect UI"], env=env, **parts
            )
        finally:
            process.kill()


@contextmanager
def chromium_tab():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        window = browser.new_context()
        window.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        yield window.new_page()


def fetch_linked_report(artifact):
    link = re.search(r"\[Open the report\]\((.*?)\)", artifact["data"])[1]
    return httpx.get(link, trust_env=False).raise_for_status().content


def trigger(served, flow, scheduled=None, **parameters):
    deployment = served.api.get(f"/deployments/name/{flow}/ieso")
    state = {
        "type": "SCHEDULED",
        "state_details": {"scheduled_time": (scheduled or datetime.now(UTC)).isoformat()},
    }
    path = f"/deployments/{deployment['id']}/create_flow_run"
    return served.api.ended(served.api.post(path, parameters=parameters, state=state))


def test_what_the_release_stored_shows_and_its_report_gains_a_link(served):
    api, earlier = served.api, served.earlier
    assert api.get(f"/flow_runs/{earlier.run['id']}")["name"] == "forecast demo 2025-06-01"
    (report,) = served.home.glob("artifacts/runs/demo/*/report.html")
    assert fetch_linked_report(api.artifacts(earlier.run)["demo-report"]) == report.read_bytes()
    assert api.get("/deployments/name/etl/ieso")["schedules"] == []


def test_a_stored_schedule_is_replaced(served):
    deployment = served.api.get(f"/deployments/{served.earlier.id}")
    (schedule,) = deployment["schedules"]
    assert schedule["schedule"]["cron"] == f"{served.due.minute} {served.due.hour} * * *"
    assert schedule["active"] and not deployment["paused"]
    assert served.said["early"] == "every day at 00:00 UTC-5; bids close at 00:00"


def test_a_missed_forecast_is_made_at_once_and_past_the_close_waits_for_nothing(served):
    deployed = {"deployments": {"name": {"any_": ["early", "ieso"]}}}
    (missed,) = [one for one in served.api.post("/flow_runs/filter", **deployed) if not one["auto_scheduled"]]
    due = pd.Timestamp(missed["expected_start_time"]).tz_convert(ZONE)
    assert due == due.normalize()
    ended = served.api.ended(missed)
    assert (ended["state_type"], ended["state_name"]) == ("COMPLETED", "Degraded")
    assert len(pd.read_csv(served.home / "bid-early.csv")) == 24
    assert "stale by 1 day" in " ".join(served.api.artifacts(missed)["early-report"]["data"].split())
    facts = read_table(served.home / "artifacts/issued/early/latest.parquet").facts
    assert (facts["day"], facts["before_close"]) == (str(due.date() + timedelta(1)), False)


def test_a_backfill_starts_through_the_api(served):
    day = served.due.date() - timedelta(10)
    flow_run = trigger(served, "backfill", start=str(day), end=str(day + timedelta(3)))
    assert flow_run["state_type"] == "COMPLETED"
    assert "ieso-backfill-load-leaderboard" in served.api.artifacts(flow_run)
    schema = served.api.get("/deployments/name/backfill/ieso")["parameter_openapi_schema"]
    assert schema["properties"]["start"]["format"] == "date"


def test_a_late_run_takes_its_day_from_its_schedule_and_says_how_stale_the_data_was(served):
    publish_ieso_load(served.operator, served.due.date() - timedelta(4))
    shutil.rmtree(served.home / "data")
    flow_run = trigger(served, "forecast", served.due - timedelta(1))
    publish_ieso_load(served.operator, served.due.date() - timedelta(2))
    assert flow_run["state_type"] == "COMPLETED"
    assert (served.home / "artifacts" / "issued" / "ieso" / str(served.due.date()) / "v001.parquet").exists()
    assert "stale by 2 days" in served.api.artifacts(flow_run)["ieso-report"]["data"]


def test_the_schedule_fires_and_waits_for_late_data(served):
    # The copied database also holds the logs of other tests' runs that waited.
    api, late = served.api, {"text": {"query": "late"}, "timestamp": {"after_": served.due.isoformat()}}
    (waiting, *_) = until(
        lambda: [log for log in api.post("/logs/filter", logs=late) if "Retrying" in log["message"]], 300
    )
    publish_ieso_load(served.operator, served.due.date() - timedelta(1))
    flow_run = api.ended({"id": waiting["flow_run_id"]})
    assert (flow_run["state_type"], flow_run["auto_scheduled"]) == ("COMPLETED", True)
    assert pd.Timestamp(flow_run["expected_start_time"]) == served.due
    latest = pd.read_parquet(served.home / "artifacts" / "issued" / "ieso" / "latest.parquet")
    assert set(latest["time"].dt.date) == {served.due.date() + timedelta(1)}
    artifacts = api.artifacts(flow_run)
    assert "stale" not in artifacts["ieso-report"]["data"]
    assert "download ieso load" in api.task_runs(flow_run)


def test_in_the_ui_the_chart_renders_and_a_click_opens_the_report(served):
    artifacts = served.api.artifacts(served.earlier.run)
    with chromium_tab() as tab:
        tab.goto(f"{served.ui}/artifacts/artifact/{artifacts['demo-load-chart']['id']}")
        image = tab.wait_for_selector("img[src^='data:image/png'], img[src^='data:image/svg+xml;base64']")
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300
        tab.goto(f"{served.ui}/artifacts/artifact/{artifacts['demo-report']['id']}")
        tab.get_by_role("link", name="Open the report").click()
        tab.wait_for_url("**/report.html")
        assert "2025" in tab.locator("h1").inner_text()


def test_a_command_in_another_home_finds_the_server_and_links_its_report(served, tmp_path):
    _, err = run("forecast", "--day", "2025-06-02", *NAIVE, home=tmp_path, env=served.env)
    assert "Using the Prefect server of `dayahead serve` at http://127.0.0.1" in err
    artifact = served.api.artifacts(served.api.newest_flow_run())["demo-report"]
    assert fetch_linked_report(artifact) == next(tmp_path.rglob("report.html")).read_bytes()


def test_an_operator_that_is_down_with_nothing_stored_is_a_failed_run(served):
    for year in (served.due.year - 1, served.due.year):
        served.operator.serve(f"PUB_Demand_{year}.csv", page(503))
    execution = {"home": str(served.home / "empty")}
    flow_run = trigger(served, "forecast", served.due - timedelta(1), execution=execution)
    assert flow_run["state_type"] == "FAILED"
    assert "503" in flow_run["state"]["message"]


def test_a_degraded_and_a_failed_run_reach_the_webhook_and_the_morning_page(served):
    trigger(served, "forecast", options={"models": ["no-such-model"]})

    def heard():
        alerts = [json.loads(request.body) for request in served.webhook.requests if request.name == HOOK]
        return any("no-such-model" in alert["text"] for alert in alerts) and alerts

    alerts = until(heard)
    assert any(alert["status"] == "degraded" and "stale by 1 day" in alert["text"] for alert in alerts)
    assert {alert["state"] for alert in alerts} == {"Degraded", "Failed"}
    public = [served.said, served.api.post("/automations/filter"), served.api.post("/deployments/filter")]
    assert HOOK not in str([*public, served.api.post("/block_documents/filter")])
    assert not [p for p in served.home.rglob("*") if p.is_file() and HOOK.encode() in p.read_bytes()]

    latest = httpx.get(f"{served.said['Reports']}issued/ieso/latest.json", trust_env=False).json()
    assert (latest["status"], len(latest["forecast"]), latest["units"]) == ("failed", 24, {"load": "MW"})
    with chromium_tab() as tab:
        tab.goto(served.said["Reports"])
        assert [tab.inner_text(f"#{name} .status") for name in ("early", "ieso")] == ["degraded", "failed"]
        assert "no-such-model" in tab.inner_text("#ieso ul")


def test_ctrl_c_leaves_no_process_behind(served):
    deployment = served.api.get("/deployments/name/forecast/ieso")
    waiting = served.api.post(
        f"/deployments/{deployment['id']}/create_flow_run", parameters={"day": "2099-01-01"}
    )
    until(lambda: served.api.get(f"/flow_runs/{waiting['id']}")["state_type"] != "SCHEDULED")
    children = psutil.Process(served.process.pid).children(recursive=True)
    served.process.send_signal(signal.SIGINT)
    _, err = finish(served.process)
    assert ": Degraded. " in err and ": Failed" in err
    assert children and not alive(children)
    assert "Copied the runs" in err and served.proxy.requests == []
    database = served.earlier.database
    assert (database.read_bytes(), list(database.parent.iterdir())) == (served.earlier.content, [database])


def test_with_serve_stopped_a_key_in_a_block_goes_with_every_request_and_nowhere_else(served):
    with Loopback(otherwise=page(401)) as pjm:
        words = ("forecast", "pjm", "--mirror", pjm.url, "--weather", "off", *NAIVE)
        env = served.env | {"DAYAHEAD_PJM_REQUESTS_PER_MINUTE": "6000"}
        out, err = run(*words, home=served.home, env=env, status=2)
    assert {request.headers.get("ocp-apim-subscription-key") for request in pjm.requests} == {KEY}
    assert "key was refused" in err and KEY not in out + err
    assert not [
        path for path in served.home.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()
    ]
