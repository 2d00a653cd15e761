"""Simulated years: their fuel against an ideal plan and a real log, their time and their memory."""

import json
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import orbitrim
from app.api import warm
from app.api.simulation import Simulator, options_of
from app.settings import Settings
from benchmarks.timing import heading, row, timed
from tests.support.drawn_errors import GEO_COVARIANCE, GEO_ERRORS, ground_track
from tests.support.planning import plan_for
from tests.support.shared import SHARED
from tests.support.simulated import flown_by_satkit

_COLUMNS = "runs", "median m/s", "99 %", "across the track", "burns", "cycles outside", "no plan"


def _mean_orbit(inclination_deg):
    shape = {"a_km": 7177.94, "eccentricity": 0.001148, "inclination_deg": inclination_deg}
    angles = {"node_deg": 70.4, "perigee_deg": 90, "mean_anomaly_deg": 0}
    when = {"epoch": "2019-01-01T00:00:00Z", "frame": "TOD", "kind": "mean"}
    return {"elements": when | shape | angles}


# It starts at the low edge of its inclination, where the year also ends.
SENTINEL_3A = {
    "satellite": _mean_orbit(98.6245)
    | {
        "covariance": {
            "frame": "RTN",
            "sigma_position_m": [0.1, 0.3, 0.3],
            "sigma_velocity_m_s": [3e-4, 1e-4, 3e-4],
        }
    },
    "nominal": _mean_orbit(98.633),
    "epochs": {"start": "+6h", "step_s": 600},
    "target": {"match": "none", "reference": "earth_only"},
    "box": {"ground_track_m": 1000, "inclination_deg": 0.009},
    "dynamics": {"degree": 4},
    "spacecraft": {"mass_kg": 1130, "isp_s": 220, "drag_area_m2": 8, "drag_error_percent": 25}
    | {"magnitude_error_percent": 1, "pointing_error_deg": 0.1},
    "uncertainty": {},
}


def geo_year():
    """The ideal request, and the same with errors and margins."""
    ideal = json.loads((SHARED / "cases/box_geo_year.json").read_text())["request"]
    return ideal, ideal | {
        "satellite": ideal["satellite"] | {"covariance": GEO_COVARIANCE},
        "spacecraft": ideal["spacecraft"] | GEO_ERRORS,
        "uncertainty": {},
    }


def _row(name, own):
    across = [run.normal_dv_m_s for run in own.runs]
    row(
        *(name, len(own.runs), f"{own.total_dv_m_s.p50:.4g}", f"{own.total_dv_m_s.p99:.4g}"),
        f"{min(across):.3g} to {max(across):.3g}",
        f"{min(run.burns for run in own.runs)} to {own.burns.worst:.0f}",
        f"{own.share_of_cycles_outside:.2%}",
        sum(run.failed_cycles for run in own.runs),
    )


def years(runs=100):
    heading("Simulated years", "case", *_COLUMNS)
    found = orbitrim.simulate(SENTINEL_3A, runs=4, cycles=["7d", "14d"])
    for own in (found, *found.other_cycles):
        _row(f"like Sentinel-3A, every {own.cycle_s / 86400:g} d", own)
    if SHARED.exists():
        _row("GEO, weekly", orbitrim.simulate(geo_year()[1], runs=runs))
        simulator = Simulator(geo_year()[1], options_of(365, 1, 0, [], None), Settings())
        apart_m, outside_s, worst = flown_by_satkit(simulator)
        own = [abs(each.worst) for each in simulator.run(simulator.errands[0]).held]
        print(
            f"\nsatkit ends within {apart_m:.0f} m of run 0, and is outside for {outside_s:.0f} s."
        )
        print(f"Its worst offsets are {np.round(worst, 6)} degrees, and ours {np.round(own, 6)}.")


def _peak_mb(request, days, **options):
    tracemalloc.start()
    orbitrim.simulate(request, days=days, runs=1, **options)
    return tracemalloc.get_traced_memory()[1] / 1e6


def speed_and_memory():
    low = ground_track() | {"box": {"ground_track_m": 2000}}
    cases = [("ground track", low, (20, 200), {"cycles": ["2d"], "horizon": "4d"})]
    if SHARED.exists():
        ideal, request = geo_year()
        cases.append(("GEO", request, (120, 730), {}))
        heading("A simulated GEO year, as CPU time", "seed", "s", "the ideal plan, s", "ratio")
        for seed in range(3):
            simulated_s, ideal_s = (
                timed(each, 0.1, time.process_time)[0]
                for each in (
                    lambda seed=seed: orbitrim.simulate(request, runs=1, seed=seed),
                    lambda: plan_for(ideal),
                )
            )
            row(seed, f"{simulated_s:.2f}", f"{ideal_s:.2f}", f"{simulated_s / ideal_s:.2f}")
    heading("The most that a run allocates at once", "case", "days", "MB")
    for name, request, lengths, options in cases:
        for days in lengths:
            with ProcessPoolExecutor(1) as pool:
                row(name, days, f"{pool.submit(_peak_mb, request, days, **options).result():.0f}")


def main():
    warm.everything()
    speed_and_memory()
    years()
