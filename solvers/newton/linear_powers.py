"""A primal-dual interior-point method in the powers themselves, for links that may be off.

In the powers every constraint is linear, so all iterates are feasible, and a link near 0 still feels its slope. Each
constraint has a slack s > 0 and a multiplier z > 0. Every step is Newton's, toward the point where the Lagrangian is
stationary and s z = `barrier` for all constraints. The barrier falls whenever that point is near.

A vector over the constraints has this order: p ≥ 0, p ≤ Pmax, the budgets, the targets.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.line_search import MOST_HALVINGS, SUFFICIENT_DECREASE, TO_BOUNDARY
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import ROUNDING
from wattwait.solvers.kernels.progress import RUNNING, SOLVED, STALLED, Limits, Recorder, record, stop_code

MOST_LINKS = 3000
"""The method takes no more links than this, since each step factorises a K×K matrix."""

_PULL_INSIDE = 0.01
"""The start moves this share of the way to an inner point, so that every slack is positive."""
_ROUNDING_MARGIN = 10
"""The error need not fall below this many times its own rounding."""
_ALLOWED_TOLERANCES = 10
"""An answer is no worse than the start if its cost is within this multiple of the tolerance."""

_FIRST_BARRIER = 1e-3
"""Summed over the constraints, the first barrier is this share of the cost."""
_NEAR_ENOUGH = 3
"""The barrier falls once the error at that barrier is within this many times its sum."""
_SLOWEST_FALL = 0.1
"""When the barrier falls, it is multiplied by at most this."""
_FALL_EXPONENT = 0.3
"""A small barrier falls faster: the factor is then (its sum / the cost) to this power."""
_FLOOR_OF_TARGET = 0.1
"""Summed over the constraints, the barrier stays above this share of the error that is aimed at."""

_SMALL_SLACK = 1e-6
"""A slack below this share of its terms would lose its digits if it were worked out again."""
_LEAST_DUAL_RATIO = 1e-8
_MOST_DUAL_RATIO = 1e8
"""A multiplier is kept between these multiples of barrier / s."""
_DAMPINGS = (0.0, *np.geomspace(1e-6, 2, 14))
"""The shares of its row by which each diagonal entry is raised, tried in turn until the matrix factorises."""
_DIAGONAL_ROUNDING = 1e-13
"""At a damping of 1, a diagonal entry is also raised by this share of itself."""


class _Constraints(NamedTuple):
    """0 ≤ p ≤ Pmax, and rows @ p ≤ limits for the budgets and the targets."""

    rows: Array
    limits: Array
    p_max: Array

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the parts of a vector over the constraints: those of p ≥ 0, of p ≤ Pmax, and of the rows."""
        links = len(self.p_max)
        return values[:links], values[links : 2 * links], values[2 * links :]

    def slacks(self, power: Array) -> Array:
        """Return how far each constraint is from binding."""
        return np.concatenate([power, self.p_max - power, self.limits - self.rows @ power])

    def sizes(self, power: Array) -> Array:
        """Return the size of the terms in each slack, which sets its rounding."""
        return np.concatenate([power, self.p_max, np.abs(self.rows) @ power + np.abs(self.limits)])

    def slack_step(self, step: Array) -> Array:
        """Return the change in each slack that a step in the powers makes."""
        return np.concatenate([step, -step, -self.rows @ step])

    def gradient(self, duals: Array) -> Array:
        """Return the constraints' part of the Lagrangian's gradient."""
        of_zero, of_p_max, of_rows = self.split(duals)
        gradient: Array = of_p_max - of_zero + of_rows @ self.rows
        return gradient


class _Iterate(NamedTuple):
    """The cost at some powers, with the slack and the multiplier of each constraint."""

    cost: Cost
    slacks: Array
    duals: Array
    sizes: Array
    """The size of the terms in each slack."""


def optimum_in_linear_powers(problem: Problem, start: Array, limits: Limits, recorder: Recorder) -> LocalOptimum:
    """Return a local optimum, from a feasible start. It is feasible, and is the start if nothing better was found."""
    allowed = problem.allowed
    constraints = _Constraints(*allowed.linear_constraints(), allowed.p_max)
    power = start + _PULL_INSIDE * (allowed.inner_point() - start)
    slacks = constraints.slacks(power)
    if not slacks.min() > 0:
        return _optimum(problem, cost_of(problem, start), np.zeros(len(slacks)), STALLED, iterations=0)

    cost = cost_of(problem, power)
    barrier = _FIRST_BARRIER * cost.value / len(slacks)
    now = _Iterate(cost, slacks, duals=barrier / slacks, sizes=constraints.sizes(power))
    # Each use of this property makes a new K×K array.
    beta = problem.network.beta
    iterations = 0
    while True:
        gradient = now.cost.gradient(1 / len(power))
        gradient_error = np.abs(power * (gradient + constraints.gradient(now.duals))).sum()
        # Where the feasible set is thin, huge multipliers cancel, and their rounding is a floor under the error.
        error_floor = _ROUNDING_MARGIN * ROUNDING * float(now.duals @ now.sizes)
        target = max(limits.tol * now.cost.value, error_floor)
        stop = stop_code(gradient_error + now.slacks @ now.duals <= target, iterations, limits)
        if stop != RUNNING:
            break

        barrier = _next_barrier(now, barrier, gradient_error, target)
        following = _advance(problem, beta, constraints, now, gradient, barrier)
        if following is None:
            stop = STALLED
            break
        now = following
        power = now.cost.point.power
        iterations += 1
        record(recorder, allowed.clipped(power))

    if now.cost.value <= problem.cost(start) * (1 + _ALLOWED_TOLERANCES * limits.tol):
        return _optimum(problem, now.cost, now.duals, stop, iterations)
    if stop == SOLVED:
        stop = STALLED
    return _optimum(problem, cost_of(problem, start), now.duals, stop, iterations)


def _next_barrier(now: _Iterate, barrier: float, gradient_error: float, target: float) -> float:
    """Return a lower barrier if the iterate is near the point that this one aims at, and else the same."""
    count = len(now.slacks)
    error_at_barrier = gradient_error + np.abs(now.slacks * now.duals - barrier).sum()
    if not error_at_barrier <= _NEAR_ENOUGH * barrier * count:
        return barrier
    share_of_cost = barrier * count / now.cost.value
    lowered: float = barrier * min(_SLOWEST_FALL, share_of_cost**_FALL_EXPONENT)
    return max(lowered, _FLOOR_OF_TARGET * target / count)


def _advance(
    problem: Problem, beta: Array, constraints: _Constraints, now: _Iterate, gradient: Array, barrier: float
) -> _Iterate | None:
    """Return the iterate after one step, or None if no length lowers the merit, which is cost − barrier · Σ log s."""
    cost, slacks, duals, _ = now
    merit_gradient = gradient + constraints.gradient(barrier / slacks)
    step = _newton_step(cost, beta, constraints, duals / slacks, gradient, merit_gradient)
    slack_step = constraints.slack_step(step)

    length = _longest_length(slacks, slack_step)
    for _ in range(MOST_HALVINGS):
        trial = cost_of(problem, cost.point.power + length * step)
        log_slack_gain = np.log1p(length * slack_step / slacks).sum()
        required_change = (SUFFICIENT_DECREASE * length * merit_gradient) @ step
        if trial.value - barrier * log_slack_gain <= cost.value * (1 + ROUNDING) + required_change:
            break
        length /= 2
    else:
        return None

    # A small slack is carried along, since it would lose its digits if it were worked out again.
    afresh = constraints.slacks(trial.point.power)
    sizes = constraints.sizes(trial.point.power)
    is_large = afresh > _SMALL_SLACK * sizes
    new_slacks = np.where(is_large, afresh, slacks + length * slack_step)

    dual_step = (barrier - duals * slack_step) / slacks - duals
    new_duals = np.clip(
        duals + _longest_length(duals, dual_step) * dual_step,
        _LEAST_DUAL_RATIO * barrier / new_slacks,
        _MOST_DUAL_RATIO * barrier / new_slacks,
    )
    return _Iterate(trial, new_slacks, new_duals, sizes)


def _newton_step(
    cost: Cost, beta: Array, constraints: _Constraints, stiffness: Array, gradient: Array, merit_gradient: Array
) -> Array:
    """Return Newton's step in the powers, or NaN. `stiffness` is z / s, the curvature that each constraint adds.

    The system is solved for dp / p. Where the cost curves down, each diagonal entry is raised by a share of its row.
    """
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    power = cost.point.power
    links = len(power)
    # The Hessian in dp / p is that in log p, less the gradient in log p on its diagonal.
    matrix = cost.log_hessian(beta, 1 / links) - np.diag(power * gradient)
    row_sizes = np.abs(matrix).sum(axis=1)

    of_zero, of_p_max, of_rows = constraints.split(stiffness)
    scaled_rows = constraints.rows * power
    matrix += (scaled_rows.T * of_rows) @ scaled_rows
    diagonal = matrix.diagonal() + (of_zero + of_p_max) * power**2

    for damping in _DAMPINGS:
        np.fill_diagonal(matrix, diagonal * (1 + _DIAGONAL_ROUNDING * damping) + damping * row_sizes)
        try:
            factor = cho_factor(matrix, check_finite=False)
        except LinAlgError:
            continue
        step: Array = -power * cho_solve(factor, power * merit_gradient, check_finite=False)
        return step
    return np.full(links, np.nan)


def _longest_length(values: Array, step: Array) -> float:
    """Return the longest length of a step, up to 1, that keeps all the values positive."""
    fastest_fall = float((-step / values).max())
    return TO_BOUNDARY / max(fastest_fall, TO_BOUNDARY)


def _optimum(problem: Problem, cost: Cost, duals: Array, stop: int, iterations: int) -> LocalOptimum:
    """Return the answer, with the multipliers of the linear rows turned into those of log SINRs and log limits."""
    allowed = problem.allowed
    point = cost.point
    links = problem.network.links
    of_rows = duals[2 * links :]
    of_budgets, of_targets = np.split(of_rows, [len(allowed.budgets.limits)])

    target_duals = np.zeros(links)
    target_duals[allowed.targeted] = of_targets * point.denominator[allowed.targeted]
    multipliers = Multipliers(
        weights=np.full(links, 1 / links),
        sinr_duals=target_duals - point.sinr * cost.by_sinr(1 / links),
        goodput=float(cost.goodput),
        target_duals=target_duals,
        budget_duals=of_budgets * allowed.budgets.limits,
    )
    return LocalOptimum(allowed.fitted(point.power), multipliers, stop, iterations)
