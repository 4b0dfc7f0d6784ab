"""Any solver as the `Player` of an episode.

| The solver is | In each slot, its player                                            |
|---------------|---------------------------------------------------------------------|
| a policy      | asks it for the powers                                              |
| `fixed`       | keeps the powers that its start found on the mean gains             |
| an agent      | lets the links play one round on the gains that they see            |
| any other     | solves the problem on the gains that it sees                        |
"""

from collections import Counter
from dataclasses import replace
from typing import Any, cast

from wattwait.models.episodes.channel import with_gains
from wattwait.models.episodes.targets import binding_problem
from wattwait.models.episodes.world import Observation
from wattwait.models.problem import Problem
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import Solution, Solver, traits_of
from wattwait.solvers.classic.on_off import off_and_on_powers
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.replies import InvalidReplyError
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.distributed.team import Team
from wattwait.solvers.driver import find_start, lacks_feasible_point, part_for, run_solver, starter_of, why_declined
from wattwait.solvers.global_search.solver import BriefGlobal, Global
from wattwait.solvers.policies.fixed import Fixed
from wattwait.solvers.policies.player import Held, Player, Stopped
from wattwait.solvers.policies.policy import Policy, PolicyMaker
from wattwait.solvers.registry import is_built_in, local_solver
from wattwait.solvers.starts import STARTS

_NO_CONSTANT_POWERS = (
    "No constant powers are feasible on the network's own gains, so it has no answer. "
    "Try max-weight, or 'fixed[start=max-min]'."
)
_ONE_ROUND_PER_SLOT = "In an episode agents play one round in each slot, so max_iterations has no effect. Leave it out."


def player_of(solver: Solver, problem: Problem, *, is_steady: bool) -> Player:
    """Return the player of one episode. It `is_steady` if the gains never change."""
    if isinstance(solver, Fixed):
        return _FixedPlayer(solver, problem)
    if isinstance(solver, PolicyMaker):
        return _PolicyPlayer(solver.new_policy(problem), problem)
    if traits_of(solver).runs_agents:
        return _AgentsPlayer(cast(AgentSolver, solver), problem, is_steady=is_steady)
    return _SolvingPlayer(solver, problem, is_steady=is_steady)


def working_solver(solver: Solver, problem: Problem) -> Solver:
    """Return the solver whose code finds the powers. For `fixed` that is its start, unless that is no solver."""
    if not isinstance(solver, Fixed) or solver.start in STARTS or problem.start is not None:
        return solver
    return starter_of(solver) or _default_start(problem)


def _default_start(problem: Problem) -> Solver:
    """Return the start of `fixed` if none is named.

    Mean gains are often symmetric, and a local method then stays at equal powers, which can be far from the optimum.
    """
    return local_solver(problem) if why_declined(Global(), problem) else BriefGlobal()


def _as_seen(problem: Problem, observation: Observation) -> Problem:
    """Return the problem on the gains that a slot shows."""
    return replace(problem, network=with_gains(problem.network, observation["gain"]))


def _has_nothing_to_solve(solver: Solver, problem: Problem) -> bool:
    """Tell whether the problem is infeasible for this solver. A baseline such as `full-power` always has an answer."""
    traits = traits_of(solver)
    always_answers = traits.family == "baseline" and not traits.needs_feasibility
    return not always_answers and lacks_feasible_point(solver, problem)


def _given_up(solution: Solution) -> Stopped:
    """Return the end of an episode whose solver gave up."""
    status = Status.INVALID if solution.status == Status.INVALID else Status.FAILED
    return Stopped(status, str(solution.message or "The solver gave up."))


class _PolicyPlayer(Player):
    def __init__(self, policy: Policy, problem: Problem) -> None:
        self._policy = policy
        self._network = problem.network

    def act(self, slot: int, observation: Observation, deadline: float) -> Any:
        return self._policy.act(self._network, observation)


class _FixedPlayer(Player):
    def __init__(self, fixed: Fixed, problem: Problem) -> None:
        self._fixed = fixed
        self._problem = problem
        self._message = ""

    def act(self, slot: int, observation: Observation, deadline: float) -> Held | Stopped:
        problem = replace(self._problem, deadline=deadline)
        if problem.start is not None:
            return Held(problem.start, self._fixed.silent)
        starter = working_solver(self._fixed, problem)
        if _has_nothing_to_solve(starter, problem):
            return Stopped(Status.UNSUPPORTED, _NO_CONSTANT_POWERS)
        reason = why_declined(starter, problem)
        if reason:
            return Stopped(Status.UNSUPPORTED, reason)

        if starter is self._fixed:
            start = find_start(starter, problem).start
            assert start is not None
            return Held(start.power, self._fixed.silent)
        solution = run_solver(starter, problem).solution
        if solution.status not in VALID:
            return _given_up(solution)
        if solution.status != Status.SOLVED:
            self._message = f"Its start stopped short: {solution.status}."
        return Held(solution.power, self._fixed.silent)

    def account(self) -> Solution:
        return Solution(None, message=self._message)


class _AgentsPlayer(Player):
    """The links measure their last powers on the gains that they see, play one round, and send its powers."""

    def __init__(self, agents: AgentSolver, problem: Problem, *, is_steady: bool) -> None:
        self._agents = agents
        self._problem = problem
        self._is_steady = is_steady
        self._part = part_for(agents, problem)
        self._team = Team(agents.new_agent, agents, self._given(problem))

    def look(self, observation: Observation) -> None:
        if not self._is_steady:
            self._team.move_to(self._given(_as_seen(self._problem, observation)))

    def act(self, slot: int, observation: Observation, deadline: float) -> Any:
        if self._agents.max_iterations != Conditions.max_iterations:
            return Stopped(Status.UNSUPPORTED, _ONE_ROUND_PER_SLOT)
        team = self._team
        try:
            if slot == 0:
                team.start()
            team.play_round()
        except InvalidReplyError as error:
            return Stopped(Status.INVALID, f"Link {team.acting_link} {error}")
        except Exception as error:
            error.add_note(f"On link {team.acting_link}.")
            raise
        return self._part.expanded(team.power) if self._part else team.power

    def account(self) -> Solution:
        traffic = self._team.signalling.traffic
        message = "" if self._is_steady else self._agents.caveat_under_fading
        return DistributedSolution(
            None, message=message, messages=traffic.messages, tree_messages=traffic.tree_messages
        )

    def _given(self, problem: Problem) -> Problem:
        """Return the problem as the agents get it, which for the built-in ones is its active part."""
        part = part_for(self._agents, problem)
        return part.problem if part else problem


class _SolvingPlayer(Player):
    """It solves each slot from scratch. If the gains that it sees leave nothing to solve, the last powers stand."""

    def __init__(self, solver: Solver, problem: Problem, *, is_steady: bool) -> None:
        self._solver = solver
        self._problem = replace(problem, start=None)
        self._is_steady = is_steady
        self._seen: Problem | None = self._problem
        """The problem on the gains that it sees in the present slot, or None if sending nothing solves that."""
        self._obstacle: str | None = None
        """Why it cannot solve that problem, as far as is known without running a user's code."""
        self._slots_without_answer = 0
        self._shortfalls: Counter[str] = Counter()
        """The count of slots for each status other than solved."""

    def look(self, observation: Observation) -> None:
        solver = self._solver
        if not self._is_steady:
            self._seen = _as_seen(self._problem, observation)
            if _has_nothing_to_solve(solver, self._seen):
                self._seen = binding_problem(self._seen)
        if self._seen is None:
            return
        if _has_nothing_to_solve(solver, self._seen):
            self._obstacle = _NO_CONSTANT_POWERS
        else:
            self._obstacle = why_declined(solver, self._seen) if is_built_in(solver) else None

    def act(self, slot: int, observation: Observation, deadline: float) -> Any:
        if self._seen is None:
            return self._least_powers()
        solver = self._solver
        # NumPy's oldest generators take a seed of 32 bits, as the run's is.
        seed = (self._problem.seed + slot) % 2**32
        seen = replace(self._seen, seed=seed, deadline=deadline)
        # A user's solver could work on the problem while it is asked whether it takes it, so that is timed.
        reason = self._obstacle or (None if is_built_in(solver) else why_declined(solver, seen))
        if reason:
            if self._is_steady:
                return Stopped(Status.UNSUPPORTED, reason)
            self._slots_without_answer += 1
            return observation["power"] if slot else self._least_powers()

        solution = run_solver(solver, seen).solution
        if solution.status not in VALID:
            return _given_up(solution)
        if solution.status != Status.SOLVED:
            self._shortfalls[str(solution.status)] += 1
        would_repeat = self._is_steady and is_built_in(solver) and not solver.traits.draws_its_answer
        return Held(solution.power) if would_repeat else solution.power

    def _least_powers(self) -> Array:
        lowest, _ = off_and_on_powers(self._problem.network)
        return lowest

    def account(self) -> Solution:
        sentences = []
        if self._slots_without_answer:
            sentences.append(
                f"It had no answer on the gains that it saw in {self._slots_without_answer:,} of the slots, "
                "so it kept its last powers."
            )
        for status, count in self._shortfalls.items():
            sentences.append(f"It stopped short in {count:,} of its solves: {status}.")
        return Solution(None, message=" ".join(sentences))
