"""Close approaches: the probability of a collision, and where a dodge makes it small enough."""

from app.astro.encounter.conjunction import Body, Conjunction, Encounter
from app.astro.encounter.plane import Plane, Region

__all__ = ["Body", "Conjunction", "Encounter", "Plane", "Region"]
