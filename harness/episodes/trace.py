"""A stack of networks as a *trace*, which is the recorded gains of one network, slot by slot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.episodes.channel import Gains
from wattwait.models.episodes.paths import gain_matrix
from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.network import Network, keys_of
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_NUMBERS

_CHANGING_KEYS = (*GAIN_KEYS, "phi", "name", "positions")
"""These may differ from slot to slot. The last two have no effect on recorded gains."""


class Trace(NamedTuple):
    """Each slot's gains, and the network that has their means."""

    gains: Gains
    network: Network


def trace_of(networks: Sequence[Network]) -> Trace:
    """Return the networks as slots in a row. Raise InputError unless they differ only in their gains."""
    if not networks:
        raise InputError("The trace has no networks. Give one for each slot.")
    first = _checked_entry(networks[0], slot=0)
    slots = len(networks)
    links = first.links
    if slots * links**2 > MOST_NUMBERS:
        raise InputError(
            f"A trace of {slots:,} slots and {links:,} links has more than {MOST_NUMBERS:,} gains. Give a part of it."
        )

    lasting_keys = _lasting_keys(first)
    gains = Gains(gain=np.empty((slots, links, links)), phi=np.empty((slots, links)))
    for slot, entry in enumerate(networks):
        network = _checked_entry(entry, slot)
        key = _first_difference(lasting_keys, _lasting_keys(network))
        if key:
            raise InputError(
                f"Network {slot:,} differs from the first in {key}, but in a trace only the gains may change. "
                "Give all of them the same, or make an environment for each."
            )
        gains.gain[slot] = gain_matrix(network)
        gains.phi[slot] = network.phi

    means = first.replace(gain=gains.gain.mean(axis=0), phi=gains.phi.mean(axis=0), name=None, positions=None)
    return Trace(gains, means)


def _checked_entry(entry: object, slot: int) -> Network:
    if not isinstance(entry, Network):
        raise InputError(
            f"Entry {slot:,} of the trace is {type(entry).__name__}, not a Network. "
            "Give a list of networks, or what load_stack returns."
        )
    return entry


def _lasting_keys(network: Network) -> dict[str, Any]:
    """Return all that must be the same in every slot, beginning with the count of links."""
    keys = {key: value for key, value in keys_of(network).items() if key not in _CHANGING_KEYS}
    return {"links": network.links} | keys


def _first_difference(keys: dict[str, Any], others: dict[str, Any]) -> str | None:
    """Return the first key whose value differs between two tables, or that only one of them has."""
    return next((key for key in keys | others if not _is_same(keys.get(key), others.get(key))), None)


def _is_same(one: Any, other: Any) -> bool:
    """Tell whether two values of a key are equal. The success function is a table, and the budgets a list of them."""
    if one is other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return _first_difference(one, other) is None
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    return np.array_equal(one, other)
