"""The Lagrangian's Hessian H in log powers, as a product with a vector or as a matrix.

J is the Jacobian of g = log γ in x = log p. Row k of A = I − J holds each transmitter's share in the denominator of
link k's SINR. Then

    H = Jᵀ diag(curvature) J  −  Aᵀ diag(sinr_duals) A  +  diag(diagonal)  +  leftᵀ right

The first part is the cost's curvature in g. The second, with some of the diagonal, is the curvature of g in x. The last
has a low rank, and holds what ties all links together: the ratio N / T, the worst term, and the budgets.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import GEOMETRIC
from wattwait.models.network.interference import entry, round_trip
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.point import Point, budget_shares, transposed_jacobian_times

# The rows of `left` and `right`. Each gives H one term of rank one.
_ENERGY = 0
_ENERGY_TRANSPOSED = 1
_COUPLING = 2
FIRST_BUDGET = 3


class Lagrangian(NamedTuple):
    """What a method knows of the Lagrangian at its point. Each array has one value for each link."""

    curvature: Array
    """The second derivative in the link's g, without the energy's part."""
    sinr_duals: Array
    """y: the multiplier of the link's g."""
    gradient: Array
    """The gradient in x."""
    free: Mask
    """Whether the link may move."""


class Barrier(NamedTuple):
    """What an interior-point method's constraints add to the Hessian. With no constraints, the arrays are empty.

    A constraint's *stiffness* is its multiplier over its slack. It is the curvature that the constraint adds.
    """

    on_power: Array
    """The stiffness of each link's Pmax, in x."""
    stiffness: Array
    """σ > 0: the stiffness of all the constraints on each link's g."""
    coupling: Array
    """Eliminating τ, the variable that bounds the terms, subtracts coupling couplingᵀ in g."""
    budget_duals: Array
    budget_stiffness: Array
    guess: Array
    """Where conjugate gradients begin: their forces λ, and then dτ. The gradient then comes with Jᵀ λ added."""


class Hessian(NamedTuple):
    """The parts of H in the formula above."""

    curvature: Array
    sinr_duals: Array
    diagonal: Array
    left: Array
    right: Array
    """Both have a column for each link, and the rows that are named above."""
    free: Mask
    """A link that is not free has the row and the column of the identity."""


@jitable
def hessian_at(
    coeffs: Coefficients, point: Point, lagrangian: Lagrangian, barrier: Barrier, coupling: Array
) -> Hessian:
    """Return the parts of H at a point, without the stiffness in g.

    - The energy E = N / T adds to each link's curvature. With a the gradient of log T and q that of log N, it also adds
      E (diag(q) + a (a − q)ᵀ + (a − q) aᵀ).
    - A geometric mean curves up along its own gradient. That takes away one a aᵀ, and with a constant N the last term.
    - A barrier adds `on_power` to the diagonal, and takes away coupling couplingᵀ in g. Either may be empty.
    - A budget with the shares s and the multiplier z adds z (diag(s) − s sᵀ), and its stiffness times s sᵀ.
    """
    links = len(point.power)
    budgets = len(barrier.budget_duals)
    energy = point.energy
    sinr_duals = lagrangian.sinr_duals
    on_power = barrier.on_power
    per_watt = coeffs.cost.per_watt
    is_geometric = coeffs.cost.pooling == GEOMETRIC

    duals_in_x = transposed_jacobian_times(coeffs, point, sinr_duals)
    goodput_gradient = transposed_jacobian_times(coeffs, point, point.goodput_slope)
    coupling_in_x = transposed_jacobian_times(coeffs, point, coupling) if len(coupling) else np.zeros(links)

    curvature = np.empty(links)
    diagonal = np.empty(links)
    left = np.empty((FIRST_BUDGET + budgets, links))
    right = np.empty((FIRST_BUDGET + budgets, links))
    for k in range(links):
        a = goodput_gradient[k] / point.goodput
        q = per_watt[k] * point.power[k] / point.consumption
        curvature[k] = lagrangian.curvature[k] - energy / point.goodput * point.goodput_curvature[k]
        # The curvature of g puts Aᵀ y = y − Jᵀ y on the diagonal.
        diagonal[k] = max(sinr_duals[k] - duals_in_x[k], 0.0) + energy * q
        if len(on_power):
            diagonal[k] += on_power[k]
        left[_ENERGY, k] = a
        right[_ENERGY, k] = energy * (a - q)
        left[_ENERGY_TRANSPOSED, k] = a - q
        right[_ENERGY_TRANSPOSED, k] = 0.0 if is_geometric else energy * a
        left[_COUPLING, k] = coupling_in_x[k]
        right[_COUPLING, k] = -coupling_in_x[k]

    shares = budget_shares(coeffs, point.power)
    for b in range(budgets):
        dual = barrier.budget_duals[b]
        net_stiffness = barrier.budget_stiffness[b] - dual
        for k in range(links):
            diagonal[k] += dual * shares[b, k]
            left[FIRST_BUDGET + b, k] = shares[b, k]
            right[FIRST_BUDGET + b, k] = net_stiffness * shares[b, k]
    return Hessian(curvature, sinr_duals, diagonal, left, right, lagrangian.free)


@jitable
def hessian_times(
    coeffs: Coefficients, compact: Any, point: Point, hessian: Hessian, stiffness: Array, vector: Array
) -> Array:
    """Return H dx + Jᵀ λ and then J dx − λ / stiffness, for a vector that holds dx and then the forces λ.

    With an empty `stiffness` there is no λ. dx must be 0 on the links that are not free. `compact` is the
    `compact_rows` of β.

    With u = (curvature · J dx + λ) / denominator and v = sinr_duals · A dx / denominator,
    the first two parts of H and Jᵀ λ give

        ω u − φ p v − p βᵀ (u + v)
    """
    power = point.power
    omega = point.omega
    denominator = point.denominator
    phi = coeffs.phi
    curvature = hessian.curvature
    sinr_duals = hessian.sinr_duals
    links = len(power)
    has_forces = len(stiffness) > 0

    # At each receiver u + v = offset + factor · received, where `received` is the change in its interference. In that
    # form, one pass over β gives both `received` and βᵀ (u + v).
    power_change = np.empty(links)
    offset = np.empty(links)
    factor = np.empty(links)
    for k in range(links):
        inverse = 1.0 / denominator[k]
        power_change[k] = power[k] * vector[k]
        from_own_step = (curvature[k] * omega[k] * vector[k] + sinr_duals[k] * phi[k] * power_change[k]) * inverse
        force = vector[links + k] if has_forces else 0.0
        offset[k] = (from_own_step + force) * inverse
        factor[k] = (sinr_duals[k] - curvature[k]) * inverse * inverse
    received, caused = round_trip(coeffs.beta, compact, power_change, offset, factor)

    low_rank = np.dot(np.dot(hessian.right, vector[:links]), hessian.left)
    result = np.zeros(len(vector))
    for k in range(links):
        inverse = 1.0 / denominator[k]
        sinr_change = (omega[k] * vector[k] - received[k]) * inverse
        u = curvature[k] * sinr_change * inverse
        if has_forces:
            u += vector[links + k] * inverse
            result[links + k] = sinr_change - vector[links + k] / stiffness[k]
        v = sinr_duals[k] * (phi[k] * power_change[k] + received[k]) * inverse * inverse
        own_part = low_rank[k] + hessian.diagonal[k] * vector[k] + omega[k] * u - phi[k] * power[k] * v
        result[k] = own_part - power[k] * caused[k] if hessian.free[k] else 0.0
    return result


@jitable
def hessian_block(coeffs: Coefficients, point: Point, hessian: Hessian, group: Indices, with_low_rank: bool) -> Array:
    """Return the block of H for a group of links, counting only the group's own receivers.

    For the group of all links, and with the terms of low rank, this is H itself.
    """
    size = len(group)
    beta = coeffs.beta
    power = point.power
    rank = len(hessian.left) if with_low_rank else 0

    # All but the diagonal is one product leftᵀ right. Its rows are those of J, those of A, and those of low rank.
    left = np.zeros((2 * size + rank, size))
    right = np.zeros((2 * size + rank, size))
    for i in range(size):
        k = group[i]
        row_of_j = i
        row_of_a = size + i
        inverse = 1.0 / point.denominator[k]
        for j in range(size):
            share = entry(beta, k, group[j]) * power[group[j]] * inverse
            left[row_of_j, j] = -share
            left[row_of_a, j] = share
        left[row_of_j, i] = point.omega[k] * inverse
        left[row_of_a, i] = coeffs.phi[k] * power[k] * inverse
        for j in range(size):
            right[row_of_j, j] = hessian.curvature[k] * left[row_of_j, j]
            right[row_of_a, j] = -hessian.sinr_duals[k] * left[row_of_a, j]
        for row in range(rank):
            left[2 * size + row, i] = hessian.left[row, k]
            right[2 * size + row, i] = hessian.right[row, k]
    block: Array = np.dot(left.T, right)

    for i in range(size):
        block[i, i] += hessian.diagonal[group[i]]
        if not hessian.free[group[i]]:
            for j in range(size):
                block[i, j] = 0.0
                block[j, i] = 0.0
            block[i, i] = 1.0
    return block
