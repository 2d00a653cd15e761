"""Given arcs, the controls by which a step may change them, and what each control does."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Trajectory
from app.planning.propulsion.actuators import Actuators
from app.planning.propulsion.base import Firing, nearest
from app.planning.propulsion.engine import Engine
from solver.staged import INTERIOR

METHOD = f"{INTERIOR}+arcs"
_LEAST_M_S = 1e-15  # Of a step, so that a trust region never shrinks to nothing.
_NEAREST_ENDS_S = 0.004  # A briefer arc's shift is differenced over this time.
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
        fit = wanted.scaled(sizes / wanted.sizes)
        return cls(fit.epochs, fit.rtn, sizes, fit.firings, METHOD, durations, engine.exhaust_m_s)

    def distance_m_s(self, other: Firing) -> float:
        if not (len(self.epochs) and len(other.epochs)):
            return super().distance_m_s(other)
        is_paired = len(self.epochs) == len(other.epochs)
        own = np.arange(len(self.epochs)) if is_paired else nearest(other.epochs, self.epochs)
        change = other.rtn.copy()
        np.subtract.at(change, own, self.rtn)
        moved = self.levers * (self.epochs - other.epochs[own])
        return math.hypot(np.linalg.norm(change), np.linalg.norm(moved), _LEAST_M_S)


def rates_at(path: Trajectory, epochs: Floats) -> Floats:
    """How fast a burn's effect changes: the rate of a circular orbit at each place, in rad/s."""
    positions = path.states(epochs.clip(*path.edges[[0, -1]]))[:, :3]
    return np.asarray(np.sqrt(MU_KM3_S2 / np.linalg.norm(positions, axis=1) ** 3))


@dataclass(frozen=True)
class Controls:
    """Each arc's are its firings, or else its size and its velocity change; and last, a shift.

    All are in m/s. A unit of each changes the arc's velocity by a column of `pushes`, and its size
    by `costs`. A unit of shift moves it by 1 / `levers` seconds, which does about as much.
    """

    arcs: Firing
    engine: Engine
    actuators: Actuators
    pushes: Floats
    costs: Floats
    first_m_s2: Floats
    last_m_s2: Floats
    rates: Floats
    levers: Floats

    @classmethod
    def of(cls, arcs: Firing, engine: Engine, actuators: Actuators, path: Trajectory) -> "Controls":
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
        """The arcs' ends, and their pieces between `cuts`, in order of time: their epochs, their
        widths, their arcs, and the velocity that a unit of each control adds (3 x controls).

        A longer arc adds thrust at both ends. An earlier ignition also leaves less mass throughout.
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

    def moved(self, moves: Floats) -> ArcFiring:
        arcs, (_, directions, mixes) = self.arcs, self.actuators
        epochs = arcs.epochs + moves[:, -1] / self.levers
        if (fired := self.fired) is None:
            rtn = arcs.rtn + moves @ self.pushes.T
            wanted = Firing(epochs, rtn, np.linalg.norm(rtn, axis=1))
        else:
            assert directions is not None and mixes is not None
            fired = (fired + moves[:, :-1]).clip(0.0)
            wanted = Firing(epochs, fired @ directions, fired.sum(axis=1), fired @ mixes)
        moved = ArcFiring.of(self.engine, wanted)
        return replace(moved, levers=self.levers[nearest(arcs.epochs, moved.epochs)])
