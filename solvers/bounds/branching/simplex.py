"""The dual simplex method, for the tiny linear programme of one box. A library's call would cost a thousand nodes.

    maximise c · u,    with A u + s = b,    0 ≤ u ≤ 1    and    s ≥ 0

The *table* starts as [A I; c 0], with a column for each u and then for each slack s. One variable for each row is in
the *basis*, and takes whatever value that row leaves it. Every other variable sits at one of its limits.

The method starts at the best corner of the unit box, with the slacks as its basis. Each step takes the basic variable
that is furthest outside its limits, puts it at its limit, and brings in the variable that can make up for that at the
least loss. The table's last row then holds the reduced costs, and under the slacks those are minus the multipliers.

No bound rests on its accuracy.
"""

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable

_FEASIBILITY_TOLERANCE = 1e-13
"""A basic variable may be this far outside its limits."""
_LEAST_PIVOT = 1e-11
_STEPS_PER_VARIABLE = 4
_NONE = -1
"""This stands for no row or column."""


@jitable
def dual_simplex(table: Array, b: Array) -> tuple[Array, Array, bool]:
    """Return (values, multipliers, is_feasible), and overwrite the table. The values are those of u and then of s.

    If no u is feasible, the multipliers weight the rows into one inequality that shows it.
    """
    rows = len(b)
    variables = table.shape[1]
    first_slack = variables - rows

    basis = np.arange(first_slack, variables)
    values = np.zeros(variables)
    for j in range(first_slack):
        if table[rows, j] > 0.0:
            values[j] = 1.0
    for i in range(rows):
        values[first_slack + i] = b[i] - np.dot(table[i, :first_slack], values[:first_slack])

    for _ in range(_STEPS_PER_VARIABLE * variables):
        row, excess = _most_violated_row(values, basis, first_slack)
        if row == _NONE:
            break
        leaving = basis[row]
        sign = np.sign(excess)
        entering = _entering_variable(table, values, row, leaving, sign)
        if entering == _NONE:
            return values, -sign * table[row, first_slack:], False

        step = excess / table[row, entering]
        for i in range(rows):
            values[basis[i]] -= step * table[i, entering]
        values[leaving] = 1.0 if excess > 0.0 else 0.0
        values[entering] += step
        basis[row] = entering
        _pivot(table, row, entering)
    return values, -table[rows, first_slack:], True


@jitable
def _most_violated_row(values: Array, basis: Indices, first_slack: int) -> tuple[int, float]:
    """Return the row whose basic variable is furthest outside its limits, and by how much: negative if below 0."""
    worst_row = _NONE
    worst_excess = _FEASIBILITY_TOLERANCE
    for i in range(len(basis)):
        value = values[basis[i]]
        if value < 0.0:
            excess = value
        elif value > 1.0 and basis[i] < first_slack:
            excess = value - 1.0
        else:
            continue
        if abs(excess) > abs(worst_excess):
            worst_row = i
            worst_excess = excess
    return worst_row, worst_excess


@jitable
def _entering_variable(table: Array, values: Array, row: int, leaving: int, sign: float) -> int:
    """Return the variable that brings `leaving` back to its limit at the least loss. `sign` is that of its excess."""
    reduced_costs = len(table) - 1
    best = _NONE
    least_loss = np.inf
    for j in range(len(values)):
        # A variable outside the basis can only move away from its limit. The other basic ones have a 0 in this row.
        direction = -1.0 if values[j] > 0.5 else 1.0
        pace = sign * table[row, j] * direction
        if j != leaving and pace > _LEAST_PIVOT and abs(table[reduced_costs, j]) < least_loss * pace:
            best = j
            least_loss = abs(table[reduced_costs, j]) / pace
    return best


@jitable
def _pivot(table: Array, row: int, column: int) -> None:
    """Scale the row and subtract it from the others, so that the column holds a 1 there and 0 elsewhere."""
    pivot = table[row, column]
    for j in range(table.shape[1]):
        table[row, j] /= pivot
    for i in range(len(table)):
        if i == row:
            continue
        factor = table[i, column]
        for j in range(table.shape[1]):
            table[i, j] -= factor * table[row, j]
