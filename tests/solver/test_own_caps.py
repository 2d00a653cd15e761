"""A cap for each epoch."""

import numpy as np
import pytest

from solver import Problem, solve


def test_the_best_epochs_fill_first_each_to_its_own_cap():
    P = np.array([4.0, 2.0, 1.0, 0.5]).reshape(4, 1, 1)
    result = solve(P, [13.0], max_size=[1.0, 3.0, np.inf, 2.0])
    assert result.status == "optimal"
    assert result.sizes == pytest.approx([1.0, 3.0, 3.0, 0.0])


def test_a_subset_keeps_its_epochs_caps():
    problem = Problem.of(np.ones((3, 1, 1)), [1.0], max_size=[1.0, np.inf, 2.0])
    assert problem.max_size == 2.0
    assert problem.subset(np.array([1, 0])).caps.tolist() == [np.inf, 1.0]
    assert not Problem.of(problem.P, problem.b, max_size=[np.inf] * 3).limited


@pytest.mark.parametrize("caps", [[1.0, 2.0], [1.0, 0.0, 1.0], [1.0, np.nan, 1.0], "1"])
def test_bad_caps_are_refused_by_name(caps):
    with pytest.raises(ValueError, match="max_size"):
        solve(np.ones((3, 1, 1)), [1.0], max_size=caps)
