"""A catalogue and a neighbour, dropped on the page in real Chromium."""

import json

from playwright.sync_api import expect

from tests.support import messages
from tests.support.orbits import HOUR, NOMINALS, as_state, displaced
from tests.support.page import at_both_widths, tone
from tests.support.screened import path_of
from tests.support.screening import as_csv, as_tles, element_set, planted
from tests.web.test_browser import MARKUP, browser, downloaded, plan  # noqa: F401
from tests.web.test_browser_jobs import drop, page, request_in  # noqa: F401

FAR = [element_set(100 + i, 2, 0, 55, i, 0, 0) for i in range(120)]
TRACES = "id => document.querySelector(`#${id} .js-plotly-plot`).data"


def test_dropped_files_are_screened_and_then_avoided(page):  # noqa: F811
    leo = {"satellite": {"state": as_state(NOMINALS["leo"])}, "dynamics": {"model": "j2"}}
    near = planted(7, path_of(leo, 3 * HOUR).states(2 * HOUR)[0], 2 * HOUR, 40, 90)
    sets = as_csv([near | {"OBJECT_NAME": MARKUP}, *FAR, FAR[0] | {"BSTAR": "?"}])
    twin = messages.opm(displaced(NOMINALS["leo"], (0, 3000, 0)), name="TWIN")
    drop(page, {"ours.opm": messages.opm(NOMINALS["leo"]), "all.csv": sets})
    drop(page, {"twin.opm": twin.replace("900A", "901A")})
    expect(page.locator(".read dl")).to_have_count(3)
    expect(page.locator("[data-source=catalogue] dl")).to_contain_text("line 123, BSTAR")
    page.fill("[name='screening.stop']", "+3h")
    page.get_by_text("Forces", exact=True).click()
    page.select_option("[name='dynamics.model']", "j2")
    plan(page)
    expect(page.locator("#status")).to_contain_text(f"the nearest {MARKUP} (7) at 40 m")
    assert tone(page) == "amber"
    expect(page.locator("#close tbody tr")).to_have_count(2)
    expect(page.locator("#omitted")).to_contain_text("ITEM 100")
    expect(page.locator("#approaches .js-plotly-plot")).to_be_visible()
    traces = {each["name"]: each for each in page.evaluate(TRACES, "approaches")}
    assert round(traces["Approach"]["y"][0], 3) == 0.04 and "<" not in traces["Approach"]["text"][0]
    assert len(traces["A slow neighbour"]["y"]) > 100

    page.fill("[name='screening.avoid_within_m']", "300")
    for _ in at_both_widths(page, "screen"):
        expect(page.locator("#status")).to_contain_text("These burns keep 300 m")
        assert tone(page) == "green"
    expect(page.locator("#close")).to_contain_text("farther")
    report = downloaded(page, "Report")
    assert 'alt="Close approaches"' in report and MARKUP not in report
    expect(page.locator("img[src=x]")).to_have_count(0)

    request = request_in(page)
    page.reload()
    drop(page, {"request.json": json.dumps(request)})
    expect(page.locator("#neighbours .card")).to_have_count(1)
    assert request_in(page) == request


def test_a_box_is_drawn_with_its_band_of_errors(page):  # noqa: F811
    errors = {"frame": "RTN", "sigma_position_m": [5, 50, 5], "sigma_velocity_m_s": [0, 0, 0]}
    request = {
        "satellite": {"state": as_state(NOMINALS["leo"]), "covariance": errors},
        "box": {"transverse_m": 5000},
        "epochs": {"stop": "+3h"},
        "uncertainty": {"sigma": 2},
    }
    drop(page, {"request.json": json.dumps(request)})
    plan(page)
    expect(page.locator("#held .js-plotly-plot")).to_be_visible()
    band = page.evaluate(TRACES, "held")[0]
    assert band["name"] == "± 2σ"  # noqa: RUF001
    assert [round(band["y"][i], 3) for i in (0, -1)] == [0.1, -0.1]


def test_the_satellite_may_be_in_the_catalogue(page):  # noqa: F811
    page.get_by_text("Screen for close approaches").click()
    plan(page)
    expect(page.locator("[data-part=screening] .error")).to_contain_text("Drop a catalogue")
    drop(page, {"few.tle": as_tles(FAR[:3])})
    expect(page.locator("[data-source=catalogue] dl")).to_contain_text("3 element set(s), as TLE")
    page.get_by_role("button", name="Satellite is in it").click()
    page.keyboard.type("101")
    plan(page)
    expect(page.locator("#status")).to_contain_text("against 2 object(s) found no approach")
