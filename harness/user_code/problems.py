"""A user's class or object as an objective, and their function as a formulation."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from wattwait.harness.user_code.agents import refuse_as_problem
from wattwait.harness.user_code.instances import check_call, instance_of
from wattwait.harness.user_code.recipe import Loaded, Recipe
from wattwait.models.own_objective.criterion import OwnCriterion
from wattwait.models.own_objective.naming import OwnName, criterion_for, own_name, require_objective
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import Spec
from wattwait.solvers.external.ipopt import Ipopt
from wattwait.solvers.external.own_model import OwnModel
from wattwait.solvers.external.pyomo.solver import Pyomo


def as_criterion(label: str | None, target: Any, name: str, options: Mapping[str, Any]) -> OwnCriterion:
    refuse_as_problem(target)
    require_objective(target, name)
    return criterion_for(instance_of(target, name, options), label, Spec(name.rpartition(":")[2], dict(options)))


def as_formulation(backend: Ipopt | Pyomo, target: Any, name: str, options: Mapping[str, Any]) -> OwnModel:
    if not callable(target):
        raise InputError(f"{name} is not a formulation. Give a function (problem) -> ConcreteModel.")
    check_call(target, name, options, positional=1)
    return OwnModel(backend, target, name)


def load_into(stack: ExitStack, objective: Recipe | None, solver: Recipe | None) -> tuple[OwnName | None, Any]:
    """The problem's name and the solver, whose modules stay importable until the stack is closed."""
    first, second = (recipe.load() if recipe else None for recipe in (objective, solver))
    for loaded in filter(None, (first, second)):
        stack.enter_context(loaded.active())
    keep_apart(first, second)
    return own_name(first.target) if first else None, second.target if second else None


def keep_apart(objective: Loaded | None, solver: Loaded | None) -> None:
    """If their folders hold different modules of one name, the objective gets its own back for each call."""
    if objective and solver and objective.script and solver.script:
        ours, theirs = objective.script.sources.keys(), solver.script.sources.keys()
        if {path.name for path in ours - theirs} & {path.name for path in theirs - ours}:
            objective.target.around = objective.active
