"""Files whose rows are forecasts, each made at a stated time."""

import io

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from support.helpers import made_up_frame, real_data

MADRID = "Europe/Madrid"


def forecasts(first="2024-10-25", days=5):
    """Issues at 09:30 on three days running, each of two days. A value tells its lead and its hour."""
    parts = []
    for day in pd.date_range(first, periods=days):
        ends = [(day + pd.Timedelta(days=ahead)).tz_localize(MADRID) for ahead in (0, 3)]
        times = pd.date_range(*ends, freq="h", inclusive="left")
        issued = (day + pd.Timedelta("9h30min")).tz_localize(MADRID)
        leads = (times.tz_localize(None).normalize() - day).days
        parts.append(
            pd.DataFrame({"issued": issued, "time": times, "t": 100 * leads + times.tz_convert("UTC").hour})
        )
    return pd.concat(parts, ignore_index=True)


def bare(frame):
    return frame.assign(**{name: frame[name].dt.tz_localize(None) for name in ("issued", "time")})


def excel(frame):
    bare(frame).to_excel(saved := io.BytesIO(), index=False)
    return saved.getvalue()


SAVED = {
    "offsets": lambda frame: frame.to_csv(index=False),
    "no zone": lambda frame: bare(frame).to_csv(index=False),
    "no zone, by time": lambda frame: bare(frame.sort_values(["time", "issued"])).to_csv(index=False),
    "no zone, newest first": lambda frame: bare(frame[::-1]).to_csv(index=False),
    "day first": lambda frame: bare(frame).to_csv(index=False, sep=";", date_format="%d/%m/%Y %H:%M"),
    "excel": excel,
    "parquet": lambda frame: frame.set_index(["issued", "time"]).to_parquet(),
}


@pytest.mark.parametrize("first", ["2024-10-25", "2024-03-29"])
@pytest.mark.parametrize("way", SAVED)
def test_every_issue_is_kept_across_clock_changes(read, way, first):
    frame = forecasts(first)
    rows = read(SAVED[way](frame), need_target=False, default_zone=MADRID).columns["t"]
    rows = rows.sort_values(["issued", "time"])
    for ours, theirs in (("issued", "issued"), ("time", "time"), ("value", "t")):
        assert rows[ours].tolist() == frame[theirs].tolist()


@pytest.mark.parametrize(
    ("cell", "instant"),
    [
        ("2024-10-26T10:00:20Z", "2024-10-26 10:00:20"),
        ("2024-10-26T09:59:45Z", "2024-10-26 09:59:45"),
        ("2024-10-27 02:30", "2024-10-27 01:30"),
        ("2024-03-31 02:30", "2024-03-31 01:30"),
        ("2024-10-25", "2024-10-25 22:00"),
        ("1729936820", "2024-10-26 10:00:20"),
    ],
)
def test_an_issue_time_is_never_read_as_earlier_than_it_may_be(read, cell, instant):
    text = f"made,time,load\n{cell},2024-10-28 00:00,1\n{cell},2024-10-28 01:00,2\n"
    readings = read(text, need_target=False, default_zone=MADRID, columns={"issued": "made"})
    assert set(readings.columns["load_forecast"]["issued"]) == {pd.Timestamp(instant, tz="UTC")}


@pytest.mark.parametrize("cell", ["", "soon", "2024-02-30 09:00", "2024-10-25 29:00"])
def test_a_bad_issue_time_is_refused_by_its_row(read, cell):
    frame = forecasts().astype(str)
    frame.loc[7, "issued"] = cell
    with pytest.raises(InputError, match="^data.csv: (?=.*issue time)(?=.*row 9)"):
        read(frame.to_csv(index=False), need_target=False)


def test_a_forecast_sees_the_newest_issue_before_its_cut_off(tmp_path):
    load, frame = made_up_frame("2024-10-26", days=4)[["time", "load"]], forecasts()
    frame = frame.rename(columns={"issued": "Run"})
    frame[:150].to_csv(tmp_path / "a.csv", index=False)
    frame[100:].to_csv(tmp_path / "b.csv", index=False)
    load.rename(columns={"load": "t"}).to_csv(tmp_path / "c.csv", index=False)
    files = sorted(tmp_path.glob("*.csv"))
    series = dayahead.read(load, "2024-10-26", "2024-10-29", with_files=files, columns={"issued": "run"})
    np.testing.assert_array_equal(series["t"], 100 + series["time"].dt.tz_convert("UTC").dt.hour)
    np.testing.assert_allclose(series["t_plain"], load["load"])


def test_issue_times_in_the_main_source_are_refused_or_named():
    with pytest.raises(InputError, match="its rows are forecasts; give it with --with"):
        dayahead.read(forecasts().rename(columns={"t": "load"}))
    once = made_up_frame(days=2).assign(issued="2022-12-31 09:00")
    assert "issue times in 'issued' not applied" in dayahead.read(once).attrs["notes"][0]


def test_new_yorks_forecasts_are_those_of_the_morning_before():
    path = real_data("weather/new-york-issues.csv")
    series = dayahead.read(real_data("recent/new-york.csv"), "2025-07-01", "2025-07-01", with_files=path)
    issues = pd.read_csv(path, parse_dates=["issued", "time"])
    known = issues[issues["issued"] <= "2025-06-30T10:00-04:00"].sort_values("issued").groupby("time").last()
    names = list(issues.columns[2:])
    np.testing.assert_array_equal(series[names], known.loc[series["time"], names])
