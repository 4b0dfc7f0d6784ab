"""How a run ended. docs/results.md says what each status means. Users get them as plain strings."""

from enum import IntEnum, StrEnum


class Standing(IntEnum):
    """What a status says of a run's answer, from best to worst. All but the first are outages."""

    VALID = 0
    """Its answer, if it has one, is feasible and has a gap."""
    HAS_COST = 1
    """Its answer has a cost, but misses a constraint."""
    NO_COST = 2
    """There is no answer with a cost, but the solver did not fail."""
    ERROR = 3
    """The solver failed, or what it returned cannot be used."""


class Status(StrEnum):
    """A value of the column `status`. Each member is that text, and also has a `standing`."""

    SOLVED = "solved", Standing.VALID
    INACCURATE = "inaccurate", Standing.VALID
    ITERATION_LIMIT = "iteration_limit", Standing.VALID
    TIME_LIMIT = "time_limit", Standing.VALID
    MEMORY_LIMIT = "memory_limit", Standing.VALID
    QOS_MISSED = "qos_missed", Standing.HAS_COST
    CONSTRAINT_MISSED = "constraint_missed", Standing.HAS_COST
    UNSTABLE = "unstable", Standing.NO_COST
    INFEASIBLE = "infeasible", Standing.NO_COST
    UNSUPPORTED = "unsupported", Standing.NO_COST
    PENDING = "pending", Standing.NO_COST
    INVALID = "invalid", Standing.ERROR
    FAILED = "failed", Standing.ERROR
    CRASHED = "crashed", Standing.ERROR

    standing: Standing

    def __new__(cls, text: str, standing: Standing) -> "Status":
        """Make a member from its line above. This is how an enum keeps a second item out of a member's value."""
        status = str.__new__(cls, text)
        status._value_ = text
        status.standing = standing
        return status


VALID = tuple(status.value for status in Status if status.standing is Standing.VALID)
ERRORS = tuple(status.value for status in Status if status.standing is Standing.ERROR)
