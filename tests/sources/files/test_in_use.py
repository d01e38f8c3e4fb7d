"""Options shared with --with, files saved again, and our own output read back."""

import re

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from support.operator_samples import aemo_month, ieso_demand, omie_day

TIMES = pd.date_range("2024-03-25", periods=240, freq="h", tz="Europe/Madrid")
WALL = TIMES.tz_localize(None)
COUNT = np.arange(240.0)
ENDS = {"timezone": "Europe/Madrid", "stamps": "end", "columns": {"load": "A"}}


@pytest.fixture
def save(tmp_path):
    def write(name, columns, **how):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False, **how)
        return tmp_path / name

    return write


@pytest.fixture
def main(save):
    return save("main.csv", {"time": WALL + pd.Timedelta("1h"), "A": 900 + COUNT, "B": 1, "zone": "X"})


def assert_in_step(series, name="temperature"):
    assert list(series["time"]) == list(TIMES)
    np.testing.assert_array_equal(series[name], COUNT)


def test_a_file_with_offsets_does_not_take_the_main_files_stamps(main, save):
    weather = save("w.csv", {"time": TIMES, "temperature": COUNT})
    assert_in_step(dayahead.read(main, with_files=weather, **ENDS))


def test_a_file_with_bare_times_is_read_as_the_main_one(main, save):
    weather = save("w.csv", {"time": WALL + pd.Timedelta("1h"), "temperature": COUNT})
    assert_in_step(dayahead.read(main, with_files=weather, **ENDS))


def test_a_known_layout_keeps_its_clock(main, save):
    weather = save("w.csv", {"time": TIMES.tz_convert(None), "temperature": COUNT})
    weather.write_text("latitude,utc_offset_seconds\n40.4,0\n\n" + weather.read_text())
    assert_in_step(dayahead.read(main, with_files=weather, **ENDS))


def test_the_main_files_load_column_may_be_a_further_one_elsewhere(main, save):
    assert_in_step(dayahead.read(main, with_files=save("w.csv", {"time": TIMES, "A": COUNT}), **ENDS), "a")


def test_a_condition_that_fits_only_the_main_file_is_dropped_aloud(main, save):
    weather = save("w.csv", {"time": TIMES, "temperature": COUNT, "zone": "Airport"})
    series = dayahead.read(main, with_files=weather, where={"zone": "X"}, **ENDS)
    assert_in_step(series)
    assert "read without --where" in series.attrs["notes"][-1]


def test_the_main_files_decimal_comma_does_not_blank_a_further_column(save):
    load = save("l.csv", {"time": TIMES, "load": 900.5 + COUNT}, sep=";", decimal=",")
    weather = save("w.csv", {"time": TIMES, "temperature": COUNT})
    assert_in_step(dayahead.read(load, with_files=weather, decimal="comma"))


def test_a_named_column_may_be_in_the_further_file_alone(save):
    load = save("l.csv", {"time": TIMES, "load": 900 + COUNT})
    prices = save("p.csv", {"time": TIMES, "DK1": 1, "DK2": COUNT})
    assert_in_step(dayahead.read(load, with_files=prices, columns={"price": "DK2"}), "price")
    for source in (load, "demo"):
        with pytest.raises(InputError, match="no column 'DK3'"):
            dayahead.read(source, "2024-03-25", "2024-03-30", with_files=prices, columns={"price": "DK3"})


def test_further_files_may_be_on_different_clocks(main, save):
    files = [
        save("w.csv", {"time": TIMES, "temperature": COUNT}),
        save("u.csv", {"time": TIMES.tz_convert("UTC"), "wind": COUNT}),
    ]
    assert_in_step(dayahead.read(main, with_files=files, **ENDS), "wind")


def test_a_further_file_of_other_days_is_named(main, save):
    weather = save("w.csv", {"time": TIMES.tz_convert("UTC") - pd.Timedelta(days=700), "wind": COUNT})
    series = dayahead.read(main, with_files=weather, **ENDS)
    assert len(series) == len(TIMES)
    assert "wind runs from 2022-04-25" in series.attrs["notes"][-1]
    with pytest.raises(InputError, match="has nothing for 2024-03-25 to 2024-04-04"):
        dayahead.forecast(main, with_files=weather, known_ahead="wind", **ENDS)


@pytest.mark.parametrize("option", [{"where": {"area": "PT"}}, {"timezone": "UTC"}])
def test_a_market_refuses_reading_options(option):
    with pytest.raises(InputError, match=f"--{next(iter(option))} says how to read a file"):
        dayahead.read("demo", **option)


def test_two_price_products_are_not_spliced_when_read_back(save):
    products = np.where(COUNT < 120, "hoep", "zonal")
    path = save("back.csv", {"time": TIMES, "price": COUNT, "price_flag": "", "price_product": products})
    with pytest.raises(InputError, match="--where price_product=hoep"):
        dayahead.read(path)
    assert list(dayahead.read(path, where={"price_product": "zonal"})["price"]) == list(COUNT[120:])


def test_a_column_named_like_our_flags_is_left_out(save):
    path = save("q.csv", {"time": TIMES, "load": 900 + COUNT, "temp": COUNT, "temp_flag": 1})
    series = dayahead.read(path)
    assert list(series) == ["time", "load", "temp", "load_flag", "temp_flag"]
    assert "temp_flag: left out" in series.attrs["notes"][-1]


def test_a_zone_given_against_the_layout_is_pointed_out(tmp_path):
    (path := tmp_path / "nsw.csv").write_bytes(aemo_month("2020-01", days=2))
    assert "without --timezone it is fixed UTC+10" in dayahead.read(path, timezone="UTC").attrs["notes"][0]
    assert "(as given)" in dayahead.read(path, timezone="Australia/Brisbane").attrs["notes"][0]


def test_an_operators_file_names_a_condition_that_it_ignored(tmp_path):
    (path := tmp_path / "day.1").write_bytes(omie_day("2024-01-15"))
    assert "--where was not applied" in dayahead.read(path, where={"country": "PT"}).attrs["notes"][0]
    assert "not applied" not in dayahead.read(path, where={"area": "PT"}).attrs["notes"][0]


def test_a_folders_ends_are_gaps_only_where_days_were_asked_for(tmp_path):
    for month in ("2020-01", "2020-03"):
        (tmp_path / f"DATA{month.replace('-', '')}_NSW1.csv").write_bytes(aemo_month(month))

    def first_note(*days):
        return dayahead.read("nsw", *days, mirror=tmp_path, target="price").attrs["notes"][0]

    assert first_note().endswith("no file for 2020-02-01 to 2020-02-29.")
    assert first_note("2019-12-31", "2020-04-01").endswith(
        "2019-12-31, 2020-02-01 to 2020-02-29, 2020-04-01."
    )


def test_a_column_of_flags_is_no_target(save):
    assert "price" not in dayahead.read(save("q.csv", {"time": TIMES, "load": 900, "price_flag": 2}))


@pytest.mark.parametrize("layout", [r"\2/\3/\1", r"\3/\2/\1", r"\3.\2.\1"])
@pytest.mark.parametrize("operator", ["ieso", "pjm"])
def test_an_operators_file_saved_again_from_a_spreadsheet(operator, layout, tmp_path):
    if operator == "ieso":
        text = ieso_demand("2024-02-01", "2024-02-05").decode()
    else:
        rows = "".join(f"{time:%Y-%m-%d %H:%M},RTO,900\n" for time in WALL[-72:])
        text = "datetime_beginning_utc,load_area,mw\n" + rows
    (tmp_path / "as-sent.csv").write_text(text)
    (tmp_path / "again.csv").write_text(re.sub(r"(\d{4})-(\d\d)-(\d\d)", layout, text))
    pd.testing.assert_frame_equal(*(dayahead.read(tmp_path / name) for name in ("as-sent.csv", "again.csv")))
