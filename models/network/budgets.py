"""Limits on sums of powers, Σ a_k p_k ≤ limit: the keys p_total and budgets."""

import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import parse_power
from wattwait.models.network.values import numbers, per_link, shape_text
from wattwait.models.support.arrays import Array, frozen
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.limits import MOST_NUMBERS

_EXAMPLE = '{"links": [0, 1], "limit": "20 W"}'


class Budgets(NamedTuple):
    """weights @ p ≤ limits. If there is a p_total, it is row 0."""

    weights: Array
    limits: Array
    has_total: bool

    def name(self, row: int) -> str:
        return f"budgets[{row - self.has_total}]" if row >= self.has_total else "p_total"

    def stated(self) -> list[dict[str, Any]]:
        """The key budgets, as short as it can be written."""
        return [
            ({"links": np.flatnonzero(row).tolist()} if np.isin(row, (0, 1)).all() else {"weights": row})
            | {"limit": float(limit)}
            for row, limit in zip(self.weights[self.has_total :], self.limits[self.has_total :], strict=True)
        ]

    def most_alone(self) -> Array:
        """What each link may send while the others are silent; +∞ for a link in no budget."""
        with np.errstate(divide="ignore", over="ignore"):
            most: Array = (self.limits[:, None] / self.weights).min(axis=0, initial=np.inf)
        return most


def read_budgets(keys: Mapping[str, Any], links: int) -> Budgets:
    entries = keys.get("budgets", ())
    entries = [entries] if isinstance(entries, Mapping) else entries
    if not isinstance(entries, list | tuple):
        raise InputError(f"budgets is {reprlib.repr(entries)}, but must be a list of tables such as {_EXAMPLE}.")
    if len(entries) * links > MOST_NUMBERS:
        raise InputError(f"{len(entries):,} budgets on {links:,} links pass {MOST_NUMBERS:,} numbers. Use fewer.")
    rows = [(np.ones(links), _limit("p_total", keys["p_total"]))] if "p_total" in keys else []
    rows += [_budget(f"budgets[{index}]", entry, links) for index, entry in enumerate(entries)]
    weights = np.array([weights for weights, _ in rows]).reshape(len(rows), links)
    return Budgets(frozen(weights), frozen(np.array([limit for _, limit in rows], dtype=float)), "p_total" in keys)


def _budget(place: str, entry: object, links: int) -> tuple[Array, float]:
    if not isinstance(entry, Mapping):
        raise InputError(f"{place} is {reprlib.repr(entry)}, but must be a table such as {_EXAMPLE}.")
    for key in entry:
        if key not in ("links", "weights", "limit"):
            raise unknown(f"key of {place}", key, ["links", "weights", "limit"])
    if "limit" not in entry or ("links" in entry) == ("weights" in entry):
        raise InputError(f"{place} needs a limit, and either links or weights, as in {_EXAMPLE}.")
    if "links" in entry:
        weights = _members(f"{place}.links", entry["links"], links)
    else:
        # Adding 0 turns −0 into 0: a limit over −0 would be −∞.
        weights = per_link(f"{place}.weights", entry["weights"], links) + 0.0
        if weights.min() < 0:
            raise InputError(f"{place}.weights holds {weights.min():g}. Weights are linear, and at least 0.")
    if not weights.any():
        raise InputError(f"{place} limits no link. Give it one, or remove it.")
    return weights, _limit(f"{place}.limit", entry["limit"])


def _members(place: str, value: object, links: int) -> Array:
    members = np.atleast_1d(numbers(place, value))
    if members.ndim > 1:
        raise InputError(f"{place} is {shape_text(members)}, but must be a list of links.")
    if len(odd := members[(members != members.round()) | (members < 0) | (members >= links)]):
        remedy = " If they count from 1, say --index-base 1." if (odd == links).all() else ""
        raise InputError(f"{place} holds {odd[0]:g}, but links are counted from 0 to {links - 1}.{remedy}")
    counts = np.bincount(members.astype(int), minlength=links)
    if counts.max() > 1:
        raise InputError(f"{place} names link {counts.argmax()} twice. Name it once, or give weights instead.")
    return counts.astype(np.float64)


def _limit(place: str, value: object) -> float:
    given = numbers(place, value, parse=parse_power)
    if given.size != 1:
        raise InputError(f"{place} has {given.size} entries, but is one power. A limit for each link is p_max.")
    if (limit := float(given.item())) <= 0:
        raise InputError(f'{place} is {limit:g}, but must be positive. Bare numbers are watts: write "{limit:g} dBm".')
    return limit
