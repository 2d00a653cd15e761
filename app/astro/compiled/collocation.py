"""Gauss-Legendre collocation of order 16 for the state and its variational equations.

Every force model is flown by these steps. The force at each node is two-body and J2 gravity, plus
a perturbation that is linear in the position: zero here, and filled in by `perturbed` for the full
model. Newton's method with the force's gradient solves a segment with two evaluations at each
node. Segment lengths follow from the state alone, so the result is smooth in that state.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial, legendre

from app.astro.compiled import TERMS, WIDTH, Record
from app.astro.compiled.forces import Earth, acceleration, gradient, pole_frame
from app.astro.constants import MU_KM3_S2, Floats
from orbitrim_jit import allocating, entry, inlined, kernel

NODES = TERMS - 2
# Newton's method stops at a correction of this share of the radius, which leaves about its square.
_GUESSED, _SOLVED = 1e-3, 2e-7
SWEEPS = 4  # For a correction that must be exact. A guess takes half as many.
SHORTEST_SPAN_S = 1.0  # A path that needs shorter segments is falling through the Earth.


def lagrange_terms(points: Floats, integrals: int = 0) -> Floats:
    """Column j holds the terms of the polynomial that is 1 at point j and 0 at the others,
    integrated that many times from x = -1."""
    columns = np.zeros((TERMS, len(points)))
    for j, point in enumerate(points):
        basis = Polynomial.fromroots(np.delete(points, j))
        coefficients = (basis / basis(point)).integ(integrals, lbnd=-1).coef
        columns[: len(coefficients), j] = coefficients
    return columns


def interpolation(points: Floats, at: Floats, integrals: int = 0) -> Floats:
    """The matrix that takes values at `points` to their polynomial, or its integral, `at`."""
    return np.vander(at, TERMS, increasing=True) @ lagrange_terms(points, integrals)


X, _WEIGHTS = legendre.leggauss(NODES)
ONCE_AT_NODES, TWICE_AT_NODES = interpolation(X, X, 1), interpolation(X, X, 2)
_TWICE = lagrange_terms(X, 2)

SEGMENT = np.dtype(
    [
        ("half", float),  # Half its duration, which is negative in a flight backwards.
        ("frame", float, (3, 3)),  # From GCRF to the axes in which J2 acts.
        ("room", float, 6),
        ("second", float, NODES),  # Room for one series' second derivatives.
        ("position", float, (NODES, 3)),
        ("force", float, (NODES, 3)),
        ("gradient", float, (NODES, 3, 3)),
        ("bias", float, (NODES, 3)),  # The perturbation is bias + slope @ position.
        ("slope", float, (NODES, 3, 3)),
        # The next two are series for `_relax`: Newton's correction to the position, and the
        # position's six derivatives by the segment's first state.
        ("correction", float, (3, NODES, 3)),
        ("variations", float, (3, NODES, 18)),
    ]
)


@kernel
def natural_rate(state: Floats) -> float:
    """Segments to the second: one to the radian of a circular orbit, and more where the distance
    changes quickly."""
    r = math.sqrt(state[0] * state[0] + state[1] * state[1] + state[2] * state[2])
    rate = math.sqrt(MU_KM3_S2 / r) / r
    speed = math.sqrt(state[3] * state[3] + state[4] * state[4] + state[5] * state[5])
    climb = abs(state[0] * state[3] + state[1] * state[4] + state[2] * state[5]) / r
    return rate + 3.0 * (climb / r + abs(speed / r - rate))


@entry
def segment_span(state: Floats) -> float:
    return 1.0 / natural_rate(state)


@inlined
def towards(epoch: float, stop: float, span: float) -> float:
    """The epoch `span` nearer to `stop`, or `stop` itself if that is nearer."""
    return stop if abs(stop - epoch) <= span else epoch + math.copysign(span, stop - epoch)


@inlined
def _relax(segment: Record, series: Floats, sweeps: int) -> None:
    """Solve value'' = gradient @ value, for each vector in a row of them.

    `series` holds, at each node, the values if no force acted, the values, and their second
    derivatives. A node hardly depends on later ones, so each sweep in order gains two digits.
    """
    squared, width = segment.half * segment.half, series.shape[2]
    for node in range(NODES):
        for s in range(width):
            series[2, node, s] = 0.0
    for _ in range(sweeps):
        for node in range(NODES):
            for s in range(width):
                total = 0.0
                for other in range(NODES):
                    total += TWICE_AT_NODES[node, other] * series[2, other, s]
                series[1, node, s] = series[0, node, s] + squared * total
            for s in range(0, width, 3):
                for i in range(3):
                    total = 0.0
                    for j in range(3):
                        total += segment.gradient[node, i, j] * series[1, node, s + j]
                    series[2, node, s + i] = total


@kernel
def linearise(segment: Record, earth: Earth) -> None:
    """Find the gradient at each node, and from its terms the force without the perturbation."""
    pole = segment.frame[2]
    for node in range(NODES):
        position = segment.position[node]
        a, b = gradient(position, earth, pole, segment.slope[node], segment.gradient[node])
        for i in range(3):
            segment.force[node, i] = a * position[i] + b * pole[i]


@allocating
def _evaluate(segment: Record, earth: Earth) -> None:
    """Find the force and its gradient at each node. Every segment is accepted on these forces."""
    linearise(segment, earth)
    for node in range(NODES):
        position, force = segment.position[node], segment.force[node]
        acceleration(position, earth, segment.frame, segment.room, force)
        for i in range(3):
            force[i] += segment.bias[node, i]
            for j in range(3):
                force[i] += segment.slope[node, i, j] * position[j]


@kernel
def newton_step(segment: Record, state: Floats, sweeps: int) -> float:
    """Correct the nodes' positions and forces to first order. Give the size of the last node's
    correction, which is the largest, as a share of its radius. `sweeps` is as for `_relax`."""
    half, position, force = segment.half, segment.position, segment.force
    free, value, second = segment.correction[0], segment.correction[1], segment.correction[2]
    for node in range(NODES):
        for i in range(3):
            pulled = 0.0
            for other in range(NODES):
                pulled += TWICE_AT_NODES[node, other] * force[other, i]
            flown = state[i] + half * ((X[node] + 1.0) * state[3 + i] + half * pulled)
            free[node, i] = flown - position[node, i]
    _relax(segment, segment.correction, sweeps)
    moved, radius = 0.0, 0.0
    for i in range(3):
        for node in range(NODES):
            position[node, i] += value[node, i]
            force[node, i] += second[node, i]
        moved += value[NODES - 1, i] * value[NODES - 1, i]
        radius += position[NODES - 1, i] * position[NODES - 1, i]
    return math.sqrt(moved / radius)


@kernel
def guess_path(segment: Record, earth: Earth, state: Floats) -> None:
    """Place the nodes within metres, from a circular orbit. There must be no perturbation yet.

    boinor's functions make arrays, which takes as long as all the rest, so they are not called.
    """
    r = math.sqrt(state[0] * state[0] + state[1] * state[1] + state[2] * state[2])
    rate = math.sqrt(MU_KM3_S2 / r) / r
    for node in range(NODES):
        angle = rate * segment.half * (X[node] + 1.0)
        cosine, sine = math.cos(angle), math.sin(angle) / rate
        for i in range(3):
            segment.position[node, i] = cosine * state[i] + sine * state[3 + i]
    for _ in range(8):
        linearise(segment, earth)
        if newton_step(segment, state, SWEEPS // 2) < _GUESSED:
            break


@allocating
def solve_path(segment: Record, earth: Earth, state: Floats) -> None:
    for _ in range(8):
        _evaluate(segment, earth)
        if newton_step(segment, state, SWEEPS) < _SOLVED:
            break


@kernel
def solve_variations(segment: Record, earth: Earth) -> None:
    pole = segment.frame[2]
    for node in range(NODES):
        gradient(segment.position[node], earth, pole, segment.slope[node], segment.gradient[node])
        for i in range(3):  # The other entries are always zero.
            segment.variations[0, node, 4 * i] = 1.0
            segment.variations[0, node, 9 + 4 * i] = segment.half * (X[node] + 1.0)
    _relax(segment, segment.variations, 5)


@kernel
def integrate(segment: Record, state: Floats, terms: Floats, end: Floats) -> None:
    """Write the segment's polynomials and its last [state | transition matrix], and move `state`
    to its end."""
    half, second = segment.half, segment.second
    for i in range(3):
        for c in range(end.shape[1]):
            for node in range(NODES):
                varied = segment.variations[2, node, max(3 * c - 3, 0) + i]
                second[node] = segment.force[node, i] if c == 0 else varied
            position = state[i] if c == 0 else 1.0 if c == 1 + i else 0.0
            velocity = state[3 + i] if c == 0 else 1.0 if c == 4 + i else 0.0
            for term in range(TERMS):
                twice = 0.0
                for node in range(NODES):
                    twice += _TWICE[term, node] * second[node]
                terms[term, i, c] = half * half * twice
            terms[0, i, c] += position + half * velocity
            terms[1, i, c] += half * velocity
            once, twice = 0.0, 0.0
            for node in range(NODES):
                once += _WEIGHTS[node] * second[node]
                twice += _WEIGHTS[node] * (1.0 - X[node]) * second[node]
            end[i, c] = position + half * (2.0 * velocity + half * twice)
            end[3 + i, c] = velocity + half * once
        state[i], state[3 + i] = end[i, 0], end[3 + i, 0]


# The Earth, the first epoch of the table of the pole's X and Y, its step, and that table.
Gravity = tuple[Earth, float, float, Floats]


@allocating
def solve_zonal(
    gravity: Gravity, segment: Record, epoch: float, state: Floats, stop: float
) -> None:
    """Solve the segment from `epoch` to `stop`, with J2 about the pole at its middle."""
    earth, pole_epoch, pole_step_s, poles = gravity
    segment.half = 0.5 * (stop - epoch)
    place = (epoch + segment.half - pole_epoch) / pole_step_s
    row = int(place)
    x = poles[row, 0] + (place - row) * (poles[row + 1, 0] - poles[row, 0])
    y = poles[row, 1] + (place - row) * (poles[row + 1, 1] - poles[row, 1])
    pole_frame(x, y, segment.frame)
    guess_path(segment, earth, state)
    solve_path(segment, earth, state)


@entry
def coast(
    gravity: Gravity,
    segments: Record,
    epoch: float,
    state: Floats,
    stop: float,
    stops: Floats,
    terms: Floats,
    ends: Floats,
) -> int:
    """Fly `state` in place under two-body and J2 gravity towards `stop`, in either direction,
    until the outputs are full. Give the number of segments. `segments` holds one zeroed SEGMENT."""
    earth, segment = gravity[0], segments[0]
    for count in range(len(stops)):
        span = 1.0 / natural_rate(state)
        if epoch == stop or not span > SHORTEST_SPAN_S:
            return count
        stops[count] = towards(epoch, stop, span)
        solve_zonal(gravity, segment, epoch, state, stops[count])
        if ends.shape[2] == WIDTH:
            solve_variations(segment, earth)
        integrate(segment, state, terms[count], ends[count])
        epoch = stops[count]
    return len(stops)


@entry
def hop(
    gravity: Gravity,
    segments: Record,
    epochs: Floats,
    states: Floats,
    stops: Floats,
    terms: Floats,
    ends: Floats,
) -> None:
    """Fly each row of `states` in place from epochs[0, row] to epochs[1, row]. The last three
    arguments are room for `coast` to write in."""
    for row in range(len(states)):
        epoch, stop = epochs[0, row], epochs[1, row]
        while coast(gravity, segments, epoch, states[row], stop, stops, terms, ends) == len(stops):
            epoch = stops[len(stops) - 1]
