"""The certificate for a cost of 1 / Π r_k ^ w_k. Its logarithm is convex in log powers, so one tangent bounds it.

docs/certificate.md has the proof. The point and the multipliers may be anything: poor ones give a weak bound.
"""

import numpy as np

from wattwait.models.constraints.feasibility import budget_use
from wattwait.models.network.coefficients import Coefficients, success_alone
from wattwait.models.network.curves import LN2, log_terms
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import kernel
from wattwait.solvers.bounds.link_term import EPSILON
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import direct_gradient, point_at, transposed_jacobian_times


@kernel
def geometric_mean_bound(coeffs: Coefficients, power: Array, multipliers: Multipliers) -> float:
    """A lower bound on the optimum, from positive powers. It is 0 if they show nothing."""
    point, links, weight = point_at(coeffs, power), len(power), coeffs.cost.goodput_weight
    of_budgets, use = np.maximum(multipliers.budget_duals, 0.0) / point.cost, budget_use(coeffs, power)
    sinr_duals, fall = np.empty(links), np.empty(links)
    # `loss` is what the bound gives up in log cost. `headroom` is Σ w log(r alone / r), which no better point exceeds.
    loss, size, headroom = 0.0, 1.0, 0.0
    for b in range(len(use)):
        loss, size = loss - of_budgets[b] * np.log(use[b]), size + of_budgets[b] * (1.0 + abs(np.log(use[b])))
    for k in range(links):
        (rate, slope, _), alone = (
            log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], point.sinr[k]),
            success_alone(coeffs, k),
        )
        sinr_duals[k] = weight[k] * slope / rate
        if coeffs.least_sinr[k] > 0.0:
            dual, slack = (
                max(multipliers.target_duals[k], 0.0) / point.cost,
                np.log(point.sinr[k] / coeffs.least_sinr[k]),
            )
            sinr_duals[k], loss, size = sinr_duals[k] + dual, loss + dual * slack, size + dual * (1.0 + abs(slack))
        headroom, size = headroom + weight[k] * np.log(alone / rate), size + weight[k] * abs(np.log(rate))
        # γ ≥ r ln 2 and p ≥ γ σ² / α. So x_k falls by at most this, plus log(r alone / r).
        fall[k] = max(np.log(coeffs.alpha[k] * power[k] / (LN2 * alone * coeffs.noise[k])), 0.0) + 1e-9
    direct = direct_gradient(coeffs, power, point.goodput, of_budgets)
    through_sinr, steepest = transposed_jacobian_times(coeffs, point, sinr_duals), 0.0
    rounding = 3 * (links + len(use) + 16) * EPSILON
    for k in range(links):
        slope, error = direct[k] - through_sinr[k], rounding * (direct[k] + 2.0 * sinr_duals[k] + abs(through_sinr[k]))
        rise = max(np.log(coeffs.p_max[k] / power[k]), 0.0) + 2 * EPSILON
        loss += max((slope + error) * fall[k], (error - slope) * rise)
        steepest = max(steepest, (slope + error) / weight[k])
    loss += steepest * (max(headroom, 0.0) + 1e-9) + rounding * size
    return float(point.cost * np.exp(-max(loss, 0.0))) if np.isfinite(loss) else 0.0
