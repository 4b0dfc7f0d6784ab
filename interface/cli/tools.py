"""Commands about the tool itself: list, doctor and test-solver."""

import dataclasses
import inspect
import textwrap
from typing import Any

import click

from wattwait.cli import shared
from wattwait.models.support.errors import InputError


@click.command("list")
@click.argument("names", nargs=-1)
def list_everything(names: tuple[str, ...]) -> None:
    """Show the problems, solvers and scenarios, or the named ones, with their options."""
    from wattwait.cli.problems import describe_problem
    from wattwait.models.objectives.registry import OBJECTIVES
    from wattwait.models.scenarios.registry import SCENARIOS
    from wattwait.models.support.errors import unknown
    from wattwait.solvers.registry import SOLVERS

    known = [*OBJECTIVES, *SOLVERS, *SCENARIOS]
    for name in names:
        if name not in known:
            raise unknown("problem, solver or scenario", name, known)
    registries: dict[str, Any] = {"PROBLEMS": OBJECTIVES, "SOLVERS": SOLVERS, "SCENARIOS": SCENARIOS}
    for title, registry in registries.items():
        if chosen := [name for name in registry if name in names or not names]:
            click.echo(f"{title}\n")
        for name in chosen:
            (describe_problem if registry is OBJECTIVES else _describe)(name, registry[name])
    if not names or not set(names) <= set(OBJECTIVES):
        click.echo("A solver or scenario also takes label=, its name in tables and figures.")
        click.echo("(assumed) marks a value that the paper does not give.")


def _describe(name: str, kind: type) -> None:
    from wattwait.models.support.options import option_fields
    from wattwait.models.support.spec import format_value

    click.echo(f"{click.style(name, bold=True)}: {(inspect.getdoc(kind) or '').splitlines()[0]}")
    for field in option_fields(kind):
        unset = field.default is None or field.default is dataclasses.MISSING
        setting = field.name if unset else f"{field.name}={format_value(field.default)}"
        meaning = field.metadata["meaning"] + " (assumed)" * field.metadata["assumed"]
        click.echo(textwrap.fill(meaning, 110, initial_indent=f"    {setting:<28} ", subsequent_indent=" " * 33))
    click.echo()


@click.command()
def doctor() -> None:
    """Say what is available here, and how to get the rest."""
    from importlib.util import find_spec

    from wattwait import api
    from wattwait.harness.machine import core_versions, library_versions
    from wattwait.models.support.cache import cache_folder
    from wattwait.solvers.registry import SOLVERS

    rows = [*core_versions().items(), ("cache", str(cache_folder("")))]
    network = api.generate("massive-mimo", cells=1, users=2)
    # Each backend really solves something, since being installed is not the same as working.
    for name in ("newton", "ipopt", "ipopt-direct", "scip[time_limit=1]"):
        kind = SOLVERS[name.partition("[")[0]]
        try:
            result = api.solve(network, solver=name)
            versions = ", ".join(
                f"{library} {version}" for library, version in library_versions(kind.traits.libraries).items()
            )
            state = f"works {f'({versions})' * bool(versions)}" if result.cost else f"broken: {result.message}"
        except InputError as error:
            state = f"missing: {error}"
        rows.append((name.partition("[")[0], state.strip()))
    dask = library_versions(["distributed"]).get("distributed") if find_spec("distributed") else None
    rows.append(
        ("--scheduler", f"available (distributed {dask})" if dask else "missing: run `pip install distributed`.")
    )
    shared.print_pairs(rows)


@click.command("test-solver")
@click.argument("spec")
@click.option("--time-limit", type=float, default=10.0, metavar="SECONDS", help="Per run; 10 by default.")
@click.option(
    "--problem",
    "problems",
    multiple=True,
    metavar="NAME",
    help="Check only this problem; repeatable. By default all are tried, and a solver that takes mean or max "
    "need only pass on those.",
)
def test_solver(spec: str, time_limit: float, problems: tuple[str, ...]) -> int:
    """Run the checks that every solver should pass."""
    from wattwait.harness.conformance.checks import check_solver

    checks = check_solver(spec, time_limit, problems)
    for check in checks:
        click.echo(f"{'pass' if not check.faults else 'FAIL' if check.required else 'note'}  {check.name}")
        for fault in check.faults[:5]:
            click.echo(f"        {fault}")
        if check.faults and check.remedy:
            click.echo(textwrap.fill(check.remedy, 110, initial_indent=" " * 8, subsequent_indent=" " * 8))
    return shared.BROKEN_RUN if any(check.required and check.faults for check in checks) else shared.DONE


COMMANDS = (list_everything, doctor, test_solver)
