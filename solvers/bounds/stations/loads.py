"""A network as a few loads: sums of powers, through which alone its links interact.

load = feeds.T @ p        D_k = σ²_k + hears[k] · load        γ_k = α_k p_k / (D_k + ψ_k p_k)

In an uplink a load is what a station receives, and in a downlink what it sends. Any other β has one for each link.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.interference import Interference
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable

_MOST_STATIONS, _MOST_GROUPED = 128, 2000


class Loads(NamedTuple):
    """The stations' come first, then the budgets', and last Σ μ p if delay has a price."""

    feeds: Array
    hears: Array
    """Both are links × loads."""
    psi: Array
    """φ_k, less link k's own part of D_k."""
    limits: Array
    offsets: Array
    """What is added to a load where it acts, such as the noise. A range is halved in the logarithm of that sum."""
    stations: int


@jitable
def has_few_stations(loads: Loads) -> bool:
    return 2 * loads.stations <= len(loads.psi)


def fewest_loads(coeffs: Coefficients) -> Loads | None:
    """None if there are too many stations."""
    return _loads(coeffs, *factors) if (factors := _factors(coeffs.beta)) else None


def load_per_link(coeffs: Coefficients) -> Loads | None:
    """Then ψ = φ, which is never negative."""
    links = len(coeffs.alpha)
    return _loads(coeffs, coeffs.beta.dense().T, np.eye(links)) if links <= _MOST_STATIONS else None


def _loads(coeffs: Coefficients, feeds: Array, hears: Array) -> Loads:
    is_used = feeds.any(axis=0) & hears.any(axis=0)
    feeds, hears = feeds[:, is_used], hears[:, is_used]
    psi, stations = coeffs.phi - (feeds * hears).sum(axis=1), feeds.shape[1]
    with np.errstate(divide="ignore"):
        offsets = list((coeffs.noise[:, None] / hears).min(axis=0))
    columns, limits = list(feeds.T), [np.inf] * stations
    for weights, limit in zip(coeffs.budget_weights, coeffs.budget_limits, strict=True):
        if same := [n for n, column in enumerate(columns) if np.array_equal(column, weights)]:
            limits[same[0]] = min(limits[same[0]], limit)
        else:
            columns, limits, offsets = [*columns, weights], [*limits, limit], [*offsets, limit]
    if coeffs.cost.term_weight.any():
        columns, limits, offsets = (
            [*columns, coeffs.cost.per_watt],
            [*limits, np.inf],
            [*offsets, coeffs.cost.fixed.sum()],
        )
    feeds = np.array(columns).reshape(len(columns), len(psi)).T.copy()
    hears = np.ascontiguousarray(np.pad(hears, ((0, 0), (0, len(columns) - stations))))
    return Loads(feeds, hears, psi, np.array(limits, dtype=float), np.array(offsets, dtype=float), stations)


def _factors(beta: Interference) -> tuple[Array, Array] | None:
    """(feeds, hears), with β = hears @ feeds.T off the diagonal, and as few stations as we can find."""
    found = []
    if len(used := np.unique(beta.serving)) <= _MOST_STATIONS:
        members = 1.0 * (beta.serving[:, None] == used)
        found.append((_without_lone_gains(beta.rows_of(used).T, members), members))
    if not beta.shares_stations and len(beta.serving) <= _MOST_GROUPED:
        matrix = beta.dense()
        if by_rows := _repeated_rows(matrix):
            found.append(by_rows)
        if by_columns := _repeated_rows(matrix.T):
            found.append(by_columns[::-1])
    return min(found, key=lambda pair: pair[0].shape[1], default=None)


def _without_lone_gains(gains: Array, members: Array) -> Array:
    """Nobody hears a link's gain into a station that it has to itself."""
    return np.where(members * (members.sum(axis=0) == 1), 0.0, gains)


def _repeated_rows(matrix: Array) -> tuple[Array, Array] | None:
    """(each group's row as a column, who is in each group). Rows must be exactly equal, apart from the diagonal."""
    if len(np.unique(matrix[1:, 0])) == len(matrix) - 1:
        return None
    rows: list[Array] = []
    left, members = np.arange(len(matrix)), []
    while len(left):
        if len(rows) == _MOST_STATIONS:
            return None
        group, row = _group_of(matrix, left[0], left[1:])
        rows.append(row)
        members.append(1.0 * np.isin(np.arange(len(matrix)), group))
        left = np.setdiff1d(left, group)
    return _without_lone_gains(np.array(rows).T, np.array(members).T), np.array(members).T


def _group_of(matrix: Array, first: int, others: Indices) -> tuple[Indices, Array]:
    row = matrix[first].copy()
    # A few columns rule out most rows, which spares a large matrix a pass for each group.
    for columns in (np.arange(min(8, len(row))), np.arange(len(row))):
        is_free = (columns == first) | (columns == others[:, None])
        others = others[((matrix[np.ix_(others, columns)] == row[columns]) | is_free).all(axis=1)]
    if len(others):
        row[first] = matrix[others[0], first]
    return np.append(first, others[matrix[others, first] == row[first]]), row
