"""Which kind of propulsion a task asks for."""

from app.planning.propulsion.base import Propulsion
from app.planning.propulsion.impulses import Impulses
from app.planning.propulsion.steered import Steered
from app.planning.task import Task


def relaxed_propulsion(task: Task) -> Propulsion:
    """With only the limits that are convex."""
    is_finite = task.finite_burns and task.spacecraft.thrust_n
    return Steered.of(task) if is_finite else Impulses.of(task)
