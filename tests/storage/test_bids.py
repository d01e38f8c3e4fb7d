"""The bid file and `latest.json`."""

import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import Notice, Topic
from dayahead.errors import InputError
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record, record_failure
from support.helpers import made_up_frame, made_up_market
from support.processes import call

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
FRAME = made_up_frame("2023-09-10", days=49).rename(columns={"load": "load (MW)"})
DAY = date(2023, 10, 29)  # of 25 hours
MADE = datetime(2023, 10, 28, 8, tzinfo=UTC)


def forecast(**options):
    return dayahead.forecast(FRAME, DAY, models="naive-day,naive-week", **options)


@pytest.mark.parametrize(("level", "column"), [(None, "q50"), ("mean", "mean"), (0.75, "q75"), (0.8, "q80")])
def test_the_bid_file_has_one_rounded_value_for_each_interval(tmp_path, level, column):
    ours = forecast(bid=tmp_path / "bid.csv", bid_level=level).query("model == 'ensemble'")
    bid = pd.read_csv(tmp_path / "bid.csv")
    assert list(bid) == ["start", "end", "target", "series", "value", "unit"]
    load = bid[bid["target"] == "load"]
    assert (len(bid), set(load["unit"])) == (50, {"MW"})
    assert load["end"].tolist() == [*load["start"][1:], "2023-10-30T00:00:00+01:00"]
    np.testing.assert_allclose(bid["value"], ours[column], rtol=1e-4, atol=1e-3)
    assert bid["value"].astype(str).str.len().max() <= 7
    if level == 0.8:
        assert ((ours["q75"] < ours["q80"]) & (ours["q80"] < ours["q90"])).all()


@pytest.mark.parametrize("level", [75, 0, "high", float("nan")])
def test_a_level_that_is_no_quantile_is_refused(tmp_path, level):
    with pytest.raises(InputError, match="give median, mean, or a quantile"):
        forecast(bid=tmp_path / "bid.csv", bid_level=level)


@pytest.fixture
def record(tmp_path):
    record, stale = Record(Home.at(tmp_path), made_up_market()), Notice("Stale.", Topic.STALE_DATA)
    record.add(DAY, forecast(), MADE, {"load": [stale], "price": ["A mere warning."]})
    return record


def latest(record):
    return json.loads((record.folder / "latest.json").read_text())


def test_a_status_lasts_until_its_own_target_is_issued_again(record):
    assert latest(record)["reasons"] == [{"topic": "stale-data", "text": "Stale."}]
    assert record.read(DAY)[0][0].facts["status"] == "degraded"
    record.add(DAY, forecast(target="price"), MADE)
    assert (latest(record)["status"], latest(record)["warnings"]) == ("degraded", ["Stale."])
    record.add(DAY, forecast(target="load"), MADE)
    assert (latest(record)["status"], len(latest(record)["forecast"])) == ("ok", 50)


def test_a_missing_target_is_not_forgotten_when_the_other_is_issued_again(tmp_path):
    record, load = Record(Home.at(tmp_path), made_up_market()), forecast(target="load")
    record.add(DAY, load, MADE, {"price": [Notice("No price.", Topic.MISSING_TARGET)]})
    record.add(DAY, load, MADE, {"load": []})
    assert latest(record)["status"] == "degraded"


def test_a_mistyped_command_does_not_fail_a_forecast_that_stands(tmp_path):
    record = Record(Home.at(tmp_path), load_settings().markets["demo"])
    record.add(DAY, forecast(), MADE)
    for day, status in ((DAY, "ok"), ("2023-10-30", "failed")):
        call("forecast", "demo", "--day", day, "--models", "rdige", home=tmp_path, status=2)
        assert latest(record)["status"] == status


def test_a_failure_keeps_the_last_forecast_with_its_day(record):
    before = latest(record)
    record_failure(record.folder, date(2023, 10, 1), "An old day, by hand.", MADE)
    assert latest(record) == before
    record_failure(record.folder, None, "The file is empty.", MADE)
    after = latest(record)
    assert (after["status"], after["cause"]) == ("failed", "The file is empty.")
    assert (after["day"], after["forecast"]) == ("2023-10-29", before["forecast"])


def test_cleared_prices_take_the_forecasts_place_and_are_marked(record):
    times = pd.date_range("2023-10-28 22:00", periods=3, freq="h", tz="UTC")
    assert record.add_cleared(pd.Series([1.5, -2.0, 0.0], times), MADE) == 3
    rows = pd.DataFrame(latest(record)["forecast"])
    assert rows[rows["cleared"]][["target", "value"]].values.tolist() == [["price", v] for v in (1.5, -2, 0)]
    assert (rows["value"] == rows["forecast"])[~rows["cleared"]].all()
