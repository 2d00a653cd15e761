"""Which kind of propulsion a task asks for."""

from app.planning.propulsion.finite.propulsion import FiniteThrust
from app.planning.propulsion.impulsive.impulses import Impulses
from app.planning.scp.alternative import Propulsion
from app.planning.task import Task


def propulsion_for(task: Task) -> Propulsion:
    return FiniteThrust.of(task) if task.finite_burns else Impulses.of(task)
