"""The ways in which real exports mislead. Where a refusal suggests an option, the test follows it."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from dayahead.settings import load_settings

BERLIN = "Europe/Berlin"
HOURS = pd.date_range("2024-05-13", periods=72, freq="h", tz=BERLIN)
WALL = HOURS.tz_localize(None)
SHAPE = np.round(1000 + 200 * np.sin(np.arange(72) * np.pi / 12) + np.arange(72) % 7)


def csv(columns, **how):
    return pd.DataFrame(columns).to_csv(index=False, **how)


@pytest.fixture
def save(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def following(read, content, **options):
    """Read, adding each option that a refusal spells out."""
    for _ in range(4):
        try:
            return read(content, **options)
        except InputError as error:
            flag, pair = shlex.split(re.findall(r"(?:as in|same with) (--.*)$", str(error))[0])
            role = {"--column": "columns", "--where": "where"}[flag]
            options[role] = options.get(role, {}) | dict([pair.split("=")])
    raise AssertionError("the suggestions lead nowhere")


def assert_holds(readings, name, values=SHAPE, times=HOURS):
    rows = readings.columns[name].sort_values("time")
    assert rows["time"].tolist() == list(times)
    np.testing.assert_allclose(rows["value"], values)


def energy(name, first, minutes, days=3):
    """A steady day's shape of power, as energy for each interval."""
    times = pd.date_range(first, periods=days * 1440 // minutes, freq=f"{minutes}min", tz=BERLIN)
    return csv({"time": times, name: SHAPE[times.hour] * minutes / 60})


@pytest.mark.parametrize("name", ["Load (kWh)", "Consumption"])
@pytest.mark.parametrize("steps", [(60, 15), (30, 5), (15, 60)])
def test_energy_at_two_steps_joins_at_one_level(save, name, steps):
    files = [
        save(f"{day}.csv", energy(name, f"2024-05-{day}", n)) for day, n in zip((13, 16), steps, strict=True)
    ]
    series = dayahead.read(files)
    np.testing.assert_allclose(series["load"], SHAPE[series["time"].dt.hour])
    assert "load converted from" in series.attrs["notes"][0]


def test_energy_keeps_its_values_at_its_own_step_and_its_level_at_any_other(save):
    path = save("meter.csv", energy("Load (kWh)", "2024-05-13", 15))
    own = dayahead.read(path)
    assert (own["load"][0], own.attrs["dayahead"]["series"]["load"]["unit"]) == (SHAPE[0] / 4, "kWh")
    forecast = save("theirs.csv", energy("Forecast (kWh)", "2024-05-13", 60))
    assert dayahead.read(path, with_files=forecast)["forecast (kwh)"][0] == SHAPE[0] / 4
    for source in (path, own):
        hourly = dayahead.read(source, resolution="1h")
        assert (hourly["load"][0], hourly.attrs["dayahead"]["series"]["load"]["unit"]) == (SHAPE[0], "kW")
    power = save("power.csv", energy("Load (kW)", "2024-05-16", 60))
    np.testing.assert_allclose(dayahead.read([path, power])["load"], np.tile(SHAPE[:24], 6))


@pytest.mark.parametrize(
    ("columns", "targets"),
    [
        ({"item": "LMP", "MW": SHAPE}, {"price"}),
        ({"Lastprognose (MW)": 1, "Cena (CZK/MWh)": SHAPE}, {"price"}),
        ({"Bids (MWh)": 1, "Offers (MWh)": 2, "Auction (INR/MWh)": SHAPE}, {"price"}),
        ({"Cumulative consumption": np.cumsum(SHAPE), "Consumption": SHAPE}, {"load"}),
        ({"SYS": SHAPE, "NORTH_DEMAND": 0.6 * SHAPE}, {"load"}),
        ({"kind": "Load forecast", "value": SHAPE}, {"load"}),
        ({"tariff": "Fixed price plan", "kWh": SHAPE}, {"load"}),
    ],
)
def test_the_target_is_weighed_by_more_than_its_name(read, columns, targets):
    readings = following(read, csv({"time": HOURS, **columns}))
    assert readings.columns.keys() & {"load", "price"} == targets
    assert_holds(readings, *targets)


def test_a_forecast_a_part_or_a_counter_is_never_taken_unasked(read):
    for columns, message in [
        ({"kind": "Load forecast", "value": SHAPE}, "seems to be a forecast"),
        ({"SYS": SHAPE, "NORTH_DEMAND": 0.6 * SHAPE}, "only a part of 'SYS'"),
        ({"kWh": np.cumsum(SHAPE)[::-1], "time": HOURS[::-1]}, "only rises"),
        ({"Energy today (kWh)": SHAPE.reshape(3, 24).cumsum(axis=1).ravel()}, "only rises"),
    ]:
        with pytest.raises(InputError, match=message):
            read(csv({"time": HOURS, **columns}))


def test_the_target_asked_for_settles_a_nameless_column(save):
    path = save("series.csv", csv({"": HOURS, "0": SHAPE}))
    assert "otherwise give --column price=0" in dayahead.read(path).attrs["notes"][0]
    for options in ({"target": "price"}, {"columns": {"price": "0"}}):
        np.testing.assert_array_equal(dayahead.read(path, **options)["price"], SHAPE)


ROWS = csv({"time": HOURS, "a": 1, "b": SHAPE}, header=False)


@pytest.mark.parametrize(
    "text",
    [
        "time,Wind,Price\n" + ROWS + "\ntime,max\n2024-05-13,9\n2024-05-14,9\n",
        "time,Wind,Price\n" + ROWS + "date,a,b,c,d\n2024-05-13,9,9,9,9\n",
        "time,Wind,Price\n" + ROWS + "\nSummary\nday,low,high\n2024-05-13,9,9\n",
        "time,Wind,Price\n" + ROWS.replace("\n2024-05-14 00", "\nNote,meter,changed\n2024-05-14 00"),
        "Date,Wind,Auction\nyyyy-mm-dd,knots,EUR/MWh\n" + ROWS,
        "Date,Wind,Auction\n,Power (MW),Price (EUR/MWh)\n" + ROWS,
        "Date,Wind,Price\nDate,Number,Number\n-,MW,EUR/MWh\n" + ROWS + "72 lines\n",
        "Report,May\nTime,Wind,Price\n"
        + ROWS.replace("\n2024-05-14 00", "\nReport,May\nTIME,WIND,PRICE\n2024-05-14 00"),
    ],
    ids=range(8),
)
def test_only_the_first_table_is_read_and_under_its_own_names(read, text):
    readings = read(text)
    assert list(readings.columns) == ["price", "wind"]
    assert_holds(readings, "price")


@pytest.mark.parametrize("label", ["HE {}", "{}"])
def test_a_day_that_stands_only_in_the_title(read, label):
    header = "Node,Value," + ",".join(label.format(hour) for hour in range(1, 25))
    rows = [
        f"{node},{kind}," + ",".join(map(str, SHAPE[:24] * share))
        for node, kind, share in [("A", "MCC", 0.1), ("A", "LMP", 1), ("B", "MCC", 0.2), ("B", "LMP", 2)]
    ]
    text = "\n".join(["Prices", "05/13/2024", "Created 05/12/2024", header, *rows])
    assert_holds(following(read, text, timezone=BERLIN), "price", SHAPE[:24], HOURS[:24])


def test_a_quarter_of_the_year_is_no_quarter_of_an_hour(read):
    columns = {"Date": HOURS.date, "Hour": HOURS.hour, "Quarter": np.arange(72) // 18 + 1, "load": SHAPE}
    assert_holds(read(csv(columns), timezone=BERLIN), "load")


def test_a_header_of_hours_may_be_repeated(read):
    header = "date," + ",".join(map(str, range(1, 25)))
    days = [
        f"{header}\n2024-05-{13 + n}," + ",".join(map(str, day)) for n, day in enumerate(SHAPE.reshape(3, 24))
    ]
    assert_holds(read("\n".join(days), timezone=BERLIN), "load")


def quarters(first):
    ends = [pd.Timestamp(first, tz=BERLIN), (pd.Timestamp(first) + pd.Timedelta(days=3)).tz_localize(BERLIN)]
    return pd.date_range(*ends, freq="15min", inclusive="left")


def from_and_to(starts):
    sides = {"Van": starts.tz_localize(None), "Tot": starts.tz_localize(None) + pd.Timedelta("15min")}
    parts = {"datum": "%d-%m-%Y", "tijdstip": "%H:%M"}
    return {
        f"{side} ({part})": at.strftime(form) for side, at in sides.items() for part, form in parts.items()
    }


def ends_of(starts):
    return starts.tz_localize(None) + pd.Timedelta("15min")


def repeated(starts):
    return starts.tz_localize(None).duplicated()


TIMES = {
    "from and to": (from_and_to, {}),
    "the date of the end named": (from_and_to, {"time": "Tot (datum)"}),
    "the time of the start named": (from_and_to, {"time": "Van (tijdstip)"}),
    "names run together": (
        lambda t: {"INTERVALENDTIME": ends_of(t), "INTERVALSTARTTIME": t.tz_localize(None)},
        {},
    ),
    "ends run together": (lambda t: {"INTERVALENDTIME": ends_of(t)}, {}),
    "hour and quarter": (lambda t: {"Date": t.date, "Hour": t.hour + 1, "Interval": t.minute // 15 + 1}, {}),
    "hour from 0 and quarter": (
        lambda t: {"Date": t.date, "Hour": t.hour, "Quarter": t.minute // 15 + 1},
        {},
    ),
    "midnight under the old date": (lambda t: {"Date": t.date, "Time": ends_of(t).strftime("%H:%M")}, {}),
    "periods of any name": (
        lambda t: {"a": t.date, "b": pd.Series(t.date).groupby(t.date).cumcount() + 1},
        {},
    ),
    "DST on the repeat": (lambda t: {"t": t.strftime("%F %H:%M") + np.where(repeated(t), " DST", "")}, {}),
    "DST all summer": (
        lambda t: {"t": t.strftime("%F %H:%M") + np.where(t.strftime("%Z") == "CEST", " DST", "")},
        {},
    ),
    "no separators": (lambda t: {"t": [f"{at.month}{at.day}{at.year} {at.hour}:{at:%M}" for at in t]}, {}),
}


@pytest.mark.parametrize("way", TIMES)
def test_times_over_several_columns_or_oddly_written(read, way):
    stamps, named = TIMES[way]
    for first in ("2024-03-30", "2024-10-26"):
        starts = quarters(first)
        loads = 100 + np.arange(len(starts)) % 50
        assert_holds(
            read(csv({**stamps(starts), "load": loads}), timezone=BERLIN, columns=named),
            "load",
            loads,
            starts,
        )


@pytest.mark.parametrize("seed", range(6))
def test_dates_without_separators_are_told_by_their_neighbours(read, seed):
    first = pd.Timestamp("2011-01-01", tz="UTC") + pd.Timedelta(days=[0, 9, 290, 300, 340, 100][seed])
    times = pd.date_range(first, periods=24 * 30, freq="h")
    day, month = times.day.astype(str), times.month.astype(str)
    stamps = (month + day if seed % 2 else day + month) + times.strftime("%Y %H:%M")
    readings = read(csv({"time": stamps, "load": 5}), timezone="UTC")
    assert readings.columns["load"]["time"].tolist() == list(times)


@pytest.mark.parametrize("seed", range(6))
def test_stray_and_late_stamps_cost_no_reading(read, seed):
    rng = np.random.default_rng(seed)
    late = pd.to_timedelta(
        np.isin(np.arange(72), rng.integers(0, 72, 2)) * rng.choice([-2, 1, 3]), unit="min"
    )
    extra = HOURS[[10, 40]] + pd.to_timedelta(rng.choice([7, 15, 30, 41], 2), unit="min")
    frame = pd.DataFrame({"time": (HOURS + late).append(extra), "load": [*SHAPE, 1, 1]}).sort_values("time")
    readings = read(frame.to_csv(index=False))
    assert_holds(readings, "load")
    assert "2 stray rows" in readings.notes[0]


def test_a_further_file_may_have_a_clock_of_its_own(save):
    main = save("load.csv", csv({"time": WALL, "load": SHAPE}))
    stamps = (HOURS.tz_convert(None) + pd.Timedelta("53min")).strftime("%Y%m%d%H%M")
    weather = save("weather.csv", csv({"OBS_DATE": stamps, "t": SHAPE}))
    assert (
        "otherwise give --with-timezone"
        in dayahead.read(main, timezone=BERLIN, with_files=weather).attrs["notes"][-1]
    )
    series = dayahead.read(main, timezone=BERLIN, with_files=weather, with_timezone="UTC")
    np.testing.assert_array_equal(series["t"], series["load"])


def test_coarser_further_columns_are_filled_and_flagged(save):
    times = pd.date_range("2024-10-24", "2024-10-28 23:00", freq="h", tz=BERLIN)
    main = save(
        "load.csv",
        csv({"time": times, "load": 900 + times.hour, "oil": np.where(times.hour == 0, times.day, np.nan)}),
    )
    weather = save(
        "weather.csv", csv({"time": times[times.hour % 6 == 0], "t": times.hour[times.hour % 6 == 0]})
    )
    fuel = save("fuel.csv", "date,gas\n2024-10-24,30\n2024-10-25,31\n2024-10-28,34\n2024-10-29,35\n")
    series = dayahead.read(main, "2024-10-24", "2024-10-28", with_files=[weather, fuel])
    assert list(series["t"][:24]) == [*range(19), *[18] * 5]
    assert list(series["t_flag"][[0, 1, 18, 23]]) == ["", "interpolated", "", "coarse"]
    assert series["t"].notna().all()
    assert list(series["gas"]) == [{24: 30, 28: 34}.get(day, 31) for day in times.day]
    assert list(series["oil"]) == list(times.day)
    assert set(series["gas_flag"]) == {"coarse"}


def entsoe(area, column):
    ranges = WALL.strftime("%d/%m/%Y %H:%M - ") + (WALL + pd.Timedelta("1h")).strftime("%d/%m/%Y %H:%M")
    return csv({"MTU (CET/CEST)": ranges, "Area": area, column: SHAPE})


def test_one_area_under_two_spellings_is_one(read, save):
    load, price = "Actual Total Load (MW)", "Day-ahead Price (EUR/MWh)"
    for country, zone in [("Austria (AT)", "BZN|AT"), ("Germany (DE)", "BZN|DE-LU")]:
        readings = read({"a.csv": entsoe(country, load), "b.csv": entsoe(zone, price)})
        assert (readings.country, list(readings.columns)) == (zone[4:6], ["load", "price"])
    apart = [save("a.csv", entsoe("Austria (AT)", load)), save("b.csv", entsoe("BZN|FR", price))]
    with pytest.raises(InputError, match="give one of the two with --with"):
        dayahead.read(apart)
    np.testing.assert_array_equal(dayahead.read(apart[0], with_files=apart[1])["price"], SHAPE)


def test_it_is_said_when_there_are_no_holidays():
    frame = pd.DataFrame({"time": HOURS.tz_convert("UTC"), "load": SHAPE})
    assert "no day counts as a holiday; --country" in dayahead.read(frame).attrs["notes"][-1]
    assert len(dayahead.read(frame, country="DE").attrs["notes"]) == 1


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp932", ("約定総量(kWh)", "エリアプライス(円/kWh)")), ("cp1251", ("Объем", "Цена"))],
)
def test_garbled_names_ask_for_the_encoding(read, encoding, names):
    data = csv({"time": HOURS, names[0]: 1, "x": 2, names[1]: SHAPE}).encode(encoding)
    with pytest.raises(InputError, match=f"--encoding, such as .*{encoding}"):
        read(data, columns={"price": names[1]})
    assert_holds(read(data, encoding=encoding), "price")


def test_settings_saved_as_utf16(tmp_path):
    (tmp_path / "own.toml").write_text("[cleaning]\nfill_days = 3\n", encoding="utf-16")
    assert load_settings(tmp_path / "own.toml").cleaning.fill_days == 3


LAYOUTS = {
    "CAISO": (
        "price",
        "America/Los_Angeles",
        lambda t: {
            "INTERVALSTARTTIME_GMT": t.tz_convert("UTC"),
            "OPR_DT": t.date,
            "LMP_TYPE": "LMP",
            "POS": 1,
            "MW": SHAPE,
        },
    ),
    "NESO": (
        "load",
        "Europe/London",
        lambda t: {
            "SETTLEMENT_DATE": t.date,
            "SETTLEMENT_PERIOD": t.hour + 1,
            "ND": SHAPE,
            "TSD": 2,
            "ENGLAND_WALES_DEMAND": 1,
        },
    ),
    "ERCOT": (
        "load",
        "America/Chicago",
        lambda t: {
            "Hour Ending": [f"{at:%m/%d/%Y} {at.hour + 1:02}:00" for at in t],
            "COAST": 1,
            "ERCOT": SHAPE,
        },
    ),
    "Energinet": (
        "price",
        "Europe/Copenhagen",
        lambda t: {
            "TimeUTC": t.tz_convert(None),
            "PriceArea": "DK1",
            "DayAheadPriceEUR": SHAPE,
            "DayAheadPriceDKK": 1,
        },
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_publishers_header_settles_its_clock_and_target(read, name):
    target, zone, columns = LAYOUTS[name]
    times = WALL.tz_localize(zone)
    readings = read(csv(columns(times)))
    assert (list(readings.columns), readings.clock) == ([target], zone)
    assert readings.notes[0].startswith(f"data.csv: {name} layout")
    assert_holds(readings, target, times=times)
