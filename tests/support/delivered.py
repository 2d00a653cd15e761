"""Mixed requests, and satkit's judgement of the files that come back for them.

The judge reads only the request and the text of the OPM and the OEM. It flies the OPM with satkit,
and measures each requirement with its own arithmetic.
"""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load

from app.astro.full import FullModel
from app.errors import Refusal
from tests.support import messages, satkit_oracle
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    START,
    as_state,
    displaced,
    rtn_axes,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import plan_for
from tests.support.planted import ORIGIN

SOURCES, ENGINES, JOBS = (
    ("state", "ephemeris", "elements"),
    (0, 60, 600),
    ("target", "box", "dodge"),
)
# The two programs' forces and arcs differ, which parts their flights by centimetres in these spans.
# That moves a probability by far less than the curve of the ellipsoids, which the judge leaves out.
APART_M, PROBABILITY_SHARE = 0.1, 0.01
_MODEL = FullModel()


class Flown:
    """satkit's flight of a state, with burns of (ignition, duration, RTN in m/s, share of mass)."""

    def __init__(self, state, stop_s, burns=(), model=_MODEL, start=START):
        self._legs, self._model, self._start, now = [], model, start, 0.0
        for ignition, duration_s, dv, share in burns:
            state, now = self._leg(state, now, ignition), ignition
            if not duration_s:
                state = displaced(state, velocity_m_s=dv)
                continue
            spent = np.log1p(-max(share, 1e-9) * np.linspace(0, 1, 9))  # The mass falls steadily.
            for part in np.diff(spent) / spent[-1]:
                push = part * dv / (duration_s / 8)
                state, now = self._leg(state, now, now + duration_s / 8, push), now + duration_s / 8
        self._leg(state, now, max(stop_s, now) + 1)

    def _leg(self, state, begin, end, push=None):
        if end - begin < 1e-5:
            return state
        leg = satkit_oracle.propagate(
            self._model, state, begin, end, start=self._start, tolerance=1e-14, push_rtn=push
        )
        self._legs.append((begin, leg))
        return leg.state / 1e3

    def at(self, seconds):
        leg = next(leg for begin, leg in reversed(self._legs) if begin <= max(seconds, 0) + 1e-5)
        return leg.interp(max(satkit_oracle.time_at(seconds, self._start), leg.time_begin)) / 1e3


def read_opm(text, start=START):
    def each(key):
        return re.findall(rf"(?m)^{key} = (\S+)", text)

    assert each("REF_FRAME") == ["GCRF"] and set(each("MAN_REF_FRAME")) <= {"RTN"}
    assert seconds_at(each("EPOCH")[0], start) == 0
    used = -np.array(each("MAN_DELTA_MASS"), float)
    assert (used > 0).all()
    shares = used / (float([*each("MASS"), 1][0]) - np.cumsum(used) + used)
    dv = 1e3 * np.array([each(f"MAN_DV_{i}") for i in (1, 2, 3)], float).T
    times = (
        [seconds_at(t, start) for t in each("MAN_EPOCH_IGNITION")],
        map(float, each("MAN_DURATION")),
    )
    state = np.array([each(key)[0] for key in messages.KEYS], float)
    return state, list(zip(*times, dv, shares, strict=True))


def read_oem(text, start=START):
    rows = [line.split() for line in text.splitlines() if line[:2] == "20"]
    return np.array([seconds_at(row[0], start) for row in rows]), np.array(
        [r[1:] for r in rows], float
    )


def _element_set(a_km, inclination_deg, rng):
    record, angles = Satrec(), rng.uniform(0, 2 * np.pi, 3)
    shape = rng.uniform(1e-4, 3e-4), angles[0], np.radians(inclination_deg), angles[1]
    rate = 60 * np.sqrt(MU / a_km**3)
    record.sgp4init(WGS72, "i", 90001, 27819.0, 0, 0, 0, *shape, rate, angles[2])
    lines = export_tle(record)
    at = EarthSatellite(*lines).at(load.timescale().utc(2026, 3, 1))
    return {"message": "\n".join(lines)}, np.append(at.position.km, at.velocity.km_per_s)


def _longitude_latitude_deg(state, seconds):
    turn = satkit_oracle.library().frametransform.qgcrf2itrf(satkit_oracle.time_at(seconds))
    x, y, z = turn * state[:3]
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def drawn(seed):
    """A request, and the conjunction in it if there is one. Every 27 seeds hold every mixture."""
    rng = np.random.default_rng([seed, 20])
    source, arc_s, job = list(itertools.product(SOURCES, ENGINES, JOBS))[seed % 27]
    is_geo = job != "dodge" and rng.random() < 0.4
    a_km, tilt_deg = (42_165.0, 0.03) if is_geo else rng.uniform((6950, 30), (7500, 100))
    span_s = round(rng.uniform(5, 12) * DAY if is_geo else rng.uniform(8, 24) * HOUR)
    if source == "elements":
        satellite, state = _element_set(a_km, tilt_deg, rng)
    else:
        state = state_of(a_km, rng.uniform(1e-4, 3e-4), tilt_deg, *rng.uniform(0, 360, 3))
        of_date = satkit_oracle.library().frametransform.qitrf2gcrf(satkit_oracle.time_at(0))
        state = np.append(of_date * state[:3], of_date * state[3:])  # Tilt from the true equator.
        satellite = {"state": as_state(state)}
    coasting, event, size_m_s = Flown(state, span_s), None, 1.0 if is_geo else 0.3
    if source == "ephemeris":
        rows = [(t, coasting.at(t)) for t in range(0, span_s, 1800 if is_geo else 120)]
        satellite = {"message": messages.oem(messages.oem_segment(rows))}
    request = {
        "satellite": satellite,
        "epochs": {"start": when(1800), "stop": when(span_s), "step_s": 1800 if is_geo else 120},
        "dynamics": {"model": "full"},
        "window": {"budget_s": 120},
    }
    if job == "dodge":
        tca, size_m_s = span_s - 600, 0.02
        geometry = rng.uniform(20, 170), rng.normal(size=2) * (20, 100)
        geometry += (((10, 100, 8), (30, 200, 30)),)
        event = conjunction(coasting.at(tca), ORIGIN + tca, *geometry)
        event = replace(event, primary=replace(event.primary, name="TESTSAT", object_id=""))
        request["conjunctions"] = [{"message": cdm(event)}]
    elif job == "box" and is_geo:
        slot_deg = _longitude_latitude_deg(state, 0)[0]
        request["nominal"] = {"geostationary": {"longitude_deg": slot_deg}}
        request["box"] = {"longitude_deg": 0.08, "latitude_deg": 0.07}
    else:
        apart = rng.normal(size=3) * (50, 200, 100), rng.normal(size=3) * (0.05, 0.03, 0.1)
        request["nominal"] = {"state": as_state(displaced(state, *apart))}
        if job == "box":
            request["box"] = {"transverse_m": rng.uniform(4000, 6000), "normal_m": 1500}
    if arc_s:  # About how long a burn lasts.
        request["spacecraft"] = {"mass_kg": 500, "isp_s": 220, "thrust_n": 500 * size_m_s / arc_s}
    return request, event


def _probability(event, shift):
    """The usual two-dimensional figure, with the primary moved, by quadrature over the disc."""
    relative = event.primary.state + shift - event.secondary.state
    plane = np.linalg.svd(relative[None, 3:])[2][1:]
    spread = 1e6 * plane @ (event.primary.covariance + event.secondary.covariance)[:3, :3] @ plane.T
    variances, axes = np.linalg.eigh(spread)
    (x, y), (sx, sy) = 1e3 * relative[:3] @ plane.T @ axes, np.sqrt(variances)
    angles = np.pi * (np.arange(400) + 0.5) / 400
    across, half = event.hard_body_radius_m * np.array([np.cos(angles), np.sin(angles)])
    inside = ndtr((half - abs(x)) / sx) - ndtr((-half - abs(x)) / sx)
    density = np.exp(-(((across - y) / sy) ** 2) / 2) / np.sqrt(2 * np.pi) / sy
    return float((inside * density * half).sum() * np.pi / 400)


def _outside_m(request, nominal, seconds, state):
    box = request["box"]
    if nominal is None:
        off_deg = _longitude_latitude_deg(state, seconds)
        off_deg[0] = (off_deg[0] - request["nominal"]["geostationary"]["longitude_deg"] + 180) % 360
        widths = box["longitude_deg"], box["latitude_deg"]
        return 42_164e3 * np.radians((np.abs(off_deg - (180, 0)) - widths).max())
    own = nominal.at(seconds)
    radial, along, normal = 1e3 * rtn_axes(own) @ state[:3]
    ahead_m = 1e3 * np.linalg.norm(own[:3]) * np.arctan2(along, radial)
    return max(abs(ahead_m) - box["transverse_m"], abs(normal) - box["normal_m"])


class Judged(NamedTuple):
    """`beyond` is the worst violation as a share of its tolerance, so that under 1 passes."""

    holds: bool
    burns: int = 0
    oem_apart_m: float = 0.0
    beyond: float = 0.0
    codes: tuple = ()


def judged(seed):
    request, event = drawn(seed)
    try:
        plan = plan_for(request, "files")
    except Refusal as refusal:
        return Judged(False, codes=(refusal.code,))
    (start, burns), (times, records) = (
        read_opm(plan["files"]["opm"]),
        read_oem(plan["files"]["oem"]),
    )
    stop_s = seconds_at(request["epochs"]["stop"])
    flown, kept = Flown(start, stop_s, burns), times <= stop_s
    times, records = times[kept], records[kept]
    apart_m = 1e3 * max(
        np.linalg.norm(flown.at(t)[:3] - own[:3]) for t, own in zip(times, records, strict=True)
    )
    given = request.get("nominal", {}).get("state")
    nominal = given and Flown(np.array(given["position_km"] + given["velocity_km_s"]), stop_s)
    if event:
        tca = event.tca - ORIGIN
        ours, theirs = Flown(start, stop_s).at(tca), event.primary.state
        turn = np.kron(np.eye(2), rtn_axes(theirs).T @ rtn_axes(ours))
        beyond = (_probability(event, turn @ (flown.at(tca) - ours)) / 1e-6 - 1) / PROBABILITY_SHARE
    elif "box" in request:
        between = [(t, flown.at(t)) for t in np.linspace(0, stop_s, 4 * len(times))]
        places = [*zip(times, records, strict=True), *between]
        beyond = max(_outside_m(request, nominal, *each) for each in places) / APART_M
    else:
        miss = 1e3 * (flown.at(stop_s) - nominal.at(stop_s))
        worst = max(np.linalg.norm(miss[:3]), 1e3 * np.linalg.norm(miss[3:]))
        beyond = (worst - 1) / APART_M  # A target is met within 1 m and 1 mm/s.
    codes = tuple(each["code"] for each in plan["warnings"])
    return Judged(plan["holds"], len(burns), apart_m, beyond, codes)
