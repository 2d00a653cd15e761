"""The requests in `examples/`, which /docs and the operator's page offer."""

import functools
import json
from pathlib import Path

from app.api.decoding import Document

TITLES = {
    "leo": "Back to the slot in low orbit",
    "altitude": "Altitude keeping",
    "phasing": "Phasing, from 400 km behind",
    "frozen_orbit": "Frozen-orbit keeping",
    "geo_north_south": "GEO north-south keeping",
    "geo_east_west": "GEO east-west keeping",
    "geo_slot": "Keeping a GEO slot for a month",
    "ground_track": "Keeping a ground track",
    "geo_margins": "A GEO slot, kept by 3 sigma with a plan each week",
    "ground_track_margins": "A ground track, kept by 3 sigma against uncertain drag",
    "dodge": "Dodging a conjunction, from its CDM alone",
    "drag_make_up": "Making up for drag, from mean elements",
    "graveyard": "Raising a GEO orbit by 300 km",
    "molniya": "Molniya orbit, with a tolerance",
    "limits": "Thruster limits, a keep-out, propellant and dispersion",
    "station_pass": "Two TLEs, planned within a station's pass",
}
# These give arcs, which come near their bound but seldom within the tolerance of `optimal`.
ARC_TITLES = {
    "cubesat_raise": "A CubeSat raising its orbit by 3 km, with 1 mN in sunlight",
    "geo_electric": "Electric north-south keeping in GEO, for two hours a day",
    "electric_dodge": "An electric dodge, with a duty cycle",
}
SOLVE = {"P": [[[1, 0], [0, 1]], [[2, 0], [0, 0.5]], [[0.5, 0], [0, 2]]], "b": [1, 1]}


@functools.cache
def example(name: str) -> Document:
    root = Path(__file__).parents[2]
    folder = root / "orbitrim_examples"  # Its name in a wheel.
    path = (folder if folder.is_dir() else root / "examples") / f"{name}.json"
    document: Document = json.loads(path.read_bytes())
    return document
