"""The steps on files, without Prefect."""

import io
import os
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import StorageError
from dayahead.forecasting.combination import ensemble
from dayahead.forecasting.runner import Runner
from dayahead.models.members import ridge
from dayahead.options import Options
from dayahead.pipeline.ingest.cleaned_file import CleanStep, stored_series
from dayahead.pipeline.plan import make_plan
from dayahead.pipeline.request import requests_for
from dayahead.pipeline.train import FamilyStep, TrainStep, read_block
from dayahead.settings import load_settings
from dayahead.storage import keys, tables
from dayahead.storage.fits import FitStore, packed, unpacked
from dayahead.storage.home import Home
from dayahead.storage.prune import prune
from support.helpers import made_up_frame
from support.on_files import run_stages

FRAME = made_up_frame(days=150)


@pytest.fixture
def backfill(tmp_path, monkeypatch):
    """Runs the training steps from 1 April, and returns the days that were really computed."""
    computed, forecast = [], Runner.forecast
    monkeypatch.setattr(
        Runner, "forecast", lambda self, view: computed.append(view.day) or forecast(self, view)
    )

    def run(last, frame=FRAME, config=None, models=("naive-week",)):
        computed.clear()
        frame[frame["time"].dt.date <= last].to_parquet(tmp_path / "data.parquet")
        options, home = Options(targets=["load"], models=list(models)), Home.at(tmp_path)
        source, settings = str(tmp_path / "data.parquet"), load_settings(config)
        (request,) = requests_for("backfill", source, date(2023, 4, 1), last, options, settings)
        cleaning = CleanStep(home, request, {})
        cleaning.is_cached() or cleaning.build()
        plan = make_plan(request, stored_series(cleaning.path).cleaned)
        run.steps = [
            FamilyStep([TrainStep(home, plan, "load", name, days, cleaning.path, None) for name in models])
            for days in plan.blocks.values()
        ]
        for step in run.steps:
            step.is_cached() or step.build()
        return list(computed)

    return run


def test_a_repeat_trains_nothing_and_a_new_day_only_itself(backfill):
    assert len(backfill(date(2023, 5, 10))) >= 40
    assert backfill(date(2023, 5, 10)) == []
    assert backfill(date(2023, 5, 11)) == [date(2023, 5, 11)]


def test_a_column_that_the_model_ignores_retrains_nothing(backfill):
    backfill(date(2023, 5, 10))
    assert backfill(date(2023, 5, 10), FRAME.drop(columns="temperature")) == []


def test_a_revised_value_redoes_the_days_that_saw_it(backfill):
    backfill(date(2023, 5, 10))
    revised = FRAME.copy()
    revised.loc[revised["time"] == "2023-05-07 12:00+02:00", "load"] += 1
    assert backfill(date(2023, 5, 10), revised) == [date(2023, 5, day) for day in (8, 9, 10)]


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip"])
def test_a_lost_or_damaged_file_is_rebuilt(backfill, harm):
    backfill(date(2023, 5, 10))
    path = backfill.steps[-1].path
    whole, before = path.read_bytes(), read_block(path)[1].forecasts
    path.write_bytes(whole[:-40] if harm == "truncate" else whole[:2500] + b"\xaa\x55" + whole[2502:])
    if harm == "delete":
        path.unlink()
    assert len(backfill(date(2023, 5, 10))) == 10
    pd.testing.assert_frame_equal(read_block(path)[1].forecasts, before)


@pytest.fixture
def family(backfill, monkeypatch):
    """Runs the default members to a day in April. Returns how often the regression was fitted, and April."""
    fits, fit_lead = [], ridge.fit_lead
    monkeypatch.setattr(ridge, "fit_lead", lambda *given: fits.append(1) or fit_lead(*given))
    small = {"ensemble": {"window_days": 7}, "models": {"mlp": {"steps": 100}, "boost": {"trees": 10}}}

    def run(day):
        fits.clear()
        ridge._fit_ridge.cache_clear()
        backfill(date(2023, 4, day), config=small, models=("ridge", "mlp", "boost"))
        return len(fits), pd.concat(read_block(step.path)[1].forecasts for step in backfill.steps[-1].steps)

    return run


def test_a_family_fits_once_and_the_next_day_not_at_all(family, tmp_path):
    assert family(2)[0] == 2  # March and April
    assert len(list(tmp_path.rglob("*.npz"))) == 4  # April's regression, networks, trees and no gap model
    fitted, from_store = family(3)
    assert (fitted, len(from_store)) == (0, 3 * 3 * 24)
    shutil.rmtree(Home.at(tmp_path).cache)
    pd.testing.assert_frame_equal(family(3)[1], from_store, check_exact=True)


@pytest.mark.parametrize("pattern", ["*.npz", "fits/*/*.json"])
def test_a_damaged_fit_is_made_again(family, tmp_path, pattern):
    family(2)
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes().replace(b"r", b"s", 1))
    assert family(3)[0] == 1
    assert family(4)[0] == 0


def test_a_new_months_fit_replaces_the_last(tmp_path):
    april, may = (FitStore(tmp_path / month, "recipe", ()) for month in ("2023-04", "2023-05"))
    april.save("view", [1.5])
    assert april.load("view") == [1.5]
    may.save("view", (np.float32(2), "two"))
    assert (april.load("view"), may.load("other view"), may.load("view")) == (None, None, (2, "two"))


def test_a_stored_fit_builds_only_listed_classes_and_never_unpickles():
    training = ridge.TrainingSet(np.arange(3), {1: (2.5, "a", None)}, np.float32(4))
    data = packed(training, [ridge.TrainingSet])
    assert repr(unpacked(data, [ridge.TrainingSet])) == repr(training)
    with pytest.raises(KeyError, match="TrainingSet"):
        unpacked(data, [ridge.RidgeFit])
    pickled = io.BytesIO()
    np.savez(pickled, **dict(np.load(io.BytesIO(data))) | {"arr_0": np.array([date.min], object)})
    with pytest.raises(ValueError, match="allow_pickle"):
        unpacked(pickled.getvalue(), [ridge.TrainingSet])


def test_a_newer_format_is_refused_and_kept(backfill, monkeypatch):
    backfill(date(2023, 4, 2))
    path = backfill.steps[-1].path
    with monkeypatch.context() as patch:
        patch.setattr(tables, "FORMAT_VERSION", 2)
        tables.write_table(path, FRAME)
    newer = path.read_bytes()
    with pytest.raises(StorageError, match="format version 2.*Upgrade"):
        backfill(date(2023, 4, 2))
    assert path.read_bytes() == newer


def test_the_code_version_covers_every_source_file_and_the_libraries(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "PACKAGE", tmp_path)
    (tmp_path / "parts").mkdir()

    def version(helper, pyarrow):
        (tmp_path / "parts" / "helper.py").write_text(helper)
        monkeypatch.setattr(keys, "version", lambda name: pyarrow if name == "pyarrow" else "1")
        return keys._package_version.__wrapped__()

    assert version("a = 1", "26") == version("a = 1", "26")
    assert len({version("a = 1", "26"), version("a = 2", "26"), version("a = 1", "27")}) == 3


def test_pruning_spares_what_is_in_use_and_all_raw_and_issued_files(backfill, tmp_path):
    backfill(date(2023, 5, 10))
    backfill(date(2023, 5, 11))
    home = Home.at(tmp_path)
    for folder in (home.raw, home.issued):
        tables.write_table(folder / "precious.parquet", FRAME[:1])
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))
    backfill(date(2023, 5, 11))
    assert prune(home, 30, reports=True).files == 2  # the older series, and May to the 10th
    assert backfill(date(2023, 5, 11)) == []
    prune(home, 0, reports=True)
    assert {path.name for path in tmp_path.glob("*/**/*.parquet")} == {"precious.parquet"}
    assert len(list(tmp_path.rglob("precious.parquet"))) == 2


def test_the_next_days_run_of_a_week_fits_nothing_and_equals_a_cold_one(tmp_path, monkeypatch):
    fits, fit_lead = [], ridge.fit_lead
    monkeypatch.setattr(ridge, "fit_lead", lambda *given: fits.append(1) or fit_lead(*given))
    monkeypatch.setattr(ensemble, "MIN_ISSUES", 5)
    FRAME.to_parquet(tmp_path / "data.parquet")
    options = Options(targets=["load"], models=["ridge"], days=2)

    def run(home, day):
        fits.clear()
        ridge._fit_ridge.cache_clear()
        settings = load_settings({"ensemble": {"window_days": 7}})
        (request,) = requests_for("forecast", str(tmp_path / "data.parquet"), day, None, options, settings)
        run_stages(Home.at(tmp_path / home), request)
        blocks = (tmp_path / home).glob("**/ridge/*/*.parquet")
        return len(fits), pd.concat(read_block(path)[1].forecasts for path in blocks)

    assert run("warm", date(2023, 3, 4))[0] == 4  # two leads, for February and for March
    (refitted, warm), (_, cold) = (run(home, date(2023, 3, 5)) for home in ("warm", "cold"))
    assert refitted == 0
    assert len(cold.merge(warm)) == len(cold) == 6 * 48


def test_models_that_stored_the_same_part_load_one_object(tmp_path):
    one, other = (FitStore(tmp_path / "2023-04", recipe, (ridge.TrainingSet,)) for recipe in "ab")
    for store in (one, other):
        store.save("view", ridge.TrainingSet(np.arange(3), None, None))
    assert one.load("view") is other.load("view") is not None
