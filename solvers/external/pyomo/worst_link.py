"""A value that the worst link sets, inside a user's constraint or objective.

Such a value holds a minimum over the links, which is not smooth. A variable below every link's limit can stand in for
that minimum, but only where no row gains when the variable falls below it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from wattwait.models.support.errors import InputError
from wattwait.solvers.external.pyomo.screening import body_of, variables_in

_LOWERED = 0.999
"""A share of the minimum, at which to see which way a row moves."""
_TIGHT = 1 - 1e-7


@contextmanager
def epigraph_for_least(model: Any, rows: list[Any]) -> Iterator[None]:
    """Put that variable in place for one solve, if any of these constraints or objectives needs it."""
    least = model.component("_least")
    if least is None:
        yield
        return
    minimum = least.expr
    stand_in = model._stand_in = pyo.Var(bounds=(0, None))
    least.expr = stand_in
    using = [row for row in rows if stand_in in variables_in([body_of(row)])]
    if not using:
        least.expr = minimum
        yield
        return
    limits = model._limits
    unit = max(abs(pyo.value(limit)) for limit in limits) or 1.0
    least.expr = unit * stand_in
    model._below_limits = pyo.Constraint(model.links, rule=lambda _, k: stand_in <= limits[k] / unit)
    at_start = pyo.value(minimum) / unit
    _require_no_gain(using, stand_in, _LOWERED * at_start, at_start)
    yield
    # A row can change its direction on the way, as a square does.
    at_end = pyo.value(minimum) / unit
    if stand_in.value < _TIGHT * at_end:
        _require_no_gain(using, stand_in, stand_in.value, at_end)
    least.expr = minimum


def _require_no_gain(rows: list[Any], stand_in: Any, lower: float, true: float) -> None:
    """Refuse a row that does better with the stand-in at `lower` than at `true`, where it is left."""
    for row in rows:
        stand_in.value = lower
        at_lower = pyo.value(body_of(row))
        stand_in.value = true
        at_true = pyo.value(body_of(row))
        if row.ctype is pyo.Objective:
            wants_less = row.sense == pyo.minimize
            wants_more = not wants_less
        else:
            wants_less = row.has_ub()
            wants_more = row.has_lb()
        if (wants_less and at_lower < at_true) or (wants_more and at_lower > at_true):
            raise InputError(
                f"{row.name} asks for a worse value. The worst link sets it, so that is a choice of link, which IPOPT "
                "cannot make. Ask only for a better `value` or `cost`, or use one link's `rate` or `success`."
            )
