"""Algorithm 1: rounds in which each link takes its best response to the others.

A link's *aim* is the SINR at which its success is θ. A link that cannot reach its aim *drops* it, and then only
minimises its cost.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, disturbance
from wattwait.models.network.coupling.rows import row_times
from wattwait.models.network.curves import target_sinr
from wattwait.models.network.interference import cell_members
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.distributed.best_response import Player, best_response, can_reach, link_cost
from wattwait.solvers.kernels.progress import Recorder, record

# The fallbacks, which say what happens when a link cannot reach its aim. These are integers because kernels read them.
LINK_DROPS = 0
"""That link drops its aim for good."""
ALL_DROP = 1
"""All links drop their aims for good."""
RETRY = 2
"""That link drops its aim for this round."""


class Rules(NamedTuple):
    """The game's options, as its kernel takes them."""

    aims: Array
    """A link that has no aim has 0."""
    alpha_error: Array
    phi_error: Array
    sinr_error: Array
    """These are the factors by which each link misjudges its α, φ and γ."""
    is_synchronous: bool
    fallback: int
    by_dinkelbach: bool
    tol: float


@kernel
def play(
    coeffs: Coefficients, rules: Rules, orders: Indices, rounds: int, power: Array, dropped: Mask, recorder: Recorder
) -> tuple[int, bool]:
    """Play up to `rounds` rounds. Return how many were played, and whether the last met the paper's stop test.

    Each row of `orders` is an order of the links' turns, and the rounds cycle through those rows.
    It updates `power` in place, and likewise `dropped`, which marks the links that have dropped their aims.
    """
    beta = coeffs.beta
    members, first = cell_members(beta)
    for played in range(rounds):
        before = power.copy()
        # Links that move in turn hear the moves that were made before theirs.
        heard = before if rules.is_synchronous else power
        station = -1
        from_other_cells = 0.0
        for k in orders[played % len(orders)]:
            # What a station hears from other cells stays the same while its own links take their turns.
            if beta.serving[k] != station:
                station = beta.serving[k]
                from_other_cells = row_times(beta.outer, station, heard)
            omega = coeffs.noise[k] + from_other_cells
            for position in range(first[station], first[station + 1]):
                cell_mate = members[position]
                if cell_mate != k:
                    omega += beta.own[cell_mate] * heard[cell_mate]

            # The link responds to what it believes, which may be in error.
            alpha = coeffs.alpha[k] * rules.alpha_error[k]
            phi = coeffs.phi[k] * rules.phi_error[k]
            if power[k] > 0.0:
                # It knows only its measured SINR, from which (21) gives ω. Errors could push that below the noise.
                measured_sinr = rules.sinr_error[k] * sinr_at(coeffs.alpha[k], coeffs.phi[k], omega, power[k])
                omega = max(alpha * power[k] / measured_sinr - phi * power[k], coeffs.noise[k])
            player = _player(coeffs, k, alpha, phi, omega)

            if rules.fallback == RETRY or not dropped[k]:
                dropped[k] = not can_reach(player, rules.aims[k])
                if dropped[k] and rules.fallback == ALL_DROP:
                    dropped.fill(True)
            aim = 0.0 if dropped[k] else rules.aims[k]
            power[k] = best_response(player, aim, power[k], rules.by_dinkelbach)

        record(recorder, power)
        if _has_settled(before, power, rules.tol):
            return played + 1, True
    return rounds, False


@kernel
def regrets(coeffs: Coefficients, aims: Array, power: Array) -> Array:
    """Return each link's cost over its cost at its best response on the true network, less 1.

    That is negative for a link that is below its aim, and must pay more to reach it.
    """
    omega = disturbance(coeffs, power)
    regret = np.empty(len(power))
    by_dinkelbach = False
    for k in range(len(power)):
        player = _player(coeffs, k, coeffs.alpha[k], coeffs.phi[k], omega[k])
        aim = aims[k] if can_reach(player, aims[k]) else 0.0
        cost = link_cost(player, power[k])
        best_cost = link_cost(player, best_response(player, aim, power[k], by_dinkelbach))
        # Both costs may be infinite.
        regret[k] = 0.0 if cost == best_cost else cost / best_cost - 1.0
    return regret


@jitable
def _has_settled(before: Array, after: Array, tol: float) -> bool:
    """Tell whether a round meets the paper's stop test, ‖Δp‖² ≤ tol ‖p‖²."""
    squared_change = 0.0
    squared_size = 0.0
    for k in range(len(after)):
        squared_change += (after[k] - before[k]) ** 2
        squared_size += after[k] ** 2
    return squared_change <= tol * squared_size


@jitable
def _player(coeffs: Coefficients, k: int, alpha: float, phi: float, omega: float) -> Player:
    """Return link k as a player that believes in this α, φ and ω."""
    form = coeffs.cost
    # The weights are ρ / R and R.
    rho = form.term_weight[k] * form.goodput_weight[k]
    stable_sinr = target_sinr(form.curve, form.parameter[k], form.offset[k]) if rho > 0.0 else 0.0
    return Player(
        alpha=alpha,
        phi=phi,
        omega=omega,
        p_max=coeffs.p_max[k],
        p_circuit=form.fixed[k],
        arrival=form.offset[k],
        rho=rho,
        inefficiency=form.per_watt[k],
        stable_sinr=stable_sinr,
        curve=form.curve,
        parameter=form.parameter[k],
    )
