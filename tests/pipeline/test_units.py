"""Every output says its unit, and a file's is converted to the one that is asked for."""

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.units import factor
from dayahead.errors import InputError
from support.helpers import made_up_frame
from support.processes import call

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
FRAME = made_up_frame(days=20, resolution="15min")[["time", "load", "price"]]
LOAD = FRAME["load"].to_numpy()


def plant(tmp_path, frame, resolution="15min", **units):
    """Settings for a market of one file."""
    frame.to_csv(tmp_path / "plant.csv", index=False)
    rule = {"label": "Own", "published_days_after": 1, "published_at": "08:00"}
    market = {"operator": "files", "clock": "Europe/Madrid", "issue_time": "10:00", "resolution": resolution}
    series = {target: rule | {"unit": unit} for target, unit in units.items()}
    return {"markets": {"plant": market | {"files": [str(tmp_path / "plant.csv")], "series": series}}}


@pytest.mark.parametrize(
    ("target", "unit", "wanted", "expected"),
    [
        ("load", "kWh", "MW", 0.004),
        ("load", "MW", "kWh", 250),
        ("load", "W", "kW", 0.001),
        ("load", "GWh", "MWh", 1000),
        ("load", "kW", "MVA", None),
        ("price", "ct/kWh", "EUR/MWh", 10),
        ("price", "EUR/kWh", "€/MWh", 1000),
        ("price", "$/MWh", "AUD/MWh", 1),
        ("price", "USD/MWh", "AUD/MWh", None),
        ("price", "GBP/MWh", "EUR/MWh", None),
    ],
)
def test_factors_at_a_quarter_of_an_hour(target, unit, wanted, expected):
    assert factor(target, unit, wanted, 15) == pytest.approx(expected)


@pytest.mark.parametrize(("resolution", "unit", "by"), [("15min", "MW", 0.004), ("30min", "MWh", 0.002)])
def test_a_file_in_kwh_is_converted_to_its_markets_unit(tmp_path, resolution, unit, by):
    config = plant(tmp_path, FRAME.rename(columns={"load": "Verbrauch kWh"}), resolution, load=unit)
    series = dayahead.read("plant", config=config)
    assert series.attrs["units"]["load"] == unit
    assert series["load"].mean() == pytest.approx(by * LOAD.mean())


def test_a_unit_that_cannot_be_converted_is_refused(tmp_path):
    config = plant(tmp_path, FRAME.rename(columns={"price": "Price GBP/MWh"}), price="EUR/MWh")
    with pytest.raises(InputError, match="GBP/MWh, which cannot be converted to EUR/MWh.*series.price.unit"):
        dayahead.read("plant", config=config)


def test_unit_converts_the_forecast_and_an_outside_forecast_in_another_unit():
    frame = pd.DataFrame(
        {"time": FRAME["time"], "load (kW)": LOAD, "vendor (MW)": LOAD / 1000, "price": LOAD / 900}
    )
    table = dayahead.forecast(
        frame,
        "2023-01-20",
        unit="kWh",
        target="load",
        models="naive-day",
        compare="vendor (MW)",
        columns={"load": "load (kW)"},
    )
    assert set(table["unit"]) == {"kWh"}
    by_model = {name: rows["forecast"] for name, rows in table.groupby("model")}
    np.testing.assert_allclose(by_model["naive-day"], LOAD[-192:-96] / 4)
    np.testing.assert_allclose(by_model["vendor (MW)"], LOAD[-96:] / 4)


def test_a_frame_that_was_read_in_an_energy_unit_keeps_its_meaning():
    series = dayahead.read(FRAME.rename(columns={"load": "load (kW)"}), unit="kWh")
    hourly = dayahead.read(series, resolution="1h", unit="MWh")
    assert hourly["load"].sum() == pytest.approx(LOAD.sum() / 4000)


def test_unit_is_refused_where_the_source_has_none():
    with pytest.raises(InputError, match=r"does not say which unit.*load \(kWh\)"):
        dayahead.read(FRAME, unit="MW")


def test_a_cleaned_file_says_its_units_and_is_read_back_in_them(tmp_path):
    days, file = ("--from", "2025-06-01", "--to", "2025-06-03"), tmp_path / "out.csv"
    call("clean", "demo", *days, "--unit", "kWh", "--output", file, home=tmp_path)
    again = dayahead.read(file, unit="MW")
    assert again.attrs["units"] == {"load": "MW", "price": "EUR/MWh"}
    np.testing.assert_allclose(again["load"], dayahead.read("demo", *days[1::2])["load"])
