"""A user's objective in one process: its optima against closed forms, its judging, and its errors."""

import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import wattwait as ww
from own_objectives import APART, COUPLED, FILLED, FILLED_COST, Priced, Stated
from support import needs_scip
from wattwait.harness.measuring.measure import RunLimits, measure
from wattwait.harness.measuring.record import run_record
from wattwait.harness.measuring.supervisor import InProcess
from wattwait.harness.proving.following import SearchMonitor
from wattwait.harness.proving.reference import find_reference
from wattwait.solvers.registry import SOLVERS

OPTIMISERS = [None, "ipopt", "pyomo[solver=cyipopt]", pytest.param("scip[gap=1e-7,time_limit=5]", marks=needs_scip)]


def rates(p, g, f):
    return -f.log(1 + g).sum()


@pytest.mark.parametrize("solver", OPTIMISERS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_water_filling_in_any_unit(solver, unit):
    own = Stated(lambda p, g, f: unit * (0.5 * p.sum() + rates(p, g, f)), lambda p, g, f: 1e-13 * (p.sum() - 0.4))
    result = ww.solve(APART, problem=own, solver=solver)
    assert (result.status, result.lower_bound, result.gap, result.value) == ("solved", None, None, result.cost)
    assert result.cost / unit == pytest.approx(FILLED_COST, abs=2e-6)
    assert result.power == pytest.approx(FILLED, abs=1e-3)


@pytest.mark.parametrize("solver", [*OPTIMISERS, "ipopt[formulation=literal]"])
def test_a_cap_on_the_sinr_binds_the_true_one(solver):
    # Link 1 at full power puts 1e-13 W into link 0, whose SINR is then 4 p₀.
    own = Stated(lambda p, g, f: -p.sum(), lambda p, g, f: [g[0] - 2])
    result = ww.solve(COUPLED, problem=own, solver=solver)
    assert result.status == "solved"
    assert result.power == pytest.approx([0.5, 1], abs=1e-5)


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_a_cost_that_rises_with_an_sinr_switches_its_link_off(solver):
    result = ww.solve(COUPLED, problem=Stated(lambda p, g, f: f.log2(1 + g[1]) - f.log2(1 + g[0])), solver=solver)
    assert (result.cost, result.power[1]) == (pytest.approx(-math.log2(9), abs=1e-6), 0)


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_the_networks_targets_and_budgets_hold(solver):
    result = ww.solve(APART.replace(min_sinr=[0, 0.8], p_total=0.3), problem=Priced(), solver=solver)
    assert result.status == "solved"
    assert result.power == pytest.approx([0.1, 0.2], abs=1e-5)


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_a_cost_of_zero_and_constraints_that_cannot_hold(solver):
    found = ww.solve(APART, problem=Stated(lambda p, g, f: 0, lambda p, g, f: 7.9 - g[0]), solver=solver)
    assert (found.status, found.cost, found.value) == ("solved", 0, 0)
    hopeless = ww.solve(APART, problem=Stated(rates, lambda p, g, f: 9 - g[0]), solver=solver)
    assert hopeless.status == ("failed" if "pyomo" in str(solver) else "constraint_missed")


def test_an_optimum_far_below_the_start():
    own = Stated(lambda p, g, f: p.sum(), lambda p, g, f: 1e-8 - g)
    for solver in ("ipopt", "scipy[start=full-power]"):
        assert ww.solve(APART, problem=own, solver=solver).power == pytest.approx([1.25e-9, 2.5e-9], abs=1e-14)


def test_the_reference_escapes_a_local_optimum_and_keeps_the_constraints():
    network = ww.Network(gain=[[10, 30, 30], [30, 11, 30], [30, 30, 12]], noise=1, p_max=1)
    own = Stated(rates, lambda p, g, f: [p[2] - 0.5])
    assert find_reference(ww.Problem(own, network)).result.cost == pytest.approx(-math.log(12), abs=1e-9)


@pytest.mark.parametrize(
    "cost",
    [
        lambda p, g, f: (
            np.sum(np.log10(1 + g) * [1, 2]) / (1 + f.sqrt(p[0])) + 2 ** p[1] - f.exp(-g) @ p + g[0] ** p[1]
        ),
        lambda p, g, f: abs(1 - g[0]) + f.log1p([g[1], 2.0]).sum() - f.expm1(p[0]) + 1 / p[1],
        lambda p, g, f: max(g) + np.where(p > 0.25, p, 0).sum(),
        lambda p, g, f: math.log(1 + g[0]) * p[1],
    ],
)
def test_the_gradient_matches_differences(cost):
    problem, power = ww.Problem(Stated(cost), COUPLED.replace(phi=3e-14)), np.array([0.3, 0.2])
    wanted = [(problem.cost(power + step) - problem.cost(power - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert problem.gradient(power) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-13, 1, 1e9])
def test_the_tolerance_has_no_unit(unit):
    own = Stated(rates, lambda p, g, f: [-1, unit * (p.sum() - 0.4)])
    near, far = (ww.check(APART, FILLED * (1 + excess), problem=own) for excess in (0.5e-6, 2e-6))
    assert (near.status, far.status, far.cost < near.cost) == ("solved", "constraint_missed", True)
    assert "constraints[1] of Stated is" in far.message


@pytest.mark.parametrize(
    ("constraint", "power"),
    [
        (lambda p, g, f: 1 - f.sqrt(p[0]), 0.0),
        (lambda p, g, f: 1 / (p[0] - 0.5) - 9, 0.5 + 1e-9),
        (lambda p, g, f: f.log(p[0] - 0.2), 0.1),
    ],
)
def test_no_steep_slope_or_nan_excuses_a_miss(constraint, power):
    assert ww.check(APART, [power, 1], problem=Stated(rates, constraint)).status == "constraint_missed"


@pytest.mark.parametrize("log", [np.log, math.log])
def test_a_cost_that_is_not_finite_at_one_answer(log):
    own = Stated(lambda p, g, f: log(g[0]) ** 2 + log(g[1]) ** 2)
    off = ww.check(APART, [0, 1], problem=own)
    assert (off.status, off.cost, off.value) == ("unstable", None, None)
    assert ww.solve(APART, problem=own).power == pytest.approx([1 / 8, 1 / 4], abs=1e-5)


def test_baselines_scale_down_only_the_links_at_fault():
    assert ww.solve(APART, problem=Priced(), solver="full-power").power == pytest.approx([0.2, 0.2], abs=1e-12)
    assert ww.solve(APART, problem=Priced(), solver="max-min").power == pytest.approx([0.4 / 3, 0.8 / 3], abs=1e-6)
    capped = ww.solve(APART, problem=Stated(rates, lambda p, g, f: p[0] - 0.1), solver="full-power")
    assert capped.power == pytest.approx([0.1, 1], abs=1e-12)


def test_the_other_solvers_say_unsupported():
    general = {"ipopt", "pyomo", "scip", "scipy", "full-power", "max-min", "random", "rounded", "file"}
    for name in {name for name, kind in SOLVERS.items() if not kind.traits.is_policy} - general:
        assert ww.solve(APART, problem=Priced(), solver=name).status == "unsupported", name


def test_a_trace_is_judged_by_the_constraints():
    class Tracing(ww.Solver):
        def solve(self, problem):
            return ww.Solution(FILLED, trace=[(0.0, np.ones(2)), (0.0, FILLED)])

    problem = ww.Problem(Priced(), APART)
    record = run_record(
        problem, measure(problem, Tracing(), RunLimits(), InProcess(SearchMonitor())), saw_true_network=True
    )
    assert np.frombuffer(record["trace"])[1::2] == pytest.approx([np.inf, FILLED_COST, FILLED_COST], abs=1e-12)


def test_a_name_is_text_that_poses_its_own_problem_again():
    first, second = (ww.Problem(Stated(lambda p, g, f, c=c: c), APART) for c in (1.0, 2.0))
    assert isinstance(first.name, str) and first.name == second.name == "Stated"
    assert [ww.Problem(each.name, COUPLED).cost([1, 1]) for each in (first, replace(second, seed=1))] == [1, 2]
    copy = pickle.loads(pickle.dumps(ww.Problem(Priced(), APART)))
    assert copy.constraints([1, 1]) == pytest.approx([1.6], abs=1e-12)
    assert type(ww.check(APART, FILLED, problem=copy.name).problem) is str

    @dataclass
    class Tuned(Priced):
        price: float = 0.5
        path: str = ""

    assert ww.Problem(Tuned(0.1, "a/b"), APART).name == "Tuned[price=0.1,path=a_b]"


def test_the_pyomo_model_has_the_cost_and_solves_itself():
    model = ww.pyomo_model(APART, problem=Priced())
    assert model.solve() == pytest.approx(FILLED, abs=1e-6)
    assert (model.cost(), model.value()) == pytest.approx((FILLED_COST, FILLED_COST), abs=1e-8)


@pytest.mark.parametrize(
    ("own", "said"),
    [
        (Stated(lambda p, g, f: f.log(-1 - p[0])), "gave nan at all the powers"),
        (Stated(lambda p, g, f: math.log(-1 - p[0])), r"ValueError.*test_own_objective.py, line \d+"),
        (Stated(lambda p, g, f: g), "returned 2 numbers. Return one real number"),
        (Stated(lambda p, g, f: None), "returned None"),
        (Stated(lambda p, g, f: 1j), "returned 1j"),
        (Stated(lambda p, g, f: p[2]), r"IndexError.*test_own_objective.py, line \d+: .*p\[2\]"),
        (Stated(lambda p, g, f, rng=np.random.default_rng(0): rng.random()), "two values"),  # noqa: B008
        (Stated(rates, lambda p, g, f: [p[0] <= 1]), "for a <= b, write a - b"),
        (Stated(rates, lambda p, g, f: [p[0] - 1, np.nan]), "nan in entry 1"),
        (Stated(rates, lambda p, g, f: p[p > 0.01]), "Always return the same list"),
    ],
)
def test_a_fault_is_one_error(own, said):
    with pytest.raises(ww.InputError, match=said):
        ww.solve(APART, problem=own, solver="full-power")


@pytest.mark.parametrize(
    "cost",
    [
        lambda p, g, f: max(p),
        lambda p, g, f: np.maximum(p, 0.5).sum(),
        lambda p, g, f: p[0] if p[1] else 0,
        lambda p, g, f: p[0] * (p[1] == 0),
        lambda p, g, f: np.where(g > 1, p, 0).sum(),
        lambda p, g, f: math.log(1 + g[0]),
        lambda p, g, f: p.astype(float).sum(),
        lambda p, g, f: p[0] * (2 if isinstance(p[0], float) else 3),
    ],
)
def test_what_a_model_cannot_take_is_refused_only_for_a_model(cost):
    for solver in ("ipopt", "scipy[start=ipopt]"):
        with pytest.raises(ww.InputError, match=r"\.py, line \d+.*use only arithmetic"):
            ww.solve(APART, problem=Stated(cost), solver=solver)
    assert ww.solve(APART, problem=Stated(cost)).cost is not None
