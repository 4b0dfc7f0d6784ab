"""Intervals of 95% for what an episode measures, by the method of batch means.

Neighbouring slots are far from independent: a long queue or a deep fade lasts for many. Long runs of slots are nearly
independent, though. So the spread of a measure is taken from how much it differs between the episode's `GROUPS`.

That is right only if a group is long beside the time over which slots are correlated. The test of that is on the
batches, which are an eighth as long. If neighbouring batches are still strongly correlated, there is no interval.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wattwait.models.episodes.episode import Episode
from wattwait.models.episodes.totals import BATCHES, GROUPS, Totals
from wattwait.models.support.arrays import Array

Interval = tuple[float, float]

_MISS_AT_EACH_END = 0.025
_MOST_CORRELATION = 0.3
"""Batches that are correlated by this much leave the variance a tenth too low. Independent ones seldom reach it."""
_UNSEEN_WAITS = 2.0
"""As a standard error, this many slots cover the mean of 3.7 that a Poisson count of 0 leaves possible."""
_ROUNDING = 1e-12
"""A standard error below this share of the value is only rounding."""


class Estimate(NamedTuple):
    """What an episode measured, and the interval for what a far longer one would, if there is one."""

    value: float
    interval: Interval | None = None


Statistic = Callable[[Totals], Array]
"""It returns the *candidates* along the last axis, of which the largest is the measure. Most measures have only one."""


def is_long_enough(episode: Episode) -> bool:
    """Tell whether each batch lasts at least as long as a fade, and so whether the batches can show the spread."""
    if episode.is_steady:
        return episode.slots >= BATCHES
    assert episode.fading is not None
    # The gain's correlation is the square of the amplitude's. It dies away over about 1 / (1 − that) slots.
    return episode.slots * (1 - episode.fading**2) >= BATCHES


@np.errstate(all="ignore")
def estimate(statistic: Statistic, totals: Totals, *, has_interval: bool, is_skewed: bool = False) -> Estimate:
    """Return a measure of the whole episode. If it `is_skewed`, as a delay is, its interval is found in logarithms."""
    whole = totals.whole()
    candidates = statistic(whole)
    value = float(candidates.max())
    if not has_interval:
        return Estimate(value)

    # This is the jackknife: a batch's influence is how much the measure changes without it.
    without_batch = Totals(*(total - of_batch for total, of_batch in zip(whole, totals, strict=True)))
    influence = candidates - statistic(without_batch)
    error = standard_error(influence.reshape(GROUPS, -1, len(candidates)).sum(axis=1))
    largest = candidates.argmax()
    if not np.isfinite(error).all():
        return Estimate(value)
    if error[largest] > _ROUNDING * abs(value) and is_correlated(influence[:, largest]):
        return Estimate(value)

    error = np.maximum(error, _least_error(statistic, whole))
    low, high = ends(candidates, error, rivals=len(candidates), is_skewed=is_skewed)
    return Estimate(value, (float(low.max()), float(high.max())))


def standard_error(influence: Array) -> Array:
    """Return the standard error of each of some measures, from each group's influence on it."""
    error: Array = np.sqrt(GROUPS) * influence.std(axis=0, ddof=1)
    return error


def ends(values: Array, error: Array, *, rivals: int, is_skewed: bool) -> tuple[Array, Array]:
    """Return the ends of Student's interval for each of the values.

    The largest of several `rivals` is too high by chance, so the lower ends are widened to hold for all at once.
    """
    from scipy.special import stdtrit

    below = stdtrit(GROUPS - 1, 1 - _MISS_AT_EACH_END / rivals) * error
    above = stdtrit(GROUPS - 1, 1 - _MISS_AT_EACH_END) * error
    if not is_skewed:
        return values - below, values + above
    # A value of 0 has no error either, and stays as it is.
    size = np.where(values > 0, values, 1.0)
    return values * np.exp(-below / size), values * np.exp(above / size)


def is_correlated(by_batch: Array) -> bool:
    """Tell whether each batch's number is too like the next one's for the groups to be independent."""
    centred = by_batch - by_batch.mean()
    return bool(centred[1:] @ centred[:-1] > _MOST_CORRELATION * (centred @ centred))


def _least_error(statistic: Statistic, whole: Totals) -> Array:
    """Return how much a few more slots of waiting, on any one link, would add to each candidate.

    If hardly any packet waited, the groups all agree, although a longer episode would show some waiting.
    """
    on_each_link = whole._replace(backlog=whole.backlog + _UNSEEN_WAITS * np.eye(len(whole.backlog)))
    added: Array = np.atleast_2d(statistic(on_each_link) - statistic(whole)).max(axis=0)
    return added
