import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from lxml import html

from dayahead.evaluation.leaderboard import leaderboard
from dayahead.models.base import Detail
from dayahead.reporting.diagnostic_figures import detail
from dayahead.reporting.page import render
from dayahead.reporting.summary import digest
from support.made_up_reports import DEMO, MODELS, made_up_report

pytestmark = pytest.mark.filterwarnings("error")
LOAD_ONLY = DEMO.model_copy(update={"series": {"load": DEMO.series["load"]}})


def parsed(report):
    return html.fromstring(render(report))


def figures(page):
    """The first of each name."""
    scripts = reversed(page.xpath("//script[@type='application/json']"))
    return {script.getparent().get("aria-label"): json.loads(script.text) for script in scripts}


def trace(figure, name):
    return next(trace for trace in figure["data"] if trace["name"] == name)


def words(page):
    return " ".join(page.xpath("//body//text()[not(parent::script)]"))


def with_parts(report, **changes):
    return replace(report, targets=[replace(part, **changes) for part in report.targets])


@pytest.fixture(scope="module")
def report():
    return made_up_report()


@pytest.fixture(scope="module")
def page(report):
    return parsed(report)


def test_the_first_screen_gives_the_peak_and_the_cheapest_hours(report, page):
    load, price = (part.results.query("model == 'ensemble'") for part in report.targets)
    first = " ".join(page.find_class("first")[0].itertext())
    peak = load.loc[load["forecast"].idxmax()]
    assert f"Highest, {peak['time']:%H:%M}" in first
    assert f"{peak['forecast']:,.0f}" in first
    assert f"90%: {peak['q05']:,.0f} to {peak['q95']:,.0f}" in first
    start = np.convolve(price["forecast"], np.ones(3), "valid").argmin()
    assert f"{start:02}:00 to {(start + 3) % 24:02}:00" in first
    assert "All data is simulated" in words(page)


def test_history_ends_at_the_cut_off(page):
    fan = figures(page)["Simulated load: forecast with its 50% and 90% intervals"]
    actual = trace(fan, "Actual")
    assert max(x for x, y in zip(actual["x"], actual["y"], strict=True) if y) == "2025-06-01T23:00"
    assert "Last reading 1 Jun 2025, 23:00" in words(page)


def test_every_axis_has_a_title_and_dates_name_their_zone(page):
    drawn = figures(page)
    assert len(drawn) > 8
    for figure in drawn.values():
        x, y = (figure["layout"][name] for name in ("xaxis", "yaxis"))
        assert x["title"]["text"] and y["title"]["text"]
        assert x.get("type") != "date" or "Europe/Berlin" in x["title"]["text"]
    assert drawn["Error by hour"]["layout"]["yaxis"]["title"]["text"] == "MAE (MW)"


def test_error_and_calibration_figures_against_pandas():
    report = made_up_report("backfill", date(2025, 1, 15), 120, market=LOAD_ONLY)
    drawn, rows = figures(parsed(report)), report.targets[0].scored.query("model == 'ensemble'")
    errors = (rows["forecast"] - rows["actual"]).abs()
    for name, groups in {
        "Error by hour": rows["time"].dt.hour,
        "Error over time": rows["time"].dt.month,
    }.items():
        assert trace(drawn[name], "ensemble")["y"] == pytest.approx(
            errors.groupby(groups).mean().tolist(), 1e-5
        )
    below = 100 * (rows["actual"] <= rows["q05"]).mean()
    assert trace(drawn["Calibration"], "ensemble")["y"][0] == pytest.approx(below, 1e-5)


def test_the_matrix_marks_the_better_model_in_its_row(page):
    best, *_, worst = page.find_class("matrix")[0].xpath("tbody/tr")
    assert (best[0].text, best[-1].get("class")) == ("ensemble", "strong")
    assert (worst[0].text, worst[1].get("class")) == ("naive-week", "weak")


def test_a_fixed_offset_is_named_and_used():
    report = made_up_report(market=LOAD_ONLY.model_copy(update={"clock": "Etc/GMT+5"}))
    page = parsed(with_parts(report, unit=""))
    fan = next(figure for name, figure in figures(page).items() if "intervals" in name)
    assert trace(fan, "Forecast")["x"][0] == "2025-06-03T00:00"
    assert [fan["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis")] == ["Time (UTC-5)", "Load"]
    assert "Etc/GMT" not in words(page)


def test_the_repeated_autumn_hour_is_told_apart():
    text = words(parsed(made_up_report(first=date(2025, 10, 26), market=LOAD_ONLY)))
    assert "26 Oct 2025 02:00 (UTC+2)" in text
    assert "26 Oct 2025 02:00 (UTC+1)" in text


@pytest.mark.parametrize("kind", ["forecast", "backfill"])
def test_a_report_with_nothing_but_a_flat_forecast(kind):
    report = made_up_report(kind, days=2, market=LOAD_ONLY)
    results = report.targets[0].results.assign(forecast=0.0, actual=np.nan)
    results.loc[:, "q05":"q95"] = np.nan
    empty = dict.fromkeys(["scored", "leaderboard", "weights", "lags", "quality"], pd.DataFrame())
    report = with_parts(report, results=results, details={}, **empty)
    for text in (words(parsed(report)), digest(report).summary):
        assert "no forecast could be set against actual values" in text
        assert "There are no intervals" in text
        assert "nan" not in text.lower().split()


def test_trouble_is_on_the_first_screen():
    report = made_up_report(market=LOAD_ONLY)
    series = report.targets[0].series.copy()
    series.loc[series.index[-60:-57], "load_flag"] = "interpolated"
    report = with_parts(report, series=series, warnings=["Two days stale."], left_out={"rbfn": "too short"})
    page = parsed(replace(report, unavailable={"price": "It needs a key."}))
    first = page.find_class("facts")[0].text_content()
    assert all(text in first for text in ("3 values flagged in its last week", "Two days stale.", "rbfn"))
    assert all(text in words(page) for text in ("too short", "It needs a key."))


def test_a_model_that_lacks_days_is_pointed_out():
    report = made_up_report("backfill", days=20, market=LOAD_ONLY)
    part = report.targets[0]
    scored = part.scored[(part.scored["model"] != "lear") | (part.scored["time"].dt.day > 10)]
    board = leaderboard(scored, part.series, DEMO.clock)
    assert "Some models lack days" in words(parsed(with_parts(report, scored=scored, leaderboard=board)))


def test_twelve_years_of_fifteen_models_stay_small():
    models = (*MODELS, *(f"model-{place}" for place in range(10)))
    report = made_up_report("backfill", date(2007, 1, 1), 4383, models, LOAD_ONLY)
    report = replace(report, targets=report.targets * 2)
    assert len(render(report).encode()) < 10e6
    assert max(len(artifact.table or ()) for artifact in digest(report).artifacts) == 7 * 24


def test_warnings_stand_by_the_figures_and_credits_are_shown():
    report = with_parts(
        made_up_report(market=LOAD_ONLY), warnings=["Hindsight: wind."], selecting=("ridge", "sarima")
    )
    report = replace(report, notes=["Weather by Open-Meteo."], warnings=["Made after bids closed."])
    order = ["Made after bids closed.", "Highest, ", "Hindsight: wind.", "Lately", "Weather by Open-Meteo."]
    page = words(parsed(report))
    for text in (page, digest(report).summary):
        assert sorted(order, key=text.index) == order
    assert "The rank is used by ridge. The step rank is used by sarima." in page


def test_a_backfills_first_chart_has_the_outside_forecasts_whole_days():
    report = made_up_report("backfill", days=12, models=("ensemble", "vendor"), market=LOAD_ONLY)
    results = report.targets[0].results
    theirs = results[results["model"] == "vendor"]
    page = parsed(with_parts(report, results=results.drop(theirs.index[:20]), outside=("vendor",)))
    drawn = trace(figures(page)["Simulated load: forecast and actual over the whole range"], "vendor")["y"]
    assert drawn[:2] == [None, pytest.approx(theirs["forecast"][24:48].mean(), rel=1e-5)]


def test_bars_with_long_names_lie_down():
    names = ["load_forecast: against an hour before", "level"]
    (bars,) = detail(Detail("Effects", "bar", {"Input": names, "Effect": [2.0, 1.0]}))["data"]
    assert (bars["orientation"], bars["y"], bars["x"]) == ("h", names, [2, 1])
