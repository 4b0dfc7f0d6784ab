import numpy as np
import pytest
from hypothesis import assume, given

import wattwait as ww
from constrained import ALL_PROBLEMS, constrained_network
from support import PROBLEMS, SEEDS, plain_cost, plain_success, random_network
from wattwait.models.network.coefficients import disturbance
from wattwait.models.network.coupling.rows import compact_rows
from wattwait.models.problem import coefficients_of
from wattwait.solvers.external.log_form import LogForm
from wattwait.solvers.kernels.hessian import Lagrangian, hessian_at, hessian_block, hessian_times
from wattwait.solvers.kernels.newton_system import no_barrier
from wattwait.solvers.kernels.point import lagrangian_gradient, point_at
from wattwait.solvers.mbi import block as blocks
from wattwait.solvers.mbi.block_improvement import BlockCost, block_of, shared_table
from wattwait.solvers.starts import STARTS


def differences(function, point, step=1e-5):
    """Return the derivatives by central differences of the fourth order."""

    def across(move):
        return function(point + move) - function(point - move)

    return np.array([(8 * across(move) - across(2 * move)) / (12 * step) for move in step * np.eye(len(point))]).T


def inner_point(seed, theta=False):
    """Return a random network, and powers in it that are many of those steps from the pole at S = λ."""
    network = random_network(seed, theta=theta)
    power = STARTS["random"](ww.Problem("mean", network, seed), True)
    assume((plain_success(network, power) > 1.02 * network.arrival + 1e-6).all())
    return network, power


@pytest.mark.parametrize("name", PROBLEMS)
@given(SEEDS)
def test_the_peers_get_exact_derivatives(name, seed):
    network, power = inner_point(seed, theta=None)
    assert_exact_derivatives(LogForm(ww.Problem(name, network, start=power)), seed)


@pytest.mark.parametrize("name", ALL_PROBLEMS[2:])
@given(SEEDS)
def test_the_peers_get_exact_derivatives_with_weights_targets_and_budgets(name, seed):
    network = constrained_network(seed, name)
    power = network.p_max * np.random.default_rng(seed).uniform(0.01, 1, network.links)
    assert_exact_derivatives(LogForm(ww.Problem(name, network, start=power)), seed)


def assert_exact_derivatives(form, seed):
    point = form.initial
    multipliers = np.random.default_rng(seed).normal(size=len(form.constraints(point)))

    def lagrangian_gradient(at):
        return 0.7 * form.gradient(at) + (multipliers @ form.jacobian(at) if form.constrained else 0)

    pairs = [(form.gradient(point), form.objective), (form.hessian(point, multipliers, 0.7), lagrangian_gradient)]
    pairs += [(form.jacobian(point), form.constraints)] if form.constrained else []
    assert form.objective(point) == pytest.approx(1, rel=1e-9, abs=0)
    for exact, function in pairs:
        np.testing.assert_allclose(exact, differences(function, point), atol=1e-5 * (np.abs(exact).max() + 1e-3))


@given(SEEDS)
def test_newtons_gradient_and_hessian_match_finite_differences(seed):
    network, power = inner_point(seed)
    coeffs = coefficients_of(ww.Problem("mean", network))
    links = network.links

    def slopes(x):
        point = point_at(coeffs, np.exp(x))
        sinr_duals = point.energy / point.goodput * point.goodput_slope - point.term_slope / links
        return point, sinr_duals, lagrangian_gradient(coeffs, point, sinr_duals, np.empty(0))

    point, sinr_duals, gradient = slopes(np.log(power))
    cost = plain_cost(network, "mean", power)
    sampled = differences(lambda x: plain_cost(network, "mean", np.exp(x)), np.log(power))
    np.testing.assert_allclose(gradient, sampled, rtol=0, atol=1e-5 * np.abs(sampled).max() + 1e-8 * cost)
    nothing = np.empty(0)
    lagrangian = Lagrangian(point.term_curvature / links, sinr_duals, gradient, np.ones(links, dtype=bool))
    hessian = hessian_at(coeffs, point, lagrangian, no_barrier(), nothing)
    sampled = differences(lambda x: slopes(x)[2], np.log(power))
    as_matrix = hessian_block(coeffs, point, hessian, np.arange(links), True)
    compact = compact_rows(coeffs.beta.outer, True)
    as_products = np.array([hessian_times(coeffs, compact, point, hessian, nothing, unit) for unit in np.eye(links)])
    for exact in (as_matrix, as_products):
        np.testing.assert_allclose(exact, sampled, rtol=0, atol=1e-5 * np.abs(sampled).max() + 1e-9 * cost)


@pytest.mark.parametrize("mode", [blocks.MEAN, blocks.EPIGRAPH, blocks.SMOOTH])
@given(SEEDS)
@np.errstate(over="ignore")
def test_an_mbi_blocks_value_and_derivatives_match_independent_ones(mode, seed):
    network, power = inner_point(seed)
    coeffs = coefficients_of(ww.Problem("mean", network))
    link = seed % network.links
    level = 0.1 * plain_cost(network, "max", power)
    offsets = np.random.default_rng(seed).normal(size=network.links)
    objective = BlockCost(mode, np.array([level]), offsets)
    block = block_of(coeffs, objective, shared_table(coeffs, objective), power, disturbance(coeffs, power), link)

    def value(x):
        moved = np.where(np.arange(network.links) == link, np.exp(x[0]), power)
        delays = network.rho / network.rate / (plain_success(network, moved) - network.arrival)
        delay = {
            blocks.MEAN: delays.mean(),
            blocks.EPIGRAPH: level,
            blocks.SMOOTH: level * np.logaddexp.reduce(delays / level + offsets),
        }
        return delay[mode] + plain_cost(network.replace(rho=0), "mean", moved)

    x = np.log(power[[link]])
    exact = blocks.evaluate(block, x[0])
    assert exact[0] == pytest.approx(value(x), rel=1e-9, abs=0)
    assert exact[1] == pytest.approx(differences(value, x)[0], rel=1e-5, abs=1e-8 * level)
    sampled = differences(lambda at: blocks.evaluate(block, at[0])[1], x)[0]
    assert exact[2] == pytest.approx(sampled, rel=1e-5, abs=1e-8 * level)
