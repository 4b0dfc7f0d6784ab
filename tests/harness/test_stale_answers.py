"""Stored answers of a user's code are reused only while they are current."""

import os
import runpy
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import wattwait as ww
from support import SMALL

NETWORKS = [ww.generate(SMALL, seed=seed).replace(name=f"n{seed}") for seed in range(8)]
RARE = 2
"""A network that no spot check repeats."""

SOLVERS = f"""
import os
import signal
from functools import cache
from pathlib import Path

import h5py
import numpy as np

import wattwait as ww

RARE_GAIN = {float(NETWORKS[RARE].alpha[0])!r}
STEM = "share"  # no whole name of a file stands in this code


def answer(problem, share):
    with open("calls", "a") as calls:
        calls.write("x")
    if Path("calls").stat().st_size == Path("stop").stat().st_size:
        raise KeyboardInterrupt
    return share * problem.network.p_max


def on_one_network(problem, share):
    return answer(problem, share if problem.network.alpha[0] == RARE_GAIN else 1.0)


@cache
def weights():
    return np.load(STEM + ".npy")


def from_npy(problem):
    return on_one_network(problem, weights())


def from_variable(problem):
    return on_one_network(problem, float(os.environ.get("SHARE", 1)))


def from_new_file(problem):
    try:
        return on_one_network(problem, float(Path("override.txt").read_text()))
    except FileNotFoundError:
        return on_one_network(problem, 0.5)


def native_share():
    with h5py.File(STEM + ".h5") as file:
        return file["share"][()]


def from_hdf5(problem):
    return answer(problem, native_share())


def with_own_files(problem):
    Path("log.txt").write_text(str(os.getpid()))
    Path("log.txt").read_text()
    dict(os.environ)
    return answer(problem, 0.5)


def at_random(problem):
    return answer(problem, np.random.default_rng().uniform(0.5, 1))


def fragile(problem):
    if Path("full").exists() and problem.network.alpha[0] == RARE_GAIN:
        raise OSError("No space left on device")
    return answer(problem, 0.5)


def retrained_meanwhile(problem):
    share = np.load(STEM + ".npy")
    if problem.network.alpha[0] == RARE_GAIN:
        os.replace("next" + ".npy", STEM + ".npy")
    return answer(problem, share)


class Priced(ww.Objective):
    def cost(self, network, power, sinr, functions):
        return share_once() * sum(power) + 1


share_once = cache(native_share)
"""


@pytest.fixture
def train(tmp_path, monkeypatch):
    """Returns a function that puts a share of Pmax wherever a solver may look for it."""
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOLVERS)
    Path("stop").touch()

    def put(share):
        np.save("share.npy", share)
        monkeypatch.setenv("SHARE", str(share))
        with h5py.File("share.h5", "w") as file:
            file["share"] = share
        if share != 0.5:
            Path("override.txt").write_text(str(share))

    put(0.5)
    return put


def study(name, networks=NETWORKS, **keys):
    keys = {"solvers": f"mine.py:{name}", "problems": "mean"} | keys
    return ww.compare(networks=networks, out="out", report=False, **keys)


def shares(table):
    return (table["mean_power"] / 0.01).round(9).tolist()


def interrupted_labelling(name, after=6):
    Path("stop").write_text("x" * (after + 1))
    with pytest.raises(KeyboardInterrupt):
        ww.solve_stack(NETWORKS, solver=f"mine.py:{name}", out="labels.npz")
    Path("stop").write_text("")


READERS = [
    ("from_npy", "share.npy has changed"),
    ("from_variable", r"\$SHARE has changed"),
    ("from_new_file", "override.txt has changed"),
    ("from_hdf5", "came out differently"),
]


@pytest.mark.parametrize(("name", "cause"), READERS)
def test_a_study_repeats_the_runs_of_a_retrained_model(train, name, cause):
    assert shares(study(name))[RARE] == 0.5
    train(0.75)
    with pytest.warns(ww.InputWarning, match=cause):
        assert shares(study(name))[RARE] == 0.75


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize(("name", "cause"), READERS)
def test_a_labelling_never_mixes_two_models(train, name, cause, jobs):
    interrupted_labelling(name)
    train(0.75)
    with pytest.warns(ww.InputWarning, match=cause):
        ww.solve_stack(NETWORKS, solver=f"mine.py:{name}", out="labels.npz", jobs=jobs)
    afresh = ww.solve_stack(NETWORKS, solver=f"mine.py:{name}")
    assert np.load("labels.npz")["power"].tolist() == afresh.power.tolist()
    assert afresh.power[RARE].tolist() == (0.75 * NETWORKS[RARE].p_max).tolist()


@pytest.mark.parametrize("name", ["from_npy", "with_own_files"])
def test_current_runs_are_reused_and_counted(train, monkeypatch, capfd, name):
    first = study(name, NETWORKS[:6])
    assert "Reused" not in capfd.readouterr().err
    train(0.5)
    monkeypatch.setenv("UNRELATED", "1")
    monkeypatch.setenv("HOME", str(Path.cwd()))
    with warnings.catch_warnings(action="error", category=ww.InputWarning):
        assert study(name)["seconds"][:6].tolist() == first["seconds"].tolist()
    assert "Reused 6 of 8 runs" in capfd.readouterr().err


def test_current_rows_are_reused_and_counted(train, capfd):
    interrupted_labelling("from_npy")
    Path("calls").unlink()
    with warnings.catch_warnings(action="error", category=ww.InputWarning):
        ww.solve_stack(NETWORKS, solver="mine.py:from_npy", out="labels.npz")
    assert "Reused 3 of 8 rows" in capfd.readouterr().err
    assert Path("calls").stat().st_size == 5


def test_runs_that_an_earlier_model_left_outside_the_study_are_checked_when_they_return(train):
    study("from_hdf5", NETWORKS[RARE : RARE + 1])
    train(0.75)
    named = [network for index, network in enumerate(NETWORKS) if index != RARE]
    assert set(shares(study("from_hdf5", named))) == {0.75}
    with pytest.warns(ww.InputWarning, match="came out differently"):
        assert set(shares(study("from_hdf5"))) == {0.75}


def test_a_solver_that_does_not_repeat_is_never_reused_but_the_others_are(train, capfd):
    solvers = ["mine.py:at_random", "full-power"]
    first = study("", NETWORKS[:2], solvers=solvers)
    with pytest.warns(ww.InputWarning, match="its answers are random"):
        second = study("", NETWORKS[:2], solvers=solvers)
    assert (first["seconds"] == second["seconds"]).tolist() == [False, True] * 2


def test_an_objective_that_reads_new_data_renews_its_runs_and_its_best_point(train):
    study("", NETWORKS[:1], solvers="full-power", problems="mine.py:Priced")
    train(-0.75)
    with pytest.warns(ww.InputWarning, match="the problem .* came out differently"):
        table = study("", NETWORKS[:1], solvers="max-min", problems="mine.py:Priced")
    assert table["best_cost"][0] == pytest.approx(1 - 0.75 * 0.03, rel=1e-9, abs=0)


def test_a_model_that_is_replaced_during_a_labelling_is_named(train):
    np.save("next.npy", 0.75)
    with pytest.warns(ww.InputWarning, match="share.npy changed while your code was using it"):
        ww.solve_stack(NETWORKS, solver="mine.py:retrained_meanwhile", out="labels.npz")


def test_continuing_a_labelling_tries_its_broken_rows_again(train):
    Path("full").touch()
    interrupted_labelling("fragile")
    Path("full").unlink()
    assert set(ww.solve_stack(NETWORKS, solver="mine.py:fragile", out="labels.npz").status) == {"solved"}


def test_a_variable_is_not_stored_and_a_labelling_leaves_the_environment_as_it_was(train, monkeypatch):
    monkeypatch.setenv("SHARE", "0.54321987")
    usual = type(os.environ)
    interrupted_labelling("from_variable")
    stored = Path(".labels.npz.unfinished").read_bytes()
    assert (b"$SHARE" in stored, b"0.54321987" in stored, type(os.environ)) == (True, False, usual)


NAMING = f"""
import os
from pathlib import Path

import h5py


def on_one_network(problem, path):
    with h5py.File(path) as file:
        share = file["share"][()] if problem.network.alpha[0] == {float(NETWORKS[RARE].alpha[0])!r} else 1.0
    if problem.network.name == "n7" and Path("stop").read_text():
        raise KeyboardInterrupt
    return share * problem.network.p_max


def by_option(problem, path):
    return on_one_network(problem, path)
"""
NAMED = {
    "literal": ("def solver(problem): return on_one_network(problem, 'share.h5')", "solver"),
    "parts": ("def solver(problem): return on_one_network(problem, Path('models', 'v1') / 'w.h5')", "solver"),
    "option": ("", "by_option[path=share.h5]"),
}


@pytest.mark.parametrize("way", [*NAMED, "object"])
def test_a_file_that_native_code_reads_is_followed_by_its_name_though_few_answers_change(train, way):
    code, name = NAMED.get(way, NAMED["literal"])
    Path("naming.py").write_text(NAMING + code)
    Path("models/v1").mkdir(parents=True)
    Path("models/v1/w.h5").symlink_to(Path("share.h5").absolute())
    solver = runpy.run_path("naming.py")[name] if way == "object" else f"naming.py:{name}"
    assert shares(study("", solvers=solver))[RARE] == 0.5
    Path("stop").write_text("x")
    with pytest.raises(KeyboardInterrupt):
        ww.solve_stack(NETWORKS, solver=solver, out="labels.npz")
    Path("stop").write_text("")
    train(0.75)
    with pytest.warns(ww.InputWarning, match=".h5 has changed"):
        assert shares(study("", solvers=solver))[RARE] == 0.75
    with pytest.warns(ww.InputWarning, match=".h5 has changed"):
        labels = ww.solve_stack(NETWORKS, solver=solver, out="labels.npz")
    assert labels.power[RARE].tolist() == (0.75 * NETWORKS[RARE].p_max).tolist()


def test_a_log_that_native_code_writes_is_no_input(train, capfd):
    Path("logs.py").write_text(
        "import h5py, os\n"
        "def solver(problem):\n"
        "    with h5py.File('log.h5', 'w') as log: log['process'] = os.getpid()\n"
        "    return problem.network.p_max\n"
    )
    with warnings.catch_warnings(action="error", category=ww.InputWarning):
        for count in (4, 6, 8):
            study("", NETWORKS[:count], solvers="logs.py:solver")
    assert "Reused 6 of 8 runs" in capfd.readouterr().err
