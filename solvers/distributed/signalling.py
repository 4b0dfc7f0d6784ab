"""How announcements reach the other links: perhaps rounded, perhaps late, and perhaps not at all.

A round's announcements are an array with a row for each link. The first column is its price, and the others are its
totals. NaN marks a number that it left out. A number that arrives *stands* until the link's next one does.

The simulator sums each total at once, for one message from each link. A real network could sum it over a spanning tree,
whose K − 1 edges each carry a partial sum up and the whole sum back down. So that traffic is counted as well.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Mask
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.hearing import Hearing
from wattwait.solvers.distributed.rounds import Traffic

_BITS_OF_A_FLOAT = 53


class _Announcements(NamedTuple):
    """One round's numbers, and which of them were given."""

    numbers: Array
    is_given: Mask


class Signalling:
    """The carrier of one run's announcements. `traffic` counts what was sent, whether or not it arrived."""

    def __init__(self, links: int, conditions: Conditions, rng: np.random.Generator) -> None:
        self.traffic = Traffic()
        self._conditions = conditions
        self._rng = rng
        self._links = links
        self._on_their_way: deque[_Announcements] = deque()
        self._standing = np.zeros((links, 1))
        """The numbers that stand. It gains its columns of totals when the first are sent."""
        self._was_due = np.zeros((links, 1), dtype=bool)
        self._has_arrived = np.zeros((links, 1), dtype=bool)
        """These two mark the numbers that were due in this round, and those of them that were not lost."""

    def send(self, numbers: Array) -> None:
        """Send one round's announcements. Those that were sent `delay` rounds ago then arrive, or are lost."""
        is_given = ~np.isnan(numbers)
        self._count(is_given)
        new_columns = numbers.shape[1] - self._standing.shape[1]
        if new_columns > 0:
            self._standing = np.hstack([self._standing, np.zeros((self._links, new_columns))])
        if self._conditions.bits is not None:
            numbers = _rounded_to_bits(numbers, self._conditions.bits)
        self._on_their_way.append(_Announcements(numbers, is_given))
        if len(self._on_their_way) > self._conditions.delay:
            self._deliver(self._on_their_way.popleft())

    @np.errstate(over="ignore", invalid="ignore")
    def heard(self, hearing: Hearing) -> tuple[list[float], tuple[float, ...]]:
        """Return the price that each link hears, and the totals, from the numbers that stand. Call it once a round."""
        totals = self._standing[:, 1:].sum(axis=0)
        prices = hearing.heard_prices(self._standing[:, 0])
        return prices.tolist(), tuple(totals.tolist())

    def got_through(self) -> Mask:
        """Return a mask of the links whose announcement arrived in this round."""
        return np.asarray(self._has_arrived.any(axis=1))

    def senders(self) -> Mask:
        """Return a mask of the links that have an announcement on its way, or had one due in this round.

        If every announcement is lost, there is nothing to wait for, and the mask holds no link.
        """
        if self._conditions.loss == 1:
            return np.zeros(self._links, dtype=bool)
        is_sender = np.asarray(self._was_due.any(axis=1))
        for announcements in self._on_their_way:
            is_sender |= announcements.is_given.any(axis=1)
        return is_sender

    def _count(self, is_given: Mask) -> None:
        """Add one round's numbers to the traffic. A total takes the whole tree if any link gave a part of it."""
        totals_given = int(np.count_nonzero(is_given[:, 1:].any(axis=0)))
        edges = self._links - 1
        self.traffic = Traffic(
            messages=self.traffic.messages + int(np.count_nonzero(is_given)),
            tree_messages=self.traffic.tree_messages + 2 * edges * totals_given,
        )

    def _deliver(self, due: _Announcements) -> None:
        """Let these numbers stand, unless they are lost. A link's announcement is lost as a whole, and to everyone."""
        self._was_due = due.is_given
        self._has_arrived = due.is_given
        if self._conditions.loss:
            survives = self._rng.random((self._links, 1)) >= self._conditions.loss
            self._has_arrived = due.is_given & survives
        # They have fewer columns than stand now, if they were sent before the first totals.
        columns = due.numbers.shape[1]
        np.copyto(self._standing[:, :columns], due.numbers, where=self._has_arrived)


@np.errstate(over="ignore")
def _rounded_to_bits(numbers: Array, bits: int) -> Array:
    """Return the nearest numbers that have this many significant bits. The sign and the exponent are kept whole."""
    bits = min(bits, _BITS_OF_A_FLOAT)
    fraction, exponent = np.frexp(numbers)
    significand = np.rint(np.ldexp(fraction, bits))
    rounded: Array = np.ldexp(significand, exponent - bits)
    return rounded
