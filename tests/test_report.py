"""The report, in a real browser."""

import shutil

import numpy as np
import pytest

import mixwell
from chains import ar1
from conftest import ROOT
from scenarios import FAULTS

pytest.importorskip("matplotlib")
Keys = pytest.importorskip("selenium.webdriver").Keys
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
        == [True] * 5
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert names(browser) == [HOSTILE[1], HOSTILE[0], HOSTILE[2]]
    for expected in ([1, 2, 0], [0, 2, 1]):
        browser.find_element("xpath", "//th/button[text()='mean']").click()
        assert names(browser) == [HOSTILE[i] for i in expected]
    browser.find_element("id", "filter").send_keys("$X_")
    assert names(browser) == ["$x_{$"]


def chains_drawn(browser, figure):
    paths = browser.find_elements("css selector", f"#{figure} path[data-chain]")
    return {int(path.get_attribute("data-chain")) for path in paths}


def button(browser, name, column=1):
    return browser.find_element("xpath", f"//tr[td/button[text()='{name}']]/td[{column}]/button")


FIGURES = ("trace", "density", "ranks", "autocorrelation", "pair")


def test_exploring_a_run(browser, tmp_path):
    path = tmp_path / "report.html"
    report = mixwell.html_report(ROOT / "examples" / "eight_schools" / "centred.csv", path)
    assert path.read_text("utf-8") == report.html
    browser.get(path.as_uri())
    assert browser.find_element("id", "chosen").text.startswith("tau: R-hat 1.036")
    marks = browser.find_elements("css selector", "#trace .divergent")
    assert sum(mark.get_attribute("d").count("M") for mark in marks) == 30
    rows = browser.find_elements("css selector", "#sampler tbody td:nth-child(3)")
    assert [cell.text for cell in rows] == ["6", "2", "4", "18"]

    button(browser, "theta[3]").click()
    button(browser, "theta[5]", 2).click()
    assert (
        browser.find_element("css selector", "#pair figcaption").text == "theta[3] against theta[5]"
    )
    shown = browser.execute_script("return unpack(chosen.row).values")
    assert (
        np.abs(shown - mixwell.read(ROOT / "examples/eight_schools/centred.csv")["theta[3]"]).max()
        < 0.01
    )
    browser.find_elements("css selector", "#chains input")[1].send_keys(" ")
    assert [chains_drawn(browser, figure) for figure in FIGURES] == [{0, 2, 3}] * 5

    button(browser, "tau").send_keys(Keys.ENTER, Keys.ARROW_DOWN)
    assert browser.find_element("id", "chosen").text.startswith(names(browser)[1])
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.refresh()
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert (width, browser.get_log("browser")) == (360, [])


def test_a_healthy_run_in_a_notebook(browser, tmp_path):
    x = np.dstack([ar1(5, (4, 500, 1), 0), np.ones((4, 500, 1))])
    (tmp_path / "cell.html").write_text(mixwell.html_report(x)._repr_html_(), "utf-8")
    browser.get((tmp_path / "cell.html").as_uri())
    browser.switch_to.frame(0)
    button(browser, "x[1]").click()
    assert chains_drawn(browser, "trace") == {0, 1, 2, 3}
    browser.switch_to.default_content()
    assert browser.get_log("browser") == []


def test_5000_parameters_all_have_plots_within_10_mb(browser, tmp_path):
    x = np.random.default_rng(4).standard_normal((4, 400, 5000), np.float32)
    mixwell.html_report(x, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.execute_script("return Object.keys(plots.details).length") == 5000
    assert "draws a chain" in browser.find_element("id", "notice").text
    for _ in range(10):  # to parameters that have fewer draws than the worst
        browser.find_element("id", "next").click()
    button(browser, names(browser)[0]).click()
    assert chains_drawn(browser, "pair") == {0, 1, 2, 3}
    assert browser.get_log("browser") == []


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
    assert "Only the worst" in browser.find_element("id", "notice").text


@pytest.mark.parametrize("name", FAULTS)
def test_every_kind_of_fault_has_a_plot(name):
    from mixwell.report._page import page

    run = FAULTS[name].draw(np.random.default_rng(3))
    draws = run if isinstance(run, mixwell.Draws) else mixwell.Draws(run)
    assert "<img" in page(draws, mixwell.diagnose(draws), name).partition("</section>")[0]
