"""How one number is written. A table's numbers go through `cells.py`, so that a column has one unit.

Every gap and share is in percent, with no exponent, since 1e-4% is easily misread as 1e-4.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import in_percent, share_text
from wattwait.reports.statistics import Estimate
from wattwait.reports.typesetting.units import prefixed

NONE = "–"
"""Stands for a value that does not exist."""
INFINITY = "∞"

DIGITS = 3
"""The significant digits of a number, unless it needs more."""
_ALL_DIGITS = 12
_MOST_RATIO_DIGITS = 8
_LARGEST_GAP = 1e4
"""A run that diverges has a gap of hundreds of digits. Past this one, they say nothing."""


def number(value: Any, digits: int = DIGITS) -> str:
    """Return a number to so many significant digits, but whole from a thousand to a million. Text stays as it is."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if math.isnan(value):
        return NONE
    if math.isinf(value):
        return INFINITY if value > 0 else f"-{INFINITY}"
    if 1000 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def amount(value: float, unit: str, digits: int = DIGITS) -> str:
    """Return a number with its unit, and an SI prefix if that takes one, as in 1.2 μJ/bit."""
    scaled = prefixed(unit, [value])
    return f"{number(scaled.of(value), digits)} {scaled.unit}".strip()


def count(value: float) -> str:
    """Return a count, or a median of counts, with every digit."""
    if not math.isfinite(value):
        return number(value)
    return f"{value:,.1f}".removesuffix(".0")


def percent(share: float, digits: int = DIGITS) -> str:
    """Return a fraction in percent. One just under 1 gets the digits that keep it from reading as 100%."""
    if not math.isfinite(share):
        return number(share)
    # Every digit before the point is shown, so that rounding leaves no zeros that would pass for digits.
    digits = max(digits, len(f"{abs(100 * share):.0f}"))
    while share < 1 and digits < _ALL_DIGITS and in_percent(share, digits) == "100%":
        digits += 1
    return in_percent(share, digits)


def exact_percent(share: float) -> str:
    """Return a fraction that the user gave, with all its digits. A rounded gap could claim more than was proven."""
    return percent(share, _ALL_DIGITS)


def gap(value: float, floor: float = PROVEN) -> str:
    """Return a gap in percent. One up to `floor` is written as at most that."""
    if value <= floor:
        return f"≤{percent(floor)}"
    if _LARGEST_GAP <= value < math.inf:
        return f"≥{percent(_LARGEST_GAP)}"
    # Behind so many zeros, a third digit is only noise.
    return percent(value, DIGITS if value > PROVEN else DIGITS - 1)


def share(value: float) -> str:
    """Return a share of the optimum in percent. It is a lower limit, so it is rounded down."""
    return share_text(value) if math.isfinite(value) else number(value)


def share_with_interval(found: Estimate) -> str:
    """Return a share, followed by its interval in brackets if it has one."""
    interval = "" if math.isnan(found.low) else f" [{share(found.low)}, {share(found.high)}]"
    return share(found.value) + interval


def span(values: Iterable[float], write: Callable[[float], str]) -> str:
    """Return the range of the values that are not NaN, or one number if its ends print the same."""
    known = [value for value in values if not math.isnan(value)]
    if not known:
        return NONE
    least = write(min(known))
    most = write(max(known))
    return least if least == most else f"{least} to {most}"


def gap_span(values: Iterable[float], floor: float = PROVEN) -> str:
    """Return the range of some gaps. An end that is at the floor, or infinite, is left open."""
    text = span(values, lambda value: gap(value, floor))
    least, is_range, most = text.partition(" to ")
    starts_at_the_floor = least == gap(0, floor)
    if not is_range:
        return text
    if most == INFINITY:
        return "unknown" if starts_at_the_floor else f"at least {least}"
    return f"up to {most}" if starts_at_the_floor else text


def time_unit(seconds: Iterable[float]) -> str:
    """Return the unit for some times: seconds if even the shortest takes a tenth of one, or the longest a hundred."""
    known = [value for value in seconds if math.isfinite(value)]
    if known and max(known) >= 1 and (min(known) >= 0.1 or max(known) >= 100):
        return "s"
    return "ms"


def time_in(unit: str, seconds: float) -> str:
    """Return a time in "s" or "ms", without that unit. Under a millisecond, a third digit would be noise."""
    digits = DIGITS if seconds >= 1e-3 else 2
    return number(seconds if unit == "s" else 1e3 * seconds, digits)


def duration(*seconds: float) -> str:
    """Return a time with its unit, or the range of several."""
    unit = time_unit(seconds)
    return f"{span(seconds, lambda value: time_in(unit, value))} {unit}"


def ratio(value: float) -> str:
    """Return a ratio, with the digits that tell it from 1."""
    return number(value, digits_of_ratio(value))


def digits_of_ratio(value: float) -> int:
    """Return the significant digits that show two digits of a ratio's distance from 1."""
    distance = abs(value - 1)
    least_visible = 5 * 10.0**-_MOST_RATIO_DIGITS
    if not least_visible < distance < 0.1:
        return DIGITS
    return min(_MOST_RATIO_DIGITS, 2 - math.floor(math.log10(distance)))


def with_interval(found: Estimate, digits: int = DIGITS) -> str:
    """Return an estimate, followed by its interval in brackets if it has one."""
    value = number(found.value, digits)
    if math.isnan(found.low) or not math.isfinite(found.value):
        return value
    return f"{value} [{number(found.low, digits)}, {number(found.high, digits)}]"
