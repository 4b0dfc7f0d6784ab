"""The ways in which a problem can be split. Each covers it whole, so any one's bound will do."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import SUMMED, Coefficients
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.problem import Problem, coefficients_of, is_concave_in_sinr
from wattwait.models.support.arrays import Array, frozen
from wattwait.solvers.bounds.branching import power_boxes, sinr_boxes
from wattwait.solvers.bounds.branching.expansion import Expansion
from wattwait.solvers.bounds.branching.polytope import Polytope
from wattwait.solvers.kernels.progress import Limits, new_recorder
from wattwait.solvers.kernels.structure import Structure, structure_of


class Scheme(NamedTuple):
    root: Array
    expand: Callable[[Array, float], Expansion]
    effort: float
    """Roughly the time of a node, in those of a box of powers."""
    loss: float = 0.0
    """It searches a problem whose optimum may be higher by this share."""


def schemes_for(problem: Problem, power: Array, bound: float, gap: float) -> list[Scheme]:
    """From a feasible point, and a bound that is already proven."""
    coeffs, concave = coefficients_of(problem), is_concave_in_sinr(problem)
    if structure_of(problem) is Structure.SINR_BOXES:
        return [_on_sinrs(problem, coeffs, power, bound, gap)]
    expand = partial(power_boxes.expand, coeffs, Polytope(*problem.allowed.linear_constraints()), concave)
    schemes = [Scheme(power_boxes.root_node(coeffs), expand, 1.0)]
    # Boxes of powers suit links that are on or off. Where many share the channel at high SINRs, those of log SINRs do.
    loss = min(gap, 1.0) / 10
    if concave and coeffs.pooling == SUMMED and (floors := faint_sinrs(problem, loss)).min() > 0:
        all_on = coeffs._replace(least_sinr=frozen(np.maximum(coeffs.least_sinr, floors)))
        schemes.append(_on_sinrs(problem, all_on, power, bound, gap, loss))
    return schemes


def faint_sinrs(problem: Problem, loss: float) -> Array:
    """SINRs so low that requiring them of every link raises the optimum by less than `loss`, for a concave S.

    Any allowed point has them once it is moved a small share of the way to one at which all links are on.
    """
    network, coeffs = problem.network, coefficients_of(problem)
    inner, loudest = OperatingPoint(network, problem.allowed.inner_point()), OperatingPoint(network, coeffs.p_max)
    harm = (inner.total / network.noise).max() + coeffs.inefficiency @ inner.power / coeffs.p_circuit.sum()
    floors: Array = loss / (3 * harm) * network.alpha * inner.power / loudest.total
    return floors


def _on_sinrs(
    problem: Problem, coeffs: Coefficients, power: Array, bound: float, gap: float, loss: float = 0.0
) -> Scheme:
    network = problem.network
    limits, recorder = Limits(min(0.02 * gap, 1e-6), 60, float(problem.deadline)), new_recorder(network.links, 0)
    sinr = np.maximum(network.sinr(power), coeffs.least_sinr)
    root = sinr_boxes.root_node(coeffs, problem.cost(power) * (1 + loss), sinr, bound)
    return Scheme(root, lambda node, cutoff: sinr_boxes.expand(coeffs, node, cutoff, limits, recorder), 40.0, loss)
