"""Local search for burns that keep the rules, for impulses and arcs alike.

The propulsion's `Moves` score sets of burns on a linearisation, which is right only near its own
flight. So each round flies and converges the best few, descends through their neighbours, and makes
the best set so far the centre of the next round.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from app.planning.scp.alternative import Iterate, Moves, Proposal, Propulsion, SearchState
from app.planning.scp.flight import Merit
from app.planning.scp.loop import Scp
from app.planning.search.incumbent import Incumbent

_ROUND_GAIN, _NEIGHBOUR_GAIN = 0.99, 1 - 1e-4  # A score must fall to this share, to count.


@dataclass(frozen=True)
class LocalSearch:
    """No set is pursued at a cost over `most_m_s`."""

    propulsion: Propulsion
    moves: Moves
    scp: Scp
    incumbent: Incumbent
    most_m_s: float
    state: SearchState = field(default_factory=SearchState)

    def run(self) -> Iterate | None:
        """Return the best set that was found. The incumbent sees every flight on the way."""
        state, tuning = self.state, self.propulsion.task.tuning.local_search
        state.to_beat_m_s = self.incumbent.score_m_s
        while state.round < tuning.max_rounds:
            has_plan, before = state.to_beat_m_s < math.inf, self._score(state.best)
            patience = tuning.patience if has_plan else tuning.patience_without_plan
            if self._is_done() or state.idle >= patience:
                break
            for proposal in self._first_few(self.moves.fresh(state)):
                self._descend(self._converged(proposal))
            has_gained = self._score(state.best) < before.times(_ROUND_GAIN)
            state.idle = 0 if has_gained else state.idle + 1
            state.round += 1
        return state.best

    def _most_m_s(self, _: Iterate) -> float:
        return min(self.most_m_s, self.incumbent.total_m_s)

    def _is_done(self) -> bool:
        return self.state.to_beat_m_s <= self.moves.good_enough_m_s

    def _score(self, iterate: Iterate | None) -> Merit:
        if iterate is None:
            return Merit(True, math.inf)
        flight = iterate.flight
        return self.propulsion.score(flight.merit(self.scp.penalty), len(flight.schedule.epochs))

    def _first_few(self, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
        count = self.propulsion.task.tuning.local_search.flown_each_round
        for proposal in itertools.islice(proposals, count):
            yield proposal
            if self._is_done():
                return

    def _descend(self, centre: Iterate | None) -> None:
        """Move to the best neighbour, for as long as that is better."""
        is_on = self.propulsion.task.tuning.local_search.neighbours
        while is_on and centre and not self._is_done():
            each = map(self._converged, self._first_few(self.moves.neighbours(centre, self.state)))
            moved = min(each, key=self._score, default=None)
            has_gained = self._score(moved) < self._score(centre).times(_NEIGHBOUR_GAIN)
            centre = moved if has_gained else None

    def _converged(self, proposal: Proposal) -> Iterate | None:
        if (start := self.scp.start_from(*proposal)) is None:
            return None
        converged = self.scp.converge(start, self._most_m_s)
        self.state.best = min(self.state.best, converged, key=self._score)
        self.state.to_beat_m_s = self.incumbent.score_m_s
        return converged
