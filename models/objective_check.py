"""Trying a user's objective before any solver runs, so that a fault in it is one error.

Each of its two parts, the cost and the constraints, is evaluated at some simple points. It must give the same number of
entries everywhere, each entry must be defined somewhere, and it must repeat its values. If a solver is to build a model
of it, the model must have those values too.
"""

from typing import NoReturn

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST, FOR_MODELS, OwnCriterion
from wattwait.models.problem import Problem, own_criterion, why_not_in_full
from wattwait.models.simple_points import simple_points
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError

_REPEAT_AGREEMENT = 1e-12
"""Two calls at the same powers must agree to this share of their values."""
_MODEL_AGREEMENT = 1e-7
"""A model must agree with the numbers to this share of an entry's value plus its typical size."""
_MOST_VALUES_SHOWN = 4


class NeverFiniteError(InputError):
    """The objective is undefined at every point that was tried on one network, which may be that network's fault."""


def check_objective(problem: Problem, *, as_model: bool) -> None:
    """Raise InputError if the objective is the user's and cannot be used. `as_model` also tries it in Pyomo."""
    own = own_criterion(problem)
    if own is None or not problem.allowed.feasible:
        return
    reason = why_not_in_full(problem, "The derivative of an objective of your own")
    if reason:
        raise InputError(reason)
    points = [OperatingPoint(problem.network, power) for power in simple_points(problem)]
    for part in (COST, CONSTRAINTS):
        _check_part(own, part, points, as_model=as_model)


def _check_part(own: OwnCriterion, part: str, points: list[OperatingPoint], *, as_model: bool) -> None:
    values_at = {point: own.values(part, point) for point in points}
    in_domain = {point: values for point, values in values_at.items() if not _is_lone_nan(values)}
    if not in_domain:
        _raise_never_finite(own, part, points[0], entry=0, value=np.nan)

    if len({len(values) for values in in_domain.values()}) > 1:
        raise InputError(f"{own.place(part)} are more at some powers than at others. Always return the same list.")

    table = np.array(list(in_domain.values()))  # points × entries
    # An infinite constraint is still kept or broken, but a cost must be finite.
    is_defined = np.isfinite(table) if part == COST else ~np.isnan(table)
    never_defined = np.flatnonzero(~is_defined.any(axis=0))
    if len(never_defined):
        entry = int(never_defined[0])
        _raise_never_finite(own, part, points[0], entry=entry, value=table[0, entry])

    first_point = next(iter(in_domain))
    repeated = own.values(part, first_point)
    if not np.allclose(repeated, in_domain[first_point], rtol=_REPEAT_AGREEMENT, atol=0, equal_nan=True):
        raise InputError(f"{own.place(part)} gave two values at the same powers. Draw no random numbers in it.")

    if as_model:
        finite_points = [point for point, values in in_domain.items() if np.isfinite(values).all()]
        _check_model(own, part, finite_points or points)


def _is_lone_nan(values: Array) -> bool:
    """Tell whether a part gave the single NaN that stands for all its entries outside its domain."""
    return len(values) == 1 and bool(np.isnan(values[0]))


def _raise_never_finite(own: OwnCriterion, part: str, point: OperatingPoint, *, entry: int, value: float) -> NoReturn:
    """Raise NeverFiniteError. If the user's code raises at this point, the message quotes the line that does."""
    try:
        own.values(part, point, strictly=True)
    except InputError as error:
        raise NeverFiniteError(str(error)) from None
    shown = f"{value}" if part == COST else f"{value} in entry {entry}"
    raise NeverFiniteError(
        f"{own.place(part)} gave {shown} at all the powers that were tried. "
        "Look for a division by 0, or the logarithm or root of a negative number."
    )


@np.errstate(all="ignore")
def _check_model(own: OwnCriterion, part: str, points: list[OperatingPoint]) -> None:
    """Raise InputError unless the part has the same values in a Pyomo model as the judge finds with numbers."""
    import pyomo.environ as pyo

    network = points[0].network
    model = pyo.ConcreteModel()
    model.power = pyo.Var(range(network.links))
    model.sinr = pyo.Var(range(network.links))
    expressions = own.in_pyomo(part, network, model.power, model.sinr)

    expected = [own.values(part, point) for point in points]
    are_equally_long = len({len(values) for values in expected}) == 1
    typical_size = np.median(np.abs(expected), axis=0) if are_equally_long else 0.0

    for point, values in zip(points, expected, strict=True):
        model.power.set_values(dict(enumerate(point.power.tolist())))
        model.sinr.set_values(dict(enumerate(point.sinr.tolist())))
        try:
            # Calling an expression evaluates it. An entry without variables is already a number.
            modelled = np.array([entry() if callable(entry) else entry for entry in expressions], dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            continue  # Python raises where NumPy goes on with an infinity
        if _disagree(modelled, values, typical_size):
            raise InputError(
                f"{own.place(part)} gave {values.tolist()[:_MOST_VALUES_SHOWN]} with numbers, "
                f"but {modelled.tolist()[:_MOST_VALUES_SHOWN]} as a model, at the same powers. "
                f"It must not ask what type they have, or catch their errors. {FOR_MODELS}"
            )


def _disagree(modelled: Array, values: Array, typical_size: Array | float) -> bool:
    if modelled.shape != values.shape:
        return True
    tolerance = _MODEL_AGREEMENT * (np.abs(values) + typical_size)
    return bool((np.abs(modelled - values) > tolerance).any())
