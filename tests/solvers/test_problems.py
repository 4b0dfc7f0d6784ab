"""All eight problems with weights, targets and budgets, against brute force and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

import wattwait as ww
from constrained import (
    ALL_PROBLEMS,
    CONVEX,
    MINIMISED,
    best_by_brute_force,
    constrained_network,
    is_allowed,
    plain_sinr,
    plain_targets,
    plain_value,
)
from support import SEEDS
from wattwait.models.problem import coefficients_of, cost_of
from wattwait.solvers.bounds.branching.expansion import ExpansionLimits
from wattwait.solvers.bounds.branching.polytope import Polytope, relax
from wattwait.solvers.bounds.branching.power_boxes import expand
from wattwait.solvers.bounds.branching.schemes import faint_sinrs
from wattwait.solvers.bounds.certificate import Certificate, certify
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.kernels.optimum import Multipliers

pytestmark = pytest.mark.filterwarnings("ignore::wattwait.InputWarning")

SEEDS_OF_CERTIFICATES = range(15)


@pytest.mark.parametrize("problem", ALL_PROBLEMS)
@settings(max_examples=20)
@given(SEEDS)
def test_global_finds_the_optimum_and_no_bound_cuts_off_a_point(problem, seed):
    network = constrained_network(seed, problem)
    best = best_by_brute_force(network, problem, samples=5000, polished=1)
    local, found = (ww.solve(network, problem=problem, solver=name) for name in ("newton", "global[gap=1e-3]"))
    for result in (local, found):
        assert result.status == "solved" and is_allowed(network, result.power, 1e-9)
        assert result.value == pytest.approx(float(plain_value(network, problem, result.power)), rel=1e-9, abs=0)
        assert 0 < result.lower_bound <= best * (1 + 1e-12)
    assert found.gap <= 1e-3
    assert found.value_bound == pytest.approx(
        found.lower_bound ** (1 if problem in MINIMISED else -1), rel=1e-12, abs=0
    )
    assert problem not in CONVEX or local.gap <= 1e-8


@pytest.mark.parametrize("problem", ["mean", "max", *CONVEX, "sum-rate", "efficiency"])
def test_the_certificate_holds_from_any_point_with_any_multipliers(problem):
    bounds = {"fitted": 0, "disturbed": 0}
    for seed in SEEDS_OF_CERTIFICATES:
        rng = np.random.default_rng(seed)
        network = with_every_link_on(constrained_network(seed, problem), problem)
        posed = ww.Problem(problem, network)
        optimum = ww.solve(network, problem=problem)
        for spread in (1e-3, 0.3):
            power = posed.allowed.restored(optimum.power * np.exp(rng.normal(0, spread, network.links)))
            fitted = fit_multipliers(posed, cost_of(posed, power)).multipliers
            for kind, multipliers in (("fitted", fitted), ("disturbed", disturbed(fitted, optimum.cost, spread, rng))):
                proof = certify(posed, power, multipliers)
                if proof.bound is not None:
                    assert proof.bound <= optimum.cost * (1 + 1e-9)
                    bounds[kind] += 1
    # Each kind is tried twice on each network. Far from the optimum a certificate may be too weak to give a bound.
    assert min(bounds.values()) >= len(SEEDS_OF_CERTIFICATES), bounds


def with_every_link_on(network, problem):
    """The certificate covers no link that may be off, so each gets a target that the max-min point meets."""
    if problem in CONVEX:
        return network
    inner = ww.solve(network, problem=problem, solver="max-min").power
    return network.replace(min_sinr=np.maximum(plain_targets(network), 0.3 * plain_sinr(network, inner)))


def disturbed(multipliers, cost, spread, rng):
    """Return multipliers that are all off by about this share, and among which none is 0."""

    def scaled(values):
        return values * np.exp(rng.normal(0, spread, np.shape(values)))

    def shifted(duals):
        return scaled(duals) + cost * rng.exponential(spread / 10, len(duals))

    weights = scaled(multipliers.weights)
    weights /= max(1, weights.sum())
    duals = multipliers.sinr_duals, multipliers.target_duals, multipliers.budget_duals
    sinr_duals, target_duals, budget_duals = map(shifted, duals)
    return Multipliers(weights, sinr_duals, float(scaled(multipliers.goodput)), target_duals, budget_duals)


@pytest.mark.parametrize("problem", ["sum-rate", "efficiency", "sum-efficiency"])
@settings(max_examples=25)
@given(SEEDS)
def test_a_box_that_holds_the_optimum_is_never_closed(problem, seed):
    network, rng = constrained_network(seed, problem), np.random.default_rng(seed)
    posed, optimum = ww.Problem(problem, network), ww.solve(network, problem=problem, solver="global")
    for width in (0.5, 1e-2, 1e-4):
        low, high = optimum.power + width * network.p_max * rng.random((2, network.links)) * [[-1], [1]]
        node = np.concatenate([[0.0], np.maximum(low, 0), np.minimum(high, network.p_max)])
        polytope = Polytope(*posed.allowed.linear_constraints())
        found = expand(coefficients_of(posed), polytope, True, node, ExpansionLimits(optimum.cost * (1 + 1e-8), 300))
        assert len(found.candidate) or found.children[:, 0].min() <= optimum.cost * (1 + 1e-9)


@given(SEEDS)
def test_the_linear_programme_of_a_box_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    links, count = rng.integers(1, 7, 2)
    rows, slope, low = rng.normal(size=(count, links)), rng.normal(size=links), rng.random(links)
    high = low + rng.random(links)
    limits = rows @ (low + high) / 2 + rng.normal(0.1, 0.5, count)
    expected = linprog(-slope, rows, limits, bounds=np.column_stack([low, high]))
    row, limit, vertex = relax(Polytope(rows, limits), np.arange(count), low, high, slope)
    if expected.success:
        bound = limit + np.maximum((slope - row) * low, (slope - row) * high).sum()
        assert [bound, slope @ vertex] == pytest.approx([-expected.fun] * 2, rel=0, abs=1e-7)
    else:
        assert limit == -np.inf


@pytest.mark.parametrize("solver", ["ipopt", "ipopt[formulation=epigraph]", "ipopt-direct", "scipy"])
@pytest.mark.parametrize("problem", ALL_PROBLEMS)
def test_general_solvers_reach_the_proven_optimum(problem, solver):
    network = ww.generate("massive-mimo", cells=2, users=2, p_max_dbw=-30).replace(
        weight=[1, 2, 1.5, 1], min_sinr=[0, 8, 0, 3], p_total=1e-3, budgets=[{"links": [0, 1], "limit": 4e-4}]
    )
    proven, result = (ww.solve(network, problem=problem, solver=name) for name in ("global", solver))
    assert result.status == "solved" and is_allowed(network, result.power, 1e-8)
    assert proven.gap <= 1e-6 and result.value == pytest.approx(proven.value, rel=1e-6, abs=0)


@pytest.mark.parametrize("solver", ["newton", "global", "ipopt", "scipy"])
@pytest.mark.parametrize("keys", [{}, {"p_total": 1.5}, {"min_rate": [1, 0]}])
@pytest.mark.parametrize("problem", ["sum-rate", "efficiency", "sum-efficiency"])
def test_a_link_that_only_harms_is_exactly_off(problem, keys, solver):
    network = ww.Network(gain=[[100, 50], [1, 0.5]], noise=1, p_max=1, p_circuit=1, **keys)
    result = ww.solve(network, problem=problem, solver=solver)
    assert (result.status, result.power[1]) == ("solved", 0) and result.power[0] > 0.1


@given(SEEDS)
def test_the_best_common_sinr_under_one_budget_is_one_over_a_spectral_radius(seed):
    rng = np.random.default_rng(seed)
    links = rng.integers(2, 12)
    gain, noise, weights = rng.exponential(1, (links, links)), *rng.exponential(1, (2, links))
    network = ww.Network(gain=gain, noise=noise, budgets=[{"weights": weights, "limit": 30}])
    coupling = (network.beta + np.outer(noise, weights) / 30) / network.alpha[:, None]
    expected = np.log2(1 + 1 / np.abs(np.linalg.eigvals(coupling)).max())
    result = ww.solve(network, problem="min-rate")
    assert [result.value, result.value_bound] == pytest.approx([expected] * 2, rel=1e-9, abs=0)


def test_the_best_common_sinr_of_the_example_in_moseks_tutorial():
    gain = np.array([[10, 1, 2, 1, 0], [1, 10, 1, 1, 0], [2, 1, 20, 2, 2], [1, 1, 2, 10, 1], [0, 0, 2, 1, 10]]) / 10
    for solver in ("newton", "global", "ipopt", "scipy"):
        result = ww.solve(ww.Network(gain=gain, noise=0.01, p_total=0.5), problem="min-rate", solver=solver)
        assert result.sinr.min() == pytest.approx(2.173925, rel=0, abs=1e-6)


@given(SEEDS)
def test_the_least_total_power_is_that_of_a_linear_programme(seed):
    network = constrained_network(seed, "total-power", links=6)
    targets = plain_targets(network)
    rows = targets[:, None] * (network.beta + np.diag(network.phi)) - np.diag(network.alpha)
    expected = linprog(network.weight, rows, -targets * network.noise).fun
    result = ww.solve(network, problem="total-power")
    assert [result.value, result.value_bound] == pytest.approx([expected] * 2, rel=1e-7, abs=0)


@pytest.mark.parametrize("problem", ["mean", "max", *CONVEX])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_budgets_are_proven_where_newton_takes_no_factorisation(problem, direction):
    network = ww.generate("massive-mimo", cells=12, direction=direction)
    fair = ww.solve(network, problem="min-rate")
    cells = [{"links": range(8 * c, 8 * c + 8), "limit": 0.7 * fair.power[8 * c : 8 * c + 8].sum()} for c in range(12)]
    network = network.replace(budgets=cells, p_total=fair.power.sum() / 2, min_sinr=np.arange(96) % 2 * fair.sinr / 2)
    result = ww.solve(network, problem=problem)
    assert result.status == "solved" and result.gap <= 1e-8 and is_allowed(network, result.power, 1e-9)


@pytest.mark.parametrize("problem", ALL_PROBLEMS[2:])
def test_queues_and_the_success_function_mean_nothing_to_the_other_problems(problem):
    network = constrained_network(3, problem, links=3)
    other = network.replace(arrival=0.999, rho=7, rate=1, success={"kind": "sigmoid", "bits": 500})
    for solver in ("newton", "ipopt", "max-min"):
        first, second = (ww.solve(each, problem=problem, solver=solver) for each in (network, other))
        assert second.power == pytest.approx(first.power, rel=1e-9, abs=0)
        assert (second.energy, second.delay, second.success, second.link_delay) == (None,) * 4


@pytest.mark.parametrize(
    ("problem", "keys", "words"),
    [
        ("total-power", {}, "needs targets"),
        ("total-power", {"min_sinr": 0}, "needs targets"),
        ("efficiency", {}, "needs p_circuit"),
        ("mean", {}, "needs p_circuit"),
        ("efficiency", {"p_circuit": 0}, "Make it positive"),
        ("sum-efficiency", {"p_circuit": [1, 0]}, "link 1"),
        ("sumrate", {}, "Did you mean 'sum-rate'"),
    ],
)
def test_a_problem_says_what_it_needs(problem, keys, words):
    with pytest.raises(ww.InputError, match=words):
        ww.solve(ww.Network(gain=np.eye(2), noise=1, p_max=1, **keys), problem=problem)


@pytest.mark.parametrize("problem", ["sum-rate", "efficiency"])
@given(SEEDS)
def test_floors_on_the_sinrs_cost_no_more_than_is_taken_off_the_bound(problem, seed):
    network = constrained_network(seed, problem)
    optimum = ww.solve(network, problem=problem)
    floors = np.maximum(faint_sinrs(ww.Problem(problem, network), 1e-3), optimum.sinr * (1 - 1e-3 / 2))
    # Some allowed point has the floors, and all but a trace of the optimum's SINRs.
    assert floors.min() > 0 and ww.Problem(problem, network).allowed.reaches(np.maximum(floors, plain_targets(network)))


@pytest.mark.parametrize("problem", ["sum-rate", "efficiency"])
def test_global_proves_links_that_share_the_channel_at_high_sinrs(problem):
    network = ww.generate("massive-mimo", cells=2, users=3)
    result = ww.solve(network, problem=problem, solver="global")
    assert result.gap <= 1e-6 and result.iterations < 100_000
    assert result.lower_bound <= best_by_brute_force(network, problem) * (1 + 1e-12)


@pytest.mark.parametrize("problem", ["min-rate", "total-power"])
def test_the_exact_methods_are_charged_for_no_start(problem):
    assert ww.solve(constrained_network(0, problem), problem=problem).start is None


def test_the_fair_certificate_allows_for_a_power_that_can_fall_far_at_no_loss():
    # Link 1 is saturated by its own interference, and drowns link 0.
    network = ww.Network(gain=[[1e6, 1e6], [0, 1e6]], phi=[0, 1e5], noise=1, p_max=1, weight=[1, 20])
    optimum = best_by_brute_force(network, "proportional-fair")
    assert 0 < Certificate().prove(ww.Problem("proportional-fair", network), np.ones(2)).bound <= optimum
