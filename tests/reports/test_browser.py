import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from gridmaint.formulation import frontier, solve_exact
from gridmaint.instances import generate
from gridmaint.reports import write_frontier, write_plan, write_report
from plan_samples import many_areas, result_of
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
    instance = many_areas(1)
    span, other, pole = instance.equipment
    placed = [
        span._replace(id="</script><b>", location=[(10, 60), (10.02, 60)]),
        other._replace(location=[(10, 60.01), (10.02, 60.01)]),
        pole._replace(location=[(10.01, 60.005)]),
    ]
    plan = [[1, 0, 0], [0, 1, 1], [0, 0, 0]]
    write_plan(result_of(instance.replace(equipment=placed), plan), folder / "map.html")
    write_plan(result_of(many_areas(100), np.ones((3, 300))), folder / "areas.html")
    return folder


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("name", ["report", "plan", "large", "frontier", "areas"])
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


# Whether the canvas is in colour at the middle of its top, its centre and its bottom.
IN_COLOUR = """canvas => [24, canvas.height / 2, canvas.height - 24].map(y => {
    const [red, , blue] = canvas.getContext("2d").getImageData(canvas.width / 2, y, 1, 1).data;
    return Math.abs(red - blue) > 100;
})"""


def test_the_map_shows_each_years_work_where_it_is(browser, pages):
    page = browser.new_page()
    page.goto((pages / "map.html").as_uri())
    canvas, seen = page.locator("#map canvas"), []
    for year in ("Year 1", "Year 2", "Year 3", "All years"):
        page.locator("#map").get_by_role("button", name=year).click()
        seen.append(canvas.evaluate(IN_COLOUR))
    assert seen == [[False, False, True], [True, True, False], [False] * 3, [True] * 3]
    # At 60° north the two spans are the sides of a square, so this is near the end of one.
    box = canvas.bounding_box()
    half = box["height"] / 2 - 24
    canvas.click(position={"x": box["width"] / 2 + 0.95 * half, "y": box["height"] - 24})
    assert page.locator(".picked").inner_text() == "</script><b> (span, section s0): year 1 service"
    canvas.click(position={"x": box["width"] / 2 + 1.1 * half, "y": box["height"] - 24})
    assert page.locator(".picked").inner_text() == ""
