"""Drives download and clean as Prefect tasks."""

from typing import Any

from prefect.client.schemas.objects import State
from prefect.utilities.annotations import quote

from dayahead.core.names import WEATHER
from dayahead.pipeline import stages
from dayahead.pipeline.ingest.clean import Cleaned
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.ingest.download import Downloads, merged
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import Request
from dayahead.storage.home import Home
from dayahead.tasks.clean import clean
from dayahead.tasks.download import download, weather


class DataTasks:
    """Runs the download and clean stages as tasks, and keeps their outcomes.

    Prefect learns the graph from the states that are handed on. Quoting keeps it from searching large
    arguments for futures.
    """

    cleaned: State[Any]
    downloads: Downloads

    def __init__(self, home: Home) -> None:
        self.home = home

    def download(self, request: Request, name: str) -> State[Any]:
        """Run the task that downloads one series or the weather, and return its state."""
        return finished(weather if name == WEATHER else download, self.home, quote(request), name)

    def clean(self, request: Request, downloads: list[State[Any]]) -> Cleaned:
        """Run the task that cleans the downloads, and return the cleaned series."""
        self.downloads = merged(map(value, downloads))
        self.cleaned = finished(clean, self.home, quote(request), downloads)
        return stored_series(value(self.cleaned)).cleaned


def prepare(home: Home, request: Request) -> tuple[Plan, State[Any]]:
    """Download and clean as tasks, and return the plan and the clean task's state."""
    tasks = DataTasks(home)
    return stages.prepare(request, tasks)[0], tasks.cleaned


def finished(task: Any, *arguments: Any, **options: Any) -> State[Any]:
    """Run a task and return its state, or raise its failure."""
    state = task(*arguments, return_state=True, **options)
    state.result()  # raises a failure
    return state


def value(state: State[Any]) -> Any:
    """Return a finished task's result."""
    return state.result()
