"""What a user's objective is called."""

import dataclasses
import inspect
import re
from typing import Any

import numpy as np

from wattwait.models.objectives.registry import OBJECTIVES
from wattwait.models.own_objective.criterion import OwnCriterion
from wattwait.models.own_objective.objective import Objective
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import configure, option_fields
from wattwait.models.support.spec import Spec

_LONGEST = 100


class OwnName(str):
    """A name that carries its objective. So `problem.name` poses the same problem again, with no table of names."""

    criterion: OwnCriterion


def own_name(criterion: OwnCriterion) -> OwnName:
    name = OwnName(criterion.name)
    name.criterion = criterion
    return name


def is_objective(entry: object) -> bool:
    return isinstance(entry, Objective) or (isinstance(entry, type) and issubclass(entry, Objective))


def require_objective(target: object, name: str) -> None:
    if not is_objective(target) or inspect.isabstract(target):
        raise InputError(
            f"{name} must subclass wattwait.Objective and define cost(self, network, power, sinr, functions)."
        )


def criterion_for(stated: Any, label: str | None = None, spec: Spec | None = None) -> OwnCriterion:
    """Named by `label`, else by its attribute `label`, else by its class and options. It is safe in a file's name."""
    if isinstance(stated, type):
        require_objective(stated, stated.__name__)
        stated = configure(stated, stated.__name__, {})
    if own_label := getattr(stated, "label", None):
        spec = Spec(str(own_label), spec.options if spec else {})
    spec = spec or Spec(type(stated).__name__, _changed_options(stated))
    name = re.sub(r"[^\w\[\]=,.+-]", "_", label or str(spec))[:_LONGEST]
    if name in OBJECTIVES:
        raise InputError(f"{name} is the name of a built-in problem. Give yours another name or label.")
    return OwnCriterion(stated, name)


def _changed_options(stated: Objective) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for field in option_fields(stated):
        value = getattr(stated, field.name)
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int | float | str) and (field.default is dataclasses.MISSING or value != field.default):
            options[field.name] = value
    return options
