"""Whatever changes between two runs, a home that has run before gives what an empty one does."""

import shutil
from datetime import date

import pandas as pd
import pytest

from dayahead.models.members.naive import NaiveDay
from dayahead.options import options_from
from dayahead.pipeline import combine as combine_stage
from dayahead.pipeline import stages
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.report import PAGE, RESULTS, ReportStep, TargetFiles
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage import keys
from dayahead.storage.home import Home
from support.helpers import made_up_frame
from support.on_files import Data, Models, built

FRAME = made_up_frame("2023-03-01", days=36).rename(columns={"load": "load (MW)"})
FRAME.loc[[794, 795], "load (MW)"] = None
USUAL = {"target": "load", "models": "naive-day,naive-median", "cutoff": "gate", "day": date(2023, 4, 5)}
SMALL = {"ensemble": {"window_days": 7}, "selection": {"days": 14}}
CHANGES = {
    "a reading": {"frame": FRAME.assign(**{"load (MW)": FRAME["load (MW)"].mask(FRAME.index == 804, 900)})},
    "the day": {"day": date(2023, 4, 4)},
    "the next day": {"day": date(2023, 4, 6)},
    "the cut-off": {"cutoff": "midnight"},
    "the unit": {"unit": "kW"},
    "the members": {"models": "naive-week,naive-median"},
    "a model's settings": {"config": {"models": {"naive-median": {"days": 3}}}},
    "cleaning's settings": {"config": {"cleaning": {"interpolate_hours": 0}}},
    "the selection's settings": {"config": {"selection": {"days": 14, "max_lag_days": 3}}},
    "the ensemble's settings": {"config": {"ensemble": {"window_days": 7, "method": "mean"}}},
    "the bid's quantile": {"bid_level": 0.6},
    "a library": {"library": "numpy"},
    "the code": {"code": "changed"},
}


def run(home, file, frame=FRAME, config=None, **given):
    """The results, lags and page of a daily run through the cached steps."""
    given = USUAL | given
    day, options = given.pop("day"), options_from({"targets": given.pop("target"), **given})
    frame.to_csv(file, index=False)
    (request,) = requests_for("forecast", str(file), day, day, options, load_settings(SMALL | (config or {})))
    data = Data(home)
    plan, _ = stages.prepare(request, data)
    (work,) = stages.queue(plan, lambda part, target: Models(home, data.path, part, target))
    files = TargetFiles(work.blocks_of(), work.ensembles, work.rankings[max(work.rankings)])
    folder = built(ReportStep(home, plan, data.path, {"load": files}, {})).parent
    tables = [pd.read_parquet(folder / name).to_csv() for name in (RESULTS, "lags.parquet")]
    return [*tables, keys.file_digest(folder / PAGE)]


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    return folder, run(Home(folder / "home"), folder / "meter.csv")


@pytest.mark.parametrize("change", CHANGES)
def test_a_warm_home_gives_what_a_cold_one_does(warm, tmp_path, monkeypatch, request, change):
    (folder, before), given = warm, dict(CHANGES[change])
    if library := given.pop("library", None):
        monkeypatch.setattr(
            keys, "version", lambda name, real=keys.version: real(name) + "1" * (name == library)
        )
    if code := given.pop("code", None):
        (shutil.copytree(keys.PACKAGE, tmp_path / "source") / "api.py").write_text(code)
        monkeypatch.setattr(keys, "PACKAGE", tmp_path / "source")
    if library or code:  # stands for what the new version computes
        monkeypatch.setattr(NaiveDay, "forecast", lambda self, view, fitted: view.y[-1:] + 1)
        keys._package_version.cache_clear()
        request.addfinalizer(keys._package_version.cache_clear)
    homes = [Home(shutil.copytree(folder / "home", tmp_path / "warm")), Home(tmp_path / "cold")]
    again, cold = (run(home, folder / "meter.csv", **given) for home in homes)
    stored_series.cache_clear()
    assert cold != before
    assert again == cold


def test_the_next_day_combines_only_itself(warm, tmp_path, monkeypatch):
    asked, combine = [], combine_stage.combine
    monkeypatch.setattr(combine_stage, "combine", lambda *given: asked.extend(given[3]) or combine(*given))
    run(
        Home(shutil.copytree(warm[0] / "home", tmp_path / "warm")),
        warm[0] / "meter.csv",
        day=date(2023, 4, 6),
    )
    assert asked == [date(2023, 4, 6)]
