"""What all methods that work in rounds have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.solvers.base import DetailedSolution

Watcher = Callable[[Array, int, float], None]
"""A function that is called after each round, with the powers, the messages so far and the `largest_change`.

It must not keep the array of powers, which the next round overwrites.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedSolution(DetailedSolution):
    """The answer of a method that works in rounds. Its `iterations` are its rounds."""

    messages: int = 0
    """The count of numbers announced."""
    rounds: Array | None = None
    """If the harness watched the run, this has a row for each round, as `harness.storage.rounds` reads it."""
    seconds_waited: float = 0.0
    """The time spent after the last counted round, to see whether the links were only pausing."""
    cpu_seconds_waited: float = 0.0


def largest_change(before: Array, after: Array) -> float:
    """Return the largest change of any link's power, as a share of the larger of its two values."""
    # The least positive float keeps a link that stays off from giving 0 / 0.
    larger = np.maximum(np.maximum(before, after), math.ulp(0.0))
    shares = np.abs(after - before) / larger
    return float(shares.max())
