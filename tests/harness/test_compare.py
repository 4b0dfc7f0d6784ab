import csv
import json
import shutil
import sqlite3
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import wattwait as ww
from support import ROOT, SMALL, TWO_LINKS, TWO_MINIMA, FullExponential, opened_whole, write_json

COLUMNS = """
run_id instance scenario seed links problem solver status message cost cost_mean cost_max energy delay mean_power
best_cost gap_to_best lower_bound gap energy_ratio delay_ratio cost_floor qos_met qos_dropped worst_success start
start_cost iterations kkt_residual seconds seconds_build seconds_solve
"""


def test_the_table_holds_what_solve_says(tmp_path):
    scenario = "massive-mimo[cells=2,users=2,p_max_dbw=[-30,-20]]"
    table = ww.compare(
        scenarios=[scenario],
        solvers=["game[theta=0.99]", "mbi[tol=[1e-3,1e-5]]"],
        seeds="3:5",
        sweep={"rho": [1, 10]},
        out=tmp_path,
        report=False,
        repeats=2,
    )
    assert set(COLUMNS.split()) | {"scenario.p_max_dbw", "network.rho", "solver.tol"} <= set(table)
    assert len(table) == table["run_id"].nunique() == 2 * 2 * 2 * 2 * 3
    for _, row in table.iterrows():
        network = ww.generate(
            "massive-mimo[cells=2,users=2]",
            seed=row["seed"],
            p_max_dbw=row["scenario.p_max_dbw"],
            rho=row["network.rho"],
        )
        result, best = (
            ww.solve(network, problem=row["problem"], solver=solver) for solver in (row["solver"], "newton")
        )
        np.testing.assert_array_equal(row["power"], result.power)
        assert row[["cost", "lower_bound", "gap", "start"]].tolist() == [
            result.cost,
            result.lower_bound,
            result.gap,
            result.start,
        ]
        assert (row["energy_ratio"], row["gap_to_best"]) == pytest.approx(
            (result.energy / best.energy, result.cost / best.cost - 1), rel=1e-9, abs=0
        )
        assert row["delay_ratio"] == pytest.approx(result.delay / best.delay, rel=1e-9, abs=0)
        assert row["cost_floor"] == pytest.approx(row["network.rho"] / 0.9e6, rel=1e-9, abs=0)
        assert row["seconds"] > row["seconds_solve"] > 0
    assert (table["block_solves"].dropna() >= table["iterations"][table["block_solves"].notna()]).all()
    trace = ww.load_results(tmp_path, traces=True)["trace"][1]
    assert (trace[0, 1], trace[-1, 1]) == (table["start_cost"][1], table["cost"][1])
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format"], manifest["blas_threads"], manifest["machines"][0]["jobs"]) == (7, 1, 1)


def test_with_theta_and_infeasible_networks(tmp_path):
    base = ww.generate("massive-mimo")
    networks = [
        base.replace(theta=0.99, name="tight"),
        base.replace(theta=0.99999, name="too tight"),
        base.replace(p_max=1e-12, name="dead"),
    ]
    table = ww.compare(
        networks=networks, solvers=["game", "ipopt", "mbi", "max-min"], problems=["mean"], out=tmp_path, report=False
    )
    assert table["status"].tolist() == [
        "qos_missed",
        *["solved"] * 3,
        "qos_missed",
        "infeasible",
        "infeasible",
        "qos_missed",
        *["infeasible"] * 4,
    ]
    game = table.iloc[0]
    assert game["cost"] > 0 < game["qos_met"] < 1
    assert np.isnan(game["gap"])
    assert len(game["dropped"]) == 32 * game["qos_dropped"]
    with (tmp_path / "results.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["cost"], last["seed"], last["iterations"]) == ("", "", "")
    assert "links 0, 1" in last["message"]


def test_global_tightens_every_rows_bound():
    table = ww.compare(networks=[TWO_MINIMA], solvers=["full-power", "global"], problems=["max"])
    assert table["lower_bound"].nunique() == 1
    assert table["gap"][1] <= 1e-6


def test_a_wrong_bound_is_withdrawn_and_leads_the_report(cli):
    arguments = ["compare", "--scenario", SMALL, "--seeds", 2, "--solver", "newton", "--out", "out"]
    assert cli(*arguments, "--no-report").code == 0
    with sqlite3.connect("out/runs.sqlite") as database:
        database.execute("UPDATE refs SET bound = 1.001 * bound WHERE rowid = 1")
    database.close()
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out.startswith("A valid cost is below the proven bound")) == (1, True)
    assert ww.load_results("out")["lower_bound"].isna().tolist() == [True, True, False, False]
    page = Path("out/report.html").read_text()
    assert page.index("withdrawn") < page.index("<img")


def test_only_changed_work_runs_again(tmp_path):
    for name in "ab":
        (tmp_path / name / "parts").mkdir(parents=True)
        (tmp_path / name / "helper.py").write_text(f"SHARE = {0.5 if name == 'a' else 0.25}\n")
        (tmp_path / name / "parts" / "lazy.py").write_text("FACTOR = 1.0\n")
        (tmp_path / name / "weights.txt").write_text("1.0")
        source = """
            from dataclasses import dataclass
            from pathlib import Path
            import helper, wattwait as ww

            @dataclass(frozen=True)
            class Mine(ww.Solver):
                gain: float = 1.0
                def data_files(self):
                    return [Path(__file__).with_name("weights.txt")]
                def solve(self, problem):
                    from parts.lazy import FACTOR
                    weight = float(self.data_files()[0].read_text())
                    return problem.network.p_max * helper.SHARE * FACTOR * self.gain * weight
        """
        (tmp_path / name / "mine.py").write_text(textwrap.dedent(source))
    seen = {}

    def run(seeds=1, a="", **flags):
        solvers = [f"{tmp_path}/a/mine.py:Mine[label=a{a}]", f"{tmp_path}/b/mine.py:Mine[label=b]", "full-power"]
        table = ww.compare(
            scenarios=SMALL, seeds=seeds, problems="mean", solvers=solvers, out=tmp_path / "out", report=False, **flags
        )
        fresh = [(row.solver, row.seed) for row in table.itertuples() if seen.get(row.run_id) != row.seconds]
        seen.update(zip(table["run_id"], table["seconds"], strict=True))
        return fresh, (table["mean_power"][:2] / 0.01).round(6).tolist()

    assert run() == ([("a", 0), ("b", 0), ("full-power", 0)], [0.5, 0.25])
    assert run()[0] == []
    for file, text, share in (
        ("helper.py", "SHARE = 0.4\n", 0.4),
        ("parts/lazy.py", "FACTOR = 0.5\n", 0.2),
        ("weights.txt", "0.5", 0.1),
    ):
        (tmp_path / "a" / file).write_text(text)
        assert run() == ([("a", 0)], [share, 0.25])
    assert run(a=",gain=2") == ([("a", 0)], [0.2, 0.25])
    assert run(seeds=2)[0] == [("a", 1), ("b", 1), ("full-power", 1)]
    assert len(run(fresh=True)[0]) == len(run(time_limit=9)[0]) == len(run(set={"rho": 2})[0]) == 3


def test_warm_starts_follow_a_sweep_whatever_the_job_count():
    study = {
        "scenarios": "massive-mimo[cells=1,p_max_dbw=[-20,-19,-18]]",
        "seeds": 2,
        "solvers": ["mbi", "max-min"],
        "problems": "mean",
    }
    cold, warm, parallel = (
        ww.compare(**study, **flags).query("solver == 'mbi'")
        for flags in ({}, {"warm_start": True}, {"warm_start": True, "jobs": 2})
    )
    assert warm["start"].tolist() == ["game"] * 2 + ["given"] * 4
    assert warm["start_cost"].tolist()[2:] == warm["cost"].tolist()[:4] == parallel["cost"].tolist()[:4]
    assert warm["iterations"].sum() < cold["iterations"].sum() / 2


def test_retry_failed(tmp_path):
    flag = str(tmp_path / "flag")

    def mended_on_one_network(problem):
        if problem.network.name == "never" or (problem.network.name == "later" and not Path(flag).exists()):
            raise OSError
        return problem.network.p_max

    def statuses(**flags):
        networks = [ww.Network(**TWO_LINKS, name=name) for name in ("a", "later", "b", "c", "never")]
        keys = {"problems": "mean", "out": tmp_path / "out", "report": False}
        return ww.compare(networks=networks, solvers=mended_on_one_network, **keys, **flags)["status"].tolist()

    assert statuses() == ["solved", "failed", "solved", "solved", "failed"]
    Path(flag).touch()
    assert statuses()[1] == "failed"
    assert statuses(retry_failed=True) == ["solved"] * 4 + ["failed"]


@pytest.mark.long
def test_a_script_needs_no_main_guard_and_its_functions_are_known_by_content(tmp_path):
    def run(share):
        source = f"""
            import wattwait as ww
            SHARE = {share}
            class Own(ww.Solver):
                def solve(self, problem):
                    return problem.network.p_max * len({{"a", "b"}}) / 2
            def half(problem):
                return problem.network.p_max * SHARE
            table = ww.compare(scenarios={SMALL!r}, seeds=1, problems="mean", solvers=[half, Own()])
            print(*table.query("cost > 0")["run_id"])
        """
        (tmp_path / "script.py").write_text(textwrap.dedent(source))
        return subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True).split()

    first, same, edited = run(0.5), run(0.5), run(0.6)
    assert (first, first[1]) == (same, edited[1])
    assert first[0] != edited[0]


def test_a_users_scenario_and_success_function(tmp_path):
    (tmp_path / "mine.py").write_text(f"def pair(seed, rho=1):\n    return {TWO_LINKS} | {{'rho': rho + seed}}\n")

    def own(seed):
        return ww.Network(**TWO_LINKS, success=FullExponential())

    table = ww.compare(
        scenarios=[f"{tmp_path}/mine.py:pair[rho=[1,2]]", own], seeds=1, solvers="newton", problems="mean"
    )
    assert table["scenario.rho"].tolist()[:2] == [1, 2]
    assert table["cost"][2] == pytest.approx(table["cost"][0], rel=1e-10, abs=0)
    assert (table["gap"] < 1e-9).all()


def test_imperfect_knowledge_is_priced_on_the_true_network():
    table = ww.compare(scenarios=SMALL, seeds=2, solvers=["newton", "ipopt"], problems="mean", csi_error=0.3)
    true = ww.check(ww.generate(SMALL, seed=1), table["power"][2])
    assert (table["cost"][2], table["lower_bound"][2]) == (true.cost, true.lower_bound)
    assert table["gap"][2] == pytest.approx(table["gap"][3], rel=1e-3, abs=0)
    assert true.gap > 1e-7


def test_the_matlab_users_round_trip(cli):
    assert cli("generate", SMALL, "--seeds", "0:5", "--out", "nets.mat").code == 0
    stack = scipy.io.loadmat("nets.mat")
    watts = np.minimum(10 * stack["noise"] / stack["alpha"], stack["p_max"])
    scipy.io.savemat("P.mat", {"P": 10 * np.log10(watts) + 30})
    np.save("P.npy", (watts / stack["p_max"]).astype(np.float32))
    solvers = [
        "--solver",
        "file[path=P.mat,unit=dBm,label=mine]",
        "--solver",
        "file[path=P.npy,unit=fraction,seconds=0.5]",
    ]
    assert (
        cli("compare", "--network", "nets.mat", "--problem", "mean", *solvers, "--no-report", "--out", "out").code == 0
    )
    table = ww.load_results("out")
    expected = [ww.check(ww.generate(SMALL, seed=seed), watts[seed]).gap for seed in range(5)]
    np.testing.assert_allclose(table["gap"], np.repeat(expected, 2), rtol=1e-4)
    assert (table["seconds"].fillna(-1).tolist()[:2], table["self_reported"].tolist()[:2]) == ([-1, 0.5], [False, True])
    wrong = cli("compare", "--scenario", SMALL, "--seeds", 3, *solvers, "--out", "wrong")
    assert (wrong.code, "5 rows" in wrong.err, "3 instances" in wrong.err, Path("wrong").exists()) == (
        2,
        True,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2", "Upgrade"),
        ("solver = ['game']", "Did you mean 'solvers'"),
        ("solvers = ['gmae']", "Did you mean 'game'"),
        ("solvers = ['mbi[tol=-1]']", "tol=-1"),
        ("solvers = ['mbi[start=nowt]']", "Unknown start"),
        ("solvers = ['game', 'mbi[label=game]']", "2 solvers are called"),
        ("solvers = ['absent.py:f']", "does not exist"),
        ("solvers = ['pyomo[solver=absent]']", "no solver 'absent'"),
        ("seeds = '5:2'", "A:B"),
        ("time_limit = 0", "positive"),
        ("seeds = 1000000000", "40,000,000,000 runs"),
        ("sweep = {theta = [0.9, 0.05]}", "theta=0.05"),
        ("sweep = {rho = 1}", "list"),
        ("set = {rho = 1}\nsweep = {rho = [1]}", "both set and swept"),
        ("networks = ['absent.json']", "absent.json"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(cli, text, words):
    Path("study.toml").write_text(text)
    outcome = cli("compare", "study.toml", "--out", "out")
    assert (outcome.code, words in outcome.err, Path("out").exists()) == (2, True, False)


def test_a_studys_paths_start_at_its_file_and_flags_override_it(cli):
    Path("study/nets").mkdir(parents=True)
    for name in ("n10", "n2"):
        write_json(f"study/nets/{name}.json", TWO_LINKS)
    Path("study/s.toml").write_text("networks = ['nets']\nsolvers = ['mbi']\n[sweep]\nsuccess.delta = [1, 1e-9]")
    outcome = cli("compare", "study/s.toml", "--solver", "game", "--dry-run")
    assert (outcome.code, "8 = 4 networks" in outcome.out, "mbi" in outcome.out) == (0, True, False)
    assert "0 of 2 (0%)" in outcome.out
    assert outcome.out.index("n2/") < outcome.out.index("n10/")


def test_a_folder_that_is_not_ours_is_left_alone(cli):
    Path("mine").mkdir()
    Path("mine/manifest.json").write_text('{"format": 1}')
    assert cli("compare", "--solver", "game", "--fresh", "--out", "mine").code == 2
    assert [path.read_text() for path in Path("mine").iterdir()] == ['{"format": 1}']


def test_a_results_folder_of_format_1_opens(cli):
    shutil.copytree(ROOT / "tests" / "harness" / "format-1", "old")
    table = ww.load_results("old")
    with Path("old/results.csv").open() as file:
        saved = list(csv.DictReader(file))
    assert [(row["run_id"], float(row["gap"])) for row in saved] == list(
        zip(table["run_id"], table["gap"], strict=True)
    )
    assert table["power"][0].shape == (2,)
    assert list(zip(table["value"], table["value_bound"], strict=True)) == list(
        zip(table["cost"], table["lower_bound"], strict=True)
    )
    assert cli("report", "old").code == 0


def test_a_results_folder_of_format_2_opens_without_the_code_of_its_problem(cli):
    table = opened_whole(2)
    assert list(table["problem"].unique()) == ["min-rate", "Spend"]
    assert cli("report", "old").code == 0
