"""The linear systems of the feasibility test (14)-(16).

To reach its SINR, link k must send `scale_k` watts for each watt of noise and interference that it receives:

    p_k = scale_k (noise_k + (β p)_k)

That is K equations, but one unknown per station is enough: the power r_b that station b receives from all links. Link
k's interference is r_b less its own part, own_k p_k. So

    p_k = response_k (noise_k + r_b),    where response_k = scale_k / (1 + scale_k own_k).

own_k is link k's gain into its own station. `beta.outer` holds the gains into all the other stations.

Putting these powers into each r_b gives the *stations' system*, (D − C) r = what the noise alone causes. The diagonal D
is 1 less a station's feedback through its own links. The coupling C_bc is what station b receives from the links of
station c, for each watt that c receives.

The system is solved by elimination. On sparse rows, a series is tried first, which needs no full matrix.
"""

from typing import Any

import numpy as np

from wattwait.models.network.coupling.rows import SparseRows, grouped_rows, rows_times, weighted_rows
from wattwait.models.network.interference import Interference
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable, kernel, with_sparse_version
from wattwait.models.support.errors import InputError

_PANEL = 64
"""Elimination takes this many columns at a time, so that most of its work is in matrix products."""
_MOST_ELIMINATED = 15_000
"""Elimination needs a full matrix, so it takes at most this many stations."""
_TOO_NEAR = (
    "These SINRs are so near to what interference allows that testing them needs a full stations × stations matrix, "
    f"and that is limited to {_MOST_ELIMINATED:,} stations. Lower the targets or p_max, or use fewer stations."
)

_SWEEP_COST = 20.0
"""A sweep of the series costs this much for each gain, in units in which elimination costs stations³."""
_SETTLED = 1e-17
"""The series ends when each entry of a term is at most this share of its sum so far."""
_DIVERGED = 1e150
"""The series diverges if a term is this many times the first. Validation keeps every SNR far smaller, within 1e±50."""
_FIRST_TEST = 32
"""At this sweep, the series is first tested for slow divergence. It is tested again at each doubling."""
_SWEEPS_PER_TEST = 16


@jitable
def solve_coupled(beta: Interference, scale: Array, noise: Array) -> Array:
    """Return the powers with p_k = scale_k (noise_k + (β p)_k). Where none exist, some are negative, NaN or ±∞."""
    response = _responses(beta, scale)
    # This starts as what the noise alone causes, and is then overwritten with r.
    received = rows_times(beta.outer, response * noise)
    for k in range(len(scale)):
        received[beta.serving[k]] += beta.own[k] * response[k] * noise[k]
    _solve_stations(beta, response, received, transposed=False)
    power = np.empty(len(scale))
    for k in range(len(scale)):
        power[k] = response[k] * (noise[k] + received[beta.serving[k]])
    return power


@kernel
def solve_adjoint(beta: Interference, scale: Array, direct_cost: Array) -> Array:
    """Return the u with u = direct_cost + βᵀ (scale × u), which is the transposed system.

    If a watt on link k costs direct_cost_k, then u_k is its cost once the other links have raised their powers in turn.
    """
    response = _responses(beta, scale)
    # This becomes the cost of one more watt that a station receives.
    station_cost = np.zeros(beta.outer.shape[0])
    for k in range(len(scale)):
        station_cost[beta.serving[k]] += response[k] * direct_cost[k]
    _solve_stations(beta, response, station_cost, transposed=True)
    cost: Array = weighted_rows(beta.outer, station_cost)
    for k in range(len(scale)):
        at_other_stations = cost[k]
        at_own_station = beta.own[k] * station_cost[beta.serving[k]]
        # `station_cost` sums over the station's links, k among them, though k does not interfere with itself. Moving
        # that term to the left side of the equation gives the divisor.
        cost[k] = (direct_cost[k] + at_other_stations + at_own_station) / (1.0 + scale[k] * beta.own[k])
    return cost


@jitable
def _responses(beta: Interference, scale: Array) -> Array:
    """Return each link's power per watt that its station receives."""
    response = np.empty(len(scale))
    for k in range(len(scale)):
        response[k] = scale[k] / (1.0 + scale[k] * beta.own[k])
    return response


@jitable
def _solve_stations(beta: Interference, response: Array, vector: Array, transposed: bool) -> None:
    """Overwrite `vector` with (D − C)⁻¹ vector, or with the same for the transpose of C."""
    diagonal = np.ones(len(vector))
    for k in range(len(response)):
        diagonal[beta.serving[k]] -= beta.own[k] * response[k]
    if _solved_by_series(beta.outer, beta.serving, response, diagonal, vector, transposed):
        return

    system = grouped_rows(beta.outer, -response, beta.serving)
    for b in range(len(vector)):
        system[b, b] = diagonal[b]
    if transposed:
        for b in range(len(vector)):
            for c in range(b):
                below = system[b, c]
                system[b, c] = system[c, b]
                system[c, b] = below
    _eliminate(system, vector)


def _sparse_solved_by_series(
    rows: Any, serving: Indices, response: Array, diagonal: Array, vector: Array, transposed: bool
) -> bool:
    """Sum the series Σ_n (D⁻¹ C)ⁿ D⁻¹ vector, with one term for each sweep over the gains.

    Its terms are all positive, so it is as accurate as elimination. It gives up once that would be quicker.
    """
    stations = len(vector)
    if not (diagonal.min() > 0.0 and response.min() >= 0.0):
        vector[:] = np.nan
        return True

    coupling = _sparse_coupling(rows, serving, response)
    term = vector / diagonal
    total = term.copy()
    largest_term = _DIVERGED * term.max()
    cost_of_elimination = min(stations, _MOST_ELIMINATED) ** 3
    cost_of_sweep = _SWEEP_COST * (len(coupling.gains) + stations)

    for sweep in range(1, int(cost_of_elimination / cost_of_sweep)):
        term = _next_term(coupling, diagonal, term, transposed)
        unsettled = 0
        for b in range(stations):
            total[b] += term[b]
            if term[b] > _SETTLED * total[b]:
                unsettled += 1

        diverges = not term.max() <= largest_term
        is_power_of_two = sweep & (sweep - 1) == 0
        if not diverges and sweep >= _FIRST_TEST and is_power_of_two:
            diverges = _proves_divergence(coupling, diagonal, total, transposed)
        if diverges or unsettled == 0:
            for b in range(stations):
                vector[b] = np.nan if diverges else total[b]
            return True

    if stations > _MOST_ELIMINATED:
        raise InputError(_TOO_NEAR)
    return False


@with_sparse_version(_sparse_solved_by_series)
def _solved_by_series(
    rows: Any, serving: Indices, response: Array, diagonal: Array, vector: Array, transposed: bool
) -> bool:
    """Try the series, and tell whether `vector` now holds the solution, which is NaN if no powers exist.

    On full rows it is not tried, since elimination is seldom the slower way there.
    """
    return False


@jitable
def _sparse_coupling(rows: Any, serving: Indices, response: Array) -> Any:
    """Return C as `SparseRows`, but with each row's columns in any order. `grouped_rows` gives the same in full."""
    stations = rows.shape[0]
    starts = np.zeros(stations + 1, dtype=np.int64)
    columns = np.empty(len(rows.gains), dtype=np.uint32)
    gains = np.empty(len(rows.gains))
    # For each column of C, this is where its latest entry is stored.
    latest_entry = np.full(stations, -1)
    count = 0
    for b in range(stations):
        for i in range(rows.starts[b], rows.starts[b + 1]):
            link = rows.columns[i]
            c = serving[link]
            is_new_in_row = latest_entry[c] < starts[b]
            if is_new_in_row:
                latest_entry[c] = count
                columns[count] = c
                gains[count] = 0.0
                count += 1
            gains[latest_entry[c]] += rows.gains[i] * response[link]
        starts[b + 1] = count
    return SparseRows(starts, columns[:count], gains[:count], (stations, stations))


@jitable
def _next_term(coupling: Any, diagonal: Array, term: Array, transposed: bool) -> Array:
    """Return D⁻¹ C term, or the same for the transpose of C."""
    following: Array = weighted_rows(coupling, term) if transposed else rows_times(coupling, term)
    for b in range(len(term)):
        following[b] /= diagonal[b]
    return following


@jitable
def _proves_divergence(coupling: Any, diagonal: Array, total: Array, transposed: bool) -> bool:
    """Tell whether it finds an x ≥ 0, other than 0, with D⁻¹ C x ≥ x. The spectral radius is then at least 1.

    x starts as the sum so far. Each sweep sets it to 0 at the stations where the inequality fails.
    """
    x = total.copy()
    for _ in range(_SWEEPS_PER_TEST):
        following = _next_term(coupling, diagonal, x, transposed)
        dropped = 0
        remaining = 0
        for b in range(len(x)):
            if not following[b] >= x[b]:
                x[b] = 0.0
                dropped += 1
            if x[b] > 0.0:
                remaining += 1
        if dropped == 0 or remaining == 0:
            return remaining > 0
    return False


@jitable
def _eliminate(system: Array, vector: Array) -> None:
    """Overwrite `vector` with system⁻¹ vector, by Gaussian elimination without pivoting. This destroys `system`.

    Where the powers exist, the system is an M-matrix. Unpivoted elimination then keeps even the smallest entries
    accurate, which LAPACK's row exchanges do not when gains span many decades.
    """
    size = len(vector)
    for panel_start in range(0, size, _PANEL):
        panel_end = min(panel_start + _PANEL, size)

        # Eliminate each column i of the panel from the rows k below it. The factor is stored where the entry was.
        for i in range(panel_start, panel_end):
            for k in range(i + 1, size):
                system[k, i] /= system[i, i]
                factor = system[k, i]
                # A row below the panel is only updated within the panel's columns here.
                end = size if k < panel_end else panel_end
                row = system[k, i + 1 : end]
                pivot_row = system[i, i + 1 : end]
                for j in range(len(row)):
                    row[j] -= factor * pivot_row[j]
                vector[k] -= factor * vector[i]

        # The rows below the panel get the rest of their update from one matrix product.
        if panel_end < size:
            factors = system[panel_end:, panel_start:panel_end].copy()
            pivot_rows = system[panel_start:panel_end, panel_end:].copy()
            update = np.dot(factors, pivot_rows)
            for k in range(size - panel_end):
                row = system[panel_end + k, panel_end:]
                for j in range(len(row)):
                    row[j] -= update[k, j]

    # The system is now triangular, and is solved from its last row up.
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= system[i, j] * vector[j]
        vector[i] /= system[i, i]
