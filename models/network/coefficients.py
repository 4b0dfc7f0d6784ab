"""A problem as kernels see it: its channel, its limits and the form of its cost, in plain arrays."""

from typing import NamedTuple

from wattwait.models.network.cost_form import PER_WATT, CostForm
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import Interference, product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable


class Coefficients(NamedTuple):
    """The constants of this problem in the powers p:

        minimise    the cost, as a function of p and the SINRs γ
        where       γ_k = alpha_k p_k / (noise_k + phi_k p_k + Σ_j beta_kj p_j)
        subject to  0 ≤ p ≤ p_max,   γ ≥ least_sinr,   budget_weights @ p ≤ budget_limits

    The arrays are read-only. Apart from those of the budgets, they have one value for each link.
    """

    # The channel.
    alpha: Array
    """The direct gain α, from a link's transmitter into its own receiver."""
    phi: Array
    """The self-interference gain φ, by which a link's own power disturbs it."""
    beta: Interference
    """The cross gains: β_kj is from transmitter j into receiver k."""
    noise: Array
    """The noise power σ² at a link's receiver, in W."""

    # The limits.
    p_max: Array
    """The most that a link may send, in W."""
    least_sinr: Array
    """The linear SINR that a link must reach: its target, or 0 if it has none. A search may raise it."""
    budget_weights: Array
    """Budgets × links: how much each watt of a link counts toward each budget. Without budgets it has no rows."""
    budget_limits: Array
    """The limit of each budget, in W."""

    cost: CostForm
    """The constants of the cost, whose formula is in `cost_form.py`."""

    @property
    def interpreted(self) -> bool:
        """Whether kernels must run as plain Python, because the success function is the user's own."""
        return not isinstance(self.cost.curve, int)

    @property
    def is_sparse(self) -> bool:
        """Whether β is stored sparsely, for which kernels are compiled apart."""
        return self.beta.is_sparse


@jitable
def disturbance(coeffs: Coefficients, power: Array) -> Array:
    """Return the noise plus the interference at each receiver: ω = σ² + β p, as in (10)."""
    omega = product(coeffs.beta, power)
    for k in range(len(power)):
        omega[k] += coeffs.noise[k]
    return omega


@jitable
def success_alone(coeffs: Coefficients, k: int) -> float:
    """Return link k's success at Pmax while all the others are silent."""
    sinr = sinr_at(coeffs.alpha[k], coeffs.phi[k], coeffs.noise[k], coeffs.p_max[k])
    return success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr)[0]


@inlined
def drawn(coeffs: Coefficients, k: int, power: float) -> float:
    """Return what link k draws when it sends this power: per_watt p + fixed. For an energy, that is μ p + Pc in W."""
    return float(coeffs.cost.per_watt[k] * power + coeffs.cost.fixed[k])


@jitable
def consumption(coeffs: Coefficients, power: Array) -> float:
    """Return N, the numerator of the cost's ratio. It is what all links draw, or 1 if the pooling is PER_WATT."""
    total = 0.0
    for k in range(len(power)):
        total += drawn(coeffs, k, power[k])
    return 1.0 if coeffs.cost.pooling == PER_WATT else total
