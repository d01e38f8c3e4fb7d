"""What the releases offered and stored, against today's code. The files beside this one never change."""

import json
import shutil
import subprocess
import sys
from datetime import date
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import dayahead
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.tables import read_table
from support.helpers import cleaned, made_up_frame, made_up_market
from support.processes import run

HERE = Path(__file__).parent
STORED = sorted((HERE / "home").rglob("*.parquet"))
NAMES = [line.split() for path in HERE.rglob("names.txt") for line in path.read_text().splitlines()]


@pytest.fixture
def home(tmp_path):
    return Path(shutil.copytree(HERE / "home", tmp_path / "home"))


def test_every_module_function_and_class_imports_under_its_released_name():
    lost = [
        f"{module}.{name}"
        for module, *names in NAMES
        for name in names
        if not hasattr(import_module(module), name)
    ]
    assert len(NAMES) > 500
    assert lost == []


def test_a_released_keyword_keeps_its_name():
    question = import_module("dayahead.question").Question(market=made_up_market(), target="load")
    model, series = load_settings().model("naive-day"), cleaned(made_up_frame(days=20))
    runner = import_module("dayahead.engine").Runner(model=model, series=series, question=question)
    assert len(runner.view(date(2023, 1, 15)).y) > 0


def test_every_released_settings_key_is_accepted():
    settings = load_settings(HERE / "config.toml")
    assert settings.markets["plant"].series["load"].label == "Plant load"
    assert settings.model("mlp").settings.networks == 2


def test_every_stored_table_opens_whole():
    assert len(STORED) == 13
    for path in STORED:
        pd.testing.assert_frame_equal(read_table(path).frame, pd.read_parquet(path))


def test_a_stored_cleaned_series_is_still_a_source():
    path = HERE / "home/data/clean/demo.parquet"
    values = ["load", "price", "temperature"]
    pd.testing.assert_frame_equal(dayahead.read(path)[values], pd.read_parquet(path)[values])


def test_a_new_run_adds_to_the_stored_record_and_scores_it(server, home):
    issued = home / "artifacts/issued/demo"
    before = {path: path.read_bytes() for path in issued.glob("2025-*/*")}
    old_scores = pd.read_parquet(issued / "scores.parquet").set_index(["day", "target"])
    naive = ("--models", "naive-day,naive-week", "--workers", 1)

    run("forecast", "--day", "2025-03-06", "--target", "load", *naive, home=home)
    assert set(pd.read_csv(issued / "latest.csv")["target"]) == {"load", "price"}
    run("forecast", "--day", "2025-03-09", *naive, home=home)

    assert {path: path.read_bytes() for path in before} == before
    versions, damaged = Record(Home.at(home), load_settings().markets["demo"]).read(date(2025, 3, 6))
    assert (len(versions), damaged) == (2, [])
    scores = pd.read_parquet(issued / "scores.parquet").set_index(["day", "target"])
    pd.testing.assert_frame_equal(scores.loc[old_scores.index, old_scores.columns], old_scores)
    assert ("2025-03-06", "price") in scores.index


@pytest.mark.parametrize(
    ("flow", "days"),
    [("forecast", {"day": "2025-03-06"}), ("backfill", {"start": "2025-03-06", "end": "2025-03-06"})],
)
def test_a_stored_deployment_runs(server, tmp_path, flow, days):
    from prefect.flows import load_flow_from_entrypoint

    from dayahead.flows.server import connected

    stored = json.loads((HERE / "deployments.json").read_text())[flow]
    stored["parameters"]["execution"]["home"] = str(tmp_path)
    with connected(server.url):
        state = load_flow_from_entrypoint(stored["entrypoint"])(
            **stored["parameters"], **days, return_state=True
        )
    assert state.is_completed()
    assert list(tmp_path.glob(f"artifacts/runs/demo/{flow}-2025-03-06*/report.html"))


def test_a_program_written_against_the_release_runs(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server.url)
    done = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert done.stdout.endswith("All of it ran.\n")
