"""The target of an absolute plan in which the satellite or the nominal is an element set.

SGP4's states lack the short-period terms of a real gravity field, so one that is flown in a force
model leaves SGP4's own path, by enough to reverse a small burn. The satellite is therefore taken to
follow its SGP4 path, plus the difference that the burns make in the force model. The planner knows
only flights in that model, so it gets a target that is moved by as much as they are.
"""

import numpy as np

from app.astro import elements
from app.astro.constants import Floats
from app.astro.element_set import ElementSet
from app.astro.shifting import cartesian, shifted, shifted_elements
from app.astro.trajectory import Check, Trajectory
from app.planning.task import Task

_SAMPLES_PER_ORBIT = 256
_ITERATIONS = 3  # Each gains three digits, for mean and osculating elements differ by J2.


def moved_target(task: Task, own: Floats, uncorrected: Trajectory | None, check: Check) -> Floats:
    """`own` is the nominal's state. `uncorrected` is our flight of a satellite's element set."""
    epoch, satellite, nominal = task.target.epoch, task.satellite.source, task.nominal.source
    equator, target = elements.equator_for(epoch, own), own

    def mean(state: Floats) -> Floats:
        return elements.mean(task.model, epoch, state, equator, check)[0]

    if uncorrected is not None:
        assert isinstance(satellite, ElementSet)
        by_sgp4 = satellite.states(np.array([epoch]))[0]
        target = shifted(own, by_sgp4, uncorrected.final_state, equator)
    if isinstance(task.target.match, str):
        return target
    # The satellite may end anywhere on the orbit, where the short-period terms are others.
    wanted = (
        _mean_by_sgp4(nominal, epoch, equator) if isinstance(nominal, ElementSet) else mean(own)
    )
    if uncorrected is not None:
        assert isinstance(satellite, ElementSet)
        theirs, ours = _mean_by_sgp4(satellite, epoch, equator), mean(uncorrected.final_state)
        wanted = shifted_elements(wanted, theirs, ours)
    for _ in range(_ITERATIONS):
        target = cartesian(elements.equinoctial(target, equator) + wanted - mean(target), equator)
    return target


def _mean_by_sgp4(source: ElementSet, epoch: float, equator: Floats) -> Floats:
    """The average that `elements.mean` takes, but along the element set's own path."""
    state = source.states(np.array([epoch]))[0]
    turns = np.arange(1 - _SAMPLES_PER_ORBIT, _SAMPLES_PER_ORBIT) / _SAMPLES_PER_ORBIT
    states = source.states(epoch + elements.period_s(state) * turns)
    longitudes = elements.equinoctial(state, equator)[5] + 2 * np.pi * turns
    along = elements.equinoctial(states, equator, longitudes)
    return np.average(along, axis=0, weights=1 - np.abs(turns))
