"""Running one solver on one problem: its start, its model and its solve, each timed.

A start may be another solver's answer, so finding a start and running a solver call each other.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.admission import delivers_nothing, delivers_too_little
from wattwait.models.network.digests import content_digest
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem, is_feasible, links_may_be_off, own_criterion
from wattwait.models.relaxation import without_levels
from wattwait.models.silent_links import ActivePart, active_part, active_problem, unrelaxed_part, why_no_active_part
from wattwait.models.simple_points import usable_start
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.native import clock
from wattwait.models.support.options import configure, option_fields
from wattwait.models.support.spec import Spec, parse_spec
from wattwait.models.support.text import shortened
from wattwait.solvers.base import BuiltInSolver, DetailedSolution, Solution, Solver, Start, traits_of
from wattwait.solvers.classic.rounded import Rounded
from wattwait.solvers.idle_links import without_idle_links
from wattwait.solvers.registry import SOLVERS, built_in_name, is_built_in
from wattwait.solvers.rescaling import rescaled
from wattwait.solvers.starts import STARTS

GIVEN = "given"
"""The name of a start that came with the problem."""
_OVERFLOW = "The success is so near 0 that the cost overflows. Raise p_max, or use fewer bits or links."


class TimedStart(NamedTuple):
    """A run's start, if it has one, and the time that it took to find."""

    start: Start | None = None
    seconds: float = 0.0
    seconds_cpu: float = 0.0


@dataclass(frozen=True, eq=False)
class TimedRun:
    """A solver's answer, with the start that it really used. `seconds` and `seconds_cpu` include finding that start."""

    solution: Solution
    start: Start | None
    seconds: float
    seconds_build: float
    seconds_solve: float
    seconds_cpu: float


def run_seed(network: Network) -> int:
    """Return the seed of every run on this network, so that `start=random` gives all solvers the same start."""
    return int(content_digest(network)[:8], 16)


def with_time_limit(problem: Problem, seconds: float | None, spent: float = 0.0) -> Problem:
    """Return the problem with a deadline that counts from now, less the seconds that are already spent."""
    if not seconds:
        return problem
    return replace(problem, deadline=clock() + seconds - spent)


def lacks_feasible_point(solver: Solver, problem: Problem) -> bool:
    """Tell whether the problem is infeasible, and so much so that the solver cannot run."""
    allowed = problem.allowed
    # Some solvers, such as the game, can run while the targets are out of reach. The queues must still be stable.
    return not allowed.feasible and (traits_of(solver).needs_feasibility or not allowed.stable)


def why_declined(solver: Solver, problem: Problem) -> str | None:
    """Return why the solver cannot run on a problem that is feasible enough for it, or None if it can."""
    reason = why_unsupported(solver, problem)
    if reason is not None:
        return shortened(str(reason))
    follows_our_cost = is_built_in(solver) and solver.traits.needs_feasibility and not own_criterion(problem)
    if follows_our_cost and delivers_nothing(active_problem(problem).network, problem.name):
        return _OVERFLOW
    return None


def why_unsupported(solver: Solver, problem: Problem) -> str | None:
    """Return why the solver cannot take the problem, or None if it can."""
    traits = traits_of(solver)
    if own_criterion(problem) and not traits.takes_own_objective:
        others = "ipopt or scipy" if problem.network.levels is None else "rounded"
        return f"This solver has no method for an objective of your own, such as {problem.name}. Use {others}."
    if problem.network.levels is not None and not traits.keeps_levels:
        return _why_not_on_levels(solver, problem)
    if isinstance(solver, Rounded):
        return _why_nothing_to_round(solver, problem)
    if not _takes_active_part(solver, problem):
        return solver.unsupported(problem)
    return why_no_active_part(problem) or solver.unsupported(active_problem(problem))


def _why_not_on_levels(solver: Solver, problem: Problem) -> str:
    """Return the message of a continuous solver on a network with levels, with the SPEC that rounds its answer."""
    remedies = [] if own_criterion(problem) else ["global"]
    name = built_in_name(solver)
    if name is None or why_unsupported(solver, without_levels(problem)):
        remedies.append("rounded")
    else:
        options = [option for option in option_fields(solver) if getattr(solver, option.name) != option.default]
        spec = Spec(name, {option.name: getattr(solver, option.name) for option in options})
        remedies.append(f"'rounded[start={spec}]'")
    message = f"This solver's powers are continuous, and the network has levels. Use {' or '.join(remedies)}."
    if problem.allowed.has_targets or problem.allowed.has_budgets:
        message += " Rounding may miss a target or a budget."
    return message


def _why_nothing_to_round(solver: Rounded, problem: Problem) -> str | None:
    """Return why the start of `rounded` cannot take the problem. No other point may stand in for its answer."""
    name = solver.start_on(problem)
    if name in STARTS:
        return why_no_active_part(problem)
    starter = _starter_named(name)
    reason = why_unsupported(starter, _before_rounding(starter, problem))
    return None if reason is None else f"Its start, {name}, is unsupported. {reason}"


def part_for(solver: Solver, problem: Problem) -> ActivePart | None:
    """Return the part of the problem that the solver is given, or None if it is given the problem as it is."""
    if not _takes_active_part(solver, problem):
        return None
    return unrelaxed_part(problem) if traits_of(solver).keeps_cap else active_part(problem)


def _takes_active_part(solver: Solver, problem: Problem) -> bool:
    traits = traits_of(solver)
    works_on_levels = traits.keeps_levels and problem.network.levels is not None
    return traits.takes_active_part and not works_on_levels


def run_solver(solver: Solver, problem: Problem, found: TimedStart | None = None) -> TimedRun:
    """Run the solver from its start. That is found here, unless another process has `found` it."""
    if isinstance(solver, Rounded):
        return _run_rounded(solver, problem)
    if found is None:
        found = find_start(solver, problem)
    part = part_for(solver, problem)
    if part:
        return _run_on_active_links(solver, part, found)
    return _run_from(solver, problem, found)


def _run_from(solver: Solver, problem: Problem, found: TimedStart) -> TimedRun:
    # The solver gets a copy, since it may write to its start.
    problem = _starting_at(problem, found.start.power.copy() if found.start else None)

    began_cpu = time.process_time()
    began = clock()
    model = solver.build(problem)
    built = clock()
    answer = solver.solve(model)
    if isinstance(solver, BuiltInSolver) and solver.in_log_powers:
        answer = _finished(solver, problem, answer, built)
    ended = clock()
    ended_cpu = time.process_time()

    solution = answer if isinstance(answer, Solution) else Solution(answer)
    own_start = solution.start if isinstance(solution, DetailedSolution) else None
    return TimedRun(
        solution,
        own_start or found.start,
        seconds=found.seconds + (ended - began),
        seconds_build=built - began,
        seconds_solve=ended - built,
        seconds_cpu=found.seconds_cpu + (ended_cpu - began_cpu),
    )


def find_start(solver: Solver, problem: Problem) -> TimedStart:
    """Return `problem.start` if the solver can use it, and otherwise the start that the solver names."""
    part = active_part(problem)
    active = problem if part is None else part.problem
    as_given = active if _takes_active_part(solver, problem) else problem
    if isinstance(solver, BuiltInSolver) and not solver.uses_start(as_given):
        return TimedStart()
    began_cpu = time.process_time()
    began = clock()
    start = _given_start(solver, active) or _usable_named_start(solver, _starting_at(active, None), whole=problem)
    found = TimedStart(start, clock() - began, time.process_time() - began_cpu)
    return found if part is None else found._replace(start=_converted(start, part.expanded))


def stages_of(solver: Solver) -> list[Solver]:
    """Return the solver, then the one whose answer is its start, then that one's starter, and so on."""
    starter = starter_of(solver)
    return [solver] if starter is None else [solver, *stages_of(starter)]


def starter_of(solver: Solver) -> BuiltInSolver | None:
    """Return the solver whose answer is this one's start, if there is one."""
    name = _start_name(solver)
    if name is None or name in STARTS:
        return None
    return _starter_named(name)


def builds_model(solver: Solver) -> bool:
    """Tell whether the solver or one of its starters needs the objective as algebraic expressions."""
    return any(traits_of(stage).builds_model for stage in stages_of(solver))


def _finished(solver: Solver, problem: Problem, answer: Any, began: float) -> Any:
    """Solve again where a method in log powers stops early: at a badly scaled point, or with links all but off."""
    if problem.network.levels is not None:
        # A solver that keeps levels has no log powers on them.
        return answer
    solve_from = partial(_solve_from, solver, problem)
    if own_criterion(problem):
        return rescaled(problem, solve_from, answer, began)
    if links_may_be_off(problem):
        return without_idle_links(problem, solve_from, answer, began)
    return answer


def _solve_from(solver: Solver, problem: Problem, start: Array) -> Any:
    return solver.solve(solver.build(_starting_at(problem, start)))


def _starting_at(problem: Problem, start: Array | None) -> Problem:
    return problem if problem.start is start else replace(problem, start=start)


def _run_on_active_links(solver: Solver, part: ActivePart, found: TimedStart) -> TimedRun:
    """Return a run on the active links, with powers for all links. Its details stay those of the active links."""
    found = found._replace(start=_converted(found.start, part.restricted))
    run = _run_from(solver, part.problem, found)
    power = None if run.solution.power is None else part.expanded(run.solution.power)
    trace = [(seconds, part.expanded(iterate)) for seconds, iterate in run.solution.trace]
    solution = replace(run.solution, power=power, trace=trace)
    return replace(run, solution=solution, start=_converted(run.start, part.expanded))


def _run_rounded(solver: Rounded, problem: Problem) -> TimedRun:
    """Run the solver that is the start, and round its answer. The run has that solver's status and iterations."""
    # A warm start is the previous answer, which is on the levels already and would come back unchanged.
    problem = _starting_at(problem, None)
    name = solver.start_on(problem)
    if name in STARTS:
        return _run_from(solver, problem, find_start(solver, problem))

    starter = _starter_named(name)
    continuous = run_solver(starter, _before_rounding(starter, problem))
    answer = continuous.solution
    if answer.status not in VALID or answer.power is None or not np.isfinite(answer.power).all():
        message = f"Its start, {name}, gave no powers. {answer.message}".strip()
        return replace(continuous, solution=Solution(None, status=Status.FAILED, message=message), start=None)

    start = Start(name, problem.allowed.clipped(answer.power))
    run = _run_from(solver, problem, TimedStart(start, continuous.seconds, continuous.seconds_cpu))
    solution = replace(run.solution, status=answer.status, message=answer.message, iterations=answer.iterations)
    return replace(run, solution=solution)


def _before_rounding(starter: BuiltInSolver, problem: Problem) -> Problem:
    """Return the problem that the start of `rounded` solves."""
    return problem if starter.traits.schedules else without_levels(problem)


def _converted(start: Start | None, convert: Callable[[Array], Array]) -> Start | None:
    return None if start is None else Start(start.name, convert(start.power))


def _given_start(solver: Solver, problem: Problem) -> Start | None:
    """Return `problem.start`, scaled into the limits, if the solver takes a start and can use this one."""
    if problem.start is None or not hasattr(solver, "start"):
        return None
    if len(problem.start) != problem.network.links:
        return None
    power = problem.allowed.fitted(problem.start)
    if traits_of(solver).needs_feasibility and not is_feasible(problem, power):
        return None
    return Start(GIVEN, power)


def _usable_named_start(solver: Solver, problem: Problem, whole: Problem) -> Start | None:
    """Return the start that the solver names, or a better one where a local method could not move from it.

    `problem` is the active part of the `whole` problem.
    """
    start = _named_start(solver, problem, whole)
    if start is None:
        return None
    if own_criterion(problem):
        return Start(start.name, usable_start(problem, start.power))
    if start.name == "balanced" or not traits_of(solver).needs_feasibility:
        return start
    if delivers_too_little(problem, start.power, was_asked_for=start.name != "max-min"):
        return Start("balanced", STARTS["balanced"](problem, True))
    return start


def _named_start(solver: Solver, problem: Problem, whole: Problem) -> Start | None:
    """Return the start that the solver's option names. The max-min point stands in for one that fails."""
    name = _start_name(solver)
    if name is None:
        return None
    must_be_feasible = traits_of(solver).needs_feasibility
    starter = starter_of(solver)
    if starter is None:
        power = STARTS[name](problem, must_be_feasible)
        if len(power) > 0:
            return Start(name, power)
    else:
        answer = _answer_on_active_links(starter, problem, whole)
        if answer is not None:
            power = problem.allowed.fitted(answer)
            if name == "max-min" or not must_be_feasible or is_feasible(problem, power):
                return Start(name, power)
    return Start("max-min", problem.allowed.max_min_point())


def _answer_on_active_links(starter: BuiltInSolver, active: Problem, whole: Problem) -> Array | None:
    """Return a starter's powers for the links of the active part, or None if it has none."""
    # A scheduler's answer depends on the levels, the gap and the cap, which the active part no longer has.
    part = active_part(whole) if starter.traits.schedules else None
    problem = active if part is None else _starting_at(whole, None)
    if why_unsupported(starter, problem) is not None:
        return None
    power: Array | None = run_solver(starter, problem).solution.power
    return power if part is None or power is None else part.restricted(power)


def _start_name(solver: Solver) -> str | None:
    """Return the solver's option `start`, unless it has none or makes that start itself."""
    name = getattr(solver, "start", None)
    if not isinstance(name, str) or name in traits_of(solver).own_starts:
        return None
    return name


@cache
def _starter_named(text: str) -> BuiltInSolver:
    spec = parse_spec(text)
    if ".py" in spec.name:
        remedy = "Call it from your own solver, or save its powers and use the solver file"
        raise InputError(f"The start {text!r} is your own code, but a start must be a built-in solver. {remedy}.")
    if spec.name not in SOLVERS:
        raise unknown("start", spec.name, [*STARTS, *SOLVERS])
    if SOLVERS[spec.name].traits.reads_answers:
        raise InputError("A file of answers cannot be a start here. Use `solve --start FILE`.")
    if SOLVERS[spec.name].traits.is_policy:
        raise InputError(f"The start {text!r} is a policy, which has no one answer. Name a solver, such as newton.")
    if ".py" in str(spec.options.get("formulation")):
        raise InputError(f"The start {text!r} runs your own formulation, which a start cannot. Use it as the solver.")
    if spec.swept:
        raise InputError(f"The start {text!r} sweeps an option. Sweep the starts instead: start=[a,b].")
    return configure(SOLVERS[spec.name], spec.name, spec.options)
