"""The cross gains β, stored by receiving station. β_kj is from transmitter j into the receiver of link k.

Links that share a station are *cell mates*. They share a row of β, apart from its zero diagonal, so a product costs
O(links × stations). A full matrix is the case of one station per link.

    β_kj = outer[serving[k], j]    if j is served by another station than k
    β_kj = own[j]                  if j is a cell mate of k
    β_kk = 0
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coupling.rows import (
    Rows,
    SparseRows,
    gain_at,
    gains_per_row,
    product_and_transposed,
    rows_times,
    sparse_rows,
    stored_arrays,
    weighted_rows,
)
from wattwait.models.network.coupling.sparse_input import is_better_full
from wattwait.models.network.values import shape_text
from wattwait.models.support.arrays import Array, Indices, frozen, is_scipy_sparse
from wattwait.models.support.compiled import inlined, jitable, kernel
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_NUMBERS, check_sparse


class Interference(NamedTuple):
    """The cross gains β of a network. Kernels cannot call its methods, and use the functions of this module."""

    outer: Rows
    """Stations × transmitters: gains from transmitters that the station does not serve, and 0 for those it does."""
    own: Array
    """Each transmitter's gain into its own station, as its cell mates receive it."""
    serving: Indices
    """Each link's station."""

    @property
    def is_sparse(self) -> bool:
        return type(self.outer) is SparseRows

    @property
    def stations(self) -> int:
        return int(self.outer.shape[0])

    @property
    def arrays(self) -> tuple[Any, ...]:
        """All the arrays that it holds."""
        return *stored_arrays(self.outer), self.own, self.serving

    @property
    def shares_stations(self) -> bool:
        """Whether it takes the keys cell_gain and serving to state these gains. Otherwise `outer` is β itself."""
        return bool(self.own.any()) or not np.array_equal(self.serving, np.arange(self.stations))

    def product(self, power: Array) -> Array:
        """Return β p, the interference at each receiver, in watts."""
        return product(self, self._one_per_link("powers", power))

    def transposed_product(self, weight: Array) -> Array:
        """Return βᵀ v, for a weight v_k at each receiver."""
        return transposed_product(self, self._one_per_link("weights", weight))

    def _one_per_link(self, name: str, given: Array) -> Array:
        """Return the values as a new array. A wrong length is refused here, since kernels do not check indices."""
        values = np.array(given, dtype=np.float64)
        if values.shape != self.own.shape:
            raise InputError(f"Expected {len(self.own)} {name}, one per link, but their shape is {shape_text(values)}.")
        return values

    def dense(self) -> Array:
        """Return β as a new K×K array."""
        matrix: Array = self.rows_of(self.serving)
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def sparse(self) -> Any:
        """Return β as a new K×K `csr_array`."""
        from scipy.sparse import csr_array

        links = len(self.serving)
        check_sparse("As a K×K matrix, beta", (links, links), self.count_of_pairs())
        matrix = csr_array(self.as_stored())[self.serving]
        # Row k is now link k's own, so this clears the diagonal.
        _take_out_own_gains(matrix, serving=np.arange(links))
        matrix.eliminate_zeros()
        return matrix

    def cell_gain(self) -> Array:
        """Return the gain from each transmitter into each station, as a new array of stations × transmitters."""
        gain: Array = self.rows_of(np.arange(self.stations)) if self.is_sparse else self.as_stored()
        return gain

    def as_stored(self) -> Any:
        """Return the same matrix as `cell_gain`, but as a `csr_array` if the gains are sparse."""
        links = np.arange(len(self.serving))
        if isinstance(self.outer, SparseRows):
            from scipy.sparse import csr_array

            places = (self.serving.astype(np.int32), links.astype(np.int32))
            own_gains = csr_array((self.own, places), self.outer.shape)
            return self.outer.as_scipy() + own_gains
        gain = self.outer.copy()
        gain[self.serving, links] = self.own
        return gain

    def rows_of(self, stations: Indices) -> Any:
        """Return `cell_gain()[stations]`, without filling in the other rows."""
        if not self.is_sparse:
            return self.as_stored()[stations]
        if len(stations) * len(self.serving) > MOST_NUMBERS:
            raise InputError(
                f"In full, these sparse gains are {len(stations):,} × {len(self.serving):,} numbers, and the limit is "
                f"{MOST_NUMBERS:,}. Use network.interference.sparse(), or network.interference.product(power)."
            )
        return self.as_stored()[stations].toarray()

    def count_of_pairs(self) -> int:
        """Return how many entries of the K×K matrix β are not 0."""
        links_per_station = np.bincount(self.serving, minlength=self.stations)
        between_cells = links_per_station @ gains_per_row(self.outer)
        cell_mates = links_per_station[self.serving] - 1
        within_cells = cell_mates[self.own > 0].sum()
        return int(between_cells + within_cells)


def from_cell_gain(gain: Any, serving: Indices) -> Interference:
    """Return the β of a stations × transmitters matrix. It takes over both arrays, and changes `gain`.

    A `csr_array` of floats stays sparse, unless it is small or mostly full.
    """
    if is_scipy_sparse(gain):
        beta = from_sparse(gain, serving)
        if not is_better_full(beta.outer.shape, beta.outer.size):
            return beta
        gain = beta.cell_gain()
    links = np.arange(len(serving))
    own = gain[serving, links]
    gain[serving, links] = 0.0
    return Interference(outer=frozen(gain), own=frozen(own), serving=frozen(serving))


def from_sparse(gain: Any, serving: Indices) -> Interference:
    """Return the β of a `csr_array` of floats, which it takes over. It stays sparse whatever its size."""
    gain.sum_duplicates()
    own = _take_out_own_gains(gain, serving)
    return Interference(outer=sparse_rows(gain), own=frozen(own), serving=frozen(serving))


def from_matrix(beta: Any) -> Interference:
    """Return the β of a K×K matrix, whose diagonal is ignored. It takes over the matrix, as `from_cell_gain` does."""
    links = beta.shape[0]
    station_per_link = from_cell_gain(beta, serving=np.arange(links, dtype=np.int64))
    return station_per_link._replace(own=frozen(np.zeros(links)))


def _take_out_own_gains(gain: Any, serving: Indices) -> Array:
    """Return each transmitter's gain into its own station, and set those to 0 in the `csr_array`."""
    own: Array = gain[serving, np.arange(len(serving))]
    # Writing a 0 where nothing is stored would add an entry.
    links = np.flatnonzero(own)
    if len(links):
        gain[serving[links], links] = 0.0
    return own


@jitable
def sum_over_cell_mates(beta: Interference, values: Array) -> Array:
    """Return, for each link, the sum of `values` over the other links of its station.

    It adds the mates before a link to the mates after it. Subtracting the link's own term from its station's total
    would lose the others to rounding, when that term dominates.
    """
    serving = beta.serving
    sums = np.empty(len(values))
    before = np.zeros(beta.outer.shape[0])
    for k in range(len(values)):
        sums[k] = before[serving[k]]
        before[serving[k]] += values[k]
    after = np.zeros(beta.outer.shape[0])
    for k in range(len(values) - 1, -1, -1):
        sums[k] += after[serving[k]]
        after[serving[k]] += values[k]
    return sums


@kernel
def product(beta: Interference, power: Array) -> Array:
    """Return β p: what each link receives from its cell mates, plus what its station receives from outside."""
    received = sum_over_cell_mates(beta, beta.own * power)
    from_outside = rows_times(beta.outer, power)
    for k in range(len(power)):
        received[k] += from_outside[beta.serving[k]]
    return received


@kernel
def transposed_product(beta: Interference, weight: Array) -> Array:
    """Return βᵀ v: the interference that each transmitter causes per watt, with the weight v_k at receiver k."""
    station_weight = np.zeros(beta.outer.shape[0])
    for k in range(len(weight)):
        station_weight[beta.serving[k]] += weight[k]
    caused: Array = weighted_rows(beta.outer, station_weight)
    weight_of_mates = sum_over_cell_mates(beta, weight)
    for k in range(len(weight)):
        caused[k] += beta.own[k] * weight_of_mates[k]
    return caused


@jitable
def round_trip(beta: Interference, compact: Any, power: Array, offset: Array, factor: Array) -> tuple[Array, Array]:
    """Return both r = β p and βᵀ v, for the weights v_k = offset_k + factor_k r_k.

    It takes a single pass over `compact`, which is what `compact_rows` gives for `beta.outer`.
    """
    received = sum_over_cell_mates(beta, beta.own * power)

    # The weights of a station's links add up to station_offset + station_factor × what it receives from outside.
    station_offset = np.zeros(beta.outer.shape[0])
    station_factor = np.zeros(beta.outer.shape[0])
    for k in range(len(power)):
        station_offset[beta.serving[k]] += offset[k] + factor[k] * received[k]
        station_factor[beta.serving[k]] += factor[k]
    rows, row_sums = compact
    from_outside, caused = product_and_transposed(rows, row_sums, power, station_offset, station_factor)

    # With r complete, each link's own weight is known, and with it what its cell mates cause.
    weight = np.empty(len(power))
    for k in range(len(power)):
        received[k] += from_outside[beta.serving[k]]
        weight[k] = offset[k] + factor[k] * received[k]
    weight_of_mates = sum_over_cell_mates(beta, weight)
    for k in range(len(power)):
        caused[k] += beta.own[k] * weight_of_mates[k]
    return received, caused


@inlined
def entry(beta: Interference, receiver: int, transmitter: int) -> Any:
    """Return β[receiver, transmitter]. Of its two parts, one is always 0."""
    are_cell_mates = (beta.serving[receiver] == beta.serving[transmitter]) & (receiver != transmitter)
    between_cells = gain_at(beta.outer, beta.serving[receiver], transmitter)
    # A product in place of an `if` adds no branch to the inner loops that this is copied into.
    within_cell = are_cell_mates * beta.own[transmitter]
    return between_cells + within_cell


@jitable
def column(beta: Interference, transmitter: int) -> Array:
    """Return the gains from this transmitter into every link's receiver."""
    gains = np.empty(len(beta.serving))
    for k in range(len(gains)):
        gains[k] = entry(beta, k, transmitter)
    return gains


@jitable
def cell_members(beta: Interference) -> tuple[Indices, Indices]:
    """Return (members, first), so that the links of station b are members[first[b]:first[b + 1]]."""
    # This is a counting sort: count each station's links, add the counts up, and put each link in its place.
    first = np.zeros(beta.outer.shape[0] + 1, dtype=np.int64)
    for station in beta.serving:
        first[station + 1] += 1
    for station in range(beta.outer.shape[0]):
        first[station + 1] += first[station]
    members = np.empty(len(beta.serving), dtype=np.int64)
    next_place = first.copy()
    for k in range(len(beta.serving)):
        members[next_place[beta.serving[k]]] = k
        next_place[beta.serving[k]] += 1
    return members, first
