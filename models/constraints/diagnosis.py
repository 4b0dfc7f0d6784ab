"""The paper's three feasibility tests side by side, and what an infeasible network could reach."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.constraints.feasibility import SUM_ROUNDING
from wattwait.models.network.network import Network, omega_at
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Mask
from wattwait.models.support.memo import remembered
from wattwait.models.support.text import name_links, rounded

_MOST_BUDGETS_NAMED = 4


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
    sufficient_budgets: dict[str, float] | None
    """By name, the least limit of each budget that does; None likewise."""
    budgets_at_fault: list[str]
    highest_sinr: float
    """The highest SINR that all links can have at once."""
    target_share: float | None
    """If the targets are out of reach: the largest share of their SINRs that is not."""


def diagnose(network: Network, allowed: AllowedPowers, power: Array | None = None) -> Diagnosis:
    """A link's aim is its target, else a stable queue. The online test is made at `power`, else the max-min point."""

    def out_of_reach(others: Array) -> list[int]:
        best = sinr_at(network.alpha, network.phi, omega_at(network, others), allowed.p_max)
        return np.flatnonzero(best < allowed.required_sinr * (1 - 1e-12)).tolist()

    if power is None:
        power = allowed.max_min_point() if allowed.stable else allowed.p_max
    needed, budgets = allowed.least_powers(allowed.required_sinr), allowed.budgets
    can_suffice, ones = bool(np.isfinite(needed).all()), np.ones(network.links)
    best_sinr, best_success = float(allowed.sinr_alone.min()), float(network.success.value(allowed.sinr_alone).min())
    misses_targets = allowed.stable and not allowed.feasible
    return Diagnosis(
        lemma_1=out_of_reach(allowed.p_max),
        online=out_of_reach(power),
        at_fault=[] if allowed.feasible else links_at_fault(allowed)[0],
        highest_theta=_highest(allowed, best_success, lambda theta: network.success.inverse(theta * ones)),
        sufficient_p_max=float(needed.max()) if can_suffice else None,
        sufficient_budgets=(
            {budgets.name(row): load for row, load in enumerate((budgets.weights @ needed).tolist())}
            if can_suffice
            else None
        ),
        budgets_at_fault=[budgets.name(row) for row in _overdrawn(allowed, needed)],
        highest_sinr=_highest(allowed, best_sinr, lambda sinr: sinr * ones),
        target_share=_highest(allowed, 1.0, lambda share: share * allowed.target_sinr) if misses_targets else None,
    )


def _highest(allowed: AllowedPowers, most: float, sinr_for: Callable[[float], Array]) -> float:
    """The highest level, up to `most`, whose SINRs are in reach."""
    from scipy.optimize import bisect

    def side(share: float) -> int:
        return 1 if allowed.reaches(np.maximum(sinr_for(share * most), allowed.stable_sinr * allowed.stable)) else -1

    # Less its tolerance, so that the answer is itself in reach.
    return most if side(1.0) > 0 else most * max(float(bisect(side, 0, 1, xtol=1e-18)) * (1 - 2e-15) - 1e-18, 0.0)


def _overdrawn(allowed: AllowedPowers, needed: Array) -> list[int]:
    """The budgets that the least powers break. None is to blame if no powers would do."""
    return np.flatnonzero(allowed.budget_use(needed) > 1 + SUM_ROUNDING).tolist() if np.isfinite(needed).all() else []


def _failing_sinr(allowed: AllowedPowers) -> Array:
    return allowed.required_sinr if allowed.stable else allowed.stable_sinr


def links_at_fault(allowed: AllowedPowers) -> tuple[list[int], bool]:
    """Of an infeasible network: (the links that fail alone, True), else (a minimal set that fails together, False)."""
    if allowed.missing_links:
        return allowed.missing_links, True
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


def _why_missing(allowed: AllowedPowers) -> str:
    missing = allowed.missing_links
    if len(missing) == len(allowed.p_max):
        return "The network is infeasible: every link has a direct gain, a p_max or a weight of 0, so none delivers."
    remedy = "Remove absent links, or set rho=0." if allowed.needs_stable_queues else "Give absent links the weight 0."
    return (
        f"The network is infeasible: on this problem every link must deliver, and a direct gain or p_max of 0 makes "
        f"{name_links(missing, most=40)} (counted from 0) absent. {remedy}"
    )


@remembered
def why_infeasible(allowed: AllowedPowers) -> str:
    if allowed.missing_links:
        return _why_missing(allowed)
    links, alone = links_at_fault(allowed)
    keys = allowed.target_keys(links) if allowed.stable else ""
    aim, remedy = (f"reach {keys}", keys) if keys else ("keep a stable queue", "arrival")
    needed, budgets = allowed.least_powers(_failing_sinr(allowed)), allowed.budgets
    how = "together, though any smaller group of them can" if len(links) > 1 else "within the budgets, even alone"
    if alone:
        how = "even alone at p_max" if allowed.has_own_p_max else "within the budgets, even alone"
    overdrawn, causes = _overdrawn(allowed, needed), ""
    for row in overdrawn[:_MOST_BUDGETS_NAMED]:
        load = rounded(budgets.weights[row] @ needed, math.ceil, 4)
        causes += f" The limit of {budgets.name(row)} is {budgets.limits[row]:.4g} W, and the network needs {load} W."
    if len(overdrawn) > _MOST_BUDGETS_NAMED:
        causes += f" {len(overdrawn) - _MOST_BUDGETS_NAMED} more budgets are too low."
    if not allowed.reaches(np.where(np.isin(np.arange(len(needed)), links), 0.0, _failing_sinr(allowed))):
        causes += f" The rest fail even without {'them' if len(links) > 1 else 'it'}."
    too_low = ["p_max"] * bool(allowed.has_own_p_max and np.isfinite(needed).all() and (needed > allowed.p_max).any())
    too_low += [budgets.name(overdrawn[0])] if len(overdrawn) == 1 else ["those budgets"] * bool(overdrawn)
    raising = f"raise {' and '.join(too_low)}, " if too_low else ""
    return (
        f"The network is infeasible: {name_links(links, most=40)} (counted from 0) cannot {aim} {how}.{causes} "
        f"Lower {remedy}, {raising}or remove links."
    )
