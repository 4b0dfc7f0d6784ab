"""One network after another, in this process. Each gets what `solve` or `check` would give it."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from wattwait.harness.compiling import compiling_ahead
from wattwait.harness.execution.warm_up import kind_of
from wattwait.harness.judging.answers import plain_run, within_rounding
from wattwait.harness.judging.gaps import relative_gap, settle
from wattwait.harness.judging.judge import judge
from wattwait.harness.judging.proofs.bracket import Bracket, narrowed, searched_briefly
from wattwait.harness.judging.proofs.following import Audience
from wattwait.harness.judging.proofs.kept import refreshed
from wattwait.harness.judging.proofs.request import ProofRequest
from wattwait.harness.judging.record import details_of, obstacle, run_seed, timed_run
from wattwait.harness.judging.reference import loose_proof, reference_solver, solves_reference
from wattwait.harness.judging.result import Result
from wattwait.harness.judging.together import Answered, judge_together
from wattwait.harness.planning.contenders import load_here
from wattwait.harness.planning.plan import warn_of_lost_guarantees
from wattwait.harness.planning.problems import posed_here
from wattwait.harness.solve import best_as_solution, default_solver, known_bracket, make_ready, needs_seed
from wattwait.harness.stacks.labels import STATUSES, FinishedRows, row_type
from wattwait.harness.user_code.inputs import InputWatch
from wattwait.harness.user_code.problems import keep_apart
from wattwait.harness.user_code.recipe import Loaded
from wattwait.harness.user_code.side_effects import contained, ending_of
from wattwait.models.network.network import Network
from wattwait.models.objective_check import check_objective
from wattwait.models.objectives.description import Description
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock
from wattwait.solvers.base import Solution
from wattwait.solvers.bounds.certificate import Proof
from wattwait.solvers.driver import builds_model, rehearse
from wattwait.solvers.external.precomputed import Precomputed
from wattwait.solvers.registry import is_built_in

TURN_SECONDS = 0.5
"""Rows are handed over this often, so a killed process loses little more."""
_GROUP_SECONDS, _GAINS_AHEAD = 0.02, 10_000
_CODES = {status.value: code for code, status in enumerate(STATUSES)}


class Assignment(NamedTuple):
    problem: Any
    solver: Any = None
    """None is the default one."""
    time_limit: float | None = None
    request: ProofRequest | None = None
    checks: bool = False
    """The powers are given, and no solver runs."""
    rounding: float = 0.0
    """Of given powers that had only 16 bits."""
    notes_inputs: bool = False
    """Whether each batch of rows says what a user's code has read, for a later command to check."""
    named_files: tuple[Path, ...] = ()
    """Those that count as read because that code names them."""


class Portion(NamedTuple):
    rows: Indices
    """Those of the labels that these networks fill."""
    networks: Iterable[Network]
    powers: Iterable[Array] | None


class Attempt(NamedTuple):
    answered: Answered
    proof: Proof | None = None
    seconds: float = math.nan


class Outcome(NamedTuple):
    answer: Result
    known: Bracket
    seconds: float = math.nan


@contextmanager
def labeller_for(assignment: Assignment, sample: Network) -> Iterator["Labeller"]:
    """A user's problem is tried on the sample. Their files stay loaded until the end."""
    with ExitStack() as loading:
        watch = loading.enter_context(InputWatch(assignment.named_files)) if assignment.notes_inputs else None
        name, objective = loading.enter_context(posed_here(assignment.problem))
        problem, loaded = Problem(name, refreshed(sample)), Loaded(None)
        if not assignment.checks:
            _, loaded = load_here(default_solver(problem) if assignment.solver is None else assignment.solver)
            keep_apart(objective, loaded)
        if isinstance(loaded.target, Precomputed):
            raise InputError("A file of answers needs no solving. Use `check STACK --powers FILE`, or check_stack.")
        with contained():
            check_objective(problem, as_model=builds_model(loaded.target))
        warn_of_lost_guarantees(problem)
        yield Labeller(assignment, problem, loaded, loading, watch)


class Labeller:
    def __init__(
        self, assignment: Assignment, sample: Problem, loaded: Loaded, lasting: ExitStack, watch: InputWatch | None
    ) -> None:
        self._watch = watch
        self._assignment, self._name, self._loaded, self._lasting = assignment, sample.name, loaded, lasting
        self.description, self._links = sample.objective.description, sample.network.links
        self._is_reference = not assignment.checks and solves_reference(loaded.target)
        self._needs_seed = not assignment.checks and needs_seed(loaded.target)
        self._is_built_in = assignment.checks or is_built_in(loaded.target)
        self._group_seconds = _GROUP_SECONDS * (self._is_built_in and assignment.request is None)
        self._most_ahead = max(1, _GAINS_AHEAD // max(100, self._links**2)) if self._is_built_in else 1
        self._ready: set[Any] = set()
        self._solvers_folder: Path | None = None
        """Where a user's solver was once it had prepared itself. Each of its runs begins there."""

    def label(self, portion: Portion, keep: Callable[[FinishedRows], None], *, one_turn: bool = False) -> None:
        """`keep` gets the finished rows after each turn, and also if this is interrupted."""
        outcomes: list[tuple[int, Outcome]] = []
        due = clock() + TURN_SECONDS
        try:
            for finished in zip(portion.rows.tolist(), self._outcomes(portion), strict=True):
                outcomes.append(finished)
                if clock() >= due:
                    if one_turn:
                        break
                    turn, outcomes = outcomes, []
                    keep(self._batch(turn))
                    due = clock() + TURN_SECONDS
        finally:
            if outcomes:
                keep(self._batch(outcomes))

    def _batch(self, outcomes: list[tuple[int, Outcome]]) -> FinishedRows:
        batch = batch_of(outcomes, self.description, self._links)
        return batch._replace(inputs=self._watch.inputs()) if self._watch else batch

    def _outcomes(self, portion: Portion) -> Iterator[Outcome]:
        time_limit = self._assignment.time_limit
        for attempts in self._groups(portion):
            answers = judge_together([each.answered for each in attempts if isinstance(each, Attempt)])
            for attempt in attempts:
                if isinstance(attempt, Outcome):
                    yield attempt
                    continue
                problem, answer = attempt.answered.problem, next(answers)
                known = known_bracket(problem, time_limit, answer, attempt.proof, self._is_reference)
                known = known if known.best is answer else known.joined(None, answer)
                yield self._proven(problem, Outcome(answer, known, attempt.seconds))

    def _groups(self, portion: Portion) -> Iterator[list[Attempt | Outcome]]:
        """As many as a moment allows, to be judged together."""
        group: list[Attempt | Outcome] = []
        powers, due = iter(() if portion.powers is None else portion.powers), 0.0
        for problem, stopped in self._screened(iter(portion.networks)):
            due = due if group else clock() + self._group_seconds
            if stopped:
                group.append(unanswered(*stopped, loose_proof(problem)))
            else:
                group.append(self._given(problem, next(powers)) if self._assignment.checks else self._solved(problem))
            if clock() >= due:
                yield group
                group = []
        yield group

    def _screened(self, networks: Iterator[Network]) -> Iterator[tuple[Problem, tuple[str, str] | None]]:
        """Each with its obstacle. It works ahead of the solver, which would push this code out of the CPU cache."""
        while ahead := list(map(refreshed, islice(networks, self._most_ahead))):
            problems = [Problem(self._name, each, run_seed(each) if self._needs_seed else 0) for each in ahead]
            yield from [(problem, None if self._assignment.checks else self._obstacle(problem)) for problem in problems]

    def _obstacle(self, problem: Problem) -> tuple[str, str] | None:
        try:
            with self._loaded.active():
                return obstacle(self._loaded.target, problem)
        except Exception as error:
            return ending_of(error)

    def _given(self, problem: Problem, power: Array) -> Attempt | Outcome:
        self._once("threads", self._use_one_thread)
        if not problem.allowed.feasible and np.isnan(power).all():
            return unanswered(Status.INFEASIBLE, "No powers are given, and none are feasible.")
        power = within_rounding(power, problem.network.p_max, self._assignment.rounding)
        return Attempt(Answered(problem, Solution(power)))

    def _solved(self, problem: Problem) -> Attempt | Outcome:
        solver = self._loaded.target
        try:
            with self._loaded.active():
                if (kind := kind_of(problem)) not in self._ready:
                    with compiling_ahead(problem, solver):
                        self._get_ready(problem)
                    self._ready.add(kind)
                if not self._is_built_in:
                    self._solvers_folder = self._solvers_folder or Path.cwd()
                    os.chdir(self._solvers_folder)
                done = timed_run(solver, problem, self._assignment.time_limit)
                if not self._is_built_in:
                    done = plain_run(solver, done, problem.network.p_max)
        except Exception as error:
            return unanswered(*ending_of(error), loose_proof(problem))
        proof = details_of(solver, problem, done).get("proof")
        return Attempt(Answered(problem, done.solution), proof, done.seconds)

    def _proven(self, problem: Problem, outcome: Outcome) -> Outcome:
        """Run the search that was asked for. Whoever names no solver wants the optimum, and gets the best point."""
        answer, known, seconds = outcome
        assignment = self._assignment
        wants_optimum = assignment.solver is None and not assignment.checks
        audience = Audience(sees_gap=False)
        if assignment.request:
            known = narrowed(problem, known, assignment.request, audience)
        elif wants_optimum:
            known = searched_briefly(problem, known, audience, assignment.time_limit, seconds)
        if not (wants_optimum and known.searched.result):
            return Outcome(answer, known, seconds)
        best = best_as_solution(answer, known)
        if assignment.request:
            best = replace(best, status=known.searched.status, message=known.searched.message)
        return Outcome(judge(problem, best, None).result, known, seconds + known.searched.seconds)

    def _get_ready(self, problem: Problem) -> None:
        make_ready(self._loaded.target, problem)
        if self._assignment.time_limit and not own_criterion(problem):
            rehearse(reference_solver(problem), problem)  # so that compiling does not use up the budget for the bound
        self._use_one_thread()

    def _use_one_thread(self) -> None:
        self._lasting.enter_context(threadpool_limits(1))

    def _once(self, what: Any, action: Callable[[], object]) -> None:
        if what not in self._ready:
            action()
            self._ready.add(what)


def unanswered(status: str, message: str, proof: Proof = Proof(None)) -> Outcome:  # noqa: B008
    return Outcome(Result(status=status, problem="", solver=None, message=message), Bracket(proof))


def batch_of(outcomes: list[tuple[int, Outcome]], description: Description, links: int) -> FinishedRows:
    rows, examples = np.zeros(len(outcomes), row_type(links)), {}
    facts, powers, no_power = [], [], np.full(links, np.nan)
    for index, (answer, known, seconds) in outcomes:
        cost = answer.cost if answer.status in VALID else None
        proof = known.proof
        facts.append(
            (index, _CODES[answer.status], answer.value, seconds, cost, proof.bound, proof.allowance, known.cost)
        )
        powers.append(no_power if answer.power is None else answer.power)
        if answer.status != Status.SOLVED and answer.status not in examples:
            examples[answer.status] = index, answer.message
    rows["index"], rows["status"], rows["value"], rows["seconds"], costs, bound, allowance, best = np.array(
        facts, dtype=float
    ).T
    bound, rows["withdrawn"] = settle(bound, allowance, best)
    rows["bound_gap"] = relative_gap(np.where(np.isfinite(best), best, np.nan), bound)
    rows["value_bound"], rows["gap"], rows["power"] = description.value_of(bound), relative_gap(costs, bound), powers
    return FinishedRows(rows, examples, {})
