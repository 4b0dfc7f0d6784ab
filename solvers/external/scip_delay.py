"""SCIP's model of the paper's problems, (26) and (27).

    minimise    e + the mean of the d_k          (26), or e + d with one d for all links in (27)
    subject to  d_k ≥ ρ_k / (R_k (S_k − λ_k))    the delay's term
                e T ≥ N                          the energy per bit: consumption N over goodput T
                S_k ≤ S(γ_k)                     the success function
                γ_k ≤ the SINR (1)

SCIP's tolerances are absolute, so everything is scaled. Powers are *shares* q = p / Pmax, each row of gains is divided
by its noise, and costs are in units of the start's cost. No part of a better point can cost more than that, which
bounds the variables. So the start must be feasible.
"""

import math
from typing import Any

import numpy as np
import pyscipopt as scip

from wattwait.models.network.sinr import sinr_at
from wattwait.models.problem import Problem, coefficients_of, cost_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.external.scip_model import Draft, ScipModel


def delay_model(problem: Problem) -> ScipModel:
    """Return SCIP's model of `mean` or `max`."""
    return _DelayModel(problem).build()


class _DelayModel:
    """The scaled data of one problem, and the steps that write its model."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        coeffs = coefficients_of(problem)
        self.problem = problem
        self.network = network
        self.links = range(network.links)
        self.p_max = coeffs.p_max
        self.cost_form = coeffs.cost
        self.at_start = cost_of(problem, problem.start)
        self.start_point = self.at_start.point
        self.cost_unit = self.at_start.value
        self.is_max = self.at_start.has_epigraph
        self.weighs_delay = problem.allowed.needs_stable_queues
        self.delay_weight = coeffs.cost.term_weight / self.cost_unit
        """It is ρ / R, in units of the start's cost."""
        self.draft = Draft()

        # With these gains the SINR (1) is α q_k / (1 + φ q_k + Σ β q_j).
        self.alpha = network.alpha * self.p_max / network.noise
        self.phi = network.phi * self.p_max / network.noise
        self.beta = network.beta * self.p_max / network.noise[:, None]
        self.best_sinr = sinr_at(self.alpha, self.phi, 1.0, 1.0)
        self.least_sinr = self._least_sinr()

    def build(self) -> ScipModel:
        # Logarithms make the SINR constraints convex, but they need every link to be on.
        in_logarithms = bool(self.least_sinr.all())
        if in_logarithms:
            variables, sinr = self._add_log_shares_and_sinrs()
            shares = [scip.exp(variable) for variable in variables]
        else:
            variables, sinr = self._add_shares_and_sinrs()
            shares = variables
        self.draft.add_budgets(self.problem.allowed.budgets, shares, self.p_max)
        success = self._add_success(sinr)
        energy = self._add_energy(shares, success)
        delays = self._add_delays(success)
        model = self.draft.finish(energy + scip.quicksum(delay / len(delays) for delay in delays))

        def powers(values: Array) -> Array:
            share_of_p_max: Array = np.exp(values) if in_logarithms else values
            return self.p_max * share_of_p_max

        return ScipModel(self.problem, model, variables, powers, self.cost_unit)

    def _least_sinr(self) -> Array:
        """Return the SINR that each link needs for its target, and so that its delay costs no more than the start."""
        required = self.problem.allowed.required_sinr
        if not self.weighs_delay:
            return required
        least_margin = self.delay_weight
        if not self.is_max:
            # In a mean, one link's term counts only 1 / K.
            least_margin = least_margin / self.network.links
        for_delay: Array = self.network.success.inverse(self.network.arrival + least_margin)
        return np.maximum(required, for_delay)

    def _add_log_shares_and_sinrs(self) -> tuple[list[Any], list[Any]]:
        """Add x = log q and g = log γ, with γ at most the SINR (1). Return x, and γ as expressions."""
        draft = self.draft
        x = []
        for k in self.links:
            least_share = self.least_sinr[k] / self.alpha[k]
            start_share = self.start_point.power[k] / self.p_max[k]
            x.append(draft.add_variable(np.log(least_share), 0, start=np.log(start_share)))
        g = [
            draft.add_variable(
                np.log(self.least_sinr[k]), np.log(self.best_sinr[k]), start=np.log(self.start_point.sinr[k])
            )
            for k in self.links
        ]

        # γ (Σ β q_j + φ q_k + 1) / (α q_k) ≤ 1 is written as a sum of exponentials, which SCIP sees to be convex.
        for k in self.links:
            # These are the parts of the bracket over q_k. Each pair (c, u) stands for c · exp(u).
            parts = [(self.beta[k, j], x[j] - x[k]) for j in self.links]
            parts.append((self.phi[k], 0.0))
            parts.append((1.0, -x[k]))
            exponents = [g[k] + log_factor + math.log(gain / self.alpha[k]) for gain, log_factor in parts if gain]
            draft.add_constraint(scip.quicksum(scip.exp(exponent) for exponent in exponents) <= 1)
        return x, [scip.exp(g[k]) for k in self.links]

    def _add_shares_and_sinrs(self) -> tuple[list[Any], list[Any]]:
        """Add q and γ, with γ at most the SINR (1), and return both."""
        draft = self.draft
        q = [draft.add_variable(0, 1, start=self.start_point.power[k] / self.p_max[k]) for k in self.links]
        sinr = [
            draft.add_variable(self.least_sinr[k], self.best_sinr[k], start=self.start_point.sinr[k])
            for k in self.links
        ]
        for k in self.links:
            interference = scip.quicksum(gain * q[j] for j, gain in enumerate(self.beta[k].tolist()))
            denominator = 1 + float(self.phi[k]) * q[k] + interference
            draft.add_constraint(sinr[k] * denominator <= float(self.alpha[k]) * q[k])
        return q, sinr

    def _add_success(self, sinr: list[Any]) -> list[Any]:
        """Add and return a variable S_k ≤ S(γ_k) for each link."""
        least, best = self._success_range()
        at_start = self.start_point.success.value
        success = [self.draft.add_variable(least[k], best[k], start=at_start[k]) for k in self.links]
        for k in self.links:
            self.draft.add_constraint(success[k] <= self.network.success.expression(sinr[k], k, scip))
        return success

    def _success_range(self) -> tuple[Array, Array]:
        """Return the least and the best S of each link."""
        return self.network.success.value(self.least_sinr), self.network.success.value(self.best_sinr)

    def _add_energy(self, shares: list[Any], success: list[Any]) -> Any:
        """Add and return the variable e, with e T ≥ N.

        With e in units of the start's cost, and N° for the start's N, that is  e · (cost_unit · T / N°) ≥ N / N°.
        """
        draft = self.draft
        form = self.cost_form
        energy = draft.add_variable(0, 1, start=self.at_start.ratio / self.cost_unit)
        # N° = (N / T) · T.
        start_watts = self.at_start.ratio * float(self.at_start.goodput)

        weights = (form.goodput_weight * self.cost_unit / start_watts).tolist()
        least, best = self._success_range()
        goodput = draft.add_variable(weights @ least, weights @ best, start=weights @ self.start_point.success.value)
        draft.add_constraint(goodput == scip.quicksum(weights[k] * success[k] for k in self.links))

        per_share = (form.per_watt * self.p_max / start_watts).tolist()
        fixed = float(form.fixed.sum() / start_watts)
        consumption = scip.quicksum(per_share[k] * shares[k] for k in self.links) + fixed
        draft.add_constraint(energy * goodput >= consumption)
        return energy

    def _add_delays(self, success: list[Any]) -> list[Any]:
        """Add and return the variables d: one for each link, one for the worst, or none if delay does not count."""
        if not self.weighs_delay:
            return []
        draft = self.draft
        at_start = self.at_start.terms.value / self.cost_unit
        if self.is_max:
            worst = draft.add_variable(0, 1, start=at_start.max())
            delays = [worst]
            delay_of = [worst for _ in self.links]
        else:
            delays = [draft.add_variable(0, self.network.links, start=at_start[k]) for k in self.links]
            delay_of = delays

        for k in self.links:
            weight = float(self.delay_weight[k])
            margin = success[k] - float(self.network.arrival[k])
            draft.add_constraint(weight * margin**-1 <= delay_of[k])
        return delays
