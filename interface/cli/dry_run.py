"""What `compare --dry-run` prints: the size of a study, its share of feasible networks, and its instances."""

from collections import Counter

import click

from wattwait.cli.shared import Row, print_rows
from wattwait.harness.judging.phrases import in_percent
from wattwait.harness.planning.plan import Plan
from wattwait.harness.planning.sources import Instance
from wattwait.models.support.spec import format_value

_MOST_INSTANCES_SHOWN = 20
# A longer list is cut to this many at its start and at its end.
_FIRST_SHOWN = 12
_LAST_SHOWN = 3


def print_plan(plan: Plan) -> None:
    print_rows(_size_rows(plan))
    feasibility_rows = _feasibility_rows(plan)
    # A policy may serve a network that no constant powers can.
    click.echo("\nNetworks with feasible constant powers" if plan.study.has_episodes else "\nFeasible networks")
    print_rows(feasibility_rows)
    click.echo("\nInstances, in order")
    click.echo("\n".join(_instance_lines(plan)))


def _size_rows(plan: Plan) -> list[Row]:
    factors = f"{len(plan.instances):,} networks × {len(plan.problems)} problems × {len(plan.contenders)} solvers"
    rows = [
        ("runs", f"{plan.size:,} = {factors}"),
        ("problems", ", ".join(problem.name for problem in plan.problems)),
        ("solvers", ", ".join(contender.label for contender in plan.contenders)),
    ]
    if plan.suite:
        rows.append(("suite", plan.suite.title))
    request = plan.request
    if request:
        time_allowed = f"at most {request.seconds:g} s per network and problem"
        rows.append(("proofs", f"within {in_percent(request.gap)}, in {time_allowed}"))
    return rows


def _feasibility_rows(plan: Plan) -> list[Row]:
    """Return, for each step of the sweep, how many of its networks are feasible for all the study's problems."""
    totals: Counter[str] = Counter()
    feasible: Counter[str] = Counter()
    for planned in plan.instances:
        step = _step_name(planned.instance)
        network = planned.instance.network()
        totals[step] += 1
        if all(problem.allowed(network).feasible for problem in plan.problems):
            feasible[step] += 1
    return [(step, f"{feasible[step]:,} of {total:,} ({feasible[step] / total:.0%})") for step, total in totals.items()]


def _step_name(instance: Instance) -> str:
    """Return an instance's source and its swept values, such as "massive-mimo users=4 rho=10"."""
    words = [instance.origin.scenario or "files"]
    for column, value in instance.columns.items():
        _, _, key = column.partition(".")  # a column is named like scenario.users
        words.append(f"{key}={format_value(value)}")
    return " ".join(words)


def _instance_lines(plan: Plan) -> list[str]:
    lines = [f"{index:>6}  {planned.instance.name}" for index, planned in enumerate(plan.instances)]
    if len(lines) <= _MOST_INSTANCES_SHOWN:
        return lines
    return [*lines[:_FIRST_SHOWN], "   ...", *lines[-_LAST_SHOWN:]]
