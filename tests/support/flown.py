"""Flown burns with known errors, and the noisy orbits that they leave. satkit flies them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from app.api.calibration import CalibrationOrder
from app.settings import Settings
from tests.support.orbits import DAY, HOUR, as_state, rtn_axes, seconds_at, state_of, when
from tests.support.planning import Unhurried
from tests.support.satkit_oracle import propagate, time_at

G0 = 9.80665


@dataclass(frozen=True)
class Forces:
    degree: int = 20
    drag_m2_kg: float = 0.0
    radiation_m2_kg: float = 0.0
    tides: bool = True
    third_bodies: bool = True
    f107: None = None
    ap: None = None


class Push(NamedTuple):
    """A steady acceleration in RTN, or an impulse."""

    ignition_s: float
    duration_s: float
    dv_rtn_m_s: np.ndarray

    def as_burn(self):
        dv = {"dv_rtn_m_s": list(map(float, self.dv_rtn_m_s))}
        if self.duration_s:
            return dv | {"ignition": when(self.ignition_s), "duration_s": float(self.duration_s)}
        return dv | {"epoch": when(self.ignition_s)}


def states_along(state, pushes, times, forces=Forces()):
    """The states at ascending times, of which the first is that of `state`."""
    times, state = np.asarray(times, dtype=float), np.array(state)
    states, now = np.tile(state, (len(times), 1)), times[0]

    def go(until, push=None):
        nonlocal state, now
        if until > now:
            flown = propagate(forces, state, now, until, tolerance=1e-13, push_rtn=push)
            for i in np.flatnonzero((now < times) & (times <= until)):
                states[i] = (
                    flown.state if times[i] == until else flown.interp(time_at(times[i]))
                ) / 1e3
            state, now = flown.state / 1e3, until

    for ignition_s, duration_s, dv in sorted(pushes, key=lambda push: push[0]):
        go(ignition_s)
        if duration_s:
            go(ignition_s + duration_s, np.asarray(dv) / duration_s)
        else:
            state[3:] += np.asarray(dv) @ rtn_axes(state) / 1e3
    go(times[-1])
    return states


def pushes_from_sheet(sheet, thrust_n, isp_s, mass_kg):
    """What an engine of this real thrust makes of a command sheet, and the mass afterwards."""
    pushes = []
    for command in sheet:
        yaw, pitch = np.radians([float(command["yaw_deg"]), float(command["pitch_deg"])])
        along = np.array([np.sin(pitch), np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw)])
        duration_s = float(command["duration_s"])
        after_kg = mass_kg - thrust_n * duration_s / (isp_s * G0)
        size = isp_s * G0 * np.log(mass_kg / after_kg)
        pushes.append(Push(seconds_at(command["ignition"]), duration_s, size * along))
        mass_kg = after_kg
    return pushes, mass_kg


def noisy(states, sigmas_rtn, random):
    """With independent errors along R, T and N, in m and m/s."""
    errors = (np.asarray(sigmas_rtn) * random.normal(size=states.shape)).reshape(-1, 2, 3)
    return states + (errors @ np.array(list(map(rtn_axes, states)))).reshape(-1, 6) / 1e3


def oem_of(*segments, name="DEMO-24"):
    """Each segment is times and their states."""
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {when(0)}", "ORIGINATOR = EXAMPLE"]
    for times, states in segments:
        lines += ["META_START", f"OBJECT_NAME = {name}", "OBJECT_ID = 2026-924A"]
        lines += ["CENTER_NAME = EARTH", "REF_FRAME = GCRF", "TIME_SYSTEM = UTC"]
        lines += [f"START_TIME = {when(times[0])}", f"STOP_TIME = {when(times[-1])}", "META_STOP"]
        for time, state in zip(times, states, strict=True):
            numbers = [f"{km:.7f}" for km in state[:3]] + [f"{km_s:.10f}" for km_s in state[3:]]
            lines.append(" ".join([when(time), *numbers]))
    return "\n".join(lines) + "\n"


def determined(state, time, sigmas_rtn, random):
    """A noisy state with its covariance."""
    covariance = {
        "frame": "RTN",
        "sigma_position_m": list(map(float, sigmas_rtn[:3])),
        "sigma_velocity_m_s": list(map(float, sigmas_rtn[3:])),
    }
    seen = noisy(state[None], sigmas_rtn, random)[0]
    return {"state": as_state(seen, when(time)), "covariance": covariance}


def calibration_for(request):
    order = CalibrationOrder(request, Unhurried(), Settings())
    return order.reply().model_dump(mode="json")


class Planted(NamedTuple):
    request: dict
    commanded: list
    flown: list
    kind: tuple


def plant(seed):
    """One or two burns, a few percent and a degree or so off, under forces that are off too.

    The seed's lowest bits choose LEO or GEO, impulses or arcs, and an ephemeris or two orbits.
    """
    random = np.random.default_rng(seed)
    is_geo, is_arc, is_two = (bool(seed >> bit & 1) for bit in range(3))
    angles = random.uniform(0, 360, 3)
    if is_geo:
        state, period_s = state_of(42164, 3e-4, random.uniform(0, 2), *angles), DAY
        sigmas = np.array([5, 30, 30, 0.002, 0.0004, 0.002]) * 10 ** random.uniform(-0.5, 0.5)
    else:
        a_km, eccentricity = random.uniform(6850, 7300), random.uniform(0, 0.004)
        state, period_s = state_of(a_km, eccentricity, random.uniform(20, 100), *angles), 1.6 * HOUR
        sigmas = np.array([1, 3, 2, 0.003, 0.001, 0.002]) * 10 ** random.uniform(-1, 0.3)
    commanded, flown, time = [], [], 1.3 * period_s
    for _ in range(random.integers(1, 3)):
        direction = random.normal(size=3) * [0.3, 1, 0.7]
        dv = 10 ** random.uniform(-1.3, 0.4) * direction / np.linalg.norm(direction)
        duration_s = is_arc * round(random.uniform(0.005, 0.15) * period_s)
        turn = Rotation.from_rotvec(random.normal(size=3), degrees=True)
        commanded.append(Push(round(time), duration_s, dv))
        flown.append(commanded[-1]._replace(dv_rtn_m_s=random.normal(1, 0.03) * turn.apply(dv)))
        time += duration_s + random.uniform(0.2, 0.8) * period_s
    times = np.arange(0, time + period_s, round(period_s / random.choice([24, 48, 96])))
    modelled = Forces(8 if is_geo else 20, 2.2 * 4 / 500 * (not is_geo), 1.3 * 10 / 500)
    real = replace(
        modelled,
        drag_m2_kg=modelled.drag_m2_kg * random.lognormal(0, 0.25),
        radiation_m2_kg=modelled.radiation_m2_kg * random.normal(1, 0.1),
    )
    request = {
        "burns": [each.as_burn() for each in commanded],
        "spacecraft": {"mass_kg": 500, "drag_area_m2": 4, "srp_area_m2": 10},
        "dynamics": {"degree": 8 if is_geo else 70 if is_two else 20},
    }
    if is_two:
        times = np.array([1.1 * period_s, time]).round()
        states = states_along(
            state, flown, times, replace(real, degree=request["dynamics"]["degree"])
        )
        for role, own, at in zip(("before", "after"), states, times, strict=True):
            request[role] = determined(own, at, sigmas, random)
    else:
        states = noisy(states_along(state, flown, times, real), sigmas, random)
        request["orbit"] = {"message": oem_of((times, states))}
    kind = (
        "GEO" if is_geo else "LEO",
        "arcs" if is_arc else "impulses",
        "two orbits" if is_two else "ephemeris",
    )
    return Planted(request, commanded, flown, kind)


def errors_in_sigmas(planted, reply):
    """For each burn: those of the parts that are not called undetermined, and that of the scale."""
    for command, real, found in zip(planted.commanded, planted.flown, reply["burns"], strict=True):
        errors = (found["dv_rtn_m_s"] - real.dv_rtn_m_s) / found["sigma_rtn_m_s"]
        is_shown = [
            axis not in found["undetermined"] for axis in ("radial", "transverse", "normal")
        ]
        scale = np.linalg.norm(real.dv_rtn_m_s) / np.linalg.norm(command.dv_rtn_m_s)
        of_scale = [(found["scale"] - scale) / found["scale_sigma"]] if found["scale"] else []
        yield list(errors[is_shown]), of_scale
