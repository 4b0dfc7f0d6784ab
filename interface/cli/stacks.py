"""`solve` and `check` on a stack."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import click

from wattwait.cli import shared
from wattwait.cli.opening import OpenedFile
from wattwait.models.support.errors import InputError
from wattwait.models.support.streams import redirected

jobs_option = click.option("--jobs", type=int, default=1, metavar="N", help="Processes for a stack; 1 by default.")

_MOST_NAMED = 10


def solve(
    opened: OpenedFile,
    problem: str,
    solver: str | None,
    limits: dict[str, Any],
    jobs: int,
    out: Path | None,
    as_json: bool,
) -> int:
    from wattwait.harness.stacks.labelling import solve_all

    if out is None and not as_json:
        raise InputError(
            f"{opened.stack.path} is a stack of {opened.stack.size:,} networks. Say where their labels go, as in "
            "--out labels.npz, or choose one with --pick N. To judge several solvers, use `compare --network`."
        )
    posed = opened.posed(problem)
    with _working() as progress:
        labels = solve_all(opened.networks, problem, solver, limits, jobs, out, progress)
    code = _present(labels, posed, limits["prove"], as_json)
    if out:
        click.echo(f"Wrote {out}.", err=True)
    return code


def check(
    opened: OpenedFile, problem: str, powers: str | None, limits: dict[str, Any], jobs: int, as_json: bool
) -> int:
    import numpy as np

    from wattwait.harness.stacks.labelling import check_all_powers
    from wattwait.models.status import VALID

    posed = opened.posed(problem)
    if powers is None:
        return _check_feasibility(opened, posed, as_json)
    given = opened.answers(powers, posed.network.links)
    with _working() as progress:
        labels = check_all_powers(opened.networks, given, problem, limits, jobs, progress)
    _present(labels, posed, limits["prove"], as_json)
    return shared.DONE if np.isin(labels.status, VALID).all() else shared.INFEASIBLE


def _check_feasibility(opened: OpenedFile, posed: Any, as_json: bool) -> int:
    import numpy as np

    from wattwait.models.problem import Problem
    from wattwait.models.status import Status

    feasible = np.array([Problem(posed.name, network).allowed.feasible for network in opened.networks])
    instance, links = opened.networks.instance, posed.network.links
    if as_json:
        shared.print_json({"links": links, "instance": instance, "network_feasible": feasible})
    else:
        rows = [("networks", f"{len(feasible):,} of {links:,} links"), ("feasible", f"{feasible.sum():,}")]
        if len(others := instance[~feasible]):
            named = ", ".join(map(str, others[:_MOST_NAMED])) + ", …" * (len(others) > _MOST_NAMED)
            rows.append((Status.INFEASIBLE.value, f"{len(others):,}: instance{'s' * (len(others) > 1)} {named}"))
        shared.print_pairs(rows)
        click.echo("\n--pick N shows what was read of one, and why it is infeasible if it is.")
    return shared.DONE if feasible.all() else shared.INFEASIBLE


@contextmanager
def _working() -> Iterator[Any]:
    from wattwait.harness.progress import progress_display

    # stdout is for results, whatever the solver prints.
    with redirected([1], 2), redirect_stdout(sys.stderr), progress_display() as progress:
        yield progress


def _present(labels: Any, posed: Any, prove: float | None, as_json: bool) -> int:
    from wattwait.harness.stacks.labels import faults

    if as_json:
        shared.print_json({"problem": str(posed.name), **labels})
        for fault in faults(labels):
            click.echo(f"Warning: {fault}", err=True)
    else:
        _print_summary(labels, posed, prove)
    return shared.BROKEN_RUN if faults(labels) else shared.DONE


def _print_summary(labels: Any, posed: Any, prove: float | None) -> None:
    import numpy as np

    from wattwait.cli.repeating import this_command
    from wattwait.harness.judging.gaps import PROVEN, WITHDRAWN
    from wattwait.harness.judging.phrases import direction, with_unit
    from wattwait.harness.stacks.labels import faults, loose_bounds, status_counts
    from wattwait.models.status import VALID

    problem, total = posed.objective.description, len(labels.instance)
    rows = [("networks", f"{total:,} of {posed.network.links:,} links"), ("problem", problem.name)]
    rows += [(status.value, f"{count:,}  {example}".strip()) for status, count, example in status_counts(labels)]
    if (valid := np.isin(labels.status, VALID) & np.isfinite(labels.value)).any():
        mean = with_unit(f"{labels.value[valid].mean():.6g}", problem)
        subset = f", over the {valid.sum():,} feasible answers" * (not valid.all())
        rows.append(("mean value", f"{mean} ({direction(problem)}){subset}"))
    if len(gaps := labels.gap[np.isfinite(labels.gap)]):
        subset = f", over the {len(gaps):,} that have one" * (len(gaps) < total)
        rows.append(("proven gap", f"median {np.median(gaps):.3g}, worst {gaps.max():.3g}{subset}"))
    shared.print_pairs(rows + [("note", fault) for fault in faults(labels) if WITHDRAWN in fault])
    if loose := loose_bounds(labels, prove or PROVEN):
        known = f"On {loose:,} of {total:,} networks the optimum is not proven within {prove or PROVEN:g}"
        if prove:
            click.echo(f"\n{known}. Give it more --prove-seconds, or a larger gap.")
        else:
            command = shlex.join([*this_command(), "--prove", "1e-4"])
            click.echo(f"\n{known}, so those gaps are only upper limits. This narrows them:\n{command}")
