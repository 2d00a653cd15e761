"""Each fitted burn against its command: what it achieved, and what the orbit cannot tell."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.local import AXES
from app.operations.calibration.fit import SHOWN, Fit, Measured, own_prior

Status: TypeAlias = Literal["flown", "missed", "anomalous", "undetermined", "not_covered"]

_SURE = 3.0  # Standard deviations.
# A burn counts as nothing if its chi-square, or its share of the command, is under these.
_NOTHING_SQUARED, _NOTHING_SHARE = 16.3, 0.03
WIDEST_SCALE, _WIDEST_DEG = 0.35, 20.0  # A burn that errs by more says nothing of the next one.
_SMOOTHED_S = 300.0  # An orbit product can make an impulse look this long.


@dataclass(frozen=True)
class Achieved:
    """What a burn did. A figure that the orbit does not show is None, or is in `undetermined`.

    `arc` is the burn as fitted. `delay_s` is from the command's centre to its own, and is given
    only if the orbit disagrees with the commanded times. Without a command, it is zero.
    """

    arc: Burn
    status: Status
    sigma_rtn_m_s: Floats | None = None
    undetermined: tuple[str, ...] = AXES
    scale: Measured | None = None
    angle_deg: Measured | None = None
    delay_s: Measured | None = None
    duration_s: float | None = None

    @property
    def dv_rtn_m_s(self) -> Floats:
        return 1e3 * self.arc.dv_km_s

    @property
    def centre(self) -> float:
        return self.arc.centre


def misfit(fit: Fit) -> float:
    """Return 1 for a fit that explains its tracking, and otherwise how many times too far it is."""
    excess = fit.tracking.excess(fit.estimate.chi_square)
    return excess if fit.has_converged else max(excess, 1.0 + fit.estimate.length)


def achieved(fit: Fit, index: int) -> Achieved:
    burn, place = fit.burns[index], slice(3 * index, 3 * index + 3)
    covariance, prior = misfit(fit) ** 2 * fit.burn_covariance[place, place], own_prior(burn)
    found = Achieved(burn.arc, "undetermined", np.sqrt(np.diag(covariance)))
    if misfit(fit) > 1:
        return found
    is_hidden = np.diag(covariance) > SHOWN**2 * np.diag(prior)
    found = replace(found, undetermined=tuple(np.array(AXES)[is_hidden].tolist()))
    if burn.command is not None and burn.command.dv_km_s.any():
        found = _against(found, 1e3 * burn.command.dv_km_s, covariance, prior)
    elif not is_hidden.all():
        is_idle = burn.command is None or _is_nothing(found.dv_rtn_m_s, covariance, 1e-4)
        found = replace(found, status="flown" if is_idle else "anomalous")
    if burn.is_retimed and found.status != "missed":
        found = _with_timing(found, burn.command, *fit.timing_sigmas_of(index))
    return found


def _is_nothing(dv: Floats, covariance: Floats, negligible_m_s: float) -> bool:
    squared = float(dv @ np.linalg.lstsq(covariance, dv)[0])
    return squared < _NOTHING_SQUARED or math.hypot(*dv) < negligible_m_s


def _against(found: Achieved, command: Floats, covariance: Floats, prior: Floats) -> Achieved:
    """Return the burn with its status, scale and angle, judged against its command in m/s.

    Where the orbit does not show the burn's direction, its size is taken along the command.
    """
    dv, size = found.dv_rtn_m_s, math.hypot(*command)
    along, across = np.split(np.linalg.svd(command[None])[2], [1])
    along = along[0] * np.sign(along[0] @ command)
    scale = Measured(float(along @ dv) / size, math.sqrt(along @ covariance @ along) / size)
    if (scale.sigma * size) ** 2 > SHOWN**2 * (along @ prior @ along):
        return found
    if scale.value < 0.5 and _is_nothing(dv, covariance, _NOTHING_SHARE * size):
        is_sure = scale.value + _SURE * scale.sigma < 1
        return replace(found, status="missed", scale=scale) if is_sure else found
    aside, spread, length = across @ dv, across @ covariance @ across.T, math.hypot(*dv)
    angle = Measured(
        math.degrees(math.atan2(math.hypot(*aside), along @ dv)),
        math.degrees(math.sqrt(np.trace(spread) / 2) / length),
    )
    is_turned = scale.value < 0 or aside @ np.linalg.lstsq(spread, aside)[0] > _SURE**2
    is_shown = np.linalg.eigvalsh(spread)[-1] < SHOWN**2 * (across[0] @ prior @ across[0])
    if is_turned or is_shown:  # Use the whole length, less what noise across the burn adds to it.
        variance = dv @ covariance @ dv + np.trace(spread @ spread) / 2
        squared = max(length**2 - float(np.trace(spread)) * is_shown, length**2 / 4)
        scale = Measured(math.sqrt(squared) / size, math.sqrt(variance) / length / size)
    is_odd = abs(scale.value - 1) > WIDEST_SCALE or (is_turned and angle.value > _WIDEST_DEG)
    status: Status = "anomalous" if is_odd else "flown"
    return replace(found, status=status, scale=scale, angle_deg=angle if is_shown else None)


def _with_timing(
    found: Achieved, command: Burn | None, sigma_s: float, of_square: float
) -> Achieved:
    """Return the burn with its fitted duration and delay, where those surely differ.

    An arc of another length than its command is anomalous: it was cut short or it overran, so its
    size says nothing of the thrust.
    """
    commanded_s = 0.0 if command is None else command.duration_s
    apart = abs(found.arc.duration_s**2 - commanded_s**2)
    if apart > max(_SURE * of_square, _SMOOTHED_S**2, 0.2 * commanded_s**2):
        status = "anomalous" if commanded_s else found.status
        found = replace(found, status=status, duration_s=found.arc.duration_s)
    delay_s = found.centre - (command or found.arc).centre
    if command is None or abs(delay_s) > max(_SURE * sigma_s, 1.0):
        return replace(found, delay_s=Measured(delay_s, float(sigma_s)))
    return found


def total_of(fit: Fit, burns: Mapping[int, Achieved]) -> Measured:
    """Return the sum of the sizes of these burns of the fit, by their places in it, in m/s.

    The orbit may show this though it does not show each burn, as after many arcs of one kind.
    """
    weights, total_m_s = np.zeros((len(fit.burns), 3)), 0.0
    for place, burn in burns.items():
        command = fit.burns[place].command
        assert command is not None
        size = 1e3 * math.hypot(*command.dv_km_s)
        weights[place] = 1e3 * command.dv_km_s / (size or 1.0)
        total_m_s += burn.scale.value * size if burn.scale else weights[place] @ burn.dv_rtn_m_s
    variance = float(weights.ravel() @ fit.burn_covariance @ weights.ravel())
    return Measured(float(total_m_s), math.sqrt(max(variance, 0.0)))
