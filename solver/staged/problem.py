"""The multi-stage problem, its solutions, and its dual bound.

    minimise  sum_i cost(u_i) + price * miss(r),   r_j = offset_j + G_j . sum_{i < seen_j} P_i u_i

Each r_j is a constraint value, which depends only on the impulses before it. So all the values are
one running sum from the start, and the primer vector is one running sum from the end. `miss` is the
constraint violation and `price` its weight. This is an exact L1 penalty: there is always a
solution, and a large enough weight gives that of the constrained problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.certificate import fill_caps
from solver.core.workspace import Floats
from solver.interior.arrays import Data
from solver.interior.driver import Solution, data_of
from solver.problem import Indices, Problem, Slack
from solver.staged.keep_outs import KeepOut


@dataclass(frozen=True)
class Limits:
    """The feasible set of the constraint values: each lies between its `lower` and its `upper`.

    `balls` are norm constraints on up to three values, with a radius that may be zero. `holes` are
    keep-out regions for two values, which make the problem non-convex. The values in either kind
    have infinite bounds of their own.
    """

    lower: Floats
    upper: Floats
    balls: tuple[Slack, ...] = ()
    holes: tuple[KeepOut, ...] = ()

    @classmethod
    def joined(cls, parts: Sequence["Limits"]) -> "Limits":
        """Concatenate the limits of several lists of values."""
        if len(parts) == 1:
            return parts[0]
        balls, holes, first = [], [], 0
        for part in parts:
            balls += [Slack(tuple(first + j for j in rows), radius) for rows, radius in part.balls]
            holes += [keep_out.moved(first) for keep_out in part.holes]
            first += len(part.lower)
        lower, upper = [part.lower for part in parts], [part.upper for part in parts]
        return cls(np.concatenate(lower), np.concatenate(upper), tuple(balls), tuple(holes))

    @property
    def are_all_balls(self) -> bool:
        return sum(len(ball.rows) for ball in self.balls) == len(self.lower)

    def miss(self, values: Floats) -> float:
        """Return the total violation of the bounds, norm constraints and keep-out regions."""
        balls = sum(max(_length(values, ball) - ball.radius, 0.0) for ball in self.balls)
        if self.are_all_balls:
            return balls
        rows = np.maximum(self.lower - values, values - self.upper)
        holes = sum(max(keep_out.depth(values), 0.0) for keep_out in self.holes)
        return float(np.maximum(rows, 0.0, out=rows).sum() + balls + holes)

    def towards(self, other: "Limits", share: float) -> "Limits":
        """Move each norm constraint's radius this share of the way to that of `other`."""
        balls = (
            Slack(own.rows, own.radius + share * (theirs.radius - own.radius))
            for own, theirs in zip(self.balls, other.balls, strict=True)
        )
        return replace(self, balls=tuple(balls))

    def taking_in(self, values: Floats) -> "Limits":
        """Enlarge each norm constraint as far as it takes to hold `values`."""
        balls = (Slack(ball.rows, max(ball.radius, _length(values, ball))) for ball in self.balls)
        return replace(self, balls=tuple(balls))

    def widened(self, values: Floats) -> "Limits":
        """Relax each limit by the size of its entries of `values`."""
        balls = (Slack(ball.rows, ball.radius + _length(values, ball)) for ball in self.balls)
        holes = (keep_out.shrunk(_length(values, keep_out)) for keep_out in self.holes)
        lower, upper = self.lower - np.abs(values), self.upper + np.abs(values)
        return Limits(lower, upper, tuple(balls), tuple(holes))

    def facing(self, values: Floats) -> "Limits":
        """Pass each keep-out region only on the side where `values` pass it."""
        return replace(self, holes=tuple(keep_out.facing(values) for keep_out in self.holes))

    def only(self, kept: np.ndarray) -> "Limits":
        """Keep the limits of the values that are marked, and free the others."""
        balls = tuple(ball for ball in self.balls if kept[ball.rows[0]])
        holes = tuple(keep_out for keep_out in self.holes if kept[keep_out.rows[0]])
        lower, upper = np.where(kept, self.lower, -np.inf), np.where(kept, self.upper, np.inf)
        return Limits(lower, upper, balls, holes)

    def least(self, y: Floats) -> float:
        """Return the least y . r within the limits, on the side of each region that y faces."""
        balls = sum(ball.radius * _length(y, ball) for ball in self.balls)
        if self.are_all_balls:
            return -balls
        sides = np.where(y > 0, self.lower, np.where(y < 0, self.upper, 0.0))
        for rows in [ball.rows for ball in self.balls] + [keep_out.rows for keep_out in self.holes]:
            sides[list(rows)] = 0.0
        beyond = sum(
            float((keep_out.points @ y[list(keep_out.rows)]).max()) for keep_out in self.holes
        )
        return float(y @ sides) + beyond - balls

    def for_every_side(self, y: Floats) -> Floats:
        """Zero the multipliers of the keep-out regions, since those hold for one side alone."""
        y = y.copy()
        y[[row for keep_out in self.holes for row in keep_out.rows]] = 0.0
        return y


def _length(values: Floats, ball: Slack | KeepOut) -> float:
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
    """The cheapest burns, the multipliers (`dual`), and their bound on fuel plus penalty."""

    burns: Burns
    dual: Floats
    bound: float
    method: str
    duty_multipliers: Floats | None = None  # For each window of a duty cycle that binds.
    is_throttled: bool = False  # Whether a duty cycle was kept by throttling evenly.


class Proximal(NamedTuple):
    """A proximal term, which adds `stiffness` / 2 * sum |u_i - impulses_i|^2 to the cost.

    `impulses` is the proximal centre, and `stiffness` its weight. With `min_size`, each u_i must
    reach that far along its centre's direction, which is a convex inner bound on a least length.
    """

    impulses: Floats
    stiffness: float = 0.0
    min_size: float = 0.0


class DutyLimit(NamedTuple):
    """An epoch at its cap runs the engine for its `widths`, and for less in proportion.

    In each window, which is the epochs `first:after`, the engine may run for `most`.
    """

    widths: Floats
    first: Indices
    after: Indices
    most: float

    def subset(self, epochs: Indices) -> "DutyLimit":
        first, after = epochs.searchsorted(self.first), epochs.searchsorted(self.after)
        return DutyLimit(self.widths[epochs], first, after, self.most)

    def summed(self, multipliers: Floats) -> Floats:
        """Return, for each epoch, the sum of the multipliers of the windows that hold it."""
        steps = np.zeros(len(self.widths) + 1)
        np.add.at(steps, self.first, multipliers)
        np.subtract.at(steps, self.after, multipliers)
        return np.cumsum(steps)[:-1]


@dataclass(frozen=True)
class Staged:
    """P is n x d x 3, with d up to 6, and G has a row of d for each constraint value.

    `seen` counts the epochs before each value, and must be the same within a norm constraint.
    `price` is the penalty weight. `thrusters` (t x 3) are one-way directions; without them an
    impulse may point anywhere, and a column of zeros in P keeps it off that axis. `caps` is each
    epoch's largest cost, which `duty` needs. `weights` multiply the epochs' costs.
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
    duty: DutyLimit | None = None

    @property
    def is_at_one_epoch(self) -> bool:
        """Whether there are only norm constraints, all after the last epoch."""
        return self.limits.are_all_balls and bool((self.seen == len(self.P)).all())

    def subset(self, epochs: Indices) -> "Staged":
        """The same problem on fewer epochs, which ascend."""
        caps, weights = (None if own is None else own[epochs] for own in (self.caps, self.weights))
        seen, duty = np.searchsorted(epochs, self.seen), self.duty and self.duty.subset(epochs)
        return replace(self, P=self.P[epochs], seen=seen, caps=caps, weights=weights, duty=duty)

    def on_rows(self, kept: np.ndarray) -> "Staged":
        """Keep the bounds that are marked, and every norm constraint and keep-out region."""
        limits, kept = self.limits, kept.copy()
        kept[[row for ball in limits.balls for row in ball.rows]] = True
        kept[[row for keep_out in limits.holes for row in keep_out.rows]] = True
        places = (np.cumsum(kept) - 1).tolist()
        balls = (Slack(tuple(places[row] for row in rows), radius) for rows, radius in limits.balls)
        holes = (each.moved(places[each.rows[0]] - each.rows[0]) for each in limits.holes)
        limits = Limits(limits.lower[kept], limits.upper[kept], tuple(balls), tuple(holes))
        own = {name: getattr(self, name)[kept] for name in ("G", "seen", "offset")}
        return replace(self, limits=limits, **own)

    def on_balls(self) -> "Staged":
        """Keep only the norm constraints."""
        return replace(self, limits=replace(self.limits, holes=())).on_rows(
            np.zeros(len(self.G), bool)
        )

    def compiled(self) -> Data:
        """Return the arrays that the interior-point kernels take."""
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
        """Return the constraint values after these burns."""
        sums = np.zeros((len(burns.epochs) + 1, self.P.shape[1]))
        np.vecdot(self.P[burns.epochs], burns.impulses[:, None]).cumsum(0, out=sums[1:])
        before = sums[burns.epochs.searchsorted(self.seen)]
        return np.asarray(self.offset + np.vecdot(self.G, before))

    def primer_vectors(self, y: Floats) -> Floats:
        """Return Lawden's primer vector at each epoch (n x 3), for the multipliers y."""
        pulls = np.zeros((len(self.P) + 1, self.P.shape[1]))
        np.add.at(pulls, self.seen, y[:, None] * self.G)
        return np.asarray(np.einsum("nd,ndk->nk", np.cumsum(pulls[:0:-1], axis=0)[::-1], self.P))

    def primer(self, y: Floats) -> Floats:
        """Return the primer's largest component along an allowed direction, at each epoch."""
        vectors = self.primer_vectors(y)
        if self.weights is not None:
            vectors /= self.weights[:, None]
        if self.thrusters is None:
            return np.asarray(np.linalg.norm(vectors, axis=1))
        return np.asarray((vectors @ self.thrusters.T).max(axis=1).clip(0.0))

    def least_fuel(self, y: Floats, limits: Limits) -> float:
        """Return y's dual bound on the fuel that meets `limits` exactly, whatever the penalty."""
        y = limits.for_every_side(y)
        caps = self.caps if self.caps is None or self.weights is None else self.caps * self.weights
        needed = max(limits.least(y) - float(y @ self.offset), 0.0)
        return float(fill_caps(np.array([needed]), self.primer(y)[None], caps)[0][0])

    def keeps_duty_cycle(self, burns: Burns) -> bool:
        if self.duty is None or self.caps is None:
            return True
        on = np.zeros(len(self.P) + 1)
        on[burns.epochs + 1] = (self.duty.widths / self.caps)[burns.epochs] * burns.sizes
        on = np.cumsum(on)
        return bool(
            (on[self.duty.after] - on[self.duty.first] <= self.duty.most * (1 + 1e-9)).all()
        )


def at_one_epoch(staged: Staged) -> Problem:
    """Return the skeleton's form of a problem for which `is_at_one_epoch` holds.

    Each norm constraint adds an epoch at the end. That is its virtual control, which moves the
    constraint's values directly, at the cost of the penalty.
    """
    n, m, balls = len(staged.P), len(staged.offset), staged.limits.balls
    P = np.empty((n + len(balls), m, 3))
    P[:n] = staged.P if np.array_equal(staged.G, np.eye(m)) else staged.G @ staged.P
    P[n:] = 0.0
    for i, ball in enumerate(balls):
        for axis, row in enumerate(ball.rows):
            P[n + i, row, axis] = 1 / staged.price
    caps = None if staged.caps is None else np.append(staged.caps, [math.inf] * len(balls))
    restricted = None if staged.thrusters is None else np.arange(len(P)) < n
    slack = [ball for ball in balls if ball.radius]
    return Problem.of(P, -staged.offset, staged.thrusters, restricted, caps, slack)
