"""The covariance along a flight, against satkit's flights and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from app.planning.requirements.chance import chance_of_passing
from tests.support import drawn_errors, orekit
from tests.support.drawn_errors import Flights, slot, slot_by_arcs
from tests.support.orbits import DAY, HOUR, MU, drifted, rtn_axes, seconds_at
from tests.support.planning import plan_for, text_for


class _OneSigma:
    """In place of a random generator: the draw at `place` is a fifth, and every other is 0."""

    def __init__(self, place):
        self.place, self.count = place, 0

    def standard_normal(self, shape=()):
        places = self.count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.count += places.size
        return 0.2 * (places == self.place)


def by_differences(request, reply, times):
    """satkit's covariance (n x 6 x 6, m and m/s), from a flight for each error alone."""

    def flown(place):
        flights = Flights(request, reply, times, _OneSigma(place))
        return flights.drawn(), flights.random.count

    plain, count = flown(-1)
    columns = np.stack([5e3 * (flown(place)[0] - plain) for place in range(count)], axis=2)
    return columns @ columns.mT, plain


def only(request, **errors):
    craft = {name: value for name, value in request["spacecraft"].items() if "_error_" not in name}
    return request | {
        "satellite": {"state": request["satellite"]["state"]},
        "spacecraft": craft | errors,
    }


@pytest.mark.parametrize(
    "request_",
    [
        slot(),
        slot_by_arcs(),
        only(slot(), srp_error_percent=5),
        only(slot_by_arcs(), shared_error_percent=2),
        only(slot_by_arcs(), pointing_error_deg=0.2),
        only(drawn_errors.ground_track(1), drag_error_percent=25),
    ],
    ids=["impulses", "arcs", "radiation", "shared", "pointing", "drag"],
)
def test_the_dispersion_is_that_of_satkits_flights(request_):
    """The two programs' drag differs by a few percent."""
    reply = plan_for(request_)
    flights = Flights(request_, reply, None)
    end_s = seconds_at(reply["scope"]["target_epoch"], flights.start)
    [expected], [state] = by_differences(request_, reply, np.array([end_s]))
    turn = np.kron(np.eye(2), rtn_axes(state))
    sigmas, own = np.sqrt(np.diag(turn @ expected @ turn.T)), reply["dispersion"]
    near = 0.05 if "drag_area_m2" in request_["spacecraft"] else 0.01
    for found, part in zip(
        ("position_rtn_m", "velocity_rtn_m_s"), sigmas.reshape(2, 3), strict=True
    ):
        assert own[f"sigma_{found}"] == pytest.approx(part, rel=near, abs=1e-3 * part.max())


def test_the_plotted_sigma_starts_again_with_each_cycle():
    request = slot(cycles=2)
    reply = plan_for(request, "series")
    curve = reply["series"]["held"][0]
    times, sigmas = np.array(curve["time_s"]), np.array(curve["sigma"])
    first = np.flatnonzero(times < 7 * DAY)[::40]
    expected, states = by_differences(request, reply, times[first])
    along = np.array([rtn_axes(state)[1] for state in states])
    metres = np.sqrt(np.einsum("ni,nij,nj->n", along, expected[:, :3, :3], along))
    assert sigmas[first] == pytest.approx(np.degrees(metres / 42_164e3), rel=0.01)
    assert sigmas[times > 7 * DAY][0] == pytest.approx(sigmas[0], rel=0.1)
    assert curve["sigmas"] == 3


def test_a_year_loses_nothing_to_rounding():
    """A speed error along the track drifts by three times itself, by Clohessy and Wiltshire."""
    request = drifted("leo", 300 * DAY, 7200, dynamics={"model": "two_body"})
    del request["nominal"]
    sigmas = {"sigma_position_m": [0, 0, 0], "sigma_velocity_m_s": [0, 1e-6, 0]}
    request["satellite"]["covariance"] = {"frame": "RTN", **sigmas}
    found = plan_for(request)["dispersion"]["sigma_position_rtn_m"]
    assert found[1] == pytest.approx(3e-6 * 300 * DAY, rel=0.01) and found[2] < 1e-3


def test_orekit_reads_the_covariance_of_the_oem_and_of_the_opm(tmp_path):
    request, java = slot(days=3), orekit.java().orekit
    reply = plan_for(request, "files")
    (path := tmp_path / "plan.oem").write_text(reply["files"]["oem"])
    parser = java.files.ccsds.ndm.ParserBuilder().withMu(1e9 * MU).buildOemParser()
    segments = list(parser.parseMessage(java.data.DataSource(str(path))).getSegments())
    assert len(segments) == len(reply["impulses"]) + 1 > 1
    for segment in segments:
        assert len(segment.getCovarianceMatrices()) == len(segment.getCoordinates())

    def numbers(block):
        return np.array([list(row) for row in block.getCovarianceMatrix().getData()])

    expected, _ = by_differences(request, reply, np.array([0, 3 * DAY]))
    last = numbers(list(segments[-1].getCovarianceMatrices())[-1])
    sigmas = np.sqrt(np.diag(expected[1]))
    assert np.abs((last - expected[1]) / np.outer(sigmas, sigmas)).max() < 0.01
    for text in (reply["files"]["opm"], reply["files"]["opm-xml"]):
        block = orekit.read_opm(text).getData().getCovarianceBlock()
        assert numbers(block) == pytest.approx(expected[0], rel=1e-4, abs=1e-9)


def test_our_own_opm_gives_the_covariance_back():
    request = slot(days=2)
    first = plan_for(request, "files")
    again = request | {"satellite": {"message": first["files"]["opm"]}}
    sigmas = plan_for(again)["dispersion"]["sigma_position_rtn_m"]
    assert sigmas == pytest.approx(first["dispersion"]["sigma_position_rtn_m"], rel=0.01)


def test_an_ephemeris_can_leave_the_covariance_out():
    request = drifted("leo", 2 * HOUR)
    assert "COVARIANCE" not in text_for(request, "oem")
    request["satellite"]["covariance"] = drawn_errors.GEO_COVARIANCE
    assert "COVARIANCE_START" in text_for(request, "oem")
    assert "COVARIANCE" not in text_for(request | {"ephemeris": {"covariance": False}}, "oem")


@settings(max_examples=25)
@given(st.lists(st.floats(0.0, 6.0), min_size=1, max_size=12), st.integers(1, 20))
def test_the_chance_of_independent_limits_each_given_many_times(rooms, copies):
    loadings = np.repeat(np.eye(len(rooms)), copies, axis=0)
    exact = -math.expm1(norm.logcdf(rooms).sum())
    assert chance_of_passing(loadings, np.repeat(rooms, copies)) == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("room", [1.0, 3.0, 5.0])
def test_the_chance_of_leaving_a_circle(room):
    """The length of two unit normal errors has Rayleigh's distribution."""
    angles = np.linspace(0, math.tau, 200, endpoint=False)
    found = chance_of_passing(np.column_stack((np.cos(angles), np.sin(angles))), np.full(200, room))
    assert found == pytest.approx(math.exp(-(room**2) / 2), rel=0.05)
