"""Problem (26), the paper's c_sum."""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.energy_delay import EnergyDelay, weighs_delay


class MeanDelay(EnergyDelay):
    description = Description(
        "mean", "the mean priced delay plus the energy per bit", "J/bit", equation="(26)", has_queues=True
    )

    def formulate(self, form: Formulation) -> Any:
        """minimise  1/K Σ ρ / (R (S_k − λ_k))  +  Σ (μ p_k + Pc_k) / Σ R S_k    (26)"""
        K, p, S = form.links, form.power, form.success
        rho, R, arrival, mu, Pc = form.parameters("rho", "rate", "arrival", "inefficiency", "p_circuit")
        energy = form.ratio(sum(mu[k] * p[k] + Pc[k] for k in K), sum(R[k] * S[k] for k in K))
        if not weighs_delay(form.network):
            return energy
        margin = form.lifted(lambda k: S[k] - arrival[k])
        return sum(rho[k] / (R[k] * margin[k]) for k in K) / len(K) + energy
