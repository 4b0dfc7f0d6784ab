"""Better multipliers for a box, by damped Newton steps on the dual. No bound rests on this.

Each step goes to the maximum of the model in `dual_model.py`, and is shortened if the true value does not rise. The
*shortfall* is what the value lacks to close the box.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST, CostForm
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.expansion import copy_row
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.dual_model import BASE, DualModel, add_worst_delay, damp, differentiate
from wattwait.solvers.bounds.stations.lagrangian import Evaluation, Thresholds, closing_value, evaluate, new_evaluation
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import Outline, new_outline
from wattwait.solvers.bounds.stations.quadratic import (
    EXTRA_SCRATCH_ROWS,
    cholesky,
    least_on_unit_box,
    solve_lower,
    solve_upper,
)
from wattwait.solvers.bounds.stations.split import secant_losses

_MOST_STEPS = 8
_MOST_TRIALS = 3
"""This many lengths are tried for each step."""
_SHORTEST_RETRY = 0.1
"""Each length is at least this share of the last."""

_LEAST_GAIN = 1e-3
"""A step is never taken if it promises only this share of the shortfall."""
_FAIR_GAIN = 0.2
"""A step is always taken if it promises more than this share of the shortfall."""

_KEPT_PROMISE = 0.6
"""The model is trusted more after a step that gains over this share of its promise."""
_DAMPING_FALL = 3.0
"""When the model is trusted more, the damping is divided by this."""
_LEAST_DAMPING = 1e-4

_BARRIER_SHARE = 0.05
"""The barriers on all the ν together have this share of the shortfall as their weight."""
_MOST_FALL_OF_M = 4
_MOST_FALL_OF_WEIGHT = 20
"""One step divides m, and each ν, by at most these."""
_LEAST_WEIGHT = 1e-12


class Workspace(NamedTuple):
    """The arrays that bounding a box fills in. They are made once, and serve one box after another."""

    outline: Outline
    evaluation: Evaluation
    model: DualModel
    programme: Array
    """The quadratic programme in θ: its matrix, and then a row for its linear term."""
    scratch: Array
    """The space that `least_on_unit_box` needs."""
    step: Array
    trial: Array
    """The multipliers that are being tried."""


@jitable
def new_workspace(loads: Loads, box: Box) -> Workspace:
    """Return a workspace for boxes of this one's shape."""
    dual_count = len(box.duals)
    rise_count = len(box.mix)
    return Workspace(
        outline=new_outline(loads),
        evaluation=new_evaluation(loads),
        model=DualModel(slopes=np.empty((rise_count + 1, dual_count)), hessian=np.empty((dual_count, dual_count))),
        programme=np.empty((rise_count + 1, rise_count)),
        scratch=np.empty((rise_count + EXTRA_SCRATCH_ROWS, rise_count)),
        step=np.empty(dual_count),
        trial=np.empty(dual_count),
    )


@jitable
def ascend(
    coeffs: Coefficients, loads: Loads, box: Box, thresholds: Thresholds, damping: float, work: Workspace
) -> tuple[float, float]:
    """Improve the box's multipliers until it is closed, or plainly will not be. Return their value, and the damping.

    `work.outline` must be that of the box. Afterwards `work.evaluation` is that of its new multipliers.
    """
    cost = coeffs.cost
    outline = work.outline
    evaluation = work.evaluation
    shares = outline.shares
    choices = evaluation.choices
    goal = closing_value(cost, thresholds.cutoff)
    value = evaluate(coeffs, loads, box, outline, box.duals, thresholds, evaluation)
    for _ in range(_MOST_STEPS):
        if not -np.inf < value < goal:
            break
        shortfall = goal - value

        differentiate(cost, loads, box, shares, choices, work.model)
        damp(loads, box, shortfall, damping, work.model.hessian)
        if cost.combine == WORST:
            barrier = _BARRIER_SHARE * shortfall / len(loads.psi)
            add_worst_delay(cost.term_weight, box, shares, choices, thresholds.cutoff, damping, barrier, work.model)
        promised = _find_step(box.mix, work)
        if not _is_worth_taking(cost, loads, box, work, promised, shortfall):
            break

        length = 1.0
        for _ in range(_MOST_TRIALS):
            _move(box, work.step, length, work.trial)
            reached = evaluate(coeffs, loads, box, outline, work.trial, thresholds, evaluation)
            if reached > value:
                break
            # Try the top of the parabola that starts with the promised slope, and passes through what was reached.
            loss_over_promise = (value - reached) / (length * promised)
            length *= max(0.5 / (1.0 + loss_over_promise), _SHORTEST_RETRY)

        # A step that had to be shortened raises the damping by as much.
        damping /= length
        if reached - value > _KEPT_PROMISE * promised:
            damping /= _DAMPING_FALL
        damping = max(damping, _LEAST_DAMPING)

        if reached > value:
            copy_row(work.trial, box.duals)
            value = reached
        else:
            # The trials have overwritten the evaluation.
            value = evaluate(coeffs, loads, box, outline, box.duals, thresholds, evaluation)
    return value, damping


@jitable
def _is_worth_taking(
    cost: CostForm, loads: Loads, box: Box, work: Workspace, promised: float, shortfall: float
) -> bool:
    """Tell whether the step may help to close the box, or gains a fair share of what a split would."""
    if promised > _FAIR_GAIN * shortfall:
        return True
    if not promised > _LEAST_GAIN * shortfall:
        return False

    # The dual curves sharply at a π or an m that is far too low, so there each step promises little. The sign of it is
    # a step that more than doubles that multiplier.
    before_weights = min(len(box.low) + 1, len(box.duals))
    for i in range(before_weights):
        if work.step[i] > box.duals[i] > 0.0:
            return True

    gain_of_splitting = float(secant_losses(cost, loads, box, work.outline, work.evaluation.choices).sum())
    return promised > _FAIR_GAIN * gain_of_splitting


@jitable
def _move(box: Box, step: Array, length: float, trial: Array) -> None:
    """Set `trial` to the multipliers after a step, with m and each ν kept positive, and the ν summing to 1."""
    duals = box.duals
    of_m = len(box.low)
    total_weight = 0.0
    for i in range(len(trial)):
        trial[i] = duals[i] + length * step[i]
        if i == of_m:
            trial[i] = max(trial[i], duals[i] / _MOST_FALL_OF_M)
        elif i > of_m:
            trial[i] = max(trial[i], duals[i] / _MOST_FALL_OF_WEIGHT, _LEAST_WEIGHT)
            total_weight += trial[i]
    for i in range(of_m + 1, len(trial)):
        trial[i] /= total_weight


@jitable
def _find_step(mix: Array, work: Workspace) -> float:
    """Set `work.step` to the model's maximum and `mix` to its θ, and return the gain that the model promises.

    min(0, rise) is the least of θ · rise over θ in [0, 1]. Let hessian = L Lᵀ, and let s be a slope times L⁻¹. For a
    fixed θ the best step is L⁻ᵀ (s_base + Σ θ_n s_n). That leaves a quadratic programme in θ:

        minimise  ½ |s_base + Σ θ_n s_n|² + θ · rises

    The model is overwritten with L and the s.
    """
    slopes, hessian = work.model
    rises = work.evaluation.rises
    step = work.step
    dual_count = len(step)
    rise_count = len(mix)
    if not cholesky(hessian, dual_count):
        return 0.0
    for n in range(len(slopes)):
        solve_lower(hessian, slopes[n], dual_count)

    matrix = work.programme
    linear = work.programme[-1]
    for n in range(rise_count):
        for other in range(n + 1):
            product = 0.0
            for i in range(dual_count):
                product += slopes[n, i] * slopes[other, i]
            matrix[n, other] = product
            matrix[other, n] = product
        coefficient = rises[n]
        for i in range(dual_count):
            coefficient += slopes[BASE, i] * slopes[n, i]
        linear[n] = coefficient
    least_on_unit_box(matrix, linear, mix, work.scratch)

    promised = 0.0
    for i in range(dual_count):
        step[i] = slopes[BASE, i]
        for n in range(rise_count):
            step[i] += mix[n] * slopes[n, i]
        promised += step[i] ** 2 / 2
    solve_upper(hessian, step, dual_count)

    for n in range(rise_count):
        promised += mix[n] * rises[n] - min(rises[n], 0.0)
        if not np.isfinite(mix[n]):
            mix[n] = 0.5
    return promised
