"""Each fault is real, and costs only its own row."""

import json
import resource
import signal
import subprocess
import sys
import time
import traceback
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import wattwait as ww
from support import SMALL, TWO_LINKS, FullExponential, is_running, wait_until, write_json
from wattwait.harness.execution.own_worker import ObjectiveWorker, OwnWorker
from wattwait.harness.execution.process import Process
from wattwait.harness.execution.task import Task
from wattwait.harness.execution.user_worker import UserWorker
from wattwait.harness.user_code.recipe import Profile, Recipe
from wattwait.solvers.driver import TimedStart

pytestmark = pytest.mark.isolated

FAULTY = Path(__file__).with_name("faulty.py")
STATUSES = {
    "exception": "failed",
    "hang": "time_limit",
    "native hang": "time_limit",
    "segfault": "crashed",
    "exit 0": "crashed",
    "exit 3": "crashed",
    "sys.exit": "crashed",
    "hog": "memory_limit",
    "late": "time_limit",
    **dict.fromkeys(["nan", "short", "negative", "above", "none"], "invalid"),
    **dict.fromkeys(["noisy", "vandal", "boast", "healthy"], "solved"),
}


def notes_in(path):
    return [line.split(" ", 1) for line in path.read_text().splitlines()] if path.exists() else []


def start(*arguments, **settings):
    command = [sys.executable, "-m", "wattwait", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **settings)


def hurry(notes):
    """Stop the solver `slowly` from sleeping. That changes neither its identity nor its answers."""
    Path(f"{notes}.hurry").touch()


def finished_in(folder):
    try:
        table = ww.load_results(folder)
    except ww.InputError:
        return {}
    return table[table["status"] == "solved"].set_index("run_id")["seconds"].to_dict()


def test_every_fault_gets_its_own_row(cli, tmp_path):
    (tmp_path / "nets").mkdir()
    for index, name in enumerate(STATUSES):
        write_json(tmp_path / "nets" / f"{index}.json", TWO_LINKS | {"name": name})
    notes = tmp_path / "notes"
    solvers = ["--solver", f"{FAULTY}:by_name[notes={notes},label=faulty]", "--solver", "full-power"]
    limits = ["--time-limit", 2, "--memory-limit", 200, "--jobs", 2]
    outcome = cli("compare", "--network", "nets", "--problem", "mean", *solvers, *limits, "--no-report", "--out", "out")
    table = ww.load_results("out")
    faulty, others = (table[table["solver"] == name].set_index("instance") for name in ("faulty", "full-power"))
    assert outcome.code == 1
    assert faulty["status"].to_dict() == STATUSES
    assert (faulty["message"] != "").equals(faulty["status"] != "solved")
    assert "faulty.py, line" in faulty.loc["exception", "message"]
    assert (set(others["status"]), others["cost"].nunique(), others["lower_bound"].nunique()) == ({"solved"}, 1, 1)
    assert faulty.loc[["late", "noisy", "vandal", "boast"], "cost"].tolist() == [faulty.loc["healthy", "cost"]] * 4
    assert faulty.loc["boast", "claimed_bound"] == 1 > faulty.loc["boast", "lower_bound"]
    assert "chatter" not in outcome.out
    pids = {int(pid) for pid, _ in notes_in(notes)} | {int(Path(f"{notes}.child").read_text())}
    wait_until(lambda: not any(map(is_running, pids)), 20)


DAMAGED = Recipe(Profile(takes_start=False, start=None, data={}), pickled=b"\xff")
"""It fails before it is loaded, when the worker looks for the files that it names."""
TASK = Task("id", b"", "mean")


@pytest.mark.parametrize(
    ("kind", "load", "run"),
    [
        (UserWorker, (UserWorker.load, DAMAGED, None, None), (UserWorker.answer, TASK, None, 0, TimedStart())),
        (ObjectiveWorker, (ObjectiveWorker.load, DAMAGED, None), (ObjectiveWorker.perform, OwnWorker.reference, TASK)),
    ],
    ids=["solver", "objective"],
)
def test_a_fault_before_the_users_code_is_loaded_is_the_message_of_its_runs(kind, load, run):
    with closing(Process(kind)) as process:
        process.call(*load)
        record = process.call(*run)
    assert record["status"] == "failed"
    assert "opcode b'\\xff' unknown" in record["message"]


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.long(keep=1)
def test_an_ended_study_continues_and_repeats_no_finished_run(cli, tmp_path, ending, code):
    notes, out = tmp_path / "notes", tmp_path / "out"
    arguments = ["compare", "--scenario", SMALL, "--seeds", 30, "--problem", "mean", "--no-report", "--out", out]
    arguments += ["--solver", f"{FAULTY}:slowly[notes={notes}]"]
    first = start(*arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: len(finished_in(out)) >= 3)
    first.send_signal(ending)
    assert "Traceback" not in first.communicate()[1]
    assert first.returncode == code
    kept, calls = finished_in(out), len(notes_in(notes))
    assert len(kept) < 30
    assert len((out / "results.csv").read_text().splitlines()) == 31
    hurry(notes)
    assert cli(*arguments).code == 0
    assert kept.items() <= finished_in(out).items()
    assert len(notes_in(notes)) - calls == 30 - len(kept) + 1 + 3  # a warm-up, and three stored runs are checked


def test_no_worker_outlives_kill_9_even_in_native_code_and_the_folder_is_locked_until_then(cli, tmp_path):
    notes, child = tmp_path / "notes", tmp_path / "notes.child"
    network = write_json(tmp_path / "n.json", TWO_LINKS | {"name": "native hang"})
    arguments = ["compare", "--network", network, "--no-report", "--out", tmp_path / "out"]
    main = start(*arguments, "--solver", f"{FAULTY}:by_name[notes={notes}]")
    try:
        wait_until(lambda: child.exists() and child.read_text())
        rival = cli(*arguments, "--solver", "game")
    finally:
        main.kill()
    wait_until(lambda: not any(map(is_running, [int(notes_in(notes)[0][0]), int(child.read_text())])), 20)
    main.communicate()
    assert (rival.code, "Another command" in rival.err) == (2, True)
    assert cli(*arguments, "--solver", "game").code == 0


@pytest.mark.long
def test_a_full_disk_loses_no_finished_run(cli, tmp_path):
    arguments = ["compare", "--scenario", "massive-mimo", "--solver", "game", "--no-report", "--out", tmp_path / "out"]
    assert cli(*arguments, "--seeds", 2).code == 0
    kept = finished_in(tmp_path / "out")
    full = start(
        *arguments, "--seeds", 150, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    )
    error = full.communicate()[1]
    assert (full.returncode, "space" in error, "Traceback" in error) == (2, True, False)
    cli(*arguments, "--seeds", 150)
    assert kept.items() < finished_in(tmp_path / "out").items()
    assert len(finished_in(tmp_path / "out")) == 300


def test_a_dask_cluster_gives_the_same_costs_and_survives_a_lost_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    notes, folder = tmp_path / "notes", tmp_path / "code"
    folder.mkdir()
    (folder / "faulty.py").write_text(FAULTY.read_text())
    (folder / "mine.py").write_text("from faulty import slowly\n")
    networks = [ww.generate(SMALL, seed=seed).replace(name="segfault" if seed == 20 else None) for seed in range(24)]
    ww.save(networks, tmp_path / "stack.npz")
    solvers = [f"{FAULTY}:at_random", "game[order=random,error=0.2]"]
    local = ww.compare(networks=tmp_path / "stack.npz", solvers=solvers[::-1], problems="mean", jobs=2)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        arguments = ["compare", "--network", tmp_path / "stack.npz", "--problem", "mean", "--no-report"]
        arguments += [
            word
            for spec in (*solvers, f"{folder}/mine.py:slowly[notes={notes},label=mine]")
            for word in ("--solver", spec)
        ]
        main = start(*arguments, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out")
        wait_until(lambda: len(notes_in(notes)) > 3)
        # From here on only the shipped copy of the solver exists, and the replacement worker must use it.
        for file in folder.glob("*.py"):
            file.unlink()
        psutil.Process(int(notes_in(notes)[-1][0])).parent().parent().kill()  # its keeper's parent
        hurry(notes)
        main.communicate()
        wait_until(lambda: not any(is_running(int(pid)) for pid, _ in notes_in(notes)), 20)
    table = ww.load_results(tmp_path / "out")
    assert table[table["solver"] == "mine"]["status"].value_counts().drop("unstable", errors="ignore").drop(
        "solved"
    ).to_dict() == {"crashed": 1}
    both = local.merge(table, on=["instance", "solver"])
    assert len(both) == 48
    np.testing.assert_array_equal(both["energy_x"], both["energy_y"])


@pytest.mark.long
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_scheduler_is_named_and_the_study_continues_without_it(cli, tmp_path, ending):
    pytest.importorskip("distributed")
    notes = tmp_path / "notes"
    contact = tmp_path / "scheduler.json"
    arguments = ["compare", "--scenario", SMALL, "--seeds", 60, "--problem", "mean", "--no-report"]
    arguments += ["--solver", f"{FAULTY}:slowly[notes={notes},label=mine]", "--out", tmp_path / "out"]
    local = ["--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *local], cwd=tmp_path)
    worker = subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], cwd=tmp_path)
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        main = start(*arguments, "--scheduler", address)
        wait_until(lambda: len(notes_in(notes)) > 3)
        scheduler.send_signal(ending)
        said = main.communicate()[1]
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    assert main.returncode == 2
    assert f"The Dask scheduler at {address} stopped answering" in said
    assert "install." not in said
    assert "Traceback" not in said
    hurry(notes)
    cli(*arguments)
    assert ww.load_results(tmp_path / "out")["status"].isin(["solved", "unstable"]).sum() == 60


class SlowForNewton(FullExponential):
    def __init__(self, seconds):
        self.seconds = seconds

    def second_derivative(self, sinr):
        if any(frame.f_code.co_name == "local_optimum" for frame, _ in traceback.walk_stack(sys._getframe())):
            time.sleep(self.seconds)
        return super().second_derivative(sinr)


@pytest.mark.long
def test_the_harness_own_solve_has_a_budget_and_then_gives_a_loose_bound(cli):
    networks = [ww.Network(**TWO_LINKS, success=SlowForNewton(seconds)) for seconds in (3600, 0.3, 0)]
    table = ww.compare(networks=networks, solvers="full-power", problems="mean", time_limit=1, out="out")
    assert table["status"].tolist() == ["solved"] * 3
    killed, late, proven = table["lower_bound"]
    assert 0 < killed == late < proven
    assert "time limit ended the harness" in Path("out/report.html").read_text()
    result = ww.solve(networks[1], solver="full-power", time_limit=1)
    assert (result.status, result.lower_bound) == ("solved", late)
