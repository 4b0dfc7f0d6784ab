"""A distributed run, round by round, as it is stored."""

from typing import NamedTuple

from wattwait.models.support.arrays import Array


class Rounds(NamedTuple):
    """The course of one run. Each array has an entry for each round, which holds after that round."""

    cost: Array
    """On the true network, even if a constraint is missed. It is +∞ where a queue whose delay counts is unstable."""
    is_valid: Array
    """1 where the judge would take the powers as a valid answer, else 0. Only those have a gap."""
    messages: Array
    """The count of numbers announced so far."""
    change: Array
    """The largest change of a power in the round, as a share of the larger of its two values."""


def as_rounds(stored: Array) -> Rounds:
    """Return the rounds in a stored array, which has the fields of the first round, then of the second, and so on."""
    row_per_round = stored.reshape(-1, len(Rounds._fields))
    return Rounds(*row_per_round.T)
