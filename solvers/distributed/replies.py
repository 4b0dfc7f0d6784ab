"""What an agent returns, checked and made into plain numbers.

This runs for every link in every round. So each check first tries the usual reply, which is a plain `float`.
"""

import math
import reprlib
from typing import Any

import numpy as np

from wattwait.models.constraints.allowed import BOX_TOLERANCE
from wattwait.models.support.arrays import Array
from wattwait.solvers.distributed.agent import Announcement, Link

_SEQUENCES = (tuple, list)


class InvalidReplyError(Exception):
    """An agent returned what it may not. The message completes a sentence that begins "In round 3, link 5"."""


def as_power(reply: Any, link: Link) -> float:
    """Return the reply as a power from 0 to Pmax. One that is outside by no more than the tolerance is clipped."""
    power = reply if type(reply) is float else _as_number(reply)
    if power is None:
        raise InvalidReplyError(f"returned {reprlib.repr(reply)}. Return one power, in W.")
    if 0.0 <= power <= link.p_max:
        return power
    if -BOX_TOLERANCE * link.p_max <= power <= (1 + BOX_TOLERANCE) * link.p_max:
        return min(max(power, 0.0), link.p_max)

    if not math.isfinite(power):
        fault = "not finite"
    elif power < 0:
        fault = "negative"
    else:
        fault = "above p_max"
    raise InvalidReplyError(
        f"returned the power {power:g}, which is {fault}. Keep it from 0 to link.p_max, here {link.p_max:g} W."
    )


def as_numbers(reply: Any) -> list[float]:
    """Return the numbers of an announcement: its price, or NaN if it has none, and then its totals."""
    if reply is None:
        return [math.nan]
    if not isinstance(reply, Announcement):
        raise InvalidReplyError(f"announced {reprlib.repr(reply)}. Return a wattwait.Announcement, or None.")
    price, totals = reply
    is_sequence = isinstance(totals, _SEQUENCES) or (isinstance(totals, np.ndarray) and totals.ndim == 1)
    if not is_sequence:
        raise InvalidReplyError(f"announced the totals {reprlib.repr(totals)}. Give a tuple, as in totals=(power,).")

    numbers = [math.nan if price is None else _as_finite(price, "price")]
    for total in totals:
        if type(total) is float and math.isfinite(total):
            numbers.append(total)
        else:
            numbers.append(_as_finite(total, "total"))
    return numbers


class Outbox:
    """The announcements of the present round. The first of the run that has any totals settles how many there are."""

    def __init__(self) -> None:
        self._total_count = 0
        self._rows: list[list[float]] = []

    def add(self, reply: Any) -> None:
        """Check the next link's announcement, and keep its numbers."""
        row = as_numbers(reply)
        count = len(row) - 1
        if count != self._total_count and count > 0:
            if self._total_count > 0:
                raise InvalidReplyError(
                    f"announced {count} totals, after {self._total_count} before. Always give the same number."
                )
            self._total_count = count
        self._rows.append(row)

    def take(self) -> Array:
        """Empty the outbox. Return a row for each link: its price and its totals, with NaN for what it left out."""
        no_totals = [math.nan for _ in range(self._total_count)]
        # NumPy converts one flat list more quickly than a list of rows.
        numbers = []
        for row in self._rows:
            numbers += row
            if len(row) == 1:
                numbers += no_totals
        self._rows = []
        return np.array(numbers).reshape(-1, 1 + self._total_count)


def _as_finite(reply: Any, what: str) -> float:
    """Return an announced number as a finite float. `what` says whether it is a price or a total."""
    number = reply if type(reply) is float else _as_number(reply)
    if number is None or not math.isfinite(number):
        shown = reprlib.repr(reply if number is None else number)
        raise InvalidReplyError(f"announced the {what} {shown}. It must be one finite number.")
    return number


def _as_number(reply: Any) -> float | None:
    """Return the reply as a float, or None unless it is one real number. An array or a tensor of one will do."""
    if isinstance(reply, float):
        return float(reply)
    try:
        plain = reply.item() if hasattr(reply, "item") else reply
        is_real = isinstance(plain, int | float) and not isinstance(plain, bool)
        return float(plain) if is_real else None
    except (ValueError, RuntimeError, OverflowError):  # It holds several numbers, or is too large for a float.
        return None
