"""Newton's step on a large network, with no K×K array.

Most of a link's interference comes from its own cell, so each cell's block of the Hessian is the preconditioner.
"""

import numpy as np

from wattwait.models.arrays import Array, Indices
from wattwait.models.compiled import jitable
from wattwait.models.interference import cell_members, transposed_square_product
from wattwait.models.links import Links
from wattwait.solvers.kernels.cholesky import factorise, substitute
from wattwait.solvers.kernels.hessian import Hessian, hessian_block, hessian_times
from wattwait.solvers.kernels.point import Point

_LARGEST_GROUP = 16
_MOST_STEPS = 2000


@jitable
def conjugate_gradients(net: Links, point: Point, hessian: Hessian, vector: Array, accuracy: float) -> bool:
    """Overwrite `vector` with H⁻¹ vector, to a residual whose 1-norm is `accuracy`. False if H is found indefinite."""
    links = len(vector)
    members, ends = _groups(net)
    factors = _preconditioner(net, point, hessian, members, ends)
    if len(factors) == 0:
        return False
    residual, direction, scaled = vector.copy(), np.zeros(links), np.empty(links)
    for k in range(links):
        vector[k] = 0.0
    previous = np.inf
    for _ in range(_MOST_STEPS):
        _precondition(factors, members, ends, residual, scaled)
        agreement = np.dot(residual, scaled)
        if not agreement > 0.0:
            break
        for k in range(links):
            direction[k] = scaled[k] + agreement / previous * direction[k]
        bent = hessian_times(net, point, hessian, direction)
        curvature, previous, left_over = np.dot(direction, bent), agreement, 0.0
        if not curvature > 0.0:
            return False
        for k in range(links):
            vector[k] += agreement / curvature * direction[k]
            residual[k] -= agreement / curvature * bent[k]
            left_over += abs(residual[k])
        if left_over <= accuracy:
            break
    return True


@jitable
def _groups(net: Links) -> tuple[Indices, Indices]:
    """Cells, with large ones cut up: group i is members[ends[i]:ends[i + 1]]."""
    members, first = cell_members(net.beta)
    ends, count = np.zeros(len(members) + 1, dtype=np.int64), 0
    for station in range(len(first) - 1):
        while ends[count] < first[station + 1]:
            ends[count + 1] = min(ends[count] + _LARGEST_GROUP, first[station + 1])
            count += 1
    return members, ends[: count + 1]


@jitable
def _preconditioner(net: Links, point: Point, hessian: Hessian, members: Indices, ends: Indices) -> Array:
    """Each link's row of the inverse of its group's block; empty if a block is indefinite."""
    links = len(members)
    stiffness, widest = np.empty(links), 0
    for k in range(links):
        stiffness[k] = max(hessian.bend[k] - hessian.worth[k], 0.0) / point.total[k] ** 2
    from_other_cells = transposed_square_product(net.beta, stiffness)
    for index in range(len(ends) - 1):
        widest = max(widest, ends[index + 1] - ends[index])
    rows = np.zeros((links, widest))
    for index in range(len(ends) - 1):
        group = members[ends[index] : ends[index + 1]]
        block = hessian_block(net, point, hessian, group, False)
        for i in range(len(group)):
            block[i, i] += from_other_cells[group[i]] * point.power[group[i]] ** 2
        if not factorise(block):
            return np.empty((0, 0))
        for i in range(len(group)):
            rows[ends[index] + i, i] = 1.0
            substitute(block, rows[ends[index] + i])
    return rows


@jitable
def _precondition(rows: Array, members: Indices, ends: Indices, residual: Array, result: Array) -> None:
    gathered = np.empty(rows.shape[1])
    for index in range(len(ends) - 1):
        first, size = ends[index], ends[index + 1] - ends[index]
        for j in range(size):
            gathered[j] = residual[members[first + j]]
        for i in range(first, first + size):
            total = 0.0
            for j in range(size):
                total += rows[i, j] * gathered[j]
            result[members[i]] = total
