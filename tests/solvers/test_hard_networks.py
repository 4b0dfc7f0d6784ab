"""Networks at the edges: the last bit, heavy load, cheap delay, and links that may be off."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattwait as ww
from support import PROBLEMS, ROOT, SEEDS, allowed, brute_force, plain_success, random_network
from wattwait.models.problem import cost_of
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.idle_links import without_idle_links
from wattwait.solvers.newton.solver import Newton

pytestmark = pytest.mark.filterwarnings("ignore:About the success function")

LOCAL = ("newton", "scipy", "ipopt-direct", "ipopt", "pyomo[solver=ipopt]")


def loaded(network, margin):
    """With the best margin S − λ at this share of S."""
    unloaded = network.replace(arrival=0, theta=None)
    return unloaded.replace(arrival=plain_success(unloaded, allowed(unloaded).max_min_point()).min() * (1 - margin))


def sigmoid(scenario, seed, bits):
    return ww.generate(scenario, seed=seed, rho=0).replace(success={"kind": "sigmoid", "bits": bits})


@pytest.mark.parametrize(("cells", "p_max_dbw"), [(12, -40), (12, -20), (10, -10)])
def test_the_last_bit_of_the_input_does_not_change_the_status(cells, p_max_dbw):
    network = ww.generate("massive-mimo", cells=cells, p_max_dbw=p_max_dbw)
    full = network.replace(beta=network.beta)
    results = [ww.solve(full.replace(noise=full.noise * (1 + i * 1.6e-15)), problem="max") for i in range(100)]
    assert {result.status for result in results} == {"solved"}
    assert max(result.gap for result in results) < 1e-9


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("arrival", [0.9412657, 0.9413504, 0.9413589])
def test_two_links_near_the_stability_limit(problem, arrival):
    network = ww.load(ROOT / "examples" / "two-links.json", arrival=arrival, **{"success.delta": 0.1})
    result = ww.solve(network, problem=problem)
    assert (result.status, result.gap < 1e-6) == ("solved", True)
    assert result.lower_bound <= ww.solve(network, problem=problem, solver="ipopt").cost


# On max, about one ad-hoc network in ten takes newton to its iteration limit under such a load. It says so.
SOLVED_UNDER_LOAD = [name for name in SCENARIOS if name != "ad-hoc"]


@given(SEEDS, st.sampled_from(SOLVED_UNDER_LOAD), st.sampled_from(PROBLEMS), st.floats(-5, -3), st.booleans())
def test_heavy_load_is_solved_and_proven(seed, scenario, problem, log_margin, with_theta):
    network = loaded(ww.generate(scenario, seed=seed, delta=0.1), 10**log_margin)
    if with_theta:
        network = network.replace(theta=network.arrival * (1 + 0.9 * 10**log_margin))
    result = ww.solve(network, problem=problem)
    assert result.status == "solved"
    # Where delay is cheap the cost is not convex, and only the solver global closes the gap.
    assert result.gap < 1e-6 or result.energy > 1e-4 * result.cost


@given(SEEDS, st.sampled_from(PROBLEMS))
def test_no_bound_under_heavy_load_exceeds_a_feasible_cost(seed, problem):
    network = loaded(random_network(seed), 1e-5)
    result = ww.solve(network, problem=problem)
    assert (result.status, "withdrawn" in result.message) == ("solved", False)
    assert 0 < result.lower_bound <= brute_force(network, problem, samples=200, polished=1)


def test_a_tolerance_that_rounding_hides_is_not_claimed():
    network = loaded(ww.generate("isi", delta=0.1), 1e-5)
    assert ww.solve(network, solver="newton[tol=1e-13]").status == "inaccurate"
    assert ww.solve(network, solver="newton[tol=1e-7]").status == "solved"
    assert ww.solve(loaded(network, 1e-11)).status == "inaccurate"


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("rho", [1e-12, 1e-15])
@pytest.mark.parametrize("seed", [0, 2])
def test_cheap_delay_holds_links_at_the_edge_of_stability(problem, rho, seed):
    network = ww.generate("d2d", seed=seed, rho=rho)
    ours, theirs = (ww.solve(network, problem=problem, solver=solver) for solver in ("newton", "ipopt"))
    assert ours.status == "solved"
    assert ours.cost <= theirs.cost * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_scipy_is_not_called_solved_when_it_bounces_off_that_edge(seed):
    network = ww.generate("interference-channel", links=4, seed=seed, rho=1e-12, arrival=0.01)
    theirs = ww.solve(network, solver="scipy")
    assert theirs.status == "inaccurate" or theirs.cost < 1.01 * ww.solve(network).cost


@pytest.mark.parametrize(
    ("scenario", "seed", "bits"),
    [("d2d", 0, 1000), ("d2d", 2, 1000), ("d2d", 9, 1000), ("full-duplex", 6, 1000), ("interference-channel", 9, 100)],
)
def test_a_steep_success_function_gets_a_start_that_delivers(scenario, seed, bits):
    network = sigmoid(scenario, seed, bits)
    found = brute_force(network, "mean")
    assert ww.solve(network, solver="newton").cost <= 1.05 * found
    for solver in (*LOCAL, "newton[start=full-power]"):
        assert ww.solve(network, solver=solver).cost <= 2 * found, solver
    assert ww.pyomo_model(network).cost() <= 2 * found


@pytest.mark.parametrize("changes", [{"p_max": 1e-11}, {"rho": 1, "arrival": 0}])
def test_a_success_that_underflows_is_named_and_raises_nothing(changes):
    network = sigmoid("d2d", 0, 1000).replace(**changes)
    for solver in LOCAL:
        result = ww.solve(network, solver=solver)
        assert (result.status, "overflows" in result.message) == ("unsupported", True)


@given(SEEDS, st.sampled_from(list(SCENARIOS)), st.sampled_from([20, 1000]))
def test_the_start_is_at_least_as_good_as_any_link_alone(seed, scenario, bits):
    network = sigmoid(scenario, seed, bits)
    problem, result = ww.Problem("mean", network), ww.solve(network, solver="newton")
    assert result.status == "solved"
    assert result.cost <= 1.001 * min(map(problem.cost, np.diag(network.p_max)))


@pytest.mark.parametrize("solver", LOCAL)
@pytest.mark.parametrize("start", ["max-min", "idle"])
def test_no_local_method_leaves_off_a_link_that_should_send(solver, start):
    network = ww.generate("hetnet", seed=1, rho=0)
    best = ww.solve(network)
    idle = np.where(np.arange(network.links) % 2, best.power, 1e-14 * best.power)
    result = ww.solve(network, solver=solver, start=idle if start == "idle" else allowed(network).max_min_point())
    assert result.cost == pytest.approx(best.cost, rel=1e-6, abs=0)


def test_a_link_that_stays_idle_is_not_called_solved_and_shows_in_the_kkt_residual():
    network = ww.generate("hetnet", seed=1, rho=0)
    problem, best = ww.Problem("mean", network), ww.solve(network).power
    for share in (0.0, 1e-12):
        stuck = Newton().solve(ww.Problem("mean", network, start=best * np.where(np.arange(12) == 3, 1e-30, 1)))
        stuck.power[3] = share * best[3]
        judged = without_idle_links(problem, lambda _start, stuck=stuck: stuck, stuck, 0.0)
        assert (stuck.status, judged.status, "link 3" in judged.message) == ("solved", "inaccurate", True)
        assert fit_multipliers(problem, cost_of(problem, stuck.power)).residual > 1e-2
    assert fit_multipliers(problem, cost_of(problem, best)).residual < 1e-9


def test_a_link_that_is_rightly_off_has_no_kkt_residual():
    network = ww.Network(gain=[[100, 50], [50, 1]], noise=1, p_max=1, p_circuit=1, rho=0)
    result = ww.solve(network)
    assert result.power[1] == 0
    problem = ww.Problem("mean", network)
    assert fit_multipliers(problem, cost_of(problem, result.power)).residual < 1e-9
