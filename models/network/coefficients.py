"""A problem as kernels see it. Its cost, in J/bit, is

combine_k price_k / (S_k − arrival_k)  +  Σ (inefficiency_k p_k + p_circuit_k) / Σ rate_k S_k
"""

from typing import Any, NamedTuple

from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import Interference, product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

AVERAGE, WORST = 0, 1
"""How the links' terms combine."""


class Coefficients(NamedTuple):
    alpha: Array
    phi: Array
    beta: Interference
    noise: Array
    curve: Any
    parameter: Array
    p_max: Array
    least_sinr: Array
    """The targets; 0 for none."""
    price: Array
    """ρ / R."""
    arrival: Array
    rate: Array
    inefficiency: Array
    p_circuit: Array
    combine: int

    @property
    def interpreted(self) -> bool:
        return not isinstance(self.curve, int)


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
    return success_terms(coeffs.curve, coeffs.parameter[k], sinr)[0]


@jitable
def consumption(coeffs: Coefficients, power: Array) -> float:
    """N = Σ (μ p + Pc), in W."""
    total = 0.0
    for k in range(len(power)):
        total += coeffs.inefficiency[k] * power[k] + coeffs.p_circuit[k]
    return total


@jitable
def combined(combine: int, terms: Array) -> float:
    return float(terms.max() if combine == WORST else terms.sum() / len(terms))
