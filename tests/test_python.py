"""`import orbitrim`: Python's own objects give the plan that their JSON does."""

import datetime
import json
import pickle
import socket

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta

import orbitrim
import solver
from app.api.schemas.calibration import CalibrationRequest
from app.api.schemas.check import CheckRequest
from app.api.schemas.request import PlanRequest
from orbitrim import keywords
from tests.support import messages
from tests.support.orbits import HOUR, NOMINALS, as_state, drifted, state_in, when
from tests.support.planning import plan_for, text_for
from tests.support.server import serving

REQUEST = drifted("leo", 3 * HOUR) | {"epochs": {"start": "+30m", "stop": "+3h", "step_s": 60}}
EPOCH = Time(when(0)[:-1])


def burns(plan):
    return plan.model_dump(mode="json")["impulses"]


@pytest.fixture(scope="module")
def expected():
    return plan_for(REQUEST)["impulses"]


def test_a_request_is_a_dict_a_file_or_keywords(tmp_path, expected):
    path = tmp_path / "request.json"
    path.write_text(json.dumps(REQUEST | {"epochs": {"at": ["+1h"]}}))
    assert burns(orbitrim.plan(REQUEST)) == burns(orbitrim.plan(**REQUEST)) == expected
    assert burns(orbitrim.plan(path, epochs=REQUEST["epochs"])) == expected


def test_an_orbit_is_a_file_or_its_text(tmp_path, expected):
    text, path = messages.opm(state_in(REQUEST, "satellite")), tmp_path / "satellite"
    path.write_text(text)
    for satellite in (path, str(path), text, text.encode("utf-16"), {"message": path}):
        assert burns(orbitrim.plan(REQUEST, satellite=satellite)) == expected
    with pytest.raises(orbitrim.InvalidRequest, match="give an object"):
        orbitrim.plan(REQUEST | {"satellite": str(path)})


def test_a_boinor_orbit(expected):
    from boinor.bodies import Earth, Mars
    from boinor.twobody import Orbit

    state = state_in(REQUEST, "satellite")
    vectors = 1e3 * state[:3] * u.m, state[3:] * u.km / u.s
    in_tai = Time("2026-03-01T00:00:37", scale="tai")
    plan = orbitrim.plan(REQUEST, satellite=Orbit.from_vectors(Earth, *vectors, in_tai))
    assert [burn.epoch for burn in plan.impulses] == [burn["epoch"] for burn in expected]
    assert plan.total_dv_m_s == pytest.approx(sum(burn["dv_m_s"] for burn in expected), abs=1e-7)
    with pytest.raises(orbitrim.InvalidRequest, match=r"satellite: .* about Mars"):
        orbitrim.plan(REQUEST, satellite=Orbit.from_vectors(Mars, *vectors, in_tai))


@pytest.mark.parametrize(
    "epochs",
    [
        {"start": 30 * u.min, "stop": TimeDelta(3 * u.h), "step_s": 1 * u.min},
        {"start": datetime.timedelta(minutes=30), "stop": Time(when(3 * HOUR)[:-1]), "step_s": 60},
        {
            "start": datetime.datetime.fromisoformat("2026-03-01T02:30+02:00"),
            "stop": np.datetime64("2026-03-01T03:00"),
            "step_s": np.timedelta64(1, "m"),
        },
        {"at": np.arange(30, 181) * u.min},
        {"at": Time("2026-03-01T00:01:09.184", scale="tt") + np.arange(30, 181) * u.min},
        {"at": np.datetime64("2026-03-01", "ns") + np.arange(30, 181) * np.timedelta64(1, "m")},
    ],
)
def test_times_of_every_kind(epochs, expected):
    assert burns(orbitrim.plan(REQUEST, epochs=epochs)) == expected


def test_a_table_by_its_columns_and_quantities():
    rows = messages.records(NOMINALS["leo"], range(0, 4 * 3600, 200))
    times, states = (np.array(column) for column in zip(*rows, strict=True))
    columns = {
        "epoch": Time([when(time)[:-1] for time in times.tolist()]),
        "frame": "GCRF",
        "position_km": states[:, :3],
        "velocity_km_s": states[:, 3:] * u.km / u.s,
    }
    craft = {"mass_kg": 0.5 * u.t, "thrust_n": 4000 * u.mN, "isp_s": np.int64(220)}
    plan = orbitrim.plan(REQUEST, nominal={"states": columns}, spacecraft=craft)
    as_json = {
        "nominal": {"states": [as_state(state, when(time)) for time, state in rows]},
        "spacecraft": {"mass_kg": 500, "thrust_n": 4, "isp_s": 220},
    }
    assert burns(plan) == plan_for(REQUEST | as_json)["impulses"]


@pytest.mark.parametrize(
    ("parts", "field", "words"),
    [
        ({"epochs": {"step_s": 3 * u.km}}, "epochs.step_s", "give it in s"),
        ({"constraints": {"max_burns": 3 * u.m}}, "constraints.max_burns", "a plain number"),
        ({"epochs": {"at": [{1}]}}, "epochs.at[0]", "type set"),
        ({"epochs": {"step_s": np.nan}}, "epochs.step_s", "finite"),
        ({"nominal": {"states": {"epoch": [1], "position_km": []}}}, "nominal.states", "equally"),
        ({"satellite": "absent.opm"}, "satellite.message", "cannot be read"),
        ({"satelite": {}}, "satelite", "did you mean satellite"),
        ({"include": "plot"}, "include", "series, plots"),
    ],
)
def test_bad_input_is_an_exception(parts, field, words):
    with pytest.raises(orbitrim.InvalidRequest, match=words) as error:
        orbitrim.plan(REQUEST, **parts)
    assert error.value.field == field


def without_dates(text):
    return [line for line in text.splitlines() if "CREATION_DATE" not in line.upper()]


def test_a_plan_writes_what_the_command_does(tmp_path):
    plan = pickle.loads(pickle.dumps(orbitrim.plan(REQUEST)))
    for suffix, format in {"opm": "opm", "xml": "opm-xml", "oem": "oem", "csv": "csv"}.items():
        written = plan.write(tmp_path / f"plan.{suffix}").read_text()
        assert without_dates(written) == without_dates(text_for(REQUEST, format))
    assert plan.text("stk").startswith("stk.v.") and "<img" in plan.text("html")
    assert burns(orbitrim.Plan.model_validate_json(plan.text("json"))) == burns(plan)
    with pytest.raises(orbitrim.InvalidRequest, match=r"one of \.txt"):
        plan.write(tmp_path / "plan.pdf")


def test_a_file_never_holds_other_burns():
    plan = orbitrim.plan(REQUEST)
    plan.impulses.pop()
    with pytest.raises(orbitrim.Refusal, match="other burns"):
        plan.text("html")


def test_a_notebook_gets_a_table():
    plan = orbitrim.plan(REQUEST, satellite=REQUEST["satellite"] | {"name": "<script>"})
    shown = plan._repr_html_()
    assert f"<td>{plan.impulses[0].dv_m_s:.6f}</td>" in shown
    assert "&lt;script&gt;" in shown and "<script>" not in shown
    assert str(plan).startswith("OPTIMAL plan for <script>")


def test_the_client(tmp_path, expected, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(api_key="a key", workers=1) as server:
        client = orbitrim.Client(f"{server.url}/", key="a key")
        plan = client.plan(REQUEST, window={"budget_s": 1 * u.min})
        assert burns(plan) == expected and "a key" not in repr(client)
        assert "MAN_DV_1" in plan.write(tmp_path / "plan.opm").read_text()
        assert plan.text("stk").startswith("stk.v.")
        own, other = plan._ask, client.plan(REQUEST, constraints={"max_dv_m_s": 0.02})._ask
        plan._ask = lambda format, extras: (other if format == "stk" else own)(format, extras)
        with pytest.raises(orbitrim.Refusal, match="now gives other burns"):
            plan.text("stk")
        for bad in ({"constraints": {"max_dv_m_s": 1e-5}}, {"epochs": {"step_s": 0}}):
            with pytest.raises(orbitrim.Refusal) as here:
                orbitrim.plan(REQUEST, **bad)
            with pytest.raises(type(here.value)) as there:
                client.plan(REQUEST, **bad)
            assert there.value.problem() == here.value.problem()
        with pytest.raises(orbitrim.Unauthorized):
            orbitrim.Client(server.url).plan(REQUEST)


def test_a_client_without_a_service(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        client = orbitrim.Client(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout_s=0.05)
        with pytest.raises(orbitrim.NoReply, match="timed out"):
            client.plan(REQUEST)
    with pytest.raises(orbitrim.InvalidRequest, match="like http://"):
        orbitrim.Client("a name")


def test_every_name_is_there_and_documented():
    assert orbitrim.solve is solver.solve
    assert all(getattr(orbitrim, name) for name in orbitrim.__all__)
    assert all(getattr(orbitrim, name).__doc__ for name in ("plan", "Plan", "Client", "solve"))


def test_the_typed_keywords_are_the_parts_of_each_request():
    for typed, request in (
        (keywords.PlanParts, PlanRequest),
        (keywords.CheckParts, CheckRequest),
        (keywords.CalibrationParts, CalibrationRequest),
    ):
        assert typed.__optional_keys__ == set(request.model_fields)
