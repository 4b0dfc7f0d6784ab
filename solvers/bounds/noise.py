"""What the certificate's tangents give away where receivers hear much noise, won back for links that are not convex.

A link that moves its log SINR by v = u − w, with u the change in its log power and w that in the log of its
denominator, pays a surcharge of at least on_power · P(u) + on_total · H(w). docs/certificate.md has the proof: step 5.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.interference import transposed_product
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.link_term import EPSILON, LinkTerm, least_value, link_term, log_range, sample
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point

_INWARD = 1.0 - 1e-9
"""Weights and shares are rounded down by far more than the error in their sums."""
_MOST_PIECES = 200


class Surcharge(NamedTuple):
    on_power: float
    their_noise: float
    """The mean share of noise at the receivers that price this link's power."""
    on_total: float
    own_noise: float


@jitable
def gain_from_noise(
    coeffs: Coefficients, point: Point, multipliers: Multipliers, box: tuple[Array, Array], shares: Array, tol: float
) -> float:
    """What may be added to `box_bound`, whose links' shares these are. It is sought to within about `tol`."""
    (low, high), links, best = box, len(shares), 0.0
    losses, rounding = np.zeros(links), 1e-11 + 4 * (links + 16) * EPSILON
    for k in range(links):
        loss = sample(link_term(coeffs, point, multipliers, k), 0.0).value - shares[k]
        losses[k] = loss if loss > tol / links else 0.0
    # A link that loses keeps this part of its own receiver's curvature. The rest goes to those that it hears.
    for kept in (1.0, 0.5):
        if not losses.sum() - best > 10.0 * tol:
            break
        passed_on, noise = multipliers.sinr_duals.copy(), np.empty(links)
        for k in range(links):
            passed_on[k] *= 1.0 - kept if losses[k] else 1.0
            noise[k] = _INWARD * coeffs.noise[k] / point.total[k]
        on_power = _priced(coeffs, point, multipliers, passed_on, 1.0)
        of_noise = _priced(coeffs, point, multipliers, passed_on * noise, coeffs.cost.fixed.sum() / point.consumption)
        gain = 0.0
        for k in range(links):
            term, on_total = link_term(coeffs, point, multipliers, k), _INWARD * kept * multipliers.sinr_duals[k]
            if losses[k] and of_noise[k] > 0.0 and on_total > 0.0:
                surcharge = Surcharge(_INWARD * on_power[k], _INWARD * of_noise[k] / on_power[k], on_total, noise[k])
                down, up = log_range(low[k], high[k], point.sinr[k])
                least = least_with_surcharge(term, surcharge, min(down, 0.0), max(up, 0.0), tol / links, rounding)
                if least > shares[k]:
                    gain += least - shares[k] - 4 * (links + 16) * EPSILON * (abs(least) + abs(shares[k]))
        best = max(best, gain)
    return best


@jitable
def _priced(coeffs: Coefficients, point: Point, multipliers: Multipliers, duals: Array, of_energy: float) -> Array:
    """For each transmitter, Σ duals · its share of each denominator, and `of_energy` times its price in the energy."""
    weights = np.empty(len(duals))
    for k in range(len(duals)):
        weights[k] = duals[k] / point.total[k]
    prices = transposed_product(coeffs.beta, weights)
    for k in range(len(duals)):
        direct = of_energy * coeffs.cost.per_watt[k] / multipliers.goodput
        prices[k] = point.power[k] * (prices[k] + coeffs.phi[k] * weights[k] + direct)
    return prices


@jitable
def least_with_surcharge(
    term: LinkTerm, surcharge: Surcharge, low: float, high: float, tol: float, rounding: float
) -> float:
    """A lower bound on f plus the surcharge over low ≤ 0 ≤ high. On each piece, one of its tangents stands for it."""
    on_power, their_noise, on_total, own_noise = surcharge
    least_slope = -_INWARD * min(on_power * their_noise, on_total * own_noise)
    most_slope = _INWARD * on_power * their_noise / (1.0 - their_noise)
    at_centre = seen = sample(term, 0.0).value
    pieces, bound, done = [(least_slope, low, 0.0, 0.0), (0.0, 0.0, most_slope, high)], np.inf, 0
    while pieces:
        left_slope, left, right_slope, right = pieces.pop()
        # A gain is wanted only to within a small part of the loss that remains.
        enough, done = max(tol, 0.02 * (at_centre - seen)), done + 1
        slope = touch = depth = 0.0
        for _ in range(60):
            slope = (left_slope + right_slope) / 2
            touch, depth = tangent_of(surcharge, slope)
            if left < touch < right or (right_slope - left_slope) * (right - left) <= enough:
                break
            left_slope, right_slope = (slope, right_slope) if touch <= left else (left_slope, slope)
        tilted = LinkTerm(
            term.weight, term.m, term.sinr_dual + slope, term.sinr, term.arrival, term.curve, term.parameter
        )
        floor = least_value(tilted, left, right, enough / 2) - depth - rounding * abs(slope)
        if left < touch < right:
            seen = min(seen, sample(tilted, touch).value - depth)
        if floor >= seen - enough or not left < touch < right or done > _MOST_PIECES:
            bound = min(bound, floor) if np.isfinite(floor) else -np.inf
        else:
            pieces.append((left_slope, left, slope, touch))
            pieces.append((slope, touch, right_slope, right))
    return bound


@jitable
def tangent_of(surcharge: Surcharge, slope: float) -> tuple[float, float]:
    """(touch, depth): the surcharge is at least slope · v − depth for every v, and equal to that at v = touch."""
    on_power, their_noise, on_total, own_noise = surcharge
    tau, kappa, odds = slope / on_power, slope / on_total, their_noise / (1.0 - their_noise)
    if slope > 0.0:
        u, of_power = np.log1p(tau) - np.log1p(-tau / odds), _divergence(tau) + odds * _divergence(-tau / odds)
    else:
        u, of_power = np.log1p(tau / their_noise), their_noise * _divergence(tau / their_noise)
    w = np.log1p(kappa) - np.log1p(kappa / own_noise)
    of_total = own_noise * _divergence(kappa / own_noise) - _divergence(kappa)
    return u - w, on_power * of_power + on_total * of_total


@jitable
def _divergence(change: float) -> float:
    """The convex conjugate of e^u − 1 − u."""
    return float((1.0 + change) * np.log1p(change) - change)
