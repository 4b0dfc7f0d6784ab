"""One link's term of the certificate, and rigorous lower bounds on it.

The certificate in `tangent` is a sum with a term for each link. That term is a function of one variable:

    f(u) = w / (S − λ) − m S + y u,    where S = S(γ° e^u)

γ° is the link's SINR at the certificate's point, and u is the change in its logarithm. The three parts of f stand for
the link's delay, its goodput, and what its SINR costs in power and interference.

f need not be convex, but its curvature has a known floor. So its values and slopes at the two ends of a piece bound it
on that whole piece, and halving the pieces closes in on its minimum. docs/certificate.md has the proof, in step 4.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.curves import curvature_ceiling, curve_in_log_sinr
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.pieces import convexity_limit, piece_floor
from wattwait.solvers.kernels.point import Point

EPSILON = 2.0**-52
"""The machine epsilon of a float."""

_ERROR = 16.0 * EPSILON
"""The most that rounding moves a value or a slope of f, as a share of the magnitudes that went into it."""
_ROUNDED_UP = 1.0 + 1e-9
"""This factor covers the rounding in a bound on the curvature."""

_NARROWEST_PIECE = 1e-10
_MOST_PIECES = 2000
"""Past either of these limits a piece is not halved. Its floor then counts as it is, which only weakens the bound."""
_TRIMMING_STEPS = 16


class LinkTerm(NamedTuple):
    """The constants in one link's f."""

    delay_weight: float
    """w, which includes the link's weight ν."""
    success_weight: float
    """m, which includes the link's goodput weight R."""
    sinr_dual: float
    """y."""
    sinr: float
    """γ°."""
    arrival: float
    """λ."""
    curve: Any
    parameter: float
    """With `curve`, this gives S as a `CostForm` does."""


class TermSample(NamedTuple):
    """f and its slope at one u."""

    u: float
    value: float
    slope: float
    success: float
    value_error: float
    """The most that rounding can have moved the value."""
    slope_error: float
    """The most that rounding can have moved the slope."""


@jitable
def link_term(coeffs: Coefficients, point: Point, multipliers: Multipliers, k: int) -> LinkTerm:
    """Return link k's term in the certificate from this point and these multipliers."""
    form = coeffs.cost
    return LinkTerm(
        delay_weight=multipliers.weights[k] * form.term_weight[k],
        success_weight=point.consumption / multipliers.goodput**2 * form.goodput_weight[k],
        sinr_dual=multipliers.sinr_duals[k],
        sinr=point.sinr[k],
        arrival=form.offset[k],
        curve=form.curve,
        parameter=form.parameter[k],
    )


@jitable
def log_range(low: float, high: float, sinr: float) -> tuple[float, float]:
    """Return the range of u = log(γ / sinr) for low ≤ γ ≤ high, rounded outward."""
    down = np.log(low / sinr)
    up = np.log(high / sinr)
    return down - 4 * EPSILON * (1.0 + abs(down)), up + 4 * EPSILON * (1.0 + abs(up))


@jitable
def sample(term: LinkTerm, u: float) -> TermSample:
    """Return f and its slope at u. They are NaN where the link has a delay and its queue is unstable."""
    success, success_slope, success_curvature = curve_in_log_sinr(term.curve, term.parameter, term.sinr * np.exp(u))
    value = term.sinr_dual * u - term.success_weight * success
    fall_per_success = term.success_weight  # −∂f/∂S

    # A size is a sum of the magnitudes that go into a number, so the rounding error is in proportion to it.
    success_size = success + success_slope + abs(success_curvature)
    value_size = term.sinr_dual * (1.0 + abs(u)) + term.success_weight * success_size
    slope_size = value_size

    if term.delay_weight > 0.0:
        if success <= term.arrival:
            return TermSample(u, np.nan, np.nan, success, np.inf, np.inf)
        wait = 1.0 / (success - term.arrival)
        delay = term.delay_weight * wait
        delay_per_success = delay * wait
        value += delay
        fall_per_success += delay_per_success
        # S − λ may cancel, which magnifies any error in S.
        value_size += delay_per_success * success_size
        slope_size += delay_per_success * success_size * (1.0 + 2.0 * wait * success_slope)

    slope = term.sinr_dual - fall_per_success * success_slope
    return TermSample(u, value, slope, success, _ERROR * value_size, _ERROR * slope_size)


@jitable
def floor_between(term: LinkTerm, left: TermSample, right: TermSample) -> float:
    """Return a lower bound on f between two samples, which allows for the rounding in them."""
    least_sinr = term.sinr * np.exp(left.u)
    most_sinr = term.sinr * np.exp(right.u)
    concavity = term.success_weight * curvature_ceiling(term.curve, term.parameter, least_sinr, most_sinr)
    if concavity > 0.0:
        # The delay is convex, and it may outweigh the curvature of S on the whole piece.
        limit = convexity_limit(term.delay_weight, right.success, term.arrival)
        if term.success_weight * _ROUNDED_UP <= limit:
            concavity = 0.0

    # Each tangent is lowered, and tilted down toward the other end.
    left_value = left.value - left.value_error
    left_slope = left.slope - left.slope_error
    right_value = right.value - right.value_error
    right_slope = right.slope + right.slope_error
    return piece_floor(right.u - left.u, left_value, left_slope, right_value, right_slope, concavity * _ROUNDED_UP)


@jitable
def least_value(term: LinkTerm, low: float, high: float, tol: float) -> float:
    """Return a lower bound on f over [low, high]. Pieces are halved until it is within `tol` of a value of f."""
    # With good multipliers f is least at u = 0, so the first cut is there.
    at_centre = sample(term, min(max(0.0, low), high))
    at_low = sample(term, low)
    at_high = sample(term, high)
    least_seen = np.inf
    for first_sample in (at_centre, at_low, at_high):
        least_seen = _lowered_to(least_seen, first_sample)

    pieces = [(at_low, at_centre), (at_centre, at_high)]
    pieces_done = 0
    bound = np.inf
    while pieces:
        left, right = pieces.pop()
        floor = floor_between(term, left, right)
        pieces_done += 1
        is_close_enough = floor >= least_seen - tol
        if is_close_enough or right.u - left.u < _NARROWEST_PIECE or pieces_done > _MOST_PIECES:
            bound = min(bound, floor)
        else:
            middle = sample(term, (left.u + right.u) / 2)
            least_seen = _lowered_to(least_seen, middle)
            pieces.append((left, middle))
            pieces.append((middle, right))
    return bound


@jitable
def _lowered_to(least_seen: float, new: TermSample) -> float:
    """Return the least value of f seen, counting a new sample unless it is NaN.

    The sample counts as lower than it is, because no floor can come nearer to a value than its rounding error.
    """
    reachable = new.value - 2.0 * new.value_error
    return reachable if reachable < least_seen else least_seen


@jitable
def trimmed(term: LinkTerm, end: float, other_end: float, threshold: float) -> float:
    """Return `end`, moved toward `other_end` across pieces on which f provably exceeds `threshold`."""
    here = sample(term, end)
    stride = (other_end - end) / 2
    for _ in range(_TRIMMING_STEPS):
        if not here.value > threshold:
            break
        if abs(other_end - here.u) <= abs(stride):
            stride /= 2
            continue
        ahead = sample(term, here.u + stride)
        floor = floor_between(term, here, ahead) if stride > 0.0 else floor_between(term, ahead, here)
        if floor > threshold:
            here = ahead
        else:
            stride /= 2
    return here.u


@jitable
def sum_rounding(terms: int) -> float:
    """Return the relative error of a sum of this many positive terms, and of a few operations on it."""
    return (terms + 16) * EPSILON
