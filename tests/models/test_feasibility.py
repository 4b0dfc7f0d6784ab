import numpy as np
import pytest
from hypothesis import given

import wattwait as ww
from support import SEEDS, allowed, plain_success, random_network
from wattwait.models.constraints.diagnosis import diagnose, links_at_fault


def with_harder_targets(seed):
    return random_network(seed, kind="exponential", theta=False).replace(
        theta=np.random.default_rng(seed).uniform(0.9, 0.999)
    )


@given(SEEDS)
def test_the_exact_test_is_that_of_the_spectral_radius(seed):
    network = with_harder_targets(seed)
    target = -np.log(1 - network.theta) / network.success.parameter
    scale = target / (network.alpha - network.phi * target)
    coupling = scale[:, None] * network.beta
    expected = (scale > 0).all() and np.abs(np.linalg.eigvals(coupling)).max() < 1
    expected = (
        expected and (np.linalg.solve(np.eye(network.links) - coupling, scale * network.noise) <= network.p_max).all()
    )
    assert allowed(network).feasible == expected


@given(SEEDS)
def test_no_sampled_point_beats_the_max_min_point(seed):
    network = random_network(seed, theta=False)
    best = allowed(network).max_min_point()
    others = np.minimum(best * np.exp(np.random.default_rng(seed).normal(0, 0.3, (3000, network.links))), network.p_max)
    margins = (plain_success(network, np.vstack([best, others])) - network.arrival).min(axis=1)
    assert margins[0] > 0
    assert margins[0] >= margins.max() * (1 - 1e-9)
    assert (best <= network.p_max).all()


@given(SEEDS)
def test_the_links_at_fault_are_a_minimal_set(seed):
    network = with_harder_targets(seed)
    if allowed(network).feasible:
        assert diagnose(network, allowed(network)).at_fault == []
        return
    (links, alone), targets = links_at_fault(allowed(network)), allowed(network).required_sinr

    def can_serve(group):
        return allowed(network).reaches(targets * np.isin(np.arange(network.links), group))

    assert not can_serve(links)
    assert all(
        not can_serve([link]) if alone else can_serve([other for other in links if other != link]) for link in links
    )


def test_two_links_that_fail_only_together():
    network = ww.Network(gain=[[1, 0, 1], [0, 1, 0], [1, 0, 1]], noise=1, p_max=100, p_circuit=1, theta=0.9)
    found = diagnose(network, allowed(network))
    assert (found.at_fault, found.lemma_1, found.sufficient_p_max) == ([0, 2], [0, 2], None)
    assert found.highest_theta == pytest.approx(1 - np.exp(-100 / 101), rel=1e-9, abs=0)


def test_lemma_1_is_only_sufficient():
    network = ww.Network(gain=[[100, 0], [50, 10]], noise=1, p_max=1, p_circuit=1, theta=0.9)
    found = diagnose(network, allowed(network))
    assert (found.lemma_1, found.online, found.at_fault) == ([1], [], [])


@given(SEEDS)
def test_what_would_be_reachable_is_tight(seed):
    network = with_harder_targets(seed).replace(arrival=0)
    found = diagnose(network, allowed(network))
    if found.highest_theta < 0.9999:
        assert allowed(network.replace(theta=found.highest_theta * (1 - 1e-9))).feasible
        assert not allowed(network.replace(theta=found.highest_theta * (1 + 1e-6))).feasible
    assert not allowed(network.replace(p_max=(found.sufficient_p_max or 1e12) * 0.999)).feasible
    if found.sufficient_p_max:
        assert allowed(network.replace(p_max=found.sufficient_p_max * 1.001)).feasible


@pytest.mark.parametrize("bits", [1, 104, 200])
def test_the_highest_theta_of_equal_links_is_their_success_at_p_max_however_small(bits):
    network = ww.Network(gain=[[1e-3, 1e-5], [1e-5, 1e-3]], noise=1, p_max=1, p_circuit=1, arrival=0.1)
    network = network.replace(success={"kind": "sigmoid", "bits": bits})
    expected = (-np.expm1(-1e-3 / (1 + 1e-5))) ** bits
    assert diagnose(network, allowed(network)).highest_theta == pytest.approx(expected, rel=1e-9, abs=1e-320)
