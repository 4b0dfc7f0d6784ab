"""A stronger certificate for links whose term is not convex, where receivers hear much noise.

The tangents in `tangent` leave out the curvature of each log SINR and of the energy. Noise gives that curvature a
floor, which can be added back to the links' terms f. Let u be the change in a link's log power, and w the change in
the logarithm of its SINR's denominator. Its log SINR then changes by v = u − w, and its term gains the *surcharge*

    a P(u) + b H(w).

P and H are convex, and both are least at 0, where they are 0. P depends on the share of noise at the receivers that
hear the link, and H on the share of noise at its own. The surcharge lies above lines in v, and adding a line to f only
changes its multiplier y. So `least_value` can bound the sum, with another line on each piece of v's range.

docs/certificate.md defines P and H and has the proof, in step 5.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.interference import transposed_product
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.link_term import LinkTerm, least_value, link_term, log_range, sample, sum_rounding
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point

_INWARD = 1.0 - 1e-9
"""Weights and shares are rounded down by this factor, which is far more than the error in their sums."""
_LINE_ROUNDING = 1e-11
"""A line under the surcharge is lowered by its slope times the sum of this share and the rounding of a sum."""

_KEPT_PARTS = (1.0, 0.5)
"""The values of b / y that are tried, in turn."""
_SHARE_OF_LOSS = 0.02
"""A link's gain is wanted only to within this share of the loss that remains."""
_MOST_PIECES = 200
_MOST_BISECTIONS = 60


class Surcharge(NamedTuple):
    """The constants in one link's a P(u) + b H(w)."""

    on_power: float
    """a."""
    their_noise: float
    """The mean share of noise in the denominators that this link's power is part of. It shapes P."""
    on_total: float
    """b."""
    own_noise: float
    """The share of noise in the link's own denominator. It shapes H."""


@jitable
def gain_from_noise(
    coeffs: Coefficients,
    point: Point,
    multipliers: Multipliers,
    sinr_range: tuple[Array, Array],
    link_bounds: Array,
    tol: float,
) -> float:
    """Return what may be added to the result of `box_bound`, which gave these `link_bounds`, to within about `tol`."""
    low, high = sinr_range
    links = len(link_bounds)
    link_tol = tol / links
    rounding = 4 * sum_rounding(links)
    line_rounding = _LINE_ROUNDING + rounding

    # A link loses if its f is lower somewhere else than at the point. Only such links get a surcharge.
    losses = np.zeros(links)
    noise_shares = np.empty(links)
    for k in range(links):
        loss = sample(link_term(coeffs, point, multipliers, k), 0.0).value - link_bounds[k]
        if loss > link_tol:
            losses[k] = loss
        noise_shares[k] = _INWARD * coeffs.noise[k] / point.denominator[k]

    best_gain = 0.0
    for kept in _KEPT_PARTS:
        if not losses.sum() - best_gain > 10.0 * tol:
            break
        on_power, noise_weighted = _weights_on_powers(coeffs, point, multipliers, losses, kept, noise_shares)
        gain = 0.0
        for k in range(links):
            on_total = _INWARD * kept * multipliers.sinr_duals[k]
            if not (losses[k] > 0.0 and noise_weighted[k] > 0.0 and on_total > 0.0):
                continue
            their_noise = _INWARD * noise_weighted[k] / on_power[k]
            surcharge = Surcharge(_INWARD * on_power[k], their_noise, on_total, noise_shares[k])
            term = link_term(coeffs, point, multipliers, k)
            down, up = log_range(low[k], high[k], point.sinr[k])
            least = least_with_surcharge(term, surcharge, min(down, 0.0), max(up, 0.0), link_tol, line_rounding)
            if least > link_bounds[k]:
                gain += least - link_bounds[k] - rounding * (abs(least) + abs(link_bounds[k]))
        best_gain = max(best_gain, gain)
    return best_gain


@jitable
def _weights_on_powers(
    coeffs: Coefficients, point: Point, multipliers: Multipliers, losses: Array, kept: float, noise_shares: Array
) -> tuple[Array, Array]:
    """Return each link's a, and the same sum with every part of it weighted by a share of noise.

    A link that loses keeps the part `kept` of its y, as its b. The rest of every y goes to the transmitters that its
    receiver hears. The energy counts as one more receiver, whose noise is the fixed consumption.
    """
    passed_on = multipliers.sinr_duals.copy()
    for k in range(len(losses)):
        if losses[k] > 0.0:
            passed_on[k] *= 1.0 - kept
    fixed_share = coeffs.cost.fixed.sum() / point.consumption
    on_power = _shared_out(coeffs, point, multipliers.goodput, passed_on, 1.0)
    noise_weighted = _shared_out(coeffs, point, multipliers.goodput, passed_on * noise_shares, fixed_share)
    return on_power, noise_weighted


@jitable
def _shared_out(coeffs: Coefficients, point: Point, goodput: float, duals: Array, energy_factor: float) -> Array:
    """Return each transmitter's part of the receivers' `duals` and of the energy.

    For transmitter j that is Σ_k duals_k s_kj + energy_factor · μ_j p_j / T, where s_kj is its share of denominator k.
    """
    per_watt = coeffs.cost.per_watt
    per_watt_heard = np.empty(len(duals))
    for k in range(len(duals)):
        per_watt_heard[k] = duals[k] / point.denominator[k]
    from_others = transposed_product(coeffs.beta, per_watt_heard)

    parts = np.empty(len(duals))
    for j in range(len(duals)):
        from_itself = coeffs.phi[j] * per_watt_heard[j]
        from_energy = energy_factor * per_watt[j] / goodput
        parts[j] = point.power[j] * (from_others[j] + from_itself + from_energy)
    return parts


@jitable
def least_with_surcharge(
    term: LinkTerm, surcharge: Surcharge, low: float, high: float, tol: float, line_rounding: float
) -> float:
    """Return a lower bound on f plus the surcharge, for v in [low, high]. That range must hold 0.

    On each piece, one tangent of the surcharge stands for it. If the piece's floor is too far below the least value
    seen, the piece is cut where that tangent touches.
    """
    # The surcharge has tangents only with slopes between these two. At v = 0 its slope is 0.
    on_power, their_noise, on_total, own_noise = surcharge
    least_slope = -_INWARD * min(on_power * their_noise, on_total * own_noise)
    most_slope = _INWARD * on_power * their_noise / (1.0 - their_noise)

    at_centre = sample(term, 0.0).value
    least_seen = at_centre
    # A piece is a range of v, and a range of slopes that holds the surcharge's slopes there.
    pieces = [(low, 0.0, least_slope, 0.0), (0.0, high, 0.0, most_slope)]
    pieces_done = 0
    bound = np.inf
    while pieces:
        left, right, left_slope, right_slope = pieces.pop()
        pieces_done += 1
        enough = max(tol, _SHARE_OF_LOSS * (at_centre - least_seen))

        # Bisect for a tangent that touches inside the piece. Any tangent is valid, so a small piece may do without.
        for _ in range(_MOST_BISECTIONS):
            slope = (left_slope + right_slope) / 2
            touch, depth = tangent_of(surcharge, slope)
            if left < touch < right or (right_slope - left_slope) * (right - left) <= enough:
                break
            if touch <= left:
                left_slope = slope
            else:
                right_slope = slope
        touches_inside = left < touch < right

        tilted = _tilted(term, slope)
        floor = least_value(tilted, left, right, enough / 2) - depth - line_rounding * abs(slope)
        if touches_inside:
            least_seen = min(least_seen, sample(tilted, touch).value - depth)

        is_final = floor >= least_seen - enough or not touches_inside or pieces_done > _MOST_PIECES
        if not is_final:
            pieces.append((left, touch, left_slope, slope))
            pieces.append((touch, right, slope, right_slope))
        elif np.isfinite(floor):
            bound = min(bound, floor)
        else:
            bound = -np.inf
    return bound


@jitable
def _tilted(term: LinkTerm, slope: float) -> LinkTerm:
    """Return the term f(v) + slope · v."""
    sinr_dual = term.sinr_dual + slope
    return LinkTerm(
        term.delay_weight, term.success_weight, sinr_dual, term.sinr, term.arrival, term.curve, term.parameter
    )


@jitable
def tangent_of(surcharge: Surcharge, slope: float) -> tuple[float, float]:
    """Return (touch, depth): the surcharge is at least slope · v − depth for every v, and can equal it at v = touch.

    The depth is a P*(slope / a) + b H*(−slope / b), where * marks a convex conjugate. u and w are where those two
    conjugates are attained.
    """
    on_power, their_noise, on_total, own_noise = surcharge

    # P has one formula for u ≥ 0, where its slope is positive, and another for u ≤ 0.
    power_slope = slope / on_power
    if slope > 0.0:
        noise_odds = their_noise / (1.0 - their_noise)
        u = np.log1p(power_slope) - np.log1p(-power_slope / noise_odds)
        power_conjugate = _exp_conjugate(power_slope) + noise_odds * _exp_conjugate(-power_slope / noise_odds)
    else:
        u = np.log1p(power_slope / their_noise)
        power_conjugate = their_noise * _exp_conjugate(power_slope / their_noise)

    total_slope = slope / on_total
    w = np.log1p(total_slope) - np.log1p(total_slope / own_noise)
    total_conjugate = own_noise * _exp_conjugate(total_slope / own_noise) - _exp_conjugate(total_slope)

    return u - w, on_power * power_conjugate + on_total * total_conjugate


@jitable
def _exp_conjugate(slope: float) -> float:
    """Return the convex conjugate of e^u − 1 − u, at this slope."""
    return float((1.0 + slope) * np.log1p(slope) - slope)
