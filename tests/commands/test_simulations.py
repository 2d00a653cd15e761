"""Simulated station keeping: its figures, its files, and runs that are spread and resumed."""

import csv
import io
import json

import numpy as np
import pytest

import orbitrim
from app.api.simulation import Simulator, options_of
from app.cli import main
from app.commands import runs
from app.operations.simulation import run as one_run
from app.settings import Settings
from tests.support import drawn_errors
from tests.support.cluster import cluster
from tests.support.drawn_errors import floor, ground_track, slot, slot_by_arcs
from tests.support.orbits import DAY
from tests.support.planning import plan_for
from tests.support.simulated import flown_by_satkit

SLOT = slot(isp_s=290) | {"box": {"longitude_deg": 0.05, "latitude_deg": 0.02}}
SHORT = {"days": 21, "runs": 3, "horizon": "14d"}


def figures(found):
    return [run.model_dump() for run in found.runs]


@pytest.fixture(scope="module")
def short():
    return orbitrim.simulate(SLOT, jobs=1, **SHORT)


def test_the_fuel_is_near_that_of_one_ideal_plan(short):
    ideal = SLOT | {"uncertainty": None, "epochs": SLOT["epochs"] | {"stop": "+21d"}}
    least_m_s, totals = plan_for(ideal)["total_dv_m_s"], [run.total_dv_m_s for run in short.runs]
    assert 0.97 * least_m_s < short.total_dv_m_s.p50 < 1.05 * least_m_s
    assert len(set(totals)) == 3 and short.total_dv_m_s.p99 == short.total_dv_m_s.worst == max(
        totals
    )
    assert short.cycles == 3 and short.cycles_outside.worst == short.failed_cycles.worst == 0
    rocket_kg = 2500 * -np.expm1(-short.total_dv_m_s.p50 / 290 / 9.80665)
    assert short.propellant_kg.p50 == pytest.approx(rocket_kg, rel=1e-9)


def test_a_seed_gives_the_same_figures_on_one_core_two_cores_and_dask(short):
    assert figures(orbitrim.simulate(SLOT, jobs=2, **SHORT)) == figures(short)
    assert (
        figures(orbitrim.simulate(SLOT, jobs=1, seed=1, **SHORT | {"runs": 1}))
        != figures(short)[:1]
    )
    pytest.importorskip("distributed")
    with cluster(1) as (address, _):
        assert figures(orbitrim.simulate(SLOT, scheduler=address, **SHORT)) == figures(short)


@pytest.mark.parametrize("request_", [slot(0), slot_by_arcs(0)], ids=["impulses", "arcs"])
def test_satkit_flies_a_run_to_the_same_place_and_the_same_time_outside(request_):
    """With no margin, the run does leave the box."""
    simulator = Simulator(request_, options_of(21, 1, 0, [], "14d"), Settings())
    apart_m, outside_s, worst_deg = flown_by_satkit(simulator)
    run = simulator.run(simulator.errands[0])
    assert apart_m < 5 and outside_s > 3600 and run.cycles_outside > 0
    assert run.outside_s == pytest.approx(outside_s, rel=0.05, abs=600)
    assert [abs(each.worst) for each in run.held] == pytest.approx(worst_deg, abs=2e-5)


def test_the_drawn_errors_have_the_sizes_that_were_asked_for():
    simulator = Simulator(slot(shared_error_percent=2), options_of(7, 1, 0, [], None), Settings())
    task = simulator.studies[7 * DAY].task
    burn = one_run.Burn(0.0, np.array([0.0, 0.0, 1.0]))
    draws = [
        one_run.Draws(one_run.Errors.of(task), task.start.state, 0, run) for run in range(1500)
    ]
    flown = np.array([[b.dv_km_s for b in each.burns(0, [burn, burn])] for each in draws])
    assert np.degrees(flown[:, 0, :2].std(axis=0)) == pytest.approx([0.2, 0.2], rel=0.07)
    assert 1e4 * np.cov(flown[:, :, 2].T) == pytest.approx(np.array([[5, 4], [4, 5]]), rel=0.12)
    scales = [
        each.forces(0, task.model).radiation_m2_kg / task.model.radiation_m2_kg for each in draws
    ]
    assert np.std(scales) == pytest.approx(0.05, rel=0.07)
    errors = np.array([each.state_error(1, task.start.state) for each in draws]).reshape(-1, 2, 3)
    local = 1e3 * (errors @ drawn_errors.rtn_axes(task.start.state).T).std(axis=0)
    assert local == pytest.approx(np.array([[5, 100, 100], [0.007, 0.0003, 0.007]]), rel=0.07)


@pytest.mark.parametrize("request_", [ground_track(), floor()], ids=["ground track", "floor"])
def test_a_low_orbit_makes_up_for_its_drag(request_):
    found = orbitrim.simulate(request_, days=2, runs=1, cycles=["12h"], horizon="1d")
    assert found.cycles == 4 and found.failed_cycles.worst == found.cycles_outside.worst == 0
    assert 0.01 < found.total_dv_m_s.p50 < 1


def test_a_failed_cycle_is_counted_and_ends_nothing(monkeypatch, short):
    solve, calls = one_run.solve, []

    def failing_once(*arguments):
        calls.append(None)
        if len(calls) == 2:
            raise one_run.NoPlanFound("no luck")
        return solve(*arguments)

    monkeypatch.setattr(one_run, "solve", failing_once)
    found = orbitrim.simulate(SLOT, **SHORT | {"runs": 1})
    assert found.runs[0].failed_cycles == 1 and found.runs[0].failure.endswith("no luck")
    assert found.total_dv_m_s.p50 == pytest.approx(short.runs[0].total_dv_m_s, rel=0.1)
    assert "no plan" in found.verdict and "cycles_failed" in [each.code for each in found.warnings]


def test_a_satellite_that_cannot_stay_up_falls_and_is_reported():
    request = floor() | {"constraints": {"min_altitude_km": 300, "max_dv_m_s": 1e-6}}
    request["spacecraft"] = request["spacecraft"] | {"drag_area_m2": 900}
    found = orbitrim.simulate(request, days=3, runs=1, cycles=["6h"], horizon="6h")
    assert found.runs[0].fell_at and "reentry" in [each.code for each in found.warnings]


def test_a_stopped_simulation_resumes_and_writes_each_format(tmp_path, monkeypatch, capsys, short):
    request = SLOT | {"satellite": SLOT["satellite"] | {"name": "<b>=SAT"}}
    (path := tmp_path / "request.json").write_text(json.dumps(request))
    command = ["simulate", str(path), "--days", "21", "--runs", "3", "--horizon", "14d", "-j", "1"]
    run, flown = runs._run, []

    def stopping(errand, recipe):
        flown.append(errand.run)
        if flown == [0, 1, 2]:
            raise KeyboardInterrupt
        return run(errand, recipe)

    monkeypatch.setattr(runs, "_run", stopping)
    out = ["-o", str(tmp_path / "out"), "--resume", "--format"]
    assert main([*command, *out, "json"]) == 130 and "--resume goes on" in capsys.readouterr().err
    with (tmp_path / "out.runs").open("a") as journal:
        journal.write('\n["cut off", {"run')
    assert main([*command, *out, "json"]) == 0 and flown == [0, 1, 2, 2]
    assert json.loads((tmp_path / "out").read_text())["runs"] == figures(short)
    assert main([*command, *out, "csv"]) == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out").read_text("utf-8-sig"))))
    assert [float(row["total_dv_m_s"]) for row in rows] == pytest.approx(
        [r.total_dv_m_s for r in short.runs]
    )
    assert main([*command, *out, "html"]) == 0 and len(flown) == 4
    report = (tmp_path / "out").read_text()
    assert report.count("<img") == 2 and "&lt;b&gt;=SAT" in report and "<b>" not in report
    assert main([*command, "--runs", "1", "--seed", "5", *out, "json"]) == 0 and len(flown) == 5


def test_cycles_are_compared():
    found = orbitrim.simulate(
        SLOT, days=14, runs=1, cycles=["7d", 3.5 * DAY], horizon="10d", jobs=1
    )
    assert (found.cycles, found.other_cycles[0].cycles) == (2, 4)
    assert "3.5 d" in str(found) and "Median m/s" in str(found)


@pytest.mark.parametrize(
    ("request_", "options", "words"),
    [
        (SLOT | {"box": None}, {}, "box: a simulation needs something to keep"),
        (SLOT | {"target": {"match": "state"}}, {}, "target.match: .* set it to none"),
        (SLOT | {"epochs": {"at": ["+1h"]}}, {}, "epochs.at"),
        (SLOT | {"box": {"ground_track_m": 100}}, {}, "box.ground_track_m"),
        (SLOT, {"days": float("nan")}, "days: .* finite"),
        (SLOT, {"runs": 0}, "runs: "),
        (SLOT, {"seed": -1}, "seed: "),
        (SLOT, {"cycles": ["weekly"]}, "cycles: .* not a length of time"),
        (SLOT, {"cycles": ["30m"]}, "epochs.start: "),
        (SLOT, {"horizon": "1d"}, "horizon: it is shorter than the cycle"),
    ],
)
def test_bad_input_is_refused_before_any_run(request_, options, words):
    with pytest.raises(orbitrim.InvalidRequest, match=words):
        orbitrim.simulate(request_, **options)


def test_the_verdict_tells_a_fall_from_a_cycle_without_a_plan(short):
    simulator = Simulator(SLOT, options_of(21, 3, 0, [], "14d"), Settings())

    def verdict(**changes):
        return simulator.reply([short.runs[0].model_copy(update=changes)]).verdict

    fallen, failed = verdict(fell_at="2026-03-10T00:00:00Z"), verdict(failed_cycles=1)
    assert "re-enter" in fallen and "no plan" not in fallen
    assert "no plan" in failed and "re-enter" not in failed
