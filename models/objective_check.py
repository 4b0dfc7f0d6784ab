"""Trying a user's objective before any solver runs, so that a fault in it is one error."""

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST, FOR_MODELS, OwnCriterion
from wattwait.models.problem import Problem, own_criterion, why_not_in_full
from wattwait.models.simple_points import simple_points
from wattwait.models.support.errors import InputError

_AGREEMENT = 1e-7


class NeverFiniteError(InputError):
    """On one network, which may be the network's fault."""


def check_objective(problem: Problem, *, as_model: bool) -> None:
    """Raise InputError if the objective is the user's and cannot be used."""
    if (own := own_criterion(problem)) is None or not problem.allowed.feasible:
        return
    if reason := why_not_in_full(problem, "The derivative of an objective of your own"):
        raise InputError(reason)
    points = [OperatingPoint(problem.network, power) for power in simple_points(problem)]
    for part in (COST, CONSTRAINTS):
        found = {point: own.values(part, point) for point in points}
        # A lone NaN stands for all of them.
        defined = {point: values for point, values in found.items() if not (len(values) == 1 and np.isnan(values[0]))}
        if len({len(values) for values in defined.values()}) > 1:
            raise InputError(f"{own.place(part)} are more at some powers than at others. Always return the same list.")
        table = np.array(list((defined or found).values()))
        if len(never := np.flatnonzero(~(np.isfinite(table) if part == COST else ~np.isnan(table)).any(axis=0))):
            _never_finite(own, part, points[0], f"{table[0, never[0]]}{f' in entry {never[0]}' * (part != COST)}")
        point, values = next(iter(defined.items()))
        if not np.allclose(own.values(part, point), values, rtol=1e-12, atol=0, equal_nan=True):
            raise InputError(f"{own.place(part)} gave two values at the same powers. Draw no random numbers in it.")
        if as_model:
            _check_model(own, part, [point for point, values in defined.items() if np.isfinite(values).all()] or points)


def _never_finite(own: OwnCriterion, part: str, point: OperatingPoint, shown: str) -> None:
    try:
        own.values(part, point, strictly=True)
    except InputError as error:
        raise NeverFiniteError(str(error)) from None
    raise NeverFiniteError(
        f"{own.place(part)} gave {shown} at all the powers that were tried. "
        "Look for a division by 0, or the logarithm or root of a negative number."
    )


@np.errstate(all="ignore")
def _check_model(own: OwnCriterion, part: str, points: list[OperatingPoint]) -> None:
    """The model must have the values that the judge finds."""
    import pyomo.environ as pyo

    model, network = pyo.ConcreteModel(), points[0].network
    model.power, model.sinr = pyo.Var(range(network.links)), pyo.Var(range(network.links))
    expressions = own.in_pyomo(part, network, model.power, model.sinr)
    wanted = [own.values(part, point) for point in points]
    sizes = np.median(np.abs(wanted), axis=0) if len({len(each) for each in wanted}) == 1 else 0.0
    for point, values in zip(points, wanted, strict=True):
        model.power.set_values(dict(enumerate(point.power.tolist())))
        model.sinr.set_values(dict(enumerate(point.sinr.tolist())))
        try:
            found = np.array([each() if callable(each) else each for each in expressions], dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            continue  # Python raises where NumPy goes on with an infinity
        if found.shape != values.shape or (np.abs(found - values) > _AGREEMENT * (np.abs(values) + sizes)).any():
            raise InputError(
                f"{own.place(part)} gave {values.tolist()[:4]} with numbers, but {found.tolist()[:4]} as a model, "
                f"at the same powers. It must not ask what type they have, or catch their errors. {FOR_MODELS}"
            )
