"""The powers that a problem allows: the box (29b), the targets of (28b), and stable queues if its cost needs them."""

from functools import cached_property

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.constraints.feasibility import least_powers, max_min
from wattwait.models.network.coefficients import AVERAGE, Coefficients
from wattwait.models.network.network import Network
from wattwait.models.network.sinr import sinr_at
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.support.arrays import Array, Mask, frozen
from wattwait.models.support.memo import remembered

TARGET_TOLERANCE = 1e-8
"""A target is met when the SINR is within this share of it."""
# Stability is strict, so its SINRs sit just above S⁻¹(λ).
_STRICT = 1 + 1e-12
_KERNEL_KEYS = ("alpha", "phi", "noise", "p_max", "arrival", "rate", "inefficiency", "p_circuit")


class AllowedPowers:
    """Lowering a power never breaks a limit. So SINRs can be reached if their least powers fit."""

    def __init__(self, network: Network, needs_stable_queues: bool) -> None:
        success, zeros = network.success, frozen(np.zeros(network.links))

        def sinr_for(wanted: Array | None) -> Array:
            return zeros if wanted is None else frozen(np.array(success.inverse(wanted), dtype=float))

        arrival = network.arrival if needs_stable_queues else None
        self.needs_stable_queues, self.has_targets = needs_stable_queues, network.theta is not None
        self.links_may_be_off = not (needs_stable_queues or self.has_targets)
        self.p_max, self.target_sinr = network.p_max, sinr_for(network.theta)
        self.stable_sinr = frozen(sinr_for(arrival) * _STRICT)
        self.required_sinr: Array = frozen(np.maximum(self.stable_sinr, self.target_sinr))
        self.sinr_alone: Array = frozen(sinr_at(network.alpha, network.phi, network.noise, self.p_max))
        """Each link's SINR at Pmax while all the others are silent."""
        self._least_success = network.theta if self.has_targets else arrival
        curve, values = (success.code, success.parameter) if isinstance(success, BuiltInSuccess) else (success, zeros)
        arrays = {key: getattr(network, key) for key in _KERNEL_KEYS}
        arrays |= {"parameter": values, "least_sinr": self.target_sinr, "price": frozen(network.rho / network.rate)}
        self.coefficients = Coefficients(beta=network.interference, curve=curve, combine=AVERAGE, **arrays)
        """For kernels, with the network's own prices."""

    @cached_property
    def feasible(self) -> bool:
        """Whether there are any."""
        return self.reaches(self.required_sinr)

    @cached_property
    def stable(self) -> bool:
        """Whether there would be any without the targets."""
        return self.feasible or self.reaches(self.stable_sinr)

    def fits(self, power: Array) -> bool:
        return bool((power <= self.p_max).all())

    def clipped(self, power: Array) -> Array:
        return np.minimum(np.maximum(power, 0.0), self.p_max)

    def meets_targets(self, sinr: Array, aims: Array | None = None) -> Mask:
        """Per link. `aims` are SINRs to take in place of the targets."""
        return sinr >= (self.target_sinr if aims is None else aims) * (1 - TARGET_TOLERANCE)

    def target_slacks(self, sinr: Array) -> Array:
        """log γ − log target, which is concave in log powers. Empty without targets."""
        return np.log(sinr / self.target_sinr) if self.has_targets else np.empty(0)

    def least_powers(self, sinr: Array) -> Array:
        """The least that reach these SINRs together, whether or not they fit; all +∞ if none do."""
        return least_powers(self.coefficients, sinr.copy())

    def reaches(self, sinr: Array) -> bool:
        return self.fits(self.least_powers(sinr))

    def max_min_point(self) -> Array:
        """The least powers that maximise min_k (S_k − λ_k). They are allowed if any are, so they are a safe start."""
        return max_min(self.coefficients, self.target_sinr.copy() if self.feasible else np.zeros(len(self.p_max)))

    def constrain(self, form: Formulation) -> None:
        """(28b): 0 ≤ p_k ≤ Pmax_k and S_k ≥ θ_k."""
        form.add_variables(self.p_max, self._least_success, self.required_sinr)


@remembered
def allowed_powers(network: Network, needs_stable_queues: bool) -> AllowedPowers:
    return AllowedPowers(network, needs_stable_queues)
