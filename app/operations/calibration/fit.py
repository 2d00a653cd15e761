"""Batch least squares for a starting state, some burns, and the drag and radiation pressure.

Each burn's command is its prior. That is wide, so it decides only what the orbit does not show,
such as the cross-track parts of two burns half a revolution apart, which cancel. The Gauss-Newton
loop is written out, because the weights and the prior are found anew at each step.
"""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.full import FullModel
from app.astro.local import state_gcrf_to_rtn
from app.astro.trajectory import Check, Crash, ForceModel, fly
from app.operations.calibration.estimation import Estimate, Noise
from app.operations.calibration.sensitivity import Sensitivity
from app.operations.calibration.tracking import Tracking

# The prior's standard deviations. For a burn they are shares of the command: of a size error that
# all burns share, of its own, and of each part across it.
_SHARED, _OWN_SIZE, _ACROSS = 0.5, 0.2, 0.1
_UNCOMMANDED_M_S = 1.0
_STATE_M_M_S = np.repeat([1e7, 1e4], 3)
_FORCES = {"drag_m2_kg": 0.5, "radiation_m2_kg": 0.3}  # Shares of the model's figure.
_STEADY_DRAG = 0.2  # Of the drag's own standard deviation.
_UNKNOWN_M2_KG = 0.03  # For a force that the model lacks. Few satellites have more.
SHOWN = 0.5  # The orbit shows a quantity whose sigma is under this share of the prior's.
_LINEAR_M = 1000.0  # Within this of a flight, what is not linear is about 10 cm.
_WHOLE_STEPS, _MOST_ITERATIONS, _CONVERGED_SIGMAS = 6, 25, 0.3
DIVERGED = (Crash, np.linalg.LinAlgError)


class Measured(NamedTuple):
    value: float
    sigma: float


class Fitted(NamedTuple):
    """A burn as it is flown now. One that `is_retimed` has its centre and duration fitted too."""

    arc: Burn
    command: Burn | None
    is_retimed: bool = False


class Force(NamedTuple):
    """A surface force's area times coefficient over mass: as the request has it, with the prior's
    standard deviation, and as it is flown. The `nudged` model has a tenth of a sigma more."""

    name: str
    m2_kg: float
    sigma_m2_kg: float
    flown_m2_kg: float
    nudged: ForceModel


@dataclass(frozen=True)
class Dynamics:
    """`model` is flown. If its forces have been fitted already, `given` is the request's."""

    model: ForceModel
    check: Check
    fits_forces: bool = True
    given: ForceModel | None = None

    @functools.cached_property
    def forces(self) -> tuple[Force, ...]:
        """Drag and radiation. Both are fitted even without areas, or drag would pass for a burn."""
        if not (self.fits_forces and isinstance(self.model, FullModel)):
            return ()
        forces = []
        for name, share in _FORCES.items():
            own, flown = getattr(self.given or self.model, name), getattr(self.model, name)
            sigma = share * own or _UNKNOWN_M2_KG
            nudged = replace(self.model, **{name: flown + sigma / 10})
            forces.append(Force(name, own, sigma, flown, nudged))
        return tuple(forces)

    def changed_by(self, m2_kg: Floats) -> "Dynamics":
        assert isinstance(self.model, FullModel)
        pairs = zip(self.forces, m2_kg.tolist(), strict=True)
        figures = {force.name: max(force.flown_m2_kg + change, 0.0) for force, change in pairs}
        return replace(self, model=replace(self.model, **figures), given=self.model)


def timing_sigmas(tracking: Tracking) -> Floats:
    """The prior's standard deviations of a burn's centre, and of the square of its duration."""
    return np.array([tracking.period_s / 4, (tracking.period_s / 2) ** 2])


def own_prior(burn: Fitted) -> Floats:
    """Return a burn's prior covariance in m/s, without the part that it shares with the others.

    It is widened to reach a burn that is found far from its command, as a heavy tail would be.
    """
    flown = 1e3 * burn.arc.dv_km_s
    command = 0 * flown if burn.command is None else 1e3 * burn.command.dv_km_s
    if not (size := float(np.linalg.norm(command))):
        return np.eye(3) * max(_UNCOMMANDED_M_S**2, float(flown @ flown))
    along, apart = np.outer(command, command) / size**2, flown - command
    return np.asarray(
        sum(
            part * max((share * size) ** 2, float(apart @ part @ apart))
            for part, share in ((along, _OWN_SIZE), (np.eye(3) - along, _ACROSS))
        )
    )


@dataclass(frozen=True)
class Fit:
    """One fit, linearised about a flight.

    Its parameters are, in order: the state in RTN (m, m/s); each burn (m/s); the timing of each
    retimed burn; and those in which the orbit is taken to be linear. The last are the jump at each
    join, any steady drag, and the change of each force (m²/kg). `linear` holds their values, and
    `by_linear` the derivatives by them.
    """

    tracking: Tracking
    dynamics: Dynamics
    state: Floats
    burns: tuple[Fitted, ...]
    linear: Floats
    by_linear: Floats
    noise: Noise
    about: Sensitivity
    estimate: Estimate
    has_converged: bool = False

    @classmethod
    def of(cls, tracking: Tracking, dynamics: Dynamics, first_guess: Sequence[Fitted]) -> "Fit":
        """Return the converged fit. Raises `Crash` if the first guess does not stay in orbit.

        The forces are linearised about a flight near the tracking. If they then move it far, the
        fit starts again with the forces that it found.
        """
        fit = cls.first_step(tracking, dynamics, first_guess)
        if dynamics.forces and not fit.is_within(_LINEAR_M):
            own = replace(dynamics, fits_forces=False)
            rough = cls.first_step(tracking, own, first_guess).converged()
            fit = cls.first_step(tracking, dynamics, rough.burns, rough.state)
        fit = fit.converged()
        if dynamics.forces and fit.has_converged and not fit.is_within(_LINEAR_M):
            own = dynamics.changed_by(fit.linear[-len(_FORCES) :])
            with contextlib.suppress(*DIVERGED):
                fit = cls.first_step(tracking, own, fit.burns, fit.state).converged()
        return fit.reweighed()

    @classmethod
    def first_step(
        cls,
        tracking: Tracking,
        dynamics: Dynamics,
        first_guess: Sequence[Fitted],
        state: Floats | None = None,
    ) -> "Fit":
        """Return the fit as it is linearised about a flight: by default, of the first record."""
        burns, state = tuple(first_guess), tracking.states[0] if state is None else state
        about = _flown(tracking, dynamics, state, burns)
        columns = [about.by_state(join.epoch) for join in tracking.joins]
        for force in dynamics.forces:
            path = fly(
                force.nudged, *_ends(tracking, state), dynamics.check, (b.arc for b in burns)
            )
            change = about.residuals - Sensitivity(tracking, path).residuals
            columns.append(change.reshape(-1, 1) / (force.sigma_m2_kg / 10))
        if dynamics.forces and _is_mostly_thrust(tracking, burns):
            whole = Burn(tracking.epochs[0], np.zeros(3), "RTN", float(np.ptp(tracking.epochs)))
            steady, by_drag = about.by_burn(whole)[:, 1:2], np.linalg.norm(columns[-2])
            size = _STEADY_DRAG * dynamics.forces[0].sigma_m2_kg * by_drag / np.linalg.norm(steady)
            columns.insert(-2, size * steady)
        by_linear = np.hstack([np.zeros((about.residuals.size, 0)), *columns])
        noise = tracking.noise(about.residuals, about.process_covariance())
        linear = np.zeros(by_linear.shape[1])
        estimate = _estimate(about, burns, linear, by_linear, noise, dynamics)
        return cls(tracking, dynamics, state, burns, linear, by_linear, noise, about, estimate)

    def reweighed(self) -> "Fit":
        """Return the fit again, with the noise estimated from its own residuals."""
        noise = self.tracking.noise(self.residuals, self.about.process_covariance())
        return replace(self, noise=noise).with_burns(self.burns)

    def with_burns(self, burns: Sequence[Fitted]) -> "Fit":
        return self._at(self.state, tuple(burns), self.linear).converged()

    def converged(self) -> "Fit":
        """Return the fit that the steps lead to, or this one if they lead nowhere.

        Steps that have not converged soon are swinging about a kink, and are then halved.
        """
        fit = self
        for count in range(_MOST_ITERATIONS):
            share = 1.0 if count < _WHOLE_STEPS else 0.5
            state, burns, linear = fit._stepped(share)
            if fit.estimate.length * share**2 < _CONVERGED_SIGMAS:
                return replace(fit, state=state, burns=burns, linear=linear, has_converged=True)
            try:
                fit = fit._at(state, burns, linear)
            except DIVERGED:
                break
        return self

    def _at(self, state: Floats, burns: tuple[Fitted, ...], linear: Floats) -> "Fit":
        about = _flown(self.tracking, self.dynamics, state, burns)
        estimate = _estimate(about, burns, linear, self.by_linear, self.noise, self.dynamics)
        own = self.by_linear, self.noise, about, estimate
        return Fit(self.tracking, self.dynamics, state, burns, linear, *own)

    def _stepped(self, share: float) -> tuple[Floats, tuple[Fitted, ...], Floats]:
        step, burns = share * self.estimate.step, []
        place = 6 + 3 * len(self.burns)
        for burn, change in zip(self.burns, step[6:place].reshape(-1, 3), strict=True):
            arc = replace(burn.arc, dv_km_s=burn.arc.dv_km_s + change / 1e3)
            if burn.is_retimed:
                (later_s, squared), place = step[place : place + 2].tolist(), place + 2
                duration_s = max(arc.duration_s**2 + squared, 0.0) ** 0.5
                ignition = arc.epoch + later_s + (arc.duration_s - duration_s) / 2
                arc = replace(arc, epoch=ignition, duration_s=duration_s)
            burns.append(burn._replace(arc=arc))
        state = self.state + step[:6] @ state_gcrf_to_rtn(self.state) / 1e3
        return state, tuple(burns), self.linear + step[place:]

    @property
    def burn_covariance(self) -> Floats:
        """The covariance of all the burns' velocity changes together, in m/s."""
        place = slice(6, 6 + 3 * len(self.burns))
        return self.estimate.covariance[place, place]

    def timing_sigmas_of(self, index: int) -> Floats:
        """Return the sigmas of a retimed burn's centre, and of the square of its duration."""
        place = 6 + 3 * len(self.burns) + 2 * sum(b.is_retimed for b in self.burns[:index])
        return np.sqrt(np.diag(self.estimate.covariance)[place : place + 2])

    def force_scale(self, name: str) -> Measured | None:
        """Return a force's fitted over its modelled size, if it has one and the orbit shows it."""
        for place, force in enumerate(self.dynamics.forces, -len(self.dynamics.forces)):
            sigma = float(np.sqrt(self.estimate.covariance[place, place]))
            if force.name == name and force.m2_kg and sigma < SHOWN * force.sigma_m2_kg:
                fitted_m2_kg = force.flown_m2_kg + float(self.linear[place])
                return Measured(fitted_m2_kg / force.m2_kg, sigma / force.m2_kg)
        return None

    @property
    def residuals(self) -> Floats:
        own = self.about.residuals
        return own - (self.by_linear @ self.linear).reshape(own.shape)

    @property
    def rms_m(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    def is_within(self, distance_m: float) -> bool:
        return bool(np.abs(self.about.residuals).max() < distance_m)


def _is_mostly_thrust(tracking: Tracking, burns: Sequence[Fitted]) -> bool:
    """Whether the engine burns for over a third of the time.

    Such thrust differs from drag only in how the density varies, which no model has exactly. So the
    fit then lets a part of the drag be steady.
    """
    return bool(sum(burn.arc.duration_s for burn in burns) > np.ptp(tracking.epochs) / 3)


def _ends(tracking: Tracking, state: Floats) -> tuple[float, Floats, float]:
    return float(tracking.epochs[0]), state, float(tracking.epochs[-1])


def _flown(
    tracking: Tracking, dynamics: Dynamics, state: Floats, burns: Sequence[Fitted]
) -> Sensitivity:
    arcs = [burn.arc for burn in burns]
    if not np.isfinite([*state, *(arc.cutoff + arc.dv_km_s.sum() for arc in arcs)]).all():
        raise Crash(tracking.epochs[0])
    path = fly(dynamics.model, *_ends(tracking, state), dynamics.check, arcs, variations=True)
    return Sensitivity(tracking, path)


def _estimate(
    about: Sensitivity,
    burns: Sequence[Fitted],
    linear: Floats,
    by_linear: Floats,
    noise: Noise,
    dynamics: Dynamics,
) -> Estimate:
    """Take one Gauss-Newton step. A duration that would fall below zero is held at zero."""
    tracking, retimed = about.tracking, [burn.arc for burn in burns if burn.is_retimed]
    columns = [about.by_state(tracking.epochs[0])]
    for burn in burns:
        dynamics.check()
        columns.append(about.by_burn(burn.arc))
    design = np.hstack([*columns, *map(about.by_timing, retimed), by_linear])
    residuals = about.residuals.ravel() - by_linear @ linear
    if not (np.isfinite(design).all() and np.isfinite(residuals).all()):
        raise Crash(tracking.epochs[0])

    commands = 1e3 * np.ravel([b.command.dv_km_s if b.command else np.zeros(3) for b in burns])
    flown = 1e3 * np.ravel([burn.arc.dv_km_s for burn in burns])
    of_burns = block_diag(np.zeros((0, 0)), *map(own_prior, burns))
    rate = 2 * np.pi / tracking.period_s
    sigmas = [
        *np.tile(timing_sigmas(tracking), len(retimed)),
        *(join.jump_m * unit for join in tracking.joins for unit in np.repeat([1, rate], 3)),
        *[1.0] * (len(linear) - 6 * len(tracking.joins) - len(dynamics.forces)),
        *(force.sigma_m2_kg for force in dynamics.forces),
    ]
    prior = block_diag(
        np.diag(_STATE_M_M_S**2),
        of_burns + _SHARED**2 * np.outer(commands, commands),
        np.diag(np.square(sigmas)),
    )
    offset = np.concatenate((np.zeros(6), commands - flown, np.zeros(2 * len(retimed)), -linear))
    for place, force in enumerate(dynamics.forces, -len(dynamics.forces)):
        offset[place] += force.m2_kg - force.flown_m2_kg
    weights = noise.weights(design, residuals)
    found = Estimate.of(design, residuals, weights, offset, prior)

    places = 7 + len(flown) + 2 * np.arange(len(retimed))
    squares = np.array([arc.duration_s**2 for arc in retimed])
    if (is_held := squares + found.step[places] < 0).any():
        held = places[is_held]
        offset[held], prior[held, held] = -squares[is_held], 1e-6
        found = Estimate.of(design, residuals, weights, offset, prior)
    return found
