"""The networks and powers that a labelling is given, checked before it starts."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wattwait.files.axes import FIRST, settle
from wattwait.files.networks.sequence import NetworkStack, check_all, detached, digest_of_differences, most_at_once
from wattwait.files.variables import INSTANCES, LINKS, holding
from wattwait.harness.machine import identity
from wattwait.harness.stacks.labeller import Portion
from wattwait.harness.user_code.packing import network_digest
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.network.values import shape_text
from wattwait.models.support.arrays import Array, Indices, plain_array
from wattwait.models.support.errors import InputError

_MOST_SENT_GAINS = 50_000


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

    def portion(self, index: Indices, *, to_send: bool = False) -> Portion:
        networks: Iterable[Network]
        if isinstance(self.networks, NetworkStack):
            networks = detached(self.networks[index]) if to_send else self.networks[index]
        else:
            networks = [self.networks[row] for row in index]
        return Portion(index, networks, None if self.powers is None else self.powers[index])

    def most_to_send(self) -> int:
        if isinstance(self.networks, NetworkStack):
            return most_at_once(self.networks)
        return max(1, _MOST_SENT_GAINS // max(100, self.sample.interference.outer.size))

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
