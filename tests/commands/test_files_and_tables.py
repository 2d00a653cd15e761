"""`orbitrim inspect` and `orbitrim tables`, and packed files on the command line."""

import contextlib
import functools
import gzip
import http.server
import json
import re
import threading

import pytest

from app.astro import tables
from app.cli import main
from app.formats.reading import read_orbit
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbit_files import every_format
from tests.support.orbits import DAY, HOUR, drifted, when
from tests.support.planning import plan_for, warnings_of

FILES, REQUEST = every_format(), drifted("leo", 2 * HOUR)
EPOCHS = {"start": when(0), "stop": when(1200), "step_s": 60}
NAMES = tables.LEAP_SECONDS, tables.EARTH_ORIENTATION, tables.SPACE_WEATHER


def test_inspect(tmp_path, capsys):
    path = tmp_path / "no-suffix"
    path.write_bytes(gzip.compress(FILES["eof"].encode()))
    assert main(["inspect", str(path), "--epoch", when(90)]) == 0
    shown = {line[:12].strip(): line[12:] for line in capsys.readouterr().out.splitlines()}
    assert (shown["Object"], shown["Frame"], shown["Epoch"]) == (
        "TESTSAT",
        "ITRF",
        "2026-03-01T00:01:30Z",
    )
    assert shown["Span"] == "2026-03-01T00:00:00Z to 2026-03-01T00:20:00Z"
    assert shown["Records"].startswith("21 in 1 segment") and "Explorer" in shown["Kind"]
    assert main(["inspect", str(path), "--epoch", when(DAY)]) == 2
    assert "does not cover" in capsys.readouterr().err


def test_gzip_in_and_stk_out(tmp_path, monkeypatch, capsys):
    request, nominal, out = (tmp_path / name for name in ("request", "nominal", "plan.e"))
    request.write_bytes(gzip.compress(json.dumps(REQUEST | {"epochs": EPOCHS}).encode()))
    nominal.write_bytes(gzip.compress(FILES["sp3"].encode()))
    words = ["plan", str(request), "--nominal", str(nominal), "--format", "stk", "-o", str(out)]
    assert main(words) == 0 and len(read_orbit(out.read_text()).source.segments) > 1
    monkeypatch.setenv("ORBITRIM_MAX_BODY_BYTES", "3000")
    assert main(words) == 2 and "--nominal: unpacked, it is over 3,000" in capsys.readouterr().err


def test_a_plan_past_the_leap_second_tables_expiry_is_warned_of():
    expiry = tables.leap_seconds_expiry()
    assert f"expires on {expiry.day} {expiry:%B %Y}" in tables.path(NAMES[0]).read_text()
    for year, is_warned in ((expiry.year - 1, False), (expiry.year + 1, True)):
        plan = plan_for(json.dumps(REQUEST).replace("2026-", f"{year}-").encode())
        assert ("leap_seconds_expired" in warnings_of(plan)) == is_warned


@functools.cache
def edition(name):
    """The installed table, cut down to be quick to read."""
    lines = (tables.installed_folder(name) / name).read_text().splitlines(keepends=True)
    kept = {NAMES[0]: lines, NAMES[1]: lines[-600:-100], NAMES[2]: lines[:100]}
    return "".join(kept[name])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in NAMES:
        (tmp_path / name).write_text(edition(name))
    monkeypatch.setenv("ORBITRIM_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path


@contextlib.contextmanager
def mirror(texts, missing_bytes=0):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            data = texts.get(self.path[1:], "").encode()
            self.send_response(200 if data else 404)
            self.send_header("Content-Length", str(len(data) + missing_bytes))
            self.end_headers()
            self.wfile.write(data)

        def log_message(self, *words):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield ["tables", "--update", "--from", f"http://127.0.0.1:{server.server_port}"]
        finally:
            server.shutdown()


def newer():
    texts = {name: edition(name) for name in NAMES}
    texts[NAMES[0]] = re.sub("expires on.*", "expires on 28 June 2090", texts[NAMES[0]])
    for name, stop in ((NAMES[1], slice(-600, None)), (NAMES[2], slice(110))):
        lines = (tables.installed_folder(name) / name).read_text().splitlines(keepends=True)
        texts[name] = "".join(lines[stop])
    return texts


def held(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_newer_tables_replace_the_old_and_a_damaged_one(folder, capsys):
    (folder / NAMES[2]).write_text("damaged")
    assert main(["tables"]) == 2 and "damaged" in capsys.readouterr().out
    with mirror(newer()) as update:
        assert main(update) == 0
    assert held(folder) == newer() and "1972-01-01  2090-06-28" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("spoil", "missing_bytes"),
    [
        (lambda text: "", 0),
        (lambda text: "<html>Sign in</html>", 0),
        (lambda text: text[: text.index("\n", len(text) // 2) + 1], 0),
        (lambda text: text[: len(text) // 2] + text[len(text) // 2 + 400 :], 0),
        (lambda text: text, 10),
    ],
    ids=["absent", "a page", "ends sooner", "a hole", "connection lost"],
)
def test_a_bad_download_replaces_nothing(folder, capsys, spoil, missing_bytes):
    before = held(folder)
    with mirror({name: spoil(text) for name, text in newer().items()}, missing_bytes) as update:
        assert main(update) == 3
    assert held(folder) == before and capsys.readouterr().err.count("is not updated") == 3


def test_an_update_needs_a_folder(monkeypatch, capsys):
    monkeypatch.delenv("ORBITRIM_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with mirror({}) as update:
        assert main(update) == 2 and "ORBITRIM_DATA_DIR" in capsys.readouterr().err


def test_a_code_page_in_an_unused_field_is_no_obstacle(tmp_path, capsys):
    file = tmp_path / "event.cdm"
    file.write_bytes(cdm(conjunction()).replace("ORBITRIM", "Société").encode("cp1252"))
    assert main(["inspect", str(file)]) == 0 and "Probability" in capsys.readouterr().out
