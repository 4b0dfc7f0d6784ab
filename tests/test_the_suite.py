"""Guards against tests that cannot fail."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

ABSOLUTE_TOLERANCE = {"approx": "abs", "allclose": "atol", "isclose": "atol"}


def hidden_tolerances(code):
    """The lines that leave an absolute tolerance at its default, which can be far above our costs and noise."""
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    return [
        call.lineno
        for call in calls
        if (needed := ABSOLUTE_TOLERANCE.get(getattr(call.func, "attr", None) or getattr(call.func, "id", None)))
        and not any(str(keyword.arg).startswith(needed) for keyword in call.keywords)
    ]


def test_every_comparison_states_its_absolute_tolerance():
    assert hidden_tolerances("pytest.approx(1, rel=1)\napprox(1, abs=0)\nnp.allclose(1, 1)\napprox(1)") == [1, 3, 4]
    found = {str(path): hidden_tolerances(path.read_text()) for path in (ROOT / "tests").rglob("*.py")}
    assert {path: lines for path, lines in found.items() if lines} == {}


@pytest.mark.parametrize(("ci", "summary"), [("", "2 skipped"), ("true", "1 failed, 1 error")])
def test_nothing_is_skipped_in_ci(tmp_path, ci, summary):
    for name in ("conftest.py", "in_process.py"):
        shutil.copy(ROOT / "tests" / name, tmp_path)
    (tmp_path / "test_it.py").write_text(
        "import pytest\n@pytest.mark.skip\ndef test_marked(): pass\ndef test_inside(): pytest.importorskip('absent')\n"
    )
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"CI": ci}, capture_output=True, text=True)
    assert summary in done.stdout
