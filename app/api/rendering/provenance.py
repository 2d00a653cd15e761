"""What a plan carries so that it can be made again."""

import functools
import hashlib
from collections.abc import Iterator
from importlib import metadata

from app import __version__, build
from app.api.rendering.approaches import inputs_of
from app.api.schemas.request import PlanRequest
from app.api.schemas.response import Input, Provenance
from app.astro import tables
from app.astro.identity import described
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


def _inputs(request: PlanRequest, task: Task) -> Iterator[Input]:
    orbits = (
        ("satellite", request.satellite, task.satellite),
        ("nominal", request.nominal, task.nominal),
    )
    for field, given, orbit in orbits:
        if given is not None:
            kind = orbit.format or given.given(*given.KINDS)[0].capitalize()
            digest = None if given.message is None else _sha256(given.message)
            slot = getattr(given, "geostationary", None)
            name = f"{slot.longitude_deg:g}° east" if slot else described(orbit) or "not named"
            yield Input(field=field, kind=kind, object=name, sha256=digest)
    for i, conjunction in enumerate(request.conjunctions):
        field = f"conjunctions[{i}]"
        events = [each.conjunction for each in task.approaches if each.field == field]
        others = [described(orbit_of(each.secondary, each.tca)) or "not named" for each in events]
        name = "; ".join(others) or "superseded by a newer message"
        yield Input(field=field, kind="CDM", object=name, sha256=_sha256(conjunction.message))
    yield from inputs_of(request)


def provenance_of(request: PlanRequest, task: Task | None = None) -> Provenance:
    return Provenance(
        input_sha256=_sha256(request.model_dump_json(exclude_defaults=True)),
        software=_software(),
        data=tables.digests(),
        inputs=[] if task is None else list(_inputs(request, task)),
    )
