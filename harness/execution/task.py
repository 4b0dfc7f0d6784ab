"""What a worker is asked to do, and what it answers."""

from typing import Any, NamedTuple

Record = dict[str, Any]
"""A row of the store, by column name."""

USER_SOLVERS_AT_ONCE = 4
"""Each has a process in every job. A study with more of them takes them in turns of this many."""


class Task(NamedTuple):
    task_id: str
    network: bytes
    problem: str
    contender: int | None = None
    """None asks for the reference point and its bound."""
    answer: Any = None
    """A solver that holds this instance's precomputed answer, in the contender's place."""
    time_limit: float | None = None
    memory_limit: float | None = None
    repeats: int = 1
    csi_error: float = 0.0
    start: bytes | None = None
    """For a warm start: the powers at the sweep's previous point."""


Finished = tuple[Task, Record]
