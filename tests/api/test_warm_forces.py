"""The full model's kernel is loaded before a request that needs it, and for no other."""

import subprocess
import sys

from app.api import warm
from app.astro.compiled import perturbed, sampling
from tests.support.orbits import HOUR, drifted
from tests.support.planning import plan_for
from tests.support.shared import ROOT

IN_A_NEW_PROCESS = """
import sys

def refuse_the_network(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "urllib.Request"), event

sys.addaudithook(refuse_the_network)
from app.api.examples import example
from app.astro.compiled import perturbed
from tests.support.planning import plan_for

plan_for(example("leo"))
assert not perturbed.coast.signatures
craft = {"mass_kg": 100, "drag_area_m2": 1}
plan = plan_for(example("leo") | {"dynamics": {"model": "full"}, "spacecraft": craft})
assert plan["space_weather"] and perturbed.coast.signatures
"""


def test_the_demo_leaves_the_full_model_alone_and_drag_needs_no_network():
    subprocess.run([sys.executable, "-c", IN_A_NEW_PROCESS], cwd=ROOT, check=True)


def test_no_mix_of_forces_needs_another_specialisation():
    warm.basics()
    for areas in ({}, {"drag_area_m2": 1}, {"srp_area_m2": 1}):
        for dynamics in ({"model": "full", "degree": 2}, {"tides": True, "f107": 99, "ap": 3}):
            parts = {"dynamics": dynamics, "spacecraft": {"mass_kg": 100, **areas}}
            plan_for(drifted("leo", 3 * HOUR, target={"match": "orbit"}, **parts))
    for entry in (perturbed.coast, sampling.sample, sampling.chain_backwards):
        assert len(entry.signatures) == 1
