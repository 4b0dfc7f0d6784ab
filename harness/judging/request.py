"""What a search is asked to prove, and what to ask for next. It imports no solver, so that reports can use it."""

import math
from typing import NamedTuple

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.status import Status
from wattwait.models.support.text import rounded

DEFAULT_SECONDS = 60.0
_USUAL_GAPS = (1e-2, 1e-4)

CAN_GO_ON = (Status.SOLVED, Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.PENDING)
"""How a search ends that another request can take further. One that was interrupted is pending."""
NOTHING_TO_PROVE = "Nothing can be proven there, so asking for a proof changes nothing."


class ProofRequest(NamedTuple):
    gap: float
    """Between the best point and the bound."""
    seconds: float
    """For each network and problem."""
    effort: float = math.inf
    """A count of work, of which a unit takes about a microsecond."""


SHORT_SEARCH = ProofRequest(PROVEN, seconds=math.inf, effort=1e6)
"""What runs where nobody asked for a proof. No clock limits it, so it gives the same result on a busy machine."""


class Narrowing(NamedTuple):
    """What to ask for next, by its keywords."""

    prove: float
    prove_seconds: float | None

    @property
    def flags(self) -> list[str]:
        return [word for key, text in self._given.items() for word in (f"--{key.replace('_', '-')}", text)]

    @property
    def keywords(self) -> str:
        return ", ".join(f"{key}={text}" for key, text in self._given.items())

    @property
    def _given(self) -> dict[str, str]:
        return {key: f"{value:.12g}" for key, value in self._asdict().items() if value}


def request_of(prove: float | None, prove_seconds: float | None) -> ProofRequest | None:
    return None if prove is None else ProofRequest(prove, prove_seconds or DEFAULT_SECONDS)


def next_request(bound_gap: float, asked: ProofRequest | None, spent: float) -> Narrowing:
    """One that narrows `bound_gap`. `spent` is the time that a search has already run out of, or 0."""
    usual = next((gap for gap in _USUAL_GAPS if 2 * gap < bound_gap), PROVEN)
    seconds = max(DEFAULT_SECONDS, asked.seconds if asked else 0, float(rounded(10 * spent, round, 1)))
    # Even the default is spelt out then, since a study file may give less.
    return Narrowing(asked.gap if asked and asked.gap < bound_gap else usual, seconds if asked or spent else None)
