"""What is kept of a run: its totals, and curves whose size does not grow with its length."""

import math
from dataclasses import dataclass, field

import numpy as np

from app.astro.constants import Floats
from app.astro.trajectory import Crash
from app.operations.simulation.run import Cycle, cycles_of
from app.operations.simulation.study import Study
from app.planning.requirements.reading import Reading
from app.planning.requirements.sampling import outside_m
from app.planning.result import Band

_MOST_BINS = 250


@dataclass
class Range:
    """The least and the greatest true value of a band in each bin of time, in its own unit."""

    band: Band
    lowest: Floats
    highest: Floats


@dataclass
class Tally:
    """The totals of one run.

    `edges` bound the bins of time, and `spent_m_s` is the commanded dv in each. `failure` is the
    epoch of the first cycle without a plan, and its cause.
    """

    edges: Floats
    spent_m_s: Floats
    normal_dv_m_s: float = 0.0
    propellant_kg: float = 0.0
    burns: int = 0
    cycles_outside: int = 0
    outside_s: float = 0.0
    failed_cycles: int = 0
    failure: tuple[float, str] | None = None
    fell: float | None = None
    ranges: dict[str, Range] = field(default_factory=dict)

    def add(self, cycle: Cycle) -> None:
        for burn in cycle.commanded:
            self.spent_m_s[self._bins(burn.arc.epoch)] += burn.dv_m_s
            self.normal_dv_m_s += abs(float(burn.dv_rtn_m_s[2]))
            self.propellant_kg += burn.arc.propellant_kg
        self.burns += len(cycle.commanded)
        readings = [each for each in cycle.readings if len(each.epochs)]
        self.cycles_outside += any(each.excursion.leaves is not None for each in readings)
        self.outside_s += _outside_s(readings)
        if cycle.failure is not None:
            self.failed_cycles += 1
            self.failure = self.failure or (cycle.start.epoch, cycle.failure)
        for each in readings:
            none = np.full(len(self.spent_m_s), math.nan)
            own = self.ranges.setdefault(each.band.field, Range(each.band, none, none.copy()))
            np.fmin.at(own.lowest, self._bins(each.epochs), each.values / each.band.metres)
            np.fmax.at(own.highest, self._bins(each.epochs), each.values / each.band.metres)

    def _bins(self, epochs: Floats | float) -> np.ndarray:
        return np.asarray(self.edges[1:-1].searchsorted(epochs))


def tally_of(study: Study, run: int) -> Tally:
    """Fly a run to the study's end, or until the satellite falls."""
    count = int(np.clip(study.days, 1, _MOST_BINS))  # A bin of a day or more holds a whole swing.
    edges = np.linspace(study.epoch_of(0), study.epoch_of(study.cycles), count + 1)
    tally = Tally(edges, np.zeros(count))
    try:
        for cycle in cycles_of(study, run):
            tally.add(cycle)
    except Crash as crash:
        tally.fell = crash.epoch
    return tally


def _outside_s(readings: list[Reading]) -> float:
    """Return the time spent outside any band. A ground track is taken as linear between nodes."""
    if not any((each.beyond_m > 0).any() for each in readings):
        return 0.0
    epochs = np.unique(np.concatenate([each.epochs for each in readings]))
    epochs = np.interp(np.arange(0, len(epochs) - 0.99, 1 / 8), np.arange(len(epochs)), epochs)

    def beyond_m(own: Reading) -> Floats:
        if own.trace.is_continuous:
            return outside_m(own.band, own.trace.read(epochs)[0])
        return np.asarray(np.interp(epochs, own.epochs, own.beyond_m))

    beyond = np.max([beyond_m(each) for each in readings], axis=0)
    high, low = np.maximum(beyond[1:], beyond[:-1]), np.minimum(beyond[1:], beyond[:-1])
    return float(np.diff(epochs) @ (high / (high - low).clip(1e-30)).clip(0.0, 1.0))
