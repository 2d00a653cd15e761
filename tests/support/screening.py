"""Catalogues, planted objects and a brute-force search, made without any of the product's code."""

import csv
import functools
import io
import json

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline
from scipy.optimize import least_squares, minimize_scalar
from sgp4 import exporter, omm
from sgp4.api import Satrec, SatrecArray, jday
from skyfield.api import load
from skyfield.sgp4lib import TEME

from tests.support.messages import kvn, metadata, xml
from tests.support.orbits import DAY, MU, START, as_state, rtn_axes, seconds_at, state_of, when


def element_set(number, motion, e, i, node, perigee, anomaly, seconds=0, bstar=0.0, start=START):
    """An OMM's keywords, from revolutions a day and degrees."""
    return {
        "OBJECT_NAME": f"ITEM {number}", "OBJECT_ID": f"2020-{1 + number % 997:03}B",
        "EPOCH": f"{when(seconds, start)[:-1]}.000000"[:26], "MEAN_MOTION": float(motion),
        "ECCENTRICITY": float(e), "INCLINATION": float(i), "RA_OF_ASC_NODE": float(node % 360),
        "ARG_OF_PERICENTER": float(perigee % 360), "MEAN_ANOMALY": float(anomaly % 360),
        "EPHEMERIS_TYPE": 0, "CLASSIFICATION_TYPE": "U", "NORAD_CAT_ID": number,
        "ELEMENT_SET_NO": 999, "REV_AT_EPOCH": 1, "BSTAR": float(bstar), "MEAN_MOTION_DOT": 0,
        "MEAN_MOTION_DDOT": 0,
    }  # fmt: skip


def motion_of(a_km):
    return np.sqrt(MU / a_km**3) * DAY / (2 * np.pi)


def record_of(fields):
    record = Satrec()
    omm.initialize(record, fields)
    return record


def as_csv(sets):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(sets[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(sets)
    return out.getvalue()


def _whole(fields):
    return metadata("TEME") | {"MEAN_ELEMENT_THEORY": "SGP4"} | fields


def as_tles(sets):
    return "".join(
        "{}\n{}\n{}\n".format(each["OBJECT_NAME"], *exporter.export_tle(record_of(each)))
        for each in sets
    )


def as_xml(sets):
    messages = (
        f'<omm version="2.0"><body>{xml("segment", _whole(s))}</body></omm>\n' for s in sets
    )
    return f'<?xml version="1.0"?>\n<ndm>\n{"".join(messages)}</ndm>\n'


FORMS = {
    "CSV": as_csv,
    "TLE": as_tles,
    "JSON": lambda sets: json.dumps(sets, indent=1),
    "KVN": lambda sets: "".join("CCSDS_OMM_VERS = 2.0\n" + kvn(_whole(each)) for each in sets),
    "XML": as_xml,
}


def crowd(rng, count, first=10_000):
    """Sets of every kind of orbit, some of them old, dragged hard or about to fall."""
    sets = []
    for number in range(first, first + count):
        perigee_km, apogee_km, most_i = (
            (rng.uniform(450, 650), rng.uniform(0, 30), 110),
            (rng.uniform(170, 600), rng.uniform(0, 1500), 180),
            (rng.uniform(150, 900), rng.uniform(15_000, 40_000), 70),
            (rng.uniform(35_700, 35_800), rng.uniform(0, 100), rng.choice([0.1, 15])),
            (rng.uniform(2000, 60_000), rng.uniform(0, 200_000), 90),
        )[number % 5]
        a_km = 6378 + perigee_km + apogee_km / 2
        angles = rng.uniform(0, [most_i, 360, 360, 360])
        bstar = rng.choice([1e-4, 1e-3, -1e-3, 2e-2, -2e-2]) * rng.random()
        age_s = round(rng.uniform(-1, 20) * DAY * rng.random())
        sets.append(
            element_set(number, motion_of(a_km), apogee_km / 2 / a_km, *angles, -age_s, bstar)
        )
    return sets


_timescale = functools.cache(load.timescale)


def to_teme(seconds, start=START):
    """n x 3 x 3, from GCRF, by Skyfield."""
    times = _timescale().utc(*start.timetuple()[:5], start.second + np.atleast_1d(seconds))
    return np.moveaxis(TEME.rotation_at(times), -1, 0)


def by_sgp4(record, seconds, start=START):
    """n x 6, in TEME."""
    day, share = jday(*start.timetuple()[:6])
    seconds = np.atleast_1d(seconds)
    return np.hstack(record.sgp4_array(np.full(len(seconds), day), share + seconds / DAY)[1:])


def planted(number, state, seconds, miss_m, turn_deg, start=START):
    """A set that passes `miss_m` above a GCRF state, with that velocity turned about the radial."""
    radial, along, normal = rtn_axes(state)
    cos, sin, speed = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg)), state[3:] @ along
    velocity = (state[3:] @ radial) * radial + speed * (cos * along + sin * normal)
    turn = to_teme(seconds, start)[0]
    position, velocity = turn @ (state[:3] + miss_m / 1e3 * radial), turn @ velocity
    normal = np.cross(position, velocity)
    node, i = np.arctan2(normal[0], -normal[1]), np.arccos(normal[2] / np.linalg.norm(normal))
    x = np.array([np.cos(node), np.sin(node), 0])
    plane = np.array([x, np.cross(normal, x) / np.linalg.norm(normal)])
    e = plane @ (np.cross(velocity, normal) / MU - position / np.linalg.norm(position))
    size, perigee = np.hypot(*e), np.arctan2(e[1], e[0])
    half = (np.arctan2(*(plane @ position)[::-1]) - perigee) / 2
    eccentric = 2 * np.arctan(np.sqrt((1 - size) / (1 + size)) * np.tan(half))
    a_km = 1 / (2 / np.linalg.norm(position) - velocity @ velocity / MU)

    def fields(x):
        perigee = np.arctan2(x[2], x[1])
        angles = np.degrees([x[3], x[4], perigee, x[5] - perigee])
        return element_set(number, x[0], np.hypot(x[1], x[2]), *angles, seconds, 0.0, start)

    def misfit(x):
        found = by_sgp4(record_of(fields(x)), seconds, start)[0]
        return np.append(found[:3] - position, 100 * (found[3:] - velocity))

    guess = [motion_of(a_km), *e, i, node, perigee + eccentric - size * np.sin(eccentric)]
    fit = least_squares(misfit, guess, method="lm", xtol=1e-14, ftol=1e-14)
    assert np.abs(fit.fun[:3]).max() < 1e-4, "the planted set does not pass where it should"
    return fields(fit.x)


class Delivered:
    """The path in an OEM that is in GCRF, at any seconds since `start`."""

    def __init__(self, text, start=START):
        self.pieces = []
        for part in text.split("META_STOP")[1:]:
            rows = [line.split() for line in part.splitlines() if line[:2] == "20"]
            times = np.array([seconds_at(row[0], start) for row in rows])
            states = np.array([row[1:7] for row in rows], dtype=float)
            self.pieces.append(CubicHermiteSpline(times, states[:, :3], states[:, 3:]))
        self.stop = self.pieces[-1].x[-1]
        hours = np.arange(-3600, self.stop + 7200, 3600)
        self._turns = make_interp_spline(hours, to_teme(hours, start), 1)

    def states(self, seconds):
        seconds = np.atleast_1d(seconds).astype(float)
        states = np.empty((len(seconds), 6))
        which = np.searchsorted([piece.x[0] for piece in self.pieces[1:]], seconds, "right")
        for i in np.unique(which):
            own = seconds[which == i]
            states[which == i] = np.hstack((self.pieces[i](own), self.pieces[i](own, 1)))
        return states

    def in_teme(self, seconds):
        turns = self._turns(np.atleast_1d(seconds))
        return np.einsum("nij,nj->ni", turns, self.states(seconds)[:, :3])


def brute_force(paths, reaches_km, sets, span_s, step_s=30.0, start=START):
    """For each path, every local minimum of every distance within reach, as (number, s, km).

    Every object is flown to every step. A minimum is polished unless its samples are too far for
    any speed and any acceleration in Earth orbit to bring it within reach.
    """
    records, times = [record_of(each) for each in sets], np.arange(0, span_s + 1e-9, step_s)
    day, share = jday(*start.timetuple()[:6])
    ours, found = [path.in_teme(times) for path in paths], [[] for _ in paths]
    for first in range(0, len(records), size := 1 + 400_000 // len(times)):
        part = SatrecArray(records[first : first + size])
        errors, theirs, _ = part.sgp4(np.full(len(times), day), share + times / DAY)
        theirs[errors != 0] = 1e9
        squares = np.einsum("ntk,ntk->nt", theirs, theirs)
        for path, own, reach_km, minima in zip(paths, ours, reaches_km, found, strict=True):
            squared = squares - 2 * np.einsum("ntk,tk->nt", theirs, own) + (own**2).sum(axis=1)
            rows, steps = np.nonzero(squared < (reach_km + 11 * step_s) ** 2)
            around = (steps[:, None] + [-1, 0, 1]).clip(0, len(times) - 1)
            is_least = squared[rows, steps] <= squared[rows[:, None], around].min(axis=1)
            rows, around = rows[is_least], around[is_least]
            apart = theirs[rows[:, None], around] - own[around]
            chords = np.diff(apart, axis=1)
            along = -np.vecdot(apart[:, :2], chords) / (np.vecdot(chords, chords) + 1e-30)
            nearest = apart[:, :2] + along.clip(0, 1)[..., None] * chords
            is_near = np.linalg.norm(nearest, axis=2).min(axis=1) < reach_km + 0.03 * step_s**2 / 8
            for row, span in zip(rows[is_near], times[around[is_near]], strict=True):
                seconds, km = _polished(path, records[first + row], span[0], span[2], start)
                if km < reach_km:
                    minima.append((int(sets[first + row]["NORAD_CAT_ID"]), seconds, km))
    return found


def _polished(path, record, first, last, start):
    def squared(since):
        apart = by_sgp4(record, first + since, start)[0, :3] - path.in_teme(first + since)[0]
        return apart @ apart

    least = minimize_scalar(squared, bounds=(0, last - first), options={"xatol": 1e-6})
    assert least.success
    value, since = min((least.fun, least.x), *((squared(t), t) for t in (0, last - first)))
    return first + since, np.sqrt(value)


def disagreements(reply, minima, start=START, tolerance_m=0.5):
    """The minima that a reply misses, and its approaches that are none of the minima.

    An approach stands for all of its object's minima if it is slow, and else for that at its time.
    """
    rows = [(row, seconds_at(row["tca"], start)) for row in reply["approaches"]]
    lost = {each["number"]: each["since"] for each in reply["screening"]["not_screened"]}
    reach_m, matched, missed = reply["screening"]["within_m"], set(), []
    for number, seconds, km in minima:
        is_excused = 1e3 * km > reach_m - tolerance_m or (
            number in lost and seconds >= seconds_at(lost[number] or when(0, start), start)
        )
        for i, (row, tca) in enumerate(rows):
            is_then = row["is_slow"] or abs(tca - seconds) * row["speed_m_s"] < 2 * reach_m
            if row["number"] == number and is_then and row["distance_m"] < 1e3 * km + tolerance_m:
                is_excused = True
                matched |= {i} if row["distance_m"] > 1e3 * km - tolerance_m else set()
        missed += [] if is_excused else [(number, seconds, km)]
    return missed, [row for i, (row, _) in enumerate(rows) if i not in matched]


def burning_paths(rng, span_s, start=START):
    """Twenty checks, five in each kind of orbit, with impulses or arcs. Each has a name."""
    for number in range(20):
        kind = ("LEO", "GEO", "GTO", "Molniya")[number % 4]
        low = 6378 + rng.uniform(500, 850)
        a_km, e, i, perigee = {
            "LEO": (low, rng.uniform(0, 0.003), rng.uniform(30, 100), rng.uniform(0, 360)),
            "GEO": (42_164 + rng.uniform(-30, 30), 2e-4, rng.uniform(0, 0.2), 0),
            "GTO": ((low + 42_164) / 2, (42_164 - low) / (42_164 + low), rng.uniform(0, 28), 180),
            "Molniya": (26_560, 1 - low / 26_560, 63.4, 270),
        }[kind]
        state = state_of(a_km, e, i, rng.uniform(0, 360), perigee, rng.uniform(0, 360))
        burns = []
        for seconds in span_s * (np.array([0.1, 0.4, 0.7]) + 0.1 * rng.random(3)):
            burn = {"dv_rtn_m_s": (rng.normal(size=3) * rng.choice([0.02, 1, 8])).tolist()}
            if number % 8 < 4:
                burns.append(burn | {"epoch": when(round(seconds), start)})
            else:
                timing = {"ignition": when(round(seconds), start), "duration_s": 0.02 * span_s}
                burns.append(burn | timing)
        yield kind, {
            "satellite": {"state": as_state(state, when(0, start))},
            "burns": burns,
            "epochs": {"stop": when(span_s, start)},
            "target": {"match": "position", "tolerance": {"position_m": 1e9}},
            "ephemeris": {"step_s": 20, "stop": when(span_s, start)},
            "window": {"budget_s": 300},
        }  # fmt: skip
