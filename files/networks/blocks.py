"""Many instances of a stack at once. Validating each network by itself takes as long as solving it."""

from types import MappingProxyType
from typing import Any

import numpy as np

from wattwait.files.networks.stack import Stack
from wattwait.files.reading import POSITION_NAMES
from wattwait.models.network.gains import MATRIX_KEYS
from wattwait.models.network.interference import Interference
from wattwait.models.network.network import Network, variant_of
from wattwait.models.support.arrays import Array, Indices, frozen
from wattwait.models.support.errors import InputError

_PER_LINK = ("alpha", "phi", "noise", "p_max", "p_circuit", "weight")
"""A network keeps these as they are given, and each entry is valid within a range that no other link affects."""
_MAY_BE_ABSENT = ("alpha", "p_max", *MATRIX_KEYS)
"""A 0 in these is valid, though a number just above it is not."""
_SMALLEST_BLOCK = 8


def networks_at(stack: Stack, positions: Indices) -> list[Network]:
    """Return what `stack.network` gives for each position."""
    first = stack.network(positions[0], {})
    blocks = _valid_blocks(stack, positions)
    if blocks is None:
        return [first, *(stack.network(position, {}) for position in positions[1:])]
    attributes = _attributes(blocks, first, len(positions), has_alpha="alpha" in (*stack.shared, *stack.varying))
    return [variant_of(first, {name: each[row] for name, each in attributes.items()}) for row in range(len(positions))]


def check_at(stack: Stack, positions: Indices) -> None:
    """Raise the InputError of the first instance that is not valid."""
    stack.network(positions[0], {})
    if _valid_blocks(stack, positions) is None:
        for position in positions[1:]:
            stack.network(position, {})


def taken(values: Any, positions: Indices) -> Any:
    return values[positions] if isinstance(values, np.ndarray) else [values[position] for position in positions]


def _valid_blocks(stack: Stack, positions: Indices) -> dict[str, Any] | None:
    """Return the keys that differ between these instances, or None unless all are sure to be valid."""
    if len(positions) < _SMALLEST_BLOCK:
        return None
    blocks = {key: taken(values, positions) for key, values in stack.varying.items()}
    blocks = {key: block for key, block in blocks.items() if _differ(block)}
    if not all(isinstance(name, str) for name in blocks.get("name", ())):
        return None
    if not all(np.isfinite(blocks[key]).all() for key in POSITION_NAMES if key in blocks):
        return None
    numbers = {key: block for key, block in blocks.items() if key not in ("name", *POSITION_NAMES)}
    if not all(key in (*MATRIX_KEYS, *_PER_LINK) and isinstance(block, np.ndarray) for key, block in numbers.items()):
        return None
    return blocks if _are_valid(numbers, stack.keys_at(positions[0])) else None


def _differ(block: Any) -> bool:
    if isinstance(block, np.ndarray):
        return bool((block != block[0]).any())
    return any(value is not block[0] for value in block)


def _are_valid(blocks: dict[str, Array], keys: dict[str, Any]) -> bool:
    """Validate the two networks between which all entries lie: those of the least and the most SNR. NaN spreads."""
    most = {key: block.max(axis=0) for key, block in blocks.items()}
    least = {}
    for key, block in blocks.items():
        least[key] = (np.where(block == 0, most[key], block) if key in _MAY_BE_ABSENT else block).min(axis=0)
    if "noise" in blocks:
        least["noise"], most["noise"] = most["noise"], least["noise"]
    try:
        Network(**keys | least)
        Network(**keys | most)
    except InputError:
        return False
    return True


def _attributes(blocks: dict[str, Any], first: Network, count: int, *, has_alpha: bool) -> dict[str, Any]:
    """Return each attribute of `Network` that differs, with a value for each instance."""
    attributes: dict[str, Any] = {}
    for key in blocks.keys() & _PER_LINK:
        attributes[key] = frozen(np.broadcast_to(blocks[key].reshape(count, -1), (count, first.links)).copy())
    for key in blocks.keys() & MATRIX_KEYS:
        interference, direct = _split(np.ascontiguousarray(blocks[key]), first.interference.serving)
        if key == "gain":
            interference = [beta._replace(own=first.interference.own) for beta in interference]
        attributes["interference"] = interference
        if not has_alpha:
            attributes["alpha"] = direct
    ends = {key.removeprefix("positions."): frozen(blocks[key]) for key in POSITION_NAMES if key in blocks}
    if ends and first.positions:
        each = ({end: points[row] for end, points in ends.items()} for row in range(count))
        attributes["positions"] = [MappingProxyType({**first.positions, **own}) for own in each]
    if "name" in blocks:
        attributes["name"] = blocks["name"]
    return attributes


def _split(gains: Array, serving: Indices) -> tuple[list[Interference], Array]:
    """Do what `from_cell_gain` does, for each instance. Also return each link's gain into its own station."""
    served = slice(None), serving, np.arange(len(serving))
    own = frozen(np.ascontiguousarray(gains[served]))
    gains[served] = 0.0
    return [Interference(*parts, serving) for parts in zip(frozen(gains), own, strict=True)], own
