"""Best-first branch and bound, until the gap is proven or time or memory runs out."""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from wattwait.models.problem import Problem, coefficients_of, cost_of, is_concave_in_sinr, is_feasible
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.branching import power_boxes, sinr_boxes
from wattwait.solvers.bounds.branching.expansion import Expansion
from wattwait.solvers.bounds.branching.polytope import Polytope
from wattwait.solvers.bounds.certificate import Proof, allowance_for
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.kernels.progress import OUT_OF_MEMORY, OUT_OF_TIME, SOLVED, Limits, new_recorder
from wattwait.solvers.kernels.structure import Structure, structure_of

_BYTES_BESIDE_A_NODE = 250


class Search(NamedTuple):
    power: Array
    proof: Proof
    stop: int
    nodes: int


def branch_and_bound(
    problem: Problem, power: Array, proof: Proof, gap: float, memory: float, polish: Callable[[Array], Array]
) -> Search:
    """From a feasible point and its certificate. `polish` may improve a point. `memory` is for open nodes, in bytes."""
    cost = problem.cost(power)
    root, expand = _scheme(problem, power, proof.bound or 0.0, gap)
    most_open = memory / (root.nbytes + _BYTES_BESIDE_A_NODE)
    order = itertools.count()
    heap = [(float(root[0]), next(order), root)]
    closed_at, nodes, stop = math.inf, 0, SOLVED
    # The cutoff is a little inside the gap, so that rounding cannot leave the reported gap just above it.
    while heap and heap[0][0] < (cutoff := cost / (1 + 0.999 * gap)):
        if problem.seconds_left() <= 0 or len(heap) > most_open:
            stop = OUT_OF_MEMORY if len(heap) > most_open else OUT_OF_TIME
            break
        expansion = expand(heapq.heappop(heap)[2], cutoff)
        closed_at, nodes = min(closed_at, expansion.closed_at), nodes + expansion.nodes
        for child in expansion.children:
            heapq.heappush(heap, (float(child[0]), next(order), child.copy()))
        if len(expansion.candidate):
            for candidate in (expansion.candidate, polish(expansion.candidate)):
                if is_feasible(problem, candidate) and problem.cost(candidate) < cost:
                    power, cost = candidate, problem.cost(candidate)
    bound = max(min(cost, closed_at, heap[0][0] if heap else math.inf), float(root[0]))
    if not bound > 0:
        return Search(power, Proof(None, reason="The search ended before any bound."), stop, nodes)
    allowance = proof.allowance
    if problem.allowed.has_targets:
        allowance = max(
            allowance, allowance_for(problem, fit_multipliers(problem, cost_of(problem, power)).multipliers)
        )
    return Search(power, Proof(bound, allowance), stop, nodes)


def _scheme(
    problem: Problem, power: Array, bound: float, gap: float
) -> tuple[Array, Callable[[Array, float], Expansion]]:
    network, coeffs = problem.network, coefficients_of(problem)
    if structure_of(problem) is Structure.POWER_BOXES:
        polytope, concave = Polytope(*problem.allowed.linear_constraints()), is_concave_in_sinr(problem)
        return power_boxes.root_node(coeffs), partial(power_boxes.expand, coeffs, polytope, concave)
    limits, recorder = Limits(min(0.02 * gap, 1e-6), 60, float(problem.deadline)), new_recorder(network.links, 0)
    root = sinr_boxes.root_node(coeffs, problem.cost(power), network.sinr(power), bound)
    return root, lambda node, cutoff: sinr_boxes.expand(coeffs, node, cutoff, limits, recorder)
