import shutil

import pytest

from dayahead.reporting.page import render
from support.made_up_reports import hostile_report, made_up_report

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report with every chart drawn, and fails on any console error or request."""
    page, trouble, path = browser.new_page(offline=True), [], tmp_path / "report.html"
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))

    def open_report(report, width, height):
        path.write_text(render(report), "utf-8")
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri())
        page.locator(".picture .main-svg").first.wait_for()
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.wait_for_function("() => charts.every(chart => chart.querySelector('.trace'))")
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.mark.parametrize(("width", "height", "first"), [(1280, 800, ".picture"), (390, 844, ".answers")])
def test_the_answers_fit_the_first_screen(opened, width, height, first):
    page = opened(made_up_report(), width, height)
    boxes = [element.bounding_box() for element in page.locator(first).all()]
    assert len(boxes) == 2
    assert all(box["y"] + box["height"] <= height for box in boxes)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_markup_in_names_is_shown_as_text(opened):
    page = opened(hostile_report(), 1280, 800)
    assert page.evaluate("window.hacked") is None
    assert page.locator("img").count() == 0
    for place in (
        "header",
        ".answers h2",
        ".notes",
        ".picture .ytitle",
        "details .legendtext",
        "details .ytick:last-child",
    ):
        text = page.locator(place).first.text_content()
        assert "<script>" in text and "<b>" in text
