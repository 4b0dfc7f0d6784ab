"""Networks and policies for episodes, whose measures have closed forms."""

import numpy as np

import wattwait as ww
from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.verdict import episode_result
from wattwait.models.episodes.episode import Episode
from wattwait.solvers.policies.player import Held

PAIR = ww.Network(gain=[[8, 1], [2, 6]], noise=1, p_max=1, p_circuit=0.2, arrival=0.3, rate=1, rho=1)
TAKING_TURNS = PAIR.replace(gain=[[50, 500], [500, 50]], arrival=0.4)
"""No constant powers keep both its queues stable."""


def lone_links(success, arrival, **keys):
    """Links that hear no other, and have this success at Pmax. With R = 1, a delay is in slots."""
    snr = -np.log1p(-np.atleast_1d(success))
    stated = {"noise": 1, "p_max": 1, "p_circuit": 0.5, "arrival": arrival, "rate": 1, "rho": 1}
    return ww.Network(gain=np.diag(snr), **stated | keys)


def at_full_power(network, slots, problem="mean", **settings):
    """The result of an episode, without the bound, which takes as long again."""
    referee = Referee(ww.Problem(problem, network), Episode(slots, **settings))
    referee.play(Held(network.p_max))
    return episode_result(referee, ww.Solution(None))


def playing(rule):
    """A policy from a function of the slot, the network and the observation."""

    class Rule(ww.Policy):
        slot = -1

        def act(self, network, observation):
            self.slot += 1
            return rule(self.slot, network, observation)

    return Rule


def observations(network, slots, problem="mean", **settings):
    """What a policy at full power sees, as an array with a row for each slot, by key."""
    referee = Referee(ww.Problem(problem, network), Episode(slots, **settings))
    seen = []
    while not referee.is_over:
        seen.append(referee.world.observe())
        referee.play(network.p_max)
    return {key: np.array([observation[key] for observation in seen]) for key in seen[0]}


def is_within_sampling_error(samples, truth):
    """Whether independent samples have this mean, within 4.5 standard errors."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return bool((np.abs(samples.mean(axis=0) - truth) <= 4.5 * error).all())
