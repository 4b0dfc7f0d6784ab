"""Commands on a network file: solve, check, generate and convert."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from wattwait.cli import shared, stacks
from wattwait.cli.opening import OpenedFile
from wattwait.cli.shared import PATH, json_option, problem_option, proof_options, reading_options
from wattwait.models.support.errors import InputError, blaming
from wattwait.models.support.overwriting import guarding
from wattwait.models.support.streams import redirected

_SOLUTION = ("status", "problem", "solver", "cost", "lower_bound", "gap", "iterations", "seconds", "message", "start")
_PER_LINK = ("power", "sinr", "success", "link_delay", "link_energy")
_VALUES = ("value", "value_bound", "link_rate")
_PICTURES = dict.fromkeys((".png", ".pdf", ".svg"))


def _interrupted() -> int:
    click.echo("Interrupted. The result is the best so far.", err=True)
    return shared.INTERRUPTED


@click.command()
@click.argument("network", type=PATH)
@problem_option
@click.option("--solver", metavar="SPEC", help="The solver. By default, newton and then a short global search.")
@click.option("--start", metavar="FILE[:NAME|:A:B]", help="Start from these powers, in W.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="The deadline that the solver is told.")
@proof_options
@stacks.jobs_option
@json_option
@click.option("--out", type=PATH, metavar="FILE", help="Save as .json, .csv or .mat; a stack also as .npz or .h5.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the solution as .png, .pdf or .svg.")
@reading_options
def solve(
    network: Path,
    problem: str,
    solver: str | None,
    start: str | None,
    time_limit: float | None,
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
    from wattwait import api
    from wattwait.cli.prices import print_prices
    from wattwait.cli.showing import in_flags, print_narrowing, print_result
    from wattwait.files.formats.registry import by_extension
    from wattwait.files.solutions import SOLUTION_WRITERS, write_solution
    from wattwait.harness.judging.gaps import WITHDRAWN
    from wattwait.harness.planning.study import checked_limits
    from wattwait.harness.proving.following import Audience
    from wattwait.harness.solve import solve_one
    from wattwait.harness.stacks.labels import WRITERS as LABEL_WRITERS
    from wattwait.harness.storage.answers import check_replaceable
    from wattwait.models.status import Status

    for path, extensions in ((out, LABEL_WRITERS), (plot, _PICTURES)):
        if path:
            with blaming(path):
                by_extension(path, extensions)
    keys = {"time_limit": time_limit, "prove": prove, "prove_seconds": prove_seconds}
    time_limit, request = checked_limits(**keys)
    with guarding([out, plot]):
        opened = OpenedFile(network, changes, reading)
        if opened.gives_stack or (out and out.suffix.lower() not in SOLUTION_WRITERS):
            if start or plot:
                raise InputError(f"--{'start' if start else 'plot'} is for one network. Choose one with --pick N.")
            return stacks.solve(opened, problem, solver, keys, jobs, out, as_json)
        posed = opened.posed(problem)
        loaded = posed.network
        powers = opened.one_answer(start, loaded.links) if start else None
        if out:
            check_replaceable(out)
        audience = Audience(takes_result_so_far=True)
        with redirected([1], 2), redirect_stdout(sys.stderr):  # stdout is for results, whatever the solver prints
            result = solve_one(loaded, problem, solver, time_limit, powers, request, audience)
    result = in_flags(result)
    if result.status == Status.UNSUPPORTED:
        raise InputError(f"{result.solver} cannot solve {network}. {result.message}")
    fields = {name: getattr(result, name) for name in (*_SOLUTION, "energy", "delay", *_PER_LINK)}
    fields |= {name: value for name in ("link_regret", "link_dropped") if (value := getattr(result, name)) is not None}
    fields |= {name: getattr(result, name) for name in (*_VALUES, "sensitivity", "distributed", "messages")}
    if out:
        write_solution(out, fields)
    if plot and result.power is not None:
        from wattwait.reports.exports import save_figure

        save_figure(api.plot(loaded, result), plot)
    if as_json:
        shared.print_json(fields)
    else:
        print_result(result)
        print_prices(result, posed.allowed)
        print_narrowing(result)
    if result._interrupted:
        return _interrupted()
    if result.status == Status.INFEASIBLE:
        return shared.INFEASIBLE
    return shared.BROKEN_RUN if result.value is None or WITHDRAWN in result.message else shared.DONE


@click.command()
@click.argument("network", type=PATH)
@problem_option
@click.option("--powers", metavar="FILE[:NAME|:A:B]", help="Price these powers, in W: a list, or the output of solve.")
@proof_options
@stacks.jobs_option
@json_option
@reading_options
def check(
    network: Path,
    problem: str,
    powers: str | None,
    prove: Any,
    prove_seconds: Any,
    jobs: int,
    as_json: bool,
    changes: tuple[str, ...],
    **reading: Any,
) -> int:
    """Say what was read, whether it is feasible, and how good given powers are."""
    from wattwait.cli.checking import diagnosis_fields, print_check
    from wattwait.cli.showing import in_flags, print_narrowing, print_result
    from wattwait.harness.planning.study import checked_limits
    from wattwait.harness.proving.following import Audience
    from wattwait.harness.solve import check_one
    from wattwait.models.constraints.diagnosis import diagnose, why_infeasible
    from wattwait.models.status import VALID

    keys = {"prove": prove, "prove_seconds": prove_seconds}
    _, request = checked_limits(**keys)
    if prove and not powers:
        raise InputError("--prove narrows the gap of given powers. Add --powers FILE, or use `solve --prove`.")
    if (opened := OpenedFile(network, changes, reading)).gives_stack:
        return stacks.check(opened, problem, powers, keys, jobs, as_json)
    posed = opened.posed(problem)
    loaded, allowed = posed.network, posed.allowed
    with redirected([1], 2), redirect_stdout(sys.stderr):
        result = None
        if powers:
            given = opened.one_answer(powers, loaded.links)
            result = in_flags(check_one(loaded, given, posed.name, request, Audience(takes_result_so_far=True)))
    diagnosis, feasible = diagnose(loaded, allowed, result.power if result else None), allowed.feasible
    fields = {
        "feasible": feasible,
        "network_feasible": feasible,
        "message": "" if feasible else why_infeasible(allowed),
    }
    fields |= {"links": loaded.links} | diagnosis_fields(diagnosis)
    if result:
        priced = ("status", "problem", "cost", "lower_bound", "gap", "message", *_VALUES)
        fields |= {name: getattr(result, name) for name in priced}
        fields["feasible"] = result.status in VALID
    if as_json:
        shared.print_json(fields)
    else:
        at_given_powers = result is not None and result.power is not None
        print_check(posed, diagnosis, at_given_powers=at_given_powers, assumes_rows=opened.stack.assumes_rows)
        if result:
            click.echo("\nThe given powers")
            print_result(result, per_link=result.link_rate is not None)
            print_narrowing(result)
    if result and result._interrupted:
        return _interrupted()
    return shared.DONE if fields["feasible"] else shared.INFEASIBLE


@click.command()
@click.argument("spec")
@click.option("--seed", type=int, metavar="N", help="The seed; 0 by default.")
@click.option("--seeds", metavar="A:B", help="Write a stack, of the seeds A to B−1.")
@click.option("--out", type=PATH, required=True, metavar="FILE", help="The format goes by the extension.")
@shared.set_option
def generate(spec: str, seed: int | None, seeds: str | None, out: Path, changes: tuple[str, ...]) -> None:
    """Write networks of a scenario to a file."""
    from wattwait.files.networks.writing import write_networks
    from wattwait.harness.planning.sources import Sources
    from wattwait.harness.planning.study import make_study
    from wattwait.models.support.limits import MOST_BINARY_BYTES, check_bytes
    from wattwait.models.support.spec import parse_spec

    if seed is not None and seeds is not None:
        raise InputError("Both --seed and --seeds are given. Keep one.")
    study = make_study(None, {"scenarios": [spec], "seeds": seeds or [seed or 0], "set": shared.assignments(changes)})
    count, networks = parse_spec(spec).without("label").size * len(study.seeds), []
    with guarding([out]):
        for instance in Sources(study).instances():
            networks.append(instance.network())
            if len(networks) == 1:
                beta = networks[0].interference
                numbers = count * (beta.outer.size * (1 + beta.is_sparse) + 16 * networks[0].links)
                check_bytes("Unpacked, the file", 8 * numbers, MOST_BINARY_BYTES)
    write_networks(out, networks, stacked=seeds is not None or count > 1)
    click.echo(f"Wrote {count:,} network{'s' * (count > 1)} of {networks[0].links:,} links to {out}.", err=True)


@click.command()
@click.argument("source", type=PATH)
@click.argument("target", type=PATH)
@problem_option
@click.option("--formulation", default="log", metavar="log|epigraph|literal", help="For an .nl model.")
@reading_options
def convert(
    source: Path, target: Path, problem: str, formulation: str, changes: tuple[str, ...], **reading: Any
) -> None:
    """Rewrite a network or a stack in another format, or as an AMPL .nl model."""
    from wattwait.files.networks.writing import write_networks

    if target.suffix.lower() == ".nl":
        from wattwait.models.pyomo_model import build_model, write_nl

        with guarding([target, target.with_suffix(".row"), target.with_suffix(".col")]):
            opened = OpenedFile(source, changes, reading)
            if len(opened.networks) > 1:
                raise InputError(f"{source} is a stack, and an .nl model is of one network. Choose one with --pick N.")
            model = build_model(opened.posed(problem, as_model=True), formulation)
        write_nl(model, target)
    else:
        with guarding([target]):
            opened = OpenedFile(source, changes, reading)
        opened.tell_assumptions(opened.stack.defaults())
        stacked = opened.gives_stack or (opened.stack.is_stack and reading["pick"] is None)
        write_networks(target, list(opened.networks), stacked=stacked)
    click.echo(f"Wrote {target}.", err=True)


COMMANDS = (solve, check, generate, convert)
