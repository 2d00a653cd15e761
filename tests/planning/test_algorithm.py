"""A plan says what found it."""

import pytest

from tests.support.orbits import drifted
from tests.support.planning import plan_for


@pytest.mark.parametrize(
    ("parts", "algorithm", "method"),
    [
        ({}, "skeleton", "skeleton"),
        ({"constraints": {"max_dv_m_s": 100}}, "skeleton", "skeleton"),
        ({"constraints": {"max_dv_m_s": 0.03}}, "interior-point", "skeleton+clarabel"),
        ({"target": {"tolerance": {"position_m": 200}}}, "interior-point", "skeleton+clarabel"),
    ],
)
def test_the_algorithm_is_named_in_new_words_and_old(parts, algorithm, method):
    plan = plan_for(drifted("leo", **parts))
    assert (plan["status"], plan["algorithm"], plan["method"]) == ("optimal", algorithm, method)
