"""Where to split a box. No bound rests on this."""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import ELASTICITY, Aim, Evaluation, priced_link
from wattwait.solvers.bounds.stations.link import PricedLink, choice_at, is_convex
from wattwait.solvers.bounds.stations.loads import Loads, has_few_stations
from wattwait.solvers.bounds.stations.outline import DISTURBANCE, HIGHEST, LOWEST, Outline, link_mix

_EXPLAINED = 0.02
"""Below this share of the slack, the loads' secants are not what keeps a box open."""
_SAMPLES = 10


@jitable
def where_to_split(
    coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, found: Evaluation, aim: Aim, slack: float
) -> tuple[int, float]:
    """A load, or a power, counted after the loads; and the value at which to cut it."""
    (links, count), losses = loads.feeds.shape, secant_losses(coeffs, loads, box, outline, found)
    torn, highest, at = _most_torn_link(coeffs, loads, box, outline, found, aim)
    if highest > _EXPLAINED * slack and (count == 0 or highest > losses.max()):
        return count + torn, at
    is_explained, link, most = losses.sum() > _EXPLAINED * slack, 0, -1.0
    # With about a station for each link, one power that may be off can be behind the losses of many.
    blames_powers = is_explained and not has_few_stations(loads) and coeffs.cost.term_weight[0] == 0.0
    for k in range(links):
        blame = 0.0 if is_explained else abs(found.watt_prices[k]) + 1e-3 * slack / coeffs.p_max[k]
        for n in range(loads.stations if blames_powers else 0):
            blame += losses[n] * loads.feeds[k, n] / (loads.offsets[n] + box.high[n])
        blame *= box.most_power[k] - box.least_power[k]
        link, most = (k, blame) if blame > most else (link, most)
    if is_explained and losses.max() >= most:
        n = int(losses.argmax())
        middle = np.sqrt(loads.offsets[n] + box.low[n]) * np.sqrt(loads.offsets[n] + box.high[n])
        return n, middle - loads.offsets[n]
    return count + link, (box.least_power[link] + box.most_power[link]) / 2


@jitable
def _most_torn_link(
    coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, found: Evaluation, aim: Aim
) -> tuple[int, float, float]:
    """The relaxation may mix two minima of a link's F. This finds the highest hump between two, and its power."""
    torn, highest, at, ends = 0, 0.0, 0.0, outline.ends
    for k in range(len(ends)):
        for end in range(0 if is_convex(coeffs.cost.curve, coeffs.cost.parameter[k], loads.psi[k]) else 2):
            link = priced_link(coeffs, loads, box.duals, aim, k, found.watt_prices[k], ends[k, end, DISTURBANCE])
            height, power = _hump(link, ends[k, end, LOWEST], ends[k, end, HIGHEST])
            margin = (box.most_power[k] - box.least_power[k]) / 100
            if height > highest and box.least_power[k] + 1e-4 * margin < power < box.most_power[k] - margin:
                torn, highest, at = k, height, power
    return torn, highest, at


@jitable
def _hump(link: PricedLink, low: float, high: float) -> tuple[float, float]:
    """Its height, less what tells the two minima apart; and its power."""
    values, powers, best = np.empty(_SAMPLES), np.empty(_SAMPLES), (0.0, 0.0)
    for i in range(_SAMPLES):
        choice = choice_at(link, (1.0 + low) * ((1.0 + high) / (1.0 + low)) ** (i / (_SAMPLES - 1)) - 1.0)
        values[i], powers[i] = choice.value, choice.power
    for i in range(1, _SAMPLES - 1 if low < high else 0):
        left, right = values[:i].min(), values[i + 1 :].min()
        height = values[i] - max(left, right) - abs(left - right)
        best = (height, powers[i]) if height > best[0] else best
    return best


@jitable
def secant_losses(coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, found: Evaluation) -> Array:
    """Roughly what each load's range costs the bound, near where the relaxation puts it."""
    losses, choices = np.zeros(len(box.low)), found.choices
    for k in range(len(loads.psi)):
        ratio = outline.ends[k, 1, DISTURBANCE] / outline.ends[k, 0, DISTURBANCE]
        mix = 0.15 + 0.7 * link_mix(outline, box, k)
        loss = np.log1p(mix * (ratio - 1.0)) - mix * np.log(ratio)
        loss *= (1.0 - mix) * choices[k, 0, ELASTICITY] + mix * choices[k, 1, ELASTICITY]
        for n in range(loads.stations):
            losses[n] += outline.shares[k, n] * loss
    if coeffs.cost.term_weight[0] > 0.0:
        least, most = loads.offsets[-1] + box.low[-1], loads.offsets[-1] + box.high[-1]
        losses[-1] = np.sqrt(box.duals[len(losses)] * np.sqrt(least * most)) * np.log(most / least) ** 2 / 16
    return losses
