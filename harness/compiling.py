"""The program that compiles a group of kernels on all cores. `models/support/compiler/groups.py` starts it.

A kernel compiles when it is called. So each task here runs a solver on a tiny problem, and between them the tasks of a
group call all its kernels. If two tasks need the same kernel, a lock makes one of them wait and load it.
"""

from concurrent.futures import ProcessPoolExecutor

from wattwait.harness.machine import cores
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.problem import coefficients_of
from wattwait.models.support.compiled import compile_one_at_a_time
from wattwait.models.support.compiler.groups import Group
from wattwait.solvers.registry import SOLVERS
from wattwait.solvers.warm_up import ProblemKind, play_briefly, tiny_problem, warm_up

_MOST_PROCESSES = 6
"""More would only wait for the largest kernel, and each holds up to 600 MB."""

TASKS = {
    Group.LOCAL: [
        ("newton", ProblemKind("mean")),
        ("mbi", ProblemKind("mean")),
        ("fractional", ProblemKind("sum-rate")),
        ("wmmse", ProblemKind("sum-rate")),
        ("newton", ProblemKind("min-rate")),
        ("newton", ProblemKind("total-power", has_targets=True)),
        ("newton", ProblemKind("proportional-fair")),
    ],
    Group.SEARCHES: [
        ("global", ProblemKind("mean")),
        ("global", ProblemKind("sum-rate", may_use_pairs=True)),
    ],
    Group.SCHEDULES: [
        ("global", ProblemKind("sum-rate", has_levels=True)),
        ("local-search", ProblemKind("sum-rate", has_levels=True)),
    ],
    Group.EPISODES: [
        ("max-weight", ProblemKind("mean")),
        ("fixed", ProblemKind("mean")),
        ("fixed", ProblemKind("sum-rate")),
    ],
}
"""Each task is a solver and a kind of problem. The slowest to compile come first."""


def main(group_name: str, rows: str) -> None:
    """Compile a group for gains whose `rows` are full or sparse. The two kinds have separate machine code."""
    tasks = TASKS[Group[group_name]]
    with ProcessPoolExecutor(min(cores(), _MOST_PROCESSES), initializer=compile_one_at_a_time) as pool:
        for solver_name, kind in tasks:
            pool.submit(run_task, solver_name, kind._replace(is_sparse=rows == "sparse"))


def run_task(solver_name: str, kind: ProblemKind) -> None:
    solver = SOLVERS[solver_name]()
    if solver.traits.is_policy:
        play_briefly(solver, kind)
        return
    warm_up(solver, kind)
    # The Pyomo models call this kernel. They have no task, since they may need a library that is not installed.
    sinr_range(coefficients_of(tiny_problem(kind)), 1.0)
