"""What a bound is, what it proves, and the conditions that all bounds share."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from wattwait.models.bound_source import BoundSource
from wattwait.models.network.network import Network
from wattwait.models.network.properties import success_properties
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.problem import Problem, own_criterion, uses_success, why_no_kernels
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered

_TRIED_SINRS = np.geomspace(1e-6, 1e6, 241)
"""The SINRs at which a user's `curvature_bound` is held against the true curvature."""


class Proof(NamedTuple):
    """A lower bound on the optimum, or the reason why there is none."""

    bound: float | None
    """No feasible point costs less. It is None if nothing was proven."""
    allowance: float = 0.0
    """How far below the bound a point may be that meets its constraints only within their tolerances."""
    reason: str = ""
    """Why there is no bound."""
    source: BoundSource | None = None
    """The method that proved the bound, or that tried to."""


NO_PROOF = Proof(None)


class Bound(ABC):
    """A method that proves a lower bound without branching. It is given a feasible problem with no silent links."""

    name: ClassVar[BoundSource]

    def unsupported(self, problem: Problem) -> str | None:
        """Return why this method cannot bound the problem, or None if it can."""
        return why_unprovable(problem)

    @abstractmethod
    def prove(self, problem: Problem, point: Array | None) -> Proof:
        """Return a proof that names this method as its source, and gives a reason if it has no bound.

        `point` is the best known powers, if there are any.
        """


def stronger(first: Proof, second: Proof) -> Proof:
    """Return the proof with the higher bound, or the first one if they tie."""
    if (second.bound or 0.0) > (first.bound or 0.0):
        return second
    return first


def why_unprovable(problem: Problem) -> str | None:
    """Return why no method can prove a bound on this problem, or None."""
    if own_criterion(problem) or why_no_kernels(problem):
        return f"The problem {problem.name} has no certificate, so its gap is not proven."
    if uses_success(problem):
        return _why_success_is_unfit(problem.network)
    return None


@remembered
def _why_success_is_unfit(network: Network) -> str | None:
    """Return which condition of the proofs a user's success function fails, or None."""
    success = network.success
    if isinstance(success, BuiltInSuccess):
        return None
    if success.curvature_bound(1.0, 2.0) is None:
        return "Nothing is proven, as the success function has no `curvature_bound`."
    properties = success_properties(success)
    if not properties.allows_proof:
        return " ".join(loss for loss in properties.losses() if "no gap is proven" in loss)

    sinrs = _TRIED_SINRS
    with np.errstate(all="ignore"):
        curvatures = sinrs * (success.derivative(sinrs) + sinrs * success.second_derivative(sinrs))
    for i in range(len(sinrs) - 2):
        stated = success.curvature_bound(sinrs[i], sinrs[i + 2])
        if not _covers(stated, curvatures[i : i + 3].max()):
            return f"Nothing is proven, as the success function's `curvature_bound` is too low near γ = {sinrs[i]:.3g}."
    return None


def _covers(stated: float | None, curvature: float) -> bool:
    """Tell whether a stated ceiling is at least this curvature, up to rounding. It is false if either is NaN."""
    if stated is None:
        return False
    return bool(max(stated, 0.0) * (1 + 1e-9) + 1e-12 >= curvature)
