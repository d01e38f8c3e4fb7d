"""Totals, parts and other quantities among the readings never pass for the load."""

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_portfolio

HOURS = pd.date_range("2024-05-13", periods=72, freq="h")
LOAD, OTHER = np.random.default_rng(5).uniform([[0.2], [1]], [[0.9], [3]], (2, 72)).round(3)
BY_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)
METERS = pd.DataFrame(
    np.random.default_rng(6).uniform(1, 9, (72, 4)).round(2),
    HOURS,
    ["a", "b", "Export Dock", "Quality Foods"],
)


def rows(columns, times=HOURS):
    return pd.DataFrame({"time": times, **columns})


def csv(*frames):
    return pd.concat(frames).to_csv(index=False)


def assert_load(readings, expected=LOAD):
    load = readings.columns["load"].sort_values("time")
    assert list(load["time"].dt.tz_localize(None)) == list(HOURS)
    np.testing.assert_allclose(load["value"], expected)


def portfolio(frame, **options):
    return read_portfolio(frame, ReadOptions(timezone="UTC", **options))


@pytest.mark.parametrize("start", ["2024-05-01", "2024-05-13"])
@pytest.mark.parametrize(
    ("name", "step", "total"),
    [("Duration", 3600, 259200), ("Dauer", 60, 4320), ("x", "PT1H", "P1M"), ("Length", "01:00", "72:00")],
)
def test_a_duration_shows_a_total(read, name, step, total, start):
    whole = rows({name: total, "kWh": LOAD.sum()}, pd.DatetimeIndex([start]))
    readings = read(csv(rows({name: step, "kWh": LOAD}), whole), timezone="UTC")
    assert_load(readings)
    assert list(readings.columns) == ["load"]


def test_a_meters_total_does_not_take_its_first_hour_with_it():
    totals = [rows({"id": name, "minutes": 4320, "kWh": METERS[name].sum()}, HOURS[:1]) for name in "ab"]
    hours = [rows({"id": name, "minutes": 60, "kWh": METERS[name].to_numpy()}) for name in "ab"]
    assert_load(portfolio(pd.concat(totals + hours), each="id").series["b"], METERS["b"])


def test_a_total_at_a_time_of_its_own_is_a_question(read):
    earlier = pd.DatetimeIndex(["2024-05-01"])
    text = csv(rows({"art": "tim", "kWh": LOAD}), rows({"art": "mån", "kWh": 300.0}, earlier))
    with pytest.raises(InputError, match="--where art=tim"):
        read(text, timezone="UTC")
    assert_load(read(text, timezone="UTC", where={"art": "tim"}))
    with pytest.raises(InputError, match=r"row 74 .* the sum of all the other rows"):
        read(csv(rows({"kWh": LOAD}), rows({"kWh": LOAD.sum()}, earlier)), timezone="UTC")


@pytest.mark.parametrize(("figure", "target"), [("Total kWh", "load"), ("Base (EUR/MWh)", "price")])
def test_a_days_figure_beside_its_hours_is_passed_over(read, figure, target):
    days = pd.DataFrame(LOAD.reshape(3, 24), HOURS[::24].rename("date"), [f"H{n}" for n in range(1, 25)])
    readings = read(days.assign(**{figure: days.sum(axis=1)}).to_csv(), timezone="UTC")
    assert list(readings.columns) == [target]
    np.testing.assert_allclose(readings.columns[target]["value"], LOAD)


def test_rows_for_each_tariff_are_one_load(read):
    flows = {"Import T1": LOAD * BY_DAY, "Import T2": LOAD * ~BY_DAY, "Export T1": OTHER}
    text = csv(*(rows({"Register": name, "kWh": values}) for name, values in flows.items()))
    with pytest.raises(InputError, match=r"--where 'Register=Import\*'"):
        read(text, timezone="UTC")
    assert_load(read(text, timezone="UTC", where={"Register": "Import*"}))


def test_tariff_rows_keep_both_autumn_hours(read):
    hours = pd.date_range("2024-10-26", periods=72, freq="h", tz="Europe/Berlin").tz_localize(None)
    both = [rows({"Tarif": n, "kWh": LOAD * on}, hours) for n, on in (("HT", BY_DAY), ("NT", ~BY_DAY))]
    load = read(csv(*both), timezone="Europe/Berlin").columns["load"].sort_values("time")
    np.testing.assert_allclose(load["value"], LOAD)


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (csv(rows({"kWh": LOAD}), rows({"kWh": OTHER[40:]}, HOURS[40:])), "from row 74 on"),
        (csv(rows({"d": "A+", "kWh": LOAD}), rows({"d": "A-", "kWh": 0.01}, HOURS[12::12])), r"d=A\+"),
        (csv(rows({"d": np.where(BY_DAY, "Export", "Import"), "kWh": LOAD})), "--where d=Import"),
        (csv(rows({"Usage": LOAD, "Units": "therms"})), "another quantity"),
        (csv(rows({"Usage": LOAD, "Unit": np.repeat(["kWh", "Wh"], 36)})), "convert the values"),
        (csv(rows({"Import kWh": LOAD + OTHER, "Boiler usage kWh": LOAD})), "'load=Import kWh'"),
        (csv(rows({"Cena": OTHER, "Objem (MWh)": LOAD})), r"--column 'ignore=Objem \(MWh\)'"),
    ],
    ids=["overlap", "few exports", "both ways", "gas", "two units", "appliance", "volume"],
)
def test_numbers_that_may_not_be_the_load_are_a_question(read, text, question):
    with pytest.raises(InputError, match=question):
        read(text, timezone="UTC")


def test_an_exchanged_meters_number_is_no_input(read):
    text = csv(rows({"Arvesti": np.repeat([55120931, 77120555], 36), "Tarbimine": LOAD}))
    assert list(read(text, timezone="UTC").columns) == ["load"]


@pytest.mark.parametrize("seed", range(4))
def test_subtotals_are_not_counted_twice(seed):
    random = np.random.default_rng(seed)
    meters = pd.DataFrame(random.uniform(1, 9, (72, 7)), HOURS, list("abcdefg"))
    meters["a"] *= -0.5  # it exports, so its group is smaller than the other member
    meters.iloc[:20, 6] = np.nan
    north, south = ["a", "b"], list(random.choice(list("cdefg"), 3, replace=False))
    sums = {"North": north, "South": south, "Both": north + south, "Firm": list(meters)}
    table = meters.assign(**{name: meters[parts].sum(axis=1) for name, parts in sums.items()}).round(3)
    found = portfolio(table, each_column=True)
    assert list(found.series) == list(meters)
    assert_load(found.reported_total, table["Firm"])
    assert "'North' is the sum of 'a', 'b', so it is not counted as a series." in found.notes


def test_similar_meters_are_no_subtotals():
    noise = np.random.default_rng(7).normal(1, 0.03, (72, 6))
    meters = pd.DataFrame(LOAD[:, None] * noise * [1, 2, 3, 4, 5, 6], HOURS, list("abcdef"))
    assert list(portfolio(meters.assign(g=meters["a"]), each_column=True).series) == list("abcdefg")


def test_columns_that_describe_meters_are_no_meters():
    beside = ["a (kvarh)", "a export", "b Status", "Mittelwert", "Cost (EUR)", "Außentemperatur"]
    found = portfolio(METERS.assign(**dict.fromkeys(beside, OTHER)), each_column=True)
    assert set(found.series) == set(METERS)
    assert list(found.shared) == ["außentemperatur"]
