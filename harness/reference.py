"""The point and the bound that every answer is measured against: `newton` and the certificate, with no branching."""

import math
from typing import Any, NamedTuple

from wattwait.harness.gaps import VALID
from wattwait.harness.judge import judge
from wattwait.harness.result import Result
from wattwait.models.feasibility import feasibility
from wattwait.models.problem import Problem, cost_floor
from wattwait.solvers.base import DetailedSolution
from wattwait.solvers.bounds.certificate import Proof
from wattwait.solvers.driver import attempt
from wattwait.solvers.newton import Newton


class Reference(NamedTuple):
    result: Result | None
    proof: Proof


def find_reference(problem: Problem) -> Reference:
    if not feasibility(problem.network).feasible:
        return Reference(None, Proof(None))
    solution = attempt(Newton(), problem).solution
    assert isinstance(solution, DetailedSolution)
    result = judge(problem, solution, "newton").result
    return Reference(result if result.status in VALID else None, solution.details["proof"])


def stronger(first: Proof, second: Proof | None) -> Proof:
    return second if second is not None and (second.bound or -math.inf) > (first.bound or -math.inf) else first


def reference_record(problem: Problem) -> dict[str, Any]:
    result, proof = find_reference(problem)
    record: dict[str, Any] = {
        "bound": proof.bound,
        "allowance": proof.allowance,
        "message": proof.reason,
        "cost_floor": cost_floor(problem),
    }
    record["status"] = "solved" if feasibility(problem.network).feasible else "infeasible"
    return record | ({"cost": result.cost, "energy": result.energy, "delay": result.delay} if result else {})
