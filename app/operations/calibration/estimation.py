"""Generalised least squares with a prior, where the size of the noise may be unknown.

An observation's error has two parts: its own, and what a white noise in the forces has built up.
The second stands for all that the force model lacks. Without it, a smooth ephemeris would seem to
give a burn many times more exactly than it does. Where the sizes of the two are not given, they
are found by restricted maximum likelihood (Patterson and Thompson).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats

_RATIOS = np.logspace(-1, 15, 33)  # Of the largest variance from the forces to the records' own.
_OWN_SHARE = 0.3  # A parameter belongs to the blocks that have this much of its column's norm.


class Block(NamedTuple):
    """Some `rows` of the observations, and a `basis` in which their errors are independent.

    In that basis, their own errors have unit variance, and those from the forces have the variances
    `process`.
    """

    rows: np.ndarray
    basis: Floats
    process: Floats

    @classmethod
    def of(cls, rows: np.ndarray, whitening: Floats, process: Floats) -> "Block":
        variances, axes = np.linalg.eigh(whitening @ process[np.ix_(rows, rows)] @ whitening.T)
        return cls(rows, axes.T @ whitening, variances.clip(0.0))

    def likeliest_variances(self, design: Floats, residuals: Floats) -> tuple[float, Floats]:
        """Return the rows' own variance, and each one's from the forces, in the basis.

        Both are widened as Student's t is, since few records show their noise poorly.
        """
        own = design[self.rows]
        is_own = np.linalg.norm(own, axis=0) > _OWN_SHARE * np.linalg.norm(design, axis=0)
        both = self.basis @ np.column_stack((own[:, is_own], residuals[self.rows]))
        shapes = 1 + np.outer(_RATIOS, self.process / self.process.max())
        triangles = np.linalg.qr(both / np.sqrt(shapes)[..., None], "r")
        squares = np.diagonal(triangles, axis1=1, axis2=2) ** 2 + 1e-300
        spare = max(len(self.rows) - int(is_own.sum()), 3)
        costs = np.log(shapes).sum(axis=1) + np.log(squares[:, :-1]).sum(axis=1)
        best = np.argmin(costs + spare * np.log(squares[:, -1]))
        variance = float(squares[best, -1] / (spare - 2))
        return variance, variance * (shapes[best] - 1)


@dataclass(frozen=True)
class Noise:
    """The noise of the observations. Without `process_m2_s3`, it is found from the residuals."""

    blocks: tuple[Block, ...]
    process_m2_s3: float | None = None
    least_m: float = 0.0

    def weights(self, design: Floats, residuals: Floats) -> "Weights":
        if self.process_m2_s3 is None:
            parts = [block.likeliest_variances(design, residuals) for block in self.blocks]
        else:
            parts = [(1.0, self.process_m2_s3 * block.process) for block in self.blocks]
        variances = np.concatenate([own + forces for own, forces in parts]).clip(self.least_m**2)
        from_forces = np.concatenate([forces for _, forces in parts]) / variances
        return Weights(self.blocks, np.sqrt(variances), float(from_forces.sum()))


class Weights(NamedTuple):
    """The observations' standard deviations, in the blocks' bases.

    `rows_of_forces` is about how many of them come mostly from the forces' noise.
    """

    blocks: tuple[Block, ...]
    sigmas: Floats
    rows_of_forces: float

    def whitened(self, columns: Floats) -> Floats:
        turned = np.concatenate([block.basis @ columns[block.rows] for block in self.blocks])
        return turned / self.sigmas[:, None]


@dataclass(frozen=True)
class Estimate:
    """A `step` in the parameters, and their covariance.

    `left` is the whitened residuals after the step, with the prior's last, and `span` is an
    orthonormal basis of what the parameters can explain. The step moves the flight `length` sigmas.
    """

    step: Floats
    covariance: Floats
    weights: Weights
    left: Floats
    span: Floats
    length: float

    @classmethod
    def of(
        cls, design: Floats, residuals: Floats, weights: Weights, offset: Floats, prior: Floats
    ) -> "Estimate":
        """The prior's mean is `offset` from the present parameters, and `prior` its covariance."""
        sigmas = np.sqrt(np.diag(prior))
        root = np.linalg.inv(np.linalg.cholesky(prior / np.outer(sigmas, sigmas)))
        observed = weights.whitened(np.column_stack((design * sigmas, residuals)))
        both = np.vstack((observed, root @ np.column_stack((np.eye(len(root)), offset / sigmas))))
        span, triangle = np.linalg.qr(both[:, :-1])
        explained, inverse = span.T @ both[:, -1], sigmas[:, None] * np.linalg.inv(triangle)
        moved = span @ explained
        left, length = both[:, -1] - moved, float(np.linalg.norm(moved[: len(observed)]))
        return cls(inverse @ explained, inverse @ inverse.T, weights, left, span, length)

    @property
    def chi_square(self) -> float:
        return float(self.left @ self.left)

    @property
    def deviance(self) -> float:
        """Minus twice the logarithm of the likelihood, by which two fits of one orbit compare."""
        return self.chi_square + 2 * float(np.log(self.weights.sigmas).sum())

    def unexplained(self, columns: Floats) -> Floats:
        """Return the part of other parameters' columns that these parameters cannot mimic."""
        padded = np.zeros((len(self.left), columns.shape[1]))
        padded[: len(columns)] = self.weights.whitened(columns)
        return padded - self.span @ (self.span.T @ padded)

    def gains(self, unexplained: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
        """For each of n sets of k more parameters (n x rows x k) with these prior sigmas, return
        how far it would lower the chi-square, and its values."""
        scaled = unexplained * sigmas
        normal, pull = scaled.mT @ scaled, self.left @ scaled
        ridge = 1 + 1e-13 * np.trace(normal, axis1=1, axis2=2)[:, None, None]
        values = np.linalg.solve(normal + ridge * np.eye(len(sigmas)), pull[..., None])[..., 0]
        return np.vecdot(values, pull), values * sigmas
