"""Orekit reads and flies the OPM, the OEM and the STK ephemeris that we write."""

import json
import re
from dataclasses import replace

import jpype
import numpy as np
import pytest

from app.api import warm
from app.api.examples import ARC_TITLES, TITLES, example
from app.api.rendering import messages as rendering
from app.api.rendering.output import Output
from app.api.schemas.response import PlanResponse
from app.astro.time import brief, format_times, parse_time
from app.astro.trajectory import fly
from app.formats.reading import read_orbit
from app.settings import Settings
from tests.support import messages, orekit, orekit_forces
from tests.support.faults import fault_named
from tests.support.orbits import HOUR, MU, drifted, state_in, when
from tests.support.orekit_arcs import fly_opm_arcs
from tests.support.planning import text_for

NAMES = ["STARLINK-11072 [DTC]", "[", "Луч é", "A = B", "META_STOP", "<&>", "x" * 200, "\u0301"]


def written(request):
    """The plan, and that same plan in each orbit file."""
    order = warm.order_for(request, Output(), Settings())
    reply, plan = PlanResponse.model_validate_json(order.fulfil()), order.latest
    opm = rendering.opm_of(plan, reply)
    oem, stk = rendering.as_oem(plan, reply), rendering.as_stk(plan, reply)
    return plan, {"opm": opm.kvn(), "opm-xml": opm.xml(), "oem": oem, "stk": stk}


def propagator_of(kind, text, folder):
    java, path = orekit.java().orekit, folder / "plan"
    path.write_text(text)
    source = java.data.DataSource(str(path))
    if kind == "oem":
        parser = java.files.ccsds.ndm.ParserBuilder().withMu(1e9 * MU).buildOemParser()
        file = parser.parseMessage(source)
    else:
        frames = jpype.JClass("java.util.HashMap")()
        icrf = java.files.stk.STKEphemerisFile.STKCoordinateSystem.ICRF
        frames.put(icrf, java.frames.FramesFactory.getGCRF())
        utc = java.time.TimeScalesFactory.getUTC()
        file = java.files.stk.STKEphemerisFileParser("1", 1e9 * MU, utc, frames).parse(source)
    [satellite] = file.getSatellites().values()
    return satellite.getPropagator()


def check_ephemerides(plan, files, folder):
    java, start, stop = orekit.java().orekit, plan.task.start.epoch, plan.task.target.epoch
    beside = [burn.epoch + side for burn in plan.impulses for side in (-0.5, 0.5)]
    epochs = (
        np.clip([*np.linspace(start, stop, 12), *beside], start, stop).round(3).clip(start, stop)
    )
    expected, worst = 1e3 * plan.path.states(epochs), 0.0
    for kind in ("oem", "stk"):
        propagator = propagator_of(kind, files[kind], folder)
        dates = (
            java.time.AbsoluteDate(brief(t), java.time.TimeScalesFactory.getUTC()) for t in epochs
        )
        flown = np.array([orekit._numbers(propagator.propagate(date)) for date in dates])
        for states in (flown, 1e3 * read_orbit(files[kind]).source.states(epochs)):
            assert states[:, :3] == pytest.approx(expected[:, :3], abs=0.05), kind
            assert states[:, 3:] == pytest.approx(expected[:, 3:], abs=1e-4), kind
        worst = max(worst, np.linalg.norm((flown - expected)[:, :3], axis=1).max())
    print(f"ephemerides within {worst:.4f} m")


@pytest.mark.parametrize("name", [*TITLES, *ARC_TITLES])
def test_every_example(name, tmp_path, monkeypatch):
    request = json.loads(json.dumps(example(name)).replace("DEMOSAT", "DEMO [A] SAT"))
    request.get("satellite", {})["name"] = NAMES[0]
    if "drag_area_m2" in request.get("spacecraft", {}):
        request = in_orekits_air(request)
    plan, files = written(request)
    check_ephemerides(plan, files, tmp_path)
    task = plan.task
    if task.model.name == "full":
        monkeypatch.setattr(orekit, "_forces", lambda name: full_forces(task, files["opm"]))
    flown = task.model.name, task.target.epoch - task.start.epoch
    if task.finite_burns:
        end = fly_opm_arcs(files["opm"], *flown)
    else:
        end = orekit.fly_opm(centred(files["opm"], plan), *flown)
    apart_m = np.linalg.norm(end[:3] - 1e3 * plan.path.state_at(task.target.epoch)[:3])
    surface_m = surface_forces_effect_m(plan, files["opm"]) if task.model.name == "full" else 0
    print(f"OPM within {apart_m:.3f} m, where drag and radiation move it by {surface_m:.0f} m")
    assert apart_m < 2 + 1e-3 * surface_m


def in_orekits_air(request):
    """With steady space weather, and in mid-April, when its solar time agrees with ours."""
    text = re.sub(r"2026-03-(\d\d)", lambda day: f"2026-04-{int(day[1]) + 13}", json.dumps(request))
    return json.loads(text) | {"dynamics": request.get("dynamics", {}) | {"f107": 150, "ap": 15}}


def surface_forces_effect_m(plan, opm):
    start, stop = (
        read_orbit(opm if plan.task.finite_burns else centred(opm, plan)).source,
        plan.task.target.epoch,
    )
    model = replace(plan.task.model, drag_m2_kg=0.0, radiation_m2_kg=0.0)
    without = fly(model, start.epoch, start.state, stop, lambda: None, start.burns).final_state
    return 1e3 * np.linalg.norm((without - plan.path.state_at(stop))[:3])


def full_forces(task, opm):
    """With the OPM's own areas and coefficients, scaled to the mass that is flown."""
    given = dict(re.findall(r"(?m)^(MASS|DRAG_\w+|SOLAR_\w+) = (\S+)", opm))
    model, flown_kg = task.model, float(given["MASS"]) if task.finite_burns else 1000
    drag, radiation = (
        flown_kg * float(given.get(f"{kind}_AREA", 0)) * float(given.get(f"{kind}_COEFF", 0))
        for kind in ("DRAG", "SOLAR_RAD")
    )
    mass_kg = float(given["MASS"])
    scaled = replace(model, drag_m2_kg=drag / mass_kg, radiation_m2_kg=radiation / mass_kg)
    fields = orekit.java().orekit.forces.gravity.potential.GravityFieldFactory
    return list(orekit_forces._forces(scaled, fields.getNormalizedProvider(*[model.degree] * 2)))


def centred(opm, plan):
    """With each arc as the impulse at its middle, and the 1000 kg that `fly_opm` flies."""
    opm = re.sub(r"\nMASS = .*", "\nMASS = 1000", opm)
    for impulse in plan.impulses:
        ignition, middle = format_times([impulse.arc.epoch, impulse.epoch], "")
        opm = opm.replace(f"IGNITION = {ignition}", f"IGNITION = {middle}")
    return opm


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_any_name(name, tmp_path):
    request = drifted("leo", 2 * HOUR)
    request["satellite"]["name"] = name
    plan, files = written(request)
    check_ephemerides(plan, files, tmp_path)
    for kind in ("opm", "opm-xml"):
        assert len(orekit.read_opm(files[kind]).getManeuvers()) == len(plan.impulses)


@pytest.mark.parametrize("first_s", [0, 0.002])
def test_burns_at_the_very_start_and_on_the_target(first_s, tmp_path):
    plan, files = written(drifted("leo") | {"epochs": {"at": [when(first_s), when(2000)]}})
    assert plan.impulses[-1].epoch == parse_time(when(2000))
    check_ephemerides(plan, files, tmp_path)


@pytest.mark.parametrize("name", ["oem_last_burn_on_target", "name_with_brackets"])
def test_files_that_orekit_once_refused(name, tmp_path):
    plan, files = written(fault_named(name))
    check_ephemerides(plan, files, tmp_path)
    assert len(orekit.read_opm(files["opm"]).getManeuvers()) == len(plan.impulses)


@pytest.mark.parametrize(("spacecraft", "mass_kg"), [({}, 24), ({"mass_kg": 23.5}, 23.5)])
def test_mass_and_areas_carry_through(spacecraft, mass_kg):
    request = drifted("leo", 2 * HOUR, spacecraft=spacecraft)
    given = {"MASS": 24, "DRAG_AREA": "0.3 [m**2]", "DRAG_COEFF": 2.1, "SOLAR_RAD_AREA": 0.4}
    satellite = {"message": messages.opm(state_in(request, "satellite"), tail=messages.kvn(given))}
    text = text_for(request | {"satellite": satellite}, "opm")
    read = orekit.read_opm(text).getData().getSpacecraftParametersBlock()
    found = read.getMass(), read.getDragArea(), read.getDragCoeff(), read.getSolarRadArea()
    assert found == (mass_kg, 0.3, 2.1, 0.4) and "placeholder" not in text
