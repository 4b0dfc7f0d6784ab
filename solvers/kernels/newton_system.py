"""Newton's step in log powers."""

from typing import NamedTuple

import numpy as np

from wattwait.models.arrays import Array, Mask
from wattwait.models.compiled import jitable
from wattwait.models.links import Links
from wattwait.solvers.kernels.cholesky import factorise, substitute
from wattwait.solvers.kernels.conjugate_gradients import conjugate_gradients
from wattwait.solvers.kernels.hessian import Hessian, hessian_block
from wattwait.solvers.kernels.point import Point, energy_at, transposed_jacobian_times

MOST_DIRECT_LINKS = 64
"""Up to here a dense factorisation is the faster way."""


class Barrier(NamedTuple):
    """What an interior-point method's constraints add to the Hessian. With none, the arrays are empty."""

    on_power: Array
    stiffness: Array
    """Positive curvature in each link's g."""
    coupling: Array
    """Eliminating the epigraph variable subtracts coupling couplingᵀ, in g."""


@jitable
def newton_step(
    net: Links, point: Point, bend: Array, worth: Array, barrier: Barrier, free: Mask, gradient: Array, accuracy: float
) -> Array:
    """−H⁻¹ gradient on the free links, or NaN. On a large network its residual has the 1-norm `accuracy`.

    `bend` and `worth` are each link's curvature and worth in g. The energy term E adds its share of `bend`, and
    E (2 a aᵀ − a qᵀ − q aᵀ) for the gradients a of log T and q of log N.

    Where H is indefinite, the convex part of S(e^g) is dropped from it, since nothing else can bend the cost down.
    """
    links, energy = len(worth), energy_at(point)
    constrained, direct = len(barrier.stiffness) > 0, links <= MOST_DIRECT_LINKS
    through_jacobian = transposed_jacobian_times(net, point, worth)
    goodput_gradient = transposed_jacobian_times(net, point, point.goodput_slope)
    coupling = transposed_jacobian_times(net, point, barrier.coupling) if constrained and direct else np.zeros(links)
    hessian = Hessian(np.empty(links), worth, np.empty(links), np.empty((3, links)), np.empty((3, links)), free)
    for k in range(links):
        a, q = goodput_gradient[k] / point.goodput, net.inefficiency[k] * point.power[k] / point.consumption
        hessian.diagonal[k] = max(worth[k] - through_jacobian[k], 0.0) + energy * q
        hessian.diagonal[k] += barrier.on_power[k] if constrained else 0.0
        hessian.left[0, k], hessian.right[0, k] = a, energy * (a - q)
        hessian.left[1, k], hessian.right[1, k] = a - q, energy * a
        hessian.left[2, k], hessian.right[2, k] = coupling[k], -coupling[k]
    step = np.empty(links)
    for kept in (1.0, 0.7, 0.0):
        for k in range(links):
            from_energy = -energy / point.goodput * point.goodput_bend[k]
            hessian.bend[k] = bend[k] + (from_energy if from_energy > 0.0 else kept * from_energy)
            hessian.bend[k] += barrier.stiffness[k] if constrained and direct else 0.0
            step[k] = -gradient[k] if free[k] else 0.0
        if direct:
            matrix = hessian_block(net, point, hessian, np.arange(links), True)
            if factorise(matrix):
                substitute(matrix, step)
                return step
        elif conjugate_gradients(net, point, hessian, barrier.stiffness, barrier.coupling, step, accuracy):
            return step
    return np.full(links, np.nan)
