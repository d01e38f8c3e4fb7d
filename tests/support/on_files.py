"""Drives the stages through the flows' own cached steps, with no Prefect."""

from functools import partial

from dayahead.pipeline import stages
from dayahead.pipeline.combine import CombineStep
from dayahead.pipeline.ingest import download
from dayahead.pipeline.ingest.cleaned_file import CleanStep, stored_series
from dayahead.pipeline.select import SelectStep
from dayahead.pipeline.train import TrainStep


def built(step):
    step.is_cached() or step.build()
    return step.path


class Data:
    def __init__(self, home):
        self.home = home

    def download(self, request, name):
        return {name: download.download(request, name, self.home.raw, None)}

    def clean(self, request, downloads):
        self.path = built(CleanStep(self.home, request, download.merged(downloads)))
        return stored_series(self.path).cleaned


class Models:
    def __init__(self, home, cleaned, plan, target):
        self.where, self.cleaned, self.plan = (home, plan, target), cleaned, plan

    def select(self, months):
        return {month: built(SelectStep(*self.where, month, self.cleaned)) for month in months}

    def train(self, family, rankings):
        return {
            name: {
                month: built(TrainStep(*self.where, name, days, self.cleaned, rankings.get(month)))
                for month, days in self.plan.blocks.items()
            }
            for name in family
        }

    def combine(self, year, blocks):
        return built(CombineStep(*self.where, self.plan.ensemble_days[year], self.cleaned, blocks))


def run_stages(home, request):
    """The cleaned series, and the work of each target, whose handles are paths."""
    data = Data(home)
    plan, cleaned = stages.prepare(request, data)
    return cleaned.series, stages.queue(plan, partial(Models, home, data.path))
