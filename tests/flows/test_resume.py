"""Killed runs and killed workers."""

import random
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from dayahead.storage.tables import read_table
from support.processes import call, finish, kill_outright, run, start, until

BACKFILL = ("backfill", "demo", "--from", "2024-01-01", "--to", "2024-12-31", "--target", "price")
BACKFILL += ("--models", "naive-day,naive-week,ridge", "--config", Path(__file__).with_name("short.toml"))


def blocks(home):
    return list(home.glob("artifacts/cache/demo/price/*/*/*.parquet"))


def results(home):
    (path,) = home.glob("artifacts/runs/demo/*/results.parquet")
    return read_table(path).frame


@pytest.fixture(scope="module")
def unbroken(server, tmp_path_factory):
    home = tmp_path_factory.mktemp("unbroken")
    call(*BACKFILL, "--workers", "1", home=home)
    return results(home)


def test_a_killed_backfill_resumes_to_the_same_numbers(server, unbroken, tmp_path):
    for finished in sorted(random.Random(0).sample(range(1, 36), 3)):
        process = start(*BACKFILL, "--workers", "2", home=tmp_path)
        until(lambda: len(blocks(tmp_path)) >= finished)  # noqa: B023
        kill_outright(process)
        for path in tmp_path.rglob("*.parquet"):
            read_table(path)
    kept = {path: path.stat().st_ino for path in blocks(tmp_path)}
    assert not list(tmp_path.glob("artifacts/runs/*"))
    run(*BACKFILL, "--workers", "2", home=tmp_path)
    pd.testing.assert_frame_equal(results(tmp_path), unbroken, check_exact=True)
    assert kept == {path: path.stat().st_ino for path in kept}


def test_a_dask_cluster_without_workers_says_so_and_fails(server, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("dayahead.flows.cluster.WORKER_SECONDS", 2)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        words = ("forecast", "--models", "naive-day", "--dask", cluster.scheduler_address)
        _, err = call(*words, home=tmp_path, status=1)
    assert "has no workers. Waiting" in err and "dask worker tcp://127.0.0.1" in err


def test_a_dask_cluster_gives_the_local_numbers_though_a_worker_dies(server, unbroken, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0, host="127.0.0.1", processes=True, dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) for _ in range(2)]
        try:
            until(lambda: len(cluster.scheduler.workers) == 2)
            process = start(*BACKFILL, "--dask", address, home=tmp_path)
            until(lambda: len(blocks(tmp_path)) >= 10 or process.poll() is not None)
            workers[0].kill()
            assert len(blocks(tmp_path)) < 45
            finish(process)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(results(tmp_path), unbroken, check_exact=True)
