"""What a plan carries so that it can be made again."""

import functools
import hashlib
from collections.abc import Iterable, Iterator
from importlib import metadata

from app import __version__, build
from app.api.schemas.orbits import Source
from app.api.schemas.request import PlanRequest
from app.api.schemas.response import Input, Provenance
from app.api.schemas.validation import Part
from app.astro import tables
from app.astro.identity import described
from app.astro.orbits import Orbit
from app.planning.setup.approaches import orbit_of
from app.planning.task import Task

_LIBRARIES = (
    *("numpy", "numba", "boinor", "clarabel", "pyerfa", "sgp4", "satkit", "pymsis"),
    *("astropy-iers-data", "satkit-data"),
)


@functools.cache
def _software() -> dict[str, str]:
    own = {"orbitrim": __version__, "build": build.fingerprint()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def orbit_input(field: str, given: Source, orbit: Orbit) -> Input:
    """Describe an orbit of the request. `orbit` is what `given` was read as."""
    kind = orbit.format or given.given(*given.KINDS)[0].capitalize()
    digest = None if given.message is None else _sha256(given.message)
    slot = getattr(given, "geostationary", None)
    name = f"{slot.longitude_deg:g}° east" if slot else described(orbit) or "not named"
    return Input(field=field, kind=kind, object=name, sha256=digest)


def _others_input(name: str, kind: str, text: str) -> Input:
    return Input(field=f"screening.{name}", kind=kind, object="other objects", sha256=_sha256(text))


def inputs_of(request: PlanRequest, task: Task) -> Iterator[Input]:
    if request.satellite is not None:
        yield orbit_input("satellite", request.satellite, task.satellite)
    if request.nominal is not None:
        yield orbit_input("nominal", request.nominal, task.nominal)
    for i, conjunction in enumerate(request.conjunctions):
        field = f"conjunctions[{i}]"
        events = [each.conjunction for each in task.approaches if each.field == field]
        others = [described(orbit_of(each.secondary, each.tca)) or "not named" for each in events]
        name = "; ".join(others) or "superseded by a newer message"
        yield Input(field=field, kind="CDM", object=name, sha256=_sha256(conjunction.message))
    if (screening := request.screening) is not None:
        if screening.catalogue is not None:
            yield _others_input("catalogue", "Element sets", screening.catalogue)
        for i, text in enumerate(screening.ephemerides):
            yield _others_input(f"ephemerides[{i}]", "Orbit", text)


def provenance_of(request: Part, inputs: Iterable[Input] = ()) -> Provenance:
    return Provenance(
        input_sha256=_sha256(request.model_dump_json(exclude_defaults=True)),
        software=_software(),
        data=tables.digests(),
        inputs=list(inputs),
    )
