"""What an agent returns, checked and made into plain numbers."""

import math
import reprlib
from typing import Any

import numpy as np

from wattwait.models.constraints.allowed import BOX_TOLERANCE
from wattwait.models.support.arrays import Array
from wattwait.solvers.distributed.agent import Announcement, Link

_SEQUENCES = (tuple, list)


class InvalidReplyError(Exception):
    """Its message follows "In round 3, link 5"."""


def as_power(reply: Any, link: Link) -> float:
    power = reply if type(reply) is float else _number(reply)
    if power is None:
        raise InvalidReplyError(f"returned {reprlib.repr(reply)}. Return one power, in W.")
    if 0.0 <= power <= link.p_max:
        return power
    if not -BOX_TOLERANCE * link.p_max <= power <= (1 + BOX_TOLERANCE) * link.p_max:
        fault = "not finite" if not math.isfinite(power) else "negative" if power < 0 else "above p_max"
        raise InvalidReplyError(
            f"returned the power {power:g}, which is {fault}. Keep it from 0 to link.p_max, here {link.p_max:g} W."
        )
    return min(max(power, 0.0), link.p_max)


def as_numbers(reply: Any) -> list[float]:
    """Of an announcement: the price, or NaN for none, and then the totals."""
    if reply is None:
        return [math.nan]
    if not isinstance(reply, Announcement):
        raise InvalidReplyError(f"announced {reprlib.repr(reply)}. Return a wattwait.Announcement, or None.")
    price, totals = reply
    if not (isinstance(totals, _SEQUENCES) or (isinstance(totals, np.ndarray) and totals.ndim == 1)):
        raise InvalidReplyError(f"announced the totals {reprlib.repr(totals)}. Give a tuple, as in totals=(power,).")
    numbers = [math.nan if price is None else _finite(price, "price")]
    for total in totals:
        numbers.append(total if type(total) is float and math.isfinite(total) else _finite(total, "total"))
    return numbers


class Outbox:
    """The announcements of one round at a time. The first with any totals settles how many there are."""

    def __init__(self) -> None:
        self._width = 1
        self._rows: list[list[float]] = []

    def add(self, reply: Any) -> None:
        """Each link's, in order."""
        row = as_numbers(reply)
        if len(row) != self._width and len(row) > 1:
            if self._width > 1:
                raise InvalidReplyError(
                    f"announced {len(row) - 1} totals, after {self._width - 1} before. Always give the same number."
                )
            self._width = len(row)
        self._rows.append(row)

    def take(self) -> Array:
        """A row per link: the price and then the totals, with NaN for what it left out."""
        rows, self._rows, width = self._rows, [], self._width
        numbers, no_totals = [], [math.nan] * (width - 1)
        for row in rows:
            numbers += row if len(row) == width else row + no_totals
        return np.array(numbers).reshape(-1, width)


def _finite(reply: Any, what: str) -> float:
    number = reply if type(reply) is float else _number(reply)
    if number is None or not math.isfinite(number):
        shown = reprlib.repr(reply if number is None else number)
        raise InvalidReplyError(f"announced the {what} {shown}. It must be one finite number.")
    return number


def _number(reply: Any) -> float | None:
    """An array or a tensor of one real number will do."""
    if isinstance(reply, float):
        return float(reply)
    try:
        plain = reply.item() if hasattr(reply, "item") else reply
        return float(plain) if isinstance(plain, int | float) and not isinstance(plain, bool) else None
    except (ValueError, RuntimeError, OverflowError):
        return None
