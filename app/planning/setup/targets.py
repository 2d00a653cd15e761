"""From the nominal to the target: a change of its mean orbit, or a place beside it."""

import cmath
import math

import numpy as np

from app.astro import elements
from app.astro.constants import ATMOSPHERE_KM, RADIUS_KM, Floats
from app.astro.local import at_curvilinear_offset
from app.astro.trajectory import Check, ForceModel, fly
from app.errors import InvalidRequest, blame
from app.planning.task import INCLINED_RAD, Change, Target

_FARTHEST_KM = 1e6
_CIRCULAR = 1e-9
_SWAPPED_KM = 1e-3


def retargeted(mean: Floats, target: Target, is_mirrored: bool) -> Floats:
    """Return these equinoctial elements with the target's `orbit`, and then its `change`."""
    if (orbit := target.orbit) is not None:
        a_km, e = mean[0], math.hypot(*mean[1:3])
        tilt_deg = math.degrees(2 * math.atan(math.hypot(*mean[3:5])))
        present = a_km * (1 - e) - RADIUS_KM, a_km * (1 + e) - RADIUS_KM
        wanted = orbit.perigee_km, orbit.apogee_km, orbit.inclination_deg
        pairs = zip(wanted, (*present, 180 - tilt_deg if is_mirrored else tilt_deg), strict=True)
        perigee, apogee, tilt = (0.0 if to is None else to - now for to, now in pairs)
        with blame("target.orbit"):
            if present[0] + perigee > present[1] + apogee + _SWAPPED_KM:
                cause = f"the orbit is {present[0]:,.0f} by {present[1]:,.0f} km, so the perigee"
                raise InvalidRequest(
                    f"{cause} would be above the apogee; give both, or altitude_km"
                )
            if abs(tilt) > 60:
                raise InvalidRequest(f"it turns the plane by {abs(tilt):.0f} degrees; ask for less")
            mean = changed(mean, Change(0.0, 1e3 * perigee, 1e3 * apogee, tilt), is_mirrored)
    with blame("target.change"):
        return mean if target.change is None else changed(mean, target.change, is_mirrored)


def changed(mean: Floats, change: Change, is_mirrored: bool) -> Floats:
    """These equinoctial elements, with the change. `is_mirrored` is for a retrograde orbit.

    The line of apsides is kept. A circular orbit has none, and gets its perigee where it is now.
    """
    a_km, f, g, h, k, longitude = mean.tolist()
    e, inclination = math.hypot(f, g), 2 * math.atan(math.hypot(h, k))
    perigee_km = a_km * (1 - e) + (change.a_m + change.perigee_m) / 1e3
    apogee_km = a_km * (1 + e) + (change.a_m + change.apogee_m) / 1e3
    _check_apsides(*sorted((perigee_km, apogee_km)))
    sign = -1 if is_mirrored else 1
    turn = sign * math.radians(change.node_deg)
    carried = turn if inclination > INCLINED_RAD else 0.0  # Perigee and phase count from the node.
    apse = cmath.rect(
        (apogee_km - perigee_km) / (apogee_km + perigee_km),
        (math.atan2(g, f) if e > _CIRCULAR else longitude) + carried,
    )
    inclination += sign * math.radians(change.inclination_deg)
    pole = cmath.rect(math.tan(inclination / 2), math.atan2(k, h) + turn)
    longitude += carried + math.radians(change.phase_deg)
    a_km = (perigee_km + apogee_km) / 2
    return np.array([a_km, apse.real, apse.imag, pole.real, pole.imag, longitude])


def _check_apsides(lowest_km: float, highest_km: float) -> None:
    if lowest_km < RADIUS_KM + ATMOSPHERE_KM:
        raise InvalidRequest(
            f"it puts the perigee at a height of {lowest_km - RADIUS_KM:,.0f} km, and nothing is "
            f"planned below {ATMOSPHERE_KM:.0f} km; ask for a perigee of at least that, from "
            "where drag brings a satellite down within a few revolutions"
        )
    if highest_km > _FARTHEST_KM:
        raise InvalidRequest(
            f"it puts the apogee {highest_km:,.0f} km away, where the orbit is no longer the "
            "Earth's; ask for less"
        )


def at_rest_beside(
    state: Floats, offset_m: tuple[float, ...], model: ForceModel, epoch: float, check: Check
) -> Floats:
    """The state that has this offset, and keeps it while the local axes of `state` turn."""
    before, after = (fly(model, epoch, state, epoch + s, check).final_state for s in (-1, 1))
    states = np.array([before, state, after])
    apart = at_curvilinear_offset(np.array(offset_m) / 1e3, states) - states[:, :3]
    beside = state + np.append(apart[1], (apart[2] - apart[0]) / 2)
    a_km = float(elements.semi_major_axis(beside))
    if not RADIUS_KM + ATMOSPHERE_KM < a_km < _FARTHEST_KM:
        raise InvalidRequest(
            "at rest there, the satellite is not in orbit; give a smaller offset, in m",
            "target.offset_m",
        )
    return beside
