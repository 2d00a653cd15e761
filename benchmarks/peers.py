"""Clarabel and ECOS on the whitened dual form. Whitening and assembly are not timed."""

import clarabel
import ecos
import numpy as np
import scipy.sparse as sparse

from benchmarks.problems import whitened


class Dual:
    """Maximise b.y subject to |P_i^T y| <= 1, or at restricted epochs d.P_i^T y <= 1."""

    def __init__(self, P, b, thrusters=None, restricted=None):
        blocks, self.target, self.unit = whitened(P, b)
        n, m, k = P.shape
        restricted = np.zeros(n, bool) if restricted is None else restricted.astype(bool)
        free = blocks[~restricted].transpose(0, 2, 1)
        fired = np.zeros((0, m))
        if restricted.any():
            fired = (thrusters @ blocks[restricted].transpose(0, 2, 1)).reshape(-1, m)
        cones = np.concatenate((np.zeros((len(free), 1, m)), -free), axis=1).reshape(-1, m)
        self.matrix = sparse.csc_matrix(np.vstack((fired, cones)))
        self.bounds = np.concatenate((np.ones(len(fired)), np.tile(np.eye(k + 1)[0], len(free))))
        self.sizes = {"l": len(fired), "q": [k + 1] * len(free)}
        self.cones = [clarabel.NonnegativeConeT(len(fired))] * bool(len(fired))
        self.cones += [clarabel.SecondOrderConeT(k + 1)] * len(free)
        self.no_quadratic = sparse.csc_matrix((m, m))

    def clarabel(self, gap=1e-8):
        """The total, or NaN if it did not finish."""
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit = False, 300
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = gap
        problem = self.no_quadratic, -self.target, self.matrix, self.bounds, self.cones
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        return -solution.obj_val * self.unit if "Solved" in str(solution.status) else np.nan

    def ecos(self, gap=1e-8):
        problem = -self.target, self.matrix, self.bounds, self.sizes
        info = ecos.solve(*problem, verbose=False, abstol=gap, reltol=gap, feastol=gap)["info"]
        return -info["pcost"] * self.unit if info["exitFlag"] in (0, 10) else np.nan
