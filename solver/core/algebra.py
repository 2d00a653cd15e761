"""Small dense linear algebra on the workspace, at sizes where LAPACK's call overhead would rule."""

import math

from orbitrim_jit import inlined, kernel
from solver.core.workspace import Floats, Work, extent

# Directions that the plan's epochs barely reach get this share of the largest curvature.
_PIVOT_FLOOR = 1e-9


@inlined
def dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for j in range(length):
        total += left[j] * right[j]
    return total


@kernel
def factor_curvature(work: Work) -> None:
    """Cholesky-factor the sum of sizes[s] B_s B_s^T into `factor`, its diagonal inverted."""
    m, k, members = extent(work)
    for i in range(m):
        for j in range(m):
            work.factor[i, j] = 0.0
    for s in range(members):
        if work.sizes[s] > 0.0:
            for c in range(k):
                for i in range(m):
                    weighted = work.sizes[s] * work.blocks[i, c, s]
                    for j in range(i + 1):
                        work.factor[i, j] += weighted * work.blocks[j, c, s]
    floor = 0.0
    for i in range(m):
        floor = max(floor, _PIVOT_FLOOR * work.factor[i, i])
    for j in range(m):
        pivot = work.factor[j, j] - dot(work.factor[j], work.factor[j], j)
        inverse = 1.0 / math.sqrt(max(pivot, floor))
        work.factor[j, j] = inverse
        for i in range(j + 1, m):
            known = dot(work.factor[i], work.factor[j], j)
            work.factor[i, j] = (work.factor[i, j] - known) * inverse


@inlined
def solve_lower(work: Work, x: Floats) -> None:
    for i in range(extent(work)[0]):
        x[i] = (x[i] - dot(work.factor[i], x, i)) * work.factor[i, i]


@inlined
def solve_upper(work: Work, x: Floats) -> None:
    for i in range(extent(work)[0] - 1, -1, -1):
        x[i] *= work.factor[i, i]
        for j in range(i):
            x[j] -= work.factor[i, j] * x[i]


@kernel
def project(work: Work, member: int) -> float:
    """Split a member's vector into `weights` on the basis and an orthogonal `rest`.

    Return |rest|^2, or 0 if the vector depends on the basis.
    """
    m, size = extent(work)[0], work.basis_size
    before = 0.0
    for j in range(m):
        work.rest[j] = work.vectors[j, member]
        work.along[j] = 0.0
        before += work.rest[j] ** 2
    after = before
    for _ in range(2):  # Again only after heavy cancellation.
        for i in range(size):
            part = dot(work.basis_q[i], work.rest, m)
            work.along[i] += part
            for j in range(m):
                work.rest[j] -= part * work.basis_q[i, j]
        after = dot(work.rest, work.rest, m)
        if after > 1e-3 * before:
            break
    for i in range(size - 1, -1, -1):
        known = 0.0
        for j in range(i + 1, size):
            known += work.basis_r[i, j] * work.weights[j]
        work.weights[i] = (work.along[i] - known) / work.basis_r[i, i]
    return after if size < work.rank and after > 1e-26 * before else 0.0


@inlined
def extend_basis(work: Work, member: int, rest_squared: float) -> None:
    """Add the member that `project` has just split."""
    size, length = work.basis_size, math.sqrt(rest_squared)
    inverse = 1.0 / length
    for j in range(extent(work)[0]):
        work.basis_q[size, j] = work.rest[j] * inverse
        work.basis_r[j, size] = work.along[j]
    work.basis_r[size, size] = length
    work.basis_member[size] = member
    work.basis_size = size + 1


@kernel
def shrink_basis(work: Work, position: int) -> None:
    """Remove one vector from the basis, and restore the triangle by Givens rotations."""
    size = work.basis_size - 1
    for i in range(position, size):
        work.basis_member[i] = work.basis_member[i + 1]
        for j in range(i + 2):
            work.basis_r[j, i] = work.basis_r[j, i + 1]
    for i in range(position, size):
        inverse = 1.0 / math.sqrt(work.basis_r[i, i] ** 2 + work.basis_r[i + 1, i] ** 2)
        cosine, sine = work.basis_r[i, i] * inverse, work.basis_r[i + 1, i] * inverse
        for j in range(i, size):
            _rotate(work.basis_r, i, j, cosine, sine)
        for j in range(extent(work)[0]):
            _rotate(work.basis_q, i, j, cosine, sine)
    work.basis_size = size


@inlined
def _rotate(matrix: Floats, row: int, column: int, cosine: float, sine: float) -> None:
    upper, lower = matrix[row, column], matrix[row + 1, column]
    matrix[row, column] = cosine * upper + sine * lower
    matrix[row + 1, column] = cosine * lower - sine * upper


@inlined
def first_to_vanish(work: Work, amounts: Floats, sign: float) -> tuple[int, float]:
    """The ratio test: return the first basic amount to reach 0 along -sign * weights, and when."""
    position, length = -1, math.inf
    for i in range(work.basis_size):
        rate = sign * work.weights[i]
        if rate > 0.0 and amounts[work.basis_member[i]] < length * rate:
            position, length = i, amounts[work.basis_member[i]] / rate
    return position, length


@inlined
def move_along(work: Work, amounts: Floats, member: int, length: float) -> None:
    """Shift `length` from the basis onto the member that `project` has just split."""
    amounts[member] += length
    for i in range(work.basis_size):
        basic = work.basis_member[i]
        amounts[basic] = max(amounts[basic] - length * work.weights[i], 0.0)
