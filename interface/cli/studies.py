"""Commands on studies: compare, report and diff."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wattwait.cli import shared
from wattwait.cli.repeating import this_command
from wattwait.cli.shared import PATH, PROBLEMS_HELP
from wattwait.models.support.errors import InputError

if TYPE_CHECKING:
    from wattwait.harness.storage.table import StoredStudy
    from wattwait.reports.view import View


@click.command()
@click.argument("study", type=PATH, required=False)
@shared.suite_option
@click.option(
    "--scenario", "scenarios", multiple=True, metavar="SPEC", help="Random networks; a list in the SPEC sweeps."
)
@click.option("--network", "networks", multiple=True, metavar="PATH", help="A network file, a stack or a folder.")
@click.option("--problem", "problems", multiple=True, metavar="NAME", help=f"{PROBLEMS_HELP} mean and max by default.")
@click.option("--solver", "solvers", multiple=True, metavar="SPEC", help="Also path/to/file.py:name.")
@click.option("--seeds", metavar="N|A:B", help="0 to N−1, or A to B−1; 10 by default, or all of a suite.")
@click.option("--sweep", multiple=True, metavar="KEY=LIST", help="Sweep a network key: 'rho=[1,10]'.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Per run.")
@click.option("--memory-limit", type=float, metavar="MB", help="Per run, beyond what its worker already holds.")
@click.option("--repeats", type=int, metavar="N", help="Time each run N times, and keep the median.")
@click.option("--csi-error", type=float, metavar="X", help="Solvers see each gain with an error of up to ±X.")
@click.option(
    "--warm-start", is_flag=True, default=None, help="Start each run from its answer at the previous sweep point."
)
@shared.episode_options
@shared.proof_options
@shared.study_jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--retry-failed", is_flag=True, help="Run again what broke or was killed at a limit.")
@click.option("--fresh", is_flag=True, help="Discard the folder's results first.")
@click.option("--dry-run", is_flag=True, help="Print the plan and the share of feasible networks. Run nothing.")
@click.option("--no-report", is_flag=True, help="Write no report. An earlier one is removed, as out of date.")
@click.option("--out", type=PATH, metavar="DIR", help="The results folder. The same command continues it.")
@shared.reading_options
def compare(
    study: Path | None,
    changes: tuple[str, ...],
    sweep: tuple[str, ...],
    jobs: int,
    scheduler: str | None,
    retry_failed: bool,
    fresh: bool,
    dry_run: bool,
    no_report: bool,
    out: Path | None,
    **study_flags: Any,
) -> int:
    """Run solvers on networks, and report their proven gaps and times."""
    if out is None and not dry_run:
        raise InputError("There is nowhere to write. Add --out DIR.")
    from wattwait.cli.dry_run import print_plan
    from wattwait.harness.compare import run_plan
    from wattwait.harness.planning.destination import plan_into
    from wattwait.harness.progress import progress_display
    from wattwait.harness.storage.folder import check_usable

    if out:
        check_usable(out)
    # The flags replace the keys of the study file. A repeatable flag that was not given is (), and replaces nothing.
    keys = {key: value for key, value in study_flags.items() if value != ()}
    keys["set"] = shared.assignments(changes)
    keys["sweep"] = shared.assignments(sweep)
    plan = plan_into(out, study, keys)
    # A dry run's plan is its result, so the notice goes with it. After real runs, the summary repeats the notice.
    for entry in plan.left_out:
        click.echo(f"{entry.notice}\n", err=not dry_run)
    shared.tell_defaults(plan.defaults)
    if dry_run:
        print_plan(plan)
        return shared.DONE

    assert out is not None
    with progress_display() as progress:
        results = run_plan(
            plan,
            out,
            jobs=jobs,
            scheduler=scheduler,
            retry_failed=retry_failed,
            fresh=fresh,
            progress=progress,
            command=this_command(),
        )
    from wattwait.reports.view import make_view

    _present(make_view(results), report_folder=None if no_report else out)
    return exit_code(results)


def exit_code(*studies: "StoredStudy") -> int:
    """Return BROKEN_RUN if any run of these studies ended in an error or had its bound withdrawn, and else DONE."""
    from wattwait.models.status import ERRORS

    for study in studies:
        if study.runs["status"].isin(ERRORS).any() or study.runs["withdrawn"].any():
            return shared.BROKEN_RUN
    return shared.DONE


def _present(view: "View", report_folder: Path | None, plots: tuple[str, ...] = ()) -> None:
    """Write the report, if it has a folder. Then print the summary, and where the files are."""
    from wattwait.reports.terminal import print_summary

    page = None
    if report_folder:
        from wattwait.reports.page import write_report

        page = write_report(view, report_folder, plots)
    print_summary(view, shared.console())
    click.echo(f"Table:  {view.results.folder.resolve() / 'results.csv'}")
    if page:
        click.echo(f"Report: {page.resolve()}")


@click.command()
@click.argument("folder", type=PATH)
@click.option("--solver", "solvers", multiple=True, metavar="LABEL", help="Only these solvers.")
@click.option("--instance", "instances", multiple=True, metavar="NAME", help="Only these instances; * is a wildcard.")
@click.option(
    "--plot", "plots", multiple=True, metavar="COLUMN:OPTION", help="Also draw a column against a swept option."
)
@click.option("--out", type=PATH, metavar="DIR", help="Write the report here instead.")
def report(
    folder: Path, solvers: tuple[str, ...], instances: tuple[str, ...], plots: tuple[str, ...], out: Path | None
) -> None:
    """Write the report of a results folder, finished or not."""
    from wattwait.harness.storage.table import read_results
    from wattwait.reports.exports import check_destination
    from wattwait.reports.view import make_view

    view = make_view(read_results(folder), solvers, instances)
    if out:
        check_destination(out)
    elif not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is read-only. Add --out DIR to write the report elsewhere.")
    _present(view, out or folder, plots)


@click.command()
@click.argument("before", type=PATH, metavar="DIR_A")
@click.argument("after", type=PATH, metavar="DIR_B")
@click.option(
    "--tolerance", type=click.FloatRange(0), default=1e-6, metavar="X", help="Relative noise in cost; 1e-6 by default."
)
def diff(before: Path, after: Path, tolerance: float) -> int:
    """Say what got better or worse from A to B. Exits 1 on a regression."""
    from wattwait.harness.storage.table import read_results
    from wattwait.reports.diff import compare_results
    from wattwait.reports.terminal import print_table

    difference = compare_results(read_results(before), read_results(after), tolerance)
    for table in difference.tables:
        print_table(table, shared.console())
    for note in difference.notes:
        click.echo(note)
    if difference.regressions:
        click.echo(f"{difference.regressions:,} runs got worse.")
        return shared.BROKEN_RUN
    click.echo("No regression.")
    return shared.DONE


COMMANDS = (compare, report, diff)
