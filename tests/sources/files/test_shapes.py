"""One series that is spread over sheets, blocks or keys, or is kept at an unusual step."""

import io

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError

HOURS = pd.date_range("2024-01-31", periods=48, freq="h", name="time")
FRAME = pd.DataFrame({"load": np.random.default_rng(8).uniform(1, 9, 48).round(2)}, HOURS)


def assert_whole(readings):
    rows = readings.columns["load"].sort_values("time")
    assert list(rows["time"].dt.tz_localize(None)) == list(HOURS)
    np.testing.assert_allclose(rows["value"], FRAME["load"])


def workbook(**sheets):
    with pd.ExcelWriter(data := io.BytesIO()) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)
    return data.getvalue()


def test_sheets_that_continue_each_other_are_joined(read):
    assert_whole(read(workbook(Januar=FRAME[:24], Februar=FRAME[24:]), timezone="UTC"))
    for rivals in (workbook(Hall1=FRAME, Hall2=2 * FRAME), workbook(Actual=FRAME[:24], Plan=FRAME[24:])):
        with pytest.raises(InputError, match="--sheet NAME"):
            read(rivals, timezone="UTC")


def test_tables_side_by_side_are_joined(read):
    halves = [half.reset_index() for half in (FRAME[:30], FRAME[30:])]
    assert_whole(read(pd.concat(halves, axis=1).to_csv(index=False), timezone="UTC"))


def test_a_column_for_each_time(read):
    assert_whole(read(FRAME.T.to_csv(index_label="time"), timezone="UTC"))


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_json(date_format="iso"),
        FRAME.to_json(date_format="iso", orient="index"),
        FRAME["load"].to_json(date_format="iso"),
        FRAME.reset_index().to_json(date_format="iso"),
    ],
    ids=["columns", "index", "series", "row numbers"],
)
def test_json_whose_keys_are_the_rows(read, text):
    assert_whole(read(text, timezone="UTC"))


@pytest.mark.parametrize("minutes", [2, 3, 4, 6, 12, 20])
@pytest.mark.parametrize(("unit", "per_hour"), [("kWh", "sum"), ("kW", "mean")])
def test_any_step_that_divides_an_hour(read, minutes, unit, per_hour):
    times = pd.date_range("2024-01-31", periods=600 // minutes, freq=f"{minutes}min", tz="UTC", name="time")
    written = pd.Series(np.random.default_rng(minutes).uniform(1, 9, len(times)), times, name=unit)
    rows = read(written.to_csv()).columns["load"]
    assert rows["minutes"].sum() == 600
    hourly = rows.set_index("time")["value"].resample("h").agg(per_hour)
    np.testing.assert_allclose(hourly, written.resample("h").agg(per_hour))


def test_a_two_minute_log_that_drifts(read):
    times = pd.date_range("2024-01-31", periods=300, freq="121s", tz="UTC", name="time")
    rows = read(pd.Series(500, times, name="Power (W)").to_csv()).columns["load"]
    assert rows["minutes"].sum() == 605
    np.testing.assert_allclose(rows["value"], 500)
