"""Which object of a conjunction the satellite is, and what to say about the conjunctions."""

import math
from collections.abc import Iterator
from dataclasses import replace

from app.astro import elements
from app.astro.constants import Floats
from app.astro.encounter import Body, Encounter
from app.astro.identity import are_different_objects, described
from app.astro.local import gcrf_to_rtn
from app.astro.orbits import Orbit, Point
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory, fly
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.task import Approach, Task

_SAME_ORBIT = 0.02  # Of the semi-major axis, and in radians between the planes.
_SAME_PLACE_RAD = 0.3
_FAR_KM = 10.0


def orbit_of(body: Body, epoch: float) -> Orbit:
    number = int(body.designator) if body.designator.isdecimal() else None
    return Orbit(Point(epoch, body.state), body.name, body.object_id, catalogue_number=number)


def _apart(ours: Floats, theirs: Floats) -> float:
    """Return 1 or more if the states cannot be one satellite's, however poor its forecast."""
    sizes = abs(math.log(elements.size_and_shape(ours)[0] / elements.size_and_shape(theirs)[0]))
    (up, _, normal), (its_up, _, its_normal) = gcrf_to_rtn(ours), gcrf_to_rtn(theirs)
    orbits = max(sizes, math.dist(normal, its_normal)) / _SAME_ORBIT
    return max(orbits, math.dist(up, its_up) / _SAME_PLACE_RAD)


def as_primary(task: Task, approach: Approach, coasting: Trajectory) -> Approach:
    """Make the satellite the primary. Its orbit decides which object it is, and then its name."""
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


def state_as_known(task: Task, approach: Approach, coasting: Trajectory, check: Check) -> Floats:
    """Return our own state at the closest approach, without the burns that the message lacks."""
    later, tca = approach.later_burns, approach.conjunction.tca
    if not later:
        return coasting.state_at(tca)
    epoch, state = task.start.epoch, task.start.state
    flown = [part for burn in later for part in burn.within(-math.inf, epoch - 1e-6)]
    for kick in reversed([kick for part in flown for kick in part.impulses()]):
        state = fly(task.model, epoch, state, kick.epoch, check).final_state
        epoch, state = kick.epoch, replace(kick, dv_km_s=-kick.dv_km_s).applied(state, False)[:, 0]
    known = [burn for burn in task.start.burns if not any(burn is each for each in later)]
    state = fly(task.model, epoch, state, task.start.epoch, check).final_state
    return fly(task.model, task.start.epoch, state, tca, check, known).final_state


def about_message(task: Task, approach: Approach, ours: Floats) -> Iterator[Notice]:
    """Warn if the message may not be about this satellite, or no longer describes it.

    `ours` is from `state_as_known`. One satellite's messages may well disagree with each other.
    """
    event, satellite = approach.conjunction, task.satellite
    named, theirs = orbit_of(event.primary, event.tca), event.primary.state
    if is_another := are_different_objects(satellite, named):
        yield Notice(
            "other_object",
            f"The satellite is {described(satellite)}, but the object on its orbit in "
            f"{_title(approach)} is {described(named)}. Check that it is the right message.",
        )
    if not event.primary.can_manoeuvre:
        yield Notice(
            "not_maneuverable",
            f"The message about {_title(approach)} says that {event.primary.name} cannot "
            "manoeuvre. If the other object is yours, give its orbit as the satellite.",
        )
    apart_km = math.dist(ours[:3], theirs[:3])
    if apart_km > _FAR_KM and (is_another or not task.is_implied):
        yield Notice(
            "far_from_cdm",
            f"At {_title(approach)}, the satellite is {apart_km:,.0f} km from the message's state "
            "for it. The message's is used. If the satellite has burnt since, ask for a new "
            "message.",
        )


def about_encounter(approach: Approach, encounter: Encounter) -> Iterator[Notice]:
    if doubt := encounter.doubt:
        message = f"The probability for {_title(approach)} is only a guide, because {doubt}."
        yield Notice("probability_doubtful", message)
    if encounter.is_slow:
        yield Notice(
            "slow_encounter",
            f"One plane does not describe {_title(approach)}, so its probability is integrated "
            "over time, no burn falls within it, and no bound on the fuel is claimed.",
        )


def _title(approach: Approach) -> str:
    event = approach.conjunction
    return f"the approach of {event.secondary.name} at {brief(round(event.tca))}"
