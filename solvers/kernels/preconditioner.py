"""An approximate inverse of the system that `conjugate_gradients.py` solves, without its row and column for dτ.

It is the inverse of the same system with the interference between cells left out. That system falls apart into one
small block for each *group* of links. A group is a cell, or a part of a large one. Its unknowns are its links' steps
dx and, if there are constraints on g, their forces λ:

    [ H    Jᵀ          ]
    [ J    −compliance ]        where the compliance is about 1 / σ, for the stiffness σ

A budget is a stiff term of rank one in H. It is taken in afterwards, by the Sherman-Morrison formula.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.interference import cell_members, entry
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.hessian import FIRST_BUDGET, Barrier, Hessian, hessian_block
from wattwait.solvers.kernels.point import Point

_LARGEST_GROUP = 16
"""A cell with more links than this is cut into several groups."""
_COMPLIANCE_OF_OTHER_CELLS = 1e-4
"""Other cells would give way a little. Without that, the block of a cell with a link at Pmax is singular."""
_TINY = 1e-300
"""It keeps a divisor from being 0."""


class Preconditioner(NamedTuple):
    """The inverse of each group's block, and a correction of rank one for each budget."""

    unknowns: Indices
    """Places in the system's vectors, group by group."""
    ends: Indices
    """Group i has unknowns[ends[i]:ends[i + 1]]."""
    inverses: Array
    """For each of `unknowns`, its row of the inverse of its group's block."""
    corrections: Array
    signs: Array
    """Each row d of `corrections` takes sign · d dᵀ off the inverse. The sign is 0 for a row that is not in use."""


@jitable
def invert_groups(coeffs: Coefficients, point: Point, hessian: Hessian, stiffness: Array) -> Preconditioner:
    """Return the preconditioner without the budgets. Its `inverses` is empty if a block of H is indefinite."""
    links = len(point.power)
    beta = coeffs.beta
    has_forces = len(stiffness) > 0
    unknowns_per_link = 2 if has_forces else 1
    budgets = len(hessian.left) - FIRST_BUDGET

    members, first = cell_members(beta)
    stations = len(first) - 1
    largest_group = 0
    for station in range(stations):
        cell_size = first[station + 1] - first[station]
        largest_group = max(largest_group, min(cell_size, _LARGEST_GROUP))

    unknowns = np.empty(unknowns_per_link * links, dtype=np.int64)
    ends = np.zeros(links + 1, dtype=np.int64)
    inverses = np.zeros((len(unknowns), unknowns_per_link * largest_group))
    corrections = np.zeros((budgets, len(unknowns) + 1))
    signs = np.zeros(budgets)

    # Active constraints can make up for a link that curves down, but a block alone cannot see that.
    curvature = np.empty(links)
    for k in range(links):
        curvature[k] = max(hessian.curvature[k], 0.0) if has_forces else hessian.curvature[k]
    softened = Hessian(curvature, hessian.sinr_duals, hessian.diagonal, hessian.left, hessian.right, hessian.free)

    groups = 0
    for station in range(stations):
        cell_end = first[station + 1]
        for start in range(first[station], cell_end, _LARGEST_GROUP):
            group = members[start : min(start + _LARGEST_GROUP, cell_end)]
            size = len(group)
            offset = ends[groups]
            end = offset + unknowns_per_link * size
            block = inverses[offset:end]

            own_hessian = hessian_block(coeffs, point, softened, group, False)
            for i in range(size):
                unknowns[offset + i] = group[i]
                for j in range(size):
                    block[i, j] = own_hessian[i, j]

            if has_forces:
                for i in range(size):
                    k = group[i]
                    force = size + i
                    unknowns[offset + force] = links + k
                    of_other_cells = _COMPLIANCE_OF_OTHER_CELLS / (hessian.sinr_duals[k] + curvature[k] + _TINY)
                    block[force, force] = -(1.0 / stiffness[k] + of_other_cells)
                    for j in range(size):
                        numerator = point.omega[k] if i == j else -entry(beta, k, group[j]) * point.power[group[j]]
                        jacobian = numerator / point.denominator[k]
                        block[force, j] = jacobian
                        block[j, force] = jacobian

            if not _invert(block, size):
                return Preconditioner(unknowns, ends, np.empty((0, 0)), corrections, signs)
            groups += 1
            ends[groups] = end
    return Preconditioner(unknowns, ends[: groups + 1], inverses, corrections, signs)


@jitable
def take_in_budgets(preconditioner: Preconditioner, hessian: Hessian, barrier: Barrier) -> None:
    """Correct the inverse P, in place, for each budget's term c s sᵀ in H that has c > 0.

    By the Sherman-Morrison formula, P loses (P s) (P s)ᵀ / (1 / c + sᵀ P s).
    """
    corrections = preconditioner.corrections
    for b in range(len(corrections)):
        net_stiffness = barrier.budget_stiffness[b] - barrier.budget_duals[b]
        if not net_stiffness > 0.0:
            continue
        shares = np.zeros(corrections.shape[1])
        for k in range(len(hessian.diagonal)):
            shares[k] = hessian.left[FIRST_BUDGET + b, k]
        response = precondition(preconditioner, shares)
        pivot = 1.0 / net_stiffness + np.dot(shares, response)
        root = np.sqrt(abs(pivot))
        preconditioner.signs[b] = 1.0 if pivot > 0.0 else -1.0
        for i in range(len(shares)):
            corrections[b, i] = response[i] / root


@jitable
def precondition(preconditioner: Preconditioner, residual: Array) -> Array:
    """Return the approximate inverse times `residual`. The last entry, which is that of dτ, is 0."""
    unknowns, ends, inverses, corrections, signs = preconditioner
    result = np.zeros(len(residual))
    totals = np.empty(inverses.shape[1])
    for group in range(len(ends) - 1):
        first = ends[group]
        size = ends[group + 1] - first
        for j in range(size):
            totals[j] = 0.0
        # The block is symmetric, so its product is a weighted sum of its rows.
        for i in range(first, first + size):
            weight = residual[unknowns[i]]
            row = inverses[i]
            for j in range(size):
                totals[j] += row[j] * weight
        for j in range(size):
            result[unknowns[first + j]] = totals[j]

    for b in range(len(signs)):
        if signs[b]:
            along = signs[b] * np.dot(corrections[b], residual)
            for i in range(len(result)):
                result[i] -= along * corrections[b, i]
    return result


@jitable
def _invert(block: Array, positive_pivots: int) -> bool:
    """Invert a block in place by Gauss-Jordan elimination, and tell whether its pivots had the expected signs.

    The first pivots must be positive and the rest negative. Then no rows need to be exchanged.
    """
    size = len(block)
    pivot_row = np.empty(size)
    for i in range(size):
        pivot = block[i, i]
        has_expected_sign = pivot > 0.0 if i < positive_pivots else pivot < 0.0
        if not has_expected_sign:
            return False

        # Column i is about to be eliminated, so it can hold column i of the inverse, which begins as the identity's.
        inverse = 1.0 / pivot
        block[i, i] = 1.0
        for j in range(size):
            pivot_row[j] = block[i, j] * inverse
        for k in range(size):
            factor = block[k, i]
            block[k, i] = 0.0
            for j in range(size):
                block[k, j] -= factor * pivot_row[j]
        for j in range(size):
            block[i, j] = pivot_row[j]
    return True
