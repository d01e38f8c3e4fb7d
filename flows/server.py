"""Finds a Prefect server, or starts one."""

import contextlib
import os
import socket
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from filelock import FileLock
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from dayahead.errors import DayaheadError, InputError
from dayahead.storage.atomic import write_bytes

START_SECONDS = 300
LOOPBACK = ("127.0.0.1", "localhost", "::1")
# Task runs reach the database in batches; a short wait keeps the UI current and a temporary server whole.
SERVER_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_READ_BATCH_SIZE": "200",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def running_server() -> str | None:
    """The API that Prefect's settings name, or else the one of a live `dayahead serve`."""
    if url := get_current_settings().api.url:
        if not _listening(url):
            raise DayaheadError(
                f"No Prefect server answers at {urlsplit(url).hostname}. Start it, or unset PREFECT_API_URL."
            )
        return url
    with contextlib.suppress(OSError):
        if _healthy(url := _announcement().read_text()):
            return url
    return None


@contextlib.contextmanager
def connected(url: str | None) -> Iterator[None]:
    """Point flows at `url`, or with None at a temporary server that shares Prefect's database."""
    with contextlib.ExitStack() as stack:
        api = url or stack.enter_context(_server(_free_port(0), temporary=True))
        stack.enter_context(temporary_settings({PREFECT_API_URL: api}))
        try:
            yield
        finally:
            _flush()
            if url is None:
                _await_task_runs(api)


@contextlib.contextmanager
def lasting_server(port: int) -> Iterator[str]:
    """A server with UI and scheduler, announced to other commands."""
    with _server(_free_port(port), temporary=False) as url:
        write_bytes(_announcement(), url.encode())
        try:
            yield url
        finally:
            _announcement().unlink(missing_ok=True)


def ui_address(url: str) -> str:
    return (
        url.removesuffix("/api")
        if urlsplit(url).hostname in LOOPBACK
        else get_current_settings().ui_url or url
    )


def may_hold_block(name: str) -> bool:
    """Whether a temporary server could have this block, told without the wait for starting one."""
    url = get_current_settings().server.database.connection_url
    scheme, _, path = (url.get_secret_value() if url else "").partition(":///")
    if not scheme.startswith("sqlite"):
        return True
    try:
        with contextlib.closing(sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=ro", uri=True)) as db:
            return db.execute("select 1 from block_document where name = ?", [name]).fetchone() is not None
    except sqlite3.Error:
        return Path(path).exists()


@contextlib.contextmanager
def _server(port: int, temporary: bool) -> Iterator[str]:
    home = get_current_settings().home
    url, log = f"http://127.0.0.1:{port}/api", home / "dayahead-server.log"
    own = {"PREFECT_UI_API_URL": url, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
    kind = "temporary" if temporary else "lasting"
    command = [sys.executable, "-P", "-m", "dayahead.flows.server_process", str(port), kind, str(os.getpid())]
    with contextlib.ExitStack() as stack:
        home.mkdir(parents=True, exist_ok=True)
        # Two servers must not migrate one database at once.
        with FileLock(home / "dayahead-server.lock"), log.open("ab") as output:
            # In a session of its own, so that after Ctrl-C it is still there to record what happened.
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=SERVER_DEFAULTS | dict(os.environ) | own,
                start_new_session=True,
            )
            stack.callback(_stop, process)
            deadline = time.monotonic() + START_SECONDS
            while not _healthy(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise DayaheadError(f"The Prefect server did not start. {log} says why.")
                time.sleep(0.1)
        yield url


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(15)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()


def _flush() -> None:
    """Left to the interpreter's exit, these would find the server gone and print tracebacks."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=60)
    APILogWorker.drain_all(timeout=60)


def _await_task_runs(url: str) -> None:
    """Wait until the server has stored the task runs that it was sent."""
    finished = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
    counts = [-1]
    with contextlib.suppress(httpx.HTTPError, ValueError), httpx.Client(trust_env=False) as client:
        while len(counts) < 60 and counts[-2:] != counts[-1:] * 2:
            counts.append(client.post(f"{url}/task_runs/count", json=finished).json())
            time.sleep(0 if counts[-1] == counts[-2] else 1.2)


def _announcement() -> Path:
    return get_current_settings().home / "dayahead-server.url"


def _free_port(port: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Choose another with --port, "
            "or set PREFECT_API_URL if a Prefect server runs there."
        ) from None


def _listening(url: str) -> bool:
    """Only a loopback address is probed: any other may lie behind a proxy, which Prefect's client knows."""
    parts = urlsplit(url)
    if parts.hostname not in LOOPBACK:
        return True
    try:
        socket.create_connection((parts.hostname, parts.port or 80), timeout=5).close()
    except OSError:
        return False
    return True


def _healthy(url: str) -> bool:
    """Of a loopback server. httpx would first spend longer loading certificates than this takes."""
    try:
        parts = urlsplit(url)
        with contextlib.closing(HTTPConnection("127.0.0.1", parts.port, timeout=10)) as connection:
            connection.request("GET", f"{parts.path}/health")
            return connection.getresponse().status == 200
    except (OSError, HTTPException, ValueError):
        return False
