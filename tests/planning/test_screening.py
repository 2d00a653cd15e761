"""Screening finds what others have published, and all that a brute-force search finds."""

import csv
import datetime
import json

import numpy as np
import pytest

from tests.support import messages
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    as_state,
    displaced,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import warnings_of
from tests.support.screened import J2, check_for, path_of
from tests.support.screening import (
    as_csv,
    as_tles,
    brute_force,
    burning_paths,
    crowd,
    disagreements,
    element_set,
    motion_of,
    planted,
)
from tests.support.shared import shared

LEO = {"satellite": {"state": as_state(NOMINALS["leo"])}, **J2}
OURS = element_set(20_000, 15.05, 0.001, 97.6, 40, 90, 20)


def alone(catalogue, number, epoch=None, **screening):
    satellite = {"message": catalogue, "object": str(number), "epoch": epoch}
    return check_for(
        J2 | {"satellite": satellite, "screening": {"catalogue": catalogue, **screening}}
    )


def neighbour(state, times, name="OTHER"):
    labels = {"OBJECT_NAME": name, "OBJECT_ID": "2026-901A"}
    return messages.oem(messages.oem_segment(messages.records(state, times), labels))


def test_socrates_top_twenty():
    text = shared("data/catalogue/socrates_top20_elements.csv").read_text()
    events = json.loads(shared("data/catalogue/socrates_top20.json").read_text())["conjunctions"]
    for event in events:
        tca = datetime.datetime.fromisoformat(event["tca"][:-1])
        reply = alone(text, event["obj1_norad"], when(-HOUR, tca), stop="+2h")
        [found] = [row for row in reply["approaches"] if abs(seconds_at(row["tca"], tca)) < 60]
        assert found["number"] == event["obj2_norad"] and abs(seconds_at(found["tca"], tca)) < 0.01
        assert found["distance_m"] == pytest.approx(1e3 * event["min_range_km"], abs=2)
        assert found["speed_m_s"] == pytest.approx(1e3 * event["rel_speed_kms"], abs=1)
        assert found["age_days"] == pytest.approx(event["obj2_dse"], abs=1e-3)


def test_iridium_33_and_cosmos_2251():
    reply = alone(shared("data/catalogue/iridium33_cosmos2251.tle").read_text(), 24946)
    [found] = reply["approaches"]
    assert (found["number"], round(found["distance_m"])) == (22675, 698)
    assert abs(seconds_at(found["tca"], datetime.datetime(2009, 2, 10, 16, 55)) - 59.80) < 0.01
    assert reply["screening"]["path"] == "sgp4" and "22675 at 698 m" in reply["verdict"]
    assert "does not replace a screening service" in warnings_of(reply)["screening_limits"]


def test_a_week_of_sentinel_1a():
    text = shared("data/catalogue/celestrak_2024-11-01.csv").read_text()
    reply, start = alone(text, 39634, "2024-11-01T00:00:00Z"), datetime.datetime(2024, 11, 1)
    with shared("data/catalogue/sentinel1a_within_5km.csv").open() as file:
        expected = np.array(list(csv.reader(file))[1:], dtype=float)
    found = [
        (row["number"], seconds_at(row["tca"], start), row["distance_m"], row["speed_m_s"])
        for row in sorted(reply["approaches"], key=lambda row: row["tca"])
    ]
    assert (np.abs(found - expected * [1, 1, 1e3, 1e3]) < [0.5, 1e-3, 0.1, 0.1]).all()
    screening = reply["screening"]
    assert screening["objects"] == 26_833 and screening["not_screened_count"] >= 28


def test_brute_force_finds_nothing_more_on_twenty_paths_with_burns():
    rng, span_s = np.random.default_rng(4), 8 * HOUR
    requests = [request | J2 for _, request in burning_paths(rng, span_s)]
    paths, sets = list(map(path_of, requests)), crowd(rng, 100)
    for request, path in zip(requests, paths, strict=True):
        burns = [seconds_at(burn.get("epoch") or burn["ignition"]) for burn in request["burns"]]
        for seconds in (burns[0] + 1, burns[1] - 1, burns[2] + 200, rng.uniform(0, span_s)):
            turn_deg = rng.choice([0.02, 2, 40, 100, 170])
            miss_m, state = rng.uniform(-2e4, 2e4), path.states(seconds)[0]
            if state[2] ** 2 < 1e4 and turn_deg < 1:  # SGP4's elements are singular there.
                turn_deg = 1
            sets.append(planted(30_000 + len(sets), state, seconds, miss_m, turn_deg))
    screening = {"catalogue": as_csv(sets), "within_m": 2e4, "stop": when(span_s)}
    for request, minima in zip(requests, brute_force(paths, [20] * 20, sets, span_s), strict=True):
        assert len(minima) >= 4
        assert disagreements(check_for(request | {"screening": screening}), minima) == ([], [])


def test_what_the_burns_changed_comes_first():
    request = LEO | {"burns": [{"epoch": when(600), "dv_rtn_m_s": [0, 0.2, 0]}]}
    burning, coasting = (path_of(each, DAY) for each in (request, LEO))
    sets = [
        planted(1, burning.states(300)[0], 300, 100, 90),
        planted(2, coasting.states(2200)[0], 2200, 10, 70),
        planted(3, burning.states(4000)[0], 4000, 200, 60),
        planted(4, burning.states(80_000)[0], 80_000, 900, 120),
    ]
    reply = check_for(request | {"screening": {"catalogue": as_csv(sets), "stop": when(DAY)}})
    rows = {row["number"]: row for row in reversed(reply["approaches"])}
    assert [rows[n]["change"] for n in (1, 2, 3, 4)] == ["unchanged", "farther", "closer", "new"]
    changes = [row["change"] for row in reply["approaches"]]
    assert changes == sorted(changes, key=lambda change: (change != "new", change != "closer"))
    assert rows[4]["miss_rtn_m"] == pytest.approx([900, 0, 0], abs=2)
    [before] = brute_force([coasting], [100], sets, DAY)
    for row in reply["approaches"]:
        tca = seconds_at(row["tca"])
        [km] = [km for n, s, km in before if n == row["number"] and abs(s - tca) < 60]
        assert row["distance_without_burns_m"] == pytest.approx(1e3 * km, abs=0.1)
    assert "ITEM 4 (4)" in warnings_of(reply)["new_approaches"] and reply["holds"]


@pytest.mark.parametrize(("a_km", "apart_m"), [(7000, 300), (42_164, 2000)])
@pytest.mark.parametrize("within_m", [1.5, 3])
def test_a_slow_neighbour_has_one_row(a_km, apart_m, within_m):
    """By Hill's equations, it runs round an ellipse of `apart_m` by twice that, once an orbit."""
    state = state_of(a_km, 0, 20, 0, 0, 90)
    other = state_of(a_km, apart_m / 1e3 / a_km, 20, 0, 0, 90 + np.degrees(apart_m / 500 / a_km))
    screening = {"ephemerides": [messages.opm(other)], "within_m": within_m * apart_m}
    request = {"satellite": {"state": as_state(state)}, "dynamics": {"model": "two_body"}}
    reply = check_for(request | {"screening": screening | {"stop": "+3d"}}, "series")
    [row], [curve] = reply["approaches"], reply["series"]["separations"]
    assert row["is_slow"] and row["distance_m"] == pytest.approx(apart_m, rel=1e-3)
    halves = 3 * DAY * np.sqrt(MU / a_km**3) / np.pi
    assert row["passes"] == (1 if within_m > 2 else pytest.approx(halves, abs=1))
    extremes = [min(curve["corrected_m"]), max(curve["corrected_m"])]
    assert extremes == pytest.approx([apart_m, 2 * apart_m], rel=5e-3)


def test_ephemerides_are_screened_as_far_as_they_can_be_read():
    crossing = state_of(6928.2, 0.001, 80, 40, 90, 20)
    rows = messages.records(crossing, range(0, 14_401, 120))
    whole = neighbour(crossing, range(0, 14_401, 120))
    rows[60] = rows[60][0], rows[60][1] + [300, 0, 0, 0, 0, 0]
    faulty = messages.oem(messages.oem_segment(rows, {"OBJECT_NAME": "FAULTY"}))
    texts = [whole, faulty, whole.replace("REF_FRAME", "FRAME"), messages.opm(crossing, name="OPM")]
    reply = check_for(LEO | {"screening": {"ephemerides": texts, "stop": "+5h", "within_m": 2e5}})
    distances = {}
    for row in sorted(reply["approaches"], key=lambda row: row["tca"]):
        distances.setdefault(row["object"], []).append(row["distance_m"])
    count = len(distances["OTHER"])
    assert count >= 4 and distances["OTHER"] == pytest.approx(distances["OPM"][:count], abs=0.1)
    assert len(distances["FAULTY"]) >= count - 1 and len(distances["OPM"]) > count
    omitted = {each["object"]: each for each in reply["screening"]["not_screened"]}
    assert "no REF_FRAME" in omitted["screening.ephemerides[2]"]["cause"]
    assert seconds_at(omitted["OTHER"]["since"]) == 14_400
    assert 6000 < seconds_at(omitted["FAULTY"]["since"]) < 7200
    assert "3 object(s)" in warnings_of(reply)["objects_not_screened"]


def test_each_object_of_a_file_is_screened_and_replaces_its_element_set():
    times = range(0, 3601, 120)
    segments = [
        messages.oem_segment(
            messages.records(displaced(NOMINALS["leo"], (0, metres, 0)), times),
            {"OBJECT_NAME": name, "OBJECT_ID": designator},
        )
        for name, designator, metres in (("A", "2020-002B", 700), ("B", "2026-902A", 900))
    ]
    ours = path_of(LEO, HOUR).states(1800)[0]
    sets = as_csv([planted(number, ours, 1800, 50, 90) for number in (1, 2)])
    screening = {"ephemerides": [messages.oem(*segments)], "catalogue": sets, "stop": "+1h"}
    reply = check_for(LEO | {"screening": screening})
    assert [row["object"] for row in reply["approaches"]] == ["ITEM 2", "A", "B"]


def test_without_burns_an_ephemeris_is_screened_along_its_own_manoeuvre():
    first = messages.records(NOMINALS["leo"], range(0, 1201, 60))
    then = messages.records(displaced(first[-1][1], velocity_m_s=(0, 5, 0)), range(1200, 6001, 60))
    text = messages.oem(*map(messages.oem_segment, (first, then)))
    screening = {"catalogue": as_csv([planted(1, then[60][1], 4800, 70, 90)]), "stop": "+90m"}
    reply = check_for(J2 | {"satellite": {"message": text}, "screening": screening})
    assert reply["screening"]["path"] == "ephemeris"
    assert reply["approaches"][0]["distance_m"] == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize("gap_s", [1e-3, 100, 900])
def test_an_ephemeris_is_screened_across_a_gap_between_its_segments(gap_s):
    *first, (resumes, state) = messages.records(
        NOMINALS["leo"], [*range(0, 1001, 50), 1000 + gap_s]
    )
    times = [resumes, *(t for t in range(0, 6001, 60) if t > resumes)]
    then = messages.records(displaced(state, velocity_m_s=(0, 5, 0)), times)
    text = messages.oem(*map(messages.oem_segment, (first, then)))
    crossing = planted(1, dict(then)[4800], 4800, 70, 90)
    screening = {"catalogue": as_csv([crossing]), "stop": "+90m"}
    reply = check_for(J2 | {"satellite": {"message": text}, "screening": screening})
    assert reply["screening"]["path"] == "ephemeris"
    assert seconds_at(reply["screening"]["until"]) == 5400
    assert reply["approaches"][0]["distance_m"] == pytest.approx(70, abs=0.1)


def test_an_ephemeris_with_a_bad_record_is_screened_on_our_flight():
    rows = messages.records(NOMINALS["leo"], range(0, 6001, 60))
    screening = {"catalogue": as_csv([planted(1, rows[80][1], 4800, 70, 90)]), "stop": "+90m"}
    rows[22] = rows[22][0], rows[22][1] + [300, 0, 0, 0, 0, 0]
    satellite = {"message": messages.oem(messages.oem_segment(rows))}
    reply = check_for(J2 | {"satellite": satellite, "screening": screening})
    assert reply["screening"]["path"] == "flown"
    assert "cannot be read throughout" in warnings_of(reply)["screened_path_differs"]
    assert reply["approaches"][0]["distance_m"] == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize(("inclination_deg", "is_itself"), [(97.6, True), (60, False)])
def test_a_later_ephemeris_with_the_satellites_label_must_be_near_it(inclination_deg, is_itself):
    ours, theirs = (state_of(6928, 0.001, i, 40, 0, -90) for i in (97.6, inclination_deg))
    rows = messages.records(theirs, range(0, 3601, 60))[5:]
    screening = {"ephemerides": [messages.oem(messages.oem_segment(rows))], "within_m": 1e5}
    satellite = {"message": messages.opm(ours)}
    reply = check_for(J2 | {"satellite": satellite, "screening": screening | {"stop": "+1h"}})
    assert bool(reply["screening"]["itself"]) == is_itself
    assert len(reply["approaches"]) == (not is_itself)  # The two orbits cross at their node.


def test_the_satellite_and_what_is_docked_are_not_its_neighbours():
    docked = OURS | {"NORAD_CAT_ID": 20_001, "OBJECT_NAME": "CAPSULE"}
    twin = element_set(20_002, 15.05, 0.001, 97.6, 40, 90, 20.002)
    reply = alone(as_tles([OURS, docked, twin]), 20_000, stop="+3h")
    assert [each["number"] for each in reply["screening"]["itself"]] == [20_000, 20_001]
    assert [row["number"] for row in reply["approaches"]] == [20_002]
    assert not alone(as_tles([OURS, twin]), 20_000, stop="+3h", docked=[20_002])["approaches"]
    visitors = [twin | {"NORAD_CAT_ID": number} for number in (1, 2, 3)]
    assert len(alone(as_tles([OURS, *visitors]), 20_000, stop="+3h")["screening"]["itself"]) == 4


@pytest.mark.parametrize(
    ("name", "turn_deg", "is_itself"),
    [
        ("20000", 0.001, True),
        ("item 20000", 0.001, True),
        ("ITEM", 0.001, False),
        (None, 0.001, False),
        ("20000", 90, False),
    ],
)
def test_a_state_is_known_by_its_label_and_its_orbit_together(name, turn_deg, is_itself):
    own = as_csv([planted(20_000, NOMINALS["leo"], 0, 300, turn_deg)])
    satellite = LEO["satellite"] | {"name": name}
    reply = check_for(J2 | {"satellite": satellite, "screening": {"catalogue": own, "stop": "+9m"}})
    assert (len(reply["screening"]["itself"]), len(reply["approaches"])) == (
        is_itself,
        not is_itself,
    )
    assert ("may_be_itself" in warnings_of(reply)) == (not is_itself and turn_deg < 1)


def test_what_could_not_be_screened_is_named():
    falling = element_set(1, motion_of(6378 + 200), 0.001, 50, 0, 0, 0, bstar=1e-2)
    risen = element_set(2, motion_of(6378 + 300), 0.001, 50, 0, 0, 0, -25 * DAY, bstar=0.02)
    text = as_csv([OURS, falling, risen, element_set(3, 15, 0, 50, 0, 0, 0) | {"BSTAR": "?"}])
    reply = alone(text, 20_000, stop="+2d")
    since = {each["number"]: each["since"] for each in reply["screening"]["not_screened"]}
    assert since[3] is None and since[2] is None and 0 < seconds_at(since[1]) < 2 * DAY
    assert reply["screening"]["stale"] == 1 and "3 object(s) could not be" in reply["verdict"]
    assert "line 5, BSTAR" in warnings_of(reply)["objects_not_screened"]


def test_a_satellite_that_falls_is_screened_until_then():
    falling = element_set(1, motion_of(6378 + 280), 0.001, 50, 0, 0, 0, bstar=2e-2)
    reply = alone(as_csv([OURS, falling]), 1)
    assert reply["screening"]["is_complete"] and "screening_ends_early" in warnings_of(reply)
    assert DAY / 2 < seconds_at(reply["screening"]["until"]) < 6 * DAY
    assert not alone(as_csv([OURS, falling]), 1, start="+30d", avoid_within_m=100)["holds"]
