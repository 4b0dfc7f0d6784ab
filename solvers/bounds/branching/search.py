"""Best-first branch and bound, until the gap is proven or time, memory or effort runs out."""

import heapq
import itertools
import math
from typing import NamedTuple, Protocol

from wattwait.models.bound_source import BoundSource
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.base import Proof
from wattwait.solvers.bounds.branching.expansion import ExpansionLimits
from wattwait.solvers.bounds.branching.schemes import Scheme, schemes_for
from wattwait.solvers.bounds.branching.watching import Lookout
from wattwait.solvers.bounds.certificate import allowance_for
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.kernels.progress import OUT_OF_ITERATIONS, OUT_OF_MEMORY, OUT_OF_TIME, SOLVED

_BYTES_BESIDE_A_NODE = 250
_EFFORT_PER_TURN = 4000.0
_HEAD_START = 4000.0
"""Every scheme gets this much effort at a full share, in case it needs only a few nodes."""
_LEADERS_FACTOR = 3.0
"""On the share of the scheme with the best bound."""
_WIDE_GAP, _EXPLORING_WHILE_WIDE, _EXPLORING = 0.1, 0.3, 0.03
"""The local methods' effort, as a share of the schemes'."""
_HOPELESS_GAP = 0.25
"""A gap that is wider than this after half of a limited effort does not close in the other half."""
_MOST_FRUITLESS_TURNS = 8


class Incumbent(Protocol):
    """The best feasible point so far."""

    power: Array
    cost: float
    effort: float
    fruitless_turns: int
    """How often it has explored since it last improved."""

    def offer(self, candidate: Array) -> None: ...

    def explore(self) -> None: ...


class SearchLimits(NamedTuple):
    """What ends a search, apart from its gap and its deadline."""

    memory: float
    """For open nodes, in bytes."""
    effort: float = math.inf
    """In the units of `effort.py`. Unlike a deadline, this ends a search at the same step each time."""
    earlier_bound: float = 0.0
    """A bound from another search. A better point can close the gap to it before this search's own bound does."""


class Search(NamedTuple):
    proof: Proof
    stop: int
    nodes: int


class _Tree:
    """One scheme's open nodes."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._order, self._closed_at, self.nodes = scheme, itertools.count(), math.inf, 0
        self._open = [(float(scheme.root[0]), next(self._order), scheme.root)]
        self.turn = 0.0
        """Its effort, over its share. The least goes next."""

    @property
    def open_bound(self) -> float:
        return (self._open[0][0] if self._open else math.inf) / (1 + self._scheme.loss)

    @property
    def bound(self) -> float:
        return min(self.open_bound, self._closed_at / (1 + self._scheme.loss))

    @property
    def effort(self) -> float:
        return self.nodes * self._scheme.effort

    @property
    def bytes(self) -> int:
        return len(self._open) * (self._scheme.root.nbytes + _BYTES_BESIDE_A_NODE)

    def grow(self, cutoff: float, *, is_leader: bool, saves_memory: bool) -> Array:
        """Expand the node with the least bound. Returns its candidate."""
        scheme = self._scheme
        expansion_limits = ExpansionLimits(
            cutoff * (1 + scheme.loss), math.ceil(_EFFORT_PER_TURN / scheme.effort), saves_memory
        )
        expansion = scheme.expand(heapq.heappop(self._open)[2], expansion_limits)
        self._closed_at, self.nodes = min(self._closed_at, expansion.closed_at), self.nodes + expansion.nodes
        share = 1.0 if self.effort < _HEAD_START else scheme.share * (_LEADERS_FACTOR if is_leader else 1.0)
        self.turn += expansion.nodes * scheme.effort / share
        for child in expansion.children:
            heapq.heappush(self._open, (float(child[0]), next(self._order), child.copy()))
        return expansion.candidate


def branch_and_bound(problem: Problem, best: Incumbent, proof: Proof, gap: float, limits: SearchLimits) -> Search:
    """Search on from what is already proven. It improves `best` as it goes."""
    known = proof.bound or 0.0
    trees = [_Tree(scheme) for scheme in schemes_for(problem, best.power, known, gap)]
    stop = _grow(problem, trees, best, known, gap, limits)
    bound, allowance = max(min(best.cost, max(tree.bound for tree in trees)), known), proof.allowance
    if not bound > 0:
        return Search(proof, stop, _nodes(trees))
    if problem.allowed.has_targets:
        multipliers = fit_multipliers(problem, cost_of(problem, best.power)).multipliers
        allowance = max(allowance, allowance_for(problem, multipliers))
    return Search(Proof(bound, allowance, source=BoundSource.SEARCH), stop, _nodes(trees))


def _grow(problem: Problem, trees: list[_Tree], best: Incumbent, known: float, gap: float, limits: SearchLimits) -> int:
    """Share the effort among the trees and the local methods until the search ends, and return its stop code."""
    lookout = Lookout()
    while True:
        # The cutoff is a little inside the gap, so that rounding cannot leave the reported gap just above it.
        cutoff = best.cost / (1 + 0.999 * gap)
        leader = max(trees, key=lambda tree: tree.open_bound)
        if max(leader.open_bound, limits.earlier_bound) >= cutoff:
            return SOLVED
        used = sum(tree.bytes for tree in trees)
        if used > limits.memory:
            return OUT_OF_MEMORY
        bound = max(known, *(tree.bound for tree in trees))
        if problem.seconds_left() <= 0 or lookout.is_told_to_stop(best.cost, bound, _nodes(trees)):
            return OUT_OF_TIME
        branching = sum(tree.effort for tree in trees)
        spent = branching + best.effort
        is_hopeless = spent > limits.effort / 2 and best.cost > bound * (1 + _HOPELESS_GAP)
        if spent >= limits.effort or (is_hopeless and best.fruitless_turns >= _MOST_FRUITLESS_TURNS):
            return OUT_OF_ITERATIONS
        exploring = _EXPLORING_WHILE_WIDE if best.cost > bound * (1 + _WIDE_GAP) else _EXPLORING
        if is_hopeless or best.effort < exploring * (branching - _HEAD_START):
            best.explore()
            continue
        tree = min(trees, key=lambda tree: tree.turn)
        candidate = tree.grow(cutoff, is_leader=tree is leader, saves_memory=used > limits.memory / 2)
        if len(candidate):
            best.offer(candidate)


def compile_schemes(problem: Problem, best: Incumbent) -> None:
    """A search may end before it has used them all, and the next may need the others."""
    for scheme in schemes_for(problem, best.power, 0.0, 1e-2):
        scheme.expand(scheme.root, ExpansionLimits(best.cost, 1))


def _nodes(trees: list[_Tree]) -> int:
    return sum(tree.nodes for tree in trees)
