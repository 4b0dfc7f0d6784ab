"""Solvers on sparse rows, against the full form of the same network.

Each kernel is compiled apart for them, so only newton's are compiled here. The others run as plain Python.
"""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from scipy import sparse

import wattwait as ww
from wattwait.solvers.driver import why_unsupported
from wattwait.solvers.registry import SOLVERS

CITY = "massive-mimo[cells=400,least_inr_db=-10]"
CELLS, PAIRS = "massive-mimo[cells=4,users=2,least_inr_db=0]", "interference-channel[links=5,least_inr_db=8]"
CASES = [
    *((solver, "mean", {}) for solver in ("game", "game[order=sequential]", "mbi", "scipy", "max-min", "ipopt-direct")),
    *((solver, "mean", {}) for solver in ("ipopt", "ipopt[formulation=literal]", "global")),
    ("pricing[order=sequential,max_iterations=20]", "mean", {}),
    *((solver, "sum-rate", {}) for solver in ("wmmse", "fractional", "newton")),
    ("global[gap=0.05]", "sum-rate", {}),
    *(("newton", problem, {}) for problem in ("max", "min-rate", "proportional-fair")),
    *(("newton", "total-power", {"min_sinr": target}) for target in (1.0, 1e4)),
]


def python(code, **variables):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("spec", [CELLS, PAIRS])
def test_every_method_gives_what_it_does_on_full_rows(spec):
    code = f"""
import json, wattwait as ww
from wattwait.models.network.network import with_sparse_rows
def both(solver, problem, keys):
    network = ww.generate({spec!r}).replace(**keys)
    results = (ww.solve(each, problem=problem, solver=solver) for each in (network, with_sparse_rows(network)))
    return [(result.status, result.cost, result.value_bound) for result in results]
print(json.dumps([both(*case) for case in {CASES!r}]))
"""
    for case, (full, rows) in zip(CASES, python(code, NUMBA_DISABLE_JIT="1"), strict=True):
        assert full[0] == "infeasible" or None not in full, case
        assert rows == pytest.approx(full, rel=1e-6, abs=0), case


def test_newton_proves_a_city_and_its_warm_up_compiles_all_that_it_needs():
    code = f"""
import json, wattwait as ww
from numba.core.dispatcher import Dispatcher
from wattwait.solvers import driver, registry, warm_up
compiled, original = [], Dispatcher.compile
Dispatcher.compile = lambda self, types: compiled.append(self.py_func.__name__) or original(self, types)
solver, problem = registry.SOLVERS["newton"](), ww.Problem("mean", ww.generate({CITY!r}))
warm_up.get_ready(solver, ww.Problem("mean", ww.generate("massive-mimo")))
warm_up.get_ready(solver, problem)
before = len(compiled)
power = driver.run_solver(solver, problem).solution.power
print(json.dumps([compiled[before:], power.tolist()]))
"""
    late, power = python(code)
    assert late == []
    city = ww.generate(CITY)
    full = city.replace(cell_gain=city.interference.cell_gain())
    assert (city.interference.is_sparse, full.interference.is_sparse) == (True, False)
    ours, theirs = (ww.check(network, power) for network in (city, full))
    assert max(ours.gap, theirs.gap) < 1e-7
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-12, abs=0)


def test_a_study_says_what_its_proofs_are_about(tmp_path):
    table = ww.compare(scenarios=CITY, seeds=1, solvers="newton", problems="mean", csi_error=0.01, out=tmp_path)
    assert 1e-7 < table["gap"].item() < 1e-2
    assert "the network as given" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_check_says_so_too(cli):
    assert cli("generate", "massive-mimo[cells=400,least_inr_db=0]", "--out", "city.npz").code == 0
    pairs = ww.load("city.npz").interference.sparse().nnz
    assert f"{pairs:,} of 10,236,800. A proof is about the network as given" in cli("check", "city.npz").out


class Own(ww.Objective):
    def cost(self, network, power, sinr, functions):
        return sum(power)


def test_what_needs_a_full_matrix_declines_a_large_network(monkeypatch):
    network = ww.Network(gain=sparse.eye_array(6000) + sparse.eye_array(6000, k=1), noise=0.01, p_max=1, p_circuit=1)
    ipopt, mean = SOLVERS["ipopt"](), ww.Problem("mean", network)
    for solver in (SOLVERS["ipopt-direct"](), SOLVERS["scip"](), replace(ipopt, formulation="literal")):
        assert "K×K" in why_unsupported(solver, mean)
    for problem in (ww.Problem("max", network), ww.Problem("mean", network.replace(p_total=1))):
        assert "K×K" in why_unsupported(SOLVERS["scipy"](), problem)
    assert why_unsupported(SOLVERS["scipy"](), mean) is why_unsupported(ipopt, mean) is None
    with pytest.raises(ww.InputError, match="K×K"):
        ww.solve(network, problem=Own())
    monkeypatch.setattr("wattwait.models.problem._MOST_MODELLED_GAINS", 5000)
    with pytest.raises(ww.InputError, match="a term for each gain"):
        ww.pyomo_model(network)
