"""Kernels are compiled in groups, so that a user waits once for each."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import wattwait as ww
from support import ROOT, TWO_LINKS, TWO_MINIMA, WITHOUT_FLOCK, leave_foreign_lock
from wattwait.models.support.cache import cache_folder

QUICK_TO_COMPILE = ["product", "regrets", "sinr_range"]
SEARCH_KERNEL = "best_after_kicks"


@pytest.fixture
def run_without(tmp_path):
    """Run code on a copy of the cache that lacks some kernels. Give the waits announced, and the new kernels."""
    ww.solve(TWO_MINIMA, problem="sum-rate", solver="global")
    cache = tmp_path / "cache"

    def run(kernels, code):
        if not cache.exists():
            missing = shutil.ignore_patterns(*(f"{name}-*" for name in kernels))
            shutil.copytree(cache_folder(""), cache, ignore=missing)
        before = set(cache.glob("*/*/*.nbc"))
        command = [sys.executable, "-c", f"import wattwait as ww; network = ww.Network(**{TWO_LINKS}); {code}"]
        done = subprocess.run(command, env=os.environ | {"WATTWAIT_CACHE": str(cache)}, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, ""), done.stderr
        new = {path.parents[1].name.partition("-")[0] for path in set(cache.glob("*/*/*.nbc")) - before}
        return re.findall(r"Compiling (.*), once per install", done.stderr), sorted(new & set(kernels))

    return run


def test_a_user_waits_once_for_the_local_solvers_and_once_for_the_searches(run_without):
    missing = [*QUICK_TO_COMPILE, SEARCH_KERNEL]
    assert run_without(missing, "ww.solve(network)") == (["the local solvers"], QUICK_TO_COMPILE)
    others = "ww.solve(network, solver='game'); ww.solve(network, solver='ipopt'); "
    search = "ww.solve(network, problem='sum-rate', solver='global')"
    assert run_without(missing, others + search) == (["the searches"], [SEARCH_KERNEL])


@pytest.mark.long
def test_the_workers_of_a_study_share_one_wait(run_without):
    study = "ww.compare(networks=network, solvers=['game', 'ipopt'], jobs=2)"
    assert run_without(QUICK_TO_COMPILE, study) == (["the local solvers"], QUICK_TO_COMPILE)


def test_a_process_that_can_start_no_other_compiles_for_itself(run_without):
    code = "import sys; sys.executable = '/missing'; assert ww.solve(network).status == 'solved'"
    assert run_without(["product", "regrets"], code) == (["the local solvers"], ["product"])


def test_on_a_full_disk_a_process_compiles_only_what_it_needs(run_without):
    code = "from wattwait.models.support import compiled; compiled.has_space = lambda _: False; ww.solve(network)"
    assert run_without(["product", "regrets"], code) == (["the local solvers"], ["product"])


def test_a_lock_that_another_machine_left_does_not_hold_up_a_group(run_without, tmp_path):
    run_without(["product"], "pass")
    leave_foreign_lock(tmp_path / "cache" / "filling.lock")
    code = f"exec({WITHOUT_FLOCK.format('ENOSYS')!r}); ww.solve(network)"
    assert run_without(["product"], code) == (["the local solvers"], ["product"])
    assert not (tmp_path / "cache" / "filling.lock").exists()


def kernels_in_source(decorator):
    files = [*(ROOT / "models").rglob("*.py"), *(ROOT / "solvers").rglob("*.py")]
    pattern = re.compile(rf"(?m)^@{decorator}\ndef (\w+)")
    return {f"{path.stem}.{name}" for path in files for name in pattern.findall(path.read_text())}


def test_the_tasks_of_a_group_call_all_its_kernels():
    """A kernel that no task calls would make users wait again."""
    code = """
import json
from numba.core.dispatcher import Dispatcher
from wattwait.harness import compiling

loaded, compile = [], Dispatcher.compile
def noting(self, types):
    loaded.append(f"{self.py_func.__module__.rpartition('.')[2]}.{self.py_func.__name__}")
    return compile(self, types)
Dispatcher.compile = noting

by_group = []
for tasks in compiling.TASKS.values():
    for task in tasks:
        compiling.run_task(*task)
    by_group.append(loaded.copy())
print(json.dumps(by_group))
"""
    loaded_by_then = map(set, json.loads(subprocess.check_output([sys.executable, "-c", code])))
    loaded_before = set()
    for decorator, loaded in zip(
        ("kernel", "search_kernel", "schedule_kernel", "episode_kernel"), loaded_by_then, strict=True
    ):
        kernels = kernels_in_source(decorator)
        assert kernels
        assert (kernels - loaded, kernels & loaded_before) == (set(), set())
        loaded_before = loaded
