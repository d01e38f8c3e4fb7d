"""Issued forecasts, their scores and drift."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.core.spec import ForecastSpec
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.score import score_issued
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.tables import read_table
from support.helpers import cleaned, made_up_frame, made_up_market

FRAME, MARKET, FIRST = made_up_frame(days=40), made_up_market(), date(2023, 1, 5)


@pytest.fixture
def record(tmp_path):
    return Record(Home.at(tmp_path), MARKET)


def issue(record, offset, error, days_before=1):
    day = FIRST + timedelta(offset)
    rows = FRAME[FRAME["time"].dt.date == day]
    forecast = rows["load"] + error
    table = rows[["time"]].assign(target="load", model="ensemble", forecast=forecast)
    made = datetime(day.year, day.month, day.day, 9, tzinfo=UTC) - timedelta(days_before)
    return record.add(day, table.assign(q05=forecast - 10, q95=forecast + 10), made)


def scored(record):
    specs = {"load": ForecastSpec(market=MARKET, target="load")}
    plan = Plan(False, MARKET, [date(2023, 2, 9)], specs, (), load_settings(), [], {})
    scores, warnings = score_issued(record, plan, cleaned(FRAME))
    return scores, warnings["load"]


def test_a_forecast_issued_in_another_unit_is_scored_in_todays(record):
    rows = FRAME[FRAME["time"].dt.date == FIRST]
    table = rows[["time"]].assign(target="load", model="ensemble", forecast=1000 * (rows["load"] + 2))
    record.add(FIRST, table.assign(q05=0, q95=1e9, unit="kW"), datetime(2023, 1, 4, tzinfo=UTC))
    assert scored(record)[0][["mae", "unit"]].values.tolist() == [[pytest.approx(2), "MW"]]


def test_simultaneous_reruns_each_add_a_version(record):
    with ThreadPoolExecutor(4) as threads:
        paths = list(threads.map(lambda error: issue(record, 0, error), range(8)))
    assert sorted(path.name for path in paths) == [f"v00{n}.parquet" for n in range(1, 9)]
    assert len({path.read_bytes() for path in paths}) == 8


def test_latest_stays_on_the_newest_day(record):
    newest = issue(record, 5, 1)
    issue(record, 2, 1, days_before=-2)
    issue(record, 9, 1, days_before=5)
    assert record.latest.read_bytes() == newest.read_bytes()
    assert pd.read_csv(record.latest.with_suffix(".csv"))["time"][0] == "2023-01-10T00:00:00+01:00"


def test_a_rerun_of_one_target_keeps_the_other_in_latest(record):
    first = read_table(issue(record, 0, 1)).frame
    record.add(FIRST, first.assign(target="price"), datetime(2023, 1, 4, 12, tzinfo=UTC))
    assert read_table(record.latest).frame["target"].value_counts().to_dict() == {"load": 24, "price": 24}


def test_the_last_version_before_delivery_is_scored(record):
    issue(record, 0, 8)
    issue(record, 0, 5)
    issue(record, 0, 0, days_before=-2)
    assert scored(record)[0]["mae"].to_list() == pytest.approx([5])
    assert read_table(record.scores).frame["coverage_90"].to_list() == [1]


def test_drift_in_error_and_coverage_is_warned_of(record):
    for offset in range(14):
        issue(record, offset, 5)
    assert scored(record)[1] == []
    for offset in range(14, 28):
        issue(record, offset, 20)
    coverage, error = scored(record)[1]
    assert "covered only 0%" in coverage
    assert "MAE of 20.00, against 5.00" in error


def test_a_damaged_issued_file_is_reported_and_kept(record):
    path = issue(record, 0, 5)
    path.write_bytes(b"broken")
    assert str(path) in scored(record)[1][0]
    assert issue(record, 0, 5).name == "v002.parquet"
    assert path.read_bytes() == b"broken"


def test_an_outside_forecast_is_scored_on_the_intervals_that_both_have(record):
    issue(record, 0, 5)
    scored(record)
    for offset in range(1, 6):
        ours = read_table(issue(record, offset, np.repeat([4, 30], 12))).frame
        theirs = ours[:12].assign(model="their guess", forecast=ours["forecast"] - 7)
        record.add(FIRST + timedelta(offset), pd.concat([ours, theirs]), datetime(2023, 1, 1, tzinfo=UTC))
    assert "their guess did better than the last 5 issued forecasts" in scored(record)[1][-1]
    stored = read_table(record.scores).frame
    assert list(stored)[-4:] == ["mae", "coverage_90", "mae_of_their guess", "mae_beside_their guess"]
    assert stored.iloc[-1, -4:].tolist() == pytest.approx([17, 0.5, 3, 4])
    assert stored.iloc[0, -2:].isna().all()
