"""Running a few stored runs again, to learn whether a user's code still gives their answers.

That sees what no fingerprint can, such as weights that native code loads.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from wattwait.models.status import Status
from wattwait.models.support.arrays import Array

_EVENLY_SPREAD = 3
"""This many of a command's runs are repeated at even distances, from its first to its last."""
_ROUNDING = 1e-9
"""Two answers agree if their numbers differ by no more than this share."""
_CUT_SHORT = (Status.TIME_LIMIT, Status.MEMORY_LIMIT)

WHY_ANSWERS_DIFFER = "Something that it reads has changed, or its answers are random or depend on the clock."


class StoredAnswer(NamedTuple):
    """What a spot check compares of a run."""

    status: str
    numbers: Array | None
    """Its powers and its value, if it has any."""

    def agrees_with(self, other: "StoredAnswer") -> bool:
        """Tell whether two answers have the same numbers or, if either has none, the same status."""
        if self.numbers is None or other.numbers is None:
            return self.status == other.status
        return bool(np.allclose(self.numbers, other.numbers, rtol=_ROUNDING, atol=0.0, equal_nan=True))


def chosen_for_checks(statuses: Sequence[str], sizes: Sequence[Hashable]) -> list[int]:
    """Return the indices of one command's runs to repeat: a few evenly spread, and one of each size and status."""
    # A run that a limit cut short need not repeat, so it serves only if there is no other.
    repeatable = [index for index, status in enumerate(statuses) if status not in _CUT_SHORT]
    if not repeatable:
        return [0]
    places = np.linspace(0, len(repeatable) - 1, _EVENLY_SPREAD).round().astype(int)
    evenly_spread = {repeatable[place] for place in places}
    last_of_each_kind = {(sizes[index], statuses[index]): index for index in repeatable}
    return sorted(evenly_spread.union(last_of_each_kind.values()))
