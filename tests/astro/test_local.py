"""The satellite's own frame."""

import numpy as np
import pytest

from app.astro.derivatives import with_jacobian
from app.astro.local import gcrf_to_rtn, rtn_in_gcrf


@pytest.mark.parametrize("seed", range(5))
def test_a_vector_fixed_in_rtn_turns_as_finite_differences_say(seed):
    rng = np.random.default_rng(seed)
    vector, state = rng.normal(size=3), rng.normal(size=6) * np.repeat([7000, 5], 3)
    value, slopes = with_jacobian(lambda states: vector @ gcrf_to_rtn(states), state)
    np.testing.assert_allclose(rtn_in_gcrf(vector, state), np.c_[value, slopes], 1e-6, 1e-11)
