"""The options of a simulation, and its result."""

# ruff: noqa: RUF012  # pydantic copies each default.

from typing import Annotated

from pydantic import Field

from app.api.schemas.reply import Reply
from app.api.schemas.response import PlanWarning, Provenance
from app.api.schemas.validation import Count, Part

_Length = Annotated[float, Field(ge=600, le=1e9)]


class Options(Part):
    """How long and how often a request is flown."""

    days: float = Field(365.0, ge=0.1, le=11_000)
    """The length of each run."""
    runs: Count = Field(100, ge=1, le=100_000)
    """How many there are for each cycle."""
    seed: Count = Field(0, ge=0, le=2**63)
    """It fixes every error that is drawn."""
    cycles_s: list[_Length] = Field([], max_length=20)
    """The times between plans to compare, in s. Default: `uncertainty.cycle_s`, or a week."""
    horizon_s: _Length | None = None
    """How far each plan looks ahead, in s. Default: four cycles, and at least 28 days, or 56 with
    `box.inclination_deg`."""


class Spread(Reply):
    """Percentiles over the runs. Each is the figure of a real run, and is not interpolated."""

    p50: float
    p95: float
    p99: float
    worst: float


class HeldRange(Reply):
    """The true path against one limit, in the unit of its field."""

    field: str
    lower: float | None
    upper: float | None
    worst: float
    """The value that is nearest to a limit, or furthest beyond it."""
    lowest: list[float | None] = []
    """The least value between each two of `time_s`. Only the first hundred runs have curves."""
    highest: list[float | None] = []


class Run(Reply):
    """One run's own figures."""

    run: int
    cycle_s: float
    total_dv_m_s: float
    """As commanded."""
    normal_dv_m_s: float
    """The sum of the burns' parts across the track."""
    propellant_kg: float | None
    """Needs `mass_kg` and `isp_s`."""
    burns: int
    cycles_outside: int
    """In how many cycles the true path passed a limit."""
    outside_s: float
    """For how long in all."""
    failed_cycles: int
    """How many cycles had no plan that keeps every limit."""
    failure: str | None
    """The first of those, and its cause."""
    fell_at: str | None
    """When the satellite re-entered, which ends the run. ISO 8601 UTC."""
    held: list[HeldRange]
    time_s: list[float] = []
    """The edges of the curves' bins, in s since the satellite's epoch."""
    spent_m_s: list[float] = []
    """The fuel used by each of those times."""


class Budget(Reply):
    """What all the runs with one length of cycle came to."""

    cycle_s: float
    horizon_s: float
    cycles: int
    """How many each run has."""
    total_dv_m_s: Spread
    propellant_kg: Spread | None
    burns: Spread
    burns_per_year: Spread
    cycles_outside: Spread
    outside_s: Spread
    failed_cycles: Spread
    share_of_cycles_outside: float
    """Over all the runs."""
    runs: list[Run]


class SimulationResponse(Budget):
    """The figures for the first length of cycle, and those for the others."""

    verdict: str
    object_name: str
    start: str
    """ISO 8601 UTC."""
    days: float
    seed: int
    sigma: float
    """The margin that each plan kept, in standard deviations."""
    errors: dict[str, float]
    """The errors that were drawn, under the names of `spacecraft`."""
    has_state_error: bool
    other_cycles: list[Budget]
    warnings: list[PlanWarning]
    provenance: Provenance
