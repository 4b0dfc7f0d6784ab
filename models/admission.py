"""Which links to switch on, when links may be off.

A success function that is not concave is flat below its knee. Where all links share the channel and none reaches it,
nothing is delivered and there is no slope for a local method to follow.
"""

from collections.abc import Iterator

import numpy as np

from wattwait.models.network.network import Network, omega_at
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.problem import Problem, is_concave_in_sinr, links_may_be_off, why_no_kernels
from wattwait.models.support.arrays import Array, Mask
from wattwait.models.support.memo import remembered

_AIM = 0.9
"""Each link aims for this share of the success that it has alone."""
_SWEEPS = 10
_MOST_COST = 1e100
_MOST_MOVES, _MOST_SEARCHED_LINKS = 8, 64


def needs_admission(problem: Problem) -> bool:
    """Then the cost is the energy per bit."""
    is_free = links_may_be_off(problem) and not problem.allowed.has_targets
    return is_free and not is_concave_in_sinr(problem) and why_no_kernels(problem) is None


def delivers_too_little(problem: Problem, power: Array, *, was_asked_for: bool = False) -> bool:
    """Whether a start costs far more than switching links off would. One that was asked for stays, unless hopeless."""
    factor = 1e3 if was_asked_for else 2.0
    return needs_admission(problem) and not problem.cost(power) <= factor * problem.cost(admitted_powers(problem))


@remembered
def delivers_nothing(network: Network, problem_name: str) -> bool:
    """Whether the best start is so far below the knee that the cost's derivatives leave the range of a float."""
    if is_concave_in_sinr(problem := Problem(problem_name, network)) or why_no_kernels(problem):
        return False
    power = admitted_powers(problem) if needs_admission(problem) else problem.allowed.max_min_point()
    return not problem.cost(power) < _MOST_COST


def admitted_powers(problem: Problem) -> Array:
    """Cheap powers, found by a local search over which links are on."""
    network, alone = problem.network, problem.allowed.sinr_alone
    aims = np.clip(network.success.inverse(_AIM * network.success.value(alone)), 1e-6 * alone, alone)
    best = min(_removals(problem, aims), key=problem.cost)
    for _ in range(_MOST_MOVES if network.links <= _MOST_SEARCHED_LINKS else 0):
        switched = (_tracking(problem, aims, (best > 0) ^ link) for link in np.eye(network.links, dtype=bool))
        if not problem.cost(neighbour := min(switched, key=problem.cost)) < problem.cost(best):
            break
        best = neighbour
    return best


def without_faint_links(problem: Problem, power: Array) -> Array:
    """Log powers and barriers only approach 0. A faint link's share of a budget is lost, which costs a trace."""
    sinr, loss = problem.network.sinr(power), 1e-9 if problem.allowed.has_budgets else 1e-15
    ceiling = problem.cost(power) * (1 + loss)
    for faint in (1e-7, 1e-10):
        trial = np.where((sinr < faint * sinr.max()) & ~problem.allowed.targeted, 0.0, power)
        if problem.cost(trial) <= ceiling:
            return trial
    return power


def _removals(problem: Problem, aims: Array) -> Iterator[Array]:
    """The strongest link alone, and then all links, less more and more of the dearest per bit."""
    network = problem.network
    yield _tracking(problem, aims, np.arange(network.links) == np.argmax(network.rate * network.success.value(aims)))
    on: Mask = np.ones(network.links, dtype=bool)
    while on.any():
        yield (power := _tracking(problem, aims, on))
        link_energy = OperatingPoint(network, power, slopes=False).delay_and_energy()[1]
        # Many links leave several at a time, so that the rounds grow only with log K.
        on[np.argsort(np.where(on, -link_energy, np.inf), kind="stable")[: 1 + on.sum() // 16]] = False


def _tracking(problem: Problem, aims: Array, on: Mask) -> Array:
    """Where the links that are on get to when each scales its power toward its aim."""
    network, allowed, power = problem.network, problem.allowed, np.zeros(len(aims))
    for _ in range(_SWEEPS):
        power = allowed.fitted(on * aims * (omega_at(network, power) + network.phi * power) / network.alpha)
    return power
