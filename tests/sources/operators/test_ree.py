"""Red Eléctrica's ways: a month a request, 502 for no data, and forecasts among the measurements."""

import json
from functools import partial

import pytest

from dayahead.errors import DownloadError
from dayahead.sources.operators import ree
from support.helpers import real_data
from support.loopback import Reply, page
from support.operator_samples import REE_NO_DATA, order, ree_service, run, utc


@pytest.fixture
def ask(server, tmp_path):
    def ask(first, last, now="2026-06-15 12:00"):
        server.requests.clear()
        return run(ree, order("omie", "load", first, last, tmp_path, server.url, now))

    return ask


def ranges(server):
    return sorted((one.query["start_date"][:10], one.query["end_date"][:10]) for one in server.requests)


def test_a_month_is_one_request_and_the_running_one_ends_yesterday(ask, server, tmp_path):
    server.otherwise = ree_service
    values, notes = ask("2026-05-01", "2026-06-16")
    assert ranges(server) == [("2026-05-01", "2026-05-31"), ("2026-06-01", "2026-06-14")]
    assert (len(values), values.index.is_unique, notes) == (45 * 24, True, "")
    assert sorted(path.stem[-4:] for path in tmp_path.glob("*.csv")) == ["0501", "0516", "0601"]


def test_half_months_without_data_cost_only_themselves(ask, server):
    def with_a_hole(request):
        touches = request.query["start_date"] < "2025-10-16" and request.query["end_date"] > "2025-09-01"
        return REE_NO_DATA if touches else ree_service(request)

    server.otherwise = with_a_hole
    values, notes = ask("2025-06-01", "2025-12-31")
    assert len(values) == (214 - 45) * 24 + 1
    assert notes.startswith("omie load: no file is published for 2025-09-01 to 2025-10-15 (")
    assert "Nothing for those" in notes
    assert len(server.requests) == 7 + 4


def test_a_502_that_passes_loses_nothing(ask, server):
    server.serve(ree.PATH, REE_NO_DATA, ree_service)
    assert len(ask("2026-01-01", "2026-01-31")[0]) == 31 * 24


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (page(502), "502 Bad Gateway"),
        (Reply(b'{"errors": [{"detail": "Not by the hour."}]}', 400), r"400 Bad Request \(Not by the hour"),
        (REE_NO_DATA, "Nothing for those"),
    ],
)
def test_a_service_that_gives_nothing_is_quoted(ask, server, reply, message):
    server.otherwise = reply
    with pytest.raises(DownloadError, match=f"{message}.*dayahead check omie"):
        ask("2025-01-01", "2025-12-31")
    assert len(server.requests) < 22


def test_hours_after_the_last_update_are_forecasts_and_wait_for_the_next(ask, server, tmp_path):
    server.otherwise = partial(ree_service, updated="2026-06-14T06:47:00.000+02:00")
    assert ask("2026-06-01", "2026-06-16", now="2026-06-15 01:00")[0].index[-1] == utc("2026-06-14 03:00")
    server.otherwise = partial(ree_service, updated="2026-06-15T06:47:00.000+02:00")
    values, notes = ask("2026-06-01", "2026-06-16")
    assert (values.index[-1], notes) == (utc("2026-06-14 21:00"), "")


def test_a_stamp_long_before_the_values_drops_none(ask, server):
    server.otherwise = partial(ree_service, updated="2026-01-02T06:47:00.000+01:00")
    assert len(ask("2026-01-01", "2026-01-31")[0]) == 31 * 24


def test_recorded_replies(ask, server):
    folder = real_data("operator-forecasts") / "ree"
    body = (folder / "ree_evolucion_2026-10-25.json").read_bytes()
    server.otherwise = body
    recorded = [entry["value"] for entry in json.loads(body)["included"][0]["attributes"]["values"]]
    assert ask("2026-10-25", "2026-10-25", now="2026-11-21")[0].tolist() == pytest.approx(recorded)
    server.otherwise = Reply((folder / "error_no_data.json").read_bytes(), 502)
    with pytest.raises(DownloadError, match="no file is published.*no data for the selected filters"):
        ask("2025-09-01", "2025-09-02")
