"""Branch and bound on boxes of powers, for a cost of N / T alone, where links may be off.

Each γ_k rises in p_k and falls in the other powers, which bounds it on a box: mixed monotonicity. A box can hold a cost
below 1/q only if Φ = T − q N is positive somewhere in it. Targets and budgets add to Φ at any multipliers.
A node is one row: its bound, K lower and K upper limits.
"""

import numpy as np

from wattwait.models.constraints.feasibility import fits, fitted, meets_targets
from wattwait.models.network.coefficients import Coefficients, consumption, disturbance, drawn
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import transposed_product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.solvers.bounds.branching.expansion import Expansion, ExpansionLimits
from wattwait.solvers.bounds.branching.polytope import OUTWARD, Polytope, Relaxation, narrow, reachable_rows, relax
from wattwait.solvers.kernels.pieces import piece_floor
from wattwait.solvers.kernels.point import Point, point_at

_NARROWED, _EMPTY = -1, -2
_Goodput = tuple[float, float]
"""A link's, and its slope in the link's own power."""
_Range = tuple[Array, Array]


def root_node(coeffs: Coefficients, bound: float) -> Array:
    return np.concatenate([[bound], np.zeros(len(coeffs.alpha)), coeffs.p_max])


@search_kernel
def expand(
    coeffs: Coefficients, polytope: Polytope, concave: bool, parent: Array, expansion_limits: ExpansionLimits
) -> Expansion:
    """Search the node depth first for a while. Returns early when it finds a point that costs less than the cutoff."""
    links, cutoff, q = len(coeffs.alpha), expansion_limits.cutoff, 1.0 / expansion_limits.cutoff
    stack, unpriced = np.empty((expansion_limits.nodes + 2, len(parent))), Relaxation(np.zeros(links), 0.0, np.empty(0))
    watt_prices = (0.0 if coeffs.cost.pooling == PER_WATT else 1.0) * coeffs.cost.per_watt  # ∂N/∂p
    for i in range(len(parent)):
        stack[0, i] = parent[i]
    waiting, nodes, closed_at, candidate = 1, 0, np.inf, np.empty(0)
    while waiting and nodes < expansion_limits.nodes and len(candidate) == 0:
        node = stack[waiting - 1]
        low, high = node[1 : links + 1], node[links + 1 :]
        nodes, efficiency, side = nodes + 1, q, _EMPTY
        if narrow(polytope, low, high):
            efficiency, side = _separable_ceiling(coeffs, concave, low, high, q, unpriced), 0
        if side != _EMPTY and efficiency * cutoff > 1.0:
            at_centre, spread = point_at(coeffs, (low + high) / 2), high - low
            candidate = _if_better(coeffs, at_centre, cutoff)
            if concave:
                (least, most), rows = _goodput_slopes(coeffs, low, high), reachable_rows(polytope, low, high)
                relaxation = unpriced
                if len(rows):
                    relaxation = relax(polytope, rows, low, high, (least + most) / 2 - q * watt_prices)
                    efficiency = min(efficiency, _separable_ceiling(coeffs, concave, low, high, q, relaxation))
                    if len(candidate) == 0:
                        candidate = _if_better(coeffs, point_at(coeffs, fitted(coeffs, relaxation.vertex)), cutoff)
                excess = _mean_value_excess(watt_prices, at_centre, spread, (least, most), q, relaxation)
                efficiency = min(efficiency, _efficiency_ceiling(coeffs, low, q, excess))
                side = _follow_slopes(
                    coeffs, watt_prices, polytope.rows[rows], (low, high), (least, most), q, efficiency
                )
                for k in range(links):
                    spread[k] *= most[k] - least[k]
            side = side if side < 0 else int(spread.argmax())
        node[0] = max(node[0], 1.0 / efficiency)
        if efficiency * cutoff <= 1.0 or side == _EMPTY:
            closed_at, waiting = min(closed_at, cutoff), waiting - 1
        elif side != _NARROWED:
            for i in range(len(node)):
                stack[waiting, i] = node[i]
            # The lower half goes first, since most optima have most links off.
            stack[waiting, links + 1 + side] = low[side] = (low[side] + high[side]) / 2
            waiting += 1
    return Expansion(stack[:waiting].copy(), closed_at, candidate, nodes)


@jitable
def _efficiency_ceiling(coeffs: Coefficients, low: Array, q: float, excess: float) -> float:
    """From Φ ≤ excess on the box: T / N ≤ q + excess / N. It is below q if excess is negative."""
    return q + excess / consumption(coeffs, low) if excess > 0.0 else q * (1.0 - 1e-15) if excess <= 0.0 else np.inf


@jitable
def _if_better(coeffs: Coefficients, point: Point, cutoff: float) -> Array:
    is_better = point.energy < cutoff and meets_targets(coeffs, point.sinr) and fits(coeffs, point.power)
    return point.power if is_better else np.empty(0)


@jitable
def _separable_ceiling(
    coeffs: Coefficients, concave: bool, low: Array, high: Array, q: float, relaxation: Relaxation
) -> float:
    """With the interference of the lowest corner, Φ is at most a sum of one-variable terms."""
    omega, per_watt = disturbance(coeffs, low), coeffs.cost.pooling == PER_WATT
    excess = relaxation.credit - (q if per_watt else q * coeffs.cost.fixed.sum()) * (1.0 - OUTWARD)
    for k in range(len(low)):
        ends = _own_goodput(coeffs, k, omega[k], low[k]), _own_goodput(coeffs, k, omega[k], high[k])
        price, most = relaxation.prices[k], ends[1][0]
        if per_watt:
            # One step of Dinkelbach's method, from the better end.
            least_drawn = drawn(coeffs, k, low[k])
            ratio = max(ends[0][0] / least_drawn, most / drawn(coeffs, k, high[k]))
            above = _best_margin(concave, ends, low[k], high[k], ratio * coeffs.cost.per_watt[k])
            excess += min(most / least_drawn, ratio + max(above - ratio * coeffs.cost.fixed[k], 0.0) / least_drawn)
            excess, most = excess - min(price * low[k], price * high[k]), most / least_drawn
        else:
            price += q * coeffs.cost.per_watt[k]
            excess += _best_margin(concave, ends, low[k], high[k], price)
        excess += OUTWARD * (most + abs(price) * high[k])
    return _efficiency_ceiling(coeffs, low, q, excess)


@jitable
def _best_margin(concave: bool, ends: tuple[_Goodput, _Goodput], low: float, high: float, price: float) -> float:
    """A ceiling on goodput − price · p, from the goodput at the ends of p's range."""
    (at_low, slope_low), (at_high, slope_high) = ends
    best = at_high - min(price * low, price * high)
    if concave:
        left, right = price * low - at_low, price * high - at_high
        best = min(best, -piece_floor(high - low, left, price - slope_low, right, price - slope_high, 0.0))
    return best


@jitable
def _mean_value_excess(
    watt_prices: Array, centre: Point, widths: Array, slopes: _Range, q: float, relaxation: Relaxation
) -> float:
    """A ceiling on Φ from its value at the centre and the range of its gradient."""
    least, most = slopes
    excess = centre.goodput * (1.0 + OUTWARD) - q * centre.consumption + relaxation.credit
    for k in range(len(widths)):
        price = q * watt_prices[k] + relaxation.prices[k]
        excess += widths[k] / 2 * max(most[k] - price, price - least[k]) - relaxation.prices[k] * centre.power[k]
    return float(excess)


@jitable
def _own_goodput(coeffs: Coefficients, k: int, omega: float, power: float) -> _Goodput:
    alpha, phi = coeffs.alpha[k], coeffs.phi[k]
    success, slope, _ = success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr_at(alpha, phi, omega, power))
    return coeffs.cost.goodput_weight[k] * success, coeffs.cost.goodput_weight[k] * slope * alpha * omega / (
        omega + phi * power
    ) ** 2


@jitable
def _goodput_slopes(coeffs: Coefficients, low: Array, high: Array) -> _Range:
    """The range of each ∂T/∂p_k on the box, for a concave S, whose slope falls as γ rises."""
    links = len(low)
    quiet, loud = disturbance(coeffs, low), disturbance(coeffs, high)
    least, most, least_harm, most_harm = np.empty(links), np.empty(links), np.empty(links), np.empty(links)
    for k in range(links):
        smallest, largest = quiet[k] + coeffs.phi[k] * low[k], loud[k] + coeffs.phi[k] * high[k]
        worst = sinr_at(coeffs.alpha[k], coeffs.phi[k], loud[k], low[k])
        best = sinr_at(coeffs.alpha[k], coeffs.phi[k], quiet[k], high[k])
        at_worst, steep, _ = success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], worst)
        at_best, flat, _ = success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], best)
        heavy, light = coeffs.cost.goodput_weight[k] * (1.0 + OUTWARD), coeffs.cost.goodput_weight[k] * (1.0 - OUTWARD)
        least_dilution = most_dilution = 0.0
        if coeffs.cost.pooling == PER_WATT:
            least_drawn, most_drawn = drawn(coeffs, k, low[k]), drawn(coeffs, k, high[k])
            heavy, light = heavy / least_drawn, light / most_drawn
            least_dilution = light * at_worst * coeffs.cost.per_watt[k] / most_drawn
            most_dilution = heavy * at_best * coeffs.cost.per_watt[k] / least_drawn
        steep, flat = heavy * steep, light * flat
        # ∂γ/∂p_k = α/d · ω/d and ∂γ/∂p_j = −β γ/d, with d the denominator.
        least[k] = flat * coeffs.alpha[k] / largest * quiet[k] / (quiet[k] + coeffs.phi[k] * high[k]) - most_dilution
        most[k] = steep * coeffs.alpha[k] / smallest * loud[k] / (loud[k] + coeffs.phi[k] * low[k]) - least_dilution
        least_harm[k], most_harm[k] = flat * worst / largest, steep * best / smallest
    least_harm, most_harm = transposed_product(coeffs.beta, least_harm), transposed_product(coeffs.beta, most_harm)
    for k in range(links):
        least[k], most[k] = least[k] - most_harm[k], most[k] - least_harm[k]
    return least, most


@jitable
def _follow_slopes(
    coeffs: Coefficients, watt_prices: Array, rows: Array, box: _Range, slopes: _Range, q: float, ceiling: float
) -> int:
    """At an optimum of efficiency e, ∂T/∂p_k = e ∂N/∂p_k unless 0, Pmax or one of `rows` stops p_k.

    Here q ≤ e ≤ `ceiling`.
    """
    (low, high), (least, most), result = box, slopes, 0
    for k in range(len(low)):
        falls = most[k] < q * watt_prices[k] * (1.0 - OUTWARD)
        rises = least[k] > ceiling * watt_prices[k] * (1.0 + OUTWARD)
        for i in range(len(rows)):
            falls, rises = falls and rows[i, k] >= 0.0, rises and rows[i, k] <= 0.0
        if (falls and low[k] > 0.0) or (rises and high[k] < coeffs.p_max[k]):
            return _EMPTY
        if (falls or rises) and low[k] < high[k]:
            low[k] = high[k] = 0.0 if falls else coeffs.p_max[k]
            result = _NARROWED
    return result
