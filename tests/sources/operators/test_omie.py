import json

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dayahead.errors import DownloadError, InputError
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.operators.omie.formats import price_days
from dayahead.sources.transport.rows import BadFile
from support.helpers import real_data
from support.loopback import page
from support.operator_samples import omie_day, omie_price_and_energy, order, ree_service, run, utc, zipped

DAY = pd.Timestamp


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.dates(DAY("1998-01-01").date(), DAY("2035-01-01").date()).map(str), st.sampled_from([60, 15]))
@example("2025-10-26", 15)
@example("2026-03-29", 15)
@example("2022-10-30", 60)
@example("2020-03-29", 60)
def test_periods_fill_the_real_day_in_madrid(day, minutes):
    ends = [(DAY(day) + pd.Timedelta(days=n)).tz_localize("Europe/Madrid") for n in (0, 1)]
    expected = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")
    [areas] = price_days(omie_day(day, len(expected)))[0].values()
    assert pd.DatetimeIndex(areas["PT"].start, tz="UTC").tolist() == expected.tolist()
    assert (areas["ES"].minutes, areas["ES"].value[0], areas["PT"].value[0]) == (minutes, 1, 1.5)


@pytest.mark.parametrize(
    "whole",
    [omie_day("2025-10-01", 96), omie_price_and_energy("01/01/2009", {"Precio marginal (Cent/kWh)": "4,5"})],
    ids=["marginalpdbc", "INT_PBC_EV_H"],
)
def test_no_cut_through_the_prices_passes_for_a_file(whole):
    for length in range(len(whole.rstrip(b";*\r\n"))):
        with pytest.raises(BadFile):
            price_days(whole[:length])


def test_periods_must_fit_the_day():
    with pytest.raises(BadFile, match="24 periods for 2022-10-30, a day of 25 hours"):
        price_days(omie_day("2022-10-30", 24))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize(
    ("unit", "cell", "price"), [("Cent/kWh", "4,553", 45.53), ("EUR/MWh", "1.204,5", 1204.5)]
)
def test_labels_give_the_unit_and_the_area(encoding, unit, cell, price):
    rows = {
        f"Precio marginal en el sistema español ({unit})": cell,
        f"Precio marginal en el sistema portugués ({unit})": "0",
        "Demanda+bombeos (MWh)": "24.623",
    }
    [areas] = price_days(omie_price_and_energy("01/06/2009", rows, encoding=encoding))[0].values()
    assert {area: set(rows.value) for area, rows in areas.items()} == {"ES": {price}, "PT": {0}}


def test_a_day_comes_whole_from_its_best_file(tmp_path):
    hourly = omie_price_and_energy("01/10/2025", {"Precio marginal en el sistema español (EUR/MWh)": "5"})
    (tmp_path / "INT_PBC_EV_H_1_60M_01_10_2025_01_10_2025.TXT").write_bytes(hourly)
    (tmp_path / "marginalpdbc_2025.zip").write_bytes(
        zipped({"marginalpdbc_20251001.1": omie_day("2025-10-01", 96)})
    )
    for version in (2, 10):
        (tmp_path / f"marginalpdbc_20251001.{version}").write_bytes(omie_day("2025-10-01", 96, 100 * version))
    values, _ = run(omie, order("omie", "price", "2025-10-01", "2025-10-01", tmp_path, tmp_path))
    assert values.tolist() == list(range(1001, 1097))


def test_each_period_comes_by_its_own_route(server, tmp_path):
    members = {"marginalpdbc_20181231.1": omie_day("2018-12-31"), "marginalpdbc_20180101.1": b""}
    server.serve("marginalpdbc_2018.zip", zipped(members))
    early = "INT_PBC_EV_H_1_31_12_2017_31_12_2017.TXT"
    server.serve(early, omie_price_and_energy("31/12/2017", {"Precio marginal (Cent/kWh)": "4,5"}))
    values, notes = run(omie, order("omie", "price", "2017-12-31", "2018-12-31", tmp_path, server.url))
    assert server.names == ["marginalpdbc_2018.zip", early]
    assert (len(values), values.iloc[0]) == (48, 45)
    assert "marginalpdbc_20180101.1 is cut short" in notes and "lack 2018-01-01 to 2018-12-30" in notes


def test_a_year_without_an_archive_comes_by_day_and_only_once(server, tmp_path):
    server.serve("marginalpdbc_20240105.3", omie_day("2024-01-05"))
    for _ in range(2):
        values, notes = run(omie, order("omie-pt", "price", "2024-01-05", "2024-01-05", tmp_path, server.url))
    assert server.names == ["marginalpdbc_2024.zip", *(f"marginalpdbc_20240105.{n}" for n in (1, 2, 3))]
    assert (values.index[0], values.iloc[0], notes) == (utc("2024-01-04 23:00"), 1.5, "")


def test_a_reissue_wins_and_tomorrow_is_not_missed_before_it_is_due(server, tmp_path):
    server.serve("marginalpdbc_20260615.1", omie_day("2026-06-15", 96), page(404))
    asked = order("omie", "price", "2026-06-15", "2026-12-31", tmp_path, server.url, now="2026-06-15 09:00")
    assert run(omie, asked)[1] == ""
    server.serve("marginalpdbc_20260615.2", omie_day("2026-06-15", 96, 100))
    assert run(omie, asked)[0].tolist() == list(range(101, 197))
    assert (tmp_path / "marginalpdbc_20260615.1").exists()
    assert not any("20260617" in name for name in server.names)


def test_pages_in_place_of_404_do_not_pass_for_an_outage(server, tmp_path):
    server.otherwise = page(200)
    server.serve("marginalpdbc_20260615.4", omie_day("2026-06-15", 96))
    values, _ = run(omie, order("omie", "price", "2026-06-15", "2026-06-16", tmp_path, server.url))
    assert len(values) == 96


def test_a_long_hole_costs_a_request_a_day_and_one_note(server, tmp_path):
    server.serve("marginalpdbc_20260401.1", omie_day("2026-04-01", 96))
    _, notes = run(omie, order("omie", "price", "2026-04-01", "2026-04-30", tmp_path, server.url))
    assert notes == "omie price: no file is published for 2026-04-02 to 2026-04-30."
    assert len(server.names) <= 30 + 5 * (5 + omie.SERVICE.at_once)


def test_the_operators_own_addresses(server, tmp_path, monkeypatch):
    monkeypatch.setattr(omie, "ROOT", server.url)
    with pytest.raises(DownloadError):
        omie.download(order("omie", "price", "2026-02-03", "2026-02-03", tmp_path))
    first, last = server.requests[0], server.requests[-1]
    assert first.name == "es/file-download"
    assert first.query == {"parents": "marginalpdbc", "filename": "marginalpdbc_20260203.1"}
    assert (
        last.name == "sites/default/files/dados/AGNO_2026/MES_02/TXT/INT_PBC_EV_H_1_03_02_2026_03_02_2026.TXT"
    )


def test_spanish_load_comes_from_ree_with_its_25_hour_day(server, tmp_path):
    server.otherwise = ree_service
    values, notes = run(omie, order("omie", "load", "2025-10-10", "2025-10-31", tmp_path, server.url))
    assert (len(values.tz_convert("Europe/Madrid")["2025-10-26"]), len(values), notes) == (25, 745, "")
    assert values[utc("2025-10-26 00:00")] == values[utc("2025-10-26 01:00")] == 25002.5
    assert server.requests[0].query["geo_ids"] == "8741"
    assert run(omie, order("omie", "load", "2025-10-10", "2025-10-31", None, tmp_path))[0].equals(values)


@pytest.mark.parametrize(("days", "message"), [((1, 2), "not hourly"), ((), "no file is published")])
def test_daily_totals_and_empty_replies_are_not_load(server, tmp_path, days, message):
    values = [{"value": 6e5, "datetime": f"2025-01-0{day}T00:00:00.000+01:00"} for day in days]
    server.otherwise = json.dumps({"included": [{"attributes": {"values": values}}]}).encode()
    with pytest.raises(DownloadError, match=f"{message}.*--with"):
        omie.download(order("omie", "load", "2025-01-01", "2025-01-02", tmp_path, server.url))


def test_auction_volume_is_not_load(tmp_path):
    data = omie_price_and_energy("01/01/2004", {"Demanda+bombeos (MWh)": "24.623"})
    (tmp_path / "INT_PBC_EV_H_1_01_01_2004_01_01_2004.TXT").write_bytes(data)
    with pytest.raises(InputError, match="not load.*--with"):
        omie.download(order("omie", "load", "2004-01-01", "2004-01-01", tmp_path, tmp_path))


def test_real_files(tmp_path):
    folder = real_data("omie")
    spain, notes = run(
        omie, order("omie", "price", "1998-01-01", "2026-08-23", tmp_path, folder, "2026-12-01")
    )
    portugal, _ = run(omie, order("omie-pt", "price", "2025-04-28", "2025-04-28", tmp_path, folder))
    assert (spain[utc("2025-04-28 05:00")], portugal[utc("2025-04-28 05:00")]) == (47.94, 40.7)
    spain = spain.tz_convert("Europe/Madrid")
    assert (spain.min(), spain.max(), spain["2003-08-02"].iloc[0]) == (-15, 700, 45.53)
    assert str(spain[spain < 0].index[0].date()) == "2024-04-01"
    assert len(set(spain["2019":].index.date)) == 2_774
    days = ("2020-03-29", "2022-10-30", "2025-10-01", "2025-10-26", "2026-03-29")
    assert [len(spain[day]) for day in days] == [23, 25, 96, 100, 92]
    assert "2025-05-16, 2025-05-31" in notes and "INT_PBC_TECNOLOGIAS" in notes


def test_real_files_of_the_two_layouts_agree():
    folder = real_data("omie")
    for day in ("2024-01-07", "2025-10-01"):
        names = (
            f"marginalpdbc_{DAY(day):%Y%m%d}.1",
            f"INT_PBC_EV_H_1_{DAY(day):%d_%m_%Y}_{DAY(day):%d_%m_%Y}.TXT",
        )
        one, other = (price_days((folder / name).read_bytes())[0][DAY(day).date()] for name in names)
        assert all((one[area].value == other[area].value).all() for area in ("ES", "PT"))
