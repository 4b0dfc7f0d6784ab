"""A problem as a Pyomo model.

The problem's objective states its value, and a formulation of `algebraic/` chooses the variables. This module puts the
two together. Every model has `power[k]`, in W, and an `objective`, which is the value after scaling.
"""

import io
import math
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from wattwait.models.admission import admitted_powers, delivers_too_little
from wattwait.models.algebraic.exact import ExactFormulation
from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.algebraic.literal import LiteralFormulation
from wattwait.models.algebraic.log import EpigraphFormulation, LogFormulation
from wattwait.models.algebraic.readout import Readout
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.network import absent_links
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.own_objective.criterion import CONSTRAINTS, OwnCriterion
from wattwait.models.own_objective.scaling import scaling_at
from wattwait.models.problem import Problem, coefficients_of, cost_of, uses_success, why_no_kernels, why_no_model
from wattwait.models.simple_points import usable_start
from wattwait.models.support.arrays import Array
from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.text import name_links

FORMULATIONS: dict[str, type[Formulation]] = {
    "log": LogFormulation,
    "epigraph": EpigraphFormulation,
    "literal": LiteralFormulation,
}

_COST_CEILING = 1e6
"""A model may leave out the SINRs at which one link costs this many times as much as the start does.

A ceiling this loose only keeps S above λ. A tight one could cut off the optimum of a model that a user extends.
"""


def build_model(problem: Problem, formulation: str = "log") -> Any:
    """Return the problem as a ConcreteModel. It is initialised at `problem.start`, or else at the max-min point."""
    _require_a_model(problem, formulation)
    start_power = _default_start(problem) if problem.start is None else problem.start
    start = cost_of(problem, start_power)
    if isinstance(problem.objective, OwnCriterion):
        return _own_model(problem, problem.objective, start, formulation)
    return _built_in_model(problem, start, formulation)


def add_public_expressions(model: Any, problem: Problem) -> None:
    """Add `sinr`, `rate`, `success`, `value` and `cost`, which only users need. Each is true at the model's powers."""
    objective = problem.objective
    network = problem.network
    if isinstance(objective, OwnCriterion):
        # Its model has `value` and `cost` already, and they are exact.
        Readout(model, network).publish_sinr_and_rate()
        return
    readout = Readout(model, network, has_queues=uses_success(problem), rate_unit=objective.rate_unit(network))
    readout.publish_sinr_and_rate()
    readout.publish_value(objective.formulate(readout), objective.description.most_is_best)


def write_nl(model: Any, path: Path) -> None:
    """Write an AMPL .nl file, with the names of its constraints and variables in .row and .col files beside it."""
    texts = {suffix: io.StringIO() for suffix in (path.suffix, ".row", ".col")}
    write_as_stated(model, *texts.values(), symbolic_solver_labels=True)
    for suffix, text in texts.items():
        write_text(path.with_suffix(suffix), text.getvalue())


def write_as_stated(model: Any, *streams: TextIO, **writer_options: Any) -> list[Any]:
    """Write a model as .nl text, without Pyomo's presolve and scaling. Return its variables, in the text's order.

    The streams take the model and, if there are more, the names of its constraints and of its variables.
    """
    written = NLWriter().write(model, *streams, linear_presolve=False, scale_model=False, **writer_options)
    return list(written.variables)


def _require_a_model(problem: Problem, formulation: str) -> None:
    """Raise InputError unless the problem can be written in this formulation."""
    if formulation not in FORMULATIONS:
        raise unknown("formulation", formulation, FORMULATIONS)
    reason = why_no_model(problem, in_full=formulation == "literal")
    if reason:
        raise InputError(reason)
    if not problem.allowed.feasible:
        raise InputError(why_infeasible(problem.allowed))
    absent = np.flatnonzero(absent_links(problem.network))
    if len(absent) > 0:
        raise InputError(
            f"A model has a positive power for every link, but a direct gain or p_max of 0 makes {name_links(absent)} "
            "absent. Remove absent links from the network. The solver ipopt does that by itself."
        )


def _default_start(problem: Problem) -> Array:
    """Return the max-min point, or a better one where a local solver could not move from that."""
    power = usable_start(problem, problem.allowed.max_min_point())
    if delivers_too_little(problem, power):
        return admitted_powers(problem)
    return power


def _built_in_model(problem: Problem, start: Cost, formulation: str) -> Any:
    objective = problem.objective
    form = FORMULATIONS[formulation](
        start.point,
        has_queues=uses_success(problem),
        rate_unit=objective.rate_unit(problem.network),
        sinr_floor=_sinr_floor(problem, start),
    )
    problem.allowed.constrain(form)
    value = objective.formulate(form)
    form.optimize(value, objective.description.most_is_best)
    form.model.name = f"wattwait {problem.name}"
    return form.model


def _sinr_floor(problem: Problem, start: Cost) -> Array:
    """Return for each link the SINR below which its delay passes `_COST_CEILING`, or 0 where that is not known."""
    if why_no_kernels(problem) or not uses_success(problem):
        return np.zeros(problem.network.links)
    # Each link's term is held to the ceiling by itself, also where the cost is their mean.
    worst_link_cost = float(start.terms.value.max() + start.ratio)
    coeffs = coefficients_of(problem)
    worst_link_coeffs = coeffs._replace(cost=coeffs.cost._replace(combine=WORST))
    lowest, _ = sinr_range(worst_link_coeffs, _COST_CEILING * worst_link_cost)
    return lowest


def _own_model(problem: Problem, own: OwnCriterion, start: Cost, formulation: str) -> Any:
    """Return the model of a user's objective, which needs the exact SINR.

    `literal` has that, and scales nothing. In place of any other formulation comes the exact one, in which the
    objective is 1 at the start and all slopes are near 1.
    """
    form: Formulation
    if formulation == "literal":
        form = LiteralFormulation(start.point)
        cost_unit = 1.0
        constraint_units = np.ones(1)
        shift = 0.0
    else:
        knee, cost_unit, constraint_units = scaling_at(own, start.point)
        form = ExactFormulation(start.point, knee)
        shift = 1 - start.value / cost_unit if math.isfinite(start.value) else 0.0

    problem.allowed.constrain(form)
    constraints = own.in_pyomo(CONSTRAINTS, problem.network, form.power, form.sinr)
    units = np.broadcast_to(constraint_units, len(constraints)).tolist()
    scaled_constraints = [constraint / unit for constraint, unit in zip(constraints, units, strict=True)]
    form.minimize_own(own.formulate(form), scaled_constraints, unit=float(cost_unit), shift=float(shift))
    form.model.name = "wattwait own"
    return form.model
