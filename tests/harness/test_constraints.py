"""How the judge and the feasibility test treat targets and budgets."""

import numpy as np
import pytest

import wattwait as ww
from wattwait.models.constraints.diagnosis import diagnose

# Each SINR is 4 p_k / (1 + p_j).
PAIR = ww.Network(gain=[[4, 1], [1, 4]], noise=1, p_max=2, p_circuit=1)


@pytest.mark.parametrize("problem", ["mean", "sum-rate", "min-rate"])
@pytest.mark.parametrize(
    "keys", [{"p_total": 2}, {"p_total": 2, "p_max": None}, {"budgets": {"weights": [2, 2], "limit": 4}}]
)
def test_a_budget_holds_within_a_millionth_and_nothing_is_gained_from_that(problem, keys):
    network = PAIR.replace(**keys)
    at, within, past = (ww.check(network, [share] * 2, problem=problem) for share in (1, 1 + 9e-7, 1 + 2e-6))
    assert (at.status, within.status, past.status) == ("solved", "solved", "constraint_missed")
    assert within.value == pytest.approx(at.value, rel=1e-12, abs=0)
    assert past.cost is not None and past.gap is None and "is exceeded" in past.message


def test_a_target_is_not_lost_to_the_tolerance_of_a_budget():
    network = PAIR.replace(p_total=2, min_sinr=[2, 0])
    second = 1 + 9e-7
    result = ww.check(network, [(1 + second) / 2, second], problem="sum-rate")
    assert result.status == "solved" and result.sinr[0] >= 2 * (1 - 1e-8)


def test_passing_a_p_max_that_only_stands_for_a_budget_misses_that_budget():
    assert ww.check(PAIR.replace(p_total=2, p_max=None), [3, 0], problem="sum-rate").status == "constraint_missed"
    assert ww.check(PAIR.replace(p_total=2), [3, 0], problem="sum-rate").status == "invalid"


def greedy(problem):
    return ww.Solution(problem.network.p_max, trace=[(0, problem.network.p_max)])


def test_a_solver_that_breaks_a_budget_does_not_win(tmp_path):
    solvers = [greedy, "full-power", "game", "mbi"]
    ww.compare(
        networks=PAIR, set={"p_total": 1}, problems=["mean", "min-rate"], solvers=solvers, out=tmp_path, report=False
    )
    table = ww.load_results(tmp_path, traces=True).set_index(["problem", "solver"])
    for problem in ("mean", "min-rate"):
        broke, scaled = table.loc[problem, "greedy"], table.loc[problem, "full-power"]
        assert (broke.status, scaled.status) == ("constraint_missed", "solved")
        assert np.isnan([broke.gap, broke.gap_to_best]).all() and np.isinf(broke.trace[:, 1]).all()
        assert scaled.power == pytest.approx([0.5, 0.5], rel=1e-12, abs=0)
        assert set(table.loc[problem].loc[["game", "mbi"], "status"]) == {"unsupported"}
    assert broke.value == pytest.approx(np.log2(1 + 8 / 3), rel=1e-12, abs=0)
    assert [1 / broke.best_cost, broke.value_bound] == pytest.approx([np.log2(1 + 4 / 3)] * 2, rel=1e-9, abs=0)
    assert np.isnan([broke.energy, broke.delay, broke.cost_mean, broke.cost_floor, broke.worst_success]).all()


def test_full_power_fills_each_stations_own_budget():
    budgets = [{"links": [0], "limit": 1}, {"links": [1, 2], "limit": 4}]
    network = ww.Network(gain=np.eye(4), noise=1, p_max=3, budgets=budgets)
    assert ww.solve(network, problem="sum-rate", solver="full-power").power == pytest.approx(
        [1, 2, 2, 3], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("problem", ["mean", "sum-rate", "total-power"])
@pytest.mark.parametrize("key", ["theta", "min_sinr", "min_rate"])
def test_the_strictest_target_binds(problem, key):
    def stated(sinr):
        return {"theta": 1 - np.exp(-sinr), "min_sinr": sinr, "min_rate": np.log2(1 + sinr)}

    network = PAIR.replace(**stated(1.0) | {key: stated(2.0)[key]})
    met, missed = (ww.check(network, [power] * 2, problem=problem) for power in (1, 0.999))
    assert (met.status, missed.status) == ("solved", "qos_missed")
    assert missed.message.startswith(f"{key} is missed on links 0, 1.")


@pytest.mark.parametrize(
    ("problem", "power"), [("sum-rate", [0, 0]), ("min-rate", [1, 0]), ("proportional-fair", [0, 1])]
)
def test_a_value_of_zero_is_a_valid_answer(problem, power):
    result = ww.check(PAIR, power, problem=problem)
    assert (result.status, result.value, result.cost, result.gap) == ("solved", 0, None, None)


def test_feasibility_under_a_budget_is_exact_and_names_it():
    # An SINR of 2 on both links takes 1 W each.
    for limit, status in ((2 * (1 + 1e-9), "solved"), (2 * (1 - 1e-9), "infeasible")):
        for problem in ("mean", "total-power", "min-rate"):
            assert ww.solve(PAIR.replace(min_sinr=2, p_total=limit), problem=problem).status == status
    network = PAIR.replace(min_sinr=2, p_total=5, budgets=[{"links": [0], "limit": 3}, {"links": [1], "limit": 0.5}])
    message = ww.solve(network, problem="sum-rate").message
    assert "limit of budgets[1] is 0.5 W" in message and "Lower min_sinr, raise budgets[1]," in message
    found = diagnose(network, ww.Problem("sum-rate", network).allowed)
    assert found.budgets_at_fault == ["budgets[1]"]
    assert found.sufficient_budgets == pytest.approx({"p_total": 2, "budgets[0]": 1, "budgets[1]": 1}, rel=1e-12, abs=0)
    assert [found.highest_sinr, found.target_share] == pytest.approx([4 / 3, 2 / 3], rel=1e-9, abs=0)


def test_it_says_when_removing_the_links_at_fault_would_not_be_enough():
    network = ww.Network(gain=[[4, 1, 0], [1, 4, 0], [0, 0, 0.1]], noise=1, p_max=2)
    for target, is_said in ((2, False), (5, True)):
        message = ww.solve(network.replace(min_sinr=target), problem="total-power").message
        assert "link 2 (" in message and ("The rest fail even without it." in message) == is_said
