"""Reading both services' replies, with made-up values."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dayahead
from dayahead.errors import InputError
from dayahead.sources.base import reading_rows
from dayahead.sources.operators.energy_charts import replies
from dayahead.sources.operators.entsoe.documents import read_reply
from dayahead.sources.operators.european.series import total_wind
from dayahead.sources.transport.rows import BadFile
from support.european_services import DE, FR, NL, charts_reply, document, made_up, period, time_series
from support.operator_samples import omie_day, zipped

START = pd.Timestamp("2024-06-01", tz="Europe/Brussels")
HOURS = made_up("2024-06-01", "2024-06-01").index


def prices(level, area=DE, minutes=60, start=START, **fields):
    return time_series([period(start, minutes, [level] * (1440 // minutes))], area, **fields)


def from_folder(folder, market, files, **options):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return dayahead.read(market, mirror=folder, home=folder / "home", weather="off", **options)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.sampled_from([0.0, -4.5, 80.25]), min_size=1, max_size=100),
    st.sampled_from([15, 30, 60]),
    st.sampled_from(["A01", "A03"]),
)
def test_a_curve_comes_back_as_it_was_written(values, minutes, curve):
    start = pd.Timestamp("2025-10-25 22:00Z")
    [found] = read_reply(
        document([time_series([period(start, minutes, values, curve)], curve=curve)])
    ).periods
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    assert found.rows.value.tolist() == values
    assert pd.DatetimeIndex(found.rows.start, tz="UTC").tolist() == times.tolist()


@pytest.mark.parametrize(("curve", "values"), [("A01", [5, 7]), ("A03", [5, 5, 7, 7])])
def test_only_a03_fills_omitted_positions_and_never_backwards(curve, values):
    written = period(START, 60, [None, 5, None, 7, None], curve)
    assert (
        read_reply(document([time_series([written], curve=curve)])).periods[0].rows.value.tolist() == values
    )


@pytest.mark.parametrize(
    ("read", "whole"),
    [(read_reply, document([prices(1)])), (replies.read_reply, charts_reply(HOURS, price=[1] * 24))],
    ids=["entsoe", "energy-charts"],
)
def test_no_cut_passes_for_a_reply(read, whole):
    for length in range(len(whole)):
        with pytest.raises(BadFile):
            read(whole[:length])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b">1</position", b">25</position"),
        (b">1</position", b">0</position"),
        (b">1</price", b">n/e</price"),
        (b">1</price", b"></price"),
        (b"PT60M", b"P1D"),
        (b"<end>2024", b"<end>9024"),
        (b"<end>2024", b"<end>soon"),
    ],
)
def test_a_faulty_period_is_refused(old, new):
    with pytest.raises(BadFile):
        read_reply(document([prices(1)]).replace(old, new))


@pytest.mark.parametrize(
    "fields",
    [{"price": [1]}, {"price": ["x"] * 24}, {"price": [[1]] * 24}, {"production_types": 3}, {"detail": "no"}],
)
def test_json_of_another_shape_is_refused(fields):
    with pytest.raises(BadFile):
        replies.read_reply(charts_reply(HOURS, **fields))


@pytest.mark.parametrize(
    ("minutes", "lengths"),
    [
        ([0, 60, 120, 135, 150], [60, 60, 15, 15, 15]),
        ([30, 45, 60, 120, 180], [15, 15, 60, 60, 60]),
        ([0, 15, 45, 60, 120, 135], [15] * 6),
        ([0, 60, 300, 600, 660], [60] * 5),
        ([], []),
    ],
)
def test_lengths_follow_a_change_of_resolution_but_not_a_hole(minutes, lengths):
    times = START + pd.to_timedelta(minutes, "min")
    reply = replies.read_reply(charts_reply(times, price=[1] * len(times)))
    assert reply.rows["minutes"].tolist() == lengths


def test_wind_at_sea_is_nothing_before_it_starts_and_a_gap_after():
    quarters = pd.date_range(HOURS[1], periods=7, freq="15min")
    total = total_wind(reading_rows(HOURS[:3], 60, [10, 20, 30]), reading_rows(quarters, 15, np.arange(7)))
    assert total["value"].tolist() == [10, 21.5]


@pytest.mark.parametrize(
    "other",
    [{"sequence": 2}, {"contract": "A07", "sequence": 1}, {"currency": "PLN"}, {"area": FR}, {"minutes": 15}],
    ids=str,
)
def test_only_the_zones_coupled_auction_counts(tmp_path, other):
    reply = document([prices(2, **other), prices(1), prices(2, **other)])
    assert from_folder(tmp_path, "de-lu", {"reply": reply})["price"].tolist() == [1] * 24


def test_a_folder_is_read_by_content_and_the_later_reply_wins(tmp_path):
    second, third = (START + pd.Timedelta(days=days) for days in (1, 2))
    files = {
        "a.txt": gzip.compress(document([prices(2)], created="2024-06-03T00:00:00Z")),
        "b": document([prices(1, minutes=15)], created="2024-06-02T00:00:00Z"),
        "c.bin": zipped({"inner.xml": document([prices(3, start=second)])}),
        "d.xml": document([prices(4, start=third)]).decode().encode("utf-16"),
        "de-lu.xml": document([prices(9, NL)]),
        "cut.xml": document([prices(9)])[:-9],
        "marginalpdbc_20240601.1": omie_day("2024-06-01"),
    }
    found = from_folder(tmp_path, "de-lu", files)
    assert found["price"].tolist() == [2] * 24 + [3] * 24 + [4] * 24
    assert "cut.xml is damaged or cut short" in " ".join(found.attrs["notes"])


def test_energy_charts_files_are_told_apart_by_name_alone(tmp_path):
    def forecast(level, kind="load", lead="day-ahead"):
        return charts_reply(HOURS, forecast_values=[level] * 24, production_type=kind, forecast_type=lead)

    files = {
        "saved": charts_reply(HOURS, price=[1] * 24),
        "z_DE-AT-LU.json": charts_reply(HOURS, price=[9] * 24),
        "z_dk1.json": charts_reply(HOURS, price=[9] * 24),
        "own.json": forecast(2),
        "z.json": forecast(9, lead="current"),
        "z_fr.json": forecast(3),
        "land_de.json": forecast(4, "wind_onshore"),
        "sea_DE-LU.json": forecast(1, "wind_offshore"),
    }
    found = from_folder(tmp_path, "de-lu", files)
    means = found.select_dtypes("number").mean().to_dict()
    assert means == {"price": 1, "operator": 2, "load_forecast_fr": 3, "wind_forecast": 5}
    assert "taken to be de-lu's" in " ".join(found.attrs["notes"])
    (tmp_path / "saved").unlink()
    with pytest.raises(InputError, match="no saved reply with dk2 price"):
        from_folder(tmp_path, "dk2", {})
