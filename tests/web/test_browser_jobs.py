"""Each job, from dropped files, in real Chromium at a desktop's width and a tablet's."""

import hashlib
import json
import re

import pytest
from playwright.sync_api import expect

from app.api.examples import example
from tests.support import conjunctions, messages
from tests.support.orbits import NOMINALS
from tests.support.page import at_both_widths
from tests.support.shared import ROOT
from tests.web.test_browser import MARKUP, browser, copied, downloaded, plan, visit  # noqa: F401

WALKTHROUGH = {
    name: (ROOT / "examples/walkthrough" / name).read_text()
    for name in ("nominal.oem", "satellite.opm")
}
CDM = conjunctions.cdm(conjunctions.conjunction())
CLOSE_BY = {"nominal.opm": messages.opm(NOMINALS["leo"])}
CLOSE_BY["today.opm"] = messages.opm(NOMINALS["leo"] * 1.00001)
# Each job's files, what is typed, and the plots that it must open.
JOBS = {
    "Return to the nominal": (WALKTHROUGH, {"epochs.stop": "+6h"}, ["deviation"]),
    "Keep a box": (
        CLOSE_BY,
        {"box.transverse_m": "2000", "epochs.stop": "+6h", "dynamics.degree": "4"},
        ["held"],
    ),
    "Change the orbit": (
        {"today.opm": CLOSE_BY["today.opm"]},
        {"target.change.a_m": "5000", "epochs.stop": "+4h"},
        ["elements"],
    ),
    "Avoid a conjunction": (
        {"warning.cdm": CDM},
        {"epochs.start": "2024-03-02T08:00:00Z"},
        ["encounter", "waiting", "deviation"],
    ),
}
_DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const name in files) dataTransfer.items.add(new File([files[name]], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.getElementById("drop").dispatchEvent(event);
}"""


@pytest.fixture
def page(browser, server):  # noqa: F811
    with visit(browser, server) as opened:
        expect(opened.locator("#example option")).not_to_have_count(1)
        yield opened


def drop(page, files):
    page.evaluate(_DROP, files)


def request_in(page):
    return json.loads(copied(page, "Copy as JSON"))


@pytest.mark.parametrize("job", JOBS)
def test_a_job_is_done_from_dropped_files(page, job):
    files, typed, plots = JOBS[job]
    page.set_viewport_size({"width": 820, "height": 1180})
    page.get_by_text(job).click()
    drop(page, files)
    expect(page.locator(".read dl")).to_have_count(len(files))
    page.get_by_text("Forces", exact=True).click()
    for name, text in typed.items():
        page.fill(f"[name='{name}']", text)
    for _ in at_both_widths(page, job.split()[0].lower()):
        expect(page.locator("#status")).to_contain_text("Optimal. These burns")
        drawn = page.locator("#plots details[open]:has(.js-plotly-plot)")
        expect(drawn).to_have_count(len(plots) + 2)
        assert drawn.evaluate_all("all => all.map(d => d.id)") == [*plots, "timeline", "primer"]
        expect(page.locator("#ground_track .js-plotly-plot")).to_be_visible()
        expect(page.locator("#orbits")).to_contain_text("With the burns")
    report = downloaded(page, "Report")
    for text in files.values():
        assert hashlib.sha256(text.encode()).hexdigest() in report


def test_only_the_parts_of_the_job_are_shown_and_sent(page):
    page.select_option("#example", "geo_slot")
    page.get_by_text("Change the orbit").click()
    expect(page.locator("[name='box.longitude_deg']")).to_be_hidden()
    assert request_in(page).keys().isdisjoint({"box", "nominal", "target"})
    plan(page)
    expect(page.locator("[data-part=change] .error")).to_contain_text("at least one change")
    page.get_by_text("Return to the nominal").click()
    page.get_by_role("button", name="+ Box").click()
    assert request_in(page) == example("geo_slot") | {"target": {"match": "state"}}


def test_files_find_their_places_and_are_sent_as_they_are(page):
    saved_on_windows = {name: text.replace("\n", "\r\n") for name, text in WALKTHROUGH.items()}
    table, state = saved_on_windows.values()
    table += "COMMENT long\r\n" * 10_000
    drop(page, {"a.oem": table, "b.opm": state})
    expect(page.locator(".read dl")).to_have_count(2)
    assert request_in(page) == {"satellite": {"message": state}, "nominal": {"message": table}}
    page.get_by_role("button", name="Swap").click()
    assert request_in(page) == {"satellite": {"message": table}, "nominal": {"message": state}}
    drop(page, {"empty.txt": ""})
    expect(page.locator("#drop .error")).to_contain_text("empty.txt is empty")


def test_what_has_no_control_is_kept_and_shown(page):
    request = example("leo") | {
        "conjunctions": [{"message": CDM}, {"message": CDM, "later": 1, "min_distance_m": 500}],
        "constraints": {"merge_neighbours": False, "keep_out": 5, "max_burns": 3},
        "target": {"reference": "relative"},
        "later": {"field": [1, 2]},
    }
    drop(page, {"request.json": json.dumps(request)})
    expect(page.locator("#others")).to_be_visible()
    expect(page.locator("#json")).to_contain_text('"field": [1, 2]')
    assert request_in(page) == request
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as request.json").click()
    assert json.loads(download.value.path().read_text()) == request
    page.fill("#others", "{")
    plan(page)
    expect(page.locator("[data-field=others] .error")).to_contain_text("not valid JSON")


def test_names_stay_text_and_the_plots_zoom_together(page):
    text = CDM.replace("DEMO DEB", MARKUP)
    drop(page, {f"{MARKUP}.cdm": text, "second.cdm": re.sub(r"COMMENT HBR.*\n", "", text)})
    expect(page.locator(".read dl")).to_have_count(2)
    plan(page)
    beside = page.locator("label:has([name='conjunctions[1].hard_body_radius_m']) + .error")
    expect(beside).to_contain_text("no hard-body radius")
    page.get_by_role("button", name="Remove").last.click()
    page.fill("[name='epochs.start']", "2024-03-02T08:00:00Z")
    plan(page)
    for place in (".conjunction .file", ".read dl", "#risks", "#margins", "#encounter figcaption"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(page.locator("img[src=x], b:text('SAT')")).to_have_count(0)
    assert MARKUP not in downloaded(page, "Report")

    start_of = "id => document.querySelector(`#${id} .js-plotly-plot`).layout.xaxis.range[0]"
    area = page.locator("#primer .nsewdrag")
    area.scroll_into_view_if_needed()
    box, whole = area.bounding_box(), page.evaluate(start_of, "primer")
    page.mouse.move(box["x"] + 300, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 60, steps=3)
    page.mouse.up()
    zoomed = page.evaluate(start_of, "primer")
    assert zoomed != whole and page.evaluate(start_of, "timeline") == zoomed
    area.dblclick(position={"x": 100, "y": 100})
    expect(page.locator("#timeline .xtick").first).to_contain_text("08:00")
