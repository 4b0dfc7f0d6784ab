"""Fractional programming against a plain transcription, and the KKT conditions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, nnls

import wattwait as ww
from constrained import (
    NOT_CONVEX,
    constrained_network,
    is_allowed,
    plain_budgets,
    plain_sinr,
    plain_targets,
    plain_value,
)
from wattwait.solvers.classic.fractional import Fractional
from wattwait.solvers.driver import run_solver
from wattwait.solvers.newton.solver import Newton

LIMITS = [(False, False), (False, True), (True, False), (True, True)]


def run(network, problem, **options):
    return run_solver(Fractional(**options), ww.Problem(problem, network))


def plain_rows(network):
    """(A, b) with A p ≤ b, each row scaled to a bound of ±1."""
    targets, coupling = plain_targets(network), network.beta + np.diag(network.phi)
    rows = [(row / limit, 1) for row, limit in plain_budgets(network)]
    for k in np.flatnonzero(targets):
        rows.append(((coupling[k] - np.eye(network.links)[k] * network.alpha[k] / targets[k]) / network.noise[k], -1))
    return np.reshape([row for row, _ in rows], (-1, network.links)), np.array([bound for _, bound in rows])


def plain_iteration(network, problem, before):
    def total(p):
        return network.noise + network.phi * p + network.beta @ p

    def outer_ratios(p, sinr):
        rate, drawn = network.weight * np.log(1 + sinr) / np.log(2), network.inefficiency * p + network.p_circuit
        return (rate, drawn) if problem == "sum-efficiency" else (rate.sum(), drawn.sum())

    y = np.sqrt(network.alpha * before) / total(before)
    rate, drawn = outer_ratios(before, plain_sinr(network, before))
    z = np.sqrt(rate) / drawn

    def transformed(stretch):
        p = before * stretch**2
        rate, drawn = outer_ratios(p, 2 * y * np.sqrt(network.alpha * p) - y**2 * total(p))
        return rate.sum() if problem == "sum-rate" else (2 * z * np.sqrt(rate) - z**2 * drawn).sum()

    (rows, bounds), ones = plain_rows(network), np.ones(network.links)
    with np.errstate(invalid="ignore"):
        found = minimize(
            lambda stretch: np.nan_to_num(-transformed(stretch) / transformed(ones), nan=10),
            ones,
            method="SLSQP",
            jac="3-point",
            bounds=[(0, most) for most in np.sqrt(network.p_max / before)],
            constraints=[{"type": "ineq", "fun": lambda s: bounds - rows @ (before * s**2)}] if len(bounds) else [],
            options={"ftol": 1e-15, "maxiter": 500},
        )
    return before * found.x**2


def kkt_residual(network, problem, power):
    """The value's gradient in log p, by complex steps, less what the binding constraints account for."""
    steps = power * (1 + 1e-30j * np.eye(network.links))
    rate = network.weight * np.log(1 + plain_sinr(network, steps))
    drawn = network.inefficiency * steps + network.p_circuit
    forms = {"sum-rate": rate, "efficiency": rate / drawn.sum(1, keepdims=True), "sum-efficiency": rate / drawn}
    gradient, (rows, bounds) = 1e30 * np.log(forms[problem].sum(1)).imag, plain_rows(network)
    size = np.abs(rows) @ power
    binding = (rows * power / size[:, None])[rows @ power >= bounds - 1e-9 * size]
    at_p_max = np.eye(network.links)[power >= network.p_max * (1 - 1e-9)]
    return nnls(np.vstack([np.zeros(network.links), binding, at_p_max]).T, gradient, maxiter=1000)[1]


def wide_network(seed, targets, budgets):
    """SNRs from 1e-3 to 1e7, where most links go off."""
    rng, links = np.random.default_rng(seed), 8
    alpha = 1e-13 * 10 ** rng.uniform(-3, 7, links)
    beta = alpha * rng.exponential(1, (links, links)) * 10 ** rng.uniform(-4, 0) * (1 - np.eye(links))
    network = ww.Network(alpha=alpha, beta=beta, noise=1e-13, p_max=1, p_circuit=10 ** rng.uniform(-3, 1, links))
    inner, keys = np.exp(-rng.exponential(1.5, links)), {}
    if targets:
        keys["min_sinr"] = plain_sinr(network, inner) * rng.uniform(0.2, 0.999, links) * (np.arange(links) < 4)
    if budgets:
        rows = [*rng.exponential(1, (2, links)), 1.0 * (np.arange(links) % 2)]
        keys |= {"p_total": 1.01 * inner.sum(), "budgets": [{"weights": a, "limit": 1.01 * a @ inner} for a in rows]}
    return network.replace(**keys)


@pytest.mark.parametrize("problem", NOT_CONVEX)
@pytest.mark.parametrize(("targets", "budgets"), LIMITS)
def test_the_iterates_are_those_of_the_quadratic_transform(problem, targets, budgets):
    for seed in range(3):
        network = constrained_network(seed, problem, 3, targets, budgets)
        power = run(network, problem, max_iterations=1).start[1]
        for iterations in (1, 2, 3):
            power = plain_iteration(network, problem, power)
            ours = run(network, problem, tol=0, max_iterations=iterations).solution
            assert ours.iterations == iterations
            # SLSQP sees only the value, so it finds the powers to the root of its precision.
            np.testing.assert_allclose(ours.power, power, rtol=1e-4, atol=1e-6 * power.max())


@pytest.mark.parametrize("problem", NOT_CONVEX)
@pytest.mark.parametrize(("targets", "budgets"), LIMITS)
def test_the_value_rises_to_a_kkt_point(problem, targets, budgets):
    for seed in range(15):
        network = wide_network(seed, targets, budgets)
        done = run(network, problem, tol=1e-12)
        powers = np.array([done.start[1], *(power for _, power in done.solution.trace), done.solution.power])
        values = plain_value(network, problem, powers)
        assert done.solution.status == "solved"
        assert (np.diff(values) >= -1e-12 * values[1:]).all()
        assert is_allowed(network, powers, 1e-9).all()
        assert kkt_residual(network, problem, powers[-1]) < 1e-4


@pytest.mark.parametrize("problem", NOT_CONVEX)
def test_newton_finds_nothing_more_from_its_answer(problem):
    for seed in range(12):
        given = ww.Problem(problem, constrained_network(seed, problem))
        power = run_solver(Fractional(), given).solution.power
        polished = run_solver(Newton(), replace(given, start=power)).solution.power
        assert given.cost(power) == pytest.approx(given.cost(polished), rel=1e-6, abs=0)


def test_targets_that_leave_one_point():
    network = ww.Network(gain=[[1, 0.1], [0.2, 1]], noise=0.1, p_max=1, p_total=0.75)
    network = network.replace(min_sinr=plain_sinr(network, np.array([0.5, 0.25])) * (1 - 1e-12))
    result = ww.solve(network, problem="sum-rate", solver="fractional")
    assert (result.status, result.start) == ("solved", "max-min")
    np.testing.assert_allclose(result.power, [0.5, 0.25], rtol=1e-9)


def test_too_many_links_are_refused():
    problem = ww.Problem("sum-rate", ww.generate("massive-mimo", cells=4, users=251))
    assert "1,000 links" in Fractional().unsupported(problem)
