"""The curves that show what a plan does, and why its times are the best ones."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import period_s
from app.astro.local import curvilinear_offset
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Trajectory
from app.budget import Budget, OutOfTime
from app.planning.reports.series_ground import ground_of
from app.planning.result import Plan, Series
from app.planning.scenario import Scenario

_PER_ORBIT, _FEWEST, _MOST = 48, 400, 6000
_ECLIPSE_SAMPLES = 8  # For each point of a curve.


@contextlib.contextmanager
def optional() -> Iterator[None]:
    """Curves that cannot be computed are left out, and do not cost the plan."""
    try:
        yield
    except OutOfTime:
        raise
    except Exception:
        logging.getLogger("orbitrim").exception("the series could not be computed")


def _eclipses(path: Trajectory, epochs: Floats, budget: Budget) -> list[tuple[float, float]]:
    dark = np.concatenate(([False], ~sunlit_along(path, epochs, budget.check), [False]))
    first, after = np.flatnonzero(np.diff(dark)).reshape(-1, 2).T
    return list(zip(epochs[first].tolist(), epochs[after - 1].tolist(), strict=True))


def _offsets_m(path: Trajectory, epochs: Floats, nominal: Floats) -> Floats:
    """For as many of the epochs as the path lasts."""
    flown = epochs <= path.edges[-1]
    return 1e3 * curvilinear_offset(path.states(epochs[flown]), nominal[flown])


def with_series(plan: Plan, scenario: Scenario, budget: Budget) -> Plan:
    task, path, baseline = plan.task, plan.path, scenario.baseline
    if path is None:
        return plan
    start, stop = task.start.epoch, task.horizon
    count = int(np.clip(_PER_ORBIT * (stop - start) / period_s(task.start.state), _FEWEST, _MOST))
    burns = np.array([impulse.epoch for impulse in plan.impulses]).clip(start, stop)
    epochs = np.union1d(np.linspace(start, stop, count), burns)
    nominal = baseline.reference.states_to_show(epochs, budget.check)
    before, after = (_offsets_m(each, epochs, nominal) for each in (baseline.coasting, path))

    primer_epochs = np.union1d(task.candidates[:: len(task.candidates) // _MOST + 1], burns)
    if plan.certificate.primer is None:
        primer_epochs = primer = np.zeros(0)
    else:
        primer = plan.certificate.primer(primer_epochs, budget.check)
    fine = np.linspace(start, stop, _ECLIPSE_SAMPLES * count)
    eclipses = _eclipses(path, fine, budget)
    ground = ground_of(plan, baseline.coasting, epochs, budget.check)
    series = Series(epochs, before, after, primer_epochs, primer, eclipses, ground=ground)
    for requirement in scenario.requirements:
        series = requirement.with_curves(series, plan, baseline, budget.check)
    return replace(plan, series=series)
