"""Problem (27), the paper's c_min, and its epigraph form (34)."""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.energy_delay import EnergyDelay, weighs_delay


class MaxDelay(EnergyDelay):
    description = Description(
        "max",
        "the largest priced delay plus the energy per bit",
        "J/bit",
        equation="(27)",
        has_queues=True,
        of_worst_link=True,
    )

    def formulate(self, form: Formulation) -> Any:
        """minimise    ρ / t  +  Σ (μ p_k + Pc_k) / Σ R S_k    (34a)
        subject to  t ≤ R (S_k − λ_k) for all k             (34c)

        At the best t this is (27). If ρ differs by link, the largest stands in (34a), and (34c) makes up for that.
        `form` already holds the box (34b).
        """
        K, p, S = form.links, form.power, form.success
        rho, R, arrival, mu, Pc = form.parameters("rho", "rate", "arrival", "inefficiency", "p_circuit")
        energy = form.ratio(sum(mu[k] * p[k] + Pc[k] for k in K), sum(R[k] * S[k] for k in K))
        if not weighs_delay(form.network):
            return energy
        largest = max(rho)
        t = form.variable_below(lambda k: largest / rho[k] * R[k] * (S[k] - arrival[k]))
        return largest / t + energy
