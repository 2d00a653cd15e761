"""The command sheet, whole time steps, the thrust scale and the tank. SciPy flies the sheet."""

import csv
import io
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.burn_files import burns_in_file
from app.api.examples import example
from app.api.orders import CheckOrder, PlanOrder
from app.api.rendering.output import Output
from app.errors import NoPlanExists
from app.settings import Settings
from tests.support import powered, satkit_oracle
from tests.support.flight import coast
from tests.support.orbits import HOUR, drifted, rtn_axes, seconds_at, state_in
from tests.support.planning import Unhurried, plan_for, text_for, warnings_of

CRAFT = {"mass_kg": 450, "isp_s": 220, "thrust_n": 4}
THRUSTERS = [[1, 1, 0], [-1, 1, 0], [0, -1, 1], [0, -1, -1]]


def job(name="leo", hours=6, craft=(), **parts):
    model = {"dynamics": {"model": "j2"} | parts.pop("dynamics", {})}
    return drifted(name, hours * HOUR, spacecraft=CRAFT | dict(craft), **model, **parts)


def check_for(request, burns):
    return json.loads(
        CheckOrder(request | {"burns": burns}, Output(), Unhurried(), Settings()).fulfil()
    )


def rows_of(request):
    return list(csv.DictReader(io.StringIO(text_for(request, "csv"))))


def miss_of_sheet(request, rows):
    """Fly the CSV by its times and angles, or by its on-times, with the engine's real thrust."""
    craft, thrusters = request["spacecraft"], request.get("constraints", {}).get("thrusters_rtn")
    thrust_n = craft["thrust_n"] * craft.get("thrust_scale", 1)
    state, now, mass_kg = state_in(request, "satellite"), 0.0, craft["mass_kg"]
    for row in rows:
        start, duration_s = seconds_at(row["ignition"]), float(row["duration_s"])
        yaw, pitch = np.radians([float(row["yaw_deg"]), float(row["pitch_deg"])])
        along = np.array([np.sin(pitch), np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw)])
        if thrusters:
            on_s = np.array([float(row[f"on_time_{i + 1}_s"]) for i in range(len(thrusters))])
            along = on_s / duration_s @ (thrusters / np.linalg.norm(thrusters, axis=1)[:, None])
        state = coast(state, now, start)
        assert float(row["mass_before_kg"]) == pytest.approx(mass_kg, abs=1e-8)
        flow_kg_s = thrust_n / (craft["isp_s"] * powered.G0)
        state, mass_kg = powered.burn(
            state, start, duration_s, thrust_n * along, mass_kg, flow_kg_s
        )
        assert float(row["mass_after_kg"]) == pytest.approx(mass_kg, abs=1e-8)
        now = start + duration_s
    stop = seconds_at(request["epochs"]["stop"])
    apart = 1e3 * (coast(state, now, stop) - coast(state_in(request, "nominal"), 0.0, stop))
    return np.linalg.norm(apart[:3]), np.linalg.norm(apart[3:])


def assert_whole(rows, step_s):
    for row in rows:
        on_s = [float(cell) for name, cell in row.items() if name.startswith("on_time_")]
        times = [seconds_at(row["ignition"]), seconds_at(row["cutoff"]), float(row["duration_s"])]
        steps = np.array(times + on_s) / step_s
        assert steps == pytest.approx(steps.round(), abs=2e-6 / step_s, rel=0)


@settings(max_examples=12)
@given(
    st.sampled_from(["leo", "circular", "retrograde"]),
    st.sampled_from([1 / 64, 0.1, 0.25, 1.0, 2.0]),
    st.sampled_from([0.9, 1.0, 1.07]),
    st.sampled_from([{}, {"max_dv_m_s": 0.2}, {"axes": ["transverse", "normal"]}]),
    st.sampled_from(["impulsive", "finite"]),
)
def test_the_sheet_is_in_whole_steps_and_reaches_the_target(name, step_s, scale, limits, burns):
    craft = {"time_step_s": step_s, "thrust_scale": scale}
    request = job(name, 4, craft, constraints=limits, dynamics={"burns": burns})
    rows = rows_of(request)
    assert {row["status"] for row in rows} <= {"optimal", "feasible"}
    assert_whole(rows, step_s)
    position_m, velocity_m_s = miss_of_sheet(request, rows)
    assert position_m < 1.02 and velocity_m_s < 1.02e-3
    assert max(float(row["dv_m_s"]) for row in rows) <= limits.get("max_dv_m_s", 9) * (1 + 1e-6)


def test_each_thrusters_on_time_is_whole_and_the_csv_checks_as_it_was_planned():
    target = {"tolerance": {"position_m": 30, "velocity_m_s": 0.03}}
    limits = {"thrusters_rtn": THRUSTERS}
    request = job(craft={"time_step_s": 0.1}, constraints=limits, target=target)
    rows, plan = rows_of(request), plan_for(request)
    assert_whole(rows, 0.1)
    assert plan["holds"]
    assert miss_of_sheet(request, rows)[0] == pytest.approx(plan["miss"]["position_m"], abs=0.02)
    for format in ("csv", "json", "opm"):
        check = check_for(request, burns_in_file(text_for(request, format), Settings()))
        assert check["holds"] and "burns_rounded" not in warnings_of(check)
        assert check["miss"]["position_m"] == pytest.approx(plan["miss"]["position_m"], abs=0.02)


def test_an_edit_of_the_sheets_angles_alone_is_pointed_out():
    burns = burns_in_file(text_for(job(), "csv"), Settings())
    assert not warnings_of(check_for(job(), burns))
    burns[1]["pitch_deg"] += 1
    assert "burns[1].yaw_deg" in warnings_of(check_for(job(), burns))["burn_inconsistent"]


def test_a_step_too_coarse_to_hold_is_said_to_be_and_the_miss_is_that_of_the_sheet():
    request = job(craft={"time_step_s": 10}, constraints={"thrusters_rtn": THRUSTERS})
    plan = plan_for(request)
    assert plan["verdict"].startswith("Do not fly") and "time_step_too_coarse" in warnings_of(plan)
    miss_m = miss_of_sheet(request, rows_of(request))[0]
    assert plan["miss"]["position_m"] == pytest.approx(miss_m, abs=0.02) and miss_m > 1


def test_every_draft_is_in_whole_steps_too():
    order, durations = (
        PlanOrder(job(craft={"time_step_s": 1}), Output(), Unhurried(), Settings()),
        [],
    )
    order.on_progress = lambda: durations.extend(burn.duration_s for burn in order.latest.burns)
    order.fulfil()
    assert len(set(durations)) > 2 and all(each.is_integer() for each in durations)


def test_burns_of_under_a_step_give_way_to_fewer():
    request = example("ground_track_margins") | {"box": {"ground_track_m": 120}}
    craft = request["spacecraft"] | {"mass_kg": 2150, "thrust_n": 21.5}
    exact, whole = (
        plan_for(request | {"spacecraft": craft | {"time_step_s": s}}) for s in (None, 1)
    )
    assert len(exact["impulses"]) > 1 and exact["total_dv_m_s"] < 0.01
    assert whole["holds"] and [each["duration_s"] for each in whole["command_sheet"]] == [1]
    assert "constraints.min_dv_m_s" not in [margin["field"] for margin in whole["margins"]]


def test_a_check_rounds_the_burns_that_it_is_given():
    burns = plan_for(job())["impulses"]
    assert check_for(job(), burns)["holds"]
    check = check_for(job(craft={"time_step_s": 1}), burns)
    assert not check["holds"] and "burns_rounded" in warnings_of(check)
    for command, burn in zip(check["command_sheet"], burns, strict=True):
        assert command["duration_s"] == round(burn["duration_s"])


@pytest.mark.parametrize("name", ["dodge", "geo_electric", "cubesat_raise", "limits"])
def test_other_requirements_and_limits_hold_in_whole_seconds(name):
    request = example(name)
    craft = CRAFT | request.get("spacecraft", {}) | {"time_step_s": 1}
    plan = plan_for(request | {"spacecraft": craft})
    assert plan["holds"] and all(margin["is_kept"] for margin in plan["margins"])
    assert_whole(plan["command_sheet"], 1)


def test_the_sheets_directions_and_sunlight_are_those_of_the_flight():
    request = job(hours=24, craft={"time_step_s": 0.1}, constraints={"max_dv_m_s": 0.08})
    plan, satkit = plan_for(request), satkit_oracle.library()
    state, now, seen = state_in(request, "satellite"), 0.0, set()
    for command, burn in zip(plan["command_sheet"], plan["impulses"], strict=True):
        state, now = coast(state, now, seconds_at(burn["epoch"])), seconds_at(burn["epoch"])
        in_gcrf = command["direction_rtn"] @ rtn_axes(state)
        assert command["direction_gcrf"] == pytest.approx(in_gcrf, abs=1e-4)
        sun = satkit.sun.pos_gcrf(satkit_oracle.time_at(now))
        is_lit = satkit.sun.shadowfunc(sun, 1e3 * state[:3]) == 1
        assert command["sunlight"] in ("sunlit" if is_lit else "shadow", "partial")
        state[3:] += np.array(burn["dv_gcrf_m_s"]) / 1e3
        seen.add(command["sunlight"])
    assert {"sunlit", "shadow"} <= seen
    first = plan["command_sheet"][0]
    for format in ("table", "html"):
        text = text_for(request, format)
        assert first["ignition"][11:21] in text and f"{first['yaw_deg']:+.4f}" in text


@pytest.mark.parametrize("parts", [{}, {"time_step_s": 1}])
@pytest.mark.parametrize("burns", ["impulsive", "finite"])
def test_a_plan_says_what_will_remain_and_is_refused_with_the_shortfall(parts, burns):
    def with_tank(kg):
        return job(craft=parts | {"propellant_kg": kg}, dynamics={"burns": burns})

    plan = plan_for(with_tank(2))
    used_kg = -450 * np.expm1(-plan["total_dv_m_s"] / (220 * powered.G0))
    assert plan["propellant_left_kg"] == pytest.approx(2 - used_kg, abs=1e-9)
    with pytest.raises(NoPlanExists, match="kg short") as caught:
        plan_for(with_tank(0.05))
    short_kg = float(re.search(r"(\S+) kg short", caught.value.cause)[1])
    assert short_kg == pytest.approx(used_kg - 0.05, abs=2e-3 if parts else 1e-5)  # Or one step's.
    assert caught.value.field == "spacecraft.propellant_kg"
    check = check_for(with_tank(0), plan["impulses"])
    assert not check["holds"] and "spacecraft.propellant_kg" in check["verdict"]
