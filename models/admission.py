"""Which links to switch on, when links may be off and the success function is not concave.

Such a function is flat below its knee. Where all links share the channel and none reaches it, nothing is delivered and
there is no slope for a local method to follow.
"""

import math

import numpy as np

from wattwait.models.arrays import Array, Mask
from wattwait.models.network import Network
from wattwait.models.problem import links_may_be_off, operate
from wattwait.models.properties import success_properties

_AIM = 0.95
"""Each link aims for this share of the success that it has alone."""
_SWEEPS = 6
_HOPELESS = 10.0


def needs_admission(network: Network) -> bool:
    return links_may_be_off(network) and not success_properties(network.success).concave


def delivers_too_little(network: Network, power: Array) -> bool:
    """Whether a start is so far below the knee that it costs many times what switching links off would."""
    if not needs_admission(network):
        return False
    return not operate(network, power).energy <= _HOPELESS * operate(network, admitted_powers(network)).energy


def admitted_powers(network: Network) -> Array:
    """Gradual removal: links track their aims, the dearest per bit goes off, and the cheapest point on the way wins."""
    alone = network.alpha * network.p_max / (network.noise + network.phi * network.p_max)
    success_alone = network.success.value(alone)
    aims = np.clip(network.success.inverse(_AIM * success_alone), 1e-6 * alone, alone)
    on: Mask = np.ones(network.links, dtype=bool)
    power = np.minimum(aims * network.noise / network.alpha, network.p_max)
    strongest = np.arange(network.links) == np.argmax(network.rate * success_alone)
    best = np.where(strongest, power, 0.0)
    least = min(math.inf, operate(network, best).energy)
    while on.any():
        for _ in range(_SWEEPS):
            power = on * np.minimum(aims * _denominator(network, power) / network.alpha, network.p_max)
        point = operate(network, power)
        if point.energy < least:
            best, least = power, point.energy
        # Many links leave several at a time, so that the rounds grow only with log K.
        leaving = np.argsort(np.where(on, -point.link_energy, np.inf), kind="stable")[: 1 + on.sum() // 16]
        on[leaving] = False
    return best


def _denominator(network: Network, power: Array) -> Array:
    total: Array = network.noise + network.phi * power + network.interference.product(power)
    return total
