"""A bound that every feasible problem has, however loose: no link does better than it would alone."""

import numpy as np

from wattwait.models.bound_source import BoundSource
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, UNCOUNTED, combined
from wattwait.models.network.curves import formula
from wattwait.models.network.sinr import sinr_at
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.base import Bound, Proof

_EDGES = np.append(np.geomspace(1, 1e-9, 64), 0.0)[:, None]
"""Of the pieces of a power's range, as shares of Pmax."""
_OUTWARD = 1e-7
"""It covers rounding, and an answer that uses the tolerance on its targets."""


class Alone(Bound):
    """The bound that leaves out all interference. It needs no point, and takes almost no time."""

    name = BoundSource.ALONE

    def prove(self, problem: Problem, point: Array | None) -> Proof:
        bound = _cost_without_interference(problem)
        if not 0 < bound < np.inf:
            return Proof(None, reason="The cost is beyond the range of a float.", source=self.name)
        return Proof(bound, source=self.name)


@np.errstate(all="ignore")
def _cost_without_interference(problem: Problem) -> float:
    coeffs = coefficients_of(problem)
    sinr = sinr_at(coeffs.alpha, coeffs.phi, coeffs.noise, _EDGES[:-1] * coeffs.p_max)
    success = (
        coeffs.cost.curve.value(sinr)
        if coeffs.interpreted
        else formula(coeffs.cost.curve, coeffs.cost.parameter, sinr)[0]
    )
    # On a piece, a link delivers at most what its upper end does, and draws at least what its lower end does.
    success = success * (1 + _OUTWARD) + 1e-290
    least = np.maximum(_EDGES[1:] * coeffs.p_max, problem.allowed.required_sinr * coeffs.noise / coeffs.alpha)
    drawn = (coeffs.cost.per_watt * least + coeffs.cost.fixed) * (1 - _OUTWARD)
    delays = np.where(coeffs.cost.term_weight > 0, coeffs.cost.term_weight / (success[0] - coeffs.cost.offset), 0.0)
    return combined(coeffs.cost.combine, delays) + _least_ratio(coeffs, success, drawn)


def _least_ratio(coeffs: Coefficients, success: Array, drawn: Array) -> float:
    """Of N / T, over all choices of one piece for each link."""
    goodput, least_drawn = coeffs.cost.goodput_weight * success, float(drawn[-1].sum())
    if coeffs.cost.pooling == UNCOUNTED or least_drawn == 0:
        return least_drawn
    if coeffs.cost.pooling == GEOMETRIC:
        return float(np.exp(-coeffs.cost.goodput_weight @ np.log(success[0])))
    if coeffs.cost.pooling == PER_WATT:
        return float(1 / (goodput / drawn).max(axis=0).sum())
    # Dinkelbach's method. Wherever it stops, T − e N ≤ excess gives T / N ≤ e + excess / N.
    links, efficiency = np.arange(len(coeffs.alpha)), 0.0
    for _ in range(30):
        chosen = (goodput - efficiency * drawn).argmax(axis=0), links
        delivered, consumed = goodput[chosen].sum(), drawn[chosen].sum()
        ceiling = efficiency + max(delivered * (1 + 1e-12) - efficiency * consumed, 0.0) / least_drawn
        if ceiling <= efficiency * (1 + 1e-3):
            break
        efficiency = delivered / consumed
    return float(1 / ceiling)
