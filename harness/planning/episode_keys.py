"""The keys of a study that make its runs episodes: slots, fading and csi_delay. A list in any of them sweeps."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.references import is_none
from wattwait.models.episodes.episode import EPISODE_KEYS, Episode, checked_episode, checked_setting
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import format_value

_NONE = "none"
"""This value of `fading` keeps the gains steady, as one step of a sweep or in place of a study file's value."""

_NOT_IN_EPISODES = {
    "suite": "A suite's bounds are for one answer on each network. Use its scenario instead, which `list` shows.",
    "csi_error": "For imperfect knowledge of the gains, use csi_delay.",
    "warm_start": "Each slot is solved from the solver's own start. Leave it out.",
}
"""The keys that episodes cannot go with, each with its remedy."""


class EpisodeStep(NamedTuple):
    """One combination of a study's settings."""

    episode: Episode | None
    """It is None in a study without episodes."""
    swept: dict[str, Any]


def read_episode_key(key: str, value: Any) -> Any:
    """Return one value, or a list of different ones if the key is swept."""
    if isinstance(value, np.ndarray | range):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple):
        return _one_value(key, value)
    if not value:
        raise InputError(f"{key} is swept over nothing. Give at least one value.")
    return list(dict.fromkeys(_one_value(key, entry) for entry in value))


def _one_value(key: str, value: Any) -> Any:
    if key == "fading" and (value is None or is_none(value)):
        return _NONE
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}(,000)+", value):
        raise InputError(f"{key} is {value!r}. Write it without commas, as {value.replace(',', '')}.")
    if isinstance(value, str) and "," in value:
        raise InputError(f"{key} is {value!r}. To sweep it, write a list in brackets, as in '[{value}]'.")
    return checked_setting(key, value)


def without_episode_sweeps(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's keys, with each sweep of an episode's setting moved out of `sweep` and into its own key."""
    moved = dict(keys)
    for key in EPISODE_KEYS:
        if isinstance(keys.get("set"), Mapping) and key in keys["set"]:
            raise InputError(f"{key} is no key of a network. Give it by itself, as in --{key.replace('_', '-')}.")
        if not (isinstance(keys.get("sweep"), Mapping) and key in keys["sweep"]):
            continue
        if keys.get(key) is not None:
            raise InputError(f"{key} is both given and swept. Keep one of them.")
        moved["sweep"] = dict(moved["sweep"])
        moved[key] = moved["sweep"].pop(key)
    return moved


def episode_steps(keys: Mapping[str, Any]) -> list[EpisodeStep]:
    """Return each combination of a study's settings. Raise InputError if one is faulty, or another key forbids them."""
    choices = {key: keys[key] if isinstance(keys[key], list) else [keys[key]] for key in EPISODE_KEYS}
    any_fades = any(value not in (None, _NONE) for value in choices["fading"])
    steps = []
    for slots, fading, csi_delay in itertools.product(*choices.values()):
        episode = checked_episode(slots, None if fading == _NONE else fading, csi_delay, gains_change=any_fades)
        settings = zip(EPISODE_KEYS, (slots, fading, csi_delay), strict=True)
        steps.append(EpisodeStep(episode, {key: value for key, value in settings if isinstance(keys[key], list)}))

    for key, remedy in _NOT_IN_EPISODES.items():
        if keys["slots"] is not None and keys.get(key):
            raise InputError(f"{key} cannot go with slots. {remedy}")
    return steps


def one_episode(slots: Any, fading: Any, csi_delay: Any) -> Episode | None:
    """Return the episode of one solve, or None if it is none."""
    if slots is None and fading is None and csi_delay is None:
        return None
    given = dict(zip(EPISODE_KEYS, (slots, fading, csi_delay), strict=True))
    keys = {key: None if value is None else read_episode_key(key, value) for key, value in given.items()}
    for key, value in keys.items():
        if isinstance(value, list):
            raise InputError(f"{key} is a list, which sweeps. Give one value here, or use compare.")
    (step,) = episode_steps(keys)
    return step.episode


def episode_flags(episode: Episode) -> list[str]:
    """Return the flags of `compare` that give this episode."""
    flags = ["--slots", str(episode.slots)]
    if not episode.is_steady:
        flags += [f"--fading={format_value(episode.fading)}", "--csi-delay", str(episode.csi_delay)]
    return flags
