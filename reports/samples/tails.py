"""One curve for the tails of the delay in several episodes.

An episode shows P(delay > d) only as far as it has enough packets beyond d. Past that, the probability lies between 0
and the last that it showed. The median over the episodes is known as long as it is the same at both of those ends.
"""

from typing import Any

import numpy as np

from wattwait.models.episodes.measures import PERCENTILES
from wattwait.models.support.arrays import Array
from wattwait.reports.statistics import evenly_picked
from wattwait.reports.view import View

_MOST_POINTS = 100


def median_tail(view: View, runs: Any) -> tuple[Array, Array]:
    """Return delays, and the median share of packets that waited longer. In an outage, all count as waiting for ever.

    There are none if half of the episodes or more are outages.
    """
    valid = runs[runs["valid"]]
    tails = [np.empty((0, 2)) if tail is None else tail for tail in view.results.arrays("tail", valid["run_id"])]
    outages = len(runs) - len(valid)
    if outages >= len(valid) or not any(len(tail) for tail in tails):
        return np.empty(0), np.empty(0)

    all_delays = np.unique(np.concatenate([tail[:, 0] for tail in tails]))
    delays = np.array(evenly_picked(all_delays.tolist(), _MOST_POINTS))
    least = [np.ones(len(delays))] * outages
    most = [np.ones(len(delays))] * outages
    for tail, (_, run) in zip(tails, valid.iterrows(), strict=True):
        low, high = _limits(tail, run, delays)
        least.append(low)
        most.append(high)

    shares = np.median(least, axis=0)
    is_known = np.logical_and.accumulate(shares == np.median(most, axis=0))
    return delays[is_known], shares[is_known]


def _limits(tail: Array, run: Any, delays: Array) -> tuple[Array, Array]:
    """Return the least and the most that one episode's share can be at each delay. They are equal along its curve."""
    # Every packet waits longer than no time. A long curve is stored thinned, and is nearly straight in logarithms.
    known_delays = np.append(0.0, tail[:, 0])
    known_shares = np.append(1.0, tail[:, 1])
    shares = np.exp(np.interp(delays, known_delays, np.log(known_shares)))
    is_past_the_end = delays > known_delays[-1]

    most = shares.copy()
    # Where nearly all packets leave at once there is no curve, and only the percentiles say so.
    for column, share in PERCENTILES.items():
        is_limited = is_past_the_end & (delays >= run[column])
        most[is_limited] = np.minimum(most[is_limited], share)
    return np.where(is_past_the_end, 0.0, shares), most
