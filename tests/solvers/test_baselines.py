"""least-power, and the baselines as the harness runs them."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

import wattwait as ww
from constrained import ALL_PROBLEMS, constrained_network, plain_sinr, plain_targets
from support import PROBLEMS, TWO_LINKS, plain_success
from wattwait.models.objectives.sum_rate import SumRate

RAYLEIGH = ww.generate("rayleigh", links=5)


@pytest.mark.parametrize("problem", [each for each in ALL_PROBLEMS if each not in PROBLEMS])
def test_least_power_solves_the_linear_program(problem):
    for seed in range(4):
        network = constrained_network(seed, problem, targets=True)
        targets = plain_targets(network)
        rows = targets[:, None] * (network.beta + np.diag(network.phi)) - np.diag(network.alpha)
        expected = linprog(np.ones(network.links), A_ub=rows, b_ub=-targets * network.noise).x
        result = ww.solve(network, problem=problem, solver="least-power")
        assert result.status == "solved"
        np.testing.assert_allclose(result.power, expected, rtol=1e-7, atol=1e-14)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("arrival", "target"), [(0.0, 0.0), (0.3, 0.0), (0.3, 0.01)])
def test_least_power_keeps_a_queue_stable_that_no_target_does(problem, arrival, target):
    network = ww.Network(**TWO_LINKS | {"arrival": arrival}, min_sinr=[3, target])
    result = ww.solve(network, problem=problem, solver="least-power")
    assert (result.status, "link 1" in result.message) == ("solved", True)
    assert plain_sinr(network, result.power)[0] == pytest.approx(3, rel=1e-12, abs=0)
    assert plain_success(network, result.power)[1] - arrival == pytest.approx(1e-6, rel=1e-6, abs=0)
    free = ww.solve(network.replace(rho=0), problem=problem, solver="least-power")
    assert free.sinr.tolist() == pytest.approx([3, target], rel=1e-12, abs=0)


def test_least_power_without_targets_or_room():
    network = ww.Network(**TWO_LINKS)
    result = ww.solve(network, solver="least-power")
    assert (result.status, "min_sinr" in result.message) == ("unsupported", True)
    for keys in ({"min_sinr": 1e9}, {"min_sinr": 3, "p_total": 1e-9}):
        for problem in ("mean", "sum-rate"):
            assert ww.solve(network.replace(**keys), problem=problem, solver="least-power").status == "infeasible"


def test_the_games_own_least_power_start_needs_no_targets():
    assert ww.solve(ww.Network(**TWO_LINKS), solver="game[start=least-power]").start == "least-power"


@pytest.mark.parametrize("starter", ["wmmse", "fractional", "least-power"])
@pytest.mark.parametrize("solver", ["newton", "fractional", "scipy"])
def test_as_a_start(starter, solver):
    network = RAYLEIGH.replace(p_total=2, min_sinr=0.01 if starter == "least-power" else None)
    first, then = (ww.solve(network, problem="sum-rate", solver=s) for s in (starter, f"{solver}[start={starter}]"))
    assert then.start == starter
    assert then.value >= first.value * (1 - 1e-9)


@pytest.mark.parametrize("solver", ["wmmse", "fractional"])
def test_limits_and_starts(solver):
    hurried = ww.solve(
        RAYLEIGH, problem="sum-rate", solver=f"{solver}[tol=0,max_iterations=999999999]", time_limit=0.05
    )
    assert (hurried.status, hurried.value > 0) == ("time_limit", True)
    for start in ("random", "balanced", "max-min"):
        result = ww.solve(RAYLEIGH.replace(p_total=1), problem="sum-rate", solver=f"{solver}[start={start}]")
        assert (result.status, result.start) == ("solved", start)
    silenced = ww.solve(RAYLEIGH, problem="sum-rate", solver=solver, start=[0, 0, 0.5, 0, 0])
    assert (silenced.status, silenced.power.tolist()) == ("solved", [0, 0, 1, 0, 0])


def test_without_a_cost_form_only_least_power_runs(monkeypatch):
    monkeypatch.setattr(SumRate, "cost_form", lambda *_: None)
    for solver, target, status in (
        ("wmmse", None, "unsupported"),
        ("fractional", None, "unsupported"),
        ("least-power", 0.01, "solved"),
    ):
        assert ww.solve(RAYLEIGH.replace(min_sinr=target), problem="sum-rate", solver=solver).status == status


@pytest.mark.parametrize("solver", ["wmmse", "fractional", "least-power"])
def test_after_a_warm_up_nothing_is_compiled_or_imported(solver):
    code = f"""
import json, sys, wattwait as ww
from numba.core.dispatcher import Dispatcher
from wattwait.solvers import driver, registry, warm_up
compiled, original, late = [], Dispatcher.compile, []
Dispatcher.compile = lambda self, types: compiled.append(self.py_func.__name__) or original(self, types)
solver, cells = registry.SOLVERS[{solver!r}](), ww.generate("massive-mimo", cells=2, users=2)
budgets = [dict(links=[0], limit=1e-4), dict(links=[0, 2], limit=2e-4)]
for keys in (dict(), dict(p_total=1e-3), dict(budgets=budgets), dict(min_sinr=[0, 1, 2, 9], p_total=1e-3)):
    for name in ("sum-rate", "sum-efficiency", "mean"):
        if solver.unsupported(problem := ww.Problem(name, cells.replace(**keys))) is None:
            warm_up.get_ready(solver, problem)
            before, modules = len(compiled), set(sys.modules)
            driver.run_solver(solver, problem)
            late += compiled[before:] + list(set(sys.modules) - modules)
print(json.dumps([len(compiled) > 0, late]))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == [True, []]
