"""A node: ranges of the loads and of the powers, with the multipliers that its parent ended on."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.sinr import power_for_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.polytope import OUTWARD
from wattwait.solvers.bounds.stations.loads import Loads

BOUND, DAMPING, _HEADER = 0, 1, 2
_MOST_SWEEPS = 4


class Box(NamedTuple):
    """Views of one row."""

    low: Array
    high: Array
    least_power: Array
    most_power: Array
    mix: Array
    """θ: how far up its range the relaxation puts each load, and last the worst delay."""
    duals: Array
    """π for each load; then m, if delay has a price; then each link's ν, if the worst delay counts."""


def row_length(coeffs: Coefficients, loads: Loads) -> int:
    links, count = loads.feeds.shape
    return int(
        _HEADER + 4 * count + 2 * links + 1 + (coeffs.cost.term_weight[0] > 0) + links * (coeffs.cost.combine == WORST)
    )


@jitable
def box_in(row: Array, loads: Loads) -> Box:
    links, count = loads.feeds.shape
    high, least = _HEADER + count, _HEADER + 2 * count
    most, mix = least + links, least + 2 * links
    duals = mix + count + 1
    return Box(row[_HEADER:high], row[high:least], row[least:most], row[most:mix], row[mix:duals], row[duals:])


@jitable
def copy_row(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@jitable
def tighten(coeffs: Coefficients, loads: Loads, box: Box) -> bool:
    """Cut off what the loads' definitions and the least SINRs rule out. False if nothing is left."""
    for _ in range(_MOST_SWEEPS):
        progress = _follow_least_sinrs(coeffs, loads, box) + _follow_loads(loads, box)
        if not progress < np.inf:
            return False
        if progress < 0.2:
            break
    return True


@jitable
def _follow_least_sinrs(coeffs: Coefficients, loads: Loads, box: Box) -> float:
    """p ≥ u D. Returns the largest share of a range that it cut, or +∞ if one is empty."""
    low, high, hears, progress = box.low, box.high, loads.hears, 0.0
    for k in range(len(hears)):
        if coeffs.least_sinr[k] > 0.0:
            per_disturbance = power_for_sinr(coeffs.alpha[k], loads.psi[k], 1.0, coeffs.least_sinr[k] * (1 - OUTWARD))
            quiet = coeffs.noise[k]
            for n in range(loads.stations):
                quiet += hears[k, n] * low[n]
            spare = box.most_power[k] / per_disturbance * (1.0 + OUTWARD) - quiet
            if spare < 0.0:
                return np.inf
            box.least_power[k] = max(box.least_power[k], per_disturbance * quiet * (1.0 - 2.0 * OUTWARD))
            for n in range(loads.stations):
                if hears[k, n] * (high[n] - low[n]) > spare:
                    progress = max(progress, 1.0 - spare / (hears[k, n] * (high[n] - low[n])))
                    high[n] = low[n] + spare / hears[k, n]
    return progress


@jitable
def _follow_loads(loads: Loads, box: Box) -> float:
    """load = feeds.T @ p, in both directions. Returns the same."""
    low, high, least, most, feeds, progress = box.low, box.high, box.least_power, box.most_power, loads.feeds, 0.0
    for n in range(len(low)):
        fewest = fullest = 0.0
        for k in range(len(least)):
            fewest, fullest = fewest + feeds[k, n] * least[k], fullest + feeds[k, n] * most[k]
        fewest, fullest = fewest * (1.0 - OUTWARD), fullest * (1.0 + OUTWARD)
        low[n], high[n] = max(low[n], fewest), min(high[n], fullest)
        if low[n] > high[n]:
            return np.inf
        rise, fall = high[n] * (1.0 + OUTWARD) - fewest, fullest - low[n] * (1.0 - OUTWARD)
        for k in range(len(least)):
            if feeds[k, n] * (most[k] - least[k]) > min(rise, fall):
                width = most[k] - least[k]
                least[k], most[k] = (
                    max(least[k], most[k] - fall / feeds[k, n]),
                    min(most[k], least[k] + rise / feeds[k, n]),
                )
                progress = max(progress, 1.0 - (most[k] - least[k]) / width)
    return progress
