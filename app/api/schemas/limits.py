"""The parts of a request that describe the spacecraft and what it may do."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.api.schemas.validation import ANY_CASE, Count, Part, Time, Vector, fault

_Axis = Annotated[Literal["radial", "transverse", "normal"], ANY_CASE]
_NEEDS = {
    "isp_s": "mass_kg",
    "thrust_n": "mass_kg",
    "drag_area_m2": "mass_kg",
    "srp_area_m2": "mass_kg",
    "drag_coefficient": "drag_area_m2",
    "reflectivity": "srp_area_m2",
    "drag_error_percent": "drag_area_m2",
    "srp_error_percent": "srp_area_m2",
    "propellant_kg": "isp_s",
    "time_step_s": "thrust_n",
}
# What `from_message` takes, and the OPM's keyword for each.
IN_A_MESSAGE = {
    "mass_kg": "MASS",
    "drag_area_m2": "DRAG_AREA",
    "drag_coefficient": "DRAG_COEFF",
    "srp_area_m2": "SOLAR_RAD_AREA",
    "reflectivity": "SOLAR_RAD_COEFF",
}
MOST_FLOWN = 5000

_Scale = Annotated[float, Field(ge=-1e6, le=1e6)] | None
_Sigma = Annotated[float, Field(ge=0, le=1e6)] | None


class FlownBurn(Part):
    """A burn that a calibration has counted. A figure that its orbit did not show is left out."""

    ignition: Time
    """As commanded. ISO 8601 UTC."""
    duration_s: float = Field(0.0, ge=0, le=1e8)
    """As commanded, in s."""
    propellant_kg: float = Field(0.0, ge=0, le=1e8)
    """What was taken off the mass for it, in kg."""
    thrust_scale: Annotated[float, Field(ge=0.01, le=100)] | None = None
    """Its achieved over nominal thrust. No unit."""
    thrust_scale_sigma: _Sigma = None
    """One standard deviation of that measurement. No unit."""
    angle_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    """From the commanded direction, in degrees."""
    angle_sigma_deg: _Sigma = None
    """One standard deviation of that measurement about each axis, in degrees."""
    drag_scale: _Scale = None
    """Fitted over modelled drag, around this burn. No unit."""
    srp_scale: _Scale = None
    """The same for the radiation pressure. No unit."""


class Spacecraft(Part):
    """Figures for propellant, burn duration, surface forces and burn errors."""

    mass_kg: float | None = Field(None, ge=1e-3, le=1e8)
    """The mass at the satellite's epoch, in kg."""
    isp_s: float | None = Field(None, ge=1, le=1e6)
    """Specific impulse, in s. With it, each burn reports its propellant."""
    thrust_n: float | None = Field(None, ge=1e-6, le=1e8)
    """In N. With it, each burn is flown and checked as an arc of steady thrust."""
    drag_area_m2: float | None = Field(None, ge=0, le=1e6)
    """In m². Switches on drag in the `full` model."""
    drag_coefficient: float = Field(2.2, ge=0, le=10)
    """No unit."""
    srp_area_m2: float | None = Field(None, ge=0, le=1e6)
    """In m². Switches on solar radiation pressure in the `full` model."""
    reflectivity: float = Field(1.3, ge=0, le=5)
    """The radiation-pressure coefficient, with no unit: 1 absorbs all light, 2 reflects it."""
    magnitude_error_percent: float | None = Field(None, ge=0, le=100)
    """One standard deviation of each burn's own error of size, in % of it."""
    pointing_error_deg: float | None = Field(None, ge=0, le=30)
    """One standard deviation of each burn's direction about each axis across it, in degrees."""
    shared_error_percent: float | None = Field(None, ge=0, le=100)
    """One standard deviation of an error of size that all burns have in common, in % of each."""
    drag_error_percent: float | None = Field(None, ge=0, le=100)
    """One standard deviation of a scale on the drag, steady over a cycle, in %."""
    srp_error_percent: float | None = Field(None, ge=0, le=100)
    """The same for the radiation pressure, in %."""
    thrust_scale: float = Field(1.0, ge=0.01, le=100)
    """Achieved over nominal thrust, as a calibration finds it. Durations allow for it. No unit."""
    propellant_kg: float | None = Field(None, ge=0, le=1e8)
    """What is left, in kg. A plan may not use more."""
    time_step_s: float | None = Field(None, ge=1e-3, le=3600)
    """The resolution of a commanded ignition and duration, in s. The rounded burns are checked."""
    from_message: bool = False
    """Take the mass, areas and coefficients that are not given here from the satellite's OPM or
    OCM."""
    flown_burns: list[FlownBurn] = Field([], max_length=MOST_FLOWN, fail_fast=True)
    """The burns that `mass_kg` and `propellant_kg` allow for already. A calibration keeps this."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name, needed in _NEEDS.items():
            is_to_come = self.from_message and needed in IN_A_MESSAGE
            if name in self.model_fields_set and getattr(self, needed) is None and not is_to_come:
                raise fault(f"it is missing, and {name} needs it; add it", needed)
        if self.mass_kg is None:
            return self
        if (self.propellant_kg or 0) >= self.mass_kg:
            raise fault("it is not below mass_kg, which includes it; check both", "propellant_kg")
        for area in self.given("drag_area_m2", "srp_area_m2"):
            if getattr(self, area) > 100 * self.mass_kg:
                raise fault("it is over 100 m² for each kg; check it and mass_kg", area)
        return self


class Interval(Part):
    """A span of time, with both its ends."""

    start: Time
    """ISO 8601, UTC."""
    stop: Time
    """ISO 8601, UTC."""


class DutyCycle(Part):
    """A rolling limit on the engine's use: it holds for every window, wherever that starts."""

    on_s: float = Field(ge=1, le=1e9)
    """The most time that the engine burns in a window, in s."""
    within_s: float = Field(ge=60, le=1e9)
    """The window's length, in s."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.on_s > self.within_s:
            raise fault("it is longer than within_s; lower it, or swap them", "on_s")
        return self


class Constraints(Part):
    """Limits on the burns, in any combination."""

    axes: Annotated[list[_Axis], Field(min_length=1, max_length=3)] | None = None
    """The local axes along which a burn may have a component, either way."""
    thrusters_rtn: Annotated[list[Vector], Field(min_length=1, max_length=16)] | None = None
    """One-way directions of velocity change in RTN, of any length. Their firings add up."""
    min_dv_m_s: float | None = Field(None, ge=0, le=1e4)
    """The smallest burn, in m/s."""
    max_dv_m_s: float | None = Field(None, ge=1e-9, le=1e9)
    """The largest burn, in m/s."""
    max_burns: Count | None = Field(None, ge=1, le=1_000_000)
    """The most burns."""
    burn_cost_m_s: float = Field(0.0, ge=0, le=1e6)
    """What one more burn is worth to you, in m/s. The plan minimises the total plus the count
    times this."""
    min_spacing_s: float | None = Field(None, ge=0, le=1e9)
    """The least time between two burns, in s. For finite burns, from cutoff to ignition."""
    keep_out: list[Interval] = Field([], max_length=10_000, fail_fast=True)
    """Spans in which no burn may fall."""
    sunlit_only: bool = False
    """Burn only in full sunlight."""
    merge_neighbours: bool = True
    """Return an impulse split between neighbouring candidates as one, where it stays optimal."""
    min_altitude_km: float | None = Field(None, ge=100, le=1e6)
    """The least height above the WGS 84 ellipsoid, in km, until a revolution past the target."""
    max_altitude_km: float | None = Field(None, ge=100, le=2e6)
    """The greatest such height, in km, for the same time."""
    min_burn_s: float | None = Field(None, ge=0, le=1e9)
    """The shortest arc, in s. Needs finite burns."""
    max_burn_s: float | None = Field(None, ge=0.01, le=1e9)
    """The longest arc, in s. Needs finite burns. `min_spacing_s` gives a rest after each."""
    duty_cycle: DutyCycle | None = None
    """Needs finite burns."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.min_dv_m_s or 0) > (self.max_dv_m_s or math.inf):
            raise fault("it is above max_dv_m_s; lower it, or raise that", "min_dv_m_s")
        if (self.min_altitude_km or 0) >= (self.max_altitude_km or math.inf):
            raise fault("it is not above min_altitude_km; raise it", "max_altitude_km")
        if (self.min_burn_s or 0) > (self.max_burn_s or math.inf):
            raise fault("it is above max_burn_s; lower it, or raise that", "min_burn_s")
        if (
            self.duty_cycle
            and (self.min_burn_s or 0) > self.duty_cycle.on_s < self.duty_cycle.within_s
        ):
            raise fault("it is above duty_cycle.on_s; lower it, or raise that", "min_burn_s")
        for i, direction in enumerate(self.thrusters_rtn or ()):
            if math.hypot(*direction) < 1e-100:
                raise fault("it is zero; give a direction, like [0, 1, 0]", f"thrusters_rtn[{i}]")
        return self
