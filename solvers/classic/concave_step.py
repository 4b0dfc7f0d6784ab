"""The concave problem that fractional programming solves in each iteration, through its dual.

A superscript ⁰ marks a quantity at the present powers p⁰, where the quadratic transform's y are set. The transform of
link k's SINR is γ⁰_k times

    ratio_k(p) = 2 √(p_k / p⁰_k) − denominator_k(p) / denominator_k(p⁰)

where the denominator is that of the SINR. Link k's rate becomes r_k = log(1 + γ⁰_k ratio_k), and the sum rate becomes
R = Σ w_k r_k. With N for the watts drawn, the transform of the outer ratios is then, up to a factor,

    2 √(R / R⁰) − N / N⁰        or, link by link,        Σ (w_k r⁰_k / N⁰_k) (2 √(r_k / r⁰_k) − N_k / N⁰_k)

For the sum rate N is constant, so the first has the maximum of R itself. Either has the form

    F(ratio) − watt_cost · p,        with F concave

Take an *estimate* of the ratios at the answer, and replace F by its tangent there. That leaves the problem of
`amplitudes`, whose maximum is an upper bound on ours. Newton's method moves the estimate to lower that bound, until the
ratios at the maximum are those that were estimated.

Each link is measured against its own p⁰ and there is no barrier, so one that is all but off is solved as accurately as
the rest. A link with γ⁰ = 0 is off, and stays so.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, drawn
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.models.support.native import clock
from wattwait.solvers.classic.amplitudes import Amplitudes, LinearConstraints, best_powers, binding_rows, solve_dual
from wattwait.solvers.kernels.line_search import MOST_HALVINGS

_ACCURACY = 1e-11
"""Newton's method stops once every ratio is within this share of its estimate."""
_MOST_STEPS = 100
_SUFFICIENT_FALL = 0.1
"""A step is accepted if the bound falls by this share of what its slope promises. This is Armijo's test."""
_ROUNDING = 1e-12
"""That test allows for an error of this share of the bound."""


class Transform(NamedTuple):
    """The network at the present powers p⁰, which set the quadratic transform."""

    power: Array
    denominator: Array
    sinr: Array
    coupling: Array
    """It is β in full, with φ on its diagonal."""


class _Relaxation(NamedTuple):
    """The problem with F replaced by its tangent at one estimate, and its answer."""

    estimate: Array
    slope: Array
    """It is ∂F/∂ratio at the estimate."""
    amplitudes: Amplitudes
    power: Array
    miss: Array
    """The ratios at these powers, less the estimate."""
    error: float
    """The largest miss, as a share of the size of its ratio's two terms."""
    bound: float


@jitable
def concave_step(
    coeffs: Coefficients, constraints: LinearConstraints, transform: Transform, multipliers: Array, deadline: float
) -> tuple[Array, float]:
    """Return the best powers, and the relative error that is left in their ratios.

    `multipliers` comes in as a first guess at those of the constraints, and leaves with the answer's.
    """
    if not transform.sinr.any():
        return transform.power, 0.0
    # Every ratio is 1 at the present powers.
    here = _relaxation(coeffs, constraints, transform, np.ones(len(transform.power)), multipliers)
    for _ in range(_MOST_STEPS):
        if not _ACCURACY < here.error < np.inf or clock() >= deadline:
            break
        here, has_improved = _newton_step(coeffs, constraints, transform, here, deadline)
        if not has_improved:
            break
    for b in range(len(multipliers)):
        multipliers[b] = here.amplitudes.multipliers[b]
    return here.power, here.error


@jitable
def _newton_step(
    coeffs: Coefficients, constraints: LinearConstraints, transform: Transform, here: _Relaxation, deadline: float
) -> tuple[_Relaxation, bool]:
    """Halve Newton's step until the bound falls enough. Return the relaxation that it ends at, and whether it moved."""
    direction, fall_rate = _newton_direction(coeffs, constraints, transform, here)
    length = 1.0
    for _ in range(MOST_HALVINGS):
        estimate = _moved_estimate(coeffs, transform, here.estimate, direction, length)
        trial = _relaxation(coeffs, constraints, transform, estimate, here.amplitudes.multipliers)
        if trial.bound <= here.bound * (1.0 + _ROUNDING) - _SUFFICIENT_FALL * length * fall_rate:
            return trial, True
        if clock() >= deadline:
            break
        length /= 2
    return here, False


@jitable
def _relaxation(
    coeffs: Coefficients, constraints: LinearConstraints, transform: Transform, estimate: Array, multipliers: Array
) -> _Relaxation:
    """Solve the problem with F replaced by its tangent at the estimate. Outside F's domain the bound is +∞."""
    links = len(estimate)
    if coeffs.cost.pooling == PER_WATT:
        height, slope, watt_cost = _tangent_link_by_link(coeffs, transform, estimate)
    else:
        height, slope, watt_cost = _tangent_of_sum(coeffs, transform, estimate)

    # Gather the factors of √p and of p in Σ slope_k ratio_k(p) − watt_cost · p.
    numerator = np.zeros(links)
    interference_cost = np.zeros(links)
    for k in range(links):
        if transform.sinr[k] > 0.0:
            numerator[k] = slope[k] / np.sqrt(transform.power[k])
            interference_cost[k] = slope[k] / transform.denominator[k]
    amplitudes = Amplitudes(numerator, np.dot(interference_cost, transform.coupling), multipliers.copy())
    for k in range(links):
        amplitudes.denominator[k] += watt_cost[k]

    miss = np.zeros(links)
    if not height < np.inf:
        return _Relaxation(estimate, slope, amplitudes, transform.power, miss, error=np.inf, bound=np.inf)
    power = best_powers(constraints, amplitudes)

    interference = np.dot(transform.coupling, power)
    error = 0.0
    bound = height
    for k in range(links):
        if transform.sinr[k] > 0.0:
            signal_term = 2.0 * np.sqrt(power[k] / transform.power[k])
            denominator_term = (coeffs.noise[k] + interference[k]) / transform.denominator[k]
            miss[k] = signal_term - denominator_term - estimate[k]
            error = max(error, abs(miss[k]) / (signal_term + denominator_term))
            bound += slope[k] * miss[k] - watt_cost[k] * power[k]
    return _Relaxation(estimate, slope, amplitudes, power, miss, error, bound)


@jitable
def _tangent_of_sum(coeffs: Coefficients, transform: Transform, estimate: Array) -> tuple[float, Array, Array]:
    """Return F = 2 √(R / R⁰) at the estimate, its slopes there, and the cost of a watt on each link."""
    weight = coeffs.cost.goodput_weight
    per_watt = coeffs.cost.per_watt
    sinr = transform.sinr
    links = len(estimate)
    slope = np.zeros(links)
    sum_rate = 0.0
    present_sum_rate = 0.0
    for k in range(links):
        if sinr[k] > 0.0:
            sum_rate += weight[k] * np.log1p(sinr[k] * estimate[k])
            present_sum_rate += weight[k] * np.log1p(sinr[k])
            slope[k] = weight[k] * sinr[k] / (1.0 + sinr[k] * estimate[k])

    # So far the slopes are those of R. The chain rule makes them those of F.
    root = np.sqrt(sum_rate / present_sum_rate)
    watts = consumption(coeffs, transform.power)
    watt_cost = np.zeros(links)
    for k in range(links):
        slope[k] /= present_sum_rate * root
        watt_cost[k] = per_watt[k] / watts
    return 2.0 * root, slope, watt_cost


@jitable
def _tangent_link_by_link(coeffs: Coefficients, transform: Transform, estimate: Array) -> tuple[float, Array, Array]:
    """Return F = Σ (w r⁰ / N⁰) 2 √(r / r⁰) at the estimate, its slopes there, and the cost of a watt on each link."""
    weight = coeffs.cost.goodput_weight
    per_watt = coeffs.cost.per_watt
    sinr = transform.sinr
    links = len(estimate)
    height = 0.0
    slope = np.zeros(links)
    watt_cost = np.zeros(links)
    for k in range(links):
        if sinr[k] > 0.0:
            rate = weight[k] * np.log1p(sinr[k] * estimate[k])
            rate_slope = weight[k] * sinr[k] / (1.0 + sinr[k] * estimate[k])
            present_rate = weight[k] * np.log1p(sinr[k])
            root = np.sqrt(rate / present_rate)
            watts = drawn(coeffs, k, transform.power[k])
            height += 2.0 * root * present_rate / watts
            slope[k] = rate_slope / (watts * root)
            watt_cost[k] = present_rate / watts * per_watt[k] / watts
    return height, slope, watt_cost


@jitable
def _newton_direction(
    coeffs: Coefficients, constraints: LinearConstraints, transform: Transform, here: _Relaxation
) -> tuple[Array, float]:
    """Return Newton's direction for the estimate, and the rate at which the bound falls along it.

    A change of the estimate changes F's slopes, and those change the ratios. To cancel the miss, the direction solves

        (I − ∂ratio/∂estimate) direction = miss
    """
    links = len(here.estimate)
    own, common = _fall_of_log_slopes(coeffs, transform, here.estimate)
    # The chain rule turns ∂ratio/∂log slope into the system's matrix, in place.
    system = _ratio_by_log_slope(constraints, transform, here)
    for k in range(links):
        by_all_slopes = system[k].sum()
        for j in range(links):
            system[k, j] = system[k, j] * own[j] + by_all_slopes * common[j]
        system[k, k] += 1.0
        for j in range(links):
            if not abs(system[k, j]) < np.inf:
                return np.full(links, np.nan), 0.0
    direction: Any = np.linalg.solve(system, here.miss)

    common_fall = np.dot(common, direction)
    fall_rate = 0.0
    for k in range(links):
        fall_rate += here.miss[k] * here.slope[k] * (own[k] * direction[k] + common_fall)
    return direction, fall_rate


@jitable
def _fall_of_log_slopes(coeffs: Coefficients, transform: Transform, estimate: Array) -> tuple[Array, Array]:
    """Return the arrays `own` and `common`, such that −∂log slope_k / ∂estimate_j is common_j, plus own_k if j = k."""
    weight = coeffs.cost.goodput_weight
    is_link_by_link = coeffs.cost.pooling == PER_WATT
    sinr = transform.sinr
    links = len(estimate)
    own = np.zeros(links)
    common = np.zeros(links)
    sum_rate = 0.0
    for k in range(links):
        if sinr[k] > 0.0:
            rate = np.log1p(sinr[k] * estimate[k])
            rate_slope = sinr[k] / (1.0 + sinr[k] * estimate[k])
            # F's square root is of the link's own rate, or else of the sum rate, which all slopes have in common.
            if is_link_by_link:
                own[k] = rate_slope + rate_slope / (2.0 * rate)
            else:
                own[k] = rate_slope
                common[k] = weight[k] * rate_slope / 2.0
                sum_rate += weight[k] * rate
    if sum_rate > 0.0:
        for k in range(links):
            common[k] /= sum_rate
    return own, common


@jitable
def _ratio_by_log_slope(constraints: LinearConstraints, transform: Transform, here: _Relaxation) -> Array:
    """Return the matrix ∂ratio_k / ∂log slope_j at the relaxation's answer, if the same constraints go on binding."""
    power = here.power
    links = len(power)
    binding, hessian, power_fall = binding_rows(constraints, here.amplitudes, power)

    # First the multipliers are held fixed.
    ratio_by_power = np.zeros((links, links))
    power_by_log_slope = np.empty((links, links))
    for k in range(links):
        if transform.sinr[k] > 0.0:
            for j in range(links):
                ratio_by_power[k, j] = -transform.coupling[k, j] / transform.denominator[k]
            ratio_by_power[k, k] += 1.0 / (np.sqrt(power[k]) * np.sqrt(transform.power[k]))
        for j in range(links):
            power_by_log_slope[j, k] = power_fall[j] * (ratio_by_power[k, j] * here.slope[k])

    # Then they move to undo the change of the binding rows, and that moves the denominators and the powers.
    if len(binding) > 0:
        rows = np.empty((len(binding), links))
        for i, b in enumerate(binding):
            for k in range(links):
                rows[i, k] = constraints.rows[b, k]
        multiplier_change = np.dot(rows, power_by_log_slope)
        solve_dual(hessian, multiplier_change)
        denominator_change = np.dot(rows.T.copy(), multiplier_change)
        for j in range(links):
            for k in range(links):
                power_by_log_slope[j, k] -= power_fall[j] * denominator_change[j, k]

    chained: Array = np.dot(ratio_by_power, power_by_log_slope)
    return chained


@jitable
def _moved_estimate(
    coeffs: Coefficients, transform: Transform, estimate: Array, direction: Array, length: float
) -> Array:
    """Return the estimate after a step of this length.

    An entry that falls bends away from the edge of F's domain, so that no link holds back the step of the others.
    """
    is_link_by_link = coeffs.cost.pooling == PER_WATT
    moved = estimate.copy()
    for k in range(len(estimate)):
        if transform.sinr[k] > 0.0:
            # Link by link, each rate must stay above 0. In the sum rate, it must only stay above −∞.
            edge = 0.0 if is_link_by_link else -1.0 / transform.sinr[k]
            change = length * direction[k]
            fall = max(-change, 0.0)
            moved[k] += change / (1.0 + fall / (estimate[k] - edge))
    return moved
