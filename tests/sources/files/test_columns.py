"""Choosing columns and rows, joining files, and DataFrames."""

import numpy as np
import pandas as pd
import pytest

from dayahead.core import flags
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_frame
from support.helpers import made_up_frame


def table(header, day="2024-01-15", hours=3, scale=1):
    """Every cell of the nth column holds n times `scale`."""
    cells = ",".join(str(scale * n) for n in range(1, header.count(",") + 2))
    times = pd.date_range(day, periods=hours, freq="h", tz="UTC")
    return f"time,{header}\n" + "".join(f"{time},{cells}\n" for time in times)


def firsts(readings):
    return {name: rows["value"].iloc[0] for name, rows in readings.columns.items()}


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("load_forecast,load,Temperature", {}, {"load": 2, "load_forecast": 1, "temperature": 3}),
        ("Price, Grid load foecast, Wind (MW)", {}, {"price": 1, "grid load foecast": 2, "wind (mw)": 3}),
        ("id,Demand (MW),LMP,congestion price,year", {}, {"load": 2, "price": 3}),
        ("North_MW", {}, {"load": 1}),
        ("value", {}, {"load": 1}),
        ("value", {"columns": {"price": "VALUE"}}, {"price": 1}),
        (
            "EUR/MWh,Volume (MWh),gas price",
            {"keep": ("Gas Price",)},
            {"price": 1, "volume (mwh)": 2, "Gas Price": 3},
        ),
        ("DK1,DK2,temp", {"columns": {"load": "dk2"}}, {"load": 2, "temp": 3}),
        ("DK1,DK2", {"columns": {"load": "DK2"}, "keep": (" dk1", "absent")}, {"load": 2, " dk1": 1}),
        ("load,other load", {"columns": {"load": "other load"}}, {"load": 2}),
        ("value", {"need_target": False}, {"value": 1}),
        ("load,t2m", {"need_target": False, "columns": {"price": "elsewhere"}}, {"load": 1, "t2m": 2}),
    ],
)
def test_columns_are_chosen_by_name(read, header, options, expected):
    assert firsts(read(table(header), **options)) == expected


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("north load,south load", {}, "'north load', 'south load'.*--column load=NAME"),
        ("price,price", {"columns": {"cost": "price"}}, "--column takes"),
        ("a,b", {}, "'a', 'b'.*--column load=NAME"),
        ("temperature", {}, "--column load=NAME"),
        ("load", {"columns": {"load": "lod"}}, "no column 'lod'.*'time', 'load'"),
        ("load,price", {"columns": {"time": "price"}}, "'price' holds no dates"),
        ("load", {"where": {"zone": "A"}}, "no column 'zone' for --where"),
        ("load", {"dates": "dmy"}, "--dates must be day-first or month-first"),
    ],
)
def test_unclear_columns_name_the_option(read, header, options, message):
    with pytest.raises(InputError, match=message):
        read(table(header), **options)


def test_the_note_says_what_was_taken_and_left(read):
    readings = read({"spot prices.csv": table("id,value")})
    assert firsts(readings) == {"price": 2}
    assert "only column taken as price" in readings.notes[0]
    assert "left out 'id'" in readings.notes[0]
    assert read(table("Load [kW],Price (€/MWh)")).units == {"load": "kW", "price": "EUR/MWh"}


def test_a_row_for_each_area_needs_where(read):
    rows = [
        f"2024-01-15T0{hour}:00Z,{site},{load}" for hour in range(3) for site, load in [("A b", 5), ("C", 7)]
    ]
    text = "\n".join(["time,site,load", *rows])
    with pytest.raises(InputError, match="'site': 'A b', 'C'.*--where 'site=A b'"):
        read(text)
    assert read(text, where={"Site": "c"}).columns["load"]["value"].tolist() == [7] * 3
    with pytest.raises(InputError, match="no row where 'site' is 'D'.*'A b', 'C'"):
        read(text, where={"site": "D"})


def test_several_files_join_in_the_order_given(read):
    files = {
        "a.csv": table("load"),
        "b.csv": table("LOAD", scale=2),
        "c.csv": table("cost"),
        "d.csv": table("t2m"),
    }
    readings = read(files, columns={"price": "cost"})
    assert readings.columns["load"]["value"].tolist() == [1, 1, 1, 2, 2, 2]
    assert list(readings.columns) == ["load", "price", "t2m"]
    assert len(readings.notes) == 4


def test_many_files_read_alike_share_a_note(read):
    (note,) = read({f"{day}.csv": table("load", f"2024-01-{day}") for day in range(10, 17)}).notes
    assert note.startswith("10.csv and 6 more files: ")


def test_files_that_do_not_belong_together(read):
    with pytest.raises(InputError, match="a.csv and b.csv give quite different values"):
        read({"a.csv": table("East_MW", hours=72), "b.csv": table("West_MW", hours=72, scale=3)})
    with pytest.raises(InputError, match="in MW in a.csv and in kW in b.csv"):
        read({"a.csv": table("load MW"), "b.csv": table("load kW", "2024-01-16")})


def test_one_file_of_interval_ends_speaks_for_its_like(read, values):
    march = "time,load\n2024-03-10 01:00,1\n2024-03-10 02:00,2\n2024-03-10 04:00,3\n2024-03-10 05:00,4\n"
    april = "time,load\n2024-04-10 01:00,5\n2024-04-10 02:00,6\n"
    found = values(read({"march.csv": march, "april.csv": april}, timezone="America/New_York"))
    assert (found["2024-03-10 05:00"], found["2024-04-10 04:00"]) == (1, 5)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_our_cleaned_series_reads_back_without_what_was_filled(read, kind):
    times = pd.date_range("2024-10-27", periods=len(flags.ALL), freq="h", tz="Europe/Madrid")
    frame = pd.DataFrame({"time": times, "load": 5.0, "load_flag": flags.ALL, "price": 2.0, "price_flag": ""})
    readings = read(frame.to_csv(index=False) if kind == "csv" else frame.to_parquet())
    assert list(readings.columns) == ["load", "price"]
    assert readings.columns["load"]["value"].notna().tolist() == [
        flag in flags.MEASURED for flag in flags.ALL
    ]
    assert readings.columns["price"]["time"].tolist() == times.tolist()
    assert readings.clock == ("Europe/Brussels" if kind == "csv" else "Europe/Madrid")


SHAPES = {
    "a time column": lambda frame: frame,
    "an index": lambda frame: frame.set_index("time").rename_axis(None),
    "an index and a column": lambda frame: frame.set_index("time", drop=False),
    "text": lambda frame: frame.astype(str),
    "objects": lambda frame: frame.astype(object),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "filtered rows": lambda frame: frame.set_axis(np.arange(len(frame))[::-1] * 2),
    "a second index level": lambda frame: frame.assign(zone="A").set_index(["zone", "time"]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_frames_of_any_shape_are_read_and_left_alone(shape):
    tidy = made_up_frame("2024-10-26", days=3).rename(columns={"temperature": "Temp"})
    tidy.loc[4, "load"] = np.nan
    tidy["load_flag"] = [flags.INTERPOLATED, *[""] * (len(tidy) - 1)]
    frame = SHAPES[shape](tidy.copy())
    before = frame.copy(deep=True)
    readings = read_frame(frame, ReadOptions())
    pd.testing.assert_frame_equal(frame, before)
    assert list(readings.columns) == ["load", "price", "Temp"]
    for name, rows in readings.columns.items():
        assert rows["time"].tolist() == tidy["time"].tolist()
        np.testing.assert_array_equal(rows["value"][1:], tidy[name][1:])


def test_frames_that_cannot_be_read():
    frame = made_up_frame(days=2)
    for bad, message in [
        (frame.head(0), "no rows"),
        (frame.drop(columns="time"), "--column time=NAME"),
        (frame.assign(time=frame["time"].dt.tz_localize(None)), "--timezone"),
        (
            frame.assign(other=frame["time"] + pd.Timedelta("5h")).rename(columns={"time": "one"}),
            "several time",
        ),
    ]:
        with pytest.raises(InputError, match=f"^DataFrame: .*{message}"):
            read_frame(bad, ReadOptions())
