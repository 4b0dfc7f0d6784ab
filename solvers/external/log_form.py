"""The problem in log powers, with exact NumPy derivatives, as a capable user would hand it to a general solver.

The variables are x = log p and, if the worst term counts, a bound τ on the terms. The start costs `scale`. The
constraints, all ≥ 0, are τ less each term, then the targets' slacks, and then the budgets'.
"""

from functools import cached_property

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array

_OFF = 40.0


class LogForm:
    def __init__(self, problem: Problem, scale: float = 1.0) -> None:
        self.problem, self.allowed, self.links = problem, problem.allowed, problem.network.links
        start = np.maximum(np.asarray(problem.start), self.allowed.p_max * np.exp(-_OFF))
        cost = self._cost = cost_of(problem, start)
        self.unit, self._ceiling = cost.value / scale, 4 * self.links * cost.value
        levels = self._levels = int(cost.has_epigraph)
        self.constrained = cost.has_epigraph or self.allowed.has_targets or self.allowed.has_budgets
        self.initial = self.latest = np.append(np.log(start), [cost.terms.value.max() / self.unit] * levels)
        self.lower = np.append(np.log(self.allowed.p_max) - _OFF, [0.0] * levels)
        self.upper = np.append(np.log(self.allowed.p_max), [np.inf] * levels)

    def powers(self, variables: Array) -> Array:
        return np.exp(variables[: self.links])

    def objective(self, variables: Array) -> float:
        cost = self._at(variables)
        return float(cost.ratio / self.unit + variables[-1] if self._levels else cost.value / self.unit)

    def gradient(self, variables: Array) -> Array:
        cost = self._at(variables)
        return np.append(cost.point.power * cost.gradient(cost.smooth_weight) / self.unit, [1.0] * self._levels)

    def constraints(self, variables: Array) -> Array:
        cost = self._at(variables)
        below_level = [variables[-1] - cost.terms.value / self.unit] * self._levels
        unspent = -np.log(self.allowed.budget_use(cost.point.power))
        return np.concatenate([*below_level, self.allowed.target_slacks(cost.point.sinr), unspent])

    def jacobian(self, variables: Array) -> Array:
        cost = self._at(variables)
        growth, slope = cost.point.log_jacobian(self._beta), cost.point.sinr * cost.terms.slope / self.unit
        parts = [np.column_stack([-slope[:, None] * growth, np.ones(self.links)])] if self._levels else []
        others = np.vstack([growth[self.allowed.targeted], -self.allowed.budget_shares(cost.point.power)])
        return np.vstack([*parts, np.pad(others, ((0, 0), (0, self._levels)))])

    def hessian(self, variables: Array, multipliers: Array, objective_weight: float) -> Array:
        """Of objective_weight · objective + multipliers · constraints."""
        cost, allowed, weight = self._at(variables), self.allowed, objective_weight / self.unit
        ends = np.cumsum([self._levels * self.links, allowed.targeted.sum()])
        of_terms, of_targets, of_budgets = np.split(multipliers, ends)
        on_terms, on_log_sinr = -of_terms / self.unit if self._levels else weight / self.links, np.zeros(self.links)
        on_log_sinr[allowed.targeted] = of_targets
        matrix = cost.log_hessian(self._beta, on_terms, weight, on_log_sinr)
        if allowed.has_budgets:
            shares = allowed.budget_shares(cost.point.power)
            matrix += (shares.T * of_budgets) @ shares - np.diag(of_budgets @ shares)
        return np.pad(matrix, (0, self._levels))

    @cached_property
    def _beta(self) -> Array:
        return self.problem.network.beta

    def _at(self, variables: Array) -> Cost:
        if not np.array_equal(variables[: self.links], self.latest[: self.links]):
            self.latest, self._cost = variables.copy(), cost_of(self.problem, self.powers(variables), self._ceiling)
        return self._cost
