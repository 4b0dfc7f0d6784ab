"""The exact feasibility test (14)-(16), and the max-min point."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, coefficients_of, once_per_network, power_for_sinr
from wattwait.models.network.curves import success_terms, target_sinr
from wattwait.models.network.interference import solve_coupled
from wattwait.models.network.network import Network
from wattwait.models.problem import prices_delay
from wattwait.models.support.arrays import Array, Mask
from wattwait.models.support.compiled import jitable, kernel
from wattwait.models.support.text import name_links

# Stability is strict, so its targets sit just above S⁻¹(λ).
_STRICT = 1 + 1e-12


class Feasibility(NamedTuple):
    stable: bool
    """Some powers keep every priced queue stable."""
    feasible: bool
    """Some powers also meet θ."""


@kernel
def least_powers(coeffs: Coefficients, sinr: Array) -> Array:
    """The least powers that reach these SINRs together, whatever Pmax is; all +∞ if none do."""
    scale = np.empty(len(sinr))
    for k in range(len(sinr)):
        scale[k] = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], 1.0, sinr[k])
    power = solve_coupled(coeffs.beta, scale, coeffs.noise)
    # A positive solution implies that the spectral radius of (16) is below 1.
    for k in range(len(sinr)):
        if not (0.0 < power[k] < np.inf or (sinr[k] == 0.0 and power[k] == 0.0)):
            return np.full(len(sinr), np.inf)
    return power


@jitable
def fits_box(coeffs: Coefficients, power: Array) -> bool:
    over = 0
    for k in range(len(power)):
        over += power[k] > coeffs.p_max[k]
    return over == 0


def reachable(network: Network, sinr: Array) -> bool:
    return bool((least_powers(coefficients_of(network), sinr.copy()) <= network.p_max).all())


def stability_targets(network: Network) -> Array:
    if not prices_delay(network):
        return np.zeros(network.links)
    return np.array(network.success.inverse(network.arrival) * _STRICT, dtype=float)


def required_sinr(network: Network) -> Array:
    """The SINRs that a feasible point must reach."""
    return np.maximum(stability_targets(network), coefficients_of(network).least_sinr)


@once_per_network
def feasibility(network: Network) -> Feasibility:
    feasible = reachable(network, required_sinr(network))
    return Feasibility(stable=feasible or reachable(network, stability_targets(network)), feasible=feasible)


def sinr_alone(network: Network) -> Array:
    """Each link's SINR at Pmax while all the others are silent."""
    return network.alpha * network.p_max / (network.noise + network.phi * network.p_max)


def _failing_targets(network: Network) -> Array:
    return required_sinr(network) if feasibility(network).stable else stability_targets(network)


def links_at_fault(network: Network) -> tuple[list[int], bool]:
    """Of an infeasible network: (the links that fail alone, True), else (a minimal set that fails together, False)."""
    targets = _failing_targets(network)
    best_alone = sinr_alone(network)
    if (alone := best_alone < targets).any():
        return np.flatnonzero(alone).tolist(), True
    kept: Mask = targets > 0
    # Drop ever smaller groups, strongest links first, for as long as the rest still fail.
    order = np.argsort(targets / best_alone)
    size = network.links
    while size > 1:
        size = (size + 1) // 2
        candidates = order[kept[order]]
        for first in range(0, len(candidates), size):
            trial = kept.copy()
            trial[candidates[first : first + size]] = False
            if not reachable(network, targets * trial):
                kept = trial
    return np.flatnonzero(kept).tolist(), False


@once_per_network
def why_infeasible(network: Network) -> str:
    links, alone = links_at_fault(network)
    stable = feasibility(network).stable
    aim, remedy = ("reach theta", "theta") if stable else ("keep a stable queue", "arrival")
    power_helps = bool(np.isfinite(least_powers(coefficients_of(network), _failing_targets(network))).all())
    how = "even alone at p_max" if alone else "together, though any smaller group of them can"
    return (
        f"The network is infeasible: {name_links(links, most=40)} (counted from 0) cannot {aim} {how}. "
        f"Lower {remedy}, {'raise p_max, ' * power_helps}or remove links."
    )


def max_min_point(network: Network) -> Array:
    """The least powers that maximise min_k (S_k − λ_k). They meet θ, unless θ is out of reach."""
    coeffs = coefficients_of(network)
    return _max_min(coeffs, coeffs.least_sinr.copy() if feasibility(network).feasible else np.zeros(network.links))


@kernel
def _max_min(coeffs: Coefficients, least_sinr: Array) -> Array:
    low, high = 0.0, np.inf
    for k in range(len(least_sinr)):
        alone = coeffs.alpha[k] * coeffs.p_max[k] / (coeffs.noise[k] + coeffs.phi[k] * coeffs.p_max[k])
        high = min(high, success_terms(coeffs.curve, coeffs.parameter[k], alone)[0] - coeffs.arrival[k])
    best = _powers_for_margin(coeffs, least_sinr, low)
    if not fits_box(coeffs, best):
        # Only with ρ = 0, where queues need not be stable and the best margin may be negative.
        low = -coeffs.arrival.max()
        best = _powers_for_margin(coeffs, least_sinr, low)
    for _ in range(200):
        margin = (low + high) / 2
        if not low < margin < high:
            break
        power = _powers_for_margin(coeffs, least_sinr, margin)
        if fits_box(coeffs, power):
            low, best = margin, power
        else:
            high = margin
    return best


@jitable
def _powers_for_margin(coeffs: Coefficients, least_sinr: Array, margin: float) -> Array:
    sinr = np.empty(len(least_sinr))
    for k in range(len(sinr)):
        sinr[k] = max(
            least_sinr[k], target_sinr(coeffs.curve, coeffs.parameter[k], max(0.0, coeffs.arrival[k] + margin))
        )
    return least_powers(coeffs, sinr)
