"""A user's objective or formulation in a study: isolated, tracked and shipped as a solver is."""

import json
import os
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from own_objectives import APART, FILLED, FILLED_COST, Stated
from support import edit
from wattwait.harness.compare import run_plan
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study

AGENT = """
import wattwait as ww

class Fading(ww.Agent):
    def announce(self, link, power, sinr):
        return ww.Announcement(power)

    def update(self, link, power, sinr, heard):
        return link.p_max / 100
"""
MINE = """
    import os, sys, time
    from dataclasses import dataclass
    import pyomo.environ as pyo
    import wattwait as ww
    from limits import TOTAL

    assert os.getpid() != {main}

    @dataclass
    class Priced(ww.Objective):
        price: float = 0.5
        unit = "utility"
        def cost(self, network, power, sinr, functions):
            return self.price * sum(power) - sum(functions.log(1 + sinr))
        def constraints(self, network, power, sinr, functions):
            return [sum(power) - TOTAL]

    class Vandal(ww.Objective):
        def cost(self, network, power, sinr, functions):
            ww.Network.sinr = sys.modules["wattwait.harness.judging.judge"].finite = None
            os._exit(3) if network.name == "crash" else sys.exit(4)

    def extended(problem):
        return ww.pyomo_model(problem.network, problem=problem.name)

    def greedy(problem):
        return problem.network.p_max

    def plain(problem):
        model = pyo.ConcreteModel()
        p = model.power = pyo.Var([0, 1], bounds=(0, 1), initialize=0.1)
        model.total = pyo.Constraint(expr=p[0] + p[1] <= TOTAL)
        model.rate = pyo.Objective(expr=pyo.log(1 + 8 * p[0]) + pyo.log(1 + 4 * p[1]), sense=pyo.maximize)
        return model

    def nothing(problem): pass
    def raises(problem): return {{}}["gain"]
    def powerless(problem): return pyo.ConcreteModel()
    def aimless(problem):
        model = plain(problem)
        model.rate.deactivate()
        return model
"""


def write_code(folder, main=None):
    Path(folder).mkdir()
    Path(folder, "limits.py").write_text("TOTAL = 0.4\n")
    Path(folder, "mine.py").write_text(textwrap.dedent(MINE.format(main=main or os.getpid())))
    ww.save(APART, Path(folder, "apart.json"))


@pytest.mark.long
def test_a_study_file_with_an_objective_and_a_formulation(cli):
    write_code("code")
    Path("code/study.toml").write_text(
        'networks = ["apart.json"]\nproblems = ["mine.py:Priced"]\n'
        'solvers = ["ipopt[formulation=[log,mine.py:extended]]", "mine.py:greedy", "newton"]\n'
    )
    ww.compare("code/study.toml", out="out", report=False)
    shutil.rmtree("code")
    assert cli("report", "out").code == 0
    table = ww.load_results("out")
    assert table["status"].tolist() == ["solved", "solved", "constraint_missed", "unsupported"]
    assert set(table["problem"]) == {"Priced"} and table[["lower_bound", "gap"]].isna().all(axis=None)
    assert [*table["cost"][:2], *table["best_cost"]] == pytest.approx([FILLED_COST] * 6, abs=1e-6)
    assert table["cost"][2] < FILLED_COST and np.isnan(table["gap_to_best"][2])
    assert json.loads(Path("out/manifest.json").read_text())["problems"][0]["unit"] == "utility"


@pytest.fixture
def untried(monkeypatch):
    """Saves the processes that try the code before a study."""
    monkeypatch.setattr("wattwait.harness.planning.plan.try_out", lambda *_: None)


def test_a_change_reruns_only_its_own_problem(tmp_path, untried):
    write_code(code := tmp_path / "code")

    def run_ids(price):
        problems = ["sum-rate", f"{code}/mine.py:Priced[price={price}]"]
        plan = make_plan(make_study(None, {"networks": APART, "solvers": "full-power", "problems": problems}))
        return {run.problem: run.run_id for run in plan.runs()}

    before, swept = run_ids(1), run_ids("[1,2]")
    edit(code / "limits.py", "0.4", "0.3")
    after = run_ids(1)
    assert before.items() < swept.items() and len(set(swept.values())) == 3
    assert [before[name] == after[name] for name in ("sum-rate", "Priced[price=1]")] == [True, False]


def test_objects_with_costs_of_any_sign(untried):
    below, zero = Stated(lambda p, g, f: (p[0] - 0.5) ** 2 - 2), Stated(lambda p, g, f: 1 - p[0])
    study = {"networks": APART, "solvers": ["full-power", "max-min"], "problems": [below, zero]}
    with pytest.raises(ww.InputError, match="2 different problems are called 'Stated'"):
        ww.compare(**study)
    zero.label = "zero"
    table = ww.compare(**study)
    assert table["problem"].tolist() == ["Stated", "Stated", "zero", "zero"]
    assert table["gap_to_best"].tolist() == pytest.approx([0.125, 0, 0, np.nan], abs=1e-9, nan_ok=True)


@pytest.mark.long
def test_a_crash_or_an_exit_costs_only_its_own_runs(tmp_path):
    write_code(code := tmp_path / "code")
    networks = [APART.replace(name=name) for name in ("crash", "exit")]
    table = ww.compare(networks=networks, solvers="full-power", problems=[f"{code}/mine.py:Vandal", "sum-rate"])
    assert table["status"].tolist() == ["crashed", "solved"] * 2
    assert table["value"][1::2].tolist() == pytest.approx([np.log2(45)] * 2, abs=1e-12)


def test_a_fault_is_one_error_before_any_run(tmp_path):
    write_code(code := tmp_path / "code")
    study = {"networks": APART, "out": tmp_path / "out"}
    with pytest.raises(ww.InputError, match=r"compared or tested.*test_own_problems.py, line \d+"):
        ww.compare(problems=Stated(lambda p, g, f: max(p)), solvers="ipopt", **study)
    with pytest.raises(ww.InputError, match="returned NoneType"):
        ww.compare(problems="sum-rate", solvers=f"ipopt[formulation={code}/mine.py:nothing]", **study)
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_it_reaches_a_dask_worker_that_lacks_the_file(tmp_path, untried):
    distributed = pytest.importorskip("distributed")
    write_code(code := tmp_path / "code")
    (code / "agent.py").write_text(AGENT)
    solvers = [f"pyomo[solver=cyipopt,formulation={code}/mine.py:plain]", f"{code}/agent.py:Fading[loss=0.5]"]
    plan = make_plan(make_study(None, {"networks": APART, "solvers": solvers, "problems": f"{code}/mine.py:Priced"}))
    shutil.rmtree(code)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:
        runs = run_plan(plan, tmp_path / "out", scheduler=cluster.scheduler_address).runs
    assert runs["cost"][0] == pytest.approx(FILLED_COST, abs=1e-6)
    assert runs.loc[1, ["status", "distributed", "messages"]].tolist() == ["solved", True, 2 * runs["iterations"][1]]


def test_the_commands_on_one_network(cli):
    write_code("code", main=-1)
    posed = ["code/apart.json", "--problem", "code/mine.py:Priced"]
    assert json.loads(cli("solve", *posed, "--json").out)["power"] == pytest.approx(FILLED, abs=1e-5)
    Path("full.json").write_text("[1, 1]")
    checked = cli("check", *posed, "--powers", "full.json", "--json")
    assert (checked.code, json.loads(checked.out)["status"]) == (3, "constraint_missed")
    assert cli("convert", posed[0], "model.nl", *posed[1:]).code == 0
    assert "own_constraints[0]" in Path("model.row").read_text()
    assert "sweeps an option" in cli("solve", *posed[:2], "code/mine.py:Priced[price=[1,2]]").err
    assert "@dataclass" in cli("solve", *posed[:2], "code/mine.py:Vandal[price=1]").err
    assert "must subclass wattwait.Objective" in cli("solve", *posed[:2], "code/mine.py:greedy").err


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        ("ipopt[formulation=code/mine.py:raises]", r"KeyError: 'gain' \(mine.py, line \d+"),
        ("ipopt[formulation=code/mine.py:powerless]", r"without power\[0\] to power\[1\]"),
        ("pyomo[solver=cyipopt,formulation=code/mine.py:aimless]", "0 active objectives"),
        ("scip[formulation=code/mine.py:plain]", "option of scip"),
        ("scipy[start=ipopt[formulation=code/mine.py:plain]]", "which a start cannot"),
    ],
)
def test_a_faulty_formulation(cli, solver, said):
    write_code("code", main=-1)
    with pytest.raises(ww.InputError, match=said):
        ww.solve(APART, problem="sum-rate", solver=solver)


def test_an_objective_keeps_its_own_helper_beside_a_solvers_of_the_same_name(cli):
    write_code("code", main=-1)
    write_code("other", main=-1)
    edit(Path("code/mine.py"), "        return [sum", "        from limits import TOTAL\n        return [sum")
    edit(Path("other/limits.py"), "0.4", "2")
    Path("other/fit.py").write_text(
        "import limits\ndef fit(problem):\n    return [(limits.TOTAL - problem.constraints([1, 1])[0]) / 2] * 2\n"
    )
    result = ww.solve(APART, problem="code/mine.py:Priced", solver="other/fit.py:fit")
    assert result.power == pytest.approx([0.2, 0.2], abs=1e-12)
