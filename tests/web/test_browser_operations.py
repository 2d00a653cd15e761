"""Margins, electric thrust, checks and calibrations, from dropped files; and what the page says."""

import json
import re

from playwright.sync_api import expect

from app.api.examples import example
from app.api.schemas.calibration import CalibrationRequest
from app.api.schemas.check import CheckRequest
from app.api.schemas.validation import Part
from tests.support import conjunctions, messages
from tests.support.orbits import NOMINALS, displaced, when
from tests.support.page import TABLET, at_both_widths, fill, submit, tone
from tests.support.shared import ROOT
from tests.web.test_browser import MARKUP, browser, downloaded  # noqa: F401
from tests.web.test_browser_jobs import CLOSE_BY, WALKTHROUGH, drop, page, request_in  # noqa: F401
from tests.web.test_browser_screening import TRACES

AFTER = {
    name: (ROOT / "examples/after_the_burn" / name).read_text()
    for name in ("flown.oem", "commanded.csv", "spacecraft.json")
}
MICROSECONDS = re.compile(r"\d\d:\d\d:\d\d\.\d{4}")


def traces(page, plot):  # noqa: F811
    expect(page.locator(f"#{plot} .js-plotly-plot")).to_be_visible()
    return {each["name"]: each for each in page.evaluate(TRACES, plot)}


def test_it_opens_on_an_example_that_is_never_taken_for_the_operators_own(page):  # noqa: F811
    page.set_viewport_size({"width": TABLET, "height": 900})
    expect(page.locator("#opening")).to_contain_text("This is an example")
    expect(page.locator("#sheet")).to_be_in_viewport()
    expect(page.locator("#status")).to_contain_text("Holds Feasible")
    expect(page.locator("#sheet tbody tr")).not_to_have_count(0)
    expect(page.locator("#ground_track img")).not_to_have_js_property("naturalWidth", 0)
    expect(page.locator("#json")).to_be_hidden()
    assert tone(page) == "green" and request_in(page) == {}
    drop(page, {"today.opm": CLOSE_BY["today.opm"]})
    expect(page.locator("#result")).to_be_hidden()

    submit(page)
    expect(page.locator("#status")).to_contain_text("Nothing to plan")
    assert tone(page) == "amber"
    page.locator("#status").get_by_role("link", name="Change", exact=True).click()
    expect(page.locator("[name='target.change.a_m']")).to_be_focused()


def _fields(model, within=""):
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *getattr(field.annotation, "__args__", ()))
        parts = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Part)]
        yield from _fields(parts[0], f"{within}{name}.") if parts else [within + name]


def test_every_field_has_a_control_and_every_warning_that_leads_to_one_exists(page):  # noqa: F811
    page.get_by_text("Avoid a conjunction").click()
    page.get_by_role("button", name="Paste a CDM").click()
    named = page.locator("#form [name]").evaluate_all("all => all.map(each => each.name)")
    starts = tuple(f"{name.replace('[0]', '')}." for name in named)
    fields = {*_fields(CheckRequest), *_fields(CalibrationRequest)}
    assert {field for field in fields if not f"{field}.".startswith(starts)} == {
        *("constraints.merge_neighbours", "window.max_flights"),
        "screening.ephemerides",  # Each has a card of its own.
    }
    source = "".join(path.read_text() for path in (ROOT / "app").rglob("*.py"))
    codes = " ".join(page.locator("[data-warns]").evaluate_all("a => a.map(e => e.dataset.warns)"))
    assert [c for c in codes.split() if f'{c.removeprefix("burn_")}"' not in source] == []


def test_a_slot_is_kept_despite_errors(page):  # noqa: F811
    state = example("geo_margins")["satellite"]["state"]
    page.get_by_text("Keep a box").click()
    drop(page, {"geo.opm": messages.opm([*state["position_km"], *state["velocity_km_s"]])})
    typed = {
        "nominal.geostationary.longitude_deg": "19.2",
        "box.longitude_deg": "0.05",
        "box.latitude_deg": "0.05",
        "epochs.stop": "+5d",
        "dynamics.degree": "4",
        "uncertainty.sigma": "3",
        "spacecraft.magnitude_error_percent": "1",
        "satellite.covariance.sigma_position_m": "5, 100, 100",
        "satellite.covariance.sigma_velocity_m_s": "0.007, 0.0003, 0.007",
    }
    fill(page, typed)
    for _ in at_both_widths(page, "margins"):
        expect(page.locator("#status")).to_contain_text("keep the box by 3 sigma")
        expect(page.locator("#figures")).to_contain_text("Chance of passing a limit")
    place = traces(page, "ground_track")
    assert [round(x, 2) for x in place["The box"]["x"][:2]] == [19.15, 19.25]
    inside, outside = (place[name]["x"][:-1] for name in ("With the burns", "Without the burns"))
    assert 19.15 < min(inside) < max(inside) < 19.25 < max(outside)
    assert len(place["Burn"]["x"]) == page.locator("#burns tbody tr").count() > 0
    assert request_in(page)["satellite"]["covariance"]["frame"] == "RTN"


def test_an_electric_thruster_raises_the_orbit(page):  # noqa: F811
    craft = {"spacecraft": {"mass_kg": 12, "thrust_n": 0.001, "isp_s": 1500, "propellant_kg": 0.2}}
    page.get_by_text("Change the orbit").click()
    orbit = messages.opm(NOMINALS["leo"], "2026-03-01T00:00:00.123456")
    drop(page, {"cubesat.opm": orbit, "cubesat.json": json.dumps(craft)})
    expect(page.locator("[name='spacecraft.thrust_n']")).to_have_value("0.001")
    fill(page, {"target.change.a_m": "500", "epochs.stop": "+6h", "constraints.max_burn_s": "900"})
    submit(page)
    error = page.locator("label:has([name='constraints.max_burn_s']) + .error")
    expect(error).to_have_text(re.compile(r"^Electric thruster . Longest arc \(s\): [^_]*$"))
    error.get_by_role("link", name="Kind of burn").click()
    expect(page.locator("[name='dynamics.burns']")).to_be_focused()
    fill(page, {"dynamics.burns": "finite", "constraints.sunlit_only": True})
    for _ in at_both_widths(page, "electric"):
        expect(page.locator("#figures")).to_contain_text(re.compile(r"Propellant left0\.199"))
        expect(page.locator("#sheet tbody tr").last).to_contain_text("sunlit")
        assert tone(page) == "green"
    assert not MICROSECONDS.search(page.locator("#result").inner_text())
    assert not MICROSECONDS.search(downloaded(page, "Report"))


def test_burns_are_checked_and_are_green_only_while_they_hold(page):  # noqa: F811
    drop(page, CLOSE_BY)
    fill(page, {"epochs.stop": "+3h"})
    submit(page)
    sheet = downloaded(page, "CSV")
    page.get_by_role("button", name="Edit and check the burns").click()
    expect(page.locator("[data-source=burns] dd").first).to_contain_text("3, of 0.33")
    drop(page, {"burns.csv": sheet})
    expect(page.locator("#plan")).to_have_text("Check")
    assert tone(page) == "grey"
    for _ in at_both_widths(page, "check"):
        expect(page.locator("#status")).to_contain_text("Holds These burns reach the target")
        assert tone(page) == "green"
    fill(page, {"burns": "\n".join(sheet.splitlines()[:2]), "constraints.max_dv_m_s": "0.001"})
    submit(page)
    expect(page.locator("#margins")).to_contain_text("No")
    expect(page.locator("#status a")).to_have_text(re.compile(r"Limits . Largest burn"))
    assert tone(page) == "red" and len(request_in(page)["burns"]) == 1

    fill(page, {"burns": f"epoch,dv_r_m_s,dv_t_m_s,dv_n_m_s\n+1h,0,{MARKUP},0"})
    submit(page)
    expect(page.locator("label:has([name=burns]) + .error")).to_contain_text(
        f"line 2: dv_t_m_s is '{MARKUP}"
    )
    expect(page.locator("#result")).to_be_hidden()
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_a_calibration_renews_the_spacecraft_for_the_next_command_sheet(page):  # noqa: F811
    page.get_by_text("Calibrate flown burns").click()
    fill(page, {"window.budget_s": "120"})
    drop(page, AFTER | {"flown.oem": AFTER["flown.oem"].replace("DEMO-24", MARKUP)})
    for _ in at_both_widths(page, "calibrate"):
        expect(page.locator("#status")).to_contain_text("Calibrated The burns gave 95.0")
        expect(page.locator("#changes")).to_contain_text("Thrust scale")
    expect(page.locator("#name")).to_contain_text(MARKUP)
    renewed, old = (
        json.loads(text) for text in (downloaded(page, "Spacecraft file"), AFTER["spacecraft.json"])
    )
    assert renewed["constraints"] == old["constraints"]
    assert len(renewed["spacecraft"]["flown_burns"]) == 2

    page.get_by_role("button", name="Use it for the next plan").click()
    page.get_by_text("Change the orbit").click()
    drop(page, {"after.opm": messages.opm(NOMINALS["leo"], when(5 * 3600))})
    fill(page, {"target.change.a_m": "2000", "target.tolerance.a_m": "5", "epochs.stop": "+3h"})
    fill(page, {"target.tolerance.eccentricity": "1e-5", "dynamics.model": "j2"})
    for _ in at_both_widths(page, "command"):
        expect(page.locator("#sheet td").nth(1)).to_have_text(re.compile(r":\d\d\.\d$"))
        expect(page.locator("#figures")).to_contain_text("Propellant left19.5")
    assert request_in(page)["spacecraft"] == renewed["spacecraft"]


def test_a_spacecraft_file_tightens_the_limits_and_can_be_taken_back(page):  # noqa: F811
    page.select_option("#example", "limits")
    span = {"start": "2026-03-01 02:00:00 UTC", "stop": "+3h"}
    standing = {"max_dv_m_s": 2, "min_spacing_s": 3000, "keep_out": [span]}
    drop(page, {"spacecraft.json": json.dumps({"constraints": standing})})
    expect(page.locator("[data-source=spacecraft] dl")).to_be_visible()
    own = example("limits")["constraints"]
    both = own | {"min_spacing_s": 3000, "keep_out": [span, *own["keep_out"]]}
    assert request_in(page)["constraints"] == both
    drop(page, {"other.json": '{"format_version": 2}'})
    submit(page)
    expect(page.locator("[data-source=spacecraft] .error")).to_contain_text("reads version 1")
    expect(page.locator("#result")).to_be_hidden()
    page.locator("[data-source=spacecraft] .clear").click()
    assert request_in(page) == example("limits")


def test_two_orbits_are_told_apart_in_any_order_or_the_error_offers_a_swap(page):  # noqa: F811
    table, state = WALKTHROUGH.values()
    older, newer = (messages.opm(NOMINALS["leo"], when(seconds)) for seconds in (0, 60))
    for drops, satellite in (
        ([{"a.txt": table}, {"b.txt": state}], state),
        ([{"a.txt": newer, "autonomous.txt": older}], newer),
        ([{"refined.txt": newer}, {"a.txt": older}], newer),
        ([{"today.txt": older, "b.txt": newer}], older),
    ):
        for button in page.locator("[data-source=orbit] .clear:visible").all():
            button.click()
        for files in drops:
            drop(page, files)
        expect(page.locator("#guess")).to_be_visible()
        assert request_in(page)["satellite"] == {"message": satellite}

    rows = messages.records(displaced(NOMINALS["leo"], (0, 100, 0)), [0, 60, 120, 180, 240, 300])
    drop(page, {"a.txt": older, "b.txt": messages.oem(messages.oem_segment(rows))})
    fill(page, {"epochs.stop": "+3h"})
    submit(page)
    page.get_by_role("button", name="Swap them and try again").click()
    expect(page.locator("#status")).to_contain_text("These burns reach the target")
    assert request_in(page)["nominal"] == {"message": older}


def test_conjunctions_come_in_time_order_with_their_numbers(page):  # noqa: F811
    first = conjunctions.conjunction()
    state = messages.records(first.primary.state, [0, 3000])[-1][1]
    later = conjunctions.cdm(conjunctions.conjunction(state, first.tca + 3000)).replace(
        "90002", "90007"
    )
    cdms = [{"message": text} for text in (later, conjunctions.cdm(first))]
    request = {"conjunctions": cdms, "epochs": {"start": "2024-03-02T08:00:00Z"}}
    drop(page, {"request.json": json.dumps(request)})
    submit(page)
    expect(page.locator("#risks tbody td:nth-child(2)")).to_have_text(["90002", "90007"])
    for rows in ("#encounter figcaption", "#margins tbody tr"):
        expect(page.locator(rows)).to_contain_text(["DEMO DEB (90002)", "DEMO DEB (90007)"])
    assert re.findall(r"<td>DEMO DEB \((\d+)", downloaded(page, "Report")) == ["90002", "90007"]
    events = json.loads(downloaded(page, "JSON"))["conjunctions"]
    assert [each["designator"] for each in events] == ["90007", "90002"]

    page.locator("#warnings").get_by_role("link", name="OEM to download").click()
    expect(page.locator("[name='ephemeris.stop']")).to_be_focused()
