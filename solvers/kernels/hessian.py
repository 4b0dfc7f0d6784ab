"""The Hessian in log powers, as a product or as a matrix.

With A = I − J, the shares of each SINR's denominator, it is

    Jᵀ diag(bend) J − Aᵀ diag(worth) A + diag(diagonal) + leftᵀ right
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.arrays import Array, Indices, Mask
from wattwait.models.compiled import jitable
from wattwait.models.interference import entry, product, transposed_product
from wattwait.models.links import Links
from wattwait.solvers.kernels.point import Point


class Hessian(NamedTuple):
    bend: Array
    worth: Array
    diagonal: Array
    left: Array
    right: Array
    """3×K each."""
    free: Mask
    """The rows and columns of other links are those of the identity."""


@jitable
def hessian_times(net: Links, point: Point, hessian: Hessian, vector: Array) -> Array:
    """For a vector that is 0 off the free links. It takes one product with β and one with βᵀ."""
    links, power, omega, total, phi = len(vector), point.power, point.omega, point.total, net.phi
    work, result = np.empty(links), np.dot(np.dot(hessian.right, vector), hessian.left)
    for k in range(links):
        work[k] = power[k] * vector[k]
    received = product(net.beta, work)
    for k in range(links):
        inverse_square = 1.0 / (total[k] * total[k])
        through_sinr = hessian.bend[k] * (omega[k] * vector[k] - received[k]) * inverse_square
        through_shares = hessian.worth[k] * (phi[k] * work[k] + received[k]) * inverse_square
        result[k] += hessian.diagonal[k] * vector[k] + omega[k] * through_sinr - phi[k] * power[k] * through_shares
        work[k] = through_sinr + through_shares
    caused = transposed_product(net.beta, work)
    for k in range(links):
        result[k] = result[k] - power[k] * caused[k] if hessian.free[k] else 0.0
    return result


@jitable
def hessian_block(net: Links, point: Point, hessian: Hessian, group: Indices, whole: bool) -> Array:
    """What a group of links puts on itself. With `whole` it has the low-rank terms, so for all links it is exact."""
    size, beta, power = len(group), net.beta, point.power
    left, right = np.zeros((2 * size + 3, size)), np.zeros((2 * size + 3, size))
    for i in range(size):
        k = group[i]
        inverse = 1.0 / point.total[k]
        for j in range(size):
            share = entry(beta, k, group[j]) * power[group[j]] * inverse
            left[i, j], left[size + i, j] = -share, share
        left[i, i], left[size + i, i] = point.omega[k] * inverse, net.phi[k] * power[k] * inverse
        for j in range(size):
            right[i, j], right[size + i, j] = hessian.bend[k] * left[i, j], -hessian.worth[k] * left[size + i, j]
        for row in range(3 if whole else 0):
            left[2 * size + row, i], right[2 * size + row, i] = hessian.left[row, k], hessian.right[row, k]
    block: Array = np.dot(left.T, right)
    for i in range(size):
        block[i, i] += hessian.diagonal[group[i]]
        if not hessian.free[group[i]]:
            for j in range(size):
                block[i, j] = block[j, i] = 0.0
            block[i, i] = 1.0
    return block
