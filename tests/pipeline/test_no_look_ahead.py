"""Whatever happens after the cut-off, no stage's output for that day changes."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.core import flags
from dayahead.core.clock import day_start
from dayahead.options import options_from
from dayahead.pipeline.combine import read_combined
from dayahead.pipeline.request import requests_for
from dayahead.pipeline.train import read_block
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.tables import read_table
from support.helpers import made_up_frame
from support.on_files import run_stages

ZONE = "Europe/Madrid"
DAY = date(2023, 6, 1)  # a 1st, so that the month's fits and lags are made at this very cut-off
SETTINGS = load_settings({"ensemble": {"window_days": 8}})


def dirty_frame(rng):
    frame = made_up_frame(DAY - timedelta(130), 145, seed=int(rng.integers(99)))
    for column, faults in (("load", [np.nan, 0, 0.3, 2]), ("price", [np.nan]), ("temperature", [np.nan])):
        for start in rng.integers(0, len(frame), 25):
            frame.loc[start : start + rng.geometric(0.3), column] *= rng.choice(faults)
    # Zero on about every other night, so that whether it is a fault hangs on which days are looked at.
    shut = (rng.random(367) < 0.5)[frame["time"].dt.day_of_year]
    frame.loc[shut & (frame["time"].dt.hour == 3), "load"] = 0
    return frame


def wrecked(frame, ends, rng):
    frame = frame.copy()
    for column, end in ends.items():
        later = frame["time"] >= end
        noise = rng.uniform(5, 50, later.sum()) * frame[column].mean()
        frame.loc[later, column] = np.where(rng.random(later.sum()) < 0.1, np.nan, noise)
    return frame


def outputs(folder, frame, ends, **options):
    folder.mkdir()
    frame.to_parquet(folder / "data.parquet")
    options = options_from({"known_ahead": "temperature", "country": "ES", **options})
    (request,) = requests_for("backfill", str(folder / "data.parquet"), DAY, DAY, options, SETTINGS)
    series, (work,) = run_stages(Home.at(folder), request)
    found = {}
    for column, end in ends.items():
        last_real = series["time"][flags.is_measured(series, column) & (series["time"] < end)].max()
        found[column] = series.loc[series["time"] <= last_real, [column, flags.flag_column(column)]]
    found |= {f"lags {month}": read_table(path).frame for month, path in work.rankings.items()}
    for name, months in work.blocks.items():
        block = read_block(months[DAY])[1]
        assert block.left_out == {}
        found[name] = block.forecasts.drop(columns="key")
    combined = read_combined(work.ensembles)
    return found | {"quantiles": combined.forecasts, "weights": combined.weights}


@pytest.mark.parametrize(
    ("seed", "cutoff", "target", "models"),
    [
        (0, "gate", "load", "default"),
        (1, "gate", "price", "all"),
        (2, "midnight", "load", "naive-week,ridge"),
        (3, "midnight", "price", "naive-day,ridge"),
        (4, "gate", "load", "naive-day,naive-week"),
        (5, "midnight", "load", "naive-day,naive-week"),
    ],
)
def test_wrecking_all_after_the_cutoff_changes_nothing(tmp_path, seed, cutoff, target, models):
    rng = np.random.default_rng(seed)
    first_hidden = {"load": -1 if cutoff == "gate" else 0, "price": 0, "temperature": 1}
    ends = {column: day_start(DAY + timedelta(days), ZONE) for column, days in first_hidden.items()}
    frame, asked = dirty_frame(rng), {"cutoff": cutoff, "targets": target, "models": models}
    true = outputs(tmp_path / "true", frame, ends, **asked)
    other = outputs(tmp_path / "other", wrecked(frame, ends, rng), ends, **asked)
    assert true.keys() == other.keys()
    for name, table in true.items():
        assert len(table), name
        pd.testing.assert_frame_equal(table, other[name], check_exact=True, obj=name)
