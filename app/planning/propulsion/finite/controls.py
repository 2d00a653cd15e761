"""The variables by which a step may change given arcs, and the effect of each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Trajectory
from app.planning.actuators import Actuators
from app.planning.propulsion.finite.engine import Engine
from app.planning.schedule import Schedule, nearest

FARTHEST_RAD = 0.6  # Of the orbit, that an arc's end may move in one step.
_LEAST_M_S = 1e-15  # The least length of a step, so that a trust region never shrinks to nothing.
_NEAREST_ENDS_S = 0.004  # A briefer arc's shift is differenced over this time.
_VANISHED = 1e-6  # An arc under this share of the mean size is dropped.


@dataclass(frozen=True)
class ArcSchedule(Schedule):
    """In the trust region, moving an arc by one second counts as a change of its `levers` m/s."""

    levers: Floats | float = 0.0

    @classmethod
    def fitted(cls, engine: Engine, wanted: Schedule) -> "ArcSchedule":
        """Return arcs centred on these burns, each at the nearest size that the limits allow."""
        is_real = wanted.sizes > _VANISHED * wanted.total / max(len(wanted.sizes), 1)
        wanted = wanted.only(np.flatnonzero(is_real)[np.argsort(wanted.epochs[is_real])])
        sizes, durations = engine.fitted(wanted.epochs, wanted.sizes)
        fit = wanted.scaled(sizes / wanted.sizes)
        return cls(fit.epochs, fit.rtn, sizes, fit.firings, durations, engine.exhaust_m_s)

    def distance_m_s(self, other: Schedule) -> float:
        if not (len(self.epochs) and len(other.epochs)):
            return super().distance_m_s(other)
        is_paired = len(self.epochs) == len(other.epochs)
        own = np.arange(len(self.epochs)) if is_paired else nearest(other.epochs, self.epochs)
        change = other.rtn.copy()
        np.subtract.at(change, own, self.rtn)
        moved = self.levers * (self.epochs - other.epochs[own])
        return math.hypot(np.linalg.norm(change), np.linalg.norm(moved), _LEAST_M_S)


def rates_at(path: Trajectory, epochs: Floats) -> Floats:
    """Return the rate of a circular orbit at each place, at which a burn's effect changes."""
    positions = path.states(epochs.clip(*path.edges[[0, -1]]))[:, :3]
    return np.asarray(np.sqrt(MU_KM3_S2 / np.linalg.norm(positions, axis=1) ** 3))


@dataclass(frozen=True)
class Controls:
    """An arc's variables are its firings, or its size and velocity change; and last, a shift.

    All are in m/s. A unit of each changes the arc's velocity by a column of `pushes`, and its size
    by `costs`. A unit of shift moves it by 1 / `levers` seconds, which has a similar effect.
    """

    arcs: Schedule
    engine: Engine
    actuators: Actuators
    pushes: Floats
    costs: Floats
    first_m_s2: Floats
    last_m_s2: Floats
    rates: Floats
    levers: Floats

    @classmethod
    def of(
        cls, arcs: Schedule, engine: Engine, actuators: Actuators, path: Trajectory
    ) -> "Controls":
        axes, directions, _ = actuators
        if directions is None:
            pushes, costs = np.pad(np.diag(axes), ((0, 0), (1, 1))), np.eye(5)[0]
        else:
            pushes = np.pad(directions.T, ((0, 0), (0, 1)))
            costs = np.append(np.ones(len(directions)), 0.0)
        rates = np.maximum(rates_at(path, arcs.starts), rates_at(path, arcs.stops))
        first = engine.first_m_s2(arcs.epochs, arcs.lengths)
        last, levers = first / (1 - arcs.shares), arcs.sizes * np.minimum(rates, 2 / arcs.lengths)
        return cls(arcs, engine, actuators, pushes, costs, first, last, rates, levers)

    @property
    def directions(self) -> Floats:
        """Each arc's velocity change for a unit of its cost."""
        return self.arcs.rtn / self.arcs.sizes[:, None]

    @property
    def fired(self) -> Floats | None:
        return None if self.arcs.firings is None else self.actuators.unmixed(self.arcs.firings)

    def along(self, cuts: Floats) -> tuple[Floats, Floats, np.ndarray, Floats]:
        """Cut the arcs at `cuts`, and return the pieces and the arcs' ends in order of time.

        For each: its epoch, its width, its arc, and the velocity that a unit of each variable adds
        there. A longer arc adds thrust at both ends. An earlier ignition also lowers the mass.
        """
        arcs, along = self.arcs, self.directions[:, :, None]
        owners, epochs, widths, weights = pieces_of(arcs.epochs, arcs.lengths, arcs.shares, cuts)
        half_s = self.costs / (2 * self.last_m_s2[:, None])
        apart_s = np.maximum(arcs.lengths, _NEAREST_ENDS_S)
        shift_s = np.outer(arcs.lengths / apart_s / self.levers, np.eye(len(self.costs))[-1])
        earlier, later = along * (half_s - shift_s)[:, None], along * (half_s + shift_s)[:, None]
        lighter = (arcs.sizes[owners] * weights) ** 2 / widths / arcs.exhaust_m_s
        turns = (self.pushes - along * self.costs)[owners]
        pushes = np.concatenate(
            (
                weights[:, None, None] * turns + lighter[:, None, None] * earlier[owners],
                self.first_m_s2[:, None, None] * earlier,
                self.last_m_s2[:, None, None] * later,
            )
        )
        each = np.arange(len(arcs.epochs))
        epochs = np.concatenate((epochs, arcs.epochs - apart_s / 2, arcs.epochs + apart_s / 2))
        epochs = epochs.clip(cuts[0], cuts[-1])
        order = np.argsort(epochs, kind="stable")
        widths, owners = np.append(widths, [0.0 * each] * 2), np.append(owners, [each] * 2)
        return epochs[order], widths[order], owners[order], pushes[order]

    def moved(self, moves: Floats) -> ArcSchedule:
        arcs, (_, directions, mixes) = self.arcs, self.actuators
        epochs = arcs.epochs + moves[:, -1] / self.levers
        if (fired := self.fired) is None:
            rtn = arcs.rtn + moves @ self.pushes.T
            wanted = Schedule(epochs, rtn, np.linalg.norm(rtn, axis=1))
        else:
            assert directions is not None and mixes is not None
            fired = (fired + moves[:, :-1]).clip(0.0)
            wanted = Schedule(epochs, fired @ directions, fired.sum(axis=1), fired @ mixes)
        moved = ArcSchedule.fitted(self.engine, wanted)
        return replace(moved, levers=self.levers[nearest(arcs.epochs, moved.epochs)])
