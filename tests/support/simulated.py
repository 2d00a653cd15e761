"""A simulated run in GEO, flown again by satkit from its first state to its end."""

import datetime

import numpy as np

from app.astro.time import format_time
from app.operations.simulation.run import cycles_of
from tests.support import drawn_errors


def flown_by_satkit(simulator, step_s=300):
    """How far apart the two get in metres, the seconds outside, and each half-width's worst.

    satkit gets each cycle's achieved burns and its scale of radiation, and never a later state.
    """
    study, request = next(iter(simulator.studies.values())), simulator.document
    widths, slot = list(request["box"].values()), request["nominal"]["geostationary"]
    state, apart_m, outside_s, worst = None, 0.0, 0.0, np.zeros(2)
    for cycle in cycles_of(study, 0):
        epoch, stop = cycle.path.edges[[0, -1]]
        start = datetime.datetime.fromisoformat(format_time(epoch)[:-1])
        burns = [(b.epoch - epoch, b.duration_s, 1e3 * b.dv_km_s) for b in cycle.achieved]
        times = np.linspace(0, stop - epoch, round((stop - epoch) / step_s) + 1)
        state = cycle.start.state if state is None else state
        states = drawn_errors.positions(cycle.model, state, burns, times, start, 1e-14)
        turns, state = drawn_errors.to_itrf(times, start), states[-1]
        offsets = np.abs(drawn_errors.slot_offsets_deg(turns, states, slot["longitude_deg"]))
        outside_s += step_s * (widths < offsets.T).any(axis=1)[1:].sum()
        worst = np.maximum(worst, offsets.max(axis=1))
        apart_m = max(apart_m, 1e3 * np.linalg.norm((state - cycle.path.final_state)[:3]))
    return apart_m, outside_s, worst.tolist()
