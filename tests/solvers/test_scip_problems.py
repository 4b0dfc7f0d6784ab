"""SCIP on every problem, with targets and budgets, against brute force."""

import numpy as np
import pytest

import wattwait as ww
from constrained import ALL_PROBLEMS, best_by_brute_force, constrained_network, is_allowed
from own_objectives import APART, FILLED_COST, Priced
from support import TWO_LINKS, needs_scip
from wattwait.solvers.driver import run_solver
from wattwait.solvers.external.scip import ScipSearch

pytestmark = needs_scip
GENTLE = {"kind": "exponential", "delta": 1}


def agrees(name, network):
    problem = ww.Problem(name, network)
    solution = run_solver(ScipSearch(gap=1e-3, time_limit=10), problem).solution
    best = best_by_brute_force(network, name, samples=4000, polished=1)
    assert solution.status == "solved" and is_allowed(network, solution.power, 1e-8)
    assert solution.claimed_bound <= best * (1 + 1e-6)
    assert problem.cost(solution.power) <= solution.claimed_bound * (1 + 2e-3)


@pytest.mark.parametrize("name", ALL_PROBLEMS)
def test_its_point_and_its_bound_enclose_the_optimum(name):
    agrees(name, constrained_network(0, name, links=2, targets=True, budgets=True).replace(success=GENTLE))


def test_it_is_inaccurate_where_every_success_is_below_its_tolerance():
    problem = ww.Problem("mean", constrained_network(0, "mean", links=2, targets=True, budgets=True))
    solution = run_solver(ScipSearch(time_limit=10), problem).solution
    assert solution.status == "inaccurate"
    assert problem.cost(solution.power) > solution.claimed_bound * 1.001


def test_a_target_on_one_link_where_links_may_be_off():
    network = ww.Network(**TWO_LINKS).replace(rho=0)
    agrees("mean", network.replace(min_sinr=np.array([0, 0.9]) * network.sinr(network.p_max)))


def test_its_bound_on_a_negative_cost():
    solution = run_solver(ScipSearch(gap=1e-5), ww.Problem(Priced(), APART)).solution
    assert FILLED_COST - 1e-4 <= solution.claimed_bound <= FILLED_COST + 1e-7
