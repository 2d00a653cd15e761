"""Conjunctions of our own making, the CDMs that describe them, and a Monte Carlo of their risk."""

import math
from xml.sax.saxutils import escape

import numpy as np

from app.astro.constants import MU_KM3_S2
from app.astro.encounter import Body, Conjunction
from app.astro.frames import state_to_gcrf_matrix
from app.astro.local import gcrf_to_rtn, state_gcrf_to_rtn
from app.astro.time import format_times, parse_time

TCA = parse_time("2024-03-02T12:00:00")
STATE = np.array([4200.0, -3100.0, 4650.0, 5.31, -0.7335, -5.2851])
_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def covariance(state, sigmas_m):
    """In GCRF, with radial, transverse and normal sigmas. Like a real one, it follows the orbit."""
    radius = np.linalg.norm(state[:3])
    rate = np.linalg.norm(np.cross(state[:3], state[3:])) / radius**2
    radial, along, normal = np.array(sigmas_m) / 1e3
    root = np.diag([radial, along, normal, rate * radial, rate * radial / 2, rate * normal])
    root[3, 1], root[4, 0] = -rate * along, -rate * radial
    turn = state_gcrf_to_rtn(state).T @ root
    return turn @ turn.T


def conjunction(
    state=STATE,
    tca=TCA,
    crossing_deg=100.0,
    miss_m=(30.0, 120.0),
    sigmas_m=((10, 150, 8), (40, 900, 30)),
    radius_m=15.0,
    climb_m_s=0.0,
    faster_m_s=0.0,
):
    """The secondary's velocity is the primary's, turned about the radial and then changed a little.

    `miss_m` is where the primary passes it: above, and to the side.
    """
    radial, along, normal = gcrf_to_rtn(state)
    angle, speed = math.radians(crossing_deg), state[3:] @ along + faster_m_s / 1e3
    velocity = speed * (math.cos(angle) * along + math.sin(angle) * normal)
    velocity += (state[3:] @ radial + climb_m_s / 1e3) * radial
    side = np.cross(state[3:] - velocity, radial)
    axes = np.array([np.cross(side, state[3:] - velocity), side])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    other = np.concatenate((state[:3] - np.array(miss_m) @ axes / 1e3, velocity))
    primary = Body(state, covariance(state, sigmas_m[0]), "DEMOSAT", "90001", "2020-900A")
    secondary = Body(other, covariance(other, sigmas_m[1]), "DEMO DEB", "90002", "2001-900BC")
    return Conjunction(tca, primary, secondary, radius_m)


def random_conjunction(rng, crossing_deg=None):
    """In low orbit, with sigmas over the range of real messages."""
    sigmas = [10 ** rng.uniform((0.7, 1.7, 0.5), (2, top, 1.7)) for top in (3.5, 5)]
    return conjunction(
        crossing_deg=rng.uniform(3, 179) if crossing_deg is None else crossing_deg,
        miss_m=rng.normal(size=2) * (sigmas[1][0], 300),
        sigmas_m=sigmas,
        radius_m=rng.uniform(3, 25),
        climb_m_s=rng.normal() * 10 ** rng.uniform(-1, 2),
        faster_m_s=rng.normal() * 10 ** rng.uniform(-1, 1.5),
    )


def _object(label, body, tca, frame):
    state = np.linalg.solve(state_to_gcrf_matrix(frame, tca), body.state)
    to_rtn = state_gcrf_to_rtn(body.state)
    local = 1e6 * to_rtn @ body.covariance @ to_rtn.T
    metadata = [
        ("OBJECT", label),
        ("OBJECT_DESIGNATOR", body.designator),
        ("CATALOG_NAME", "SATCAT"),
        ("OBJECT_NAME", body.name),
        ("INTERNATIONAL_DESIGNATOR", body.object_id),
        ("EPHEMERIS_NAME", "NONE"),
        ("COVARIANCE_METHOD", "CALCULATED"),
        ("MANEUVERABLE", "YES" if label == "OBJECT1" else "NO"),
        ("REF_FRAME", frame),
    ]
    vector = [(key, f"{state[i]:.12f}", "km/s" if i > 2 else "km") for i, key in enumerate(_KEYS)]
    units = ("m**2", "m**2/s", "m**2/s**2")
    matrix = [
        (f"C{_AXES[i]}_{_AXES[j]}", f"{local[i, j]:.15e}", units[i // 3 + j // 3])
        for i in range(6)
        for j in range(i + 1)
    ]
    return metadata, vector, matrix


def _kvn(key, value, unit=None):
    return f"{key}{'' if key == 'COMMENT' else ' ='} {value}{f' [{unit}]' if unit else ''}\n"


def _xml(name, entries):
    lines = [f"<{name}>"]
    for key, value, *unit in entries:
        units = f' units="{unit[0]}"' if unit else ""
        lines.append(f"<{key}{units}>{escape(value)}</{key}>")
    return "\n".join([*lines, f"</{name}>\n"])


def cdm(event, frame="EME2000", xml=False, created=None, message_id="DEMO-1", radius=True):
    """The text of a CDM, created a day before the closest approach unless told otherwise."""
    tca, created = format_times([event.tca, event.tca - 86400 if created is None else created], "")
    header = [("CREATION_DATE", created), ("ORIGINATOR", "ORBITRIM"), ("MESSAGE_ID", message_id)]
    distance_m = 1e3 * math.dist(event.primary.state[:3], event.secondary.state[:3])
    relative = [("COMMENT", f"HBR = {event.hard_body_radius_m} [m]")] if radius else []
    relative += [("TCA", tca), ("MISS_DISTANCE", f"{distance_m:.0f}", "m")]
    objects = [
        _object(label, body, event.tca, frame)
        for label, body in (("OBJECT1", event.primary), ("OBJECT2", event.secondary))
    ]
    if not xml:
        blocks = [header, relative, *objects[0], *objects[1]]
        return "CCSDS_CDM_VERS = 1.0\n" + "".join(_kvn(*line) for part in blocks for line in part)
    segments = "".join(
        f"<segment>\n{_xml('metadata', metadata)}<data>\n{_xml('stateVector', vector)}"
        f"{_xml('covarianceMatrix', matrix)}</data>\n</segment>\n"
        for metadata, vector, matrix in objects
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<cdm id="CCSDS_CDM_VERS" version="1.0">\n'
        f"{_xml('header', header)}<body>\n{_xml('relativeMetadataData', relative)}{segments}"
        "</body>\n</cdm>\n"
    )


def _classical(state):
    """Mean motion, e cos w, e sin w, inclination, node, and mean argument of latitude."""
    r, v = state[:3], state[3:]
    pole = np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    node = math.atan2(pole[0], -pole[1])
    first = np.array([math.cos(node), math.sin(node), 0.0])
    second = np.cross(pole, first)
    apse = np.cross(v, np.cross(r, v)) / MU_KM3_S2 - r / np.linalg.norm(r)
    e, perigee = np.linalg.norm(apse), math.atan2(apse @ second, apse @ first)
    true = math.atan2(r @ second, r @ first) - perigee
    eccentric = 2 * math.atan(math.sqrt((1 - e) / (1 + e)) * math.tan(true / 2))
    motion = math.sqrt(MU_KM3_S2 * (2 / np.linalg.norm(r) - v @ v / MU_KM3_S2) ** 3)
    latitude = (perigee + eccentric - e * math.sin(eccentric)) % math.tau
    return np.array([motion, apse @ first, apse @ second, math.acos(pole[2]), node, latitude])


def _positions(orbits, times):
    motion, cosine, sine, tilt, node, latitude = orbits.T
    e, perigee = np.hypot(cosine, sine), np.arctan2(sine, cosine)
    eccentric = mean = latitude - perigee + motion * times
    for _ in range(3):
        eccentric = eccentric + (mean - eccentric + e * np.sin(eccentric)) / (
            1 - e * np.cos(eccentric)
        )
    flat = np.cos(eccentric) - e + 1j * np.sqrt(1 - e * e) * np.sin(eccentric)
    flat *= np.cbrt(MU_KM3_S2 / motion**2) * np.exp(1j * perigee)
    level = (flat.real + 1j * flat.imag * np.cos(tilt)) * np.exp(1j * node)
    return np.column_stack((level.real, level.imag, flat.imag * np.sin(tilt)))


def monte_carlo(event, count, rng, starts_s=(0.0,)):
    """The share of sampled pairs that collide, by none of the product's code.

    For inclined, nearly circular orbits. Each pair's closest approach is sought from every start.
    """
    orbits = []
    for body in (event.primary, event.secondary):
        steps = np.diag([1e-2] * 3 + [1e-5] * 3)
        slopes = [(_classical(body.state + s) - _classical(body.state - s)) / 2 for s in steps]
        errors = rng.multivariate_normal(np.zeros(6), body.covariance, count, method="eigh")
        orbits.append(_classical(body.state) + errors / np.diag(steps) @ slopes)
    hit = np.zeros(count, bool)
    for start in starts_s:
        times, near = np.full(count, float(start)), np.arange(count)
        for _ in range(6):
            apart, later = (
                _positions(orbits[0][near], t) - _positions(orbits[1][near], t)
                for t in (times, times + 0.01)
            )
            velocity = (later - apart) / 0.01
            step = -(apart * velocity).sum(axis=1) / (velocity**2).sum(axis=1)
            hit[near] |= np.linalg.norm(apart, axis=1) < event.hard_body_radius_m / 1e3
            going = (np.abs(step) > 1e-6) & ~hit[near]
            times, near = (times + step.clip(-200, 200))[going], near[going]
    return hit.mean()
