"""Which object of a conjunction the satellite is, and what to say about the conjunctions."""

import math
from collections.abc import Iterator
from dataclasses import replace

from app.astro import elements
from app.astro.constants import Floats
from app.astro.encounter import Body
from app.astro.identity import are_different_objects, described
from app.astro.local import gcrf_to_rtn
from app.astro.orbits import Orbit, Point
from app.astro.time import brief
from app.astro.trajectory import Trajectory
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.result import Plan
from app.planning.task import Approach, Task

_SAME_ORBIT = 0.02  # Of the semi-major axis, and in radians between the planes.
_SAME_PLACE_RAD = 0.3
_FAR_KM = 10.0


def orbit_of(body: Body, epoch: float) -> Orbit:
    number = int(body.designator) if body.designator.isdecimal() else None
    return Orbit(Point(epoch, body.state), body.name, body.object_id, catalogue_number=number)


def _apart(ours: Floats, theirs: Floats) -> float:
    """1 or more for states that are not one satellite's, however poor its forecast."""
    sizes = abs(math.log(elements.size_and_shape(ours)[0] / elements.size_and_shape(theirs)[0]))
    (up, _, normal), (its_up, _, its_normal) = gcrf_to_rtn(ours), gcrf_to_rtn(theirs)
    orbits = max(sizes, math.dist(normal, its_normal)) / _SAME_ORBIT
    return max(orbits, math.dist(up, its_up) / _SAME_PLACE_RAD)


def as_primary(task: Task, approach: Approach, coasting: Trajectory) -> Approach:
    """With the satellite as the primary. Its orbit decides, and between two alike, its name."""
    event = approach.conjunction
    ours, bodies = coasting.state_at(event.tca), (event.primary, event.secondary)

    def rank(body: Body) -> tuple[bool, bool, float]:
        apart = _apart(ours, body.state)
        return apart >= 1, are_different_objects(task.satellite, orbit_of(body, event.tca)), apart

    if min(map(rank, bodies))[0]:
        raise InvalidRequest(
            f"the satellite is neither object of this message: at the closest approach it is "
            f"{math.dist(ours[:3], event.primary.state[:3]):,.0f} km from {event.primary.name} and "
            f"{event.secondary.name}, or on another orbit; check the files, or leave satellite out",
            f"{approach.field}.message",
        )
    if rank(event.primary) <= rank(event.secondary):
        return approach
    return replace(approach, conjunction=replace(event, primary=bodies[1], secondary=bodies[0]))


def about_approaches(plan: Plan, coasting: Trajectory) -> Iterator[Notice]:
    satellite = plan.task.satellite
    for approach, after in plan.passings:
        event = approach.conjunction
        named, theirs = orbit_of(event.primary, event.tca), event.primary.state
        title = f"the approach of {event.secondary.name} at {brief(round(event.tca))}"
        if are_different_objects(satellite, named):
            yield Notice(
                "other_object",
                f"The satellite is {described(satellite)}, but the object on its orbit in {title} "
                f"is {described(named)}. Check that it is the right message.",
            )
        if (apart_km := math.dist(coasting.state_at(event.tca)[:3], theirs[:3])) > _FAR_KM:
            yield Notice(
                "far_from_cdm",
                f"At {title}, the satellite is {apart_km:,.0f} km from the message's state for it. "
                "The message's is used. If the satellite has burnt since, ask for a new message.",
            )
        if doubt := event.before.doubt or after.doubt:
            message = f"The probability for {title} is only a guide, because {doubt}."
            yield Notice("probability_doubtful", message)
        if event.before.is_slow or after.is_slow:
            yield Notice(
                "slow_encounter",
                f"One plane does not describe {title}, so its probability is integrated over "
                "time, no burn falls within it, and no bound on the fuel is claimed.",
            )
    if plan.passings and plan.impulses:
        yield Notice(
            "not_screened",
            "The new path has not been screened against other objects. Submit its OEM for "
            "screening before you fly it; a later target.epoch makes that file longer.",
        )
