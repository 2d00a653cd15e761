"""A target of mean elements, and those elements over time."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from app.astro import elements
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.shifting import shifted_elements
from app.astro.trajectory import Check, Crash, Trajectory
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.result import Curve, Matched, Miss, Plan
from app.planning.setup.goals import Goal, Offset
from app.planning.setup.reference import Reference
from app.planning.task import INCLINED_RAD, QUANTITY_FIELDS, Task

# Five elements, each within this, are within 1 m and 1 mm/s together.
_ELEMENT_LIMIT_M = 0.35
# Nearer the equator than this, the node and the inclination cannot be told apart. It takes in the
# GCRF equator, which is 0.15 degrees from that of date.
EQUATORIAL_RAD = math.radians(0.25)
_ANGLES = slice(4, 6)  # Those of `_classical`'s values that wrap.
# Each point of a curve costs a flight of two revolutions, so there are few. Mean elements are
# smooth except at burns, and up to this many burns get a point on either side.
_POINTS, _MOST_BURNS = 13, 16
_ASIDE_S = 0.01


class ElementGoal(Goal):
    """Mean elements, about the true equator at the target epoch."""

    def __init__(self, task: Task, nominal: Floats, check: Check) -> None:
        super().__init__(task, nominal)
        match, wanted = set(task.target.match), self._mean(nominal, check)[0]
        inclination = 2 * math.atan(math.hypot(*wanted[3:5]))
        self.equatorial, self._from_node = inclination < EQUATORIAL_RAD, inclination > INCLINED_RAD
        self._rate = math.sqrt(MU_KM3_S2 / wanted[0] ** 3)
        self._wanted = self._classical(wanted)[0]
        a_m = 1e3 * wanted[0]
        degree_m, node_m = math.radians(a_m), a_m * math.sin(inclination)
        # For each quantity: which of `_classical`'s values, the metres in one, and in its unit.
        table = {
            "a": ([0], 1e3, 1.0),
            "eccentricity": ([1, 2], a_m, a_m),
            "inclination": ([6, 7], 2 * a_m, degree_m) if self.equatorial else ([3], a_m, degree_m),
            "node": ([4], node_m, math.radians(node_m)),
            "phase": ([5], a_m, degree_m),
        }
        self._widens_match = self.equatorial and len({"inclination", "node"} & match) == 1
        if self.equatorial and "node" in match:
            match = match - {"node"} | {"inclination"}
        self._picks = np.zeros((0, 8))
        for name, (picks, scale, metres) in table.items():
            if name in match:
                self._add(name, [name] * len(picks), metres, _ELEMENT_LIMIT_M)
                self._picks = np.vstack((self._picks, scale * np.eye(8)[picks]))

    def _classical(self, mean: Floats) -> tuple[Floats, Floats]:
        """Return a, eccentricity (2), inclination, node, phase and the inclination vector (2),
        with their Jacobian by the equinoctial elements."""
        a, f, g, h, k, phase = mean
        tangent, node = max(math.hypot(h, k), 1e-12), math.atan2(k, h)
        cosine, sine = math.cos(node), math.sin(node)
        slopes = np.eye(6)[[0, 1, 2, 3, 4, 5, 3, 4]]
        slopes[3, 3:5] = np.array([cosine, sine]) * 2 / (1 + tangent**2)
        slopes[4, 3:5] = np.array([-sine, cosine]) / tangent
        if self._from_node:
            turn = np.array([[cosine, sine], [-sine, cosine]])
            (f, g), phase = turn @ (f, g), phase - node
            slopes[1:3] = turn @ slopes[1:3] + np.outer((g, -f), slopes[4])
            slopes[5] -= slopes[4]
        return np.array([a, f, g, 2 * math.atan(tangent), node, phase, h, k]), slopes

    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        mean, by_state = self._mean(state, check)
        classical, by_mean = self._classical(mean)
        apart = classical - self._wanted
        apart[_ANGLES] = elements.wrapped(apart[_ANGLES])
        values = self._picks @ apart
        each = {QUANTITY_FIELDS[q.name]: q.distance_m(values) / q.metres for q in self.quantities}
        distance_m = float(np.linalg.norm(values))
        miss = Miss(distance_m, self._rate * distance_m, each, self._is_met(values))
        apart[5] = ahead_rad + elements.wrapped(apart[5] - ahead_rad)
        return Offset(self._picks @ apart, self._picks @ by_mean @ by_state, miss)

    def notices(self) -> list[Notice]:
        message = (
            "The nominal is equatorial, so its inclination and node are matched together, as the "
            "inclination vector."
        )
        return [Notice("equatorial_plane", message)] * self._widens_match

    def model_error(self, end: Floats, other: Goal, other_end: Floats, check: Check) -> Floats:
        """Mean elements are averaged in each model's own forces."""
        (planned, slopes), (aim, _) = (self._mean(each, check) for each in (end, self._nominal))
        reached, other_aim = (
            elements.mean_values(other._model, self._epoch, each, self.equator, check)
            for each in (other_end, other._nominal)
        )
        apart = shifted_elements(reached, other_aim, aim) - planned
        apart[5:] = elements.wrapped(apart[5:])
        return self.offset(end, check).jacobian @ np.linalg.solve(slopes, apart)

    def curves(
        self, plan: Plan, reference: Reference, coasting: Trajectory, check: Check
    ) -> tuple[Matched, ...]:
        """Each is the distance from the nominal's mean orbit plus the change that was asked for."""
        nominal = _means(lambda t: reference.mean(self.equator, check, t), _epochs(plan))
        if plan.path is None or self._epoch not in nominal:
            return ()
        change = self._wanted - self._classical(nominal[self._epoch])[0]

        def apart(path: Trajectory) -> tuple[Floats, Floats]:
            def mean_at(t: float) -> Floats:
                return elements.mean_values(self._model, t, path.state_at(t), self.equator, check)

            own = _means(mean_at, np.array([t for t in nominal if t <= path.edges[-1]]))
            rows = [self._classical(own[t])[0] - self._classical(nominal[t])[0] for t in own]
            values = np.reshape(rows, (-1, 8)) - change
            values[:, _ANGLES] = np.unwrap(elements.wrapped(values[:, _ANGLES]), axis=0)
            return np.array(list(own)), values

        both = apart(plan.path), apart(coasting)
        if not len(after := both[0][1]):
            return ()
        turns = np.zeros(8)
        turns[_ANGLES] = after[-1, _ANGLES] - elements.wrapped(after[-1, _ANGLES])

        def curve(epochs: Floats, values: Floats, rows: tuple[int, ...], metres: float) -> Curve:
            own = self._picks[list(rows)] @ (values - turns).T
            return Curve(epochs, (np.hypot(*own) if len(rows) > 1 else own[0]) / metres)

        return tuple(
            Matched(name, *(curve(*each, rows, metres) for each in both))
            for name, rows, metres, *_ in self.quantities
        )


def _epochs(plan: Plan) -> Floats:
    start, stop = plan.task.start.epoch, plan.task.target.epoch
    if len(plan.impulses) > _MOST_BURNS:
        return np.linspace(start, stop, _POINTS + 2 * _MOST_BURNS)
    sides = [t for burn in plan.burns for t in (burn.epoch - _ASIDE_S, burn.cutoff + _ASIDE_S)]
    return np.union1d(np.linspace(start, stop, _POINTS), np.clip(sides, start, stop))


def _means(mean_at: Callable[[float], Floats], epochs: Floats) -> dict[float, Floats]:
    """Return the mean elements at each epoch. An orbit that falls within a revolution has none."""
    means = {}
    for epoch in epochs.tolist():
        with contextlib.suppress(Crash, InvalidRequest), np.errstate(invalid="ignore"):
            if np.isfinite(mean := mean_at(epoch)).all():
                means[epoch] = mean
    return means
