"""A bound that holds for every policy, on the very draws of one episode. docs/certificate.md has the proofs.

With queues, no packet leaves sooner than if its link sent at Pmax and heard no other. With full buffers, no policy
beats the optimum of each slot's true gains. Neither bound depends on how late a policy sees the gains.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.gaps import gap_between
from wattwait.harness.judging.phrases import at_most
from wattwait.harness.judging.request import CLOSE_SLOTS, SHORT_SEARCH, ProofRequest
from wattwait.harness.proving.bracket import Bracket
from wattwait.harness.proving.reference import bound_record, find_reference
from wattwait.harness.proving.search import Follower, Goal, declined, search_for
from wattwait.models.bound_source import BoundSource
from wattwait.models.episodes.channel import WithoutInterference, channel_of, with_gains
from wattwait.models.episodes.episode import Episode
from wattwait.models.episodes.measures import QueueStatistics
from wattwait.models.episodes.targets import binding_problem, without_targets
from wattwait.models.episodes.world import QueueWorld
from wattwait.models.network.network import circuit_power
from wattwait.models.network.properties import success_properties
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.solvers.bounds.base import Proof, stronger, why_unprovable
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.classic.on_off import off_and_on_powers
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.warm_up import kind_of, warm_up

_SLOT_GAP = 1e-3
"""Unasked, the optimum of a fading slot is proven within this gap at best."""
_EPISODE_EFFORT = 1e7
"""The searches of all the slots of an episode share this effort, which is about ten seconds."""
_MOST_SOLVED_SLOTS = 20_000
"""Unasked, the slots of a longer episode get no local solve either, and so only the quickest bound."""
_QUEUE_ALLOWANCE = 1e-5
"""A link with no Pmax of its own may pass its budget within the tolerance, and gain up to this share by it."""


class EpisodeProof(NamedTuple):
    """A bound on every policy, and how the work on it ended."""

    proof: Proof
    status: Status = Status.SOLVED
    slot_gap: float | None = None
    """With full buffers, the gap between the bound and the best known powers of each slot, if all are known."""

    def record(self) -> dict[str, Any]:
        """Return it as a row of the store."""
        ending = {"status": self.status, "message": self.proof.reason, "slot_gap": self.slot_gap}
        return ending | bound_record(self.proof)


def infeasible_core(problem: Problem, episode: Episode) -> Problem | None:
    """Return a problem whose infeasibility leaves no policy a value, or None if there is none.

    With queues there never is. Links that no constant powers can serve together may still take turns.
    """
    if problem.objective.description.has_queues:
        return None
    in_every_slot = problem if episode.is_steady else without_targets(problem)
    return None if in_every_slot is None or in_every_slot.allowed.feasible else in_every_slot


def prove_episode(
    problem: Problem, episode: Episode, request: ProofRequest | None = None, follower: Follower = lambda gap: False
) -> EpisodeProof:
    """Return the bound on an episode. A `request` is for the optimum of each slot, and its time is for all of them."""
    if problem.objective.description.has_queues:
        return EpisodeProof(_without_interference(problem, episode))
    if infeasible_core(problem, episode):
        return EpisodeProof(Proof(None), Status.INFEASIBLE)
    reason = why_unprovable(problem)
    if reason:
        return EpisodeProof(Proof(None, reason=reason))
    return _of_slots(problem, episode, request, follower)


def proven_as_asked(problem: Problem, episode: Episode, request: ProofRequest | None) -> EpisodeProof:
    """Return the bound that every episode gets, or a stronger one if that falls short of the request."""
    unasked = prove_episode(problem, episode)
    is_close_enough = request is None or (unasked.slot_gap is not None and unasked.slot_gap <= request.gap)
    if is_close_enough or unasked.proof.source is not BoundSource.SLOTS:
        return unasked
    asked = prove_episode(problem, episode, request)
    return asked if stronger(unasked.proof, asked.proof) is asked.proof else unasked


def advice_on_bound(proof: Proof, slot_gap: float | None, request: ProofRequest | None) -> str:
    """Return what a result's message says of an episode's bound, which is nothing if all is as expected."""
    if proof.source is BoundSource.LONE_QUEUES:
        return "With queues no search tightens the bound, so asking for a proof changes nothing." if request else ""
    wanted_gap = request.gap if request else CLOSE_SLOTS
    is_tight = slot_gap is not None and slot_gap <= wanted_gap
    if proof.source is not BoundSource.SLOTS or is_tight:
        return ""
    known = "not all known" if slot_gap is None else f"known only within {at_most(slot_gap)}"
    remedy = "Give the proof more time." if request else f"To narrow it, ask for a proof within {CLOSE_SLOTS:g}."
    return f"The slots' optima are {known}, so the bound may be loose. {remedy}"


def _without_interference(problem: Problem, episode: Episode) -> Proof:
    """Return the cost of the delays that the links would have alone at Pmax, with only their circuits' energy."""
    network = problem.network
    if not success_properties(network.success).increasing:
        return Proof(None, reason="Nothing is proven, as the success function does not rise with the SINR.")
    alone = QueueWorld(problem, episode._replace(csi_delay=0), WithoutInterference(channel_of(network, episode)))
    _, highest = off_and_on_powers(network)
    for _ in alone.hold(highest):
        pass
    whole = alone.totals.whole()
    if not whole.delivered.any():
        return Proof(None, reason="No policy could have delivered a packet.")

    statistics = QueueStatistics(alone)
    with np.errstate(invalid="ignore"):
        least_delay_cost = statistics.weighted_delay(whole).max()
    least_energy = circuit_power(network).sum() / statistics.throughput(whole)[0]
    bound = float(least_delay_cost + least_energy)
    if bound == 0:
        return Proof(None, reason="With rho and p_circuit both 0, the only bound is 0.")
    return Proof(bound, allowance=_QUEUE_ALLOWANCE * bound, source=BoundSource.LONE_QUEUES)


def _of_slots(problem: Problem, episode: Episode, request: ProofRequest | None, follower: Follower) -> EpisodeProof:
    """Return the mean of the slots' bounds, which is taken over their values."""
    count = 1 if episode.is_steady else episode.slots
    goal = request or _unasked_request(count)
    deadline = clock() + (request.seconds if request else math.inf)
    value_of = problem.objective.description.value_of

    # These sum the slots' values: at the bound, at the bound less its allowance, and at the best point.
    at_bound = 0.0
    at_least_cost = 0.0
    at_best_point = 0.0
    for done, in_slot in enumerate(_slot_problems(problem, episode, count)):
        binding = binding_problem(in_slot)
        if binding is None:
            # Only total-power is nothing without its targets. Sending nothing is then best, and adds 0 to each sum.
            continue
        if goal:
            goal = goal._replace(seconds=(deadline - clock()) / (count - done))
        known = _slot_bracket(binding, goal, follower)
        was_asked_to_stop = request is not None and follower(math.inf)
        if was_asked_to_stop:
            return EpisodeProof(Proof(None), Status.PENDING)
        if known.proof.bound is None:
            return EpisodeProof(Proof(None, reason=f"Slot {done:,} has no bound. {known.proof.reason}".strip()))
        at_bound += value_of(np.float64(known.proof.bound))
        at_least_cost += value_of(np.float64(known.proof.bound - known.proof.allowance))
        at_best_point += value_of(np.float64(known.cost if known.best else math.nan))

    bound, least_cost, best_cost = value_of(np.array([at_bound, at_least_cost, at_best_point]) / count).tolist()
    if not 0 < bound < math.inf:
        return EpisodeProof(Proof(None, reason="No powers could meet the targets in any slot."))
    slot_gap = None if math.isnan(best_cost) else max(gap_between(best_cost, bound), 0.0)
    falls_short = request is not None and (slot_gap is None or slot_gap > request.gap)
    proof = Proof(bound, allowance=bound - least_cost, source=BoundSource.SLOTS)
    return EpisodeProof(proof, Status.TIME_LIMIT if falls_short else Status.SOLVED, slot_gap)


def _unasked_request(slots: int) -> ProofRequest | None:
    """Return what is proven of each of so many different slots by default, or None for only the quickest bound."""
    if slots == 1:
        return SHORT_SEARCH
    if slots > _MOST_SOLVED_SLOTS:
        return None
    return ProofRequest(_SLOT_GAP, seconds=math.inf, effort=min(SHORT_SEARCH.effort, _EPISODE_EFFORT / slots))


def _slot_problems(problem: Problem, episode: Episode, count: int) -> Iterator[Problem]:
    """Yield the problem of each of the first slots, on its true gains."""
    problem = replace(problem, start=None, deadline=math.inf)
    if episode.is_steady:
        yield problem
        return
    channel = channel_of(problem.network, episode)
    for _ in range(count):
        gain, phi = channel.next_slots(1)
        yield replace(problem, network=with_gains(problem.network, gain[0], phi[0]))


def _slot_bracket(problem: Problem, request: ProofRequest | None, follower: Follower) -> Bracket:
    """Return what is known of one slot's optimum."""
    if request is None or request.seconds <= 0:
        return Bracket(strongest_proof(problem))

    reference = find_reference(problem)
    known = Bracket(reference.proof, reference.result)
    if not known.needs_search(request) or declined(request, problem):
        return known
    warm_up(Global(), kind_of(problem))
    goal = Goal(request, known.cost, known.proof.bound or 0.0)
    return known.with_search(search_for(goal, problem, follower))
