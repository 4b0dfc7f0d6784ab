"""The Newton system in log powers.

With A = I − J, the shares of each SINR's denominator, the Hessian is

    Jᵀ diag(bend) J + diag(Aᵀ worth) − Aᵀ diag(worth) A + diag(diagonal) + E (2 a aᵀ − a qᵀ − q aᵀ) − v vᵀ

where a and q are the gradients of log T and log N, E = N / T, and v comes from eliminating the epigraph variable.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.arrays import Array, Mask
from wattwait.models.compiled import jitable
from wattwait.models.interference import dense
from wattwait.models.links import Links
from wattwait.solvers.kernels.point import Point, energy_at, transposed_jacobian_times


class System(NamedTuple):
    bend: Array
    worth: Array
    diagonal: Array
    """All diagonal terms, diag(Aᵀ worth) included."""
    left: Array
    right: Array
    """3×K each: the low-rank terms are leftᵀ right."""
    free: Mask


@jitable
def newton_step(
    net: Links, point: Point, bend: Array, worth: Array, barrier: Array, coupling: Array, free: Mask, gradient: Array
) -> Array:
    """−H⁻¹ gradient on the free links, or NaN. `bend` leaves out the energy term's share, which is added here.

    Where H is indefinite, the convex part of S(e^g) is dropped from it, since nothing else can bend the cost down.
    """
    links, energy = len(worth), energy_at(point)
    through_jacobian = transposed_jacobian_times(net, point, worth)
    goodput_gradient = transposed_jacobian_times(net, point, point.goodput_slope)
    system = System(np.empty(links), worth, np.empty(links), np.empty((3, links)), np.empty((3, links)), free)
    for k in range(links):
        a, q = goodput_gradient[k] / point.goodput, net.inefficiency[k] * point.power[k] / point.consumption
        system.diagonal[k] = max(worth[k] - through_jacobian[k], 0.0) + energy * q + barrier[k]
        system.left[0, k], system.right[0, k] = a, energy * (a - q)
        system.left[1, k], system.right[1, k] = a - q, energy * a
        system.left[2, k], system.right[2, k] = coupling[k], -coupling[k]
    step = np.empty(links)
    for kept in (1.0, 0.7, 0.0):
        for k in range(links):
            from_energy = -energy / point.goodput * point.goodput_bend[k]
            system.bend[k] = bend[k] + (from_energy if from_energy > 0.0 else kept * from_energy)
            step[k] = -gradient[k] if free[k] else 0.0
        if _solve_directly(net, point, system, step):
            return step
    return np.full(links, np.nan)


@jitable
def _solve_directly(net: Links, point: Point, system: System, vector: Array) -> bool:
    """Overwrite `vector` with H⁻¹ vector. False if H is not positive definite."""
    links = len(vector)
    beta = dense(net.beta)
    left, right = np.empty((2 * links + 3, links)), np.empty((2 * links + 3, links))
    for k in range(links):
        inverse = 1.0 / point.total[k]
        for j in range(links):
            share = beta[k, j] * point.power[j] * inverse
            left[k, j], left[links + k, j] = -share, share
        left[k, k], left[links + k, k] = point.omega[k] * inverse, net.phi[k] * point.power[k] * inverse
        for j in range(links):
            right[k, j], right[links + k, j] = system.bend[k] * left[k, j], -system.worth[k] * left[links + k, j]
        for row in range(3):
            left[2 * links + row, k], right[2 * links + row, k] = system.left[row, k], system.right[row, k]
    hessian = np.dot(left.T, right)
    for k in range(links):
        hessian[k, k] += system.diagonal[k]
        if not system.free[k]:
            for j in range(links):
                hessian[k, j] = hessian[j, k] = 0.0
            hessian[k, k] = 1.0
    if not factorise(hessian):
        return False
    substitute(hessian, vector)
    return True


@jitable
def factorise(matrix: Array) -> bool:
    """Cholesky in place, into the upper triangle. NumPy's raises if indefinite, which kernels cannot catch."""
    size = len(matrix)
    for i in range(size):
        if not matrix[i, i] > 0.0:
            return False
        inverse = 1.0 / np.sqrt(matrix[i, i])
        for j in range(i, size):
            matrix[i, j] *= inverse
        for k in range(i + 1, size):
            factor = matrix[i, k]
            for j in range(k, size):
                matrix[k, j] -= factor * matrix[i, j]
    return True


@jitable
def substitute(factor: Array, vector: Array) -> None:
    size = len(factor)
    for i in range(size):
        vector[i] /= factor[i, i]
        for j in range(i + 1, size):
            vector[j] -= factor[i, j] * vector[i]
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(i + 1, size):
            total -= factor[i, j] * vector[j]
        vector[i] = total / factor[i, i]
