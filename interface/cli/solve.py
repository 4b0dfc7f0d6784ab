"""The command `solve`. It handles one network here, and passes a stack on to `stacks`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wattwait.cli import shared
from wattwait.cli.opening import OpenedFile
from wattwait.cli.shared import PATH
from wattwait.models.support.errors import InputError, blaming
from wattwait.models.support.overwriting import guarding

if TYPE_CHECKING:
    from wattwait.harness.judging.result import Result
    from wattwait.models.network.network import Network

_PICTURE_EXTENSIONS = (".png", ".pdf", ".svg")

_FIELDS = (
    "status",
    "problem",
    "solver",
    "cost",
    "lower_bound",
    "gap",
    "iterations",
    "seconds",
    "message",
    "start",
    "energy",
    "delay",
    "power",
    "sinr",
    "success",
    "link_delay",
    "link_energy",
    "link_regret",
    "link_dropped",
    "value",
    "value_bound",
    "link_rate",
    "sensitivity",
    "distributed",
    "messages",
    "tree_messages",
)
"""The attributes of a result that --json prints and --out saves, in order."""
_OPTIONAL_FIELDS = ("link_regret", "link_dropped")
"""Only the game has these, so they are left out where they are empty."""


@click.command()
@click.argument("network", type=PATH)
@shared.problem_option
@click.option("--solver", metavar="SPEC", help="The solver. By default, newton and then a short global search.")
@click.option("--start", metavar="FILE[:NAME|:A:B]", help="Start from these powers, in W.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="The deadline that the solver is told.")
@shared.episode_options
@shared.proof_options
@shared.stack_jobs_option
@shared.json_option
@click.option("--out", type=PATH, metavar="FILE", help="Save as .json, .csv or .mat; a stack also as .npz or .h5.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the solution as .png, .pdf or .svg.")
@shared.reading_options
def solve(
    network: Path,
    problem: str,
    solver: str | None,
    start: str | None,
    time_limit: float | None,
    slots: Any,
    fading: Any,
    csi_delay: Any,
    prove: Any,
    prove_seconds: Any,
    jobs: int,
    as_json: bool,
    out: Path | None,
    plot: Path | None,
    changes: tuple[str, ...],
    **reading: Any,
) -> int:
    """Find powers for a network, or for each of a stack, and prove their gap."""
    from wattwait.cli.sensitivity import print_sensitivity
    from wattwait.cli.showing import print_narrowing, print_result, with_advice_as_flags
    from wattwait.harness.planning.episode_keys import one_episode
    from wattwait.harness.planning.study import checked_limits
    from wattwait.harness.proving.following import SearchMonitor
    from wattwait.harness.solve import solve_one
    from wattwait.harness.storage.answers import check_replaceable
    from wattwait.models.status import Status

    _check_extensions(out, plot)
    limits = {"time_limit": time_limit, "prove": prove, "prove_seconds": prove_seconds}
    time_limit, request = checked_limits(**limits)
    episode = one_episode(slots, fading, csi_delay)

    with guarding([out, plot]):
        opened = OpenedFile(network, changes, reading)
        if opened.gives_stack or _is_only_for_stacks(out):
            from wattwait.cli import stacks

            _refuse_for_stack(start, plot, slots)
            return stacks.solve(opened, problem, solver, limits, jobs=jobs, out=out, as_json=as_json)

        posed = opened.pose(problem)
        start_powers = opened.powers_of_one(start, posed.network.links) if start else None
        if out:
            check_replaceable(out)
        monitor = SearchMonitor(takes_result_so_far=True)
        with shared.printing_to_stderr():
            result = solve_one(posed.network, problem, solver, time_limit, start_powers, request, monitor, episode)

    result = with_advice_as_flags(result)
    if result.status == Status.UNSUPPORTED:
        raise InputError(f"{result.solver} cannot solve {network}. {result.message}")
    _write_files(posed.network, result, out, plot)
    if as_json:
        shared.print_json(_fields(result))
    else:
        print_result(result)
        print_sensitivity(result, posed.allowed)
        print_narrowing(result)
    if result._interrupted:
        shared.tell_interrupted()
        return shared.INTERRUPTED
    return _exit_code(result)


def _check_extensions(out: Path | None, plot: Path | None) -> None:
    """Refuse a destination in an unknown format, before any work is done for it."""
    from wattwait.files.formats.registry import by_extension
    from wattwait.harness.stacks.labels import WRITERS

    if out:
        # A stack's formats include all those of one solution.
        with blaming(out):
            by_extension(out, WRITERS)
    if plot:
        with blaming(plot):
            by_extension(plot, dict.fromkeys(_PICTURE_EXTENSIONS))


def _is_only_for_stacks(out: Path | None) -> bool:
    """Tell whether the destination's format holds only a stack's labels, so that one network is solved as a stack."""
    from wattwait.files.solutions import SOLUTION_WRITERS

    return out is not None and out.suffix.lower() not in SOLUTION_WRITERS


def _refuse_for_stack(start: str | None, plot: Path | None, slots: int | None) -> None:
    if slots:
        raise InputError(
            "solve plays an episode on one network, and saves it as .json, .csv or .mat. Choose one with --pick N, "
            "or use compare. To play a stack as a recorded trace, give it to wattwait.Environment."
        )
    for flag, value in (("--start", start), ("--plot", plot)):
        if value:
            raise InputError(f"{flag} is for one network. Choose one with --pick N.")


def _fields(result: "Result") -> dict[str, Any]:
    """Return what --json prints and --out saves."""
    from wattwait.harness.episodes.verdict import measured_columns

    fields = {name: getattr(result, name) for name in _FIELDS}
    for name in _OPTIONAL_FIELDS:
        if fields[name] is None:
            del fields[name]
    if result.slots is None:
        return fields

    return fields | {"slots": result.slots} | measured_columns(result)


def _write_files(network: "Network", result: "Result", out: Path | None, plot: Path | None) -> None:
    from wattwait.files.solutions import write_solution

    if out:
        write_solution(out, _fields(result))
    if plot and result.power is not None:
        from wattwait import api
        from wattwait.reports.exports import save_figure

        save_figure(api.plot(network, result), plot)


def _exit_code(result: "Result") -> int:
    from wattwait.harness.judging.gaps import WITHDRAWN
    from wattwait.models.status import Status

    if result.status == Status.INFEASIBLE:
        return shared.INFEASIBLE
    bound_was_withdrawn = WITHDRAWN in result.message
    if result.value is None or bound_was_withdrawn:
        return shared.BROKEN_RUN
    return shared.DONE
