"""A user's `sys.exit` and `os.chdir` reach neither the command nor the program that called us."""

import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from support import TWO_LINKS, write_json

NETWORK = ww.Network(**TWO_LINKS)
CODE = f"""
import os, sys
import wattwait as ww

AT_IMPORT

def solver(problem):
    IN_CALL
    return problem.network.p_max

class Prepared(ww.Solver):
    def prepare(self):
        IN_CALL
    def solve(self, problem):
        return problem.network.p_max

class Choosy(Prepared):
    def prepare(self):
        pass
    def unsupported(self, problem):
        IN_CALL

class Link(ww.Agent):
    def update(self, link, power, sinr, heard):
        IN_CALL
        return power

class Total(ww.Objective):
    def cost(self, network, power, sinr, functions):
        IN_CALL
        return 1 + sum(power)

def scenario(seed):
    IN_CALL
    return {TWO_LINKS}
"""
SOLVERS = ["solver", "Prepared", "Choosy", "Link"]
MOVE = "os.chdir(os.path.dirname(__file__))"


def write_code(in_call="pass", at_import=""):
    Path("code").mkdir()
    Path("code/my.py").write_text(CODE.replace("IN_CALL", in_call).replace("AT_IMPORT", at_import))
    write_json("n.json", TWO_LINKS)
    ww.save([NETWORK, NETWORK.replace(rho=2)], "stack.npz")


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_that_exits_has_crashed(cli, name):
    write_code("sys.exit()")
    outcome = cli("solve", "n.json", "--solver", f"code/my.py:{name}", "--json")
    result = json.loads(outcome.out)
    assert (outcome.code, result["status"]) == (1, "crashed")
    assert "called exit(None) (my.py, line " in result["message"]
    assert cli("solve", "stack.npz", "--solver", f"code/my.py:{name}", "--out", "labels.npz").code == 1
    assert np.load("labels.npz")["status"].tolist() == ["crashed"] * 2


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "n.json", "--problem", "code/my.py:Total"],
        ["generate", "code/my.py:scenario", "--out", "made.json"],
        ["compare", "--scenario", "code/my.py:scenario", "--solver", "newton", "--out", "made"],
    ],
)
def test_an_objective_or_a_scenario_that_exits_is_one_error(cli, command):
    write_code("sys.exit(0)")
    outcome = cli(*command)
    assert (outcome.code, "called exit(0) (my.py, line " in outcome.err) == (2, True)


def test_a_function_that_exits_does_not_end_the_program():
    assert ww.solve(NETWORK, solver=lambda problem: sys.exit(3)).status == "crashed"


def test_a_signal_handler_that_exits_during_a_solver_does_end_it():
    usual = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(143))
    try:
        with pytest.raises(SystemExit):
            ww.solve(NETWORK, solver=lambda problem: signal.raise_signal(signal.SIGUSR1))
    finally:
        signal.signal(signal.SIGUSR1, usual)


@pytest.mark.parametrize("when", ["in_call", "at_import"])
@pytest.mark.parametrize(
    "command",
    [
        ["solve", "n.json", "--solver", "code/my.py:solver", "--out", "made.json"],
        ["solve", "stack.npz", "--solver", "code/my.py:solver", "--out", "made.npz"],
        ["solve", "n.json", "--problem", "code/my.py:Total", "--solver", "code/my.py:solver", "--out", "made.json"],
        ["solve", "stack.npz", "--problem", "code/my.py:Total", "--solver", "code/my.py:solver", "--out", "made.npz"],
        ["generate", "code/my.py:scenario", "--out", "made.json"],
    ],
)
def test_a_relative_path_stays_where_the_command_began(cli, tmp_path, when, command):
    write_code(**{when: MOVE})
    outcome = cli(*command)
    assert outcome.code == 0, outcome.err
    assert (tmp_path / command[-1]).exists()
    assert (Path.cwd(), [path.name for path in Path("code").iterdir()]) == (tmp_path.resolve(), ["my.py"])


@pytest.mark.parametrize("flags", [["--solver", "code/my.py:solver"], ["--problem", "code/my.py:Total"]])
@pytest.mark.parametrize("network", ["n.json", "stack.npz"])
def test_code_that_moved_on_import_still_finds_its_own_files(cli, network, flags):
    write_code("open('my.py').close()", at_import=MOVE)
    assert cli("solve", network, *flags, "--json").code == 0


def test_a_function_does_not_move_the_program(tmp_path, monkeypatch):
    def moving(problem):
        os.chdir("inner")
        return problem.network.p_max

    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path)
    assert ww.solve(NETWORK, solver=moving).status == "solved"
    assert set(ww.solve_stack([NETWORK] * 2, solver=moving).status) == {"solved"}
    assert Path.cwd() == tmp_path.resolve()
