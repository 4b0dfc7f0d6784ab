"""Branch and bound on boxes of log SINRs g, for problems in which every link is on.

The cost is convex in log powers, except for the goodput. On a box, each link's success is replaced by its concave
`envelope`, which gives a convex *relaxation*. Its solution supplies a point and multipliers to the certificate in
`tangent`, and that bounds the true cost in the box. The smaller the box, the closer the envelope, and the tighter the
bound. If the delay term is the worst link's, a box also gives that term a range.

A node is one row: its bound, the delay term's range, then K lower limits on g, K upper limits, and K guesses for g.
"""

import numpy as np

from wattwait.models.constraints.feasibility import budget_use, fits, least_powers, meets_targets
from wattwait.models.network.coefficients import Coefficients, disturbance
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.sinr import sinr_at
from wattwait.models.objectives.ranges import sinr_for_delay, sinr_range
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.solvers.bounds.branching.envelope import envelope_of, link_envelope, overestimate
from wattwait.solvers.bounds.branching.expansion import BOUND, Expansion, copy_row
from wattwait.solvers.bounds.link_term import link_term, trimmed
from wattwait.solvers.bounds.tangent import SinrBox, box_bound, spare_weight
from wattwait.solvers.bounds.witness import powers_surely_needed, surely_exceeds_a_limit
from wattwait.solvers.kernels.constraint_table import Region
from wattwait.solvers.kernels.interior_point import interior_point
from wattwait.solvers.kernels.local import rebalanced
from wattwait.solvers.kernels.newton_system import MOST_DIRECT_LINKS, compact_gains
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point, point_at, relaxed_point_at
from wattwait.solvers.kernels.progress import Limits, Recorder

# The places in a node, after its BOUND.
_LEAST_DELAY = 1
_MOST_DELAY = 2
_HEADER = 3
"""The number of entries before the limits on g."""

# The allowances for rounding. Each one keeps a little more of a box than exact arithmetic would.
_OUTWARD = 1e-13
"""A limit on g moves outward by this much."""
_OUTWARD_FROM_POWERS = 1e-11
"""An upper limit on g that comes from a sum of powers moves outward by this much."""
_WITNESS_SHORTFALL = 1e-9
"""The least powers of a box aim this share below its lowest SINRs."""
_WHOLE_BUDGET = 1.0 + 1e-10
_PAST_THE_CUTOFF = 1.0 + 1e-12
"""Trimming cuts off only what costs more than this many times the cutoff."""
_LEAST_SPARE_WEIGHT = 1e-6
"""Trimming divides by the spare weight, so it leaves the delay's range alone if that weight is below this."""

_REACHES = (1.0, 0.9, 0.6, 0.3, 0.1, 0.01, 0.0)
"""A start tries these shares of the way from the box's lowest corner to the guess, until its powers are allowed."""
_START_MARGIN = 0.05
"""A guess is kept this far inside its range, or a tenth of the range if that is less."""

_LEAST_ERROR = 1e-12
"""If the envelopes lower the cost by less than this share of the bound, they are not what keeps a box open."""
_DELAY_SPLIT_CURE = 0.7
"""The delay's range is split if that removes more error than this share of the largest error of one link."""
_NARROWEST_DELAY_RANGE = 1.0 + 1e-9
"""The delay's range is split only if its upper end is more than this many times the point's delay."""
_FIRST_CUT = 0.2
_LAST_CUT = 0.8
"""A link's range is cut between these shares of its envelope's line, so that both parts have a much shorter line."""


def root_node(coeffs: Coefficients, incumbent_cost: float, sinr: Array, bound: float) -> Array:
    """Return the node that holds every point of at most this cost, with `sinr` as its guess and a proven `bound`."""
    low, high = sinr_range(coeffs, incumbent_cost)
    header = [bound, 0.0, incumbent_cost]
    return np.concatenate([header, np.log(low) - _OUTWARD, np.log(high), np.log(sinr)])


@search_kernel
def expand(coeffs: Coefficients, parent: Array, cutoff: float, limits: Limits, recorder: Recorder) -> Expansion:
    """Bound the node, trim what cannot cost less than `cutoff`, and split the rest in two."""
    node = parent.copy()
    low, high, guess = _parts(node)
    no_children = np.empty((0, len(node)))
    candidate = np.empty(0)
    if not _tighten(coeffs, node[_MOST_DELAY], low, high):
        return Expansion(no_children, np.inf, candidate, 1)

    # Solve the relaxation.
    region = Region(low, high, node[_LEAST_DELAY], envelope_of(coeffs, low, high))
    compact = compact_gains(coeffs, MOST_DIRECT_LINKS)
    solution = interior_point(coeffs, compact, region, _start(coeffs, low, high, guess), limits, recorder)
    point = point_at(coeffs, solution.power)
    if meets_targets(coeffs, point.sinr) and point.cost < cutoff:
        candidate = solution.power

    # Bound the box from that solution.
    box = SinrBox(np.exp(low), np.exp(high), node[_LEAST_DELAY])
    tol = limits.tol * cutoff
    multipliers = solution.multipliers
    bound, link_bounds = box_bound(coeffs, point, multipliers, box, tol)
    if bound < cutoff <= point.cost:
        relaxed = relaxed_point_at(coeffs, solution.power, region.envelope)
        if relaxed.cost >= cutoff:
            # Only numerical error in the gradient keeps such a node open, and splitting it would not lessen that.
            other_multipliers = rebalanced(coeffs, compact, relaxed, multipliers, 0.0)
            other_bound, other_link_bounds = box_bound(coeffs, point, other_multipliers, box, tol)
            if other_bound > bound:
                bound = other_bound
                link_bounds = other_link_bounds
                multipliers = other_multipliers
    node[BOUND] = max(bound, node[BOUND])
    if node[BOUND] >= cutoff:
        return Expansion(no_children, node[BOUND], candidate, 1)

    # The box stays open. From here on its guess is the point's own g.
    for k in range(len(guess)):
        guess[k] = np.log(point.sinr[k])
    untrimmed = node.copy()
    if bound > -np.inf:
        _trim(coeffs, node, point, multipliers, link_bounds, cutoff * _PAST_THE_CUTOFF - bound)
    return Expansion(_split(coeffs, node, untrimmed, point), cutoff, candidate, 1)


@jitable
def _parts(node: Array) -> tuple[Array, Array, Array]:
    """Return views of a node's lower limits, upper limits and guesses."""
    links = (len(node) - _HEADER) // 3
    highs_begin = _HEADER + links
    guesses_begin = highs_begin + links
    return node[_HEADER:highs_begin], node[highs_begin:guesses_begin], node[guesses_begin:]


@jitable
def _tighten(coeffs: Coefficients, most_delay: float, low: Array, high: Array) -> bool:
    """Narrow the box in place, by what its limits imply about each other. Tell whether anything may be left."""
    links = len(low)

    # No link's delay may exceed the limit on the worst one.
    for k in range(links):
        if coeffs.cost.combine == WORST:
            low[k] = max(low[k], np.log(sinr_for_delay(coeffs, k, most_delay)) - _OUTWARD)
        if low[k] > high[k]:
            return False

    # The lowest SINRs need some least powers, and those leave each link only so much of each budget.
    least_power = powers_surely_needed(coeffs, np.exp(low), _WITNESS_SHORTFALL)
    if surely_exceeds_a_limit(coeffs, least_power):
        return False
    most_power = coeffs.p_max.copy()
    use = budget_use(coeffs, least_power)
    for b in range(len(use)):
        unused = (_WHOLE_BUDGET - use[b]) * coeffs.budget_limits[b]
        for k in range(links):
            most_power[k] = min(most_power[k], least_power[k] + unused / coeffs.budget_weights[b, k])

    # A link's SINR is highest at its most power, while the others send their least.
    least_omega = disturbance(coeffs, least_power)
    for k in range(links):
        most_sinr = sinr_at(coeffs.alpha[k], coeffs.phi[k], least_omega[k], most_power[k])
        high[k] = min(high[k], np.log(most_sinr) + _OUTWARD_FROM_POWERS)
        if low[k] > high[k]:
            return False
    return True


@jitable
def _start(coeffs: Coefficients, low: Array, high: Array, guess: Array) -> Array:
    """Return powers to start the relaxation from. If it can, they are allowed, in the box, and near the guess."""
    sinr = np.empty(len(low))
    for reach in _REACHES:
        for k in range(len(low)):
            margin = min(_START_MARGIN, (high[k] - low[k]) / 10)
            inside = min(max(guess[k], low[k] + margin), high[k] - margin)
            sinr[k] = np.exp(low[k] + reach * (inside - low[k]))
        power = least_powers(coeffs, sinr)
        if fits(coeffs, power):
            return power
    if power[0] < np.inf:
        return power
    return coeffs.p_max.copy()


@jitable
def _trim(
    coeffs: Coefficients, node: Array, point: Point, multipliers: Multipliers, link_bounds: Array, slack: float
) -> None:
    """Cut off, in place, the ends of the node's ranges where the cost is at least its bound plus `slack`.

    The bound is a sum with a term for each link. So it is enough that one term exceeds its own bound by `slack`.
    """
    low, high, g = _parts(node)
    for k in range(len(g)):
        # A link's term is a function of the distance from the point's g.
        term = link_term(coeffs, point, multipliers, k)
        threshold = link_bounds[k] + slack
        down = trimmed(term, low[k] - g[k], high[k] - g[k], threshold)
        up = trimmed(term, high[k] - g[k], down, threshold)
        low[k] = max(low[k], g[k] + down - _OUTWARD)
        high[k] = min(high[k], g[k] + up + _OUTWARD)

    # The bound rises with the least delay, at the rate of the spare weight.
    spare = spare_weight(multipliers)
    if spare > _LEAST_SPARE_WEIGHT:
        node[_MOST_DELAY] = min(node[_MOST_DELAY], node[_LEAST_DELAY] + slack / spare)


@jitable
def _split(coeffs: Coefficients, node: Array, untrimmed: Array, point: Point) -> Array:
    """Return the node's two parts, cut where that most lessens the error of the envelopes.

    A link's *error* is by how much its envelope overstates its goodput at the point. If trimming has already halved
    the total error, the node is returned whole, to be bounded again.
    """
    low, high, g = _parts(node)
    untrimmed_low, untrimmed_high, _ = _parts(untrimmed)
    links = len(g)
    delay = max(point.term.max(), node[_LEAST_DELAY])

    errors = np.empty(links)
    untrimmed_error = 0.0
    cured_by_delay_limit = 0.0
    for k in range(links):
        errors[k] = overestimate(coeffs, k, low[k], high[k], g[k])
        untrimmed_error += overestimate(coeffs, k, untrimmed_low[k], untrimmed_high[k], g[k])
        if coeffs.cost.combine == WORST:
            raised_low = max(low[k], np.log(sinr_for_delay(coeffs, k, delay)))
            cured_by_delay_limit += errors[k] - overestimate(coeffs, k, raised_low, high[k], g[k])
    errors_matter = untrimmed_error * point.energy / point.goodput > _LEAST_ERROR * node[BOUND]
    if errors_matter and errors.sum() < 0.5 * untrimmed_error:
        return node.reshape((1, len(node)))

    can_split_delay = node[_MOST_DELAY] > delay * _NARROWEST_DELAY_RANGE
    if can_split_delay and cured_by_delay_limit > _DELAY_SPLIT_CURE * errors.max():
        # Lowering the limit on the delay raises every link's least SINR at once.
        return _cut_in_two(node, _LEAST_DELAY, _MOST_DELAY, np.sqrt(delay * node[_MOST_DELAY]))

    k = int(errors.argmax())
    if errors_matter and errors[k] > 0.0:
        # At an end of its range an envelope is exact, so the cut goes as near to the point as it may.
        knee = link_envelope(coeffs, k, low[k], high[k])[0]
        line_length = min(knee, high[k]) - low[k]
        cut = min(max(g[k], low[k] + _FIRST_CUT * line_length), low[k] + _LAST_CUT * line_length)
    else:
        # The relaxation was not solved well. Halving the widest side makes progress whatever the cause.
        k = int((high - low).argmax())
        cut = (low[k] + high[k]) / 2
    return _cut_in_two(node, _HEADER + k, _HEADER + links + k, cut)


@jitable
def _cut_in_two(node: Array, low_place: int, high_place: int, cut: float) -> Array:
    """Return the node's parts below and above `cut`, for the range whose ends are at these places in it."""
    children = np.empty((2, len(node)))
    copy_row(node, children[0])
    copy_row(node, children[1])
    children[0, high_place] = cut
    children[1, low_place] = cut
    return children
