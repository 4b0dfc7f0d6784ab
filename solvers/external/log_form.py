"""A built-in problem in log powers, with exact NumPy derivatives, as a capable user would hand it to a general solver.

The variables are x = log p. Where the worst link's term counts, the cost is not smooth, so one more variable comes
last: the *level* τ, which bounds every term and takes the worst one's place in the objective.

The constraints are all of the form c ≥ 0, in this order:

    τ − term_k                  for each link, if there is a level
    log γ_k − log target_k      for each link that has a target
    −log(use / limit)           for each budget
"""

from functools import cached_property

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array

_LOG_RANGE = 40.0
"""How far log p may fall below log Pmax. No logarithm reaches 0, so that stands in for off."""
_CEILING_PER_LINK = 4
"""Terms are kept finite from a ceiling on, which is this many times the start's cost for each link."""


class LogForm:
    """The bounds, functions and derivatives of a problem. Costs are scaled so that the start costs `scale`."""

    def __init__(self, problem: Problem, scale: float = 1.0) -> None:
        allowed = problem.allowed
        self._problem = problem
        self._allowed = allowed
        self._links = problem.network.links

        start_power = np.maximum(np.asarray(problem.start), allowed.p_max * np.exp(-_LOG_RANGE))
        start = cost_of(problem, start_power)
        self._unit = start.value / scale
        self._ceiling = _CEILING_PER_LINK * self._links * start.value
        self._has_level = start.has_epigraph
        self.constrained = self._has_level or allowed.has_targets or allowed.has_budgets

        self.initial = np.log(start_power)
        self.lower = np.log(allowed.p_max) - _LOG_RANGE
        self.upper = np.log(allowed.p_max)
        if self._has_level:
            self.initial = np.append(self.initial, start.terms.value.max() / self._unit)
            self.lower = np.append(self.lower, 0.0)
            self.upper = np.append(self.upper, np.inf)

        self.latest = self.initial
        """The variables at which the cost was last worked out."""
        self._latest_cost = start

    def powers(self, variables: Array) -> Array:
        """Return the powers that these variables stand for, in W."""
        return np.exp(variables[: self._links])

    def objective(self, variables: Array) -> float:
        cost = self._cost_at(variables)
        if self._has_level:
            return float(cost.ratio / self._unit + variables[-1])
        return float(cost.value / self._unit)

    def gradient(self, variables: Array) -> Array:
        cost = self._cost_at(variables)
        in_log_powers: Array = cost.point.power * cost.gradient(cost.smooth_weight) / self._unit
        if self._has_level:
            return np.append(in_log_powers, 1.0)
        return in_log_powers

    def constraints(self, variables: Array) -> Array:
        cost = self._cost_at(variables)
        target_slacks = self._allowed.target_slacks(cost.point.sinr)
        budget_slacks = -np.log(self._allowed.budget_use(cost.point.power))
        if not self._has_level:
            return np.concatenate([target_slacks, budget_slacks])
        term_slacks = variables[-1] - cost.terms.value / self._unit
        return np.concatenate([term_slacks, target_slacks, budget_slacks])

    def jacobian(self, variables: Array) -> Array:
        """Return the derivatives of the constraints, as constraints × variables."""
        cost = self._cost_at(variables)
        log_sinr_rows = cost.point.log_jacobian(self._beta)
        target_rows = log_sinr_rows[self._allowed.targeted]
        budget_rows = -self._allowed.budget_shares(cost.point.power)
        limit_rows = np.vstack([target_rows, budget_rows])
        if not self._has_level:
            return limit_rows

        term_slopes = cost.point.sinr * cost.terms.slope / self._unit
        term_rows = -term_slopes[:, None] * log_sinr_rows
        level_column = np.concatenate([np.ones(len(term_rows)), np.zeros(len(limit_rows))])
        return np.column_stack([np.vstack([term_rows, limit_rows]), level_column])

    def hessian(self, variables: Array, multipliers: Array, objective_weight: float) -> Array:
        """Return the Hessian of the Lagrangian, objective_weight · objective + multipliers · constraints."""
        cost = self._cost_at(variables)
        allowed = self._allowed
        first_target = self._links if self._has_level else 0
        first_budget = first_target + allowed.targeted.sum()
        term_multipliers = multipliers[:first_target]
        target_multipliers = multipliers[first_target:first_budget]
        budget_multipliers = multipliers[first_budget:]

        ratio_weight = objective_weight / self._unit
        # With a level the terms are in the constraints. Without one, their mean is in the objective.
        term_weights = -term_multipliers / self._unit if self._has_level else ratio_weight / self._links
        log_sinr_weights = np.zeros(self._links)
        log_sinr_weights[allowed.targeted] = target_multipliers
        matrix = cost.log_hessian(self._beta, term_weights, ratio_weight, log_sinr_weights)

        if allowed.has_budgets:
            shares = allowed.budget_shares(cost.point.power)
            matrix += (shares.T * budget_multipliers) @ shares - np.diag(budget_multipliers @ shares)
        if self._has_level:
            # Everything is linear in the level, so its row and column are 0.
            return np.pad(matrix, (0, 1))
        return matrix

    @cached_property
    def _beta(self) -> Array:
        """Return β as a full matrix. It is made only on demand, since the objective and its gradient do without it."""
        return self._problem.network.beta

    def _cost_at(self, variables: Array) -> Cost:
        """Return the cost at these variables. The last one is kept, since a solver asks several things of a point."""
        has_moved = not np.array_equal(variables[: self._links], self.latest[: self._links])
        if has_moved:
            self._latest_cost = cost_of(self._problem, self.powers(variables), self._ceiling)
            self.latest = variables.copy()
        return self._latest_cost
