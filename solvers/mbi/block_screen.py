"""A cheap ceiling on what each block of (26) can gain, so that MBI solves only the blocks that can win.

It is the certificate in one variable. Where every h_l = w/(S − λ) − m S is convex in g, a step s in x_k changes the
cost by at least h_k's exact change, plus terms y log(1 + a (e^s − 1)) for the other links and for the consumption.
Each of those has slope y a at 0, and a curvature of at least y a (1 − a) e^−|s|.
"""

import numpy as np

from wattwait.models.network.coefficients import Links, consumption, power_for_sinr
from wattwait.models.network.curves import log_terms
from wattwait.models.network.interference import entry
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.pieces import piece_floor

_SINR, _SUCCESS, _WORTH, _BEND, _INVERSE = range(5)


@jitable
def gain_ceilings(net: Links, power: Array, omega: Array, floors: Array, convex_up_to: float) -> Array:
    """+∞ where nothing is known. `floors` and `convex_up_to` are those of the present iteration."""
    links, beta = len(power), net.beta
    table, ceilings = np.empty((5, links)), np.full(links, np.inf)
    goodput, watts = 0.0, consumption(net, power)
    for k in range(links):
        table[_INVERSE, k] = 1.0 / (omega[k] + net.phi[k] * power[k])
        table[_SINR, k] = net.alpha[k] * power[k] * table[_INVERSE, k]
        table[_SUCCESS, k], table[_WORTH, k], table[_BEND, k] = log_terms(net.curve, net.parameter[k], table[_SINR, k])
        goodput += net.rate[k] * table[_SUCCESS, k]
    m = watts / goodput**2
    if not m <= convex_up_to:
        return ceilings
    for k in range(links):
        wait, slope = 1.0 / (table[_SUCCESS, k] - net.arrival[k]), table[_WORTH, k]
        pull = net.price[k] / links * wait * wait
        table[_WORTH, k] = (pull + m * net.rate[k]) * slope
        table[_BEND, k] = 2.0 * pull * wait * slope * slope - (pull + m * net.rate[k]) * table[_BEND, k]
    for k in range(links):
        share = net.inefficiency[k] * power[k] / watts
        harm, bend = watts / goodput * share, watts / goodput * share * (1.0 - share)
        for j in range(links):
            share = entry(beta, j, k) * power[k] * table[_INVERSE, j]
            harm, bend = harm + table[_WORTH, j] * share, bend + table[_WORTH, j] * share * (1.0 - share)
        growth = omega[k] * table[_INVERSE, k]
        slope = harm - table[_WORTH, k] * growth
        # A little past Newton's step, so that the two tangents enclose the minimum.
        step = -1.03 * slope / (bend + table[_BEND, k] * growth**2 + table[_WORTH, k] * growth * (1.0 - growth))
        least = power_for_sinr(net.alpha[k], net.phi[k], omega[k], floors[k])
        trial = min(power[k] * np.exp(step), net.p_max[k])
        at_limit = trial == net.p_max[k] and slope < 0.0
        if not (trial >= least and abs(step) < 1.0):
            continue
        step = np.log(trial / power[k]) if at_limit else step
        total = omega[k] + net.phi[k] * trial
        success, success_slope, _ = log_terms(net.curve, net.parameter[k], net.alpha[k] * trial / total)
        wait, weight = 1.0 / (success - net.arrival[k]), net.price[k] / links
        pull = weight * wait / (table[_SUCCESS, k] - net.arrival[k]) + m * net.rate[k]
        bend *= 1.0 - abs(step)
        change = pull * (table[_SUCCESS, k] - success) + harm * step + bend * step * step / 2
        end_slope = harm + bend * step - (weight * wait * wait + m * net.rate[k]) * success_slope * omega[k] / total
        if step >= 0.0 and (at_limit or end_slope >= 0.0):
            ceilings[k] = -piece_floor(step, 0.0, slope, change, end_slope, 0.0)
        elif step < 0.0 and end_slope <= 0.0:
            ceilings[k] = -piece_floor(-step, change, end_slope, 0.0, slope, 0.0)
    return ceilings
