"""The problem in log powers, with exact NumPy derivatives, as a capable user would hand it to a general solver.

The variables are x = log p and, on "max", the delay cost τ. The start costs `scale`. The constraints,
all ≥ 0, are g − log S⁻¹(θ) and τ − ρ D.
"""

import numpy as np

from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.problem import Problem, prices_delay
from wattwait.models.support.arrays import Array

_OFF = 40.0


class LogForm:
    def __init__(self, problem: Problem, scale: float = 1.0) -> None:
        network = self.network = problem.network
        start = np.maximum(np.asarray(problem.start), network.p_max * np.exp(-_OFF))
        self.unit = problem.cost(start) / scale
        self.worst_case = problem.name == "max" and prices_delay(network)
        self.constrained = self.worst_case or network.theta is not None
        self.price = network.rho / network.rate / self.unit
        # Below this margin the delay goes on as a parabola, so that a line search that leaves the domain is led back.
        self.least_margin = self.price / (4 * scale * network.links) + 1e-300
        self.beta = network.beta if self.constrained else None
        self._x = np.empty(0)
        self._evaluate(np.log(start))
        level = [self.delay.max()] * self.worst_case
        self.initial = np.append(np.log(start), level)
        self.lower = np.append(np.log(network.p_max) - _OFF, [0.0] * self.worst_case)
        self.upper = np.append(np.log(network.p_max), [np.inf] * self.worst_case)

    def powers(self, variables: Array) -> Array:
        return np.exp(variables[: self.network.links])

    def objective(self, variables: Array) -> float:
        self._evaluate(variables)
        return float(self.energy + (variables[-1] if self.worst_case else self.delay.mean()))

    def gradient(self, variables: Array) -> Array:
        self._evaluate(variables)
        scaled = self._by_log_sinr() / self.total
        through = self.omega * scaled - self.power * self.network.interference.transposed_product(scaled)
        gradient: Array = self.energy * self.drawn + through
        return np.append(gradient, 1.0) if self.worst_case else gradient

    def constraints(self, variables: Array) -> Array:
        self._evaluate(variables)
        parts = [variables[-1] - self.delay] * self.worst_case
        if self.network.theta is not None:
            parts.append(np.log(self.sinr / coefficients_of(self.network).least_sinr))
        return np.concatenate(parts or [np.empty(0)])

    def jacobian(self, variables: Array) -> Array:
        self._evaluate(variables)
        growth, links = self._growth(), self.network.links
        parts = [np.column_stack([-self.delay_slope[:, None] * growth, np.ones(links)])] if self.worst_case else []
        if self.network.theta is not None:
            parts.append(np.column_stack([growth, np.zeros((links, int(self.worst_case)))]))
        return np.vstack(parts)

    def hessian(self, variables: Array, multipliers: Array, objective_weight: float) -> Array:
        """Of objective_weight · objective + multipliers · constraints."""
        self._evaluate(variables)
        network, links, growth = self.network, self.network.links, self._growth()
        on_delay = -multipliers[:links] if self.worst_case else np.full(links, objective_weight / links)
        on_goodput = -objective_weight * self.energy / self.goodput * network.rate
        first = on_delay * self.delay_slope + on_goodput * self.slope
        first = first + multipliers[-links:] if network.theta is not None else first
        success_curvature = self.slope + self.sinr**2 * network.success.second_derivative(self.sinr)
        second = (
            on_delay * self.by_margin + on_goodput
        ) * success_curvature + on_delay * self.by_margin_twice * self.slope**2
        shares = np.eye(links) - growth
        matrix = (growth.T * second) @ growth + (shares.T * first) @ shares
        matrix[np.diag_indices(links)] += objective_weight * self.energy * self.drawn - first @ shares
        by_goodput = (network.rate * self.slope / self.goodput) @ growth
        cross = np.outer(by_goodput, objective_weight * self.energy * (by_goodput - self.drawn))
        return np.pad(matrix + cross + cross.T, (0, int(self.worst_case)))

    def _evaluate(self, variables: Array) -> None:
        network = self.network
        if np.array_equal(variables[: network.links], self._x):
            return
        self._x = variables[: network.links].copy()
        self.power = np.exp(self._x)
        self.omega = network.noise + network.interference.product(self.power)
        self.total = self.omega + network.phi * self.power
        self.sinr = network.alpha * self.power / self.total
        success = network.success.value(self.sinr)
        self.slope = self.sinr * network.success.derivative(self.sinr)
        margin = np.maximum(success - network.arrival, self.least_margin)
        with np.errstate(all="ignore"):
            short = np.where(self.price > 0, (margin - (success - network.arrival)) / margin, 0.0)
            plain = np.where(self.price > 0, self.price / margin, 0.0)
            self.delay = plain * (1 + short + short**2)
            self.by_margin, self.by_margin_twice = -plain * (1 + 2 * short) / margin, 2 * plain / margin / margin
        self.delay_slope = self.by_margin * self.slope
        watts = network.inefficiency * self.power
        consumption, self.goodput = watts.sum() + network.p_circuit.sum(), max(network.rate @ success, 1e-100)
        self.energy, self.drawn = consumption / self.goodput / self.unit, watts / consumption

    def _by_log_sinr(self) -> Array:
        slope: Array = -self.energy / self.goodput * self.network.rate * self.slope
        return slope if self.worst_case else slope + self.delay_slope / self.network.links

    def _growth(self) -> Array:
        """The Jacobian of g in x."""
        if self.beta is None:
            self.beta = self.network.beta
        growth: Array = (np.diag(self.omega) - self.beta * self.power) / self.total[:, None]
        return growth
