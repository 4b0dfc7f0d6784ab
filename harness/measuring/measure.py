"""One run of one solver on one problem. `solve` calls it, a labelling maps it, and a study's worker serves it."""

from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

from wattwait.harness.episodes.bound import proven_as_asked
from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.verdict import episode_result
from wattwait.harness.judging.answers import plain_run
from wattwait.harness.judging.judge import judge, problem_fields
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.judging.result import Result
from wattwait.harness.measuring.estimate import estimate_of
from wattwait.harness.measuring.playing import played, prepare_episode
from wattwait.harness.measuring.rounds import watched, with_replayed_rounds
from wattwait.harness.measuring.supervisor import NoAnswerError, Supervisor
from wattwait.harness.measuring.timing import timed_run
from wattwait.harness.proving.bracket import Bracket, narrowed, searched_briefly
from wattwait.harness.proving.reference import Reference, find_reference, kept_reference, with_every_bound
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.episodes.episode import Episode
from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.status import VALID, Status
from wattwait.solvers.base import DetailedSolution, Solution, Solver, traits_of
from wattwait.solvers.bounds.base import NO_PROOF, stronger
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.driver import TimedRun, lacks_feasible_point, part_for, why_declined
from wattwait.solvers.registry import is_built_in

_ESTIMATE_INFEASIBLE = "The estimated network is infeasible, though the true one is not."


class Proving(Enum):
    """What the harness does for a run's bound."""

    NOTHING = auto()
    """A study proves each problem once, for all its solvers, in tasks of their own."""
    BOUND = auto()
    """It finds its own point and bound, and searches further only on request."""
    OPTIMUM = auto()
    """It also searches unasked, and its best point becomes the answer. This is for a user who names no solver."""


class RunLimits(NamedTuple):
    """How much a run may take, what it may know, and how far its bound is proven."""

    seconds: float | None = None
    repeats: int = 1
    csi_error: float = 0.0
    """The largest relative error in the gains that the solver sees."""
    proving: Proving = Proving.BOUND
    request: ProofRequest | None = None
    episode: Episode | None = None
    """If there is one, the solver plays it, and does not give one answer."""


class Measurement(NamedTuple):
    """All that is known after a run."""

    result: Result
    """The judged answer, still without its bound and its gap."""
    cost: Cost | None
    bracket: Bracket
    """The best point and the bound, between which the optimum lies."""
    run: TimedRun | None
    """It is None if no solver gave an answer."""
    details: dict[str, Any]
    """What a built-in solver says beside its powers, such as its proof and its multipliers."""


def measure(problem: Problem, solver: Solver, limits: RunLimits, supervisor: Supervisor) -> Measurement:
    """Warm up, run, judge and prove.

    A study runs a user's solver in a process that holds nothing else. It calls `prepare_run` before that, and
    `assess_run` after it.
    """
    if limits.episode:
        return _measure_episode(problem, solver, limits.episode, limits, supervisor)
    try:
        with supervisor.calling_solver():
            seen = prepare_run(problem, solver, limits, supervisor)
            run = _run(problem, seen, solver, limits, supervisor)
    except NoAnswerError as ending:
        return _unanswered(problem, solver, limits, ending)
    return assess_run(problem, solver, run, limits, supervisor)


def _measure_episode(
    problem: Problem, solver: Solver, episode: Episode, limits: RunLimits, supervisor: Supervisor
) -> Measurement:
    """Take the same steps for an episode. Its slots are judged as they are played."""
    try:
        with supervisor.calling_solver():
            prepare_episode(problem, solver, episode, supervisor)
            referee, run = played(problem, solver, episode, limits.seconds, limits.repeats, supervisor)
    except NoAnswerError as ending:
        return _unanswered(problem, solver, limits, ending)
    return assess_episode(referee, run, limits)


def assess_episode(referee: Referee, run: TimedRun, limits: RunLimits) -> Measurement:
    """Return what an episode that is over has measured, with a bound on every policy."""
    result = replace(episode_result(referee, run.solution), seconds=run.seconds)
    if limits.proving is Proving.NOTHING or referee.ending:
        return Measurement(result, None, Bracket(NO_PROOF), run, details={})
    proven = proven_as_asked(referee.world.problem, referee.world.episode, limits.request)
    return Measurement(result, None, Bracket(proven.proof).with_point(result), run, {"slot_gap": proven.slot_gap})


def prepare_run(problem: Problem, solver: Solver, limits: RunLimits, supervisor: Supervisor) -> Problem:
    """Warm up, and return the problem as the solver is to see it. Raise NoAnswerError if the run cannot start."""
    obstacle = _obstacle(problem, solver)
    if obstacle:
        raise obstacle
    seen = problem
    if limits.csi_error:
        seen = replace(problem, network=estimate_of(problem.network, limits.csi_error, problem.seed))
        # Agents measure the true network, so a poor estimate does not stop them.
        if not traits_of(solver).runs_agents and _obstacle(seen, solver):
            raise NoAnswerError(Status.UNSUPPORTED, _ESTIMATE_INFEASIBLE)
    supervisor.warm_up(solver, seen)
    return seen


def assess_run(
    problem: Problem, solver: Solver, run: TimedRun, limits: RunLimits, supervisor: Supervisor
) -> Measurement:
    """Judge a run's answer on the true network, and prove how far it is from the optimum."""
    with supervisor.judging():
        details = _details(problem, solver, run.solution)
        result, cost = judge(problem, run.solution)
        result = replace(result, seconds=details.get("seconds", run.seconds))
        if supervisor.monitor.interrupted:
            # The solver takes an interruption for its time limit, and would say so.
            result = replace(result, message="")
        # What a solver proves on an estimate says nothing of the true network.
        saw_truth = not limits.csi_error
        proof = details.get("proof", NO_PROOF) if saw_truth else NO_PROOF
        judged = Measurement(result, cost, Bracket(proof), run, details)
        was_local_solve = saw_truth and is_built_in(solver) and solver.includes_local_solve and problem.start is None
        return _proven(problem, judged, limits, supervisor, was_local_solve=was_local_solve)


def assess_powers(problem: Problem, powers: Any, request: ProofRequest | None, supervisor: Supervisor) -> Measurement:
    """Judge powers that were computed elsewhere, and prove how far they are from the optimum."""
    with supervisor.judging():
        result, cost = judge(problem, Solution(powers))
        judged = Measurement(result, cost, Bracket(NO_PROOF), run=None, details={})
        return _proven(problem, judged, RunLimits(request=request), supervisor, was_local_solve=False)


def _obstacle(problem: Problem, solver: Solver) -> NoAnswerError | None:
    """Return why the run cannot start, or None if it can."""
    if lacks_feasible_point(solver, problem):
        return NoAnswerError(Status.INFEASIBLE, why_infeasible(problem.allowed))
    reason = why_declined(solver, problem)
    return None if reason is None else NoAnswerError(Status.UNSUPPORTED, reason)


def _run(truth: Problem, seen: Problem, solver: Solver, limits: RunLimits, supervisor: Supervisor) -> TimedRun:
    """Run the solver on the clock, on the problem as it is `seen`."""
    if supervisor.keeps_rounds:
        running = watched(solver, truth.network)
        run = timed_run(running, seen, limits.seconds, limits.repeats, supervisor.timing)
        return with_replayed_rounds(solver, seen, truth, run)
    run = timed_run(solver, seen, limits.seconds, limits.repeats, supervisor.timing)
    return run if is_built_in(solver) else plain_run(solver, run, truth.network.p_max)


def _unanswered(problem: Problem, solver: Solver, limits: RunLimits, ending: NoAnswerError) -> Measurement:
    """Return a run that has no answer. Its bound is one that needs no point, since there is no gap to measure."""
    result = Result(
        status=ending.status,
        message=ending.message,
        solver=None,
        slots=limits.episode.slots if limits.episode else None,
        distributed=traits_of(solver).is_distributed,
        **problem_fields(problem),
    )
    # The bound on one answer is no bound on a policy.
    has_bound = limits.proving is not Proving.NOTHING and limits.episode is None
    proof = strongest_proof(problem) if has_bound else NO_PROOF
    return Measurement(result, None, Bracket(proof), run=None, details={})


def _details(problem: Problem, solver: Solver, solution: Solution) -> dict[str, Any]:
    """Return what a built-in solver reports. A user's solver gets no say, so it cannot pass off a bound as proven."""
    if not (is_built_in(solver) and isinstance(solution, DetailedSolution)):
        return {}
    part = part_for(solver, problem)
    if part is None:
        return solver.examine(problem, solution)
    power = None if solution.power is None else part.restricted(solution.power)
    return solver.examine(part.problem, replace(solution, power=power))


def _proven(
    problem: Problem, judged: Measurement, limits: RunLimits, supervisor: Supervisor, *, was_local_solve: bool
) -> Measurement:
    """Add the harness's own point and bound to the bracket, and then search as far as the limits ask."""
    if limits.proving is Proving.NOTHING:
        return judged
    reference = _reference(replace(problem, start=None), judged, limits.seconds, was_local_solve=was_local_solve)
    bracket = Bracket(stronger(reference.proof, judged.bracket.proof), reference.result).with_point(judged.result)

    wants_optimum = limits.proving is Proving.OPTIMUM
    if limits.request:
        bracket = narrowed(problem, bracket, limits.request, supervisor.monitor)
    elif wants_optimum:
        bracket = searched_briefly(problem, bracket, supervisor.monitor, limits.seconds, judged.result.seconds or 0.0)

    proven = judged._replace(bracket=bracket)
    if wants_optimum and bracket.searched.result:
        return _with_best_point_as_answer(problem, proven)
    return proven


def _reference(problem: Problem, judged: Measurement, seconds: float | None, *, was_local_solve: bool) -> Reference:
    """Return the harness's own point and bound, without repeating a solve that has already run."""
    if own_criterion(problem):
        # No bound can be proven, so there is no use for a point.
        return Reference(Status.SOLVED, None, strongest_proof(problem))
    if was_local_solve and judged.result.status == Status.SOLVED:
        found = Reference(Status.SOLVED, judged.result, judged.bracket.proof, judged.details.get("relaxed_power"))
        return with_every_bound(problem, found, seconds)
    if seconds is None:
        return kept_reference(problem)
    return find_reference(problem, seconds)


def _with_best_point_as_answer(problem: Problem, local: Measurement) -> Measurement:
    """Return the best point of a local solve and of the search that followed it, with the time of both."""
    best = local.bracket.best
    searched = local.bracket.searched
    assert best is not None and searched.result is not None

    status = local.result.status
    if searched.status == Status.SOLVED or status not in VALID:
        status = Status.SOLVED
    result, cost = judge(problem, Solution(best.power, status=status, iterations=searched.result.iterations))
    result = replace(result, seconds=(local.result.seconds or 0.0) + searched.seconds)
    # The details, such as the multipliers, belong to the local solve's point.
    details = local.details if best is local.result else {}
    return local._replace(result=result, cost=cost, details=details)
