"""A conjunction as a message gives it, and the encounter after a dodge."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from app.astro import elements
from app.astro.compiled import Record
from app.astro.compiled.encounter import LEAST_VARIANCE_KM2
from app.astro.constants import Floats
from app.astro.encounter import slow
from app.astro.encounter.pair import Pair
from app.astro.encounter.plane import Plane, Region
from app.astro.local import cross
from app.astro.trajectory import Crash

_NEARLY_RADIAL = 0.9  # A cosine.


@dataclass(frozen=True)
class Body:
    """One object at the closest approach: GCRF, km and km/s. `designator` is its catalogue's."""

    state: Floats
    covariance: Floats
    name: str = "UNKNOWN"
    designator: str = "UNKNOWN"
    object_id: str = "UNKNOWN"
    can_manoeuvre: bool = True  # Unless its message denies it.
    is_from_ephemeris: bool = False  # Its operator's, which may hold planned burns.


@dataclass(frozen=True)
class Conjunction:
    """The primary is the one that may dodge. The radius is that of both bodies together."""

    tca: float
    primary: Body
    secondary: Body
    hard_body_radius_m: float

    @functools.cached_property
    def before(self) -> "Encounter":
        bodies = self.primary, self.secondary
        states, covariances = [body.state for body in bodies], [body.covariance for body in bodies]
        return Encounter(self, Pair.of(np.array(states), np.array(covariances)))

    def after(self, shift: Floats, covariance: Floats | None = None) -> "Encounter":
        """With `shift` (GCRF, km and km/s) added to the primary's state at `tca`, and its error.

        Raises `Crash` if that puts it on an escape path.
        """
        if not shift.any():
            return self.before
        state = self.primary.state + shift
        if not 0 < elements.semi_major_axis(state) < math.inf:
            raise Crash(self.tca)
        pair = self.before.pair.with_first_at(state)
        return Encounter(self, pair if covariance is None else pair.with_more_error(covariance))

    @functools.cached_property
    def _upward(self) -> Floats:
        """What every plane's first axis is nearest to, so that it turns smoothly with a dodge."""
        radial, _, normal = self.before.pair.record["axes"][0, 0]
        velocity = self.primary.state[3:] - self.secondary.state[3:]
        steep = abs(radial @ velocity) > _NEARLY_RADIAL * math.sqrt(velocity @ velocity)
        return normal if steep else radial


@dataclass(frozen=True)
class Encounter:
    """One way for a conjunction to turn out. Each figure is worked out when it is first read."""

    conjunction: Conjunction
    pair: Pair

    @functools.cached_property
    def probability(self) -> float:
        """Of a collision, with curved error ellipsoids. Read `doubt` before trusting it."""
        if self._integral is not None:
            return self._integral.probability
        return self.curved.probability(self.conjunction.hard_body_radius_m)

    @functools.cached_property
    def probability_2d(self) -> float:
        """The usual figure, for straight motion and straight ellipsoids.

        A message's closest approach is rounded, and its issuer's figure is for that rounded time.
        So this one moves from it only by as much as the dodge moves the closest approach.
        """
        delay = self._closest["time"] - self.conjunction.before._closest["time"]
        plane = self._plane(self.pair.about_mean(delay))
        return plane.probability(self.conjunction.hard_body_radius_m)

    @property
    def distance_m(self) -> float:
        """Between the centres at the closest approach, which is at `closest.epoch`."""
        return 1e3 * math.hypot(*self._closest["relative"][:3])

    @functools.cached_property
    def closest(self) -> Plane:
        """The plane of the closest approach. Its `miss_m` is as long as `distance_m`."""
        return self._plane(self._closest)

    @functools.cached_property
    def curved(self) -> Plane:
        """The plane of the likeliest collision, in which `probability` is linearised."""
        return self._plane(self._likeliest if self._integral is None else self._integral.peak)

    def unsafe(self, max_probability: float) -> Region | None:
        """The part of the `curved` plane that is above `max_probability`, if any is.

        In a slow encounter the plane's own figure is scaled to be right at this miss point. So in
        every encounter `curved.miss_m` is in the region just when `probability` is too high.
        """
        radius_m = self.conjunction.hard_body_radius_m
        if self.is_slow and min(self.probability, planar := self.curved.probability(radius_m)) > 0:
            max_probability = max(max_probability * (planar / self.probability), 1e-200)
        return self.curved.unsafe(radius_m, max_probability)

    @property
    def is_slow(self) -> bool:
        """Whether one plane does not describe it, so that `probability` is a rate's integral."""
        return self._integral is not None

    @property
    def doubt(self) -> str | None:
        """Why `probability` is only a guide, as a clause; or None if it can be trusted."""
        return None if self._integral is None else self._integral.doubt

    @property
    def span(self) -> tuple[float, float]:
        """The first and last epochs of all but a thousandth of the risk."""
        own, tca = self._integral, self.conjunction.tca
        first, last = own.span(5e-4 * own.probability) if own else (self._likeliest["time"],) * 2
        return tca + float(first), tca + float(last)

    def quiet_span(self, max_probability: float) -> tuple[float, float] | None:
        """Return the time in which a burn would make `probability` untrue, if it is slow.

        That figure is for one orbit throughout. So a burn must come before any risk that counts
        against the limit and before the closest approach, or else after all that is integrated.
        """
        if (own := self._integral) is None:
            return None
        first = min(own.span(0.01 * max_probability)[0], 0.0)
        return self.conjunction.tca + first, self.conjunction.tca + float(own.times[-1])

    @functools.cached_property
    def _closest(self) -> Record:
        return self.pair.about_mean(self.pair.closest_time())

    @functools.cached_property
    def _likeliest(self) -> Record:
        return self.pair.likeliest_collision(self._closest["time"])

    @functools.cached_property
    def _integral(self) -> slow.Integral | None:
        radius_km = self.conjunction.hard_body_radius_m / 1e3
        if slow.is_short(self.pair, self._likeliest, radius_km):
            return None
        return slow.integrate(self.pair, radius_km)

    @functools.cached_property
    def _elements_by_state(self) -> Floats:
        return np.linalg.inv(self.pair.about_mean(0.0)["slopes"][0])

    def _plane(self, point: Record) -> Plane:
        velocity = point["relative"][3:]
        axes = _axes_across(velocity, self.conjunction._upward)
        to_plane_m = 1e3 * axes
        spread = to_plane_m @ point["spread"][:3]
        return Plane(
            self.conjunction.tca + float(point["time"]),
            axes,
            to_plane_m @ point["offset"][:3],
            spread @ spread.T + 1e6 * LEAST_VARIANCE_KM2 * np.eye(2),
            to_plane_m @ point["slopes"][0, :3] @ self._elements_by_state,
            1e3 * math.hypot(*velocity),
        )


def _axes_across(velocity: Floats, upward: Floats) -> Floats:
    side = cross(velocity, upward)
    if not side.any():  # Objects at rest beside each other have no plane of their own.
        side = cross(np.eye(3)[np.abs(upward).argmin()], upward)
        return np.array([upward, side / math.hypot(*side)])
    first = cross(side, velocity)
    return np.array([first / math.hypot(*first), side / math.hypot(*side)])
