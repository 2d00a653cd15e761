"""The interior-point method on boxes, caps and dodges, against Clarabel on the same problem."""

import time

import solver
from benchmarks.timing import heading, ms, row, timed
from solver.staged import solve_staged
from tests.support import boxes
from tests.support.staged import clarabel_staged

PROBLEMS = boxes.USUAL | {
    "Capped arrival": lambda: boxes.capped_arrival(20_000, 2000),
    "Dodge": lambda: boxes.dodge(720),
}
TOO_LONG_FOR_CLARABEL = ("LEO year",)


def main():
    solver.warm_up()
    columns = (
        "epochs",
        "rows",
        "burns",
        "gap",
        "ms",
        "Clarabel ms",
        "ratio",
        "its cost over ours, less 1",
    )
    heading("Staged problems, in CPU time", "problem", *columns)
    for name, make in PROBLEMS.items():
        staged = make()
        seconds, optimum = timed(
            lambda s=staged: solve_staged(s, 1e-7, lambda: False), 0.3, time.process_time
        )
        burns, peer = optimum.burns, ["not run", "", ""]
        cost = burns.sizes.sum() + staged.price * staged.limits.miss(staged.values(burns))
        if name not in TOO_LONG_FOR_CLARABEL:
            peer_s, answer = timed(clarabel_staged(staged), 0.3, time.process_time)
            if answer.cost < (1 - 2e-7) * optimum.bound:  # Its tolerance let it break a limit.
                answer = clarabel_staged(staged, tolerance=1e-11)()
            differs = f"{answer.cost / cost - 1:.0e}"
            differs += "" if answer.status == "Solved" else f" ({answer.status})"
            peer = [ms(peer_s), f"{peer_s / seconds:.0f}", differs]
        sizes = (f"{len(each):,}" for each in (staged.P, staged.G, burns.epochs))
        row(name, *sizes, f"{1 - optimum.bound / cost:.0e}", ms(seconds), *peer)
