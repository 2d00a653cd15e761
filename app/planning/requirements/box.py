"""Staying within half-widths of the nominal, after some count of revolutions."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from app.astro import offsets
from app.astro.constants import J2, RADIUS_KM, ROTATION_RAD_S, Floats
from app.astro.elements import period_s, semi_major_axis
from app.astro.frames import Pole
from app.astro.local import gcrf_to_rtn
from app.astro.trajectory import Check, Trajectory
from app.errors import InvalidRequest
from app.planning.requirements.arrival import phase_leverage
from app.planning.requirements.base import Cause
from app.planning.requirements.corridor import Corridor, CorridorEvaluation
from app.planning.requirements.sampling import Trace, grid_along, with_burns, with_corners
from app.planning.result import Band, Outcome, Plan
from app.planning.setup.baseline import Baseline
from app.planning.setup.reference import Reference
from app.planning.task import Task
from app.words import in_words


class _Gauge(NamedTuple):
    """How one field of the box is measured. Some exist only `at_nodes`."""

    read: Callable[[Floats, offsets.Beside], tuple[Floats, Floats]]
    sides: tuple[str, str]
    holds_phase: bool = False
    in_degrees: bool = False
    at_nodes: bool = False


_WEST_EAST = "to the west", "to the east"
_GAUGES = {
    "radial_m": _Gauge(offsets.radial, ("below", "above")),
    "transverse_m": _Gauge(offsets.transverse, ("behind", "ahead"), True),
    "normal_m": _Gauge(offsets.normal, ("to the right", "to the left")),
    "longitude_deg": _Gauge(offsets.longitude, _WEST_EAST, True, in_degrees=True),
    "latitude_deg": _Gauge(offsets.latitude, ("to the south", "to the north"), in_degrees=True),
    "ground_track_m": _Gauge(offsets.ground_track, _WEST_EAST, True, at_nodes=True),
    "inclination_deg": _Gauge(offsets.inclination, ("below", "above"), False, True, at_nodes=True),
}
_LOOSE = 0.02  # Far out of phase, this share of the lead is left to the next iteration.
_LOOSE_TRACK = 0.1  # A ground track's gradient swings by some hundredths around the orbit.
_POLAR_DEG, _EQUATORIAL_DEG = 75.0, 1.0


def rounding_m(task: Task, stop: float) -> float:
    """Return how far rounding may part two flights that ought to agree, by this epoch."""
    revolutions = (stop - task.start.epoch) / period_s(task.start.state)
    return float(1e-3 * max(1.0, revolutions / 15) ** 1.5)


class _Track:
    """The nominal on a grid from the satellite's epoch to the box's stop."""

    def __init__(self, reference: Reference, coasting: Trajectory, check: Check) -> None:
        task = reference.task
        assert task.box is not None
        self.start, self.stop, self._reference = task.box.start, task.box.stop, reference
        self._known: tuple[Floats, Floats] | None = None
        self.holds_at_first = self.start <= task.candidates[0]
        self.pole = Pole(task.start.epoch, self.stop)
        spans = (task.start.epoch, self.start), (self.start, self.stop)
        self.grid = np.union1d(*(grid_along(reference.flown or coasting, *span) for span in spans))
        self.nominal = reference.states(self.grid, check)
        radii_m = 1e3 * np.linalg.norm(self.nominal[:, :3], axis=1)
        self.a_m = 1e3 * float(semi_major_axis(self.nominal[0]))
        self._heights_m = 1e3 * (self.nominal[:, :3] * self.pole(self.grid)).sum(axis=1)
        self.highest_rad = float(np.abs(np.arcsin(self._heights_m / radii_m)).max())
        # How much a quantity varies along the nominal itself, and so with the satellite's phase.
        swing_m, plane = np.ptp(radii_m) / 2, gcrf_to_rtn(self.nominal)[:, 2]
        wobble_m = self.a_m * np.abs(np.diff(plane, 2, axis=0)).max(initial=0.0)
        self.swings_m = {
            "radial_m": swing_m,
            "transverse_m": 2 * swing_m,
            "normal_m": 5 * wobble_m,
            "longitude_deg": 2 * swing_m + self.a_m * self.highest_rad**2,
            "latitude_deg": self.a_m * self.highest_rad,
            "ground_track_m": J2 * self.a_m,
            "inclination_deg": J2 * self.a_m,
        }

    def crossings(self) -> Floats:
        """Return the epochs at which the nominal crosses the equator while the box holds."""
        z, grid = self._heights_m, self.grid
        i = np.flatnonzero((z[:-1] > 0) != (z[1:] > 0))
        epochs = grid[i] + np.diff(grid)[i] * z[i] / (z[i] - z[i + 1])
        return np.asarray(epochs[epochs >= self.start])

    def lead(self, path: Trajectory) -> Callable[[Floats], Floats]:
        """Return a function of time: how far ahead of the nominal the path is, in radians."""
        flown = self.grid <= path.edges[-1]
        lead_rad = offsets.lead_rad(path.states(self.grid[flown]), self.nominal[flown])
        return lambda epochs: np.asarray(np.interp(epochs, self.grid[flown], lead_rad))

    def states(self, epochs: Floats, check: Check) -> Floats:
        """Every flight is sampled on the grid and halfway between, so those states are kept."""
        if self._known is None:
            known = np.union1d(self.grid, (self.grid[1:] + self.grid[:-1]) / 2)
            self._known = known, self._reference.states(known, check)
        places = self._known[0].searchsorted(epochs).clip(max=len(self._known[0]) - 1)
        states, is_new = self._known[1][places], self._known[0][places] != epochs
        if is_new.any():
            states[is_new] = self._reference.states(epochs[is_new], check)
        return states


@dataclass(frozen=True)
class InBox(Corridor):
    """Each count of revolutions before the box starts is a convex piece.

    In this one the satellite gains `turns` on the nominal. Without burns it would gain `drift_rad`.
    """

    track: _Track = field(compare=False)
    drift_rad: float
    leverage: float
    turns: int

    aim = "keep the box"
    fix = "widen the box or allow earlier burns"

    @classmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        task, path = baseline.task, baseline.guess_path
        if task.box is None:
            return
        track, bands = _Track(baseline.reference, path, check), []
        _refuse_misfits(set(task.box.half_widths), track)
        for name, width in task.box.half_widths.items():
            gauge, limits = _GAUGES[name], (-width, width, track.start, track.stop)
            metres = math.radians(track.a_m) if gauge.in_degrees else 1.0
            bands.append(
                Band(f"box.{name}", *limits, metres, gauge.sides, f"Box: {in_words(name)}")
            )
        drift_rad = float(track.lead(path)(np.array([track.start]))[0])
        margin_m, leverage = rounding_m(task, track.stop), phase_leverage(task, track.start)
        own = track, drift_rad, leverage, round(drift_rad / math.tau)
        yield cls(task, tuple(bands), margin_m, task.box.returns, *own)

    def outcome(
        self, plan: Plan, found: CorridorEvaluation, uncorrected: CorridorEvaluation
    ) -> Outcome:
        outcome = super().outcome(plan, found, uncorrected)
        return replace(outcome, box=outcome.held)

    def cause(self, found: CorridorEvaluation, direction: Floats) -> Cause:
        cause = super().cause(found, direction)
        to_return = (
            "; to ask for a return to it, set box.if_outside to return, or box.start to the time "
            "by which the satellite must be back"
        )
        return cause if self.returns else cause._replace(fix=cause.fix + to_return)

    @functools.cached_property
    def free_phase_rad(self) -> float:
        """The most by which the satellite can be ahead or behind, and still be in the box."""
        nodes_apart = 2 * math.pi / period_s(self.track.nominal[0]) / ROTATION_RAD_S
        widths = [
            band.limits_m[1]
            / (1e3 * RADIUS_KM)
            * (nodes_apart if _GAUGES[band.name].at_nodes else 1)
            for band in self.bands
            if _GAUGES[band.name].holds_phase
        ]
        return min(widths, default=math.inf)

    def least_fuel_m_s(self) -> float:
        to_change = abs(self.drift_rad - math.tau * self.turns) - self.free_phase_rad
        return max(to_change, 0.0) / self.leverage if self.leverage else 0.0

    def neighbours(self) -> list[Self]:
        if self.free_phase_rad >= math.pi or self.track.holds_at_first:
            return []
        return [replace(self, turns=self.turns + step) for step in (-1, 1)]

    def containing(self, path: Trajectory) -> Self:
        lead_rad = self.track.lead(path)(np.array([self.track.start]))[0]
        return replace(self, turns=round(lead_rad / math.tau))

    def lead_rad(self, path: Trajectory, epoch: float) -> float | None:
        if self.free_phase_rad >= math.pi:
            return None
        return float(self.track.lead(path)(np.array([epoch]))[0]) - math.tau * self.turns

    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        track, lead, grid = self.track, self.track.lead(path), with_burns(self.track.grid, path)
        grid = with_corners(grid, path.edges[-1:])

        def beside(epochs: Floats) -> offsets.Beside:
            lead_rad = lead(epochs) - math.tau * self.turns
            return offsets.Beside(track.states(epochs, check), track.pole(epochs), lead_rad)

        for band in self.bands:
            is_continuous = not _GAUGES[band.name].at_nodes
            epochs = grid[grid >= track.start] if is_continuous else track.crossings()

            def read(epochs: Floats, band: Band = band) -> tuple[Floats, Floats]:
                return self._read(band, path.states(epochs), beside(epochs))

            def stabilised(
                epochs: Floats, values: Floats, slopes: Floats, band: Band = band
            ) -> Floats:
                slack, lead_rad = np.zeros(len(epochs)), lead(epochs) - math.tau * self.turns
                if (far := self._are_far(band, values, lead_rad)).any():
                    own = self._by_phase(band, path.states(epochs[far]), beside(epochs[far]))
                    values[far], slopes[far], slack[far] = own
                return slack

            yield Trace(epochs[epochs <= path.edges[-1]], read, stabilised, is_continuous)

    def _read(self, band: Band, states: Floats, beside: offsets.Beside) -> tuple[Floats, Floats]:
        values, slopes = _GAUGES[band.name].read(states, beside)
        scale = self.track.a_m if _GAUGES[band.name].in_degrees else 1.0
        return scale * values, scale * slopes

    def _are_far(self, band: Band, values: Floats, lead_rad: Floats) -> np.ndarray:
        """Flag the samples so far out of phase that the nominal's own motion would swamp them."""
        width_m, swing_m = band.limits_m[1], self.track.swings_m[band.name]
        if _GAUGES[band.name].holds_phase:
            return (np.abs(values) > 2 * width_m) & (swing_m * lead_rad**2 > width_m)
        beyond_rad = (np.abs(lead_rad) - 2 * self.free_phase_rad).clip(0.0, 2.0)
        return np.asarray(swing_m * beyond_rad**2 > width_m)

    def _by_phase(
        self, band: Band, states: Floats, beside: offsets.Beside
    ) -> tuple[Floats, Floats, Floats | float]:
        """Return values, gradients and slack that only bring such samples back into phase."""
        if not _GAUGES[band.name].holds_phase:
            return np.zeros(len(states)), np.zeros_like(states), math.inf
        if _GAUGES[band.name].at_nodes:  # It is measured by the mean anomaly already.
            values, slopes = self._read(band, states, beside)
            return values, slopes, _LOOSE_TRACK * np.abs(values)
        nominal, (lead_rad, slopes) = beside.nominal, offsets.mean_lead(states, beside)
        by_position = self._read(band, nominal, beside._replace(lead_rad=0 * lead_rad))[1][:, :3]
        metres = (by_position * nominal[:, 3:]).sum(axis=1) * period_s(nominal[0]) / math.tau
        return metres * lead_rad, metres[:, None] * slopes, _LOOSE * np.abs(metres * lead_rad)


def _refuse_misfits(names: set[str], track: _Track) -> None:
    state, pole = track.nominal[0], track.pole(track.grid[:1])[0]
    momentum = np.cross(state[:3], state[3:])
    tilt_deg = math.degrees(math.acos(min(abs(momentum @ pole) / np.linalg.norm(momentum), 1.0)))
    if "longitude_deg" in names and tilt_deg > _POLAR_DEG:
        cause = "the nominal passes too near the poles for a longitude to be held"
        raise InvalidRequest(f"{cause}; use ground_track_m or transverse_m", "box.longitude_deg")
    for name in sorted(name for name in names if _GAUGES[name].at_nodes):
        if tilt_deg < _EQUATORIAL_DEG or not len(track.crossings()):
            cause = f"the nominal does not cross the equator at over {_EQUATORIAL_DEG:g} degree"
            fix = "use longitude_deg, latitude_deg or transverse_m, or hold the box for longer"
            raise InvalidRequest(f"{cause} while the box holds; {fix}", f"box.{name}")
