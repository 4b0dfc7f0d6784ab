"""Better multipliers for a box, by damped Newton steps on the dual. No bound rests on this."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.dual_model import DualModel, damp, differentiate, keep_weights_positive
from wattwait.solvers.bounds.stations.lagrangian import Aim, Evaluation, evaluate, new_evaluation, value_to_reach
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import Outline, new_outline
from wattwait.solvers.bounds.stations.quadratic import cholesky, least_on_unit_box, solve_lower, solve_upper
from wattwait.solvers.bounds.stations.split import secant_losses

_MOST_STEPS, _MOST_TRIALS = 8, 3
_LEAST_GAIN, _FAIR_GAIN = 1e-3, 0.2
"""As a share of what would close the box."""
_LEAST_DAMPING, _LEAST_WEIGHT = 1e-4, 1e-12


class Workspace(NamedTuple):
    outline: Outline
    found: Evaluation
    model: DualModel
    programme: Array
    """Its matrix, and then a row for its linear term."""
    scratch: Array
    step: Array
    trial: Array


@jitable
def new_workspace(loads: Loads, box: Box) -> Workspace:
    size, rises = len(box.duals), len(box.mix)
    model = DualModel(np.empty((rises + 1, size)), np.empty((size, size)))
    programme, scratch = np.empty((rises + 1, rises)), np.empty((rises + 3, rises))
    return Workspace(
        new_outline(loads), new_evaluation(loads), model, programme, scratch, np.empty(size), np.empty(size)
    )


@jitable
def ascend(
    coeffs: Coefficients, loads: Loads, box: Box, aim: Aim, damping: float, work: Workspace
) -> tuple[float, float]:
    """Until the box is closed, or plainly will not be. Returns the value at its new multipliers, and the damping."""
    outline, found, duals, goal = work.outline, work.found, box.duals, value_to_reach(coeffs, aim)
    value = evaluate(coeffs, loads, box, outline, duals, aim, found)
    for _ in range(_MOST_STEPS):
        if not -np.inf < value < goal:
            break
        differentiate(coeffs, loads, box, outline, found, work.model)
        damp(loads, box, goal - value, damping, work.model)
        if coeffs.cost.combine == WORST:
            barrier = 0.05 * (goal - value) / len(loads.psi)
            keep_weights_positive(coeffs, box, outline, found, aim, (damping, barrier), work.model)
        promised, length = _best_step(box.mix, work), 1.0
        if not _deserves_a_step(coeffs, loads, box, work, promised, goal - value):
            break
        for _ in range(_MOST_TRIALS):
            _move(box, work.step, length, work.trial)
            reached = evaluate(coeffs, loads, box, outline, work.trial, aim, found)
            if reached > value:
                break
            length *= max(0.5 / (1.0 + (value - reached) / (length * promised)), 0.1)
        damping = max(damping / length / (3.0 if reached - value > 0.6 * promised else 1.0), _LEAST_DAMPING)
        for i in range(len(duals) if reached > value else 0):
            duals[i] = work.trial[i]
        value = reached if reached > value else evaluate(coeffs, loads, box, outline, duals, aim, found)
    return value, damping


@jitable
def _deserves_a_step(
    coeffs: Coefficients, loads: Loads, box: Box, work: Workspace, promised: float, slack: float
) -> bool:
    """If it may help to close the box, or gains more than a split would."""
    if not _LEAST_GAIN * slack < promised <= _FAIR_GAIN * slack:
        return promised > _FAIR_GAIN * slack
    # The dual curves sharply at a π or m that is far too low, so there each step promises little.
    for i in range(min(len(box.low) + 1, len(box.duals))):
        if work.step[i] > box.duals[i] > 0.0:
            return True
    return promised > _FAIR_GAIN * float(secant_losses(coeffs, loads, box, work.outline, work.found).sum())


@jitable
def _move(box: Box, step: Array, length: float, trial: Array) -> None:
    """m and ν stay positive, and ν sums to 1."""
    count, total = len(box.low), 0.0
    for i in range(len(trial)):
        trial[i] = box.duals[i] + length * step[i]
        if i == count:
            trial[i] = max(trial[i], box.duals[i] / 4)
        elif i > count:
            trial[i] = max(trial[i], box.duals[i] / 20, _LEAST_WEIGHT)
            total += trial[i]
    for i in range(count + 1, len(trial)):
        trial[i] /= total


@jitable
def _best_step(mix: Array, work: Workspace) -> float:
    """The model's maximum, through its own dual: a quadratic programme in θ. Returns what the step should gain."""
    (slopes, hessian), programme, step, rises = work.model, work.programme, work.step, work.found.rises
    size, promised = len(step), 0.0
    if not cholesky(hessian, size):
        return 0.0
    for n in range(len(slopes)):
        solve_lower(hessian, slopes[n], size)
        for other in range(min(n + 1, len(mix))):
            product = rises[other] if n == len(mix) else 0.0
            for i in range(size):
                product += slopes[n, i] * slopes[other, i]
            programme[n, other] = product
            if n < len(mix):
                programme[other, n] = product
    least_on_unit_box(programme, programme[-1], mix, work.scratch)
    for i in range(size):
        step[i] = slopes[-1, i]
        for n in range(len(mix)):
            step[i] += mix[n] * slopes[n, i]
        promised += step[i] ** 2 / 2
    for n in range(len(mix)):
        promised += mix[n] * rises[n] - min(rises[n], 0.0)
        mix[n] = mix[n] if np.isfinite(mix[n]) else 0.5
    solve_upper(hessian, step, size)
    return promised
