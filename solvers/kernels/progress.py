"""When an iterative kernel stops and why, and snapshots of its iterates on the way."""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.models.support.native import clock

# The stop codes. They are integers because kernels return them.
RUNNING = -1
SOLVED = 0
STALLED = 1
OUT_OF_ITERATIONS = 2
OUT_OF_TIME = 3
OUT_OF_MEMORY = 4

# The entries of a recorder's `counters`.
SNAPSHOTS_TAKEN = 0
ITERATIONS_SEEN = 1
NEXT_SNAPSHOT_DUE = 2

_THINNING = 4
"""The iterations so far, divided by this, are skipped before the next snapshot."""


class Limits(NamedTuple):
    """What ends a run: its tolerance, its most iterations, and its deadline on `clock`."""

    tol: float
    iterations: int
    deadline: float


@jitable
def stop_code(converged: bool, iterations: int, limits: Limits) -> int:
    """Return the reason to stop, or RUNNING if there is none."""
    if converged:
        return SOLVED
    if iterations >= limits.iterations:
        return OUT_OF_ITERATIONS
    if clock() >= limits.deadline:
        return OUT_OF_TIME
    return RUNNING


class Recorder(NamedTuple):
    """Snapshots of a run's powers, in arrays that a kernel can fill in place."""

    origin: float
    """The time on `clock` at which the run began."""
    seconds: Array
    """When each snapshot was taken, counted from the origin."""
    powers: Array
    """Snapshots × links."""
    counters: Indices
    """Its entries are named above."""

    @property
    def iterations(self) -> int:
        return int(self.counters[ITERATIONS_SEEN])

    def trace(self) -> list[tuple[float, Array]]:
        """Return the seconds and the powers of each snapshot."""
        taken = self.counters[SNAPSHOTS_TAKEN]
        return list(zip(self.seconds[:taken].tolist(), self.powers[:taken], strict=True))


def new_recorder(links: int, capacity: int = 64) -> Recorder:
    """Return an empty recorder with room for `capacity` snapshots, whose time begins at this call."""
    return Recorder(
        origin=clock(),
        seconds=np.empty(capacity),
        powers=np.empty((capacity, links)),
        counters=np.zeros(3, dtype=np.int64),
    )


@jitable
def record(recorder: Recorder, power: Array) -> None:
    """Count one iteration, and take a snapshot if one is due.

    Snapshots thin out geometrically, so that a million iterations fit.
    """
    counters = recorder.counters
    counters[ITERATIONS_SEEN] += 1
    seen = counters[ITERATIONS_SEEN]
    taken = counters[SNAPSHOTS_TAKEN]
    if seen < counters[NEXT_SNAPSHOT_DUE] or taken >= len(recorder.seconds):
        return
    recorder.seconds[taken] = clock() - recorder.origin
    for k in range(len(power)):
        recorder.powers[taken, k] = power[k]
    counters[SNAPSHOTS_TAKEN] = taken + 1
    counters[NEXT_SNAPSHOT_DUE] = seen + 1 + seen // _THINNING
