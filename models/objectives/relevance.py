"""Which of a network's keys matter to some objectives, so that nobody is told of the others."""

from collections.abc import Sequence
from functools import cache

from wattwait.models.network.network import KEYS, TARGET_KEYS, Network, has_target
from wattwait.models.objectives.base import Criterion

BUDGET_KEYS = ("p_total", "budgets")


def keys_in_use(network: Network, objectives: Sequence[Criterion], *, any_own: bool = False) -> frozenset[str]:
    """A target, a budget or a weight is in use only if the network has one.

    `any_own`: there is also a user's objective, whose code is not at hand.
    """
    queued = [objective.description.has_queues for objective in objectives] + [False] * any_own
    matters = dict.fromkeys(("arrival", "rho", "rate"), any(queued))
    matters |= dict.fromkeys(("p_circuit", "inefficiency"), any("p_circuit" in each.needs for each in objectives))
    matters |= {key: has_target(network, key) for key in TARGET_KEYS}
    matters |= {key: bool(getattr(network, key)) for key in BUDGET_KEYS}
    matters["weight"] = not all(queued) and bool((network.weight != 1).any())
    matters["success"] = any(queued) or matters["theta"]
    return _without(frozenset(key for key, is_used in matters.items() if not is_used))


@cache
def _without(unused: frozenset[str]) -> frozenset[str]:
    """A study of a million networks holds a few sets, not a million."""
    return frozenset(KEYS) - unused
