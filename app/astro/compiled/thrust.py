"""Steady thrust with the mass falling, flown by the steps of `collocation`.

Thrust is a perturbation that turns with the state, so a segment is solved again until it stops
changing. Segments end wherever an engine lights or stops.
"""

import math

import numpy as np

from app.astro.compiled import WIDTH, Integer, Record, collocation
from app.astro.compiled.collocation import (
    NODES,
    ONCE_AT_NODES,
    SHORTEST_SPAN_S,
    TWICE_AT_NODES,
    Gravity,
    X,
)
from app.astro.compiled.forces import Earth
from app.astro.constants import Floats
from orbitrim_jit import allocating, entry, inlined, kernel

FRAMES = ("GCRF", "RTN", "TNW")
_GCRF, _RTN = 0, 1
# A segment changes the speed by at most this share. Thrust then disturbs the symmetry of its
# transition matrix, on which `sampling.burn_effects` rests, by no more than that.
_MOST_CHANGE = 2e-4
_MOST_SEGMENTS, _BRIEFEST_S = 4000, 1e-4  # Of one arc, and of one segment.
_SETTLED = 1e-7  # A last change of this share of the thrust leaves _MOST_CHANGE times that.
_NUDGE = 1e-7  # Of the radius or the speed, for the thrust's derivatives.

ARC = np.dtype(
    [
        ("start", float),  # A table of arcs is in order of this.
        ("stop", float),
        ("reach", float),  # The latest stop of this arc and those before it.
        ("frame", np.int64),  # Its place in FRAMES.
        ("acceleration", float, 3),  # At the start.
        ("burn_rate", float),  # The share of the mass at the start that goes each second.
    ]
)
NO_ARCS = np.zeros(0, ARC)

ENGINE = np.dtype(
    [
        ("epoch", float),  # The segment's start.
        ("first", np.int64),  # The arcs that burn in the segment are among first:after.
        ("after", np.int64),
        ("is_lit", np.int64),
        ("state", float, (NODES, 6)),
        ("force", float, (NODES, 3)),
        ("slopes", float, (NODES, 6, 3)),  # The force's derivatives by the state.
        ("room", float, 6),
    ]
)


@inlined
def _length(vector: Floats, first: int) -> float:
    x, y, z = vector[first], vector[first + 1], vector[first + 2]
    return math.sqrt(x * x + y * y + z * z)


@kernel
def light(engine: Record, arcs: Record, epoch: float, state: Floats, end: float) -> float:
    """Find the arcs that burn as a segment leaves `epoch` for `end`, and give where it must end."""
    first, after = 0, len(arcs)
    while first < after:
        middle = (first + after) // 2
        first, after = (first, middle) if arcs[middle].reach > epoch else (middle + 1, after)
    engine.is_lit = 0
    while after < len(arcs) and arcs[after].start <= epoch:
        arc, after = arcs[after], after + 1
        if arc.stop > epoch:
            mass = 1.0 - arc.burn_rate * (epoch - arc.start)
            span = _MOST_CHANGE * _length(state, 3) * mass / _length(arc.acceleration, 0)
            span = max(span, (arc.stop - arc.start) / _MOST_SEGMENTS)
            span = max(min(span, 0.2 * mass / arc.burn_rate), _BRIEFEST_S)
            engine.is_lit, end = 1, min(end, arc.stop, epoch + span)
    engine.epoch, engine.first, engine.after = epoch, first, after
    return min(end, arcs[after].start) if after < len(arcs) else end


@inlined
def _in_gcrf(frame: int, local: Floats, state: Floats) -> tuple[float, float, float]:
    if frame == _GCRF:
        return local[0], local[1], local[2]
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    if frame != _RTN:
        x, y, z = vx, vy, vz
    per_first = 1.0 / math.sqrt(x * x + y * y + z * z)
    per_normal = 1.0 / math.sqrt(hx * hx + hy * hy + hz * hz)
    a, b, c = local[0] * per_first, local[1] * per_first * per_normal, local[2] * per_normal
    return (
        a * x + b * (hy * z - hz * y) + c * hx,
        a * y + b * (hz * x - hx * z) + c * hy,
        a * z + b * (hx * y - hy * x) + c * hz,
    )


@kernel
def _thrust(engine: Record, arcs: Record, half: float, node: Integer, out: Floats) -> None:
    out[0] = out[1] = out[2] = 0.0
    for row in range(engine.first, engine.after):
        arc = arcs[row]
        if arc.stop > engine.epoch:
            mass = 1.0 - arc.burn_rate * (engine.epoch - arc.start + half * (X[node] + 1.0))
            x, y, z = _in_gcrf(arc.frame, arc.acceleration, engine.state[node])
            out[0], out[1], out[2] = out[0] + x / mass, out[1] + y / mass, out[2] + z / mass


@kernel
def steer(engine: Record, arcs: Record, segment: Record, state: Floats) -> float:
    """Find the thrust on the segment as it stands. Give its change, as a share of its size."""
    change, size = 0.0, 1e-300
    for node in range(NODES):
        for i in range(3):
            total = 0.0
            for other in range(NODES):
                total += ONCE_AT_NODES[node, other] * segment.force[other, i]
            engine.state[node, i] = segment.position[node, i]
            engine.state[node, 3 + i] = state[3 + i] + segment.half * total
        _thrust(engine, arcs, segment.half, np.int64(node), engine.room)
        for i in range(3):
            change += abs(engine.room[i] - engine.force[node, i])
            size += abs(engine.room[i])
            engine.force[node, i] = engine.room[i]
    return change / size


@kernel
def add_thrust(engine: Record, segment: Record, times: float) -> None:
    for node in range(NODES):
        for i in range(3):
            segment.bias[node, i] += times * engine.force[node, i]


@allocating
def settle(engine: Record, arcs: Record, segment: Record, earth: Earth, state: Floats) -> None:
    """Solve a segment whose bias holds the thrust, until the thrust is that of its path."""
    for _ in range(8):
        add_thrust(engine, segment, -1.0)
        change = steer(engine, arcs, segment, state)
        add_thrust(engine, segment, 1.0)
        collocation.solve_path(segment, earth, state)
        if change < _SETTLED:
            break


@kernel
def _find_slopes(engine: Record, arcs: Record, half: float) -> None:
    for node in range(NODES):
        state = engine.state[node]
        for j in range(6):
            kept, nudge = state[j], _NUDGE * _length(state, j - j % 3)
            state[j] = kept + nudge
            _thrust(engine, arcs, half, np.int64(node), engine.room)
            state[j] = kept
            for i in range(3):
                engine.slopes[node, j, i] = (engine.room[i] - engine.force[node, i]) / nudge


@kernel
def turn_variations(engine: Record, arcs: Record, segment: Record) -> None:
    """Add to the solved variations that the thrust turns with the state."""
    half, free, second = segment.half, segment.variations[0], segment.variations[2]
    moved = engine.room
    _find_slopes(engine, arcs, half)
    for _ in range(3):
        for node in range(NODES):
            for c in range(6):
                for i in range(3):
                    once, twice = 0.0, 0.0
                    for other in range(NODES):
                        once += ONCE_AT_NODES[node, other] * second[other, 3 * c + i]
                        twice += TWICE_AT_NODES[node, other] * second[other, 3 * c + i]
                    moved[i] = free[node, 3 * c + i] + half * half * twice
                    moved[3 + i] = half * once + (1.0 if c == 3 + i else 0.0)
                for i in range(3):
                    total = 0.0
                    for j in range(3):
                        total += segment.gradient[node, i, j] * moved[j]
                    for j in range(6):
                        total += engine.slopes[node, j, i] * moved[j]
                    second[node, 3 * c + i] = total


@entry
def coast(
    gravity: Gravity,
    segments: Record,
    engines: Record,
    arcs: Record,
    epoch: float,
    state: Floats,
    stop: float,
    stops: Floats,
    terms: Floats,
    ends: Floats,
) -> int:
    """Like `collocation.coast`, forwards, with a table of ARC. `engines` holds one ENGINE."""
    earth, segment, engine = gravity[0], segments[0], engines[0]
    for count in range(len(stops)):
        span = 1.0 / collocation.natural_rate(state)
        if epoch == stop or not span > SHORTEST_SPAN_S:
            return count
        stops[count] = light(engine, arcs, epoch, state, collocation.towards(epoch, stop, span))
        for node in range(NODES):
            for i in range(3):
                segment.bias[node, i] = engine.force[node, i] = 0.0
        collocation.solve_zonal(gravity, segment, epoch, state, stops[count])
        if engine.is_lit:
            settle(engine, arcs, segment, earth, state)
        if ends.shape[2] == WIDTH:
            collocation.solve_variations(segment, earth)
            if engine.is_lit:
                turn_variations(engine, arcs, segment)
        collocation.integrate(segment, state, terms[count], ends[count])
        epoch = stops[count]
    return len(stops)
