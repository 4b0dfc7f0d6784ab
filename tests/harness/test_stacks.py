"""Labels must be what `solve` and `check` give one network at a time, however they are computed."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import wattwait as ww
from own_objectives import Priced
from support import OwnExponential, plain_cost, random_network, wait_until
from wattwait.harness.stacks.labelling import solve_all
from wattwait.models.objectives.registry import OBJECTIVES
from wattwait.solvers.newton.solver import Newton

KEYS = {"noise": 0.01, "p_max": 1, "p_circuit": 0.1, "arrival": 0.1}
FLAGS = [word for key, value in KEYS.items() for word in ("--set", f"{key}={value}")]
NUMBERS = ("power", "value", "value_bound", "gap")


def gains(count, links=3, cross=0.1, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(cross, (count, links, links)) + np.eye(links) * rng.uniform(0.5, 2, (count, 1, links))


def stack(folder, array, **keys):
    np.save(folder / "gains.npy", array)
    return ww.load_stack(folder / "gains.npy", instance_axis=0, **KEYS | keys)


def assert_like(labels, results):
    assert labels.status.tolist() == [result.status for result in results]
    links = labels.power.shape[1]
    for name in NUMBERS:
        missing = np.full(links, np.nan) if name == "power" else np.nan
        wanted = np.array([missing if (value := getattr(each, name)) is None else value for each in results])
        assert labels[name] == pytest.approx(wanted, rel=1e-9, abs=1e-12 * (name == "gap"), nan_ok=True), name


def assert_same(labels, others):
    for name in (*NUMBERS, "instance"):
        assert labels[name] == pytest.approx(others[name], rel=1e-9, abs=1e-12 * (name == "gap"), nan_ok=True), name
    assert labels["status"].tolist() == others["status"].tolist()


@pytest.mark.parametrize("problem", OBJECTIVES)
@pytest.mark.parametrize("limits", [{}, {"min_sinr": 4, "p_total": 1.2, "weight": [1, 2, 3]}], ids=["plain", "limited"])
def test_labels_are_those_of_one_network_at_a_time(tmp_path, problem, limits):
    networks = stack(tmp_path, gains(12), **({"min_sinr": 1} if OBJECTIVES[problem].needs_targets else {}) | limits)
    alone = [networks[index] for index in range(12)]
    labels = ww.solve_stack(networks, problem=problem)
    assert_like(labels, [ww.solve(network, problem=problem) for network in alone])
    assert set(labels.status) == ({"solved", "infeasible"} if limits else {"solved"})

    powers = np.random.default_rng(1).uniform(0, 1, (12, 3)) * np.geomspace(1e-3, 1.3, 12)[:, None]
    powers[::3] = np.nan_to_num(labels.power[::3])
    checked = [ww.check(network, power, problem=problem) for network, power in zip(alone, powers, strict=True)]
    with pytest.warns(ww.InputWarning, match="1 of 12 rows have the status invalid. Instance 11: The power is above"):
        assert_like(ww.check_stack(networks, powers, problem=problem), checked)


@pytest.mark.parametrize("problem", ["mean", "max"])
def test_values_are_the_papers_costs(tmp_path, problem):
    networks, powers = stack(tmp_path, gains(20), phi=0.01), np.random.default_rng(2).uniform(0.2, 1, (20, 3))
    wanted = [plain_cost(network, problem, power) for network, power in zip(networks, powers, strict=True)]
    assert ww.check_stack(networks, powers, problem=problem).value == pytest.approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "solver", ["game", "mbi", "global", "newton[start=random]", lambda problem: [0.03, 0.04, 0.05]]
)
def test_any_solver_on_networks_that_share_nothing(solver):
    networks = [random_network(seed, links=3, kind="exponential") for seed in range(5)]
    assert_like(ww.solve_stack(networks, solver=solver), [ww.solve(network, solver=solver) for network in networks])


def test_own_objectives_and_success_functions(tmp_path):
    networks = stack(tmp_path, gains(8))
    labels = ww.solve_stack(networks, problem=Priced())
    assert_like(labels, [ww.solve(network, problem=Priced()) for network in networks])
    assert np.isnan(labels.gap).all()
    own = [network.replace(success=OwnExponential()) for network in networks[:2]]
    assert ww.solve_stack(own).value == pytest.approx(ww.solve_stack(networks[:2]).value, rel=1e-8, abs=0)


def test_proven_labels_are_the_optimum_unless_a_solver_is_named(tmp_path):
    networks = stack(tmp_path, gains(10, cross=1))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 3), -1).reshape(-1, 3)
    best = np.array(
        [np.log2(1 + each.alpha * grid / (0.01 + grid @ each.beta.T)).sum(axis=1).max() for each in networks]
    )
    labels = ww.solve_stack(networks, problem="sum-rate", prove=1e-6)
    assert (labels.gap <= 1e-6).all()
    assert (labels.value >= best * (1 - 1e-6)).all()
    assert (labels.value_bound >= best * (1 - 1e-12)).all()
    full = ww.solve_stack(networks, problem="sum-rate", solver="full-power", prove=1e-6)
    assert (full.power == 1).all()
    assert full.gap == pytest.approx(labels.value / full.value - 1, rel=1e-5, abs=3e-6)
    assert_same(ww.check_stack(networks, np.ones((3, 10)), problem="sum-rate", prove=1e-6), full)


def test_several_jobs_give_the_same_rows(tmp_path):
    networks = stack(tmp_path, gains(300), min_sinr=4, pick="20:")
    labels = ww.solve_stack(networks, jobs=2)
    assert_same(labels, ww.solve_stack(networks))
    assert labels.instance.tolist() == list(range(20, 300))
    assert_same(ww.check_stack(networks, labels.power, jobs=2), ww.check_stack(networks, labels.power))


@pytest.mark.parametrize(("jobs", "ending", "status"), [(1, "raise", "failed"), (2, "die", "crashed")])
def test_a_broken_run_costs_only_its_row(tmp_path, jobs, ending, status):
    networks = stack(tmp_path, gains(9))
    fatal = networks[4].alpha[0]

    def fragile(problem):
        if problem.network.alpha[0] == fatal:
            return 1 / 0 if ending == "raise" else os.kill(os.getpid(), signal.SIGSEGV)
        return problem.network.p_max

    with pytest.warns(ww.InputWarning, match=f"1 of 9 rows have the status {status}. Instance 4"):
        labels = ww.solve_stack(networks, solver=fragile, jobs=jobs)
    assert labels.status.tolist() == ["solved"] * 4 + [status] + ["solved"] * 4
    assert np.isnan(labels.power).any(axis=1).tolist() == [index == 4 for index in range(9)]


def test_rows_that_workers_have_finished_are_saved_while_a_slow_one_runs(tmp_path):
    networks = stack(tmp_path, gains(5))
    slow = networks[4].alpha[0]
    others_saved = tmp_path / "others saved"

    def waiting_for_the_others(problem):
        deadline = time.monotonic() + 30
        while problem.network.alpha[0] == slow and not others_saved.exists():
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.01)
        return problem.network.p_max

    def progress(tally):
        if tally.done == 4:
            others_saved.touch()

    labels = solve_all(networks, "mean", waiting_for_the_others, limits={}, jobs=2, out=None, progress=progress)
    assert labels.status.tolist() == ["solved"] * 5


def test_an_interrupted_labelling_continues_only_the_same_work(tmp_path, monkeypatch):
    networks, out, seen = stack(tmp_path, gains(30)), tmp_path / "labels.npz", []
    solve = Newton.solve

    def interrupted_at(count):
        def noting(solver, problem):
            is_warm_up = problem.network.links == 2
            if not is_warm_up:
                if len(seen) == count:
                    raise KeyboardInterrupt
                seen.append(problem.network.alpha[0])
            return solve(solver, problem)

        seen.clear()
        monkeypatch.setattr(Newton, "solve", noting)

    out.write_text("earlier labels")
    interrupted_at(10)
    with pytest.raises(KeyboardInterrupt):
        ww.solve_stack(networks, out=out)
    assert out.read_text() == "earlier labels"

    changed = gains(30)
    changed[29, 0, 1] *= 2
    (tmp_path / "other").mkdir()
    others = [(stack(tmp_path / "other", changed), {}), (stack(tmp_path, gains(30), p_max=2), {})]
    for other, keys in [*others, (networks, {"problem": "max"}), (networks, {"solver": "newton[tol=1e-3]"})]:
        interrupted_at(1)
        with pytest.warns(ww.InputWarning, match="starts afresh"), pytest.raises(KeyboardInterrupt):
            ww.solve_stack(other, out=out, **keys)
        assert seen == [networks[0].alpha[0]]

    interrupted_at(None)
    ww.solve_stack(networks, out=out)
    assert seen == [network.alpha[0] for network in networks[10:]]
    assert_same(ww.solve_stack(networks), np.load(out))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gains.npy", "labels.npz", "other"]


SLOW = """
import pathlib, time

def half(problem):
    with open("calls", "a") as calls:
        calls.write("x")
    if pathlib.Path("slow").exists() and pathlib.Path("calls").stat().st_size > 10:
        time.sleep(0.3)
    return problem.network.p_max / 2
"""


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGKILL, 1), (signal.SIGINT, 2)])
def test_a_killed_command_leaves_no_file_and_continues(cli, tmp_path, number, jobs):
    networks = stack(tmp_path, gains(200))
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "slow").touch()
    (calls := tmp_path / "calls").touch()
    command = ["solve", "gains.npy", *FLAGS, "--solver", "slow.py:half", "--out", "labels.npz"]
    whole = [sys.executable, "-m", "wattwait", *command, "--jobs", str(jobs)]
    # A shell's background job, which the tests may be, passes on that it ignores Ctrl-C.
    with subprocess.Popen(whole, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        # By then a slow call has ended more than half a second in, so the quick rows are saved.
        wait_until(lambda: calls.stat().st_size >= 14)
        assert f"Another process is writing {Path.cwd() / 'labels.npz'}" in cli(*command).err
        process.send_signal(number)
    assert process.returncode == (130 if number == signal.SIGINT else -9)
    assert not (tmp_path / "labels.npz").exists()
    (tmp_path / "slow").unlink()
    calls.write_text("")
    assert cli(*command).code == 0
    assert calls.stat().st_size < 200
    assert_same(ww.check_stack(networks, np.full((200, 3), 0.5)), np.load("labels.npz"))


def test_each_format_holds_the_same_labels(cli, tmp_path):
    wanted = ww.solve_stack(stack(tmp_path, gains(12), min_sinr=4, pick="2:"))
    for extension in ("npz", "mat", "h5", "json", "csv"):
        done = cli("solve", "gains.npy", *FLAGS, "--set", "min_sinr=4", "--pick", "2:", "--out", f"l.{extension}")
        assert done.code == 0
        assert f"infeasible  {(wanted.status == 'infeasible').sum()}  Instance" in done.out
    table, matlab = pd.read_csv("l.csv"), loadmat("l.mat", squeeze_me=True)
    with h5py.File("l.h5") as file:
        hdf5 = {name: file[name][()] for name in wanted} | {"status": file["status"].asstr()[()]}
    listed = json.loads((tmp_path / "l.json").read_text())
    as_json = {name: np.array(listed[name], dtype=None if name == "status" else float) for name in wanted}
    as_table = {name: table[name].to_numpy() for name in table} | {"power": table.filter(like="power_").to_numpy()}
    for read in (np.load("l.npz"), matlab, hdf5, as_json, as_table):
        assert_same(wanted, read)


def test_the_commands_take_one_instance_or_many(cli, tmp_path):
    networks = stack(tmp_path, gains(12), min_sinr=4)
    labels, source = ww.solve_stack(networks), ["gains.npy", *FLAGS, "--set", "min_sinr=4"]
    good = int(np.flatnonzero(labels.status == "solved")[-1])
    one = json.loads(cli("solve", *source, "--pick", good, "--json").out)
    assert one["power"] == pytest.approx(labels.power[good], rel=1e-9, abs=0)
    assert json.loads(cli("solve", *source, "--pick", f"{good}:{good + 1}", "--json").out)["instance"] == [good]

    feasible = cli("check", *source, "--json")
    assert json.loads(feasible.out)["network_feasible"] == (labels.status == "solved").tolist()
    assert feasible.code == 3

    cli("solve", *source, "--out", "labels.npz")
    again = json.loads(cli("check", *source, "--pick", "3:9", "--powers", "labels.npz", "--json").out)
    assert np.array(again["value"], dtype=float) == pytest.approx(labels.value[3:9], rel=1e-9, abs=0, nan_ok=True)
    one = json.loads(cli("check", *source, "--pick", good, "--powers", "labels.npz", "--json").out)
    assert one["value"] == pytest.approx(labels.value[good], rel=1e-9, abs=0)

    assert cli("convert", *source, "part.npz", "--pick", "5:7").code == 0
    assert [each.alpha.tolist() for each in ww.load_stack("part.npz")] == [
        each.alpha.tolist() for each in networks[5:7]
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["solve"], "--out labels.npz, or choose one with --pick N"),
        (["solve", "--pick", "5", "--json"], "--pick must lie within 0:5"),
        (["solve", "--pick", "3:1", "--json"], "A:B for A to B−1"),
        (["solve", "--out", "l.npz", "--plot", "a.png"], "--plot is for one network"),
        (["solve", "--out", "l.xlsx"], ".npz"),
        (["solve", "--out", "l.npz", "--jobs", "0"], "jobs"),
        (["solve", "--out", "l.npz", "--solver", "wmmse"], "can solve none of these networks"),
        (["compare", "--seeds", "3", "--out", "out", "--network"], "use --pick A:B"),
    ],
)
def test_a_wrong_command_is_refused_and_writes_nothing(cli, tmp_path, arguments, said):
    stack(tmp_path, gains(5))
    done = cli(*arguments, "gains.npy", *FLAGS)
    assert (done.code, done.out) == (2, "")
    assert said in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["gains.npy"]


def test_wrong_arguments_are_refused_before_any_work(tmp_path):
    array = gains(700)
    array[690, 1, 0] = -1
    with pytest.raises(ww.InputError, match=r"instance 690: gain"):
        ww.solve_stack(stack(tmp_path, array), solver=lambda problem: pytest.fail("it ran"))
    networks = stack(tmp_path, gains(5))
    for call, said in [
        (lambda: ww.solve_stack(array), "Expected networks, but got ndarray"),
        (lambda: ww.solve_stack([]), "no networks"),
        (lambda: ww.solve_stack([networks[0], random_network(0, links=2)]), "Network 1 has 2 links"),
        (lambda: ww.check_stack(networks, np.ones((4, 3))), "4×3, but there are 5 networks of 3 links"),
        (lambda: ww.check_stack(networks, [["a"] * 3] * 5), "real numbers"),
        (lambda: ww.compare(scenarios="isi", pick="0:3"), "--pick is for a network file"),
    ]:
        with pytest.raises(ww.InputError, match=said):
            call()


def test_compare_keeps_the_numbers_of_picked_instances(tmp_path):
    networks = stack(tmp_path, gains(12))
    keys = {"problems": "mean", "solvers": "full-power"}
    by_path = ww.compare(networks=tmp_path / "gains.npy", set=KEYS, pick="4:7", **keys)
    for table in (by_path, ww.compare(networks=networks[4:7], **keys)):
        assert table["instance"].tolist() == ["gains[4]", "gains[5]", "gains[6]"]
        wanted = [plain_cost(network, "mean", np.ones(3)) for network in networks[4:7]]
        assert table["cost"].tolist() == pytest.approx(wanted, rel=1e-12, abs=0)


def test_a_success_function_may_change_between_calls():
    class Scaled(OwnExponential):
        scale = 1.0

        def value(self, sinr):
            return -np.expm1(-self.scale * sinr)

    networks = [ww.Network(gain=[[1.0]], noise=1, p_max=9, theta=0.5, success=(success := Scaled()))]
    for success.scale in (1.0, 0.25):
        labels = ww.solve_stack(networks, problem="total-power")
        assert labels.value == pytest.approx([np.log(2) / success.scale], rel=1e-8, abs=0)
