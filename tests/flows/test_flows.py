"""The flows in real processes against a real server."""

import io
import json
import resource
import sqlite3
import sys

import pandas as pd
import pytest

import dayahead
from dayahead.storage.tables import read_table
from support.helpers import made_up_frame
from support.loopback import Loopback
from support.processes import call, finish, run, start

MODELS = ("--models", "naive-day,naive-week")
BACKFILL = ("backfill", "demo", "--from", "2025-03-25", "--to", "2025-04-05", "--workers", "1")
WITH_FAULTY_MODELS = """
import os
import numpy as np
from dayahead.cli import main
from dayahead.models.members import naive
if os.environ.get("FAULT") == "raises":
    naive.NaiveWeek.forecast = lambda *_: 1 / 0
if os.environ.get("FAULT") == "nan":
    naive.NaiveDay.forecast = lambda *_: np.full((1, 24), np.nan)
main()
"""


def states(server):
    return {name: run["state_name"] for name, run in server.task_runs(server.newest_flow_run()).items()}


def test_a_backfill_matches_the_python_api_and_a_repeat_shows_as_cached(server, tmp_path):
    words = (
        *BACKFILL,
        "--models",
        "naive-week,ridge",
        "--target",
        "load",
        "--output",
        tmp_path / "out.parquet",
    )
    out, _ = call(*words, home=tmp_path)
    assert "simulated" in out and f"Output: {tmp_path / 'out.parquet'}" in out
    expected = dayahead.backtest("demo", "2025-03-25", "2025-04-05", models="naive-week,ridge", target="load")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), expected)

    flow_run = server.newest_flow_run()
    tasks, artifacts = server.task_runs(flow_run), server.artifacts(flow_run)
    assert flow_run["name"] == "backfill demo 2025-03-25 to 2025-04-05"
    assert {task["state_name"] for task in tasks.values()} == {"Completed"}
    names = {task["id"]: name for name, task in tasks.items()}

    def upstream(name):
        return {names[edge["id"]] for edges in tasks[name]["task_inputs"].values() for edge in edges}

    assert upstream("train demo load ridge 2025-04") == {"clean demo", "select demo load 2025-04"}
    assert "train demo load naive-week 2025-03" in upstream("combine demo load 2025")
    assert "combine demo load 2025" in upstream("report demo")
    assert artifacts["demo-backfill-progress"]["data"] == 100

    run(*words, home=tmp_path)
    assert set(states(server).values()) == {"Cached"}


def test_a_forecast_is_issued_scored_next_day_and_shown(server, tmp_path):
    words = ("forecast", *MODELS, "--workers", "1", "--output", "-", "--day")
    for day in ("2025-06-01", "2025-06-02"):
        call(*words, day, home=tmp_path)
    artifacts = server.artifacts(server.newest_flow_run())
    out, err = run(*words, "2025-06-02", home=tmp_path)
    folder = tmp_path / "artifacts" / "issued" / "demo"
    assert [path.name for path in sorted(folder.glob("2025-06-02/*"))] == ["v001.parquet", "v002.parquet"]
    assert (folder / "latest.csv").read_text() == out
    assert set(read_table(folder / "scores.parquet").frame["day"]) == {"2025-06-01"}
    kinds = ("forecast", "chart", "leaderboard", "weights", "lags", "quality")
    assert {f"demo-price-{kind}" for kind in kinds} | {"demo-issued", "demo-report"} <= set(artifacts)
    assert len(json.loads(artifacts["demo-price-forecast"]["data"])) == 24
    assert err.split()[-1] in artifacts["demo-report"]["data"]


def test_the_status_reaches_the_exit_status_prefect_and_latest_json(server, tmp_path):
    file, today = tmp_path / "meter.csv", pd.Timestamp.now("Europe/Madrid").normalize()
    frame = made_up_frame(str((today - pd.Timedelta(days=30)).date()), days=30)[["time", "load"]]
    words = ("forecast", file, "--day", "tomorrow", "--cutoff", "gate", *MODELS, "--workers", 1, "--strict")

    def outcome(rows, status):
        rows.to_csv(file, index=False)
        out = call(*words, home=tmp_path, status=status)[0]
        latest = json.loads(next(tmp_path.rglob("latest.json")).read_text())
        return out.partition("\n")[0], server.newest_flow_run()["state_name"], latest["status"]

    assert outcome(frame, 0) == ("Status: ok", "Completed", "ok")
    assert outcome(frame[:-72], 3) == ("Status: degraded", "Degraded", "degraded")
    assert outcome(frame[:0], 2) == ("", "Failed", "failed")


@pytest.mark.parametrize(
    "words", ["forecast --day 2025-06-01", "backfill demo --from 2025-06-01 --to 2025-06-01"]
)
def test_scenarios_are_written(server, tmp_path, words):
    file = tmp_path / "paths.csv"
    options = ("--target", "load", "--workers", 1, "--scenarios", file)
    assert f"Scenarios: {file}" in call(*words.split(), *MODELS, *options, home=tmp_path)[0]
    assert pd.read_csv(file).groupby("scenario").size().tolist() == [24] * 200


def test_a_faulty_model_is_named_and_not_remembered(server, tmp_path):
    words = (
        "forecast",
        "--day",
        "2025-06-01",
        *MODELS,
        "--target",
        "load",
        "--workers",
        "1",
        "--output",
        "-",
    )
    options = {"home": tmp_path, "command": [sys.executable, "-c", WITH_FAULTY_MODELS]}
    out, err = run(*words, env={"FAULT": "raises"}, **options)
    assert "naive-week" in err and "ZeroDivisionError" in err
    assert set(pd.read_csv(io.StringIO(out))["model"]) == {"naive-day", "ensemble"}
    assert "naive-week" in call(*words, home=tmp_path)[0]

    _, err = run(*words, env={"FAULT": "nan"}, status=1, **options | {"home": tmp_path / "other"})
    assert "No model could forecast load" in err and "not finite" in err
    assert server.newest_flow_run()["state_type"] == "FAILED"


def test_two_runs_at_once_in_one_home(server, tmp_path):
    words = ("forecast", "--day", "2025-06-01", *MODELS, "--output", "-")
    one, other = (finish(process)[0] for process in [start(*words, home=tmp_path) for _ in range(2)])
    assert one == other
    assert len(list(tmp_path.glob("artifacts/issued/demo/2025-06-01/*"))) == 2


def test_a_full_disk_fails_clearly_and_loses_nothing(server, tmp_path):
    def fill_disk():  # the report is the one file over this size
        resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000))

    _, err = run(*BACKFILL, *MODELS, home=tmp_path, status=1, preexec_fn=fill_disk)
    assert "Cannot write" in err and "report.html" in err
    assert server.newest_flow_run()["state_type"] == "FAILED"
    assert not list(tmp_path.rglob("*.partial")) + list(tmp_path.rglob("*.html"))
    call(*BACKFILL, *MODELS, home=tmp_path)
    assert [name for name, state in states(server).items() if state != "Cached"] == ["report demo"]


def test_with_no_server_a_temporary_one_starts_in_a_home_of_its_own_and_ends_quietly(tmp_path):
    name = "<script> & 100%.csv"
    made_up_frame(days=40).to_csv(tmp_path / name, index=False)
    theirs = tmp_path / ".prefect" / "prefect.db"
    theirs.parent.mkdir()
    sqlite3.connect(theirs).executescript("create table alembic_version as select 'older'").connection.close()
    before = theirs.read_bytes()
    with Loopback() as proxy:
        env = {"HOME": str(tmp_path), "PREFECT_HOME": None, "HTTP_PROXY": proxy.url}
        out, err = run("forecast", name, *MODELS, "--target", "load", home=tmp_path, cwd=tmp_path, env=env)
    own = tmp_path / ".dayahead" / "prefect"
    assert name in out
    assert err.count("\n") == 1 and "temporary Prefect server" in err and f"Its data: {own}" in err
    recorded = sqlite3.connect(own / "prefect.db").execute("select name, state_type from task_run")
    assert ("report", "COMPLETED") in {(name.split()[0], state) for name, state in recorded}
    assert (theirs.read_bytes(), list(theirs.parent.iterdir()), proxy.requests) == (before, [theirs], [])
