"""Branch and bound on boxes of powers, for ρ = 0, where links may be off and the cost is N / T.

Each γ_k rises in p_k and falls in the other powers, which bounds it on a box: mixed monotonicity. A box can hold a cost
below 1/q only if Φ = T − q N is positive somewhere in it. A node is one row: its bound, K lower and K upper limits.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import transposed_product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.bounds.expansion import Expansion
from wattwait.solvers.kernels.pieces import piece_floor
from wattwait.solvers.kernels.point import point_at

_NODES_PER_CALL = 300
_OUTWARD = 1e-12


def root_node(coeffs: Coefficients) -> Array:
    return np.concatenate([[0.0], np.zeros(len(coeffs.alpha)), coeffs.p_max])


@kernel
def expand(coeffs: Coefficients, concave: bool, parent: Array, cutoff: float) -> Expansion:
    """Search the node depth first for a while. Returns early when it finds a point that costs less than `cutoff`."""
    links = len(coeffs.alpha)
    stack = np.empty((_NODES_PER_CALL + 2, len(parent)))
    for i in range(len(parent)):
        stack[0, i] = parent[i]
    waiting, nodes, closed_at, candidate = 1, 0, np.inf, np.empty(0)
    while waiting and nodes < _NODES_PER_CALL and len(candidate) == 0:
        node = stack[waiting - 1]
        low, high = node[1 : links + 1], node[links + 1 :]
        nodes += 1
        efficiency = _separable_ceiling(coeffs, concave, low, high, 1.0 / cutoff)
        side = 0
        if efficiency * cutoff > 1.0:
            centre = (low + high) / 2
            at_centre = point_at(coeffs, centre)
            if at_centre.energy < cutoff:
                candidate = centre
            spread = high - low
            if concave:
                least, most = _goodput_slopes(coeffs, low, high)
                excess = at_centre.goodput * (1.0 + _OUTWARD) - at_centre.consumption / cutoff
                for k in range(links):
                    price = coeffs.inefficiency[k] / cutoff
                    excess += spread[k] / 2 * max(most[k] - price, price - least[k])
                    spread[k] *= most[k] - least[k]
                efficiency = min(efficiency, _efficiency_ceiling(coeffs, low, 1.0 / cutoff, excess))
                side = _follow_slopes(coeffs, low, high, least, most, 1.0 / cutoff, efficiency)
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
def _separable_ceiling(coeffs: Coefficients, concave: bool, low: Array, high: Array, q: float) -> float:
    """With the interference of the lowest corner, Φ is at most a sum of one-variable terms."""
    omega = disturbance(coeffs, low)
    excess = 0.0
    for k in range(len(low)):
        price = q * coeffs.inefficiency[k]
        at_low, slope_low = _own_goodput(coeffs, k, omega[k], low[k])
        at_high, slope_high = _own_goodput(coeffs, k, omega[k], high[k])
        best = at_high - price * low[k]
        if concave:
            left, right = price * low[k] - at_low, price * high[k] - at_high
            best = min(best, -piece_floor(high[k] - low[k], left, price - slope_low, right, price - slope_high, 0.0))
        excess += best - q * coeffs.p_circuit[k] + _OUTWARD * (at_high + price * high[k] + q * coeffs.p_circuit[k])
    return _efficiency_ceiling(coeffs, low, q, excess)


@jitable
def _own_goodput(coeffs: Coefficients, k: int, omega: float, power: float) -> tuple[float, float]:
    alpha, phi = coeffs.alpha[k], coeffs.phi[k]
    success, slope, _ = success_terms(coeffs.curve, coeffs.parameter[k], sinr_at(alpha, phi, omega, power))
    return coeffs.rate[k] * success, coeffs.rate[k] * slope * alpha * omega / (omega + phi * power) ** 2


@jitable
def _goodput_slopes(coeffs: Coefficients, low: Array, high: Array) -> tuple[Array, Array]:
    """The range of each ∂T/∂p_k on the box, for a concave S, whose slope falls as γ rises."""
    links = len(low)
    quiet, loud = disturbance(coeffs, low), disturbance(coeffs, high)
    least, most, least_harm, most_harm = np.empty(links), np.empty(links), np.empty(links), np.empty(links)
    for k in range(links):
        smallest, largest = quiet[k] + coeffs.phi[k] * low[k], loud[k] + coeffs.phi[k] * high[k]
        worst = sinr_at(coeffs.alpha[k], coeffs.phi[k], loud[k], low[k])
        best = sinr_at(coeffs.alpha[k], coeffs.phi[k], quiet[k], high[k])
        steep = coeffs.rate[k] * success_terms(coeffs.curve, coeffs.parameter[k], worst)[1] * (1.0 + _OUTWARD)
        flat = coeffs.rate[k] * success_terms(coeffs.curve, coeffs.parameter[k], best)[1] * (1.0 - _OUTWARD)
        # ∂γ/∂p_k = α/d · ω/d and ∂γ/∂p_j = −β γ/d, with d the denominator.
        least[k] = flat * coeffs.alpha[k] / largest * quiet[k] / (quiet[k] + coeffs.phi[k] * high[k])
        most[k] = steep * coeffs.alpha[k] / smallest * loud[k] / (loud[k] + coeffs.phi[k] * low[k])
        least_harm[k], most_harm[k] = flat * worst / largest, steep * best / smallest
    least_harm, most_harm = transposed_product(coeffs.beta, least_harm), transposed_product(coeffs.beta, most_harm)
    for k in range(links):
        least[k], most[k] = least[k] - most_harm[k], most[k] - least_harm[k]
    return least, most


_NARROWED, _EMPTY = -1, -2


@jitable
def _follow_slopes(
    coeffs: Coefficients, low: Array, high: Array, least: Array, most: Array, q: float, ceiling: float
) -> int:
    """At an optimum of efficiency e, ∂T/∂p_k = e μ_k unless p_k is 0 or Pmax. Here q ≤ e ≤ `ceiling`."""
    result = 0
    for k in range(len(low)):
        falls = most[k] < q * coeffs.inefficiency[k] * (1.0 - _OUTWARD)
        rises = least[k] > ceiling * coeffs.inefficiency[k] * (1.0 + _OUTWARD)
        if (falls and low[k] > 0.0) or (rises and high[k] < coeffs.p_max[k]):
            return _EMPTY
        if (falls or rises) and low[k] < high[k]:
            low[k] = high[k] = 0.0 if falls else coeffs.p_max[k]
            result = _NARROWED
    return result
