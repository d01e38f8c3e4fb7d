"""Every zone's load, and the operator's forecast of it, from one set of downloads."""

from dataclasses import replace

import pandas as pd
import pytest

from dayahead.core.load_zones import by_zone as market_by_zone
from dayahead.core.load_zones import load_zones
from dayahead.errors import InputError
from dayahead.sources.operators.pjm import actuals as pjm
from dayahead.sources.operators.pjm import forecast as pjm_forecast
from support.helpers import real_data
from support.north_america import PjmByZone, made_up
from support.operator_samples import MARKETS, by_time, order, pjm_export

LOAD = made_up("2026-05-01", "2026-07-01")
MORNING = "2026-06-15 14:00"


def zones_of(connector, asked):
    asked = replace(asked, market=market_by_zone(asked.market))
    found = connector.download(asked)
    return connector.parse_zones(found.files, asked), found.notes


def test_pjms_zones_are_sums_of_their_areas_from_one_request_with_no_preliminary_load(server, tmp_path):
    server.otherwise = PjmByZone(MORNING, LOAD)
    readings, notes = zones_of(
        pjm, order("pjm", "load", "2026-06-01", "2026-06-16", tmp_path, server.url, MORNING)
    )
    expected = LOAD["2026-06-01":"2026-06-13 03:00"]
    assert (sorted(readings.columns), server.names, notes) == (["CE", "PE", "PEP"], ["hrl_load_metered"], [])
    assert by_time(readings, "PE").to_dict() == (2 * expected).to_dict()
    assert by_time(readings, "PEP").to_dict() == (3 * expected + 4 * expected).to_dict()


def test_an_hour_that_lacks_an_area_is_blank_but_a_new_area_spoils_no_earlier_hour(tmp_path):
    areas = ["AE,AECO,10", "AE,VMEU,1", "RTO,RTO,11"]
    for start, rows in (("00:00", areas[:1]), ("02:00", areas), ("04:00", areas[:1])):
        export = pjm_export(f"2026-06-02 {start}", 2, "zone,load_area,mw", rows)
        (tmp_path / f"{start[:2]}.csv").write_bytes(export)
    readings, _ = zones_of(pjm, order("pjm", "load", "2026-06-01", "2026-06-02", tmp_path, tmp_path))
    assert by_time(readings, "AE").fillna(-1).tolist() == [10, 10, 11, 11, -1, -1]


def test_a_zones_forecast_joins_its_names_in_both_feeds_and_the_regional_total_is_nobodys(server, tmp_path):
    server.otherwise = PjmByZone(MORNING, LOAD)
    asked = order("pjm", "load", "2026-06-01", "2026-06-16", tmp_path, server.url, MORNING)
    readings, _ = zones_of(pjm_forecast, replace(asked, column="operator"))
    assert (sorted(readings.columns), len(server.names)) == (["AP", "CE"], 2)
    for zone in readings.columns:
        hours = by_time(readings, zone).index
        assert (hours[0], hours[-1]) == tuple(pd.to_datetime(["2026-06-01 04:00Z", "2026-06-17 03:00Z"]))


def test_pjms_real_zones_are_those_of_the_table_and_add_up_to_the_rto(tmp_path):
    source = real_data("pjm/hrl_load_metered_all_areas_2019-11.csv")
    (tmp_path / source.name).symlink_to(source)
    readings, _ = zones_of(pjm, order("pjm", "load", "2019-11-01", "2019-11-30", tmp_path, tmp_path))
    total = pd.read_csv(source).query("load_area == 'RTO'")["mw"]
    assert set(readings.columns) == {zone.name for zone in load_zones("pjm")}
    assert sum(by_time(readings, zone) for zone in readings.columns).tolist() == pytest.approx(total, abs=0.1)


def test_a_zone_cannot_be_split():
    with pytest.raises(InputError, match="nyiso-j has no zones within it. Give nyiso"):
        market_by_zone(MARKETS["nyiso-j"])
