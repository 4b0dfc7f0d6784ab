"""Best-first branch and bound, until the gap is proven or time, memory or effort runs out.

Each scheme has a *tree* of open nodes, and the lowest bound in a tree holds for the whole problem. The *incumbent* is
the best point that is known. The search ends when one tree's bound is within the gap of the incumbent's cost.

The search goes in *turns*. In most of them, one tree expands its lowest node. In the others the incumbent *explores*:
it runs a local method, to look for a better point. Turns are shared out by the estimates in `effort`. The constants
here affect only the speed of a search, and never the truth of a bound.
"""

import heapq
import itertools
import math
from typing import NamedTuple, Protocol

from wattwait.models.bound_source import BoundSource
from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.base import Proof
from wattwait.solvers.bounds.branching.expansion import BOUND, ExpansionLimits
from wattwait.solvers.bounds.branching.schemes import Scheme, schemes_for
from wattwait.solvers.bounds.branching.watching import ProgressReporter
from wattwait.solvers.bounds.certificate import allowance_for
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.kernels.progress import OUT_OF_ITERATIONS, OUT_OF_MEMORY, OUT_OF_TIME, SOLVED

INSIDE_THE_GAP = 0.999
"""The search aims at this share of its gap, so that rounding cannot leave the reported gap just above it."""

_BYTES_BESIDE_A_NODE = 250
"""The memory that Python takes to keep an open node in a heap, beside the node's own numbers."""
_EFFORT_PER_TURN = 4000.0
"""In one turn, a tree may bound as many nodes as take this effort."""
_LEADERS_FACTOR = 3.0
"""The scheme with the best bound gets this many times its share. Without it, `sum-rate` takes 7% more effort."""

_EXPLORING_SHARE = 0.3
"""The effort of exploring, as a share of the trees' effort. With a tenth of it, a search cut short ends 4% worse."""
_WIDE_GAP = 0.1
"""Exploring has its share only while the gap is wider than this. Without this limit, a proof takes up to 25% longer."""
_EFFORT_BEFORE_EXPLORING = 4000.0
"""The trees get this much effort before exploring has its share. Without it, the quickest proofs take twice as long."""

_HOPELESS_GAP = 0.25
"""A gap that is wider than this after half of a limited effort does not close in the other half.

Without this rule, the short search takes twice as long on a network that it cannot prove.
"""
_MOST_FRUITLESS_TURNS = 8
"""A search with a hopeless gap only explores, and it ends once this many turns in a row have found no better point."""


class Incumbent(Protocol):
    """The best feasible point so far, with the local methods that improve it."""

    power: Array
    cost: float
    effort: float
    """The effort that its local methods have spent."""
    fruitless_turns: int
    """How often it has explored since it last improved."""

    def offer(self, candidate: Array) -> None:
        """Consider powers that a tree has found."""

    def explore(self) -> None:
        """Spend one turn looking for a better point."""


class SearchLimits(NamedTuple):
    """What ends a search, apart from its gap and its deadline."""

    memory: float
    """The most bytes for open nodes."""
    effort: float = math.inf
    """The most effort. Unlike a deadline, this ends a search at the same step each time."""
    earlier_bound: float = 0.0
    """A bound from another search. A better point can close the gap to it before this search's own bound does."""


class SearchOutcome(NamedTuple):
    """What a search proved, and why it ended."""

    proof: Proof
    stop: int
    """A code of `kernels.progress`."""
    nodes: int


def branch_and_bound(
    problem: Problem, best: Incumbent, proof: Proof, gap: float, limits: SearchLimits
) -> SearchOutcome:
    """Search on from what is already proven, and improve `best` on the way."""
    search = _Search(problem, best, proof.bound or 0.0, gap, limits)
    stop = search.run()

    # The trees leave out points that cost more than the incumbent, so they prove nothing above its cost.
    bound = max(min(best.cost, search.trees_bound), search.known_bound)
    if not bound > 0:
        return SearchOutcome(proof, stop, search.nodes)

    allowance = proof.allowance
    if problem.allowed.has_targets:
        multipliers = fit_multipliers(problem, cost_of(problem, best.power)).multipliers
        allowance = max(allowance, allowance_for(problem, multipliers))
    return SearchOutcome(Proof(bound, allowance, source=BoundSource.SEARCH), stop, search.nodes)


def compile_schemes(problem: Problem, best: Incumbent) -> None:
    """Expand one node of every scheme. A search may end before it has used them all, and the next may need the rest."""
    for scheme in schemes_for(problem, best.power, bound=0.0, gap=1e-2):
        scheme.expand(scheme.root, ExpansionLimits(best.cost, nodes=1))


class _Tree:
    """One scheme's open nodes. Its bounds are for the true problem, so they have the scheme's `loss` taken off."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._open: list[tuple[float, int, Array]] = []
        """A heap of (bound, serial number, node). Of two equal bounds, the older node goes first."""
        self._serial_numbers = itertools.count()
        self._closed_at = math.inf
        """A lower bound on all that has been closed."""
        self.nodes = 0
        self.effort_per_share = 0.0
        """The tree with the least of this has the next turn."""
        self._add(scheme.root)

    @property
    def open_bound(self) -> float:
        """Return the lowest bound of an open node, or +∞ if none is left."""
        if not self._open:
            return math.inf
        lowest, _, _ = self._open[0]
        return lowest / (1 + self._scheme.loss)

    @property
    def bound(self) -> float:
        """Return the lowest bound of any node, whether it is open or closed."""
        return min(self.open_bound, self._closed_at / (1 + self._scheme.loss))

    @property
    def effort(self) -> float:
        return self.nodes * self._scheme.node_effort

    @property
    def bytes(self) -> int:
        return len(self._open) * (self._scheme.root.nbytes + _BYTES_BESIDE_A_NODE)

    def take_turn(self, cutoff: float, *, is_leader: bool, saves_memory: bool) -> Array:
        """Expand the node with the lowest bound, and return the expansion's candidate."""
        scheme = self._scheme
        limits = ExpansionLimits(
            cutoff=cutoff * (1 + scheme.loss),
            nodes=math.ceil(_EFFORT_PER_TURN / scheme.node_effort),
            is_depth_first=saves_memory,
        )
        _, _, node = heapq.heappop(self._open)
        expansion = scheme.expand(node, limits)

        for child in expansion.children:
            # A view would keep all the children in memory for as long as one of them is open.
            self._add(child.copy())
        self._closed_at = min(self._closed_at, expansion.closed_at)
        self.nodes += expansion.nodes
        share = scheme.share * _LEADERS_FACTOR if is_leader else scheme.share
        self.effort_per_share += expansion.nodes * scheme.node_effort / share
        return expansion.candidate

    def _add(self, node: Array) -> None:
        heapq.heappush(self._open, (float(node[BOUND]), next(self._serial_numbers), node))


class _Search:
    """One run of branch and bound: it gives out the turns, and decides when to stop."""

    def __init__(self, problem: Problem, best: Incumbent, known_bound: float, gap: float, limits: SearchLimits) -> None:
        self._problem = problem
        self._best = best
        self.known_bound = known_bound
        """The bound that was proven before the search."""
        self._gap = gap
        self._limits = limits
        self._trees = [_Tree(scheme) for scheme in schemes_for(problem, best.power, known_bound, gap)]

    @property
    def trees_bound(self) -> float:
        return max(tree.bound for tree in self._trees)

    @property
    def nodes(self) -> int:
        return sum(tree.nodes for tree in self._trees)

    def run(self) -> int:
        """Take turns until the search ends, and return its stop code."""
        best = self._best
        limits = self._limits
        reporter = ProgressReporter()
        while True:
            cutoff = best.cost / (1 + INSIDE_THE_GAP * self._gap)
            leader = max(self._trees, key=lambda tree: tree.open_bound)
            if max(leader.open_bound, limits.earlier_bound) >= cutoff:
                return SOLVED

            memory = sum(tree.bytes for tree in self._trees)
            if memory > limits.memory:
                return OUT_OF_MEMORY

            bound = max(self.known_bound, self.trees_bound)
            if self._problem.seconds_left() <= 0 or reporter.is_told_to_stop(best.cost, bound, self.nodes):
                return OUT_OF_TIME

            trees_effort = sum(tree.effort for tree in self._trees)
            effort = trees_effort + best.effort
            if effort >= limits.effort:
                return OUT_OF_ITERATIONS
            is_hopeless = effort > limits.effort / 2 and best.cost > bound * (1 + _HOPELESS_GAP)
            if is_hopeless and best.fruitless_turns >= _MOST_FRUITLESS_TURNS:
                return OUT_OF_ITERATIONS

            if is_hopeless or self._is_exploring_due(bound, trees_effort):
                best.explore()
                continue
            tree = min(self._trees, key=lambda tree: tree.effort_per_share)
            candidate = tree.take_turn(cutoff, is_leader=tree is leader, saves_memory=memory > limits.memory / 2)
            if len(candidate) > 0:
                best.offer(candidate)

    def _is_exploring_due(self, bound: float, trees_effort: float) -> bool:
        """Tell whether the gap is wide, and the local methods have had less than their share of the effort."""
        is_gap_wide = self._best.cost > bound * (1 + _WIDE_GAP)
        effort_due = _EXPLORING_SHARE * (trees_effort - _EFFORT_BEFORE_EXPLORING)
        return is_gap_wide and self._best.effort < effort_due
