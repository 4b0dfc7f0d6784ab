"""The solver `scip`: SCIP, a general global solver, as an independent check on our bounds. It uses none of their code.

SCIP's tolerances are absolute. So its point is repaired to meet the judge's tolerances, and its claim to have closed
the gap is tested against the true cost.
"""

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
    from wattwait.solvers.external.scip_model import ScipModel

_TOLERANCE = 1e-6
"""How closely SCIP meets a constraint, in the units of its model."""
_ROUNDING = 100 * _TOLERANCE
"""The share of the cost by which that tolerance may widen the true gap of a run that counts as solved."""
_LEAST_MARGIN = 1e-3
"""With a best margin S − λ below this, that tolerance would make SCIP's bound meaningless."""
_WARM_UP_SECONDS = 0.02
_STATUSES: dict[str, Status] = {
    "optimal": Status.SOLVED,
    "gaplimit": Status.SOLVED,
    "timelimit": Status.TIME_LIMIT,
    "memlimit": Status.MEMORY_LIMIT,
}
"""By SCIP's own status. Any other is a failure."""


@dataclass(frozen=True)
class ScipSearch(BuiltInSolver):
    """The general global solver SCIP. Its bound is recorded as claimed, not as proven."""

    gap: float = option(1e-4, "the relative gap at which SCIP stops", ge=0)
    time_limit: float | None = option(None, "seconds; by default the run's time limit, else 60", gt=0)
    start: str = option("max-min", f"the first incumbent: {START_HELP}")

    traits = Traits(libraries=("pyscipopt",), takes_own_objective=True, builds_model=True)

    def quick_version(self) -> "ScipSearch":
        return replace(self, time_limit=_WARM_UP_SECONDS)

    def require_backend(self) -> None:
        if find_spec("pyscipopt") is None:
            raise MissingBackendError("SCIP is not installed. Run `pip install pyscipopt`.")

    def unsupported(self, problem: Problem) -> str | None:
        reason = why_no_model(problem, in_full=True)
        if reason:
            return reason
        if not problem.allowed.needs_stable_queues:
            return None
        network = problem.network
        success = network.success.value(network.sinr(problem.allowed.max_min_point()))
        margin = (success - network.arrival).min()
        if margin < _LEAST_MARGIN:
            return f"The best margin S − λ is {margin:.1g}. SCIP's absolute tolerance would make its bound meaningless."
        return None

    def build(self, problem: Problem) -> "ScipModel":
        from wattwait.solvers.external.scip_delay import delay_model
        from wattwait.solvers.external.scip_general import general_model

        return delay_model(problem) if uses_success(problem) else general_model(problem)

    def solve(self, built: "ScipModel") -> DetailedSolution:
        scip_status = self._search(built)
        power = _best_point(built)
        status = _STATUSES.get(scip_status, Status.FAILED)
        message = f"SCIP stopped with status {scip_status}."
        bound = None if status == Status.FAILED else _claimed_bound(built)

        # SCIP has the same word for this status as we do.
        if scip_status == Status.INFEASIBLE and own_criterion(built.problem):
            # A user's constraints may leave no feasible point. The judge says which of them the start misses.
            status = Status.INACCURATE
        elif status == Status.SOLVED and self._closes_true_gap(built, power, bound):
            message = ""
        elif status == Status.SOLVED:
            status = Status.INACCURATE
            message = "SCIP closed its gap only within its tolerances, and not on the true cost."

        nodes = int(built.model.getNNodes())
        return DetailedSolution(power, status=status, message=message, iterations=nodes, claimed_bound=bound)

    def _search(self, built: "ScipModel") -> str:
        """Run SCIP within this solver's limits, and return its own status."""
        model = built.model
        model.setParam("limits/gap", self.gap)
        if own_criterion(built.problem):
            # A user's cost may be 0, where no relative gap closes.
            model.setParam("limits/absgap", _TOLERANCE)
        seconds_left = own_deadline(built.problem, self.time_limit) - clock()
        model.setParam("limits/time", max(seconds_left, 0.0))
        model.optimize()
        scip_status: str = model.getStatus()
        if scip_status == "userinterrupt":
            raise KeyboardInterrupt
        return scip_status

    def _closes_true_gap(self, built: "ScipModel", power: Array, bound: float | None) -> bool:
        """Tell whether the true cost of these powers is within twice `gap` of SCIP's bound, apart from rounding."""
        cost = built.problem.cost(power)
        if bound is None:
            return False
        # A user's cost may be near 0, so its rounding is at least that of the model's unit.
        size = max(abs(cost), built.unit) if own_criterion(built.problem) else abs(cost)
        allowance = 2 * self.gap * abs(cost) + _ROUNDING * size
        return cost - bound <= allowance < np.inf


def _best_point(built: "ScipModel") -> Array:
    """Return SCIP's best point after repair, or the start if SCIP has none or the start is better."""
    problem = built.problem
    start = np.asarray(problem.start)
    if built.model.getNSols() == 0:
        return start
    values = np.array([built.model.getVal(variable) for variable in built.variables])
    found = _repaired(problem, built.powers(values))
    return min(found, start, key=lambda power: merit(problem, power))


def _repaired(problem: Problem, power: Array) -> Array:
    """Return nearby powers that meet the constraints. The judge asks for more than SCIP's absolute tolerance."""
    power = problem.allowed.fitted(power)
    if not is_feasible(problem, power):
        power = problem.allowed.restored(power)
    if own_criterion(problem) and not is_feasible(problem, power):
        return nearest_feasible(replace(problem, start=power))
    return power


def _claimed_bound(built: "ScipModel") -> float | None:
    """Return SCIP's lower bound on the cost, or None if it has no useful one."""
    problem = built.problem
    bound = built.model.getDualbound()
    if built.model.isInfinity(abs(bound)):
        return None
    # Only a user's cost can be 0 or less.
    if not bound > 0 and not own_criterion(problem):
        return None
    # SCIP bounds the value. Where the cost differs from that, each is the other's inverse, so `value_of` converts both.
    return float(problem.objective.description.value_of(bound * built.unit))
