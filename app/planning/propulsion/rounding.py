"""Whole time steps for a plan's burns, chosen so that the plan still holds.

Half a step too much in one burn can be hundreds of metres a day later. So the steps are chosen by
diving, as in integer programming: fix an on-time at the whole number above or below, let all that
is still free make up for it, and go on to the next, and then to the ignitions. The directions stay
free to the end. A plan of least fuel cannot spare any, so its last on-time is usually rounded up,
and the excess is spent by turning the burns a little. That is of second order, so the model of the
requirements is linear in each velocity change, but exact in its direction.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.astro.constants import Floats
from app.astro.local import unit
from app.astro.trajectory import Check
from app.planning.actuators import Actuators
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.finite.controls import rates_at
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.timetable import Limit, limits_on
from app.planning.propulsion.time_steps import Commands, on_grid
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import in_pieces
from solver.staged.problem import Limits

_MOST_ROWS = 1500  # Of the constraint values, those nearest to a limit.
_PROBE_RAD, _FARTHEST_RAD = 0.02, 0.15  # Of the orbit: for differences, and for one move of a burn.
_SHADOW_MARGIN_S = 0.1
_METRES_PER_STEP = 100.0  # What a limit on the times counts as, for each step beyond it.
_SOLVED_M, _MOST_ITERATIONS, _SEED_RAD = 2e-3, 40, 0.02
_ONE_BY_ONE = 6  # More variables than this are fixed half at a time.


def rounded_near(commands: Commands, flight: Flight, inset_m: float, check: Check) -> Commands:
    """Return whole steps near these commands, whose flight this is, that aim this far inside each
    limit. They are only predicted to hold, so fly them, and if need be call this again."""
    model = _Model.of(commands, replace(flight, keeps_times=True), inset_m, check)
    is_free = model.is_free.copy()
    x = model.solved(model.start, is_free)[0]
    by_size = np.argsort(commands.on_times_s, axis=None)
    burns, thrusters = np.unravel_index(by_size, commands.on_times_s.shape)
    on_times = np.ravel_multi_index((burns, thrusters + _ON_TIMES), x.shape)
    ignitions = x.shape[1] * np.argsort(-commands.durations) + _IGNITION
    for places in (on_times, ignitions):
        for batch in _batches(places[is_free.flat[places]]):
            is_free.flat[batch], options = False, {}
            for whole in (np.rint, np.ceil, np.floor):
                fixed = x.copy()
                fixed.flat[batch] = whole(x.flat[batch].round(6))
                options[(fixed.flat[batch] + 0.0).tobytes()] = fixed
            trials = (model.solved(fixed, is_free) for fixed in options.values())
            x = min(trials, key=lambda trial: trial[1])[0]
    return model.commands_at(x).without_empty()


def _batches(places: np.ndarray) -> Iterator[np.ndarray]:
    while len(places):
        count = len(places) // 2 if len(places) > _ONE_BY_ONE else 1
        yield places[:count]
        places = places[count:]


# A burn's variables: its ignition in steps from a whole one, two angles, and its on-times in steps.
_IGNITION, _TURNS, _ON_TIMES = 0, slice(1, 3), 3


@dataclass(frozen=True)
class _Model:
    """The constraint values and the limits on the times, as functions of n rows of variables.

    `effects` (4 x n x m x 3) has what 1 m/s of each burn adds to the values; its first and second
    derivatives by the burn's time; and its derivative by the duration. `scales` makes each
    variable an angle, or a share of its burn, by which a move is measured.
    """

    commands: Commands
    arcs: Schedule
    origins: Floats
    start: Floats
    is_free: np.ndarray
    scales: Floats
    turns: Floats
    effects: Floats
    values: Floats
    limits: Limits
    rooms: Floats
    by_variables: Floats
    check: Check

    @classmethod
    def of(cls, commands: Commands, flight: Flight, inset_m: float, check: Check) -> "_Model":
        task, step_s, arcs = commands.task, commands.step_s, commands.schedule()[0]
        rates, origins = rates_at(flight.path, arcs.epochs), on_grid(commands.ignitions, step_s)
        count, on_steps = len(origins), commands.on_times_s / step_s
        start = np.column_stack(
            ((commands.ignitions - origins) / step_s, np.zeros((count, 2)), on_steps)
        )
        turns = _turns(commands)
        is_free = np.column_stack((np.ones(count, bool), turns.any(axis=2), on_steps > 1e-6))
        share = np.broadcast_to(step_s / (arcs.lengths[:, None] + step_s), on_steps.shape)
        scales = np.column_stack((step_s * rates, np.ones((count, 2)), share))
        rows, limits = _tightest(flight, inset_m)
        own = _effects(arcs, flight, rows, check)
        effects = np.array([own, *_slopes(arcs, _PROBE_RAD / rates, flight, rows, check)])
        reach_s = np.full(count, step_s) if task.burn_span is None else _FARTHEST_RAD / rates
        rooms = _rooms(commands, arcs, flight, np.maximum(reach_s, step_s), check)
        values = flight.values[rows] - np.einsum("nmc,nc->m", own, arcs.rtn)
        figures = origins, start, is_free, scales, turns, effects, values, limits, *rooms
        return cls(commands, arcs, *figures, check)

    def commands_at(self, x: Floats) -> Commands:
        step_s, pushes = self.commands.step_s, self.commands.pushes
        if self.turns.any():
            pushes = unit(pushes + x[:, None, _TURNS] @ self.turns)
        ignitions, on_times_s = self.origins + step_s * x[:, _IGNITION], step_s * x[:, _ON_TIMES:]
        return replace(self.commands, ignitions=ignitions, on_times_s=on_times_s, pushes=pushes)

    def _added(self, x: Floats) -> Floats:
        """Return what each burn adds to the values (n x m)."""
        own, step_s = self.commands_at(x), self.commands.step_s
        longer_s = own.durations - self.arcs.lengths
        later_s = step_s * (x - self.start)[:, _IGNITION] + longer_s / 2
        lighter = 1 + self.arcs.shares / 2 * longer_s / self.arcs.lengths
        m_s2 = lighter * self.arcs.sizes / self.arcs.lengths
        rtn = m_s2[:, None] * (own.on_times_s[:, None] @ own.pushes)[:, 0]
        weights = np.array([np.ones(len(x)), later_s, later_s**2 / 2, longer_s])
        return np.asarray(
            (self.effects @ (weights[..., None] * rtn)[..., None]).sum(axis=0)[..., 0]
        )

    def _misses(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return how far each broken limit is missed, in m, and that miss's derivatives by the
        values and by the variables."""
        values, limits = self.values + self._added(x).sum(axis=0), self.limits
        beyond = values - values.clip(limits.lower, limits.upper)
        rows = np.flatnonzero(beyond)
        misses, slopes = [beyond[rows]], [1.0 * (rows[:, None] == np.arange(len(values)))]
        for ball in limits.balls:
            own, picks = values[list(ball.rows)], np.equal.outer(ball.rows, np.arange(len(values)))
            if (length := math.hypot(*own)) > ball.radius:
                kept = ball.radius / length
                misses.append((1 - kept) * own)
                slopes.append((1 - kept) * picks + kept * np.outer(own, own @ picks) / length**2)
        for hole in limits.holes:
            if (depth := hole.depth(values)) > 0:
                picks = np.equal.outer(hole.rows, np.arange(len(values)))
                misses.append(np.array([depth]))
                slopes.append(-hole.facing(values).normals @ picks)
        over = self.by_variables @ (x - self.start).ravel() - self.rooms
        is_over = over > 0
        return (
            np.concatenate((*misses, over[is_over])),
            np.vstack(slopes),
            self.by_variables[is_over],
        )

    def solved(self, x: Floats, is_free: np.ndarray) -> tuple[Floats, tuple[int, float]]:
        """Return the free variables moved to meet the limits, and a rank: the miss, then the move.

        At a plan of least fuel, no turn has a first-order effect that spends fuel. So if the first
        try fails, the second starts with the burns turned a little.
        """
        best = self._descended(x, is_free)
        if best[1] > _SOLVED_M and is_free[:, :_ON_TIMES].any():
            seed = _SEED_RAD * np.cos(2.4 * np.arange(x.size)).reshape(x.shape) / self.scales
            seed[:, _ON_TIMES:] = 0.0
            best = min(best, self._descended(x + seed * is_free, is_free), key=lambda t: t[1])
        move = float(np.linalg.norm((best[0] - self.start) * self.scales))
        return best[0], (int(best[1] / (5 * _SOLVED_M)), move)

    def _descended(self, x: Floats, is_free: np.ndarray) -> tuple[Floats, float]:
        """Take Levenberg-Marquardt steps, each the shortest that has its effect."""
        found, damping = self._misses(x), 1e-9
        for _ in range(_MOST_ITERATIONS if is_free.any() else 0):
            self.check()
            misses, by_values, by_variables = found
            if (miss_m := float(np.linalg.norm(misses))) < _SOLVED_M:
                break
            nudges = 1e-6 * np.eye(x.shape[1])[:, None] / self.scales
            changes = [self._added(x + nudge) - self._added(x - nudge) for nudge in nudges]
            slopes = np.transpose(changes, (2, 1, 0))[:, is_free] / 2e-6
            slopes = np.vstack(
                (by_values @ slopes, (by_variables / self.scales.ravel())[:, is_free.ravel()])
            )
            left, sizes, right = np.linalg.svd(slopes, full_matrices=False)
            for _ in range(12):
                trial = x.copy()
                gains = sizes / (sizes**2 + damping * miss_m**2 + 1e-300)
                trial[is_free] -= (gains * (misses @ left)) @ right / self.scales[is_free]
                tried = self._misses(trial)
                if np.linalg.norm(tried[0]) < miss_m:
                    break
                damping = max(10 * damping, 1.0)
            else:
                break
            x, found, damping = trial, tried, damping / 10
            if np.linalg.norm(found[0]) > (1 - 1e-3) * miss_m:
                break
        return x, float(np.linalg.norm(found[0]))


def _turns(commands: Commands) -> Floats:
    """Return two unit vectors across each burn (n x 2 x 3), or zeros where it may not turn."""
    actuators = Actuators.of(commands.task.constraints)
    turns = np.zeros((len(commands.pushes), 2, 3))
    if actuators.directions is None:
        allowed = np.eye(3)[actuators.axes > 0]
        across = np.linalg.svd(commands.pushes @ allowed.T)[2][:, 1:]
        turns[:, : len(allowed) - 1] = across @ allowed
    return turns


def _tightest(flight: Flight, inset_m: float) -> tuple[np.ndarray, Limits]:
    """Return the rows of the values that matter, and limits for them that lie inside the true."""
    accepted = Limits.joined([each.accepted for each in flight.evaluations])
    slack = np.minimum(flight.values - accepted.lower, accepted.upper - flight.values)
    slack[np.isinf(accepted.lower) & np.isinf(accepted.upper)] = -math.inf  # In a ball or a hole.
    rows = np.sort(np.argsort(slack)[:_MOST_ROWS])
    lower, upper = accepted.lower[rows], accepted.upper[rows]
    inset = np.minimum(inset_m, (upper - lower) / 20)

    def renumbered(own: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(rows.searchsorted(own).tolist())

    balls = (
        ball._replace(
            rows=renumbered(ball.rows), radius=max(ball.radius - inset_m, ball.radius / 2)
        )
        for ball in accepted.balls
    )
    holes = (
        replace(hole.moved(renumbered(hole.rows)[0] - hole.rows[0]), margin=hole.margin + inset_m)
        for hole in accepted.holes
    )
    return rows, Limits(lower + inset, upper - inset, tuple(balls), tuple(holes))


def _effects(arcs: Schedule, flight: Flight, rows: np.ndarray, check: Check) -> Floats:
    """Return what 1 m/s of each arc along R, T and N adds to these rows (n x m x 3)."""
    owners, weights, problem = in_pieces(arcs, flight, Actuators(np.ones(3)), check, rows)
    effects = np.zeros((len(arcs.epochs), len(rows), 3))
    for i, effect in enumerate(effects):
        own = np.flatnonzero(owners == i)
        sums = np.cumsum(weights[own, None, None] * problem.P[own], axis=0)
        felt = np.concatenate((0 * sums[:1], sums))[own.searchsorted(problem.seen[rows])]
        effect[:] = (problem.G[rows, None] @ felt)[:, 0]
    return effects


def _slopes(
    arcs: Schedule, probe_s: Floats, flight: Flight, rows: np.ndarray, check: Check
) -> tuple[Floats, Floats, Floats]:
    """Return the derivatives of `_effects` by an arc's time, twice by it, and by its duration.

    They are differenced a little way in from the ends of the span.
    """
    task, half_s = flight.task, arcs.lengths / 2 + probe_s
    centres = arcs.epochs.clip(task.start.epoch + half_s, task.target.epoch - half_s)

    def effects(epochs: Floats, lengths: Floats) -> Floats:
        return _effects(replace(arcs, epochs=epochs, durations=lengths), flight, rows, check)

    early, own, late = (effects(centres + side * probe_s, arcs.lengths) for side in (-1, 0, 1))
    longer = effects(centres, arcs.lengths + probe_s)
    step_s = probe_s[:, None, None]
    return (
        (late - early) / (2 * step_s),
        (late + early - 2 * own) / step_s**2,
        (longer - own) / step_s,
    )


def _rooms(
    commands: Commands, arcs: Schedule, flight: Flight, reach_s: Floats, check: Check
) -> tuple[Floats, Floats]:
    """Return the slack of each limit on the times, and how much of it each variable uses, in m."""
    limits, step_s = list(_time_limits(commands, arcs, flight, reach_s, check)), commands.step_s
    count, width = len(arcs.epochs), _ON_TIMES + commands.on_times_s.shape[1]
    duration = np.kron(np.eye(count), np.arange(width) >= _ON_TIMES)
    centre = np.kron(np.eye(count), np.arange(width) == _IGNITION) + duration / 2
    before = np.cumsum(np.vstack((0 * duration[:1], duration)), axis=0)
    uses = [np.zeros((len(limit.room_s), count * width)) for limit in limits]
    for use, limit in zip(uses, limits, strict=True):
        kinds = (centre, limit.centres), (duration, limit.durations), (before, limit.before)
        for by_variables, terms in kinds:
            for which, factor in terms:
                use += factor * by_variables[which]
    uses.append(-np.eye(count * width)[np.arange(count * width) % width >= _ON_TIMES])
    rooms_s = np.concatenate([*(limit.room_s for limit in limits), commands.on_times_s.ravel()])
    return _METRES_PER_STEP * (rooms_s + 1e-6) / step_s, _METRES_PER_STEP * np.vstack(uses)


def _time_limits(
    commands: Commands, arcs: Schedule, flight: Flight, reach_s: Floats, check: Check
) -> Iterator[Limit]:
    """Each limit is drawn in to whole steps, so that on-times which keep it leave an ignition."""
    task, step_s, each = commands.task, commands.step_s, np.arange(len(arcs.epochs))
    given, engine = task.constraints, Engine.of(task)
    span = task.burn_span or (task.start.epoch, task.target.epoch)
    opens, closes = AllowedTime(replace(task, burn_span=span)).windows(flight.path, check).T
    margin_s = _SHADOW_MARGIN_S * given.sunlit_only
    ends = on_grid(opens + margin_s, step_s, np.ceil), on_grid(closes - margin_s, step_s, np.floor)
    spacing_s = given.min_spacing_s or 0.0
    rest_s = step_s * math.ceil(spacing_s / step_s - 1e-9) * task.finite_burns
    if len(opens):
        yield from limits_on(arcs, np.column_stack(ends), replace(given, min_spacing_s=rest_s))
    if not task.finite_burns:
        yield Limit(np.diff(arcs.epochs) - spacing_s, ((each[:-1], 1), (each[1:], -1)))
    m_s2 = arcs.sizes / arcs.lengths
    least, most = np.transpose(list(map(engine.size_limits_m_s, m_s2 / (1 + arcs.shares / 2))))
    if not task.finite_burns:  # There the least size is that of the net change of velocity.
        least = least * arcs.sizes / np.linalg.norm(arcs.rtn, axis=1).clip(1e-300)
    shortest_s = step_s * np.ceil(least / m_s2 / step_s - 1e-4)
    longest_s = step_s * np.floor(np.minimum(most / m_s2, 1e9) / step_s + 1e-4)
    yield Limit(arcs.lengths - shortest_s, durations=((each, -1),))
    yield Limit(longest_s - arcs.lengths, durations=((each, 1),))
    for side in (-1, 1):
        yield Limit(reach_s, ((each, side),))
