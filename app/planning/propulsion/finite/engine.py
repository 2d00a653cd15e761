"""An engine of steady thrust, on a spacecraft whose mass falls as it burns."""

import math
from dataclasses import dataclass

import numpy as np

from app.astro.burns import burnt_share, mean_gain
from app.astro.constants import Floats
from app.planning.propulsion.rocket import exhaust_m_s
from app.planning.task import Task

_LEAST_MASS = 1e-3  # Of the first.


@dataclass(frozen=True)
class Engine:
    task: Task
    thrust_n: float
    mass_kg: float
    exhaust_m_s: float

    @classmethod
    def of(cls, task: Task) -> "Engine":
        craft = task.spacecraft
        assert craft.thrust_n and craft.mass_kg
        return cls(task, craft.thrust_n, craft.mass_kg, exhaust_m_s(craft))

    @property
    def flow_kg_s(self) -> float:
        return self.thrust_n / self.exhaust_m_s

    @property
    def overrun_m_s2(self) -> float:
        """The fuel, in m/s, that each second beyond a limit on the times counts as."""
        return min(self.thrust_n / self.mass_kg, 1.0)

    def _masses_kg(self, epochs: Floats, on_s: Floats | float) -> Floats:
        """Return the mass after this time on, and after the burns that came with the satellite."""
        masses = np.full(len(epochs), self.mass_kg) - self.flow_kg_s * on_s
        for burn in self.task.start.burns:
            if burn.epoch >= self.task.start.epoch:
                masses -= burn.propellant_kg * (burn.epoch <= epochs)
        return masses.clip(_LEAST_MASS * self.mass_kg)

    def most_m_s2(self, epochs: Floats, on_s: Floats, total_m_s: float) -> Floats:
        """Return the most acceleration of any plan that costs this much and has burnt so long."""
        given_kg = self.mass_kg - self._masses_kg(epochs, 0.0)
        after_all = self.mass_kg * math.exp(-total_m_s / self.exhaust_m_s) - given_kg
        return self.thrust_n / np.maximum(self._masses_kg(epochs, on_s), after_all)

    def first_m_s2(self, epochs: Floats, durations: Floats) -> Floats:
        """Return the acceleration at each arc's ignition."""
        return self.thrust_n / self._masses_kg(epochs, np.cumsum(durations) - durations)

    def size_m_s(self, first_m_s2: float, duration_s: float) -> float:
        share = min(first_m_s2 * duration_s / self.exhaust_m_s, 1 - _LEAST_MASS)
        return first_m_s2 * duration_s * mean_gain(share)

    def fitted(self, epochs: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the sizes nearest to these that one burn may have, and their durations."""
        used_kg, fitted = 0.0, np.empty((2, len(epochs)))
        for i, mass_kg in enumerate(self._masses_kg(epochs, 0.0).tolist()):
            first_m_s2 = self.thrust_n / max(mass_kg - used_kg, _LEAST_MASS * self.mass_kg)
            least, most = self.size_limits_m_s(first_m_s2)
            size = min(max(float(sizes[i]), least), most)
            duration_s = size / first_m_s2 / mean_gain(burnt_share(size, self.exhaust_m_s))
            fitted[:, i], used_kg = (size, duration_s), used_kg + self.flow_kg_s * duration_s
        return fitted[0], fitted[1]

    def size_limits_m_s(self, first_m_s2: float) -> tuple[float, float]:
        """Return the least and the largest size of a burn that ignites at this acceleration."""
        limits = self.task.constraints
        least = max(self.size_m_s(first_m_s2, limits.min_burn_s or 0.0), limits.min_dv_m_s or 0.0)
        duty_s = limits.duty_cycle.on_s if limits.duty_cycle else math.inf
        longest_s = min(limits.max_burn_s or math.inf, duty_s)
        return least, min(self.size_m_s(first_m_s2, min(longest_s, 1e9)), limits.max_dv_m_s or 1e9)
