import json
import logging
from base64 import b64encode
from dataclasses import replace
from datetime import date

import pytest

from dayahead.core.spec import ForecastSpec
from dayahead.errors import InputError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.options import Options
from dayahead.pipeline.ingest.download import keys_wanted, orders_for
from dayahead.pipeline.ingest.feed_check import State, check
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.sources.operators.isone import actuals, forecast, web_services
from dayahead.sources.transport import time_budget
from support.loopback import Reply, page, truncated
from support.north_america import EASTERN, IsoNe, forecast_order, hours_of, isone_report, made_up, reply
from support.operator_samples import by_time, order, run, utc

LOAD = made_up("2026-03-01", "2026-11-30", 12_000)
MORNING = "2026-06-15 13:45"  # 09:45 in New England
ACCOUNT = IsoNe(MORNING, LOAD).account
USER, PASSWORD = ACCOUNT.split(":", 1)
LOAD_TITLE, PRICE_TITLE = "Real-Time Hourly System Load Report", "Day-Ahead Energy Market Hourly LMP Report"
JUNE_10 = "hourlysysload/day/20260610.json"


def online(server, raw, target, first, last, now=MORNING, key=ACCOUNT):
    return order("isone", target, first, last, raw, server.url, now, key)


@pytest.mark.parametrize("day", ["2026-03-08", "2026-11-01"])
def test_replies_are_placed_by_their_offsets_and_load_includes_pumping(server, tmp_path, day):
    server.otherwise = IsoNe("2026-12-01", LOAD)
    expected = LOAD[hours_of(date.fromisoformat(day), EASTERN)]
    for target, scale in (("load", 1), ("price", 40)):
        values, notes = run(actuals, online(server, tmp_path, target, day, day, "2026-12-01"))
        assert (values.to_dict(), notes) == ((expected / scale).to_dict(), "")
    assert server.names[-1] == f"hourlylmp/da/final/day/{day.replace('-', '')}/location/4000.json"


def test_the_next_run_asks_only_for_what_is_new_or_may_be_revised(server, tmp_path):
    server.otherwise = service = IsoNe(MORNING, LOAD)
    for now, last in ((MORNING, "2026-06-16"), ("2026-06-16 13:45", "2026-06-17")):
        service.now, server.requests = utc(now), []
        notes = [
            run(actuals, online(server, tmp_path, own, "2026-06-05", last, now))[1]
            for own in ("load", "price")
        ]
        asked = forecast_order("isone", "2026-06-05", last, tmp_path, server.url, now, key=ACCOUNT)
        assert notes + forecast.download(asked).notes == ["", ""]
    days = sorted(name[:8] + name.split("/day/")[1][6:8] for name in server.names)
    assert " ".join(days) == "hourlylm16 hourlylm17 hourlylo16 hourlylo17 hourlysy14 hourlysy15 hourlysy16"


def test_a_single_result_is_an_object_and_not_a_list(server, tmp_path):
    server.otherwise = IsoNe("2026-06-15 05:10", LOAD)
    values, _ = run(actuals, online(server, tmp_path, "load", "2026-06-15", "2026-06-15", "2026-06-15 05:10"))
    assert values.to_dict() == {utc("2026-06-15 04:00"): LOAD["2026-06-15 04:00"]}


@pytest.mark.parametrize(
    "body",
    [
        b"No data exists for this period.",
        reply("HourlySystemLoad", []),
        isone_report(LOAD_TITLE, '"Total Load"', []),
    ],
    ids=["sentence", "no-items", "no-lines"],
)
def test_no_data_with_status_200_is_a_gap_and_is_neither_retried_nor_stored(server, tmp_path, body):
    server.otherwise = IsoNe(MORNING, LOAD)
    server.serve(JUNE_10, body)
    values, notes = run(actuals, online(server, tmp_path, "load", "2026-06-09", "2026-06-11"))
    assert (len(values), notes) == (48, "isone load: no file is published for 2026-06-10.")
    assert (server.names.count(JUNE_10), len(list(tmp_path.glob("*.json")))) == (1, 2)


NO_OFFSET = reply("HourlySystemLoad", [{"BeginDate": "2026-06-10T05:00:00", "Load": 1}])


@pytest.mark.parametrize(
    "fault",
    [page(200), page(429), truncated(NO_OFFSET), NO_OFFSET[:-9], NO_OFFSET, reply("HourlyRtDemand", [{}])],
    ids=["page", "429", "broken-off", "cut", "no-offset", "other-resource"],
)
def test_a_faulty_reply_is_asked_for_again(server, tmp_path, fault):
    server.serve(JUNE_10, fault, IsoNe(MORNING, LOAD))
    values, notes = run(actuals, online(server, tmp_path, "load", "2026-06-10", "2026-06-10"))
    assert (len(values), notes, len(server.names)) == (24, "", 2)


def test_the_forecast_is_the_last_one_created_before_the_cut_off(server, tmp_path):
    """The imitation adds each issue's number to its values. Numbers 4 and 5 are made on the day itself."""
    server.otherwise = IsoNe(MORNING, LOAD)
    asked = forecast_order("isone", "2026-06-13", "2026-06-16", tmp_path, server.url, MORNING, key=ACCOUNT)
    readings = forecast.parse(forecast.download(asked).files, asked)
    spec = ForecastSpec(market=asked.market, target="load", cutoff="gate")
    values = by_time(as_at_cutoffs(readings, spec), "operator")
    assert (len(values), set(values - LOAD[values.index])) == (96, {3})


def test_the_forecasts_history_stops_when_its_time_is_up_and_says_so(server, tmp_path, monkeypatch):
    server.otherwise = IsoNe(MORNING, LOAD)
    asked = forecast_order("isone", "2026-06-01", "2026-06-16", tmp_path, server.url, MORNING, key=ACCOUNT)
    forecast.download(replace(asked, first=date(2026, 6, 15)))
    monkeypatch.setattr(time_budget, "HISTORY_SECONDS", -1)
    found = forecast.download(asked)
    assert (len(found.files), len(server.names), len(found.notes)) == (2, 2, 1)
    assert "A later run goes on" in found.notes[0]


def test_the_dashboards_forecast_is_never_read(tmp_path):
    item = {
        "BeginDate": "2026-06-10T00:00:00-04:00",
        "CreationDate": "2026-06-09T09:00:00-04:00",
        "LoadMw": 1,
    }
    (tmp_path / "dashboard.json").write_text(json.dumps([{"data": {"forecast": [item]}}]))
    with pytest.raises(InputError, match="no operator's forecast"):
        forecast.download(forecast_order("isone", "2026-06-10", "2026-06-10", tmp_path, tmp_path, MORNING))


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        ("03/08/2026", ["01", "02", "04"]),
        ("03/08/2026", ["01", "03", "04"]),
        ("11/01/2026", ["01", "02", "02X", "03"]),
        ("11/1/2026", ["1", "2", "02X", "3"]),
    ],
)
def test_a_public_report_is_a_mirror_whichever_spring_hour_it_omits(tmp_path, day, labels):
    loads = [f'"{day}","{label}",{number}' for number, label in enumerate(labels)]
    (tmp_path / "a.csv").write_bytes(isone_report(LOAD_TITLE, '"Total Load"', loads))
    prices = [
        f'"{day}","{label}","{node}",{value}'
        for number, label in enumerate(labels)
        for node, value in (("14000", 99), ("4000", -number), ("4008", 4000))
    ]
    (tmp_path / "b.csv").write_bytes(
        isone_report(PRICE_TITLE, '"Location ID","Locational Marginal Price"', prices)
    )
    hours = hours_of(date(2026, *map(int, day.split("/")[:2])), EASTERN)[: len(labels)]
    for target, sign in (("load", 1), ("price", -1)):
        asked = order(
            "isone", target, str(hours[0].date()), str(hours[0].date()), tmp_path, tmp_path, "2026-12-01"
        )
        values, notes = run(actuals, asked)
        assert (values.to_dict(), notes) == ({hour: sign * n for n, hour in enumerate(hours)}, "")


ONE_LINE = isone_report(LOAD_TITLE, '"Total Load"', ['"06/10/2026","01",12345'])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ONE_LINE.replace(b"1 lines", b"2 lines"), "cut short"),
        (ONE_LINE.partition(b"45\n")[0], "cut short"),
        (ONE_LINE.replace(b'"01"', b'"02X"'), "no hour '02X'"),
        (isone_report(LOAD_TITLE, '"Total Load"', []), "no data"),
    ],
    ids=["count", "no-trailer", "hour", "no-lines"],
)
def test_a_faulty_report_is_named(tmp_path, content, cause):
    (tmp_path / "report.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"report.csv .*{cause}"):
        actuals.download(order("isone", "load", "2026-06-10", "2026-06-10", tmp_path, tmp_path))


def test_without_an_account_nothing_is_asked_and_the_remedy_is_named(server, tmp_path, monkeypatch):
    monkeypatch.setattr(web_services, "ROOT", server.url)
    with pytest.raises(InputError, match="ISONE_USERNAME and ISONE_PASSWORD.*isone-username"):
        actuals.download(order("isone", "load", "2026-05-01", "2026-06-15", tmp_path))
    assert server.names == []


def test_a_refused_account_is_tried_once_and_stored_days_still_serve(server, tmp_path):
    server.otherwise = IsoNe(MORNING, LOAD)
    run(actuals, online(server, tmp_path, "load", "2026-06-01", "2026-06-01"))
    values, notes = run(
        actuals, online(server, tmp_path, "load", "2026-06-01", "2026-06-15", key="a-user:wrong")
    )
    assert (len(values), len(server.names), "401" in notes, "ISONE_PASSWORD" in notes) == (24, 2, True, True)


def isone_request(server):
    options = Options(mirror=server.url, weather="off")
    return requests_for("forecast", "isone", None, None, options, load_settings())[0]


@pytest.mark.parametrize(
    ("secrets", "key"),
    [
        ({"isone-username": USER + "\n", "isone-password": PASSWORD}, ACCOUNT),
        ({"isone-username": USER}, None),
        ({"isone-password": PASSWORD}, None),
    ],
    ids=["both", "user", "password"],
)
def test_the_account_takes_both_secrets(server, tmp_path, secrets, key):
    request = isone_request(server)
    assert [names.variable for names in keys_wanted(request)] == ["ISONE_USERNAME", "ISONE_PASSWORD"]
    for name in ("load", "price", "operator"):
        assert orders_for(request, name, tmp_path, lambda names: secrets.get(names.block))[0].key == key


def test_check_names_both_secrets(server, tmp_path):
    server.otherwise = IsoNe(MORNING, LOAD)
    findings = check([isone_request(server)], tmp_path, lambda names: None)
    assert {finding.state for finding in findings} == {State.NO_KEY}
    assert "ISONE_USERNAME and ISONE_PASSWORD or the Secret blocks isone-username and" in findings[0].detail


def test_neither_secret_reaches_messages_logs_files_or_another_server(server, tmp_path, caplog):
    token = b64encode(ACCOUNT.encode()).decode()
    echo = f"{USER} {PASSWORD} {token}".encode()
    server.otherwise = IsoNe(MORNING, LOAD)
    server.serve(JUNE_10, Reply(echo, 500, {"X-User": USER, "X-Token": token}))
    server.serve("hourlysysload/day/20260611.json", reply("HourlySystemLoad", [{"Load": echo.decode()}]))
    with type(server)() as other, caplog.at_level(logging.DEBUG):
        server.serve("hourlysysload/day/20260612.json", Reply(status=302, headers={"Location": other.url}))
        asked = online(server, tmp_path, "load", "2026-06-10", "2026-06-13")
        notes = run(actuals, asked)[1]
    stored = [path.read_text() + path.name for path in tmp_path.rglob("*") if path.is_file()]
    seen = " ".join([notes, repr(asked), caplog.text, *stored, repr(other.requests)])
    assert "500" in notes and "X-User" in caplog.text and other.requests
    assert [secret for secret in (USER, PASSWORD, token) if secret in seen] == []
