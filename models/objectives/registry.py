"""The built-in objectives, by the name of their problem."""

from wattwait.models.objectives import (
    efficiency,
    max_delay,
    mean_delay,
    min_rate,
    proportional_fair,
    sum_efficiency,
    sum_rate,
    total_power,
)
from wattwait.models.objectives.base import Criterion
from wattwait.models.support.errors import unknown

_ALL = (
    mean_delay.MeanDelay(),
    max_delay.MaxDelay(),
    sum_rate.SumRate(),
    min_rate.MinRate(),
    proportional_fair.ProportionalFair(),
    efficiency.Efficiency(),
    sum_efficiency.SumEfficiency(),
    total_power.TotalPower(),
)
OBJECTIVES: dict[str, Criterion] = {objective.name: objective for objective in _ALL}
PAPERS_PROBLEMS = tuple(name for name, objective in OBJECTIVES.items() if objective.description.equation)
"""The names of the problems that the paper states."""


def objective_named(name: object) -> Criterion:
    """Return the built-in objective of this name, or raise an InputError that lists the names."""
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise unknown("problem", name, [*OBJECTIVES, "path/to/file.py:name"])
    return OBJECTIVES[name]
