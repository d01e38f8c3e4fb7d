from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

import dayahead
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadWarning, DownloadError, InputError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.sources.operators.aemo import forecast as aemo
from dayahead.sources.operators.ieso import forecast as ieso
from dayahead.sources.operators.pjm import forecast as pjm
from dayahead.sources.transport import time_budget
from support import forecast_samples as samples
from support.helpers import real_data
from support.loopback import Loopback, page, reset, stall, truncated
from support.operator_samples import ieso_demand, order, utc

FEEDS = {"ieso": ieso, "nsw": aemo, "sa": aemo, "pjm": pjm}


def asking(market, first, last, folder, root, now="2026-06-15 12:00", **changes):
    return replace(
        order(market, "load", first, last, folder / "raw", root, now), column="operator", **changes
    )


def seen(asked):
    """The values in force at each cut-off, and every note."""
    feed = FEEDS[asked.market.name]
    found = feed.download(asked)
    readings = feed.parse(found.files, asked)
    spec = ForecastSpec(market=asked.market, target="load", cutoff=asked.cutoff, horizon=asked.horizon)
    columns = as_at_cutoffs(readings, spec).columns
    table = pd.DataFrame({name: rows.set_index("time")["value"] for name, rows in columns.items()})
    days = table.sort_index().tz_convert(asked.market.clock)[str(asked.first) : str(asked.last)]
    return days, " ".join(found.notes + readings.notes)


def nem_runs(*days):
    return dict(
        samples.nem_run(f"{day} {time}") for day in days for time in ("11:02", "11:32", "12:02", "23:32")
    )


@pytest.mark.parametrize(("cutoff", "versions"), [("gate", [6, 2]), ("midnight", [8, 4])])
def test_ieso_takes_the_version_in_force_and_no_other(server, tmp_path, cutoff, versions):
    samples.serve_adequacy(server, ["2026-06-09", "2026-06-10"])
    table, notes = seen(
        asking("ieso", "2026-06-10", "2026-06-10", tmp_path, server.url, horizon=2, cutoff=cutoff)
    )
    assert table.to_numpy().T.tolist() == [[1000 * one + hour for hour in range(1, 25)] for one in versions]
    assert table.index[0] == utc("2026-06-10 05:00")
    assert server.names == ["Adequacy3/", *(f"Adequacy3/PUB_Adequacy3_20260610_v{n}.xml" for n in versions)]
    assert not notes


@pytest.mark.parametrize(("day", "version"), [("2026-06-10", 3), ("2026-01-10", 4)])
def test_ieso_lists_on_standard_time_while_the_gate_moves(server, tmp_path, day, version):
    samples.serve_adequacy(server, [day], times=("04:27", "08:57"))
    assert seen(asking("ieso", day, day, tmp_path, server.url))[0]["operator"].iloc[0] == 1000 * version + 1


@pytest.mark.parametrize("newest", [samples.adequacy("2026-06-10", "2026-06-09 12:00", 0), b"<Document><Doc"])
def test_ieso_steps_back_from_a_version_that_is_late_or_damaged(server, tmp_path, newest):
    samples.serve_adequacy(server, ["2026-06-10"])
    server.serve("Adequacy3/PUB_Adequacy3_20260610_v6.xml", newest)
    assert (
        seen(asking("ieso", "2026-06-10", "2026-06-10", tmp_path, server.url))[0]["operator"].iloc[0] == 5001
    )


def test_what_was_fetched_outlasts_the_listing_and_the_service(server, tmp_path):
    samples.serve_adequacy(server, ["2026-06-09"])
    asked = asking("ieso", "2026-06-01", "2026-06-10", tmp_path, server.url)
    ieso.download(asked)
    samples.serve_adequacy(server, ["2026-06-10"])
    both = seen(asked)[0]
    assert (len(both), len(seen(asked)[0]), len(server.requests)) == (48, 48, 5)
    server.close()
    table, notes = seen(asked)
    assert table.equals(both)
    assert "cannot connect" in notes
    assert seen(replace(asked, mirror=str(asked.raw)))[0].equals(both)


def test_a_long_history_is_left_for_a_later_run(server, tmp_path, monkeypatch):
    samples.serve_adequacy(server, ["2026-06-09", "2026-06-10"])
    newest = samples.adequacy("2026-06-10", "2026-06-09 07:54", 0)
    server.serve(
        "Adequacy3/PUB_Adequacy3_20260610_v6.xml",
        lambda _: monkeypatch.setattr(time_budget, "HISTORY_SECONDS", 0) or newest,
    )
    table, notes = seen(asking("ieso", "2026-06-01", "2026-06-10", tmp_path, server.url))
    assert set(table.index.day) == {10}
    assert "not whole yet" in notes


@pytest.mark.parametrize(("cutoff", "made"), [("gate", "1132"), ("midnight", "2332")])
def test_aemo_takes_the_run_in_force_from_its_folder_or_its_archive(server, tmp_path, cutoff, made):
    samples.serve_nemweb(server, "Current", nem_runs("2026-06-08", "2026-06-09"))
    weeks = {
        "20260531": nem_runs("2026-06-06"),
        "20260607": nem_runs("2026-06-07", "2026-06-08"),
        "20260524": {},
    }
    archive = {f"{samples.NEM_PREFIX}{sunday}.zip": samples.zipped(runs) for sunday, runs in weeks.items()}
    samples.serve_nemweb(server, "Archive", archive)
    asked = asking("nsw", "2026-06-07", "2026-06-10", tmp_path, server.url, cutoff=cutoff)
    values = seen(asked)[0]["operator"]
    assert list(values) == [int(f"{day}{made}") for day in (6, 7, 8, 9) for _ in range(48)]
    assert (len(server.requests), len(list(asked.raw.glob("*.zip")))) == (6, 4)
    other_region = asking("sa", "2026-06-07", "2026-06-10", tmp_path, server.url, cutoff=cutoff)
    assert set(seen(other_region)[0]["operator"]) == {4}
    assert len(server.requests) == 7


def test_aemo_before_the_gate_takes_the_newest_run_and_outlasts_a_403(server, tmp_path):
    name, data = samples.nem_run("2026-06-09 06:02")
    samples.serve_nemweb(server, "Current", {name: data})
    server.serve(samples.NEM_FOLDER.format("Current") + name, page(403), data)
    table, _ = seen(asking("nsw", "2026-06-10", "2026-06-10", tmp_path, server.url, now="2026-06-08 20:20"))
    assert list(table["operator"]) == [90602] * 48


@pytest.mark.parametrize(
    ("listed", "made"),
    [("June 9, 2026 11:44 AM", 91132), ("June 9, 2026 12:14 PM", 91102), ("June 12, 2026 1:00 PM", 91132)],
    ids=["in time", "late", "copied later"],
)
def test_aemo_passes_over_a_run_that_was_listed_after_the_gate(server, tmp_path, listed, made):
    runs = nem_runs("2026-06-09")
    samples.serve_nemweb(server, "Current", runs)
    times = ["June 9, 2026 11:05 AM", listed]
    rows = [
        f'Tuesday, {at}   22369 <A HREF="/x/{name}">{name}</A><br>'
        for at, name in zip(times, runs, strict=False)
    ]
    server.serve(samples.NEM_FOLDER.format("Current"), "".join(rows).encode())
    assert set(seen(asking("nsw", "2026-06-10", "2026-06-10", tmp_path, server.url))[0]["operator"]) == {made}


def pjm_history(*days):
    return [
        row
        for day in days
        for time in ("05:45", "09:45", "11:45")
        for row in samples.pjm_issue(f"{day} {time}", 1, int(day[-2:] + time.replace(":", "")))
    ]


def test_pjm_joins_its_history_to_the_live_feed_and_the_backfill_agrees(server, tmp_path):
    server.serve("load_frcstd_hist", samples.data_miner_page(pjm_history("2025-10-30", "2025-10-31")))
    server.serve(
        "load_frcstd_7_day", samples.data_miner_page(samples.pjm_issue("2025-11-01 09:47:53", 6, 1, True))
    )
    asked = asking("pjm", "2025-10-31", "2025-11-02", tmp_path, server.url, now="2025-11-01 14:15", key="k9Z")
    daily = seen(asked)[0]
    assert list(daily["operator"]) == [300945] * 24 + [310945] * 24 + [1] * 25
    assert server.requests[1].query["forecast_hour_beginning_ept"] == "10/01/2025 00:00 to 11/30/2025 23:00"
    assert server.requests[0].headers["ocp-apim-subscription-key"] == "k9Z"

    days = pd.date_range("2025-10-30", "2025-11-01").strftime("%Y-%m-%d")
    server.serve("load_frcstd_hist", samples.data_miner_page(pjm_history(*days)))
    later = replace(asked, now=asked.now + timedelta(9))
    assert (seen(later)[0].equals(daily), seen(later)[1]) == (True, "")
    assert server.names[2:] == ["load_frcstd_hist"] * 2
    assert server.requests[-1].query["forecast_hour_beginning_ept"].startswith("11/01/2025")
    assert seen(replace(later, raw=tmp_path / "fresh"))[0]["operator"].iloc[-1] == 10945


def test_pjm_does_not_round_an_issue_to_before_the_gate(server, tmp_path):
    server.serve(
        "load_frcstd_7_day", samples.data_miner_page(samples.pjm_issue("2025-06-01 10:15:30", 6, 1, True))
    )
    table, notes = seen(
        asking("pjm", "2025-06-02", "2025-06-03", tmp_path, server.url, now="2025-06-01 14:20")
    )
    assert set(table.index.day) == {3}
    assert "load_frcstd_hist" in notes


def test_pjm_without_a_key_says_where_to_put_one(server, tmp_path):
    server.otherwise = page(401)
    asked = asking("pjm", "2025-06-02", "2025-06-03", tmp_path, server.url)
    with pytest.raises(InputError, match="PJM_API_KEY"):
        pjm.download(asked)
    assert "apiportal" in pjm.probe(asked).key_help


@pytest.mark.parametrize("market", ["ieso", "nsw", "pjm"])
@pytest.mark.parametrize(
    "fault",
    [page(404), page(403), page(503), page(429), page(200), b"", truncated(b"x" * 99), reset(), stall()],
)
def test_a_faulty_service_costs_a_few_requests(server, tmp_path, monkeypatch, market, fault):
    if fault == stall():
        monkeypatch.setenv("DAYAHEAD_HTTP_TIMEOUT", "0.05")
    server.otherwise = fault
    with pytest.raises(DownloadError):
        FEEDS[market].download(asking(market, "2023-01-01", "2026-06-16", tmp_path, server.url))
    assert len(server.requests) <= 5
    assert not [path for path in tmp_path.rglob("[!.]*") if path.is_file()]


def test_listed_files_that_all_fail_are_given_up(server, tmp_path):
    runs = dict.fromkeys(nem_runs(*(f"2026-06-0{day}" for day in range(1, 5))), b"PK\x03\x04")
    samples.serve_nemweb(server, "Current", runs)
    with pytest.raises(DownloadError, match="not a whole zip"):
        aemo.download(asking("nsw", "2026-06-01", "2026-06-10", tmp_path, server.url))
    assert len(server.requests) <= 6


@pytest.mark.parametrize("market", ["ieso", "nsw", "pjm"])
def test_a_folder_without_forecasts_says_what_to_add(tmp_path, market):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match=r"has no operator's forecast .* Add"):
        FEEDS[market].download(asking(market, "2026-06-01", "2026-06-10", tmp_path, tmp_path))


def test_probes_report_the_newest_issue_and_store_nothing(server, tmp_path):
    samples.serve_adequacy(server, ["2026-06-10", "2026-06-30"], daily_issues=0)
    samples.serve_nemweb(server, "Current", nem_runs("2026-06-09"))
    server.serve(
        "load_frcstd_7_day", samples.data_miner_page(samples.pjm_issue("2026-06-09 09:47", 6, 1, True))
    )
    probes = [
        FEEDS[name].probe(asking(name, "2026-06-02", "2026-06-10", tmp_path, server.url)) for name in FEEDS
    ]
    assert [(one.issued, one.newest) for one in probes] == [
        (utc("2026-06-11 04:32"), utc("2026-06-11 05:00")),
        *[(utc("2026-06-09 13:42"), utc("2026-06-12 13:30"))] * 2,
        (utc("2026-06-09 13:47"), utc("2026-06-16 04:00")),
    ]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("market", "folder", "day", "time", "value", "issued"),
    [
        ("ieso", "operator-forecasts/ieso", "2026-10-24", "2026-10-24 05:00", 13983, "2026-10-23 17:58:16"),
        ("nsw", "operator-forecasts/aemo", "2025-04-03", "2025-04-01 07:30", 8407, "2025-04-01 07:43:53"),
        ("pjm", "pjm", "2025-03-20", "2025-03-19 04:00", 76305, "2025-03-19 09:17:53"),
    ],
)
def test_recorded_files_from_a_folder_and_a_url(tmp_path, market, folder, day, time, value, issued):
    feed, folder = FEEDS[market], real_data(folder)
    with Loopback(folder) as server:
        server.serve("", "".join(f'<a href="{path.name}">x</a>' for path in folder.iterdir()).encode())
        for reply in folder.glob("load_frcstd_7_day*"):
            server.serve("load_frcstd_7_day", reply.read_bytes())
        for root in (folder, server.url):
            asked = asking(market, day, day, tmp_path, root, now=issued)
            rows = feed.parse(feed.download(asked).files, asked).columns["operator"]
            assert list(rows.iloc[0][["time", "value", "issued"]]) == [utc(time), value, utc(issued)]


@pytest.mark.parametrize("day", ["2017-06-18", "2025-02-28"])
def test_a_recorded_report_made_on_its_own_day_is_never_seen(tmp_path, day):
    asked = asking("ieso", day, day, tmp_path, real_data("operator-forecasts/ieso"), cutoff="midnight")
    assert len(ieso.parse(ieso.download(asked).files, asked).columns["operator"]) == 24
    assert seen(asked)[0].empty


def test_a_market_uses_its_operator_and_is_forecast_with_every_feed_down(server, tmp_path):
    server.serve("PUB_Demand_2025.csv", ieso_demand("2025-01-01", "2025-06-09"))
    samples.serve_adequacy(server, pd.date_range("2025-06-01", "2025-06-10"), ("07:57",), daily_issues=1)
    options = {"target": "load", "models": "naive-day", "mirror": server.url}
    result = dayahead.forecast("ieso", "2025-06-10", home=tmp_path / "a", **options)
    assert list(result["forecast"][result["model"] == "operator"]) == list(range(1001, 1025))

    server.serve("Adequacy3/", page(503))
    with Loopback(otherwise=reset()) as weather, pytest.warns(DayaheadWarning, match="without weather"):
        result = dayahead.forecast("ieso", "2025-06-10", home=tmp_path / "b", weather=weather.url, **options)
    assert result["forecast"].notna().sum() >= 24
    assert "without operator" in " ".join(result.attrs["notes"])
