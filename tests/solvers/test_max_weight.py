"""The policy max-weight: one slot against closed forms and brute force, and then whole episodes."""

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, TAKING_TURNS, lone_links
from slot_weights import (
    Hill,
    Slot,
    budget_use,
    chosen_powers,
    most_by_random_search,
    most_on_a_grid,
    most_on_levels,
    random_slot,
    weights,
)
from support import OwnExponential

SHANNON = {"kind": "shannon", "bandwidth": 1}
ON_OFF = [0, 1]
FOUR_LEVELS = [0, 0.01, 0.1, 1]
NEVER_OFF = [0.01, 0.1, 1]


def assert_nearly_the_most(slots, most_weight):
    """The search proves nothing. It misses by over 0.1% in about one slot of 50, and by over 10% in one of 1,000."""
    found = np.array([weights(slot, chosen_powers(slot)) for slot in slots])
    most = np.array([most_weight(slot) for slot in slots])
    assert np.mean(most - found <= 1e-3 * np.abs(most)) >= 0.9
    assert (most - found <= 0.1 * np.abs(most)).all()


def play(network, slots=2000, v=0, **settings):
    return ww.solve(network, solver=f"max-weight[v={v}]", slots=slots, **settings)


@pytest.mark.parametrize("success", ["exponential", SHANNON], ids=["exponential", "shannon"])
def test_links_that_hear_no_other_send_the_powers_of_the_closed_form(success):
    snr = np.array([0.1, 3, 30, 1e4, 1e9])
    queue = np.array([1.0, 50, 2, 7, 3])
    inefficiency = np.array([1, 1, 2, 3, 1.5])
    v = 2
    network = ww.Network(gain=np.diag(snr), noise=1, p_max=1, p_circuit=1, inefficiency=inefficiency, success=success)
    # Where Q dS/dp = v μ, as far as the range of the powers allows.
    if success == "exponential":
        stationary = np.log(queue * snr / (v * inefficiency)) / snr
    else:
        stationary = queue / (v * inefficiency * np.log(2)) - 1 / snr
    power = chosen_powers(Slot(network, np.diag(snr), queue, v))
    assert power == pytest.approx(stationary.clip(0, 1), rel=1e-3, abs=0)


@pytest.mark.parametrize("keys", [{}, {"budgets": True}, {"success": Hill()}], ids=["plain", "budgets", "own"])
def test_two_links_have_the_most_weight_on_a_fine_grid(keys):
    slots = [random_slot(seed, 2, **keys) for seed in range(30)]
    assert_nearly_the_most(slots, lambda slot: most_on_a_grid(slot, points=100))


@pytest.mark.parametrize(("links", "budgets"), [(4, True), (6, False), (8, False)])
def test_more_links_have_the_most_weight_that_a_search_of_every_set_finds(links, budgets):
    slots = [random_slot(seed, links, budgets=budgets) for seed in range(20)]
    assert_nearly_the_most(slots, lambda slot: most_by_random_search(slot, moves=200))


@pytest.mark.parametrize("budgets", [False, True])
@pytest.mark.parametrize(("links", "levels"), [(8, ON_OFF), (5, FOUR_LEVELS), (6, NEVER_OFF)])
def test_a_schedule_has_the_most_weight_of_all(links, levels, budgets):
    slots = [random_slot(seed, links, levels=levels, budgets=budgets) for seed in range(60)]
    assert_nearly_the_most(slots, most_on_levels)


@pytest.mark.parametrize("levels", [None, ON_OFF, [0, 0.2, 0.5], NEVER_OFF])
def test_the_powers_keep_every_limit_and_idle_links_send_their_least(levels):
    for seed in range(40):
        slot = random_slot(seed, 7, levels=levels, budgets=seed % 2 == 0)
        is_idle = np.random.default_rng(seed).random(7) < 0.3
        power = chosen_powers(slot._replace(queue=slot.queue * ~is_idle))
        p_max = slot.network.p_max
        assert ((power >= 0) & (power <= p_max)).all()
        assert budget_use(slot.network, power) <= 1 + 1e-12
        assert (power == (levels[0] if levels else 0) * p_max)[is_idle].all()
        if levels:
            assert (power[:, None] == np.outer(p_max, levels)).any(axis=1).all()


@pytest.mark.parametrize("levels", [None, FOUR_LEVELS])
@pytest.mark.parametrize("v", [0, 0.5])
def test_absent_links_send_nothing_and_change_nothing(levels, v):
    gain = np.array([[8.0, 1, 1, 1], [2, 6, 1, 1], [1, 1, 0, 1], [1, 1, 1, 9]])
    queue = np.array([3.0, 2, 50, 50])
    padded = ww.Network(gain=gain, noise=1, p_max=[1, 1, 1, 0], p_circuit=0.2, levels=levels)
    of_the_pair = chosen_powers(Slot(PAIR.replace(levels=levels), gain[:2, :2], queue[:2], v))
    assert chosen_powers(Slot(padded, gain, queue, v)) == pytest.approx([*of_the_pair, 0, 0], rel=1e-9, abs=0)


def test_the_gap_and_the_cap_of_the_rate_play_no_part():
    slot = random_slot(1, 5)
    capped = slot._replace(network=slot.network.replace(sinr_gap=4, sinr_cap=2))
    assert (chosen_powers(capped) == chosen_powers(slot)).all()


def test_a_lone_link_has_the_delay_of_full_power_and_rests_when_it_is_empty():
    network = lone_links(success=0.6, arrival=0.3)
    silent = ww.solve(network, solver="fixed[start=full-power,silent=true]", slots=2000)
    result = play(network)
    assert result.delay == pytest.approx(silent.delay, abs=1e-9)
    assert result.energy == pytest.approx(silent.energy, abs=1e-9)


@pytest.mark.parametrize("levels", [None, ON_OFF])
def test_it_keeps_queues_stable_that_no_constant_powers_can(levels):
    network = TAKING_TURNS.replace(levels=levels)
    assert ww.solve(network).status == "infeasible"
    result = play(network, slots=10_000)
    assert result.status == "solved"
    # One packet leaves in each slot that has any. So both links are one queue, with binomial arrivals A.
    mean = 2 * 0.4
    mean_of_pairs = 2 * 0.4**2
    delay = 1 + mean_of_pairs / (2 * mean * (1 - mean))
    # The sampling error of 10,000 slots is under 0.1.
    assert result.delay == pytest.approx(delay, abs=0.25)


def test_a_larger_v_saves_energy_and_adds_delay():
    network = ww.generate("interference-channel[links=3]", seed=0).replace(arrival=0.3, p_circuit=1e-5)
    results = [play(network, v=v, fading=0.9) for v in (0, 100, 1000, 10_000)]
    assert (np.diff([result.energy for result in results]) < 0).all()
    assert (np.diff([result.delay for result in results]) > 0).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"p_total": 0.8},
        {"p_total": 1.1, "levels": NEVER_OFF},
        {"success": OwnExponential()},
        {"success": SHANNON, "phi": 0.5},
    ],
    ids=["budget", "levels", "own", "fluid"],
)
def test_the_judge_finds_no_fault_on_stale_gains(keys):
    result = play(PAIR.replace(arrival=0.1, **keys), slots=300, v=0.1, fading=0.9, csi_delay=2, problem="max")
    assert result.status == "solved"
    assert result.value >= result.value_bound


@pytest.mark.parametrize(
    ("keys", "problem", "cause"),
    [
        ({}, "sum-rate", "has none"),
        ({"min_sinr": 0.5}, "mean", "no targets"),
        ({"theta": 0.5}, "max", "no targets"),
        ({"levels": [0.5, 1], "p_total": 0.9}, "mean", "lowest level"),
    ],
)
def test_it_declines_what_it_has_no_rule_for(keys, problem, cause):
    result = play(PAIR.replace(**keys), slots=10, problem=problem)
    assert result.status == "unsupported"
    assert cause in result.message


def test_it_needs_an_episode():
    with pytest.raises(ww.InputError, match="--slots"):
        ww.solve(PAIR, solver="max-weight")


@pytest.mark.parametrize("v", ["-1", "inf", "nan", "1e999", "high"])
def test_v_must_be_a_finite_number_that_is_not_negative(v):
    with pytest.raises(ww.InputError, match=r"Option v=.* is not valid"):
        play(PAIR, v=v)
