"""A network as a few *loads*: sums of powers, through which alone its links interact.

    load = feeds.T @ p        H_k = σ²_k + hears[k] · load        γ_k = α_k p_k / (H_k + ψ_k p_k)

H_k is all that link k hears, and is called its *disturbance*. It can hold some of the link's own power, which ψ_k takes
out again. In an uplink a load is what a station receives, and in a downlink what it sends. Any other β has a load for
each link.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.interference import Interference
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable

_MOST_STATIONS = 128
_MOST_GROUPED_LINKS = 2000
"""A full matrix is searched for stations only up to this size."""
_SCREENING_COLUMNS = 8
"""A few columns rule out most rows, which spares a large matrix a whole pass for each group of equal rows."""


class Loads(NamedTuple):
    """The loads of a problem. The stations' come first, then the budgets', and last Σ μ p if delay counts."""

    feeds: Array
    """Links × loads: what a watt of each link adds to each load."""
    hears: Array
    """Links × loads: what a unit of each load adds to each link's H. Only the stations' loads are heard."""
    psi: Array
    """ψ: each link's φ, less its own part of H per watt. It may be negative."""
    limits: Array
    """The budget on each load, or +∞."""
    offsets: Array
    """What is added to a load where it acts, such as the noise. A range is halved in the logarithm of that sum."""
    stations: int


class _Factors(NamedTuple):
    """Two arrays of links × stations, with β = hears @ feeds.T off the diagonal."""

    feeds: Array
    hears: Array


@jitable
def has_few_stations(loads: Loads) -> bool:
    """Tell whether there are at least two links for each station."""
    return 2 * loads.stations <= len(loads.psi)


def fewest_loads(coeffs: Coefficients) -> Loads | None:
    """Return the loads with as few stations as can be found, or None if there are still too many."""
    factors = _fewest_factors(coeffs.beta)
    if factors is None:
        return None
    return _loads(coeffs, factors)


def load_per_link(coeffs: Coefficients) -> Loads | None:
    """Return the loads in which each link is a station, or None if there are too many. Their ψ is φ, so at least 0."""
    links = len(coeffs.alpha)
    if links > _MOST_STATIONS:
        return None
    return _loads(coeffs, _Factors(feeds=coeffs.beta.dense().T, hears=np.eye(links)))


def _loads(coeffs: Coefficients, factors: _Factors) -> Loads:
    """Return the loads of the stations that are both fed and heard, followed by those of the budgets and the cost."""
    is_used = factors.feeds.any(axis=0) & factors.hears.any(axis=0)
    feeds = factors.feeds[:, is_used]
    hears = factors.hears[:, is_used]
    links, stations = feeds.shape
    psi = coeffs.phi - (feeds * hears).sum(axis=1)

    # A station's offset is the least load that some link hears as loudly as its noise.
    with np.errstate(divide="ignore"):
        offsets = list((coeffs.noise[:, None] / hears).min(axis=0))
    columns = list(feeds.T)
    limits = [np.inf] * stations

    for weights, limit in zip(coeffs.budget_weights, coeffs.budget_limits, strict=True):
        equal_loads = [n for n, column in enumerate(columns) if np.array_equal(column, weights)]
        if equal_loads:
            n = equal_loads[0]
            limits[n] = min(limits[n], limit)
        else:
            columns.append(weights)
            limits.append(limit)
            offsets.append(limit)

    if coeffs.cost.term_weight.any():
        columns.append(coeffs.cost.per_watt)
        limits.append(np.inf)
        offsets.append(coeffs.cost.fixed.sum())

    unheard = len(columns) - stations
    return Loads(
        feeds=np.array(columns).reshape(len(columns), links).T.copy(),
        hears=np.ascontiguousarray(np.pad(hears, ((0, 0), (0, unheard)))),
        psi=psi,
        limits=np.array(limits, dtype=float),
        offsets=np.array(offsets, dtype=float),
        stations=stations,
    )


def _fewest_factors(beta: Interference) -> _Factors | None:
    """Return the factors with the fewest stations: those by which β is stored, or its equal rows or equal columns."""
    candidates = []
    stations = np.unique(beta.serving)
    if len(stations) <= _MOST_STATIONS:
        members = (beta.serving[:, None] == stations).astype(float)
        gains = _without_lone_gains(beta.rows_of(stations).T, members)
        candidates.append(_Factors(feeds=gains, hears=members))

    if not beta.shares_stations and len(beta.serving) <= _MOST_GROUPED_LINKS:
        matrix = beta.dense()
        by_rows = _factors_of_equal_rows(matrix)
        if by_rows is not None:
            candidates.append(by_rows)
        of_transpose = _factors_of_equal_rows(matrix.T)
        if of_transpose is not None:
            candidates.append(_Factors(feeds=of_transpose.hears, hears=of_transpose.feeds))
    return min(candidates, key=lambda factors: factors.feeds.shape[1], default=None)


def _without_lone_gains(gains: Array, members: Array) -> Array:
    """Return the gains without those of a link into a station that it has to itself, since nobody hears them."""
    has_one_link = members.sum(axis=0) == 1
    return np.where((members > 0) & has_one_link, 0.0, gains)


def _factors_of_equal_rows(matrix: Array) -> _Factors | None:
    """Return factors with a station for each group of rows that are exactly equal, apart from the diagonal.

    Return None if there are too many groups, or if the first column already tells all the later rows apart.
    """
    links = len(matrix)
    if len(np.unique(matrix[1:, 0])) == links - 1:
        return None

    rows: list[Array] = []
    memberships: list[Array] = []
    ungrouped = np.arange(links)
    while len(ungrouped):
        if len(rows) == _MOST_STATIONS:
            return None
        group, row = _group_of(matrix, ungrouped[0], ungrouped[1:])
        rows.append(row)
        memberships.append(np.isin(np.arange(links), group).astype(float))
        ungrouped = np.setdiff1d(ungrouped, group)
    members = np.array(memberships).T
    return _Factors(feeds=_without_lone_gains(np.array(rows).T, members), hears=members)


def _group_of(matrix: Array, first: int, others: Indices) -> tuple[Indices, Array]:
    """Return `first` with those of the others whose rows equal its row, and the row that they share."""
    row = matrix[first].copy()
    all_columns = np.arange(len(row))
    for columns in (all_columns[:_SCREENING_COLUMNS], all_columns):
        is_on_a_diagonal = (columns == first) | (columns == others[:, None])
        is_equal = matrix[np.ix_(others, columns)] == row[columns]
        others = others[(is_equal | is_on_a_diagonal).all(axis=1)]

    # The first row's diagonal entry says nothing. The next row fills it in, and the rest must agree with that.
    if len(others):
        row[first] = matrix[others[0], first]
    others = others[matrix[others, first] == row[first]]
    return np.append(first, others), row
