"""No policy beats the bound on an episode, and the bound is what its proof says."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wattwait as ww
from constrained import plain_value
from episodic import PAIR, TAKING_TURNS, at_full_power, lone_links, observations, playing
from own_objectives import COUPLED, Priced
from support import KINDS, SEEDS

SUCCESS = {
    "exponential": {"delta": 0.7},
    "shannon": {"kind": "shannon", "bandwidth": 0.5},
    "sigmoid": {"kind": "sigmoid", "bits": 3},
}
OF_RATES = ["sum-rate", "min-rate", "proportional-fair", "efficiency", "sum-efficiency"]


def random_network(rng, links, **keys):
    gain = rng.exponential(size=(links, links)) * 10 ** rng.uniform(-3, 0) + np.diag(10 ** rng.uniform(0, 2, links))
    per_link = {name: rng.uniform(0.5, 2, links) for name in ("noise", "p_max", "rate", "rho", "weight", "p_circuit")}
    return ww.Network(gain=gain, phi=rng.uniform(0, 0.2, links), **per_link | keys)


def longest_queue_alone(_slot, network, seen):
    return (np.arange(network.links) == seen["queue"].argmax()) & (seen["queue"] > 0)


@pytest.mark.filterwarnings("ignore:About the success function")
@given(SEEDS, st.sampled_from(KINDS), st.sampled_from(["mean", "max"]), st.sampled_from([None, 0.0, 0.9]))
def test_no_policy_beats_the_bound_with_queues(seed, kind, problem, fading):
    rng = np.random.default_rng(seed)
    links = rng.integers(1, 5)
    network = random_network(rng, links, arrival=rng.uniform(0.05, 0.2, links), success=SUCCESS[kind])
    # A tiny amplifier's draw leaves the bound no slack in the energy.
    network = network.replace(p_circuit=network.p_circuit * rng.choice([1, 1e6]))
    at_random = playing(lambda _, network, __: rng.random(links) * network.p_max)
    policies = ["fixed[start=full-power,silent=true]", "full-power", at_random, playing(longest_queue_alone)]
    results = [ww.solve(network, problem=problem, solver=policy, slots=150, fading=fading) for policy in policies]
    assert len({result.lower_bound for result in results}) == 1
    for result in results:
        assert result.status == "unstable" or result.value > result.lower_bound


def test_the_bound_with_queues_is_the_delay_alone_and_the_circuits_energy():
    network = lone_links([0.6, 0.9], [0.4, 0.2], rho=[2, 3], rate=[1, 5])
    result = ww.solve(network, solver="full-power", slots=3000, fading=0.5)
    circuits = 1.0 / result.throughput
    assert result.lower_bound == pytest.approx(np.mean([2, 3] * result.link_delay) + circuits, rel=1e-12, abs=0)


def test_a_policy_can_beat_the_static_optimum_which_is_never_its_bound():
    network = PAIR.replace(rho=100)
    static = ww.solve(network)
    played = ww.solve(network, solver="fixed[silent=true]", slots=20_000)
    assert played.lower_bound < played.value < static.lower_bound
    assert "withdrawn" not in played.message


def test_links_that_no_constant_powers_serve_may_take_turns():
    assert ww.solve(TAKING_TURNS).status == "infeasible"
    table = ww.compare(
        networks=TAKING_TURNS,
        problems="mean",
        solvers=["fixed", "newton", "fixed[start=max-min]", "full-power"],
        slots=2000,
    )
    assert list(table["status"]) == ["unsupported", "unsupported", "unstable", "unstable"]
    in_turns = ww.solve(TAKING_TURNS, solver=playing(longest_queue_alone), slots=2000)
    assert in_turns.status == "solved"
    assert in_turns.value > in_turns.lower_bound == table["lower_bound"][0]


def slot_networks(network, slots, fading):
    gains = observations(network, slots, "sum-rate", fading=fading)["gain"]
    return [network.replace(gain=gain, phi=network.phi * gain.diagonal() / network.alpha) for gain in gains]


@settings(max_examples=15)
@given(SEEDS, st.sampled_from(OF_RATES))
def test_the_bound_without_queues_is_just_above_the_mean_of_each_slots_best_powers(seed, problem):
    network = random_network(np.random.default_rng(seed), 3, levels=[0, 0.3, 1])
    schedules = np.array(list(itertools.product(network.levels, repeat=3))) * network.p_max
    slots = slot_networks(network, 6, 0.5)
    with np.errstate(divide="ignore"):
        values = np.array([[plain_value(in_slot, problem, power) for power in schedules] for in_slot in slots])
    clairvoyant = playing(lambda slot, *_: schedules[values[slot].argmax()])

    result = ww.solve(network, problem=problem, solver=clairvoyant, slots=6, fading=0.5, csi_delay=2)
    assert result.value == pytest.approx(values.max(axis=1).mean(), rel=1e-10, abs=0)
    assert 0 <= result.gap <= 1e-3


@pytest.mark.parametrize("problem", OF_RATES)
def test_the_optimum_of_each_slot_meets_the_bound_and_stale_gains_fall_short_of_it(problem):
    network = PAIR.replace(gain=[[8, 4], [5, 6]], p_total=1.5)
    table = ww.compare(networks=network, problems=problem, solvers="global", slots=25, fading=0.0, csi_delay=[0, 1])
    fresh, stale = table.itertuples()
    assert fresh.value_bound == stale.value_bound
    assert 0 <= fresh.gap <= 1e-3
    assert stale.gap > 0.02


def test_without_fading_or_queues_every_slot_is_the_static_problem():
    static = ww.solve(PAIR, problem="sum-rate", solver="wmmse", prove=1e-6)
    played = ww.solve(PAIR, problem="sum-rate", solver="wmmse", slots=1_000_003)
    assert played.value == pytest.approx(static.value, rel=1e-12, abs=0)
    assert played.throughput == pytest.approx(static.link_rate.sum(), rel=1e-12, abs=0)
    assert played.value_bound == pytest.approx(static.value_bound, rel=2e-6, abs=0)


def test_a_slot_whose_targets_are_out_of_reach_is_bounded_without_them():
    network = PAIR.replace(min_sinr=1.5, phi=0)
    slots = slot_networks(network, 30, 0.0)
    optima = [ww.solve(in_slot, problem="sum-rate", prove=1e-6) for in_slot in slots]
    assert {optimum.status for optimum in optima} == {"solved", "infeasible"}
    best = [
        ww.solve(in_slot.replace(min_sinr=None), problem="sum-rate") if optimum.value is None else optimum
        for in_slot, optimum in zip(slots, optima, strict=True)
    ]
    result = ww.solve(
        network, problem="sum-rate", solver=playing(lambda slot, *_: best[slot].power), slots=30, fading=0
    )
    assert result.status == "solved"
    assert 0 <= result.gap <= 1e-3

    least = ww.solve(network, problem="total-power", solver="least-power", slots=30, fading=0)
    needed = [ww.solve(in_slot, problem="total-power").value or 0 for in_slot in slots]
    assert least.lower_bound == pytest.approx(np.mean(needed), rel=1e-6, abs=0)


def test_a_proof_narrows_a_loose_bound_once_and_reruns_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("wattwait.harness.episodes.bound._MOST_SOLVED_SLOTS", 5)
    network = ww.generate("rayleigh", links=3, fading=False)
    episode = {"slots": 10, "fading": 0.0}
    study = {"networks": network, "problems": "sum-rate", "solvers": "global", "out": tmp_path, "report": False}
    loose = ww.compare(**study, **episode, csi_delay=[0, 1])
    tight = ww.compare(**study, **episode, csi_delay=[0, 1], prove=1e-4)
    assert loose["gap"][0] > 0.1 > 1e-4 >= tight["gap"][0] >= 0
    assert tight["value_bound"][0] == tight["value_bound"][1]
    assert list(tight["seconds"]) == list(loose["seconds"])

    alone = ww.solve(network, problem="sum-rate", solver="global", **episode)
    assert (alone.gap, "may be loose" in alone.message) == (loose["gap"][0], True)
    proven = ww.solve(network, problem="sum-rate", solver="global", prove=1e-4, **episode)
    assert (proven.gap <= 1e-4, "loose" in proven.message) == (True, False)


def test_an_objective_of_your_own_is_measured_on_each_slots_gains_and_has_no_bound():
    class Received(Priced):
        def cost(self, network, power, sinr, functions):
            return -1e13 * network.alpha[0] * power[0]

    result = ww.solve(COUPLED, problem=Received(), solver=playing(lambda *_: [0.2, 0.1]), slots=200, fading=0.3)
    direct = observations(COUPLED, 200, "sum-rate", fading=0.3)["gain"][:, 0, 0]
    assert result.value == pytest.approx(-2e12 * direct.mean(), rel=1e-12, abs=0)
    assert result.intervals["value"][0] < result.value < result.intervals["value"][1]
    assert (result.status, result.gap, "not proven" in result.message) == ("solved", None, True)
    assert at_full_power(COUPLED, 5, Received(), fading=0.3).status == "constraint_missed"
