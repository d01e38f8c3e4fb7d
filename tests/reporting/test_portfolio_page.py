"""A portfolio's report in Chromium."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dayahead.options import options_from
from dayahead.pipeline.portfolio.in_memory import forecast_in_memory, load_portfolio
from dayahead.pipeline.portfolio.report import write_run
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from support.portfolios import QUICK, ZONE, long, wide

HOSTILE = "</script><img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A backfill of four series, of which the smallest is late."""
    table, home = wide(["m10", "m2", HOSTILE, "m1"], days=40), Home(tmp_path_factory.mktemp("home"))
    table.loc["2025-02-24":, "m10"] = np.nan
    groups = pd.DataFrame({"series": table.columns, "kind": [HOSTILE, HOSTILE, "b", "b"]})
    options = options_from({"each": "meter", "timezone": ZONE, "models": "naive-week"})
    days = date(2025, 2, 20), date(2025, 2, 28)
    (request,) = requests_for("backfill", [], *days, options, load_settings(QUICK))
    outcome = forecast_in_memory(load_portfolio(request, home.root, long(table), groups))
    return table, *write_run(home, outcome, [])


def test_the_table_of_series_scores_each_against_the_week_before(written):
    table, folder, digest = written
    series = pd.read_csv(folder / "series.csv", index_col="series")
    errors = (table - table.shift(7 * 24)).abs().loc["2025-02-20":].mean()
    np.testing.assert_allclose(series["mae"][table.columns], errors)
    np.testing.assert_allclose(series["relative_mae"][table.columns], 1)
    assert "Needs attention, on the last day\n  m10  late" in digest.summary


def test_the_page_searches_sorts_and_draws_and_shows_names_as_text(written):
    if (path := next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)) is None:
        pytest.skip("needs Chromium on the PATH")
    table, folder, _ = written
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=path).new_page(offline=True), []
        page.on("pageerror", errors.append)
        page.goto((folder / "report.html").as_uri())

        def names():
            return page.locator("#series tr[data-chart]:visible .name button").all_inner_texts()

        assert names() == ["m10", "m1", HOSTILE, "m2"]
        page.locator("#series th").get_by_text("Mean").click()
        assert names() == ["m1", HOSTILE, "m2", "m10"]
        page.locator("#series th").get_by_text("Series").click()
        assert names()[1:] == ["m1", "m2", "m10"]
        page.fill("#search", "kind=b m1")
        assert names() == ["m1"]
        page.locator("#series").get_by_text("m1", exact=True).click()
        drawn = page.evaluate("document.querySelector('#series .fan').data.find(t => t.name == 'Actual').y")
        np.testing.assert_allclose(drawn, table["m1"]["2025-02-21":], atol=0.006)
        page.fill("#search", "")
        page.get_by_role("button", name="late 1").click()
        assert names() == ["m10"]
        assert errors == [] and page.evaluate("window.hacked") is None and page.locator("img").count() == 0
