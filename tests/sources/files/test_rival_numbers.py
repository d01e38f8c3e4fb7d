"""Numbers that could be the target are added up or asked about, and never passed over in silence."""

import shlex

import numpy as np
import pandas as pd
import pytest

from dayahead.cli import execute
from dayahead.errors import InputError

HOURS = pd.date_range("2024-05-13", periods=72, freq="h")
LOAD = np.random.default_rng(3).uniform(0.2, 0.9, 72).round(3)
OTHER = np.random.default_rng(4).uniform(1, 3, 72).round(3)
BY_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)


def csv(columns, times=HOURS):
    return pd.DataFrame({"time": times, **columns}).to_csv(index=False)


def assert_load(readings, expected=LOAD):
    rows = readings.columns["load"].sort_values("time")
    assert list(rows["time"].dt.tz_localize(None)) == list(HOURS)
    np.testing.assert_allclose(rows["value"], expected)


@pytest.mark.parametrize("idle", [0, np.nan])
@pytest.mark.parametrize(
    ("day", "night", "export"),
    [
        ("Import T1 kWh", "Import T2 kWh", "Export T1 kWh"),
        ("Peak usage", "Off-peak usage", "Feed-in"),
        ("1.8.1 (kWh)", "1.8.2 (kWh)", "2.8.1 (kWh)"),
        ("Verbrauch HT", "Verbrauch NT", "Einspeisung HT"),
    ],
)
def test_tariff_columns_are_one_load(read, day, night, export, idle):
    text = csv({day: np.where(BY_DAY, LOAD, idle), night: np.where(BY_DAY, idle, LOAD), export: OTHER})
    assert_load(read(text, timezone="UTC"))
    with pytest.raises(InputError, match="takes turns"):
        read(text, timezone="UTC", columns={"load": day})
    assert_load(
        read(text, timezone="UTC", columns={"load": day, "ignore": night}), np.where(BY_DAY, LOAD, idle)
    )


def test_other_columns_that_take_turns_are_a_question(read):
    with pytest.raises(
        InputError, match="add them up with --column load=Consumption --column 'load=Boiler kWh'"
    ):
        read(csv({"Consumption": LOAD * BY_DAY, "Boiler kWh": LOAD * ~BY_DAY}), timezone="UTC")
    assert_load(
        read(csv({"Consumption": LOAD * ~BY_DAY, "Feed-in kWh": OTHER * BY_DAY}), timezone="UTC"),
        LOAD * ~BY_DAY,
    )


def test_phases_add_up_unless_one_is_blank_or_in_another_unit(read):
    second = np.where(np.arange(72) == 5, np.nan, OTHER)
    text = csv({"L1 (kW)": LOAD, "L2 (kW)": second, "L3 (W)": LOAD})
    with pytest.raises(InputError, match="Repeat --column load=NAME to add up"):
        read(text, timezone="UTC")
    found = read(text, timezone="UTC", columns={"load": ["L1 (kW)", "l2 (kw)"]})
    assert_load(found, LOAD + second)
    assert found.units["load"] == "kW"
    with pytest.raises(InputError, match="different units"):
        read(text, timezone="UTC", columns={"load": ["L1 (kW)", "L3 (W)"]})


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--column load=a --column load=b", ""),
        ("--column price=a --column price=b", "--column price= is given twice"),
        ("--where a=1 --where A=2", "--where a= is given twice"),
        ("--timezone=Europe/Paris", "--timezone is given twice"),
    ],
)
def test_no_repeated_option_replaces_another(tmp_path, capsys, options, error):
    (tmp_path / "m.csv").write_text(csv({"a": LOAD, "b": OTHER}))
    words = [
        str(tmp_path / "m.csv"),
        "--home",
        str(tmp_path),
        "--timezone",
        "UTC",
        "--output",
        str(tmp_path / "o.csv"),
    ]
    with pytest.raises(SystemExit) as stop:
        execute(["clean", *words, *shlex.split(options)])
    assert bool(stop.value.code) == bool(error)
    if error:
        assert error in capsys.readouterr().err
    else:
        np.testing.assert_allclose(pd.read_csv(tmp_path / "o.csv")["load"], LOAD + OTHER)


@pytest.mark.parametrize("row", ["{0},{1},{2}", "{0:%F},{0:%R},{1:%F},{1:%R},{2}", "{0} to {1},{2}"])
def test_a_row_that_ends_days_later_is_a_total(read, row):
    header = {2: "From,To,kWh", 4: "Start date,Start time,End date,End time,kWh", 1: "Period,kWh"}[
        row.count(",")
    ]
    rows = [
        row.format(time, time + pd.Timedelta(hours=1), value) for time, value in zip(HOURS, LOAD, strict=True)
    ]
    total = row.format(HOURS[24], HOURS[48], LOAD[24:48].sum())
    assert_load(read("\n".join([header, *rows, total]), timezone="UTC"))


def test_totals_and_short_series_do_not_replace_readings(read):
    text = csv({"kWh": LOAD, "kind": "office"})
    for extra in (
        csv({"kWh": 13, "kind": "day"}, HOURS[23::24]),
        csv({"kWh": OTHER[:15], "kind": "garage"}, HOURS[:15]),
    ):
        both = text + extra.partition("\n")[2]
        with pytest.raises(InputError, match="--where kind=office"):
            read(both, timezone="UTC")
        assert_load(read(both, timezone="UTC", where={"kind": "office"}))
    with pytest.raises(InputError, match="row 74 repeats an earlier time with 40"):
        read(csv({"kWh": LOAD}) + f"{HOURS[0]},40", timezone="UTC")
    revised = (
        csv({"kWh": LOAD, "status": "estimated"})
        + csv({"kWh": OTHER[:15], "status": "final"}, HOURS[:15]).partition("\n")[2]
    )
    assert len(read(revised, timezone="UTC").columns["load"]) == 87


def test_no_consumption_is_zero_and_no_data_is_not(read):
    status = np.where(BY_DAY, "Read", "No consumption").astype(object)
    status[0] = "No data"
    found = read(csv({"Volume": np.where(BY_DAY, LOAD, np.nan), "Status": status}), timezone="UTC")
    assert_load(found, np.append(np.nan, (LOAD * BY_DAY)[1:]))


def test_blocks_of_one_kind_join(read):
    days = [slice(at, at + 24) for at in (0, 24, 48)]
    by_header = [
        f"Day {n}\n" + csv({name: v[day]}, HOURS[day])
        for n, day in enumerate(days)
        for name, v in (("kWh received", OTHER), ("kWh delivered", LOAD))
    ]
    by_title = [
        f"{title}\n" + csv({"kWh": v[day]}, HOURS[day])
        for day in days
        for title, v in (("Export", OTHER), ("Import", LOAD))
    ]
    undated = [
        f"Day: {HOURS[day][0]:%F}\nHour,Load\n" + "".join(f"{h},{v}\n" for h, v in enumerate(LOAD[day], 1))
        for day in days
    ]
    for blocks in (by_header, by_title, undated):
        assert_load(read("\n".join(blocks), timezone="UTC"))


@pytest.mark.parametrize("names", [("kWh", "kWh"), ("Price", "Volume")])
def test_tables_for_the_same_times_are_a_question(read, names):
    text = csv({names[0]: OTHER}) + "\n" + csv({names[1]: LOAD})
    with pytest.raises(
        InputError, match=f"2: 72 rows from row 76, .* mean {LOAD.mean():.4g}.*--where table=NUMBER"
    ):
        read(text, timezone="UTC")
    assert_load(read(text, timezone="UTC", where={"table": "2"}))


def test_a_summary_above_the_hours(read):
    rows = "".join(f"Zone,{hour},{price},{1000 * price}\n" for hour, price in enumerate(OTHER[:24], 1))
    text = "Results for 5/13/2024\n\n,Mean,Sum\nBase,70.1,900\nPeak,80.2,400\nOff,60.3,500\n\n"
    text += f"Area,Interval,Price,Traded [MWh]\n{rows}"
    found = read(text, timezone="UTC")
    assert "load" not in found.columns
    np.testing.assert_allclose(found.columns["price"]["value"], OTHER[:24])


@pytest.mark.parametrize("hours", [[f"{hour:02}:00" for hour in range(24)], range(1, 25)])
def test_a_column_for_each_day(read, hours):
    table = pd.DataFrame(
        LOAD.reshape(3, 24).T, pd.Index(hours, name="Hour"), HOURS[::24].strftime("%d.%m.%Y")
    )
    table["Total"], table.loc["Total"] = table.sum(axis=1), 99
    assert_load(read("Consumption in kWh\n" + table.to_csv(), timezone="UTC"))


@pytest.mark.parametrize(
    "volumes", [["Matched demand (MWh)"], ["Demand (MWh)", "Supply (MWh)"], ["Saldo DT (MWh)"]]
)
def test_an_exchanges_volumes_are_no_load(read, volumes):
    found = read(csv({"Price (EUR/MWh)": OTHER, **dict.fromkeys(volumes, LOAD)}), timezone="UTC")
    assert {"load", "price"} & set(found.columns) == {"price"}
    assert_load(read(csv({"Price (EUR/kWh)": OTHER, "Bought (kWh)": LOAD}), timezone="UTC"))


def test_aemos_dashboard_has_ends_and_forecast_rows(read):
    ends = (HOURS + pd.Timedelta(hours=11)).strftime("%d/%m/%Y %H:%M")
    columns = {
        "Settlement Date": ends,
        "Spot Price ($/MWh)": OTHER,
        "Scheduled Demand (MW)": LOAD,
        "Type": "ACTUAL",
    }
    text = pd.DataFrame(columns).to_csv(index=False) + "".join(
        f"16/05/2024 {h}:00,1,1,FORECAST\n" for h in range(11, 20)
    )
    with pytest.raises(InputError, match="--where Type=ACTUAL"):
        read(text)
    assert_load(read(text, where={"Type": "ACTUAL"}))


def test_a_meters_number_is_no_input(read):
    found = read(
        csv({"Contador": 20240017, "Point": "'10440000000000009", "kWh": LOAD, "temp": OTHER}), timezone="UTC"
    )
    assert list(found.columns) == ["load", "temp"]


def test_the_limits_on_rows_and_columns_are_named(read):
    with pytest.raises(InputError, match="limit of 200 rows"):
        read("A remark\n" * 210 + csv({"load": LOAD}), timezone="UTC")
    found = read(csv({"load": LOAD} | {f"x{n}": OTHER for n in range(51)}), timezone="UTC")
    assert "limit of 50 further columns" in found.notes[0]


def test_a_days_total_with_no_time_is_passed_over(read):
    assert_load(read(csv({"kWh": LOAD}) + "2024-05-14,2.5\n", timezone="UTC"))
    rows = [
        f"{t:%F},{t.hour + 1},{v}\n" + f"{t:%F},Total,13\n" * (t.hour == 23)
        for t, v in zip(HOURS, LOAD, strict=True)
    ]
    assert_load(read("date,hour,kWh\n" + "".join(rows), timezone="UTC"))


def test_blocks_of_day_columns_keep_their_own_dates(read):
    table = pd.DataFrame(LOAD.reshape(3, 24).T, pd.Index(HOURS[:24].time, name="Time"), HOURS[::24].date)
    found = read(table.iloc[:, :2].to_csv() + table.iloc[:, 1:].to_csv(), timezone="UTC")
    found.columns["load"] = found.columns["load"].drop_duplicates()  # one day stands in both
    assert_load(found)


LOG = HOURS[0] + pd.to_timedelta(np.cumsum(np.random.default_rng(0).integers(9, 400, 72)), "s")
QUESTIONS = {
    "only one phase": csv({"Consumption L1": LOAD, "L2 kWh": OTHER}),
    "--where table=": "Meter A\n" + csv({"kWh": LOAD}) + "Meter B\n" + csv({"kWh": OTHER[:30]}, HOURS[20:50]),
    "--each entity_id": csv({"entity_id": ["sensor.house", "sensor.fridge"] * 36, "state": LOAD}, LOG),
    "no column is plainly a load": csv({"System balance (MW)": LOAD}),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_part_or_a_mixture_is_not_taken_for_the_load(read, question):
    with pytest.raises(InputError, match=question):
        read(QUESTIONS[question], timezone="UTC")
