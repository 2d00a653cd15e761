"""Orekit with each force of the full model, as a second oracle beside satkit.

Times are seconds from `orbits.START`, and states are in km and km/s. A `model` is anything with
the fields of `FullModel`. Orekit does not read our table of space weather, so a model with drag
must give its `f107` and `ap`.
"""

import numpy as np

from tests.support.orbits import START
from tests.support.orekit import java


def _steady_weather(model):
    import jpype

    orekit, ap = java().orekit, jpype.JArray(jpype.JDouble)([model.ap] * 7)
    answers = {
        "getMinDate": lambda: orekit.time.AbsoluteDate.PAST_INFINITY,
        "getMaxDate": lambda: orekit.time.AbsoluteDate.FUTURE_INFINITY,
        "getDailyFlux": lambda date: float(model.f107),
        "getAverageFlux": lambda date: float(model.f107),
        "getAp": lambda date: ap,
    }
    return jpype.JProxy(orekit.models.earth.atmosphere.NRLMSISE00InputParameters, dict=answers)


def _forces(model, field):
    orekit = java().orekit
    forces, conventions = orekit.forces, orekit.utils.IERSConventions.IERS_2010
    itrf = orekit.frames.FramesFactory.getITRF(conventions, True)
    bodies = orekit.bodies.CelestialBodyFactory
    sun, moon = bodies.getSun(), bodies.getMoon()
    yield forces.gravity.HolmesFeatherstoneAttractionModel(itrf, field)
    if model.third_bodies:
        yield from map(forces.gravity.ThirdBodyAttraction, (sun, moon))
    if model.third_bodies and model.tides:
        ut1 = orekit.time.TimeScalesFactory.getUT1(conventions, True)
        earth = itrf, field.getAe(), field.getMu(), field.getTideSystem()
        yield forces.gravity.SolidTides(*earth, conventions, ut1, sun, moon)
    if model.drag_m2_kg:
        ellipsoid = orekit.bodies.OneAxisEllipsoid(6378137.0, 1 / 298.257223563, itrf)
        air = orekit.models.earth.atmosphere.NRLMSISE00(_steady_weather(model), sun, ellipsoid)
        body = forces.drag.IsotropicDrag(model.drag_m2_kg, 1.0)
        yield forces.drag.DragForce(air.withSwitch(9, -1), body)
    if model.radiation_m2_kg:
        sphere = orekit.bodies.OneAxisEllipsoid(6378137.0, 0.0, itrf)
        body = forces.radiation.IsotropicRadiationSingleCoefficient(model.radiation_m2_kg, 1.0)
        yield forces.radiation.SolarRadiationPressure(sun, sphere, body)


def coast(model, state, begin, end):
    org = java()
    orekit, vector = org.orekit, org.hipparchus.geometry.euclidean.threed.Vector3D
    gcrf, utc = orekit.frames.FramesFactory.getGCRF(), orekit.time.TimeScalesFactory.getUTC()
    origin = orekit.time.AbsoluteDate(START.isoformat(), utc)
    fields = orekit.forces.gravity.potential.GravityFieldFactory
    field = fields.getNormalizedProvider(model.degree, model.degree)
    motion = orekit.utils.PVCoordinates(vector(*1e3 * state[:3]), vector(*1e3 * state[3:]))
    orbit = orekit.orbits.CartesianOrbit(motion, gcrf, origin.shiftedBy(1.0 * begin), field.getMu())
    stepper = org.hipparchus.ode.nonstiff.DormandPrince853Integrator(1e-6, 300.0, 1e-8, 1e-14)
    propagator = orekit.propagation.numerical.NumericalPropagator(stepper)
    propagator.setOrbitType(orekit.orbits.OrbitType.CARTESIAN)
    propagator.setInitialState(orekit.propagation.SpacecraftState(orbit).withMass(1.0))
    for force in _forces(model, field):
        propagator.addForceModel(force)
    last = propagator.propagate(origin.shiftedBy(1.0 * end)).getPVCoordinates(gcrf)
    return np.array([*last.getPosition().toArray(), *last.getVelocity().toArray()]) / 1e3
