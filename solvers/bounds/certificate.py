"""A proven lower bound on the optimum, from any feasible point."""

import numpy as np

from wattwait.models.bound_source import BoundSource
from wattwait.models.constraints.allowed import BUDGET_TOLERANCE, TARGET_TOLERANCE
from wattwait.models.problem import Problem, coefficients_of, cost_of, is_feasible
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.base import Bound, Proof, why_unprovable
from wattwait.solvers.bounds.geometric_mean import geometric_mean_bound
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.bounds.tangent import root_bound
from wattwait.solvers.bounds.witness import least_powers_bound, max_min_bound
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.structure import Structure, structure_of


class Certificate(Bound):
    """The bound from one point and its multipliers. At the optimum of a convex problem it is tight."""

    name = BoundSource.CERTIFICATE

    def unsupported(self, problem: Problem) -> str | None:
        reason = why_unprovable(problem)
        if reason:
            return reason
        if structure_of(problem) is Structure.POWER_BOXES:
            return "The certificate does not cover links that may be off, or a sum of ratios."
        return None

    def prove(self, problem: Problem, point: Array | None) -> Proof:
        if point is None or not is_feasible(problem, point):
            return no_certificate("The certificate needs a feasible point.")
        multipliers = fit_multipliers(problem, cost_of(problem, point)).multipliers
        return certify(problem, point, multipliers)


def certify(problem: Problem, power: Array, multipliers: Multipliers) -> Proof:
    """Return the certificate for a solver that has its own multipliers."""
    reason = Certificate().unsupported(problem)
    if reason:
        return no_certificate(reason)
    bound = _lower_bound(problem, power, multipliers)
    if not bound > 0:
        return no_certificate("The certificate at this point is too weak to prove anything.")
    return Proof(float(bound), allowance_for(problem, multipliers), source=Certificate.name)


def no_certificate(reason: str) -> Proof:
    return Proof(None, reason=reason, source=Certificate.name)


def allowance_for(problem: Problem, multipliers: Multipliers) -> float:
    """Return how much cost an answer can save by using the judge's tolerances.

    A log SINR may fall a little short of its target, and a budget may be passed a little to keep a target. Each saves
    its tolerance times its multiplier, to first order. The factor of 2 covers the rest.
    """
    if not problem.allowed.has_targets:
        return 0.0
    saving = TARGET_TOLERANCE * multipliers.sinr_duals.sum() + BUDGET_TOLERANCE * multipliers.budget_duals.sum()
    return 2 * float(saving) if np.isfinite(saving) else 0.0


def _lower_bound(problem: Problem, power: Array, multipliers: Multipliers) -> float:
    coeffs = coefficients_of(problem)
    structure = structure_of(problem)
    if structure is Structure.LEAST_POWERS:
        return least_powers_bound(coeffs)
    if structure is Structure.MAX_MIN:
        return max_min_bound(coeffs, 1 / problem.cost(power))
    if structure is Structure.GEOMETRIC_MEAN:
        return geometric_mean_bound(coeffs, np.array(power), multipliers)
    return root_bound(coeffs, np.array(power), multipliers)
