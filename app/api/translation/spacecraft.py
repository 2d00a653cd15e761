"""A request's `spacecraft`, as the planner takes it."""

from collections.abc import Iterator

from app.api.schemas import limits as schema
from app.api.schemas.validation import validated
from app.astro.constants import Floats
from app.astro.orbits import Orbit, Point
from app.astro.time import brief, parse_times
from app.errors import InvalidRequest, blame
from app.notices import Notice
from app.planning.task import Spacecraft

_AREA_OF = {"drag_coefficient": "drag_area_m2", "reflectivity": "srp_area_m2"}


def completed(given: schema.Spacecraft, satellite: Orbit) -> schema.Spacecraft:
    """Return it with the figures of the satellite's message, if `from_message` asks for them."""
    if not given.from_message:
        return given
    carried = satellite.spacecraft
    figures = {name: carried[key] for name, key in schema.IN_A_MESSAGE.items() if key in carried}
    if not figures:
        raise InvalidRequest(
            "the satellite's orbit has no mass or areas; give it as an OPM or OCM that has them, "
            "or give them in spacecraft and remove this",
            "spacecraft.from_message",
        )
    own = given.model_dump(exclude_unset=True, exclude={"from_message"})
    for coefficient, area in _AREA_OF.items():
        if area not in figures | own:
            figures.pop(coefficient, None)
    return validated(schema.Spacecraft, figures | own, "spacecraft")


def spacecraft_of(given: schema.Spacecraft) -> Spacecraft:
    """The planner's `thrust_n` is what the engine achieves, so every duration allows for it."""
    figures = given.model_dump(exclude={"from_message", "flown_burns"})
    thrust_n = None if given.thrust_n is None else given.thrust_n * given.thrust_scale
    return Spacecraft(**figures | {"thrust_n": thrust_n})


def as_given(craft: Spacecraft) -> dict[str, float]:
    """Return the figures that have an effect, under the request's names and with its meanings."""
    figures = {name: value for name, value in vars(craft).items() if value}
    if craft.thrust_n and craft.thrust_scale != 1:
        figures["thrust_n"] = float(f"{craft.thrust_n / craft.thrust_scale:.14g}")
    else:
        del figures["thrust_scale"]
    if craft.propellant_kg is not None:
        figures["propellant_kg"] = craft.propellant_kg
    unused = [name for name, area in _AREA_OF.items() if area not in figures]
    return {name: value for name, value in figures.items() if name not in unused}


def flown_at(given: schema.Spacecraft) -> Floats:
    """Return the ignition of each of `flown_burns`."""
    with blame("spacecraft.flown_burns"):
        return parse_times([burn.ignition for burn in given.flown_burns])


def about_spacecraft(given: schema.Spacecraft, start: Point) -> Iterator[Notice]:
    if given.flown_burns and (last := float(flown_at(given).max())) > start.epoch:
        yield Notice(
            "orbit_before_burn",
            f"The spacecraft's mass allows for a burn at {brief(last)}, but the satellite's orbit "
            "is from before that. Give an orbit from after it, or a later satellite.epoch.",
        )
    if given.thrust_scale != 1 and given.thrust_n is None:
        yield Notice(
            "figures_unused",
            "Without spacecraft.thrust_n there is no duration to allow for thrust_scale. The burns "
            f"are what must be achieved, so command each one divided by {given.thrust_scale:.4g}.",
        )
