"""Which links to switch on, when links may be off.

A success function that is not concave is flat at low SINRs, up to its *knee*. Where all links share the channel and
none reaches the knee, nothing is delivered, and there is no slope for a local method to follow. Such a method needs a
start at which some links are off, so that the others get through. Those are the *admitted* links.
"""

from collections.abc import Iterator

import numpy as np

from wattwait.models.network.network import Network, omega_at
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.problem import Problem, is_concave_in_sinr, links_may_be_off, why_no_kernels
from wattwait.models.support.arrays import Array, Mask
from wattwait.models.support.memo import remembered

# A start is given up if it costs this many times as much as the admitted powers.
_POOR_START_FACTOR = 2.0
_HOPELESS_START_FACTOR = 1e3

_MOST_COST = 1e100
"""Above this cost, the derivatives leave the range of a float."""

_SUCCESS_SHARE = 0.9
"""An admitted link aims for this share of the success that it has alone."""
_LEAST_SINR_SHARE = 1e-6
"""It aims for at least this share of the SINR that it has alone."""
_TRACKING_ROUNDS = 10
"""The admitted links adjust their powers toward their aims this many times."""
_LINKS_PER_EXTRA_REMOVAL = 16
"""For each so many links that are on, one more is switched off at a time. So the rounds grow only with log K."""

_MOST_MOVES = 8
"""The local search switches at most this many links."""
_MOST_SEARCHED_LINKS = 64
"""The local search is skipped on a network of more links than this."""

_FAINT_SHARES = (1e-7, 1e-10)
"""A link is faint if its SINR is below such a share of the highest. The larger share is tried first."""
_ALLOWED_LOSS = 1e-15
"""Switching faint links off may raise the cost by this share."""
_ALLOWED_LOSS_WITH_BUDGETS = 1e-9
"""A faint link's part of a budget is lost with it, which costs a trace more."""


def needs_admission(problem: Problem) -> bool:
    """Tell whether the problem has a knee, and its links are free to be off. Its cost is then the energy per bit."""
    if not links_may_be_off(problem) or problem.allowed.has_targets:
        return False
    return not is_concave_in_sinr(problem) and why_no_kernels(problem) is None


def delivers_too_little(problem: Problem, power: Array, *, was_asked_for: bool = False) -> bool:
    """Tell whether a start costs far more than switching links off would.

    A start that the user asked for is only given up if it is hopeless.
    """
    if not needs_admission(problem):
        return False
    factor = _HOPELESS_START_FACTOR if was_asked_for else _POOR_START_FACTOR
    return not problem.cost(power) <= factor * problem.cost(admitted_powers(problem))


@remembered
def delivers_nothing(network: Network, problem_name: str) -> bool:
    """Tell whether even the best start is so far below the knee that the cost's derivatives overflow."""
    problem = Problem(problem_name, network)
    if is_concave_in_sinr(problem) or why_no_kernels(problem):
        return False
    power = admitted_powers(problem) if needs_admission(problem) else problem.allowed.max_min_point()
    return not problem.cost(power) < _MOST_COST


def admitted_powers(problem: Problem) -> Array:
    """Return cheap powers, found by a local search over which links are on."""
    aims = _sinr_aims(problem)
    best = min(_greedy_candidates(problem, aims), key=problem.cost)
    if problem.network.links > _MOST_SEARCHED_LINKS:
        return best
    for _ in range(_MOST_MOVES):
        neighbour = min(_with_one_link_switched(problem, aims, best), key=problem.cost)
        if not problem.cost(neighbour) < problem.cost(best):
            break
        best = neighbour
    return best


def without_faint_links(problem: Problem, power: Array) -> Array:
    """Return the powers with the faint links that have no target switched off, unless that raises the cost.

    A method that works in log powers, or with a barrier, only ever approaches a power of 0.
    """
    allowed = problem.allowed
    sinr = problem.network.sinr(power)
    loss = _ALLOWED_LOSS_WITH_BUDGETS if allowed.has_budgets else _ALLOWED_LOSS
    highest_cost = problem.cost(power) * (1 + loss)
    for share in _FAINT_SHARES:
        is_faint = sinr < share * sinr.max()
        trial = np.where(is_faint & ~allowed.targeted, 0.0, power)
        if problem.cost(trial) <= highest_cost:
            return trial
    return power


def _sinr_aims(problem: Problem) -> Array:
    """Return the SINR that each link aims for if it is admitted."""
    success = problem.network.success
    sinr_alone = problem.allowed.sinr_alone
    aims: Array = success.inverse(_SUCCESS_SHARE * success.value(sinr_alone))
    return np.clip(aims, _LEAST_SINR_SHARE * sinr_alone, sinr_alone)


def _greedy_candidates(problem: Problem, aims: Array) -> Iterator[Array]:
    """Yield the powers for the strongest link alone, then for all links, and then for fewer and fewer of them.

    The links that use the most energy per bit are switched off first.
    """
    network = problem.network
    strongest = np.argmax(network.rate * network.success.value(aims))
    yield _tracking_powers(problem, aims, is_on=np.arange(network.links) == strongest)

    is_on: Mask = np.ones(network.links, dtype=bool)
    while is_on.any():
        power = _tracking_powers(problem, aims, is_on)
        yield power
        link_energy = OperatingPoint(network, power, slopes=False).delay_and_energy().link_energy
        # The links that are already off come last.
        worst_first = np.argsort(np.where(is_on, -link_energy, np.inf), kind="stable")
        removals = 1 + is_on.sum() // _LINKS_PER_EXTRA_REMOVAL
        is_on[worst_first[:removals]] = False


def _with_one_link_switched(problem: Problem, aims: Array, power: Array) -> Iterator[Array]:
    """Yield, for each link, the powers that result from switching it off if it is on, or on if it is off."""
    for link in range(len(power)):
        is_on = power > 0
        is_on[link] = not is_on[link]
        yield _tracking_powers(problem, aims, is_on)


def _tracking_powers(problem: Problem, aims: Array, is_on: Mask) -> Array:
    """Return the powers after a few rounds in which each link that is on sends what its aim needs, if that fits."""
    network = problem.network
    allowed = problem.allowed
    wanted_sinr = np.where(is_on, aims, 0.0)
    power = np.zeros(network.links)
    for _ in range(_TRACKING_ROUNDS):
        sinr_denominator = omega_at(network, power) + network.phi * power
        power = allowed.fitted(wanted_sinr * sinr_denominator / network.alpha)
    return power
