"""The full force model, flown by the steps of `collocation`.

A segment is first solved under two-body and J2 gravity, which places its nodes within metres.
The other forces are found there once, with their gradients, and the segment is solved again with
them as a linear perturbation. Segments end where a force is not smooth: at the edges of the
shadow, where the space weather changes, and where an engine lights or stops.

Their lengths follow from the state, and not from an estimate of error, so a flight is smooth in its
burns. The transition matrices hold every force but radiation, which is worth 1e-5 of them in a day.
"""

import math

import numpy as np

from app.astro.compiled import WIDTH, Record, collocation, thrust
from app.astro.compiled.collocation import NODES, SEGMENT, SHORTEST_SPAN_S, SWEEPS, X, towards
from app.astro.compiled.drag import DRAG, add_drag, damp_variations, find_densities, find_velocities
from app.astro.compiled.forces import height_km
from app.astro.compiled.geopotential import FIELD, add_gravity
from app.astro.compiled.sun_and_moon import add_pull, add_radiation, next_shadow_edge
from app.astro.compiled.surroundings import MOON, SUN, SURROUNDINGS, look_up
from app.astro.constants import (
    DAY_S,
    J2,
    MOON_MU_KM3_S2,
    MU_KM3_S2,
    RADIUS_KM,
    ROTATION_RAD_S,
    SUN_MU_KM3_S2,
    Floats,
)
from orbitrim_jit import allocating, entry, kernel

_EARTH = MU_KM3_S2, J2, RADIUS_KM
_LINEAR = 3e-5  # The forces are found again if they move a node by this share of its radius.
_PHASE = 11.0  # The radians of the field's shortest wave that a segment may span.
_DEEPEST_WITH_DRAG_KM, HIGHEST_WITH_DRAG_KM = 80.0, 2500.0

FLIGHT = np.dtype(
    [
        ("degree", float),
        ("drag_m2_kg", float),
        ("radiation_m2_kg", float),
        ("third_bodies", bool),
        ("segment", SEGMENT),
        ("around", SURROUNDINGS),
        ("field", FIELD),
        ("drag", DRAG),
        ("engine", thrust.ENGINE),
    ],
    align=True,
)


@kernel
def _span(flight: Record, state: Floats) -> float:
    """A segment's length: short enough for the orbit, the field's waves, the Moon and the air."""
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    r, speed = math.sqrt(x * x + y * y + z * z), math.sqrt(vx * vx + vy * vy + vz * vz)
    east, north = vx + ROTATION_RAD_S * y, vy - ROTATION_RAD_S * x
    # The error grows as the 16th power of the phase, and a wave of degree n fades as (R / r)^n.
    fading = math.log(max(r / RADIUS_KM, 1.001)) / 16
    worst = min(flight.degree + 2, 1 / fading)
    waves = worst * math.exp(-worst * fading) * math.sqrt(east * east + north * north + vz * vz) / r
    natural, moon = collocation.natural_rate(state), flight.around.bodies[MOON, 0]
    rate = math.sqrt(natural * natural + waves * waves / (_PHASE * _PHASE)) + 1 / DAY_S
    if flight.third_bodies:
        x, y, z = x - moon[0], y - moon[1], z - moon[2]
        rate = max(rate, 4 * (speed + 1) / math.sqrt(x * x + y * y + z * z))
    if flight.drag_m2_kg:
        height = height_km(state)
        if height < _DEEPEST_WITH_DRAG_KM:
            return 0.0
        climb = abs(state[0] * vx + state[1] * vy + state[2] * vz) / r
        lift = abs(speed * speed - MU_KM3_S2 / r) / r
        scale = (height - 60) * (1 + height / 1000) / 5  # About a scale height; more where thin.
        thinning = climb / scale + math.sqrt(lift / scale)
        braking = 1e3 * flight.drag_m2_kg * speed * math.exp(-height / 7)
        rate = max(rate, min(thinning + 300 * braking, 0.5 / SHORTEST_SPAN_S))
    return 1 / rate


@kernel
def weather_row(weather: Floats, epoch: float, end: float) -> int:
    """The row of the space weather that holds as a segment leaves `epoch` for `end`."""
    row = 0
    while weather[row + 1, 0] < epoch or weather[row + 1, 0] == epoch < end:
        row += 1
    return row


@kernel
def _forget_perturbation(segment: Record) -> None:
    for node in range(NODES):
        for i in range(3):
            segment.bias[node, i] = 0.0
            for j in range(3):
                segment.slope[node, i, j] = 0.0


@kernel
def _solve_roughly(
    flight: Record, page: Floats, page_start: float, epoch: float, state: Floats, stop: float
) -> None:
    """Place the nodes of the segment from `epoch` to `stop` under two-body and J2 gravity."""
    segment = flight.segment
    segment.half = 0.5 * (stop - epoch)
    for node in range(NODES):
        look_up(flight.around, node, page, page_start, epoch + segment.half * (X[node] + 1.0))
    for i in range(3):
        for j in range(3):
            segment.frame[i, j] = flight.around.to_itrf[0, i, j]
    _forget_perturbation(segment)
    collocation.guess_path(segment, _EARTH, state)


@allocating
def _perturb(flight: Record, field: Floats, tides: Floats) -> None:
    """Make the perturbation all the forces but drag, less two-body and J2 gravity."""
    segment, around = flight.segment, flight.around
    _forget_perturbation(segment)
    collocation.linearise(segment, _EARTH)
    for node in range(NODES):
        for i in range(3):
            segment.bias[node, i] = -segment.force[node, i]
            for j in range(3):
                segment.slope[node, i, j] = -segment.gradient[node, i, j]
    add_gravity(segment, flight.field, around, field, tides)
    if flight.third_bodies:
        add_pull(segment, around.bodies[SUN], SUN_MU_KM3_S2)
        add_pull(segment, around.bodies[MOON], MOON_MU_KM3_S2)
    if flight.radiation_m2_kg:
        add_radiation(segment, around, flight.radiation_m2_kg)


@kernel
def _include_perturbation(segment: Record) -> None:
    """Add it to the force and its gradient, and refer its bias from the nodes to the origin."""
    for node in range(NODES):
        for i in range(3):
            segment.force[node, i] += segment.bias[node, i]
            for j in range(3):
                segment.gradient[node, i, j] += segment.slope[node, i, j]
                segment.bias[node, i] -= segment.slope[node, i, j] * segment.position[node, j]


@entry
def coast(
    flights: Record,
    arcs: Record,
    airs: Record,
    field: Floats,
    tides: Floats,
    page: Floats,
    page_start: float,
    weather: Floats,
    epoch: float,
    state: Floats,
    stop: float,
    stops: Floats,
    terms: Floats,
    ends: Floats,
) -> int:
    """Like `collocation.coast`, within one page of `sky` and of `space_weather.indices`.

    `flights` holds one FLIGHT, and `airs` an `atmosphere.AIR` for each row of `weather`. `arcs` is
    a table of `thrust.ARC`, which is empty in a flight backwards.
    """
    flight, interval = flights[0], 0
    segment, around, drag, engine = flight.segment, flight.around, flight.drag, flight.engine
    for count in range(len(stops)):
        look_up(around, np.int64(0), page, page_start, epoch)
        span = _span(flight, state)
        if epoch == stop or not span > SHORTEST_SPAN_S:
            return count
        end = thrust.light(engine, arcs, epoch, state, towards(epoch, stop, span))
        in_air = flight.drag_m2_kg != 0 and height_km(state) < HIGHEST_WITH_DRAG_KM
        if in_air:
            interval = weather_row(weather, epoch, end)
            end = min(max(end, weather[interval, 0]), weather[interval + 1, 0])
        _solve_roughly(flight, page, page_start, epoch, state, end)
        edge = next_shadow_edge(segment, around) if flight.radiation_m2_kg else 1.0
        if edge < 1.0:
            end = epoch + segment.half * (edge + 1.0)
            _solve_roughly(flight, page, page_start, epoch, state, end)
        for _ in range(6):
            if in_air:
                find_velocities(drag, segment, state)
            if engine.is_lit:
                thrust.steer(engine, arcs, segment, state)
            _perturb(flight, field, tides)
            if engine.is_lit:
                thrust.add_thrust(engine, segment, 1.0)
            if in_air:
                find_densities(drag, segment, around, airs[interval], weather[interval], epoch)
                add_drag(drag, segment, around, flight.drag_m2_kg)
            _include_perturbation(segment)
            if collocation.newton_step(segment, state, SWEEPS) < _LINEAR:
                break
        if engine.is_lit:
            thrust.settle(engine, arcs, segment, _EARTH, state)
        else:
            collocation.solve_path(segment, _EARTH, state)
        if ends.shape[2] == WIDTH:
            collocation.solve_variations(segment, _EARTH)
            if engine.is_lit:
                thrust.turn_variations(engine, arcs, segment)
            if in_air:
                damp_variations(drag, segment)
        collocation.integrate(segment, state, terms[count], ends[count])
        stops[count] = epoch = end
    return len(stops)
