import pandas as pd
import pytest

from dayahead.errors import DownloadError, InputError
from dayahead.sources.operators.ieso import actuals as ieso
from support.helpers import real_data
from support.loopback import page
from support.operator_samples import file_service, ieso_day_ahead, ieso_demand, ieso_hoep, order, run, utc

ZONAL = "PUB_DAHourlyOntarioZonalPrice_{}.xml".format


def test_hours_end_on_utc_minus_five_even_in_summer(tmp_path):
    (tmp_path / "PUB_Demand_2019.csv").write_bytes(ieso_demand("2019-03-09", "2019-07-01"))
    values, _ = run(ieso, order("ieso", "load", "2019-01-01", "2019-12-31", tmp_path, tmp_path))
    assert values.index.equals(pd.date_range("2019-03-09 05:00", "2019-07-02 04:00", freq="h", tz="UTC"))
    assert values[utc("2019-07-01 05:00")] == 15001


def test_prices_with_a_thousands_comma_or_none_at_all(tmp_path):
    (tmp_path / "PUB_PriceHOEPPredispOR_2019.csv").write_bytes(ieso_hoep("2019-01-01", ['"1,234.5"', "", -3]))
    values, _ = run(ieso, order("ieso", "price", "2019-01-01", "2019-01-01", tmp_path, tmp_path))
    assert values.fillna(0).tolist() == [1234.5, 0, -3]


def test_each_era_reads_only_its_own_product(tmp_path):
    late_row = b"2025-05-01,1,666,,\n"
    (tmp_path / "PUB_PriceHOEPPredispOR_2025.csv").write_bytes(ieso_hoep("2025-04-30", [7] * 24) + late_row)
    (tmp_path / ZONAL("20250501")).write_bytes(ieso_day_ahead("2025-05-01", [8] * 24))
    for last, price in (("2025-04-30", 7), ("2025-05-01", 8)):
        values, _ = run(ieso, order("ieso", "price", "2025-04-30", last, tmp_path, tmp_path))
        assert values.tolist() == [price] * 24


def test_versions_in_a_folder_are_in_order_of_precedence(tmp_path):
    for version, price in (("_v10", 10), ("_v2", 2), ("", 11)):
        (tmp_path / ZONAL(f"20260601{version}")).write_bytes(ieso_day_ahead("2026-06-01", [price]))
    (tmp_path / "PUB_DAHourlyOntarioZonalPrice.xml").write_bytes(ieso_day_ahead("2026-06-02", [12, ""]))
    values, notes = run(ieso, order("ieso", "price", "2026-06-01", "2026-06-02", tmp_path, tmp_path))
    assert (values.dropna().tolist(), len(values), notes) == ([2, 10, 11, 12], 5, "")


def test_only_years_that_can_exist_are_requested(server, tmp_path):
    with pytest.raises(DownloadError):
        ieso.download(order("ieso", "load", "1998-01-01", "2099-01-01", tmp_path, server.url))
    assert sorted(server.names) == [f"PUB_Demand_{year}.csv" for year in range(2002, 2027)]


def test_a_new_creation_stamp_and_more_days_are_no_revision(server, tmp_path):
    server.serve(
        "PUB_Demand_2026.csv",
        ieso_demand("2026-01-01", "2026-01-02", created="2026-01-03"),
        ieso_demand("2026-01-01", "2026-01-03", created="2026-01-04"),
    )
    asked = order("ieso", "load", "2026-01-01", "2026-01-05", tmp_path, server.url, now="2026-01-04 15:00")
    assert [len(run(ieso, asked)[0]) for _ in range(2)] == [48, 72]
    assert not (tmp_path / "superseded").exists()


def test_a_cut_within_the_last_number_is_noticed(server, tmp_path):
    server.serve("PUB_Demand_2020.csv", ieso_demand("2020-12-31", "2020-12-31")[:-1])
    with pytest.raises(DownloadError, match="cut short"):
        ieso.download(order("ieso", "load", "2020-12-31", "2020-12-31", tmp_path, server.url))


def test_zonal_prices_outlive_their_retention_once_stored(server, tmp_path):
    server.serve(ZONAL("20250601"), ieso_day_ahead("2025-06-01"))
    run(ieso, order("ieso", "price", "2025-06-01", "2025-06-01", tmp_path, server.url, now="2025-06-01"))
    server.requests.clear()
    server.serve(ZONAL("20260616"), ieso_day_ahead("2026-06-16"))
    values, notes = run(ieso, order("ieso", "price", "2021-01-01", "2026-07-01", tmp_path, server.url))
    assert len(values) == 48
    assert len(server.names) == 102 and server.names[0] == ZONAL("20260616")
    assert "2025-05-01 to 2025-05-31, 2025-06-02 to 2026-06-15" in notes and "90 days" in notes


def test_a_mirror_without_the_target_names_the_files_to_add(tmp_path):
    (tmp_path / "PUB_Demand_2019.csv").write_bytes(ieso_demand("2019-01-01", "2019-01-01"))
    with pytest.raises(InputError, match="PUB_PriceHOEPPredispOR_YYYY.csv"):
        ieso.download(order("ieso", "price", "2019-01-01", "2019-01-01", tmp_path, tmp_path))
    with pytest.raises(InputError, match="only for 2019-01-01 to 2019-12-31"):
        ieso.download(order("ieso", "load", "2021-01-01", "2021-01-01", tmp_path, tmp_path))


def test_real_files(tmp_path):
    folder = real_data("ieso")
    load, notes = run(ieso, order("ieso", "load", "1998-01-01", "2025-05-07", tmp_path, folder))
    assert (len(load[:"2019-06"]), len(load["2025":])) == (146_136, 3_047)
    assert load[utc("2003-08-14 21:00")] == 2270
    assert utc("2025-05-01 05:00") not in load.index
    assert "2019-01-01 to 2024-12-31" in notes and "PUB_RealtimeOntarioZonalPrice" in notes
    price, _ = run(ieso, order("ieso", "price", "1998-01-01", "2018-12-31", tmp_path, folder))
    assert (price.count(), price.min(), price.max()) == (146_136, -138.79, 1891.14)
    assert price[utc("2009-02-18 15:00")] == 1039.27
    zonal, _ = run(ieso, order("ieso", "price", "1998-01-01", "2026-12-01", tmp_path, folder, "2026-12-01"))
    assert (zonal.count(), zonal.index[0]) == (24, utc("2026-09-24 05:00"))


def test_a_provisional_hour_that_changes_daily_leaves_no_note_and_no_copy(server, tmp_path):
    for day in (2, 3, 4):
        provisional = f"\r\n2026-01-0{day + 1},1,17000,14000".encode()
        server.serve("PUB_Demand_2026.csv", ieso_demand("2026-01-01", f"2026-01-0{day}") + provisional)
        now = f"2026-01-0{day + 1} 15:00"
        values, notes = run(
            ieso, order("ieso", "load", "2026-01-01", "2026-01-09", tmp_path, server.url, now)
        )
        assert (values[utc(f"2026-01-0{day} 05:00")], len(values), notes) == (15001, 24 * day + 1, "")
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["PUB_Demand_2026.csv"]


def test_corrected_values_keep_one_copy_and_only_large_ones_a_note(server, tmp_path):
    asked = order("ieso", "load", "2026-01-01", "2026-01-02", tmp_path, server.url, now="2026-01-04 15:00")
    notes = []
    for base in (15000, 15010, 16000):
        server.serve("PUB_Demand_2026.csv", ieso_demand("2026-01-01", "2026-01-02", base))
        values, note = run(ieso, asked)
        assert (len(values), values.iloc[0]) == (48, base + 1)
        notes.append(note)
    assert notes[1] == "" and "revised in 48 of its values" in notes[2]
    [copy] = tmp_path.glob("[!.]*/*")
    assert copy.read_bytes() == ieso_demand("2026-01-01", "2026-01-02", 15010)


@pytest.mark.parametrize("fault", [False, True])
def test_the_end_of_the_prices_online_is_looked_for_and_named_once(server, tmp_path, fault):
    beyond = page(500 if fault else 404)
    server.otherwise = lambda request: file_service(request) if request.name >= ZONAL("20260314") else beyond
    asked = order("ieso", "price", "2025-01-01", "2026-03-20", tmp_path, server.url)
    assert "no file is published for 2025-05-01 to " in run(ieso, asked)[1]
    server.requests.clear()
    values, notes = run(ieso, asked)
    assert len(values) == 7 * 24
    assert (bool(server.names), bool(notes)) == (fault, fault)
