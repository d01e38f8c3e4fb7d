"""One target's part of the graph: select, train and combine, queued on a task runner."""

from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from prefect import Task
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from dayahead.plan import Plan
from dayahead.steps.base import Step
from dayahead.steps.report import TargetFiles
from dayahead.steps.select import SelectStep
from dayahead.steps.train import TrainStep
from dayahead.storage.home import Home
from dayahead.tasks.combine import combine
from dayahead.tasks.select import select
from dayahead.tasks.train import train
from dayahead.vocabulary import Target

Future = PrefectFuture[Any]


class Queued(NamedTuple):
    path: Path
    future: Future


class Branch:
    def __init__(
        self, home: Home, plan: Plan, target: Target, cleaned: State[Any], runner: TaskRunner[Any]
    ) -> None:
        self.home, self.plan, self.target, self.cleaned, self.runner = home, plan, target, cleaned, runner
        self.series: Any = cleaned.result()
        self.selecting = {name for name in plan.models if plan.settings.model(name).uses_selection}
        self.lags: dict[date, Queued] = {}
        self.blocks: dict[str, dict[date, Queued]] = {}
        self.ensembles: list[Future] = []

    @property
    def last_selection(self) -> Future:
        return self.lags[max(self.lags)].future

    def select(self) -> list[Future]:
        """If no model takes lags from the ranking, only the report wants one."""
        months = list(self.plan.blocks) if self.selecting else [max(self.plan.blocks)]
        steps = {month: SelectStep(self.home, self.plan, self.target, month, self.series) for month in months}
        self.lags = self._queue(select, "", steps, lambda month: self.cleaned)
        return _futures(*self.lags.values())

    def train(self) -> list[Future]:
        # The cheap models come first in the registry, and best fill the workers' last gaps.
        for name in reversed(self.plan.models):
            self.blocks[name] = self._train(name)
        return _futures(*(block for own in self.blocks.values() for block in own.values()))

    def combine(self) -> list[Future]:
        for year in self.plan.ensemble_days:
            months = self.plan.months_behind(year)
            blocks = [self.blocks[name][month] for name in self.plan.models for month in months]
            shared = {"home": self.home, "plan": self.plan, "target": self.target, "cleaned": self.cleaned}
            own = {"year": year, "blocks": [block.path for block in blocks]}
            self.ensembles.append(self.runner.submit(combine, shared | own, wait_for=_futures(*blocks)))
        return self.ensembles

    def files(self) -> TargetFiles:
        return TargetFiles(
            blocks=[block.path for name in self.plan.models for block in self.blocks[name].values()],
            combined=[future.result() for future in self.ensembles],
            lags=self.lags[max(self.lags)].path,
        )

    def _train(self, name: str) -> dict[date, Queued]:
        lags = self.lags if name in self.selecting else {}
        for future in _futures(*lags.values()):
            future.result()  # the selected lags are part of a block's key
        paths = {month: selection.path for month, selection in lags.items()}
        steps = {
            month: TrainStep(self.home, self.plan, self.target, name, days, self.series, paths.get(month))
            for month, days in self.plan.blocks.items()
        }
        return self._queue(
            train, f" {name}", steps, lambda month: lags[month].future if lags else self.cleaned
        )

    def _queue(
        self, task: Task[..., Any], label: str, steps: Mapping[date, Step], upstream: Callable[[date], Any]
    ) -> dict[date, Queued]:
        """A task for each month to compute, and one for all that are cached: a task costs more than a hit."""
        done = [month for month, step in steps.items() if step.is_cached()]
        groups = [done] * bool(done) + [[month] for month in steps if month not in done]
        futures: dict[date, Future] = {}
        for months in groups:
            span = f"{months[0]:%Y-%m}" + (f" to {months[-1]:%Y-%m}" if months[1:] else "")
            title = f"{self.plan.market.name} {self.target}{label} {span}"
            after: dict[int, Any] = {id(source): source for source in (self.cleaned, *map(upstream, months))}
            parameters = {"title": title, "steps": [steps[month] for month in months]}
            futures |= dict.fromkeys(
                months, self.runner.submit(task, parameters, wait_for=list(after.values()))
            )
        return {month: Queued(step.path, futures[month]) for month, step in steps.items()}


def _futures(*queued: Queued) -> list[Future]:
    return list({id(entry.future): entry.future for entry in queued}.values())
