"""An edit recompiles the kernels that it reaches, and no others."""

import json
import os
import subprocess
import sys

from support import edit

HELPERS = """
from typing import NamedTuple
from numpy import floor as rounded
from wattwait.models.support.compiled import jitable

FACTOR = 2.0

class Pair(NamedTuple):
    first: float
    second: float

@jitable
def scaled(x):
    return FACTOR * rounded(deeper(x))

@jitable
def deeper(x):
    return x + 1.0
"""
KERNELS = """
from helpers import scaled
from wattwait.models.support.compiled import kernel

@kernel
def uses_helper(x):
    return scaled(x)

@kernel
def uses_field(pair):
    return pair.first
"""
RENAMED = "class Couple(NamedTuple):\n    second: float\n    first: float\nPair = Couple"
CALL = """
import json, helpers, kernels
from numba.core import event

with event.install_recorder("numba:compile") as events:
    answers = kernels.uses_helper(1.0), kernels.uses_field(helpers.Pair(first=10.0, second=20.0))
names = {each.data["dispatcher"].py_func.__name__ for _, each in events.buffer}
print(json.dumps([answers, sorted(name for name in names if name.startswith("uses_"))]))
"""


def test_only_what_depends_on_an_edit_is_compiled_again(tmp_path):
    helpers = tmp_path / "helpers.py"
    helpers.write_text(HELPERS)
    (tmp_path / "kernels.py").write_text(KERNELS)

    def call():
        variables = os.environ | {"WATTWAIT_CACHE": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return json.loads(subprocess.check_output([sys.executable, "-c", CALL], cwd=tmp_path, env=variables))

    assert call() == [[4, 10], ["uses_field", "uses_helper"]]
    for old, new, expected in [
        ("FACTOR = 2.0", "# A comment moves every line.\nFACTOR = 2.0", [[4, 10], []]),
        ("x + 1.0", "x + 2.0", [[6, 10], ["uses_helper"]]),
        ("FACTOR = 2.0", "FACTOR = 3.0", [[9, 10], ["uses_helper"]]),
        ("first: float\n    second", "second: float\n    first", [[9, 10], ["uses_field"]]),
        ("class Pair(NamedTuple):\n    second: float\n    first: float", RENAMED, [[9, 10], ["uses_field"]]),
        ("floor as", "negative as", [[-9, 10], ["uses_helper"]]),
    ]:
        edit(helpers, old, new)
        assert call() == expected, new
