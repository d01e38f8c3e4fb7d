from datetime import date
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.core.spec import ForecastSpec
from dayahead.errors import DownloadError, InputError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.sources.operators.aeso import actuals, forecast, reports
from support.loopback import page, truncated
from support.north_america import ALBERTA, Aeso, forecast_order, hour_endings, hours_of, made_up
from support.operator_samples import by_time, order, run, utc

LOAD = made_up("2025-10-01", "2026-12-31", 10_000)
MORNING = "2026-06-15 17:15"  # 11:15 in Alberta


def report(name, begin, end, now="2027-01-01"):
    request = SimpleNamespace(name=name, query={"beginDate": begin, "endDate": end})
    return Aeso(now, LOAD, LOAD % 7)(request)


@pytest.mark.parametrize("name", [reports.POOL_PRICE, reports.ACTUAL_FORECAST])
@pytest.mark.parametrize(
    ("day", "begin", "end", "hours"),
    [
        ("2025-11-02", "11022025", "11032025", 25),
        ("2026-03-08", "03082026", "03092026", 23),
        ("2026-11-01", "11012026", "11022026", 24),
    ],
)
def test_either_report_is_a_mirror_and_the_clock_stopped_changing_in_2026(
    tmp_path, name, day, begin, end, hours
):
    (tmp_path / "saved.csv").write_bytes(report(name, begin, end))
    expected = LOAD[hours_of(date.fromisoformat(day), ALBERTA)]
    for target, wanted in (("load", expected), ("price", expected % 7)):  # a price of zero is real
        values, notes = run(actuals, order("aeso", target, day, day, tmp_path, tmp_path, "2027-01-01"))
        assert (len(values), values.to_dict(), notes) == (hours, wanted.to_dict(), "")


def test_a_december_day_begins_at_six_utc():
    rows = reports.rows_of("load", b'Date (HE),AIL Demand (MW)\n"12/01/2026 01","10,001"\n')
    assert (str(rows.start[0]), rows.value[0]) == ("2026-12-01T06:00:00", 10_001)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(2008, 2028), st.sampled_from([(3, 8), (11, 1)]), st.sets(st.integers(0, 166), max_size=30))
def test_a_lost_row_moves_no_other_in_the_weeks_of_the_clock_changes(year, start, lost):
    hours = hours_of(date(year, *start), ALBERTA, 7)
    kept = [place for place in range(len(hours)) if place not in lost]
    labels = hour_endings(hours)
    text = "Date,Actual AIL\n" + "".join(f'"{labels[place]}","1"\n' for place in kept)
    assert reports.rows_of("load", text.encode()).start.tolist() == hours[kept].tz_localize(None).tolist()


def test_months_overlap_and_the_next_run_asks_only_for_the_running_one(server, tmp_path):
    server.otherwise = service = Aeso(MORNING, LOAD)
    for now in (MORNING, "2026-06-16 17:15"):
        service.now = utc(now)
        values, notes = run(
            actuals, order("aeso", "load", "2026-05-01", "2026-06-17", tmp_path, server.url, now)
        )
    asked = [(request.query["beginDate"], request.query["endDate"]) for request in server.requests]
    assert asked == [("05312026", "06162026"), ("04302026", "06012026"), ("05312026", "06172026")]
    assert (values.dropna().to_dict(), notes) == (LOAD["2026-04-30 06:00":"2026-06-16 16:00"].to_dict(), "")


SOUND = report(reports.POOL_PRICE, "04302026", "06012026")


@pytest.mark.parametrize(
    "fault",
    [page(200), page(500), truncated(SOUND), SOUND[:-6], SOUND[:-12], SOUND[:-13], SOUND[:63], b"Error"],
    ids=["page", "500", "broken-off", "cut-number", "cut-cell", "cut-line", "no-rows", "text"],
)
def test_a_faulty_reply_is_asked_for_again_and_never_stored(server, tmp_path, fault):
    server.serve(reports.POOL_PRICE, fault, SOUND)
    run(actuals, order("aeso", "load", "2026-05-01", "2026-05-31", tmp_path, server.url))
    assert (len(server.names), (tmp_path / "pool_price_2026-05.csv").read_bytes()) == (2, SOUND)


def added_by_day(server, raw, now, last):
    """Return each day's forecast less its load: 50 if made ahead, and 1 if it is the archive's."""
    server.otherwise.now = utc(now)
    asked = forecast_order("aeso", "2026-06-01", last, raw, server.url, now)
    readings = forecast.parse(forecast.download(asked).files, asked)
    spec = ForecastSpec(market=asked.market, target="load", cutoff="gate")
    values = by_time(as_at_cutoffs(readings, spec), "operator")
    return (values - LOAD[values.index]).groupby(values.index.tz_convert(ALBERTA).day).mean().to_dict()


def test_only_forecasts_that_a_run_recorded_before_the_close_are_used(server, tmp_path):
    server.otherwise = Aeso(MORNING, LOAD)
    assert added_by_day(server, tmp_path, "2026-06-15 17:15:20", "2026-06-16") == {16: 50}
    assert added_by_day(server, tmp_path, "2026-06-16 18:01", "2026-06-17") == {16: 50}
    assert added_by_day(server, tmp_path, "2026-06-17 15:00", "2026-06-18") == {16: 50, 18: 50}
    assert added_by_day(server, tmp_path, "2026-07-01", "2026-06-20") == {16: 50, 18: 50}
    assert len(server.names) == 3  # the backfill asked nothing


def test_the_archive_is_never_used_for_a_backtest(server, tmp_path):
    with pytest.raises(DownloadError, match="archived forecasts leak"):
        forecast.download(forecast_order("aeso", "2026-05-01", "2026-05-31", tmp_path, server.url, MORNING))
    (tmp_path / "saved.csv").write_bytes(report(reports.ACTUAL_FORECAST, "05012026", "06012026"))
    with pytest.raises(InputError, match="archived forecasts leak"):
        forecast.download(forecast_order("aeso", "2026-05-01", "2026-05-31", tmp_path, tmp_path, MORNING))
    assert server.names == []


def test_probes_find_the_newest_hour_and_store_nothing(server, tmp_path):
    server.otherwise = Aeso(MORNING, LOAD)
    asked = order("aeso", "price", "2026-06-08", "2026-06-16", tmp_path, server.url, MORNING)
    ends = [actuals.probe(asked).newest, forecast.probe(asked).newest]
    assert (ends, list(tmp_path.iterdir())) == ([utc("2026-06-15 17:00"), utc("2026-06-17 06:00")], [])
