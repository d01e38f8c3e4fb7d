"""Drives select, train and combine for one target, as tasks queued on a task runner."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from prefect import Task
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from dayahead.core.names import Target
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.plan import Workload
from dayahead.pipeline.select import SelectStep
from dayahead.pipeline.train import FamilyStep, TrainStep
from dayahead.storage.home import Home
from dayahead.tasks.combine import combine
from dayahead.tasks.select import select
from dayahead.tasks.train import train

Future = PrefectFuture[Any]


class Queued(NamedTuple):
    """A queued task, and the file that it will write."""

    path: Path | None  # None until the task has run
    future: Future

    def file(self) -> Path:
        """Wait for the task, and return its file."""
        returned = self.future.result()
        return self.path or returned


class Branch:
    """Queues one target's select, train and combine tasks."""

    def __init__(
        self, home: Home, plan: Workload, target: Target, cleaned: State[Any], runner: TaskRunner[Any]
    ) -> None:
        self.home, self.plan, self.target, self.cleaned, self.runner = home, plan, target, cleaned, runner
        self.series: Any = cleaned.result()

    def select(self, months: list[date]) -> dict[date, Queued]:
        """Queue the ranking of lags for each month."""
        steps = {month: SelectStep(self.home, self.plan, self.target, month, self.series) for month in months}
        futures = self._queue(select, "", {month: [step] for month, step in steps.items()}, {})
        return {month: Queued(step.path, futures[month]) for month, step in steps.items()}

    def train(
        self, family: tuple[str, ...], rankings: Mapping[date, Queued]
    ) -> dict[str, dict[date, Queued]]:
        """Queue a family of models, and return each model's blocks by month."""
        # The selected lags are part of a block's key, so this waits for them.
        lags = {month: ranking.file() for month, ranking in rankings.items()}
        steps = {
            month: [
                TrainStep(self.home, self.plan, self.target, name, days, self.series, lags.get(month))
                for name in family
            ]
            for month, days in self.plan.blocks.items()
        }
        together = {month: [FamilyStep(own)] for month, own in steps.items()}
        futures = self._queue(train, f" {'+'.join(family)}", together, rankings)
        return {
            name: {month: Queued(own[at].path, futures[month]) for month, own in steps.items()}
            for at, name in enumerate(family)
        }

    def combine(self, year: int, blocks: list[Queued]) -> Queued:
        """Queue the ensemble for a year's days, to run once its blocks are done."""
        shared = {"home": self.home, "plan": self.plan, "target": self.target, "cleaned": self.cleaned}
        own = {"year": year, "blocks": [block.path for block in blocks]}
        return Queued(None, self.runner.submit(combine, shared | own, wait_for=futures_of(blocks)))

    def _queue(
        self,
        task: Task[..., Any],
        label: str,
        steps: Mapping[date, Sequence[Step]],
        upstream: Mapping[date, Queued],
    ) -> dict[date, Future]:
        """Submit a task for each month to compute, and return the futures by month.

        The cached months share one task, since a task costs more than a cache hit.
        """
        done = [month for month, own in steps.items() if all(step.is_cached() for step in own)]
        groups = [done] * bool(done) + [[month] for month in steps if month not in done]
        futures: dict[date, Future] = {}
        lacking = " with fewer inputs" * bool(self.plan.specs[self.target].without)
        for months in groups:
            span = f"{months[0]:%Y-%m}" + (f" to {months[-1]:%Y-%m}" if months[1:] else "")
            title = f"{self.plan.market.name} {self.target}{label} {span}{lacking}"
            parameters = {"title": title, "steps": [step for month in months for step in steps[month]]}
            after: list[Any] = [self.cleaned, *futures_of(upstream[m] for m in months if m in upstream)]
            futures |= dict.fromkeys(months, self.runner.submit(task, parameters, wait_for=after))
        return futures


def futures_of(queued: Iterable[Queued]) -> list[Future]:
    """Return the futures of some queued work, each once."""
    return list({id(entry.future): entry.future for entry in queued}.values())
