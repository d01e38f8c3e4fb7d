"""What a scheduled run waits for, and until when."""

from datetime import UTC, date, datetime, time, timedelta
from types import SimpleNamespace
from unittest import mock

import pytest

from dayahead.errors import InputError
from dayahead.flows import deployments
from dayahead.flows.deadline import awaited, wait_until
from dayahead.flows.execution import Execution
from dayahead.flows.forecast import forecast
from dayahead.flows.server import connected
from dayahead.options import Options
from dayahead.pipeline.ingest.clean import assemble
from dayahead.pipeline.ingest.download import download, to_download
from dayahead.pipeline.plan import make_plan
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.tables import read_table
from support.helpers import made_up_frame, made_up_market
from support.loopback import Loopback, page
from support.made_up_ieso import publish_ieso_load

DAY = date(2025, 3, 31)  # issued on the day that Madrid's clocks go forward


@pytest.mark.parametrize(
    ("issue", "close", "utc"),
    [
        (time(11), time(12), time(9, 40)),
        (time(9), time(12), time(8)),
        (time(11), None, time(10)),
        (time(12), time(12), time(11)),
        (time(13), time(12), time(12)),
        (time(1, 30), time(3, 10), time(0, 50)),
    ],
)
def test_waiting_ends_after_an_hour_or_20_minutes_before_a_close_that_is_still_to_come(issue, close, utc):
    market = made_up_market().model_copy(update={"issue_time": issue, "closing_time": close})
    deadline = wait_until(market, DAY, market.issued_at(DAY), load_settings().operations)
    assert deadline == datetime.combine(DAY - timedelta(1), utc, UTC)


@pytest.mark.parametrize(
    ("days_late", "targets", "expected"),
    [(0, ["load"], ""), (1, ["load"], "The load data is late."), (0, [], "The price data is unavailable")],
)
def test_targets_are_waited_for_and_further_inputs_are_not(
    tmp_path, monkeypatch, days_late, targets, expected
):
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "0")
    day = date(2025, 10, 1)
    with Loopback(otherwise=page(503)) as operator:  # all is down but the load
        publish_ieso_load(operator, day - timedelta(2 + days_late))
        options = Options(mirror=operator.url, models=["naive-day"], targets=targets)
        (request,) = requests_for("forecast", "ieso", day, day, options, load_settings())
        downloads = {name: download(request, name, tmp_path, None) for name in to_download(request)}
    cleaned = assemble(request, downloads, tmp_path)
    plan = make_plan(request, cleaned)
    assert awaited(plan, cleaned.series, downloads).partition(":")[0] == expected
    assert "price" not in awaited(plan, cleaned.series, downloads | {"price": InputError("There is no key.")})


@pytest.mark.parametrize(("close", "before"), [(time(12), True), (time(11, 30), False), (None, None)])
def test_an_issued_file_says_whether_it_was_made_before_the_close(tmp_path, close, before):
    record = Record(Home(tmp_path), made_up_market().model_copy(update={"closing_time": close}))
    results = made_up_frame(days=1).assign(target="load")
    facts = read_table(record.add(DAY, results, datetime(2025, 3, 30, 9, 45, tzinfo=UTC))).facts
    assert (facts["before_close"], facts["on_time"]) == (before, True)


def test_a_run_waits_out_a_targets_outage_and_then_issues_the_other(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "0")
    config, day = tmp_path / "own.toml", date(2025, 10, 1)
    config.write_text("[markets.ieso]\nclosing_time = 00:00:00\n[operations]\nlate_data_minutes = 120\n")
    waits = []

    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=2 * len(waits))

    monkeypatch.setattr("dayahead.flows.forecast.datetime", Clock)
    monkeypatch.setattr("dayahead.flows.forecast.time", SimpleNamespace(sleep=waits.append))
    with Loopback(otherwise=page(503)) as operator, connected(server.url):
        publish_ieso_load(operator, day - timedelta(2))
        options = Options(mirror=operator.url, models=["naive-day"], weather="off")
        run = forecast(
            "ieso", day, options, Execution(home=str(tmp_path), config=str(config), workers=1), True
        )
    assert waits == [600]
    assert set(read_table(run.issued).frame["target"]) == {"load"}


@pytest.mark.parametrize(("newest", "runs"), [(None, 0), (0, 1), (1, 0)])
def test_only_a_missed_day_of_a_market_in_use_is_caught_up(tmp_path, newest, runs):
    market = made_up_market(clock="UTC").model_copy(update={"issue_time": time(0)})
    if newest is not None:
        (Home(tmp_path).issued / "test" / str(datetime.now(UTC).date() + timedelta(newest))).mkdir(
            parents=True
        )
    with mock.patch.multiple(deployments, run_deployment=mock.DEFAULT, deployments=mock.DEFAULT) as stubs:
        deployments._catch_up(market, Options(), Execution(home=str(tmp_path)))
    assert stubs["run_deployment"].call_count == runs
