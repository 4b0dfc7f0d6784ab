"""What a user's objective is called, and how that name leads back to it."""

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

# A problem's name becomes part of the names of files, so its length and its characters are limited.
_LONGEST_NAME = 100
_UNSAFE_CHARACTER = re.compile(r"[^\w\[\]=,.+-]")


class OwnName(str):
    """A name that carries its objective. So `problem.name` poses the same problem again, with no table of names."""

    criterion: OwnCriterion


def own_name(criterion: OwnCriterion) -> OwnName:
    """Return the criterion's name, with the criterion attached to it."""
    name = OwnName(criterion.name)
    name.criterion = criterion
    return name


def is_objective(entry: object) -> bool:
    """Tell whether this is a subclass of `Objective`, or an instance of one."""
    return isinstance(entry, Objective) or (isinstance(entry, type) and issubclass(entry, Objective))


def require_objective(target: object, name: str) -> None:
    """Raise InputError unless `target` is an objective that defines its cost."""
    if not is_objective(target) or inspect.isabstract(target):
        raise InputError(
            f"{name} must subclass wattwait.Objective and define cost(self, network, power, sinr, functions)."
        )


def criterion_for(stated: Any, label: str | None = None, spec: Spec | None = None) -> OwnCriterion:
    """Return the criterion for a user's objective, or for their class with its default options.

    Its name is `label`, if that is given, made safe for a file's name. `spec` is the SPEC that it was loaded by.
    """
    if isinstance(stated, type):
        require_objective(stated, stated.__name__)
        stated = configure(stated, stated.__name__, {})
    naming_spec = _naming_spec(stated, spec)
    name = _UNSAFE_CHARACTER.sub("_", label or str(naming_spec))[:_LONGEST_NAME]
    if name in OBJECTIVES:
        raise InputError(f"{name} is the name of a built-in problem. Give yours another name or label.")
    return OwnCriterion(stated, name)


def _naming_spec(stated: Objective, loaded_by: Spec | None) -> Spec:
    """Return the SPEC that names an objective: its attribute `label`, else the SPEC given, else its class."""
    own_label = getattr(stated, "label", None)
    if own_label:
        options = loaded_by.options if loaded_by else {}
        return Spec(str(own_label), options)
    if loaded_by:
        return loaded_by
    return Spec(type(stated).__name__, _changed_options(stated))


def _changed_options(stated: Objective) -> dict[str, Any]:
    """Return the options that are numbers or text, and that differ from their defaults."""
    options: dict[str, Any] = {}
    for field in option_fields(stated):
        value = getattr(stated, field.name)
        if isinstance(value, np.generic):
            value = value.item()
        if not isinstance(value, int | float | str):
            continue
        if field.default is dataclasses.MISSING or value != field.default:
            options[field.name] = value
    return options
