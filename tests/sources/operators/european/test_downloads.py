"""One series at a time, on a set clock."""

import logging
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pandas as pd
import pytest

from dayahead.core.spec import ForecastSpec
from dayahead.errors import DownloadError
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.sources.operators.european import updating
from dayahead.sources.registry import connector
from dayahead.sources.transport import rate_limits
from support.european_services import DE, LICENSE, PT, TOKEN, Services, acknowledgement, made_up
from support.loopback import Reply, page
from support.operator_samples import by_time, order, utc

BOTH = pytest.mark.parametrize("operator", ["entsoe", "energy-charts"])
COLUMNS = {"price": "price", "load": "load", "operator": "load_forecast", "solar_forecast": "solar"}


class Runs:
    def __init__(self, server, raw, data):
        self.services, self.raw = Services(server, data), raw

    def order(self, operator, name, first, last, now="2026-06-15 12:00", market="de-lu"):
        asked = order(market, "load", first, last, self.raw, now=now, key=TOKEN)
        spec = asked.market.columns.get(name) or asked.market.series[name]
        [route] = [route for route in spec.routes if route.operator == operator]
        own = asked.market.model_copy(update={"operator": operator, "area": route.area or asked.market.area})
        what = {"column": name} if name in own.columns else {"target": name}
        self.services.now = now
        return replace(asked, market=own, product=route.product, **what)

    def __call__(self, *arguments, cutoff="gate", **options):
        """The values that the cut-off allows, and every note."""
        asked = self.order(*arguments, **options)
        got = connector(asked.market).download(asked)
        readings = connector(asked.market).parse(got.files, asked)
        readings = as_at_cutoffs(readings, ForecastSpec(market=asked.market, target="load", cutoff=cutoff))
        return by_time(readings, asked.name), " ".join(got.notes)


@pytest.fixture
def data():
    return made_up("2025-01-01", "2025-04-30")


@pytest.fixture
def run(service, tmp_path, data):
    return Runs(service, tmp_path / "raw", {DE: data, PT: data})


def days(values, first, last):
    return values.tz_convert("Europe/Brussels")[first:last]


@BOTH
@pytest.mark.parametrize("name", [*COLUMNS, "wind_forecast"])
def test_every_series_arrives_whole_and_once(run, service, data, operator, name):
    served = data[COLUMNS[name]] if name in COLUMNS else data["wind_onshore"] + data["wind_offshore"]
    expected = days(served, "2025-03-01", "2025-04-02")
    asked = run.order(operator, name, "2025-03-01", "2025-04-02")
    foretold = connector(asked.market).workload(asked).requests
    values, _ = run(operator, name, "2025-03-01", "2025-04-02")
    assert values.to_dict() == pytest.approx(expected.to_dict())
    # A full page of prices is followed by another, and solar is expected to come with wind.
    unforetold = {"price": 1, "solar_forecast": 2}.get(name, 0) * (operator == "entsoe")
    assert len(run.services.first_days()) == foretold + unforetold
    assert run(operator, name, "2025-03-01", "2025-04-02", "2026-06-16 12:00")[0].equals(values)
    assert not service.requests


def test_solar_comes_in_the_replies_for_wind(run, service):
    for name in ("wind_forecast", "solar_forecast"):
        values, _ = run("entsoe", name, "2025-04-01", "2025-04-02", "2025-04-01 09:15")
    assert (len(values), len(service.requests)) == (24, 1)


@BOTH
def test_the_next_day_asks_for_the_last_week_and_takes_its_revisions(run, data, operator):
    run(operator, "load", "2025-01-01", "2025-04-11", "2025-04-10 09:15")
    run.services.first_days()
    data.loc[utc("2025-04-05 10:00"), "load"] = 4321
    values, notes = run(operator, "load", "2025-01-01", "2025-04-12", "2025-04-11 09:15")
    assert run.services.first_days() == ["2025-04-02"]
    assert values.tolist() == data["load"][: utc("2025-04-11 07:00")].tolist()
    assert "no values" not in notes


@BOTH
def test_a_revision_after_the_gate_does_not_replace_what_was_known(run, data, operator):
    hour, asked = utc("2025-04-11 10:00"), (operator, "operator", "2025-04-01", "2025-04-11")
    for now, value in [("08:05", 1111), ("09:00", 2222), ("15:00", 3333)]:
        data.loc[hour, "load_forecast"] = value
        run(*asked, f"2025-04-10 {now}")
    data.loc[hour, "load_forecast"] = 4444
    known = [run(*asked, "2025-04-12 09:15", cutoff=cutoff)[0][hour] for cutoff in ("gate", "midnight")]
    assert known == [2222, 3333]


@pytest.mark.parametrize(("lacking_at", "hours_known"), [("08:30", 24), ("09:16", 0)])
def test_a_forecast_seen_to_be_late_is_not_taken_for_punctual(run, data, lacking_at, hours_known):
    asked = ("entsoe", "operator", "2025-04-01", "2025-04-11")
    run.services.data = {DE: data[: utc("2025-04-10 21:00")]}
    assert "no values for 2025-04-11" in run(*asked, f"2025-04-10 {lacking_at}")[1]
    run.services.data = {DE: data}
    assert len(days(run(*asked, "2025-04-11 09:15")[0], "2025-04-11", "2025-04-11")) == hours_known


def test_a_repeated_run_asks_again_only_for_targets(run, service):
    for now in ("2025-04-10 09:15", "2025-04-10 09:25"):
        service.requests.clear()
        for name in ("load", "operator", "wind_forecast"):
            run("energy-charts", name, "2025-04-01", "2025-04-11", now)
    assert service.names == ["public_power"]


def test_a_keyless_run_keeps_to_the_published_bucket(run, monkeypatch):
    monkeypatch.delenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE")
    waits = []
    monkeypatch.setattr(rate_limits, "time", SimpleNamespace(time=lambda: 1000.0, sleep=waits.append))
    for name in ("load", "price", "operator", "wind_forecast", "solar_forecast"):
        run("energy-charts", name, "2025-04-01", "2025-04-02")
    assert waits == []
    for day in ("2025-04-10", "2025-04-11", "2025-04-12"):
        run("energy-charts", "price", day, day)
    run("energy-charts", "operator", day, day)
    assert waits == [30.5, 61, 30.5]


def test_an_interrupted_download_keeps_what_has_arrived(run, monkeypatch):
    def interrupted(items, work, at_once):
        for item in items:
            work(item)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(updating, "for_each", interrupted)
        run("entsoe", "load", "2025-01-15", "2025-02-28")
    run("entsoe", "load", "2025-01-15", "2025-02-28", "2026-06-15 12:01")
    assert run.services.first_days() == ["2025-01-31", "2025-01-14"]


def test_a_hole_is_named_and_asked_for_again_after_a_week(run, service, data):
    asked = ("entsoe", "load", "2025-01-01", "2025-03-31")
    run.services.data = {DE: data.drop(days(data, "2025-01-20", "2025-03-05").index)}
    assert run(*asked)[1] == "de-lu load: ENTSO-E has no values for 2025-01-20 to 2025-03-05."
    run.services.data = {DE: data}
    assert "no values" in run(*asked, "2026-06-16 12:00")[1]
    assert run(*asked, "2026-06-23 12:00")[1] == ""


def test_a_failed_month_costs_no_other_and_comes_with_the_next_run(run, service):
    answer = run.services._entsoe
    service.serve("api", lambda one: page(599) if one.query["periodStart"][:6] == "202502" else answer(one))
    values, notes = run("entsoe", "load", "2025-01-01", "2025-03-31")
    assert "could not ask for 2025-02-04 to 2025-03-03" in notes and "599" in notes
    assert len(days(values, "2025-01-01", "2025-01-31")) == 744
    service.serve("api", answer)
    run.services.first_days()
    assert run("entsoe", "load", "2025-01-01", "2025-03-31", "2026-06-15 12:05")[1] == ""
    assert run.services.first_days() == ["2025-02-03"]


@BOTH
def test_an_outage_leaves_what_is_stored(run, service, operator):
    stored, _ = run(operator, "price", "2025-04-01", "2025-04-11", "2025-04-10 09:15")
    service.close()
    values, notes = run(operator, "price", "2025-04-01", "2025-04-12", "2025-04-11 09:15")
    assert values.equals(stored) and "cannot connect" in notes and "dayahead check de-lu" in notes


def test_a_damaged_store_is_kept_and_fetched_again(run):
    asked = ("energy-charts", "price", "2025-04-01", "2025-04-02")
    values, _ = run(*asked)
    [path] = run.raw.glob("*.parquet")
    path.write_bytes(path.read_bytes()[:99])
    again, notes = run(*asked)
    assert again.equals(values) and "was damaged" in notes and list(run.raw.glob("*.damaged.*"))


def test_the_terms_show_on_a_run_that_asks_nothing(run):
    for _ in range(2):
        assert LICENSE in run("energy-charts", "price", "2025-04-01", "2025-04-02")[1]


def test_portugals_own_midnight_cuts_no_hour_off(run):
    assert len(run("energy-charts", "load", "2025-04-01", "2025-04-01", market="omie-pt")[0]) == 24


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (acknowledgement(), "has no values"),
        (Reply(acknowledgement(), 400), "has no values"),
        (Reply(acknowledgement(f"Unknown parameter for {TOKEN}"), 400), "400.*Unknown parameter"),
        (acknowledgement(f"Too many documents for {TOKEN}"), "Too many documents"),
        (Reply(acknowledgement(f"{TOKEN} is revoked"), 401), "refused the token.*ENTSOE_API_KEY"),
        (page(200), "web page"),
    ],
    ids=["no data", "no data as 400", "refusal", "refusal as 200", "token", "page"],
)
def test_what_entsoe_says_is_passed_on_without_the_token(run, service, caplog, reply, message):
    caplog.set_level(logging.DEBUG)
    service.serve("api", reply)
    with pytest.raises(DownloadError, match=message) as error:
        run("entsoe", "load", "2025-04-01", "2025-04-02")
    assert TOKEN not in str(error.value) + caplog.text


@BOTH
def test_a_probe_asks_once_and_stores_nothing(run, service, operator):
    asked = run.order(operator, "wind_forecast", "2025-04-03", "2025-04-11", "2025-04-10 09:15")
    assert connector(asked.market).probe(asked).newest == pd.Timestamp(date(2025, 4, 11), tz="Europe/Berlin")
    assert len(service.requests) == 1 and not run.raw.exists()


@pytest.mark.parametrize(("key", "requests"), [(None, 0), ("wrong", 1)])
def test_a_probe_says_where_to_get_a_token(run, service, key, requests):
    asked = replace(run.order("entsoe", "load", "2025-04-03", "2025-04-11"), key=key)
    assert "transparency@entsoe.eu" in connector(asked.market).probe(asked).key_help
    assert len(service.requests) == requests


@pytest.mark.parametrize(("given", "served"), [("", "api"), ("/api/", "api"), ("/entsoe", "entsoe")])
def test_a_mirror_is_entsoes_root_or_its_endpoint(run, service, given, served):
    service.serve(served, run.services._entsoe)
    asked = replace(run.order("entsoe", "price", "2025-04-01", "2025-04-02"), mirror=service.url + given)
    entsoe = connector(asked.market)
    assert len(by_time(entsoe.parse(entsoe.download(asked).files, asked), "price")) == 48
