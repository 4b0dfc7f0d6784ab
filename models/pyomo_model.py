"""A problem as a Pyomo model. Each has `power[k]` in W, and an `objective`: the value, scaled."""

import io
import math
from pathlib import Path
from typing import Any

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


def build_model(problem: Problem, formulation: str = "log") -> Any:
    return formulated(problem, formulation).model


def formulated(problem: Problem, formulation: str) -> Formulation:
    """Initialised at `problem.start`, else at the max-min point."""
    objective, allowed = problem.objective, problem.allowed
    if formulation not in FORMULATIONS:
        raise unknown("formulation", formulation, FORMULATIONS)
    if reason := why_no_model(problem, in_full=formulation == "literal"):
        raise InputError(reason)
    if not allowed.feasible:
        raise InputError(why_infeasible(allowed))
    absent = np.flatnonzero(absent_links(problem.network))
    if len(absent):
        raise InputError(
            f"A model has a positive power for every link, but a direct gain or p_max of 0 makes {name_links(absent)} "
            "absent. Remove absent links from the network. The solver ipopt does that by itself."
        )
    start = cost_of(problem, _usual_start(problem) if problem.start is None else problem.start)
    if isinstance(objective, OwnCriterion):
        return _own_formulated(problem, objective, start, FORMULATIONS[formulation] is LiteralFormulation)
    rate_unit, floor = objective.rate_unit(problem.network), _sinr_floor(problem, start)
    form = FORMULATIONS[formulation](start.point, uses_success(problem), rate_unit, floor)
    allowed.constrain(form)
    form.optimize(objective.formulate(form), objective.description.most_is_best)
    form.model.name = f"wattwait {problem.name}"
    return form


def add_public_expressions(model: Any, problem: Problem) -> None:
    """Add `sinr`, `rate`, `success`, `value` and `cost`, which only users need. Each is true at the model's powers."""
    objective = problem.objective
    if isinstance(objective, OwnCriterion):
        Readout(model, problem.network, False, 1.0)  # its value and cost are exact already
        return
    readout = Readout(model, problem.network, uses_success(problem), objective.rate_unit(problem.network))
    readout.publish(objective.formulate(readout), objective.description.most_is_best)


def _own_formulated(problem: Problem, own: OwnCriterion, start: Cost, is_literal: bool) -> Formulation:
    """A lifted SINR would be wrong here. Unless it is literal, the objective is 1 at the start."""
    network = problem.network
    form: Formulation
    if is_literal:
        form, unit, sizes, shift = (
            LiteralFormulation(start.point, False, 1.0, np.zeros(network.links)),
            1.0,
            np.ones(1),
            0.0,
        )
    else:
        knee, unit, sizes = scaling_at(own, start.point)
        form, shift = ExactFormulation(start.point, knee), 1 - start.value / unit if math.isfinite(start.value) else 0.0
    problem.allowed.constrain(form)
    limits = own.in_pyomo(CONSTRAINTS, network, form.power, form.sinr)
    scaled = [limit / size for limit, size in zip(limits, np.broadcast_to(sizes, len(limits)).tolist(), strict=True)]
    form.minimize_own(own.formulate(form), scaled, float(unit), float(shift))
    form.model.name = "wattwait own"
    return form


def _usual_start(problem: Problem) -> Array:
    power = usable_start(problem, problem.allowed.max_min_point())
    return admitted_powers(problem) if delivers_too_little(problem, power) else power


def _sinr_floor(problem: Problem, start: Cost) -> Array:
    # A ceiling this loose only keeps S above λ. A tight one could cut off the optimum of a model that a user extends.
    if why_no_kernels(problem) or not uses_success(problem):
        return np.zeros(problem.network.links)
    ceiling = 1e6 * float(start.terms.value.max() + start.ratio)
    coeffs = coefficients_of(problem)
    of_worst_link = coeffs._replace(cost=coeffs.cost._replace(combine=WORST))
    return sinr_range(of_worst_link, ceiling)[0]


def write_nl(model: Any, path: Path) -> None:
    """An AMPL .nl file, with the names of its variables and constraints in .col and .row files beside it."""
    texts = {suffix: io.StringIO() for suffix in (path.suffix, ".row", ".col")}
    NLWriter().write(model, *texts.values(), symbolic_solver_labels=True, linear_presolve=False, scale_model=False)
    for suffix, text in texts.items():
        write_text(path.with_suffix(suffix), text.getvalue())
