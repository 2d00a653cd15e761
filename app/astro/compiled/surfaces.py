"""The forces on the satellite's surfaces, drag and radiation, along a path that has been flown."""

from app.astro.compiled import Record
from app.astro.compiled.collocation import NODES, X
from app.astro.compiled.drag import add_drag, find_densities
from app.astro.compiled.forces import height_km
from app.astro.compiled.perturbed import HIGHEST_WITH_DRAG_KM, weather_row
from app.astro.compiled.sun_and_moon import add_radiation
from app.astro.compiled.surroundings import look_up
from app.astro.constants import Floats
from orbitrim_jit import entry, inlined


@inlined
def _move_bias(segment: Record, out: Floats) -> None:
    for node in range(NODES):
        for i in range(3):
            out[node, i], segment.bias[node, i] = segment.bias[node, i], 0.0


@entry
def accelerations(
    flights: Record,
    airs: Record,
    page: Floats,
    page_start: float,
    weather: Floats,
    spans: Floats,
    states: Floats,
    out: Floats,
) -> None:
    """Write those of drag and of radiation (segments x 2 x NODES x 3), in GCRF and km/s².

    `spans` has each segment's start and stop, and `states` its state at each node. The other
    arguments are those of `perturbed.coast`.
    """
    flight = flights[0]
    segment, around, drag = flight.segment, flight.around, flight.drag
    for s in range(len(spans)):
        start, segment.half = spans[s, 0], 0.5 * (spans[s, 1] - spans[s, 0])
        for node in range(NODES):
            look_up(around, node, page, page_start, start + segment.half * (X[node] + 1.0))
            for i in range(3):
                segment.position[node, i] = states[s, node, i]
                drag.velocity[node, i] = states[s, node, 3 + i]
        if flight.drag_m2_kg and height_km(states[s, 0]) < HIGHEST_WITH_DRAG_KM:
            row = weather_row(weather, start, spans[s, 1])
            find_densities(drag, segment, around, airs[row], weather[row], start)
            add_drag(drag, segment, around, flight.drag_m2_kg)
        _move_bias(segment, out[s, 0])
        if flight.radiation_m2_kg:
            add_radiation(segment, around, flight.radiation_m2_kg)
        _move_bias(segment, out[s, 1])
