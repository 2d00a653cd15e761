"""Propellant, finite burns and dispersion."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.flight import coast
from tests.support.orbits import HOUR, MU, drifted, rtn_axes, seconds_at, state_in, when
from tests.support.planning import plan_for, warnings_of

EXHAUST_M_S = 220 * 9.80665
SIGMAS = {
    "frame": "RTN",
    "sigma_position_m": [2, 10, 3],
    "sigma_velocity_m_s": [0.01, 0.002, 0.003],
}


def with_engine(thrust_n):
    return drifted(
        "leo",
        6 * HOUR,
        epochs={"start": when(1800), "stop": when(5 * HOUR), "step_s": 10},
        target={"epoch": when(6 * HOUR)},
        dynamics={"model": "two_body"},
        spacecraft={"mass_kg": 450, "isp_s": 220, "thrust_n": thrust_n},
        constraints={"min_spacing_s": 1800},
    )


def test_propellant_and_duration_follow_the_rocket_equation():
    plan = plan_for(with_engine(20))
    used_kg = 450 * (1 - np.exp(-plan["total_dv_m_s"] / EXHAUST_M_S))
    assert plan["total_propellant_kg"] == pytest.approx(used_kg, rel=1e-9)
    for burn in plan["impulses"]:
        assert burn["duration_s"] == pytest.approx(burn["propellant_kg"] * EXHAUST_M_S / 20)
    assert "finite_burns" not in warnings_of(plan)


def test_the_finite_burn_miss_is_that_of_steady_thrust():
    request = with_engine(0.1)
    plan, state, now, mass_kg = plan_for(request), state_in(request, "satellite"), 0.0, 450.0
    for burn in plan["impulses"]:
        direction = np.array(burn["dv_rtn_m_s"]) / burn["dv_m_s"]

        def rates(time, y, direction=direction, mass_kg=mass_kg):
            thrust = 0.1e-3 / (mass_kg - time * 0.1 / EXHAUST_M_S) * direction @ rtn_axes(y)
            return np.concatenate((y[3:], thrust - MU * y[:3] / np.linalg.norm(y[:3]) ** 3))

        state = coast(state, now, seconds_at(burn["ignition"]), "two_body")
        arc = solve_ivp(rates, (0, burn["duration_s"]), state, "DOP853", rtol=1e-12, atol=1e-12)
        assert arc.success
        state, now = arc.y[:, -1], seconds_at(burn["ignition"]) + burn["duration_s"]
        mass_kg -= burn["propellant_kg"]
    nominal = coast(state_in(request, "nominal"), 0, 6 * HOUR, "two_body")
    miss_m = 1e3 * np.linalg.norm((coast(state, now, 6 * HOUR, "two_body") - nominal)[:3])
    assert plan["finite_burn_miss"]["position_m"] == pytest.approx(miss_m, rel=0.01)
    assert "too coarse" in warnings_of(plan)["finite_burns"]


@pytest.mark.parametrize("state_error", [0, 1])
def test_dispersion_agrees_with_monte_carlo(state_error):
    errors = {"magnitude_error_percent": 3, "pointing_error_deg": 1}
    request, rng, runs = drifted("leo", 6 * HOUR, spacecraft=errors), np.random.default_rng(0), 3000
    if state_error:
        request["satellite"]["covariance"] = SIGMAS
    plan, start = plan_for(request), state_in(request, "satellite")
    sigmas = state_error * np.array([SIGMAS["sigma_position_m"], SIGMAS["sigma_velocity_m_s"]])
    states = start + (rng.normal(size=(runs, 2, 3)) * sigmas @ rtn_axes(start)).reshape(-1, 6) / 1e3
    now = 0.0
    for burn in plan["impulses"]:
        states, now = coast(states, now, seconds_at(burn["epoch"])), seconds_at(burn["epoch"])
        dv = np.array(burn["dv_rtn_m_s"]) * (1 + 0.03 * rng.normal(size=(runs, 1)))
        dv += np.cross(np.radians(1) * rng.normal(size=(runs, 3)), dv)
        states[:, 3:] += np.einsum("ni,nij->nj", dv, [rtn_axes(state) for state in states]) / 1e3
    states = coast(states, now, 6 * HOUR)
    local = 1e3 * (states.reshape(-1, 2, 3) @ rtn_axes(states.mean(axis=0)).T).reshape(-1, 6)
    reported = np.array(plan["dispersion"]["covariance_rtn_m_m_s"])
    spread = np.sqrt(np.diag(reported))
    print(f"largest difference in sigma: {np.abs(local.std(axis=0) / spread - 1).max():.1%}")
    assert local.std(axis=0) == pytest.approx(spread, rel=0.1)
    assert np.corrcoef(local.T) == pytest.approx(reported / np.outer(spread, spread), abs=0.1)
    assert "deviation_within_uncertainty" not in warnings_of(plan)


def test_a_deviation_within_the_uncertainty_is_warned_of():
    request = drifted("leo", 6 * HOUR)
    matrix = np.diag([1e6] * 3 + [1.0] * 3).tolist()
    request["satellite"]["covariance"] = {"frame": "GCRF", "matrix_m_m_s": matrix}
    assert "deviation_within_uncertainty" in warnings_of(plan_for(request))
