"""What WMMSE and fractional programming share, as methods that maximise a sum of rates and never let it fall.

Each iteration of such a method proposes new powers. This module says which problems the methods take, whether a
proposal is accepted, and when to stop.
"""

from dataclasses import replace

import numpy as np

from wattwait.models.constraints.feasibility import fitted, meets_targets
from wattwait.models.network.coefficients import Coefficients, consumption, disturbance, drawn
from wattwait.models.network.cost_form import PER_WATT, SUMMED
from wattwait.models.network.sinr import sinr_at
from wattwait.models.problem import Problem, coefficients_of, why_no_kernels
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.base import DetailedSolution, stopped
from wattwait.solvers.kernels.progress import ITERATIONS_SEEN, STALLED, Limits, Recorder, record, stop_code

TOL_HELP = "stop when an iteration adds at most this share to the value, and at most its root to any power; 0 for never"

_FAINTEST = 1e-200
"""A fading link is held at this share of its Pmax. So it stays clear of slow denormal numbers, and can come back."""
_ROUNDING = 1e-12
"""A proposal may lower the value by this share, and still be accepted."""


def adds_up_rates(problem: Problem) -> bool:
    """Tell whether the problem's value is a weighted sum of rates, perhaps per watt."""
    if problem.objective.description.has_queues or why_no_kernels(problem):
        return False
    form = coefficients_of(problem).cost
    return form.pooling in (SUMMED, PER_WATT) and not form.term_weight.any()


def solution_of_ascent(problem: Problem, power: Array, stop: int, recorder: Recorder) -> DetailedSolution:
    """Return the solution at the last powers, with the links that have faded away set to 0."""
    power = np.where(power > _FAINTEST * problem.allowed.p_max, power, 0.0)
    solution = stopped(power, stop, recorder.iterations, recorder)
    if stop == STALLED:
        return replace(solution, message="Rounding spoilt a step, so it kept the last.")
    return solution


@jitable
def evaluate(coeffs: Coefficients, power: Array, omega: Array, sinr: Array) -> float:
    """Return the value at these powers, with rates in nats. It also fills in `omega` and `sinr`."""
    weight = coeffs.cost.goodput_weight
    is_per_watt = coeffs.cost.pooling == PER_WATT
    new_omega = disturbance(coeffs, power)
    total = 0.0
    for k in range(len(power)):
        omega[k] = new_omega[k]
        sinr[k] = sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], power[k])
        rate = weight[k] * np.log1p(sinr[k])
        total += rate / drawn(coeffs, k, power[k]) if is_per_watt else rate
    return total / consumption(coeffs, power)


@jitable
def advance(
    coeffs: Coefficients,
    power: Array,
    proposed: Array,
    omega: Array,
    sinr: Array,
    value: float,
    limits: Limits,
    recorder: Recorder,
) -> tuple[float, int]:
    """Move `power` to the proposed powers, and `omega` and `sinr` with it. Return the new value and a stop code.

    If the proposal is worse than the present `value`, or misses a target, `power` stays and the code is STALLED.
    """
    next_power = fitted(coeffs, proposed)
    most_growth = 0.0
    for k in range(len(power)):
        if power[k] > 0.0:
            next_power[k] = max(next_power[k], _FAINTEST * coeffs.p_max[k])
            most_growth = max(most_growth, next_power[k] / power[k] - 1.0)

    next_value = evaluate(coeffs, next_power, omega, sinr)
    is_no_worse = next_value >= value * (1.0 - _ROUNDING)
    if not (is_no_worse and meets_targets(coeffs, sinr)):
        return value, STALLED
    for k in range(len(power)):
        power[k] = next_power[k]
    record(recorder, power)

    # A faint link that is coming back adds nothing to the value yet, so its growth is tested too.
    is_settled = limits.tol > 0.0 and next_value - value <= limits.tol * value and most_growth**2 <= limits.tol
    iterations = recorder.counters[ITERATIONS_SEEN]
    return next_value, stop_code(is_settled, iterations, limits)
