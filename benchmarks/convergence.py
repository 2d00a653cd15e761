"""Gap against time for every method, and the paper's claim about near-degenerate steps."""

import numpy as np
from matplotlib.figure import Figure

import solver
from benchmarks.baselines import column_generation, printed_skeleton
from benchmarks.peers import Dual
from benchmarks.problems import ORBITS, orbit_problem, whitened
from benchmarks.timing import heading, row, timed
from solver.driver import run_skeleton
from tests.support.shared import ROOT

_GAPS = 10.0 ** -np.arange(1, 9)
_IDLE = 1e-3  # A step that closes less than this share of the distance to the optimum.


def _skeleton(P, b, gap, **options):
    return run_skeleton(solver.Problem.of(P, b), gap, lambda: False, **options)


def _curves(P, b):
    """For each method, times in seconds and the gaps reached by then."""
    dual, curves = Dual(P, b), {}
    for name, solve in (
        ("Orbitrim", lambda gap: solver.solve(P, b, gap)),
        ("Orbitrim without Newton", lambda gap: _skeleton(P, b, gap, newton_gap=0.0)),
        ("Clarabel", dual.clarabel),
        ("ECOS", dual.ecos),
    ):
        curves[name] = [timed(lambda g=gap, s=solve: s(g), 0.05)[0] for gap in _GAPS], _GAPS
    for name, baseline in (
        ("Column generation", column_generation),
        ("Skeleton as printed", printed_skeleton),
    ):
        seconds, trace = timed(baseline(*whitened(P, b)[:2]))
        steps = np.unique(np.geomspace(1, len(trace), 150).astype(int))
        curves[name] = seconds * steps / len(trace), (1 - trace[:, 1] / trace[:, 0])[steps - 1]
    return curves


def _plot(path):
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, name in zip(panels, ORBITS, strict=True):
        for label, (seconds, gaps) in _curves(*orbit_problem(name, 1000, seed=1)).items():
            axes.loglog(1e3 * np.array(seconds), gaps, label=label)
        axes.set(title=f"{name.upper()}, n = 1,000", xlabel="Time (ms)", ylim=(1e-8, 1))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Relative gap")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def _idle_share(trace, optimum):
    distance = np.maximum(trace[:-1, 0] - optimum, 1e-15)
    return np.mean(-np.diff(trace[:, 0]) < _IDLE * distance)


def _degeneracy():
    heading(
        "Steps to a gap of 1e-6 at n = 100: medians of 15 problems",
        *("b", "method", "solved", "steps", "idle steps", "worst basis condition"),
    )
    for aim in ("a real deviation", "along one column"):
        runs = {"column generation": [], "skeleton as printed": [], "our skeleton, no Newton": []}
        for name, seed in ((name, seed) for name in ORBITS for seed in range(5)):
            P, b = orbit_problem(name, 100, seed)
            b = b if aim == "a real deviation" else P[20 + 11 * seed] @ [0.3, 1, 0.5]
            P, b, _ = whitened(P, b)
            optimum, ours = solver.solve(P, b).total, _skeleton(P, b, 1e-6, newton_gap=0.0)
            traces = column_generation(P, b, 1e-6)(), printed_skeleton(P, b, 1e-6)()
            for results, trace in zip(runs.values(), traces, strict=False):
                solved = trace[-1, 1] >= (1 - 1e-6) * trace[-1, 0]
                condition = trace[:, 2].max() if trace.shape[1] > 2 else np.nan
                results.append((solved, len(trace), _idle_share(trace, optimum), condition))
            steps = ours.effort.skeleton_steps
            runs["our skeleton, no Newton"].append(
                (ours.status == "optimal", steps, np.nan, np.nan)
            )
        for method, results in runs.items():
            _, steps, idle, condition = np.median(results, axis=0)
            row(
                *(aim, method, f"{sum(run[0] for run in results)} of 15", f"{steps:,.0f}"),
                f"{idle:.1%}" if idle >= 0 else "not traced",
                f"{condition:.0e}" if condition > 0 else "no basis",
            )


def main():
    solver.warm_up(limits=False, any_shape=False)
    _degeneracy()
    _plot(ROOT / "build/convergence.png")
    print("\nGap against time is plotted in build/convergence.png.")
