"""A comparison must not blame a user's model or solver for what the harness did."""

from pathlib import Path

import pytest

import wattwait as ww

SAME = """
import wattwait as ww

def same(problem):
    return ww.pyomo_model(problem.network, problem=problem.name)
"""
PRICED = """
import wattwait as ww

class Priced(ww.Objective):
    def cost(self, network, power, sinr, functions):
        return {price} * sum(power)
"""


@pytest.mark.parametrize("seed", range(6))
def test_our_own_model_does_as_well_when_it_is_a_users_formulation(tmp_path, seed):
    (tmp_path / "model.py").write_text(SAME)
    network = ww.generate("rayleigh", links=3, seed=seed)
    ours, theirs = (
        ww.solve(network, problem="sum-rate", solver=solver)
        for solver in ("ipopt", f"ipopt[formulation='{tmp_path}/model.py:same']")
    )
    assert theirs.status == "solved" and theirs.value == pytest.approx(ours.value, rel=1e-6, abs=0)


@pytest.mark.long
def test_diff_says_that_the_objective_changed(cli):
    for price in (1, 2):
        Path("mine.py").write_text(PRICED.format(price=price))
        keys = {"scenarios": "rayleigh[links=2]", "seeds": 1, "solvers": "full-power", "report": False}
        ww.compare(problems="mine.py:Priced", out=f"at{price}", **keys)
    assert "code of the problem Priced differs" in cli("diff", "at1", "at2").out
    assert "differs" not in cli("diff", "at1", "at1").out
