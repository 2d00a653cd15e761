"""A simulation's runs, on every core or on a cluster, with a journal from which they resume."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from app.api.schemas.simulation import Run, SimulationResponse
from app.api.simulation import Errand, Simulator
from app.commands.compiling import once_compiled
from app.commands.fleet import exiting_on_sigterm, local
from app.commands.fleet.jobs import DIED, Work
from app.commands.progress import Count
from app.errors import InvalidRequest, Refusal, quoted
from app.settings import usable_cores


def _run(errand: Errand, recipe: Simulator) -> Run | str:
    """This is all that a worker does. A run without figures gives the cause, and ends no other."""
    try:
        return recipe.run(errand)
    except Refusal as refusal:
        return str(refusal)
    except Exception as error:
        return f"it failed with {error!r}; please report this request"


_SIMULATING = Work(_run, lambda _: DIED)


def simulated(
    simulator: Simulator,
    processes: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
    resume: bool = False,
) -> SimulationResponse:
    """Each finished run is a line of the `journal`. To `resume` is to keep those that still fit."""
    once_compiled(lambda: simulator.notices)  # Bad input is refused here, before any worker starts.
    wanted = {simulator.fingerprint(errand): errand for errand in simulator.errands}
    earlier = _earlier(journal) if journal and resume else iter(())
    done = {wanted[key]: run for key, run in earlier if key in wanted}
    errands = (each for each in wanted.values() if each not in done)
    kept, lost = len(done), list[str]()
    if scheduler is not None:
        from app.commands.fleet import cluster

        outcomes = cluster.outcomes(errands, simulator, scheduler, _SIMULATING)
    elif (processes := min(processes or usable_cores(), len(wanted) - kept)) > 1:
        outcomes = local.outcomes(errands, simulator, processes, _SIMULATING)
    else:
        outcomes = ((each, _run(each, simulator)) for each in errands)
    count = Count(len(wanted))
    with exiting_on_sigterm(), contextlib.closing(outcomes), contextlib.ExitStack() as stack:
        file = journal and stack.enter_context(_opened(journal, resume))
        stack.callback(lambda: count.close(len(done) + len(lost)) if file else None)
        for errand, outcome in outcomes:
            if isinstance(outcome, str):
                lost.append(outcome)
            else:
                done[errand] = outcome
                if file:  # A line begins with its break, so one that was cut off spoils no other.
                    file.write(
                        f"\n{json.dumps([simulator.fingerprint(errand), outcome.model_dump()])}"
                    )
                    file.flush()
            count.show(len(done) + len(lost), kept)
    if {each.cycle_s for each in done} != set(simulator.studies):
        raise Refusal(f"no run of some cycle gave figures: {lost[0]}")
    return simulator.reply(list(done.values()), lost)


def _earlier(journal: Path) -> Iterator[tuple[str, Run]]:
    """What cannot be read is run again."""
    with contextlib.suppress(OSError), journal.open("rb") as file:
        for line in file:
            with contextlib.suppress(ValueError, TypeError, RecursionError):
                key, run = json.loads(line)
                yield str(key), Run.model_validate(run)


def _opened(journal: Path, resume: bool) -> TextIO:
    try:
        return journal.open("a" if resume else "w", encoding="utf-8")
    except OSError as error:
        cause = f"{quoted(journal)} cannot be written ({error.strerror}); name another place"
        raise InvalidRequest(cause, "--output") from None
