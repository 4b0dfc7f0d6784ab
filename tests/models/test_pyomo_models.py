import subprocess

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import wattwait as ww
from constrained import ALL_PROBLEMS
from support import PROBLEMS, SEEDS, TWO_LINKS, allowed, plain_cost, random_network, require_program, write_json
from wattwait.solvers.external.ipopt import Ipopt

CELLS = ww.generate("massive-mimo", cells=3, users=3)
NETWORKS = {
    "cells": CELLS,
    "limits": CELLS.replace(min_sinr=0.5, p_total=0.01, budgets=[{"links": [4], "limit": 1e-3}], weight=range(1, 10)),
    "one cell": ww.generate("massive-mimo", cells=1, users=3).replace(success={"kind": "shannon", "bandwidth": 0.5}),
    "full": ww.Network(**TWO_LINKS).replace(theta=0.5, success={"kind": "sigmoid", "bits": 4}, rho=[1, 2]),
    "one link": ww.Network(gain=[[5.0]], noise=1.0, p_max=1.0, p_circuit=0.1, rho=0),
}


@pytest.mark.parametrize("formulation", ["log", "epigraph", "literal"])
@pytest.mark.parametrize("problem", PROBLEMS)
@settings(max_examples=10)
@given(SEEDS)
def test_a_model_starts_feasible_at_the_true_cost(formulation, problem, seed):
    network = ww.generate("hetnet", seed=seed) if seed % 3 == 0 else random_network(seed, theta=False)
    model = ww.pyomo_model(network, problem=problem, formulation=formulation)
    assert pyo.value(model.cost) == pytest.approx(
        plain_cost(network, problem, allowed(network).max_min_point()), rel=1e-9, abs=0
    )
    for constraint in model.component_data_objects(pyo.Constraint):
        assert min(constraint.lslack(), constraint.uslack()) > -1e-8


def test_a_user_can_extend_and_solve_it():
    network = ww.Network(**TWO_LINKS)
    model = ww.pyomo_model(network)
    model.budget = pyo.Constraint(expr=1e4 * sum(model.power[k] for k in model.links) <= 1)
    pyo.assert_optimal_termination(pyo.SolverFactory("cyipopt").solve(model))
    power = [pyo.value(model.power[k]) for k in model.links]
    assert sum(power) == pytest.approx(1e-4, rel=1e-5, abs=0)
    assert ww.check(network, power).cost == pytest.approx(pyo.value(model.cost), rel=1e-6, abs=0)


def test_an_exported_model_solves_in_the_ipopt_program(cli):
    assert cli("convert", write_json("n.json", TWO_LINKS), "m.nl", "--problem", "max").code == 0
    log = subprocess.check_output([require_program("ipopt"), "m.nl"], text=True)
    objective = float(next(line for line in log.splitlines() if line.startswith("Objective")).split()[-1])
    assert objective / 1e6 == pytest.approx(ww.solve(ww.Network(**TWO_LINKS), problem="max").cost, rel=1e-6, abs=0)


@pytest.mark.parametrize("formulation", ["log", "epigraph"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_part_of_the_objective_is_in_bits_per_second(formulation, problem):
    """A global solver gives each part a variable, with an absolute tolerance."""
    model = ww.pyomo_model(ww.Network(**TWO_LINKS), problem=problem, formulation=formulation)
    parts = [model.objective.expr]
    for part in parts:
        parts += part.args if hasattr(part, "args") and not part.is_named_expression_type() else []
    assert max(abs(pyo.value(part)) for part in parts) < 100


@pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
@pytest.mark.parametrize("formulation", ["log", "epigraph", "literal"])
@pytest.mark.parametrize("name", NETWORKS)
def test_ipopt_finds_each_links_power_among_the_variables_that_pyomo_wrote(name, formulation):
    solver = Ipopt(formulation=formulation)
    solver.require_backend()
    for problem in ALL_PROBLEMS:
        network = NETWORKS[name].replace(min_sinr=0.1) if problem == "total-power" else NETWORKS[name]
        start = ww.Problem(problem, network).allowed.max_min_point()
        nlp = solver.build(ww.Problem(problem, network, start=start))
        assert nlp.powers(nlp.latest()) == pytest.approx(start, rel=1e-12, abs=0)
