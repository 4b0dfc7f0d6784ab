"""Why a kernel stopped, and snapshots of its iterates."""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.models.support.native import clock

SOLVED, STALLED, OUT_OF_ITERATIONS, OUT_OF_TIME, OUT_OF_MEMORY = range(5)


class Limits(NamedTuple):
    tol: float
    iterations: int
    deadline: float


@jitable
def stop_code(converged: bool, iterations: int, limits: Limits) -> int:
    """One of the codes above, or −1 to go on."""
    if converged:
        return SOLVED
    if iterations >= limits.iterations:
        return OUT_OF_ITERATIONS
    return OUT_OF_TIME if clock() >= limits.deadline else -1


class Recorder(NamedTuple):
    origin: float
    seconds: Array
    powers: Array
    counters: Indices
    """Snapshots taken, iterations seen, and the iteration at which the next snapshot is due."""

    @property
    def iterations(self) -> int:
        return int(self.counters[1])

    def trace(self) -> list[tuple[float, Array]]:
        return list(zip(self.seconds[: self.counters[0]].tolist(), self.powers, strict=False))


def new_recorder(links: int, capacity: int = 64) -> Recorder:
    return Recorder(clock(), np.empty(capacity), np.empty((capacity, links)), np.zeros(3, dtype=np.int64))


@jitable
def record(recorder: Recorder, power: Array) -> None:
    """Call once per iteration. Snapshots thin out geometrically, so that a million iterations fit."""
    counters = recorder.counters
    counters[1] += 1
    if counters[1] >= counters[2] and counters[0] < len(recorder.seconds):
        recorder.seconds[counters[0]] = clock() - recorder.origin
        for k in range(len(power)):
            recorder.powers[counters[0], k] = power[k]
        counters[0] += 1
        counters[2] = counters[1] + 1 + counters[1] // 4
