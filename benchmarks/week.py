"""The CPU time of a daily run of seven days beside that of one day, on the simulated market with weather.

python benchmarks/week.py [--target load|price]

It runs the flows' cached steps in this process, so Prefect's fixed cost does not flatter the ratio.
"""

import argparse
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from common import cpu_seconds, print_table
from dayahead.options import Options
from dayahead.pipeline import stages
from dayahead.pipeline.request import requests_for
from dayahead.pipeline.train import FamilyStep, TrainStep
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from support.on_files import Data, Models, built

FIRST = date(2025, 6, 10)
RUNS = ("First run", "Next day", "The day after")


class ByFamily(Models):
    """Trains a family's models together, as the flows do."""

    def train(self, family, rankings):
        paths = {name: {} for name in family}
        for month, days in self.plan.blocks.items():
            steps = [TrainStep(*self.where, name, days, self.cleaned, rankings.get(month)) for name in family]
            built(FamilyStep(steps))
            for step in steps:
                paths[step.name][month] = step.path
        return paths


def daily_run(folder: Path, target: str, days: int, day: date) -> None:
    options = Options(targets=[target], days=days)
    (request,) = requests_for("forecast", "demo", day, None, options, load_settings())
    data = Data(Home.at(folder))
    plan, _ = stages.prepare(request, data)
    stages.queue(plan, partial(ByFamily, data.home, data.path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="load", choices=("load", "price"))
    target = parser.parse_args().target

    def row(folder: Path, later: int) -> list[object]:
        day = FIRST + timedelta(later)
        one, week = (cpu_seconds(partial(daily_run, folder / str(n), target, n, day), 1) for n in (1, 7))
        return [RUNS[later], one, week, week / one]

    with TemporaryDirectory() as folder:
        rows = (row(Path(folder), later) for later in range(len(RUNS)))
        print_table(["CPU seconds", "One day", "Seven days", "Ratio"], rows)


if __name__ == "__main__":
    main()
