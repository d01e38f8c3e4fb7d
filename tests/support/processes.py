"""Runs the product as users do, in real processes, and reads Prefect's API."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import time
from unittest import mock

import httpx
import psutil

COMMAND = [sys.executable, "-m", "dayahead"]


def start(*arguments, home, env=None, command=COMMAND, **options):
    """A variable that is None in `env` is unset."""
    return subprocess.Popen(
        [*command, *map(str, arguments), "--home", str(home)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={name: value for name, value in (os.environ | (env or {})).items() if value is not None},
        **options,
    )


def finish(process, status=0, seconds=900):
    """Standard output and error of a command that ends as expected, with no traceback."""
    try:
        out, err = process.communicate(timeout=seconds)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in out + err, err
    return out, err


def run(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def call(*arguments, home, status=0, env=None, cwd="."):
    """As `run`, but in this process, which saves seconds of imports. Only PREFECT_HOME reaches Prefect."""
    from prefect.settings import temporary_settings

    from dayahead.cli import execute

    out, err, env = io.StringIO(), io.StringIO(), env or {}
    prefect_home = env.get("PREFECT_HOME", os.environ["PREFECT_HOME"])
    database = f"sqlite+aiosqlite:///{prefect_home}/prefect.db"
    with (
        mock.patch.dict(os.environ, env),
        mock.patch("dayahead.cli.run.import_ahead"),
        temporary_settings(
            {"PREFECT_HOME": prefect_home, "PREFECT_SERVER_DATABASE_CONNECTION_URL": database}
        ),
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            execute([*map(str, arguments), "--home", str(home)])
        except SystemExit as stop:
            assert (stop.code or 0) == status, err.getvalue()
    return out.getvalue(), err.getvalue()


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def alive(processes):
    living = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def kill_outright(process):
    """SIGKILL the command alone; its workers must then end by themselves."""
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    until(lambda: not alive(children), 30)


class Api:
    def __init__(self, url):
        self.url = url
        self.client = httpx.Client(base_url=url, trust_env=False, timeout=60)

    def get(self, path):
        return self._ask("GET", path).json()

    def post(self, path, **body):
        return self._ask("POST", path, json=body).json()

    def delete(self, path):
        self._ask("DELETE", path)

    def _ask(self, method, path, **body):
        """A 503 means that SQLite was busy. Prefect's own client tries again too."""

        def answered():
            reply = self.client.request(method, path, **body)
            return reply.status_code != 503 and reply

        return until(answered, 30).raise_for_status()

    def newest_flow_run(self):
        started = {"start_time": {"is_null_": False}}
        return self.post("/flow_runs/filter", flow_runs=started, sort="START_TIME_DESC", limit=1)[0]

    def task_runs(self, flow_run):
        """By name, once the server has recorded them up to the report."""

        def recorded():
            runs = self.post("/task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
            done = all(run["state_type"] == "COMPLETED" for run in runs)
            return done and any(run["name"].startswith("report") for run in runs) and runs

        return {run["name"]: run for run in until(recorded)}

    def artifacts(self, flow_run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [flow_run["id"]]}})
        return {artifact["key"]: artifact for artifact in found}

    def ended(self, flow_run):
        def final():
            current = self.get(f"/flow_runs/{flow_run['id']}")
            time.sleep(0.5)
            return current["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and current

        return until(final, 300)
