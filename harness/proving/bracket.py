"""For one answer: the best point and the bound that hold the optimum between them, and what to say of them."""

import math
from dataclasses import replace
from typing import NamedTuple

from wattwait.harness.judging.gaps import PROVEN, gap_between
from wattwait.harness.judging.judge import with_bound
from wattwait.harness.judging.phrases import AS_GIVEN, at_most, in_percent
from wattwait.harness.judging.request import (
    CAN_GO_ON,
    NOTHING_TO_PROVE,
    SHORT_SEARCH,
    ProofRequest,
    next_request,
)
from wattwait.harness.judging.result import Result, gap_span
from wattwait.harness.proving.following import Audience
from wattwait.harness.proving.search import Goal, Searched
from wattwait.models.problem import Problem
from wattwait.models.status import VALID, Status
from wattwait.solvers.bounds.base import Proof, stronger
from wattwait.solvers.driver import why_unsupported
from wattwait.solvers.global_search.solver import Global

_INTERRUPTED = "It was interrupted, so this is the result so far."


class Bracket(NamedTuple):
    proof: Proof
    best: Result | None = None
    searched: Searched = Searched(Status.SOLVED, "")
    """How the search ended that narrowed it. With no search, this has no result."""

    @property
    def cost(self) -> float:
        return math.inf if self.best is None or self.best.cost is None else self.best.cost

    @property
    def gap(self) -> float:
        return gap_between(self.cost, self.proof.bound)

    def with_point(self, result: Result | None) -> "Bracket":
        """Return the bracket with this result as its best point, if it is valid and better."""
        if result is None or result.status not in VALID or result.cost is None:
            return self
        return self._replace(best=result) if result.cost < self.cost else self


def narrowed(problem: Problem, known: Bracket, request: ProofRequest, audience: Audience) -> Bracket:
    """Search from the best point, unless the optimum is already known within the gap that a user asked for."""
    if not _is_open(known, request) or audience.interrupted:
        return known
    start = known.best.power if known.best else None
    goal = Goal(request, known.cost, known.proof.bound or 0.0)
    return _after(known, audience.search(goal, replace(problem, start=start)))


def searched_briefly(
    problem: Problem, known: Bracket, audience: Audience, time_limit: float | None, spent: float
) -> Bracket:
    """Run the short search in what is left of any time limit, unless the optimum is already proven."""
    seconds_left = None if time_limit is None else time_limit - spent
    if not _is_open(known, SHORT_SEARCH) or (seconds_left is not None and seconds_left <= 0):
        return known
    return _after(known, audience.search(Goal(SHORT_SEARCH), problem, seconds_left))


def _is_open(known: Bracket, request: ProofRequest) -> bool:
    return bool(known.proof.bound) and known.gap > request.gap


def _after(known: Bracket, searched: Searched) -> Bracket:
    return known.with_point(searched.result)._replace(proof=stronger(known.proof, searched.proof), searched=searched)


def with_gap_and_advice(
    problem: Problem,
    result: Result,
    known: Bracket,
    request: ProofRequest | None,
    audience: Audience,
    spent: float = 0.0,
) -> Result:
    """Add the bound, the gap, and what to say of them. `spent` is the time that the solver's own search ran out of."""
    searched = known.searched
    result = with_bound(result, known.proof, known.cost)
    own_note, notes = result.message, []
    missed = request is not None and known.gap > request.gap
    if result.lower_bound is None:
        notes.append(NOTHING_TO_PROVE * bool(request and known.proof.reason))
    elif missed or gap_span(result):
        notes += _standing(result, known, request, searched.message * (not audience.interrupted))
        if (missed or not request) and searched.status in CAN_GO_ON and why_unsupported(Global(), problem) is None:
            ran_out = request.seconds if request and searched.status == Status.TIME_LIMIT else 0.0
            narrowing = next_request(known.gap, request, max(spent, ran_out))
            result = replace(result, _narrowing=narrowing)
            notes.append(f"To narrow it, use {narrowing.keywords}.")
            if spent and own_note:
                own_note = "The solver ran out of time."  # its own remedy would be a second one
    if result.lower_bound is not None and problem.network.interference.is_sparse:
        notes.append(AS_GIVEN)
    message = " ".join(filter(None, [_INTERRUPTED * audience.interrupted, own_note, *notes]))
    return replace(result, message=message, _interrupted=audience.interrupted)


def _standing(result: Result, known: Bracket, request: ProofRequest | None, ending: str) -> list[str]:
    span = gap_span(result)
    if request is None:
        return [f"The bound is loose, so the true gap is {span}."]
    asked, true_gap = f"the {in_percent(request.gap)} asked for", f"The true gap is {span}." if span else ""
    if known.gap <= request.gap:
        return [f"The optimum is proven within {asked}.", true_gap]
    if math.isinf(known.gap):
        return ["No valid point is known, so the bound may be loose.", ending]
    # The range of the best answer would only repeat the shortfall.
    is_behind = result.cost is not None and gap_between(result.cost, known.cost) > PROVEN
    return [f"The optimum is known only within {at_most(known.gap)}, not {asked}.", ending, true_gap * is_behind]
