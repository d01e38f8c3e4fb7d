import base64
import json
import re
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from dayahead.models import attribution
from dayahead.models.base import Detail
from dayahead.reporting.summary import digest
from dayahead.reporting.summary_schema import Digest
from dayahead.tasks.report import UI_WIDTH, wrapped
from support.made_up_reports import HOSTILE, hostile_report, made_up_report

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def report():
    return made_up_report(first=date(2025, 10, 26))


@pytest.fixture(scope="module")
def short(report):
    return digest(report)


def artifact(short, name):
    return next(artifact for artifact in short.artifacts if artifact.name == name)


def svg(chart):
    return ElementTree.fromstring(base64.b64decode(re.search(r"base64,([^)]+)\)", chart.markdown)[1]))


def test_the_summary_gives_each_target_with_intervals(report, short):
    price = report.targets[1].results.query("model == 'ensemble'")
    lowest = price.loc[price["forecast"].idxmin()]
    assert f"{lowest['forecast']:.2f}  90%: {lowest['q05']:.2f} to {lowest['q95']:.2f}" in short.summary
    assert f"Off by {report.targets[0].leaderboard['mae'][0]:.1f} MW" in short.summary
    assert "simulated" in short.summary


def test_a_backfill_is_summed_up_by_its_leaderboard():
    report = made_up_report("backfill", days=12)
    row = report.targets[0].leaderboard.iloc[-1]
    assert re.search(rf"{row['model']} +12 +{row['mae']:.1f} ", digest(report).summary)


def test_artifacts_have_stable_names_and_survive_json(short):
    kinds = ["forecast", "chart", "leaderboard", "weights", "lags", "quality"]
    names = [f"{target}-{kind}" for target in ("load", "price") for kind in kinds]
    assert [artifact.name for artifact in short.artifacts] == names
    assert all(bool(artifact.markdown) != bool(artifact.table) for artifact in short.artifacts)
    assert all("simulated" in artifact.description for artifact in short.artifacts)
    assert Digest.model_validate_json(json.dumps(short.model_dump(), allow_nan=False)) == short


def test_tables_hold_the_numbers(short):
    rows = artifact(short, "load-forecast").table
    assert len(rows) == 25
    assert [row["time"] for row in rows[2:4]] == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]
    assert rows[0]["actual"] is None
    assert sum(row["last_day"] for row in artifact(short, "load-weights").table) == pytest.approx(1, abs=1e-3)
    assert [row["lag"] for row in artifact(short, "load-lags").table] == [1, 24]


def test_the_chart_draws_the_peak_highest(report, short):
    path = [element for element in svg(artifact(short, "load-chart")) if element.get("stroke-width")][-1]
    heights = [float(point.split(",")[1]) for point in path.get("d").split()]
    forecast = report.targets[0].results.query("model == 'ensemble'")["forecast"]
    assert heights.index(min(heights)) == forecast.argmax()


def test_user_text_stays_text():
    short = digest(hostile_report())
    assert "\x1b" not in short.summary
    assert short.summary.count("<script>") >= 6
    chart = artifact(short, "price-chart")
    assert HOSTILE[:40] in "".join(svg(chart).itertext())
    for markdown in (chart.markdown.partition("\n")[2], chart.description):
        tokens = [child for token in MarkdownIt().parse(markdown) for child in token.children or ()]
        assert {token.type for token in tokens} <= {"text", "strong_open", "strong_close"}
        assert HOSTILE in "".join(token.content for token in tokens)


def test_the_days_mean_peak_and_chances_come_from_the_paths():
    report = made_up_report()
    part = report.targets[1]
    paths = pd.DataFrame(np.arange(1.0, 102)[None].repeat(24, axis=0), part.paths.index)
    paths.iloc[19, :] += 24  # moves each path's mean by 1
    paths.iloc[3, :10] = -1
    paths.iloc[8, -20:] = 9000
    summary = digest(replace(report, targets=[replace(part, paths=paths)])).summary
    numbers = [float(n.replace(",", "")) for n in re.search(r"mean .* 90%: (\S+) to (\S+)", summary).groups()]
    assert numbers == pytest.approx([(23 * 6 + 24 - 1) / 24, (23 * 96 + 24 + 9000) / 24], abs=0.06)
    assert re.search(r"Peak: 30\.0+ to 9,000\.0+ EUR/MWh \(90%\), whenever", summary)
    assert "19:00 to 20:00 on 80% of paths" in summary
    assert "10% of a negative price, 20% of a spike above" in summary


def test_an_outside_forecast_is_a_yardstick_and_no_member():
    report = made_up_report(
        "backfill", days=12, models=("ensemble", "vendor", "ridge", "naive-day", "naive-week")
    )
    part = report.targets[0]
    scored = part.scored[(part.scored["model"] != "vendor") | (part.scored["time"].dt.day > 10)]
    errors = (scored["forecast"] - scored["actual"]).abs()
    shared = errors[scored["time"].dt.day > 10].groupby(scored["model"]).mean()
    whole = errors.groupby(scored["model"]).mean()
    summary = digest(replace(report, targets=[replace(part, scored=scored, outside=("vendor",))])).summary
    assert f"{shared['ensemble']:.1f} to its {shared['vendor']:.1f} on the 4 days that both have" in summary
    assert f"{1 - whole['ensemble'] / whole['naive-day']:.0%} less than naive-day, the best simple" in summary
    assert "Best member: ridge" in summary


def test_a_comparison_on_part_of_a_day_says_so():
    report = made_up_report("backfill", days=12, models=("ensemble", "vendor", "naive-week"))
    part = report.targets[0]
    scored = part.scored.drop(part.scored.index[part.scored["model"] == "vendor"][:20])
    summary = digest(replace(report, targets=[replace(part, scored=scored, outside=("vendor",))])).summary
    assert f"on the {12 * 24 - 20} intervals that both have" in summary


def test_an_ensemble_that_is_its_baseline_is_the_same_and_not_0_percent_better(report):
    part = report.targets[0]
    part = replace(part, leaderboard=part.leaderboard.assign(relative_to_baseline=1.0))
    assert "days, the same as naive-week, the best" in digest(replace(report, targets=[part])).summary


def test_the_summary_is_wrapped_for_the_ui_but_its_tables_are_not():
    lines = digest(made_up_report("backfill", days=12)).summary.splitlines()
    head, sentence = (max((line for line in lines if word in line), key=len) for word in ("RMSE", "Off by"))
    assert len(head) > UI_WIDTH and wrapped(head) == head
    first, *rest = wrapped(sentence).splitlines()
    assert len(first) <= UI_WIDTH and rest and all(line.startswith("    ") for line in rest)


def test_readings_too_coarse_to_score_are_given_as_the_cause(report):
    part = report.targets[0]
    unscored = replace(part, scored=part.scored[:0], leaderboard=part.leaderboard[:0])
    coarse = replace(unscored, series=part.series.assign(load_flag="coarse"))
    summaries = [digest(replace(report, targets=[own])).summary for own in (unscored, coarse)]
    assert ["--resolution" in summary for summary in summaries] == [False, True]


def test_repeated_coarse_values_are_no_fault(report):
    part = report.targets[0]
    part = replace(
        part, series=part.series.assign(load_flag="coarse"), quality=part.quality.assign(flag="coarse")
    )
    assert "No value was flagged" in digest(replace(report, targets=[part])).summary


def test_a_week_has_a_row_for_each_day_and_names_its_holidays():
    report = made_up_report(first=date(2025, 12, 22), days=7)
    rows = re.findall(r"^  (\w{3} \d+ Dec) +([\d,]+) .*?([A-Za-z ]*)$", digest(report).summary, re.MULTILINE)[
        :7
    ]
    ours = report.targets[0].results.query("model == 'ensemble'")
    assert [row[1] for row in rows] == [
        f"{mean:,.0f}" for mean in ours["forecast"].to_numpy().reshape(7, 24).mean(1)
    ]
    assert [row[0] for row in rows if "Christmas" in row[2]] == ["Thu 25 Dec", "Fri 26 Dec"]


def test_the_summary_says_why_and_how_the_last_forecast_did_and_what_a_bidder_lacks():
    report = made_up_report()
    part = report.targets[0]
    usual = part.results.query("model == 'ensemble'")["forecast"].mean() - 250
    why = Detail(
        attribution.TITLE, "table", {"Part": ["usual day", "weather", "day off"], "Mean": [usual, 400, -160]}
    )
    score = {"day": "2025-06-01", "unit": "MW", "mae": 123.0, "coverage_90": 0.75}
    part = replace(part, details={"ridge": [why]}, last_score=score)
    summary = digest(replace(report, targets=[part], cutoff="midnight")).summary
    assert "250 MW above a usual Tuesday: weather +400, day off -160, other models +10." in summary
    assert "issued forecast for 1 Jun 2025 was off by 123.0 MW, and its 90% interval held 75%" in summary
    assert "A bidder would not have had that data" in summary
