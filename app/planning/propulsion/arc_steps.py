"""Newton's method on given arcs: a quadratic program in their sizes, directions and centres."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Trajectory
from app.budget import Budget
from app.planning.flights import METRES_PER_M_S, Alternative, Flight, Merit, merit_of
from app.planning.linear import Linearisation, Step, effects_of, made_by
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.base import Firing, nearest
from app.planning.propulsion.engine import Engine
from app.planning.propulsion.timetable import limits_on, overrun_s
from solver import NotFound
from solver.program import Program
from solver.staged import INTERIOR, Burns, Optimum
from solver.staged.joint import Joint, solve_joint

METHOD = f"{INTERIOR}+arcs"
_FARTHEST_RAD = 0.6  # Of the orbit, that an arc's end may move in one step.
_FLATTEST = 0.02  # Of the curvature that an orbit gives to a burn's worth over time.
_PROBE_RAD = 0.03
_VANISHED = 1e-6  # Of the mean size.


@dataclass(frozen=True)
class ArcFiring(Firing):
    """Moving an arc by a second counts as a change of its `levers` m/s."""

    levers: Floats | float = 0.0

    @classmethod
    def of(cls, engine: Engine, wanted: Firing) -> "ArcFiring":
        """The arcs centred on these burns, each at the nearest size that the limits allow."""
        is_real = wanted.sizes > _VANISHED * wanted.total / max(len(wanted.sizes), 1)
        wanted = wanted.only(np.flatnonzero(is_real)[np.argsort(wanted.epochs[is_real])])
        sizes, durations = engine.fitted(wanted.epochs, wanted.sizes)
        scale = (sizes / wanted.sizes)[:, None]
        firings = None if wanted.firings is None else wanted.firings * scale
        rtn = wanted.rtn * scale
        return cls(wanted.epochs, rtn, sizes, firings, METHOD, durations, engine.exhaust_m_s)

    def distance_m_s(self, other: Firing) -> float:
        if not (len(self.epochs) and len(other.epochs)):
            return super().distance_m_s(other)
        is_paired = len(self.epochs) == len(other.epochs)
        own = np.arange(len(self.epochs)) if is_paired else nearest(other.epochs, self.epochs)
        change = other.rtn.copy()
        np.subtract.at(change, own, self.rtn)
        moved = self.levers * (self.epochs - other.epochs[own])
        return math.hypot(np.linalg.norm(change), np.linalg.norm(moved))


class _Shape(NamedTuple):
    """Each arc's controls are its firings, or else its size and a turn; and last of all a shift.

    All are in m/s. A unit of each changes the arc's velocity by `pushes`, and its cost by `costs`.
    """

    pushes: Floats
    costs: Floats
    first_m_s2: Floats
    last_m_s2: Floats
    rates: Floats  # Of the orbit, in rad/s.
    levers: Floats


@dataclass(frozen=True)
class ArcLinearisation(Linearisation):
    """`problem` is for changes to the controls of `arcs`. Each block of its P has an `owner`."""

    arcs: Firing
    shape: _Shape
    owners: np.ndarray
    windows: Floats

    @classmethod
    def of(
        cls,
        arcs: Firing,
        flight: Flight,
        alternative: Alternative,
        allowed: AllowedTime,
        price: float,
        budget: Budget,
    ) -> "ArcLinearisation":
        """The arcs need not be the flight's own."""
        shape, check = _shape_of(arcs, flight, alternative), budget.check
        values = flight.values
        if arcs is not flight.firing:
            values = values - made_by(flight.firing, alternative, flight, check)
            values += made_by(arcs, alternative, flight, check)
        epochs, widths, owners, pushes = _pushes_along(arcs, shape, flight)
        effects = effects_of(alternative, flight, epochs, check, widths)
        windows = allowed.windows(flight.path, check)
        problem = replace(effects, P=effects.P @ pushes, offset=values, price=price)
        return cls(alternative, flight, arcs.epochs, problem, budget, arcs, shape, owners, windows)

    def at(self, epochs: Floats) -> Linearisation:
        return self

    def solve(self, like: Optimum | None = None) -> tuple[Step, Optimum]:
        """A first solve prices the rows, and those prices give Newton's curvature."""
        step, y = self._step(self._curvature(None))
        if y.any():
            step, y = self._step(self._curvature(y))
        return step, Optimum(Burns(np.arange(0), np.zeros((0, 3))), y, 0.0, METHOD)

    def nearby(self, firing: Firing, stiffness: float) -> Step:
        return self._step(self._curvature(np.zeros(0)), stiffness)[0]

    def _curvature(self, y: Floats | None) -> Floats:
        """By each control. With no y it is a typical one, and with an empty y the least."""
        arcs, shape = self.arcs, self.shape
        typical = shape.levers * shape.rates
        along, turning = (1 if y is None else _FLATTEST) * typical, np.ones(len(typical))
        if y is not None and len(y):
            probe_s, units = _PROBE_RAD / shape.rates, arcs.rtn / arcs.sizes[:, None]
            half_s = np.maximum(arcs.lengths / 2, 2 * probe_s)
            ends = np.stack((half_s + probe_s, half_s - probe_s))
            epochs = (arcs.epochs + np.vstack((ends, -ends))).clip(*self.flight.path.edges[[0, -1]])
            order = np.argsort(epochs.ravel())
            effects = effects_of(
                self.alternative, self.flight, epochs.ravel()[order], self.budget.check
            )
            primers = effects.primer_vectors(y)[np.argsort(order)].reshape(4, -1, 3)
            worth = (primers * units).sum(axis=2)
            bend = (worth[1] - worth[0] + worth[3] - worth[2]) / (4 * probe_s * half_s)
            along = np.maximum(along, arcs.sizes * bend)
            turning = np.maximum(turning, worth.mean(axis=0))
        growing = along / (2 * shape.last_m_s2) ** 2
        curvature = growing[:, None] * shape.costs
        if arcs.firings is None:
            curvature[:, 1:4] = (turning / arcs.sizes)[:, None]
        curvature[:, -1] = along / shape.levers**2
        return curvature

    @functools.cached_property
    def _program(self) -> tuple[Program, np.ndarray, np.ndarray, float, Floats, float]:
        """With its controls; the unknowns that say how far each limit on the times is overrun,
        their seconds and their margins; and its unit."""
        arcs, shape, propulsion = self.arcs, self.shape, self.alternative.propulsion
        program, unit, engine = Program(), float(arcs.sizes.mean()), Engine.of(propulsion.task)
        controls = program.new_variables(len(arcs.epochs), len(shape.costs))
        sizes, shifts = controls[:, shape.costs > 0], controls[:, -1]
        least, most = np.transpose([engine.size_limits_m_s(each) for each in shape.first_m_s2])
        growth = np.minimum(most - arcs.sizes, 100 * arcs.total)
        program.put(program.at_most(growth[:, None] / unit), sizes, 1.0)
        program.put(program.at_most((arcs.sizes - least)[:, None] / unit), sizes, -1.0)
        if arcs.firings is not None:
            program.put(program.at_most(_fired(arcs, self.alternative) / unit), sizes, -1.0)
        shift_s, growth_s = 1 / shape.levers, 1 / shape.last_m_s2
        for shift, grow in ((1, 0.5), (1, -0.5), (-1, 0.5), (-1, -0.5)):
            rows = program.at_most(_FARTHEST_RAD / shape.rates / shift_s / unit)
            program.put(rows, shifts, shift)
            program.put(rows[:, None], sizes, (grow * growth_s / shift_s)[:, None])

        second = float(np.median(shift_s))  # The times' rows are in these, for each m/s.
        before = program.running_sum(sizes, growth_s[:, None] / second)
        overruns, margins = [], []
        for limit in limits_on(arcs, self.windows, propulsion.task.constraints):
            rows = program.at_most((limit.room_s - limit.margin_s) / second / unit)
            for own, factor in limit.centres:
                program.put(rows, shifts[own], factor * shift_s[own] / second)
            for own, factor in limit.durations:
                program.put(rows[:, None], sizes[own], factor * growth_s[own, None] / second)
            for own, factor in limit.before:
                program.put(rows, before[own], factor)
            overruns.append(program.new_variables(len(rows)))
            margins.append(np.full(len(rows), limit.margin_s))
            program.put(rows, overruns[-1], -1.0)
            program.put(program.at_most(np.zeros(len(rows))), overruns[-1], -1.0)
        return program, controls, np.concatenate(overruns), second, np.concatenate(margins), unit

    def _step(self, curvature: Floats, stiffness: float = 0.0) -> tuple[Step, Floats]:
        """The step's merit includes the curvature's share of the cost, but not the stiffness's."""
        self.budget.check()
        flight, price, engine = self.flight, self.problem.price, Engine.of(self.alternative.task)
        idle = Step(self.arcs, self.problem.offset, Merit(True, math.inf)), 0 * self.problem.offset
        if len(self.epochs) == 0 or len(self.windows) == 0:
            return idle
        program, controls, overruns, second, margins_s, unit = self._program
        m_s2 = engine.thrust_n / engine.mass_kg
        cost, curved = np.zeros((2, program.variables))
        cost[controls], curved[controls] = self.shape.costs, (curvature + stiffness) * unit
        cost[overruns] = price * METRES_PER_M_S * m_s2 * second
        joint = Joint(program, cost, curved, controls[self.owners], unit)
        try:
            found = solve_joint(self.problem, joint, self.budget.spent)
        except NotFound:
            self.budget.check()
            return idle
        moves = found.x[controls]
        firing = self._moved(moves, engine)
        excess_m_s = m_s2 * overrun_s(margins_s - second * found.x[overruns])
        merit = merit_of(firing, flight.rows, flight.split(found.values), price, excess_m_s)
        cost_m_s = merit.cost_m_s + float((curvature * moves**2).sum()) / 2
        return Step(firing, found.values, merit._replace(cost_m_s=cost_m_s)), found.y

    def _moved(self, moves: Floats, engine: Engine) -> Firing:
        arcs, shape, actuators = self.arcs, self.shape, self.alternative.propulsion.actuators
        epochs, firings = arcs.epochs + moves[:, -1] / shape.levers, None
        if actuators.mixes is None:
            sizes = (arcs.sizes + moves[:, 0]).clip(0.0)
            turned = arcs.rtn + (shape.pushes[:, :, 1:] @ moves[:, 1:, None])[:, :, 0]
            rtn = turned * (sizes / np.linalg.norm(turned, axis=1))[:, None]
        else:
            fired = (_fired(arcs, self.alternative) + moves[:, :-1]).clip(0.0)
            rtn, sizes, firings = (
                fired @ actuators.directions,
                fired.sum(1),
                fired @ actuators.mixes,
            )
        moved = ArcFiring.of(engine, Firing(epochs, rtn, sizes, firings))
        return replace(moved, levers=shape.levers[nearest(arcs.epochs, moved.epochs)])


def rates_at(path: Trajectory, epochs: Floats) -> Floats:
    """How fast a burn's effect changes: the rate of a circular orbit at each place, in rad/s."""
    positions = path.states(epochs.clip(*path.edges[[0, -1]]))[:, :3]
    return np.asarray(np.sqrt(MU_KM3_S2 / np.linalg.norm(positions, axis=1) ** 3))


def _fired(arcs: Firing, alternative: Alternative) -> Floats:
    assert arcs.firings is not None
    return alternative.propulsion.actuators.unmixed(arcs.firings)


def _shape_of(arcs: Firing, flight: Flight, alternative: Alternative) -> _Shape:
    engine, (axes, directions, _) = Engine.of(alternative.task), alternative.propulsion.actuators
    if directions is None:
        along = (arcs.rtn / arcs.sizes[:, None])[:, :, None]
        pushes = np.concatenate((along, np.diag(axes) - along * along.mT, 0 * along), axis=2)
        costs = np.eye(5)[0]
    else:
        pushes = np.tile(np.vstack((directions, np.zeros(3))).T, (len(arcs.epochs), 1, 1))
        costs = np.append(np.ones(len(directions)), 0.0)
    rates = np.maximum(rates_at(flight.path, arcs.starts), rates_at(flight.path, arcs.stops))
    first_m_s2 = engine.first_m_s2(arcs.epochs, arcs.lengths)
    levers = arcs.sizes * np.minimum(rates, 2 / arcs.lengths)
    return _Shape(pushes, costs, first_m_s2, first_m_s2 / (1 - arcs.shares), rates, levers)


def _pushes_along(
    arcs: Firing, shape: _Shape, flight: Flight
) -> tuple[Floats, Floats, np.ndarray, Floats]:
    """The arcs' pieces and ends in order of time: their epochs, their widths, their arcs, and the
    velocity that a unit of each control adds to them (3 x controls).

    A longer arc adds thrust at both ends. An earlier ignition also leaves less mass throughout.
    """
    cuts = np.union1d(flight.path.edges, flight.row_epochs)
    owners, epochs, widths, weights = pieces_of(arcs.epochs, arcs.lengths, arcs.shares, cuts)
    along = (arcs.rtn / arcs.sizes[:, None])[:, :, None]
    half_s = shape.costs / (2 * shape.last_m_s2[:, None])
    shift_s = np.eye(len(shape.costs))[-1] / shape.levers[:, None]
    earlier, later = along * (half_s - shift_s)[:, None], along * (half_s + shift_s)[:, None]
    lighter = (arcs.sizes[owners] * weights) ** 2 / widths / arcs.exhaust_m_s
    turns = (shape.pushes - along * shape.costs)[owners]
    pushes = np.concatenate(
        (
            weights[:, None, None] * turns + lighter[:, None, None] * earlier[owners],
            shape.first_m_s2[:, None, None] * earlier,
            shape.last_m_s2[:, None, None] * later,
        )
    )
    each = np.arange(len(arcs.epochs))
    epochs = np.concatenate((epochs, arcs.starts, arcs.stops)).clip(*flight.path.edges[[0, -1]])
    order = np.argsort(epochs, kind="stable")
    widths, owners = np.append(widths, [0.0 * each] * 2), np.append(owners, [each] * 2)
    return epochs[order], widths[order], owners[order], pushes[order]
