"""The surcharge that makes weak links convex must be paid by every real point."""

import numpy as np
import pytest
from hypothesis import given, settings

import wattwait as ww
from support import PROBLEMS, SEEDS, brute_force, random_network
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.problem import coefficients_of
from wattwait.solvers.bounds import noise
from wattwait.solvers.bounds.link_term import LinkTerm
from wattwait.solvers.bounds.noise import Surcharge, least_with_surcharge, tangent_of
from wattwait.solvers.bounds.tangent import SinrBox, box_bound
from wattwait.solvers.driver import run_solver
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import point_at
from wattwait.solvers.newton.solver import Newton


def plain_surcharge(surcharge, u, w):
    a, s, b, own = surcharge
    on_power = np.where(u > 0, np.log(s + (1 - s) * np.exp(u)) / (1 - s) - u, s * (np.expm1(u) - u))
    return a * on_power + b * (w - (1 - own) * np.log((np.exp(w) - own) / (1 - own)))


def random_surcharge(rng):
    return Surcharge(rng.uniform(0.05, 1), rng.uniform(0.02, 0.98), rng.uniform(0.05, 1), rng.uniform(0.02, 0.98))


def changes_of_total(surcharge):
    return np.log(surcharge.own_noise + (1 - surcharge.own_noise) * np.geomspace(1e-5, 1e5, 1501))[:, None]


@given(SEEDS)
def test_a_tangent_lies_below_the_surcharge_and_touches_it(seed):
    surcharge = random_surcharge(rng := np.random.default_rng(seed))
    a, s, b, own = surcharge
    slope = rng.uniform(0, 0.9) * rng.choice([-min(a * s, b * own), a * s / (1 - s)])
    (touch, depth), w = tangent_of(surcharge, slope), changes_of_total(surcharge)
    v = np.append(np.linspace(-9, 9, 181), touch)
    excess = (plain_surcharge(surcharge, v + w, w) - (slope * v - depth)).min(axis=0)
    assert excess.min() >= -1e-10
    assert excess[-1] <= 1e-4


@given(SEEDS)
def test_the_least_value_with_a_surcharge_is_rigorous_and_tight(seed):
    surcharge = random_surcharge(rng := np.random.default_rng(seed))
    sinr, weight, w = np.exp(rng.uniform(-2, 1)), 10 ** rng.uniform(-5, -1), changes_of_total(surcharge)
    exponential = ww.Network(gain=[[1]], noise=1, p_max=1).success.code
    term = LinkTerm(weight, rng.uniform(1, 3) / sinr, 1.0, sinr, 0.0, exponential, 1.0)
    low, high = rng.uniform(-3, 0), rng.uniform(0, 4)
    v = np.append(np.linspace(low, high, 401), 0)
    success = -np.expm1(-sinr * np.exp(v))
    values = weight / success - term.success_weight * success + v + plain_surcharge(surcharge, v + w, w).min(axis=0)
    least = least_with_surcharge(term, surcharge, low, high, 1e-9, 1e-11)
    assert values.min() - 0.05 * (values[-1] - values.min()) - 1e-3 <= least <= values.min()


@settings(max_examples=100)
@given(SEEDS)
@np.errstate(over="ignore")
def test_the_links_surcharges_never_exceed_what_the_tangents_gave_away(seed):
    rng, network, found = np.random.default_rng(seed), random_network(seed, theta=False), []
    links, coeffs = network.links, coefficients_of(ww.Problem("mean", network.replace(rho=0)))
    power = network.p_max * 10 ** rng.uniform(-4, 0, links)
    point, duals = point_at(coeffs, power), 10 ** rng.uniform(-1, 1, links)
    goodput = point.consumption * 10 ** rng.uniform(-1, 2)
    multipliers = Multipliers(np.zeros(links), duals, goodput, np.zeros(links), np.empty(0))
    loses = rng.random(links) < 0.7

    def note_surcharge(_term, surcharge, *_):
        found.append(surcharge)
        return -np.inf

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(noise, "least_with_surcharge", note_surcharge)
        noise.gain_from_noise(coeffs, point, multipliers, (point.sinr, point.sinr), np.where(loses, -1e12, 1e12), 1e-9)

    u = rng.normal(0, 1, (500, links)) * 10 ** rng.uniform(-1, 0.7, (500, 1))
    heard = (network.beta + np.diag(network.phi)) * power
    total, drawn = network.noise + heard.sum(axis=1), network.inefficiency * power
    w = np.log((network.noise + np.exp(u) @ heard.T) / total)
    consumption = drawn.sum() + network.p_circuit.sum()
    of_energy = consumption * np.log((np.exp(u) @ drawn + network.p_circuit.sum()) / consumption) - u @ drawn
    given_away = (w - u @ heard.T / total) @ duals + of_energy / goodput
    assert len(found) == 2 * loses.sum()
    for attempt in (found[: loses.sum()], found[loses.sum() :]):
        by_link = zip(np.flatnonzero(loses), attempt, strict=True)
        paid = sum(plain_surcharge(surcharge, u[:, k], w[:, k]) for k, surcharge in by_link)
        assert (paid <= given_away + 1e-9).all()


def weak_links(seed):
    rng = np.random.default_rng(seed)
    gain = rng.exponential(10 ** rng.uniform(-2, -0.3), (3, 3)) + np.diag(10 ** rng.uniform(-0.3, 1, 3))
    return ww.Network(
        gain=gain, noise=1, p_max=1, p_circuit=10 ** rng.uniform(-2.5, -0.5), rho=10 ** rng.uniform(-3, -1)
    )


def with_and_without(network, name):
    """Newton's cost, the bound from tangents alone, and the whole bound."""
    found = run_solver(Newton(), problem := ww.Problem(name, network)).solution
    point = point_at(coeffs := coefficients_of(problem), found.power)
    box = SinrBox(*sinr_range(coeffs, point.cost), least_delay=0.0)
    plain = box_bound(coeffs, point, found.details["multipliers"], box, 1e-13 * point.cost)[0]
    return point.cost, plain, found.details["proof"].bound or 0.0


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_stronger_bound_stays_below_brute_force(name):
    raised = 0
    for network in map(weak_links, range(25)):
        cost, plain, bound = with_and_without(network, name)
        assert min(plain, cost) * (1 - 1e-9) <= bound <= brute_force(network, name, 4000, 1) * (1 + 1e-12)
        raised += bound > max(plain, 0.0) + 1e-6 * cost
    assert raised >= 3


def test_many_links_held_low_for_one_weak_link_are_proven():
    """At their γ ≈ 0.2, convexity needs a share of noise above 1 − γ to spare. Only the weak link hears much."""
    rng, links = np.random.default_rng(0), 200
    gain = rng.exponential(1e-6, (links, links)) + np.diag(rng.uniform(0.5, 2, links))
    gain[0] = np.append(2e-4, rng.exponential(1e-4, links - 1))
    cost, plain, bound = with_and_without(ww.Network(gain=gain, noise=1e-3, p_max=1, p_circuit=1, arrival=0.01), "max")
    assert cost / plain - 1 > 1e-5
    assert cost / bound - 1 < 1e-8
