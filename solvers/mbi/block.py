"""One MBI block: the cost as a function of x = log p_k alone, and its global minimum on an interval (Lemma 3)."""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import curvature_ceiling, log_terms, success_terms
from wattwait.models.objectives.energy_delay import delay_term
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.pieces import convexity_limit, piece_floor

MEAN, EPIGRAPH, SMOOTH = 0, 1, 2

# Rows of Block.table, one column per link. A link's SINR is SIGNAL / (REST + GAIN p), times p for link k itself.
SIGNAL, REST, GAIN, PRICE, ARRIVAL, RATE, PARAMETER, OFFSET = range(8)
ROWS = 8

_RESOLUTION = 1e-13


class Block(NamedTuple):
    table: Array
    link: int
    curve: Any
    inefficiency: float
    other_consumption: float
    mode: int
    level: float
    """EPIGRAPH: the delay term ρ/t, which is fixed. SMOOTH: the temperature of the soft maximum."""


@jitable
def evaluate(block: Block, x: float) -> tuple[float, float, float, float]:
    """The objective, its two derivatives in x, and m = N / T²."""
    table, power = block.table, np.exp(x)
    links = table.shape[1]
    goodput = goodput_slope = goodput_curvature = 0.0
    delay = delay_slope = delay_curvature = 0.0
    peak = -np.inf
    for j in range(links):
        inverse = 1.0 / (table[REST, j] + table[GAIN, j] * power)
        share = table[GAIN, j] * power * inverse
        sinr, growth = table[SIGNAL, j] * inverse, -share
        if j == block.link:
            sinr, growth = sinr * power, table[REST, j] * inverse
        success, first, second = log_terms(block.curve, table[PARAMETER, j], sinr)
        slope, curvature = first * growth, second * growth * growth - first * share * (1.0 - share)
        goodput += table[RATE, j] * success
        goodput_slope += table[RATE, j] * slope
        goodput_curvature += table[RATE, j] * curvature
        if block.mode == EPIGRAPH:
            continue
        if success <= table[ARRIVAL, j]:
            return np.inf, -np.inf if j == block.link else np.inf, np.nan, np.inf
        cost, slope, curvature = delay_term(table[PRICE, j], 1.0 / (success - table[ARRIVAL, j]), slope, curvature)
        if block.mode == SMOOTH:
            # Running sums of exp(cost / temperature), kept relative to the largest exponent so far.
            exponent = cost / block.level + table[OFFSET, j]
            if exponent > peak:
                shrink, peak = np.exp(peak - exponent), exponent
                delay, delay_slope, delay_curvature = delay * shrink, delay_slope * shrink, delay_curvature * shrink
            cost = np.exp(exponent - peak)
            slope, curvature = cost * slope, cost * (curvature + slope * slope / block.level)
        delay, delay_slope, delay_curvature = delay + cost, delay_slope + slope, delay_curvature + curvature
    if block.mode == MEAN:
        delay, delay_slope, delay_curvature = delay / links, delay_slope / links, delay_curvature / links
    elif block.mode == SMOOTH:
        delay_slope /= delay
        delay_curvature = delay_curvature / delay - delay_slope * delay_slope / block.level
        delay = block.level * (peak + np.log(delay))
    else:
        delay = block.level
    drawn = block.inefficiency * power
    energy = (block.other_consumption + drawn) / goodput
    energy_slope = (drawn - energy * goodput_slope) / goodput
    energy_curvature = (drawn - 2.0 * energy_slope * goodput_slope - energy * goodput_curvature) / goodput
    return delay + energy, delay_slope + energy_slope, delay_curvature + energy_curvature, energy / goodput


@jitable
def descend(block: Block, low: float, high: float, x: float) -> tuple[float, float, float]:
    """A local minimum in [low, high], by Newton inside a shrinking bracket. Returns x, the objective and m."""
    best, best_value, best_m = x, np.inf, np.inf
    low_seen = high_seen = False
    last_step = np.inf
    for _ in range(100):
        value, slope, curvature, m = evaluate(block, x)
        if value <= best_value:
            best, best_value, best_m = x, value, m
        if slope > 0.0:
            high, high_seen = x, True
        else:
            low, low_seen = x, True
        if high - low <= 1e-14 or (curvature > 0.0 and slope / curvature * slope <= 1e-15 * value):
            break
        step = -slope / curvature if curvature > 0.0 else -np.sign(slope) * np.inf
        if x + step <= low and not low_seen:
            target = low
        elif x + step >= high and not high_seen:
            target = high
        elif low < x + step < high and abs(step) < 0.7 * last_step:
            target = x + step
        else:
            target = (low + high) / 2
        x, last_step = target, abs(target - x)
    return best, best_value, best_m


@jitable
def search(block: Block, low: float, high: float, x: float, value: float, cutoff: float) -> tuple[float, float]:
    """The global minimum on [low, high], given the point (x, value), if it is below `cutoff`; else that point.

    Pieces are split until a curvature bound shows that they hold nothing better.
    """
    stack = np.empty((64, 6))
    left, right = evaluate(block, low), evaluate(block, high)
    if left[0] < value:
        x, value = low, left[0]
    if right[0] < value:
        x, value = high, right[0]
    stack[0] = (low, left[0], left[1], high, right[0], right[1])
    waiting = 1
    while waiting:
        waiting -= 1
        a, at_a, slope_a, b, at_b, slope_b = stack[waiting]
        concavity = _concavity(block, a, b)
        if (concavity == np.inf or np.isnan(slope_a + slope_b)) and b - a <= (high - low) / 64:
            # With no curvature bound or no slopes, the best that can be done is to take a small piece as convex.
            concavity = 0.0
        floor = piece_floor(b - a, at_a, slope_a, at_b, slope_b, concavity)
        if b - a < 1e-10 or floor >= min(value, cutoff) * (1.0 - _RESOLUTION):
            continue
        middle = (a + b) / 2
        at_middle, slope_middle, _, _ = evaluate(block, middle)
        if concavity == 0.0 or at_middle < value:
            found, at_found, _ = descend(block, a, b, middle)
            if at_found < value:
                x, value = found, at_found
        if concavity > 0.0:
            stack[waiting] = (a, at_a, slope_a, middle, at_middle, slope_middle)
            stack[waiting + 1] = (middle, at_middle, slope_middle, b, at_b, slope_b)
            waiting += 2
    return x, value


@jitable
def _concavity(block: Block, a: float, b: float) -> float:
    """A number ≥ 0 with f'' ≥ −number on [a, b]: only −m S can curve f downward, and only where S(e^g) is convex."""
    table, least, most = block.table, np.exp(a), np.exp(b)
    links = table.shape[1]
    goodput = 0.0
    for j in range(links):
        goodput += table[RATE, j] * success_terms(block.curve, table[PARAMETER, j], _sinrs(block, j, least, most)[0])[0]
    m = (block.other_consumption + block.inefficiency * most) / goodput**2
    concavity = 0.0
    for j in range(links):
        worst, best = _sinrs(block, j, least, most)
        ceiling = curvature_ceiling(block.curve, table[PARAMETER, j], worst, best)
        if ceiling == np.inf:
            return np.inf
        if ceiling > 0.0 and block.mode == MEAN:
            success = success_terms(block.curve, table[PARAMETER, j], best)[0]
            if m * table[RATE, j] <= convexity_limit(table[PRICE, j] / links, success, table[ARRIVAL, j]):
                continue
        if j == block.link:
            growth = table[REST, j] / (table[REST, j] + table[GAIN, j] * least)
        else:
            growth = table[GAIN, j] * most / (table[REST, j] + table[GAIN, j] * most)
        concavity += m * table[RATE, j] * ceiling * growth * growth
    return concavity


@jitable
def _sinrs(block: Block, j: int, least: float, most: float) -> tuple[float, float]:
    """Link j's worst and best SINR while p_k is in [least, most]."""
    signal, rest, gain = block.table[SIGNAL, j], block.table[REST, j], block.table[GAIN, j]
    if j == block.link:
        return signal * least / (rest + gain * least), signal * most / (rest + gain * most)
    return signal / (rest + gain * most), signal / (rest + gain * least)
