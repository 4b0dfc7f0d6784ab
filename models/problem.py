"""An objective, on the powers that a network allows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers, Deliverers, allowed_powers
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.network.properties import success_properties, why_no_expression
from wattwait.models.objectives.base import Criterion
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.registry import OBJECTIVES, PAPERS_PROBLEMS, objective_named
from wattwait.models.own_objective.criterion import CONSTRAINTS, OwnCost, OwnCriterion
from wattwait.models.own_objective.naming import OwnName, criterion_for, is_objective, own_name
from wattwait.models.own_objective.objective import Objective
from wattwait.models.own_objective.tolerance import broken_constraints
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered
from wattwait.models.support.native import clock

_MOST_FILLED_IN, _MOST_MODELLED_GAINS = 5000, 2_000_000


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Minimise `cost` over 0 ≤ p ≤ p_max, within the network's targets and budgets."""

    name: str
    network: Network
    seed: int = 0
    """For a solver that draws random numbers."""
    deadline: float = math.inf
    """On the clock that `seconds_left` reads."""
    start: Array | None = None
    """Powers to start from, for a solver that has the option `start`."""

    def __init__(
        self,
        name: str | Objective,
        network: Network,
        seed: int = 0,
        deadline: float = math.inf,
        start: Array | None = None,
    ) -> None:
        """`name` is that of a built-in problem, or an `Objective`."""
        if is_objective(name):
            name = own_name(criterion_for(name))
        elif not isinstance(name, OwnName):
            objective_named(name).check(network)
        self.__dict__.update(name=name, network=network, seed=seed, deadline=deadline, start=start)

    @property
    def objective(self) -> Criterion:
        return self.name.criterion if isinstance(self.name, OwnName) else OBJECTIVES[self.name]

    @property
    def allowed(self) -> AllowedPowers:
        objective, network = self.objective, self.network
        deliverers = Deliverers.ALL if objective.needs_every_link(network) else Deliverers.SOME
        if objective.needs_targets or isinstance(objective, OwnCriterion):
            deliverers = Deliverers.NONE
        needs_stable_queues = objective.needs_stable_queues(network)
        return allowed_powers(network, objective.description.has_queues, needs_stable_queues, deliverers)

    def seconds_left(self) -> float:
        """Return your best point before this reaches 0."""
        return self.deadline - clock()

    def cost(self, power: Any) -> float:
        """For powers in W: the value, or 1 / value where most is best. It is +∞ where a priced queue is unstable.

        Targets and budgets are not checked.
        """
        return cost_at(self, OperatingPoint(self.network, power, slopes=False)).value

    def constraints(self, power: Any) -> Array:
        """Those of an `Objective`, which must each be at most 0. The network's targets and budgets are not in it."""
        own = own_criterion(self)
        return np.empty(0) if own is None else own.values(CONSTRAINTS, OperatingPoint(self.network, power))

    def gradient(self, power: Any) -> Array:
        """∂cost/∂p. Where the worst link counts, it is that link's subgradient. NaN where the cost is infinite."""
        cost, links = cost_of(self, power), self.network.links
        if not math.isfinite(cost.value):
            return np.full(links, np.nan)
        return cost.gradient(np.eye(1, links, int(cost.terms.value.argmax()))[0] if cost.has_epigraph else 1 / links)


def cost_of(problem: Problem, power: Any, ceiling: float = math.inf) -> Cost:
    return cost_at(problem, OperatingPoint(problem.network, power), ceiling)


def cost_at(problem: Problem, point: OperatingPoint, ceiling: float = math.inf) -> Cost:
    objective = problem.objective
    return OwnCost(objective, point) if isinstance(objective, OwnCriterion) else Cost(objective, point, ceiling)


def own_criterion(problem: Problem) -> OwnCriterion | None:
    """Its objective, if that is the user's."""
    return problem.name.criterion if isinstance(problem.name, OwnName) else None


def broken_own_constraints(problem: Problem, point: OperatingPoint) -> dict[int, float]:
    return {} if (own := own_criterion(problem)) is None else broken_constraints(own, point)


def is_feasible(problem: Problem, power: Array) -> bool:
    """For powers in the box: the cost is finite, the targets are met, and the budgets and constraints kept."""
    allowed, cost = problem.allowed, cost_at(problem, OperatingPoint(problem.network, power, slopes=False))
    return (
        math.isfinite(cost.value)
        and bool(allowed.meets_targets(cost.point.sinr).all())
        and allowed.keeps_budgets(power)
        and not broken_own_constraints(problem, cost.point)
    )


def links_may_be_off(problem: Problem) -> bool:
    """At an optimum."""
    return problem.allowed.links_may_be_off and not problem.objective.needs_every_link(problem.network)


def uses_success(problem: Problem) -> bool:
    """Otherwise the success function at most turns θ into an SINR."""
    return problem.objective.description.has_queues


def is_concave_in_sinr(problem: Problem) -> bool:
    """Whether each link's goodput is."""
    return not uses_success(problem) or success_properties(problem.network.success).concave


def why_not_in_full(problem: Problem, holder: str = "It") -> str | None:
    """For code that fills in a sparse β, and holds several more arrays of that size."""
    if problem.network.interference.is_sparse and problem.network.links > _MOST_FILLED_IN:
        limit = f"so on sparse gains it takes at most {_MOST_FILLED_IN:,} links"
        return f"{holder} holds K×K arrays, {limit}. Use newton on a built-in problem, or fewer links."
    return None


def why_no_model(problem: Problem, *, in_full: bool = False) -> str | None:
    """`in_full` if it is written from β as a K×K array."""
    beta = problem.network.interference
    if (in_full or own_criterion(problem)) and (reason := why_not_in_full(problem, "This model")):
        return reason
    if beta.is_sparse and beta.outer.size > _MOST_MODELLED_GAINS:
        return f"A model has a term for each gain, and takes at most {_MOST_MODELLED_GAINS:,} sparse ones. Use newton."
    return why_no_expression(problem.network.success) if uses_success(problem) else None


def why_no_kernels(problem: Problem) -> str | None:
    if _coefficients(problem.network, problem.allowed, problem.objective) is None:
        return f"This solver has no method for the problem {problem.name}. Use ipopt or scipy."
    return None


def why_not_the_papers(problem: Problem) -> str | None:
    """For the paper's own methods."""
    if problem.objective.description.equation is None:
        return f"This is the paper's method, for {' and '.join(PAPERS_PROBLEMS)} alone. `wattwait list` shows others."
    if problem.allowed.has_budgets:
        return "This is the paper's method, which knows no budgets. Use newton or ipopt."
    return None


def coefficients_of(problem: Problem) -> Coefficients:
    coeffs = _coefficients(problem.network, problem.allowed, problem.objective)
    assert coeffs is not None, why_no_kernels(problem)
    return coeffs


@remembered
def _coefficients(network: Network, allowed: AllowedPowers, objective: Criterion) -> Coefficients | None:
    form = objective.cost_form(network)
    if form is None:
        return None
    return allowed.coefficients._replace(cost=form)
