"""The powers that a problem allows. They must keep up to five kinds of limit:

    the box (29b)    0 ≤ p_k ≤ Pmax_k
    the budgets      Σ weight_k p_k ≤ limit
    the targets      each link has the SINR that its keys theta, min_sinr and min_rate ask for
    stable queues    each link's success S is above its arrival λ, if the cost needs that
    the levels       each power is one of these shares of Pmax, if the network has them

Powers *fit* if they keep the first two. Lowering a power never breaks those, so some SINRs can be reached if the least
powers that give them fit. Only the members that say so take the levels into account.
"""

from enum import Enum, auto
from functools import cached_property, reduce
from typing import Any

import numpy as np

from wattwait.models.constraints.feasibility import SUM_ROUNDING, least_powers, max_min
from wattwait.models.constraints.schedules import least_schedule
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import margin_form
from wattwait.models.network.curves import SHANNON, inverse_formula
from wattwait.models.network.levels import nearest_levels
from wattwait.models.network.network import Network, budgets_of, has_own_p_max
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices, Mask, frozen
from wattwait.models.support.memo import remembered

BOX_TOLERANCE = 1e-6
"""Powers this near the box, as a share of Pmax, are clipped into it, since float32 rounds Pmax upward."""
TARGET_TOLERANCE = 1e-8
"""A target is met when the SINR is within this share of it."""
BUDGET_TOLERANCE = 1e-6
"""An answer keeps a budget when it is within this share of the limit."""
_BUDGET_TOLERANCE_ON_LEVELS = 2**-22.5
"""This is about 1.7e-7, which covers float32. It is not round, or a link at −60 or −70 dB would land just on it."""
LEVEL_TOLERANCE = 1e-6
"""A power this near a level, as a share of Pmax, counts as that level."""

_JUST_ABOVE = 1 + 1e-12
"""A queue is stable only if S > λ strictly, so its SINR must be this many times S⁻¹(λ)."""
_SHARES_GIVEN_UP = (0.0, *np.geomspace(1e-9, 1e-3, 7), *np.geomspace(3e-3, 1, 12))
"""To restore the targets, the links that exceed theirs give up the first of these shares of the excess that works."""
_INNER_CLEARANCES = np.geomspace(1, 1e-12, 25)
"""An inner point exceeds each target by the first of these shares that works."""
_TARGET_TO_LIMIT_CLEARANCE = 10
"""An inner point's clearance from the targets is this many times what it needs from Pmax and the budgets."""


class Deliverers(Enum):
    """Which of the links that count must deliver something, for a problem's cost to be finite."""

    NONE = auto()
    SOME = auto()
    ALL = auto()


class AllowedPowers:
    """The limits of one problem on one network. It keeps no reference to the network, which remembers it."""

    def __init__(self, network: Network, has_queues: bool, needs_stable_queues: bool, deliverers: Deliverers) -> None:
        self.p_max = network.p_max
        self._all_may_send = bool(network.p_max.all())
        self.levels = network.levels
        self.has_own_p_max = has_own_p_max(network)
        self.budgets = budgets_of(network)
        self.has_budgets = len(self.budgets.limits) > 0
        self.budget_tolerance = budget_tolerance_of(network)

        zeros = np.zeros(network.links)
        self.targets = _sinr_targets(network)
        """The SINRs that each key of the network asks for."""
        self.target_sinr: Array = frozen(reduce(np.maximum, self.targets.values(), zeros))
        """The highest of those on each link, or 0 if it has none."""
        self.targeted: Mask = self.target_sinr > 0
        self.has_targets = bool(self.targeted.any())

        self.needs_stable_queues = needs_stable_queues
        sinr_at_arrival = _sinr_for_success(network, network.arrival) if needs_stable_queues else zeros
        self.stable_sinr = frozen(sinr_at_arrival * _JUST_ABOVE)
        """The SINR that keeps each queue stable, or 0 if the problem does not need that."""
        self.required_sinr: Array = frozen(np.maximum(self.stable_sinr, self.target_sinr))
        """The SINR that each link needs for both its target and its queue."""
        self.links_may_be_off = not (needs_stable_queues or self.targeted.all())

        self.counted: Mask = np.ones(network.links, dtype=bool) if has_queues else network.weight > 0
        """Which links the problem's value depends on. The problems with queues use no weights."""
        self._deliverers = deliverers
        self.least_success = _least_success(network, has_queues, needs_stable_queues)
        """The limit on each link's success, as the paper's models state it."""
        self.coefficients = _coefficients(network, self.target_sinr, has_queues)
        """What the kernels that test feasibility take. Its cost is that of the max-min point."""

    # Whether any powers are allowed.

    @cached_property
    def feasible(self) -> bool:
        """Whether any powers are allowed, on the levels if there are any."""
        if self.levels is None:
            return self.feasible_without_levels
        return not self.missing_links and self.first_schedule is not None

    @cached_property
    def feasible_without_levels(self) -> bool:
        """Whether any continuous powers keep the other limits."""
        # A schedule may keep the limits only within their tolerances, which the continuous test does not allow.
        has_schedule = self.levels is not None and self.feasible
        return has_schedule or (not self.missing_links and self.reaches(self.required_sinr))

    @cached_property
    def stable(self) -> bool:
        """Whether any powers would be allowed without the targets and the levels."""
        return self.feasible_without_levels or (not self.missing_links and self.reaches(self.stable_sinr))

    @property
    def missing_links(self) -> list[int]:
        """The links whose absence leaves the problem with no finite cost. That is all of them, if none counts."""
        if self._deliverers is Deliverers.NONE:
            return []
        is_present = (self.coefficients.alpha > 0) & (self.p_max > 0)
        if not (self.counted & is_present).any():
            return list(range(len(self.p_max)))
        if self._deliverers is Deliverers.SOME:
            return []
        return np.flatnonzero(self.counted & ~is_present).tolist()

    @cached_property
    def sinr_alone(self) -> Array:
        """Each link's SINR at Pmax while all the others are silent."""
        coeffs = self.coefficients
        alone: Array = frozen(sinr_at(coeffs.alpha, coeffs.phi, coeffs.noise, self.p_max))
        return alone

    def least_powers(self, sinr: Array) -> Array:
        """Return the least powers that reach these SINRs together, whether or not they fit. All are +∞ if none do."""
        # The kernel is compiled for a writable array.
        return least_powers(self.coefficients, sinr.copy())

    def reaches(self, sinr: Array) -> bool:
        """Tell whether any powers that fit give all these SINRs."""
        return self.fits(self.least_powers(sinr))

    # The levels. A schedule holds the number of each link's level, and only a network with levels has any.

    @cached_property
    def least_schedule(self) -> Indices | None:
        """The lowest level that each link has in any allowed schedule with a finite cost. None means infeasible."""
        must_send = self.counted if self._deliverers is Deliverers.ALL else np.zeros(len(self.p_max), dtype=bool)
        return self._least_schedule_with(must_send)

    @cached_property
    def first_schedule(self) -> Indices | None:
        """An allowed schedule at which as many links deliver as the problem needs, or None if there is none."""
        least = self.least_schedule
        if least is None or self._deliverers is not Deliverers.SOME:
            return least
        can_deliver = self.counted & (self.sinr_alone > 0)
        if (self.powers_of(least)[can_deliver] > 0).any():
            return least
        for link in np.flatnonzero(can_deliver):
            schedule = self._least_schedule_with(must_send=np.arange(len(self.p_max)) == link)
            if schedule is not None:
                return schedule
        return None

    @cached_property
    def least_valid_sinr(self) -> Array:
        """The least SINR of each link that the judge accepts, with its tolerance on the targets."""
        return frozen(np.maximum(self.stable_sinr, self.target_sinr * (1 - TARGET_TOLERANCE)))

    def _least_schedule_with(self, must_send: Mask) -> Indices | None:
        assert self.levels is not None
        lowest_that_sends = np.count_nonzero(self.levels == 0)
        return self.least_schedule_from(np.where(must_send, lowest_that_sends, 0))

    def least_schedule_from(self, floor: Indices) -> Indices | None:
        """Return the least allowed schedule that is nowhere below this one, or None if there is none."""
        return self._least_within_budgets(self.least_valid_sinr, floor)

    def reaches_on_levels(self, sinr: Array) -> bool:
        """Tell whether any schedule within the budgets gives all these SINRs. Without levels, this is `reaches`."""
        if self.levels is None:
            return self.reaches(sinr)
        return self._least_within_budgets(sinr, floor=np.zeros(len(sinr), dtype=np.int64)) is not None

    def _least_within_budgets(self, sinr: Array, floor: Indices) -> Indices | None:
        """Return the least schedule from `floor` upward that gives these SINRs, if there is one within the budgets."""
        assert self.levels is not None
        schedule = least_schedule(self.coefficients, self.levels, sinr, floor)
        if schedule is None or not self.keeps_budgets(self.powers_of(schedule), self.budget_tolerance):
            return None
        return schedule

    def powers_of(self, schedule: Indices) -> Array:
        """Return the powers of a schedule, in W."""
        assert self.levels is not None
        power: Array = self.levels[schedule] * self.p_max
        return power

    def nearest_schedule(self, power: Array) -> Indices:
        """Return the schedule whose powers are nearest to these, in W. It may miss a target or a budget."""
        assert self.levels is not None
        return nearest_levels(self.levels, self.shares_of_p_max(power))

    def off_levels(self, power: Array) -> Mask:
        """Return which links send a power that is not one of their levels. Without levels, none does."""
        if self.levels is None:
            return np.zeros(len(power), dtype=bool)
        distance = np.abs(power - self.powers_of(self.nearest_schedule(power)))
        is_too_far: Mask = distance > LEVEL_TOLERANCE * self.p_max
        return is_too_far

    # How given powers stand to the limits.

    def fits(self, power: Array) -> bool:
        """Tell whether the powers are within Pmax and the budgets."""
        return bool((power <= self.p_max).all()) and self.keeps_budgets(power)

    def shares_of_p_max(self, power: Array) -> Array:
        """Return each power over its Pmax. Where that is 0, the excess is measured against the largest Pmax."""
        if self._all_may_send:
            return power / self.p_max
        is_absent = self.p_max == 0
        largest = self.p_max.max() or 1.0
        shares: Array = power / np.where(is_absent, largest, self.p_max)
        # Any power on such a link is already past the whole of its Pmax.
        shares[is_absent & (power > 0)] += 1
        return shares

    def keeps_budgets(self, power: Array, tolerance: float = SUM_ROUNDING) -> bool:
        """Tell whether no budget is exceeded by more than this share of its limit."""
        return not self.has_budgets or bool(self.budget_use(power).max() <= 1 + tolerance)

    def budget_use(self, power: Array) -> Array:
        """Return the share of each budget that these powers take."""
        use: Array = self.budgets.weights @ power / self.budgets.limits
        return use

    def budget_shares(self, power: Array) -> Array:
        """Return each link's share of each budget's load, as budgets × links. It is ∂ log load / ∂ log p."""
        loads = self.budgets.weights * power
        shares: Array = loads / loads.sum(axis=1, keepdims=True)
        return shares

    def meets_targets(self, sinr: Array, aims: Array | None = None) -> Mask:
        """Return which links meet their targets. `aims` are SINRs to take in place of the targets."""
        wanted = self.target_sinr if aims is None else aims
        return sinr >= wanted * (1 - TARGET_TOLERANCE)

    def target_slacks(self, sinr: Array) -> Array:
        """Return log γ − log target for the links that have a target. It is concave in log powers."""
        slacks: Array = np.log(sinr[self.targeted] / self.target_sinr[self.targeted])
        return slacks

    def target_keys(self, links: Any) -> str:
        """Return the keys that set the highest target on any of these links, as in 'theta and min_sinr'."""
        keys = []
        for key, sinr in self.targets.items():
            is_highest = self.targeted & (sinr == self.target_sinr)
            if is_highest[links].any():
                keys.append(key)
        return " and ".join(keys)

    # Powers that keep the limits.

    def clipped(self, power: Array) -> Array:
        """Return the nearest powers in the box."""
        return np.minimum(np.maximum(power, 0.0), self.p_max)

    def fitted(self, power: Array) -> Array:
        """Return the powers clipped, and with the links of each budget that is exceeded scaled down alike."""
        power = self.clipped(power)
        if self.keeps_budgets(power):
            return power
        # A link that is in several budgets follows the one that is exceeded most.
        is_member = self.budgets.weights > 0
        use_by_member = np.where(is_member, self.budget_use(power)[:, None], 0.0)
        scaled: Array = power / use_by_member.max(axis=0, initial=1.0)
        return scaled

    def restored(self, power: Array) -> Array:
        """Return the powers fitted, and then raised to the targets at the expense of the links that exceed theirs.

        The problem must be feasible.
        """
        coeffs = self.coefficients
        power = self.fitted(power)
        omega = coeffs.noise + coeffs.beta.product(power)
        sinr = sinr_at(coeffs.alpha, coeffs.phi, omega, power)
        if (sinr >= self.required_sinr).all():
            return power
        excess = np.maximum(sinr - self.required_sinr, 0.0)
        for given_up in _SHARES_GIVEN_UP:
            power = self.least_powers(self.required_sinr + (1 - given_up) * excess)
            if self.fits(power):
                break
        return power

    def max_min_point(self) -> Array:
        """Return the least powers that maximise min_k (S_k − λ_k), or the least rate. They are allowed if any are."""
        least_sinr = self.target_sinr.copy() if self.feasible_without_levels else np.zeros(len(self.p_max))
        return max_min(self.coefficients, least_sinr)

    def inner_point(self) -> Array:
        """Return powers strictly inside the box, the targets and the budgets. If there are none, return the edge's."""
        if not self.has_targets:
            return self.fitted(self.p_max) / 2
        # A link with no target must still be on. It aims for a share of an SINR of 1, or of its best if that is less.
        scale = np.where(self.targeted, self.target_sinr, np.minimum(self.sinr_alone, 1))
        for clearance in _INNER_CLEARANCES:
            power = self.least_powers(self.target_sinr + clearance * scale)
            if self.fits(power * (1 + clearance / _TARGET_TO_LIMIT_CLEARANCE)):
                return power
        return self.least_powers(self.target_sinr)

    # The limits as the constraints of a model.

    def linear_constraints(self) -> tuple[Array, Array]:
        """Return (A, b) so that A p ≤ b states the budgets, and then the targets.

        With the SINR (1) multiplied out, link k's target is (β p)_k + (φ_k − α_k / target_k) p_k ≤ −σ²_k.
        """
        coeffs = self.coefficients
        links = np.flatnonzero(self.targeted)
        target_rows = coeffs.beta.dense()[links] if self.has_targets else np.empty((0, len(self.p_max)))
        target_rows[np.arange(len(links)), links] = coeffs.phi[links] - coeffs.alpha[links] / self.target_sinr[links]
        matrix = np.vstack([self.budgets.weights, target_rows])
        limits = np.concatenate([self.budgets.limits, -coeffs.noise[links]])
        return matrix, limits


@remembered
def allowed_powers(
    network: Network, has_queues: bool, needs_stable_queues: bool, deliverers: Deliverers = Deliverers.NONE
) -> AllowedPowers:
    """Return the allowed powers for a problem of this kind. They are worked out once for each network."""
    return AllowedPowers(network, has_queues, needs_stable_queues, deliverers)


def budget_tolerance_of(network: Network) -> float:
    """Return the share of its limit by which an answer may exceed a budget."""
    return BUDGET_TOLERANCE if network.levels is None else _BUDGET_TOLERANCE_ON_LEVELS


def _sinr_targets(network: Network) -> dict[str, Array]:
    """Return the SINRs that each of the network's keys for targets asks for."""
    targets = {}
    if network.theta is not None:
        targets["theta"] = _sinr_for_success(network, network.theta)
    if network.min_sinr is not None:
        targets["min_sinr"] = network.min_sinr
    if network.min_rate is not None:
        targets["min_rate"] = network.sinr_gap * inverse_formula(SHANNON, 1.0, network.min_rate)
    return targets


def _sinr_for_success(network: Network, success: Array) -> Array:
    return np.array(network.success.inverse(success), dtype=float)


def _least_success(network: Network, has_queues: bool, needs_stable_queues: bool) -> Array | None:
    """Return the limit on each link's success, as the paper's models state it, or None if there is none."""
    if not has_queues:
        return None
    if network.theta is not None:
        return network.theta
    return network.arrival if needs_stable_queues else None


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
