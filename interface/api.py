"""The public functions and classes. docs/python.md describes them.

Each function checks its arguments and hands the work to the layers below. It imports those only when it is called, so
that a script does not wait for the parts that it never uses.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattwait.harness.judging.result import Result
from wattwait.models.network.network import Network
from wattwait.models.network.success import SuccessFunction
from wattwait.models.own_objective.objective import Objective
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError, InputWarning, warn
from wattwait.models.support.interrupts import no_lost_interrupt
from wattwait.models.support.overwriting import guarding
from wattwait.solvers.base import Solution, Solver
from wattwait.solvers.distributed.agent import Agent, Announcement
from wattwait.solvers.policies.policy import Policy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wattwait.files.networks.sequence import NetworkStack
    from wattwait.harness.progress import Progress
    from wattwait.harness.stacks.labels import Labels

__all__ = ["InputError", "InputWarning", "Network", "Problem", "Result", "Solution", "Solver", "SuccessFunction"]
__all__ += ["Agent", "Announcement", "Objective", "Policy"]
__all__ += ["check", "compare", "figures", "generate", "load", "load_results", "plot", "pyomo_model", "save", "solve"]
__all__ += ["check_stack", "load_stack", "load_suite", "solve_stack"]

AnyPath = str | os.PathLike[str]


def generate(scenario: str, *, seed: int = 0, **options: Any) -> Network:
    """Return the network that a scenario draws from this seed. Its options are keywords, or part of the SPEC."""
    from wattwait.harness.planning.sources import scenario_maker
    from wattwait.models.support.spec import Spec, parse_spec

    named = parse_spec(scenario)
    spec = Spec(named.name, named.options | options).without("label")
    if spec.swept:
        swept_option = next(iter(spec.swept))
        raise InputError(f"{swept_option} is a list, which sweeps. Give one value here, or use compare.")
    make_network = scenario_maker(spec)
    return make_network(seed)


def load(
    path: AnyPath,
    *,
    variable: str | None = None,
    instance_axis: int | None = None,
    gain_unit: str | None = None,
    rows: str | None = None,
    direction: str | None = None,
    index_base: int | None = None,
    links: int | None = None,
    columns: str | range | slice | None = None,
    pick: int | str | range | slice | None = None,
    **keys: Any,
) -> Network:
    """Return the network in a file. Network keys given as keywords replace or complete the file's."""
    from wattwait.files.networks.opening import read_network
    from wattwait.files.reading import reading_from

    reading = reading_from(
        {
            "variable": variable,
            "instance_axis": instance_axis,
            "gain_unit": gain_unit,
            "rows": rows,
            "direction": direction,
            "index_base": index_base,
            "links": links,
            "columns": columns,
            "pick": pick,
        }
    )
    return read_network(_path(path), reading, keys)


def load_stack(path: AnyPath, **keywords: Any) -> "NetworkStack":
    """Return a file's networks, as a sequence that makes each when it is needed. It takes the keywords of `load`."""
    from wattwait.files.networks.opening import read_stack
    from wattwait.files.networks.sequence import NetworkStack
    from wattwait.files.reading import READING_KEYS, reading_from

    changes = {key: value for key, value in keywords.items() if key not in READING_KEYS}
    stack = read_stack(_path(path), reading_from(keywords), changes)
    networks = NetworkStack(stack)
    _ = networks[0]  # making one network shows a missing or misspelt key at once
    return networks


def load_suite(name: str) -> list[Network]:
    """Return a suite's networks, in the order of their seeds. `compare(suite=name)` judges solvers on them."""
    from wattwait.harness.suites.catalogue import suite_named
    from wattwait.harness.suites.networks import suite_network

    suite = suite_named(name)
    return [suite_network(suite, seed) for seed in range(suite.size)]


def save(network: Network | Sequence[Network], path: AnyPath) -> None:
    """Write a network, or a list of them as a stack, in the format of the path's extension."""
    from wattwait.files.networks.writing import write_networks

    destination = _path(path)
    if isinstance(network, Sequence) and not isinstance(network, str) and len(network) > 0:
        write_networks(destination, [_network(entry) for entry in network], stacked=True)
    else:
        write_networks(destination, [_network(network)], stacked=False)


def solve(
    network: Network,
    *,
    problem: str | Objective = "mean",
    solver: Any = None,
    time_limit: float | None = None,
    start: Any = None,
    prove: float | None = None,
    prove_seconds: float | None = None,
    slots: int | None = None,
    fading: float | None = None,
    csi_delay: int | None = None,
) -> Result:
    """Run one solver in this process, judge its answer and prove its gap. `start` is powers in W.

    With no solver it runs `newton`, and then a short global search unless that point is proven optimal. An `Objective`
    gets `scipy`. With `prove`, the search goes on until the optimum is known within that gap, for at most
    `prove_seconds`, 60 by default.

    With `slots` the solver plays an episode, and is judged against a bound on every policy.
    """
    from wattwait.harness.planning.episode_keys import one_episode
    from wattwait.harness.planning.study import checked_limits
    from wattwait.harness.proving.following import SearchMonitor
    from wattwait.harness.solve import solve_one

    time_limit, request = checked_limits(time_limit, prove, prove_seconds)
    episode = one_episode(slots, fading, csi_delay)
    with no_lost_interrupt():
        return solve_one(_network(network), problem, solver, time_limit, start, request, SearchMonitor(), episode)


def check(
    network: Network,
    powers: Any,
    *,
    problem: str | Objective = "mean",
    prove: float | None = None,
    prove_seconds: float | None = None,
) -> Result:
    """Judge powers, in W, and prove their gap. `prove` and `prove_seconds` are as in `solve`."""
    from wattwait.harness.planning.study import checked_limits
    from wattwait.harness.proving.following import SearchMonitor
    from wattwait.harness.solve import check_one

    _, request = checked_limits(None, prove, prove_seconds)
    with no_lost_interrupt():
        return check_one(_network(network), powers, problem, request, SearchMonitor())


def solve_stack(
    networks: Iterable[Network],
    *,
    problem: str | Objective = "mean",
    solver: Any = None,
    time_limit: float | None = None,
    prove: float | None = None,
    prove_seconds: float | None = None,
    jobs: int = 1,
    out: AnyPath | None = None,
) -> "Labels":
    """Solve networks of one size, and return the arrays `power`, `value`, `value_bound`, `gap` and `status`.

    Each is solved as by `solve`. With `out` the arrays are also saved, and a call that was interrupted continues.
    """
    from wattwait.harness.stacks.labelling import solve_all

    limits = {"time_limit": time_limit, "prove": prove, "prove_seconds": prove_seconds}
    destination = None if out is None else _path(out)
    with no_lost_interrupt(), guarding([destination]), _progress() as progress:
        labels = solve_all(networks, problem, solver, limits, jobs, destination, progress)
        _warn_of_faults(labels)
        return labels


def check_stack(
    networks: Iterable[Network],
    powers: Any,
    *,
    problem: str | Objective = "mean",
    prove: float | None = None,
    prove_seconds: float | None = None,
    jobs: int = 1,
) -> "Labels":
    """Judge powers on networks of one size, and return what `solve_stack` does. `powers` is instances × links, in W."""
    from wattwait.harness.stacks.labelling import check_all_powers

    limits = {"prove": prove, "prove_seconds": prove_seconds}
    with no_lost_interrupt(), _progress() as progress:
        labels = check_all_powers(networks, powers, problem, limits, jobs, progress)
        _warn_of_faults(labels)
        return labels


def pyomo_model(
    network: Network, *, problem: str | Objective = "mean", formulation: str = "log", mutable: bool = False
) -> Any:
    """Return a Pyomo ConcreteModel to extend and `solve()`. `power[k]` is in W, and `value` in the problem's unit.

    With `mutable`, it has those of `rho`, `p_max`, `arrival`, `weight` and `min_sinr` that the problem uses, as Params.
    """
    from wattwait.harness.solve import checked_problem
    from wattwait.solvers.external.ipopt import Ipopt
    from wattwait.solvers.external.pyomo.solvable import solvable

    with checked_problem(_network(network), problem, as_model=True) as posed:
        model = solvable(posed, formulation, mutable=mutable)
    # This makes SolverFactory("cyipopt") work on the model. If IPOPT is missing, the model is still of use.
    with suppress(InputError):
        Ipopt().require_backend()
    return model


def compare(
    study: AnyPath | None = None,
    *,
    suite: str | None = None,
    scenarios: Any = None,
    networks: Any = None,
    problems: Any = None,
    solvers: Any = None,
    seeds: Any = None,
    set: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    repeats: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    csi_error: float | None = None,
    slots: Any = None,
    fading: Any = None,
    csi_delay: Any = None,
    warm_start: bool | None = None,
    prove: float | None = None,
    prove_seconds: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: AnyPath | None = None,
    report: bool = True,
    retry_failed: bool = False,
    fresh: bool = False,
    **reading: Any,
) -> Any:
    """Run a study and return its table as a DataFrame. With `out` it is kept, resumable and reported.

    The remaining keywords are those of `load` that say how to read the network files.
    """
    from wattwait.harness.compare import run_plan
    from wattwait.harness.planning.destination import plan_into
    from wattwait.harness.planning.study import Workers, validated

    keys = {
        "suite": suite,
        "scenarios": scenarios,
        "networks": networks,
        "problems": problems,
        "solvers": solvers,
        "seeds": seeds,
        "set": set,
        "sweep": sweep,
        "repeats": repeats,
        "csi_error": csi_error,
        "slots": slots,
        "fading": fading,
        "csi_delay": csi_delay,
        "warm_start": warm_start,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "prove": prove,
        "prove_seconds": prove_seconds,
        **reading,
    }
    jobs = validated(Workers, jobs=jobs).jobs
    with _results_folder(out) as folder:
        study_file = None if study is None else _path(study)
        plan = plan_into(folder, study_file, keys)
        for entry in plan.left_out:
            warn(entry.notice)
        with _progress() as progress:
            results = run_plan(
                plan, folder, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed, fresh=fresh, progress=progress
            )
        if out is not None and report:
            from wattwait.reports.page import write_report
            from wattwait.reports.view import make_view

            write_report(make_view(results), folder)
        return results.with_arrays(traces=False)


def load_results(folder: AnyPath, *, traces: bool = False) -> Any:
    """Return a results folder's table as a DataFrame, with each run's powers in the column `power`."""
    from wattwait.harness.storage.table import read_results

    return read_results(_path(folder)).with_arrays(traces=traces)


def figures(
    folder: AnyPath, *, solvers: Sequence[str] = (), instances: Sequence[str] = (), plots: Sequence[str] = ()
) -> dict[str, "Figure"]:
    """Return the report's figures, by name. The keywords are the flags of `wattwait report`."""
    from wattwait.harness.storage.table import read_results
    from wattwait.reports.drawing.figure import draw
    from wattwait.reports.figures.registry import figures_of
    from wattwait.reports.view import make_view

    results = read_results(_path(folder))
    view = make_view(results, _one_or_many(solvers), _one_or_many(instances))
    return {chart.name: draw(chart) for chart in figures_of(view, _one_or_many(plots)).charts}


def plot(network: Network, result: Result) -> "Figure":
    """Return a figure of one solution, link by link, with a map if the positions are known."""
    from wattwait.reports.drawing.solution import draw_solution

    return draw_solution(_network(network), result)


def _progress() -> "AbstractContextManager[Progress]":
    """Return a display of progress that is silent unless a terminal or a notebook would show it."""
    from wattwait.harness.progress import has_viewer, progress_display

    return progress_display(quiet=not has_viewer())


def _warn_of_faults(labels: "Labels") -> None:
    """Warn of rows that ended in an error, or whose bound was withdrawn."""
    from wattwait.harness.stacks.labels import faults

    for fault in faults(labels):
        warn(fault)


def _one_or_many(names: Sequence[str]) -> Sequence[str]:
    """Return the names as a sequence. A lone string is one name, and not a sequence of letters."""
    return [names] if isinstance(names, str) else names


def _network(network: object) -> Network:
    """Return the user's argument, or raise InputError if it is not a network."""
    if not isinstance(network, Network):
        raise InputError(
            f"Expected a Network, but got {type(network).__name__}. Make one with load, generate or Network."
        )
    return network


def _path(path: object) -> Path:
    """Return the user's argument as a path, with ~ expanded, or raise InputError if it is not one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a path, but got {type(path).__name__}.")
    return Path(path).expanduser()


@contextmanager
def _results_folder(out: AnyPath | None) -> Iterator[Path]:
    """Give the folder `out`, or without one a temporary folder that is deleted afterwards."""
    if out is not None:
        yield _path(out)
        return
    with tempfile.TemporaryDirectory(prefix="wattwait-") as temporary:
        yield Path(temporary)
