"""What `list` says of a problem. It asks the problem and the solvers, so it cannot fall out of date."""

import click

from wattwait.harness.judging.phrases import direction
from wattwait.models.network.network import Network
from wattwait.models.objectives.base import Criterion
from wattwait.models.problem import Problem, why_no_kernels
from wattwait.solvers.kernels.structure import Structure, structure_of

_PROVERS = {
    Structure.POWER_BOXES: "global, by branch and bound, which is quick only on few links",
    Structure.SINR_BOXES: "newton on most networks, and global on the rest",
}


def describe_problem(name: str, objective: Criterion) -> None:
    problem, needs = objective.description, list(objective.needs)
    target = 1 if objective.needs_targets else None
    sample = Problem(name, Network(gain=[[1, 0.1], [0.1, 1]], noise=0.1, p_max=1, p_circuit=1, min_sinr=target))
    if objective.needs_targets:
        needs.append("targets (min_sinr, min_rate or theta)")
    papers = f", the paper's {problem.equation}" * bool(problem.equation)
    click.echo(f"{click.style(name, bold=True)}: {problem.meaning[0].upper()}{problem.meaning[1:]}{papers}.")
    for label, text in (
        ("value", f"{problem.unit}; {direction(problem)}"),
        ("needs", ", ".join(needs) or "no further key"),
        ("proven by", "no solver" if why_no_kernels(sample) else _PROVERS.get(structure_of(sample), "newton")),
    ):
        click.echo(f"    {label:<28} {text}")
    click.echo()
