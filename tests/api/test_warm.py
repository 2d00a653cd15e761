"""After the warm-up, no request meets a kernel that has yet to be compiled or loaded."""

import numpy as np

from app.api import warm
from app.api.bare import SolveOrder
from app.api.examples import TITLES, example
from app.astro.compiled import collocation, sampling
from app.budget import Budget
from app.settings import Settings
from solver.core import pricing, rounds, screening
from tests.support.messages import oem, oem_segment, records
from tests.support.orbits import HOUR, NOMINALS, drifted
from tests.support.planning import plan_for

ENTRIES = [
    *(collocation.coast, collocation.hop, collocation.segment_span),
    *(sampling.sample, sampling.chain_backwards, sampling.burn_effects),
    *(rounds.run_round, pricing.price_all, screening.score_choices),
]


def test_no_request_needs_another_specialisation():
    warm.everything()
    before = [len(entry.signatures) for entry in ENTRIES]
    thrusters = {"thrusters_rtn": np.vstack((np.eye(3), -np.eye(3))).tolist(), "max_burns": 2}
    table = {"message": oem(oem_segment(records(NOMINALS["leo"], range(-70, 11_200, 200))))}
    for request in (
        *map(example, TITLES),
        drifted("leo", 3 * HOUR, constraints=thrusters, target={"match": "position"}),
        drifted("leo", 3 * HOUR, target={"reference": "absolute"}) | {"nominal": table},
    ):
        plan_for(request, "series")
    for m, k in ((1, 1), (6, 3), (6, 50), (20, 2)):
        P = np.random.default_rng(0).normal(size=(30, m, k)).tolist()
        SolveOrder({"P": P, "b": [1] * m}, Budget(), Settings()).fulfil()
    assert min(before) > 0 and [len(entry.signatures) for entry in ENTRIES] == before
