"""The weighted minimum mean-square error method of Shi, Razaviyayn, Luo and He (2011), for single antennas."""

from dataclasses import dataclass, replace

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import SUMMED
from wattwait.models.network.interference import transposed_product
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import kernel
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.classic.amplitudes import Amplitudes, LinearLimits, best_powers, linear_limits
from wattwait.solvers.classic.ascent import TOL_HELP, adds_up_rates, advance, ascended, measure
from wattwait.solvers.kernels.progress import Limits, Recorder, new_recorder
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class Wmmse(BuiltInSolver):
    """WMMSE (Shi, Razaviyayn, Luo and He, 2011), for the sum rate."""

    tol: float = option(1e-10, TOL_HELP, ge=0)
    max_iterations: int = option(100_000, "most rounds", ge=1, le=1e9)
    start: str = option("full-power", START_HELP)

    traits = Traits(family="baseline", needs_feasibility=False)

    def unsupported(self, problem: Problem) -> str | None:
        if not _is_sum_rate(problem):
            return "WMMSE maximises the sum rate alone. Use --problem sum-rate, or another solver."
        if problem.allowed.has_targets:
            return "WMMSE knows no targets. Use fractional or newton."
        return None

    def quick_version(self) -> "Wmmse":
        return replace(self, max_iterations=2)

    def solve(self, problem: Problem) -> DetailedSolution:
        power, recorder = np.array(problem.start), new_recorder(problem.network.links)
        limits = Limits(float(self.tol), self.max_iterations, float(problem.deadline))
        stop = _rounds(coefficients_of(problem), linear_limits(problem.allowed), power, limits, recorder)
        return ascended(problem, power, stop, recorder)


def _is_sum_rate(problem: Problem) -> bool:
    if not adds_up_rates(problem):
        return False
    coeffs = coefficients_of(problem)
    return coeffs.cost.pooling == SUMMED and not coeffs.cost.per_watt.any()


@kernel
def _rounds(coeffs: Coefficients, budgets: LinearLimits, power: Array, limits: Limits, recorder: Recorder) -> int:
    """Improve `power` in place, and return a stop code. With v = √p, each round takes, for all k:

    u_k = √α_k v_k / (ω_k + (α_k + φ_k) v_k²)        c_k = w_k (1 + γ_k)
    v_k = c_k u_k √α_k / ((α_k + φ_k) c_k u_k² + Σ_ℓ β_ℓk c_ℓ u_ℓ² + Σ_b ν_b a_bk)
    """
    links, multipliers = len(power), np.zeros(len(budgets.bounds))
    omega, sinr, numerator, price = np.empty(links), np.empty(links), np.empty(links), np.empty(links)
    value, stop = measure(coeffs, power, omega, sinr), -1
    while stop < 0:
        for k in range(links):
            u = np.sqrt(coeffs.alpha[k] * power[k]) / (omega[k] + (coeffs.alpha[k] + coeffs.phi[k]) * power[k])
            c = coeffs.cost.goodput_weight[k] * (1.0 + sinr[k])
            numerator[k], price[k] = c * u * np.sqrt(coeffs.alpha[k]), c * u * u
        denominator = transposed_product(coeffs.beta, price)
        for k in range(links):
            denominator[k] += (coeffs.alpha[k] + coeffs.phi[k]) * price[k]
        proposed = best_powers(budgets, Amplitudes(numerator, denominator, multipliers))
        value, stop = advance(coeffs, power, proposed, omega, sinr, value, limits, recorder)
    return stop
