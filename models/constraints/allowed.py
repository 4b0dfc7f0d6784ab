"""The powers that a problem allows: the box (29b), targets, budgets, and stable queues if its cost needs them."""

from enum import Enum, auto
from functools import cached_property, reduce
from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.constraints.feasibility import SUM_ROUNDING, least_powers, max_min
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import margin_form
from wattwait.models.network.curves import SHANNON, inverse_formula
from wattwait.models.network.network import Network, budgets_of, has_own_p_max
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Mask, frozen
from wattwait.models.support.memo import remembered

BOX_TOLERANCE = 1e-6
"""Powers this near the box, as a share of Pmax, are clipped into it, since float32 rounds Pmax upward."""
TARGET_TOLERANCE = 1e-8
"""A target is met when the SINR is within this share of it."""
BUDGET_TOLERANCE = 1e-6
"""An answer keeps a budget when it is within this share of the limit."""
# Stability is strict, so its SINRs sit just above S⁻¹(λ).
_STRICT = 1 + 1e-12


class Deliverers(Enum):
    """Which of the links that count must deliver something, for a problem's cost to be finite."""

    NONE = auto()
    SOME = auto()
    ALL = auto()


class AllowedPowers:
    """Lowering a power never breaks a limit. So SINRs can be reached if their least powers fit."""

    def __init__(self, network: Network, has_queues: bool, needs_stable_queues: bool, deliverers: Deliverers) -> None:
        zeros, arrival = frozen(np.zeros(network.links)), network.arrival if needs_stable_queues else None

        def sinr_for(wanted: Array | None) -> Array:
            return zeros if wanted is None else np.array(network.success.inverse(wanted), dtype=float)

        self.targets = {} if network.theta is None else {"theta": sinr_for(network.theta)}
        """The SINRs that each key of the network asks for."""
        if network.min_sinr is not None:
            self.targets["min_sinr"] = network.min_sinr
        if network.min_rate is not None:
            self.targets["min_rate"] = inverse_formula(SHANNON, 1.0, network.min_rate)
        self.target_sinr: Array = frozen(reduce(np.maximum, self.targets.values(), zeros))
        self.targeted: Mask = self.target_sinr > 0
        self.needs_stable_queues, self.has_targets = needs_stable_queues, bool(self.targeted.any())
        self.links_may_be_off = not (needs_stable_queues or self.targeted.all())
        self.p_max, self.has_own_p_max, self.budgets = network.p_max, has_own_p_max(network), budgets_of(network)
        self.has_budgets = len(self.budgets.limits) > 0
        self.stable_sinr = frozen(sinr_for(arrival) * _STRICT)
        self.required_sinr: Array = frozen(np.maximum(self.stable_sinr, self.target_sinr))
        self.counted: Mask = np.ones(network.links, dtype=bool) if has_queues else network.weight > 0
        """Which links the problem's value depends on. The problems with queues use no weights."""
        self._deliverers = deliverers
        self._all_may_send = bool(self.counted.all() and network.p_max.all())
        self._least_success = (arrival if network.theta is None else network.theta) if has_queues else None
        self.coefficients = _coefficients(network, self.target_sinr, has_queues)
        """For the kernels that test feasibility. Its cost is that of the max-min point."""

    @cached_property
    def sinr_alone(self) -> Array:
        """Each link's SINR at Pmax while all the others are silent."""
        coeffs = self.coefficients
        alone: Array = frozen(sinr_at(coeffs.alpha, coeffs.phi, coeffs.noise, self.p_max))
        return alone

    @cached_property
    def feasible(self) -> bool:
        """Whether there are any."""
        return not self.missing_links and self.reaches(self.required_sinr)

    @cached_property
    def stable(self) -> bool:
        """Whether there would be any without the targets."""
        return self.feasible or (not self.missing_links and self.reaches(self.stable_sinr))

    @property
    def missing_links(self) -> list[int]:
        """The links whose absence leaves the problem with no finite cost. That is all of them, if none counts."""
        alpha = self.coefficients.alpha
        if self._deliverers is Deliverers.NONE or (self._all_may_send and np.count_nonzero(alpha) == len(alpha)):
            return []
        is_present = (alpha > 0) & (self.p_max > 0)
        if not (self.counted & is_present).any():
            return list(range(len(alpha)))
        return np.flatnonzero(self.counted & ~is_present).tolist() if self._deliverers is Deliverers.ALL else []

    def shares_of_p_max(self, power: Array) -> Array:
        """Return each power over its Pmax. Where that is 0, the excess is measured against the largest Pmax."""
        if self._all_may_send:
            return power / self.p_max
        is_off = self.p_max == 0
        shares: Array = power / np.where(is_off, self.p_max.max() or 1.0, self.p_max)
        # Any power on such a link is already past the whole of its Pmax.
        shares[is_off & (power > 0)] += 1
        return shares

    def target_keys(self, links: Any) -> str:
        """Those that bind on any of these links, as in 'theta and min_sinr'."""
        binding = (
            key for key, sinr in self.targets.items() if (self.targeted & (sinr == self.target_sinr))[links].any()
        )
        return " and ".join(binding)

    def budget_use(self, power: Array) -> Array:
        """The share of each budget that these powers take."""
        use: Array = self.budgets.weights @ power / self.budgets.limits
        return use

    def budget_shares(self, power: Array) -> Array:
        """Budgets × links: each link's part of each budget's load, which is the gradient of its logarithm in log p."""
        parts = self.budgets.weights * power
        shares: Array = parts / parts.sum(axis=1, keepdims=True)
        return shares

    def keeps_budgets(self, power: Array, tolerance: float = SUM_ROUNDING) -> bool:
        return not self.has_budgets or bool(self.budget_use(power).max() <= 1 + tolerance)

    def fits(self, power: Array) -> bool:
        return bool((power <= self.p_max).all()) and self.keeps_budgets(power)

    def clipped(self, power: Array) -> Array:
        """Into the box."""
        return np.minimum(np.maximum(power, 0.0), self.p_max)

    def fitted(self, power: Array) -> Array:
        """Clipped, and with the links of each budget that is overdrawn scaled down alike."""
        if self.keeps_budgets(power := self.clipped(power)):
            return power
        scaled: Array = power / ((self.budgets.weights > 0) * self.budget_use(power)[:, None]).max(axis=0, initial=1.0)
        return scaled

    def restored(self, power: Array) -> Array:
        """Fitted, and then raised to the targets at the expense of links that exceed theirs. There must be a way."""
        coeffs, needed, power = self.coefficients, self.required_sinr, self.fitted(power)
        sinr = sinr_at(coeffs.alpha, coeffs.phi, coeffs.noise + coeffs.beta.product(power), power)
        if (sinr >= needed).all():
            return power
        for given_up in (0.0, *np.geomspace(1e-9, 1e-3, 7), *np.geomspace(3e-3, 1, 12)):
            if self.fits(power := self.least_powers(needed + (1 - given_up) * np.maximum(sinr - needed, 0.0))):
                break
        return power

    def meets_targets(self, sinr: Array, aims: Array | None = None) -> Mask:
        """Per link. `aims` are SINRs to take in place of the targets."""
        return sinr >= (self.target_sinr if aims is None else aims) * (1 - TARGET_TOLERANCE)

    def target_slacks(self, sinr: Array) -> Array:
        """log γ − log target on the links that have one. It is concave in log powers."""
        slacks: Array = np.log(sinr[self.targeted] / self.target_sinr[self.targeted])
        return slacks

    def linear_constraints(self) -> tuple[Array, Array]:
        """(A, b) with A p ≤ b: the budgets, and then the targets, which are linear once (1) is multiplied out."""
        coeffs, links = self.coefficients, np.flatnonzero(self.targeted)
        rows = coeffs.beta.dense()[links] if len(links) else np.empty((0, len(self.p_max)))
        rows[np.arange(len(links)), links] = coeffs.phi[links] - coeffs.alpha[links] / self.target_sinr[links]
        return np.vstack([self.budgets.weights, rows]), np.concatenate([self.budgets.limits, -coeffs.noise[links]])

    def least_powers(self, sinr: Array) -> Array:
        """The least that reach these SINRs together, whether or not they fit; all +∞ if none do."""
        return least_powers(self.coefficients, sinr.copy())

    def reaches(self, sinr: Array) -> bool:
        return self.fits(self.least_powers(sinr))

    def max_min_point(self) -> Array:
        """The least powers that maximise min_k (S_k − λ_k), or the least rate. They are allowed if any are."""
        return max_min(self.coefficients, self.target_sinr.copy() if self.feasible else np.zeros(len(self.p_max)))

    def inner_point(self) -> Array:
        """Strictly inside the box, the targets and the budgets, if any point is. Otherwise on their edge."""
        if not self.has_targets:
            return self.fitted(self.p_max) / 2
        scale = np.where(self.targeted, self.target_sinr, np.minimum(self.sinr_alone, 1))
        for spare in np.geomspace(1, 1e-12, 25):
            if self.fits((power := self.least_powers(self.target_sinr + spare * scale)) * (1 + spare / 10)):
                return power
        return self.least_powers(self.target_sinr)

    def constrain(self, form: Formulation) -> None:
        """(28b), which is 0 ≤ p_k ≤ Pmax_k and the targets, and the budgets."""
        form.add_variables(self.p_max, self._least_success, self.required_sinr)
        form.add_budgets(self.budgets)


def _coefficients(network: Network, least_sinr: Array, has_queues: bool) -> Coefficients:
    budgets = budgets_of(network)
    return Coefficients(
        alpha=network.alpha,
        phi=network.phi,
        beta=network.interference,
        noise=network.noise,
        p_max=network.p_max,
        least_sinr=least_sinr,
        budget_weights=budgets.weights,
        budget_limits=budgets.limits,
        cost=margin_form(network, has_queues),
    )


@remembered
def allowed_powers(
    network: Network, has_queues: bool, needs_stable_queues: bool, deliverers: Deliverers = Deliverers.NONE
) -> AllowedPowers:
    return AllowedPowers(network, has_queues, needs_stable_queues, deliverers)
