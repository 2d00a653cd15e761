"""The same job from a later epoch: for the next cycle, and for what follows a box."""

from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.orbits import Orbit, Point
from app.astro.trajectory import Check
from app.planning.setup.reference import Reference
from app.planning.task import Target, Task


def nominal_at(reference: Reference, epoch: float, check: Check) -> Orbit:
    """Return a nominal that goes on along the very path that this one has reached."""
    nominal = reference.task.nominal
    if reference.flown is None and reference.uncorrected is None:
        return nominal
    burns = nominal.source.burns if isinstance(nominal.source, Point) else ()
    later = tuple(part for burn in burns for part in burn.within(epoch + 1e-6, np.inf))
    return replace(
        nominal, source=Point(epoch, reference.states(np.array([epoch]), check)[0], burns=later)
    )


def keeping_on(task: Task, start: Point, nominal: Orbit, candidates: Floats, stop: float) -> Task:
    """Return the task of keeping the same box and altitudes from `start` to `stop`, and no more."""
    given = (part for burn in task.start.burns for part in burn.within(start.epoch + 1e-6, np.inf))
    start, box = replace(start, burns=tuple(given)), task.box
    return replace(
        task,
        satellite=replace(task.satellite, source=start),
        start=start,
        nominal=nominal,
        candidates=candidates,
        target=Target(stop, (), task.target.absolute, fewer_forces=task.target.fewer_forces),
        earliest_ignition=float(candidates[0]),
        burn_span=(float(candidates[0]), float(candidates[-1])),
        box=box and replace(box, start=min(max(box.start, start.epoch), stop), stop=stop),
        approaches=(),
    )
