"""The Hessian in log powers, as a product or as a matrix.

With A = I − J, the shares of each SINR's denominator, it is

    Jᵀ diag(curvature) J − Aᵀ diag(sinr_duals) A + diag(diagonal) + leftᵀ right
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import GEOMETRIC
from wattwait.models.network.interference import entry, round_trip
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.point import Point, budget_shares, transposed_jacobian_times

FIRST_BUDGET = 3


class Lagrangian(NamedTuple):
    curvature: Array
    sinr_duals: Array
    """Each link's curvature, without the energy's, and its multiplier in g."""
    gradient: Array
    free: Mask
    """In x, and which links may move."""


class Barrier(NamedTuple):
    """What an interior-point method's constraints add to the Hessian. With none, the arrays are empty."""

    on_power: Array
    stiffness: Array
    """Positive curvature in each link's g."""
    coupling: Array
    """Eliminating the epigraph variable subtracts coupling couplingᵀ, in g."""
    budget_duals: Array
    budget_stiffness: Array
    guess: Array
    """For conjugate gradients: λ and then dτ. The gradient then comes with the force Jᵀ λ added."""


class Hessian(NamedTuple):
    curvature: Array
    sinr_duals: Array
    diagonal: Array
    left: Array
    right: Array
    """With a column per link. From FIRST_BUDGET on, a row is a budget's."""
    free: Mask
    """The rows and columns of other links are those of the identity."""


@jitable
def hessian_at(
    coeffs: Coefficients, point: Point, lagrangian: Lagrangian, barrier: Barrier, coupling: Array
) -> Hessian:
    """The energy E adds to the curvature, and E (2 a aᵀ − a qᵀ − q aᵀ) for the gradients a of log T and q of log N.

    A barrier adds `on_power` to the diagonal, and takes away coupling couplingᵀ in g. Either may be empty.
    A budget with the shares s adds z (diag(s) − s sᵀ) and its stiffness times s sᵀ.
    A geometric mean curves up along its own gradient, which takes away one of the two a aᵀ.
    """
    (curvature, sinr_duals, _, free), links, energy = lagrangian, len(point.power), point.energy
    through_jacobian = transposed_jacobian_times(coeffs, point, sinr_duals)
    goodput_gradient = transposed_jacobian_times(coeffs, point, point.goodput_slope)
    coupled = transposed_jacobian_times(coeffs, point, coupling) if len(coupling) else np.zeros(links)
    shares, on_power, shape = (
        budget_shares(coeffs, point.power),
        barrier.on_power,
        (FIRST_BUDGET + len(barrier.budget_duals), links),
    )
    hessian = Hessian(np.empty(links), sinr_duals, np.empty(links), np.empty(shape), np.empty(shape), free)
    for k in range(links):
        a, q = goodput_gradient[k] / point.goodput, coeffs.cost.per_watt[k] * point.power[k] / point.consumption
        hessian.curvature[k] = curvature[k] - energy / point.goodput * point.goodput_curvature[k]
        hessian.diagonal[k] = max(sinr_duals[k] - through_jacobian[k], 0.0) + energy * q
        hessian.diagonal[k] += on_power[k] if len(on_power) else 0.0
        hessian.left[0, k], hessian.right[0, k] = a, energy * (a - q)
        hessian.left[1, k], hessian.right[1, k] = a - q, 0.0 if coeffs.cost.pooling == GEOMETRIC else energy * a
        hessian.left[2, k], hessian.right[2, k] = coupled[k], -coupled[k]
    for b in range(len(barrier.budget_duals)):
        for k in range(links):
            hessian.diagonal[k] += barrier.budget_duals[b] * shares[b, k]
            hessian.left[FIRST_BUDGET + b, k] = shares[b, k]
            hessian.right[FIRST_BUDGET + b, k] = (barrier.budget_stiffness[b] - barrier.budget_duals[b]) * shares[b, k]
    return hessian


@jitable
def hessian_times(
    coeffs: Coefficients, compact: Any, point: Point, hessian: Hessian, stiffness: Array, vector: Array
) -> Array:
    """H dx + Jᵀ λ, then J dx − λ / stiffness, for a vector that holds dx and then λ. With no stiffness there is no λ.

    dx is 0 off the free links. `compact` is the `compact_rows` of β.
    """
    power, omega, total, phi = point.power, point.omega, point.total, coeffs.phi
    links = len(power)
    change, offset, factor, result = np.empty(links), np.empty(links), np.empty(links), np.zeros(len(vector))
    low_rank = np.dot(np.dot(hessian.right, vector[:links]), hessian.left)
    for k in range(links):
        # Each receiver's force + shares below, as a function of what it receives.
        inverse, change[k] = 1.0 / total[k], power[k] * vector[k]
        offset[k] = (hessian.curvature[k] * omega[k] * vector[k] + hessian.sinr_duals[k] * phi[k] * change[k]) * inverse
        offset[k] = (offset[k] + (vector[links + k] if len(stiffness) else 0.0)) * inverse
        factor[k] = (hessian.sinr_duals[k] - hessian.curvature[k]) * inverse * inverse
    received, caused = round_trip(coeffs.beta, compact, change, offset, factor)
    for k in range(links):
        inverse = 1.0 / total[k]
        growth = (omega[k] * vector[k] - received[k]) * inverse
        force = hessian.curvature[k] * growth * inverse
        if len(stiffness):
            force, result[links + k] = force + vector[links + k] * inverse, growth - vector[links + k] / stiffness[k]
        shares = hessian.sinr_duals[k] * (phi[k] * change[k] + received[k]) * inverse * inverse
        result[k] = low_rank[k] + hessian.diagonal[k] * vector[k] + omega[k] * force - phi[k] * power[k] * shares
        result[k] = result[k] - power[k] * caused[k] if hessian.free[k] else 0.0
    return result


@jitable
def hessian_block(coeffs: Coefficients, point: Point, hessian: Hessian, group: Indices, whole: bool) -> Array:
    """What a group of links puts on itself. With `whole` it has the low-rank terms, so for all links it is exact."""
    size, beta, power = len(group), coeffs.beta, point.power
    rank = len(hessian.left) if whole else 0
    left, right = np.zeros((2 * size + rank, size)), np.zeros((2 * size + rank, size))
    for i in range(size):
        k = group[i]
        inverse = 1.0 / point.total[k]
        for j in range(size):
            share = entry(beta, k, group[j]) * power[group[j]] * inverse
            left[i, j], left[size + i, j] = -share, share
        left[i, i], left[size + i, i] = point.omega[k] * inverse, coeffs.phi[k] * power[k] * inverse
        for j in range(size):
            right[i, j] = hessian.curvature[k] * left[i, j]
            right[size + i, j] = -hessian.sinr_duals[k] * left[size + i, j]
        for row in range(rank):
            left[2 * size + row, i], right[2 * size + row, i] = hessian.left[row, k], hessian.right[row, k]
    block: Array = np.dot(left.T, right)
    for i in range(size):
        block[i, i] += hessian.diagonal[group[i]]
        if not hessian.free[group[i]]:
            for j in range(size):
                block[i, j] = block[j, i] = 0.0
            block[i, i] = 1.0
    return block
