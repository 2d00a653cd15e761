"""The page, the report and /docs in real Chromium, with no outside request."""

import contextlib
import json
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from app.api.examples import TITLES, example
from tests.support import messages
from tests.support.orbits import NOMINALS
from tests.support.planning import plan_for

MARKUP = "<img src=x onerror=alert(1)><b>SAT</b>"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextlib.contextmanager
def visit(browser, server, path="/"):
    context = browser.new_context(
        viewport={"width": 1366, "height": 768}, permissions=["clipboard-read", "clipboard-write"]
    )
    page, faults = context.new_page(), []

    def keep_inside(route):
        if route.request.url.startswith(server.url + "/"):
            return route.continue_()
        faults.append(route.request.url)
        route.abort()

    context.route("http*://**", keep_inside)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog))
    page.goto(server.url + path)
    yield page
    context.close()
    assert faults == []


def plan(page):
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator("#plan")).to_be_enabled()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("link", name=label, exact=True).click()
    return download.value.path().read_text()


def copied(page, label):
    page.get_by_role("button", name=label).click()
    expect(page.locator("#copied")).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def test_an_example_is_planned_shown_and_downloaded(browser, server):
    expected = plan_for(example("station_pass"))
    with visit(browser, server) as page:
        page.select_option("#example", "station_pass")
        plan(page)
        expect(page.locator("#status")).to_contain_text("Optimal. These burns reach the target")
        expect(page.locator("#figures")).to_contain_text(f"{expected['total_dv_m_s']:.5f} m/s")
        expect(page.locator("#figures")).to_contain_text("Starts in 1 h 4 min")
        expect(page.locator("#warnings")).to_contain_text("are dropped")
        expect(page.locator("#burns tbody tr")).to_have_count(len(expected["impulses"]))
        for name in ("deviation", "primer"):
            expect(page.locator(f"#{name} img")).not_to_have_js_property("naturalWidth", 0)
        expect(page.locator("#downloads a")).to_have_count(6)
        assert downloaded(page, "OPM").count("MAN_EPOCH_IGNITION") == len(expected["impulses"])
        page.fill("[name='epochs.step_s']", "120")
        expect(page.locator("#stale")).to_be_visible()


def test_the_form_holds_every_example_whole(browser, server):
    with visit(browser, server) as page:
        for name in TITLES:
            page.select_option("#example", name)
            assert json.loads(copied(page, "Copy as JSON")) == example(name)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_copied_curl_command_runs(browser, server):
    with visit(browser, server) as page:
        page.select_option("#example", "leo")
        command = copied(page, "Copy as curl")
    assert json.loads(subprocess.check_output(["sh", "-c", command]))["status"] == "optimal"


def test_an_uploaded_name_stays_text_on_the_page_and_in_the_report(browser, server, tmp_path):
    file = tmp_path / "satellite.opm"
    file.write_text(messages.opm(NOMINALS["leo"] * 1.00001, name=MARKUP), encoding="utf-16")
    with visit(browser, server) as page:
        page.select_option("#example", "leo")
        page.get_by_label("Satellite file").set_input_files(file)
        expect(page.locator("[name=satellite]")).to_have_value(file.read_text("utf-16"))
        plan(page)
        expect(page.locator("#name")).to_contain_text(MARKUP)
        expect(page.locator("#name *")).to_have_count(0)
        report = downloaded(page, "Report")
        page.goto("about:blank")
        page.set_content(report)
        expect(page.locator("h1")).to_contain_text(MARKUP)
        expect(page.locator("h1 *")).to_have_count(0)
        expect(page.locator("section img")).to_have_count(2)


def test_an_error_appears_beside_its_field(browser, server):
    with visit(browser, server) as page:
        page.select_option("#example", "leo")
        page.fill("[name='epochs.start']", "2026-02-28T00:00:00Z")
        plan(page)
        beside = page.locator("label:has([name='epochs.start']) + .error")
        expect(beside).to_contain_text("before the satellite's epoch")
        page.fill("[name='epochs.start']", "2026-03-01T01:00:00Z")
        page.fill("[name=nominal]", "not an orbit")
        plan(page)
        expect(page.locator("label:has([name=nominal]) + .error")).to_contain_text("not an OPM")
        expect(page.locator(".error")).to_have_count(1)
        expect(page.locator("#result")).to_be_hidden()


def test_the_page_takes_the_key(browser, guarded):
    with visit(browser, guarded) as page:
        page.select_option("#example", "leo")
        plan(page)
        expect(page.locator("#key-label .error")).to_contain_text("needs its key")
        page.fill("#key", "s3cret-key")
        plan(page)
        expect(page.locator("#status")).to_contain_text("Optimal")
        assert "s3cret" not in copied(page, "Copy as curl")


def test_try_it_out_with_the_key(browser, guarded):
    with visit(browser, guarded, "/docs") as page:
        page.get_by_role("button", name="Authorize", exact=True).click()
        page.locator(".auth-container input").fill("s3cret-key")
        page.locator(".auth-btn-wrapper .authorize").click()
        page.locator(".auth-btn-wrapper .btn-done").click()
        page.locator(".opblock-summary-path", has_text="/v1/plans").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"status": "optimal"')
