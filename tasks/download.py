"""Fetches one series from its operator, or the weather."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

from prefect.logging import get_run_logger
from prefect.states import Completed

from dayahead.errors import DayaheadError
from dayahead.pipeline.ingest import download as downloading
from dayahead.pipeline.request import Request
from dayahead.sources.base import Download
from dayahead.sources.registry import KeyNames, key_from_environment
from dayahead.storage.home import Home
from dayahead.tasks.base import pipeline_task

# By a request's first day and the name downloaded.
Early = Mapping[tuple[date | None, str], Download | DayaheadError]
_early: dict[tuple[date | None, str], Download | DayaheadError] = {}


@contextmanager
def already_fetched(outcomes: Early) -> Iterator[None]:
    """Let the tasks in this context take what a command has just fetched, and not ask again."""
    _early.update(outcomes)
    try:
        yield
    finally:
        _early.clear()


@pipeline_task("download {request.label} {target}")
def download(home: Home, request: Request, target: str) -> Any:
    """Download one series. If it cannot be had, the task ends as Unavailable and does not fail."""
    return _fetched(home, request, target)


@pipeline_task("weather {request.label}")
def weather(home: Home, request: Request, name: str) -> Any:
    """Download the weather. If it cannot be had, the task ends as Unavailable and does not fail."""
    return _fetched(home, request, name)


def _fetched(home: Home, request: Request, name: str) -> Any:
    # Keys are looked up here, so that they are never a parameter.
    early = _early.pop((request.first, name), None)
    outcome = early or downloading.download(request, name, home.raw, find_key)
    if isinstance(outcome, DayaheadError):
        get_run_logger().warning("%s", outcome)
        return Completed(name="Unavailable", message=str(outcome), data={name: outcome})
    return {name: outcome}


def operator_key(request: Request) -> str | None:
    """Return the key of the market's own operator, if it needs one and one is set."""
    return find_key(request.key_names) if request.key_names else None


def find_key(names: KeyNames) -> str | None:
    """Return a key from the environment, or else from its Prefect Secret block, if either has it."""
    if key := key_from_environment(names):
        return key
    from prefect.blocks.system import Secret

    try:
        secret: Any = Secret.load(names.block)
    except ValueError:
        return None
    return str(secret.get())
