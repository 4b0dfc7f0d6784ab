"""What a finished episode measured.

With queues, a link's delay is the mean over its packets, in slots, divided by its bit rate R. That is the unit of (2).
By Little's law it follows from the backlog, in which a packet that is still waiting counts its time so far:

    delay_k = Σ backlog_k / (R_k Σ arrived_k)        energy = Σ (μ p + Pc) / Σ R delivered

The sums are over the slots. A link at which no packet arrived has no delay, and is left out of the mean and the worst.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from wattwait.models.episodes.intervals import Estimate, estimate, is_correlated, is_long_enough
from wattwait.models.episodes.queues import delays_at_end
from wattwait.models.episodes.tails import percentile, tail_curve, tail_of
from wattwait.models.episodes.totals import BATCHES, Totals
from wattwait.models.episodes.world import QueueWorld, World
from wattwait.models.network.cost_form import combined
from wattwait.models.network.network import circuit_power
from wattwait.models.network.operating_point import delay_at
from wattwait.models.support.arrays import Array, Indices

PERCENTILES = {"delay_p99": 1e-2, "delay_p999": 1e-3}
"""The share of packets that may wait longer, by the name of the measure."""
ESTIMATES = ("value", "delay", "energy", "throughput", *PERCENTILES)
"""The measures that can have an interval."""

_LEAST_RISE = 0.25
"""A growing queue gains this share of its backlog from the second quarter to the last. A steady overload gives 4/7."""
_LEAST_PACKETS = 3.0
"""It also gains this many packets, so that one unlucky packet in a short episode is no growth."""
_DELAYS_PER_BATCH = 10
"""For an interval, a batch must last this many times any link's mean delay."""


class Measures(NamedTuple):
    """All that was measured. Those of the `ESTIMATES` that do not exist are left out."""

    estimates: dict[str, Estimate]
    by_link: dict[str, Array]
    """Each link's means, by the names that they have in a `Result`."""
    formula_delay: float | None = None
    """What (2) gives at each link's mean success over the slots in which it had a packet."""
    tail: Array | None = None
    """Rows of a delay and the share of packets that waited longer."""


def full_buffer_measures(world: World) -> Measures:
    """Return the means over the slots."""
    totals = world.totals
    whole = totals.whole()
    estimated = partial(estimate, totals=totals, has_interval=is_long_enough(world.episode))
    estimates = {
        "value": estimated(lambda sums: sums.value / sums.slots),
        "throughput": estimated(lambda sums: _over_links(sums.delivered) / sums.slots),
    }
    by_link = {"power": whole.power, "sinr": whole.sinr, "link_rate": whole.delivered}
    return Measures(estimates, {name: sums / whole.slots for name, sums in by_link.items()})


class QueueStatistics:
    """The measures of one episode with queues, each as a function of its totals, or of a part of them."""

    def __init__(self, world: QueueWorld) -> None:
        self._network = world.problem.network
        self._of_worst_link = world.problem.objective.description.of_worst_link
        self.counted: Indices = np.flatnonzero(world.totals.arrived.any(axis=0))
        """The links at which any packet arrived."""

    def link_delay(self, sums: Totals) -> Array:
        return sums.backlog / (self._network.rate * sums.arrived)

    def drawn(self, sums: Totals) -> Array:
        """Return the sum over the slots of what each link drew, in W."""
        return self._network.inefficiency * sums.power + circuit_power(self._network) * sums.slots

    def delay(self, sums: Totals) -> Array:
        return self._candidates(self.link_delay(sums))

    def weighted_delay(self, sums: Totals) -> Array:
        return self._candidates(self._network.rho * self.link_delay(sums))

    def throughput(self, sums: Totals) -> Array:
        return _over_links(self._network.rate * sums.delivered) / sums.slots

    def energy(self, sums: Totals) -> Array:
        return _over_links(self.drawn(sums)) / _over_links(self._network.rate * sums.delivered)

    def value(self, sums: Totals) -> Array:
        return self.weighted_delay(sums) + self.energy(sums)

    def _candidates(self, of_links: Array) -> Array:
        """Return the counted links' own numbers if the worst is wanted, and otherwise their mean alone."""
        of_counted = of_links[..., self.counted]
        return of_counted if self._of_worst_link else of_counted.mean(axis=-1, keepdims=True)


@np.errstate(divide="ignore", invalid="ignore")
def queue_measures(world: QueueWorld) -> Measures:
    """Return the measures of an episode in which some packet arrived. A queue that keeps growing has no delay."""
    statistics = QueueStatistics(world)
    whole = world.totals.whole()
    growing = growing_queues(world)
    by_link = {
        "power": whole.power / whole.slots,
        "sinr": whole.sinr / whole.slots,
        "success": whole.success / whole.busy,
        "link_delay": statistics.link_delay(whole),
        "link_energy": statistics.drawn(whole) / (world.problem.network.rate * whole.delivered),
    }
    by_link["link_delay"][growing] = np.inf

    has_interval = is_long_enough(world.episode) and _has_settled(world, statistics)
    estimated = partial(estimate, totals=world.totals, has_interval=has_interval, is_skewed=True)
    estimates = {"throughput": estimated(statistics.throughput)}
    if whole.delivered.any():
        estimates["energy"] = estimated(statistics.energy)
    if len(growing) > 0 or not whole.delivered.any():
        return Measures(estimates, by_link)

    estimates["delay"] = estimated(statistics.delay)
    # While the queues are too slow for the delay's interval, the energy's part must not hide that in the value's.
    has_interval = estimates["delay"].interval is not None
    estimates["value"] = estimated(statistics.value, has_interval=has_interval)
    percentiles, tail = _tail_measures(world, statistics.counted, by_link["link_delay"], has_interval=has_interval)

    network = world.problem.network
    by_formula = delay_at(network, by_link["success"])[statistics.counted]
    return Measures(estimates | percentiles, by_link, combined(world.problem.objective.combine, by_formula), tail)


def growing_queues(world: QueueWorld) -> Indices:
    """Return the links whose queue was never empty in the episode's second half, and grew through it or was not served.

    The first test alone would not do, since a policy that saves energy may hold a queue at a length above 0.
    """
    totals = world.totals
    slots = totals.slots.reshape(4, -1, 1).sum(axis=1)
    backlog = totals.backlog.reshape(4, len(totals.slots) // 4, -1).sum(axis=1)
    _first, second, third, last = backlog / np.maximum(slots, 1.0)

    was_never_empty = world.queues.last_empty < world.episode.slots // 2
    keeps_rising = (second < third) & (third < last)
    rose_far = last - second >= np.maximum(_LEAST_RISE * last, _LEAST_PACKETS)
    # A link with few arrivals can be starved without its queue getting long.
    was_not_served = ~totals.delivered[BATCHES // 2 :].any(axis=0)
    return np.flatnonzero(was_never_empty & (was_not_served | (keeps_rising & rose_far)))


def _has_settled(world: QueueWorld, statistics: QueueStatistics) -> bool:
    """Tell whether the queues forget their past within a batch. If not, every interval would be too narrow.

    A measure's own test can miss that, since the chance in the arrivals hides how slowly the backlog changes.
    """
    totals = world.totals
    whole = totals.whole()
    longest_delay = (whole.backlog / whole.arrived)[statistics.counted].max()
    if world.episode.slots / BATCHES < _DELAYS_PER_BATCH * longest_delay:
        return False
    backlog_shares = statistics.delay(whole._replace(backlog=totals.backlog))
    return not is_correlated(backlog_shares[:, statistics.delay(whole).argmax()])


def _tail_measures(
    world: QueueWorld, counted: Indices, link_delay: Array, *, has_interval: bool
) -> tuple[dict[str, Estimate], Array]:
    """Return the percentiles that the episode can estimate, and the curve of its tail.

    They are of all packets together, unless the problem is about the worst link. Each percentile is then the largest
    of the links' own, and the curve is of the link with the largest mean delay.
    """
    rate = world.problem.network.rate
    delays = delays_at_end(world.queues)
    arrivals = np.minimum(world.totals.arrived.sum(axis=0), world.episode.slots)
    if world.problem.objective.description.of_worst_link:
        tails = [tail_of(delays[:, [link]], rate[[link]], arrivals[[link]]) for link in counted]
        shown = tails[link_delay[counted].argmax()]
    else:
        shown = tail_of(delays, rate, arrivals)
        tails = [shown]

    found = {name: percentile(tails, share, has_interval=has_interval) for name, share in PERCENTILES.items()}
    return {name: known for name, known in found.items() if known}, tail_curve(shown)


def _over_links(values: Array) -> Array:
    total: Array = values.sum(axis=-1, keepdims=True)
    return total
