"""Sets of arcs, for one relaxed alternative of freely steered thrust.

First guesses are scored by a step of Newton's method, without a flight. The best few are flown
and settled, and the search goes on about the best of those, with an arc fewer or an arc more.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

from app.planning.alternatives.arc_guesses import fewest_arcs, fresh_guesses, guesses_beside
from app.planning.alternatives.settling import Settler
from app.planning.certificate import asked_limits
from app.planning.flights import Flight, Merit
from app.planning.linear import Step
from app.planning.loop import Iterate
from app.planning.prices import TOP_PRICE
from app.planning.propulsion.arc_controls import ArcFiring
from app.planning.propulsion.arc_steps import ArcLinearisation
from app.planning.propulsion.arcs import Arcs, handicap
from app.planning.propulsion.base import Firing
from app.planning.propulsion.engine import Engine
from app.planning.propulsion.steered import SteeredLinearisation

_MOST_ROUNDS, _ROUNDS_WITHOUT = 12, 4  # The second are in a row that gain nothing, with no plan.
_FLOWN_EACH_ROUND = 3
_NEAR_ENOUGH = 1.01  # Times the relaxed cost. A dearer plan is worth fresh guesses.
_ALL_BUT_STEERED = 1.001
# Many arcs are dear to search, so a gain of this share for each is let go, up to the second.
_LET_GO, _MOST_LET_GO = 2e-5, 1e-3
_FEW, _MORE_STEPS, _DOUBT = 8, 3, 0.99
_GAIN = 1 - 1e-4


class ArcSets:
    """`tried` holds each set that was scored. `bound_m_s` is what the best one's dual proves.

    A set's score is its merit, with the handicap for its count of arcs.
    """

    def __init__(self, relaxed: Iterate, uncorrected: Flight, settler: Settler) -> None:
        # At a lower price of a miss than the relaxed problem needed, the arcs would vanish.
        self._relaxed, self._settler = relaxed, replace(settler, price=relaxed.linear.problem.price)
        self._steered = relaxed.linear.alternative
        task, steered = self._steered.task, self._steered.propulsion
        assert isinstance(steered, Arcs)
        self._arcs, self._engine = Arcs(task, steered.actuators, steered.allowed), Engine.of(task)
        self._alternative = replace(self._steered, propulsion=self._arcs)
        self._least_m_s = relaxed.best.merit.cost_m_s
        self._best: Iterate | None = None
        self._score = self._expected = Merit(True, math.inf)
        self._fewest = 0
        self.tried: set[bytes] = set()
        self.bound_m_s = 0.0

    def search(self, worth_m_s: float) -> None:
        relaxed, idle = self._relaxed, 0
        if (
            not relaxed.flight.is_met
            and relaxed.linear.priced(TOP_PRICE).solve()[0].merit.falls_short
        ):
            return  # Arcs can do no more than freely steered thrust.
        self._fewest = fewest_arcs(self._cells_about(None), relaxed.best.firing.total)
        for round_ in range(_MOST_ROUNDS):
            before, best = self._score, self._best
            if self._is_settled():
                break
            linear = self._cells_about(best)
            is_dear = best is None or best.merit.cost_m_s > _NEAR_ENOUGH * self._least_m_s
            if before.falls_short or (is_dear and round_ == 1):
                is_solved = best is None and linear.flight.is_met
                cells = linear.flight.firing if is_solved else linear.solve()[0].firing
                if len(cells.epochs):
                    guesses = fresh_guesses(linear, cells, self._overhead, round_)
                    self._try(guesses, linear.flight, worth_m_s)
            if best is not None:
                self._try(guesses_beside(linear, best.optimum.dual), linear.flight, worth_m_s)
            idle = 0 if self._score < (before.falls_short, _GAIN * before.cost_m_s) else idle + 1
            if idle >= (_ROUNDS_WITHOUT if self._score.falls_short else 1):
                break
        self._tighten_bound()

    def _cells_about(self, best: Iterate | None) -> SteeredLinearisation:
        linear = self._relaxed.linear
        if best is not None:
            linear = self._settler.linearise(best.flight, self._steered)
        assert isinstance(linear, SteeredLinearisation)
        return linear

    @property
    def _floor_m_s(self) -> float:
        return self._least_m_s * (1 + min(_LET_GO * self._fewest, _MOST_LET_GO)) + 1e-300

    def _is_settled(self) -> bool:
        """Whether even the fewest arcs at the relaxed cost would gain too little."""
        return self._score < Merit(False, self._floor_m_s * handicap(self._fewest))

    def _overhead(self) -> float:
        """The best score that is expected so far, over the relaxed cost."""
        falls_short, score_m_s = self._expected
        return math.inf if falls_short else score_m_s / self._floor_m_s

    def _try(self, guesses: Iterable[Firing], about: Flight, worth_m_s: float) -> None:
        """Score each guess, and settle the best few that seem better than the best set."""
        settler, loop, steps = self._settler, self._settler.loop(self._alternative), []
        self._expected = self._score
        for guess in guesses:
            arcs = ArcFiring.of(self._engine, guess)
            enough = min(max(self._fewest, 1), self._steered.task.constraints.max_burns or math.inf)
            key = arcs.epochs.round().tobytes()
            if len(arcs.epochs) >= (enough if self._best else 1) and key not in self.tried:
                self.tried.add(key)
                step = self._stepped(arcs, about)
                steps.append((_score(step.merit, step.firing), step))
                self._expected = min(self._expected, steps[-1][0])
        steps.sort(key=lambda each: each[0].cost_m_s)
        promising = (step for expected, step in steps if self._may_win(expected, step.firing))
        for step in itertools.islice(promising, _FLOWN_EACH_ROUND):
            loop.on_step(step, about)
            if (flight := loop.fly(step.firing)) is not None:
                settled = settler.settle(loop.linearise(flight), lambda _: worth_m_s)
                score = _score(settled.flight.merit(settler.price), settled.flight.firing)
                if score < self._score:
                    self._best, self._score = settled, score

    def _stepped(self, arcs: Firing, about: Flight) -> Step:
        """One step on the flight's linear dynamics. A few arcs get more, while those pay."""
        known = self._alternative, self._arcs.allowed, self._settler.price, self._settler.budget
        step = ArcLinearisation.of(arcs, about, *known).solve()[0]
        for _ in range(_MORE_STEPS if 0 < len(step.firing.epochs) <= _FEW else 0):
            if _DOUBT * step.merit.cost_m_s < self._least_m_s:
                break
            further = ArcLinearisation.of(step.firing, about, *known).solve()[0]
            if not (
                len(further.firing.epochs) and further.merit.cost_m_s < _DOUBT * step.merit.cost_m_s
            ):
                break
            step = further
        return step

    def _may_win(self, expected: Merit, arcs: Firing) -> bool:
        """One step's score is rough, so a few arcs fewer get the benefit of the doubt."""
        count = len(self._best.flight.firing.epochs) if self._best else 0
        doubt = _DOUBT if len(arcs.epochs) < count <= _FEW else 1 / _GAIN
        return not (self._is_settled() or self._score < Merit(False, doubt * expected.cost_m_s))

    def _tighten_bound(self) -> None:
        """Arcs that are all but the freely steered optimum have a better dual than the cells have.
        As in any certificate, the bound gives way by what is left between the two."""
        if (best := self._best) is None or not (best.flight.is_met and best.flight.is_exact):
            return
        if (total_m_s := best.flight.firing.total) < _ALL_BUT_STEERED * self._least_m_s:
            limits = asked_limits(best.flight, best.flight.values)
            bound_m_s = self._cells_about(best).bound_below(total_m_s, best.optimum, limits)
            self.bound_m_s = 2 * bound_m_s - total_m_s


def _score(merit: Merit, firing: Firing) -> Merit:
    return merit._replace(cost_m_s=merit.cost_m_s * handicap(len(firing.epochs)))
