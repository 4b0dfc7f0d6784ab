import json

import numpy as np
import pytest

import wattwait as ww
from support import PROBLEMS, SHARED, needs_shared

pytestmark = needs_shared

EXPECTED = json.loads((SHARED / "expected.json").read_text()) if SHARED.exists() else {}


def case(name):
    return ww.load(SHARED / "cases" / f"{name}.json")


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("solver", ["ipopt", "newton"])
def test_optima(name, problem, solver):
    result, expected = ww.solve(case(name), problem=problem, solver=solver), EXPECTED[name][problem]
    assert result.status == "solved"
    assert result.cost == pytest.approx(expected["cost"], rel=1e-7, abs=0)
    assert result.lower_bound <= expected["cost"]
    assert result.gap < 1e-7


@pytest.mark.parametrize("name", EXPECTED)
def test_the_game_and_mbi(name):
    network, expected = case(name), EXPECTED[name]
    np.testing.assert_allclose(ww.solve(network, solver="game[tol=1e-24]").power, expected["game"]["power"], rtol=1e-6)
    if network.theta is None:
        assert ww.solve(network, solver="mbi").cost == pytest.approx(expected["mean"]["cost"], rel=1e-6, abs=0)


def test_the_infeasible_case():
    assert ww.solve(case("infeasible")).status == "infeasible"


@pytest.mark.parametrize("links", range(2, 11))
def test_published_optima_of_energy_efficiency(links):
    for entry in json.loads((SHARED / "published-optima.json").read_text())[::8]:
        keys = {"noise": 1, "p_max": 1, "p_circuit": 1 / links, "rho": 0, "rate": 1, "inefficiency": 15}
        network = ww.Network(
            gain=np.array(entry["gain"])[:links, :links], success={"kind": "shannon", "bandwidth": 1}, **keys
        )
        result, theirs = ww.solve(network, solver="global"), entry["optima"][str(links)]["efficiency"]
        assert theirs * (1 - 1e-6) <= 1 / result.cost <= theirs + 0.01
        assert 1 / result.lower_bound >= theirs * (1 - 1e-7)
        assert result.gap <= 1e-6
        network = ww.Network(
            gain=network.beta + np.diag(network.alpha), noise=1, p_max=1, p_circuit=1 / links, inefficiency=15
        )
        assert_agrees(ww.solve(network, problem="efficiency", solver="global"), theirs)


@pytest.mark.parametrize("links", range(2, 21, 2))
def test_published_optima_of_the_sum_rate(links):
    for entry in json.loads((SHARED / "published-sum-rates.json").read_text())[::16]:
        network = ww.Network(gain=np.array(entry["gain"])[:links, :links], noise=0.01, p_max=1)
        assert_agrees(ww.solve(network, problem="sum-rate", solver="global"), entry["optima"][str(links)]["sum_rate"])


def assert_agrees(result, theirs):
    """Their optimum is printed to six digits, and lies up to 0.01 above that."""
    assert result.gap <= 1e-6
    assert theirs * (1 - 5e-6) <= result.value_bound and result.value <= theirs * (1 + 5e-6) + 0.01
