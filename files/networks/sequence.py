"""A stack as a sequence of networks, which are made as they are needed."""

import hashlib
import operator
import pickle
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from wattwait.files.networks.blocks import check_at, networks_at, taken
from wattwait.files.networks.stack import Stack
from wattwait.models.network.network import Network
from wattwait.models.support.arrays import Indices, frozen

_MOST_AT_ONCE = 512
_BLOCK_BYTES = 4_000_000


class NetworkStack(Sequence[Network]):
    """A slice, a list of indices or a mask gives another such sequence."""

    def __init__(self, stack: Stack, positions: Any = None) -> None:
        self._stack = stack
        self.instance: Indices = frozen(np.array(stack.picked if positions is None else positions, dtype=np.int64))
        """Each network's number in the file."""

    def __len__(self) -> int:
        return len(self.instance)

    @overload
    def __getitem__(self, index: int) -> Network: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | Indices) -> "NetworkStack": ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or np.ndim(index) == 1:
            return NetworkStack(self._stack, self.instance[index])
        return self._stack.network(int(self.instance[operator.index(index)]), {})

    def __iter__(self) -> Iterator[Network]:
        for positions in _blocks(self):
            yield from networks_at(self._stack, positions)

    def __repr__(self) -> str:
        return f"<{len(self):,} networks of {self._stack.path}>"


def stack_of(networks: NetworkStack) -> Stack:
    return networks._stack


def check_all(networks: NetworkStack) -> None:
    """Raise the InputError of the first network that is not valid."""
    for positions in _blocks(networks):
        check_at(networks._stack, positions)


def digest_of_differences(networks: NetworkStack) -> str:
    """Return a hash that, with one of the networks, determines them all."""
    digest = hashlib.sha256(networks.instance.tobytes())
    for positions in _blocks(networks):
        for key, values in networks._stack.varying.items():
            block = taken(values, positions)
            is_numeric = isinstance(block, np.ndarray) and block.dtype != object
            digest.update(key.encode() + (block.tobytes() if is_numeric else pickle.dumps(list(block))))
    return digest.hexdigest()


def _most_at_once(networks: NetworkStack) -> int:
    """Return how many networks make a block that is quick to handle and small in memory."""
    numbers = sum(getattr(values[0], "size", 1) for values in networks._stack.varying.values())
    return max(1, min(_MOST_AT_ONCE, _BLOCK_BYTES // (1 + 8 * int(numbers))))


def _blocks(networks: NetworkStack) -> Iterator[Indices]:
    size = _most_at_once(networks)
    return (networks.instance[first : first + size] for first in range(0, len(networks), size))
