"""One link's best response (17)-(18), from what it knows about itself."""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.compiled import jitable


class Player(NamedTuple):
    alpha: float
    phi: float
    omega: float
    p_max: float
    p_circuit: float
    arrival: float
    rho: float
    inefficiency: float
    stable_sinr: float
    curve: Any
    parameter: float


@jitable
def link_cost(me: Player, power: float) -> float:
    """(6), times R."""
    success = success_terms(me.curve, me.parameter, sinr_at(me.alpha, me.phi, me.omega, power))[0]
    if success <= 0.0 or (me.rho > 0.0 and success <= me.arrival):
        return np.inf
    delay = me.rho / (success - me.arrival) if me.rho > 0.0 else 0.0
    return delay + (me.inefficiency * power + me.p_circuit) / success


@jitable
def can_reach(me: Player, sinr: float) -> bool:
    """The online test (13)."""
    return power_for_sinr(me.alpha, me.phi, me.omega, sinr) <= me.p_max


@jitable
def best_response(me: Player, aim: float, guess: float, dinkelbach: bool) -> float:
    """The power of least cost with SINR ≥ aim. Pmax if no power keeps the queue stable."""
    if link_cost(me, me.p_max) == np.inf:
        return me.p_max
    least = max(power_for_sinr(me.alpha, me.phi, me.omega, max(aim, me.stable_sinr)), 1e-40 * me.p_max)
    if least >= me.p_max:
        return me.p_max
    if not dinkelbach:
        return _balance_point(me, least, guess, np.nan)
    # Algorithm 3 on c = (ρ + ρλ/(S − λ) + μp + Pc) / S. A first ratio of 0 would give S = 0 when λ = 0.
    power, ratio = guess, link_cost(me, me.p_max)
    for _ in range(200):
        power = _balance_point(me, least, power, ratio)
        previous, ratio = ratio, link_cost(me, power)
        if abs(previous - ratio) <= 1e-14 * ratio:
            break
    return power


@jitable
def _balance_point(me: Player, least: float, guess: float, ratio: float) -> float:
    """Where a watt's benefit meets its price, within [least, Pmax]: Newton in log p, inside a shrinking bracket."""
    if _imbalance(me, me.p_max, ratio)[0] >= 0.0:
        return me.p_max
    if _imbalance(me, least, ratio)[0] <= 0.0:
        return least
    low, high = np.log(least), np.log(me.p_max)
    x = np.log(guess) if least < guess < me.p_max else (low + high) / 2
    last_step = high - low
    for _ in range(200):
        value, slope = _imbalance(me, np.exp(x), ratio)
        if value > 0.0:
            low = x
        else:
            high = x
        step = -value / slope
        if abs(step) < 1e-9 and abs(value) < 1e-6:
            x += step
            break
        if not (low < x + step < high and abs(step) < 0.7 * last_step):
            step = (low + high) / 2 - x
        x, last_step = x + step, abs(step)
        if high - low < 1e-15:
            break
    return float(min(max(np.exp(x), least), me.p_max))


@jitable
def _imbalance(me: Player, power: float, ratio: float) -> tuple[float, float]:
    """log(benefit / price) of one more watt, and its slope in log p.

    With `ratio` NaN its zero is the stationarity equation (46). Otherwise it is that of Dinkelbach's subproblem.
    """
    total, sinr = me.omega + me.phi * power, sinr_at(me.alpha, me.phi, me.omega, power)
    success, slope, curvature = success_terms(me.curve, me.parameter, sinr)
    margin = success - me.arrival if me.rho > 0.0 else 1.0
    if margin <= 0.0 or success <= 0.0:
        return np.inf, np.nan
    sinr_growth = sinr * me.omega / total
    growth = slope * sinr_growth
    if np.isnan(ratio):
        energy = (me.inefficiency * power + me.p_circuit) / success
        marginal = me.rho * success / margin**2 + energy
        marginal_growth = me.rho * growth * (margin - 2 * success) / margin**3
        marginal_growth += (me.inefficiency * power - energy * growth) / success
    else:
        marginal = me.rho * me.arrival / margin**2 + ratio
        marginal_growth = -2 * me.rho * me.arrival * growth / margin**3
    value = np.log(growth / power * marginal / me.inefficiency)
    return value, curvature / slope * sinr_growth - 2 * me.phi * power / total + marginal_growth / marginal
