"""A cheap ceiling on how much each block can improve the cost (26), so that MBI solves only the blocks that can win.

The idea is that of the certificate, in one variable. With m = N / T² held fixed, link j's part of the cost is

    h_j = w_j / (S_j − λ_j) − m R_j S_j,        where w_j = ρ_j / (K R_j)

and y_j = −dh_j/dg_j is its *dual*, where g = log γ. Suppose that every h_j is convex in g_j. Then a step s in log p_k
changes the cost by at least the exact change of h_k, plus the *harm* that the step does.

The harm is a sum of terms y log(1 + a (e^s − 1)). Each other link has one, in which a is link k's share of the
denominator of that link's SINR. The consumption has one too, with y = N / T and link k's share of N. Each term has the
slope y a at s = 0, and a curvature of at least y a (1 − a) e^−|s|.

So a convex function of s lies below the change of the cost. Its tangents at 0 and at a trial step bound its minimum.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption
from wattwait.models.network.cost_form import CostForm
from wattwait.models.network.curves import curve_in_log_sinr
from wattwait.models.network.interference import Interference, entry
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable
from wattwait.solvers.kernels.pieces import piece_floor

# The rows of the table that the steps below fill in. It has a column for each link, at the present powers.
_INVERSE_DENOMINATOR = 0
"""It is 1 / (ω + φ p)."""
_SUCCESS = 1
_SUCCESS_SLOPE = 2
_SUCCESS_CURVATURE = 3
"""These are S and its two derivatives in g."""
_DUAL = 4
_OWN_CURVATURE = 5
"""These are −dh/dg and d²h/dg²."""
_HARM_SLOPE = 6
_HARM_CURVATURE = 7
"""These are Σ y a and Σ y a (1 − a), for a step in this link's power."""
_ROWS = 8

_OVERSHOOT = 1.03
"""The trial step is this many Newton steps, so that the two tangents enclose the minimum."""


@jitable
def improvement_ceilings(
    coeffs: Coefficients, power: Array, omega: Array, sinr_floors: Array, convex_up_to: float
) -> Array:
    """Return the most by which each link's block can lower the cost, or +∞ where nothing is known.

    Every h_j must be convex above its SINR floor as long as m is at most `convex_up_to`.
    """
    table = np.empty((_ROWS, len(power)))
    watts = consumption(coeffs, power)
    goodput = _fill_in_successes(coeffs.alpha, coeffs.phi, coeffs.cost, power, omega, table)
    m = watts / goodput**2
    if not m <= convex_up_to:
        return np.full(len(power), np.inf)
    _fill_in_duals(coeffs.cost, m, table)
    _fill_in_harms(coeffs.beta, coeffs.cost.per_watt, power, watts, goodput, table)
    return _ceilings_from_trial_steps(coeffs, power, omega, sinr_floors, m, table)


@inlined
def _fill_in_successes(alpha: Array, phi: Array, form: CostForm, power: Array, omega: Array, table: Array) -> float:
    """Fill in each link's denominator and success. Return the goodput T."""
    goodput = 0.0
    for k in range(len(power)):
        sinr = sinr_at(alpha[k], phi[k], omega[k], power[k])
        success, slope, curvature = curve_in_log_sinr(form.curve, form.parameter[k], sinr)
        table[_INVERSE_DENOMINATOR, k] = 1.0 / (omega[k] + phi[k] * power[k])
        table[_SUCCESS, k] = success
        table[_SUCCESS_SLOPE, k] = slope
        table[_SUCCESS_CURVATURE, k] = curvature
        goodput += form.goodput_weight[k] * table[_SUCCESS, k]
    return goodput


@inlined
def _fill_in_duals(form: CostForm, m: float, table: Array) -> None:
    """Fill in the derivatives of each h in g."""
    links = table.shape[1]
    for k in range(links):
        wait = 1.0 / (table[_SUCCESS, k] - form.offset[k])
        slope = table[_SUCCESS_SLOPE, k]
        # A unit of success saves this much of the term, and this much of h.
        term_saving = form.term_weight[k] / links * wait * wait
        saving = term_saving + m * form.goodput_weight[k]
        table[_DUAL, k] = saving * slope
        table[_OWN_CURVATURE, k] = 2.0 * term_saving * wait * slope * slope - saving * table[_SUCCESS_CURVATURE, k]


@inlined
def _fill_in_harms(
    beta: Interference, per_watt: Array, power: Array, watts: float, goodput: float, table: Array
) -> None:
    """Fill in the harm that each link's power does, through the consumption and through the other links."""
    energy = watts / goodput
    for k in range(len(power)):
        share = per_watt[k] * power[k] / watts
        slope = energy * share
        curvature = energy * share * (1.0 - share)
        for j in range(len(power)):
            share = entry(beta, j, k) * power[k] * table[_INVERSE_DENOMINATOR, j]
            slope += table[_DUAL, j] * share
            curvature += table[_DUAL, j] * share * (1.0 - share)
        table[_HARM_SLOPE, k] = slope
        table[_HARM_CURVATURE, k] = curvature


@jitable
def _ceilings_from_trial_steps(
    coeffs: Coefficients, power: Array, omega: Array, sinr_floors: Array, m: float, table: Array
) -> Array:
    """Return each block's ceiling, from the tangents of its convex lower bound at 0 and at one trial step."""
    form = coeffs.cost
    links = len(power)
    ceilings = np.full(links, np.inf)
    for k in range(links):
        alpha = coeffs.alpha[k]
        phi = coeffs.phi[k]
        dual = table[_DUAL, k]
        harm_slope = table[_HARM_SLOPE, k]

        # Choose the trial step, from the derivatives at s = 0. `growth` is dg/ds.
        growth = omega[k] * table[_INVERSE_DENOMINATOR, k]
        slope = harm_slope - dual * growth
        curvature = table[_HARM_CURVATURE, k] + table[_OWN_CURVATURE, k] * growth**2 + dual * growth * (1.0 - growth)
        step = -_OVERSHOOT * slope / curvature
        trial_power = min(power[k] * np.exp(step), coeffs.p_max[k])
        least_power = power_for_sinr(alpha, phi, omega[k], sinr_floors[k])
        if not (trial_power >= least_power and abs(step) < 1.0):
            continue
        stops_at_p_max = trial_power == coeffs.p_max[k] and slope < 0.0
        if stops_at_p_max:
            step = np.log(trial_power / power[k])

        # Work out the exact change of h_k at that step, and its slope there.
        sinr = sinr_at(alpha, phi, omega[k], trial_power)
        success, success_slope, _ = curve_in_log_sinr(form.curve, form.parameter[k], sinr)
        wait = 1.0 / (success - form.offset[k])
        weight = form.term_weight[k] / links
        energy_saving = m * form.goodput_weight[k]
        mean_saving = weight * wait / (table[_SUCCESS, k] - form.offset[k]) + energy_saving
        own_change = mean_saving * (table[_SUCCESS, k] - success)
        end_saving = weight * wait * wait + energy_saving
        own_fall = end_saving * success_slope * omega[k] / (omega[k] + phi * trial_power)

        # Add the harm, as a parabola that lies below it, since 1 − |s| ≤ e^−|s|.
        harm_curvature = table[_HARM_CURVATURE, k] * (1.0 - abs(step))
        change = own_change + harm_slope * step + harm_curvature * step * step / 2
        end_slope = harm_slope + harm_curvature * step - own_fall

        # The tangents give a bound only if the minimum lies between 0 and the step.
        if step >= 0.0 and (stops_at_p_max or end_slope >= 0.0):
            ceilings[k] = -piece_floor(step, 0.0, slope, change, end_slope, 0.0)
        elif step < 0.0 and end_slope <= 0.0:
            ceilings[k] = -piece_floor(-step, change, end_slope, 0.0, slope, 0.0)
    return ceilings
