"""The interior-point method, against closed forms and against Clarabel on the whole problem."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solver import NotFound, Slack, solve, warm_up
from solver.interior import path
from solver.staged import Anchor, Limits, Staged, solve_nearby, solve_staged
from tests.support import boxes
from tests.support.campaign import circular_orbit
from tests.support.limited import check_limited, limited_problem
from tests.support.staged import clarabel_staged


def never():
    return False


def cost_of(staged, burns, anchor=None):
    weights = 1.0 if staged.weights is None else staged.weights[burns.epochs]
    cost = (weights * burns.sizes).sum() + staged.price * staged.limits.miss(staged.values(burns))
    if anchor:
        moves = anchor.impulses.copy()
        moves[burns.epochs] -= burns.impulses
        cost += anchor.stiffness / 2 * (moves**2).sum()
    return cost


def clarabel_cost(staged, anchor=None):
    """At the tighter of two tolerances that Clarabel reaches."""
    answers = (clarabel_staged(staged, anchor, tolerance)() for tolerance in (1e-10, 1e-8))
    return next(answer.cost for answer in answers if answer.status == "Solved")


def proved_by(staged, y):
    """The Lagrangian bound, once y is seen to be a dual that may be used."""
    caps = np.full(len(staged.P), math.inf) if staged.caps is None else staged.caps
    weights = 1.0 if staged.weights is None else staged.weights
    lengths = [np.linalg.norm(y[list(ball.rows)]) for ball in staged.limits.balls]
    assert max([np.abs(y).max(), *lengths]) <= staged.price * (1 + 1e-12)
    excess, capped = (staged.primer(y) - 1).clip(0) * weights, caps < math.inf
    assert excess[~capped].max(initial=0) < 1e-7
    return staged.limits.least(y) - y @ staged.offset - caps[capped] @ excess[capped]


def assert_keeps_limits(staged, burns):
    assert (np.diff(burns.epochs) > 0).all() and (burns.sizes > 0).all()
    assert staged.caps is None or (burns.sizes <= staged.caps[burns.epochs]).all()
    if staged.thrusters is None:
        assert not burns.impulses[~staged.P[burns.epochs].any(axis=1)].any()
    else:
        assert (burns.firings >= 0).all()
        np.testing.assert_allclose(burns.firings @ staged.thrusters, burns.impulses, atol=1e-12)


def checked(staged):
    """The optimum and its cost, which its own dual must prove."""
    optimum = solve_staged(staged, 1e-7, never)
    cost = cost_of(staged, optimum.burns)
    assert_keeps_limits(staged, optimum.burns)
    assert optimum.bound <= proved_by(staged, optimum.dual) * (1 + 1e-7)
    assert optimum.bound == pytest.approx(cost, rel=1e-6)
    return optimum, cost


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_limits_agrees_with_clarabel(seed):
    staged = boxes.random_problem(seed)
    assert checked(staged)[1] == pytest.approx(clarabel_cost(staged), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_an_anchored_step_agrees_with_clarabel(seed):
    staged = boxes.random_problem(seed)
    anchor = boxes.random_anchor(staged, seed)
    burns, peer = solve_nearby(staged, anchor), clarabel_cost(staged, anchor)
    assert_keeps_limits(staged, burns)
    if anchor.min_size:
        assert len(burns.epochs) == len(staged.P)
        assert np.linalg.norm(burns.impulses, axis=1).min() >= anchor.min_size * (1 - 1e-10)
    assert cost_of(staged, burns, anchor) == pytest.approx(peer, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in boxes.USUAL if name != "LEO year"])
def test_a_box_is_proved_with_no_more_part_burns_than_rows_at_their_limits(name):
    staged = boxes.USUAL[name]()
    burns = checked(staged)[0].burns
    values, limits = staged.values(burns), staged.limits
    assert limits.miss(values) < 1e-4
    touching = np.minimum(values - limits.lower, limits.upper - values) < 0.1
    cap = math.inf if staged.caps is None else staged.caps[burns.epochs]
    assert (burns.sizes < cap * (1 - 1e-6)).sum() <= touching.sum() + 3 * len(limits.balls)


def test_a_box_that_cannot_be_held_is_missed_by_as_little_as_pays():
    staged = boxes.capped(boxes.geo(20, 7200, 2, half_width=10e3), 2e-3)
    optimum, cost = checked(staged)
    assert staged.limits.miss(staged.values(optimum.burns)) > 1e4
    assert cost == pytest.approx(clarabel_cost(staged), rel=1e-6)


def test_a_similar_optimum_changes_nothing_even_if_it_misleads():
    staged = boxes.capped_arrival(600, 60)
    optimum, cost = checked(staged)
    for dual in (optimum.dual, 0 * optimum.dual, 50 * optimum.dual[::-1]):
        again = solve_staged(staged, 1e-7, never, replace(optimum, dual=dual))
        assert cost_of(staged, again.burns) == pytest.approx(cost, rel=1e-6)


def on_a_line(effects, offset, **more):
    """One row that must be at least zero, and a state of one number."""
    P = np.zeros((len(effects), 1, 3))
    P[:, 0, 0] = effects
    limits, seen = Limits(np.zeros(1), np.full(1, math.inf)), np.array([len(effects)])
    return Staged(P, np.ones((1, 1)), seen, np.array([offset]), limits, 10.0, **more)


def test_a_weight_moves_the_burn_to_an_epoch_that_does_less():
    optimum, cost = checked(on_a_line([4.0, 2.0], -8.0, weights=np.array([3.0, 1.0])))
    assert (optimum.burns.epochs.tolist(), cost) == ([1], pytest.approx(4.0))


def test_an_epoch_whose_cap_is_zero_is_not_used():
    optimum, cost = checked(on_a_line([4.0, 2.0], -8.0, caps=np.array([0.0, 9.0])))
    assert (optimum.burns.epochs.tolist(), cost) == ([1], pytest.approx(4.0))


@pytest.mark.parametrize(("effects", "offset", "cost"), [([], -8.0, 80.0), ([1.0], 3.0, 0.0)])
def test_with_no_epoch_or_no_miss_there_is_no_burn(effects, offset, cost):
    optimum, found = checked(on_a_line(effects, offset))
    assert (len(optimum.burns.epochs), found) == (0, pytest.approx(cost))


def test_a_short_step_from_a_stiff_anchor_is_exact():
    anchor = Anchor(np.array([[1.0, 0, 0], [1.0, 0, 0]]), 1e6)
    burns = solve_nearby(replace(on_a_line([1.0, 1.0], -2.000002), price=1e3), anchor)
    assert burns.impulses[:, 0] - 1 == pytest.approx([1e-6, 1e-6], rel=1e-5)


def test_a_long_solve_stops_when_it_is_asked_to():
    with pytest.raises(NotFound):
        solve_staged(boxes.USUAL["GEO year, electric"](), 1e-7, lambda: True)


def test_shapes_that_do_not_fit_are_refused():
    staged = boxes.geo_with_target(1, 3600)
    with pytest.raises(ValueError, match="six numbers"):
        solve_staged(replace(staged, P=np.ones((25, 7, 3))), 1e-7, never)
    with pytest.raises(ValueError, match="same epochs"):
        solve_staged(replace(staged, seen=np.append(staged.seen[:-1], 3)), 1e-7, never)


@pytest.mark.parametrize("seed", [*range(100), 302, 314, 1024])
def test_awkward_problems_with_caps_and_slack_get_checked_answers(seed):
    P, b, limits = limited_problem(seed)
    if len(b) <= 6:
        assert check_limited(P, b, limits, peer=len(P) <= 50)[1] in ("optimal", "unreachable")


def test_thousands_of_capped_epochs_are_on_or_off():
    P, b = circular_orbit(20_000, 7.3), np.array([1.0, 5, 1, 1, -1, 1])
    cap = solve(P, b).total / 2000
    assert check_limited(P, b, {"max_size": cap}, peer=False) == ("interior-point", "optimal")
    assert (solve(P, b, max_size=cap).sizes > cap * (1 - 1e-6)).sum() >= 2000


def test_one_compilation_serves_every_problem():
    warm_up()
    solve(np.ones((4, 2, 1), int), [1, 1], slack=[Slack((0, 1), 0.1)], thrusters=[[1]])
    solve_staged(boxes.random_problem(0), 1e-7, never)
    assert len(path.follow.signatures) == 1
