"""What the harness has found out about a problem, kept for the next call. It goes when the network does."""

from typing import Any

from wattwait.models.network.network import Network
from wattwait.models.network.success import KINDS
from wattwait.models.objectives.base import Criterion
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.support.memo import forget, remembered


def kept_for(problem: Problem) -> dict[Any, Any]:
    """Nothing in it may refer to the network. A user's code may change between calls, so then it is a new one."""
    if own_criterion(problem) or _may_change(problem.network):
        return {}
    return _findings(problem.network, problem.objective)


def refreshed(network: Network) -> Network:
    """Without what an earlier call worked out from a user's success function, such as the SINR that θ asks for."""
    if _may_change(network):
        forget(network)
    return network


def _may_change(network: Network) -> bool:
    return type(network.success) not in KINDS.values()


@remembered
def _findings(network: Network, objective: Criterion) -> dict[Any, Any]:
    return {}
