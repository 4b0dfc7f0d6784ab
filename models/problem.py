"""An objective, on the powers that a network allows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers, allowed_powers
from wattwait.models.network.coefficients import AVERAGE, Coefficients
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.base import Objective
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.registry import OBJECTIVES, objective_named
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered
from wattwait.models.support.native import clock


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `cost` over 0 ≤ p ≤ p_max, with S ≥ θ if the network has θ. `name` is "mean" (26) or "max" (27)."""

    name: str
    network: Network
    seed: int = 0
    """For a solver that draws random numbers."""
    deadline: float = math.inf
    """On the clock that `seconds_left` reads."""
    start: Array | None = None
    """Powers to start from, for a solver that has the option `start`."""

    def __post_init__(self) -> None:
        objective_named(self.name).check(self.network)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.name]

    @property
    def allowed(self) -> AllowedPowers:
        return allowed_powers(self.network, self.objective.needs_stable_queues(self.network))

    def seconds_left(self) -> float:
        """Return your best point before this reaches 0."""
        return self.deadline - clock()

    def cost(self, power: Any) -> float:
        """In J/bit, for powers in W. It is +∞ where a priced queue is unstable. θ is not checked."""
        return Cost(self.objective, OperatingPoint(self.network, power, slopes=False)).value

    def gradient(self, power: Any) -> Array:
        """∂cost/∂p. On "max" it is the subgradient of the slowest link. NaN where the cost is infinite."""
        cost, links = cost_of(self, power), self.network.links
        if not math.isfinite(cost.value):
            return np.full(links, np.nan)
        return cost.gradient(np.eye(1, links, int(cost.terms.value.argmax()))[0] if cost.has_epigraph else 1 / links)


def cost_of(problem: Problem, power: Any, ceiling: float = math.inf) -> Cost:
    return Cost(problem.objective, OperatingPoint(problem.network, power), ceiling)


def is_feasible(problem: Problem, power: Array) -> bool:
    """For powers that fit their limits: the cost is finite and the targets are met."""
    cost = Cost(problem.objective, OperatingPoint(problem.network, power, slopes=False))
    return math.isfinite(cost.value) and bool(problem.allowed.meets_targets(cost.point.sinr).all())


def why_no_kernels(problem: Problem) -> str | None:
    if _coefficients(problem.allowed, problem.objective) is None:
        return f"This solver takes only costs of the paper's form, which {problem.name} is not. Use ipopt or scipy."
    return None


def coefficients_of(problem: Problem) -> Coefficients:
    coeffs = _coefficients(problem.allowed, problem.objective)
    assert coeffs is not None, why_no_kernels(problem)
    return coeffs


@remembered
def _coefficients(allowed: AllowedPowers, objective: Objective) -> Coefficients | None:
    if (coeffs := objective.coefficients(allowed.coefficients)) is None:
        return None
    has_terms = bool(coeffs.price.any())
    assert has_terms == allowed.needs_stable_queues, "An objective needs stable queues exactly when it has prices."
    return coeffs._replace(combine=objective.combine if has_terms else AVERAGE)
