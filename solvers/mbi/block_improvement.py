"""Algorithm 4: solve every block, apply the best. The mode decides what the blocks minimise."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance
from wattwait.models.network.curves import curvature_ceiling, success_terms
from wattwait.models.network.interference import column
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.objectives.ranges import sinr_for_delay, sinr_range
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.models.support.native import clock
from wattwait.solvers.kernels.pieces import convexity_limit
from wattwait.solvers.kernels.progress import OUT_OF_ITERATIONS, OUT_OF_TIME, SOLVED, Limits, Recorder, record
from wattwait.solvers.mbi import block as blocks
from wattwait.solvers.mbi.block import EPIGRAPH, MEAN, SMOOTH, Block, descend, evaluate, search
from wattwait.solvers.mbi.block_screen import gain_ceilings

# Interference is updated incrementally, and recomputed this often so that rounding cannot pile up.
REFRESH = 64
_ROUNDING = 1e-14
_SLICE_SECONDS = 0.2
"""It returns to Python this often, so that Ctrl-C is seen."""


class BlockCost(NamedTuple):
    mode: int
    level: Array
    """One entry, `Block.level`. The t block of the epigraph changes it."""
    offsets: Array
    """SMOOTH: the log of each link's weight in the soft maximum."""


@kernel
def improve(
    coeffs: Coefficients, cost: BlockCost, power: Array, limits: Limits, skip: bool, recorder: Recorder
) -> tuple[int, int, float, int]:
    """Updates `power`. Returns the stop code, iterations, objective and block solves.

    With `skip`, a block is left unsolved once it provably cannot beat another. The choice is the same.
    """
    tol, most, deadline = limits
    table = _table(coeffs, cost)
    omega = floors = power
    value = convex_up_to = 0.0
    stale, solves, pause = True, 0, clock() + _SLICE_SECONDS
    for done in range(most):
        # A pause comes only at a refresh, so that when it comes cannot change the rounding.
        if done and clock() >= (min(pause, deadline) if done % REFRESH == 0 else deadline):
            return OUT_OF_TIME, done, value, solves
        if done % REFRESH == 0:
            omega, stale = disturbance(coeffs, power), True
        if stale:
            value = evaluate(_block(coeffs, cost, table, power, omega, 0), np.log(power[0]))[0]
            floors, convex_up_to = _floors(coeffs, cost, value)
        link, best_power, best_value, solved = _best_block(
            coeffs, cost, table, power, omega, floors, convex_up_to, value, skip
        )
        is_settled = value - best_value <= tol * value
        # A soft maximum only approximates the cost, and the next stage goes on from here.
        if is_settled and cost.mode != SMOOTH:
            # Measuring every block's slope is as much work as several iterations, so it is done once in K of them.
            is_due = recorder.counters[1] % len(power) == 0
            is_settled = is_due and _first_order_gain(coeffs, cost, table, power, omega, floors) <= tol * value
        stale, solves = False, solves + solved + (cost.mode == EPIGRAPH)
        if cost.mode == EPIGRAPH:
            # The t block, (45).
            worst = delay_costs(coeffs, power, omega).max()
            if value - cost.level[0] + worst < min(best_value, value):
                best_value, stale = value - cost.level[0] + worst, True
                cost.level[0] = worst
        if best_value < value and not stale:
            gains = column(coeffs.beta, link)
            for j in range(len(power)):
                omega[j] = max(omega[j] + gains[j] * (best_power - power[link]), coeffs.noise[j])
            power[link] = best_power
        record(recorder, power)
        gain, value = value - best_value, min(value, best_value)
        if is_settled or not gain > 0.0:
            return SOLVED, done + 1, value, solves
    return OUT_OF_ITERATIONS, most, value, solves


@jitable
def _first_order_gain(
    coeffs: Coefficients, cost: BlockCost, table: Array, power: Array, omega: Array, floors: Array
) -> float:
    """What the blocks would gain together at their present slopes, each moving up to 1 in log p within its limits.

    Where the objective is convex and only Pmax limits the blocks, no joint move of that size gains more. The best
    block's gain bounds nothing: where interference dominates, powers can only move together, in many tiny steps.
    """
    total = 0.0
    if cost.mode == EPIGRAPH:
        total = max(cost.level[0] - delay_costs(coeffs, power, omega).max(), 0.0)
    for k in range(len(power)):
        x = np.log(power[k])
        slope = evaluate(_block(coeffs, cost, table, power, omega, k), x)[1]
        low, high = _interval(coeffs, table, power, floors, k)
        distance_to_limit = x - low if slope > 0.0 else high - x
        total += abs(slope) * min(distance_to_limit, 1.0)
    return total


@jitable
def delay_costs(coeffs: Coefficients, power: Array, omega: Array) -> Array:
    costs = np.empty(len(power))
    for j in range(len(power)):
        sinr = sinr_at(coeffs.alpha[j], coeffs.phi[j], omega[j], power[j])
        costs[j] = coeffs.cost.term_weight[j] / (
            success_terms(coeffs.cost.curve, coeffs.cost.parameter[j], sinr)[0] - coeffs.cost.offset[j]
        )
    return costs


@jitable
def _floors(coeffs: Coefficients, cost: BlockCost, value: float) -> tuple[Array, float]:
    """The SINR that each link must keep, and the m up to which a block's local minimum is its global one."""
    links = len(coeffs.alpha)
    ceiling = value - cost.level[0] * cost.offsets.min() if cost.mode == SMOOTH else value
    floors, high = sinr_range(coeffs, ceiling)
    limit = np.inf
    for j in range(links):
        if cost.mode == EPIGRAPH:
            floors[j] = sinr_for_delay(coeffs, j, cost.level[0])
        floors[j] = max(floors[j], coeffs.least_sinr[j])
        curvature = curvature_ceiling(coeffs.cost.curve, coeffs.cost.parameter[j], floors[j], high[j])
        if curvature > 0.0:
            weight = coeffs.cost.term_weight[j] / links if cost.mode == MEAN and curvature < np.inf else 0.0
            success = success_terms(coeffs.cost.curve, coeffs.cost.parameter[j], high[j])[0]
            limit = min(limit, convexity_limit(weight, success, coeffs.cost.offset[j]) / coeffs.cost.goodput_weight[j])
    return floors, limit


@jitable
def _best_block(
    coeffs: Coefficients,
    cost: BlockCost,
    table: Array,
    power: Array,
    omega: Array,
    floors: Array,
    convex_up_to: float,
    value: float,
    skip: bool,
) -> tuple[int, float, float, int]:
    """The power block whose global minimum is lowest: its link, power and minimum, and how many were solved."""
    links = len(power)
    points, values, proven = np.empty(links), np.full(links, np.inf), np.ones(links, dtype=np.bool_)
    screened = skip and cost.mode == MEAN
    ceilings = gain_ceilings(coeffs, power, omega, floors, convex_up_to) if screened else np.full(links, np.inf)
    lowest, solved = np.inf, 0
    while solved < links:
        k = int(ceilings.argmax())
        if value * (1.0 - _ROUNDING) - ceilings[k] > lowest:
            break
        block = _block(coeffs, cost, table, power, omega, k)
        low, high = _interval(coeffs, table, power, floors, k)
        points[k], values[k], m = descend(block, low, high, np.log(power[k]))
        proven[k], ceilings[k], lowest = m <= convex_up_to, -np.inf, min(lowest, values[k])
        solved += 1
    for k in range(links):
        if not proven[k]:
            block = _block(coeffs, cost, table, power, omega, k)
            low, high = _interval(coeffs, table, power, floors, k)
            points[k], values[k] = search(block, low, high, points[k], values[k], values.min() if skip else np.inf)
    best = int(values.argmin())
    return best, min(np.exp(points[best]), coeffs.p_max[best]), values[best], solved


@jitable
def _table(coeffs: Coefficients, cost: BlockCost) -> Array:
    """With the rows that all blocks share."""
    table = np.empty((blocks.ROWS, len(coeffs.alpha)))
    for j in range(len(coeffs.alpha)):
        table[blocks.PRICE, j], table[blocks.ARRIVAL, j] = coeffs.cost.term_weight[j], coeffs.cost.offset[j]
        table[blocks.RATE, j], table[blocks.PARAMETER, j] = coeffs.cost.goodput_weight[j], coeffs.cost.parameter[j]
        table[blocks.OFFSET, j] = cost.offsets[j]
    return table


@jitable
def _block(coeffs: Coefficients, cost: BlockCost, table: Array, power: Array, omega: Array, k: int) -> Block:
    """Fill `table` for link k's block, by (38)."""
    gains = column(coeffs.beta, k)
    for j in range(len(power)):
        table[blocks.SIGNAL, j] = coeffs.alpha[j] * power[j]
        table[blocks.REST, j] = max(omega[j] - gains[j] * power[k], coeffs.noise[j]) + coeffs.phi[j] * power[j]
        table[blocks.GAIN, j] = gains[j]
    table[blocks.SIGNAL, k], table[blocks.REST, k], table[blocks.GAIN, k] = coeffs.alpha[k], omega[k], coeffs.phi[k]
    others = consumption(coeffs, power) - coeffs.cost.per_watt[k] * power[k]
    return Block(table, k, coeffs.cost.curve, coeffs.cost.per_watt[k], others, cost.mode, cost.level[0])


@jitable
def _interval(coeffs: Coefficients, table: Array, power: Array, floors: Array, k: int) -> tuple[float, float]:
    """The log powers of link k at which every link keeps its floor, by (39) and (40). It holds the present one."""
    least = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], table[blocks.REST, k], floors[k])
    most = coeffs.p_max[k]
    for j in range(len(power)):
        spare = table[blocks.SIGNAL, j] - table[blocks.REST, j] * floors[j]
        if j != k and spare < most * table[blocks.GAIN, j] * floors[j] and table[blocks.GAIN, j] > 0.0:
            most = spare / (table[blocks.GAIN, j] * floors[j])
    return np.log(min(least, power[k])), np.log(max(most, power[k]))
