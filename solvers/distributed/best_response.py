"""One link's best response (17)-(18), from what it knows about itself.

While the other links stay as they are, its cost (6), times its rate R, is

    c(p) = ρ / (S − λ) + (μ p + Pc) / S

That is least where the benefit of one more watt, through a higher S, equals the μ that the watt draws. This is the
stationarity equation (46).

Dinkelbach's method, which is Algorithm 3, gets there another way. It writes c as the one ratio A / S, with
A = ρ + ρ λ / (S − λ) + μ p + Pc. Then it minimises A − ratio · S, sets the ratio to c at that power, and repeats.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.compiled import jitable

_NO_RATIO = np.nan
"""In place of Dinkelbach's ratio, this asks for the minimum of c itself."""
_FAINTEST = 1e-40
"""No response is below this share of Pmax, so that log p is finite."""

_MOST_STEPS = 200
_RATIO_TOLERANCE = 1e-14
"""Dinkelbach's method stops once its ratio changes by at most this share."""
_STEP_TOLERANCE = 1e-9
_IMBALANCE_TOLERANCE = 1e-6
"""Newton's method takes a last step once that step and the imbalance are below these two tolerances."""
_NARROWEST_BRACKET = 1e-15
_STEP_SHRINKAGE = 0.7
"""A Newton step must be shorter than this share of the last step. Otherwise the bracket is halved."""


class Player(NamedTuple):
    """What one link knows, or believes, when it responds."""

    alpha: float
    phi: float
    omega: float
    p_max: float
    p_circuit: float
    arrival: float
    rho: float
    inefficiency: float
    stable_sinr: float
    """Its queue is stable above this SINR. It is 0 if ρ = 0, since the queue then does not count."""
    curve: Any
    parameter: float
    """These two give its success function, as `curves` takes it."""


@jitable
def link_cost(player: Player, power: float) -> float:
    """Return c at this power. It is +∞ if nothing gets through, or if delay counts and the queue is unstable."""
    sinr = sinr_at(player.alpha, player.phi, player.omega, power)
    success = success_terms(player.curve, player.parameter, sinr)[0]
    delay_counts = player.rho > 0.0
    if success <= 0.0 or (delay_counts and success <= player.arrival):
        return np.inf
    delay = player.rho / (success - player.arrival) if delay_counts else 0.0
    energy = (player.inefficiency * power + player.p_circuit) / success
    return delay + energy


@jitable
def can_reach(player: Player, sinr: float) -> bool:
    """Tell whether the link can reach this SINR within its Pmax. This is the online test (13)."""
    return power_for_sinr(player.alpha, player.phi, player.omega, sinr) <= player.p_max


@jitable
def best_response(player: Player, aim: float, guess: float, by_dinkelbach: bool) -> float:
    """Return the cheapest power whose SINR is at least `aim`, or Pmax if none reaches that with a stable queue.

    The search begins at the power `guess`.
    """
    cost_at_p_max = link_cost(player, player.p_max)
    if cost_at_p_max == np.inf:
        return player.p_max
    least_sinr = max(aim, player.stable_sinr)
    least_power = max(power_for_sinr(player.alpha, player.phi, player.omega, least_sinr), _FAINTEST * player.p_max)
    if least_power >= player.p_max:
        return player.p_max
    if not by_dinkelbach:
        return _balancing_power(player, least_power, guess, _NO_RATIO)

    # The usual first ratio of 0 would lead to S = 0 when λ = 0.
    ratio = cost_at_p_max
    power = guess
    for _ in range(_MOST_STEPS):
        power = _balancing_power(player, least_power, power, ratio)
        last_ratio = ratio
        ratio = link_cost(player, power)
        if abs(last_ratio - ratio) <= _RATIO_TOLERANCE * ratio:
            break
    return power


@jitable
def _balancing_power(player: Player, least_power: float, guess: float, ratio: float) -> float:
    """Return the power in [least_power, Pmax] at which the imbalance is 0, or else the end that is nearest to it.

    It is found by Newton's method in x = log p, inside a bracket that shrinks.
    """
    imbalance_at_p_max, _ = _imbalance(player, player.p_max, ratio)
    if imbalance_at_p_max >= 0.0:
        return player.p_max
    imbalance_at_least, _ = _imbalance(player, least_power, ratio)
    if imbalance_at_least <= 0.0:
        return least_power

    low = np.log(least_power)
    high = np.log(player.p_max)
    x = np.log(guess) if least_power < guess < player.p_max else (low + high) / 2
    last_step = high - low
    for _ in range(_MOST_STEPS):
        imbalance, slope = _imbalance(player, np.exp(x), ratio)
        if imbalance > 0.0:
            low = x
        else:
            high = x
        step = -imbalance / slope
        if abs(step) < _STEP_TOLERANCE and abs(imbalance) < _IMBALANCE_TOLERANCE:
            x += step
            break
        if not (low < x + step < high and abs(step) < _STEP_SHRINKAGE * last_step):
            step = (low + high) / 2 - x
        x += step
        last_step = abs(step)
        if high - low < _NARROWEST_BRACKET:
            break
    return float(min(max(np.exp(x), least_power), player.p_max))


@jitable
def _imbalance(player: Player, power: float, ratio: float) -> tuple[float, float]:
    """Return log(benefit / μ) for one more watt, and its slope in log p. It is above 0 where more power is better.

    The benefit is dS/dp times the *worth* of a unit of success. For c itself, that is ρ S / (S − λ)² + (μ p + Pc) / S.
    For Dinkelbach's A − ratio · S, it is ρ λ / (S − λ)² + ratio.
    """
    sinr = sinr_at(player.alpha, player.phi, player.omega, power)
    success, slope, curvature = success_terms(player.curve, player.parameter, sinr)
    # With ρ = 0 the terms that hold the margin vanish, so any positive number will do.
    margin = success - player.arrival if player.rho > 0.0 else 1.0
    if margin <= 0.0 or success <= 0.0:
        return np.inf, np.nan

    # A name that ends in `growth` is a derivative in log p.
    denominator = player.omega + player.phi * power
    sinr_growth = sinr * player.omega / denominator
    success_growth = slope * sinr_growth
    if np.isnan(ratio):
        energy = (player.inefficiency * power + player.p_circuit) / success
        energy_growth = (player.inefficiency * power - energy * success_growth) / success
        worth = player.rho * success / margin**2 + energy
        worth_growth = player.rho * success_growth * (margin - 2 * success) / margin**3 + energy_growth
    else:
        worth = player.rho * player.arrival / margin**2 + ratio
        worth_growth = -2 * player.rho * player.arrival * success_growth / margin**3

    success_per_watt = success_growth / power
    log_success_per_watt_growth = curvature / slope * sinr_growth - 2 * player.phi * power / denominator
    imbalance = np.log(success_per_watt * worth / player.inefficiency)
    return imbalance, log_success_per_watt_growth + worth_growth / worth
