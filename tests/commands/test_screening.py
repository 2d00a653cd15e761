"""Screening from the command line, in a fleet, from Python and over HTTP."""

import gzip
import json
import sys

import numpy as np
import pytest

import orbitrim
from app.astro.compiled.sieve import sieve
from app.cli import main
from app.formats import catalogue
from tests.commands.test_commands import saved, summary_in
from tests.support import messages
from tests.support.orbits import HOUR, NOMINALS, as_state, displaced
from tests.support.screened import J2, path_of
from tests.support.screening import as_csv, crowd, planted
from tests.support.server import serving

LEO = {"satellite": {"state": as_state(NOMINALS["leo"])}, "screening": {"stop": "+4h"}, **J2}


@pytest.fixture
def files(tmp_path):
    near = planted(7, path_of(LEO, 4 * HOUR).states(3 * HOUR)[0], 3 * HOUR, 40, 90)
    sets = as_csv([near, *crowd(np.random.default_rng(len(str(tmp_path))), 400)])
    (tmp_path / "sets.gz").write_bytes(gzip.compress(sets.encode()))
    (tmp_path / "twin.opm").write_text(messages.opm(displaced(NOMINALS["leo"], (0, 4000, 0))))
    return saved(tmp_path / "request.json", LEO), tmp_path / "sets.gz", tmp_path / "twin.opm"


def test_the_commands(files, tmp_path, capsys):
    request, sets, twin = map(str, files)
    flags = [request, "--catalogue", sets, "--neighbour", twin]
    assert main(["check", *flags]) == 0
    table = capsys.readouterr().out
    assert "ITEM 7       7  2026-03-01 0" in table and "TESTSAT" in table
    flags, plan = [*flags, "--avoid-within", "300"], str(tmp_path / "plan.opm")
    assert main(["check", *flags]) == 4
    assert main(["plan", *flags, "-o", plan]) == 0
    assert main(["check", *flags, "--burns", plan]) == 0
    assert len(sieve.signatures) == 1, "the warm-up compiles the sieve as it is used"


@pytest.mark.skipif(sys.platform != "linux", reason="only forked workers share what was read")
def test_a_fleet_reads_its_catalogue_once(files, tmp_path, monkeypatch):
    log, gather = tmp_path / "log", catalogue.Reading._gathered

    def logged(reading):
        with log.open("a") as file:
            file.write("read\n")
        return gather(reading)

    monkeypatch.setattr(catalogue.Reading, "_gathered", logged)
    sets = tmp_path / "sets.csv"
    sets.write_bytes(gzip.decompress(files[1].read_bytes()) + b"# For the fleet.\n")
    requests = [saved(tmp_path / f"{i}.json", LEO) for i in range(3)]
    out = tmp_path / "plans"
    assert main(["plan", *requests, "--catalogue", str(sets), "-j", "2", "-o", str(out)]) == 0
    assert log.read_text() == "read\n" and len(summary_in(out)) == 3
    assert json.loads((out / "2.json").read_text())["approaches"][0]["number"] == 7


def test_python_and_the_service_agree(files):
    screening = {"catalogue": files[1], "ephemerides": [files[2]], "stop": "+4h"}
    here = orbitrim.check(LEO, screening=screening, burns=[])
    with serving(workers=1) as server:
        there = orbitrim.Client(server.url).check(LEO, screening=screening, burns=[])
    assert here.approaches == there.approaches and here.screening == there.screening
    assert [round(each.distance_m, -1) for each in here.approaches][:1] == [40]
    assert [each.field for each in here.provenance.inputs][1:] == [
        "screening.catalogue",
        "screening.ephemerides[0]",
    ]
