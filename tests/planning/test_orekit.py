"""Orekit reads our OPM and flies its burns."""

import numpy as np
import pytest

from app.astro.full import FullModel
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from tests.support import messages, orekit
from tests.support.orbits import DAY, NOMINALS, drifted, when
from tests.support.planning import text_for

pytestmark = [
    pytest.mark.parametrize("model", [TWO_BODY, OBLATE, FullModel()], ids=lambda model: model.name),
    pytest.mark.parametrize("name", ["leo", "geo", "molniya"]),
]


def nominal_opm(name):
    return messages.opm(NOMINALS[name], tail="MASS = 1000\n")


def test_the_burns_arrive_where_orekit_flies_the_nominal(name, model):
    nominal = orekit.fly_opm(nominal_opm(name), model.name, DAY)
    for format in ("opm", "opm-xml"):
        plan = text_for(drifted(name, dynamics={"model": model.name}), format)
        apart = orekit.fly_opm(plan, model.name, DAY) - nominal
        assert np.linalg.norm(apart[:3]) < 2 and np.linalg.norm(apart[3:]) < 2e-3
    print(f"miss {np.linalg.norm(apart[:3]):.3f} m")


def test_paths_and_transition_matrices_agree(name, model):
    start = parse_time(when(0))
    path = fly(model, start, NOMINALS[name], start + DAY, lambda: None, variations=True)
    ours = path.transitions(np.array([start + DAY]))[0].reshape(2, 3, 2, 3)
    theirs = orekit.transition_matrix(nominal_opm(name), model.name, DAY).reshape(2, 3, 2, 3)
    error = (np.abs(ours - theirs).max(axis=(1, 3)) / np.abs(theirs).max(axis=(1, 3))).max()
    apart = 1e3 * path.final_state - orekit.fly_opm(nominal_opm(name), model.name, DAY)
    print(f"path {np.linalg.norm(apart[:3]):.3f} m, matrix {error:.0e}")
    assert np.linalg.norm(apart[:3]) < (2 if model.name == "full" else 0.1)
    assert error < (1e-5 if model.name == "full" else 1e-7)
