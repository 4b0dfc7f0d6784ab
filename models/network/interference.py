"""The cross gains β, stored by receiving station.

Links that share a station share a row of β, apart from its zero diagonal, so a product costs O(links × stations).
A full matrix is the case of one station per link.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Indices, frozen
from wattwait.models.support.compiled import inlined, jitable, kernel

_PANEL = 64


class Interference(NamedTuple):
    outer: Array
    """Stations × transmitters: gains from transmitters that the station does not serve, and 0 for those it does."""
    own: Array
    """Each transmitter's gain into its own station, as its cell mates receive it."""
    serving: Indices
    """Each link's station."""

    @property
    def shares_stations(self) -> bool:
        return bool(self.own.any()) or not np.array_equal(self.serving, np.arange(len(self.outer)))

    def product(self, power: Array) -> Array:
        """β p: the interference at each receiver, in watts."""
        return product(self, np.array(power, dtype=np.float64))

    def transposed_product(self, weight: Array) -> Array:
        """βᵀ v."""
        return transposed_product(self, np.array(weight, dtype=np.float64))

    def dense(self) -> Array:
        """β as a new K×K array."""
        matrix: Array = self.cell_gain()[self.serving]
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def cell_gain(self) -> Array:
        """Stations × transmitters, as a new array."""
        gain = self.outer.copy()
        gain[self.serving, np.arange(len(self.serving))] = self.own
        return gain


def from_cell_gain(gain: Array, serving: Indices) -> Interference:
    """Takes over both arrays."""
    served = (serving, np.arange(len(serving)))
    own = gain[served]
    gain[served] = 0.0
    return Interference(frozen(gain), frozen(own), frozen(serving))


def from_matrix(beta: Array) -> Interference:
    """Takes over the array, and ignores its diagonal."""
    np.fill_diagonal(beta, 0.0)
    return from_cell_gain(beta, np.arange(len(beta), dtype=np.int64))


@jitable
def sum_over_cell_mates(beta: Interference, values: Array) -> Array:
    """For each link, the sum of `values` over the other links of its station.

    Summed from both ends: subtracting a link's own term from its station's total would cancel when that term dominates.
    """
    serving = beta.serving
    sums = np.empty(len(values))
    running = np.zeros(len(beta.outer))
    for k in range(len(values)):
        sums[k] = running[serving[k]]
        running[serving[k]] += values[k]
    running = np.zeros(len(beta.outer))
    for k in range(len(values) - 1, -1, -1):
        sums[k] += running[serving[k]]
        running[serving[k]] += values[k]
    return sums


@kernel
def product(beta: Interference, power: Array) -> Array:
    received = sum_over_cell_mates(beta, beta.own * power)
    from_outside = np.dot(beta.outer, power)
    for k in range(len(power)):
        received[k] += from_outside[beta.serving[k]]
    return received


@kernel
def transposed_product(beta: Interference, weight: Array) -> Array:
    per_station = np.zeros(len(beta.outer))
    for k in range(len(weight)):
        per_station[beta.serving[k]] += weight[k]
    caused: Array = np.dot(per_station, beta.outer)
    from_mates = sum_over_cell_mates(beta, weight)
    for k in range(len(weight)):
        caused[k] += beta.own[k] * from_mates[k]
    return caused


@inlined
def entry(beta: Interference, receiver: int, transmitter: int) -> Any:
    """β[receiver, transmitter]. Of its two parts, one is always 0."""
    shares_cell = (beta.serving[receiver] == beta.serving[transmitter]) & (receiver != transmitter)
    return beta.outer[beta.serving[receiver], transmitter] + shares_cell * beta.own[transmitter]


@jitable
def column(beta: Interference, transmitter: int) -> Array:
    gains = np.empty(len(beta.serving))
    for k in range(len(gains)):
        gains[k] = entry(beta, k, transmitter)
    return gains


@jitable
def cell_members(beta: Interference) -> tuple[Indices, Indices]:
    """(members, first): the links of station b are members[first[b]:first[b + 1]]."""
    first = np.zeros(len(beta.outer) + 1, dtype=np.int64)
    for station in beta.serving:
        first[station + 1] += 1
    for station in range(len(beta.outer)):
        first[station + 1] += first[station]
    members, filled = np.empty(len(beta.serving), dtype=np.int64), first.copy()
    for k in range(len(beta.serving)):
        members[filled[beta.serving[k]]] = k
        filled[beta.serving[k]] += 1
    return members, first


@jitable
def solve_coupled(beta: Interference, scale: Array, noise: Array) -> Array:
    """The p with p = scale ∘ (noise + β p), through one unknown per station: the power that it receives.

    A singular system gives NaN or ±∞.
    """
    system, reduced = _station_system(beta, scale)
    received = np.dot(beta.outer, reduced * noise)
    for k in range(len(scale)):
        received[beta.serving[k]] += beta.own[k] * reduced[k] * noise[k]
    _eliminate(system, received)
    power = np.empty(len(scale))
    for k in range(len(scale)):
        power[k] = reduced[k] * (noise[k] + received[beta.serving[k]])
    return power


@kernel
def solve_adjoint(beta: Interference, scale: Array, price: Array) -> Array:
    """The u with u = price + βᵀ (scale ∘ u): what one more watt on a link costs once the others have answered it."""
    system, reduced = _station_system(beta, scale)
    harm = np.zeros(len(system))
    for k in range(len(scale)):
        harm[beta.serving[k]] += reduced[k] * price[k]
    _eliminate(system.T.copy(), harm)
    full: Array = np.dot(harm, beta.outer)
    for k in range(len(scale)):
        full[k] = (price[k] + full[k] + beta.own[k] * harm[beta.serving[k]]) / (1.0 + scale[k] * beta.own[k])
    return full


@jitable
def _station_system(beta: Interference, scale: Array) -> tuple[Array, Array]:
    """I less the stations' coupling, and each link's power per watt that its station receives."""
    serving, outer, own = beta.serving, beta.outer, beta.own
    stations, links = outer.shape
    reduced, system = np.empty(links), np.zeros((stations, stations))
    for k in range(links):
        reduced[k] = scale[k] / (1.0 + scale[k] * own[k])
    for b in range(stations):
        system[b, b] = 1.0
        for j in range(links):
            system[b, serving[j]] -= (own[j] if serving[j] == b else outer[b, j]) * reduced[j]
    return system, reduced


@jitable
def _eliminate(system: Array, vector: Array) -> None:
    """Solve in place, without pivoting.

    Where the powers exist this is an M-matrix. Unpivoted elimination then keeps even the smallest entries accurate,
    which LAPACK's row exchanges do not when gains span many decades.
    """
    size = len(vector)
    for first in range(0, size, _PANEL):
        last = min(first + _PANEL, size)
        for i in range(first, last):
            for k in range(i + 1, size):
                system[k, i] /= system[i, i]
                # Rows below the panel get the rest of their update from one matrix product.
                end = size if k < last else last
                factor, row, pivot_row = system[k, i], system[k, i + 1 : end], system[i, i + 1 : end]
                for j in range(len(row)):
                    row[j] -= factor * pivot_row[j]
                vector[k] -= factor * vector[i]
        if last < size:
            update = np.dot(system[last:, first:last].copy(), system[first:last, last:].copy())
            for k in range(size - last):
                row = system[last + k, last:]
                for j in range(len(row)):
                    row[j] -= update[k, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= system[i, j] * vector[j]
        vector[i] /= system[i, i]
