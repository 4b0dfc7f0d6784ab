"""The tail of the delay: the share of packets that wait longer than a time, and the time that only a share exceed."""

from typing import NamedTuple

import numpy as np

from wattwait.models.episodes.intervals import Estimate, ends, standard_error
from wattwait.models.episodes.queues import BIN_ENDS
from wattwait.models.episodes.totals import GROUPS
from wattwait.models.support.arrays import Array

_FEWEST_BEYOND = 10
"""A share of the packets can be estimated only if it comes to this many."""
_FEWEST_GROUPS = 10
"""Long delays come in bursts, and must have come in this many of the groups.

With half as many, the episodes that pass are mostly those that have missed the longest bursts, and so come out too low.
"""
_MOST_POINTS = 100
"""The curve of a tail is thinned to about this many."""
_NEARLY_ONE = 1 + 1e-12
"""This factor keeps rounding from deciding a comparison of shares."""


class Tail(NamedTuple):
    """How many of some packets waited longer than each of some delays."""

    delay: Array
    """In s/bit, in rising order. The first is 0, which every packet exceeds."""
    longer: Array
    """Groups × delays: the packets that waited longer."""
    arrivals: float
    """The count of slots in which any of the packets arrived, on each link. Those of one slot share their fate."""

    @property
    def share(self) -> Array:
        """The share of all the packets that waited longer than each delay."""
        longer = self.longer.sum(axis=0)
        share: Array = longer / longer[0]
        return share

    def has_packets_for(self, share: float) -> bool:
        """Tell whether this share of the packets is enough of them to estimate it."""
        return bool(share * self.arrivals * _NEARLY_ONE >= _FEWEST_BEYOND)

    def is_known_at(self, share: float, point: int) -> bool:
        """Tell whether the episode can show this share of the packets, which exceeded the delay at `point`."""
        groups = np.count_nonzero(self.longer[:, point])
        return self.has_packets_for(share) and bool(groups >= _FEWEST_GROUPS)


def tail_of(delays: Array, rate: Array, arrivals: Array) -> Tail:
    """Return the tail of all the packets of some links. `delays` is their part of the histogram in `Queues`."""
    # Links with the same bit rate share their delays in s/bit, and that is usually all of them.
    rates, kinds = np.unique(rate, return_inverse=True)
    delay = np.union1d(0.0, np.divide.outer(BIN_ENDS, rates))
    longer = np.zeros((GROUPS, len(delay)))
    for kind, own_rate in enumerate(rates):
        by_bin = delays[:, kinds == kind].sum(axis=1)
        in_bin_or_later = np.cumsum(by_bin[:, ::-1], axis=1)[:, ::-1]
        longer += in_bin_or_later[:, np.searchsorted(BIN_ENDS / own_rate, delay, side="right")]
    return Tail(delay, longer, float(arrivals.sum()))


def percentile(tails: list[Tail], share: float, *, has_interval: bool) -> Estimate | None:
    """Return the least delay that at most this share of the packets exceed, in the worst of these tails.

    It is None if the episode is too short to tell. Its interval holds the delays at which the share could be that.
    """
    if not all(tail.has_packets_for(share) for tail in tails):
        return None
    values = [_delay_within(tail, tail.share, share) for tail in tails]
    worst = tails[int(np.argmax(values))]
    value = max(values)
    just_before = int(np.searchsorted(worst.delay, value)) - 1
    if np.isinf(value) or not worst.is_known_at(share, just_before):
        return None
    if not has_interval:
        return Estimate(value)

    lows = []
    highs = []
    for tail in tails:
        packets = tail.longer[:, :1]
        influence = (tail.longer - tail.share * packets) / packets.sum()
        least, most = ends(tail.share, standard_error(influence), rivals=len(tails), is_skewed=True)
        lows.append(_delay_within(tail, least, share))
        highs.append(_delay_within(tail, most, share))
    if np.isinf(max(highs)):
        return Estimate(value)
    return Estimate(value, (max(lows), max(highs)))


def tail_curve(tail: Tail) -> Array:
    """Return rows of a delay and the share of packets that waited longer, as far as the episode can show that."""
    share = tail.share
    count = 0
    for point in range(1, len(share)):
        if share[point] == 0 or not tail.is_known_at(share[point], point):
            break
        count = point
    if count == 0:
        return np.empty((0, 2))
    points = np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int))
    return np.column_stack([tail.delay[points], share[points]])


def _delay_within(tail: Tail, shares: Array, share: float) -> float:
    """Return the least delay from which on these shares of a tail are all within `share`, or +∞ if there is none."""
    last_above = np.flatnonzero(shares > share * _NEARLY_ONE)[-1]
    return float(tail.delay[last_above + 1]) if last_above + 1 < len(tail.delay) else np.inf
