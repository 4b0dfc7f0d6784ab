"""A model of the dual near the present multipliers: a concave quadratic, plus Σ min(0, rise) with linear rises."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import GIVE, POWER_SLOPE, SUCCESS_SLOPE, Aim, Evaluation
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import POWER, SUCCESS, WAIT, Outline, link_mix


class DualModel(NamedTuple):
    slopes: Array
    """The gradients of the rises, and last that of the rest."""
    hessian: Array
    """Negated, in its lower triangle."""


@jitable
def differentiate(
    coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, found: Evaluation, model: DualModel
) -> None:
    (links, count), feeds, choices, shares = loads.feeds.shape, loads.feeds, found.choices, outline.shares
    (slopes, hessian), has_delay, is_worst = model, coeffs.cost.term_weight[0] > 0.0, coeffs.cost.combine == WORST
    slopes.fill(0.0)
    hessian.fill(0.0)
    for n in range(count):
        slopes[n, n], slopes[-1, n] = box.low[n] - box.high[n], -box.low[n]
    if has_delay:
        m, circuit = box.duals[count], loads.offsets[-1]
        slopes[-1, count] = np.sqrt((circuit + box.low[-1]) / m)
        slopes[count - 1, count] = np.sqrt((circuit + box.high[-1]) / m) - slopes[-1, count]
        hessian[count, count] = (slopes[-1, count] + box.mix[count - 1] * slopes[count - 1, count]) / (2.0 * m)
    for k in range(links):
        own, rate, price, mix = (
            count + 1 + k,
            coeffs.cost.goodput_weight[k],
            coeffs.cost.term_weight[k],
            link_mix(outline, box, k),
        )
        quiet = choices[k, 0, POWER], choices[k, 0, SUCCESS], choices[k, 0, WAIT]
        change = choices[k, 1, POWER] - quiet[0], choices[k, 1, SUCCESS] - quiet[1], choices[k, 1, WAIT] - quiet[2]
        for n in range(loads.stations + 1):
            row, share, (power, success, wait) = (n, shares[k, n], change) if n < loads.stations else (-1, 1.0, quiet)
            for i in range(count if share * power != 0.0 else 0):
                slopes[row, i] += share * power * feeds[k, i]
            if has_delay:
                slopes[row, count] -= share * rate * success
            if is_worst:
                slopes[row, own] += share * price * wait
        of_power = with_goodput = with_delay = 0.0
        for end in range(2):
            # θ is about to change, so neither end counts for nothing.
            give = choices[k, end, GIVE] * (0.05 + 0.9 * (mix if end else 1.0 - mix))
            if give > 0.0:
                power_slope, goodput_slope = choices[k, end, POWER_SLOPE], -rate * choices[k, end, SUCCESS_SLOPE]
                delay_slope = -price * choices[k, end, WAIT] ** 2 * choices[k, end, SUCCESS_SLOPE]
                of_power += give * power_slope**2
                with_goodput += give * power_slope * goodput_slope
                with_delay += give * power_slope * delay_slope
                if has_delay:
                    hessian[count, count] += give * goodput_slope**2
                if is_worst:
                    hessian[own, count] += give * goodput_slope * delay_slope
                    hessian[own, own] += give * delay_slope**2
        for n in range(count if of_power > 0.0 else 0):
            for i in range(n + 1):
                hessian[n, i] += of_power * feeds[k, n] * feeds[k, i]
            if has_delay:
                hessian[count, n] += with_goodput * feeds[k, n]
            if is_worst:
                hessian[own, n] += with_delay * feeds[k, n]


@jitable
def damp(loads: Loads, box: Box, slack: float, damping: float, model: DualModel) -> None:
    """Links at the ends of their ranges give the dual no curvature. This keeps steps to about each price's own size."""
    for n in range(len(box.low)):
        level = box.high[n] + loads.offsets[n]
        price = abs(box.duals[n]) + slack / (len(box.low) * level)
        model.hessian[n, n] += damping * (box.high[n] - box.low[n] + 1e-3 * level) / price


@jitable
def keep_weights_positive(
    coeffs: Coefficients,
    box: Box,
    outline: Outline,
    found: Evaluation,
    aim: Aim,
    settings: tuple[float, float],
    model: DualModel,
) -> None:
    """A barrier on each ν, of the given weight. One whose delay is not the worst is led toward 0."""
    (damping, barrier), count = settings, len(box.low)
    level = box.mix[count] * aim.cutoff
    for k in range(len(coeffs.cost.term_weight)):
        own, mix = count + 1 + k, link_mix(outline, box, k)
        delay = coeffs.cost.term_weight[k] * ((1.0 - mix) * found.choices[k, 0, WAIT] + mix * found.choices[k, 1, WAIT])
        push = barrier / box.duals[own]
        model.slopes[count, own], model.slopes[-1, own] = -aim.cutoff, model.slopes[-1, own] + push
        model.hessian[own, own] += (0.3 * damping * level + max(level - delay, push)) / box.duals[own]
