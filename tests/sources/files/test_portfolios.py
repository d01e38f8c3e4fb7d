"""Many meters at once, in each layout that users bring."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_files, read_portfolio
from dayahead.sources.files.table import large

ZONE = "Europe/Berlin"
HOURS = pd.date_range("2023-10-27", "2023-10-31", freq="h", tz=ZONE, inclusive="left")  # one comes twice
WIDE = pd.DataFrame(
    np.random.default_rng(1).uniform(1, 9, (len(HOURS), 3)).round(3), HOURS, ["007", "Solar St", "c"]
)
WIDE.iloc[:60, 2] = np.nan  # a new meter
LONG = WIDE.rename_axis("time").reset_index().melt("time", var_name="meter_id", value_name="kWh").dropna()
BARE = "%d.%m.%Y %H:%M"


def portfolio(source, **options):
    source = source if isinstance(source, pd.DataFrame | list) else [source]
    return read_portfolio(source, ReadOptions(**{"timezone": ZONE, **options}))


def assert_holds(found, expected=WIDE):
    assert set(found.series) == set(expected)
    for name, readings in found.series.items():
        rows, own = readings.columns["load"].dropna().sort_values("time"), expected[name].dropna()
        assert list(rows["time"]) == list(own.index)
        np.testing.assert_allclose(rows["value"], own)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("order", ["meter_id", "time"])
def test_a_long_table_on_the_local_clock(tmp_path, monkeypatch, order, streamed):
    text = LONG.sort_values(order, kind="stable").to_csv(index=False, sep=";", decimal=",", date_format=BARE)
    (tmp_path / "m.csv.gz").write_bytes(gzip.compress(f"Meter export\n\n{text}".encode()))
    if streamed:
        monkeypatch.setattr(large, "LARGE", 0)
        monkeypatch.setattr(large, "_BLOCK", 2000)
        monkeypatch.setattr("dayahead.sources.files.opening.table_in", None)
    found = portfolio(tmp_path / "m.csv.gz", each="Meter_ID")
    assert_holds(found)
    assert (found.series["c"].units, found.series["c"].clock, found.unreadable) == ({"load": "kWh"}, ZONE, {})


def test_a_frame_parquet_and_a_folder_of_days_agree(tmp_path):
    assert_holds(portfolio(LONG, each="meter_id", timezone=None))
    LONG.to_parquet(tmp_path / "m.parquet", row_group_size=50)
    assert_holds(portfolio(tmp_path / "m.parquet", each="meter_id"))
    (tmp_path / "days").mkdir()
    (tmp_path / "days" / "README.txt").write_text("Our meters")
    for day, rows in LONG.groupby(LONG["time"].dt.day):
        rows.to_csv(tmp_path / "days" / f"{day}.csv", index=False, date_format=BARE)
    assert_holds(portfolio(tmp_path / "days", each="meter_id"))


def test_long_numbers_stay_apart_as_names():
    ids = {"007": 571313100000000001, "Solar St": 571313100000000002, "c": 571313100000000003}
    found = portfolio(LONG.assign(meter_id=LONG["meter_id"].map(ids)), each="meter_id")
    assert_holds(found, WIDE.rename(columns=ids).rename(columns=str))


def test_a_row_for_each_meter_and_day(tmp_path):
    rows = [
        f"{m},2024-01-{d},{','.join(str(k + d * h % 7) for h in range(24))}"
        for k, m in enumerate("ab")
        for d in (15, 16)
    ]
    (tmp_path / "m.csv").write_text(
        "\n".join([f"site,date,{','.join(f'{h}:00' for h in range(1, 25))}", *rows])
    )
    values = np.array([d * h % 7 for d in (15, 16) for h in range(24)])
    hours = pd.date_range("2024-01-15", periods=48, freq="h", tz=ZONE)
    assert_holds(
        portfolio(tmp_path / "m.csv", each="site"), pd.DataFrame({"a": values, "b": values + 1}, hours)
    )


@pytest.mark.parametrize(("column", "cell"), [("kWh", "broken"), ("time", "31.02.2023 00:00")])
def test_one_bad_meter_stops_nothing(tmp_path, column, cell):
    table = LONG.assign(time=LONG["time"].dt.strftime(BARE)).astype(str)
    table.loc[table.index[-3], column] = cell
    table.to_csv(tmp_path / "m.csv", index=False)
    found = portfolio(tmp_path / "m.csv", each="meter_id")
    assert_holds(found, WIDE.drop(columns="c"))
    assert f"m.csv: row {len(table) - 1}: '{cell[:6]}" in found.unreadable["c"]


@pytest.mark.parametrize(("name", "factor"), [("NYISO", 1), ("Total", 1), ("Total (kWh)", 1.06)])
def test_a_total_among_the_columns_is_not_a_meter(name, factor):
    table = WIDE.assign(
        **{name: factor * WIDE.sum(axis=1), "Temperature (C)": WIDE["007"] - 5, "Price": 50.0}
    )
    found = portfolio(table, each_column=True)
    assert_holds(found)
    np.testing.assert_allclose(found.reported_total.columns["load"]["value"], table[name])
    assert (list(found.series["c"].columns), list(found.shared)) == (["load"], ["temperature (c)"])


def test_only_inputs_that_agree_are_shared():
    table = LONG.assign(temperature=LONG["time"].dt.hour % 5, wind=LONG["kWh"] / 2).iloc[10:-10]
    found = portfolio(table.drop(index=table.index[120:130]), each="meter_id")
    assert list(found.series["c"].columns) == ["load", "wind"]
    assert list(found.shared["temperature"]["value"]) == list(HOURS.hour % 5)


def test_a_name_alone_makes_no_total():
    table = WIDE.rename(columns={"007": "Total filling station"}).assign(twin=WIDE["Solar St"])
    found = portfolio(table, each_column=True)
    assert_holds(found, table)
    assert found.reported_total is None


@pytest.mark.parametrize("pattern", ["{meter}.csv", "{meter}/power/{month}.csv", "{month}/{meter}.csv"])
def test_a_file_or_a_folder_for_each_meter(tmp_path, pattern):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for meter, rows in LONG.groupby("meter_id"):
            for month, part in rows.groupby((rows["time"].dt.day > 29) * ("month" in pattern)):
                text = part[["time", "kWh"]].to_csv(index=False)
                archive.writestr(pattern.format(meter=meter, month=f"2023-1{month:d}"), text)
        archive.writestr(pattern.format(meter="bad", month="2023-10"), "no data")
        archive.extractall(tmp_path / "meters")
    for source in ("meters", "all.zip"):
        found = portfolio(tmp_path / source, each_file=True, timezone=None)
        assert_holds(found)
        assert list(found.unreadable) == ["bad"]


def test_a_new_meter_takes_dates_and_stamps_from_the_others(tmp_path):
    for name, first, count in (("old", "2024-03-01 00:15", 96 * 14), ("new", "2024-03-02 06:15", 30)):
        ends = pd.date_range(first, periods=count, freq="15min").strftime("%d/%m/%Y %H:%M")
        pd.DataFrame({"time": ends, "load": np.arange(count) % 5}).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    found = portfolio(tmp_path, each_file=True)
    assert found.series["new"].columns["load"]["time"].iloc[0] == pd.Timestamp("2024-03-02 06:00", tz=ZONE)


def test_refusals_lead_to_the_portfolio_options(tmp_path):
    LONG.to_csv(tmp_path / "long.csv", index=False)
    WIDE.add_suffix(" kWh").to_csv(tmp_path / "wide.csv")
    for name, option in (("long.csv", "--each meter_id"), ("wide.csv", "--each-column"), ("", "--each-file")):
        with pytest.raises(InputError, match=option):
            read_files([tmp_path / name], ReadOptions())
    with pytest.raises(InputError, match="--each meter_id and not --each-column"):
        portfolio(tmp_path / "long.csv", each_column=True)
    with pytest.raises(InputError, match="has no column 'id' for --each"):
        portfolio(tmp_path / "long.csv", each="id")
    with pytest.raises(InputError, match="just one of"):
        portfolio(tmp_path / "long.csv", each="meter_id", each_file=True)
