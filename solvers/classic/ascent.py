"""What WMMSE and fractional programming share as methods whose value never falls: their problems and their stop."""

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
from wattwait.solvers.kernels.progress import STALLED, Limits, Recorder, record, stop_code

TOL_HELP = "stop when an iteration adds at most this share to the value, and at most its root to any power; 0 for never"
_FAINTEST = 1e-200
"""As a share of Pmax. A fading link is held here, clear of slow denormal numbers, and so it can still come back."""
_ROUNDING = 1e-12


def adds_up_rates(problem: Problem) -> bool:
    """Whether the value is a weighted sum of rates, perhaps per watt."""
    if problem.objective.description.has_queues or why_no_kernels(problem):
        return False
    coeffs = coefficients_of(problem)
    return coeffs.cost.pooling in (SUMMED, PER_WATT) and not coeffs.cost.term_weight.any()


def ascended(problem: Problem, power: Array, stop: int, recorder: Recorder) -> DetailedSolution:
    power = np.where(power > _FAINTEST * problem.allowed.p_max, power, 0.0)
    solution = stopped(power, stop, recorder.iterations, recorder)
    return replace(solution, message="Rounding spoilt a step, so it kept the last.") if stop == STALLED else solution


@jitable
def measure(coeffs: Coefficients, power: Array, omega: Array, sinr: Array) -> float:
    """Fill in ω and γ. Returns the value, with rates in nats."""
    value, heard = 0.0, disturbance(coeffs, power)
    for k in range(len(power)):
        omega[k], sinr[k] = heard[k], sinr_at(coeffs.alpha[k], coeffs.phi[k], heard[k], power[k])
        rate = coeffs.cost.goodput_weight[k] * np.log1p(sinr[k])
        value += rate / drawn(coeffs, k, power[k]) if coeffs.cost.pooling == PER_WATT else rate
    return value / consumption(coeffs, power)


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
    """Move `power` to the proposed powers, unless they are worse. Returns the new value and a stop code.

    A faint link that is coming back adds nothing to the value yet, so its growth is tested too.
    """
    following, growth = fitted(coeffs, proposed), 0.0
    for k in range(len(power)):
        if power[k] > 0.0:
            following[k] = max(following[k], _FAINTEST * coeffs.p_max[k])
            growth = max(growth, following[k] / power[k] - 1.0)
    reached = measure(coeffs, following, omega, sinr)
    if not (reached >= value * (1.0 - _ROUNDING) and meets_targets(coeffs, sinr)):
        return value, STALLED
    for k in range(len(power)):
        power[k] = following[k]
    record(recorder, power)
    settled = limits.tol > 0.0 and reached - value <= limits.tol * value and growth**2 <= limits.tol
    return reached, stop_code(settled, recorder.counters[1], limits)
