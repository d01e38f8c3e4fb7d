"""A user's program, written from the manual of the first release. It must run unchanged on every later one.

Run it in an empty folder, with a Prefect server at hand.
"""

import subprocess
import sys
import warnings
from datetime import date
from pathlib import Path

import pandas as pd

import dayahead
from dayahead.errors import DayaheadError, DayaheadWarning
from dayahead.evaluation import metrics, significance
from dayahead.evaluation.leaderboard import leaderboard
from dayahead.flows.backfill import backfill
from dayahead.flows.deployments import deployments
from dayahead.flows.execution import Execution
from dayahead.flows.forecast import forecast
from dayahead.models.base import Model
from dayahead.options import Options
from dayahead.schema import Strict
from dayahead.settings import load_settings
from dayahead.view import Floats, View

CONFIG = str(Path(__file__).with_name("config.toml"))
COLUMNS = "time target model forecast q05 q10 q25 q50 q75 q90 q95 actual cutoff".split()  # noqa: SIM905
NAIVE = ["naive-day", "naive-week"]


def command(words):
    arguments = [sys.executable, "-m", "dayahead", *words.split(), "--home", "home"]
    return subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout


def commands():
    command("clean demo --from 2025-01-01 --to 2025-04-30 --resolution 1h --output history.csv")
    history = pd.read_csv("history.csv")
    assert {"time", "load", "price", "temperature", "load_flag", "source"} <= set(history)
    history[["time", "load"]].assign(zone="A").rename(columns={"load": "MW"}).to_csv("meter.csv", index=False)
    history[["time", "temperature"]].to_csv("weather.csv", index=False)
    command(
        "forecast meter.csv --day 2025-04-20 --target load --models naive-week,ridge --cutoff gate --days 2 "
        "--with weather.csv --known-ahead temperature --country DE --timezone Europe/Berlin --stamps start "
        "--dates day-first --decimal point --encoding utf-8 --column load=MW --where zone=A --workers 1 "
        "--output out.csv"
    )
    table = pd.read_csv("out.csv")
    assert list(table)[: len(COLUMNS)] == COLUMNS
    assert table.groupby("model").size().to_dict() == {"ensemble": 48, "naive-week": 48, "ridge": 48}
    Path("own.toml").write_text(Path(CONFIG).read_text())
    replay = "backfill plant --from 2025-04-01 --to 2025-04-02 --models naive-day --workers 1"
    assert "Plant load" in command(f"{replay} --config own.toml --output out.parquet")
    assert len(pd.read_parquet("out.parquet").query("target == 'load' and model == 'ensemble'")) == 48
    assert "plant" in command("markets --config own.toml")
    assert "sarima-rbfn" in command("models")
    assert "Would delete" in command("prune --older-than 30 --reports --dry-run")
    assert all(flag in command("serve --help") for flag in ("--port", "--mirror", "--dask", "--sheet"))


def python_api():
    history = dayahead.read("demo", "2025-01-01", "2025-04-30", home="home", config=CONFIG)
    assert isinstance(history.attrs["notes"], list)
    tomorrow = dayahead.forecast(history, "2025-04-30", target="load", models="ridge", config=CONFIG)
    assert list(tomorrow)[: len(COLUMNS)] == COLUMNS
    median = {"ensemble": {"method": "median"}}
    replay = dayahead.backtest(
        history, "2025-04-01", "2025-04-14", models=NAIVE, cutoff="gate", config=median
    )
    board = leaderboard(replay, history, "Europe/Berlin").set_index(["target", "model"])
    rows = replay.query("target == 'load' and model == 'ensemble'")
    assert abs(board["mae"]["load", "ensemble"] - metrics.mae(rows["actual"], rows["forecast"])) < 1e-9
    assert board["relative_mae"]["load", "naive-week"] == 1
    assert metrics.mase(rows["actual"], rows["forecast"]) > 0
    assert callable(significance.diebold_mariano) and callable(significance.giacomini_white)
    reading = {"columns": {"load": "MW"}, "where": {"zone": "A"}, "timezone": "Europe/Berlin"}
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        dayahead.forecast(
            "meter.csv", "2025-01-20", models=NAIVE, with_files="weather.csv", workers=1, days=1, **reading
        )
    assert DayaheadWarning in [warning.category for warning in warned]
    try:
        dayahead.forecast("nowhere")
    except DayaheadError as error:
        assert "nowhere" in str(error)
    else:
        raise AssertionError("an unknown source was accepted")


def flows():
    options, execution = Options(targets=["load"], models=NAIVE), Execution(home="home", workers=1)
    run = forecast("demo", day=date(2025, 4, 1), options=options, execution=execution, wait_for_data=False)
    assert run.summary and run.results.is_file() and run.report.is_file() and run.issued.is_file()
    days = {"start": date(2025, 4, 1), "end": date(2025, 4, 2)}
    (run,) = backfill(source="demo", **days, options=options, execution=execution)
    assert pd.read_parquet(run.results)["time"].nunique() == 48
    made = deployments(load_settings().markets["demo"], Options(), execution)
    assert [f"{one.flow_name}/{one.name}" for one in made] == ["forecast/demo", "backfill/demo"]


class MeanSettings(Strict):
    days: int


class RecentMean(Model[MeanSettings]):
    Settings = MeanSettings

    @property
    def min_days(self) -> int:
        return self.settings.days

    history_days = min_days

    def forecast(self, view: View, fitted: None) -> Floats:
        profile = view.y[-self.settings.days :].mean(axis=0, keepdims=True)
        return profile.repeat(view.horizon, axis=0)


if __name__ == "__main__":
    assert RecentMean(MeanSettings(days=7)).history_days == 7
    commands()
    python_api()
    flows()
    print("All of it ran.")
