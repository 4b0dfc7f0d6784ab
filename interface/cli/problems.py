"""What `list` says of a problem. It asks the problem and the solvers, so it cannot fall out of date."""

from wattwait.cli.shared import Row
from wattwait.harness.judging.phrases import direction
from wattwait.models.network.network import Network
from wattwait.models.objectives.base import Criterion
from wattwait.models.problem import Problem, why_no_kernels
from wattwait.solvers.kernels.structure import Structure, structure_of

_PROVERS = {
    Structure.POWER_BOXES: "global, by branch and bound, which is quick only on few links",
    Structure.SINR_BOXES: "newton on most networks, and global on the rest",
}
"""The solvers that prove the optimum of a problem with this structure. For any other structure it is newton alone."""


def summary_of(objective: Criterion) -> str:
    """Return a sentence that says what the problem's value is."""
    description = objective.description
    meaning = description.meaning[0].upper() + description.meaning[1:]
    if description.equation:
        return f"{meaning}, the paper's {description.equation}."
    return f"{meaning}."


def facts_of(objective: Criterion) -> list[Row]:
    """Return the problem's unit, the keys that it needs, and the solvers that prove its optimum."""
    description = objective.description
    needs = list(objective.needs)
    if objective.needs_targets:
        needs.append("targets (min_sinr, min_rate or theta)")
    return [
        ("value", f"{description.unit}; {direction(description)}"),
        ("needs", ", ".join(needs) or "no further key"),
        ("proven by", _provers(objective)),
    ]


def _provers(objective: Criterion) -> str:
    """Return the solvers that prove the optimum, as found by posing the problem on a small network."""
    target = 1 if objective.needs_targets else None
    network = Network(gain=[[1, 0.1], [0.1, 1]], noise=0.1, p_max=1, p_circuit=1, min_sinr=target)
    sample = Problem(objective.name, network)
    if why_no_kernels(sample):
        return "no solver"
    return _PROVERS.get(structure_of(sample), "newton")
