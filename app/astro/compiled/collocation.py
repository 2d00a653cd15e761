"""Gauss-Legendre collocation of order 16 for the state and its variational equations.

boinor's force functions allocate at every call, so calls are what cost. Newton's method with the
gravity gradient solves a segment with two at each node: a sixth of what DOP853 needs for the same
accuracy. Segment lengths follow from the state alone, so the result is smooth in that state.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, legendre

from app.astro.compiled import TERMS, WIDTH
from app.astro.compiled.forces import acceleration, gradient, pole_frame
from app.astro.constants import MU_KM3_S2, Floats
from orbitrim_jit import allocating, entry, inlined, kernel

NODES = TERMS - 2
_SERIES = 3 * WIDTH  # Positions, each followed by its six derivatives by the segment's first state.


def _integrals(times: int) -> Floats:
    """Column j: the polynomial that is 1 at node j and 0 at the others, integrated from x = -1."""
    columns = np.zeros((TERMS, NODES))
    for j, node in enumerate(_X):
        basis = Polynomial.fromroots(np.delete(_X, j))
        coefficients = (basis / basis(node)).integ(times, lbnd=-1).coef
        columns[: len(coefficients), j] = coefficients
    return columns


_X, _WEIGHTS = legendre.leggauss(NODES)
_ONCE, _TWICE = _integrals(1), _integrals(2)
_TWICE_AT_NODES = np.vander(_X, TERMS, increasing=True) @ _TWICE


class Gravity(NamedTuple):
    """`poles` holds the pole's X and Y at `pole_epoch` and every `pole_step_s` after it."""

    earth: tuple[float, float, float]
    pole_epoch: float
    pole_step_s: float
    poles: Floats


class _Nodes(NamedTuple):
    frame: Floats
    room: Floats
    position: Floats
    force: Floats
    gradient: Floats
    free: Floats  # NODES x _SERIES, like the next two: the values if no force acted.
    value: Floats
    second: Floats  # The second derivatives.


@allocating
def _allocate() -> _Nodes:
    vectors, series = np.zeros((2, NODES, 3)), np.zeros((3, NODES, _SERIES))
    return _Nodes(
        np.zeros((3, 3)), np.zeros(6), vectors[0], vectors[1], np.zeros((NODES, 3, 3)),
        series[0], series[1], series[2],
    )  # fmt: skip


@kernel
def natural_span(state: Floats) -> float:
    """A radian of a circular orbit, and less where the distance changes quickly."""
    r = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    rate = math.sqrt(MU_KM3_S2 / r**3)
    speed = math.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
    climb = abs(state[0] * state[3] + state[1] * state[4] + state[2] * state[5]) / r
    return 1.0 / (rate + 3.0 * (climb / r + abs(speed / r - rate)))


@entry
def segment_span(state: Floats) -> float:
    return natural_span(state)


@inlined
def _relax(nodes: _Nodes, half: float, first: int, last: int, sweeps: int) -> None:
    """Solve value'' = gradient @ value by Picard's iteration, for the given columns of WIDTH."""
    for sweep in range(sweeps + 1):
        for node in range(NODES):
            for i in range(3):
                for c in range(first, last):
                    total = 0.0
                    for j in range(3):
                        total += nodes.gradient[node, i, j] * nodes.value[node, j * WIDTH + c]
                    nodes.second[node, i * WIDTH + c] = total
        if sweep == sweeps:
            return
        for node in range(NODES):
            for i in range(3):
                for c in range(first, last):
                    total = 0.0
                    for other in range(NODES):
                        total += _TWICE_AT_NODES[node, other] * nodes.second[other, i * WIDTH + c]
                    nodes.value[node, i * WIDTH + c] = (
                        nodes.free[node, i * WIDTH + c] + half**2 * total
                    )


@kernel
def _newton_step(nodes: _Nodes, state: Floats, half: float) -> float:
    """Correct the nodes' positions and forces to first order. Give the largest correction."""
    for node in range(NODES):
        for i in range(3):
            pulled = 0.0
            for other in range(NODES):
                pulled += _TWICE_AT_NODES[node, other] * nodes.force[other, i]
            flown = state[i] + half * ((_X[node] + 1.0) * state[3 + i] + half * pulled)
            nodes.free[node, i * WIDTH] = flown - nodes.position[node, i]
            nodes.value[node, i * WIDTH] = nodes.free[node, i * WIDTH]
    _relax(nodes, half, 0, 1, 4)
    largest = 0.0
    for node in range(NODES):
        for i in range(3):
            nodes.position[node, i] += nodes.value[node, i * WIDTH]
            nodes.force[node, i] += nodes.second[node, i * WIDTH]
            largest = max(largest, abs(nodes.value[node, i * WIDTH]))
    return largest


@allocating
def _solve_path(nodes: _Nodes, gravity: Gravity, epoch: float, state: Floats, half: float) -> None:
    place = (epoch + half - gravity.pole_epoch) / gravity.pole_step_s
    row = min(max(int(place), 0), len(gravity.poles) - 2)
    before, after, share = gravity.poles[row], gravity.poles[row + 1], place - row
    x, y = before[0] + share * (after[0] - before[0]), before[1] + share * (after[1] - before[1])
    pole_frame(x, y, nodes.frame)
    r = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    rate = math.sqrt(gravity.earth[0] / r**3)
    for node in range(NODES):  # The first guess is exact for a circular orbit.
        angle = rate * half * (_X[node] + 1.0)
        cosine, sine = math.cos(angle), math.sin(angle) / rate
        for i in range(3):
            nodes.position[node, i] = cosine * state[i] + sine * state[3 + i]
    for _ in range(8):
        for node in range(NODES):
            position = nodes.position[node]
            acceleration(position, gravity.earth, nodes.frame, nodes.room, nodes.force[node])
            gradient(position, gravity.earth, nodes.frame[2], nodes.gradient[node])
        if _newton_step(nodes, state, half) < 2e-7 * r:  # What is left is the square of this.
            break


@kernel
def _solve_variations(nodes: _Nodes, gravity: Gravity, half: float) -> None:
    for node in range(NODES):
        gradient(nodes.position[node], gravity.earth, nodes.frame[2], nodes.gradient[node])
        for i in range(3):
            for j in range(3):
                nodes.free[node, i * WIDTH + 1 + j] = 1.0 * (i == j)
                nodes.free[node, i * WIDTH + 4 + j] = half * (_X[node] + 1.0) * (i == j)
        for series in range(_SERIES):
            nodes.value[node, series] = nodes.free[node, series]
    _relax(nodes, half, 1, WIDTH, 7)


@kernel
def _integrate(nodes: _Nodes, state: Floats, half: float, terms: Floats, end: Floats) -> None:
    """The segment's polynomials, and its last [state | transition matrix]."""
    for i in range(3):
        for node in range(NODES):
            nodes.second[node, i * WIDTH] = nodes.force[node, i]
        for c in range(WIDTH):
            series = i * WIDTH + c
            position = state[i] if c == 0 else 1.0 * (c == 1 + i)
            velocity = state[3 + i] if c == 0 else 1.0 * (c == 4 + i)
            for term in range(TERMS):
                once, twice = 0.0, 0.0
                for node in range(NODES):
                    once += _ONCE[term, node] * nodes.second[node, series]
                    twice += _TWICE[term, node] * nodes.second[node, series]
                terms[term, i, c], terms[term, 3 + i, c] = half**2 * twice, half * once
            terms[0, i, c] += position + half * velocity
            terms[1, i, c] += half * velocity
            terms[0, 3 + i, c] += velocity
            once, twice = 0.0, 0.0
            for node in range(NODES):
                once += _WEIGHTS[node] * nodes.second[node, series]
                twice += _WEIGHTS[node] * (1.0 - _X[node]) * nodes.second[node, series]
            end[i, c] = position + half * (2.0 * velocity + half * twice)
            end[3 + i, c] = velocity + half * once


@entry
def coast(
    gravity: Gravity,
    start: float,
    state: Floats,
    stop: float,
    variations: bool,
    edges: Floats,
    terms: Floats,
    ends: Floats,
) -> int:
    """Fly `state` in place towards `stop`, in either direction, until the outputs are full.

    Gives the number of segments; `edges` gets their starts and the last one's end.
    """
    nodes, epoch, count = _allocate(), start, 0
    edges[0] = start
    while epoch != stop and count < len(ends):
        span = natural_span(state)
        if not span > 1.0:  # Falling through the centre of the Earth.
            break
        reached = min(epoch + span, stop) if stop > epoch else max(epoch - span, stop)
        half = 0.5 * (reached - epoch)
        _solve_path(nodes, gravity, epoch, state, half)
        if variations:
            _solve_variations(nodes, gravity, half)
        _integrate(nodes, state, half, terms[count], ends[count])
        for i in range(6):
            state[i] = ends[count, i, 0]
        epoch, count = reached, count + 1
        edges[count] = epoch
    return count


@entry
def hop(gravity: Gravity, starts: Floats, states: Floats, stops: Floats) -> None:
    """Fly each row of `states` in place from its own start to its own stop."""
    edges, terms, ends = np.empty(17), np.empty((16, TERMS, 6, WIDTH)), np.empty((16, 6, WIDTH))
    variations = len(states) < 0  # False, but not a literal, for which numba would compile anew.
    for row in range(len(states)):
        epoch, count = starts[row], len(ends)
        while count == len(ends):
            count = coast(gravity, epoch, states[row], stops[row], variations, edges, terms, ends)
            epoch = edges[count]
