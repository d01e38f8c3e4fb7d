"""A portfolio through the commands and flows, against a real server."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from dayahead.storage.tables import read_table
from support.portfolios import ZONE, long, run, wide
from support.processes import call, finish, start, until

NAMES = ["=1+1", "<b>", *(f"m{n}" for n in range(6))]
OPTIONS = ("--each", "meter", "--timezone", ZONE, "--cutoff", "gate", "--models", "naive-week")


@pytest.fixture
def words(tmp_path):
    """Writes the portfolio, and gives the words that name it."""
    long(wide(NAMES, days=40)).to_csv(tmp_path / "meters.csv", index=False)
    (tmp_path / "quick.toml").write_text("[portfolio]\nwindow_days = 14\nshard_size = 1")
    return (tmp_path / "meters.csv", *OPTIONS, "--config", tmp_path / "quick.toml")


def test_daily_runs_issue_score_and_report_as_a_single_series_does(server, words, tmp_path):
    pd.DataFrame({"series": NAMES, "side": list("ew") * 4}).to_csv(tmp_path / "groups.csv", index=False)
    words += ("--groups", tmp_path / "groups.csv", "--bid", tmp_path / "bid.csv", "--workers", "1")
    call("forecast", *words, "--day", "2025-02-24", home=tmp_path)
    out, _ = call("forecast", *words, "--day", "2025-02-27", "--strict", home=tmp_path, status=3)
    assert out.startswith("Status: degraded\n  - Made after bids closed") and "side=e" in out

    (folder,) = tmp_path.glob("artifacts/issued/meters-*")
    latest, bid = json.loads((folder / "latest.json").read_text()), pd.read_csv(tmp_path / "bid.csv")
    assert (latest["status"], latest["day"], len(latest["forecast"])) == ("degraded", "2025-02-27", 24 * 11)
    assert [row["value"] for row in latest["forecast"]] == bid["value"].tolist()
    assert {"total", "'=1+1"} < set(bid["series"])
    scores = read_table(folder / "scores.parquet").frame
    assert scores[["day", "intervals"]].to_numpy().tolist() == [["2025-02-24", 24]] and scores["mae"][0] < 6

    flow_run = server.newest_flow_run()
    tasks, artifacts = server.task_runs(flow_run), server.artifacts(flow_run)
    shards = {task["id"] for name, task in tasks.items() if name.startswith("shard ")}
    total = tasks[f"totals {folder.name} total"]
    assert len(shards) > 3 and shards <= {edge["id"] for own in total["task_inputs"].values() for edge in own}
    assert {f"{folder.name}-{name}" for name in ("progress", "series", "groups", "report")} < set(artifacts)
    assert not list(tmp_path.glob("artifacts/cache/scratch/*"))


def test_two_dask_workers_give_the_local_numbers_though_one_is_killed(server, words, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) for _ in range(2)]
        try:
            until(lambda: len(cluster.scheduler.workers) == 2)
            days = ("--from", "2025-02-10", "--to", "2025-02-28")
            process = start("backfill", *words, *days, "--dask", address, home=tmp_path)
            until(lambda: any(tmp_path.rglob("forecasts.npz")) or process.poll() is not None)
            workers[0].kill()
            assert not list(tmp_path.glob("artifacts/runs/*"))
            finish(process)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    (path,) = tmp_path.glob("artifacts/runs/*/*/results.parquet")
    config = tmp_path / "quick.toml"
    expected = run(pd.read_csv(tmp_path / "meters.csv"), "2025-02-10", "2025-02-28", config=config)
    pd.testing.assert_frame_equal(read_table(path).frame, expected, rtol=1e-12)
