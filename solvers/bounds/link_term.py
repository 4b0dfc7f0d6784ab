"""One link's term of the certificate, and rigorous lower bounds on it.

f(u) = w / (S − λ) − m S + y u,    where S = S(γ* e^u)
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.curves import curvature_ceiling, log_terms
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.pieces import convexity_limit, piece_floor
from wattwait.solvers.kernels.point import Point

EPSILON = 2.0**-52
_ERROR = 16.0 * EPSILON
_MOST_PIECES = 2000


class LinkTerm(NamedTuple):
    weight: float
    m: float
    sinr_dual: float
    sinr: float
    arrival: float
    curve: Any
    parameter: float


class TermSample(NamedTuple):
    u: float
    value: float
    slope: float
    success: float
    value_error: float
    slope_error: float
    """What rounding can have done to each."""


@jitable
def link_term(coeffs: Coefficients, point: Point, multipliers: Multipliers, k: int) -> LinkTerm:
    weight, m = (
        multipliers.weights[k] * coeffs.cost.term_weight[k],
        point.consumption / multipliers.goodput**2 * coeffs.cost.goodput_weight[k],
    )
    curve, parameter = coeffs.cost.curve, coeffs.cost.parameter[k]
    return LinkTerm(weight, m, multipliers.sinr_duals[k], point.sinr[k], coeffs.cost.offset[k], curve, parameter)


@jitable
def log_range(low: float, high: float, sinr: float) -> tuple[float, float]:
    """The range of u for these SINRs, rounded outward."""
    down, up = np.log(low / sinr), np.log(high / sinr)
    return down - 4 * EPSILON * (1.0 + abs(down)), up + 4 * EPSILON * (1.0 + abs(up))


@jitable
def sample(term: LinkTerm, u: float) -> TermSample:
    success, growth, curvature = log_terms(term.curve, term.parameter, term.sinr * np.exp(u))
    value, marginal = term.sinr_dual * u - term.m * success, term.m
    spread = success + growth + abs(curvature)
    value_size = slope_size = term.sinr_dual * (1.0 + abs(u)) + term.m * spread
    if term.weight > 0.0:
        if success <= term.arrival:
            return TermSample(u, np.nan, np.nan, success, np.inf, np.inf)
        wait = 1.0 / (success - term.arrival)
        value, marginal = value + term.weight * wait, marginal + term.weight * wait * wait
        value_size += term.weight * wait * wait * spread
        slope_size += term.weight * wait * wait * spread * (1.0 + 2.0 * wait * growth)
    return TermSample(u, value, term.sinr_dual - marginal * growth, success, _ERROR * value_size, _ERROR * slope_size)


@jitable
def floor_between(term: LinkTerm, a: TermSample, b: TermSample) -> float:
    """A lower bound on f between two samples, with the allowance for rounding."""
    width = b.u - a.u
    concavity = term.m * curvature_ceiling(term.curve, term.parameter, term.sinr * np.exp(a.u), term.sinr * np.exp(b.u))
    if concavity > 0.0 and term.m * (1.0 + 1e-9) <= convexity_limit(term.weight, b.success, term.arrival):
        concavity = 0.0
    concavity *= 1.0 + 1e-9
    # Each tangent is lowered, and tilted down toward the other end.
    left, right = a.value - a.value_error, b.value - b.value_error
    return piece_floor(width, left, a.slope - a.slope_error, right, b.slope + b.slope_error, concavity)


@jitable
def least_value(term: LinkTerm, low: float, high: float, tol: float) -> float:
    """A lower bound on f over [low, high]. Pieces are halved until it is within `tol` of a value of f."""
    centre = sample(term, min(max(0.0, low), high))
    left, right = sample(term, low), sample(term, high)
    pieces = [(left, centre), (centre, right)]
    seen = bound = np.inf
    for at in (centre, left, right):
        seen = _lower(seen, at)
    done = 0
    while pieces:
        a, b = pieces.pop()
        floor = floor_between(term, a, b)
        done += 1
        if floor >= seen - tol or b.u - a.u < 1e-10 or done > _MOST_PIECES:
            bound = min(bound, floor)
        else:
            middle = sample(term, (a.u + b.u) / 2)
            seen = _lower(seen, middle)
            pieces.append((a, middle))
            pieces.append((middle, b))
    return bound


@jitable
def _lower(seen: float, at: TermSample) -> float:
    """No floor can come nearer to a value than its rounding error."""
    reachable = at.value - 2.0 * at.value_error
    return reachable if reachable < seen else seen


@jitable
def trimmed(term: LinkTerm, end: float, other_end: float, threshold: float) -> float:
    """Move `end` toward `other_end`, across pieces on which f provably exceeds `threshold`."""
    here, stride = sample(term, end), (other_end - end) / 2
    for _ in range(16):
        if not here.value > threshold or abs(other_end - here.u) <= abs(stride):
            stride /= 2
            continue
        ahead = sample(term, here.u + stride)
        floor = floor_between(term, here, ahead) if stride > 0.0 else floor_between(term, ahead, here)
        if floor > threshold:
            here = ahead
        else:
            stride /= 2
    return here.u
