"""The best known point and the proven bound, between which the optimum lies, and the searches that narrow them."""

import math
from dataclasses import replace
from typing import NamedTuple

from wattwait.harness.judging.gaps import gap_between
from wattwait.harness.judging.request import SHORT_SEARCH, ProofRequest
from wattwait.harness.judging.result import Result
from wattwait.harness.proving.following import SearchMonitor
from wattwait.harness.proving.search import Goal, Searched
from wattwait.models.problem import Problem
from wattwait.models.status import VALID, Status
from wattwait.solvers.bounds.base import Proof, stronger


class Bracket(NamedTuple):
    """What is known of one problem's optimum: its cost is at least the bound, and at most that of the best point."""

    proof: Proof
    best: Result | None = None
    """The valid answer with the lowest cost, whether the harness found it or a solver did."""
    searched: Searched = Searched(Status.SOLVED, "")
    """How the search ended that narrowed the bracket. With no search, this has no result."""

    @property
    def cost(self) -> float:
        """The cost of the best point, or +∞ if there is none."""
        if self.best is None or self.best.cost is None:
            return math.inf
        return self.best.cost

    @property
    def gap(self) -> float:
        """The gap between the best point and the bound, or +∞ if either is missing."""
        return gap_between(self.cost, self.proof.bound)

    def needs_search(self, request: ProofRequest) -> bool:
        """Tell whether the gap is wider than requested. Where nothing could be proven, no search can help."""
        return bool(self.proof.bound) and self.gap > request.gap

    def with_point(self, result: Result | None) -> "Bracket":
        """Return the bracket with this result as its best point, if it is valid and better."""
        if result is None or result.status not in VALID or result.cost is None:
            return self
        return self._replace(best=result) if result.cost < self.cost else self

    def with_search(self, searched: Searched) -> "Bracket":
        """Return the bracket with a search's point and bound, each where it is better."""
        improved = self.with_point(searched.result)
        return improved._replace(proof=stronger(self.proof, searched.proof), searched=searched)


def narrowed(problem: Problem, known: Bracket, request: ProofRequest, monitor: SearchMonitor) -> Bracket:
    """Search from the best point, unless the optimum is already known within the gap that a user asked for."""
    if not known.needs_search(request) or monitor.interrupted:
        return known
    start = known.best.power if known.best else None
    goal = Goal(request, cost=known.cost, bound=known.proof.bound or 0.0)
    return known.with_search(monitor.search(goal, replace(problem, start=start)))


def searched_briefly(
    problem: Problem, known: Bracket, monitor: SearchMonitor, time_limit: float | None, spent: float
) -> Bracket:
    """Run the short search in what is left of any time limit, unless the optimum is already proven."""
    if not known.needs_search(SHORT_SEARCH):
        return known
    seconds_left = None if time_limit is None else time_limit - spent
    if seconds_left is not None and seconds_left <= 0:
        return known
    return known.with_search(monitor.search(Goal(SHORT_SEARCH), problem, seconds_left))
