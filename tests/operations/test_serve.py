"""`dayahead serve` with its own server, a schedule, and a loopback operator."""

import shutil
import signal
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

from helpers import made_up_frame
from loopback import Loopback, page
from processes import Api, alive, finish, start, until

pytestmark = pytest.mark.xdist_group("serve")
ZONE = "Etc/GMT+5"
CONFIG = """
[markets.ieso]
issue_clock = "Etc/GMT+5"
issue_time = {at:%H:%M}:00
series.load.published_at = 00:00:00
[operations]
late_data_minutes = 10
retry_minutes = 0.02
"""


def publish(operator, last):
    """Made-up demand in IESO's layout, up to a day."""
    frame = made_up_frame(last - timedelta(99), 100, zone=ZONE)
    for year, rows in frame.groupby(frame["time"].dt.year):
        lines = ["\\\\Hourly Demand Report,,,", "\\\\Created at 2020-01-01 07:30:00,,,", f"\\\\For {year},,,"]
        lines += ["Date,Hour,Market Demand,Ontario Demand"]
        lines += [
            f"{t:%Y-%m-%d},{t.hour + 1},0,{mw:.0f}" for t, mw in zip(rows["time"], rows["load"], strict=True)
        ]
        operator.serve(f"PUB_Demand_{year}.csv", "\n".join([*lines, ""]).encode())


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    env = {"PREFECT_HOME": str(home / "prefect"), "DAYAHEAD_HTTP_RETRIES": "0"}
    due = (pd.Timestamp.now(ZONE) + timedelta(seconds=75)).ceil("min")
    (home / "own.toml").write_text(CONFIG.format(at=due))
    with Loopback() as operator:
        publish(operator, due.date() - timedelta(2))  # a day late
        options = ("--port", 0, "--mirror", operator.url, "--config", "own.toml", "--target", "load")
        process = start(
            *("serve", "ieso", *options, "--models", "naive-day,naive-week", "--workers", 1),
            home=home,
            cwd=home,
            env=env,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        try:
            ui = next(line for line in process.stdout if line.startswith("Prefect UI")).split()[-1]
            api = Api(f"{ui}/api")
            until(lambda: len(api.post("/deployments/filter")) == 2)
            yield SimpleNamespace(
                home=home, operator=operator, due=due, api=api, ui=ui, process=process, env=env
            )
        finally:
            process.kill()


def trigger(served, flow, scheduled=None, **parameters):
    deployment = served.api.get(f"/deployments/name/{flow}/ieso")
    state = {
        "type": "SCHEDULED",
        "state_details": {"scheduled_time": (scheduled or datetime.now(UTC)).isoformat()},
    }
    path = f"/deployments/{deployment['id']}/create_flow_run"
    return served.api.ended(served.api.post(path, parameters=parameters, state=state))


def test_a_backfill_starts_through_the_api(served):
    day = served.due.date() - timedelta(10)
    flow_run = trigger(served, "backfill", start=str(day), end=str(day + timedelta(3)))
    assert flow_run["state_type"] == "COMPLETED"
    assert "ieso-backfill-load-leaderboard" in served.api.artifacts(flow_run)
    schema = served.api.get("/deployments/name/backfill/ieso")["parameter_openapi_schema"]
    assert schema["properties"]["start"]["format"] == "date"


def test_a_late_run_takes_its_day_from_its_schedule_and_says_how_stale_the_data_was(served):
    publish(served.operator, served.due.date() - timedelta(4))
    shutil.rmtree(served.home / "data")
    flow_run = trigger(served, "forecast", served.due - timedelta(1))
    publish(served.operator, served.due.date() - timedelta(2))
    assert flow_run["state_type"] == "COMPLETED"
    assert (served.home / "artifacts" / "issued" / "ieso" / str(served.due.date()) / "v001.parquet").exists()
    assert "stale by 2 days" in served.api.artifacts(flow_run)["ieso-report"]["data"]


def test_the_schedule_fires_and_waits_for_late_data(served):
    api, late = served.api, {"text": {"query": "late"}}
    (waiting, *_) = until(
        lambda: [log for log in api.post("/logs/filter", logs=late) if "Retrying" in log["message"]], 300
    )
    publish(served.operator, served.due.date() - timedelta(1))
    flow_run = api.ended({"id": waiting["flow_run_id"]})
    assert (flow_run["state_type"], flow_run["auto_scheduled"]) == ("COMPLETED", True)
    assert pd.Timestamp(flow_run["expected_start_time"]) == served.due
    latest = pd.read_parquet(served.home / "artifacts" / "issued" / "ieso" / "latest.parquet")
    assert set(latest["time"].dt.date) == {served.due.date() + timedelta(1)}
    artifacts = api.artifacts(flow_run)
    assert "stale" not in artifacts["ieso-report"]["data"]
    assert "download ieso load" in api.task_runs(flow_run)


def test_the_chart_renders_in_the_ui(served):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    (chart, *_) = served.api.post("/artifacts/filter", artifacts={"key": {"like_": "load-chart"}})
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        tab = browser.new_page()
        tab.route(lambda url: not url.startswith(served.ui), lambda route: route.abort())
        tab.goto(f"{served.ui}/artifacts/artifact/{chart['id']}")
        image = tab.wait_for_selector("img[src^='data:image/png'], img[src^='data:image/svg+xml;base64']")
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300


def test_an_operator_that_is_down_with_nothing_stored_is_a_failed_run(served):
    for year in (served.due.year - 1, served.due.year):
        served.operator.serve(f"PUB_Demand_{year}.csv", page(503))
    execution = {"home": str(served.home / "empty")}
    flow_run = trigger(served, "forecast", served.due - timedelta(1), execution=execution)
    assert flow_run["state_type"] == "FAILED"
    assert "503" in flow_run["state"]["message"]


def test_ctrl_c_leaves_no_process_behind(served):
    deployment = served.api.get("/deployments/name/forecast/ieso")
    waiting = served.api.post(
        f"/deployments/{deployment['id']}/create_flow_run", parameters={"day": "2099-01-01"}
    )
    until(lambda: served.api.get(f"/flow_runs/{waiting['id']}")["state_type"] != "SCHEDULED")
    children = psutil.Process(served.process.pid).children(recursive=True)
    served.process.send_signal(signal.SIGINT)
    _, err = finish(served.process)
    assert ": Completed" in err and ": Failed" in err
    assert children and not alive(children)
