from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from dayahead.core.spec import ForecastSpec
from dayahead.errors import DownloadError, InputError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.sources.operators.nyiso import actuals, archive, forecast
from support import north_america as samples
from support.loopback import page, truncated
from support.north_america import EASTERN, Nyiso, by_zone, forecast_order, hours_of, made_up
from support.operator_samples import by_time, order, run

LOAD = by_zone(made_up("2026-03-01", "2026-11-30"))
MORNING = "2026-06-15 08:15"  # 04:15 in New York


def load_of(first, days):
    return LOAD.reindex(hours_of(date.fromisoformat(first), EASTERN, days))


def morning_run(server, raw, day, market="nyiso", target="load", first="2026-05-01"):
    """Return the values and notes of the run at 04:15 on `day`, and the names that it asked for."""
    server.otherwise.now = now = pd.Timestamp(f"{day} 04:15", tz=EASTERN).tz_convert("UTC")
    server.requests.clear()
    tomorrow = str(date.fromisoformat(day) + pd.Timedelta(days=1))
    asked = order(market, target, first, tomorrow, raw, server.url, now.tz_localize(None))
    values, notes = run(actuals, asked)
    return values.dropna().groupby(level=0).last(), notes, sorted(server.names)


def at_gate(asked):
    """Return the forecast that each day's run would have had."""
    found = forecast.download(asked)
    spec = ForecastSpec(market=asked.market, target="load", cutoff=asked.cutoff)
    return by_time(as_at_cutoffs(forecast.parse(found.files, asked), spec), "operator"), found.notes


@pytest.mark.parametrize(("day", "hours"), [("2026-03-08", 23), ("2026-06-01", 24), ("2026-11-01", 25)])
def test_every_hour_of_a_day_is_placed_with_or_without_a_time_zone_column(tmp_path, day, hours):
    table, stem = load_of(day, 1), day.replace("-", "")
    (tmp_path / f"{stem}palIntegrated.csv").write_bytes(samples.load_file(table))
    (tmp_path / f"{stem}damlbmp_zone.csv").write_bytes(samples.price_file(table - 1500))
    for market, target, expected in (
        ("nyiso", "load", table.sum(axis=1)),
        ("nyiso-g", "load", table["HUD VL"]),
        ("nyiso-j", "price", table["N.Y.C."] - 1500),
    ):
        values, notes = run(actuals, order(market, target, day, day, tmp_path, tmp_path, "2026-12-01"))
        assert (len(values), values.to_dict(), notes) == (hours, expected.to_dict(), "")


def test_the_state_has_a_load_only_in_hours_that_every_zone_has(tmp_path):
    table = load_of("2026-06-01", 1)
    table.iloc[1, 3], table.iloc[2, 4] = np.nan, 0  # written as null, and as a zero
    lines = samples.load_file(table).splitlines(keepends=True)
    del lines[1 + 3 * 11]
    lines.append(lines[1].replace(b",61700,", b",61700,1"))  # the first hour again, 10,000 higher
    (tmp_path / "20260601palIntegrated.csv").write_bytes(b"".join(lines))
    values, _ = run(actuals, order("nyiso", "load", "2026-06-01", "2026-06-01", tmp_path, tmp_path))
    assert values.isna().tolist() == [False, True, True, True] + [False] * 20
    assert values.iloc[0] == table.iloc[0].sum() + 10_000


def test_the_city_and_long_island_count_once_while_they_were_one_zone(tmp_path):
    table = load_of("2026-06-01", 1)
    joined = table.assign(**{"N.Y.C._LONGIL": table["N.Y.C."] + table["LONGIL"]})
    content = samples.load_file(joined.drop(columns=["N.Y.C.", "LONGIL"]))
    (tmp_path / "20260601palIntegrated.csv").write_bytes(content)
    values, _ = run(actuals, order("nyiso", "load", "2026-06-01", "2026-06-01", tmp_path, tmp_path))
    assert values.tolist() == table.sum(axis=1).tolist()


def test_recent_days_come_from_daily_files_and_later_runs_ask_only_for_what_is_new(server, tmp_path):
    server.otherwise = Nyiso(MORNING, LOAD)
    values, notes, names = morning_run(server, tmp_path, "2026-06-15")
    zips = ["20260501palIntegrated_csv.zip", "20260601palIntegrated_csv.zip"]
    assert names == zips + [f"202606{day:02}palIntegrated.csv" for day in range(8, 16)]
    assert (values.tolist(), notes) == (load_of("2026-05-01", 46).sum(axis=1).tolist()[:-20], "")

    values, notes, names = morning_run(server, tmp_path, "2026-06-16")
    assert (names, notes) == (["20260615palIntegrated.csv", "20260616palIntegrated.csv"], "")
    assert values.tolist() == load_of("2026-05-01", 47).sum(axis=1).tolist()[:-20]
    assert morning_run(server, tmp_path, "2026-06-16", "nyiso-k")[2] == ["20260616palIntegrated.csv"]


@pytest.mark.parametrize("later", ["2026-06-29", "2026-07-01", "2026-07-02", "2026-07-08"])
def test_the_partial_day_in_a_stored_zip_is_completed_after_a_pause(server, tmp_path, later):
    server.otherwise = Nyiso(MORNING, LOAD)
    morning_run(server, tmp_path, "2026-06-15", first="2026-06-01")
    values, notes, _ = morning_run(server, tmp_path, later, first="2026-06-01")
    expected = LOAD.sum(axis=1)[values.index[0] : server.otherwise.now - pd.Timedelta(hours=1)]
    assert (values.to_dict(), notes) == (expected.to_dict(), "")


def test_prices_are_known_for_today_and_tomorrows_are_not_missed(server, tmp_path):
    server.otherwise = Nyiso(MORNING, LOAD, LOAD - 1300)
    morning_run(server, tmp_path, "2026-06-15", "nyiso-f", "price", "2026-06-01")
    values, notes, names = morning_run(server, tmp_path, "2026-06-16", "nyiso-f", "price", "2026-06-01")
    assert (values.tolist(), notes) == ((load_of("2026-06-01", 16)["CAPITL"] - 1300).tolist(), "")
    assert names == ["20260616damlbmp_zone.csv", "20260617damlbmp_zone.csv"]


def test_on_a_404_the_other_route_is_tried(server, tmp_path):
    server.otherwise = Nyiso(MORNING, LOAD)
    server.serve("20260610palIntegrated.csv", page(404))
    values, notes, _ = morning_run(server, tmp_path / "a", "2026-06-15", first="2026-06-09")
    assert (len(values), notes) == (14 * 24 + 4, "")

    server.serve("20260610palIntegrated.csv", server.otherwise)
    server.serve("20260601palIntegrated_csv.zip", page(404))
    values, notes, _ = morning_run(server, tmp_path / "b", "2026-06-15", first="2026-06-01")
    assert (len(values), "no file is published for 2026-06-01 to 2026-06-03" in notes) == (11 * 24 + 4, True)


def test_stored_daily_files_serve_while_a_finished_months_zip_cannot_be_had(server, tmp_path):
    server.otherwise = Nyiso(MORNING, LOAD)
    morning_run(server, tmp_path, "2026-07-02", first="2026-06-01")
    server.serve("20260601palIntegrated_csv.zip", page(503))
    values, notes, _ = morning_run(server, tmp_path, "2026-07-09", first="2026-06-01")
    assert (len(values), "could not be refreshed" in notes) == (38 * 24 + 4, True)


def test_a_rewritten_file_wins_and_its_earlier_copy_supplies_the_hours_that_it_lost(server, tmp_path):
    first = load_of("2026-06-15", 1)[:4]
    server.serve("20260615palIntegrated.csv", samples.load_file(first), samples.load_file(first[1:] + 1))
    asked = order("nyiso-a", "load", "2026-06-15", "2026-06-15", tmp_path, server.url)
    values, notes = [run(actuals, asked) for _ in range(2)][-1]
    assert ((values - first["WEST"]).tolist(), "left out" in notes) == ([0, 1, 1, 1], False)


def test_a_zips_missing_or_unreadable_day_is_a_gap(tmp_path):
    days = {day: samples.load_file(load_of(f"2026-05-0{day}", 1)) for day in (1, 4)} | {2: b""}
    members = [(f"2026050{day}palIntegrated.csv", datetime(2026, 6, 1), body) for day, body in days.items()]
    (tmp_path / "20260501palIntegrated_csv.zip").write_bytes(samples.zipped(members))
    values, _ = run(actuals, order("nyiso", "load", "2026-05-01", "2026-05-31", tmp_path, tmp_path))
    assert sorted(set(values.index.tz_convert(EASTERN).day)) == [1, 4]


SOUND = samples.load_file(load_of("2026-06-14", 1))


@pytest.mark.parametrize(
    "fault",
    [
        page(200),
        page(503),
        truncated(SOUND),
        SOUND[:-25],
        SOUND[:-6],
        samples.load_file(load_of("2026-06-01", 1)),
    ],
    ids=["page", "503", "broken-off", "cut-line", "cut-number", "other-day"],
)
def test_a_faulty_reply_is_asked_for_again_and_never_stored(server, tmp_path, fault):
    server.serve("20260614palIntegrated.csv", fault, SOUND)
    run(actuals, order("nyiso", "load", "2026-06-14", "2026-06-14", tmp_path, server.url))
    assert (len(server.names), (tmp_path / "20260614palIntegrated.csv").read_bytes()) == (2, SOUND)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"PK\x03\x04 cut", "damaged zip"),
        (samples.zipped([("a.csv", datetime(2026, 1, 1), b"")]), "no daily file"),
    ],
    ids=["cut", "other-report"],
)
def test_a_wrong_zip_is_named(server, tmp_path, body, cause):
    server.serve("20260401palIntegrated_csv.zip", body)
    with pytest.raises(DownloadError, match=cause):
        actuals.download(order("nyiso", "load", "2026-04-01", "2026-04-30", tmp_path, server.url))


def test_there_is_no_statewide_price(tmp_path):
    asked = order("nyiso-a", "price", "2026-06-01", "2026-06-01", tmp_path, tmp_path)
    with pytest.raises(InputError, match="no price for 'NYISO'.*nyiso-a to nyiso-k"):
        actuals.download(replace(asked, market=asked.market.model_copy(update={"area": "NYISO"})))


def test_the_service_has_a_folder_for_each_dataset(server, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "ROOT", server.url)
    server.otherwise = Nyiso(MORNING, LOAD)
    asked = order("nyiso-a", "price", "2026-06-08", "2026-06-16", tmp_path, now=MORNING)
    found = [actuals.probe(asked), forecast.probe(replace(asked, target="load", column="operator"))]
    assert [f"{probe.newest:%d %H}" for probe in found] == ["16 04", "21 04"]
    assert server.names == ["damlbmp/20260615damlbmp_zone.csv", "isolf/20260615isolf.csv"]


def file_days_used(values, zone="N.Y.C."):
    """The imitation adds the day in a file's name to each of its values."""
    added = values - LOAD[zone].reindex(values.index)
    return added.groupby(values.index.tz_convert(EASTERN).day).mean().to_dict()


@pytest.mark.parametrize(("cutoff", "lag"), [("gate", 1), ("midnight", 0)])
def test_a_backtest_takes_the_file_of_the_day_before_since_bids_close_before_the_next(
    server, tmp_path, cutoff, lag
):
    server.otherwise = Nyiso("2026-06-25", LOAD)
    asked = forecast_order(
        "nyiso-j", "2026-06-10", "2026-06-12", tmp_path, server.url, "2026-06-25", cutoff=cutoff
    )
    used = file_days_used(at_gate(asked)[0])
    assert [used[day] for day in (10, 11, 12)] == [day - lag for day in (10, 11, 12)]


def test_a_late_forecast_is_replaced_by_the_one_before_in_the_live_run_and_ever_after(server, tmp_path):
    server.otherwise = service = Nyiso(MORNING, LOAD)
    service.late[date(2026, 6, 15)] = datetime(2026, 6, 15, 6, 10)
    for today in (15, 16, 17):
        service.now = pd.Timestamp(f"2026-06-{today} 08:15", tz="UTC")
        now, tomorrow = service.now.tz_localize(None), f"2026-06-{today + 1}"
        used = file_days_used(
            at_gate(forecast_order("nyiso-j", "2026-06-10", tomorrow, tmp_path, server.url, now))[0]
        )
        assert [used[day] for day in range(14, today + 2)] == [13, 14, 14, 16, 17][: today - 12]


def test_a_zip_that_was_packed_anew_cannot_make_a_forecast_earlier(tmp_path):
    service = Nyiso("2026-07-01", LOAD)
    days = [date(2026, 6, day) for day in (9, 10)]
    files = [
        (f"{day:%Y%m%d}isolf.csv", datetime(1980, 1, 1), service.file("isolf", day, service.now))
        for day in days
    ]
    (tmp_path / "20260601isolf_csv.zip").write_bytes(samples.zipped(files))
    asked = forecast_order("nyiso-j", "2026-06-10", "2026-06-10", tmp_path, tmp_path, "2026-07-01")
    assert file_days_used(at_gate(asked)[0])[10] == 9


def test_the_next_mornings_forecast_takes_one_request_and_has_both_autumn_hours(server, tmp_path):
    server.otherwise = service = Nyiso("2026-10-30 08:15", LOAD)
    at_gate(forecast_order("nyiso", "2026-10-20", "2026-10-31", tmp_path, server.url, "2026-10-30 08:15"))
    service.now, server.requests = pd.Timestamp("2026-10-31 08:15", tz="UTC"), []
    asked = forecast_order("nyiso", "2026-10-20", "2026-11-01", tmp_path, server.url, "2026-10-31 08:15")
    values, notes = at_gate(asked)
    expected = (load_of("2026-11-01", 1) + 31).sum(axis=1)
    assert (server.names, notes) == (["20261031isolf.csv"], [])
    assert values[expected.index].tolist() == expected.tolist()
