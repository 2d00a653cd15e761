"""Requests with conjunctions: from a list of events, and from planted plans; and their sides."""

import itertools
from dataclasses import replace

import numpy as np

from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from solver.staged.sides import on_tangents
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbits import DAY, NOMINALS, as_state, seconds_at, state_in, when
from tests.support.planted import ORIGIN, patiently, plant
from tests.support.staged import clarabel_staged


def event_on(path, seconds, number=0, **geometry):
    """A conjunction with whatever flies this path, this long after `orbits.START`."""
    event = conjunction(path.state_at(ORIGIN + seconds), ORIGIN + seconds, **geometry)
    other = replace(event.secondary, name=f"DEB {number}", designator=str(90002 + number))
    return replace(event, secondary=other)


def three_in_a_box(seed, span_s=DAY / 2):
    rng, state = np.random.default_rng(seed), NOMINALS["leo"]
    path = fly(OBLATE, ORIGIN, state, ORIGIN + span_s, patiently)
    events = [
        event_on(
            path, round(share * span_s), i, crossing_deg=rng.uniform(40, 170),
            miss_m=rng.normal(size=2) * (25, 80), sigmas_m=((10, 100, 8), (30, 200, 30)),
        )
        for i, share in enumerate(np.sort(rng.uniform(0.3, 0.95, 3)))
    ]  # fmt: skip
    return {
        "satellite": {"state": as_state(state)},
        "conjunctions": [{"message": cdm(each)} for each in events],
        "box": {"transverse_m": 1000},
        "epochs": {"start": when(0), "stop": when(span_s), "step_s": 600},
        "dynamics": {"model": "j2"},
        "window": {"budget_s": 120},
    }


def on_sides(problem, places):
    """The convex problem of passing each hole beyond the tangent at one of its points."""
    holes = tuple(
        replace(hole, points=hole.points[[i]], normals=hole.normals[[i]])
        for hole, place in zip(problem.limits.holes, places, strict=True)
        for i in [place % (len(hole.points) - 1)]
    )
    narrowed = replace(problem, limits=replace(problem.limits, holes=holes))
    return on_tangents(narrowed, problem.offset).problem


def exhaustive_m_s(problem, sides, refined=3):
    """Clarabel on every combination of this many sides, and then a pattern search from the best.

    A combination that it does not solve is left out, so the result is never too low.
    """
    known, count = {}, len(problem.limits.holes)

    def cost(places):
        if places not in known:
            answer = clarabel_staged(on_sides(problem, places))()
            known[places] = answer.cost if answer.status == "Solved" else np.inf
        return known[places]

    first = len(problem.limits.holes[0].points) // sides
    grid = itertools.product(range(0, first * sides, first), repeat=count)
    for best in sorted(grid, key=cost)[:refined]:
        step = first // 2
        while step > 2:
            moves = np.vstack((np.eye(count), -np.eye(count))).astype(int) * step
            moved = min((tuple(each) for each in (best + moves).tolist()), key=cost)
            best, step = (moved, step) if cost(moved) < cost(best) * 0.9999 else (best, step // 2)
    assert np.isfinite(list(known.values())).mean() > 0.75, "Clarabel failed too often to judge by"
    return min(known.values())


def plant_dodge(seed, maker=plant):
    """The planted plans, with up to two objects in the way of the uncorrected satellite."""
    planted, rng = maker(seed), np.random.default_rng([seed, 2])
    request, span_s = planted.request, seconds_at(planted.request["epochs"]["stop"])
    model = OBLATE if request["dynamics"]["model"] == "j2" else TWO_BODY
    kicks = planted.flown()
    coasting, path = (
        fly(model, ORIGIN, state_in(request, "satellite"), ORIGIN + span_s, patiently, own)
        for own in ((), kicks)
    )
    times = np.linspace(kicks[0].epoch - ORIGIN, span_s, 3000)[1:]
    shifts = path.states(ORIGIN + times) - coasting.states(ORIGIN + times)
    near = max(1, np.argmax(np.append(np.linalg.norm(shifts[:, :3], axis=1) > 30, True)))
    request["conjunctions"] = []
    for number, i in enumerate(rng.choice(near, min(near, rng.integers(1, 3)), replace=False)):
        sigmas = [10 ** rng.uniform((0.7, 1.7, 0.5), (2, top, 1.7)) for top in (3, 4)]
        event = event_on(
            coasting, round(times[i], 3), number, crossing_deg=rng.uniform(5, 179),
            miss_m=rng.normal(size=2) * (sigmas[1][0], 200), sigmas_m=sigmas,
        )  # fmt: skip
        after = event.after(path.state_at(event.tca) - event.primary.state)
        limits = {"max_probability": min(max(1.2 * after.probability, 1e-7), 1.0)}
        if rng.random() < 0.4 and after.distance_m > 2:
            limits["min_distance_m"] = after.distance_m * rng.uniform(0.6, 0.98)
        request["conjunctions"].append({"message": cdm(event), **limits})
    if rng.random() < 0.5:
        request["target"] = {"match": "none"}
    return planted
