"""The step that WMMSE and fractional programming share: maximise Σ 2 n_k v_k − d_k v_k² over the amplitudes v = √p.

The powers must keep within Pmax and the linear constraints A p ≤ b. If ν ≥ 0 are those constraints' multipliers, the
answer is

    v_k = n_k / (d_k + Σ_b ν_b a_bk),        clipped to √Pmax_k

So the work is to find ν, which is the dual problem. A *sweep* finds the multipliers one by one, which is exact if no
two constraints share a link. Otherwise Newton steps on all of them together come between the sweeps.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import inlined, jitable

_MOST_SWEEPS = 100
_MOST_NEWTON_STEPS = 30
"""Between two sweeps there may be this many, and one more for each constraint, since a step may drop one."""
_MOST_ROOT_STEPS = 300
_RIDGE = 1e-14
"""The dual Hessian's diagonal is raised by this share.

Constraints may depend on each other, as p_total does on the budgets of all the stations.
"""
_ROUNDING = 1e-15
"""The relative error that is allowed for in one term of a constraint's sum."""


class LinearConstraints(NamedTuple):
    """The allowed powers: rows @ p ≤ bounds, and p ≤ p_max."""

    rows: Array
    bounds: Array
    p_max: Array
    members: Indices
    """The links whose entries are not 0, row after row."""
    first: Indices
    """The position in `members` at which each row begins, and then the end."""


class Amplitudes(NamedTuple):
    """The amplitudes as fractions, before they are clipped, and the multipliers ν."""

    numerator: Array
    denominator: Array
    """It is d + Aᵀν."""
    multipliers: Array


class _Excess(NamedTuple):
    """How far one constraint's left side is above its bound, as the denominators shift along its row."""

    value: float
    fall: float
    """The rate at which the excess falls as the shift grows."""
    size: float
    """The sum of the sizes of the left side's terms, which sets its rounding."""
    shift_to_unclip: float
    """The least further shift that takes a link from Pmax to half of that amplitude; +∞ if there is none."""


def linear_constraints(allowed: AllowedPowers) -> LinearConstraints:
    """Return the budgets and the targets in the form that the kernels here take."""
    rows, bounds = allowed.linear_constraints()
    row_of_entry, link_of_entry = np.nonzero(rows)
    return LinearConstraints(
        rows=np.ascontiguousarray(rows),
        bounds=bounds,
        p_max=allowed.p_max.copy(),
        members=link_of_entry.copy(),
        first=np.searchsorted(row_of_entry, np.arange(len(rows) + 1)),
    )


@jitable
def best_powers(constraints: LinearConstraints, amplitudes: Amplitudes) -> Array:
    """Return the powers that solve the problem above.

    `amplitudes` comes in with d alone as its denominator, and any multipliers ≥ 0 to start from. It leaves with the
    answer's. The denominators are updated along with the multipliers, since one that a target all but cancels would
    lose its digits if it were worked out again.
    """
    count = len(constraints.bounds)
    for b in range(count):
        for k in _links_in(constraints, b):
            amplitudes.denominator[k] += amplitudes.multipliers[b] * constraints.rows[b, k]
    for sweep in range(_MOST_SWEEPS):
        if not _sweep(constraints, amplitudes):
            break
        # The first sweep may be exact, and the second then changes nothing.
        if sweep > 0:
            for _ in range(count + _MOST_NEWTON_STEPS):
                if not _newton_step(constraints, amplitudes):
                    break
    return _powers(constraints, amplitudes)


@jitable
def binding_rows(constraints: LinearConstraints, amplitudes: Amplitudes, power: Array) -> tuple[Indices, Array, Array]:
    """Return the rows that bind, the dual problem's Hessian on those rows, and each link's fall −∂p/∂d.

    A row counts as binding if its multiplier is above 0, and one of its links is neither off nor at Pmax.
    """
    rows = constraints.rows
    power_fall = np.zeros(len(power))
    for k in range(len(power)):
        if 0.0 < power[k] < constraints.p_max[k]:
            power_fall[k] = 2.0 * power[k] / amplitudes.denominator[k]

    binding = np.empty(len(constraints.bounds), dtype=np.int64)
    count = 0
    for b in range(len(constraints.bounds)):
        curvature = 0.0
        for k in _links_in(constraints, b):
            curvature += rows[b, k] * power_fall[k] * rows[b, k]
        if amplitudes.multipliers[b] > 0.0 and curvature > 0.0:
            binding[count] = b
            count += 1

    hessian = np.zeros((count, count))
    for i in range(count):
        links = _links_in(constraints, binding[i])
        for j in range(count):
            for k in links:
                hessian[i, j] += rows[binding[i], k] * power_fall[k] * rows[binding[j], k]
    return binding[:count].copy(), hessian, power_fall


@jitable
def solve_dual(hessian: Array, right: Array) -> None:
    """Solve hessian @ x = right, for each column of `right`. It overwrites `right` with x, and spoils `hessian`.

    This is Gaussian elimination without row exchanges, so that the rows' units do not matter.
    """
    size, columns = right.shape
    for i in range(size):
        hessian[i, i] *= 1.0 + _RIDGE

    # Eliminate what is below the diagonal.
    for i in range(size):
        for j in range(i + 1, size):
            factor = hessian[j, i] / hessian[i, i]
            if factor != 0.0:
                for k in range(i + 1, size):
                    hessian[j, k] -= factor * hessian[i, k]
                for k in range(columns):
                    right[j, k] -= factor * right[i, k]

    # Substitute back, from the last row.
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            for k in range(columns):
                right[i, k] -= hessian[i, j] * right[j, k]
        for k in range(columns):
            right[i, k] /= hessian[i, i]


@inlined
def _links_in(constraints: LinearConstraints, b: int) -> Indices:
    """Return the links whose entries in row b are not 0."""
    return constraints.members[constraints.first[b] : constraints.first[b + 1]]


@inlined
def _power(numerator: float, denominator: float, p_max: float) -> float:
    """Return one link's best power. If its denominator is not above 0, more is always better."""
    if numerator == 0.0:
        return 0.0
    return min((numerator / denominator) ** 2, p_max) if denominator > 0.0 else p_max


@jitable
def _powers(constraints: LinearConstraints, amplitudes: Amplitudes) -> Array:
    """Return the best powers for the present multipliers."""
    power = np.empty(len(constraints.p_max))
    for k in range(len(power)):
        power[k] = _power(amplitudes.numerator[k], amplitudes.denominator[k], constraints.p_max[k])
    return power


@jitable
def _sweep(constraints: LinearConstraints, amplitudes: Amplitudes) -> bool:
    """Set each multiplier in turn to its best value. Tell whether any changed."""
    has_changed = False
    for b in range(len(constraints.bounds)):
        links = _links_in(constraints, b)
        row = constraints.rows[b]
        least_change = -amplitudes.multipliers[b]
        change = _shift_to_bound(amplitudes, constraints.p_max, links, row, constraints.bounds[b], least_change, np.inf)
        amplitudes.multipliers[b] += change
        if change != 0.0:
            has_changed = True
    return has_changed


@jitable
def _newton_step(constraints: LinearConstraints, amplitudes: Amplitudes) -> bool:
    """Move the multipliers of the binding rows together, along Newton's direction. Tell whether they moved."""
    multipliers = amplitudes.multipliers
    power = _powers(constraints, amplitudes)
    binding, hessian, _ = binding_rows(constraints, amplitudes, power)
    direction = np.empty((len(binding), 1))
    for i, b in enumerate(binding):
        direction[i, 0] = np.dot(constraints.rows[b], power) - constraints.bounds[b]
    solve_dual(hessian, direction)

    # Along that direction the rows act as a single constraint, which is their weighted sum.
    row = np.zeros(len(power))
    bound = 0.0
    for i, b in enumerate(binding):
        for k in _links_in(constraints, b):
            row[k] += direction[i, 0] * constraints.rows[b, k]
        bound += direction[i, 0] * constraints.bounds[b]

    # The step must end where the first multiplier reaches 0.
    longest = np.inf
    first_to_vanish = -1
    for i, b in enumerate(binding):
        if multipliers[b] < -direction[i, 0] * longest:
            longest = -multipliers[b] / direction[i, 0]
            first_to_vanish = b

    length = _shift_to_bound(amplitudes, constraints.p_max, np.arange(len(power)), row, bound, 0.0, longest)
    if length == 0.0:
        return False
    for i, b in enumerate(binding):
        multipliers[b] = max(multipliers[b] + length * direction[i, 0], 0.0)
    if length == longest:
        multipliers[first_to_vanish] = 0.0
    return True


@jitable
def _shift_to_bound(
    amplitudes: Amplitudes, p_max: Array, links: Indices, row: Array, bound: float, low: float, high: float
) -> float:
    """Add shift · row to the denominators, for the shift in [low, high] that brings row @ p nearest to the bound.

    Return that shift. The range must hold 0, and `links` must hold every link whose entry in the row is not 0.
    The excess falls as the shift grows. Newton's method finds its zero, and bisection keeps that in a bracket.
    """
    rounding = _ROUNDING * (2.0 + np.sqrt(len(links)))
    shift = 0.0
    has_tried_low = low == 0.0
    has_tried_high = high == 0.0
    for _ in range(_MOST_ROOT_STEPS):
        excess = _excess_at(amplitudes, p_max, links, row, bound, shift)
        if not abs(excess.value) > rounding * excess.size:
            break
        if excess.value > 0.0:
            low = shift
            has_tried_low = True
        else:
            high = shift
            has_tried_high = True

        trial = shift + excess.value / excess.fall
        if excess.value > 0.0 and high == np.inf:
            # Links at Pmax add nothing to the slope, so Newton's step may be far too long, or infinite.
            trial = min(trial, shift + excess.shift_to_unclip)
        # The answer may be at an end of the range, so an end is tried before the bracket is halved.
        if trial <= low and not has_tried_low:
            trial = low
        elif trial >= high and not has_tried_high:
            trial = high
        elif not low < trial < high:
            trial = (low + high) / 2
            if not low < trial < high:  # The bracket cannot be halved.
                break
        if not abs(trial) < np.inf:
            break
        shift = trial

    if shift != 0.0:
        for k in links:
            amplitudes.denominator[k] += shift * row[k]
    return shift


@jitable
def _excess_at(amplitudes: Amplitudes, p_max: Array, links: Indices, row: Array, bound: float, shift: float) -> _Excess:
    """Return row @ p − bound, for the powers that follow if shift · row is added to the denominators."""
    excess = -bound
    fall = 0.0
    size = 0.0
    shift_to_unclip = np.inf
    for k in links:
        denominator = amplitudes.denominator[k] + shift * row[k]
        power = _power(amplitudes.numerator[k], denominator, p_max[k])
        excess += row[k] * power
        size += abs(row[k]) * power
        if 0.0 < power < p_max[k]:
            fall += 2.0 * row[k] * power * (row[k] / denominator)
        elif power > 0.0 and row[k] > 0.0:
            denominator_at_half = 2.0 * amplitudes.numerator[k] / np.sqrt(power)
            shift_to_unclip = min(shift_to_unclip, (denominator_at_half - denominator) / row[k])
    return _Excess(excess, fall, size, shift_to_unclip)
