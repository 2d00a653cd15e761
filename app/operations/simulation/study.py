"""What is simulated, and the task of each of its cycles."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro.constants import DAY_S
from app.astro.orbits import Orbit, Point
from app.operations.simulation.truth import with_surfaces
from app.planning.setup.onward import keeping_on
from app.planning.task import Task

_MOST_FLIGHTS = 40  # For one cycle's plan. A limit on the time would not repeat on another machine.
_GAP = 5e-3  # The errors of one cycle are worth more, and its later burns are never flown.


@dataclass(frozen=True)
class Study:
    """A request's `task`, to be planned and flown again every `cycle_s` for `span_s`.

    Each plan looks `horizon_s` ahead, but not past the study's end. Its candidates are `step_s`
    apart, and begin as long after its state as they do in the request.
    """

    task: Task
    span_s: float
    cycle_s: float
    horizon_s: float
    step_s: float
    seed: int

    @property
    def cycles(self) -> int:
        return math.ceil(self.span_s / self.cycle_s - 1e-6)

    @property
    def days(self) -> float:
        return self.span_s / DAY_S

    def epoch_of(self, cycle: int) -> float:
        """Return when a cycle starts. One past the last starts at the study's end."""
        return self.task.start.epoch + min(cycle * self.cycle_s, self.span_s)

    def task_of(self, start: Point, nominal: Orbit, used_kg: float) -> Task:
        """Return the task from an estimated state, once so much propellant has gone."""
        task, craft = self.task, self.task.spacecraft
        stop = min(start.epoch + self.horizon_s, task.start.epoch + self.span_s)
        first = min(start.epoch + task.candidates[0] - task.start.epoch, (start.epoch + stop) / 2)
        candidates = np.append(np.arange(first, stop - 1e-3, self.step_s), stop)
        mass_kg = craft.mass_kg and craft.mass_kg - used_kg
        lighter = craft.mass_kg / mass_kg if craft.mass_kg and mass_kg else 1.0
        flights = task.tuning.max_flights or _MOST_FLIGHTS
        return replace(
            keeping_on(task, start, nominal, candidates, stop),
            model=with_surfaces(task.model, lighter, lighter),
            spacecraft=replace(craft, mass_kg=mass_kg),
            uncertainty=task.uncertainty and replace(task.uncertainty, cycle_s=self.cycle_s),
            tuning=replace(task.tuning, max_flights=flights, gap=_GAP, try_fewer_burns=False),
        )
