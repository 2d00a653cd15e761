"""The staged problem, its solutions, and the bound that a dual proves.

    minimise  sum_i cost(u_i) + price * miss(r),   r_j = offset_j + G_j . sum_{i < seen_j} P_i u_i

A row sees only the impulses before it. So all the rows are one running sum from the start, and
the primer at every epoch is one running sum from the end. A miss has a price and is not forbidden,
so there is always a solution; a high enough price gives that of the exact problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.core.workspace import Floats
from solver.interior.arrays import Data
from solver.interior.driver import Solution, data_of
from solver.problem import Indices, Slack
from solver.staged.holes import Hole


@dataclass(frozen=True)
class Limits:
    """Where the rows must lie: each between its `lower` and `upper`, or in a ball about zero.

    A ball has up to three rows, whose own limits are infinite. Its radius may be zero. A pair of
    such rows may instead have to stay out of a hole, and then the problem is not convex.
    """

    lower: Floats
    upper: Floats
    balls: tuple[Slack, ...] = ()
    holes: tuple[Hole, ...] = ()

    @classmethod
    def joined(cls, parts: Sequence["Limits"]) -> "Limits":
        """The limits of several lists of rows, one after another."""
        if len(parts) == 1:
            return parts[0]
        balls, holes, first = [], [], 0
        for part in parts:
            balls += [Slack(tuple(first + j for j in rows), radius) for rows, radius in part.balls]
            holes += [hole.moved(first) for hole in part.holes]
            first += len(part.lower)
        lower, upper = [part.lower for part in parts], [part.upper for part in parts]
        return cls(np.concatenate(lower), np.concatenate(upper), tuple(balls), tuple(holes))

    @property
    def are_all_balls(self) -> bool:
        return sum(len(ball.rows) for ball in self.balls) == len(self.lower)

    def miss(self, values: Floats) -> float:
        """How far the values are outside: the sum over the rows, the balls and the holes."""
        balls = sum(max(_length(values, ball) - ball.radius, 0.0) for ball in self.balls)
        if self.are_all_balls:
            return balls
        rows = np.maximum(self.lower - values, values - self.upper)
        holes = sum(max(hole.depth(values), 0.0) for hole in self.holes)
        return float(np.maximum(rows, 0.0, out=rows).sum() + balls + holes)

    def towards(self, other: "Limits", share: float) -> "Limits":
        """These limits, with each ball's radius moved this share of the way to the other's."""
        balls = (
            Slack(own.rows, own.radius + share * (theirs.radius - own.radius))
            for own, theirs in zip(self.balls, other.balls, strict=True)
        )
        return replace(self, balls=tuple(balls))

    def taking_in(self, values: Floats) -> "Limits":
        """These limits, with each ball grown if it must be to hold `values`."""
        balls = (Slack(ball.rows, max(ball.radius, _length(values, ball))) for ball in self.balls)
        return replace(self, balls=tuple(balls))

    def widened(self, values: Floats) -> "Limits":
        """These limits, each moved out by the size of `values` in its rows."""
        balls = (Slack(ball.rows, ball.radius + _length(values, ball)) for ball in self.balls)
        holes = (hole.shrunk(_length(values, hole)) for hole in self.holes)
        lower, upper = self.lower - np.abs(values), self.upper + np.abs(values)
        return Limits(lower, upper, tuple(balls), tuple(holes))

    def facing(self, values: Floats) -> "Limits":
        """These limits, with each hole passed only on the side where `values` pass it."""
        return replace(self, holes=tuple(hole.facing(values) for hole in self.holes))

    def only(self, kept: np.ndarray) -> "Limits":
        """These limits for the rows that are marked, and none for the others."""
        balls = tuple(ball for ball in self.balls if kept[ball.rows[0]])
        holes = tuple(hole for hole in self.holes if kept[hole.rows[0]])
        lower, upper = np.where(kept, self.lower, -np.inf), np.where(kept, self.upper, np.inf)
        return Limits(lower, upper, balls, holes)

    def least(self, y: Floats) -> float:
        """The least that y . r can be within the limits, on the side of each hole that y faces."""
        balls = sum(ball.radius * _length(y, ball) for ball in self.balls)
        if self.are_all_balls:
            return -balls
        sides = np.where(y > 0, self.lower, np.where(y < 0, self.upper, 0.0))
        for rows in [ball.rows for ball in self.balls] + [hole.rows for hole in self.holes]:
            sides[list(rows)] = 0.0
        beyond = sum(float((hole.points @ y[list(hole.rows)]).max()) for hole in self.holes)
        return float(y @ sides) + beyond - balls

    def for_every_side(self, y: Floats) -> Floats:
        """The prices y without those of the holes, which hold for one side alone."""
        y = y.copy()
        y[[row for hole in self.holes for row in hole.rows]] = 0.0
        return y


def _length(values: Floats, ball: Slack | Hole) -> float:
    return math.hypot(*map(values.item, ball.rows))


class Burns(NamedTuple):
    """Impulses at some of a problem's epochs. With thrusters, `firings` is what each gives."""

    epochs: Indices
    impulses: Floats
    firings: Floats | None = None

    @property
    def sizes(self) -> Floats:
        if self.firings is not None:
            return np.asarray(self.firings.sum(axis=1))
        return np.asarray(np.sqrt(np.vecdot(self.impulses, self.impulses)))


@dataclass(frozen=True)
class Optimum:
    """The cheapest burns, and a dual whose `bound` no sum of fuel and priced miss can go below."""

    burns: Burns
    dual: Floats
    bound: float
    method: str


@dataclass(frozen=True)
class Staged:
    """P is n x d x 3 and G is rows x d. `seen` is how many epochs come before each row.

    `thrusters` (t x 3) are the one-way directions of every epoch. Without them an impulse may point
    anywhere, and a column of zeros in P keeps it off that axis. `caps` holds each epoch's largest
    cost, or infinity. With `weights`, each epoch's cost counts so many times, in the primer and in
    every bound too. d is at most 6, and the rows of a ball all see the same epochs.
    """

    P: Floats
    G: Floats
    seen: Indices
    offset: Floats
    limits: Limits
    price: float
    thrusters: Floats | None = None
    caps: Floats | None = None
    weights: Floats | None = None

    @property
    def is_at_one_epoch(self) -> bool:
        """Whether every row sees every epoch, and lies in a ball."""
        return self.limits.are_all_balls and bool((self.seen == len(self.P)).all())

    def subset(self, epochs: Indices) -> "Staged":
        """The same problem on fewer epochs, which ascend."""
        caps, weights = (None if own is None else own[epochs] for own in (self.caps, self.weights))
        seen = np.searchsorted(epochs, self.seen)
        return replace(self, P=self.P[epochs], seen=seen, caps=caps, weights=weights)

    def compiled(self) -> Data:
        """As the interior-point method takes it."""
        thrusters = None if self.thrusters is None else self.thrusters[None]
        return data_of(
            *(self.P, self.G, self.seen, self.offset, self.limits.lower, self.limits.upper),
            *(self.limits.balls, self.price, thrusters, None, self.caps, self.weights),
        )

    def burns_of(self, found: Solution) -> Burns:
        return Burns(
            found.epochs, found.impulses, None if self.thrusters is None else found.firings
        )

    def values(self, burns: Burns) -> Floats:
        """The rows after these burns."""
        sums = np.zeros((len(burns.epochs) + 1, self.P.shape[1]))
        np.vecdot(self.P[burns.epochs], burns.impulses[:, None]).cumsum(0, out=sums[1:])
        before = sums[burns.epochs.searchsorted(self.seen)]
        return np.asarray(self.offset + np.vecdot(self.G, before))

    def primer_vectors(self, y: Floats) -> Floats:
        """What a unit along each axis buys at each epoch, at the prices y."""
        pulls = np.zeros((len(self.P) + 1, self.P.shape[1]))
        np.add.at(pulls, self.seen, y[:, None] * self.G)
        return np.asarray(np.einsum("nd,ndk->nk", np.cumsum(pulls[:0:-1], axis=0)[::-1], self.P))

    def primer(self, y: Floats) -> Floats:
        """What a unit of cost buys at each epoch, at the prices y."""
        vectors = self.primer_vectors(y)
        if self.weights is not None:
            vectors /= self.weights[:, None]
        if self.thrusters is None:
            return np.asarray(np.linalg.norm(vectors, axis=1))
        return np.asarray((vectors @ self.thrusters.T).max(axis=1).clip(0.0))

    def least_fuel(self, y: Floats, limits: Limits) -> float:
        """What y proves about burns that bring the rows within `limits`, whatever the price:
        they must buy the distance between the rows and those limits."""
        y = limits.for_every_side(y)
        caps = np.full(len(self.P), math.inf) if self.caps is None else self.caps
        caps = caps if self.weights is None else caps * self.weights
        return fuel_to_buy(limits.least(y) - float(y @ self.offset), self.primer(y), caps)


def fuel_to_buy(needed: float, primer: Floats, caps: Floats) -> float:
    """It is cheapest to fill the epochs with the largest primers. Infinite if all fall short."""
    if not needed > 0:
        return 0.0
    order = np.argsort(-primer)[: np.count_nonzero(primer > 0)]
    bought = np.concatenate(([0.0], np.cumsum(caps[order] * primer[order])))
    full = int(np.searchsorted(bought, needed)) - 1
    if full == len(order):
        return math.inf
    return float(caps[order[:full]].sum() + (needed - bought[full]) / primer[order[full]])
