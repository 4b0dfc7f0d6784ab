"""Which targets bind in a slot. The referee, the bound and a solver that plays must all agree on that.

A deep fade can put the targets out of reach of all powers. In such a slot none of them binds.
"""

from dataclasses import replace

from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.network.network import variant_of
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Mask


def targets_are_in_reach(problem: Problem, is_busy: Mask | bool = True) -> bool:
    """Tell whether any powers meet the targets of the busy links, on the gains of one slot.

    With full buffers those powers must also give the slot a value. With queues, a link may sit out a slot.
    """
    allowed = problem.allowed
    if not allowed.reaches_on_levels(allowed.target_sinr * is_busy):
        return False
    return problem.objective.description.has_queues or allowed.feasible


def binding_problem(problem: Problem) -> Problem | None:
    """Return a slot's problem without any targets that are out of reach. It is None if that leaves nothing to do."""
    if not problem.allowed.has_targets or targets_are_in_reach(problem):
        return problem
    return without_targets(problem)


def without_targets(problem: Problem) -> Problem | None:
    """Return the problem with no targets, or None if it is nothing without them."""
    if problem.objective.needs_targets:
        return None
    return replace(problem, network=variant_of(problem.network, dict.fromkeys(TARGET_KEYS)))
