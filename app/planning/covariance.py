"""The one covariance along a flight: from the state, the surface forces and the burns.

This is linear covariance analysis. Each error is mapped to what it does to the elements at the end
of the path. A quantity at any epoch then has a gradient by those elements, its *row*, and feels the
errors that have acted by that epoch.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from app.astro import elements
from app.astro.burns import Burn, pieces_of
from app.astro.compiled.collocation import NODES
from app.astro.constants import Floats
from app.astro.full import FullModel
from app.astro.local import gcrf_to_rtn, gcrf_to_tnw, state_gcrf_to_rtn
from app.astro.trajectory import Check, Trajectory
from app.planning.task import Task

_GAUSS_X, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(NODES)
_BURN_FIELDS = ("magnitude_error_percent", "pointing_error_deg", "shared_error_percent")
_FORCE_FIELDS = ("drag_error_percent", "srp_error_percent")
STATE_FIELD = "satellite.covariance"


class Errors(NamedTuple):
    """One standard deviation of each, as a share or in radians; and the state's covariance."""

    state: Floats | None = None
    magnitude: float = 0.0
    pointing: float = 0.0
    shared: float = 0.0
    drag: float = 0.0
    radiation: float = 0.0

    @classmethod
    def of(cls, task: Task) -> "Errors":
        names = (*_BURN_FIELDS, *_FORCE_FIELDS)
        magnitude, pointing, *others = (getattr(task.spacecraft, name) or 0.0 for name in names)
        shares = (each / 100 for each in others)
        return cls(task.start.covariance, magnitude / 100, math.radians(pointing), *shares)

    @property
    def are_in_burns(self) -> bool:
        return bool(self.magnitude or self.pointing or self.shared)

    def each_alone(self) -> dict[str, "Errors"]:
        """Return each error that is given, without the others, under the request's field."""
        names = (STATE_FIELD, *(f"spacecraft.{name}" for name in (*_BURN_FIELDS, *_FORCE_FIELDS)))
        return {
            name: Errors._make(size if j == i else none for j, none in enumerate(Errors()))
            for i, (name, size) in enumerate(zip(names, self, strict=True))
            if np.any(size)
        }

    def of_burns_alone(self) -> "Errors":
        return Errors(None, self.magnitude, self.pointing, self.shared)

    def root_of(self, dv: Floats) -> Floats:
        """Return square roots (n x 3 x 3) of the covariances of these burns' own errors."""
        sizes = np.linalg.norm(dv, axis=1)[:, None, None]
        along = dv[:, :, None] * dv[:, None] / sizes.clip(1e-300)
        return np.asarray(self.magnitude * along + self.pointing * (sizes * np.eye(3) - along))

    def state_root(self, start: Floats, states: Floats) -> Floats:
        """Return square roots (n x 6 x 6) of the state's covariance, if it were found again.

        It is taken to be the same in RTN at each of `states` as it is at `start`.
        """
        if self.state is None:
            return np.zeros((len(states), 6, 6))
        to_rtn = state_gcrf_to_rtn(start)
        local = to_rtn @ self.state @ to_rtn.T
        sigmas = np.sqrt(np.diag(local).clip(1e-60))  # The variances span many decades.
        values, vectors = np.linalg.eigh(local / np.outer(sigmas, sigmas))
        root = (sigmas[:, None] * vectors * np.sqrt(values.clip(0.0))).reshape(2, 3, 6)
        return np.asarray(gcrf_to_rtn(states).mT[:, None] @ root).reshape(-1, 6, 6)


def has_errors(task: Task) -> bool:
    state, *others = Errors.of(task)
    return any(others) or (state is not None and bool(np.any(state)))


@dataclass(frozen=True)
class _Ramps:
    """A running sum of `steps`, each of which is added steadily from its `start` to its `stop`."""

    starts: Floats
    stops: Floats
    steps: Floats

    @functools.cached_property
    def sums(self) -> Floats:
        """The sum before each step, and last the whole."""
        return np.concatenate((np.zeros((1, *self.steps.shape[1:])), self.steps.cumsum(axis=0)))

    def places(self, epochs: Floats) -> tuple[np.ndarray, Floats]:
        """Return the step that each epoch is in or next meets, and how much of it is done."""
        done = np.minimum(self.stops.searchsorted(epochs, "right"), len(self.stops) - 1)
        widths = (self.stops - self.starts)[done]
        return done, (1 + (epochs - self.stops[done]) / widths.clip(1e-30)).clip(0.0, 1.0)

    def at(self, epochs: Floats) -> Floats:
        done, shares = self.places(epochs)
        return np.asarray(self.sums[done] + shares[:, None, None] * self.steps[done])


@dataclass(frozen=True)
class _BurnErrors:
    """The burns in pieces. Those of a burn within one cycle are a *run*, which has one error.

    `own` (6 x 3 for each piece) is the effect of that error, and `shared` that of the common one.
    """

    own: _Ramps
    shared: _Ramps | None
    runs: np.ndarray

    @functools.cached_property
    def _firsts(self) -> np.ndarray:
        return np.append(self.runs.searchsorted(np.arange(self.runs[-1] + 1)), len(self.runs))

    @functools.cached_property
    def _wholes(self) -> Floats:
        return np.add.reduceat(self.own.steps, self._firsts[:-1])

    @functools.cached_property
    def _finished(self) -> Floats:
        """The covariance that all earlier runs have left, before each run."""
        return np.concatenate((np.zeros((1, 6, 6)), (self._wholes @ self._wholes.mT).cumsum(0)))

    @functools.cached_property
    def _runs_done(self) -> np.ndarray:
        """How many runs are over, by how many pieces are."""
        return np.append(self.runs, self.runs[-1] + 1)

    @functools.cached_property
    def _ignitions(self) -> Floats:
        return np.append(self.own.starts[self._firsts[:-1]], math.inf)

    def _under_way(self, epochs: Floats) -> tuple[np.ndarray, Floats]:
        runs = self.runs[self.own.places(epochs)[0]]
        return runs, self.own.at(epochs) - self.own.sums[self._firsts[runs]]

    def felt(self, epochs: Floats, rows: Floats, since: Floats, cycles: np.ndarray) -> Floats:
        """Return the covariance of each epoch's rows (n x m x 6), from the burns of its cycle.

        `since` has the start of each cycle, which no run crosses.
        """
        done = self.own.stops.searchsorted(epochs, "right")
        runs, (earlier, before) = self._runs_done[done], self._under_way(since)
        left_out = self._finished[earlier] + before @ before.mT
        found = rows @ (self._finished[runs] - left_out[cycles]) @ rows.mT
        if (is_on := epochs > self._ignitions[runs]).any():
            own = rows[is_on] @ self._under_way(epochs[is_on])[1]
            found[is_on] += own @ own.mT
        if self.shared is not None:
            shared = rows @ (self.shared.at(epochs) - self.shared.at(since)[cycles])
            found += shared @ shared.mT
        return np.asarray(found)

    def loadings(self, epochs: Floats, rows: Floats) -> Floats:
        """Return how each row feels the three errors of each run from the first, and the shared."""
        runs, so_far = self._under_way(epochs)
        wholes = self._wholes[: runs.max() + 1]
        felt = np.einsum("nd,rdk->nrk", rows, wholes)
        felt *= (np.arange(len(wholes)) < runs[:, None])[..., None]
        felt[np.arange(len(rows)), runs] = np.einsum("nd,ndk->nk", rows, so_far)
        shared = [] if self.shared is None else [(rows[:, None] @ self.shared.at(epochs))[:, 0]]
        return np.hstack((felt.reshape(len(rows), -1), *shared))


class _Flown:
    """What a path's covariance needs whatever the burns and the sizes of the errors are."""

    def __init__(self, task: Task, path: Trajectory, check: Check) -> None:
        self.task, self.path, self.check = task, path, check
        self.frame = elements.frame_at_end(path)

    @functools.cached_property
    def forces(self) -> _Ramps:
        """The effects (6 x 2) of the whole drag and the whole radiation, segment by segment."""
        path, model = self.path, self.task.model
        spans = np.column_stack((path.edges[:-1], path.edges[1:]))[np.diff(path.edges) > 0]
        if not (isinstance(model, FullModel) and len(spans)):
            return _Ramps(path.edges[:1], path.edges[:1], np.zeros((1, 6, 2)))
        halves = np.diff(spans) / 2
        epochs = (spans[:, :1] + halves * (_GAUSS_X + 1)).ravel()
        states = path.states(epochs).reshape(-1, NODES, 6)
        pushes = model.surface_forces(spans, states, self.check).transpose(0, 2, 3, 1)
        pushes = gcrf_to_rtn(states) @ pushes * (halves * _GAUSS_WEIGHTS)[..., None, None]
        effects = path.burn_effects(epochs, self.frame, self.check).reshape(-1, NODES, 6, 3)
        return _Ramps(spans[:, 0], spans[:, 1], (effects @ pushes).sum(axis=1))


@dataclass(frozen=True)
class Covariance:
    """The errors along one path. They start again from the state's own after each `cycle_s`.

    The last moment of a cycle belongs to it. `burns` need not be those that the path was flown
    with, so a step can be judged by its own errors before it is flown.
    """

    _flown: _Flown = field(repr=False)
    errors: Errors
    burns: Sequence[Burn]
    cycle_s: float = math.inf

    @classmethod
    def along(cls, task: Task, path: Trajectory, check: Check) -> "Covariance":
        """Return the covariance with no later orbit determination. The path needs variations."""
        return cls(_Flown(task, path, check), Errors.of(task), path.burns)

    def in_cycles(self) -> "Covariance":
        """Return the covariance on which margins rest."""
        asked = self._flown.task.uncertainty
        return replace(self, cycle_s=asked.cycle_s) if asked else self

    @functools.cached_property
    def restarts(self) -> Floats:
        """The first epoch of each cycle."""
        first, last = self._flown.path.edges[[0, -1]]
        span_s = max(last - first - 1e-3, 1e-3)
        return np.asarray(first + np.arange(0.0, span_s, min(self.cycle_s, span_s)))

    def rows(self, epochs: Floats, slopes: Floats) -> Floats:
        """Return the rows of quantities, from their gradients by the state at their epochs."""
        return self._flown.path.rows_by_end(epochs, slopes, self._flown.frame)

    def variances(self, epochs: Floats, rows: Floats) -> Floats:
        return self.without_burns(epochs, rows) + self.from_burns(epochs, rows)

    def without_burns(self, epochs: Floats, rows: Floats) -> Floats:
        """Return the part of each row's variance that is the same whatever the burns are."""
        return np.asarray((self._steady(epochs, rows[:, None]) ** 2).sum(axis=(1, 2)))

    def from_burns(self, epochs: Floats, rows: Floats) -> Floats:
        return self._from_burns(epochs, rows[:, None])[:, 0, 0].clip(0.0)

    def of_states(self, epochs: Floats, is_before: np.ndarray | bool = False) -> Floats:
        """Return the state's covariance (n x 6 x 6; GCRF, km and km/s).

        A state that `is_before` an impulse at its own epoch lacks that impulse's errors.
        """
        rows = self.rows(epochs, np.broadcast_to(np.eye(6), (len(epochs), 6, 6)))
        steady = self._steady(epochs, rows)
        found = steady @ steady.mT + self._from_burns(epochs - 1e-6 * is_before, rows)
        return np.asarray((found + found.mT) / 2)

    def loadings(self, epochs: Floats, rows: Floats) -> Floats:
        """Return how rows of the first cycle feel each of some independent unit normal errors."""
        felt, burns = self._steady(epochs, rows[:, None])[:, 0], self._burns
        return felt if burns is None else np.hstack((felt, burns.loadings(epochs, rows)))

    def largest(self, epochs: Floats, rows: Floats) -> str:
        """Return the request's field for the error that these rows feel most."""
        alone = self.errors.each_alone()
        return max(
            alone, key=lambda n: replace(self, errors=alone[n]).variances(epochs, rows).sum()
        )

    def _cycles(self, epochs: Floats) -> np.ndarray:
        return np.maximum(self.restarts.searchsorted(epochs) - 1, 0)

    def _steady(self, epochs: Floats, rows: Floats) -> Floats:
        """Return how each epoch's rows (n x m x 6) feel the errors of the state and the forces."""
        errors, cycles, parts = self.errors, self._cycles(epochs), [rows[..., :0]]
        if errors.state is not None:
            parts.append(rows @ self._state_roots[cycles])
        if errors.drag or errors.radiation:
            forces = self._flown.forces
            since = forces.at(epochs) - forces.at(self.restarts)[cycles]
            parts.append(rows @ since * (errors.drag, errors.radiation))
        return np.concatenate(parts, axis=2)

    def _from_burns(self, epochs: Floats, rows: Floats) -> Floats:
        """A burn at the very start of a cycle belongs to that cycle."""
        if self._burns is None:
            return np.zeros((len(rows), rows.shape[1], rows.shape[1]))
        return self._burns.felt(epochs, rows, self.restarts - 1e-6, self._cycles(epochs))

    @functools.cached_property
    def _state_roots(self) -> Floats:
        start, states = self._flown.task.start.state, self._flown.path.states(self.restarts, True)
        rows = self.rows(self.restarts, np.broadcast_to(np.eye(6), (len(states), 6, 6)))
        return np.asarray(np.linalg.solve(rows, self.errors.state_root(start, states)), float)

    @functools.cached_property
    def _burns(self) -> _BurnErrors | None:
        path, errors = self._flown.path, self.errors
        ends = path.edges[[0, -1]].tolist()
        parts = (part for burn in self.burns for part in burn.within(*ends))
        burns = sorted((each for each in parts if each.dv_km_s.any()), key=lambda each: each.epoch)
        if not (burns and errors.are_in_burns):
            return None
        times = [(b.centre, b.duration_s, b.burnt_share) for b in burns]
        centres, durations, shares = np.transpose(times)
        frame, check = self._flown.frame, self._flown.check
        if durations.any():
            cuts = np.union1d(path.edges, self.restarts)
            owners, epochs, widths, weights = pieces_of(centres, durations, shares, cuts)
            effects = weights[:, None, None] * path.steady_effects(epochs, widths, frame, check)
        else:
            owners, epochs, widths = np.arange(len(burns)), centres, durations
            effects = path.burn_effects(epochs, frame, check)
        dv = np.array([_in_rtn(burn, path) for burn in burns])
        cycles = self.restarts.searchsorted(epochs, "right")
        runs = np.append(0, np.cumsum((np.diff(owners) != 0) | (np.diff(cycles) != 0)))
        span = epochs - widths / 2, np.maximum.accumulate(epochs + widths / 2)
        return _BurnErrors(
            _Ramps(*span, effects @ errors.root_of(dv)[owners]),
            _Ramps(*span, effects @ (errors.shared * dv)[owners, :, None])
            if errors.shared
            else None,
            runs,
        )


def _in_rtn(burn: Burn, path: Trajectory) -> Floats:
    if burn.frame == "RTN":
        return burn.dv_km_s
    state = path.state_at(burn.centre)
    in_gcrf = burn.dv_km_s if burn.frame == "GCRF" else burn.dv_km_s @ gcrf_to_tnw(state)
    return np.asarray(gcrf_to_rtn(state) @ in_gcrf)
