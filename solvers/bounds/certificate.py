"""A proven lower bound on the optimum, from any feasible point."""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.allowed import TARGET_TOLERANCE
from wattwait.models.network.network import Network
from wattwait.models.network.properties import success_properties
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.problem import Problem, coefficients_of, cost_of, is_feasible
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.bounds.tangent import root_bound
from wattwait.solvers.kernels.optimum import Multipliers


class Proof(NamedTuple):
    bound: float | None
    """No feasible point costs less. None if nothing was proven."""
    allowance: float = 0.0
    """How far below the bound a point may be that meets θ only within its tolerance."""
    reason: str = ""
    """Why there is no bound."""


def certify(problem: Problem, power: Array, multipliers: Multipliers | None = None) -> Proof:
    if reason := why_unprovable(problem.network):
        return Proof(None, reason=reason)
    if problem.allowed.links_may_be_off:
        return Proof(None, reason="With rho = 0 links may be off, which only the solver global can bound.")
    if multipliers is None:
        if not is_feasible(problem, power):
            return Proof(None, reason="The certificate needs a feasible point.")
        multipliers = fit_multipliers(problem, cost_of(problem, power)).multipliers
    bound = root_bound(coefficients_of(problem), np.array(power), multipliers)
    if not bound > 0:
        return Proof(None, reason="The certificate at this point is too weak to prove anything. Try the solver global.")
    # Each log SINR may fall short of its target by the tolerance, and a unit of it costs y.
    allowance = 2 * TARGET_TOLERANCE * float(multipliers.sinr_duals.sum()) if problem.allowed.has_targets else 0.0
    return Proof(float(bound), allowance)


@remembered
def why_unprovable(network: Network) -> str | None:
    success = network.success
    if isinstance(success, BuiltInSuccess):
        return None
    if success.curvature_bound(1.0, 2.0) is None:
        return "Nothing is proven, as the success function has no `curvature_bound`."
    properties = success_properties(success)
    if not properties.allow_proof:
        return " ".join(loss for loss in properties.losses() if "no gap is proven" in loss)
    edges = np.geomspace(1e-6, 1e6, 241)
    with np.errstate(all="ignore"):
        curvatures = edges * (success.derivative(edges) + edges * success.second_derivative(edges))
    for i in range(len(edges) - 2):
        stated = success.curvature_bound(edges[i], edges[i + 2])
        if stated is None or not max(stated, 0.0) * (1 + 1e-9) + 1e-12 >= curvatures[i : i + 3].max():
            return f"Nothing is proven, as the success function's `curvature_bound` is too low near γ = {edges[i]:.3g}."
    return None
