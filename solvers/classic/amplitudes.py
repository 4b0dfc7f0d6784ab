"""The step that WMMSE and fractional programming share: maximise Σ 2 n_k v_k − d_k v_k² over amplitudes v = √p.

Within Pmax and linear constraints A p ≤ b, its answer is v_k = n_k / (d_k + Σ_b ν_b a_bk), clipped to √Pmax_k. The
multipliers ν ≥ 0 are found one by one, which is exact if no two constraints share a link. Otherwise Newton steps on the
dual problem come between the sweeps.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import inlined, jitable

_MOST_SWEEPS, _MOST_NEWTON_STEPS, _MOST_ROOT_STEPS = 100, 30, 300
_RIDGE = 1e-14
"""Constraints may depend on each other, as p_total does on the budgets of all the stations."""


class LinearLimits(NamedTuple):
    """rows @ p ≤ bounds, and p ≤ p_max. The links of row b are members[first[b]:first[b + 1]]."""

    rows: Array
    bounds: Array
    p_max: Array
    members: Indices
    first: Indices


class Amplitudes(NamedTuple):
    numerator: Array
    denominator: Array
    """d + Aᵀν."""
    multipliers: Array


def linear_limits(allowed: AllowedPowers) -> LinearLimits:
    rows, bounds = allowed.linear_constraints()
    of_row, members = np.nonzero(rows)
    first = np.searchsorted(of_row, np.arange(len(rows) + 1))
    return LinearLimits(np.ascontiguousarray(rows), bounds, allowed.p_max.copy(), members.copy(), first)


@jitable
def best_powers(limits: LinearLimits, step: Amplitudes) -> Array:
    """`step` comes with d as its denominator and any multipliers ≥ 0, and leaves with the answer's.

    Denominators are carried along, since one that a target all but cancels would lose its digits if worked out again.
    """
    for b in range(len(limits.bounds)):
        for k in limits.members[limits.first[b] : limits.first[b + 1]]:
            step.denominator[k] += step.multipliers[b] * limits.rows[b, k]
    for sweep in range(_MOST_SWEEPS):
        if not _sweep(limits, step):
            break
        for _ in range(len(limits.bounds) + _MOST_NEWTON_STEPS if sweep else 0):
            if not _newton_step(limits, step):
                break
    return _powers(limits, step)


@jitable
def binding_rows(limits: LinearLimits, step: Amplitudes, power: Array) -> tuple[Indices, Array, Array]:
    """The rows with a multiplier and a link that is not clipped; their dual Hessian; and each link's −∂p/∂d."""
    give = np.zeros(len(power))
    for k in range(len(power)):
        if 0.0 < power[k] < limits.p_max[k]:
            give[k] = 2.0 * power[k] / step.denominator[k]
    binding, count = np.empty(len(limits.bounds), dtype=np.int64), 0
    for b in range(len(binding)):
        curvature = 0.0
        for k in limits.members[limits.first[b] : limits.first[b + 1]]:
            curvature += limits.rows[b, k] * give[k] * limits.rows[b, k]
        if step.multipliers[b] > 0.0 and curvature > 0.0:
            binding[count] = b
            count += 1
    hessian = np.zeros((count, count))
    for i in range(count):
        b = binding[i]
        for j in range(count):
            for k in limits.members[limits.first[b] : limits.first[b + 1]]:
                hessian[i, j] += limits.rows[b, k] * give[k] * limits.rows[binding[j], k]
    return binding[:count].copy(), hessian, give


@jitable
def solve_dual(hessian: Array, right: Array) -> None:
    """In place, for each column of `right`. Elimination without row exchanges ignores the rows' units."""
    size, columns = right.shape
    for i in range(size):
        hessian[i, i] *= 1.0 + _RIDGE
    for i in range(size):
        for j in range(i + 1, size):
            factor = hessian[j, i] / hessian[i, i]
            if factor != 0.0:
                for k in range(i + 1, size):
                    hessian[j, k] -= factor * hessian[i, k]
                for k in range(columns):
                    right[j, k] -= factor * right[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            for k in range(columns):
                right[i, k] -= hessian[i, j] * right[j, k]
        for k in range(columns):
            right[i, k] /= hessian[i, i]


@inlined
def _power(numerator: float, denominator: float, p_max: float) -> float:
    if numerator == 0.0:
        return 0.0
    return min((numerator / denominator) ** 2, p_max) if denominator > 0.0 else p_max


@jitable
def _powers(limits: LinearLimits, step: Amplitudes) -> Array:
    power = np.empty(len(limits.p_max))
    for k in range(len(power)):
        power[k] = _power(step.numerator[k], step.denominator[k], limits.p_max[k])
    return power


@jitable
def _sweep(limits: LinearLimits, step: Amplitudes) -> bool:
    """Set each multiplier in turn. Returns whether any changed."""
    changed = False
    for b in range(len(limits.bounds)):
        links = limits.members[limits.first[b] : limits.first[b + 1]]
        change = _move(step, limits.p_max, links, limits.rows[b], limits.bounds[b], -step.multipliers[b], np.inf)
        step.multipliers[b] += change
        changed |= change != 0.0
    return changed


@jitable
def _newton_step(limits: LinearLimits, step: Amplitudes) -> bool:
    """On the multipliers that are not 0. Returns whether it moved them."""
    power = _powers(limits, step)
    binding, hessian, _ = binding_rows(limits, step, power)
    direction = np.empty((len(binding), 1))
    for i, b in enumerate(binding):
        direction[i, 0] = np.dot(limits.rows[b], power) - limits.bounds[b]
    solve_dual(hessian, direction)
    row, bound, longest, blocking = np.zeros(len(power)), 0.0, np.inf, -1
    for i, b in enumerate(binding):
        for k in limits.members[limits.first[b] : limits.first[b + 1]]:
            row[k] += direction[i, 0] * limits.rows[b, k]
        bound += direction[i, 0] * limits.bounds[b]
        if step.multipliers[b] < -direction[i, 0] * longest:
            longest, blocking = -step.multipliers[b] / direction[i, 0], b
    length = _move(step, limits.p_max, np.arange(len(power)), row, bound, 0.0, longest)
    if length == 0.0:
        return False
    for i, b in enumerate(binding):
        step.multipliers[b] = max(step.multipliers[b] + length * direction[i, 0], 0.0)
    if length == longest:
        step.multipliers[blocking] = 0.0
    return True


@jitable
def _move(step: Amplitudes, p_max: Array, links: Indices, row: Array, bound: float, low: float, high: float) -> float:
    """Add t · row to the denominators, for the t in [low, high] that brings row @ p nearest to the bound. Returns t.

    The excess falls as t rises from 0, which is in that range. Newton's method, kept in a bracket by bisection.
    """
    at, tried_low, tried_high, rounding = 0.0, low == 0.0, high == 0.0, 1e-15 * (2.0 + np.sqrt(len(links)))
    for _ in range(_MOST_ROOT_STEPS):
        excess, size, slope, nearest_kink = -bound, 0.0, 0.0, np.inf
        for k in links:
            denominator = step.denominator[k] + at * row[k]
            power = _power(step.numerator[k], denominator, p_max[k])
            excess, size = excess + row[k] * power, size + abs(row[k]) * power
            if 0.0 < power < p_max[k]:
                slope += 2.0 * row[k] * power * (row[k] / denominator)
            elif power > 0.0 and row[k] > 0.0:
                nearest_kink = min(nearest_kink, (2.0 * step.numerator[k] / np.sqrt(power) - denominator) / row[k])
        if not abs(excess) > rounding * size:
            break
        if excess > 0.0:
            low, tried_low = at, True
        else:
            high, tried_high = at, True
        trial = at + excess / slope
        if excess > 0.0 and high == np.inf:
            trial = min(trial, at + nearest_kink)
        if trial <= low and not tried_low:
            trial = low
        elif trial >= high and not tried_high:
            trial = high
        elif not low < trial < high:
            trial = (low + high) / 2
            if not low < trial < high:
                break
        if not abs(trial) < np.inf:
            break
        at = trial
    if at != 0.0:
        for k in links:
            step.denominator[k] += at * row[k]
    return at
