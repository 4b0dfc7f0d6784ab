"""What the harness has found out about a problem, kept for the next call. It goes when the network does.

A user's objective or success function may change between two calls, so nothing that depends on one is kept.
"""

from typing import Any

from wattwait.models.network.network import Network
from wattwait.models.network.success import KINDS
from wattwait.models.objectives.base import Criterion
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.support.memo import forget, remembered


def kept_for(problem: Problem) -> dict[Any, Any]:
    """Return the dict in which findings on this problem are kept. With a user's code, it is a new one each time.

    Nothing in it may refer to the network. Otherwise the network would not be freed when its user drops it.
    """
    if own_criterion(problem) or _has_users_success(problem.network):
        return {}
    return _findings(problem.network, problem.objective)


def refreshed(network: Network) -> Network:
    """Return the network, once it has forgotten what an earlier call worked out from a user's success function.

    An example is the SINR that θ asks for.
    """
    if _has_users_success(network):
        forget(network)
    return network


def _has_users_success(network: Network) -> bool:
    return type(network.success) not in KINDS.values()


@remembered
def _findings(network: Network, objective: Criterion) -> dict[Any, Any]:
    """Return an empty dict. It is remembered, so each later call for this network and objective gets the same one."""
    return {}
