"""A proven lower bound on the optimum, from any feasible point."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import THETA_TOLERANCE, coefficients_of, once_per_network
from wattwait.models.network.network import Network
from wattwait.models.network.properties import success_properties
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.problem import Problem, is_feasible, links_may_be_off
from wattwait.models.support.arrays import Array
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
    network = problem.network
    if reason := why_unprovable(network):
        return Proof(None, reason=reason)
    if links_may_be_off(network):
        return Proof(None, reason="With rho = 0 links may be off, which only the solver global can bound.")
    if multipliers is None:
        if not is_feasible(problem, power):
            return Proof(None, reason="The certificate needs a feasible point.")
        multipliers = fit_multipliers(problem, power).multipliers
    bound = root_bound(coefficients_of(network), problem.name == "max", np.array(power), multipliers)
    if not bound > 0:
        return Proof(None, reason="The certificate at this point is too weak to prove anything. Try the solver global.")
    return Proof(float(bound), theta_allowance(network, multipliers))


def theta_allowance(network: Network, multipliers: Multipliers) -> float:
    """Each log SINR may fall short by θ's tolerance, and a unit of it costs y."""
    return 0.0 if network.theta is None else 2 * THETA_TOLERANCE * float(multipliers.sinr_duals.sum())


@once_per_network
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
