"""A `window.now` of "now", wherever a request is read."""

import pytest

import orbitrim
from app.api.examples import example
from app.api.schemas.request import PlanRequest
from app.api.schemas.validation import validated
from app.api.translation.tasks import model_name

NOW = {"window": {"now": "now"}}
FROM_NOW = NOW | {"epochs": {}}


def test_the_model_that_will_be_flown_is_loaded_before_the_clock_starts():
    request = example("geo_slot") | FROM_NOW
    assert model_name(validated(PlanRequest, request)) == "full"


def test_a_calibration_takes_it_as_a_plan_does():
    request = example("after_the_burn/calibration")
    assert orbitrim.calibrate(request | NOW).burns == orbitrim.calibrate(request).burns


def test_a_simulation_says_why_it_does_not_start_from_it():
    with pytest.raises(
        orbitrim.InvalidRequest, match=r"window\.now: .* cannot come from the clock"
    ):
        orbitrim.simulate(example("geo_margins") | FROM_NOW, days=1, runs=1)
