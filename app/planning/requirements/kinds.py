"""The list of kinds of requirement. Their outcomes are reported in this order."""

from app.planning.requirements.arrival import Arrival
from app.planning.requirements.base import Requirement
from app.planning.requirements.box import InBox
from app.planning.requirements.ceiling import Ceiling
from app.planning.requirements.clearance import Clearance
from app.planning.requirements.floor import Floor
from app.planning.requirements.separation import Separation

KINDS: tuple[type[Requirement], ...] = (Arrival, InBox, Floor, Ceiling, Clearance, Separation)
