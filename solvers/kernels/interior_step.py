"""One step of the interior-point method in log powers: Newton's direction, and a line search along it.

The step aims at the point where the Lagrangian is stationary, and where each constraint has c = s and s z = `barrier`.
`constraint_table.py` defines c, s, z and the level τ. Linearising those two equations gives

    ds = dc + (c − s)        z + dz = estimate − stiffness · dc

with stiffness = z / s and estimate = barrier / s − stiffness · (c − s). So s and z drop out of the linear system: the
estimates take the multipliers' place in the gradient, and each stiffness adds curvature. τ is eliminated too, which
leaves a system in x alone.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.constraint_table import (
    BUDGET,
    HIGH,
    LEVEL,
    LOW,
    POWER,
    TERM,
    Iterate,
    Places,
    Region,
    constraint_values,
    sinr_duals_of,
)
from wattwait.solvers.kernels.hessian import Barrier, Lagrangian
from wattwait.solvers.kernels.line_search import MOST_HALVINGS, SUFFICIENT_DECREASE, TO_BOUNDARY, first_length, moved
from wattwait.solvers.kernels.newton_system import newton_step, step_in_sinr
from wattwait.solvers.kernels.point import ROUNDING, budget_shares, lagrangian_gradient, relaxed_point_at

_PENALTY_MARGIN = 1.1
"""The penalty on |c − s| is this many times the new multiplier. A penalty is exact only if it is the larger."""
_LEAST_DUAL_RATIO = 1e-4
_MOST_DUAL_RATIO = 1e6
"""A multiplier is kept between these multiples of barrier / s."""
_LEAST_STIFFNESS = 1e-20
"""Every link's g gets this multiple of the barrier as a stiffness, since conjugate gradients divide by it."""
_RESIDUAL_PER_LINK = 4
"""The linear system's residual may be this multiple of the barrier, for each link."""
_LOOSEST_RESIDUAL = 1e-2
"""The residual may never be more than this share of the gradient."""


class _Direction(NamedTuple):
    """Newton's step at its full length."""

    step: Array
    """dx."""
    level_step: float
    """dτ."""
    changes: Array
    """The table of dc."""
    slope: float
    """The objective's derivative along the step."""


@jitable
def advance(
    coeffs: Coefficients,
    compact: Any,
    region: Region,
    now: Iterate,
    used: Places,
    duals: Array,
    barrier: float,
    rounding: float,
) -> tuple[Iterate, float, float]:
    """Take one step, and update `duals` in place.

    Return the next iterate, the step's length, and the gain in merit that a full step promised. If no length helps,
    the iterate is `now` and the length is 0.
    """
    step, level_step, changes, slope = _direction(coeffs, compact, now, used, duals, barrier)

    # Recover the steps of s and z, and the longest lengths that keep both positive. `slope` becomes the merit's.
    slack_steps = np.zeros(duals.shape)
    dual_steps = np.zeros(duals.shape)
    penalties = np.zeros(duals.shape)
    length = first_length(step)
    dual_length = 1.0
    for row, k in used:
        slack = now.slacks[row, k]
        dual = duals[row, k]
        mismatch = now.values[row, k] - slack
        slack_step = changes[row, k] + mismatch
        dual_step = (barrier - dual * slack_step) / slack - dual
        penalty = _PENALTY_MARGIN * abs(dual + dual_step)
        slope -= barrier * slack_step / slack + penalty * abs(mismatch)
        if length * slack_step < -TO_BOUNDARY * slack:
            length = -TO_BOUNDARY * slack / slack_step
        if dual_length * dual_step < -TO_BOUNDARY * dual:
            dual_length = -TO_BOUNDARY * dual / dual_step
        slack_steps[row, k] = slack_step
        dual_steps[row, k] = dual_step
        penalties[row, k] = penalty
    promised = abs(slope)

    merit = _merit(now, used, penalties, barrier)
    ceiling = merit + max(rounding, ROUNDING * abs(merit))
    for _ in range(MOST_HALVINGS):
        point = relaxed_point_at(coeffs, moved(now.point.power, step, length), region.envelope)
        level = now.level + length * level_step
        values = constraint_values(coeffs, region, point, level)
        slacks = np.ones(duals.shape)
        for row, k in used:
            slacks[row, k] = max(now.slacks[row, k] + length * slack_steps[row, k], values[row, k])
        trial = Iterate(point, level, values, slacks)

        if _merit(trial, used, penalties, barrier) <= ceiling + SUFFICIENT_DECREASE * length * slope:
            for row, k in used:
                dual = duals[row, k] + dual_length * dual_steps[row, k]
                centred = barrier / slacks[row, k]
                duals[row, k] = min(max(dual, _LEAST_DUAL_RATIO * centred), _MOST_DUAL_RATIO * centred)
            return trial, min(length, dual_length), promised
        length /= 2
    return now, 0.0, promised


@jitable
def _merit(iterate: Iterate, used: Places, penalties: Array, barrier: float) -> float:
    """Return what the line search lowers: the objective + Σ (penalty · |c − s| − barrier · log s)."""
    point = iterate.point
    objective = iterate.level + point.energy if point.combine == WORST else point.cost
    of_constraints = 0.0
    for row, k in used:
        slack = iterate.slacks[row, k]
        of_constraints += penalties[row, k] * abs(iterate.values[row, k] - slack)
        of_constraints -= barrier * np.log(slack)
    return objective + of_constraints


@jitable
def _direction(
    coeffs: Coefficients, compact: Any, now: Iterate, used: Places, duals: Array, barrier: float
) -> _Direction:
    """Return Newton's step, by eliminating s, z and τ, solving for dx, and working back to dτ and dc."""
    point = now.point
    links = len(point.power)
    is_worst = coeffs.cost.combine == WORST
    per_watt = coeffs.cost.per_watt

    # Eliminate the slacks and the multipliers.
    stiffness = np.zeros(duals.shape)
    estimates = np.zeros(duals.shape)
    for row, k in used:
        slack = now.slacks[row, k]
        stiffness[row, k] = duals[row, k] / slack
        estimates[row, k] = barrier / slack - stiffness[row, k] * (now.values[row, k] - slack)

    # Gather what acts on each link's g. `coupling` is the mixed second derivative in that g and τ.
    sinr_duals = sinr_duals_of(point, duals)
    sinr_estimates = sinr_duals_of(point, estimates)
    curvature = np.empty(links)
    coupling = np.empty(links)
    sinr_stiffness = np.empty(links)
    for k in range(links):
        weight = duals[TERM, k] if is_worst else 1.0 / links
        sinr_duals[k] = max(sinr_duals[k], 0.0)
        curvature[k] = weight * point.term_curvature[k]
        coupling[k] = -stiffness[TERM, k] * point.term_slope[k]
        of_term = -coupling[k] * point.term_slope[k]
        sinr_stiffness[k] = stiffness[LOW, k] + stiffness[HIGH, k] + of_term + _LEAST_STIFFNESS * barrier

    # Eliminate τ. It is first scaled by the root of its curvature, so that this curvature becomes 1.
    level_scale = 1.0
    level_gradient = 0.0
    if is_worst:
        level_scale = np.sqrt(stiffness[TERM].sum() + stiffness[LEVEL, 0])
        level_gradient = (1.0 - estimates[TERM].sum() - estimates[LEVEL, 0]) / level_scale
    for k in range(links):
        coupling[k] /= level_scale
        sinr_estimates[k] += coupling[k] * level_gradient

    # Multipliers change little. To find them afresh would take more digits than the compact gains have. So conjugate
    # gradients get the gradient at the present multipliers, and the rest of the estimates as a guess of their forces.
    guess = np.empty(0)
    if not compact.is_direct:
        guess = np.full(links + 1, level_gradient)
        for k in range(links):
            guess[k] = sinr_estimates[k] - sinr_duals[k]
            sinr_estimates[k] = sinr_duals[k]

    # Solve for the step in x.
    gradient = lagrangian_gradient(coeffs, point, sinr_estimates, estimates[BUDGET])
    for k in range(links):
        gradient[k] += estimates[POWER, k]
    shares = budget_shares(coeffs, point.power)
    lagrangian = Lagrangian(curvature, sinr_duals, gradient, free=np.ones(links, dtype=np.bool_))
    of_constraints = Barrier(
        on_power=stiffness[POWER],
        stiffness=sinr_stiffness,
        coupling=coupling,
        budget_duals=duals[BUDGET, : len(shares)],
        budget_stiffness=stiffness[BUDGET],
        guess=guess,
    )
    accuracy = min(_RESIDUAL_PER_LINK * links * barrier, _LOOSEST_RESIDUAL * np.abs(gradient).sum())
    step, forces = newton_step(coeffs, compact, point, lagrangian, of_constraints, accuracy)

    # Work back to the steps in g, in τ and in each constraint's value.
    sinr_step = step_in_sinr(coeffs, point, lagrangian, of_constraints, step, forces)
    level_step = -(level_gradient + np.dot(coupling, sinr_step)) / level_scale
    changes = np.empty(duals.shape)
    for b in range(len(shares)):
        changes[BUDGET, b] = -np.dot(shares[b], step)
    for k in range(links):
        changes[POWER, k] = -step[k]
        changes[LOW, k] = sinr_step[k]
        changes[HIGH, k] = -sinr_step[k]
        changes[TERM, k] = level_step - point.term_slope[k] * sinr_step[k]
        changes[LEVEL, k] = level_step

    # The objective is N / T, plus τ or the average term.
    m = point.energy / point.goodput
    slope = level_step
    for k in range(links):
        of_consumption = per_watt[k] * point.power[k] * step[k] / point.goodput
        of_goodput = m * point.goodput_slope[k] * sinr_step[k]
        slope += of_consumption - of_goodput
        if not is_worst:
            slope += point.term_slope[k] * sinr_step[k] / links
    return _Direction(step, level_step, changes, slope)
