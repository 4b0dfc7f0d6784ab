"""The point and the bound that every answer is measured against: `newton` and the certificate, with no branching."""

import math
from typing import Any, NamedTuple

from wattwait.harness.judging.judge import judge
from wattwait.harness.judging.record import with_time_limit
from wattwait.harness.judging.result import Result
from wattwait.models.constraints.feasibility import feasibility
from wattwait.models.problem import Problem, cost_floor
from wattwait.models.status import VALID, Status
from wattwait.solvers.base import DetailedSolution
from wattwait.solvers.bounds.certificate import Proof
from wattwait.solvers.driver import run_solver
from wattwait.solvers.newton.solver import Newton

OUT_OF_TIME = "The time limit ended the harness's own search for a bound. Raise it to get one."
_LEAST_SECONDS = 1.0


class Reference(NamedTuple):
    result: Result | None
    proof: Proof


def reference_budget(time_limit: float | None) -> float | None:
    """As long as a run may take, but a limit of milliseconds should not cost every gap."""
    return None if time_limit is None else max(time_limit, _LEAST_SECONDS)


def find_reference(problem: Problem, time_limit: float | None = None) -> Reference:
    if not feasibility(problem.network).feasible:
        return Reference(None, Proof(None))
    solution = run_solver(Newton(), with_time_limit(problem, reference_budget(time_limit))).solution
    assert isinstance(solution, DetailedSolution)
    result = judge(problem, solution, "newton").result
    proof = Proof(None, reason=OUT_OF_TIME) if solution.status == Status.TIME_LIMIT else solution.details["proof"]
    return Reference(result if result.status in VALID else None, proof)


def stronger(first: Proof, second: Proof | None) -> Proof:
    return second if second is not None and (second.bound or -math.inf) > (first.bound or -math.inf) else first


def reference_record(problem: Problem, time_limit: float | None) -> dict[str, Any]:
    result, proof = find_reference(problem, time_limit)
    record: dict[str, Any] = {
        "bound": proof.bound,
        "allowance": proof.allowance,
        "message": proof.reason,
        "cost_floor": cost_floor(problem),
    }
    finished = Status.SOLVED if feasibility(problem.network).feasible else Status.INFEASIBLE
    record["status"] = Status.TIME_LIMIT if proof.reason == OUT_OF_TIME else finished
    return record | ({"cost": result.cost, "energy": result.energy, "delay": result.delay} if result else {})
