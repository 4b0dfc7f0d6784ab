"""The Gymnasium environment plays the same episodes as `compare`, and follows Gymnasium's rules."""

import copy
import pickle
import subprocess
import sys
import warnings
from contextlib import closing

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import FlattenObservation, RescaleAction

import wattwait as ww
from wattwait.models.objectives.registry import OBJECTIVES

GAIN = np.array([[20.0, 1.0, 0.5], [2.0, 30.0, 1.5], [0.7, 0.2, 15.0]])
NETWORK = ww.Network(gain=GAIN, phi=0.1, noise=1, p_max=[1, 0.5, 0.8], p_circuit=0.1, arrival=[0.3, 0.2, 0.1])
FADING = {"fading": 0.7, "csi_delay": 2}
FLUID = {"kind": "shannon", "bandwidth": 0.5}


class UsesAll(ww.Policy):
    """Its powers depend on all that a policy is given."""

    def act(self, network, observation):
        fade = observation["gain"].diagonal() / network.alpha
        share = 0.3 + 0.1 * observation["queue"] + 0.1 * fade - 0.1 * observation["power"]
        return network.p_max * np.clip(share + 0.2 * (observation["sinr"] < 1), 0, 1)


class LeastLoad(ww.Objective):
    unit = "W"

    def cost(self, network, power, sinr, functions):
        return 1 + (network.alpha * power).sum()


def play(env, seed=0, policy=None):
    """Return an episode's observations before each slot, its rewards, and its last info."""
    policy = policy or UsesAll()
    observation, _ = env.reset(seed=seed)
    observations, rewards, truncated = [], [], False
    while not truncated:
        observations.append(observation)
        observation, reward, terminated, truncated, info = env.step(policy.act(env.network, observation))
        rewards.append(reward)
        assert terminated is False
    return observations, np.array(rewards), info


def sinr_of(gain, phi, power):
    signal = gain.diagonal() * power
    return signal / (1 + phi * power + gain @ power - signal)


def trace(slots=6):
    rng = np.random.default_rng(1)
    return [NETWORK.replace(gain=GAIN * rng.exponential(size=(3, 3)), phi=rng.random(3)) for _ in range(slots)]


@pytest.mark.parametrize(
    ("problem", "slots", "settings"), [("mean", 3000, FADING), ("max", 1000, {}), ("min-rate", 300, FADING)]
)
def test_the_last_info_is_the_row_of_compare(problem, slots, settings):
    table = ww.compare(networks=NETWORK, problems=problem, solvers=UsesAll, seeds=2, slots=slots, **settings)
    env = ww.Environment(NETWORK, problem=problem, slots=slots, **settings)
    assert table["value"].nunique() == 2
    for seed, (_, row) in zip(np.arange(2), table.iterrows(), strict=True):
        _, rewards, info = play(env, seed)
        assert (len(rewards), info["status"], info.pop("constraint_missed")) == (slots, "solved", False)
        assert {"value", "delay", "energy", "throughput", "delay_p99", "value_low", "message"} <= set(info)
        assert {name: value or None for name, value in info.items()} == {
            name: None if pd.isna(row[name]) else row[name] or None for name in info
        }


def test_a_scenarios_seed_is_also_that_of_its_episode_and_solve_has_the_seed_0():
    scenario = "d2d[users=1,pairs=1]"
    table = ww.compare(scenarios=scenario, problems="mean", solvers=UsesAll, seeds="3:4", slots=99, **FADING)
    network = ww.generate(scenario, seed=3, fading=False)
    env = ww.Environment(network, slots=99, **FADING)
    assert play(env, seed=3)[2]["energy"] == table["energy"].item()
    assert play(env, seed=0)[2]["energy"] == ww.solve(network, solver=UsesAll, slots=99, **FADING).energy


def test_a_reset_with_no_seed_draws_a_large_one_that_can_be_played_again():
    env = ww.Environment(NETWORK, slots=5, fading=0.0)
    env.reset(seed=0)
    starts = [env.reset() for _ in range(20)]
    seeds = [info["seed"] for _, info in starts]
    assert (len(set(seeds)), min(seeds) >= 2**32) == (20, True)
    assert np.array_equal(env.reset(seed=seeds[4])[0]["gain"], starts[4][0]["gain"])
    env.reset(seed=0)
    assert env.reset()[1]["seed"] == seeds[0]


@pytest.mark.parametrize("success", ["exponential", FLUID])
def test_the_mean_reward_with_queues_is_about_minus_the_value(success):
    keys = {"rho": [0.4, 1, 2], "rate": [1e6, 2e6, 5e5], "inefficiency": 2.0, "arrival": [0.5, 0.0, 0.3]}
    network = NETWORK.replace(success=success, **keys)
    _, rewards, info = play(ww.Environment(network, slots=10_000, fading=0.3))
    # Neither part of the value is small. The arrivals of 10,000 slots are within 5% of their mean.
    assert 0.2 < info["energy"] / info["value"] < 0.8
    assert -rewards.mean() == pytest.approx(info["value"], rel=0.05, abs=0)


@pytest.mark.parametrize(("problem", "combine"), [("mean", np.mean), ("max", np.max)])
def test_the_reward_of_a_slot_in_which_nothing_is_sent(problem, combine):
    network = NETWORK.replace(arrival=[0.5, 0.0, 0.25], rho=[1, 100, 3])
    env = ww.Environment(network, problem=problem, slots=30)
    observation, _ = env.reset(seed=0)
    for _ in range(30):
        first, _, last = observation["queue"]
        observation, reward, *_, info = env.step(np.zeros(3))
        cost = combine([first / 0.5 + 1, 3 * (last / 0.25 + 1)]) / 1e6 + 0.3 / 0.75e6
        assert reward == pytest.approx(-cost, rel=1e-12, abs=0)
    assert (info["status"], info["value"]) == ("unstable", None)


@pytest.mark.parametrize(("problem", "sign"), [("sum-rate", 1), ("total-power", -1), (LeastLoad, -1)])
def test_the_reward_with_full_buffers_is_the_value_of_the_slot(problem, sign):
    network = NETWORK.replace(phi=0, min_sinr=0.01)
    observations, rewards, info = play(ww.Environment(network, problem=problem, slots=20, fading=0.5))
    for observation, reward in zip(observations, rewards, strict=True):
        power = UsesAll().act(network, observation)
        in_slot = ww.Problem(problem, network.replace(gain=observation["gain"]))
        assert reward == pytest.approx(sign * in_slot.cost(power) ** -sign, rel=1e-12, abs=0)
    assert sign * rewards.mean() == pytest.approx(info["value"], rel=1e-12, abs=0)


@pytest.mark.parametrize("keys", [{"p_total": 1.6}, {"levels": [0, 0.5, 1]}])
def test_each_step_says_whether_it_missed_a_constraint(keys):
    env = ww.Environment(NETWORK.replace(**keys), problem="sum-rate", slots=4)
    env.reset()
    infos = [env.step(share * NETWORK.p_max)[4] for share in (0.5, 0.9, 0.5, 0.9)]
    assert [info["constraint_missed"] for info in infos] == [False, True, False, True]
    assert (infos[-1]["status"], infos[-1]["message"][:10]) == ("constraint_missed", "In slot 1:")


def test_an_invalid_action_leaves_the_episode_where_it_was():
    env = ww.Environment(NETWORK, slots=40, **FADING)
    *_, undisturbed = play(env)
    observation, _ = env.reset(seed=0)
    for slot in range(40):
        for action in (2 * NETWORK.p_max, [0, -1, 0], [np.nan, 0, 0], [0, 0], None):
            with pytest.raises(ww.InputError, match=f"^In slot {slot}: "):
                env.step(action)
        observation, *_, info = env.step(UsesAll().act(NETWORK, observation))
    assert info == undisturbed


def test_a_step_needs_an_episode_that_is_under_way():
    env = ww.Environment(NETWORK, slots=2)
    with pytest.raises(ww.InputError, match=r"Call reset\(\) before"):
        env.step(NETWORK.p_max)
    play(env)
    with pytest.raises(ww.InputError, match="ended after its 2 slots"):
        env.step(NETWORK.p_max)
    with pytest.raises(ww.InputError, match="takes no options"):
        env.reset(options={"fading": 0.5})


@pytest.mark.parametrize("problem", ["mean", "sum-rate", LeastLoad])
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"])
def test_a_copy_goes_on_as_the_original_does(problem, copied):
    env = ww.Environment(NETWORK, problem=problem, slots=9, **FADING)
    env.reset()
    env.step(NETWORK.p_max)
    twin = copied(env)
    assert [twin.step(NETWORK.p_max)[1] for _ in range(8)] == [env.step(NETWORK.p_max)[1] for _ in range(8)]


@pytest.mark.parametrize(
    ("network", "keywords", "words"),
    [
        (NETWORK, {}, "needs the length"),
        (NETWORK, {"slots": 0}, "slots is 0"),
        (NETWORK, {"slots": 9, "fading": 1.5}, "fading is 1.5"),
        (NETWORK, {"slots": 9, "fading": 0.5, "csi_delay": 9}, "would see none"),
        (NETWORK, {"slots": 9, "csi_delay": 1}, "has no effect"),
        (NETWORK, {"slots": 9, "problem": "sum-rates"}, "sum-rate"),
        (NETWORK.replace(arrival=0), {"slots": 9}, "arrival is 0"),
        ("net.json", {"slots": 9}, "Expected a Network, or a stack"),
        ([], {}, "no networks"),
        ([NETWORK, GAIN], {}, "Entry 1 of the trace is ndarray"),
        (trace(), {"fading": 0.5}, "takes no fading"),
        (trace(), {"slots": 7}, "the trace has only 6"),
        (trace(), {"csi_delay": 6}, "would see none"),
        ([NETWORK, ww.generate("rayleigh", links=2)], {}, "Network 1 differs from the first in links"),
        ([NETWORK, NETWORK, NETWORK.replace(noise=2)], {}, "Network 2 differs from the first in noise"),
        ([NETWORK, NETWORK.replace(min_sinr=1)], {}, "in min_sinr"),
        ([NETWORK, NETWORK.replace(**{"success.delta": 2})], {}, "in success"),
        ([NETWORK.replace(budgets=[{"links": [0, k], "limit": 1}]) for k in (1, 2)], {}, "in budgets"),
    ],
)
def test_bad_input_is_refused_at_once(network, keywords, words):
    with pytest.raises(ww.InputError, match=words):
        ww.Environment(network, **keywords)


@pytest.mark.parametrize(("csi_delay", "slots"), [(0, None), (2, None), (1, 4)])
def test_a_trace_is_played_on_its_true_gains_and_seen_late(csi_delay, slots, tmp_path):
    networks = trace()
    ww.save(networks, tmp_path / "trace.npz")
    for given in (networks, ww.load_stack(tmp_path / "trace.npz")):
        env = ww.Environment(given, problem="sum-rate", slots=slots, csi_delay=csi_delay)
        play(env)
        observations, rewards, _ = play(env, seed=1)
        assert len(rewards) == (slots or 6)
        gains = [network.beta + np.diag(network.alpha) for network in networks]
        for slot, observation in enumerate(observations):
            assert np.array_equal(observation["gain"], gains[max(slot - csi_delay, 0)])
            sinr = sinr_of(gains[slot], networks[slot].phi, UsesAll().act(env.network, observation))
            assert rewards[slot] == pytest.approx(np.log2(1 + sinr).sum(), rel=1e-12, abs=0)


def test_the_network_of_a_trace_has_its_mean_gains_and_no_stations():
    networks = [ww.generate("massive-mimo", cells=2, users=2, seed=seed) for seed in range(5)]
    env = ww.Environment(networks)
    for key in ("alpha", "beta", "phi"):
        mean = np.mean([getattr(network, key) for network in networks], axis=0)
        assert getattr(env.network, key) == pytest.approx(mean, rel=1e-12, abs=0)
    assert (env.network.interference.shares_stations, env.network.positions) == (False, None)
    observations, *_ = play(env)
    sent = UsesAll().act(env.network, observations[3])
    assert observations[4]["sinr"] == pytest.approx(networks[3].sinr(sent), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("network", "keywords"),
    [
        (NETWORK, {"slots": 9}),
        (NETWORK.replace(success=FLUID), {"slots": 9, "problem": "max", **FADING}),
        (NETWORK.replace(p_total=1), {"slots": 9, "problem": "sum-rate", **FADING}),
        (trace(), {"csi_delay": 1}),
        *[
            (NETWORK.replace(min_sinr=0.1), {"slots": 9, "problem": name, **FADING})
            for name in (*OBJECTIVES, LeastLoad)
        ],
    ],
)
def test_gymnasiums_checker_only_notes_that_gains_have_no_upper_limit(network, keywords):
    spec = gymnasium.envs.registration.EnvSpec("Episode-v0", ww.Environment, kwargs={"network": network, **keywords})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gymnasium.make(spec).unwrapped)
    assert [str(each.message) for each in caught if "maximum value is infinity" not in str(each.message)] == []


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_it_works_under_wrappers_and_in_a_vector(kind):
    def wrapped():
        return FlattenObservation(RescaleAction(ww.Environment(NETWORK, slots=50, **FADING), -1.0, 1.0))

    actions = np.random.default_rng(0).choice([-1.0, 0.2, 1.0], size=(50, 2, 3))
    with closing(kind([wrapped, wrapped])) as vector:
        vector.reset(seed=7)
        for action in actions:
            flat, _, _, truncated, infos = vector.step(action)
        next_seeds = vector.step(actions[0])[4]["seed"]
    plain = ww.Environment(NETWORK, slots=50, **FADING)
    plain.reset(seed=8)
    for action in actions[:, 1]:
        observation, *_, info = plain.step((action + 1) / 2 * NETWORK.p_max)

    assert truncated.all()
    assert infos["energy"][1] == pytest.approx(info["energy"], rel=1e-12, abs=0)
    in_order = np.concatenate([observation[key].ravel() for key in ("gain", "power", "queue", "sinr")])
    assert flat[1] == pytest.approx(in_order, rel=1e-12, abs=1e-15)
    assert (next_seeds >= 2**32).all()


def test_only_its_own_name_imports_gymnasium():
    code = """
import sys, wattwait as ww
[getattr(ww, name) for name in ww.__all__ if name != "Environment"]
assert "gymnasium" not in sys.modules
from wattwait import *
assert issubclass(Environment, sys.modules["gymnasium"].Env)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
