"""The sums that are kept of an episode. They are kept by *batch*, which is one of its equal runs of slots."""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

BATCHES = 128
"""This is the same for any number of slots, so the sums take the same memory."""
GROUPS = 16
"""An interval compares this many groups of neighbouring batches."""


class Totals(NamedTuple):
    """Sums over slots, as batches × links. The first two have one column, for the whole network."""

    slots: Array
    value: Array
    """With full buffers, the sum of the slots' values."""
    power: Array
    sinr: Array
    delivered: Array
    """The packets that left. With full buffers it is the sum of the rates, and the rest are not used."""
    arrived: Array
    backlog: Array
    """The packets in the queue, counted in each slot between its arrivals and its departures."""
    busy: Array
    """The slots in which there were any."""
    success: Array
    """The sum of S over those slots."""

    def whole(self) -> "Totals":
        """Return the sums over all batches."""
        return Totals(*(sums.sum(axis=0) for sums in self))


def new_totals(links: int) -> Totals:
    columns = dict.fromkeys(Totals._fields, links) | {"slots": 1, "value": 1}
    return Totals(**{name: np.zeros((BATCHES, count)) for name, count in columns.items()})


@jitable
def batch_of(slot: int, slots: int) -> int:
    """Return the batch that holds this slot, in an episode of so many."""
    return slot * BATCHES // slots


def first_slot_of(batch: int, slots: int) -> int:
    """Return the first slot that is in this batch or a later one."""
    return (batch * slots + BATCHES - 1) // BATCHES
