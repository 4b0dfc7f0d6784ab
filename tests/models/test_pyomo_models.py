import subprocess

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import wattwait as ww
from support import PROBLEMS, SEEDS, TWO_LINKS, allowed, plain_cost, random_network, require_program, write_json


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
