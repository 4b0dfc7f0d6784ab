"""Targets and budgets on a box of powers, where they are linear: rows @ p ≤ limits."""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable

OUTWARD = 1e-12
"""Far more than the rounding in a sum over a network that can be searched, as a share of its terms."""


class Polytope(NamedTuple):
    rows: Array
    limits: Array


class Relaxation(NamedTuple):
    """The constraints at some multipliers ν ≥ 0: every feasible p in the box has credit − prices · p ≥ 0."""

    prices: Array
    credit: float
    vertex: Array
    """Where the linear programme that gave ν has its optimum."""


@jitable
def narrow(polytope: Polytope, low: Array, high: Array) -> bool:
    """Cut off what each row alone rules out. False if nothing is left."""
    for i in range(len(polytope.limits)):
        row = polytope.rows[i]
        least, _, size = _span(polytope, i, low, high)
        spare = polytope.limits[i] - least + OUTWARD * size
        if spare < 0.0:
            return False
        for k in range(len(row)):
            if row[k] > 0.0:
                high[k] = min(high[k], low[k] + spare / row[k])
            elif row[k] < 0.0:
                low[k] = max(low[k], high[k] + spare / row[k])
    return True


@jitable
def reachable_rows(polytope: Polytope, low: Array, high: Array) -> Indices:
    """Those that may bind somewhere in the box."""
    found, count = np.empty(len(polytope.limits), dtype=np.int64), 0
    for i in range(len(found)):
        _, most, size = _span(polytope, i, low, high)
        if most + OUTWARD * size >= polytope.limits[i]:
            found[count], count = i, count + 1
    return found[:count]


@jitable
def relax(polytope: Polytope, rows: Indices, low: Array, high: Array, slope: Array) -> Relaxation:
    """At the multipliers of max slope · p. Any would be valid. The credit is −∞ if the box is provably empty."""
    links, count = len(low), len(rows)
    table, spare, scales = np.zeros((count + 1, links + count)), np.empty(count), np.empty(count)
    for k in range(links):
        table[count, k] = slope[k] * (high[k] - low[k])
    for i in range(count):
        least, most, size = _span(polytope, rows[i], low, high)
        scales[i] = most - least + OUTWARD * size
        spare[i], table[i, links + i] = (
            (polytope.limits[rows[i]] - np.dot(polytope.rows[rows[i]], low)) / scales[i],
            1.0,
        )
        for k in range(links):
            table[i, k] = polytope.rows[rows[i], k] * (high[k] - low[k]) / scales[i]
    shares, duals, is_feasible = _dual_simplex(table, spare)
    prices, credit, vertex = np.zeros(links), 0.0, np.empty(links)
    for i in range(count):
        dual = max(duals[i], 0.0) / scales[i]
        credit += dual * (polytope.limits[rows[i]] + OUTWARD * _span(polytope, rows[i], low, high)[2])
        for k in range(links):
            prices[k] += dual * polytope.rows[rows[i], k]
    best = credit
    for k in range(links):
        vertex[k] = low[k] + min(max(shares[k], 0.0), 1.0) * (high[k] - low[k])
        best -= min(prices[k] * low[k], prices[k] * high[k])
    if not (is_feasible and np.isfinite(best)):
        return Relaxation(np.zeros(links), -np.inf if best < 0.0 else 0.0, vertex)
    return Relaxation(prices, credit, vertex)


@jitable
def _span(polytope: Polytope, i: int, low: Array, high: Array) -> tuple[float, float, float]:
    """The least and the most of a row on the box, and the size of its terms."""
    least, most, size = 0.0, 0.0, abs(polytope.limits[i])
    for k in range(len(low)):
        at_low, at_high = polytope.rows[i, k] * low[k], polytope.rows[i, k] * high[k]
        least, most, size = least + min(at_low, at_high), most + max(at_low, at_high), size + abs(at_high)
    return least, most, size


@jitable
def _dual_simplex(table: Array, spare: Array) -> tuple[Array, Array, bool]:
    """max c · u with A u ≤ spare and 0 ≤ u ≤ 1, for the table [A I; c 0]. A library's call would cost a thousand nodes.

    Returns u, the multipliers and True; or, if there is no such u, multipliers that show it and False.
    """
    count, width = len(spare), table.shape[1]
    links, values, basis = width - count, np.zeros(width), np.arange(width - count, width)
    for k in range(links):
        values[k] = 1.0 if table[count, k] > 0.0 else 0.0
    for i in range(count):
        values[links + i] = spare[i] - np.dot(table[i, :links], values[:links])
    for _ in range(4 * width):
        leaving, excess = -1, 1e-13
        for i in range(count):
            value = values[basis[i]]
            outside = value if value < 0.0 else value - 1.0 if value > 1.0 and basis[i] < links else 0.0
            if abs(outside) > abs(excess):
                leaving, excess = i, outside
        if leaving < 0:
            break
        entering, least, sign = -1, np.inf, np.sign(excess)
        for j in range(width):
            # A variable outside the basis can only leave its bound. Those inside have a 0 in this row.
            pace = sign * table[leaving, j] * (-1.0 if values[j] > 0.5 else 1.0)
            if j != basis[leaving] and pace > 1e-11 and abs(table[count, j]) < least * pace:
                entering, least = j, abs(table[count, j]) / pace
        if entering < 0:
            return values, -sign * table[leaving, links:], False
        step = excess / table[leaving, entering]
        for i in range(count):
            values[basis[i]] -= step * table[i, entering]
        values[basis[leaving]], basis[leaving] = 1.0 if excess > 0.0 else 0.0, entering
        values[entering] += step
        _pivot(table, leaving, entering)
    return values, -table[count, links:], True


@jitable
def _pivot(table: Array, row: int, column: int) -> None:
    pivot = table[row, column]
    for j in range(table.shape[1]):
        table[row, j] /= pivot
    for i in range(len(table)):
        factor = table[i, column] if i != row else 0.0
        for j in range(table.shape[1]):
            table[i, j] -= factor * table[row, j]
