"""Algorithm 1: rounds of best responses."""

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

LINK_DROPS, ALL_DROP, RETRY = 0, 1, 2


class Rules(NamedTuple):
    aims: Array
    """Target SINRs; 0 for none."""
    errors: Array
    """3×K: the factors by which each link misjudges its α, φ and γ."""
    synchronous: bool
    fallback: int
    dinkelbach: bool
    tol: float


@kernel
def play(
    coeffs: Coefficients, rules: Rules, orders: Indices, rounds: int, power: Array, dropped: Mask, recorder: Recorder
) -> tuple[int, bool]:
    """Up to `rounds` rounds, cycling through the rows of `orders`. Updates `power` and `dropped`.

    Returns the rounds played, and whether the paper's stop test ‖Δp‖² ≤ tol ‖p‖² was met.
    """
    beta = coeffs.beta
    members, first = cell_members(beta)
    for played in range(rounds):
        before = power.copy()
        heard = before if rules.synchronous else power
        station, from_outside = -1, 0.0
        for k in orders[played % len(orders)]:
            # What a station hears from other cells stays the same while its own links take their turns.
            if beta.serving[k] != station:
                station = beta.serving[k]
                from_outside = row_times(beta.outer, station, heard)
            omega = coeffs.noise[k] + from_outside
            for index in range(first[station], first[station + 1]):
                if members[index] != k:
                    omega += beta.own[members[index]] * heard[members[index]]
            alpha, phi = coeffs.alpha[k] * rules.errors[0, k], coeffs.phi[k] * rules.errors[1, k]
            if power[k] > 0.0:
                # The link knows only its measured SINR, from which (21) gives ω. Errors can push that below the noise.
                measured = rules.errors[2, k] * sinr_at(coeffs.alpha[k], coeffs.phi[k], omega, power[k])
                omega = max(alpha * power[k] / measured - phi * power[k], coeffs.noise[k])
            me = _player(coeffs, k, alpha, phi, omega)
            if rules.fallback == RETRY or not dropped[k]:
                dropped[k] = not can_reach(me, rules.aims[k])
                if dropped[k] and rules.fallback == ALL_DROP:
                    dropped[:] = True
            power[k] = best_response(me, 0.0 if dropped[k] else rules.aims[k], power[k], rules.dinkelbach)
        record(recorder, power)
        change = size = 0.0
        for k in range(len(power)):
            change += (power[k] - before[k]) ** 2
            size += power[k] ** 2
        if change <= rules.tol * size:
            return played + 1, True
    return rounds, False


@kernel
def regrets(coeffs: Coefficients, aims: Array, power: Array) -> Array:
    """Each link's cost over its cost at its best response on the true network, less 1.

    It is negative for a link that is below its aim and must pay more to reach it.
    """
    omega = disturbance(coeffs, power)
    regret = np.empty(len(power))
    for k in range(len(power)):
        me = _player(coeffs, k, coeffs.alpha[k], coeffs.phi[k], omega[k])
        aim = aims[k] if can_reach(me, aims[k]) else 0.0
        now, best = link_cost(me, power[k]), link_cost(me, best_response(me, aim, power[k], False))
        regret[k] = 0.0 if now == best else now / best - 1.0
    return regret


@jitable
def _player(coeffs: Coefficients, k: int, alpha: float, phi: float, omega: float) -> Player:
    curve, parameter, arrival = coeffs.cost.curve, coeffs.cost.parameter[k], coeffs.cost.offset[k]
    rho = coeffs.cost.term_weight[k] * coeffs.cost.goodput_weight[k]
    stable_sinr = target_sinr(curve, parameter, arrival) if rho > 0.0 else 0.0
    p_max, p_circuit, inefficiency = coeffs.p_max[k], coeffs.cost.fixed[k], coeffs.cost.per_watt[k]
    return Player(alpha, phi, omega, p_max, p_circuit, arrival, rho, inefficiency, stable_sinr, curve, parameter)
