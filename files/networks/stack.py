"""A file's networks in SI units. A file of one network is a stack of one."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.files.dotted_names import nested
from wattwait.files.networks.interpretation import Interpretation, changed_keys
from wattwait.files.networks.keys import PerInstance
from wattwait.files.reading import Reading
from wattwait.models.network.changes import with_changes
from wattwait.models.network.keys import DEFAULTS
from wattwait.models.network.network import Network
from wattwait.models.support.errors import InputError, blaming, warn

_USUAL_NOISE = 1e-6
"""A noise above this many watts means that the network is normalised, and then no size is unusual."""
_MOST_USUAL_WATTS = 10


class Stack:
    """Its keys have dotted names."""

    def __init__(self, path: Path, interpretation: Interpretation, reading: Reading, *, is_bare: bool) -> None:
        keys, extent, gains, self._bare_watts = interpretation
        self.path = path
        self.reading = reading
        self.shared = {key: value for key, value in keys.items() if not isinstance(value, PerInstance)}
        self.varying = {key: value.values for key, value in keys.items() if isinstance(value, PerInstance)}
        """The first index of each value is the position."""
        self.size, self.links, self.ids, self.instances_at = extent
        self.is_stack = gains is not None and gains.is_stack
        """Whether the file has an axis for the instances, even if it has only one."""
        self.assumes_rows = is_bare and gains is not None and gains.assumes_rows
        """Whether nothing but the default says that the rows of a bare matrix are receivers."""
        self.picked = _picked(self.size, reading.pick)
        """The positions that were asked for."""

    def name(self, position: int) -> str:
        own = self.varying["name"][position] if "name" in self.varying else None
        if own and isinstance(own, str):
            return own
        stem = self.shared.get("name") or self.path.stem
        return f"{stem}[{position}]" if self.size > 1 else stem

    def defaults(self, also_given: Iterable[str] = (), removed: Iterable[str] = ()) -> dict[str, Any]:
        """Return the keys that were left out, each with what stands in for it."""
        given = {key.partition(".")[0] for key in (*self.shared, *self.varying, *also_given)}.difference(removed)
        usual = DEFAULTS | {"success": "exponential with delta 1", "p_max": "what the budgets allow"}
        return {key: value for key, value in usual.items() if key not in given}

    def keys_at(self, position: int) -> dict[str, Any]:
        """Return the keywords of one instance's `Network`."""
        return nested(self.shared | {key: values[position] for key, values in self.varying.items()})

    def network(self, position: int, changes: Mapping[str, Any]) -> Network:
        """Return one instance, with resolved changes that are read as the file is."""
        with blaming(self.path if self.size == 1 else f"{self.path}, instance {position}"):
            keys = self.keys_at(position)
            if changes:
                unflattened = self.reading._replace(links=None, columns=None)
                keys = with_changes(keys, changed_keys(changes, self.links, unflattened))
            network = Network(**keys)
        _warn_of_likely_mistakes(network, {key: most for key, most in self._bare_watts.items() if key not in changes})
        return network


def _picked(size: int, pick: slice | None) -> range:
    if pick and max(pick.start + 1, pick.stop or 0) > size:
        held = "one network" if size == 1 else f"{size:,} networks"
        raise InputError(f"It holds {held}, so --pick must lie within 0:{size}.")
    return range(size)[pick or slice(None)]


def _warn_of_likely_mistakes(network: Network, bare_watts: Mapping[str, float]) -> None:
    if network.noise.max() > _USUAL_NOISE:
        return
    for key, watts in bare_watts.items():
        if watts >= _MOST_USUAL_WATTS:
            warn(f'{key} is {watts:g} W. If it is in mW or dBm, write "{watts:g} mW" or "{watts:g} dBm".')
    snr = network.alpha * network.p_max / network.noise
    if not snr.any():
        return
    typical_db = 10 * np.log10(np.median(snr[snr > 0]))
    if not -40 < typical_db < 110:
        rounded = 10 * round(typical_db / 10)
        warn(f"The typical SNR at p_max is {rounded} dB or so. Check the units of the gains and the noise.")
