"""Station passes against Skyfield, and the budget that they leave."""

import copy

import pytest
from skyfield.api import EarthSatellite, load, wgs84

from app.api.examples import example
from app.errors import WindowClosed
from tests.support.orbits import HOUR, as_state, drifted, seconds_at, state_of, when
from tests.support.planning import plan_for, warnings_of

TIMES = load.timescale()
SATELLITE = EarthSatellite(*example("station_pass")["satellite"]["message"].splitlines()[1:])
SITES = [(78.23, 15.41, 500, 5), (-35.4, 148.98, 680, 10), (5.25, -52.8, 0, 0)]


def from_site(site, now_s, **window):
    request = copy.deepcopy(example("station_pass"))
    names = "latitude_deg", "longitude_deg", "altitude_m", "min_elevation_deg"
    request["window"] = {
        "station": dict(zip(names, site, strict=True)),
        "now": when(now_s),
        **window,
    }
    return request


def first_pass(site):
    span = TIMES.utc(2026, 3, 1, 1), TIMES.utc(2026, 3, 2)
    times, kinds = SATELLITE.find_events(wgs84.latlon(*site[:3]), *span, site[3])
    rise = list(kinds).index(0)
    return [seconds_at(times[i].utc_iso(places=3)) for i in (rise, rise + 2)]


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("is_in_progress", [False, True])
def test_passes_agree_with_skyfield(site, is_in_progress):
    aos, los = first_pass(site)
    now = los - 100 if is_in_progress else aos - 1000
    plan = plan_for(from_site(site, now))
    found = [seconds_at(plan["window"][name]) for name in ("aos", "los")]
    print(f"from Skyfield: {found[0] - aos:+.2f} s and {found[1] - los:+.2f} s")
    assert found == pytest.approx([aos, los], abs=2)
    assert plan["window"]["budget_s"] == pytest.approx(min(found[1] - 30 - now, 300), abs=0.01)
    assert seconds_at(plan["impulses"][0]["epoch"]) >= found[1]
    assert "candidates_dropped" in warnings_of(plan)


def test_a_state_finds_its_pass_by_the_force_model():
    aos, los = first_pass(SITES[0])
    seen, request = SATELLITE.at(TIMES.utc(2026, 3, 1, 1)), from_site(SITES[0], aos - 600)
    request["satellite"] = {
        "state": as_state([*seen.position.km, *seen.velocity.km_per_s], when(HOUR))
    }
    request["epochs"]["start"] = when(HOUR)
    window = plan_for(request)["window"]
    assert [seconds_at(window["aos"]), seconds_at(window["los"])] == pytest.approx(
        [aos, los], abs=2
    )


def test_the_tightest_limit_wins():
    aos, _ = first_pass(SITES[0])
    request = from_site(SITES[0], aos + 10, budget_s=50, deadline=when(aos + 30))
    assert plan_for(request)["window"]["budget_s"] == pytest.approx(20)
    assert plan_for(request, max_budget_s=15)["window"]["budget_s"] == 15
    assert plan_for(drifted("leo", window={}))["window"]["budget_s"] == 10


def geostationary(longitude_deg):
    """Over 21 degrees east."""
    station = {"latitude_deg": 40, "longitude_deg": longitude_deg}
    request = drifted("geo", window={"station": station, "now": when(0)})
    for role, a in (("satellite", 42163), ("nominal", 42164)):
        request[role] = {"state": as_state(state_of(a, 0, 0, 0, 0, 180))}
    return request


def test_always_in_view():
    plan = plan_for(geostationary(20))
    assert (plan["window"]["los"], plan["window"]["budget_s"]) == (None, 10)
    assert seconds_at(plan["impulses"][0]["epoch"]) >= 40


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (geostationary(-160), "never in view"),
        (from_site(SITES[0], first_pass(SITES[0])[1] - 20), "too short"),
        (from_site(SITES[0], 30 * HOUR), "after the last candidate"),
        (drifted("leo", window={"deadline": when(0)}), "window.deadline: it has passed"),
    ],
)
def test_a_closed_window_says_why(request_, cause):
    with pytest.raises(WindowClosed, match=cause):
        plan_for(request_)
