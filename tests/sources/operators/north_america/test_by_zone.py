"""Every zone's load, and the operator's forecast of it, from one set of downloads."""

import warnings
from dataclasses import replace
from datetime import date
from unittest import mock

import pandas as pd
import pytest

import dayahead
from dayahead.core.load_zones import by_zone as market_by_zone
from dayahead.core.load_zones import load_zones
from dayahead.core.notices import reasons_in
from dayahead.errors import DownloadError, InputError
from dayahead.flows.deployments import deployments
from dayahead.flows.execution import Execution
from dayahead.options import options_from
from dayahead.pipeline import request
from dayahead.pipeline.failures import note_failure
from dayahead.pipeline.ingest.download import download, orders_for
from dayahead.pipeline.portfolio.sources import groups_of, series_of
from dayahead.settings import load_settings
from dayahead.sources.operators.pjm import actuals as pjm
from dayahead.sources.operators.pjm import forecast as pjm_forecast
from dayahead.sources.transport.fetching import pointer_to_check
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from support.helpers import real_data
from support.north_america import ZONES, Nyiso, PjmByZone, by_zone, made_up
from support.operator_samples import by_time, order, pjm_export
from support.portfolios import QUICK, figures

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


@pytest.mark.parametrize(
    ("market", "each", "message"),
    [("nyiso-j", "zone", "nyiso-j has no zones within it. Give nyiso"), ("pjm", "area", "Give --each zone")],
)
def test_only_a_whole_market_is_split_and_only_by_zone(server, tmp_path, market, each, message):
    with pytest.raises(InputError, match=message):
        dayahead.forecast(market, each=each, mirror=server.url, home=tmp_path)
    assert server.names == []


@pytest.mark.parametrize(
    ("market", "service", "zones", "reasons"),
    [
        ("nyiso", Nyiso("2026-06-15 08:15", by_zone(LOAD)), set(ZONES), []),
        ("pjm", PjmByZone(MORNING, LOAD), {"CE", "PE", "PEP"}, ["The total lacks AE"]),
    ],
    ids=["nyiso", "pjm"],
)
def test_each_zone_is_forecast_and_the_total_adds_up(
    server, tmp_path, monkeypatch, market, service, zones, reasons
):
    server.otherwise = service
    monkeypatch.setattr(request.Request, "data_range", lambda own: (date(2026, 5, 10), own.last))
    monkeypatch.setattr(request, "datetime", mock.Mock(**{"now.return_value": service.now.to_pydatetime()}))
    given = {"models": "naive-week", "config": QUICK, "weather": "off", "home": tmp_path, "workers": 1}
    with warnings.catch_warnings(action="ignore"):
        result = dayahead.forecast(market, each="zone", mirror=server.url, **given)
    means = figures(result).dropna(axis=1)
    assert (set(means), len(means)) == ({*zones, "total"}, 24)
    assert means["total"].tolist() == pytest.approx(means[list(zones)].sum(axis=1).tolist())
    truth = (by_zone(LOAD).sum(axis=1) if market == "nyiso" else 10 * LOAD)[means.index]
    assert means["total"].tolist() == pytest.approx(truth.tolist(), rel=0.08)
    assert not [name for name in server.names if "lmp" in name or "lbmp" in name or "prelim" in name]
    data_reasons = [text for text in result.attrs["reasons"] if "after bids closed" not in text]
    assert [text.partition(",")[0] for text in data_reasons] == reasons


def test_each_zone_has_its_own_forecast_from_the_operator_and_its_own_weather(server, tmp_path):
    server.otherwise = Nyiso("2026-06-25", by_zone(LOAD))
    options, day = options_from({"each": "zone", "mirror": server.url}), date(2026, 6, 10)
    (asked,) = request.requests_for("clean", "nyiso", day, day, options, load_settings())
    asked = replace(asked, now=server.otherwise.now.to_pydatetime())
    downloads = {name: download(asked, name, tmp_path, None) for name in ("load", "operator")}
    zones = series_of(asked, downloads, tmp_path).series
    for zone in ZONES:  # the imitation adds the day in a file's name to the load
        added = by_time(zones[zone], "operator") - by_time(zones[zone], "load")
        assert 9 in set(added) <= set(range(1, 16))
    assert groups_of(asked).of("WEST").place == "43,-79"

    without = series_of(asked, downloads | {"operator": DownloadError("It is down.")}, tmp_path)
    assert reasons_in(without.notes) == ["The run went on without operator: It is down."]


@pytest.mark.parametrize(
    ("source", "given", "name"),
    [
        ("nyiso", {}, "nyiso"),
        ("nyiso", {"each": "zone"}, "nyiso-zones"),
        ("pjm", {"each": "Zone"}, "pjm-zones"),
        ("pjm", {"each": "zone", "own": True}, "pjm"),
    ],
)
def test_the_zones_keep_their_own_record_and_commands_still_name_the_market(tmp_path, source, given, name):
    config = tmp_path / "settings.toml"
    config.write_text(f'[markets.{source}]\neach = "zone"' if "own" in given else "")
    home, options = Home.at(tmp_path), options_from({"each": given.get("each")})
    (asked,) = request.requests_for("forecast", source, None, None, options, load_settings(str(config)))
    note_failure(home, source, None, options, str(config), "It is down.")
    note_failure(home, "nyiso-j", None, options_from({"each": "zone"}), None, "It has no zones.")
    assert list(home.issued.iterdir()) == [Record(home, asked.market).folder] == [home.issued / name]
    daily = deployments(asked.market, options, Execution(home=str(tmp_path)))[0]
    assert (daily.name, daily.parameters["source"]) == (name, source)
    assert f"`dayahead check {source}`" in pointer_to_check(orders_for(asked, "load", tmp_path, None)[0])
