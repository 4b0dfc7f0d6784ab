"""A cheap ceiling on what each block of (26) can gain, so that MBI solves only the blocks that can win.

It is the certificate in one variable. Where every h_l = w/(S − λ) − m S is convex in g, a step s in x_k changes the
cost by at least h_k's exact change, plus terms y log(1 + a (e^s − 1)) for the other links and for the consumption.
Each of those has slope y a at 0, and a curvature of at least y a (1 − a) e^−|s|.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption
from wattwait.models.network.curves import log_terms
from wattwait.models.network.interference import entry
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.pieces import piece_floor

_SINR, _SUCCESS, _DUAL, _CURVATURE, _INVERSE = range(5)


@jitable
def gain_ceilings(coeffs: Coefficients, power: Array, omega: Array, floors: Array, convex_up_to: float) -> Array:
    """+∞ where nothing is known. `floors` and `convex_up_to` are those of the present iteration."""
    links, beta = len(power), coeffs.beta
    table, ceilings = np.empty((5, links)), np.full(links, np.inf)
    goodput, watts = 0.0, consumption(coeffs, power)
    for k in range(links):
        table[_INVERSE, k] = 1.0 / (omega[k] + coeffs.phi[k] * power[k])
        table[_SINR, k] = sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], power[k])
        table[_SUCCESS, k], table[_DUAL, k], table[_CURVATURE, k] = log_terms(
            coeffs.cost.curve, coeffs.cost.parameter[k], table[_SINR, k]
        )
        goodput += coeffs.cost.goodput_weight[k] * table[_SUCCESS, k]
    m = watts / goodput**2
    if not m <= convex_up_to:
        return ceilings
    for k in range(links):
        wait, slope = 1.0 / (table[_SUCCESS, k] - coeffs.cost.offset[k]), table[_DUAL, k]
        marginal = coeffs.cost.term_weight[k] / links * wait * wait
        table[_DUAL, k] = (marginal + m * coeffs.cost.goodput_weight[k]) * slope
        table[_CURVATURE, k] = (
            2.0 * marginal * wait * slope * slope
            - (marginal + m * coeffs.cost.goodput_weight[k]) * table[_CURVATURE, k]
        )
    for k in range(links):
        share = coeffs.cost.per_watt[k] * power[k] / watts
        harm, curvature = watts / goodput * share, watts / goodput * share * (1.0 - share)
        for j in range(links):
            share = entry(beta, j, k) * power[k] * table[_INVERSE, j]
            harm, curvature = harm + table[_DUAL, j] * share, curvature + table[_DUAL, j] * share * (1.0 - share)
        growth = omega[k] * table[_INVERSE, k]
        slope = harm - table[_DUAL, k] * growth
        # A little past Newton's step, so that the two tangents enclose the minimum.
        step = (
            -1.03 * slope / (curvature + table[_CURVATURE, k] * growth**2 + table[_DUAL, k] * growth * (1.0 - growth))
        )
        least = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], omega[k], floors[k])
        trial = min(power[k] * np.exp(step), coeffs.p_max[k])
        at_limit = trial == coeffs.p_max[k] and slope < 0.0
        if not (trial >= least and abs(step) < 1.0):
            continue
        step = np.log(trial / power[k]) if at_limit else step
        total, sinr = omega[k] + coeffs.phi[k] * trial, sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], trial)
        success, success_slope, _ = log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr)
        wait, weight = 1.0 / (success - coeffs.cost.offset[k]), coeffs.cost.term_weight[k] / links
        marginal = weight * wait / (table[_SUCCESS, k] - coeffs.cost.offset[k]) + m * coeffs.cost.goodput_weight[k]
        curvature *= 1.0 - abs(step)
        change = marginal * (table[_SUCCESS, k] - success) + harm * step + curvature * step * step / 2
        end_slope = (
            harm
            + curvature * step
            - (weight * wait * wait + m * coeffs.cost.goodput_weight[k]) * success_slope * omega[k] / total
        )
        if step >= 0.0 and (at_limit or end_slope >= 0.0):
            ceilings[k] = -piece_floor(step, 0.0, slope, change, end_slope, 0.0)
        elif step < 0.0 and end_slope <= 0.0:
            ceilings[k] = -piece_floor(-step, change, end_slope, 0.0, slope, 0.0)
    return ceilings
