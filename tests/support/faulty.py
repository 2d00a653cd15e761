"""A prefix for `serving`: the service, with faults that a satellite's name sets off."""

import os
import signal
import sys
import time

from app import cli
from app.api import orders
from app.api.rendering import messages

_plan, _as_oem = orders.plan, messages.as_oem


def plan(task, budget, *more):
    if task.satellite.name == "RAISE":
        raise KeyError("a secret of the request")
    best = _plan(task, budget, *more)
    if task.satellite.name == "HANG":
        while budget.remaining_s() > 0.3:
            time.sleep(0.01)
        time.sleep(600)
    return best


def as_oem(plan, *more):
    if plan.task.satellite.name == "DIE IN OEM":
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(600 * (plan.task.satellite.name == "HANG IN OEM"))
    return _as_oem(plan, *more)


if __name__ == "__main__":
    orders.plan, messages.as_oem = plan, as_oem
    sys.exit(cli.main(sys.argv[sys.argv.index("serve") :]))
