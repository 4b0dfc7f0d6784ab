"""Random slots for max-weight, and their most weight by brute force. It shares no formula with the package."""

import itertools
from typing import NamedTuple

import numpy as np

import wattwait as ww
from wattwait.solvers.policies.max_weight.solver import MaxWeight

KINDS = ("exponential", "shannon", "sigmoid")
_LOWEST_SNR = 1e-3
"""The searches try no power between 0 and the one that gives this SNR."""


class Hill(ww.SuccessFunction):
    """A user's own success function, γ² / (4 + γ²). It is not concave, and nears 1 far more slowly than ours."""

    def value(self, sinr):
        return sinr**2 / (4 + sinr**2)

    def derivative(self, sinr):
        return 8 * sinr / (4 + sinr**2) ** 2

    def second_derivative(self, sinr):
        return 8 * (4 - 3 * sinr**2) / (4 + sinr**2) ** 3


class Slot(NamedTuple):
    network: ww.Network
    gain: np.ndarray
    queue: np.ndarray
    v: float


def random_slot(seed, links, *, levels=None, budgets=False, success=None):
    """Links in a square under Rayleigh fading, all with packets. The SNR at a distance of 1 is from 0 to 80 dB."""
    rng = np.random.default_rng([seed, links])
    senders = rng.uniform(0, rng.choice([1, 2, 4]) * np.sqrt(links) / 2, (links, 2))
    receivers = senders + rng.normal(0, 0.5, (links, 2))
    distance = np.linalg.norm(receivers[:, None] - senders, axis=2) + 0.1
    snr = 10 ** rng.uniform(0, 8)
    mean_gain = 1e-12 * snr * distance**-3.5
    p_max = rng.uniform(0.5, 2, links)
    parameters = {
        "exponential": {"delta": rng.uniform(0.2, 2, links)},
        "shannon": {"bandwidth": 1},
        "sigmoid": {"bits": rng.choice([4, 20, 100])},
    }
    kind = KINDS[seed % len(KINDS)]
    success = success or {"kind": kind} | parameters[kind]
    keys = {"success": success, "inefficiency": rng.uniform(1, 3, links), "levels": levels}
    if rng.random() < 0.3:
        keys["phi"] = mean_gain.diagonal() * 10 ** rng.uniform(-3, -1)
    if budgets:
        # The lowest levels must fit.
        spare = p_max * (rng.uniform(0.05, 0.5) + (levels[0] if levels else 0))
        weights = rng.random(links)
        keys["p_total"] = spare.sum()
        keys["budgets"] = [{"weights": weights, "limit": weights @ spare}] if rng.random() < 0.5 else None
    network = ww.Network(gain=mean_gain, noise=1e-12, p_max=p_max, p_circuit=0.1, arrival=0.1, **keys)
    queue = rng.geometric(rng.choice([0.5, 0.05]), links).astype(float)
    v = 0.0 if rng.random() < 0.5 else snr * 10 ** rng.uniform(-4, 0)
    return Slot(network, mean_gain * rng.exponential(size=distance.shape), queue, v)


def chosen_powers(slot):
    """What max-weight sends in the slot."""
    policy = MaxWeight(v=slot.v).new_policy(ww.Problem("mean", slot.network))
    return policy.act(slot.network, {"gain": slot.gain, "queue": slot.queue})


def budget_use(network, power):
    """The largest share of any budget that each row of powers takes."""
    use = power.sum(axis=-1) / (network.p_total or np.inf)
    for budget in network.budgets:
        use = np.maximum(use, power @ budget["weights"] / budget["limit"])
    return use


def weights(slot, power):
    """The weight of each row of powers, which is −∞ for one that breaks a budget."""
    network, gain, queue, v = slot
    alpha = gain.diagonal()
    phi = network.phi * alpha / network.alpha
    sinr = alpha * power / (network.noise + phi * power + power @ (gain - np.diag(alpha)).T)
    weight = _success(network.success, sinr) @ queue - v * power @ network.inefficiency
    return np.where(budget_use(network, power) <= 1 + 1e-9, weight, -np.inf)


def most_on_levels(slot):
    """The most weight of any schedule."""
    network = slot.network
    shares = np.array(list(itertools.product(network.levels, repeat=network.links)))
    return weights(slot, shares * network.p_max).max()


def most_on_a_grid(slot, points):
    """The most weight on a grid of 0 and so many powers for each link, which is then refined around its best point."""
    axes = [np.append(0, np.geomspace(*ends, points)) for ends in zip(*_ranges(slot), strict=True)]
    factors = (slot.network.p_max / _ranges(slot)[0]) ** (2 / points)
    for _ in range(4):
        grid = _within_limits(slot.network, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes)))
        best = grid[weights(slot, grid).argmax()]
        axes = [power * factor ** np.linspace(-1, 1, 21) for power, factor in zip(best, factors, strict=True)]
        factors **= 0.25
    return weights(slot, best)


def most_by_random_search(slot, moves):
    """The most weight that random moves find in any set of senders. Every set has a climb of its own."""
    rng = np.random.default_rng(0)
    network = slot.network
    sends = np.array(list(itertools.product([0, 1], repeat=network.links)))
    power = np.zeros(sends.shape)
    weight = np.zeros(len(sends)) - np.inf
    # Each set begins at the best of many common SINR targets, as far as target tracking reaches them.
    alpha = slot.gain.diagonal()
    for target in np.geomspace(0.3, 1e6, 20):
        trial = np.zeros(sends.shape)
        for _ in range(5):
            omega = network.noise + trial @ (slot.gain - np.diag(alpha)).T
            trial = _within_limits(network, sends * target * omega / alpha)
            _keep_better(slot, power, weight, trial)
    for step in np.geomspace(3, 0.01, moves):
        own = rng.normal(size=sends.shape) * (rng.random(sends.shape) < 0.3)
        common = rng.normal(size=(len(sends), 1)) * (rng.random((len(sends), 1)) < 0.3)
        _keep_better(slot, power, weight, _within_limits(network, power * np.exp(step * (own + common))))
    return weight.max()


def _success(function, sinr):
    if isinstance(function, Hill):
        return function.value(sinr)
    if function.kind == "exponential":
        return -np.expm1(-function.parameter * sinr)
    if function.kind == "shannon":
        return function.parameter * np.log2(1 + sinr)
    return (-np.expm1(-sinr)) ** function.parameter


def _keep_better(slot, power, weight, trial):
    trial_weight = weights(slot, trial)
    is_better = trial_weight > weight
    power[is_better] = trial[is_better]
    weight[is_better] = trial_weight[is_better]


def _ranges(slot):
    p_max = slot.network.p_max
    return np.minimum(_LOWEST_SNR * slot.network.noise / slot.gain.diagonal(), _LOWEST_SNR * p_max), p_max


def _within_limits(network, power):
    power = np.minimum(power, network.p_max)
    return power / np.maximum(budget_use(network, power), 1)[:, None]
