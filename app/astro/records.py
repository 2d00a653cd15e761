"""Whether an ephemeris's records agree with their neighbours, or differ as a burn would."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.astro.constants import MU_KM3_S2, RADIUS_KM, ROTATION_RAD_S, Floats
from app.astro.local import cross, unit
from app.astro.time import brief
from app.astro.zonal import OBLATE
from app.errors import InvalidRequest

_ROUNDING_KM_S = 3e-6
_ROUNDING_KM = 0.02  # A time that is written to the millisecond is worth 4 m in low orbit.
_FARTHEST_RAD = 3.0  # Of a circular orbit. A record further away than this says nothing.
_LOOSEST_KM, _LOOSEST_KM_S = 0.1, 5e-4  # How far a position may lag its velocity, as SGP4's does.


class RecordModel(Protocol):
    def hop(self, starts: Floats, states: Floats, stops: Floats) -> Floats:
        """Return each state flown from its own start to its own stop."""


@dataclass(frozen=True)
class Residuals:
    """What each record differs by from another one that is flown to it under gravity alone."""

    spans: Floats
    states: Floats
    positions: Floats
    velocities: Floats

    @classmethod
    def between(
        cls, model: RecordModel, epochs: Floats, states: Floats, first: np.ndarray, then: np.ndarray
    ) -> "Residuals":
        apart = states[then] - model.hop(epochs[first], states[first], epochs[then])
        ends = np.stack((states[first], states[then]))
        return cls(epochs[then] - epochs[first], ends, apart[:, :3], apart[:, 3:])

    @property
    def kicks(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocities, axis=1))

    @property
    def radii(self) -> Floats:
        return np.asarray(np.linalg.norm(self.states[..., :3], axis=2).min(axis=0))

    def natural(self) -> Floats:
        """The most that the Earth's field, the Sun and Moon, drag and rounding change a velocity.

        The first two are bounds on flights in EGM96 to degree 70, from 250 km up to GEO.
        """
        radii = self.radii / RADIUS_KM
        drag = 2e-7 * np.exp((200 + RADIUS_KM - self.radii) / 35)
        return (5.2e-7 / radii**4 + 3e-9 * radii + drag) * np.abs(self.spans) + _ROUNDING_KM_S

    def is_thrust(self) -> np.ndarray:
        """Whether each change of velocity is more than natural forces explain.

        Its radial part counts half, since the gravity field's anomalies pull twice as hard that
        way.
        """
        radial = (unit(self.states[..., :3].sum(axis=0)) * self.velocities).sum(axis=1)
        return np.asarray(self.kicks**2 - 0.75 * radial**2 > self.natural() ** 2)

    def is_off(self) -> np.ndarray:
        """Whether each record is further off than natural forces explain."""
        allowed_km = _ROUNDING_KM + self.natural() * np.abs(self.spans)
        return np.asarray(self.is_thrust() | (np.linalg.norm(self.positions, axis=1) > allowed_km))

    def leads(self) -> Floats:
        """How long before the record each impulse lies, from how far it has moved the position."""
        along = (self.positions * self.velocities).sum(axis=1) / np.maximum(self.kicks**2, 1e-30)
        return np.asarray(np.clip(along / self.spans, 0, 1) * self.spans)

    def is_jump(self) -> np.ndarray:
        """Whether each position is further off than a burn between the two records explains."""
        spans = np.abs(self.spans)
        left = np.linalg.norm(self.positions - self.leads()[:, None] * self.velocities, axis=1)
        turned = spans * np.sqrt(MU_KM3_S2 / self.radii**3)
        speed = (0.1 + turned) * self.kicks + self.natural() + _LOOSEST_KM_S
        return np.asarray(left > _LOOSEST_KM + speed * spans)


def suspects(model: RecordModel, epochs: Floats, states: Floats, records: np.ndarray) -> np.ndarray:
    """The records that `check_record` could refuse: all but those that follow the one before."""
    spans = epochs[records] - epochs[np.maximum(records - 1, 0)]
    reach = _FARTHEST_RAD * np.sqrt(np.linalg.norm(states[records, :3], axis=1) ** 3 / MU_KM3_S2)
    follows = (spans > 0) & (spans < reach)
    if follows.any():
        then = records[follows]
        follows[follows] = ~Residuals.between(model, epochs, states, then - 1, then).is_off()
    return np.asarray(records[~follows])


def check_record(model: RecordModel, epochs: Floats, states: Floats, index: int) -> None:
    """Refuse a record that neither gravity nor a burn joins to the records beside it."""
    reach = _FARTHEST_RAD * math.sqrt(np.linalg.norm(states[index, :3]) ** 3 / MU_KM3_S2)
    near = [
        other
        for other in (index - 1, index + 1, index - 2, index + 2)
        if 0 <= other < len(epochs) and abs(epochs[other] - epochs[index]) < reach
    ][:2]
    beside = np.array([other for other in near if abs(other - index) == 1])
    if len(beside) == 0:
        return
    found = Residuals.between(model, epochs, states, beside, np.full(len(beside), index))
    if not found.is_off().all():
        return
    distances = np.linalg.norm(found.positions, axis=1)
    cause = _wrong_frame(found)
    if not cause and _is_damaged(found, model, epochs, states, near):
        cause = "check it for a number that is cut off or mistyped, or start a segment there"
    if not cause and found.is_jump().all():
        cause = "check the frame, the units and the times, or start a segment there"
    if cause:
        raise InvalidRequest(
            f"the records around {brief(epochs[index])} are not a smooth orbit: that one is "
            f"{distances.min():.3f} km and {1e3 * found.kicks.min():.3g} m/s from where its "
            f"neighbour leads, and no burn explains it; {cause}"
        )


def _wrong_frame(found: Residuals) -> str | None:
    """Return advice if the records would follow gravity with the Earth's spin added or removed."""
    for sign, advice in (
        (1, "they are Earth-fixed, so give their frame as ITRF"),
        (-1, "they are not Earth-fixed, so give their inertial frame in place of ITRF"),
    ):
        rate, (first, then) = sign * ROTATION_RAD_S, found.states.copy()
        for states in (first, then):
            states[:, 3:] += cross(np.array([0.0, 0.0, rate]), states[:, :3])
        turned = (then[:, 3] + 1j * then[:, 4]) * np.exp(1j * rate * found.spans)
        velocities = np.column_stack((turned.real, turned.imag, then[:, 5]))
        flown = OBLATE.hop(np.zeros(len(first)), first, found.spans)
        if (np.linalg.norm(velocities - flown[:, 3:], axis=1) < 0.1 * found.kicks).all():
            return advice
    return None


def _is_damaged(
    found: Residuals, model: RecordModel, epochs: Floats, states: Floats, near: list[int]
) -> bool:
    """Whether the two nearest records agree with each other far better than with this one.

    A burn beside the first or last record does that too. There the damage is one number: the
    velocity differs along one axis and has not moved the position, or the position alone differs.
    """
    distance, kick = np.linalg.norm(found.positions, axis=1).min(), found.kicks.min()
    span = np.abs(found.spans).max()
    if len(found.spans) == 1:
        natural = found.natural()[0]
        second_largest = np.sort(np.abs(found.velocities[0]))[1]
        is_one_axis = kick > 5 * natural and second_largest < natural + 0.01 * kick
        is_in_place = distance < (0.6 * natural + 0.002 * kick) * span
        if found.is_thrust()[0] and not (is_one_axis and is_in_place):
            return False
    if len(near) < 2:
        return bool(found.is_thrust()[0])
    others = Residuals.between(model, epochs, states, np.array(near[:1]), np.array(near[1:]))
    apart = np.linalg.norm(others.positions) + others.kicks[0] * span
    return bool(distance + kick * span > 5 * apart)
