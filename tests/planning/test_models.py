"""The default force model, element sets as absolute targets, and what a poor model costs."""

import json
import re

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load

from app.api.examples import example
from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import model_name
from app.astro.elements import equator_for, equinoctial
from app.astro.shifting import cartesian
from tests.support.faults import fault_named
from tests.support.flight import coast
from tests.support.messages import oem, oem_segment, records
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    as_state,
    displaced,
    drifted,
    state_of,
    when,
)
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.shared import ROOT

FULL = {"model": "full", "degree": 8}


def default_for(request):
    return model_name(PlanRequest.model_validate(request))


def dated(name, gap_s, span_s, step_s=600, **parts):
    nominal = {"state": as_state(coast(NOMINALS[name], 0, gap_s), when(gap_s))}
    return drifted(name, span_s, step_s, **parts) | {"nominal": nominal}


def figures(plan):
    """The change in the total, the total without the error, and the cost of the miss."""
    return [float(x) for x in re.findall(r"([\d.e+-]+) m/s", warnings_of(plan)["model_mismatch"])]


def test_the_shared_relocation_in_geo_is_planned_in_full():
    request = fault_named("geo_default_j2")
    plan = plan_for(request)
    assert plan["scope"]["model"] == "full" and "720 h" in plan["scope"]["model_reason"]
    assert plan["status"] != "approximate" and plan["miss"]["elements"]["phase_deg"] < 1e-4
    assert figures(plan_for(request | {"dynamics": {"model": "j2"}}))[2] > 0.1


def test_the_shared_north_south_correction():
    request = fault_named("geo_default_j2_ns")
    assert plan_for(request)["total_dv_m_s"] == pytest.approx(1.32, abs=0.01)
    assert figures(plan_for(request | {"dynamics": {"model": "j2"}}))[1] == pytest.approx(
        1.32, 0.01
    )


@pytest.mark.parametrize("name", ["leo", "geo", "molniya"])
def test_the_default_follows_the_nominals_date(name):
    assert default_for(drifted(name)) == default_for(dated(name, 1, DAY)) == "j2"
    assert default_for(dated(name, DAY, DAY)) == default_for(dated(name, -DAY, DAY)) == "full"


def test_the_default_follows_drag_and_resonance():
    low = drifted("leo", 10 * DAY, 600)
    assert default_for(low) == default_for(drifted("leo", 90 * DAY, 600)) == "j2"
    assert default_for(low | {"spacecraft": {"mass_kg": 10, "drag_area_m2": 0.5}}) == "full"
    high = drifted("geo", 60 * DAY, 3600, target={"match": ["a"]})
    assert default_for(high) == "full"  # It drifts to where the field pulls another way.


def test_the_demos_do_not_load_the_full_model():
    folder = ROOT / "examples/walkthrough"
    request = json.loads((folder / "request.json").read_text())
    for role, name in (("satellite", "satellite.opm"), ("nominal", "nominal.oem")):
        request[role] = {"message": (folder / name).read_text()}
    assert default_for(request) == default_for(example("leo")) == "j2"


def test_a_degree_alone_serves_where_the_default_is_full():
    plan = plan_for(dated("geo", DAY, DAY, dynamics={"degree": 4}))
    assert plan["scope"]["model"] == "full"


@pytest.mark.parametrize("match", ["state", "position", "orbit", ["a", "phase"], ["inclination"]])
@pytest.mark.parametrize(("name", "gap_s"), [("leo", 5 * HOUR), ("geo", 3 * DAY)])
def test_the_mismatch_is_the_difference_between_plans_in_two_models(name, gap_s, match):
    request = dated(name, gap_s, gap_s, gap_s / 150, target={"match": match})
    poor, good = (plan_for(request | {"dynamics": {"model": m}}) for m in ("j2", "full"))
    difference = abs(poor["total_dv_m_s"] - good["total_dv_m_s"])
    assert warnings_of(good).keys() <= {"equatorial_plane"}
    if "model_mismatch" in warnings_of(poor):
        assert figures(poor)[0] == pytest.approx(difference, rel=0.1, abs=1e-3)
        assert figures(poor)[2] > 0.9 * difference
    else:
        assert difference < max(0.02 * poor["total_dv_m_s"], 0.005)


@pytest.mark.parametrize("match", ["state", "position", ["a"], ["a", "eccentricity"], ["node"]])
def test_the_mismatch_with_an_ephemeris_leaves_its_manoeuvre_out(match):
    """The ephemeris is a plan's own, in the full model, with burns across the track and along."""
    text = text_for(drifted("leo", 6 * HOUR, 120, dynamics=FULL), "oem")
    request = drifted("leo", 6 * HOUR, 120, target={"match": match, "reference": "absolute"})
    request["nominal"] = {"message": text}
    poor, good = (plan_for(request | {"dynamics": d}) for d in ({"model": "j2"}, FULL))
    assert "model_mismatch" not in warnings_of(good)
    difference = abs(poor["total_dv_m_s"] - good["total_dv_m_s"])
    assert figures(poor)[0] == pytest.approx(difference, rel=0.1, abs=1e-3)


def test_a_model_that_fits_the_ephemeris_is_not_warned_of():
    text = oem(oem_segment(records(NOMINALS["leo"], range(0, 11_000, 200))))
    parts = {"target": {"reference": "absolute"}, "dynamics": {"model": "j2"}}
    assert (
        warnings_of(plan_for(drifted("leo", 3 * HOUR, **parts) | {"nominal": {"message": text}}))
        == {}
    )


@pytest.mark.parametrize("elements", [(7000, 0, 0, 0, 0, 0), (30_000, 0.77, 170, 10, 200, 359)])
def test_elements_turn_back_into_their_state(elements):
    state = state_of(*elements)
    equator = equator_for(8e8, state)
    assert cartesian(equinoctial(state, equator), equator) == pytest.approx(state, abs=1e-8)


def element_set(a_km=7200.0, anomaly_deg=20.0):
    record = Satrec()
    record.sgp4init(
        WGS72, "i", 99901, 27819.0, 1e-5, 0, 0, 0.001, 1.0, 1.2,
        np.radians(anomaly_deg), 60 * np.sqrt(MU / a_km**3), 0.7,
    )  # fmt: skip
    return {"message": "\n".join(export_tle(record))}


def absolute(satellite, nominal, match, model=None):
    return {
        "satellite": satellite,
        "nominal": nominal,
        "epochs": {"start": when(0), "stop": when(8 * HOUR), "step_s": 120},
        "target": {"reference": "absolute", "match": match},
        "dynamics": {"model": model},
    }


MODELS = pytest.mark.parametrize("model", [None, "two_body", "full"])


@MODELS
def test_the_shared_element_sets(model):
    same, burnt = (
        plan_for(fault_named(name) | {"dynamics": {"model": model}})
        for name in ("tle_same_set_burns", "tle_absolute_wrong_sign")
    )
    assert same["total_dv_m_s"] == 0
    assert sum(b["dv_rtn_m_s"][1] for b in burnt["impulses"]) == pytest.approx(0.0041, abs=4e-4)


@MODELS
@pytest.mark.parametrize("match", ["state", "position", "orbit"])
def test_an_element_set_needs_nothing_to_reach_itself(model, match):
    plan = plan_for(absolute(element_set(), element_set(), match, model), "series")
    assert plan["impulses"] == [] and warnings_of(plan) == {}
    assert np.abs(plan["series"]["corrected_rtn_m"]).max() < 0.01


@MODELS
@pytest.mark.parametrize("anomaly_deg", [20, 65, 110])
def test_a_raise_between_element_sets_costs_what_gauss_says(model, anomaly_deg):
    plan = plan_for(absolute(element_set(), element_set(7200.02, anomaly_deg), ["a"], model))
    along = sum(burn["dv_rtn_m_s"][1] for burn in plan["impulses"])
    assert along == pytest.approx(1e3 * np.sqrt(MU / 7200) * 0.02 / 7200 / 2, rel=0.03)


def seen(seconds):
    lines = element_set()["message"].splitlines()
    at = EarthSatellite(*lines).at(load.timescale().utc(2026, 3, 1, 0, 0, seconds))
    return np.append(at.position.km, at.velocity.km_per_s)


def test_an_element_set_reaches_a_state_along_its_sgp4_path():
    nominal = {"state": as_state(seen(8 * HOUR), when(8 * HOUR))}
    assert plan_for(absolute(element_set(), nominal, "state"))["total_dv_m_s"] < 1e-3


def test_a_state_arrives_at_an_element_sets_own_position():
    start = displaced(seen(0), (100, 0, 0))
    plan = plan_for(absolute({"state": as_state(start)}, element_set(), "state"), "files")
    end = [float(word) for word in plan["files"]["oem"].split()[-6:]]
    assert plan["scope"]["model"] == "full"
    assert end[:3] == pytest.approx(seen(8 * HOUR)[:3], abs=1e-3)


def test_an_element_sets_mean_orbit_does_not_depend_on_where_it_is():
    """Read as states in the full model, these two differ by centimetres a second."""
    satellite = {"state": as_state(seen(0))}
    first, second = (
        plan_for(absolute(satellite, element_set(7201, anomaly), ["a"]))["total_dv_m_s"]
        for anomaly in (20, 140)
    )
    assert first == pytest.approx(second, abs=5e-4)
