"""Running a few stored runs again, to learn whether a user's code still gives their answers.

That sees what no fingerprint can, such as weights that native code loads.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from wattwait.models.status import Status
from wattwait.models.support.arrays import Array

_EVENLY_SPREAD = 3
_ROUNDING = 1e-9
_CUT_SHORT = (Status.TIME_LIMIT, Status.MEMORY_LIMIT)

WHY_ANSWERS_DIFFER = "Something that it reads has changed, or its answers are random or depend on the clock."


class StoredAnswer(NamedTuple):
    status: str
    numbers: Array | None
    """Its powers and its value, if it has any."""

    def agrees_with(self, other: "StoredAnswer") -> bool:
        if self.numbers is None or other.numbers is None:
            return self.status == other.status
        return bool(np.allclose(self.numbers, other.numbers, rtol=_ROUNDING, atol=0.0, equal_nan=True))


def chosen_for_checks(statuses: Sequence[str], sizes: Sequence[Hashable]) -> list[int]:
    """Return which of one command's runs to repeat: a few evenly spread, and one of each size and status."""
    # A run that a limit cut short need not repeat, so it serves only if there is no other.
    fit = [index for index, status in enumerate(statuses) if status not in _CUT_SHORT]
    if not fit:
        return [0]
    spread = {fit[place] for place in np.linspace(0, len(fit) - 1, _EVENLY_SPREAD).round().astype(int)}
    last_of_kind = {(sizes[index], statuses[index]): index for index in fit}
    return sorted(spread | set(last_of_kind.values()))
