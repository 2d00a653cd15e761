"""Damaged ephemerides are refused, and clean ones are read without a word, burns and all."""

import datetime
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from app.astro.ephemeris import Ephemeris
from app.astro.time import parse_time
from app.errors import InvalidRequest
from app.formats.reading import read_orbit
from tests.support.flight import coast
from tests.support.messages import oem, oem_segment, records
from tests.support.orbits import HOUR, NOMINALS, as_state, displaced, drifted, when
from tests.support.planning import plan_for, warnings_of
from tests.support.shared import shared

LEO, START = NOMINALS["leo"], parse_time(when(0))
ROWS = records(LEO, range(0, 3601, 120))
SPIN = np.array([0, 0, 7.292115e-5])


def source_of(*segments):
    return read_orbit(oem(*map(oem_segment, segments))).source


def burns_in(source):
    return source.manoeuvres(-np.inf, np.inf, lambda: None)


def with_burn(state, step, at, dv_m_s):
    times = range(0, 20 * step + 1, step)
    before = records(state, [t for t in times if t < at] + [at])
    after = records(displaced(before[-1][1], velocity_m_s=dv_m_s), [at, *times[len(before) - 1 :]])
    return before[:-1] + after[1:]


@pytest.mark.parametrize("step", [5, 60, 300, 1200])
@pytest.mark.parametrize(("sign", "label", "advice"), [(1, "GCRF", "as ITRF"), (0, "ITRF", "not")])
def test_a_wrong_frame_label_is_refused_on_every_record(step, sign, label, advice):
    rows = []
    for t, state in records(LEO, range(0, 4 * step, step)):
        turn = Rotation.from_rotvec(-sign * SPIN * t)
        velocity = state[3:] - sign * np.cross(SPIN, state[:3])
        rows.append((t, turn.apply([state[:3], velocity]).ravel()))
    source = read_orbit(oem(oem_segment(rows, {"REF_FRAME": label}))).source
    for t, _ in rows:
        with pytest.raises(InvalidRequest, match=f"they are.*{advice}"):
            source.states(np.array([START + t]))


@pytest.mark.parametrize("record", [0, 1, 14, 30])
@pytest.mark.parametrize("column", range(6))
def test_one_wrong_number_is_refused_where_it_is_used(record, column):
    rows = [(t, state.copy()) for t, state in ROWS]
    rows[record][1][column] += 0.3 if column < 3 else 5e-4
    source, t = source_of(rows), rows[record][0]
    for used in (t, t + 30 if t < 3600 else t - 30):
        with pytest.raises(InvalidRequest, match="cut off or mistyped"):
            source.states(np.array([START + used]))
    assert source.states(np.array([START + 2400]))[0] == pytest.approx(ROWS[20][1], abs=1e-9)
    assert burns_in(source) == [] or record in (0, 30)


@pytest.mark.parametrize("role", ["satellite", "nominal"])
def test_a_table_of_states_is_checked_too(role):
    table = [as_state(state * ([1] * 3 + [1.001] * 3), when(t)) for t, state in ROWS]
    with pytest.raises(InvalidRequest, match="not a smooth orbit") as refusal:
        plan_for(drifted("leo", HOUR) | {role: {"states": table}})
    assert refusal.value.field == role


@pytest.mark.parametrize("lost", range(4, 12))
def test_a_file_cut_inside_its_last_number_is_refused(lost):
    with pytest.raises(InvalidRequest, match="cut off"):
        read_orbit(oem(oem_segment(ROWS)).rstrip()[:-lost])


@pytest.mark.parametrize(
    ("name", "step"), [("leo", 60), ("leo", 240), ("geo", 900), ("molniya", 300)]
)
@pytest.mark.parametrize("size", [0.25, 3, 150])
@pytest.mark.parametrize("steps_in", [0.3, 7, 7.5, 19.9, 20])
def test_a_planted_burn_is_found_and_its_records_pass(name, step, size, steps_in):
    at = round(steps_in * step)
    rows = with_burn(NOMINALS[name], step, at, size * np.array([0.36, 0.8, 0.48]))
    source = source_of(rows)
    times, states = zip(*rows, strict=True)
    assert source.states(START + np.array(times)) == pytest.approx(np.array(states), abs=1e-9)
    (burn,) = burns_in(source)
    assert burn.dv_m_s == pytest.approx(size, rel=0.04)
    assert burn.epoch - START == pytest.approx(at, abs=0.05 * step)


def test_a_burn_between_segments_is_one_and_a_new_orbit_solution_is_not():
    def after(position_m, velocity_m_s):
        return records(displaced(ROWS[-1][1], position_m, velocity_m_s), range(3600, 4000, 120))

    (burn,) = burns_in(source_of(ROWS, after((0, 0, 0), (0, 0.01, 0))))
    assert burn.dv_m_s == pytest.approx(0.01, rel=1e-3)
    joined = source_of(ROWS, after((10, 200, 5), (-0.2, -0.01, 0)))
    assert burns_in(joined) == [] and len(joined.states(START + np.array([3500.0, 3600]))) == 2


@pytest.mark.parametrize("name", ["leo", "geo"])
@pytest.mark.parametrize("decimals", [4, 5, 6])
def test_rounding_is_neither_a_burn_nor_damage(name, decimals):
    times = np.arange(0, 6000, 60)
    rows = records(NOMINALS[name], times.tolist())
    source = source_of([(t, np.append(s[:3].round(3), s[3:].round(decimals))) for t, s in rows])
    assert burns_in(source) == []
    assert source.states(START + times)[-1, :3] == pytest.approx(
        coast(NOMINALS[name], 0, times[-1])[:3], abs=1e-3
    )


@pytest.mark.parametrize("role", ["satellite", "nominal"])
@pytest.mark.parametrize(("stop", "is_early"), [(3600, False), (3650, False), (3720, True)])
def test_an_ephemeris_that_ends_early_is_warned_of(role, stop, is_early):
    text = oem(oem_segment(ROWS, {"STOP_TIME": when(stop)}))
    request = drifted("leo", HOUR) | {role: {"message": text}}
    request["satellite"]["covariance"] = {
        "frame": "RTN", "sigma_position_m": [1e-3] * 3, "sigma_velocity_m_s": [1e-6] * 3
    }  # fmt: skip
    warning = warnings_of(plan_for(request)).get("ephemeris_ends_early", "")
    assert warning.lower().startswith(role) == is_early


@pytest.mark.parametrize("folder", ["iss", "tools"])
def test_public_ephemerides_hold_the_burns_that_they_list_and_no_other(folder):
    for path in sorted(shared(f"data/{folder}").iterdir()):
        text = path.read_text()
        orbit = read_orbit(text)
        assert isinstance(orbit.source, Ephemeris) and orbit.notices == ()
        if "DemoLEO" in path.name:
            with pytest.raises(InvalidRequest, match="not a smooth orbit"):
                orbit.source.states(np.array([orbit.source.epoch]))
            continue
        for segment in orbit.source.segments:
            orbit.source.states(np.append(segment.epochs[::7], segment.stop))
        listed = re.findall(r"(\d{3}):(\d\d):(\d\d):\d\d\.\d+ +([\d.]+)", text)
        listed = [row for row in listed if float(row[3]) > 0]
        found = burns_in(orbit.source)
        assert len(found) == (folder == "iss"), path.name
        if folder == "iss":
            ((day, hour, minute, size),) = listed
            year = datetime.datetime(int(path.name[4:8]), 1, 1)
            ignition = when(((int(day) - 1) * 24 + int(hour)) * HOUR + int(minute) * 60, year)
            assert found[0].epoch == pytest.approx(parse_time(ignition), abs=60)
            assert found[0].dv_m_s == pytest.approx(float(size), abs=0.1)
