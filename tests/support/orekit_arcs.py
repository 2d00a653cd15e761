"""Orekit flying an OPM's manoeuvres as steady thrust, from what that file says alone."""

import math

from tests.support import orekit
from tests.support.powered import G0


def fly_opm_arcs(text, model, seconds):
    """The final state in m and m/s."""
    org, opm = orekit.java().orekit, orekit.read_opm(text)
    propagator, mass_kg = orekit._propagator(opm, model), opm.getData().getMass()
    for burn in opm.getManeuvers():
        dv, used_kg, duration_s = burn.getDV(), -burn.getDeltaMass(), burn.getDuration()
        exhaust_m_s = -dv.getNorm() / math.log1p(-used_kg / mass_kg)
        axes = burn.getReferenceFrame().asOrbitRelativeFrame().getLofType()
        engine = org.forces.maneuvers.ConstantThrustManeuver(
            burn.getEpochIgnition(), duration_s, exhaust_m_s * used_kg / duration_s,
            exhaust_m_s / G0, org.attitudes.LofOffset(propagator.getFrame(), axes), dv.normalize(),
        )  # fmt: skip
        propagator.addForceModel(engine)
        mass_kg -= used_kg
    return orekit._numbers(propagator.propagate(opm.getDate().shiftedBy(float(seconds))))
