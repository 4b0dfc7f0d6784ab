"""The minimum of one block's objective f on an interval of x = log p_k, as Lemma 3 and (42) ask.

Newton's method finds a local minimum. Where f may have several, a search over pieces of the interval finds the lowest.
`block` defines the symbols.
"""

import numpy as np

from wattwait.models.network.curves import curvature_ceiling, success_terms
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.pieces import convexity_limit, piece_floor
from wattwait.solvers.mbi.block import ARRIVAL, GAIN, MEAN, PARAMETER, RATE, REST, SIGNAL, TERM_WEIGHT, Block, evaluate

_MOST_NEWTON_STEPS = 100
_NARROWEST_BRACKET = 1e-14
_LEAST_DECREMENT = 1e-15
"""Newton's method stops once slope² / curvature is at most this share of the value."""
_STEP_SHRINKAGE = 0.7
"""A Newton step must be shorter than this share of the last step. Otherwise the bracket is halved."""

_MOST_WAITING_PIECES = 64
"""The search goes depth first, so each halving adds only one piece to those that wait."""
_NARROWEST_PIECE = 1e-10
_BLIND_PIECES = 64
"""Where nothing bounds the curvature, the interval is cut into this many pieces, and each is taken as convex."""
_RESOLUTION = 1e-13
"""A piece is dropped unless it may improve the value by more than this share."""


@jitable
def local_minimum(block: Block, low: float, high: float, x: float) -> tuple[float, float, float]:
    """Return a local minimum in [low, high]: its x, its value and its m.

    It is found by Newton's method from the given x, inside a bracket that shrinks.
    """
    best_x = x
    best_value = best_m = np.inf
    has_tried_low = has_tried_high = False
    last_step = np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        value, slope, curvature, m = evaluate(block, x)
        if value <= best_value:
            best_x = x
            best_value = value
            best_m = m

        if slope > 0.0:
            high = x
            has_tried_high = True
        else:
            low = x
            has_tried_low = True
        has_converged = curvature > 0.0 and slope / curvature * slope <= _LEAST_DECREMENT * value
        if has_converged or high - low <= _NARROWEST_BRACKET:
            break

        # Where f is not convex, the step goes downhill without limit.
        step = -slope / curvature if curvature > 0.0 else -np.sign(slope) * np.inf
        trial = x + step
        # The minimum may be at an end of the interval, so an end is tried before the bracket is halved.
        if trial <= low and not has_tried_low:
            trial = low
        elif trial >= high and not has_tried_high:
            trial = high
        elif not (low < trial < high and abs(step) < _STEP_SHRINKAGE * last_step):
            trial = (low + high) / 2
        last_step = abs(trial - x)
        x = trial
    return best_x, best_value, best_m


@jitable
def global_minimum(
    block: Block, low: float, high: float, best_x: float, best_value: float, cutoff: float
) -> tuple[float, float]:
    """Return the x and the value of the global minimum on [low, high], given the best that are known.

    Pieces of the interval are halved until a bound on the curvature shows that they hold nothing better.
    Values above `cutoff` are of no use to the caller, so the answer is sure to be global only if it is below that.
    """
    at_low = evaluate(block, low)
    at_high = evaluate(block, high)
    if at_low.value < best_value:
        best_x = low
        best_value = at_low.value
    if at_high.value < best_value:
        best_x = high
        best_value = at_high.value

    # A piece [a, b] waits on a stack, as a row that holds x, f and f′ at each end.
    pieces = np.empty((_MOST_WAITING_PIECES, 6))
    pieces[0] = (low, at_low.value, at_low.slope, high, at_high.value, at_high.slope)
    waiting = 1
    while waiting:
        waiting -= 1
        a, value_a, slope_a, b, value_b, slope_b = pieces[waiting]
        width = b - a
        concavity = _concavity(block, a, b)
        has_no_bound = concavity == np.inf or np.isnan(slope_a + slope_b)
        if has_no_bound and width <= (high - low) / _BLIND_PIECES:
            concavity = 0.0
        lower_bound = piece_floor(width, value_a, slope_a, value_b, slope_b, concavity)
        if width < _NARROWEST_PIECE or lower_bound >= min(best_value, cutoff) * (1.0 - _RESOLUTION):
            continue

        middle = (a + b) / 2
        at_middle = evaluate(block, middle)
        if concavity == 0.0 or at_middle.value < best_value:
            found_x, found_value, _ = local_minimum(block, a, b, middle)
            if found_value < best_value:
                best_x = found_x
                best_value = found_value
        # A convex piece is finished, since its local minimum is its only one.
        if concavity > 0.0:
            pieces[waiting] = (a, value_a, slope_a, middle, at_middle.value, at_middle.slope)
            pieces[waiting + 1] = (middle, at_middle.value, at_middle.slope, b, value_b, slope_b)
            waiting += 2
    return best_x, best_value


@jitable
def _concavity(block: Block, a: float, b: float) -> float:
    """Return a number c ≥ 0 with f″ ≥ −c on [a, b], or +∞ if none is known.

    Only the parts −m R_j S_j can curve f downward, and only where S_j is convex in g = log γ.
    """
    table = block.table
    links = table.shape[1]
    least_power = np.exp(a)
    most_power = np.exp(b)

    least_goodput = 0.0
    for j in range(links):
        worst_sinr, _ = _sinr_extremes(block, j, least_power, most_power)
        least_goodput += table[RATE, j] * success_terms(block.curve, table[PARAMETER, j], worst_sinr)[0]
    most_m = (block.other_consumption + block.inefficiency * most_power) / least_goodput**2

    concavity = 0.0
    for j in range(links):
        worst_sinr, best_sinr = _sinr_extremes(block, j, least_power, most_power)
        most_curvature = curvature_ceiling(block.curve, table[PARAMETER, j], worst_sinr, best_sinr)
        if most_curvature == np.inf:
            return np.inf
        success_weight = most_m * table[RATE, j]
        if most_curvature > 0.0 and block.mode == MEAN:
            # The link's term curves upward, and may make up for it.
            best_success = success_terms(block.curve, table[PARAMETER, j], best_sinr)[0]
            if success_weight <= convexity_limit(table[TERM_WEIGHT, j] / links, best_success, table[ARRIVAL, j]):
                continue
        # This is the largest |dg/dx| on the piece.
        if j == block.link:
            growth = table[REST, j] / (table[REST, j] + table[GAIN, j] * least_power)
        else:
            growth = table[GAIN, j] * most_power / (table[REST, j] + table[GAIN, j] * most_power)
        concavity += success_weight * most_curvature * growth * growth
    return concavity


@jitable
def _sinr_extremes(block: Block, j: int, least_power: float, most_power: float) -> tuple[float, float]:
    """Return link j's worst and best SINR while the block's power is between these two."""
    signal = block.table[SIGNAL, j]
    least_denominator = block.table[REST, j] + block.table[GAIN, j] * least_power
    most_denominator = block.table[REST, j] + block.table[GAIN, j] * most_power
    if j == block.link:
        return signal * least_power / least_denominator, signal * most_power / most_denominator
    return signal / most_denominator, signal / least_denominator
