"""Burns as an engine takes them: an ignition and on-times that are whole time steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import mean_gain
from app.astro.constants import DAY_S, Floats
from app.astro.local import unit
from app.astro.time import SAME_EPOCH_S, utc_calendar
from app.astro.trajectory import Trajectory
from app.planning.propulsion import rocket
from app.planning.propulsion.finite.engine import Engine
from app.planning.result import Impulse
from app.planning.schedule import Schedule
from app.planning.task import Task


def on_grid(epochs: Floats, step_s: float, whole: Callable[[Floats], Floats] = np.rint) -> Floats:
    """Return the epochs at whole steps from the UTC midnight before each. `whole` rounds."""
    since_s = (utc_calendar(epochs)[0] + DAY_S / 2) % DAY_S
    steps, nearest = since_s / step_s, np.rint(since_s / step_s)
    steps = np.where(np.abs(steps - nearest) * step_s < SAME_EPOCH_S, nearest, whole(steps))
    return np.asarray(epochs + (np.minimum(steps * step_s, DAY_S) - since_s))


@dataclass(frozen=True)
class Commands:
    """Each of n burns has k thrusters, with their `on_times_s` (n x k) and the unit vectors along
    which they push (n x k x 3). An engine that can be pointed is one thruster."""

    task: Task
    ignitions: Floats
    on_times_s: Floats
    pushes: Floats
    thrusts_n: Floats

    @classmethod
    def of(cls, task: Task, impulses: Sequence[Impulse]) -> "Commands":
        """Return the burns as commands. Each keeps its thrust, which may not be `thrust_n`."""
        engine, thrusters = Engine.of(task), task.constraints.thrusters_rtn
        figures = [(b.arc.epoch, b.arc.duration_s, b.dv_m_s) for b in impulses]
        ignitions, durations, sizes = np.reshape(figures, (-1, 3)).T
        rtn = np.reshape([each.dv_rtn_m_s for each in impulses], (-1, 3))
        shares, pushes = np.ones((len(rtn), 1)), (rtn / sizes.clip(1e-300)[:, None])[:, None]
        if thrusters is not None:
            directions = unit(np.array(thrusters))
            firings = np.reshape([each.firings_m_s for each in impulses], (-1, len(directions)))
            shares = firings / sizes.clip(1e-300)[:, None]
            pushes = np.tile(directions, (len(rtn), 1, 1))
        masses = _masses_kg(engine, ignitions, durations, sizes)
        momenta = [
            rocket.momentum_n_s(task.spacecraft, *p) for p in zip(masses, sizes, strict=True)
        ]
        durations = np.where(durations > 0, durations, np.divide(momenta, engine.thrust_n))
        thrusts_n = momenta / durations.clip(1e-300)
        return cls(task, ignitions, durations[:, None] * shares, pushes, thrusts_n)

    @property
    def step_s(self) -> float:
        assert self.task.spacecraft.time_step_s is not None
        return self.task.spacecraft.time_step_s

    @property
    def durations(self) -> Floats:
        return self.on_times_s.sum(axis=1)

    def nearest(self) -> "Commands":
        """Round the on-times, and then the ignitions that keep each burn's middle where it was."""
        on_times_s = np.rint(self.on_times_s / self.step_s) * self.step_s
        centred = self.ignitions + (self.durations - on_times_s.sum(axis=1)) / 2
        earliest = np.array([max(self.task.earliest_ignition, self.task.start.epoch)])
        first = on_grid(np.minimum(earliest, self.ignitions), self.step_s, np.ceil)
        ignitions = np.maximum(on_grid(centred, self.step_s), first)
        return replace(self, ignitions=ignitions, on_times_s=on_times_s).without_empty()

    def without_empty(self) -> "Commands":
        """Leave out each burn of no steps."""
        lists = self.ignitions, self.on_times_s, self.pushes, self.thrusts_n
        return Commands(self.task, *(each[self.durations > 0] for each in lists))

    def schedule(self) -> tuple[Schedule, Floats]:
        """Return the burns, and the propellant of each in kg."""
        engine, durations = Engine.of(self.task), self.durations.round(9)
        used_kg = self.thrusts_n * durations / engine.exhaust_m_s
        full_kg = _unburnt_kg(engine, self.ignitions + durations / 2)
        masses = (full_kg - (used_kg.cumsum() - used_kg)).clip(1e-3 * engine.mass_kg)
        gains = [mean_gain(share) for share in (used_kg / masses).clip(max=0.999).tolist()]
        firings = (self.thrusts_n / masses * gains)[:, None] * self.on_times_s
        rtn = (firings[:, None] @ self.pushes)[:, 0]
        fired = firings if self.task.constraints.thrusters_rtn else None
        own = self.ignitions + durations / 2, rtn, firings.sum(axis=1), fired, durations
        return Schedule(*own, engine.exhaust_m_s), used_kg

    def impulses(self, path: Trajectory | None) -> tuple[Impulse, ...]:
        """Return the burns as a plan's. Without a path, their directions in GCRF are zero."""
        schedule, used_kg = self.schedule()
        arcs = [
            replace(arc, epoch=float(ignition), propellant_kg=float(kg))
            for arc, ignition, kg in zip(schedule.burns(), self.ignitions, used_kg, strict=True)
        ]
        return rocket.impulses_of(schedule, arcs, path)


def _unburnt_kg(engine: Engine, epochs: Floats) -> Floats:
    """Return the mass at each epoch, as it would be if none of the plan's burns were flown."""
    return engine.thrust_n / engine.first_m_s2(epochs, np.zeros(len(epochs)))


def _masses_kg(engine: Engine, ignitions: Floats, durations: Floats, sizes: Floats) -> list[float]:
    """Return the mass at each ignition."""
    full_kg = _unburnt_kg(engine, ignitions + durations / 2)
    masses, used_kg = [], 0.0
    for mass_kg, size in zip(full_kg.tolist(), sizes.tolist(), strict=True):
        masses.append(max(mass_kg - used_kg, 1e-3 * engine.mass_kg))
        used_kg -= masses[-1] * np.expm1(-size / engine.exhaust_m_s)
    return masses
