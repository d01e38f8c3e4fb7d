"""The order of the stages, and what each waits for. A driver decides where and when the work is done.

`api` drives them in memory, and the flows through files and Prefect tasks.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, Protocol, TypeVar

from dayahead.core.names import Target
from dayahead.pipeline.ingest.clean import Cleaned
from dayahead.pipeline.ingest.download import to_download
from dayahead.pipeline.plan import Plan, Workload, make_plan
from dayahead.pipeline.request import Request

Handle = TypeVar("Handle")  # a driver's ticket for work that may not be done yet


class DataDriver(Protocol):
    """The stages that read data. Each is done when its call returns."""

    def download(self, request: Request, name: str) -> Any:
        """Download one series or the weather, and return whatever `clean` needs of it."""

    def clean(self, request: Request, downloads: list[Any]) -> Cleaned:
        """Return the cleaned series for these downloads."""


class ModelDriver(Protocol[Handle]):
    """The stages that compute, for one target. A call only queues its work."""

    def select(self, months: list[date]) -> dict[date, Handle]:
        """Queue the ranking of lags for each month."""

    def train(
        self, family: tuple[str, ...], rankings: Mapping[date, Handle]
    ) -> dict[str, dict[date, Handle]]:
        """Queue each model's blocks. `rankings` is empty where no model of the family reads them."""

    def combine(self, year: int, blocks: list[Handle]) -> Handle:
        """Queue the ensemble for a year's days."""


@dataclass
class Work(Generic[Handle]):
    """All that is queued for one of a plan's parts."""

    plan: Workload
    target: Target
    driver: ModelDriver[Handle]
    rankings: dict[date, Handle] = field(default_factory=dict)
    blocks: dict[str, dict[date, Handle]] = field(default_factory=dict)
    ensembles: list[Handle] = field(default_factory=list)

    def blocks_of(self, months: Sequence[date] | None = None) -> list[Handle]:
        """Return every model's blocks for these months, or for all months."""
        return [self.blocks[name][month] for name in self.plan.models for month in months or self.plan.blocks]


def load(request: Request, driver: DataDriver) -> Cleaned:
    """Download all that a request needs, and return the cleaned series."""
    return driver.clean(request, [driver.download(request, name) for name in to_download(request)])


def prepare(request: Request, driver: DataDriver) -> tuple[Plan, Cleaned]:
    """Download and clean, and return the plan with the cleaned series."""
    cleaned = load(request, driver)
    return make_plan(request, cleaned), cleaned


def queue(plan: Plan, driver_for: Callable[[Workload, Target], ModelDriver[Handle]]) -> list[Work[Handle]]:
    """Select, train and combine. Each stage is queued before the next, so that no worker waits idle."""
    works = [Work(part, target, driver_for(part, target)) for part, target in plan.parts]
    for work in works:
        work.rankings = work.driver.select(work.plan.selection_months)
    for work in works:
        # The cheap models come first in the registry, and best fill the workers' last gaps.
        for family in reversed(work.plan.families):
            rankings = work.rankings if work.plan.selecting.intersection(family) else {}
            work.blocks |= work.driver.train(family, rankings)
    for work in works:
        for year in work.plan.ensemble_days:
            work.ensembles.append(work.driver.combine(year, work.blocks_of(work.plan.months_behind(year))))
    return works
