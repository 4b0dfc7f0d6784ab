"""The paper's three feasibility tests side by side, and what an infeasible network could reach."""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import (
    feasibility,
    least_powers,
    links_at_fault,
    max_min_point,
    reachable,
    required_sinr,
    sinr_alone,
    stability_targets,
)
from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.network.network import Network
from wattwait.models.support.arrays import Array


class Diagnosis(NamedTuple):
    """Each list holds the links that fail a test."""

    lemma_1: list[int]
    """(11): the target is in reach whatever the others send. Sufficient, not necessary."""
    online: list[int]
    """(13): the target is in reach while the others keep their powers."""
    at_fault: list[int]
    """(14)-(16), the exact test: those that fail alone, else a minimal set that fails together."""
    highest_theta: float
    """The highest success that all links can have at once."""
    sufficient_p_max: float | None
    """The least common Pmax that meets the targets, in W; None if interference rules them out at any power."""


def diagnose(network: Network, power: Array | None = None) -> Diagnosis:
    """The targets are θ, or without it a stable queue. The online test is made at `power`, else the max-min point."""
    state, targets = feasibility(network), required_sinr(network)
    if power is None:
        power = max_min_point(network) if state.stable else network.p_max
    needed = float(least_powers(coefficients_of(network), targets).max())
    return Diagnosis(
        lemma_1=_out_of_reach(network, targets, network.p_max),
        online=_out_of_reach(network, targets, power),
        at_fault=[] if state.feasible else links_at_fault(network)[0],
        highest_theta=_highest_common_success(network, stability_targets(network) * state.stable),
        sufficient_p_max=needed if np.isfinite(needed) else None,
    )


def _out_of_reach(network: Network, targets: Array, others: Array) -> list[int]:
    total = network.noise + network.interference.product(others) + network.phi * network.p_max
    return np.flatnonzero(network.alpha * network.p_max / total < targets * (1 - 1e-12)).tolist()


def _highest_common_success(network: Network, floors: Array) -> float:
    low, high = 0.0, float(network.success.value(sinr_alone(network)).min())
    for _ in range(60):
        middle = (low + high) / 2
        sinr = np.maximum(network.success.inverse(np.full(network.links, middle)), floors)
        low, high = (middle, high) if reachable(network, sinr) else (low, middle)
    return low
