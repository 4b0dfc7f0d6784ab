"""What a constraint costs, against finite differences of the optimum."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings

import wattwait as ww
from constrained import ALL_PROBLEMS, constrained_network, plain_targets
from support import SEEDS

pytestmark = pytest.mark.filterwarnings("ignore::wattwait.InputWarning")
STEP = 1e-5


def moved(network, key, index, factor):
    if key == "budgets":
        budgets = network.budgets
        budgets[index]["limit"] *= factor
        return network.replace(budgets=budgets)
    if key == "p_total":
        return network.replace(p_total=factor * network.p_total)
    values = plain_targets(network) if key == "min_sinr" else network.p_max.copy()
    values[index] *= factor
    return network.replace(**{key: values, "min_rate": None} if key == "min_sinr" else {key: values})


def limits(network, key):
    if key == "budgets":
        return [budget["limit"] for budget in network.budgets]
    return plain_targets(network) if key == "min_sinr" else np.atleast_1d(getattr(network, key))


@pytest.mark.parametrize("problem", ALL_PROBLEMS)
@settings(max_examples=8)
@given(SEEDS)
def test_sensitivities_are_the_slopes_of_the_optimum(problem, seed):
    network = constrained_network(seed, problem)
    solver = "newton" if problem in ("mean", "max") else "global[gap=1e-4]"
    result = ww.solve(network, problem=problem, solver=solver)
    assume(result.status == "solved")
    for key, slopes in result.sensitivity.items():
        for index, (slope, limit) in enumerate(zip(np.atleast_1d(slopes), limits(network, key), strict=True)):
            if limit > 0:
                near = [moved(network, key, index, 1 + step) for step in (STEP, -STEP)]
                up, down = (ww.solve(each, problem=problem, solver=solver).value for each in near)
                assert slope * limit == pytest.approx((up - down) / (2 * STEP), rel=1e-3, abs=1e-5 * result.value)


@pytest.mark.parametrize("solver", ["newton", "global", "ipopt", "ipopt-direct"])
def test_water_filling_has_its_water_level_as_its_multiplier(solver):
    # Links 0 and 1 share 1 W at the level 0.65. Link 2 is off, and its first SINR takes 2 W per unit from them.
    network = ww.Network(gain=np.diag([10, 5, 0.5]), noise=1, p_total=1, min_sinr=[0.1, 0, 0])
    result = ww.solve(network, problem="sum-rate", solver=solver)
    multiplier = 1 / (0.65 * np.log(2))
    assert result.power[2] == 0
    assert list(result.sensitivity) == ["min_sinr", "p_total"]
    assert result.sensitivity["p_total"] == pytest.approx(multiplier, rel=1e-6, abs=0)
    assert result.sensitivity["min_sinr"] == pytest.approx([0, 0, 1 / np.log(2) - 2 * multiplier], rel=1e-6, abs=0)


@pytest.mark.parametrize("solver", ["newton", "global", "ipopt"])
def test_a_budget_that_one_link_fills_keeps_its_whole_multiplier(solver):
    network = ww.Network(gain=np.diag([10, 0.5]), noise=1, p_total=1)
    result = ww.solve(network, problem="sum-rate", solver=solver)
    assert result.sensitivity == {"p_total": pytest.approx(10 / (11 * np.log(2)), rel=1e-6, abs=0)}


@pytest.mark.parametrize("solver", ["game", "mbi", "full-power", "max-min", "newton[max_iterations=1]"])
def test_an_answer_that_is_no_optimum_has_no_sensitivity(solver):
    assert ww.solve(ww.generate("massive-mimo", cells=1, users=4), solver=solver).sensitivity is None


@pytest.mark.parametrize("formulation", ["log", "epigraph"])
@pytest.mark.parametrize("problem", [name for name in ALL_PROBLEMS if name != "total-power"])
def test_a_constraint_added_to_the_model_has_the_sensitivity_of_a_budget(problem, formulation):
    network = ww.generate("massive-mimo", cells=1, users=4, p_max_dbw=-30, rho=0.01)
    # Interference at a victim: watts of about 1e-14.
    weights = 1e-10 * np.array([1.0, 2.0, 0.0, 3.0])
    limit = 0.3 * float(weights @ ww.solve(network, problem=problem).power)
    expected = ww.solve(network.replace(budgets=[{"weights": weights, "limit": limit}]), problem=problem)
    model = ww.pyomo_model(network, problem=problem, formulation=formulation)
    model.cap = pyo.Constraint(expr=sum(weights[k] * model.power[k] for k in model.links) <= limit)
    model.slack = pyo.Constraint(expr=model.power[0] <= 1)
    assert model.solve() == pytest.approx(expected.power, rel=1e-4, abs=0)
    assert pyo.value(model.value) == pytest.approx(expected.value, rel=1e-8, abs=0)
    assert model.sensitivity[model.cap] == pytest.approx(expected.sensitivity["budgets"][0], rel=1e-5, abs=0)
    assert model.sensitivity[model.slack] == 0


def test_floors_caps_and_equalities_on_the_sinr_have_the_signs_of_their_slopes():
    network = ww.Network(gain=np.diag([2.0, 4.0]), noise=1, p_max=10, min_sinr=1)
    model = ww.pyomo_model(network, problem="total-power")
    model.floor = pyo.Constraint(expr=model.sinr[0] >= 3)
    model.fixed = pyo.Constraint(expr=model.rate[1] == 2)
    assert model.solve() == pytest.approx([1.5, 0.75], rel=1e-7, abs=0)
    assert model.sensitivity[model.floor] == pytest.approx(0.5, rel=1e-6, abs=0)
    assert model.sensitivity[model.fixed] == pytest.approx(np.log(2), rel=1e-6, abs=0)
    model = ww.pyomo_model(network, problem="sum-rate")
    model.cap = pyo.Constraint(expr=model.sinr[0] <= 3)
    assert model.solve() == pytest.approx([1.5, 10], rel=1e-7, abs=0)
    assert model.sensitivity[model.cap] == pytest.approx(1 / (4 * np.log(2)), rel=1e-6, abs=0)


def test_a_model_may_be_copied_and_given_another_objective():
    original = ww.pyomo_model(ww.Network(gain=np.diag([2.0, 4.0]), noise=1, p_max=10), problem="sum-rate")
    for model in (original.clone(), original):
        model.spend = pyo.Objective(expr=3 * model.power[0] + model.power[1])
        with pytest.raises(ww.InputError, match="2 active objectives"):
            model.solve()
        model.objective.deactivate()
        model.floor = pyo.Constraint(model.links, rule=lambda m, k: m.sinr[k] >= 1)
        assert model.solve() == pytest.approx([0.5, 0.25], rel=1e-6, abs=0)
        assert model.sensitivity[model.floor[0]] == pytest.approx(1.5, rel=1e-6, abs=0)


def test_a_model_that_cannot_be_solved_says_so():
    model = ww.pyomo_model(ww.Network(gain=[[2.0]], noise=1, p_max=1), problem="sum-rate")
    with pytest.raises(ww.InputError, match="refuses tolerance"):
        model.solve(tolerance=1e-3)
    model.floor = pyo.Constraint(expr=model.power[0] >= 2)
    with pytest.raises(ww.InputError, match="no optimum"):
        model.solve()
