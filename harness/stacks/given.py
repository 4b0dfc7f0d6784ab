"""The networks and powers that a labelling is given, checked before it starts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.axes import FIRST, settle
from wattwait.files.networks.sequence import NetworkStack, check_all, digest_of_differences
from wattwait.files.variables import INSTANCES, LINKS, holding
from wattwait.harness.judging.answers import REAL_KINDS
from wattwait.harness.machine import identity
from wattwait.harness.user_code.packing import network_digest
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.network.values import shape_text
from wattwait.models.support.arrays import Array, Indices, plain_array
from wattwait.models.support.errors import InputError


class Unlabelled(NamedTuple):
    """One network, with the row of the labels that it is to fill, and with its powers if they are given."""

    row: int
    network: Network
    power: Array | None


class Given:
    """Valid networks that all have the same number of links, and for a check, their powers."""

    def __init__(self, networks: Any) -> None:
        """Take a stack, or any iterable of networks. Raise InputError if one of them is unfit."""
        self.networks: Sequence[Network] = _checked(networks)
        if not self.networks:
            raise InputError("There are no networks. Give at least one.")
        self.sample = self.networks[0]
        """The network on which a user's code is tried first."""
        numbers = getattr(networks, "instance", range(len(self.networks)))
        self.instance: Indices = np.array(numbers, dtype=np.int64)
        """Each network's number in its file, or its place in the list."""
        self.powers: Array | None = None

    def take_powers(self, powers: Any) -> None:
        """Take instances × links, or the transpose where only that fits. True is on at Pmax, and false is off."""
        count = len(self.networks)
        links = self.sample.links
        array = _real_array(powers)
        if array is None:
            raise InputError(f"The powers must be one array of real numbers in W, {count:,} instances × {links} links.")
        settled = settle(holding(array), [{INSTANCES: count, LINKS: links}], instances_at=FIRST)
        if settled is None:
            raise InputError(
                f"The powers are {shape_text(array)}, but there are {count:,} networks of {links} links. "
                "Give a row for each network."
            )
        self.powers = np.asarray(settled.values, dtype=float)
        if array.dtype == bool:
            p_max = np.array([network.p_max for network in self.networks])
            self.powers = self.powers * p_max

    def unlabelled(self, rows: Indices) -> Iterator[Unlabelled]:
        """Yield the networks of these rows. Those of a stack are made as they are needed."""
        networks: Sequence[Network]
        if isinstance(self.networks, NetworkStack):
            networks = self.networks[rows]
        else:
            networks = [self.networks[row] for row in rows]
        for row, network in zip(rows.tolist(), networks, strict=True):
            power = None if self.powers is None else self.powers[row]
            yield Unlabelled(row, network, power)

    def has_own_success(self) -> bool:
        """Tell whether any network has a success function of the user's own."""
        # The networks of a stack share one kind of success function.
        networks = [self.sample] if isinstance(self.networks, NetworkStack) else self.networks
        return any(not isinstance(network.success, BuiltInSuccess) for network in networks)

    def digest(self) -> str:
        """Return a hash that changes with any of the networks."""
        if isinstance(self.networks, NetworkStack):
            return identity(network_digest(self.sample), digest_of_differences(self.networks))
        return identity(*map(network_digest, self.networks))


def _checked(networks: Any) -> Sequence[Network]:
    """Return a stack as it is, and any other networks as a list, once all have been checked."""
    if isinstance(networks, NetworkStack):
        check_all(networks)
        return networks
    remedy = "Give a list of networks, or what load_stack returns."
    if isinstance(networks, str | np.ndarray) or not isinstance(networks, Iterable):
        raise InputError(f"Expected networks, but got {type(networks).__name__}. {remedy}")
    listed = list(networks)
    for index, network in enumerate(listed):
        if not isinstance(network, Network):
            raise InputError(f"Entry {index} is {type(network).__name__}, not a Network. {remedy}")
        if network.links != listed[0].links:
            raise InputError(
                f"Network {index} has {network.links} links, and the first has {listed[0].links}, so their powers "
                "make no one array. Take each size by itself, or use compare."
            )
    return listed


def _real_array(given: Any) -> np.ndarray[Any, Any] | None:
    """Return what was given as an array of real numbers or booleans, or None if it is not one."""
    try:
        array = plain_array(given)
    except Exception:
        return None
    return array if array.dtype.kind in REAL_KINDS else None
