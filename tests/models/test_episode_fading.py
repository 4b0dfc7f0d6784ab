"""The gains of an episode: their law, their shared paths, and what a policy sees of them."""

import numpy as np
import pytest

import wattwait as ww
from episodic import PAIR, at_full_power, is_within_sampling_error, lone_links, observations
from wattwait.models.episodes import world
from wattwait.models.episodes.channel import Fading, with_gains
from wattwait.models.episodes.episode import Episode
from wattwait.models.episodes.paths import gain_matrix

THREE = ww.Network(gain=[[9, 1, 2], [0.5, 7, 1.5], [3, 0.2, 12]], noise=[1, 0.5, 2], p_max=[1, 2, 0.5])


def fades(network, slots=1, fading=0.0, seed=0):
    """Each gain over its mean, as slots × receivers × transmitters."""
    return Fading(network, Episode(slots, fading, seed=seed)).next_slots(slots).gain / gain_matrix(network)


@pytest.mark.parametrize("fading", [0.0, 0.6, 0.95, -0.4])
def test_a_gain_is_exponential_and_its_correlation_is_that_of_the_amplitude_squared(fading):
    # Each path of each seed is one independent sample.
    series = np.hstack([fades(THREE, 3000, fading, seed).reshape(3000, -1) for seed in range(12)])
    assert is_within_sampling_error(series.mean(axis=0), 1)
    assert is_within_sampling_error((series > 2).mean(axis=0), np.exp(-2))
    assert is_within_sampling_error(series[0], 1)
    for lag in (1, 3):
        assert is_within_sampling_error(((series[lag:] - 1) * (series[:-lag] - 1)).mean(axis=0), fading ** (2 * lag))
    assert is_within_sampling_error(((series[:, 1:] - 1) * (series[:, :-1] - 1)).mean(axis=0), 0)


def test_the_mean_success_of_a_link_alone_has_its_closed_form():
    # At this load the link is always busy, so its mean success is over all slots.
    network = lone_links(0.5, 0.99).replace(gain=[[4.0]], success={"delta": 0.7})
    results = [at_full_power(network, 5000, fading=0.8, seed=seed) for seed in range(30)]
    assert is_within_sampling_error([result.success[0] for result in results], 2.8 / 3.8)
    assert is_within_sampling_error([result.throughput for result in results], 2.8 / 3.8)


def test_the_share_of_slots_at_a_target_is_that_of_kandukuri_and_boyd():
    target = 1.5
    signal = THREE.alpha * THREE.p_max
    from_others = target * THREE.beta * THREE.p_max / signal[:, None]
    chance = np.exp(-target * THREE.noise / signal) / (1 + from_others).prod(axis=1)

    sinrs = [observations(THREE, 400, "sum-rate", fading=0.5, seed=seed)["sinr"][1:] for seed in range(16)]
    assert is_within_sampling_error([(sinr >= target).mean(axis=0) for sinr in sinrs], chance)
    targeted = THREE.replace(min_sinr=target)
    met = [at_full_power(targeted, 400, "sum-rate", fading=0.5, seed=seed).qos_met for seed in range(16)]
    assert is_within_sampling_error(met, chance.mean())


@pytest.mark.parametrize("delay", [1, 7])
def test_a_policy_sees_the_gains_of_so_many_slots_ago_and_all_else_stays_the_same(delay):
    fresh = observations(PAIR, 60, fading=0.7)
    stale = observations(PAIR, 60, fading=0.7, csi_delay=delay)
    assert (stale["gain"][delay:] == fresh["gain"][:-delay]).all()
    assert all((stale[key] == fresh[key]).all() for key in ("queue", "power", "sinr"))
    assert not np.isin(stale["gain"][:delay], fresh["gain"]).any()


def test_the_gains_before_the_episode_lead_up_to_its_first_slot():
    seen = [observations(THREE, 4, "sum-rate", fading=0.8, csi_delay=3, seed=seed)["gain"] for seed in range(400)]
    series = np.moveaxis(np.array(seen) / gain_matrix(THREE) - 1, 1, -1).reshape(-1, 4)
    assert is_within_sampling_error(series * series[:, -1:], 0.8 ** (2 * np.array([3, 2, 1, 0])))


def test_the_last_sinr_is_equation_one_on_the_true_gains_with_self_interference_fading_too():
    network = PAIR.replace(phi=[0.5, 0.25])
    seen = observations(network, 20, fading=0.3)
    assert not seen["power"][0].any() and not seen["sinr"][0].any()
    for gain, sinr in zip(seen["gain"], seen["sinr"][1:], strict=False):
        direct = gain.diagonal()
        self_interference = direct / network.alpha * network.phi
        assert sinr == pytest.approx(direct / (1 + self_interference + gain.sum(axis=1) - direct), rel=1e-12, abs=0)
        assert with_gains(network, gain).sinr([1, 1]) == pytest.approx(sinr, rel=1e-12, abs=0)


def test_a_longer_episode_begins_as_the_shorter_one_whatever_its_other_keys_are():
    network = ww.generate("interference-channel", links=40, fading=False)
    short = observations(network, 100, fading=0.9)
    long = observations(network, 250, fading=0.9)
    assert all((long[key][:100] == short[key]).all() for key in short)
    assert (observations(network.replace(rho=5, p_max=1), 100, "sum-rate", fading=0.9)["gain"] == short["gain"]).all()


def count_of_paths(network):
    return len(np.unique(fades(network).round(9)))


@pytest.mark.parametrize("problem", ["mean", "sum-rate"])
@pytest.mark.parametrize("settings", [{}, {"fading": 0.8, "csi_delay": 3}])
def test_an_episode_does_not_depend_on_how_many_slots_are_drawn_at_a_time(problem, settings, monkeypatch):
    def episode():
        result = at_full_power(PAIR, 300, problem, **settings)
        measures = {"value": result.value, "throughput": result.throughput, "sinr": result.sinr}
        return observations(PAIR, 50, problem, **settings), measures

    seen, measures = episode()
    for gains in (1, 28):
        monkeypatch.setattr(world, "_GAINS_PER_BLOCK", gains)
        seen_again, measured_again = episode()
        np.testing.assert_equal(seen_again, seen)
        for name, value in measures.items():
            assert measured_again[name] == pytest.approx(value, rel=1e-12, abs=0)


def test_the_links_of_one_station_share_its_paths(tmp_path):
    assert count_of_paths(ww.generate("massive-mimo", cells=2, users=3)) == 2 * 6
    assert count_of_paths(ww.generate("massive-mimo", cells=2, users=3, direction="downlink")) == 6 * 2
    downlink = ww.generate("hexagonal", cells=2, links=7, fading=False)
    assert count_of_paths(downlink) == 7 * 2
    # A bare matrix shows its stations by its equal columns or rows.
    matrix = gain_matrix(downlink)
    assert count_of_paths(ww.Network(gain=matrix, noise=1, p_max=1)) == 7 * 2
    assert count_of_paths(ww.Network(gain=matrix.T, noise=1, p_max=1)) == 2 * 7


def test_gains_that_are_equal_by_design_fade_apart():
    assert count_of_paths(ww.generate("rayleigh", links=4, fading=False)) == 16
    assert count_of_paths(ww.Network(gain=[[1, 1, 0.1], [1, 1, 0.1], [0.1, 0.1, 1]], noise=1, p_max=1)) == 9


def test_a_full_duplex_path_is_the_same_in_both_directions():
    (fade,) = fades(ww.generate("full-duplex", pairs=2, fading=False))
    assert fade[0, 0] == pytest.approx(fade[1, 1], rel=1e-12, abs=0)
    assert len(np.unique(fade.round(9))) == 4 + 6


@pytest.mark.parametrize("scenario", ["massive-mimo[cells=2,users=3]", "hetnet", "hexagonal[fading=false,links=5]"])
def test_the_network_of_a_slot_has_exactly_its_gains(scenario):
    network = ww.generate(scenario)
    gain = fades(network)[0] * gain_matrix(network)
    in_slot = with_gains(network, gain)
    assert (gain_matrix(in_slot) == gain).all()
    assert in_slot.interference.stations == network.interference.stations
