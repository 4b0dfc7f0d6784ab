"""Limits on weighted sums of powers, Σ weight_k p_k ≤ limit. They come from the keys `p_total` and `budgets`."""

import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import parse_power
from wattwait.models.network.values import numbers, per_link, shape_text
from wattwait.models.support.arrays import Array, frozen
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.limits import MOST_NUMBERS

_KEYS_OF_A_BUDGET = ("links", "weights", "limit")
_EXAMPLE = '{"links": [0, 1], "limit": "20 W"}'


class Budget(NamedTuple):
    """One limit, in W, and the weight of each link in its sum."""

    weights: Array
    limit: float


class Budgets(NamedTuple):
    """All the budgets of a network, with a row for each: weights @ p ≤ limits."""

    weights: Array
    limits: Array
    has_total: bool
    """Whether the network has a p_total. That is then row 0, and the entries of the key `budgets` follow it."""

    @property
    def p_total(self) -> float | None:
        return float(self.limits[0]) if self.has_total else None

    @property
    def _first_listed_row(self) -> int:
        """The row of the first entry of the key `budgets`."""
        return 1 if self.has_total else 0

    def name(self, row: int) -> str:
        """Return what the user calls this row, such as 'p_total' or 'budgets[0]'."""
        if row < self._first_listed_row:
            return "p_total"
        return f"budgets[{row - self._first_listed_row}]"

    def without_total(self) -> list[Budget]:
        """Return the rows that come from the key `budgets`."""
        rows = range(self._first_listed_row, len(self.limits))
        return [Budget(self.weights[row], float(self.limits[row])) for row in rows]

    def stated(self) -> list[dict[str, Any]]:
        """Return the value of the key `budgets`. It lists `links` wherever the weights are all 0 or 1."""
        entries: list[dict[str, Any]] = []
        for weights, limit in self.without_total():
            if np.isin(weights, (0, 1)).all():
                entries.append({"links": np.flatnonzero(weights).tolist(), "limit": limit})
            else:
                entries.append({"weights": weights, "limit": limit})
        return entries

    def most_alone(self) -> Array:
        """Return what each link may send while the others are silent. It is +∞ for a link that is in no budget."""
        with np.errstate(divide="ignore", over="ignore"):
            most_by_budget = self.limits[:, None] / self.weights
        most: Array = most_by_budget.min(axis=0, initial=np.inf)
        return most


def read_budgets(keys: Mapping[str, Any], links: int) -> Budgets:
    """Return the checked budgets of a network's keys. The key `budgets` is one table, or a list of them."""
    entries = keys.get("budgets", ())
    if isinstance(entries, Mapping):
        entries = [entries]
    if not isinstance(entries, list | tuple):
        raise InputError(f"budgets is {reprlib.repr(entries)}, but must be a list of tables such as {_EXAMPLE}.")
    if len(entries) * links > MOST_NUMBERS:
        raise InputError(f"{len(entries):,} budgets on {links:,} links pass {MOST_NUMBERS:,} numbers. Use fewer.")

    has_total = "p_total" in keys
    rows = []
    if has_total:
        rows.append(Budget(np.ones(links), _read_limit("p_total", keys["p_total"])))
    for index, entry in enumerate(entries):
        rows.append(_read_budget(f"budgets[{index}]", entry, links))

    # The shape is stated for the case of no rows.
    weights = np.array([row.weights for row in rows]).reshape(len(rows), links)
    limits = np.array([row.limit for row in rows], dtype=float)
    return Budgets(frozen(weights), frozen(limits), has_total)


def _read_budget(place: str, entry: object, links: int) -> Budget:
    """Return one entry of the key `budgets`. Messages call it `place`."""
    if not isinstance(entry, Mapping):
        raise InputError(f"{place} is {reprlib.repr(entry)}, but must be a table such as {_EXAMPLE}.")
    for key in entry:
        if key not in _KEYS_OF_A_BUDGET:
            raise unknown(f"key of {place}", key, _KEYS_OF_A_BUDGET)
    has_links = "links" in entry
    has_weights = "weights" in entry
    if "limit" not in entry or has_links == has_weights:
        raise InputError(f"{place} needs a limit, and either links or weights, as in {_EXAMPLE}.")

    if has_links:
        weights = _weights_of_members(f"{place}.links", entry["links"], links)
    else:
        weights = _read_weights(f"{place}.weights", entry["weights"], links)
    if not weights.any():
        raise InputError(f"{place} limits no link. Give it one, or remove it.")
    return Budget(weights, _read_limit(f"{place}.limit", entry["limit"]))


def _read_weights(place: str, value: object, links: int) -> Array:
    # Adding 0 turns −0 into 0: a limit over −0 would be −∞.
    weights = per_link(place, value, links) + 0.0
    if weights.min() < 0:
        raise InputError(f"{place} holds {weights.min():g}. Weights are linear, and at least 0.")
    return weights


def _weights_of_members(place: str, value: object, links: int) -> Array:
    """Return the weights that a list of links stands for: 1 for each of them, and 0 for the others."""
    members = np.atleast_1d(numbers(place, value))
    if members.ndim > 1:
        raise InputError(f"{place} is {shape_text(members)}, but must be a list of links.")
    is_link = (members == members.round()) & (members >= 0) & (members < links)
    if not is_link.all():
        invalid = members[~is_link]
        remedy = " If they count from 1, say --index-base 1." if (invalid == links).all() else ""
        raise InputError(f"{place} holds {invalid[0]:g}, but links are counted from 0 to {links - 1}.{remedy}")
    counts = np.bincount(members.astype(int), minlength=links)
    if counts.max() > 1:
        raise InputError(f"{place} names link {counts.argmax()} twice. Name it once, or give weights instead.")
    return counts.astype(np.float64)


def _read_limit(place: str, value: object) -> float:
    """Return a single positive power, in W."""
    given = numbers(place, value, parse=parse_power)
    if given.size != 1:
        raise InputError(f"{place} has {given.size} entries, but is one power. A limit for each link is p_max.")
    limit = float(given.item())
    if limit <= 0:
        raise InputError(f'{place} is {limit:g}, but must be positive. Bare numbers are watts: write "{limit:g} dBm".')
    return limit
