"""One block of MBI: the objective as a function of x = log p_k alone, while the other powers stay fixed.

The objective is a delay part plus the energy per bit N / T, where N is the consumption and T is the goodput. Link j's
*term* is its weighted delay ρ_j / (R_j (S_j − λ_j)). The *mode* says how the terms make up the delay part.

The symbol m stands for N / T². It is the energy per bit that one more unit of goodput saves.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import curve_in_log_sinr
from wattwait.models.objectives.energy_delay import delay_term
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

# The modes. These are integers because kernels read them.
MEAN = 0
"""The delay part is the mean of the terms, as in (26)."""
EPIGRAPH = 1
"""The delay part is the ρ / t of (34), which no term may exceed. It is constant in a block of power."""
SMOOTH = 2
"""The delay part is the soft maximum τ log Σ_j exp(term_j / τ + log_weight_j), at the temperature τ."""

# The rows of `Block.table`. The first three give each link's SINR in terms of the block's power p = p_k:
#
#     γ_j = SIGNAL / (REST + GAIN p)    for j ≠ k,        γ_k = SIGNAL p / (REST + GAIN p)
SIGNAL = 0
"""It is α_j p_j, or α_k for the block's own link."""
REST = 1
"""It is the ψ_jk of (38), or ω_k for the block's own link."""
GAIN = 2
"""It is β_jk, or φ_k for the block's own link."""
TERM_WEIGHT = 3
"""It is ρ_j / R_j."""
ARRIVAL = 4
RATE = 5
PARAMETER = 6
"""It is the parameter of the link's success function."""
LOG_WEIGHT = 7
"""It is the log of the link's weight in the soft maximum."""
ROWS = 8


class Block(NamedTuple):
    """All that is needed to evaluate the objective along one link's power."""

    table: Array
    """It has the rows above, and a column for each link."""
    link: int
    curve: Any
    inefficiency: float
    other_consumption: float
    """N, without the part that grows with this link's power."""
    mode: int
    level: float
    """It is ρ / t in the mode EPIGRAPH, and the temperature τ in the mode SMOOTH."""


class Sample(NamedTuple):
    """The objective at one x, its first two derivatives in x, and m there."""

    value: float
    slope: float
    curvature: float
    m: float


@jitable
def evaluate(block: Block, x: float) -> Sample:
    """Return the objective where the block's power is e^x.

    Where a term is infinite because its queue is unstable, so is the value, and the slope shows the way back.
    """
    table = block.table
    links = table.shape[1]
    power = np.exp(x)

    # One pass over the links sums the goodputs and the terms, each with its two derivatives.
    goodput = goodput_slope = goodput_curvature = 0.0
    delay = delay_slope = delay_curvature = 0.0
    largest_exponent = -np.inf
    for j in range(links):
        is_own = j == block.link
        sinr, growth, share = _sinr_along_block(table[SIGNAL, j], table[REST, j], table[GAIN, j], power, is_own)
        success, slope_in_g, curvature_in_g = curve_in_log_sinr(block.curve, table[PARAMETER, j], sinr)
        success_slope = slope_in_g * growth
        success_curvature = curvature_in_g * growth * growth - slope_in_g * share * (1.0 - share)

        goodput += table[RATE, j] * success
        goodput_slope += table[RATE, j] * success_slope
        goodput_curvature += table[RATE, j] * success_curvature
        if block.mode == EPIGRAPH:
            continue

        if success <= table[ARRIVAL, j]:
            # The block's own link needs more power, and any other link needs less interference.
            return Sample(value=np.inf, slope=-np.inf if is_own else np.inf, curvature=np.nan, m=np.inf)
        wait = 1.0 / (success - table[ARRIVAL, j])
        term, term_slope, term_curvature = delay_term(table[TERM_WEIGHT, j], wait, success_slope, success_curvature)

        if block.mode == SMOOTH:
            # The sums are of exponentials. They are kept relative to the largest so far, so that none overflows.
            exponent = term / block.level + table[LOG_WEIGHT, j]
            if exponent > largest_exponent:
                shrink = np.exp(largest_exponent - exponent)
                delay *= shrink
                delay_slope *= shrink
                delay_curvature *= shrink
                largest_exponent = exponent
            exponential = np.exp(exponent - largest_exponent)
            delay += exponential
            delay_slope += exponential * term_slope
            delay_curvature += exponential * (term_curvature + term_slope * term_slope / block.level)
        else:
            delay += term
            delay_slope += term_slope
            delay_curvature += term_curvature

    # The sums become the delay part.
    if block.mode == MEAN:
        delay /= links
        delay_slope /= links
        delay_curvature /= links
    elif block.mode == SMOOTH:
        delay_slope /= delay
        delay_curvature = delay_curvature / delay - delay_slope * delay_slope / block.level
        delay = block.level * (largest_exponent + np.log(delay))
    else:
        delay = block.level

    # The energy N / T follows by the quotient rule. Both derivatives of N in x are μ p.
    drawn = block.inefficiency * power
    energy = (block.other_consumption + drawn) / goodput
    energy_slope = (drawn - energy * goodput_slope) / goodput
    energy_curvature = (drawn - 2.0 * energy_slope * goodput_slope - energy * goodput_curvature) / goodput
    return Sample(
        value=delay + energy,
        slope=delay_slope + energy_slope,
        curvature=delay_curvature + energy_curvature,
        m=energy / goodput,
    )


@jitable
def _sinr_along_block(
    signal: float, rest: float, gain: float, power: float, is_own: bool
) -> tuple[float, float, float]:
    """Return a link's SINR, the slope in x of g = log γ, and the share of γ's denominator that is due to the block.

    The curvature of g in x is −share (1 − share).
    """
    inverse = 1.0 / (rest + gain * power)
    share = gain * power * inverse
    if is_own:
        return signal * inverse * power, rest * inverse, share
    return signal * inverse, -share, share
