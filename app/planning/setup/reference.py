"""The path that the satellite should be on, and the state at which it should arrive.

The satellite always has one path: our flight of its state. If it and an absolute nominal are both
element sets, SGP4's own errors are common to them. The nominal is then moved by as much as our
flight of the satellite leaves SGP4's, so that only the difference between the sets costs fuel.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.astro import elements
from app.astro.constants import Floats
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris
from app.astro.fitting import fitted_state
from app.astro.full import drag_free, earth_only
from app.astro.geostationary import Geostationary
from app.astro.orbits import Path, Point, check_orbits
from app.astro.shifting import shifted, shifted_elements, state_with_mean
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check, Crash, ForceModel, Trajectory, fly
from app.errors import InvalidRequest, blame
from app.planning.setup.targets import at_rest_beside, retargeted
from app.planning.task import Target, Task

_EPOCHS_AT_ONCE = 512
_ELEMENT_SET_KM = 2.0  # About how far an element set errs at its own epoch.


def nominal_model(model: ForceModel, target: Target) -> ForceModel:
    """The forces under which the nominal is flown, where `model` is the satellite's."""
    if target.fewer_forces is None:
        return model
    return drag_free(model) if target.fewer_forces == "drag_free" else earth_only(model)


@contextlib.contextmanager
def refusing_a_fall() -> Iterator[None]:
    """For the flights of an orbit that the request gives, which no plan can mend."""
    try:
        yield
    except Crash as crash:
        raise InvalidRequest(
            f"this orbit falls into the atmosphere at {brief(crash.epoch)}; check its state"
        ) from None


def follow(point: Point, model: ForceModel, start: float, stop: float, check: Check) -> Trajectory:
    """From `start` on to `stop`, wherever the point's epoch lies, with its later burns."""
    burns = [part for burn in point.burns for part in burn.within(point.epoch, math.inf)]
    with refusing_a_fall():
        state = point.state
        if start != point.epoch:
            earlier = [burn for burn in burns if burn.epoch < start]
            state = fly(model, point.epoch, state, start, check, earlier).final_state
        return fly(model, start, state, stop, check, burns)


@dataclass(frozen=True)
class Reference:
    """`flown` is the nominal in our force model, unless it gives its own states.

    `uncorrected` is our flight of the satellite, where two element sets are compared.
    """

    task: Task
    target_state: Floats
    flown: Trajectory | None
    uncorrected: Trajectory | None = None

    @classmethod
    def of(cls, task: Task, check: Check, flown: Trajectory | None = None) -> "Reference":
        source, start, epoch = task.nominal.source, task.start, task.target.epoch
        stop = task.horizon
        uncorrected = None
        with blame("nominal"):
            if isinstance(source, Ephemeris):
                source.require(stop if task.target.absolute else epoch)
            if task.target.absolute and not isinstance(source, Point):
                own = source.states(np.array([epoch]))[0]
            else:
                flown = flown or flown_nominal(task, check, stop)
                own = flown.state_at(epoch)
                check_orbits(own[None])
        are_sets = all(isinstance(each, ElementSet) for each in (source, task.satellite.source))
        if task.target.absolute and are_sets:
            uncorrected = fly(task.model, start.epoch, start.state, stop, check)
        reference = cls(task, own, flown, uncorrected)
        return replace(reference, target_state=reference.target_for(own, check))

    def states(self, epochs: Floats, check: Check = lambda: None) -> Floats:
        """The nominal's, at any epochs from the satellite's to the horizon, in any order.

        They are for comparison with flights in our force model. `target.change` and
        `target.offset_m` move the target alone, and are not in them.
        """
        if self.flown is not None and self.uncorrected is None:
            return self.flown.states(epochs)
        states = np.empty((len(epochs), 6))
        for first in range(0, len(epochs), _EPOCHS_AT_ONCE):
            check()
            part = slice(first, first + _EPOCHS_AT_ONCE)
            with blame("nominal"):
                own = self._own_states(epochs[part], check)
            states[part] = self._moved(own, epochs[part])
        return states

    def states_to_show(self, epochs: Floats, check: Check) -> Floats:
        """For a report, at ascending epochs: a nominal that cannot be read there is flown back."""
        try:
            return self.states(epochs, check)
        except InvalidRequest:
            epoch = self.task.target.epoch
            point = Point(epoch, self.states(np.array([epoch]), check)[0])
            return follow(point, self.task.model, epochs[0], epochs[-1], check).states(epochs)

    def mean(self, equator: Floats, check: Check, epoch: float | None = None) -> Floats:
        """The nominal's mean elements, by default at the target epoch."""
        epoch = self.task.target.epoch if epoch is None else epoch
        return self._mean(epoch, self._own_states(np.array([epoch]), check)[0], equator, check)

    def target_for(self, own: Floats, check: Check) -> Floats:
        """The state to arrive at, if the nominal's at the target epoch is `own`."""
        task, target = self.task, self.task.target
        if target.is_another_orbit or self._has_another_mean():
            # The satellite may end anywhere on the orbit, where the short-period terms are others.
            equator = elements.equator_for(target.epoch, own)
            field = "target.orbit" if target.orbit else "target.change" if target.change else None
            with blame(field or "nominal"), refusing_a_fall():
                mean = self._mean(target.epoch, own, equator, check)
                mean = retargeted(mean, target, elements.is_mirrored(equator))
                state = state_with_mean(mean, task.model, target.epoch, equator, check)
        else:
            state = self._moved(own[None], np.array([target.epoch]))[0]
        if target.offset_m is None:
            return state
        return at_rest_beside(state, target.offset_m, task.model, target.epoch, check)

    def _has_another_mean(self) -> bool:
        """Whether elements are matched, and the nominal's are not the average in our model."""
        target, source = self.task.target, self.task.nominal.source
        if isinstance(target.match, str) or not target.match:
            return False
        if target.absolute:
            return isinstance(source, ElementSet | Geostationary)
        return nominal_model(self.task.model, target) != self.task.model

    def _mean(self, epoch: float, own: Floats, equator: Floats, check: Check) -> Floats:
        task, source = self.task, self.task.nominal.source
        model = nominal_model(task.model, task.target)
        if isinstance(source, Geostationary):
            mean = source.mean(model, epoch, equator, check)
        elif isinstance(source, ElementSet) and self.flown is None:
            mean = elements.mean_along(source.states, epoch, own, equator)
        else:
            mean = elements.mean_values(model, epoch, own, equator, check)
        if self.uncorrected is None:
            return mean
        by_sgp4 = self._by_sgp4(np.array([epoch]))[0]
        theirs = elements.mean_along(self._by_sgp4, epoch, by_sgp4, equator)
        ours = elements.mean_values(model, epoch, self.uncorrected.state_at(epoch), equator, check)
        return shifted_elements(mean, theirs, ours)

    def _own_states(self, epochs: Floats, check: Check) -> Floats:
        """An ephemeris is flown into the times that it does not cover, from its next state."""
        source = self.task.nominal.source
        if self.flown is not None:
            return self.flown.states(epochs)
        assert not isinstance(source, Point)
        if not isinstance(source, Ephemeris):
            return source.states(epochs)
        covered = source.next_covered(epochs)
        states, is_missing = source.states(covered), np.abs(covered - epochs) > SAME_EPOCH_S
        for epoch in np.unique(covered[is_missing]).tolist():
            gap = is_missing & (covered == epoch)
            point = Point(epoch, states[gap][0])
            path = follow(point, self.task.model, epoch, epochs[gap].min(), check)
            states[gap] = path.states(epochs[gap])
        return states

    def _by_sgp4(self, epochs: Floats) -> Floats:
        satellite = self.task.satellite.source
        assert isinstance(satellite, ElementSet)
        with blame("target.epoch"):
            return satellite.states(epochs)

    def _moved(self, own: Floats, epochs: Floats) -> Floats:
        if self.uncorrected is None:
            return own
        equator = elements.equator_for(self.task.target.epoch, self.target_state)
        return shifted(own, self._by_sgp4(epochs), self.uncorrected.states(epochs), equator)


def state_to_fly(
    source: Path, epoch: float, model: ForceModel, target: Target, check: Check
) -> Floats:
    """Return an orbit's state at this epoch. That of an element set is fitted to the force model.

    Under J2 alone SGP4's own state will do, unless the target is absolute. Where the target is a
    place, the path is made to end at SGP4's, if that is within an element set's own error of the
    fit. No fuel is then spent on a difference between two models that the set cannot resolve.
    """
    if not (isinstance(source, ElementSet) and (target.absolute or model.name == "full")):
        return source.states(np.array([epoch]))[0]
    fitted = fitted_state(source, epoch, model, check)
    if target.absolute and target.match in ("state", "position"):
        with contextlib.suppress(Crash, InvalidRequest):
            end = source.states(np.array([target.epoch]))[0]
            ending = fly(model, target.epoch, end, epoch, check).final_state
            if np.linalg.norm((ending - fitted)[:3]) < _ELEMENT_SET_KM:
                return ending
    return fitted


def flown_nominal(task: Task, check: Check, stop: float | None = None) -> Trajectory:
    source, start = task.nominal.source, task.start.epoch
    model = nominal_model(task.model, task.target)
    if not isinstance(source, Point):
        source = Point(start, state_to_fly(source, start, model, task.target, check))
    return follow(source, model, start, task.target.epoch if stop is None else stop, check)
