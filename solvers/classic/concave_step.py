"""The concave problem that fractional programming solves in each iteration, through its dual.

With y set at the present powers p⁰, the quadratic transform of link k's SINR is γ⁰_k times

    ratio_k(p) = 2 √(p_k / p⁰_k) − total_k(p) / total_k(p⁰)

where `total` is the SINR's denominator. With r_k = log(1 + γ⁰_k ratio_k), R = Σ w_k r_k and the watts drawn N, the
transform of the outer ratios is then, up to a factor,

    2 √(R / R⁰) − N / N⁰        or, link by link,        Σ (w_k r⁰_k / N⁰_k) (2 √(r_k / r⁰_k) − N_k / N⁰_k)

For the sum rate N is constant, so the first has the maximum of R itself. Write either as F(ratio) − price · p.

Replacing F by its tangent at some `aim` for the ratios leaves the problem of `amplitudes`, and an upper bound. Newton's
method lowers that bound until the ratios are those aimed for. Each link is measured against its own p⁰ and there is no
barrier, so one that is all but off is solved as accurately as the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, drawn
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.models.support.native import clock
from wattwait.solvers.classic.amplitudes import Amplitudes, LinearLimits, best_powers, binding_rows, solve_dual

_ACCURACY, _MOST_STEPS, _MOST_HALVINGS = 1e-11, 100, 40
_ROUNDING = 1e-12
"""Of the bound."""


class Transform(NamedTuple):
    """The present point, which sets y."""

    power: Array
    total: Array
    sinr: Array
    coupling: Array
    """β, with φ on its diagonal."""


class _DualPoint(NamedTuple):
    aim: Array
    slope: Array
    """∂F/∂ratio at the aim."""
    step: Amplitudes
    power: Array
    miss: Array
    """The ratios at these powers, less the aim."""
    error: float
    bound: float


@jitable
def concave_step(
    coeffs: Coefficients, limits: LinearLimits, at: Transform, multipliers: Array, deadline: float
) -> tuple[Array, float]:
    """The best powers, and the relative error left in their ratios. `multipliers` carry over to the next step."""
    if not at.sinr.any():
        return at.power, 0.0
    here = _dual_point(coeffs, limits, at, np.ones(len(at.power)), multipliers)
    for _ in range(_MOST_STEPS):
        if not _ACCURACY < here.error < np.inf or clock() >= deadline:
            break
        direction, descent = _newton_direction(coeffs, limits, at, here)
        length, improved = 1.0, False
        for _ in range(_MOST_HALVINGS):
            trial = _dual_point(
                coeffs, limits, at, _moved(coeffs, at, here.aim, direction, length), here.step.multipliers
            )
            improved = trial.bound <= here.bound * (1.0 + _ROUNDING) - 0.1 * length * descent
            if improved:
                here = trial
            if improved or clock() >= deadline:
                break
            length /= 2
        if not improved:
            break
    for b in range(len(multipliers)):
        multipliers[b] = here.step.multipliers[b]
    return here.power, here.error


@jitable
def _tangent(coeffs: Coefficients, at: Transform, aim: Array) -> tuple[float, Array, Array]:
    """F and its slopes at the aim, and the price of each link's watts."""
    links = len(aim)
    slope, price, height, sum_rate, sum_rate_before = np.zeros(links), np.zeros(links), 0.0, 0.0, 0.0
    for k in range(links):
        if at.sinr[k] > 0.0:
            rate, before = (
                coeffs.cost.goodput_weight[k] * np.log1p(at.sinr[k] * aim[k]),
                coeffs.cost.goodput_weight[k] * np.log1p(at.sinr[k]),
            )
            slope[k] = coeffs.cost.goodput_weight[k] * at.sinr[k] / (1.0 + at.sinr[k] * aim[k])
            sum_rate, sum_rate_before = sum_rate + rate, sum_rate_before + before
            if coeffs.cost.pooling == PER_WATT:
                watts, root = drawn(coeffs, k, at.power[k]), np.sqrt(rate / before)
                slope[k], price[k] = slope[k] / (watts * root), before / watts * coeffs.cost.per_watt[k] / watts
                height += 2.0 * root * before / watts
    if coeffs.cost.pooling == PER_WATT:
        return height, slope, price
    watts, root = consumption(coeffs, at.power), np.sqrt(sum_rate / sum_rate_before)
    for k in range(links):
        slope[k], price[k] = slope[k] / (sum_rate_before * root), coeffs.cost.per_watt[k] / watts
    return 2.0 * root, slope, price


@jitable
def _dual_point(
    coeffs: Coefficients, limits: LinearLimits, at: Transform, aim: Array, multipliers: Array
) -> _DualPoint:
    links = len(aim)
    bound, slope, price = _tangent(coeffs, at, aim)
    numerator, harm, miss, error = np.zeros(links), np.zeros(links), np.zeros(links), 0.0
    for k in range(links):
        if at.sinr[k] > 0.0:
            numerator[k], harm[k] = slope[k] / np.sqrt(at.power[k]), slope[k] / at.total[k]
    step = Amplitudes(numerator, np.dot(harm, at.coupling), multipliers.copy())
    for k in range(links):
        step.denominator[k] += price[k]
    if not bound < np.inf:
        return _DualPoint(aim, slope, step, at.power, miss, np.inf, np.inf)
    power = best_powers(limits, step)
    heard = np.dot(at.coupling, power)
    for k in range(links):
        if at.sinr[k] > 0.0:
            signal, noise = 2.0 * np.sqrt(power[k] / at.power[k]), (coeffs.noise[k] + heard[k]) / at.total[k]
            miss[k] = signal - noise - aim[k]
            error = max(error, abs(miss[k]) / (signal + noise))
            bound += slope[k] * miss[k] - price[k] * power[k]
    return _DualPoint(aim, slope, step, power, miss, error, bound)


@jitable
def _newton_direction(
    coeffs: Coefficients, limits: LinearLimits, at: Transform, here: _DualPoint
) -> tuple[Array, float]:
    """For the aim, and the rate at which the bound falls along it."""
    links = len(here.aim)
    # −∂ log slope_k / ∂aim_j is own_k where j = k, plus common_j.
    own, common, sum_rate = np.zeros(links), np.zeros(links), 0.0
    for k in range(links):
        if at.sinr[k] > 0.0:
            own[k], rate = at.sinr[k] / (1.0 + at.sinr[k] * here.aim[k]), np.log1p(at.sinr[k] * here.aim[k])
            if coeffs.cost.pooling == PER_WATT:
                own[k] += own[k] / (2.0 * rate)
            else:
                common[k], sum_rate = (
                    coeffs.cost.goodput_weight[k] * own[k] / 2.0,
                    sum_rate + coeffs.cost.goodput_weight[k] * rate,
                )
    for k in range(links if sum_rate > 0.0 else 0):
        common[k] /= sum_rate
    system, is_finite = _sensitivity(limits, at, here), True
    for k in range(links):
        to_all = system[k].sum()
        for j in range(links):
            system[k, j] = system[k, j] * own[j] + to_all * common[j] + (j == k)
            is_finite &= abs(system[k, j]) < np.inf
    if not is_finite:
        return np.full(links, np.nan), 0.0
    direction: Any = np.linalg.solve(system, here.miss)
    shared, descent = np.dot(common, direction), 0.0
    for k in range(links):
        descent += here.miss[k] * here.slope[k] * (own[k] * direction[k] + shared)
    return direction, descent


@jitable
def _sensitivity(limits: LinearLimits, at: Transform, here: _DualPoint) -> Array:
    """∂ratio / ∂ log slope, while the constraints that bind go on binding."""
    power, links = here.power, len(here.power)
    binding, hessian, give = binding_rows(limits, here.step, power)
    by_power, response = np.zeros((links, links)), np.empty((links, links))
    for k in range(links):
        if at.sinr[k] > 0.0:
            for j in range(links):
                by_power[k, j] = -at.coupling[k, j] / at.total[k]
            by_power[k, k] += 1.0 / (np.sqrt(power[k]) * np.sqrt(at.power[k]))
        for j in range(links):
            response[j, k] = give[j] * (by_power[k, j] * here.slope[k])
    if len(binding):
        rows = np.empty((len(binding), links))
        for i, b in enumerate(binding):
            for k in range(links):
                rows[i, k] = limits.rows[b, k]
        multipliers = np.dot(rows, response)
        solve_dual(hessian, multipliers)
        load = np.dot(rows.T.copy(), multipliers)
        for j in range(links):
            for k in range(links):
                response[j, k] -= give[j] * load[j, k]
    sensitivity: Array = np.dot(by_power, response)
    return sensitivity


@jitable
def _moved(coeffs: Coefficients, at: Transform, aim: Array, direction: Array, length: float) -> Array:
    """A falling aim bends away from the edge of F's domain, so that no link holds back the step of the others."""
    moved = aim.copy()
    for k in range(len(aim)):
        if at.sinr[k] > 0.0:
            change, slack = length * direction[k], aim[k] + (coeffs.cost.pooling != PER_WATT) / at.sinr[k]
            moved[k] += change / (1.0 + max(-change, 0.0) / slack)
    return moved
