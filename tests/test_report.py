"""The report, in a real browser."""

import shutil

import numpy as np
import pytest

import mixwell
from chains import ar1
from scenarios import FAULTS

pytest.importorskip("matplotlib")
HOSTILE = ["<script>", "$x_{$", "</script><img src=x onerror=document.title=1>"]


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def open_report(browser, command, folder, **arrays):
    np.savez(folder / "run.npz", **arrays)
    assert command("report", folder / "run.npz", "-o", folder / "report.html")[0] == 1
    browser.get((folder / "report.html").as_uri())


def names(browser):
    return [
        cell.get_attribute("textContent")
        for cell in browser.find_elements("css selector", "td:first-child")
    ]


def test_names_stay_text_and_the_table_sorts_and_filters(browser, command, tmp_path):
    x = ar1(1, (4, 500, 3)) + np.array([100, -5, 20])
    x[1] += [1, 9, 0]
    open_report(browser, command, tmp_path, **dict(zip(HOSTILE, x.transpose(2, 0, 1), strict=True)))
    assert (browser.title, browser.get_log("browser")) == ("mixwell: failed", [])
    assert (
        "The location of <script> differs in chain 1"
        in browser.find_element("tag name", "body").text
    )
    assert (
        browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)")
        == [True] * 3
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert names(browser) == [HOSTILE[1], HOSTILE[0], HOSTILE[2]]
    for expected in ([1, 2, 0], [0, 2, 1]):
        browser.find_element("xpath", "//th/button[text()='mean']").click()
        assert names(browser) == [HOSTILE[i] for i in expected]
    browser.find_element("id", "filter").send_keys("$X_")
    assert names(browser) == ["$x_{$"]


def test_100_000_parameters(browser, command, tmp_path):
    x = np.random.default_rng(2).standard_normal((2, 12, 100_000), np.float32)
    x[0, :, 77_777] += 50
    open_report(browser, command, tmp_path, x=x)
    browser.find_element("id", "next").click()
    assert browser.find_element("id", "count").text == "51 to 100 of 100,000"
    browser.find_element("xpath", "//th/button[text()='name']").click()
    assert names(browser) == [f"x[{i}]" for i in range(50)]
    browser.find_element("id", "filter").send_keys("77777")
    assert names(browser) == ["x[77777]"]


@pytest.mark.parametrize("name", FAULTS)
def test_every_kind_of_fault_has_a_plot(name):
    from mixwell.report._page import page

    run = FAULTS[name].draw(np.random.default_rng(3))
    draws = run if isinstance(run, mixwell.Draws) else mixwell.Draws(run)
    assert "<img" in page(draws, mixwell.diagnose(draws), name).partition("</section>")[0]
