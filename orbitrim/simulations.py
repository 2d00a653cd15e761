"""Simulating many cycles of station keeping, and the result."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, Unpack

from astropy import units

from app.api.rendering.formats import SIMULATION_FORMATS, check_format, format_of
from app.api.rendering.simulation import written
from app.api.schemas.simulation import SimulationResponse
from app.api.simulation import Simulator, options_of
from app.commands.runs import simulated
from app.errors import InvalidRequest, quoted
from orbitrim.inputs import Request, document_of, read_settings
from orbitrim.keywords import PlanParts

Length: TypeAlias = float | str | datetime.timedelta | units.Quantity


class Simulation(SimulationResponse):
    """Its attributes are `total_dv_m_s`, `propellant_kg`, `burns`, `cycles_outside`, `runs`...

    Each of the first four has `p50`, `p95`, `p99` and `worst`. `print` shows it as a table.
    """

    def text(self, format: str = "table") -> str:
        """The result as `table`, `json`, `csv` or `html`."""
        check_format(format, SIMULATION_FORMATS)
        return written(self, format)

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> Path:
        """Write it in `format`, or else in that of the suffix."""
        path = Path(path)
        path.write_bytes(self.text(format or format_of(path) or path.suffix).encode())
        return path

    def __str__(self) -> str:
        return self.text().rstrip()

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.runs)} run(s), {self.total_dv_m_s.p99:.4g} m/s at 99 %>"


def _length(given: Length, field: str) -> float | str:
    if isinstance(given, datetime.timedelta):
        return given.total_seconds()
    if isinstance(given, units.Quantity):
        if not (given.isscalar and given.unit.is_equivalent(units.s)):
            raise InvalidRequest(f"{quoted(given)} is not a length of time; give one", field)
        return float(given.to_value(units.s))
    return given


def simulate(
    request: Request | None = None,
    *,
    days: float = 365.0,
    runs: int = 100,
    seed: int = 0,
    cycles: Sequence[Length] = (),
    horizon: Length | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    **parts: Unpack[PlanParts],
) -> Simulation:
    """The fuel that it takes to keep a box or a floor, cycle after cycle, with drawn errors.

    It takes a request as `plan` does. `cycles` are times between plans to compare, and `horizon`
    is how far each plan looks: seconds, text such as `"7d"`, or a length of time. The runs spread
    over `jobs` processes, by default every core, or over the Dask cluster at `scheduler`. Finished
    runs are kept in the file `journal`, from which a later call resumes.

    Raises `InvalidRequest` or `TooLarge` for bad input. A cycle without a plan is no error, so read
    `warnings`.
    """
    settings = read_settings()
    each = cycles if isinstance(cycles, list | tuple) else [cycles]
    lengths = [_length(own, "cycles") for own in each]
    options = options_of(
        days, runs, seed, lengths, None if horizon is None else _length(horizon, "horizon")
    )
    simulator = Simulator(document_of(request, parts, settings), options, settings)
    reply = simulated(simulator, jobs, scheduler, Path(journal) if journal else None, resume=True)
    return Simulation.model_construct(**dict(reply))
