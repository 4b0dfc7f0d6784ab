import numpy as np
import pytest
from hypothesis import given

import wattwait as ww
from support import SEEDS, plain_success, random_network

EXACT = "tol=1e-26"


def link_costs(network, powers):
    success = plain_success(network, powers)
    with np.errstate(all="ignore"):
        costs = (
            network.rho / (success - network.arrival) + (network.inefficiency * powers + network.p_circuit) / success
        )
    return np.where(success > network.arrival, costs, np.inf), success


@given(SEEDS)
def test_no_link_gains_by_moving_alone(seed):
    network = random_network(seed)
    result = ww.solve(network, solver="game[tol=1e-26,max_iterations=200000]")
    for k in range(network.links):
        trials = np.tile(result.power, (4001, 1))
        trials[1:, k] = network.p_max[k] * np.geomspace(1e-9, 1, 4000)
        costs, success = (values[:, k] for values in link_costs(network, trials))
        aim = 0 if network.theta is None or result.link_dropped[k] else network.theta[k]
        assert success[0] >= aim * (1 - 1e-7)
        assert costs[0] <= costs[1:][success[1:] >= aim].min(initial=np.inf) * (1 + 1e-7)
    assert np.abs(result.link_regret).max() < 1e-6


@pytest.mark.parametrize(
    "option", ["response=dinkelbach", "order=synchronous", "order=random", "start=least-power", "start=random"]
)
@pytest.mark.parametrize(
    "changes", [{}, {"arrival": 0}, {"rho": 0}, {"rho": 1e-3, "success": {"kind": "shannon", "bandwidth": 1}}]
)
def test_every_variant_finds_the_one_equilibrium(option, changes):
    network = ww.generate("massive-mimo", cells=2, users=3).replace(**changes)
    usual = ww.solve(network, solver=f"game[{EXACT}]")
    np.testing.assert_allclose(ww.solve(network, solver=f"game[{EXACT},{option}]").power, usual.power, rtol=1e-7)


def test_dinkelbach_needs_a_concave_function():
    assert ww.solve(random_network(0, kind="sigmoid"), solver="game[response=dinkelbach]").status == "unsupported"


def test_orders_differ_in_what_a_link_has_heard():
    network = ww.generate("massive-mimo", p_max_dbw=0, cells=1, users=3)
    in_turn, together = (
        ww.solve(network, solver=f"game[order={order},max_iterations=1]").power
        for order in ("sequential", "synchronous")
    )
    assert in_turn[0] == together[0]
    assert in_turn[2] < together[2]


def test_the_readings_of_the_fallback():
    # Link 0 cannot reach θ while link 1 is at Pmax, but can once link 1 has backed off. Link 2 is held up by θ.
    network = ww.Network(
        gain=[[100, 50, 0], [0, 1e4, 0], [0, 0, 100]], noise=1, p_max=1, p_circuit=1e-3, rho=1e-3, theta=0.99
    )
    results = {name: ww.solve(network, solver=f"game[{EXACT},fallback={name}]") for name in ("link", "all", "retry")}
    assert {name: result.link_dropped.tolist() for name, result in results.items()} == {
        "link": [True, False, False],
        "all": [True, True, True],
        "retry": [False, False, False],
    }
    assert [result.status for result in results.values()] == ["qos_missed", "qos_missed", "solved"]
    assert results["all"].success[2] < 0.9 < results["link"].success[2] == pytest.approx(0.99, rel=1e-9, abs=0)


def test_errors_are_seeded_and_judged_on_the_true_network():
    network = ww.generate("massive-mimo", p_max_dbw=-10)
    noisy, again, exact = (ww.solve(network, solver=f"game[{EXACT},error={error}]") for error in (0.3, 0.3, 0))
    np.testing.assert_array_equal(noisy.power, again.power)
    assert noisy.cost == ww.check(network, noisy.power).cost != exact.cost
    assert noisy.link_regret.max() > 1e-5 > 1e-10 > exact.link_regret.max()


def test_an_aim_is_no_constraint_on_the_network():
    result = ww.solve(ww.generate("massive-mimo", p_max_dbw=-40), solver="game[theta=0.999]")
    assert (result.status, result.link_dropped.any(), result.gap > 0) == ("solved", True, True)
