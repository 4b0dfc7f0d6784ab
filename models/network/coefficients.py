"""A problem as kernels see it: its channel, its limits and the form of its cost, in plain arrays."""

from typing import NamedTuple

from wattwait.models.network.cost_form import PER_WATT, CostForm
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import Interference, product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable


class Coefficients(NamedTuple):
    alpha: Array
    phi: Array
    beta: Interference
    noise: Array
    p_max: Array
    least_sinr: Array
    """The targets; 0 for none."""
    budget_weights: Array
    budget_limits: Array
    """budget_weights @ p ≤ budget_limits."""
    cost: CostForm

    @property
    def interpreted(self) -> bool:
        return not isinstance(self.cost.curve, int)

    @property
    def is_sparse(self) -> bool:
        return self.beta.is_sparse


@jitable
def disturbance(coeffs: Coefficients, power: Array) -> Array:
    """ω = σ² + β p, as in (10)."""
    omega = product(coeffs.beta, power)
    for k in range(len(power)):
        omega[k] += coeffs.noise[k]
    return omega


@jitable
def success_alone(coeffs: Coefficients, k: int) -> float:
    """Link k's success at Pmax while all the others are silent."""
    sinr = sinr_at(coeffs.alpha[k], coeffs.phi[k], coeffs.noise[k], coeffs.p_max[k])
    return success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr)[0]


@inlined
def drawn(coeffs: Coefficients, k: int, power: float) -> float:
    """μ p + Pc, in W."""
    return float(coeffs.cost.per_watt[k] * power + coeffs.cost.fixed[k])


@jitable
def consumption(coeffs: Coefficients, power: Array) -> float:
    """N."""
    total = 0.0
    for k in range(len(power)):
        total += drawn(coeffs, k, power[k])
    return 1.0 if coeffs.cost.pooling == PER_WATT else total
