"""What flown burns take from the tank, and what they say of the engine.

A spacecraft lists the burns that its mass allows for. A burn that is calibrated again takes the
place of its entry, so it is never counted twice, and a better orbit improves the figures.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.astro.burns import Burn, burnt_share
from app.operations.calibration.assessment import WIDEST_SCALE
from app.operations.calibration.calibrate import Calibration
from app.operations.calibration.fit import Measured
from app.planning.given import GivenBurn
from app.planning.propulsion.rocket import exhaust_m_s, momentum_n_s
from app.planning.task import Spacecraft

_SAME_BURN_S = 60.0  # A time in TAI that was first taken for UTC is within this.
_WIDEST_SIGMA = 0.05  # A scale that is known less well than this teaches nothing.
_FEWEST, _LATEST = 3, 20  # Burns, for a scatter; and for any figure, since an engine ages.
_USUAL_SCATTER = 0.01  # For weighing burns, where no magnitude error is known.


class Flown(NamedTuple):
    """An entry of the request's `flown_burns`, with its ignition on the time axis."""

    ignition: float
    duration_s: float
    propellant_kg: float = 0.0
    thrust_scale: float | None = None
    thrust_scale_sigma: float | None = None
    angle_deg: float | None = None
    angle_sigma_deg: float | None = None
    drag_scale: float | None = None
    srp_scale: float | None = None

    @property
    def cutoff(self) -> float:
        return self.ignition + self.duration_s

    def is_near(self, start: float, stop: float) -> bool:
        return max(start - self.cutoff, self.ignition - stop) <= _SAME_BURN_S


class Command(NamedTuple):
    """A commanded burn.

    `cost_m_s` is the sum of the thrusters' firings. `earlier` is the burn's entry in `flown_burns`,
    if it has been calibrated before.
    """

    arc: Burn
    cost_m_s: float
    earlier: Flown | None


@dataclass(frozen=True)
class Books:
    """A spacecraft, and the `flown` burns that its mass and propellant already allow for."""

    craft: Spacecraft
    flown: tuple[Flown, ...]

    def _mass_kg(self, entry: Flown) -> float:
        """Return the mass at a burn's ignition, by putting back what it and later ones used."""
        later = (each.propellant_kg for each in self.flown if each.ignition >= entry.ignition)
        return (self.craft.mass_kg or 0.0) + sum(later)

    def _with(self, entry: Flown, earlier: Flown | None) -> "Books":
        used_kg = entry.propellant_kg - (earlier.propellant_kg if earlier else 0.0)
        mass_kg, left_kg = (
            None if kg is None else kg - used_kg
            for kg in (self.craft.mass_kg, self.craft.propellant_kg)
        )
        others = (each for each in self.flown if each is not earlier)
        flown = sorted((*others, entry), key=lambda each: each.ignition)
        return Books(replace(self.craft, mass_kg=mass_kg, propellant_kg=left_kg), tuple(flown))

    def _earlier(self, burns: Sequence[GivenBurn]) -> dict[int, Flown]:
        """Return the entry of each burn that has one already. The nearest in time pair first."""
        pairs = [
            (abs(entry.ignition + entry.duration_s / 2 - burn.epoch), i, j)
            for i, burn in enumerate(burns)
            for j, entry in enumerate(self.flown)
            if entry.is_near(burn.epoch, burn.epoch)
        ]
        paired: dict[int, int] = {}
        for _, i, j in sorted(pairs):
            if i not in paired and j not in paired.values():
                paired[i] = j
        return {i: self.flown[j] for i, j in paired.items()}

    def commands(self, burns: Sequence[GivenBurn]) -> list[Command]:
        """Return each burn as an arc. One with only an epoch lasts as a plan would have made it."""
        books, earlier, commands = self, self._earlier(burns), {}
        for i, burn in sorted(enumerate(burns), key=lambda pair: pair[1].epoch):
            fired = 0.0 if burn.firings_m_s is None else float(burn.firings_m_s.sum())
            cost_m_s, old = max(math.hypot(*burn.dv_rtn_m_s), fired), earlier.get(i)
            mass_kg = books._mass_kg(old or Flown(burn.epoch, 0.0))
            duration_s, share = burn.duration_s, burnt_share(cost_m_s, exhaust_m_s(self.craft))
            if burn.ignition is None and old is not None:  # The thrust scale has changed since.
                duration_s = old.duration_s
            elif burn.ignition is None and self.craft.thrust_n:
                duration_s = momentum_n_s(self.craft, mass_kg, cost_m_s) / self.craft.thrust_n
            ignition = burn.epoch - duration_s / 2 if burn.ignition is None else burn.ignition
            arc = Burn(ignition, burn.dv_rtn_m_s / 1e3, "RTN", duration_s, mass_kg * share, share)
            commands[i] = Command(arc, cost_m_s, old)
            entry = Flown(old.ignition if old else ignition, duration_s, arc.propellant_kg)
            books = books._with(entry, old)
        return [commands[i] for i in range(len(burns))]

    def after(
        self, commands: Sequence[Command], found: Calibration
    ) -> tuple["Books", dict[int, Flown]]:
        """Return the books with the calibrated burns in them, and each of those burns' entry."""
        books, entries, scales = self, {}, _scales(found)
        for i in found.covered:
            (arc, cost_m_s, old), burn = commands[i], found.burns[i]
            if old is not None and burn.scale is None and i not in scales:
                entries[i] = old  # This orbit says less of it than an earlier one did.
                continue
            entry = Flown(old.ignition if old else arc.epoch, arc.duration_s)
            mass_kg, size = books._mass_kg(entry), _size(found, i)
            used_kg = mass_kg * burnt_share(size * cost_m_s, exhaust_m_s(self.craft))
            entry = entry._replace(propellant_kg=used_kg)
            if (scale := scales.get(i)) is not None:
                ratio = scale.value
                if self.craft.thrust_n and arc.duration_s:
                    nominal_n_s = self.craft.thrust_n / self.craft.thrust_scale * arc.duration_s
                    ratio = momentum_n_s(self.craft, mass_kg, ratio * cost_m_s) / nominal_n_s
                sigma = ratio * scale.sigma / scale.value
                if 0.01 <= ratio <= 100:
                    entry = entry._replace(thrust_scale=ratio, thrust_scale_sigma=sigma)
            if burn.status == "flown" and (angle := burn.angle_deg) is not None:
                entry = entry._replace(angle_deg=angle.value, angle_sigma_deg=angle.sigma)
            for fit in (each for each in found.fits if each.burns[:1] == (i,)):
                drag, srp = (_if_sharp(own) for own in (fit.drag_scale, fit.srp_scale))
                entry = entry._replace(drag_scale=drag, srp_scale=srp)
            books, entries[i] = books._with(entry, old), entry
        return books, entries

    def figures(self) -> dict[str, float]:
        """Return the thrust scale, and those error figures that the latest burns show."""
        return dict((*self._of_size(), *self._of_pointing(), *self._of_forces()))

    def _latest(self, *names: str) -> np.ndarray:
        rows = ([getattr(each, name) for name in names] for each in self.flown)
        return np.reshape([r for r in rows if None not in r][-_LATEST:], (-1, len(names))).T

    def _of_size(self) -> Iterator[tuple[str, float]]:
        """Yield the thrust scale and the errors of size.

        The scale is a random-effects mean: each burn is weighted by its measurement's noise plus
        the engine's scatter.
        """
        scales, sigmas = self._latest("thrust_scale", "thrust_scale_sigma")
        if len(scales) == 0:
            return
        scatter = (self.craft.magnitude_error_percent or 0.0) / 100 or _USUAL_SCATTER
        if len(scales) >= _FEWEST and (own := _beyond(scales.var(ddof=1), sigmas)) is not None:
            scatter = own
            yield "magnitude_error_percent", min(100 * own / scales.mean(), 100.0)
        weights = 1 / (scatter**2 + sigmas**2)
        yield "thrust_scale", (mean := float(np.average(scales, weights=weights)))
        if len(scales) >= _FEWEST:
            variance = min(1 / weights.sum(), max(scales.var(ddof=1), (sigmas**2).max()))
            yield "shared_error_percent", min(100 * math.sqrt(variance) / mean, 100.0)

    def _of_pointing(self) -> Iterator[tuple[str, float]]:
        angles, sigmas = self._latest("angle_deg", "angle_sigma_deg")
        if len(angles) >= _FEWEST and (own := _beyond(np.mean(angles**2) / 2, sigmas)) is not None:
            yield "pointing_error_deg", min(own, 30.0)

    def _of_forces(self) -> Iterator[tuple[str, float]]:
        """Yield the errors of drag and radiation, about the scale of 1 that a plan flies."""
        for name, area in (("drag", self.craft.drag_area_m2), ("srp", self.craft.srp_area_m2)):
            if area and len(scales := self._latest(f"{name}_scale")[0]) >= _FEWEST:
                yield f"{name}_error_percent", min(100 * math.sqrt(np.mean((scales - 1) ** 2)), 100)


def _beyond(variance: float, sigmas: np.ndarray) -> float | None:
    """Return the scatter that measurement noise does not explain, if it is the larger part."""
    noise = float(np.mean(sigmas**2))
    return math.sqrt(variance - noise) if variance > 2 * noise + 1e-18 else None


def _if_sharp(scale: Measured | None) -> float | None:
    return scale.value if scale and scale.sigma < 2 * _WIDEST_SIGMA else None


def _size(found: Calibration, index: int) -> float:
    """Return the share of its command that a burn used. If that is unknown, it is all."""
    burn = found.burns[index]
    if burn.status == "missed":
        return 0.0
    return abs(burn.scale.value) if burn.scale else 1.0


def _scales(found: Calibration) -> dict[int, Measured]:
    """Return the scales that are known well enough to learn from, by the index of their burn.

    If only the scale of all the burns together is, it is entered under the last of them.
    """
    sizes = {i: found.burns[i].scale for i in found.covered if found.burns[i].status == "flown"}
    if sharp := {i: own for i, own in sizes.items() if own and own.sigma < _WIDEST_SIGMA}:
        return sharp
    usual = [i for i in found.covered if found.burns[i].status in ("flown", "undetermined")]
    common = found.scale
    is_sharp = common and common.sigma < _WIDEST_SIGMA and abs(common.value - 1) < WIDEST_SCALE
    return {usual[-1]: common} if common and is_sharp else {}
