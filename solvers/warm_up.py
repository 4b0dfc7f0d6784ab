"""Running a solver on a tiny problem first, so that no timed run imports a library or loads a kernel."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from wattwait.models.episodes.episode import Episode
from wattwait.models.episodes.world import world_of
from wattwait.models.network.network import Network, with_sparse_rows
from wattwait.models.objectives.energy_delay import weighs_delay
from wattwait.models.own_objective.objective import Objective
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.relaxation import without_levels
from wattwait.solvers.base import BuiltInSolver, DetailedSolution, KnownSolver, Solver
from wattwait.solvers.bounds.pairs.bound import Pairs, suits_pairs
from wattwait.solvers.driver import run_solver, stages_of, starter_of, why_unsupported
from wattwait.solvers.players import working_solver
from wattwait.solvers.policies.policy import PolicyMaker


class ProblemKind(NamedTuple):
    """What decides which code a solver runs. One warm-up serves all problems of a kind."""

    name: str | None
    """It is None for a user's objective."""
    weighs_delay: bool = True
    has_targets: bool = False
    targets_every_link: bool = False
    has_budgets: bool = False
    has_theta: bool = False
    is_sparse: bool = False
    may_use_pairs: bool = False
    has_levels: bool = False


_warmed_up: set[tuple[ProblemKind, str]] = set()


def kind_of(problem: Problem) -> ProblemKind:
    allowed = problem.allowed
    network = problem.network
    return ProblemKind(
        name=None if own_criterion(problem) else problem.name,
        weighs_delay=weighs_delay(network),
        has_targets=allowed.has_targets,
        targets_every_link=bool(allowed.targeted.all()),
        has_budgets=allowed.has_budgets,
        has_theta=network.theta is not None,
        is_sparse=network.interference.is_sparse,
        # Most networks with a φ suit pairs, and the full test would slow down every quick solve on them.
        may_use_pairs=bool(network.phi.any()) or suits_pairs(network),
        has_levels=network.levels is not None,
    )


def get_ready(solver: Solver, problem: Problem, *, plays: bool = False) -> None:
    """Do all the untimed work that comes before a solver's first run on a kind of problem. It `plays` an episode."""
    if plays:
        play_briefly(solver, kind_of(problem))
        solver = working_solver(solver, problem)
    for stage in stages_of(solver):
        stage.prepare()
    warm_up(solver, kind_of(problem))
    if isinstance(solver, KnownSolver):
        solver.check(problem)


def warm_up(solver: Solver, kind: ProblemKind) -> None:
    """Run each built-in stage of the solver on a tiny problem of this kind, once in each process."""
    stages = [stage for stage in stages_of(solver) if isinstance(stage, BuiltInSolver)]
    # A solver is known by its text, since a table of options has no hash.
    key = (kind, repr(stages))
    if key in _warmed_up:
        return
    problem = tiny_problem(kind)
    # The answer is not needed. The call loads the kernels that find a start and test it.
    is_feasible(problem, problem.allowed.max_min_point())
    load_products(problem.network)
    for stage in reversed(stages):
        if stage.traits.is_policy:
            continue
        # A continuous solver meets the problem without its levels, and so does a start.
        meets_levels = stage.traits.schedules or (stage.traits.keeps_levels and stage is solver)
        _run_quickly(stage, problem if meets_levels else without_levels(problem))
    _warmed_up.add(key)


def play_briefly(solver: Solver, kind: ProblemKind) -> None:
    """Load the kernels of the world, and those of a built-in policy, by playing one slot of a tiny problem."""
    problem = tiny_problem(kind._replace(is_sparse=False))
    world = world_of(problem, Episode(slots=1, fading=0.0))
    power = problem.network.p_max.copy()
    if isinstance(solver, PolicyMaker) and isinstance(solver, BuiltInSolver) and not solver.unsupported(problem):
        solver.new_policy(problem).act(problem.network, world.observe())
    world.play(power)


def load_products(network: Network) -> None:
    """Load the kernels of β p and βᵀ v, which a user's solver or the simulator would otherwise load on the clock."""
    network.interference.product(network.p_max)
    network.interference.transposed_product(network.p_max)


@cache
def load_pair_bound() -> None:
    """Load the kernels of the pair bound, or compile them, once in each process."""
    problem = tiny_problem(ProblemKind("sum-rate", may_use_pairs=True))
    Pairs().prove(problem, problem.network.p_max)


def tiny_problem(kind: ProblemKind) -> Problem:
    """Return a problem of two links. Their strong coupling and cheap delay leave a gap, so that `global` branches."""
    keys: dict[str, Any] = {"rho": 0.01 if kind.weighs_delay else 0.0}
    if kind.has_targets:
        keys["min_sinr"] = [0.12, 0.12 if kind.targets_every_link else 0.0]
    if kind.has_budgets:
        keys["p_total"] = 1.5
    if kind.has_theta:
        keys["theta"] = 0.11
    if kind.may_use_pairs:
        keys["phi"] = 1.0
    if kind.has_levels:
        keys["levels"] = [0.0, 0.5, 1.0]
    network = Network(gain=[[20.0, 20.0], [20.0, 10.0]], noise=1.0, p_max=1.0, p_circuit=0.5, arrival=0.1, **keys)
    if kind.is_sparse:
        network = with_sparse_rows(network)
    return Problem(kind.name or _TinyObjective(), network)


def _run_quickly(stage: BuiltInSolver, problem: Problem) -> None:
    quick: Any = stage.quick_version()
    if why_unsupported(quick, problem) is not None:
        return
    if starter_of(quick) is not None:
        # The starter has had its own turn, and should not now run in full.
        quick = replace(quick, start="max-min")
    solution = run_solver(quick, problem).solution
    if isinstance(solution, DetailedSolution):
        quick.examine(problem, solution)


class _TinyObjective(Objective):
    """It takes the place of a user's objective, which may fit only their own networks."""

    def cost(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        return sum(power) - sum(functions.log(1 + sinr))

    def constraints(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        return [sum(power) - 1.2]
