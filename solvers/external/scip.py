"""SCIP, a general global solver, as an independent check on our bounds. It uses none of their code."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from wattwait.models.problem import Problem, is_feasible, own_criterion, uses_success, why_no_model
from wattwait.models.simple_points import merit
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import MissingBackendError
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, own_deadline
from wattwait.solvers.external.exact_form import nearest_feasible
from wattwait.solvers.traits import Traits

if TYPE_CHECKING:
    from wattwait.solvers.external.scip_models import ScipModel

_LEAST_MARGIN = 1e-3
_TOLERANCE = 1e-6
"""SCIP's, in the units of its model."""
_STOPS: dict[str, Status] = {
    "optimal": Status.SOLVED,
    "gaplimit": Status.SOLVED,
    "timelimit": Status.TIME_LIMIT,
    "memlimit": Status.MEMORY_LIMIT,
}


@dataclass(frozen=True)
class ScipSearch(BuiltInSolver):
    """The general global solver SCIP. Its bound is recorded as claimed, not as proven."""

    gap: float = option(1e-4, "the relative gap at which SCIP stops", ge=0)
    time_limit: float | None = option(None, "seconds; by default the run's time limit, else 60", gt=0)
    start: str = option("max-min", f"the first incumbent: {START_HELP}")

    traits = Traits(libraries=("pyscipopt",), takes_own_objective=True, builds_model=True)

    def quick_version(self) -> "ScipSearch":
        return replace(self, time_limit=0.02)

    def require_backend(self) -> None:
        if find_spec("pyscipopt") is None:
            raise MissingBackendError("SCIP is not installed. Run `pip install pyscipopt`.")

    def unsupported(self, problem: Problem) -> str | None:
        network, allowed = problem.network, problem.allowed
        if (reason := why_no_model(problem, in_full=True)) or not allowed.needs_stable_queues:
            return reason
        margin = (network.success.value(network.sinr(allowed.max_min_point())) - network.arrival).min()
        if margin < _LEAST_MARGIN:
            return f"The best margin S − λ is {margin:.1g}. SCIP's absolute tolerance would make its bound meaningless."
        return None

    def build(self, problem: Problem) -> "ScipModel":
        from wattwait.solvers.external.scip_models import delay_model, general_model

        return delay_model(problem) if uses_success(problem) else general_model(problem)

    def solve(self, built: "ScipModel") -> DetailedSolution:
        problem, model = built.problem, built.model
        model.setParam("limits/gap", self.gap)
        if own_criterion(problem):
            model.setParam("limits/absgap", _TOLERANCE)  # no relative gap closes at a cost of 0
        model.setParam("limits/time", max(own_deadline(problem, self.time_limit) - clock(), 0.0))
        model.optimize()
        ended = model.getStatus()
        if ended == "userinterrupt":
            raise KeyboardInterrupt
        power = np.asarray(problem.start)
        if model.getNSols():
            found = _repaired(problem, built.powers(np.array([model.getVal(each) for each in built.variables])))
            power = min(found, power, key=lambda each: merit(problem, each))
        status, message = _STOPS.get(ended, Status.FAILED), f"SCIP stopped with status {ended}."
        claimed = None if status == Status.FAILED else _claimed_bound(built)
        if own_criterion(problem) and ended == Status.INFEASIBLE:
            status = Status.INACCURATE  # the judge says which constraint its start misses
        elif status == Status.SOLVED and not self._is_near(built, problem.cost(power), claimed):
            status, message = (
                Status.INACCURATE,
                "SCIP closed its gap only within its tolerances, and not on the true cost.",
            )
        message, nodes = "" if status == Status.SOLVED else message, int(model.getNNodes())
        return DetailedSolution(power, status=status, message=message, iterations=nodes, claimed_bound=claimed)

    def _is_near(self, built: "ScipModel", cost: float, claimed: float | None) -> bool:
        rounding = 100 * _TOLERANCE * max(abs(cost), built.unit if own_criterion(built.problem) else 0.0)
        return claimed is not None and cost - claimed <= 2 * self.gap * abs(cost) + rounding < np.inf


def _claimed_bound(built: "ScipModel") -> float | None:
    """On the cost."""
    bound, problem = built.model.getDualbound(), built.problem
    if built.model.isInfinity(abs(bound)) or not (bound > 0 or own_criterion(problem)):
        return None
    # A cost and a value are each other's inverse, where they differ.
    return float(problem.objective.description.value_of(bound * built.unit))


def _repaired(problem: Problem, power: Array) -> Array:
    """SCIP meets constraints to an absolute 1e-6, and the judge asks for more."""
    power = problem.allowed.fitted(power)
    if not is_feasible(problem, power):
        power = problem.allowed.restored(power)
    if own_criterion(problem) and not is_feasible(problem, power):
        return nearest_feasible(replace(problem, start=power))
    return power
