"""The cheapest force model whose error is small beside the correction.

`two_body` is never chosen, for it is no cheaper to fly than `j2`. The choice between `j2` and
`full` rests on rough sizes, in plain floats so that it takes microseconds.
`benchmarks/model_choice.py` holds them against plans in both models.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.astro.constants import J2, MU_KM3_S2, RADIUS_KM, ROTATION_RAD_S, Floats
from app.astro.element_set import ElementSet
from app.astro.elements import equator_for, equinoctial, is_mirrored
from app.astro.full import FullModel, drag_free
from app.astro.geostationary import Geostationary
from app.astro.orbits import Orbit, Point
from app.astro.shifting import cartesian
from app.astro.trajectory import Check, ForceModel
from app.astro.zonal import OBLATE
from app.errors import InvalidRequest
from app.planning.setup.reference import follow, nominal_model
from app.planning.setup.targets import at_rest_beside, retargeted
from app.planning.task import Target

_SMALL_SHARE = 0.05  # Of the correction.
_SMALL_DRAG_SHARE = 1e-3  # An error of drag is all in the height, and never averages out.
_SMALL_KM_S = 1e-6
_SHORT_REVOLUTIONS = 3
_USUAL_DRAG_M2_KG = 0.02
_FIELD_KM_S2 = 1.5e-7  # The field beyond J2, at the ground.
_SUN_AND_MOON_PER_S2 = 1.26e-13  # Their gravity gradients together.
_SUNLIGHT_KM_S2 = 4.56e-9  # On one square metre for each kilogram.


class Choice(NamedTuple):
    """`reason` completes the sentence "The model is this one, because"."""

    name: str
    reason: str


def choose_model(
    satellite: Orbit, start: Point, nominal: Orbit, target: Target, full: FullModel, check: Check
) -> Choice:
    """`full` is the model that the request would have, with its drag and radiation figures."""
    sets = [isinstance(orbit.source, ElementSet) for orbit in (satellite, nominal)]
    if isinstance(nominal.source, Geostationary):
        return Choice("full", "the Sun, the Moon and the whole field pull a satellite off its slot")
    if nominal_model(full, target) != full:
        return Choice("full", f"only it has the forces that {target.reference} makes up for")
    if target.absolute and not all(sets):
        return Choice("full", "an absolute target pays in fuel for any force that is left out")
    source = nominal.source
    if not isinstance(source, Point):
        source = Point(start.epoch, source.states(np.array([start.epoch]))[0])
    ours, span_s = _Shape.of(start.state.tolist()), target.epoch - start.epoch
    gap_s, state = abs(source.epoch - start.epoch), source.state
    if gap_s:
        state = follow(source, OBLATE, start.epoch, start.epoch, check).final_state
    with contextlib.suppress(InvalidRequest):  # The planner judges that, by the mean orbit.
        state = _roughly_aimed(state, target, start.epoch)
    theirs = _Shape.of(state.tolist())
    apart, forces = _apart(ours, theirs, target, span_s), _left_out(ours, full)
    correction = apart.correction
    # The plan may spend the whole span at either height, so drag cancels only if they are alike.
    drag = abs(_left_out(theirs, full).drag - forces.drag) * span_s
    if drag > max(_SMALL_DRAG_SHARE * correction, 10 * _SMALL_KM_S):
        return Choice("full", f"drag on the way to the target could be worth {1e3 * drag:.2g} m/s")
    if not gap_s and ours.rate * span_s <= 2 * math.pi * _SHORT_REVOLUTIONS:
        return Choice("j2", "over so few revolutions, the other forces move both orbits alike")
    # Up to the nominal's epoch only one of the two is flown, so nothing cancels. After it, the
    # forces differ as far as the two are apart, and drag moves the burns along the orbit.
    error = forces.periodic * min(ours.rate * gap_s, 1) + (forces.steady + forces.drag) * gap_s
    error += forces.periodic * min(apart.phase + apart.shape, 1)
    error += (forces.steady * apart.shape + forces.resonant * apart.drift) * span_s
    error += correction * min(1.5 * forces.drag * span_s**2 / ours.a, 1)
    # An element set lacks the field's periodic terms, so the full model would only add them.
    allowed = max(_SMALL_SHARE * correction, _SMALL_KM_S, 2 * forces.periodic * any(sets))
    sizes = f"{1e3 * error:.2g} m/s, beside a correction of roughly {1e3 * correction:.2g} m/s"
    if error > allowed:
        dated = f"the nominal is dated {gap_s / 3600:.3g} h from the satellite, and " * (gap_s > 0)
        return Choice("full", f"{dated}the forces that j2 leaves out could be worth {sizes}")
    return Choice("j2", f"the forces that it leaves out are worth roughly {sizes}")


def mean_size_km(state: Floats) -> float:
    """Return the mean semi-major axis, to a few hundred metres."""
    return _Shape.of(state.tolist()).a


def path_error_km(model: ForceModel, state: Floats, span_s: float) -> dict[str, float]:
    """Estimate how far a path in this model may drift in this time, by the forces that it lacks.

    An error in the mean motion grows along the track as three times the speed error, and a steady
    force along the track as 3/2 t^2. These are meant as upper figures.
    """
    shape, errors = _Shape.of(state.tolist()), {}
    forces = _left_out(shape, FullModel(drag_m2_kg=_USUAL_DRAG_M2_KG))
    e = min(math.hypot(*shape.eccentricity), 0.99)
    leverage = 3 * span_s * (1 + e) / (1 - e) + 1 / shape.rate
    if model.name != "full":
        oblate = 2 * J2 * (RADIUS_KM / shape.a / (1 - e)) ** 2 * shape.rate * shape.a
        speed = forces.periodic + forces.steady / shape.rate + oblate * (model.name != "j2")
        errors["most of the gravity field, the Sun and the Moon"] = (
            speed * leverage + 1.5 * forces.resonant * span_s**2
        )
    if drag_free(model) == model and (drag_km := 1.5 * forces.drag * span_s**2) > 0.01:
        errors["drag, on a usual satellite under an active Sun"] = drag_km
    return errors


def _roughly_aimed(state: Floats, target: Target, epoch: float) -> Floats:
    """The nominal with the target's change and offset, as if they held from the start."""
    if target.is_another_orbit:
        equator = equator_for(epoch, state)
        moved = retargeted(equinoctial(state, equator), target, is_mirrored(equator))
        state = cartesian(moved, equator)
    if target.offset_m is not None:
        state = at_rest_beside(state, target.offset_m, OBLATE, epoch, lambda: None)
    return state


def _cross(a: Sequence[float], b: Sequence[float]) -> list[float]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


class _Shape(NamedTuple):
    """An orbit, roughly. `a` comes from the energy under J2, so it has no short-period terms."""

    a: float
    rate: float
    eccentricity: list[float]
    pole: list[float]
    position: list[float]

    @classmethod
    def of(cls, state: list[float]) -> "_Shape":
        r, v = state[:3], state[3:]
        radius, momentum = math.hypot(*r), _cross(r, v)
        bulge = J2 * (RADIUS_KM / radius) ** 2 * (1 - 3 * (r[2] / radius) ** 2)
        a = 1 / ((2 + bulge) / radius - _dot(v, v) / MU_KM3_S2)
        a = a if a > 0 else radius  # The planner refuses an escape path, with the cause.
        apse = [x / MU_KM3_S2 - y / radius for x, y in zip(_cross(v, momentum), r, strict=True)]
        size = math.hypot(*momentum)
        return cls(a, math.sqrt(MU_KM3_S2 / a**3), apse, [x / size for x in momentum], r)


class _Apart(NamedTuple):
    """How two orbits differ. `correction` is what the matched quantities cost at least, in km/s.

    The others are the share of a force that does not cancel between them: for their places on the
    orbit at the start, for those places at their furthest, and for their planes and eccentricities.
    """

    correction: float
    phase: float
    drift: float
    shape: float


def _apart(ours: _Shape, theirs: _Shape, target: Target, span_s: float) -> _Apart:
    speed, e = ours.rate * ours.a, math.hypot(*ours.eccentricity)
    ahead = math.atan2(
        _dot(_cross(theirs.position, ours.position), ours.pole),
        _dot(theirs.position, ours.position),
    )
    ahead_at_end = ahead + (ours.rate - theirs.rate) * span_s
    plane = math.dist(ours.pole, theirs.pole)
    tilts = [math.atan2(math.hypot(*each.pole[:2]), each.pole[2]) for each in (ours, theirs)]
    tilt = abs(tilts[0] - tilts[1])
    stretch = math.dist(ours.eccentricity, theirs.eccentricity)
    blur = 3 * J2 * (RADIUS_KM / ours.a) ** 2 * min(abs(ahead), 1)  # Short-period terms.
    shares = {
        "a": abs(ours.a - theirs.a) / ours.a / 2,
        "eccentricity": (stretch - blur) / 2,
        "inclination": (plane if math.sin(tilts[1]) < 0.005 else tilt) - blur,
        "node": plane - tilt - blur,
        "phase": abs(ahead_at_end) / (3 * ours.rate * span_s + 1),
    }
    match = {"state": tuple(shares), "position": ("phase",)}.get(str(target.match), target.match)
    correction = speed * math.sqrt(abs(1 - e) / (1 + e)) * max(0, *(shares[name] for name in match))
    drift = max(abs(ahead), 0.0 if "phase" in match else abs(ahead_at_end))
    return _Apart(
        correction, *(min(2 * angle, 1) for angle in (abs(ahead), drift, plane + stretch))
    )


class _Forces(NamedTuple):
    """What j2 lacks: the swing of the periodic terms in km/s, and lasting forces in km/s².

    `resonant` is the part of the field that a ground track meets again each day.
    """

    periodic: float
    steady: float
    resonant: float
    drag: float


def _left_out(shape: _Shape, full: FullModel) -> _Forces:
    e = min(math.hypot(*shape.eccentricity), 0.99)
    perigee, sun_and_moon = shape.a * (1 - e), _SUN_AND_MOON_PER_S2 * shape.a * (1 + e)
    field = _FIELD_KM_S2 * (RADIUS_KM / perigee) ** 4
    mean_field, daily = field * (1 - e) ** 1.5, shape.rate / ROTATION_RAD_S
    resonance = 1.0 if abs(daily - 1) < 0.05 else 0.05 if abs(daily - 2) < 0.05 else 0.002
    density_kg_m3 = 6e-12 * (400 / max(perigee - RADIUS_KM, 100)) ** 7  # With an active Sun.
    near_perigee = 1 / math.sqrt(1 + shape.a * e / 10)
    return _Forces(
        periodic=field * math.sqrt(perigee**3 / MU_KM3_S2) + 2 * sun_and_moon / shape.rate,
        steady=0.02 * mean_field + 0.4 * sun_and_moon + _SUNLIGHT_KM_S2 * full.radiation_m2_kg,
        resonant=resonance * mean_field,
        drag=500 * density_kg_m3 * full.drag_m2_kg * MU_KM3_S2 / perigee * near_perigee,
    )
