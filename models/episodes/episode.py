"""The settings of an episode, their checks, and the random numbers that follow from them."""

import hashlib
import numbers
from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.digests import gains_digest
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_NUMBERS

EPISODE_KEYS = ("slots", "fading", "csi_delay")
"""The settings that a user gives, as flags, keywords or the keys of a study."""

_MOST_SLOTS = 10**12
_MOST_LINKS = 1000
"""A policy is shown K×K gains in every slot."""
_NUMBERS_PER_ARRAY = 50
"""The gains of a past slot are an array, which itself takes the memory of about this many numbers."""


class Episode(NamedTuple):
    """How long a run lasts, how its gains change, and how late a policy learns of them."""

    slots: int
    fading: float | None = None
    """The correlation of each path's amplitude from one slot to the next. With None, the gains never change."""
    csi_delay: int = 0
    """A policy sees the gains of this many slots ago."""
    seed: int = 0
    """With the network's gains, it decides all that is drawn."""

    @property
    def is_steady(self) -> bool:
        return self.fading is None


class Draws(IntEnum):
    """What random numbers are drawn for. Each has a stream of its own, so that no setting changes the others."""

    FADING = 0
    EARLIER_FADING = 1
    ARRIVALS = 2
    DELIVERIES = 3


def stream(network: Network, episode: Episode, purpose: Draws) -> np.random.Generator:
    """Return an episode's generator for one purpose. Networks that differ only in keys such as ρ or Pmax share it."""
    return np.random.default_rng([int(gains_digest(network), 16), purpose.value, episode.seed])


def solvers_seed(run_seed: int, episode: Episode) -> int:
    """Return the seed of a solver's own draws, which differs between the episodes of one network.

    It is a hash, so that it does not show the episode's seed. With the seed 0 it is that of a static run.
    """
    if episode.seed == 0:
        return run_seed
    digest = hashlib.sha256(f"{run_seed} {episode.seed}".encode()).hexdigest()
    return int(digest[:8], 16)


def checked_setting(key: str, value: Any) -> Any:
    """Return one of the `EPISODE_KEYS` as a plain number, or raise InputError."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if key == "fading":
        # Jakes' model gives a negative correlation for some Doppler shifts.
        if is_number and -1 <= value <= 1:
            return float(value)
        meaning = "a correlation from −1 to 1, such as 0.9 for slow fading or 0 for independent slots"
    else:
        least = 1 if key == "slots" else 0
        if is_number and least <= value <= _MOST_SLOTS and value == int(value):
            return int(value)
        meaning = f"a whole number of slots from {least} to {_MOST_SLOTS:.0e}"
    raise InputError(f"{key} is {value!r}, but must be {meaning}.")


def checked_episode(slots: Any, fading: Any, csi_delay: Any, *, gains_change: bool = False) -> Episode | None:
    """Return the episode that a user's settings state, or None if they state none.

    `gains_change` says that a delay can have an effect even without fading, as on a recorded trace.
    """
    if slots is None:
        if fading is None and csi_delay is None:
            return None
        key = "csi_delay" if fading is None else "fading"
        raise InputError(f"{key} is a setting of an episode, and no length is given. Add --slots 1000, or slots=1000.")
    episode = Episode(
        slots=checked_setting("slots", slots),
        fading=None if fading is None else checked_setting("fading", fading),
        csi_delay=0 if csi_delay is None else checked_setting("csi_delay", csi_delay),
    )
    if episode.csi_delay >= episode.slots:
        raise InputError(
            f"csi_delay is {episode.csi_delay:,} and slots only {episode.slots:,}, so a policy would see none of the "
            "episode's gains. Lower the delay, or add slots."
        )
    if episode.csi_delay and episode.is_steady and not gains_change:
        raise InputError(
            "csi_delay has no effect while the gains never change. Add --fading 0.9, or fading=0.9, or leave it out."
        )
    return episode


def check_playable(network: Network, problems: Iterable[Problem], episode: Episode) -> None:
    """Raise InputError if an episode on the network would not fit into memory, or a problem has nothing to measure."""
    for problem in problems:
        if problem.objective.description.has_queues and not network.arrival.any():
            raise InputError(
                f"The problem {problem.name} measures packets, but arrival is 0, so none would come. "
                "Set arrival, as in --set arrival=0.1, or choose a problem with full buffers, such as sum-rate."
            )
    links = network.links
    if links > _MOST_LINKS:
        raise InputError(f"An episode takes at most {_MOST_LINKS:,} links, and this network has {links:,}. Use fewer.")
    longest_delay = MOST_NUMBERS // (links**2 + _NUMBERS_PER_ARRAY)
    if episode.csi_delay > longest_delay:
        raise InputError(
            f"csi_delay is {episode.csi_delay:,}, but the gains of {links:,} links can be kept for only "
            f"{longest_delay:,} slots. Lower it."
        )
