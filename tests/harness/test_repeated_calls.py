"""What `solve` and `check` keep between calls, and what they must not."""

import dataclasses
import gc
import json
import pickle
import subprocess
import sys
import weakref
from unittest.mock import Mock

import numpy as np
import pytest
import threadpoolctl

import wattwait as ww
from support import TWO_LINKS
from wattwait.harness.proving import reference
from wattwait.solvers.newton.solver import Newton


def rayleigh():
    """On sum-rate, `newton` stops at a local optimum, and its bound is loose."""
    return ww.generate("rayleigh", links=6, snr_db=20, seed=0)


def figures(result):
    return result.status, result.message, result.cost, result.lower_bound, result.gap


def test_nothing_is_compiled_or_imported_on_the_clock():
    code = """
import json, sys, wattwait as ww
from numba.core.dispatcher import Dispatcher
from wattwait.harness.measuring import timing
compiled, original, run_solver, late = [], Dispatcher.compile, timing.run_solver, []
Dispatcher.compile = lambda self, types: compiled.append(self.py_func.__name__) or original(self, types)
def watched(*given):
    before, modules = len(compiled), set(sys.modules)
    done = run_solver(*given)
    late.extend(compiled[before:] + list(set(sys.modules) - modules))
    return done
timing.run_solver = watched
for keys in (dict(), dict(rho=0), dict(theta=0.5), dict(p_total=1e-3), dict(min_sinr=1), dict(min_sinr=[1, 0, 0, 1])):
    for problem in ("mean", "max", "min-rate", "proportional-fair"):
        for solver in (None, "newton[start=game]", "ipopt"):
            ww.solve(ww.generate("massive-mimo", cells=2, users=2).replace(**keys), problem=problem, solver=solver)
print(json.dumps([len(compiled) > 0, late]))
"""
    assert json.loads(subprocess.check_output([sys.executable, "-c", code])) == [True, []]


@pytest.mark.parametrize("is_users", [False, True])
def test_a_solver_gets_one_thread_and_the_caller_gets_theirs_back(monkeypatch, is_users):
    def counts():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    seen, solve = [], Newton.solve
    ww.solve(network := ww.Network(**TWO_LINKS))
    if not is_users:
        monkeypatch.setattr(Newton, "solve", lambda *given: seen.append(counts()) or solve(*given))
    with threadpoolctl.threadpool_limits(2):
        usual = counts()
        ww.solve(network, solver=(lambda problem: seen.append(counts()) or network.p_max) if is_users else None)
        assert (seen, counts()) == ([{1}], usual)


def test_a_random_start_still_follows_from_the_network():
    seeds = []
    for keys in ({}, {}, {"rho": 2}):
        network = ww.Network(**TWO_LINKS | keys)
        ww.solve(network, solver=lambda problem: seeds.append(problem.seed) or problem.network.p_max)
    assert seeds[0] == seeds[1] != seeds[2]


def test_a_result_is_a_whole_frozen_dataclass():
    result = ww.solve(ww.Network(**TWO_LINKS))
    assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]
    assert repr(pickle.loads(pickle.dumps(result))) == repr(dataclasses.replace(result)) == repr(result)


def test_check_finds_the_reference_once_per_problem(monkeypatch):
    find_reference = Mock(wraps=reference.find_reference)
    monkeypatch.setattr(reference, "find_reference", find_reference)
    network = ww.Network(**TWO_LINKS)
    cases = [(problem, share * network.p_max) for share in (1, 0.5, 0.1) for problem in ("mean", "max", "min-rate")]
    kept = [figures(ww.check(network, power, problem=problem)) for problem, power in cases]
    assert find_reference.call_count == 3
    assert kept == [figures(ww.check(network.replace(), power, problem=problem)) for problem, power in cases]


def test_a_solve_with_a_time_limit_neither_keeps_nor_takes_a_reference(monkeypatch):
    network = ww.Network(**TWO_LINKS)
    with monkeypatch.context() as patch:
        patch.setattr(reference, "_LEAST_SECONDS", 0.0)
        first = ww.solve(network, solver="full-power", time_limit=1e-9)
        full = ww.check(network, network.p_max)
        assert ww.solve(network, solver="full-power", time_limit=1e-9).lower_bound == first.lower_bound
    assert first.lower_bound < full.lower_bound == ww.solve(network).lower_bound


class Scaled(ww.SuccessFunction):
    scale = 1.0

    def value(self, sinr):
        return -np.expm1(-self.scale * sinr)

    def derivative(self, sinr):
        return self.scale * np.exp(-self.scale * sinr)

    def second_derivative(self, sinr):
        return -self.scale * self.derivative(sinr)

    def curvature_bound(self, low, high):
        return 0.17 if self.scale * low < 1 else 0.0


def test_a_success_function_that_changes_gets_a_new_bound():
    network = ww.Network(**TWO_LINKS).replace(success=(success := Scaled()))
    before = ww.check(network, network.p_max).lower_bound
    success.scale = 0.5
    after, fresh = (ww.check(each, network.p_max).lower_bound for each in (network, network.replace()))
    assert after == pytest.approx(fresh, rel=1e-9, abs=0) and after > before * (1 + 1e-6)


def test_a_success_function_that_changes_moves_the_target():
    network = ww.Network(**TWO_LINKS).replace(success=(success := Scaled()), theta=0.9)
    assert ww.check(network, network.p_max).status == "solved"
    success.scale = 0.02
    assert ww.check(network, network.p_max).status == "qos_missed"


def test_what_is_kept_goes_with_the_network():
    network = rayleigh()
    results = [ww.solve(network), ww.check(network, network.p_max, problem="sum-rate", prove=0.01)]
    assert len(pickle.dumps(network)) == len(pickle.dumps(rayleigh()))
    gc.disable()
    try:
        watched = weakref.ref(network)
        del network
        assert watched() is None and all(result.gap is not None for result in results)
    finally:
        gc.enable()


@pytest.mark.parametrize("prove", [0.5, 0.05, None])
def test_a_check_does_not_depend_on_earlier_calls(prove):
    def check(network, power):
        result = ww.check(network, power, problem="sum-rate", prove=prove)
        return *figures(result), result._best_cost

    used = rayleigh()
    best = ww.solve(used, problem="sum-rate")
    assert best.value > 1.01 * ww.solve(used, problem="sum-rate", solver="newton").value
    check(used, best.power)
    assert check(used, used.p_max) == check(rayleigh(), used.p_max)
    assert check(used, best.power) == check(rayleigh(), best.power)
