"""WMMSE against a plain transcription of its equations."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq, nnls

import wattwait as ww
from constrained import constrained_network, is_allowed, plain_budgets, plain_sinr, plain_value
from support import SHARED, needs_shared
from wattwait.solvers.classic.wmmse import Wmmse
from wattwait.solvers.driver import run_solver


def run(network, **options):
    return run_solver(Wmmse(**options), ww.Problem("sum-rate", network)).solution


def iterate(network, rounds):
    return run(network, tol=0, max_iterations=rounds).power


def full_power(network):
    return ww.solve(network, problem="sum-rate", solver="full-power").power


def plain_fraction(network, power):
    """The numerator and denominator of the next v, with no multipliers."""
    alpha, phi, beta, v = network.alpha, network.phi, network.beta, np.sqrt(power)
    u = np.sqrt(alpha) * v / (network.noise + (alpha + phi) * v**2 + beta @ v**2)
    c = network.weight * (1 + plain_sinr(network, power))
    return c * u * np.sqrt(alpha), (alpha + phi) * c * u**2 + beta.T @ (c * u**2)


def plain_round(network, power):
    """For budgets that share no link."""
    numerator, denominator = plain_fraction(network, power)

    def powers(load):
        return np.minimum((numerator / (denominator + load)) ** 2, network.p_max)

    def load(row, limit):
        if row @ powers(0) <= limit:
            return 0
        return row * brentq(lambda nu: row @ powers(nu * row) - limit, 0, 1e6 / limit, xtol=1e-300, maxiter=500)

    return powers(sum(load(*budget) for budget in plain_budgets(network)))


def with_budgets(seed, kind):
    network = constrained_network(seed, "sum-rate", 6, targets=False, budgets=False)
    rng, share = np.random.default_rng(seed), 0.1 * network.p_max
    cells = [{"links": links, "limit": share[links].sum()} for links in ([0, 3], [1, 2, 5], [4])]
    caps = [{"weights": row, "limit": row @ share} for row in rng.exponential(1, (3, 6)) * [[1], [1e-12], [1e3]]]
    keys = {
        "none": {},
        "total": {"p_total": share.sum(), "p_max": None},
        "weighted": {"budgets": caps[1:2]},
        "stations": {"budgets": cells},
        "stations that fill the total": {"budgets": cells, "p_total": share.sum()},
        "stations that just pass the total": {"budgets": cells, "p_total": share.sum() * (1 - 1e-7)},
        "all": {"budgets": cells + caps + caps[:1], "p_total": 0.9 * share.sum()},
    }
    return network.replace(**keys[kind])


DISJOINT = ("none", "total", "weighted", "stations")
OVERLAPPING = ("stations that fill the total", "stations that just pass the total", "all")


@pytest.mark.parametrize("kind", DISJOINT)
def test_the_iterates_are_those_of_the_equations(kind):
    for seed in range(8):
        network = with_budgets(seed, kind)
        power = full_power(network)
        for rounds in range(1, 13):
            power, solution = plain_round(network, power), run(network, tol=0, max_iterations=rounds)
            assert (solution.iterations, solution.status) == (rounds, "iteration_limit")
            np.testing.assert_allclose(solution.power, power, rtol=1e-10, atol=1e-190)


@pytest.mark.parametrize("kind", OVERLAPPING)
def test_overlapping_budgets_get_their_multipliers(kind):
    """The KKT conditions of a round: some ν ≥ 0, on full budgets and links at Pmax alone, explains every v."""
    for seed in range(20):
        network = with_budgets(seed, kind)
        for rounds in (1, 4):
            numerator, denominator = plain_fraction(network, iterate(network, rounds))
            power = iterate(network, rounds + 1)
            full = [row / limit for row, limit in plain_budgets(network) if row @ power > limit * (1 - 1e-12)]
            rows = np.vstack([np.zeros(6), *full, *np.eye(6)[power > network.p_max * (1 - 1e-12)]])
            needed = numerator / np.sqrt(power)
            assert nnls((rows / needed).T, 1 - denominator / needed)[1] < 1e-10


@pytest.mark.parametrize("kind", DISJOINT + OVERLAPPING)
def test_the_sum_rate_never_falls_and_budgets_hold(kind):
    for seed in range(8):
        network = with_budgets(seed, kind)
        solution = run(network)
        powers = [full_power(network), *(power for _, power in solution.trace), solution.power]
        values = plain_value(network, "sum-rate", np.array(powers))
        assert solution.status == "solved"
        assert len(solution.trace) >= min(solution.iterations, 4)
        assert (np.diff(values) >= -1e-13 * values[1:]).all()
        assert is_allowed(network, np.array(powers), 1e-12).all()


def test_a_fading_link_ends_at_zero():
    network = ww.Network(gain=[[1, 1e3], [1, 1e-3]], noise=1e-3, p_max=1)
    assert iterate(network, 5000).tolist() == [1, 0]


def test_it_does_not_stop_while_a_faint_link_comes_back():
    network = ww.Network(gain=[[1, 0.01], [0.01, 1]], noise=0.1, p_max=1)
    assert ww.solve(network, problem="sum-rate", solver="wmmse", start=[1, 1e-60]).power.tolist() == [1, 1]


def test_ten_thousand_links_in_cells(monkeypatch):
    network = ww.generate("massive-mimo", cells=25, users=400)
    monkeypatch.setattr(type(network.interference), "dense", None)
    cells = [np.flatnonzero(network.interference.serving == cell) for cell in range(25)]
    share = network.p_max[0]
    network = network.replace(
        budgets=[{"links": links.tolist(), "limit": share} for links in cells], p_total=20 * share
    )
    first, later = (iterate(network, rounds) for rounds in (1, 30))
    assert np.log1p(network.sinr(later)).sum() > np.log1p(network.sinr(first)).sum()
    assert max(later[links].sum() for links in cells) <= share * (1 + 1e-12)
    assert later.sum() == pytest.approx(20 * share, rel=1e-12, abs=0)


@needs_shared
@pytest.mark.parametrize(("links", "shortfall"), [(10, 0.08), (20, 0.11)])
def test_it_falls_short_of_the_published_optima_as_known(links, shortfall):
    """Those figures are for the usual stop: a gain of at most 0.001 bit/s/Hz, or 100 rounds."""
    usual, ours, best = [], [], []
    for entry in json.loads((SHARED / "published-sum-rates.json").read_text()):
        network = ww.Network(gain=np.array(entry["gain"])[:links, :links], noise=0.01, p_max=1)
        values = [plain_value(network, "sum-rate", network.p_max)]
        while len(values) < 2 or (values[-1] - values[-2] > 1e-3 and len(values) <= 100):
            values.append(plain_value(network, "sum-rate", iterate(network, len(values))))
        usual.append(values[-1])
        ours.append(plain_value(network, "sum-rate", run(network).power))
        best.append(entry["optima"][str(links)]["sum_rate"])
        assert usual[-1] * (1 - 1e-9) <= ours[-1] <= best[-1] + 0.01
    assert 1 - sum(usual) / sum(best) == pytest.approx(shortfall, abs=0.005)
