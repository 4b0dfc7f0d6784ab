"""Kernels work when their cache is full, absent, damaged or locked."""

import json
import os
import subprocess
import sys

import pytest

from support import WITHOUT_FLOCK, leave_foreign_lock

KERNELS = """
from wattwait.models.support.compiled import kernel

@kernel
def scaled(x):
    return x * 123456789.0
"""
CALL = """
import json, kernels, numpy as np
from numba.core import event

with event.install_recorder("numba:run_pass") as events:
    # The second type makes Numba compile and save by itself.
    answers = [kernels.scaled(x) for x in (1.0, np.float32(1)) * 3]
passes = [each.data for _, each in events.buffer if each.is_start]
names = [each["qualname"] for each in passes if each["name"].startswith("nopython_type_inference")]
print(json.dumps({"answers": answers, "compiled": names.count("scaled")}))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"
TOO_SMALL_FOR_AN_INDEX = 1024
"""It must not be less. LLVM's OpenMP makes a file of this size in /dev/shm, named after the process's id. If that stays
empty, any later process with the same id dies of a bus error."""
NO_FOLDERS = """
import errno, os

def refuse(*_, **__):
    raise OSError(errno.EDQUOT, "Disk quota exceeded")

os.mkdir = refuse
"""
TYPES = 2


@pytest.fixture
def call(tmp_path):
    """Calls a tiny kernel in a new process, after some code that sets the scene. Gives that process's counts."""
    (tmp_path / "kernels.py").write_text(KERNELS)

    def run(scene=""):
        variables = os.environ | {"WATTWAIT_CACHE": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", f"{scene}\n{CALL}"]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=100)
        assert done.returncode == 0, done.stderr
        outcome = json.loads(done.stdout)
        assert outcome["answers"] == [123456789] * 6
        return outcome | {"notes": done.stderr.count("cannot be written")}

    return run


@pytest.mark.parametrize(
    "scene",
    [FULL_DISK.format(TOO_SMALL_FOR_AN_INDEX), FULL_DISK.format(4000), NO_FOLDERS],
    ids=["nothing", "only the index", "no folder"],
)
def test_where_little_can_be_saved_a_kernel_is_compiled_once_in_memory(call, tmp_path, scene):
    # Numba would use this folder next, and miss an edit to another file there.
    (tmp_path / "__pycache__").mkdir()
    outcome = call(scene)
    assert (outcome["compiled"], outcome["notes"]) == (TYPES, 1)
    assert list(tmp_path.rglob("*.nbc")) == []
    assert call()["notes"] == 0
    assert len(list(tmp_path.glob("cache/*/*/*.nbc"))) == TYPES


def test_a_damaged_kernel_is_compiled_again_and_saved(call, tmp_path):
    assert call()["compiled"] == TYPES
    for pattern, damage in [
        ("*.1.nbc", lambda content: content[: len(content) // 2]),
        ("*.nbi", lambda content: bytes(len(content))),
    ]:
        (path,) = tmp_path.glob(f"cache/*/*/{pattern}")
        path.write_bytes(damage(path.read_bytes()))
        assert call()["compiled"] > 0
    call()
    assert call()["compiled"] == 0


def test_a_lock_that_another_machine_left_does_not_hold_up_compiling(call, tmp_path):
    call()
    (kernel_folder,) = tmp_path.glob("cache/scaled-*")
    for path in kernel_folder.glob("*/*"):
        path.unlink()
    leave_foreign_lock(kernel_folder / "compiling.lock")
    assert call(WITHOUT_FLOCK.format("ENOSYS"))["compiled"] == TYPES
