"""A user's class or object as an objective, and their function as a formulation."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from wattwait.harness.user_code.agents import refuse_as_problem
from wattwait.harness.user_code.construction import check_call, instance_of
from wattwait.harness.user_code.recipe import Loaded, Recipe
from wattwait.models.own_objective.criterion import OwnCriterion
from wattwait.models.own_objective.naming import OwnName, criterion_for, own_name, require_objective
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import Spec
from wattwait.solvers.external.ipopt import Ipopt
from wattwait.solvers.external.own_model import OwnModel
from wattwait.solvers.external.pyomo.solver import Pyomo

ModelSolver = Ipopt | Pyomo
"""A built-in solver that can be given a user's own Pyomo model."""


def as_criterion(label: str | None, target: Any, name: str, options: Mapping[str, Any]) -> OwnCriterion:
    """Return the criterion of a user's `Objective`, made with these options. `name` is its `file.py:name`."""
    refuse_as_problem(target)
    require_objective(target, name)
    objective = instance_of(target, name, options)
    name_in_file = name.rpartition(":")[2]
    return criterion_for(objective, label, Spec(name_in_file, dict(options)))


def as_formulation(backend: ModelSolver, target: Any, name: str, options: Mapping[str, Any]) -> OwnModel:
    """Return the solver that builds a model with a user's function, and hands it to `backend`."""
    if not callable(target):
        raise InputError(f"{name} is not a formulation. Give a function (problem) -> ConcreteModel.")
    check_call(target, name, options, positional=1)
    return OwnModel(backend, target, name)


def load_into(stack: ExitStack, objective: Recipe | None, solver: Recipe | None) -> tuple[OwnName | None, Any]:
    """Load an objective and a solver, whose modules stay importable until the stack is closed.

    Return the problem's name and the solver. Each is None if it has no recipe.
    """
    loaded_objective = objective.load() if objective else None
    loaded_solver = solver.load() if solver else None
    for loaded in (loaded_objective, loaded_solver):
        if loaded:
            stack.enter_context(loaded.active())
    keep_apart(loaded_objective, loaded_solver)

    problem_name = own_name(loaded_objective.target) if loaded_objective else None
    own_solver = loaded_solver.target if loaded_solver else None
    return problem_name, own_solver


def keep_apart(objective: Loaded | None, solver: Loaded | None) -> None:
    """Give an objective its own modules back for each call, if the solver has a different module of the same name."""
    if not (objective and objective.script and solver and solver.script):
        return
    objective_files = objective.script.sources.keys()
    solver_files = solver.script.sources.keys()
    objective_names = {path.name for path in objective_files - solver_files}
    solver_names = {path.name for path in solver_files - objective_files}
    if objective_names & solver_names:
        objective.target.around = objective.active
