"""Finds a Prefect server, or starts one."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from http.client import HTTPConnection, HTTPException
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
from filelock import FileLock
from prefect.context import get_settings_context
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from dayahead.errors import DayaheadError, InputError
from dayahead.flows import database
from dayahead.flows.database import may_hold_block
from dayahead.storage.atomic import write_bytes
from dayahead.tasks.proxy import LOOPBACK

__all__ = [
    "connected",
    "in_use",
    "is_listening",
    "lasting_server",
    "may_hold_block",
    "running_server",
    "ui_address",
]

VARIABLE = "PREFECT_API_URL"
FILES = (".env", "prefect.toml", "pyproject.toml")  # of the working folder, in Prefect's order
START_SECONDS = 300  # set by judgement
UI_PATH = "/v2"  # the UI at the root is announced for removal
QUEUES = (("prefect.events.worker", "EventsWorker"), ("prefect.logging.handlers", "APILogWorker"))
# Task runs reach the database in batches; a short wait keeps the UI current and a temporary server whole.
# The sizes were set by judgement.
SERVER_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_READ_BATCH_SIZE": "200",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def running_server() -> str | None:
    """Return the API that Prefect's settings name, or else that of a live `dayahead serve`, if any."""
    if url := get_current_settings().api.url:
        if not is_listening(url):
            origin, remedy = api_origin()
            raise DayaheadError(
                f"No Prefect server answers at {shown(url)}, from {origin}. Start it, or {remedy}."
            )
        return url
    url = _announced()
    return url if url and _healthy(url) else None


def in_use(url: str) -> str:
    """Return a sentence that names the server that `running_server` found, and what chose it."""
    if not get_current_settings().api.url:
        return f"Using the Prefect server of `dayahead serve` at {shown(url)}."
    return f"Using the Prefect server at {shown(url)}, from {api_origin()[0]}."


@contextlib.contextmanager
def connected(url: str | None) -> Iterator[None]:
    """Point flows at `url`, or with None at a temporary server on the database of `serve`."""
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
    """Start a server with a UI and a scheduler, announce it to other commands, and yield its API."""
    with _server(_free_port(port), temporary=False) as url:
        write_bytes(_announcement(), url.encode())
        try:
            yield url
        finally:
            _announcement().unlink(missing_ok=True)


def ui_address(url: str) -> str:
    """Return the address of a server's UI. For a server that is not ours, that is its root."""
    if url == _announced():
        return url.removesuffix("/api") + UI_PATH
    local = urlsplit(url).hostname in LOOPBACK
    return shown(url.removesuffix("/api") if local else get_current_settings().ui_url or url, with_path=True)


@contextlib.contextmanager
def _server(port: int, temporary: bool) -> Iterator[str]:
    home = database.make_server_home()
    url, log = f"http://127.0.0.1:{port}/api", home / "dayahead-server.log"
    own = {"PREFECT_UI_API_URL": url, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
    kind = "temporary" if temporary else "lasting"
    command = [sys.executable, "-P", "-m", "dayahead.flows.server_process", str(port), kind, str(os.getpid())]
    with contextlib.ExitStack() as stack:
        # Two servers must not migrate one database at once.
        with FileLock(home / "dayahead-server.lock"), log.open("ab") as output:
            if note := database.adopt_earlier_runs():
                print(note, file=sys.stderr)
            logged = output.tell()
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=SERVER_DEFAULTS | dict(os.environ) | database.server_environment() | own,
                **_apart_from_ctrl_c(),
            )
            stack.callback(_stop, process)
            deadline = time.monotonic() + START_SECONDS
            while not _healthy(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise DayaheadError(_why_no_start(log, logged))
                time.sleep(0.1)
        yield url


def _apart_from_ctrl_c() -> dict[str, Any]:
    """Return the arguments that shield the server from Ctrl-C, so that it can record the interruption."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _why_no_start(log: Path, logged: int) -> str:
    if b"Can't locate revision" in log.read_bytes()[logged:]:
        return (
            f"A newer Prefect than this one wrote the server's data ({database.whereabouts()}). "
            "Upgrade prefect here, or set PREFECT_HOME to another folder."
        )
    return f"The Prefect server did not start. {log} says why."


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(15)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()


def _flush() -> None:
    """Send the queued events and logs now. At exit they would find the server gone and print tracebacks."""
    for module, name in QUEUES:
        # They are Prefect's internals. If a later version moves them, a finished run must not fail.
        with contextlib.suppress(ImportError, AttributeError, TypeError):
            getattr(import_module(module), name).drain_all(timeout=60)


def _await_task_runs(url: str) -> None:
    """Wait until the server has stored the task runs that it was sent."""
    finished = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
    counts = [-1]
    with contextlib.suppress(httpx.HTTPError, ValueError), httpx.Client(trust_env=False) as client:
        while len(counts) < 60 and counts[-2:] != counts[-1:] * 2:
            counts.append(client.post(f"{url}/task_runs/count", json=finished).json())
            time.sleep(0 if counts[-1] == counts[-2] else 1.2)


def _announced() -> str | None:
    try:
        return _announcement().read_text()
    except (OSError, ValueError):
        return None


def _announcement() -> Path:
    return database.server_home() / "dayahead-server.url"


def _free_port(port: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Choose another with --port, "
            "or set PREFECT_API_URL if a Prefect server runs there."
        ) from None


def is_listening(url: str) -> bool:
    """Return whether a server's port is open.

    Only a loopback address is probed. Any other may lie behind a proxy, and is taken to be open.
    """
    parts = urlsplit(url)
    if parts.hostname not in LOOPBACK:
        return True
    try:
        socket.create_connection((parts.hostname, parts.port or 80), timeout=5).close()
    except OSError:
        return False
    return True


def _healthy(url: str) -> bool:
    """Return whether a loopback server is ready. httpx is avoided, since it is slow to load certificates."""
    try:
        parts = urlsplit(url)
        with contextlib.closing(HTTPConnection("127.0.0.1", parts.port, timeout=10)) as connection:
            connection.request("GET", f"{parts.path}/health")
            return connection.getresponse().status == 200
    except (OSError, HTTPException, ValueError):
        return False


def api_origin() -> tuple[str, str]:
    """Return which setting gave Prefect its server's address, and how to remove that setting."""
    url, profile = get_current_settings().api.url or "", get_settings_context().profile
    if os.environ.get(VARIABLE):
        return VARIABLE, f"unset {VARIABLE}"
    for file in map(Path, FILES):
        if file.is_file() and url in file.read_text("utf-8", errors="replace"):
            return str(file.resolve()), "remove the address from that file"
    if profile.settings.get(PREFECT_API_URL):
        return (
            f"the Prefect profile {profile.name!r} in {get_current_settings().profiles_path}",
            "set PREFECT_PROFILE to a profile without a server, such as ephemeral",
        )
    return "Prefect's settings", f"remove {VARIABLE} where `prefect config view` shows it"


def shown(url: str, with_path: bool = False) -> str:
    """Return a URL without its password, for messages."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path * with_path}"
