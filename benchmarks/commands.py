"""Times whole commands against a real Prefect server in a scratch folder."""

import contextlib
import os
import resource
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import common  # noqa: F401  puts tests/ on the path
from support.processes import Api, finish, start


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the command and its workers together
    output: str
    cpu_seconds: float  # of the command, without workers that it forks from a server of its own


@contextlib.contextmanager
def scratch_server() -> Iterator[tuple[Path, Api]]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder) / "prefect")
        from dayahead.flows.server import lasting_server

        with lasting_server(0) as url:
            yield Path(folder), Api(url)


def timed(*arguments: object, **options: Any) -> Cost:
    _let_the_server_catch_up()
    began, peaks, done = time.perf_counter(), [0], threading.Event()
    before = _cpu_of_children()
    process = start(*arguments, **options)

    def watch() -> None:
        while not done.wait(0.5):
            with contextlib.suppress(psutil.Error):
                root = psutil.Process(process.pid)
                peaks.append(sum(part.memory_info().rss for part in (root, *root.children(recursive=True))))

    threading.Thread(target=watch, daemon=True).start()
    output, _ = finish(process, seconds=7200)
    done.set()
    return Cost(time.perf_counter() - began, max(peaks) / 1e6, output, _cpu_of_children() - before)


def _cpu_of_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _let_the_server_catch_up() -> None:
    for server in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            while server.cpu_percent(1) > 30:
                pass
