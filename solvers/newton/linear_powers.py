"""A primal-dual interior-point method in the powers themselves, for links that may be off.

There every constraint is linear, so all iterates are feasible, and a link near 0 still feels its slope. Each constraint
has a slack s > 0 and a multiplier z > 0, in this order: p ≥ 0, p ≤ Pmax, the budgets, the targets.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import ROUNDING
from wattwait.solvers.kernels.progress import SOLVED, STALLED, Limits, Recorder, record, stop_code

MOST_LINKS = 3000
"""Each step factorises a K×K matrix."""
_PULL_INSIDE = 0.01
_FIRST_BARRIER = 1e-3
"""Summed over the constraints, as a share of the cost."""
_DAMPINGS = (0.0, *np.geomspace(1e-6, 2, 14))


class _Constraints(NamedTuple):
    rows: Array
    limits: Array
    p_max: Array

    def slacks(self, power: Array) -> Array:
        return np.concatenate([power, self.p_max - power, self.limits - self.rows @ power])

    def sizes(self, power: Array) -> Array:
        """Of the terms in each slack."""
        return np.concatenate([power, self.p_max, np.abs(self.rows) @ power + np.abs(self.limits)])

    def change(self, step: Array) -> Array:
        """Of the slacks."""
        return np.concatenate([step, -step, -self.rows @ step])

    def force(self, duals: Array) -> Array:
        """The constraints' part of the Lagrangian's gradient."""
        links = len(self.p_max)
        force: Array = duals[links : 2 * links] - duals[:links] + duals[2 * links :] @ self.rows
        return force


def optimum_in_linear_powers(problem: Problem, start: Array, limits: Limits, recorder: Recorder) -> LocalOptimum:
    """From a feasible start. The answer is feasible, and is the start itself if nothing better was found."""
    allowed, beta, links = problem.allowed, problem.network.beta, len(start)
    constraints = _Constraints(*allowed.linear_constraints(), allowed.p_max)
    power = start + _PULL_INSIDE * (allowed.inner_point() - start)
    if not (slacks := constraints.slacks(power)).min() > 0:
        return _optimum(problem, cost_of(problem, start), np.zeros(len(slacks)), STALLED, 0)
    cost = cost_of(problem, power)
    barrier, iterations = _FIRST_BARRIER * cost.value / len(slacks), 0
    duals, sizes = barrier / slacks, constraints.sizes(power)
    while True:
        # Where the feasible set is thin, huge multipliers cancel, and their rounding is a floor under the error.
        gradient, target = cost.gradient(1 / links), max(limits.tol * cost.value, 10 * ROUNDING * float(duals @ sizes))
        unbalanced = np.abs(power * (gradient + constraints.force(duals))).sum()
        if (stop := stop_code(unbalanced + slacks @ duals <= target, iterations, limits)) >= 0:
            break
        if unbalanced + np.abs(slacks * duals - barrier).sum() <= 3 * barrier * len(slacks):
            share = barrier * len(slacks) / cost.value
            barrier = max(barrier * min(0.1, share**0.3), 0.1 * target / len(slacks))
        gradient_with_barrier = gradient + constraints.force(barrier / slacks)
        step = _newton_step(cost, beta, constraints, duals / slacks, gradient, gradient_with_barrier)
        change = constraints.change(step)
        dual_step, length = (barrier - duals * change) / slacks - duals, _longest(slacks, change)
        for _ in range(40):
            trial, gain = cost_of(problem, power + length * step), np.log1p(length * change / slacks).sum()
            if (
                trial.value - barrier * gain
                <= cost.value * (1 + ROUNDING) + 1e-4 * length * gradient_with_barrier @ step
            ):
                break
            length /= 2
        else:
            stop = STALLED
            break
        cost, power, iterations = trial, trial.point.power, iterations + 1
        # A small slack is carried along, since it would lose its digits if it were worked out again.
        sizes, afresh = constraints.sizes(power), constraints.slacks(power)
        slacks = np.where(afresh > 1e-6 * sizes, afresh, slacks + length * change)
        duals = np.clip(duals + _longest(duals, dual_step) * dual_step, 1e-8 * barrier / slacks, 1e8 * barrier / slacks)
        record(recorder, allowed.clipped(power))
    if not cost.value <= problem.cost(start) * (1 + 10 * limits.tol):
        cost, stop = cost_of(problem, start), STALLED if stop == SOLVED else stop
    return _optimum(problem, cost, duals, stop, iterations)


def _newton_step(
    cost: Cost, beta: Array, constraints: _Constraints, stiffness: Array, gradient: Array, with_barrier: Array
) -> Array:
    """Solved for dp / p. Where the cost curves down, each diagonal entry is raised by a share of its row."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    power, links = cost.point.power, len(gradient)
    matrix, rows = cost.log_hessian(beta, 1 / links) - np.diag(power * gradient), constraints.rows * power
    size = np.abs(matrix).sum(axis=1)
    matrix += (rows.T * stiffness[2 * links :]) @ rows
    diagonal = matrix.diagonal() + (stiffness[:links] + stiffness[links : 2 * links]) * power**2
    for damping in _DAMPINGS:
        np.fill_diagonal(matrix, diagonal * (1 + 1e-13 * damping) + damping * size)
        try:
            step: Array = -power * cho_solve(
                cho_factor(matrix, check_finite=False), power * with_barrier, check_finite=False
            )
        except LinAlgError:
            continue
        return step
    return np.full(links, np.nan)


def _longest(values: Array, changes: Array) -> float:
    """The longest step, up to 1, that keeps all values positive."""
    return 0.995 / max(float((-changes / values).max()), 0.995)


def _optimum(problem: Problem, cost: Cost, duals: Array, stop: int, iterations: int) -> LocalOptimum:
    allowed, point, links = problem.allowed, cost.point, problem.network.links
    of_budgets, of_rows = np.split(duals[2 * links :], [len(allowed.budgets.limits)])
    of_targets = np.zeros(links)
    of_targets[allowed.targeted] = of_rows * point.total[allowed.targeted]
    sinr_duals, weights = of_targets - point.sinr * cost.by_sinr(1 / links), np.full(links, 1 / links)
    multipliers = Multipliers(weights, sinr_duals, float(cost.goodput), of_targets, of_budgets * allowed.budgets.limits)
    return LocalOptimum(allowed.fitted(point.power), multipliers, stop, iterations)
