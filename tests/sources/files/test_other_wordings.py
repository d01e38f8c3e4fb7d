"""Meters' and publishers' own words for units, targets and times. Suggested options are followed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.sources.energy import level_for

BERLIN = "Europe/Berlin"
TIMES = pd.date_range("2024-05-13", periods=96, freq="15min", tz=BERLIN)
WALL = TIMES.tz_localize(None)
ENDS = WALL + pd.Timedelta("15min")
VALUES = np.round(1000 + 200 * np.sin(np.arange(96) * np.pi / 48) + np.arange(96) % 7)


def csv(columns, **how):
    return pd.DataFrame(columns).to_csv(index=False, **how)


def table(**columns):
    return csv({"time": WALL, **columns})


def long(labels):
    return csv(pd.concat(pd.DataFrame({"time": WALL, **own}) for own in labels))


def tariff(flow):
    return np.where(TIMES.hour < 7, f"{flow} Nacht", f"{flow} Dag")


def rows(*columns):
    return csv(dict(enumerate([WALL, *columns])), header=False)


LOADS = {
    "serial numbers": table(MPRN=10000000001, Serial=34996871, Value=VALUES),
    "reactive": table(**{"Reactive consumption (kvarh)": 3, "Active (kWh)": VALUES}),
    "scheduled": table(**{"Scheduled load (MW)": 3, "System MW": VALUES}),
    "day-ahead": table(**{"Day-ahead load": 3, "MW": VALUES}),
    "a part": table(**{"HVAC load (kW)": np.arange(96) % 5, "Site total (kW)": VALUES}),
    "codes beside names": long(
        [
            {"type": "DF", "name": "Demand forecast", "value": 3},
            {"type": "D", "name": "Demand", "value": VALUES},
        ]
    ),
    "export first": long([{"kind": "Export (kW)", "value": 3}, {"kind": "Import (kW)", "value": VALUES}]),
    "tariffs by turns": long([{"a": tariff("Injectie"), "b": 3}, {"a": tariff("Afname"), "b": VALUES}]),
    "names above": "Time,Load,\n,Forecast,Actual\n" + rows(3, VALUES),
    "names below": ",Forecast,Actual\nTime,Load,Load\n" + rows(3, VALUES),
    "a summary first": "Date,Peak\n2024-05-13,1200\n\n" + table(load=VALUES),
    "days without a header": table(load=VALUES) + "Totals\n2024-05-13,9\n",
    "days under other names": table(load=VALUES) + "Tag,Maximum\n2024-05-13,9\n",
    "forecasts below": table(load=VALUES) + "\nForecast\ntime,load\n2024-05-14 00:00,9\n",
    "ends by their span": csv({"Horodate": ENDS, "load": VALUES}),
    "ends by name": csv({"Sluttid": ENDS, "load": VALUES}) + "2024-05-14 00:15,\n",
    "start and end of any name": csv({"Od": WALL, "Do": ENDS, "load": VALUES}),
    "Q1": csv(
        {
            "Date": WALL.date,
            "Hour": WALL.hour + 1,
            "Quarter": [f"Q{n % 4 + 1}" for n in range(96)],
            "load": VALUES,
        }
    ),
    "H1Q1": csv(
        {"Fecha": WALL.date, "Periodo": [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)], "load": VALUES}
    ),
    "parts from 0": csv(
        {"Date": WALL.date, "Hour": WALL.hour, "Interval": WALL.minute // 15, "load": VALUES}
    ),
    "hour and block": csv(
        {
            "Date": WALL.date,
            "Hour": WALL.hour + 1,
            "Time Block": WALL.strftime("%H:%M~") + ENDS.strftime("%H:%M"),
            "load": VALUES,
        }
    ),
    "a revision time": csv(
        {"DATE": WALL.date, "REVISION_DATE": ENDS, "START_TIME": WALL.time, "load": VALUES}
    ),
    "a pattern for a name": csv(
        {"YYYYMMDD": WALL.strftime("%Y%m%d"), "HH": WALL.hour, "Minuten": WALL.minute, "load": VALUES}
    ),
}
PRICES = {
    "of a load zone": table(**{"Day-ahead load zone price": VALUES}),
    "carbon": table(**{"CO2 price (EUR/t)": 3, "Spot (EUR/MWh)": VALUES}),
    "imbalance": table(**{"Imbalance price": 3, "Day-ahead (EUR/MWh)": VALUES}),
    "spelled out": table(DollarsPerMegawattHour=VALUES),
}


@pytest.mark.parametrize("name", [*LOADS, *PRICES])
def test_the_right_values_are_reached(read, name):
    options = {"columns": {}, "where": {}}
    for _ in range(3):
        try:
            readings = read((LOADS | PRICES)[name], timezone=BERLIN, **options)
            break
        except InputError as error:
            flag, pair = shlex.split(re.findall(r"as in (--.*)$", str(error))[0])
            options["where" if flag == "--where" else "columns"].update([pair.split("=")])
    found = readings.columns["load" if name in LOADS else "price"].dropna()
    assert found["time"].tolist() == list(TIMES)
    np.testing.assert_array_equal(found["value"], VALUES)


@pytest.mark.parametrize(
    "text",
    [
        table(ConsumptionKWh=VALUES),
        table(**{"Usage (kilowatt hours)": VALUES}),
        table(**{"Потребление, кВт·ч": VALUES}),
        table(Abrechnungsmaßeinheit="KWH", Verbrauch=VALUES),
        table(kind="Active Import Interval (kWh)", value=VALUES),
        "Unit: kWh\n" + table(Consumption=VALUES, temperature=3),
    ],
    ids=range(6),
)
def test_a_unit_of_energy_is_found_wherever_it_stands(read, text):
    assert read(text, timezone=BERLIN).units["load"] == "kWh"


def test_a_load_without_a_unit_is_said_to_be_taken_for_power(read):
    readings = read(table(load=VALUES), timezone=BERLIN)
    level_for(readings, 60)
    assert "no unit, so is taken for power" in readings.notes[0]


@pytest.mark.parametrize(("minutes", "factor"), [(15, 1), (60, 4)])
def test_a_compared_forecast_ends_up_in_its_targets_unit(read, minutes, factor):
    theirs = {"energy": VALUES, "power": 4 * VALUES, "theirs": VALUES / 3}
    readings = read(
        table(**{"Load (kWh)": VALUES, "price": VALUES / 3.1, "other": VALUES}, **theirs), timezone=BERLIN
    )
    level_for(readings, minutes, list(theirs))
    for name, times in {
        "load": factor,
        "energy": factor,
        "power": factor,
        "theirs": 1 / 3,
        "other": 1,
    }.items():
        np.testing.assert_allclose(readings.columns[name]["value"], times * VALUES, err_msg=name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(kWh=np.floor(np.cumsum(VALUES / 2300))), "only rises"),
        ("Seven-day load forecast\n" + table(MW=VALUES), "seems to be a forecast"),
        (",Forecast\nTime,Load\n" + rows(VALUES), "no column is plainly"),
        (table(Zużycie=VALUES, x=3).encode("cp1250"), "--encoding, such as .*cp1250"),
    ],
    ids=range(4),
)
def test_what_is_no_measured_load_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, timezone=BERLIN)


@pytest.mark.parametrize("areas", [("Germany", "DE"), ("DK1 BZN", "BZN|DK1")])
def test_more_spellings_of_one_area(read, areas):
    files = {f"{n}.csv": table(area=area, load=VALUES) for n, area in enumerate(areas)}
    assert list(read(files, timezone=BERLIN).columns) == ["load"]


def test_a_price_for_each_day_is_a_further_column(read):
    readings = read("Date,Price\n2024-05-13,30\n2024-05-14,31\n", default_zone=BERLIN, need_target=False)
    assert readings.columns["price_daily"]["value"].tolist() == [30, 31]
    assert "'Price' kept as price_daily" in readings.notes[0]
