"""The objectives, by the name of their problem."""

from wattwait.models.objectives import max_delay, mean_delay
from wattwait.models.objectives.base import Objective
from wattwait.models.support.errors import unknown

OBJECTIVES: dict[str, Objective] = {each.name: each for each in (mean_delay.MeanDelay(), max_delay.MaxDelay())}
PAPERS_PROBLEMS = tuple(name for name, objective in OBJECTIVES.items() if objective.equation)


def objective_named(name: object) -> Objective:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise unknown("problem", name, OBJECTIVES)
    return OBJECTIVES[name]
