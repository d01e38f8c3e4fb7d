import base64
import json
import re
from datetime import date
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from dayahead.reporting.digest import digest
from dayahead.reporting.digest_schema import Digest
from made_up_reports import HOSTILE, hostile_report, made_up_report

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
