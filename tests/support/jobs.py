"""Forty jobs of our own, in the manner of operators': other orbits, dates and engines."""

import datetime
from dataclasses import replace

import numpy as np

from app.astro.full import FullModel
from app.astro.geostationary import Geostationary
from app.astro.time import parse_time
from app.astro.trajectory import fly
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbits import DAY, HOUR, as_state, displaced, state_of, when

_EARTH_KM = 6378.137
CHEMICAL = {"mass_kg": 900, "isp_s": 215}
HALL = {"mass_kg": 420, "isp_s": 1550, "thrust_n": 0.04}
ION = {"mass_kg": 85, "isp_s": 2100, "thrust_n": 0.006}
COLD_GAS = {"mass_kg": 22, "isp_s": 55, "thrust_n": 0.02}
COMSAT = {"mass_kg": 4100, "isp_s": 305, "srp_area_m2": 95}
ELECTRIC_COMSAT = COMSAT | {"isp_s": 1800, "thrust_n": 0.27}
FINITE, J2 = {"burns": "finite"}, {"model": "j2"}
ALONG = {"axes": ["transverse"]}
SLOT = {"longitude_deg": 0.06, "latitude_deg": 0.06}


def low(height_km, inclination_deg, node_deg=75, anomaly_deg=130):
    return state_of(_EARTH_KM + height_km, 0.0012, inclination_deg, node_deg, 90, anomaly_deg)


def job(date, state, days, nominal=None, **parts):
    request = {"satellite": {"state": as_state(state, f"{date}T00:00:00Z")}, **parts}
    if nominal is not None:
        request["nominal"] = {"state": as_state(nominal, f"{date}T00:00:00Z")}
    return request | {"epochs": {"stop": f"+{days}d"}}


def in_slot(date, longitude_deg, days, to_deg=None, spacecraft=COMSAT, **parts):
    epoch = parse_time(f"{date}T00:00:00")
    state = Geostationary(epoch, longitude_deg).states(np.array([epoch]))[0]
    state = displaced(state, (900, -6000, 4000), (0.1, -0.07, 0.6))
    slot = {"geostationary": {"longitude_deg": longitude_deg if to_deg is None else to_deg}}
    return job(date, state, days, spacecraft=spacecraft, **parts) | {"nominal": slot}


def dodge(date, state, hours, seed, **parts):
    start, rng, events = parse_time(f"{date}T00:00:00"), np.random.default_rng(seed), []
    path = fly(FullModel(), start, state, start + HOUR * max(hours), lambda: None)
    for i, tca in enumerate(start + HOUR * np.array(hours)):
        geometry = rng.uniform(25, 170), rng.normal(size=2) * (40, 250)
        event = conjunction(path.state_at(tca), tca, *geometry)
        other = replace(event.secondary, name=f"DEB {i}", designator=str(91000 + i))
        events.append({"message": cdm(replace(event, secondary=other), created=start)})
    return {
        "satellite": {"state": as_state(state, f"{date}T00:00:00Z")},
        "conjunctions": events,
        **parts,
    }


def nights(date, days):
    start = datetime.datetime.fromisoformat(date)
    return [
        {
            "start": when(day * DAY + 17 * HOUR, start),
            "stop": when((day + 1) * DAY + 8 * HOUR, start),
        }
        for day in range(days)
    ]


def change(**figures):
    return {"change": figures}


def against_drag(match="none"):
    return {"match": match, "reference": "drag_free"}


def jobs():
    sso, shell, mid = low(693, 98.2), low(560, 43), low(1180, 87.9, 200)
    tundra, navigation = (
        state_of(42164, 0.27, 63.4, 40, 270, 170),
        state_of(29600, 3e-4, 56, 320, 0, 50),
    )
    transfer, science = (
        state_of(24460, 0.727, 18, 10, 178, 160),
        state_of(31000, 0.74, 28, 250, 40, 170),
    )
    draggy = {"drag_area_m2": 6.5}
    return {
        "return_after_safe_mode": job(
            "2023-02-14", displaced(sso, (-250, 38e3, 900), (0, 0.1, 0.3)), 3, sso
        ),
        "return_in_office_hours": job(
            "2022-06-06",
            displaced(shell, (120, -9e3, 300)),
            4,
            shell,
            constraints={"keep_out": nights("2022-06-06", 4), "max_burns": 5, "min_dv_m_s": 0.01},
        ),
        "return_with_long_burns": job(
            "2025-01-20",
            displaced(mid, (400, -15e3, 700)),
            2,
            mid,
            spacecraft={"mass_kg": 150, "isp_s": 200, "thrust_n": 0.25},
        ),
        "phase_45deg_10d": job("2023-09-01", shell, 10, target=change(phase_deg=45)),
        "phase_180deg_25d": job("2021-11-03", mid, 25, target=change(phase_deg=-179), dynamics=J2),
        "node_1deg_45d": job(
            "2024-02-02", shell, 45, target=change(node_deg=-1, inclination_deg=0), dynamics=J2
        ),
        "inclination_trim_capped": job(
            "2022-10-10",
            sso,
            6,
            target=change(inclination_deg=0.04),
            constraints={"max_dv_m_s": 1.0, "min_spacing_s": 4 * HOUR},
        ),
        "raise_to_950km": job(
            "2025-04-15",
            low(610, 87.9),
            3,
            target={"orbit": {"altitude_km": 950}},
            constraints={"max_dv_m_s": 25, "min_spacing_s": 5000},
        ),
        "disposal_from_1180km": job(
            "2023-05-21",
            mid,
            4,
            target=change(perigee_m=-700e3),
            constraints={"max_dv_m_s": 30, "min_spacing_s": 6 * HOUR},
        ),
        "reboost_with_floor": job(
            "2024-07-07",
            low(405, 51.6),
            30,
            spacecraft=CHEMICAL | {"drag_area_m2": 9},
            constraints={"min_altitude_km": 380, "max_burns": 4},
            dynamics={"degree": 8},
        ),
        "ground_track_500m_21d": job(
            "2023-03-20",
            sso,
            21,
            target=against_drag(),
            box={"ground_track_m": 500},
            spacecraft=CHEMICAL | draggy,
            constraints=ALONG | {"max_burns": 3},
        ),
        "tube_300m_7d": job(
            "2024-11-11",
            low(514, 97.4),
            7,
            target=against_drag(),
            box={"radial_m": 300, "ground_track_m": 300},
            spacecraft=CHEMICAL | draggy,
            constraints={"min_spacing_s": 8 * HOUR},
        ),
        "slot_10km_cold_gas": job(
            "2022-01-09",
            low(530, 97.5),
            12,
            target=against_drag(),
            box={"transverse_m": 10e3},
            spacecraft=COLD_GAS | {"drag_area_m2": 0.12},
            constraints={"min_dv_m_s": 0.004},
        ),
        "trail_at_5km": job(
            "2025-08-30",
            displaced(sso, (40, -21e3, 150)),
            1.5,
            sso,
            target={"offset_m": [0, -5000, 0]},
            constraints={"max_burns": 4, "min_dv_m_s": 0.005},
        ),
        "electric_raise_120km_10d": job(
            "2023-08-08",
            low(480, 53),
            10,
            target=change(a_m=120e3),
            spacecraft=HALL,
            dynamics=FINITE | J2,
        ),
        "electric_raise_70km_duty": job(
            "2022-04-04",
            low(620, 97.9),
            20,
            target=change(a_m=70e3),
            spacecraft=ION,
            dynamics=FINITE | J2,
            constraints={"duty_cycle": {"on_s": 2400, "within_s": 5800}},
        ),
        "electric_raise_sunlit": job(
            "2025-03-03",
            shell,
            8,
            target=change(a_m=25e3),
            spacecraft=HALL,
            dynamics=FINITE | J2,
            constraints={"sunlit_only": True, "min_spacing_s": 600},
        ),
        "electric_lower_300km": job(
            "2024-05-30", mid, 25, target=change(a_m=-300e3), spacecraft=HALL, dynamics=FINITE | J2
        ),
        "electric_phase_30deg": job(
            "2023-12-12",
            low(750, 65),
            12,
            target=change(phase_deg=30),
            spacecraft=ION,
            dynamics=FINITE | J2,
        ),
        "electric_inclination": job(
            "2021-07-19",
            sso,
            7,
            target=change(inclination_deg=0.08),
            spacecraft=HALL,
            dynamics=FINITE | J2,
        ),
        "electric_make_up_330km": job(
            "2022-12-01",
            low(330, 96.8),
            7,
            target=against_drag(["a", "eccentricity"]),
            spacecraft=HALL | {"drag_area_m2": 1.8},
            dynamics=FINITE | {"degree": 8},
        ),
        "electric_slot_8km": job(
            "2023-10-25",
            low(440, 53),
            8,
            target=against_drag(),
            box={"transverse_m": 8000},
            spacecraft=HALL | {"drag_area_m2": 5},
            dynamics=FINITE | {"degree": 8},
            constraints={"max_burn_s": 1800},
        ),
        "geo_six_weeks": in_slot("2023-01-16", -101, 42, box=SLOT),
        "geo_half_year_14_burns": in_slot(
            "2022-03-07",
            28.2,
            182,
            box={"longitude_deg": 0.1, "latitude_deg": 0.1},
            constraints={"max_burns": 14, "min_dv_m_s": 0.03},
            dynamics={"degree": 8},
        ),
        "geo_day_shift": in_slot(
            "2024-09-09",
            140,
            21,
            box=SLOT,
            constraints={"keep_out": nights("2024-09-09", 21), "min_spacing_s": 6 * HOUR},
        ),
        "geo_east_west_only": in_slot(
            "2025-05-05",
            -30,
            70,
            box={"longitude_deg": 0.08},
            constraints=ALONG | {"burn_cost_m_s": 0.005},
        ),
        "geo_with_10_newtons": in_slot(
            "2021-10-18", 62, 35, spacecraft=COMSAT | {"thrust_n": 10}, box=SLOT
        ),
        "geo_chemical_arcs": in_slot(
            "2023-06-26",
            110.5,
            56,
            spacecraft=COMSAT | {"thrust_n": 22},
            box=SLOT,
            dynamics=FINITE,
            constraints={"max_burns": 10, "min_burn_s": 1},
        ),
        "geo_electric_3h_a_day": in_slot(
            "2024-03-11",
            -75,
            21,
            spacecraft=ELECTRIC_COMSAT,
            box={"longitude_deg": 0.05, "latitude_deg": 0.03},
            dynamics=FINITE,
            constraints={"duty_cycle": {"on_s": 3 * HOUR, "within_s": DAY}, "sunlit_only": True},
        ),
        "geo_move_55deg": in_slot(
            "2022-08-22",
            13,
            40,
            to_deg=68,
            target={"match": ["a", "eccentricity", "phase"]},
            constraints={"max_burns": 4},
        ),
        "geo_move_electric": in_slot(
            "2025-02-10",
            -15,
            18,
            to_deg=-27,
            spacecraft=ELECTRIC_COMSAT,
            target={"match": ["a", "eccentricity", "phase"]},
            dynamics=FINITE,
        ),
        "geo_graveyard_electric": in_slot(
            "2023-04-03",
            95,
            12,
            spacecraft=ELECTRIC_COMSAT,
            target=change(a_m=320e3),
            dynamics=FINITE,
        ),
        "navigation_slot_200d": job(
            "2022-02-28",
            displaced(navigation, (60, 0, 0)),
            200,
            navigation,
            box={"transverse_m": 120e3},
            constraints=ALONG | {"max_burns": 2},
            dynamics={"degree": 8},
        ),
        "tundra_hold_45d": job(
            "2024-01-08",
            tundra,
            45,
            target={"match": ["a", "eccentricity", "phase"], "reference": "earth_only"},
            dynamics={"degree": 8},
        ),
        "transfer_apogee_down": job(
            "2023-07-17", transfer, 3, target=change(apogee_m=-900e3, perigee_m=150e3)
        ),
        "science_orbit_floor_100d": job(
            "2021-05-12",
            science,
            100,
            constraints={"min_altitude_km": 1660},
            dynamics={"degree": 8},
        ),
        "dodge_6_messages": dodge("2025-06-18", low(780, 86.4), [14, 19, 26, 31, 40, 47], 1),
        "dodge_and_return": dodge(
            "2023-11-27", sso, [22], 2, target={"match": "state"}, constraints={"max_burns": 4}
        ),
        "dodge_electric_3": dodge(
            "2024-08-14", shell, [20, 29, 33], 3, spacecraft=ION, dynamics=FINITE
        ),
        "dodge_in_a_tube": dodge(
            "2022-09-19", sso, [11, 30], 4, box={"ground_track_m": 400}, constraints=ALONG
        ),
    }
