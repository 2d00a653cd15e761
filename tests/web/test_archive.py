"""Requests and replies are stored whole or not at all, and can be listed, fetched and replayed."""

import datetime
import json
import time
import zipfile

import psutil
import pytest

from app.api.examples import SOLVE, example
from app.astro.time import from_unix
from orbitrim import Client, Unauthorized
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbits import drifted
from tests.support.server import eventually, serving
from tests.support.workers import alive
from tests.web.test_deadlines import QUICK
from tests.web.test_promises import CATALOGUE, CHECK
from tests.web.test_routes import assert_problem

KEY = "s3cret-key"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("archive") / "not made yet"


@pytest.fixture(scope="module")
def recording(folder):
    with serving(archive_dir=folder, api_key=KEY, workers=1) as running:
        running.client.headers["Authorization"] = f"Bearer {KEY}"
        yield running
        family = psutil.Process(running.process.pid).children(recursive=True)
    eventually(lambda: not alive(family))  # No worker outlives a service that was killed.


def post(server, body, path="/v1/plans"):
    reply = server.client.post(path, content=body if isinstance(body, bytes) else json.dumps(body))
    return reply, f"/v1/records/{reply.headers['x-orbitrim-record']}"


def file_of(folder, url):
    return eventually(lambda: list(folder.glob(f"*/{url.rpartition('/')[2]}.zip")))[0]


def test_it_is_off_by_default(server):
    assert "x-orbitrim-record" not in server.client.post("/v1/plans", json=QUICK).headers
    reply = server.client.get("/v1/records")
    assert reply.status_code == 404 and "ORBITRIM_ARCHIVE_DIR" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("path", "body", "outcome"),
    [
        ("/v1/plans", json.dumps(QUICK).encode("utf-16"), "optimal"),
        ("/v1/plans?format=opm", json.dumps(QUICK).encode() + b" " * 300_000, "optimal"),
        ("/v1/solve", json.dumps(SOLVE).encode(), ""),
        ("/v1/plans", b"<script>\xff", "invalid_request"),
    ],
    ids=["json", "large", "bare", "bad"],
)
def test_fetch_and_replay(recording, folder, path, body, outcome):
    client, (reply, url) = recording.client, post(recording, body, path)
    record = client.get(url).json()
    assert (record["status"], record["outcome"]) == (reply.status_code, outcome)
    assert (record["format_version"], record["request_id"]) == (1, reply.headers["x-request-id"])
    assert client.get(f"{url}/request").content == body
    stored = client.get(f"{url}/reply")
    assert (
        stored.content == reply.content and stored.headers["content-security-policy"] == "sandbox"
    )
    assert client.head(f"{url}/reply").headers["content-type"] == reply.headers["content-type"]
    assert KEY.encode() not in file_of(folder, url).read_bytes()
    again, copy = post(recording, b"", f"{url}/replay")
    assert (again.status_code, again.headers["x-orbitrim-replay"]) == (reply.status_code, "same")
    assert again.headers["content-type"] == reply.headers["content-type"]
    assert client.get(copy).json()["replay_of"] == record["id"]


def rewrite(path, **changes):
    with zipfile.ZipFile(path) as bundle:
        parts = {name: bundle.read(name) for name in bundle.namelist()}
    parts["record.json"] = json.dumps(json.loads(parts["record.json"]) | changes)
    with zipfile.ZipFile(path, "w") as bundle:
        for name, part in parts.items():
            bundle.writestr(name, part)


def test_a_replay_runs_on_the_clock_of_its_record(recording, folder):
    past = drifted("leo", 7200, window={"deadline": "2026-02-01T00:01:00Z"})
    reply, url = post(recording, past)
    assert reply.json()["code"] == "window_closed"
    then = datetime.datetime(2026, 2, 1, tzinfo=datetime.UTC)
    rewrite(file_of(folder, url), clock_unix_s=then.timestamp())
    again, copy = post(recording, b"", f"{url}/replay")
    assert again.json()["window"]["budget_s"] == pytest.approx(60)
    assert again.headers["x-orbitrim-replay"] == "different"
    assert post(recording, b"", f"{copy}/replay")[0].headers["x-orbitrim-replay"] == "same"


def test_a_dodge_that_began_from_the_clock_replays_the_same(recording):
    """With no satellite and no epochs, its first candidate is half an hour from now."""
    now = from_unix(time.time())
    message = cdm(conjunction(tca=round(now) + 3 * 3600.0), created=now - 3600)
    reply, url = post(recording, {"conjunctions": [{"message": message}]})
    time.sleep(1.1)
    again = post(recording, b"", f"{url}/replay")[0]
    assert reply.json()["impulses"] and again.headers["x-orbitrim-replay"] == "same"
    assert again.json()["scope"]["assumed"] == reply.json()["scope"]["assumed"]


def test_pages_hold_every_record_once_across_days(recording, folder):
    made = [file_of(folder, post(recording, b"{}")[1]) for _ in range(5)]
    (folder / "2020-01-01").mkdir()
    (folder / "notes.txt").write_text("not ours")
    old = "20200101" + made[0].stem[8:]
    rewrite(made[0].rename(folder / "2020-01-01" / f"{old}.zip"), id=old)
    listed, query = [], {"limit": 2}
    while query.get("before", "") is not None:
        page = recording.client.get("/v1/records", params=query).json()
        listed += [record["id"] for record in page["records"]] + page["unreadable"]
        query["before"] = page["next"]
    assert sorted(listed) == sorted(path.stem for path in folder.glob("*/*.zip"))
    assert listed[:4] == [path.stem for path in made[:0:-1]] and listed[-1] == old


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: rewrite(path, format_version=2, route=None), "format 2"),
        (lambda path: rewrite(path, route=None), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "damaged"),
    ],
)
def test_a_record_that_cannot_be_read(recording, folder, spoil, cause):
    url = post(recording, b"{}")[1]
    spoil(path := file_of(folder, url))
    for reply in (recording.client.get(f"{url}/reply"), recording.client.post(f"{url}/replay")):
        assert_problem(reply, 422, "unreadable_record", "id")
        assert cause in reply.json()["detail"]
    assert path.stem in recording.client.get("/v1/records").json()["unreadable"]


def test_bad_ids_queries_and_keys(recording):
    client, absent = recording.client, "20200101T000000.000000Z-00000000"
    for name in (absent, "%2e%2e", "x" * 5000, "%00"):
        assert_problem(client.get(f"/v1/records/{name}"), 404, "not_found", "id")
    for field, value in (("limit", "0"), ("limit", "²"), ("limit", "9" * 5000), ("before", "..")):
        reply = client.get("/v1/records", params={field: value})
        assert_problem(reply, 422, "invalid_request", field)
    paths = client.get("/openapi.json").json()["paths"]
    routes = [(way, path) for path in paths if "records" in path for way in paths[path]]
    assert len(routes) == 5
    for method, path in routes:
        reply = client.request(method, path.format(id=absent), headers={"Authorization": ""})
        assert_problem(reply, 401, "unauthorized", "Authorization")


def test_a_full_disk_loses_the_record_and_not_the_plan(recording, folder):
    process, large = (
        psutil.Process(recording.process.pid),
        json.dumps(QUICK).encode() + b" " * 10**6,
    )
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (500_000, before[1]))  # The write fails half way.
    reply, url = post(recording, large)
    assert reply.json()["status"] == "optimal" and recording.client.get(url).status_code == 404
    assert recording.metric('orbitrim_records_total{outcome="lost"}') == 1
    assert not list(folder.glob("*.partial"))
    assert any(line["message"] == "a record was not stored" for line in recording.log_lines())
    process.rlimit(psutil.RLIMIT_FSIZE, before)
    assert recording.client.get(post(recording, large)[1]).status_code == 200


def test_a_calibration_needs_the_key_and_is_recorded_and_replayed(recording):
    request = example("after_the_burn/calibration") | {"window": {"budget_s": 120}}
    reply, url = post(recording, request, "/v1/calibrations")
    assert reply.json()["burns"][0]["scale"] == pytest.approx(0.95, abs=0.01)
    assert reply.headers["x-orbitrim-status"] == "calibrated"
    record = eventually(lambda: recording.client.get(url).json().get("route"))
    again = recording.client.post(f"{url}/replay")
    assert (record, again.headers["x-orbitrim-replay"]) == ("/v1/calibrations", "same")
    assert Client(recording.url, KEY).calibrate(request).model_dump(mode="json") == reply.json()
    with pytest.raises(Unauthorized):
        Client(recording.url).calibrate(request)
    late, _ = post(recording, request | {"window": {"budget_s": 1e-6}}, "/v1/calibrations")
    assert_problem(late, 504, "budget_exhausted", "window")


def test_a_screened_check_is_recorded_and_replayed_and_an_inspection_is_not(recording):
    request = CHECK | {"screening": {"catalogue": CATALOGUE, "stop": "+3h"}}
    request |= {"uncertainty": {"sigma": 2}, "spacecraft": {"pointing_error_deg": 1}}
    reply, url = post(recording, request | {"window": {"budget_s": 120}}, "/v1/checks")
    record, again = recording.client.get(url).json(), recording.client.post(f"{url}/replay")
    assert (record["route"], record["outcome"]) == ("/v1/checks", "fails")
    assert again.headers["x-orbitrim-replay"] == "same"
    assert again.json()["screening"] == reply.json()["screening"]
    read = recording.client.post("/v1/inspect", json={"message": "[]", "read_as": "burns"})
    assert read.json()["parts"] == {"burns": []} and "x-orbitrim-record" not in read.headers
