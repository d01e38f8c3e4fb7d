import gzip
import json

import pandas as pd
import pytest

from dayahead.errors import DownloadError, InputError
from dayahead.sources.operators.pjm import actuals as pjm
from dayahead.sources.operators.pjm import api as pjm_api
from dayahead.sources.transport import rate_limits
from support.helpers import real_data
from support.loopback import Loopback, Reply, page
from support.operator_samples import DataMiner, order, pjm_export, run, utc

NOW = "2026-06-15 12:20"
KEY = "secret-key"


@pytest.fixture
def ask(server, tmp_path):
    def ask(target, first, last=None, key=KEY, now=NOW):
        server.requests.clear()
        return run(pjm, order("pjm", target, first, last or first, tmp_path / "pjm", server.url, now, key))

    return ask


def unbroken(values):
    return values.index.equals(pd.date_range(values.index[0], values.index[-1], freq="h"))


def test_archived_prices_follow_the_archives_rules(ask, server):
    server.otherwise = DataMiner(NOW, "2023-12-30")
    values, notes = ask("price", "2023-12-30", "2024-07-30")
    assert (set(values), notes) == ({40}, "")
    assert unbroken(values) and values.index[[0, -1]].tolist() == [utc("2023-12-30"), utc("2024-07-31 23:00")]
    assert sum("pnode_id" in request.query for request in server.requests) == 1
    assert len(server.requests) == 5


def test_a_leap_year_is_split_and_the_last_evening_is_included(ask, server):
    server.otherwise = DataMiner(NOW, "2024-12-01")
    values, _ = ask("load", "2024-01-01", "2024-12-31")
    assert unbroken(values) and utc("2025-01-01 04:00") in values.index
    assert len(server.requests) == 3


def test_pages_are_joined_even_if_gzipped_unannounced(ask, server):
    service = DataMiner(NOW, "2026-02-01", page_rows=300)
    server.otherwise = lambda request: gzip.compress(service(request))
    values, _ = ask("price", "2026-02-10")
    assert len(values) == 672 and unbroken(values)
    assert [request.query["startRow"] for request in server.requests] == ["1", "301", "601"]


@pytest.mark.parametrize("second", [b'{"items": [], "totalRows": 672}', "the first again", page(500)])
def test_a_lost_page_loses_the_range_aloud(ask, server, tmp_path, second):
    service = DataMiner(NOW, "2026-02-01", page_rows=400)

    def first_again(request):
        request.query["startRow"] = 1
        return service(request)

    server.serve("da_hrl_lmps", service, first_again if isinstance(second, str) else second)
    with pytest.raises(DownloadError, match="do not add up|500"):
        ask("price", "2026-02-10")
    assert not list(tmp_path.rglob("*.csv"))


def test_an_empty_reply_is_a_named_gap(ask, server):
    server.otherwise = DataMiner(NOW, "2026-01-01")
    assert "no file is published for 2025-11-20 to 2025-12-31" in ask("price", "2025-11-20", "2026-01-05")[1]


def test_preliminary_load_stands_in_until_metered_load_is_out(ask, server):
    server.otherwise = DataMiner(NOW, "2026-05-01", metered_until="2026-06-12 04:00")
    values, notes = ask("load", "2026-05-01", "2026-06-16")
    assert (values[utc("2026-06-12 03:00")], values[utc("2026-06-12 04:00")]) == (90000, 80000)
    assert unbroken(values)
    assert "metered load is not out for 2026-06-12 to 2026-06-15; preliminary load" in notes
    server.otherwise = DataMiner(NOW, "2026-05-01")
    values, notes = ask("load", "2026-05-01", "2026-06-16")
    assert (set(values), notes, server.names) == ({90000}, "", ["hrl_load_metered"])


def test_missing_recent_days_are_named_when_nothing_stands_in(ask, server):
    server.otherwise = DataMiner(NOW, "2026-05-01", metered_until="2026-06-12 04:00")
    server.serve("hrl_load_prelim", page(500))
    assert "metered load lacks 2026-06-12 to 2026-06-14" in ask("load", "2026-05-01", "2026-06-16")[1]


def test_an_hour_that_an_area_has_not_reported_is_not_summed(tmp_path):
    rows = [f"AREA{n},100" for n in range(10)]
    whole = pjm_export("2026-01-01 05:00", 2, "load_area,prelim_load_avg_hourly", rows)
    (tmp_path / "export.csv").write_bytes(whole[: whole.rindex(b"\n", 0, -1)])
    values, _ = run(pjm, order("pjm", "load", "2026-01-01", "2026-01-01", tmp_path, tmp_path))
    assert values.tolist() == [1000]


def test_six_requests_a_minute_across_runs(ask, server, monkeypatch):
    monkeypatch.delenv("DAYAHEAD_PJM_REQUESTS_PER_MINUTE")
    clock, times, service = [1e9], [], DataMiner(NOW, "2026-06-14")
    monkeypatch.setattr(rate_limits.time, "time", lambda: clock[0])
    monkeypatch.setattr(rate_limits.time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    server.otherwise = lambda request: times.append(clock[0]) or service(request)
    for _ in range(8):
        ask("price", "2026-06-14")
    assert [time - 1e9 for time in times] == [0] * 6 + [61] * 2


def test_without_a_key_nothing_is_requested_and_stored_files_serve(ask, server, tmp_path, monkeypatch):
    monkeypatch.setattr(pjm_api, "ROOT", server.url)
    keyless = order("pjm", "price", "2026-06-14", "2026-06-14", tmp_path / "pjm", now=NOW)
    with pytest.raises(InputError, match="PJM_API_KEY.*pjm-api-key.*--mirror"):
        pjm.download(keyless)
    assert server.requests == []
    server.otherwise = DataMiner(NOW, "2026-06-14")
    ask("price", "2026-06-14")
    values, notes = run(pjm, keyless)
    assert len(values) > 24 and "no PJM API key" in notes


@pytest.mark.parametrize("key", ["wrong-key", "two\nlines"])
def test_a_bad_key_is_bad_input_and_is_not_shown(ask, server, key):
    server.otherwise = DataMiner(NOW, "2026-01-01")
    with pytest.raises(InputError, match="PJM_API_KEY") as raised:
        ask("load", "2020-01-01", "2026-06-01", key)
    assert key not in str(raised.value) and len(server.requests) <= 1


def test_the_services_reasons_are_shown_without_the_key(ask, server):
    server.otherwise = Reply(
        json.dumps({"errors": [{"field": "type", "message": f"no {KEY}"}]}).encode(), 400
    )
    with pytest.raises(DownloadError, match=r"400 Bad Request \(type: no \*\*\*\)"):
        ask("price", "2026-01-05")


def test_the_key_stays_with_its_host_and_out_of_files(ask, server, tmp_path):
    with Loopback(otherwise=page(404)) as elsewhere:
        server.serve("da_hrl_lmps", page(302, Location="/moved"), DataMiner(NOW, "2026-01-01"))
        server.serve("moved", page(307, Location=f"{elsewhere.url}/x"))
        with pytest.raises(DownloadError):
            ask("price", "2026-01-05")
    assert [KEY in request.headers.values() for request in server.requests + elsewhere.requests] == [1, 1, 0]
    ask("price", "2026-01-05")
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_exports_are_known_by_their_content(tmp_path):
    lmp = "pnode_name,total_lmp_{0},system_energy_price_{0},row_is_current".format
    exports = {
        "a.csv": pjm_export("2025-11-02 04:00", 25, lmp("da"), ["PJM-RTO,30,1,True", "PJM-RTO,99,1,False"]),
        "da_hrl_lmps.csv": pjm_export("2025-11-02 04:00", 25, lmp("rt"), ["PJM-RTO,55,1,True"]),
        "c.txt": pjm_export(
            "2025-11-02 04:00", 25, "load_area,mw,is_verified", ["AE,9,True", "RTO,9000,False"]
        ),
    }
    for name, data in exports.items():
        (tmp_path / name).write_bytes(data)
    for target, value in (("price", 30), ("load", 9000)):
        values, notes = run(pjm, order("pjm", target, "2025-11-02", "2025-11-02", tmp_path, tmp_path))
        assert values.tolist() == [value] * 25 and unbroken(values)
        assert "da_hrl_lmps.csv (real-time LMP)" in notes
    (tmp_path / "a.csv").unlink()
    with pytest.raises(InputError, match="export of da_hrl_lmps"):
        pjm.download(order("pjm", "price", "2025-11-02", "2025-11-02", tmp_path, tmp_path))


def test_real_files(tmp_path):
    folder = real_data("pjm")
    price, _ = run(pjm, order("pjm", "price", "2024-01-01", "2025-12-31", tmp_path, folder))
    assert (len(price), round(price.mean(), 2), price.index[0]) == (8_737, 47.87, utc("2025-01-01 05:00"))
    load, _ = run(pjm, order("pjm", "load", "1998-01-01", "2025-12-31", tmp_path, folder))
    assert (len(load["2019"]), len(load["2025":]), round(load["2025":].mean(), 2)) == (697, 8_760, 94_539.01)
    assert unbroken(price) and unbroken(load["2025":])
