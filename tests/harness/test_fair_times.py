"""No timed run of a user's solver is of a network that its process has seen."""

import itertools
import os
import time

import pytest

import wattwait as ww
from support import SMALL

pytestmark = pytest.mark.isolated


def remembering():
    """Returns a solver that counts its iterations as 0 if it knows the network, by any key that a cache could have."""
    seen = set()

    def solver(problem):
        network = problem.network
        keys = {network.alpha.tobytes(), network.beta.tobytes(), problem.seed, network.alpha[0] / network.alpha[1]}
        is_new = seen.isdisjoint(keys)
        seen.update(keys)
        time.sleep(0.02 * is_new)
        return ww.Solution(network.p_max, iterations=os.getpid() * is_new)

    return solver


@pytest.mark.parametrize(
    ("keys", "processes"),
    [
        ({}, 1),
        ({"repeats": 3}, 1),
        ({"problems": ["mean", "max"]}, 2),
        ({"sweep": {"rho": [1, 2]}}, 2),
        ({"scenarios": "massive-mimo[cells=1,users=3,p_max_dbw=[-20,-10]]", "warm_start": True}, 2),
    ],
    ids=["warm-up", "repeats", "problems", "sweep", "scenario's sweep"],
)
def test_a_solver_that_keeps_answers_is_timed_in_full(keys, processes):
    table = ww.compare(solvers=remembering(), **{"scenarios": SMALL, "seeds": 3, "problems": "mean"} | keys)
    assert (table["iterations"] > 0).all()
    assert (table["seconds"] >= 0.02).all()
    assert table["iterations"].nunique() == processes


def test_a_streak_of_quick_runs_is_cut_where_a_network_comes_again(monkeypatch):
    monkeypatch.setattr("wattwait.harness.execution.pool._QUICK_TASKS_BEFORE_GROUPING", 0)
    table = ww.compare(solvers=remembering(), scenarios=SMALL, seeds=3, problems="mean", sweep={"rho": [1, 2]})
    assert (table["iterations"] > 0).tolist() == [True] * 6


def test_the_first_call_is_still_not_timed_and_may_fail():
    calls = itertools.count()
    known = ww.generate(SMALL).alpha.tolist()

    def looking_up(problem):
        call = next(calls)
        assert problem.network.alpha.tolist() == known
        return ww.Solution(problem.network.p_max, iterations=call)

    table = ww.compare(solvers=looking_up, scenarios=SMALL, seeds=1, problems="mean")
    assert (table["status"][0], table["iterations"][0]) == ("solved", 1)


def test_work_that_is_done_in_unsupported_counts():
    class Early(ww.Solver):
        def unsupported(self, problem):
            time.sleep(0.05)

        def solve(self, problem):
            return problem.network.p_max

    assert ww.compare(solvers=Early(), scenarios=SMALL, seeds=1, problems="mean")["seconds"][0] >= 0.05
