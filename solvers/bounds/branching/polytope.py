"""Targets and budgets on a box of powers, low ≤ p ≤ high. In the powers they are linear: rows @ p ≤ limits.

They help a bound in two ways. `narrow` trims the box by each row alone. `relax` adds the rows up, at multipliers ≥ 0,
into one inequality that a bound can include. Any multipliers give a true inequality, and a small linear programme
picks good ones. So an error in that programme can only weaken a bound.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.simplex import dual_simplex

OUTWARD = 1e-12
"""A sum is rounded outward by this share of its terms. That is far more than its error in any searchable network."""


class Polytope(NamedTuple):
    """The powers with rows @ p ≤ limits."""

    rows: Array
    limits: Array


class Relaxation(NamedTuple):
    """A weighted sum of a polytope's inequalities: every feasible p in the box has row · p ≤ limit."""

    row: Array
    limit: float
    """It is −∞ if the box is proven to hold no feasible point."""
    vertex: Array
    """The powers at the optimum of the linear programme that gave the weights."""


class _Span(NamedTuple):
    """The range of one row · p on a box."""

    least: float
    most: float
    rounding: float
    """The allowance for rounding when either is compared with the row's limit."""


@jitable
def narrow(polytope: Polytope, low: Array, high: Array) -> bool:
    """Cut off, in place, the parts of the box that a single row rules out. Tell whether anything is left."""
    for i in range(len(polytope.limits)):
        row = polytope.rows[i]
        span = _span(polytope, i, low, high)
        # From the corner where the row is least, no power can move by more than uses up this slack.
        slack = polytope.limits[i] - span.least + span.rounding
        if slack < 0.0:
            return False
        for k in range(len(row)):
            if row[k] > 0.0:
                high[k] = min(high[k], low[k] + slack / row[k])
            elif row[k] < 0.0:
                low[k] = max(low[k], high[k] + slack / row[k])
    return True


@jitable
def reachable_rows(polytope: Polytope, low: Array, high: Array) -> Indices:
    """Return the indices of the rows that may bind somewhere in the box."""
    indices = np.empty(len(polytope.limits), dtype=np.int64)
    count = 0
    for i in range(len(polytope.limits)):
        span = _span(polytope, i, low, high)
        if span.most + span.rounding >= polytope.limits[i]:
            indices[count] = i
            count += 1
    return indices[:count]


@jitable
def relax(polytope: Polytope, indices: Indices, low: Array, high: Array, slope: Array) -> Relaxation:
    """Return the sum of the rows with these indices, at the multipliers of the programme max slope · p on the box."""
    links = len(low)
    table, slacks, scales = _scaled_programme(polytope, indices, low, high, slope)
    shares, scaled_duals, is_feasible = dual_simplex(table, slacks)

    row = np.zeros(links)
    limit = 0.0
    for position in range(len(indices)):
        i = indices[position]
        dual = max(scaled_duals[position], 0.0) / scales[position]
        limit += dual * (polytope.limits[i] + _span(polytope, i, low, high).rounding)
        for k in range(links):
            row[k] += dual * polytope.rows[i, k]

    vertex = np.empty(links)
    most_slack = limit
    for k in range(links):
        share = min(max(shares[k], 0.0), 1.0)
        vertex[k] = low[k] + share * (high[k] - low[k])
        most_slack -= min(row[k] * low[k], row[k] * high[k])
    if is_feasible and np.isfinite(most_slack):
        return Relaxation(row, limit, vertex)

    # The programme's word is not enough. The box is empty only if no point of it meets the summed inequality.
    if most_slack < 0.0:
        return Relaxation(np.zeros(links), -np.inf, vertex)
    return Relaxation(np.zeros(links), 0.0, vertex)


@jitable
def _scaled_programme(
    polytope: Polytope, indices: Indices, low: Array, high: Array, slope: Array
) -> tuple[Array, Array, Array]:
    """Return the table and the slacks that `dual_simplex` takes, and the scale by which each row was divided.

    The variables are the shares u, in p = low + u (high − low). A row's scale is the width of its range on the box.
    """
    links = len(low)
    count = len(indices)
    table = np.zeros((count + 1, links + count))
    slacks = np.empty(count)
    scales = np.empty(count)
    for position in range(count):
        i = indices[position]
        span = _span(polytope, i, low, high)
        scale = span.most - span.least + span.rounding
        for k in range(links):
            table[position, k] = polytope.rows[i, k] * (high[k] - low[k]) / scale
        table[position, links + position] = 1.0
        slacks[position] = (polytope.limits[i] - np.dot(polytope.rows[i], low)) / scale
        scales[position] = scale
    for k in range(links):
        table[count, k] = slope[k] * (high[k] - low[k])
    return table, slacks, scales


@jitable
def _span(polytope: Polytope, i: int, low: Array, high: Array) -> _Span:
    """Return the range of row i on the box."""
    least = 0.0
    most = 0.0
    size = abs(polytope.limits[i])
    for k in range(len(low)):
        at_low = polytope.rows[i, k] * low[k]
        at_high = polytope.rows[i, k] * high[k]
        least += min(at_low, at_high)
        most += max(at_low, at_high)
        size += abs(at_high)
    return _Span(least, most, OUTWARD * size)
