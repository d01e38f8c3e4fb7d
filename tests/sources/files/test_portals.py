"""Made-up values in the layouts of meter portals and publishers, and names that mislead."""

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from dayahead.sources.files.values.units import unit_in

PARIS = "Europe/Paris"
HOUR = pd.Timedelta(hours=1)
HOURS = pd.date_range("2024-05-13", periods=72, freq="h", tz=PARIS)
LOAD = pd.Series(np.round(1000 + 200 * np.sin(np.arange(72) * np.pi / 12) + np.arange(72) % 7), HOURS)
EXPECTED = dict(zip(HOURS.tz_convert("UTC").strftime("%Y-%m-%d %H:%M"), LOAD, strict=True))


def text(header, row, load=LOAD):
    """`row` is a pattern of `start` and `end`, the same in UTC, its `load` and `twice` that."""
    rows = (
        row.format(
            start=time, end=time + HOUR, utc=utc, utc_end=utc + HOUR, load=value, twice=2 * value + time.hour
        )
        for time, utc, value in zip(load.index, load.index.tz_convert("UTC"), load, strict=True)
    )
    return "\n".join([header, *rows, ""])


LAYOUTS = {
    "Enedis": (
        "Identifiant PRM;Type de donnees;Unite\n1;Courbe de charge;W\nHorodate;Valeur",
        "{end};{load}",
    ),
    "i-DE": ("CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;GENERACION Wh", "ES1;{end:%Y/%m/%d %H:%M};1;{load};0"),
    "EIA": ("period,respondent,type-name,value", "{utc_end:%Y-%m-%dT%H},PJM,Demand,{load}"),
    "zone in the title": ("Time zone: Europe/Paris\n\ntime,kW", "{start:%Y-%m-%d %H:%M},{load}"),
    "ends in the title": ("Hour ending in UTC\n\ntime,kW", "{utc_end:%Y-%m-%d %H:%M},{load}"),
    "a title on the report": (
        "Exported 12:00 UTC\nPeriod ending 31 May\nTime zone: (UTC+01:00) Paris\n\ntime,kW",
        "{start},{load}",
    ),
    "offset and name": ("time,kW", "{utc:%Y-%m-%d %H:%M:%S} +0000 UTC,{load}"),
    "JavaScript": ("time,kW", "{start:%a %b %d %Y %H:%M:%S} GMT+0200 (Central European Summer Time),{load}"),
    "compact with a colon": ("time (UTC),kW", "{utc:%Y%m%d:%H%M},{load}"),
    "ranges without colons": ("Date (CET),Slot,kW", "{start:%Y-%m-%d,%H%M}-{end:%H%M},{load}"),
    "guarded cells": ("time,kW", '="{start}",="{load}"'),
    "a dated line above the header": ("C,2024/05/20,04:40:01,7\nI,time,load,code", "D,{start},{load},1"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_read_without_options(read, values, layout):
    assert values(read(text(*LAYOUTS[layout]))) == EXPECTED


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("Total load", "Net load"),
        ("Load (MW)", "Actual net load (MW)"),
        ("Demand 15 min", "Max demand"),
        ("Energy (kWh)", "Usage cost ($)"),
        ("Electricity (kWh)", "Water usage (m³)"),
        ("Power (W)", "Current (A)"),
    ],
)
def test_the_plain_load_is_taken(read, values, right, wrong):
    assert values(read(text(f"time,{wrong},{right}", "{start},{twice},{load}"))) == EXPECTED


@pytest.mark.parametrize("wrong", ["Net load (kW)", "Peak demand (kW)", "Self-consumption", "Demand (kVA)"])
def test_a_derived_load_does_not_win_over_a_unit(read, values, wrong):
    content = text(f"time,price,{wrong},Mains (kW)", "{start},50,{twice},{load}")
    with pytest.raises(InputError, match="--column load=NAME"):
        read(content)
    assert values(read(content, columns={"load": "Mains (kW)"})) == EXPECTED


def test_a_net_load_alone_is_the_load(read, values):
    assert values(read(text("time,price,Net load", "{start},50,{load}"))) == EXPECTED


def test_a_currency_is_not_found_inside_a_word():
    assert not any(unit_in(name, "price") for name in ("Valeur (kWh)", "COMPTEUR kWh", "Direct kWh"))
    assert {unit_in(name, "price") for name in ("SpotEUR", "spotpriceeur", "da_eur_mwh")} == {"EUR/MWh"}


@pytest.mark.parametrize(("name", "label"), [("Demand (MW)", "Forecast"), ("kWh", "Export")])
def test_rows_labelled_as_something_else_are_taken_only_on_request(read, values, name, label):
    content = text(f"time,type,{name}", f"{{start}},{label},{{load}}")
    with pytest.raises(InputError, match=f"labelled '{label}'.*--column '?load={name[:3]}"):
        read(content)
    assert values(read(content, columns={"load": name})) == EXPECTED


@pytest.mark.parametrize(("first", "then"), [("Actual", "Forecast"), ("kWh", "Wh")])
def test_rows_that_go_on_as_another_kind_are_not_joined(read, values, first, then):
    later = text("", f"{{start}},{then},{{twice}}", LOAD.shift(72, freq="h"))
    content = text("time,kind,load", f"{{start}},{first},{{load}}") + later
    with pytest.raises(InputError, match=f"--where kind={first}$"):
        read(content)
    assert values(read(content, where={"kind": first})) == EXPECTED


def test_weather_may_go_on_as_a_forecast(read):
    later = text("", "{start},forecast,9", LOAD.shift(72, freq="h"))
    readings = read(text("time,kind,temperature", "{start},observed,8") + later, need_target=False)
    assert len(readings.columns["temperature"]) == 144


def test_a_sensor_that_is_unavailable_leaves_a_blank(read, values):
    content = text("entity_id,state,last_changed", "sensor.power,{load},{utc}")
    assert len(values(read(content.replace(f",{LOAD.iloc[5]},", ",unavailable,", 1)))) == 71


def test_the_values_of_unfolded_days_can_be_named(read, values):
    days = [f"2076,3.5,{day}," + ",".join(map(str, load)) for day, load in LOAD.groupby(HOURS.date)]
    content = "\n".join(["Postcode,Panels,date," + ",".join(map(str, range(1, 25))), *days])
    with pytest.raises(InputError, match=r"'value'.*--column load=NAME"):
        read(content, timezone=PARIS)
    assert values(read(content, timezone=PARIS, columns={"load": "value"})) == EXPECTED


@pytest.mark.parametrize("where", [{}, {"REGION": "NSW"}])
def test_a_state_and_its_market_region_are_one_area(read, values, where):
    def part(region, load):
        return text("REGION,SETTLEMENTDATE,TOTALDEMAND", f"{region},{{end}},{{load}}", load)

    readings = read({"a.csv": part("NSW", LOAD[:36]), "b.csv": part("NSW1", LOAD[36:])}, where=where)
    assert (values(readings), readings.country) == (EXPECTED, "AU-NSW")
    with pytest.raises(InputError, match="several areas"):
        read({"a.csv": part("DK", LOAD[:36]), "b.csv": part("DK1", LOAD[36:])})


@pytest.mark.parametrize("energy", [True, False])
@pytest.mark.parametrize("steps", [(15, 60, 15), (60, 30, 15), (30, 5, 60, 30)])
def test_a_load_without_a_unit_keeps_its_level_through_several_changes_of_step(steps, energy):
    parts = []
    for era, step in enumerate(steps):
        times = pd.date_range(HOURS[0] + 48 * era * HOUR, periods=2880 // step, freq=f"{step}min")
        load = LOAD.to_numpy()[times.hour] * (step / 60 if energy else 1)
        parts.append(pd.DataFrame({"time": times, "load": load}))
    series = dayahead.read(pd.concat(parts, ignore_index=True), resolution="1h")
    np.testing.assert_allclose(series["load"], LOAD.to_numpy()[series["time"].dt.hour])


@pytest.mark.parametrize("seed", range(4))
def test_a_weekly_value_holds_from_its_date_and_never_before(tmp_path, seed):
    random = np.random.default_rng(seed)
    dates = pd.date_range(f"2024-03-{4 + random.integers(7):02}", periods=10, freq="7D")
    dates += pd.to_timedelta(np.eye(10)[random.integers(1, 9)], unit="D")  # one is a day late
    gas = pd.Series(random.uniform(20, 40, 10).round(2), dates.rename("date"), name="gas")
    gas.to_csv(tmp_path / "gas.csv")
    times = pd.date_range("2024-03-01", "2024-05-08", freq="h", tz=PARIS)
    load = pd.DataFrame({"time": times, "load": LOAD.to_numpy()[times.hour]})
    series = dayahead.read(load, with_files=[tmp_path / "gas.csv"]).set_index("time")
    np.testing.assert_array_equal(series["gas"], gas.tz_localize(PARIS).reindex(series.index, method="ffill"))
    assert set(series["gas_flag"][series["gas"].notna()]) == {"coarse"}
