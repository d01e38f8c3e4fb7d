"""Every connector against every way that a service fails."""

from collections import namedtuple

import pytest

from dayahead.errors import DownloadError
from dayahead.sources.operators.aemo import actuals as aemo
from dayahead.sources.operators.ieso import actuals as ieso
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.operators.pjm import actuals as pjm
from support import operator_samples as samples
from support.loopback import Reply, page, reset, stall, truncated
from support.operator_samples import order, run

Case = namedtuple("Case", "connector market target day name body")
CASES = {
    "ieso-demand": Case(
        ieso,
        "ieso",
        "load",
        "2020-12-31",
        "PUB_Demand_2020.csv",
        samples.ieso_demand("2020-12-31", "2020-12-31"),
    ),
    "ieso-zonal": Case(
        ieso,
        "ieso",
        "price",
        "2026-06-01",
        "PUB_DAHourlyOntarioZonalPrice_20260601.xml",
        samples.ieso_day_ahead("2026-06-01"),
    ),
    "aemo": Case(
        aemo, "nsw", "load", "2020-02-01", "PRICE_AND_DEMAND_202002_NSW1.csv", samples.aemo_month("2020-02")
    ),
    "omie": Case(
        omie, "omie", "price", "2026-02-01", "marginalpdbc_20260201.1", samples.omie_day("2026-02-01", 96)
    ),
    "ree": Case(omie, "omie", "load", "2025-02-01", "en/datos/demanda/evolucion", samples.ree_service),
    "pjm": Case(
        pjm, "pjm", "price", "2026-02-27", "da_hrl_lmps", samples.DataMiner("2026-06-15 12:00", "2026-02-27")
    ),
}


def body_of(case, request):
    return case.body(request) if callable(case.body) else case.body


def cut_unannounced(body):
    return body[: body.rindex(b",", 0, -20) if b"," in body else -20]


# The reply, given a sound body; what the message says; and whether it is worth another try.
FAULTS = {
    "403": (lambda body: page(403), "403 Forbidden", False),
    "404": (lambda body: page(404), "no file is published|404", False),
    "429": (lambda body: page(429), "429", True),
    "503": (lambda body: page(503), "503", True),
    "html": (lambda body: page(200), "web page", True),
    "empty": (lambda body: Reply(b""), "is empty", True),
    "truncated": (truncated, "broke off", True),
    "cut-unannounced": (cut_unannounced, "cut short|is not", True),
    "reset": (lambda body: reset(), "broke off", True),
    "stall": (lambda body: stall(), "timed out", True),
}

every_connector = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def ask(case, server, raw):
    return run(
        case.connector, order(case.market, case.target, case.day, case.day, raw, server.url, key="secret-key")
    )


def stored(raw):
    return [path for path in raw.glob("[!.]*") if path.is_file()]


@every_connector
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_an_error_and_nothing_is_stored(case, fault, server, tmp_path, monkeypatch):
    spoil, message, retried = FAULTS[fault]
    if fault == "stall":
        monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.1")
        monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "0")
    retried |= fault == "403" and case.connector is aemo
    server.serve(case.name, lambda request: spoil(body_of(case, request)))
    with pytest.raises(DownloadError, match=message) as raised:
        ask(case, server, tmp_path)
    assert case.day in str(raised.value)
    assert f"`dayahead check {case.market}`" in str(raised.value)
    assert "secret-key" not in str(raised.value)
    assert not stored(tmp_path)
    if fault != "stall":
        assert server.names.count(case.name) == (3 if retried else 1)


@every_connector
def test_passing_faults_are_outlasted(case, server, tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "4")
    server.serve(case.name, page(429), reset(), page(200), page(500), case.body)
    values, notes = ask(case, server, tmp_path)
    assert values[case.day :].notna().sum() >= 24
    assert notes == ""


@every_connector
def test_settled_files_are_not_asked_for_again(case, server, tmp_path):
    server.serve(case.name, case.body)
    first, _ = ask(case, server, tmp_path)
    server.requests.clear()
    again, notes = ask(case, server, tmp_path)
    assert (server.names, notes) == ([], "")
    assert again.equals(first)


@every_connector
def test_a_damaged_raw_file_is_kept_and_fetched_again(case, server, tmp_path):
    server.serve(case.name, case.body)
    first, _ = ask(case, server, tmp_path)
    [path] = stored(tmp_path)
    path.write_bytes(b"\0\0 spoilt")
    again, notes = ask(case, server, tmp_path)
    assert again.equals(first)
    assert path.name in notes
    assert (tmp_path / f"{path.name}.damaged.0001").read_bytes() == b"\0\0 spoilt"
