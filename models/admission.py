"""Which links to switch on, when links may be off and the success function is not concave.

Such a function is flat below its knee. Where all links share the channel and none reaches it, nothing is delivered and
there is no slope for a local method to follow.
"""

from collections.abc import Iterator

import numpy as np

from wattwait.models.constraints.feasibility import max_min_point, sinr_alone
from wattwait.models.network.coefficients import once_per_network
from wattwait.models.network.network import Network
from wattwait.models.network.properties import success_properties
from wattwait.models.problem import OperatingPoint, links_may_be_off, operate
from wattwait.models.support.arrays import Array, Mask

_AIM = 0.9
"""Each link aims for this share of the success that it has alone."""
_SWEEPS = 10
_MOST_COST = 1e100
_MOST_MOVES, _MOST_SEARCHED_LINKS = 8, 64


def needs_admission(network: Network) -> bool:
    return links_may_be_off(network) and not success_properties(network.success).concave


def delivers_too_little(network: Network, power: Array, factor: float = 2.0) -> bool:
    """Whether a start costs more than `factor` times what switching links off would."""
    if not needs_admission(network):
        return False
    return not operate(network, power).energy <= factor * operate(network, admitted_powers(network)).energy


@once_per_network
def delivers_nothing(network: Network) -> bool:
    """Whether the best start is so far below the knee that the cost's derivatives leave the range of a float."""
    if success_properties(network.success).concave:
        return False
    power = admitted_powers(network) if needs_admission(network) else max_min_point(network)
    return not operate(network, power).costs["max"] < _MOST_COST


def admitted_powers(network: Network) -> Array:
    """Cheap powers, found by a local search over which links are on."""
    alone = sinr_alone(network)
    aims = np.clip(network.success.inverse(_AIM * network.success.value(alone)), 1e-6 * alone, alone)
    best = min(_removals(network, aims), key=_energy)
    for _ in range(_MOST_MOVES if network.links <= _MOST_SEARCHED_LINKS else 0):
        on = best.power > 0
        switched = (_tracking(network, aims, on ^ link) for link in np.eye(network.links, dtype=bool))
        if not _energy(neighbour := min(switched, key=_energy)) < best.energy:
            break
        best = neighbour
    return best.power


def _removals(network: Network, aims: Array) -> Iterator[OperatingPoint]:
    """The strongest link alone, and then all links, less more and more of the dearest per bit."""
    yield _tracking(network, aims, np.arange(network.links) == np.argmax(network.rate * network.success.value(aims)))
    on: Mask = np.ones(network.links, dtype=bool)
    while on.any():
        yield (point := _tracking(network, aims, on))
        # Many links leave several at a time, so that the rounds grow only with log K.
        on[np.argsort(np.where(on, -point.link_energy, np.inf), kind="stable")[: 1 + on.sum() // 16]] = False


def _tracking(network: Network, aims: Array, on: Mask) -> OperatingPoint:
    """Where the links that are on get to when each scales its power toward its aim."""
    power: Array = np.zeros(network.links)
    for _ in range(_SWEEPS):
        total = network.noise + network.phi * power + network.interference.product(power)
        power = np.where(on, np.minimum(aims * total / network.alpha, network.p_max), 0.0)
    return operate(network, power)


def _energy(point: OperatingPoint) -> float:
    return point.energy
