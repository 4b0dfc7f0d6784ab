"""The problem of one slot: maximise the *weight* Σ Q_k S_k − v Σ μ_k p_k over the allowed powers."""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import SUM_ROUNDING
from wattwait.models.episodes.queues import fill_sinr
from wattwait.models.network.curves import success_terms
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable


class Slot(NamedTuple):
    """That problem as kernels take it. The first four fields change from slot to slot."""

    gain: Array
    phi: Array
    queue: Array
    most: Array
    """The most that each link may send, in W. It is `least` for a link that has nothing to gain in this slot."""

    least: Array
    """The power of each link's lowest level, or 0."""
    least_on: Array
    """The power of its lowest level above 0. It is 0 if the powers are continuous."""
    level_powers: Array
    """Links × levels, in W. It has no columns if the powers are continuous."""
    budget_shares: Array
    """Budgets × links: the share of each budget that a watt takes."""
    noise: Array
    curve: Any
    parameter: Array
    """These two are the success function, as in `CostForm`."""
    per_watt: Array
    """What a watt takes from the weight: v μ."""

    @property
    def interpreted(self) -> bool:
        """Whether kernels must run as plain Python, because the success function is the user's own."""
        return not isinstance(self.curve, int)


@jitable
def weight_of(slot: Slot, power: Array, sinr: Array) -> float:
    """Return the weight of these powers, or −∞ if they break a budget. `sinr` is overwritten."""
    for budget in range(len(slot.budget_shares)):
        if budget_use(slot.budget_shares, budget, power) > 1.0 + SUM_ROUNDING:
            return -np.inf
    fill_sinr(slot.gain, slot.phi, slot.noise, power, sinr)
    weight = 0.0
    for k in range(len(power)):
        if power[k] > 0.0:
            success = success_terms(slot.curve, slot.parameter[k], sinr[k])[0]
            weight += slot.queue[k] * success - slot.per_watt[k] * power[k]
    return weight


@jitable
def budget_use(budget_shares: Array, budget: int, power: Array) -> float:
    """Return the share of one budget that these powers take."""
    use = 0.0
    for k in range(len(power)):
        use += budget_shares[budget, k] * power[k]
    return use
