"""The queues of an episode and their measures, against closed forms and against a plain list of packets."""

import math
import tracemalloc
from collections import deque

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, at_full_power, is_within_sampling_error, lone_links, observations, playing
from support import FullExponential
from wattwait.models.episodes.episode import Draws, Episode, stream

LOADS = [(0.1, 0.95), (0.5, 0.75), (0.3, 0.4)]


def geometric_tail(arrival, success, slots):
    return ((1 - success) / (1 - arrival)) ** slots


@pytest.mark.parametrize(("arrival", "success"), LOADS)
def test_the_mean_delay_and_its_tail_have_their_closed_forms(arrival, success):
    results = [at_full_power(lone_links(success, arrival), 100_000, seed=seed) for seed in range(20)]
    assert is_within_sampling_error([result.delay for result in results], (1 - arrival) / (success - arrival))
    assert is_within_sampling_error([result.throughput for result in results], arrival)
    assert is_within_sampling_error([result.energy for result in results], 1.5 / arrival)

    points = min(len(result._tail) for result in results)
    delays = np.arange(1, min(points, 8) + 1)
    shares = [np.interp(delays, *result._tail.T) for result in results]
    assert is_within_sampling_error(shares, geometric_tail(arrival, success, delays))


def test_the_papers_formula_is_twice_the_measured_delay_at_half_load():
    result = at_full_power(lone_links(0.75, 0.5, rate=1e6), 400_000)
    assert result.formula_delay == pytest.approx(4e-6, rel=1e-9, abs=0)
    assert result.formula_delay / result.delay == pytest.approx(2, rel=0.03, abs=0)


@pytest.mark.parametrize(("name", "share"), [("delay_p99", 1e-2), ("delay_p999", 1e-3)])
def test_a_percentile_is_the_least_delay_that_so_few_packets_exceed(name, share):
    # The tail falls by 1/7 a slot, so neither share is near a step of it.
    result = at_full_power(lone_links(0.9, 0.3, rate=4), 1_000_000)
    assert getattr(result, name) == math.ceil(math.log(share) / math.log(1 / 7)) / 4


def test_percentiles_are_of_all_packets_on_mean_and_of_the_worst_link_on_max():
    arrival = np.array([0.6, 0.02])
    success = np.array([0.99, 0.3])
    rate = np.array([1.0, 2.0])
    network = lone_links(success, arrival, rate=rate)
    delays = np.arange(1, 80) / 2
    tails = geometric_tail(arrival, success, np.floor(np.outer(delays, rate)))
    of_all_packets = delays[tails @ arrival / arrival.sum() <= 1e-2][0]
    of_the_worst_link = delays[tails.max(axis=1) <= 1e-2][0]
    assert (of_all_packets, of_the_worst_link) == (2, 7)

    assert at_full_power(network, 1_000_000).delay_p99 == of_all_packets
    worst = at_full_power(network, 1_000_000, "max")
    assert worst.intervals["delay_p99"][0] <= of_the_worst_link <= worst.intervals["delay_p99"][1]
    assert worst.delay == worst.link_delay[1]


def plain_delays(network, slots, is_fluid):
    """Each packet's delay and its weight, from a list of the packets that wait, on the episode's own draws."""
    arrival_rng, delivery_rng = (stream(network, Episode(slots), draws) for draws in (Draws.ARRIVALS, Draws.DELIVERIES))
    arrival = network.arrival[0]
    arrivals = arrival_rng.poisson(arrival, slots) if is_fluid else arrival_rng.random(slots) < arrival
    success = network.success.value(network.sinr(network.p_max))[0]
    capacities = np.full(slots, success) if is_fluid else delivery_rng.random(slots) < success
    waiting = deque()
    gone = []
    for slot, (arrived, capacity) in enumerate(zip(arrivals.tolist(), capacities.tolist(), strict=True)):
        if arrived:
            waiting.append([slot, arrived])
        while waiting and capacity > 0:
            leaving = min(capacity, waiting[0][1])
            gone.append((slot - waiting[0][0] + 1, leaving))
            capacity -= leaving
            waiting[0][1] -= leaving
            if waiting[0][1] == 0:
                waiting.popleft()
    delivered = sum(weight for _, weight in gone)
    return np.array(gone + [(slots - slot, left) for slot, left in waiting], dtype=float).T, delivered


@pytest.mark.parametrize(
    ("network", "is_fluid"),
    [
        (lone_links(0.5, 0.4), False),
        (lone_links(0.012, 0.01), False),
        (lone_links(0.5, 0.1).replace(success={"kind": "shannon", "bandwidth": 5}, arrival=3.5), True),
    ],
)
def test_the_measures_are_those_of_a_plain_list_of_packets(network, is_fluid):
    slots = 150_000
    (delay, weight), delivered = plain_delays(network, slots, is_fluid)
    result = at_full_power(network, slots)
    assert result.delay == pytest.approx(np.average(delay, weights=weight), rel=1e-9, abs=0)
    assert result.throughput == pytest.approx(delivered / slots, rel=1e-9, abs=0)
    assert len(result._tail) > 5
    for limit, share in result._tail:
        assert share == pytest.approx(weight[delay > limit].sum() / weight.sum(), rel=1e-7, abs=0)


def test_packets_that_wait_longer_than_a_queue_remembers_still_count_in_full():
    slots, pause = 36_000, 17_000
    network = lone_links(1 - 1e-15, 0.05)
    late = ww.solve(network, solver=playing(lambda slot, *_: [float(slot >= pause)]), slots=slots)
    arrivals = np.flatnonzero(stream(network, Episode(slots), Draws.ARRIVALS).random(slots) < 0.05)
    leaves = pause - 1
    total_delay = 0
    for arrival in arrivals:
        leaves = max(arrival, leaves + 1)
        total_delay += leaves - arrival + 1
    assert late.delay == pytest.approx(total_delay / len(arrivals), rel=1e-12, abs=0)
    assert (late.status, late.delay_p99) == ("solved", None)


def test_a_users_success_function_gives_the_episode_of_the_built_in_one():
    own = at_full_power(PAIR.replace(success=FullExponential()), 500, fading=0.5)
    built_in = at_full_power(PAIR, 500, fading=0.5)
    assert own.value == pytest.approx(built_in.value, rel=1e-12, abs=0)


def test_a_policy_sees_the_packet_of_the_present_slot():
    network = lone_links(1 - 1e-15, 0.4)
    result = ww.solve(network, solver=playing(lambda _, __, seen: seen["queue"] > 0), slots=300)
    assert result.delay == 1
    assert result.power[0] == result.throughput == observations(network, 300)["queue"].mean()


def test_a_link_with_no_packets_is_left_out_of_the_delay():
    result = at_full_power(lone_links([0.8, 0.5], [0.3, 0]), 5000)
    assert result.delay == result.link_delay[0]
    assert np.isnan(result.link_delay[1])


@pytest.mark.parametrize("problem", ["mean", "max"])
@pytest.mark.parametrize("rho", [0, 1])
def test_a_queue_that_keeps_growing_is_unstable(problem, rho):
    for seed in range(20):
        result = at_full_power(lone_links([0.9, 0.47], 0.5, rho=rho), 20_000, problem, seed=seed)
        assert (result.status, result.value, result.delay, result.delay_p99) == ("unstable", None, None, None)
        assert "link 1" in result.message
        assert result.throughput == pytest.approx(0.97, abs=0.03)


def test_a_long_queue_that_settles_is_not_unstable():
    assert {at_full_power(lone_links(0.53, 0.5), 20_000, seed=seed).status for seed in range(50)} == {"solved"}
    holding_back = playing(lambda _, __, seen: seen["queue"] > 100)
    held = ww.solve(lone_links(0.9, 0.5), solver=holding_back, slots=5000)
    assert (held.status, held.delay > 150) == ("solved", True)


def test_an_episode_with_no_delivery_or_no_arrival_has_no_value():
    silent = ww.solve(lone_links(0.9, 0.01), solver=playing(lambda *_: [0.0]), slots=200)
    assert (silent.status, silent.value, silent.energy, silent.throughput) == ("unstable", None, None, 0)
    empty = ww.solve(lone_links(0.9, 1e-9), slots=10)
    assert (empty.status, empty.value, "Add slots" in empty.message) == ("unsupported", None, True)


def test_a_tail_that_the_episode_is_too_short_for_is_empty():
    network = lone_links(0.9, 0.3)
    known = [
        (r.delay_p99 is not None, r.delay_p999 is not None) for r in (at_full_power(network, 10**n) for n in (3, 4, 5))
    ]
    assert known == [(False, False), (True, False), (True, True)]
    # There are packets enough, but the longest delays all come from a few bursts.
    bursty = [at_full_power(lone_links(0.52, 0.5), 10_000, seed=seed).delay_p99 for seed in range(20)]
    assert bursty.count(None) >= 18


@pytest.mark.parametrize(("problem", "links"), [("mean", 1), ("max", 4)])
def test_intervals_cover_the_truth_although_slots_are_correlated(problem, links):
    """A queue at this load remembers about a hundred slots. An interval for independent packets would cover 15%."""
    arrival, success = 0.5, 0.6
    truth = {"delay": 5, "throughput": links * arrival, "energy": 3, "value": 8, "delay_p99": 21}
    network = lone_links([success] * links, arrival)
    results = [at_full_power(network, 100_000, problem, seed=seed) for seed in range(150)]
    for name, true_value in truth.items():
        intervals = np.array([result.intervals[name] for result in results if name in result.intervals])
        assert len(intervals) >= 130, name
        # With a true coverage of 95%, under 88% of 130 or more would happen once in a thousand times.
        assert np.mean((intervals[:, 0] <= true_value) & (true_value <= intervals[:, 1])) >= 0.88, name
        # An interval could also cover by being needlessly wide. Those of several links' tails are the widest.
        spread = np.std([getattr(result, name) for result in results if name in result.intervals])
        assert np.median(np.diff(intervals)) < (12 if name == "delay_p99" else 8) * spread, name


def test_an_episode_that_is_short_beside_its_correlation_has_no_interval():
    slow_queue = [at_full_power(lone_links(0.52, 0.5), 4000, seed=seed) for seed in range(20)]
    assert not any("delay" in result.intervals or "value" in result.intervals for result in slow_queue)
    slow_fading = at_full_power(PAIR, 2000, "sum-rate", fading=0.999)
    assert (slow_fading.intervals, "too short" in slow_fading.message) == ({}, True)


@pytest.mark.parametrize(("arrival", "success", "slots"), [(0.1, 0.2, 5000), (0.5, 0.7, 2000), (0.02, 0.015, 2000)])
def test_queues_that_are_slow_beside_a_batch_have_no_interval(arrival, success, slots):
    """Batch means would cover these delays in under 80% of episodes. The last queue has no finite delay at all."""
    assert not any(at_full_power(lone_links(success, arrival), slots, seed=seed).intervals for seed in range(20))


def test_an_interval_covers_a_delay_that_hardly_any_packet_has_shown():
    results = [at_full_power(lone_links(0.995, 0.1), 1500, seed=seed) for seed in range(40)]
    assert sum(result.delay == 1 for result in results) >= 10
    for low, high in (result.intervals["delay"] for result in results if result.delay == 1):
        assert low <= 0.9 / 0.895 <= high < 1.05


@pytest.mark.parametrize("rho", [0, 1])
def test_a_link_that_is_starved_is_unstable_even_with_a_short_queue(rho):
    network = lone_links([0.9, 0.9], [0.3, 0.01], rho=rho)
    arrivals = observations(network, 3000)["queue"][:, 1]
    slots = 2 * (arrivals.argmax() + 10)
    result = ww.solve(network, solver=playing(lambda *_: [1, 0]), slots=slots)
    assert (result.status, result.gap, "link 1" in result.message) == ("unstable", None, True)


@pytest.mark.parametrize("fading", [None, 0.9])
def test_memory_does_not_grow_with_the_slots(fading):
    overloaded = lone_links([0.9, 0.3], 0.5)
    peaks = []
    for slots in (10, 200_000, 1_000_000):
        tracemalloc.start()
        at_full_power(overloaded, slots, fading=fading, csi_delay=0 if fading is None else 3)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 100_000
