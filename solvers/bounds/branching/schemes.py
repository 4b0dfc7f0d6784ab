"""The ways in which a problem can be split. Each covers it whole, so any one's bound will do."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import PER_WATT, SUMMED, WORST
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.problem import Problem, coefficients_of, is_concave_in_sinr
from wattwait.models.support.arrays import Array, frozen
from wattwait.solvers.bounds.branching import power_boxes, sinr_boxes
from wattwait.solvers.bounds.branching.effort import load_box_effort, power_box_effort, sinr_box_effort
from wattwait.solvers.bounds.branching.expansion import Expansion, ExpansionLimits
from wattwait.solvers.bounds.branching.polytope import Polytope
from wattwait.solvers.bounds.stations import load_boxes
from wattwait.solvers.bounds.stations.loads import Loads, fewest_loads, has_few_stations, load_per_link
from wattwait.solvers.kernels.progress import Limits, new_recorder
from wattwait.solvers.kernels.structure import Structure, structure_of

_SIDELINE = 0.1
"""The share of a scheme that is seldom the best for its problem."""
_MOST_WEIGHTS = 500
"""Boxes of loads factorise a matrix with a row for each link's ν."""
_MOST_SHAVED = 48
"""A round of shaving cannot be cut short by the time limit."""
_MOST_SELF_INTERFERENCE = 1e12
"""φ Pmax / σ². From about 2e13, a SINR that is rounded up can pass α / ψ, and then stands for no power."""


class Scheme(NamedTuple):
    root: Array
    expand: Callable[[Array, ExpansionLimits], Expansion]
    effort: float
    """Of a node."""
    share: float = 1.0
    """Of the search's effort, against the other schemes'."""
    loss: float = 0.0
    """It searches a problem whose optimum may be higher by this share."""


def schemes_for(problem: Problem, power: Array, bound: float, gap: float) -> list[Scheme]:
    """From a feasible point, and a bound that is already proven."""
    coeffs, concave = coefficients_of(problem), is_concave_in_sinr(problem)
    ways = ways_to_loads(coeffs)
    by_loads = [on_loads(problem, loads, power, bound, gap) for loads in ways]
    share_of_sinrs = _SIDELINE if len(ways) == 1 and has_few_stations(ways[0]) else 0.5
    if structure_of(problem) is Structure.SINR_BOXES:
        return [_on_sinrs(problem, coeffs, power, bound, gap)._replace(share=share_of_sinrs), *by_loads]
    expand = partial(power_boxes.expand, coeffs, Polytope(*problem.allowed.linear_constraints()), concave)
    on_powers = Scheme(power_boxes.root_node(coeffs, bound), expand, power_box_effort(coeffs))
    schemes = [*by_loads, on_powers._replace(share=_SIDELINE / 3 if by_loads and concave else 0.3)]
    # Boxes of log SINRs suit links that are all on, at high SINRs.
    loss = min(gap, 1.0) / 10
    if concave and coeffs.cost.pooling == SUMMED and (floors := faint_sinrs(problem, loss)).min() > 0:
        all_on = coeffs._replace(least_sinr=frozen(np.maximum(coeffs.least_sinr, floors)))
        share = share_of_sinrs * float(np.mean(power > 0)) ** 3
        schemes.append(_on_sinrs(problem, all_on, power, bound, gap, loss)._replace(share=share))
    return schemes


def ways_to_loads(coeffs: Coefficients) -> list[Loads]:
    """A station's load holds its own links' signals. Where one can be most of it, a load per link may do better."""
    if coeffs.interpreted or (coeffs.cost.combine == WORST and len(coeffs.alpha) > _MOST_WEIGHTS):
        return []
    if (coeffs.phi * coeffs.p_max > _MOST_SELF_INTERFERENCE * coeffs.noise).any():
        return []
    fewest = fewest_loads(coeffs)
    if fewest is None or fewest.psi.min() >= 0:
        return [fewest] if fewest else []
    # A goodput per watt has a bound only where ψ ≥ 0.
    return [loads for loads in (load_per_link(coeffs), None if coeffs.cost.pooling == PER_WATT else fewest) if loads]


def on_loads(problem: Problem, loads: Loads, power: Array, bound: float, gap: float) -> Scheme:
    if (coeffs := coefficients_of(problem)).cost.term_weight.any():
        coeffs = coeffs._replace(least_sinr=frozen(sinr_range(coeffs, problem.cost(power))[0]))
    shaves = bool(coeffs.cost.term_weight.any()) and not has_few_stations(loads) and loads.stations <= _MOST_SHAVED
    expand = partial(load_boxes.expand, coeffs, loads, load_boxes.Tactics(min(gap / 100, 1e-6), shaves))
    return Scheme(load_boxes.root_node(coeffs, loads, power, bound), expand, load_box_effort(coeffs, loads))


def faint_sinrs(problem: Problem, loss: float) -> Array:
    """SINRs so low that requiring them of every link raises the optimum by less than `loss`, for a concave S.

    Any allowed point has them once it is moved a small share of the way to one at which all links are on.
    """
    network, coeffs = problem.network, coefficients_of(problem)
    inner, loudest = OperatingPoint(network, problem.allowed.inner_point()), OperatingPoint(network, coeffs.p_max)
    harm = (inner.total / network.noise).max() + coeffs.cost.per_watt @ inner.power / coeffs.cost.fixed.sum()
    floors: Array = loss / (3 * harm) * network.alpha * inner.power / loudest.total
    return floors


def _on_sinrs(
    problem: Problem, coeffs: Coefficients, power: Array, bound: float, gap: float, loss: float = 0.0
) -> Scheme:
    network = problem.network
    limits, recorder = Limits(min(0.02 * gap, 1e-6), 60, float(problem.deadline)), new_recorder(network.links, 0)
    sinr = np.maximum(network.sinr(power), coeffs.least_sinr)
    root = sinr_boxes.root_node(coeffs, problem.cost(power) * (1 + loss), sinr, bound)

    def expand(node: Array, expansion_limits: ExpansionLimits) -> Expansion:
        return sinr_boxes.expand(coeffs, node, expansion_limits.cutoff, limits, recorder)

    return Scheme(root, expand, sinr_box_effort(coeffs), loss=loss)
