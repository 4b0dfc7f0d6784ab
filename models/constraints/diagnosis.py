"""The paper's three feasibility tests side by side, and what an infeasible network could reach."""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.network.network import Network, omega_at
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Mask
from wattwait.models.support.memo import remembered
from wattwait.models.support.text import name_links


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


def diagnose(network: Network, allowed: AllowedPowers, power: Array | None = None) -> Diagnosis:
    """The targets are θ, or without it a stable queue. The online test is made at `power`, else the max-min point."""

    def out_of_reach(others: Array) -> list[int]:
        best = sinr_at(network.alpha, network.phi, omega_at(network, others), allowed.p_max)
        return np.flatnonzero(best < allowed.required_sinr * (1 - 1e-12)).tolist()

    if power is None:
        power = allowed.max_min_point() if allowed.stable else allowed.p_max
    needed = float(allowed.least_powers(allowed.required_sinr).max())
    return Diagnosis(
        lemma_1=out_of_reach(allowed.p_max),
        online=out_of_reach(power),
        at_fault=[] if allowed.feasible else links_at_fault(allowed)[0],
        highest_theta=_highest_common_success(network, allowed),
        sufficient_p_max=needed if np.isfinite(needed) else None,
    )


def _highest_common_success(network: Network, allowed: AllowedPowers) -> float:
    from scipy.optimize import bisect

    def side(share: float) -> int:
        sinr = network.success.inverse(np.full(network.links, share * most))
        return 1 if allowed.reaches(np.maximum(sinr, allowed.stable_sinr * allowed.stable)) else -1

    most = float(network.success.value(allowed.sinr_alone).min())
    # Less its tolerance, so that the answer is itself in reach.
    return most if side(1.0) > 0 else most * max(float(bisect(side, 0, 1, xtol=1e-18)) * (1 - 2e-15) - 1e-18, 0.0)


def _failing_sinr(allowed: AllowedPowers) -> Array:
    return allowed.required_sinr if allowed.stable else allowed.stable_sinr


def links_at_fault(allowed: AllowedPowers) -> tuple[list[int], bool]:
    """Of an infeasible network: (the links that fail alone, True), else (a minimal set that fails together, False)."""
    targets = _failing_sinr(allowed)
    if (alone := allowed.sinr_alone < targets).any():
        return np.flatnonzero(alone).tolist(), True
    kept: Mask = targets > 0
    # Drop ever smaller groups, strongest links first, for as long as the rest still fail.
    order, size = np.argsort(targets / allowed.sinr_alone), len(targets)
    while size > 1:
        size = (size + 1) // 2
        candidates = order[kept[order]]
        for first in range(0, len(candidates), size):
            trial = kept.copy()
            trial[candidates[first : first + size]] = False
            if not allowed.reaches(targets * trial):
                kept = trial
    return np.flatnonzero(kept).tolist(), False


@remembered
def why_infeasible(allowed: AllowedPowers) -> str:
    links, alone = links_at_fault(allowed)
    aim, remedy = ("reach theta", "theta") if allowed.stable else ("keep a stable queue", "arrival")
    power_helps = bool(np.isfinite(allowed.least_powers(_failing_sinr(allowed))).all())
    how = "even alone at p_max" if alone else "together, though any smaller group of them can"
    return (
        f"The network is infeasible: {name_links(links, most=40)} (counted from 0) cannot {aim} {how}. "
        f"Lower {remedy}, {'raise p_max, ' * power_helps}or remove links."
    )
