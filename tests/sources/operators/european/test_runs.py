"""Whole runs from an empty home."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import Topic, topic_of
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.history import History
from support.european_services import DE, DK2, ES, FR, NL, PT, TOKEN, Services, made_up
from support.helpers import real_data
from support.loopback import page
from support.operator_samples import omie_day

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
SHORT = {"ensemble": {"window_days": 7}, "selection": {"days": 14}}


@pytest.fixture
def options(service, tmp_path):
    own = {"mirror": service.url, "home": tmp_path / "home", "weather": "off"}
    return {**own, "models": ["naive-day"], "config": SHORT}


def column(result, target, model, name="forecast"):
    return result[(result["target"] == target) & (result["model"] == model)][name].tolist()


def on(data, day, name):
    return data.tz_convert("Europe/Brussels").loc[day, name].tolist()


def recent_germany():
    table = pd.read_csv(real_data("recent/de-lu.csv")).query("time > '2025-03'")
    table.index = pd.to_datetime(table.pop("time"), utc=True, format="ISO8601")
    renamed = table.rename(columns={"wind_forecast": "wind_onshore", "solar_forecast": "solar"})
    return renamed.assign(wind_offshore=np.nan, exaa=renamed["price"] + 1)


@pytest.mark.parametrize(
    ("token", "filling"), [(TOKEN, "made up"), ("", "made up"), (TOKEN, "real"), ("", "real")]
)
def test_a_first_forecast_and_the_next_days(service, options, monkeypatch, token, filling):
    monkeypatch.setenv("ENTSOE_API_KEY", token)
    data = recent_germany() if filling == "real" else made_up("2025-05-20", "2025-06-15")
    services = Services(service, dict.fromkeys((DE, FR, NL), data), now="2025-06-10 09:15")
    first = dayahead.forecast("de-lu", "2025-06-11", **options)
    assert column(first, "price", "naive-day") == on(data, "2025-06-10", "price")
    assert column(first, "load", "naive-day") == on(data, "2025-06-09", "load")
    assert {name == "api" for name in service.names} == {bool(token)}
    assert token or len(service.requests) == 8

    services.first_days()
    services.now = "2025-06-11 09:15"
    second = dayahead.forecast("de-lu", "2025-06-12", **options)
    assert column(second, "price", "naive-day") == on(data, "2025-06-11", "price")
    assert column(second, "load", "operator") == on(data, "2025-06-12", "load_forecast")
    starts = services.first_days()
    assert len(starts) == (6 if token else 8) and min(starts) >= "2025-06-02"
    stored = [path for path in options["home"].rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in path.read_bytes() + bytes(path) for path in stored)


def test_price_models_get_tomorrows_load_forecasts_and_only_todays_wind(service, options):
    data = made_up("2025-05-20", "2025-06-15")
    Services(service, {DE: data, FR: data * 2})
    series = dayahead.read("de-lu", "2025-05-01", "2025-06-30", **options)
    spec = ForecastSpec(market=series.attrs["dayahead"], target="price", cutoff="gate")
    view = History(series, spec).view(date(2025, 6, 11), 7)
    assert set(view.ahead) == {"operator", "load_forecast_fr"}
    assert view.ahead["load_forecast_fr"][-1].tolist() == on(data * 2, "2025-06-11", "load_forecast")
    assert view.past["solar_forecast"][-1].tolist() == on(data, "2025-06-10", "solar")
    wind = np.add(*(on(data, "2025-06-10", part) for part in ("wind_onshore", "wind_offshore")))
    assert view.past["wind_forecast"][-1] == pytest.approx(wind)


def test_a_refused_token_gives_way_to_the_keyless_route(service, options, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", "expired")
    Services(service, {DE: made_up("2025-06-01", "2025-06-02")})
    found = dayahead.read("de-lu", "2025-06-01", "2025-06-02", target="load", **options)
    assert len(found) == 48 and "refused the token" in " ".join(found.attrs["notes"])


def test_an_outage_of_entsoe_gives_way_and_one_of_both_leaves_what_is_stored(service, options, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    Services(service, {DE: made_up("2025-06-01", "2025-06-03")})
    dayahead.read("de-lu", "2025-06-01", "2025-06-02", target="load", **options)
    service.serve("api", page(503))
    assert len(dayahead.read("de-lu", "2025-06-01", "2025-06-03", target="load", **options)) == 72
    service.close()
    assert len(dayahead.read("de-lu", "2025-06-01", "2025-06-04", target="load", **options)) >= 48


@pytest.mark.parametrize(
    ("entsoe_until", "charts_until", "days", "stale"),
    [(None, 3, 3, False), (2, 3, 3, False), (2, 1, 2, True), (1, 2, 2, True)],
)
def test_a_404_or_a_stale_reply_gives_way_to_the_fresher_service(
    service, options, monkeypatch, entsoe_until, charts_until, days, stale
):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    data = made_up("2025-06-01", "2025-06-03")
    entsoe = Services(service, {DE: data[: 24 * (entsoe_until or 0)]})
    Services(service, {DE: data[: 24 * charts_until]})
    service.serve("api", entsoe._entsoe if entsoe_until else page(404))
    found = dayahead.read("de-lu", "2025-01-01", "2025-06-03", target="price", **options)
    assert found["price"].count() == 24 * days
    assert (Topic.STALE_DATA in map(topic_of, found.attrs["notes"])) == stale
    assert entsoe_until or (service.names.count("api") == 1 and "404" in " ".join(found.attrs["notes"]))


def test_part_of_a_country_runs_price_alone_and_says_how_to_get_load(service, options):
    Services(service, {DK2: made_up("2025-05-01", "2025-06-30")})
    result = dayahead.forecast("dk2", "2025-06-11", **options)
    assert set(result["target"]) == {"price"} and "public_power" not in service.names
    [advice] = [note for note in result.attrs["notes"] if "whole countries" in note]
    assert "ENTSOE_API_KEY" in advice and "--with" in advice


@pytest.mark.parametrize(("market", "area"), [("omie", ES), ("omie-pt", PT)])
def test_iberia_scores_hourly_load_beside_quarter_hourly_prices(service, options, market, area):
    data = made_up("2025-10-27", "2025-11-20")
    Services(service, {area: data})
    for day in pd.date_range("2025-10-27", "2025-11-20"):
        service.serve(f"marginalpdbc_{day:%Y%m%d}.1", omie_day(str(day.date()), 96))
    result = dayahead.backtest(market, "2025-11-19", "2025-11-19", **options)
    assert column(result, "load", "ensemble", "actual") == on(data, "2025-11-19", "load")
    assert column(result, "load", "operator") == on(data, "2025-11-19", "load_forecast")
    assert np.isfinite(column(result, "price", "ensemble", "actual")).sum() == 96


@pytest.mark.parametrize("market", ["omie", "omie-pt"])
def test_a_folder_of_omies_files_needs_no_request(service, tmp_path, monkeypatch, market):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    (tmp_path / "marginalpdbc_20240115.1").write_bytes(omie_day("2024-01-15"))
    found = dayahead.read(market, mirror=tmp_path, home=tmp_path / "home")
    assert (list(found), len(found), service.requests) == (["time", "price", "price_flag"], 24, [])
