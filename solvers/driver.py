"""Running one solver on one problem: its start, its model and its solve, each timed."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

from wattwait.models.admission import delivers_too_little
from wattwait.models.network.network import Network, with_sparse_rows
from wattwait.models.objectives.energy_delay import prices_delay
from wattwait.models.own_objective.objective import Objective
from wattwait.models.problem import Problem, is_feasible, links_may_be_off, own_criterion
from wattwait.models.silent_links import ActivePart, active_part, why_no_active_part, without_silent_links
from wattwait.models.simple_points import usable_start
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.native import clock
from wattwait.models.support.options import configure
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.base import BuiltInSolver, DetailedSolution, Solution, Solver
from wattwait.solvers.idle_links import without_idle_links
from wattwait.solvers.registry import SOLVERS, is_built_in
from wattwait.solvers.rescaling import rescaled
from wattwait.solvers.starts import STARTS


@dataclass(frozen=True, eq=False)
class TimedRun:
    solution: Solution
    start: tuple[str, Array] | None
    """The name and powers of the start that was really used."""
    seconds: float
    seconds_build: float
    seconds_solve: float
    seconds_cpu: float


class Opening(NamedTuple):
    """A run's start, and the time that it took to find."""

    start: tuple[str, Array] | None = None
    seconds: float = 0.0
    seconds_cpu: float = 0.0


def opening(solver: Solver, problem: Problem) -> Opening:
    """A `problem.start` replaces the solver's own start, if it is usable."""
    if isinstance(solver, BuiltInSolver) and not solver.uses_start(problem):
        return Opening()
    part = active_part(problem)
    if part:
        opened = opening(solver, part.problem)
        return opened._replace(start=_mapped(opened.start, part.expanded))
    began_cpu, began = time.process_time(), clock()
    start = _warm_start(solver, problem) or _find_start(solver, _without_start(problem))
    return Opening(start, clock() - began, time.process_time() - began_cpu)


def run_solver(solver: Solver, problem: Problem, opened: Opening | None = None) -> TimedRun:
    """`opened` is its start, if that was found elsewhere."""
    part = active_part(problem) if leaves_out_silent_links(solver) else None
    if part:
        return _run_on_part(solver, part, opened)
    start, seconds_start, seconds_cpu = opened or opening(solver, problem)
    problem = _starting_at(problem, start[1].copy()) if start else _without_start(problem)
    began_cpu = time.process_time()
    started = clock()
    model = solver.build(problem)
    built = clock()
    answer = solver.solve(model)
    if isinstance(solver, BuiltInSolver) and solver.in_log_powers:
        if own_criterion(problem):
            answer = rescaled(problem, partial(_solve_from, solver, problem), answer, built)
        elif links_may_be_off(problem):
            answer = without_idle_links(problem, partial(_solve_from, solver, problem), answer, built)
    ended, ended_cpu = clock(), time.process_time()
    solution = answer if isinstance(answer, Solution) else Solution(answer)
    if isinstance(solution, DetailedSolution):
        start = solution.start or start
    seconds, seconds_cpu = seconds_start + (ended - started), seconds_cpu + (ended_cpu - began_cpu)
    return TimedRun(solution, start, seconds, built - started, ended - built, seconds_cpu)


def leaves_out_silent_links(solver: Solver) -> bool:
    """Tell whether a solver is given only a problem's active part. A user's gets every link, and its own numbering."""
    return getattr(solver, "leaves_out_silent_links", False)


def _run_on_part(solver: Solver, part: ActivePart, opened: Opening | None) -> TimedRun:
    """Return a run on the active links, with powers for all. Its details stay those of the active links."""
    if opened:
        opened = opened._replace(start=_mapped(opened.start, part.restricted))
    done = run_solver(solver, part.problem, opened)
    solution = done.solution
    power = None if solution.power is None else part.expanded(solution.power)
    trace = [(seconds, part.expanded(each)) for seconds, each in solution.trace]
    return replace(done, solution=replace(solution, power=power, trace=trace), start=_mapped(done.start, part.expanded))


def _mapped(start: tuple[str, Array] | None, convert: Callable[[Array], Array]) -> tuple[str, Array] | None:
    return None if start is None else (start[0], convert(start[1]))


def _starting_at(problem: Problem, start: Array | None) -> Problem:
    """As `replace`, which would check the network again."""
    started = object.__new__(Problem)
    vars(started).update(vars(problem), start=start)
    return started


def _without_start(problem: Problem) -> Problem:
    return problem if problem.start is None else _starting_at(problem, None)


def _solve_from(solver: Solver, problem: Problem, start: Array) -> Any:
    return solver.solve(solver.build(_starting_at(problem, start)))


def chain(solver: Solver) -> list[Solver]:
    """The solver, the one that gives its start, the one that gives that one's, and so on."""
    name = _start_name(solver)
    return [solver] if name in (None, *STARTS) else [solver, *chain(_starter(name))]


def why_unsupported(solver: Solver, problem: Problem) -> str | None:
    if is_built_in(solver) and own_criterion(problem) and not solver.takes_own_objective:
        return f"This solver has no method for an objective of your own, such as {problem.name}. Use ipopt or scipy."
    if not leaves_out_silent_links(solver):
        return solver.unsupported(problem)
    return why_no_active_part(problem) or solver.unsupported(without_silent_links(problem))


class _Rehearsed(Objective):
    """In place of a user's, which may fit only their own networks."""

    def cost(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        return sum(power) - sum(functions.log(1 + sinr))

    def constraints(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        return [sum(power) - 1.2]


class _Kind(NamedTuple):
    """All that a rehearsal takes from a problem."""

    name: str | None
    """None for a user's objective."""
    prices_delay: bool
    has_targets: bool
    all_targeted: bool
    has_budgets: bool
    has_theta: bool
    is_sparse: bool

    def tiny_problem(self) -> Problem:
        # Strong coupling and a low price of delay leave the certificate open here, so that `global` branches.
        targets, rho = [0.12, 0.12 * self.all_targeted] if self.has_targets else None, 0.01 * self.prices_delay
        limits = {"p_max": 1.0, "min_sinr": targets, "p_total": 1.5 if self.has_budgets else None}
        limits["theta"] = 0.11 if self.has_theta else None
        network = Network(gain=[[20.0, 20.0], [20.0, 10.0]], noise=1.0, p_circuit=0.5, arrival=0.1, rho=rho, **limits)
        return Problem(self.name or _Rehearsed(), with_sparse_rows(network) if self.is_sparse else network)


def _kind(like: Problem) -> _Kind:
    allowed, network, name = like.allowed, like.network, None if own_criterion(like) else like.name
    demands = allowed.has_targets, allowed.has_targets and bool(allowed.targeted.all()), allowed.has_budgets
    return _Kind(name, prices_delay(network), *demands, network.theta is not None, network.interference.is_sparse)


def tiny_problem(like: Problem) -> Problem:
    """It runs the same code."""
    return _kind(like).tiny_problem()


_rehearsed: set[tuple[_Kind, str]] = set()


def rehearse(solver: Solver, like: Problem) -> None:
    """Run a tiny problem of the same kind, once per process, so that no timed run imports or compiles."""
    kind = _kind(like)
    stages: list[Any] = [stage for stage in reversed(chain(solver)) if isinstance(stage, BuiltInSolver)]
    # By their text, since a table of options has no hash.
    if (key := (kind, repr(stages))) in _rehearsed:
        return
    problem = kind.tiny_problem()
    is_feasible(problem, problem.allowed.max_min_point())
    for quick in (stage.rehearsal() for stage in stages):
        if why_unsupported(quick, problem) is None:
            # Each stage starts from a baseline, so that a slow starter does not run in full.
            run_solver(replace(quick, start="max-min") if _start_name(quick) not in (None, *STARTS) else quick, problem)
    _rehearsed.add(key)


def builds_model(solver: Solver) -> bool:
    """Whether it or one of its starts does."""
    return any(isinstance(stage, BuiltInSolver) and stage.builds_model for stage in chain(solver))


def needs_feasibility(solver: Solver) -> bool:
    return not isinstance(solver, BuiltInSolver) or solver.needs_feasibility


def _start_name(solver: Solver) -> Any:
    name = getattr(solver, "start", None)
    own = solver.own_starts if isinstance(solver, BuiltInSolver) else ()
    return name if isinstance(name, str) and name not in own else None


@cache
def _starter(text: str) -> BuiltInSolver:
    spec = parse_spec(text)
    if spec.name not in SOLVERS:
        raise unknown("start", spec.name, [*STARTS, *SOLVERS])
    if spec.name == "file":
        raise InputError("A file of answers cannot be a start here. Use `solve --start FILE`.")
    if ".py" in str(spec.options.get("formulation")):
        raise InputError(f"The start {text!r} runs your own formulation, which a start cannot. Use it as the solver.")
    if spec.swept:
        raise InputError(f"The start {text!r} sweeps an option. Sweep the starts instead: start=[a,b].")
    return configure(SOLVERS[spec.name], spec.name, spec.options)


def _warm_start(solver: Solver, problem: Problem) -> tuple[str, Array] | None:
    if problem.start is None or not hasattr(solver, "start") or len(problem.start) != problem.network.links:
        return None
    power = problem.allowed.fitted(problem.start)
    return ("given", power) if not needs_feasibility(solver) or is_feasible(problem, power) else None


def _find_start(solver: Solver, problem: Problem) -> tuple[str, Array] | None:
    start = _named_start(solver, problem)
    if start and own_criterion(problem):
        return start[0], usable_start(problem, start[1])
    if start is None or start[0] == "balanced" or not needs_feasibility(solver):
        return start
    if delivers_too_little(problem, start[1], was_asked_for=start[0] != "max-min"):
        return "balanced", STARTS["balanced"](problem, True)
    return start


def _named_start(solver: Solver, problem: Problem) -> tuple[str, Array] | None:
    if (name := _start_name(solver)) is None:
        return None
    if name in STARTS:
        if len(power := STARTS[name](problem, needs_feasibility(solver))):
            return name, power
    elif why_unsupported(starter := _starter(name), problem) is None:
        power = problem.allowed.fitted(run_solver(starter, problem).solution.power)
        if name == "max-min" or not needs_feasibility(solver) or is_feasible(problem, power):
            return name, power
    return "max-min", problem.allowed.max_min_point()
