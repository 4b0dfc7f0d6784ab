"""The search that runs by default wherever the certificate leaves the optimum open."""

import itertools

import numpy as np
import pytest

import wattwait as ww
from support import TWO_LINKS, TWO_MINIMA, brute_force
from wattwait.solvers.bounds.branching import watching

OPEN = ww.generate("rayleigh", links=50, snr_db=20)
"""Its sum rate is far out of the short search's reach."""


def best_on_or_off(network):
    powers = np.array(list(itertools.product([0.0, 1.0], repeat=network.links))) * network.p_max
    sinr = network.alpha * powers / (network.noise + powers @ network.beta.T)
    return np.log2(1 + sinr).sum(axis=1).max()


def test_a_study_measures_against_the_true_optimum():
    networks = [ww.generate("rayleigh", links=12, snr_db=20, seed=seed) for seed in range(5)]
    schedules = np.array([best_on_or_off(network) for network in networks])
    table = ww.compare(networks=networks, problems="sum-rate", solvers="newton")
    assert (table["value"] < 0.99 * schedules).any()
    assert (1 / table["best_cost"] >= schedules * (1 - 1e-6)).all()
    assert (table["value_bound"] >= schedules).all()
    assert (table["best_cost"] <= table["lower_bound"] * (1 + 1e-6)).all()


def test_default_labels_are_optimal_and_newton_by_name_stays_local():
    networks = [ww.generate("rayleigh", links=6, seed=seed) for seed in range(40)]
    schedules = np.array([best_on_or_off(network) for network in networks])
    labels = ww.solve_stack(networks, problem="sum-rate")
    assert set(labels.status) == {"solved"}
    assert (labels.gap <= 1e-6).all()
    assert (labels.value >= schedules * (1 - 1e-6)).all()
    assert (ww.solve_stack(networks, problem="sum-rate", solver="newton").value < 0.99 * schedules).any()


@pytest.mark.parametrize("prove", [None, 1e-5])
@pytest.mark.parametrize("problem", ["sum-rate", "efficiency", "sum-efficiency"])
def test_with_no_solver_named_solve_gives_the_optimum(problem, prove):
    shortfalls = []
    for seed in range(10):
        network = ww.generate("rayleigh", links=6, seed=seed)
        result = ww.solve(network, problem=problem, prove=prove)
        assert (result.status, result.solver) == ("solved", "global")
        assert result.gap <= (prove or 1e-6)
        assert ww.check(network, result.power, problem=problem).value == pytest.approx(result.value, rel=1e-12, abs=0)
        shortfalls.append(1 - ww.solve(network, problem=problem, solver="newton").value / result.value)
    assert min(shortfalls) > -1e-12
    assert max(shortfalls) > 0.01


@pytest.mark.parametrize("problem", ["mean", "max"])
def test_the_papers_problems_are_searched_only_where_they_are_not_convex(problem):
    assert ww.solve(ww.Network(**TWO_LINKS), problem=problem).solver == "newton"
    result = ww.solve(TWO_MINIMA, problem=problem)
    assert result.cost == pytest.approx(brute_force(TWO_MINIMA, problem), rel=1e-6, abs=0)
    assert result.gap <= 1e-6


def test_a_point_that_only_the_search_found_has_its_sensitivity():
    improved = 0
    for seed in range(10):
        network = ww.generate("rayleigh", links=6, snr_db=20, seed=seed).replace(p_total=0.5)
        result = ww.solve(network, problem="sum-rate")
        improved += result.value > 1.01 * ww.solve(network, problem="sum-rate", solver="newton").value
        more = ww.solve(network.replace(p_total=0.5001), problem="sum-rate")
        assert result.sensitivity["p_total"] == pytest.approx((more.value - result.value) / 1e-4, rel=1e-2, abs=0)
    assert improved


def test_a_search_that_falls_short_is_the_same_in_every_command_and_on_any_clock(tmp_path, monkeypatch):
    result = ww.solve(OPEN, problem="sum-rate")
    assert (result.status, result.gap > 0.1) == ("solved", True)
    assert "the true gap is between 0 and" in result.message
    assert result.value > ww.solve(OPEN, problem="sum-rate", solver="wmmse").value

    monkeypatch.setattr(watching, "_INTERVAL", 0.0)
    labels = ww.solve_stack([OPEN], problem="sum-rate")
    assert (labels.value[0], labels.value_bound[0]) == pytest.approx(
        (result.value, result.value_bound), rel=1e-12, abs=0
    )

    for solvers in (["full-power"], ["full-power", "wmmse"]):
        table = ww.compare(networks=OPEN, problems="sum-rate", solvers=solvers, out=tmp_path, report=False)
        found = table["best_cost"][0], table["lower_bound"][0]
        assert found == pytest.approx((result.cost, result.lower_bound), rel=1e-12, abs=0)


def test_a_study_runs_the_short_search_once_and_a_proof_can_follow(cli):
    ww.save(OPEN, "n.json")
    command = ["compare", "--network=n.json", "--problem=sum-rate", "--solver=wmmse", "--no-report", "--out=o"]
    assert "1 of 1 short searches" in cli(*command).err
    assert "searches" not in cli(*command).err
    assert "0 of 1 proofs" in cli(*command, "--prove", 0.01, "--prove-seconds", 0.01).err


def test_a_network_too_large_for_a_second_of_search_gets_none():
    network = ww.generate("massive-mimo", cells=225)
    result = ww.solve(network, problem="sum-rate")
    assert (result.solver, result.status) == ("newton", "solved")
    assert "The bound is loose" in result.message


def test_the_time_limit_of_a_solve_covers_its_search():
    result = ww.solve(OPEN, problem="sum-rate", time_limit=1e-9)
    assert (result.status, result.solver) == ("time_limit", "newton")
