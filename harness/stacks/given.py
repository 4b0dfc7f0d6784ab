"""The networks and powers that a labelling is given, checked before it starts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.axes import FIRST, settle
from wattwait.files.networks.sequence import NetworkStack, check_all, digest_of_differences
from wattwait.files.variables import INSTANCES, LINKS, holding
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
    def __init__(self, networks: Any) -> None:
        if isinstance(networks, NetworkStack):
            check_all(networks)
        self.networks: Sequence[Network] = networks if isinstance(networks, NetworkStack) else _listed(networks)
        if not self.networks:
            raise InputError("There are no networks. Give at least one.")
        self.sample = self.networks[0]
        self.instance: Indices = np.array(getattr(networks, "instance", range(len(self.networks))), dtype=np.int64)
        self.powers: Array | None = None

    def take_powers(self, powers: Any) -> None:
        """Take instances × links, or the transpose where only that fits. True is on at Pmax, and false is off."""
        shape = len(self.networks), self.sample.links
        try:
            array = plain_array(powers)
        except Exception:
            array = np.empty(0, dtype=object)
        if array.dtype.kind not in "fiub":
            raise InputError(
                f"The powers must be one array of real numbers in W, {shape[0]:,} instances × {shape[1]} links."
            )
        settled = settle(holding(array), [{INSTANCES: shape[0], LINKS: shape[1]}], instances_at=FIRST)
        if settled is None:
            raise InputError(
                f"The powers are {shape_text(array)}, but there are {shape[0]:,} networks of {shape[1]} links. "
                "Give a row for each network."
            )
        self.powers = np.asarray(settled.values, dtype=float)
        if array.dtype == bool:
            self.powers = self.powers * [network.p_max for network in self.networks]

    def unlabelled(self, rows: Indices) -> Iterator[Unlabelled]:
        """Yield the networks of these rows. Those of a stack are made as they are needed."""
        networks = (
            self.networks[rows] if isinstance(self.networks, NetworkStack) else [self.networks[row] for row in rows]
        )
        for row, network in zip(rows.tolist(), networks, strict=True):
            yield Unlabelled(row, network, None if self.powers is None else self.powers[row])

    def has_own_success(self) -> bool:
        """The networks of a stack share one kind of success function."""
        networks = [self.sample] if isinstance(self.networks, NetworkStack) else self.networks
        return any(not isinstance(network.success, BuiltInSuccess) for network in networks)

    def digest(self) -> str:
        if isinstance(self.networks, NetworkStack):
            return identity(network_digest(self.sample), digest_of_differences(self.networks))
        return identity(*map(network_digest, self.networks))


def _listed(networks: Any) -> list[Network]:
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
