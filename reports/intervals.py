"""Confidence intervals for a median, a mean, a mean share and a ratio of means.

The unit of chance is the *draw*: all values from one seed, such as one layout at several Pmax, count as one
observation. `draws` numbers each value's draw from 0. An interval that the sample cannot support has NaN ends.
tests/reports/test_intervals.py simulates how often each kind covers the truth.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from wattwait.models.support.arrays import Array, Indices

LEVEL = 0.95
FEWEST_DRAWS = 6
"""For an interval. Even the whole range of five draws holds their median only 93.75% of the time."""
_ROUNDING = 1e-6
"""Values that differ by less than this share differ only by the solvers' tolerances."""


class Interval(NamedTuple):
    low: float
    high: float


NO_INTERVAL = Interval(math.nan, math.nan)


def median_interval(values: Array, draws: Indices) -> Interval:
    """Return two order statistics that hold the median between them, whatever the distribution.

    The number of draws below the median is binomial. The values of one draw are taken to fall on the same side of it,
    which is the worst case. Values may be +∞.
    """
    count = math.floor(_effective_count(np.bincount(draws)))
    chance_of_at_most = special.bdtr(np.arange(count), count, 0.5)
    rank = int((chance_of_at_most <= (1 - LEVEL) / 2).sum())
    if rank == 0:
        return NO_INTERVAL
    ranked = np.sort(values)
    outside = (rank - 1) * len(ranked) // count
    return Interval(float(ranked[outside]), float(ranked[-1 - outside]))


def mean_interval(values: Array, draws: Indices) -> Interval:
    """Return Student's t interval, widened toward the longer tail."""
    sizes = np.bincount(draws)
    if not _supports_an_interval(values, draws):
        return NO_INTERVAL
    mean = float(values.mean())
    draw_means = np.bincount(draws, values) / sizes
    weights = sizes / sizes.sum()
    below, above = _margins(weights * (draw_means - mean), weights, LEVEL)
    return Interval(mean - below, mean + above)


def interval_with_outages(values: Array, draws: Indices) -> Interval:
    """Return an interval for the mean of values ≥ 0, whose lower end allows for zeros that the sample has missed."""
    usual = mean_interval(values, draws)
    if math.isnan(usual.high):
        return NO_INTERVAL
    sizes = np.bincount(draws)
    return Interval(_least_mean(np.bincount(draws, values) / sizes, sizes), usual.high)


def share_interval(shares: Array, draws: Indices) -> Interval:
    """Return an interval for the mean of values from 0 to 1, which allows for outages that the sample has missed.

    On values that are all 0 or 1, it is Clopper and Pearson's exact interval for a proportion.
    """
    sizes = np.bincount(draws)
    if not _supports_an_interval(shares, draws):
        return NO_INTERVAL
    draw_means = np.bincount(draws, shares.clip(0, 1)) / sizes
    return Interval(_least_mean(draw_means, sizes), 1 - _least_mean(1 - draw_means, sizes))


def ratio_interval(first: Array, second: Array, level: float) -> Interval:
    """Return an interval for the mean of `first` over that of `second`, which each have one value ≥ 0 for each draw.

    It is the interval of a mean, applied to the logarithm of the ratio. So it is positive, and swapping the two
    inverts it.
    """
    if len(first) < FEWEST_DRAWS or not first.any() or not second.any():
        return NO_INTERVAL
    first_weights = first / first.sum()
    second_weights = second / second.sum()
    errors = first_weights - second_weights
    if np.abs(errors).sum() <= _ROUNDING:
        return NO_INTERVAL
    below, above = _margins(errors, (first_weights + second_weights) / 2, level)
    with np.errstate(over="ignore"):
        low, high = first.mean() / second.mean() * np.exp([-below, above])
    return Interval(float(low), float(high))


def _supports_an_interval(values: Array, draws: Indices) -> bool:
    """Draws that all agree say nothing of how far the next one may differ."""
    sizes = np.bincount(draws)
    if _effective_count(sizes) < FEWEST_DRAWS or not np.isfinite(values).all():
        return False
    draw_means = np.bincount(draws, values) / sizes
    return bool(np.ptp(draw_means) > _ROUNDING * np.abs(draw_means).max())


def _effective_count(sizes: Indices | Array) -> float:
    """Return the number of draws of equal size that are as informative as draws of these sizes."""
    return float(sizes.sum() ** 2 / np.square(sizes).sum())


def _margins(errors: Array, weights: Array, level: float) -> tuple[float, float]:
    """Return how far an interval reaches below and above an estimate.

    Each draw adds its entry of `errors` to the estimate's error, and has its entry of `weights` in the estimate. With
    equal weights, this starts from the usual t interval.

    A sample that misses a long tail has both too low a mean and too small a spread, so Student's statistic T is skewed.
    Hall's transformation removes that skew:

        g(T) = T + a T² + a² T³ / 3 + a / 2,    a = skewness / (3 √n)

    Each end is the farther of Student's and Hall's, since a few draws tell the skewness only roughly.
    """
    n = len(errors)
    # A heavy draw pulls the estimate toward itself, which hides part of its error. As in the jackknife, that is undone.
    influences = (n - 1) * errors / (1 - weights)
    influences -= influences.mean()
    # Scaled, since the cube of a cost in SI units can underflow.
    scale = float(np.abs(influences).max())
    scaled = influences / scale
    deviation = float(scaled.std(ddof=1))
    skewness = float(((scaled / deviation) ** 3).sum()) * n / ((n - 1) * (n - 2))
    a = skewness / (3 * math.sqrt(n))

    def inverse_of_g(quantile: float) -> float:
        root = float(np.cbrt(1 + 3 * a * (quantile - a / 2)))
        # This is (root − 1) / a, in a form that also holds at a = 0.
        return 3 * (quantile - a / 2) / (root**2 + root + 1)

    degrees_of_freedom = max(_effective_count(weights) - 1, 1)
    student = float(special.stdtrit(degrees_of_freedom, (1 + level) / 2))
    standard_error = scale * deviation / math.sqrt(n)
    below = max(student, inverse_of_g(student))
    above = max(student, -inverse_of_g(-student))
    return below * standard_error, above * standard_error


def _least_mean(draw_means: Array, sizes: Indices) -> float:
    """Return the lower end of an interval for the mean of values ≥ 0.

    The sample gets one more draw, of the worst value 0. Under uniformly random weights on the draws, their mean has a
    distribution whose lower quantile is the end. We take the beta distribution with the same mean and variance.
    """
    largest = float(draw_means.max())
    if largest == 0:
        return 0.0
    count = _effective_count(sizes)
    values = np.append(draw_means / largest, 0.0)
    weights = np.append(count * sizes / sizes.sum(), 1.0)
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights) / (count + 2)
    concentration = mean * (1 - mean) / variance - 1
    return largest * float(special.betaincinv(concentration * mean, concentration * (1 - mean), (1 - LEVEL) / 2))
