"""What a search is asked to prove, and what to ask for next. It imports no solver, so that reports can use it."""

import math
from typing import NamedTuple

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.status import Status
from wattwait.models.support.text import rounded

DEFAULT_SECONDS = 60.0
"""How long a proof may take, unless `prove_seconds` is given."""
CLOSE_SLOTS = 1e-2
"""Unless another gap is asked for, an episode's bound is tight enough once its slots' optima are known within this."""
_USUAL_GAPS = (1e-2, 1e-4)
"""The gaps that are suggested, the widest first. After them comes PROVEN."""
_MORE_TIME = 10
"""After a search has run out of time, the next is advised to take this many times as long."""

CAN_GO_ON = (Status.SOLVED, Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.PENDING)
"""The endings of a search that another request can take further. One that was interrupted is pending."""
STALLED_ENDING = "stalled"
"""The stored ending of a search that reached a limit, and that a longer one is unlikely to take much further."""
NOTHING_TO_PROVE = "Nothing can be proven there, so asking for a proof changes nothing."


class ProofRequest(NamedTuple):
    """How closely the optimum is to be proven, and how much that may cost on each network and problem."""

    gap: float
    """The gap between the best point and the bound at which a search may stop."""
    seconds: float
    effort: float = math.inf
    """A count of work, of which a unit takes about a microsecond."""


SHORT_SEARCH = ProofRequest(PROVEN, seconds=math.inf, effort=1e6)
"""What runs where nobody asked for a proof. No clock limits it, so it gives the same result on a busy machine."""


class Narrowing(NamedTuple):
    """The request that a user is advised to make next. Its fields are named as the user's keywords are."""

    prove: float
    prove_seconds: float | None

    @property
    def flags(self) -> list[str]:
        """The words for a command, such as `--prove`, `0.01`."""
        words = []
        for keyword, text in self._texts().items():
            words += [f"--{keyword.replace('_', '-')}", text]
        return words

    @property
    def keywords(self) -> str:
        """The text for a call in Python, such as `prove=0.01`."""
        return ", ".join(f"{keyword}={text}" for keyword, text in self._texts().items())

    def _texts(self) -> dict[str, str]:
        return {keyword: f"{value:.12g}" for keyword, value in self._asdict().items() if value}


def request_of(prove: float | None, prove_seconds: float | None) -> ProofRequest | None:
    """Return the request that a user's keywords make, or None if they ask for no proof."""
    if prove is None:
        return None
    return ProofRequest(prove, prove_seconds or DEFAULT_SECONDS)


def next_request(bound_gap: float, asked: ProofRequest | None, spent: float) -> Narrowing:
    """Return a request that would narrow `bound_gap`, the gap between the best point and the bound.

    `asked` is the last request, if there was one. `spent` is the time that a search has already run out of, or 0.
    """
    return Narrowing(_next_gap(bound_gap, asked), _next_seconds(asked, spent))


def _next_gap(bound_gap: float, asked: ProofRequest | None) -> float:
    """Return the gap that was asked for, if it is not yet reached. Otherwise return one under half the present gap."""
    if asked and asked.gap < bound_gap:
        return asked.gap
    for gap in _USUAL_GAPS:
        if 2 * gap < bound_gap:
            return gap
    return PROVEN


def _next_seconds(asked: ProofRequest | None, spent: float) -> float | None:
    """Return the time to ask for, or None before any search. After one even the default is spelt out.

    That is because a study file may give less than the default.
    """
    if not asked and not spent:
        return None
    asked_seconds = asked.seconds if asked else 0
    longer = float(rounded(_MORE_TIME * spent, round, 1))
    return max(DEFAULT_SECONDS, asked_seconds, longer)
