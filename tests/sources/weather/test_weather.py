import logging
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dayahead
from dayahead.core.market import Place
from dayahead.core.notices import Topic, topic_of
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadWarning, DownloadError, InputError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.sources.transport import http
from dayahead.sources.transport.service import Rate
from dayahead.sources.weather import model_runs, open_meteo, queries, replies
from support.helpers import made_up_frame, real_data
from support.loopback import Loopback, page, reset, stall, truncated
from support.open_meteo import OpenMeteo, refusal
from support.operator_samples import MARKETS, order, utc

CITY = Place(name="city", latitude=-33.87, longitude=151.21)
KEY = "s3cret/key+1"


def hours(times):
    return (times - utc("2025-01-01")) / pd.Timedelta(hours=1)


def clock_and_lead(variable, lead, place, times):
    return np.asarray(hours(times)) + 10_000 * lead


def asking(root, raw, first="2025-03-01", last="2025-03-03", market="nsw", places=(CITY,), **changes):
    now = changes.pop("now", "2026-06-15 12:00")
    asked = order(market, "load", first, last, raw, root, now)
    return replace(
        asked, market=asked.market.model_copy(update={"places": places}), column="weather", **changes
    )


def fetched(asked):
    found = open_meteo.download(asked)
    readings = open_meteo.parse(found.files, asked)
    return replace(readings, notes=found.notes + readings.notes)


def seen(asked, cutoff="gate"):
    spec = ForecastSpec(market=asked.market, target="load", cutoff=cutoff, horizon=asked.horizon)
    columns = as_at_cutoffs(fetched(asked), spec).columns
    return pd.DataFrame(
        {name: rows.set_index("time")["value"] for name, rows in columns.items()}
    ).sort_index()


def as_it_stands(now):
    """Replays the service's writes: each run overwrites a lead's three-hourly steps, with its own start."""

    def values(variable, lead, place, times):
        first, last = hours(times[0]), hours(times[-1])
        steps = np.arange(first - 3, last + 8, 3)
        held = np.full(len(steps), np.nan)
        for run in np.arange(first - 9 * 24, min(hours(now) - 8, last) + 0.01, 6):
            held[steps >= run + 24 * lead] = run
        # An hour between steps is made from two steps on either side. So is a step's mean radiation.
        before = (np.arange(first, last + 1) - 1 - steps[0]).astype(int) // 3
        return np.mean([held[np.maximum(before + offset, 0)] for offset in (-1, 0, 1, 2)], axis=0)

    return values


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 47), st.integers(1, 7))
def test_a_value_is_final_from_its_issue_time_and_not_before(hour, lead):
    times = pd.date_range("2025-06-01", periods=72, freq="h", tz="UTC")
    issued = pd.Timestamp(model_runs.issued(times.as_unit("s").asi8 // 3600, lead)[hour], unit="h", tz="UTC")
    before, then, later = (
        as_it_stands(issued + timedelta(hours=shift))("", lead, None, times)[hour] for shift in (-1, 0, 999)
    )
    assert before < then == later


@pytest.mark.parametrize(
    ("market", "day", "horizon"),
    [("nsw", date(2025, 1, 9), 1), ("ieso", date(2025, 7, 4), 1), ("omie", date(2025, 10, 25), 2)],
)
def test_a_daily_run_sees_what_the_backfill_sees_and_no_later_run(tmp_path, market, day, horizon):
    gate, last = pd.Timestamp(MARKETS[market].issued_at(day)).tz_convert("UTC"), day + timedelta(horizon - 1)
    tables = []
    with Loopback() as server:
        for now in (gate, gate + timedelta(30)):
            OpenMeteo(as_it_stands(now)).serve_on(server)
            asked = asking(server.url, tmp_path, str(last), str(last), market, horizon=horizon)
            table = seen(replace(asked, now=now.to_pydatetime()))
            tables.append(table.filter(regex=f"@{horizon}") if horizon > 1 else table)
    daily, backfill = (table.dropna() for table in tables)
    pd.testing.assert_frame_equal(daily, backfill)
    assert daily.shape[1] == 4
    assert daily.max().max() + 8 <= hours(gate)
    assert daily.index[-1] - daily.index[0] >= pd.Timedelta(hours=23)
    assert daily.min().min() + 8 > hours(gate) - 24 - 6 - 4.5  # a lead, a run, and the blend of runs


def test_values_are_interpolated_to_the_middle_of_each_interval(server, tmp_path):
    OpenMeteo(clock_and_lead).serve_on(server)
    table = seen(asking(server.url, tmp_path))
    # The gate is at 01:45 UTC on 1 March. The run of 12:00 on 28 February is the newest that is out.
    early, late = table.loc[utc("2025-03-02 11:30")], table.loc[utc("2025-03-02 12:00")]
    assert early["temperature"] == hours(utc("2025-03-02 11:45")) + 20_000
    assert late["temperature"] == hours(utc("2025-03-02 12:15")) + 30_000
    assert late["radiation"] == hours(utc("2025-03-02 12:45")) + 30_000
    hourly = seen(asking(server.url, tmp_path, market="pjm"))
    assert hourly.loc[utc("2025-03-02 18:00"), "radiation"] == hours(utc("2025-03-02 19:00")) + 20_000
    query = server.requests[0].query
    assert (query["models"], "timezone" in query) == ("ecmwf_ifs025", False)


def test_places_are_weighted_and_blank_ones_dropped(server, tmp_path):
    def place(number, weight, kind="city"):
        return Place(name="", latitude=number, longitude=0, weight=weight, kind=kind)

    def values(variable, lead, where, times):
        if variable in ("temperature_2m", "wind_speed_100m"):
            return {1: 10.0, 2: 20.0, 3: None, 4: 0.0, 5: 108.0 / 2}[where[0]]
        return None

    OpenMeteo(values).serve_on(server)
    places = (
        place(1, 3),
        place(2, 1),
        place(3, 9),
        place(4, 1, "wind"),
        place(5, 1, "wind"),
        place(3, 1, "solar"),
    )
    readings = fetched(asking(server.url, tmp_path, places=places))
    means = {name: set(rows["value"]) for name, rows in readings.columns.items()}
    assert means == {"temperature": {12.5}, "wind_power": {0.5}}
    assert [column.targets for column in readings.described.values()] == [("load", "price"), ("price",)]


def test_an_older_lead_stands_in_for_a_hole(server, tmp_path):
    OpenMeteo(lambda variable, lead, place, times: None if lead == 2 else float(lead)).serve_on(server)
    temperature = seen(asking(server.url, tmp_path))["temperature"]
    assert (len(temperature), set(temperature)) == (3 * 48, {3})


def test_only_what_is_new_or_may_change_is_asked_again(server, tmp_path):
    OpenMeteo(lambda *_: 1.0).serve_on(server)
    asked = asking(server.url, tmp_path, "2025-01-01", "2025-03-10", now="2025-03-09 01:45")
    files = open_meteo.download(asked).files
    before = [path.read_bytes() for path in files]
    assert [path.read_bytes() for path in open_meteo.download(asked).files] == before
    OpenMeteo(lambda *_: 2.0).serve_on(server)
    later = replace(asked, now=asked.now + timedelta(9))
    temperature = seen(later)["temperature"]
    assert (temperature[utc("2025-03-06")], temperature[utc("2025-03-08")]) == (1, 2)
    assert open_meteo.workload(later).requests == 0
    open_meteo.download(later)
    assert [request.query["start_date"] for request in server.requests] == ["2024-12-31", *["2025-03-07"] * 2]


def test_places_and_services_never_mix(server, tmp_path):
    OpenMeteo(lambda variable, lead, place, times: place[0]).serve_on(server)
    server.serve("other/v1/forecast", OpenMeteo(lambda *_: 99.0))
    north = CITY.model_copy(update={"latitude": 5})
    for root, place, value in (
        (server.url, CITY, -33.87),
        (server.url, north, 5),
        (f"{server.url}/other", CITY, 99),
    ):
        assert set(seen(asking(root, tmp_path, places=(place,)))["temperature"]) == {value}


def test_days_before_the_archive_ask_nothing(server, tmp_path):
    with pytest.raises(InputError, match="begins on 2024-02-04"):
        open_meteo.download(asking(server.url, tmp_path, "2020-01-01", "2024-02-03"))
    assert not server.requests
    OpenMeteo(clock_and_lead).serve_on(server)
    open_meteo.download(asking(server.url, tmp_path, "2020-01-01", "2024-02-10"))
    assert [request.query["start_date"] for request in server.requests] == ["2024-02-04"]


def test_the_allowance_waits_out_a_minute_or_two_but_no_more(tmp_path):
    assert queries.calls(1, 5, 730) == pytest.approx(26, abs=0.1)
    waits = [queries.book(tmp_path, cost) for cost in (300, 300, 1, 600, 600)]
    assert waits[:4] == pytest.approx([0, 0, 61, 122], abs=30)
    assert waits[4] is None


def test_a_download_stops_when_the_calls_are_used_up(server, tmp_path, monkeypatch):
    service = OpenMeteo(lambda *_: 1.0).serve_on(server)
    monkeypatch.setattr(queries, "FREE_LIMITS", (Rate(20, 86_400),))
    readings = fetched(asking(server.url, tmp_path, "2024-03-01"))
    assert 10 < sum(service.calls) <= 20
    assert "used up" in readings.notes[0]
    assert readings.columns["temperature"]["time"].max() == utc("2025-03-03 13:30")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (refusal(429, "Daily API request limit exceeded."), "429 Too Many Requests (Daily API request limit"),
        (refusal(503, "The service is overloaded"), "overloaded"),
        (page(502), "502 Bad Gateway"),
        (page(200), "web page"),
        (page(404), "no v1/forecast"),
        (b'{"latitude":1,"hourly":{"time":[17', "not whole JSON"),
        (b'{"hourly":{"time":[3600],"temperature_2m_previous_day1":[1,2]}}', "not Open-Meteo's"),
        (truncated(b"[" * 99), "broke off"),
        (reset(), "broke off"),
        (stall(), "timed out"),
    ],
)
def test_a_fault_is_named_and_costs_three_stretches_at_most(server, tmp_path, monkeypatch, reply, cause):
    if cause == "timed out":
        monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.05")
    server.serve("v1/forecast", reply)
    with pytest.raises(DownloadError) as caught:
        open_meteo.download(asking(server.url, tmp_path, "2024-03-01", places=MARKETS["nsw"].places))
    assert cause in str(caught.value)
    assert len({request.query["end_date"] for request in server.requests}) <= 3 and len(server.requests) <= 9
    assert not list(tmp_path.rglob("*.parquet"))


def test_stored_days_outlast_an_outage_and_a_damaged_file_is_fetched_again(server, tmp_path):
    OpenMeteo(clock_and_lead).serve_on(server)
    asked = asking(server.url, tmp_path)
    whole = seen(asked)
    damaged = open_meteo.download(asked).files[1]
    damaged.write_bytes(damaged.read_bytes()[:500])
    pd.testing.assert_frame_equal(seen(asked), whole)
    assert damaged.with_suffix(".parquet.damaged.0001").stat().st_size == 500
    server.close()
    readings = fetched(replace(asked, last=date(2025, 3, 20)))
    assert "cannot connect" in readings.notes[0]
    assert len(readings.columns) == 4


@pytest.mark.parametrize(("limit", "waits"), [("Minutely", [61]), ("Hourly", []), ("Daily", [])])
def test_a_minutes_limit_is_outlasted_once_and_a_longer_one_not_at_all(
    server, tmp_path, monkeypatch, limit, waits
):
    clock = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=clock.append, monotonic=lambda: sum(clock)))
    limited = refusal(429, f"{limit} API request limit exceeded. Please try again later.")
    server.serve("v1/forecast", limited, limited, OpenMeteo(clock_and_lead))
    with pytest.raises(DownloadError, match=limit):
        open_meteo.download(asking(server.url, tmp_path))
    assert (clock, len(server.requests)) == (waits, 1 + len(waits))


def test_blank_days_are_named_and_asked_for_again_weekly(server, tmp_path):
    OpenMeteo(lambda _, lead, place, times: np.where(times.month == 2, np.nan, 1)).serve_on(server)
    asked = asking(server.url, tmp_path, "2025-01-20")
    for days, requests in ((0, 1), (6, 1), (8, 2), (9, 2)):
        notes = fetched(replace(asked, now=asked.now + timedelta(days))).notes
        assert "wind_speed for 2025-02-01 to 2025-02-28" in notes[-1] and len(server.requests) == requests
    OpenMeteo(lambda *_: 2.0).serve_on(server)
    mended = replace(asked, now=asked.now + timedelta(16))
    temperature = seen(mended)["temperature"]
    assert (temperature[utc("2025-01-25")], temperature[utc("2025-02-10")]) == (1, 2)
    assert open_meteo.workload(replace(mended, now=asked.now + timedelta(99))).requests == 0


@pytest.mark.parametrize(("failing", "topic"), [("2024-09", Topic.NOTE), ("2025-03", Topic.MISSING_INPUT)])
def test_a_stretch_that_fails_blocks_no_other_and_degrades_only_if_newest(server, tmp_path, failing, topic):
    service = OpenMeteo(lambda *_: 1.0)
    server.serve("v1/forecast", lambda one: page(502) if failing in one.query["end_date"] else service(one))
    readings = fetched(asking(server.url, tmp_path, "2024-02-10"))
    assert readings.columns["temperature"]["time"].min() < utc("2024-02-11")
    assert "502" in readings.notes[0] and topic_of(readings.notes[0]) is topic


def test_the_key_is_sent_and_shown_nowhere(server, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    OpenMeteo(clock_and_lead, key=KEY).serve_on(server)
    notes = " ".join(fetched(asking(server.url, tmp_path, key=KEY)).notes)
    assert "CC BY 4.0" in notes
    assert "non-commercial" not in notes
    wrong = asking(server.url, tmp_path, "2025-05-01", "2025-05-01", key=f"{KEY}2")
    notes += " ".join(open_meteo.download(wrong).notes) + open_meteo.probe(wrong).key_help
    assert "is invalid" in notes
    assert "Professional plan" in notes
    stored = [str(path) + str(path.read_bytes()) for path in tmp_path.rglob("*") if path.is_file()]
    assert "s3cret" not in " ".join([notes, caplog.text, *stored])


def test_the_probe_stores_nothing(server, tmp_path):
    OpenMeteo(clock_and_lead).serve_on(server)
    found = open_meteo.probe(asking(server.url, tmp_path, now="2026-06-15 12:00"))
    assert (found.issued, found.newest) == (utc("2026-06-15 08:00"), utc("2026-06-17 00:00"))
    assert not list(tmp_path.iterdir())


def test_a_folder_of_stored_files_is_a_mirror(server, tmp_path):
    with pytest.raises(InputError, match="has no weather"):
        open_meteo.download(asking(tmp_path, tmp_path))
    OpenMeteo(clock_and_lead).serve_on(server)
    online = asking(server.url, tmp_path)
    folder = open_meteo.download(online).files[0].parent
    pd.testing.assert_frame_equal(seen(asking(folder, tmp_path / "none")), seen(online))


def test_other_units_and_a_fixed_offset_are_read():
    reply = """{"utc_offset_seconds": -18000, "hourly_units": {"temperature_2m_previous_day2": "°F"},
        "hourly": {"time": ["1970-01-01T00:00", "1970-01-01T01:00"],
        "temperature_2m_previous_day2": [212, null]}}"""
    assert replies.cells(reply.encode())[0].leads[2]["temperature_2m"].dropna().to_dict() == {5: 100}


def test_recorded_replies(server, tmp_path):
    folder = real_data("weather/replies")
    twente = (Place(name="", latitude=52.27, longitude=6.89),)
    server.serve("v1/forecast", (folder / "previous-runs-trimmed.json").read_bytes())
    for root in (folder, server.url):
        asked = asking(root, tmp_path, "2026-10-02", "2026-10-02", "omie", twente, now="2026-10-03 18:30")
        hourly = replace(asked, market=asked.market.model_copy(update={"resolution": "1h"}))
        assert list(seen(hourly)["temperature"]) == pytest.approx([14.3, 13.8])
    first, second = replies.cells((folder / "previous-runs-two-places.json").read_bytes())
    assert (first.number, second.number) == (0, 1)
    assert first.leads[2].index[0] * 3600 == utc("2024-10-08 05:00").timestamp()


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("error-daily-limit.json", 429, "Daily API request limit exceeded"),
        ("error-overloaded.json", 503, "The service is overloaded"),
        ("error-502.html", 502, "answered 502"),
        ("error-525.txt", 525, "answered 525"),
    ],
)
def test_recorded_errors(server, tmp_path, name, status, cause):
    server.serve("v1/forecast", replace(page(status), body=real_data(f"weather/replies/{name}").read_bytes()))
    with pytest.raises(DownloadError, match=cause):
        open_meteo.download(asking(server.url, tmp_path))


def test_a_file_with_a_location_gains_from_weather_and_goes_on_without(server, tmp_path):
    frame = made_up_frame("2024-03-01", days=250)
    OpenMeteo.of_table(frame.rename(columns={"temperature": "temperature_2m"})).serve_on(server)
    options = {"models": "ridge", "cutoff": "gate", "country": "ES", "location": "40.4,-3.7"}

    def error(home):
        days = ("2024-10-20", "2024-10-31")
        result = dayahead.backtest(frame[["time", "load"]], *days, weather=server.url, home=home, **options)
        return (result["forecast"] - result["actual"]).abs().mean(), " ".join(result.attrs["notes"])

    with_weather, notes = error(tmp_path / "a")
    assert "Open-Meteo.com" in notes
    assert "non-commercial" in notes
    server.close()
    with pytest.warns(DayaheadWarning, match="went on without weather"):
        without, notes = error(tmp_path / "b")
    assert with_weather < 0.7 * without


def test_a_refused_variable_is_named_and_costs_no_other_its_history(server, tmp_path):
    service = OpenMeteo(clock_and_lead)
    unknown = refusal(400, "Cannot initialize from invalid String value")
    server.serve("v1/forecast", lambda one: unknown if "100m" in one.query["hourly"] else service(one))
    places = (CITY, CITY.model_copy(update={"kind": "wind"}))
    readings = fetched(asking(server.url, tmp_path, "2024-03-01", "2026-03-01", places=places))
    assert readings.columns["temperature"]["time"].min() < utc("2024-03-01")
    assert "without wind_power" in " ".join(readings.notes)
    assert "invalid String" in readings.notes[0]


def test_a_variable_or_a_place_that_is_all_null_is_named(server, tmp_path):
    def values(variable, lead, place, times):
        return None if variable == "dew_point_2m" or place[0] > 0 else np.ones(len(times))

    OpenMeteo(values).serve_on(server)
    places = (CITY, Place(name="north", latitude=10, longitude=20))
    notes = " ".join(fetched(asking(server.url, tmp_path, places=places)).notes)
    assert "without dew_point, for" in notes
    assert "no values at north;" in notes
