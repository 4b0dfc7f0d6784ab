"""What all methods that work in rounds have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.solvers.base import DetailedSolution

Watcher = Callable[[Array, int, float], None]
"""Told after each round: the powers, the messages so far, and the largest change. It must not keep the array."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedSolution(DetailedSolution):
    messages: int = 0
    """The count of numbers announced."""
    rounds: Array | None = None
    """If a harness watched: a row per round, as `harness.storage.rounds` reads it."""
    seconds_waited: float = 0.0
    """The time spent after the last counted round, to see whether the links were only pausing."""
    cpu_seconds_waited: float = 0.0


def largest_change(before: Array, after: Array) -> float:
    """Of any link's power, as a share of the larger of its two values."""
    return float((np.abs(after - before) / np.maximum(np.maximum(before, after), math.ulp(0.0))).max())
