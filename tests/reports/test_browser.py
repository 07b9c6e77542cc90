import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from gridmaint.formulation import frontier, solve_exact
from gridmaint.instances import generate
from gridmaint.reports import write_frontier, write_plan, write_report
from support import HOSTILE_NAMES, hostile, stored_results

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="needs Chromium")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    gaps = np.array([[0.02], [0.1], [0.003]])
    write_report(
        stored_results(folder, {name: gaps * (n + 1) for n, name in enumerate(HOSTILE_NAMES)})
    )
    write_plan(solve_exact(hostile()), folder / "plan.html")
    write_plan(solve_exact(generate(600, family="lumpy")), folder / "large.html")
    write_frontier(frontier(hostile(), 3), folder / "frontier.html", title=HOSTILE_NAMES[0])
    return folder


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("name", ["report", "plan", "large", "frontier"])
def test_a_page_is_whole_silent_and_offline(browser, pages, name, width):
    page, address = (
        browser.new_page(viewport={"width": width, "height": 800}),
        (pages / f"{name}.html").as_uri(),
    )
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert (complaints, [url for url in requests if not url.startswith("data:")]) == ([], [address])
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert set(page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")) == {True}


@pytest.mark.parametrize("name", ["report", "plan"])
def test_names_show_as_typed(browser, pages, name):
    page = browser.new_page()
    page.goto((pages / f"{name}.html").as_uri())
    assert set(HOSTILE_NAMES) <= set(page.locator("td").all_inner_texts())
    assert page.locator("b").count() == 0


def test_columns_sort_by_value(browser, pages):
    page = browser.new_page()
    page.goto((pages / "report.html").as_uri())
    for expected in (["i2", "i0", "i1"], ["i1", "i0", "i2"]):
        page.locator("#instances th").nth(5).click()
        assert page.locator("#instances td:first-child").all_inner_texts() == expected
