"""Phrases that one result and a whole report share. A number that is a limit is rounded so that it stays one."""

import math
from decimal import Decimal

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.objectives.description import Description
from wattwait.models.support.text import rounded

AS_GIVEN = "A proof is about the network as given, in which a pair of links with no gain does not interfere."

_GAP_DIGITS = 3
_LEAST_GAP_SHOWN = 1e-9
"""In percent, a smaller gap would be a row of zeros that nobody can count."""
_FLOOR_ALLOWANCE = 1e-9
"""It is added before rounding down, so that a product just under a whole number still counts as that number."""


def direction(problem: Description) -> str:
    return "higher is better" if problem.most_is_best else "lower is better"


def with_unit(number: str, problem: Description) -> str:
    return f"{number} {problem.unit}".strip()


def share_text(share: float) -> str:
    """Return a share of the optimum in percent, rounded down. Only what counts as the optimum reads as 100%."""
    if share >= 1 - PROVEN:
        return "100%"
    # The nearer a share is to 1, the more decimals it needs to show how near.
    shortfall_digits = math.ceil(-math.log10(1 - share))
    decimals = max(1, shortfall_digits - 1)
    in_last_decimals = math.floor(share * 10 ** (decimals + 2) + _FLOOR_ALLOWANCE)
    return f"{in_last_decimals / 10**decimals:g}%"


def share_reached(value: float, bound: float) -> str:
    """Return the share of the optimum that a value is proven to reach, where most is best."""
    share = value / bound
    if 0 < share < 1 - PROVEN:
        return f"at least {share_text(share)}"
    return share_text(share)


def in_percent(gap: float, digits: int = 6) -> str:
    """Return a gap in percent, to so many digits. It never has an exponent, since 1e-06% is misread as 1e-06."""
    percent = float(f"{100 * gap:.{digits}g}")
    if not math.isfinite(percent):
        return f"{percent}%"
    return f"{Decimal(repr(percent)).normalize():,f}%"


def at_most(gap: float) -> str:
    """Return an upper limit on a gap in percent, rounded up."""
    percent = float(rounded(100 * gap, math.ceil, _GAP_DIGITS))
    return in_percent(percent / 100)


def proven_gap(gap: float) -> str:
    """Return a proven gap in percent, rounded up. A tiny one is only said to be under a limit."""
    if gap < _LEAST_GAP_SHOWN:
        return f"under {in_percent(_LEAST_GAP_SHOWN)}"
    return at_most(gap)


def at_least(gap: float) -> str:
    """Return a lower limit on a gap in percent, rounded down."""
    percent = float(rounded(100 * gap, math.floor, _GAP_DIGITS))
    return in_percent(percent / 100)


def throughput_unit(problem: Description) -> str:
    """Return the unit of an episode's throughput. Full buffers have no bit rate R, and so only rates per hertz."""
    return "bit/s" if problem.has_queues else "bit/s/Hz"
