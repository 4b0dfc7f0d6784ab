"""A study: which solvers run on which networks, and within what limits.

Its keys come from a study file, from flags or keywords, or from both. Pydantic checks the plain ones, and
`study_keys` and `episode_keys` read the others.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, Field, PlainValidator, ValidationError

from wattwait.files.formats.structured import load_toml
from wattwait.files.formats.text import check_format
from wattwait.files.reading import READING_KEYS, span_text
from wattwait.harness.judging.request import ProofRequest, request_of
from wattwait.harness.planning.default_solvers import default_solvers
from wattwait.harness.planning.episode_keys import EpisodeStep, episode_steps, read_episode_key, without_episode_sweeps
from wattwait.harness.planning.study_keys import read_entries, read_network_keys, read_problems, read_seeds, read_sweeps
from wattwait.harness.planning.suite_keys import keys_of_suite
from wattwait.harness.proving.search import LEAST_GAP
from wattwait.harness.suites.catalogue import suite_named
from wattwait.harness.user_code.construction import name_of
from wattwait.models.objectives.registry import PAPERS_PROBLEMS
from wattwait.models.own_objective.naming import criterion_for, is_objective
from wattwait.models.support.errors import InputError, blaming, unknown

FORMAT = 1
"""The format number of study files."""
DEFAULT_SCENARIOS = ("massive-mimo[p_max_dbw=[-40,-30,-20,-10]]",)


class _Keys(BaseModel, frozen=True, strict=True, allow_inf_nan=False, defer_build=True):
    """Keys that `validated` can check. A field's description ends the message "KEY is VALUE, but must be"."""


Keys = TypeVar("Keys", bound=_Keys)
_Count = Annotated[int, Field(ge=1, description="a whole number from 1")]


def _read_by(reader: Callable[[str, Any], Any]) -> Any:
    """Return the annotation that has pydantic leave a field to one of the readers in `study_keys`."""
    return PlainValidator(lambda value, info: reader(info.field_name, value))


class Workers(_Keys, frozen=True):
    """How many runs take place at once. That is no key of a study, but it is checked in the same way."""

    jobs: _Count


class Study(_Keys, frozen=True):
    """What the user asked for. The fields before `reading` are the keys of a study file."""

    suite: str | None = Field(default=None, description="the name of one suite")
    scenarios: Annotated[Sequence[Any], _read_by(read_entries)] = ()
    networks: Annotated[Sequence[Any], _read_by(read_entries)] = ()
    problems: Annotated[Sequence[Any], _read_by(read_problems)] = PAPERS_PROBLEMS
    solvers: Annotated[Sequence[Any], _read_by(read_entries)] = ()
    seeds: Annotated[Sequence[int], _read_by(read_seeds)] = range(10)
    set: Annotated[Mapping[str, Any], _read_by(read_network_keys)] = {}
    sweep: Annotated[Mapping[str, list[Any]], _read_by(read_sweeps)] = {}
    repeats: _Count = 1
    time_limit: float | None = Field(default=None, gt=0, description="a positive number of seconds")
    memory_limit: float | None = Field(default=None, gt=0, description="a positive number of megabytes")
    csi_error: float = Field(default=0.0, ge=0, lt=1, description="at least 0 and below 1, such as 0.1 for ±10%")
    slots: Annotated[Any, _read_by(read_episode_key)] = None
    fading: Annotated[Any, _read_by(read_episode_key)] = None
    csi_delay: Annotated[Any, _read_by(read_episode_key)] = None
    warm_start: bool = Field(default=False, description="true or false")
    prove: float | None = Field(
        default=None, ge=LEAST_GAP, description=f"a relative gap of at least {LEAST_GAP:g}, such as 0.01 for 1%"
    )
    prove_seconds: float | None = Field(default=None, gt=0, description="a positive number of seconds")

    reading: Mapping[str, Any] = {}
    """How to read the network files."""
    folders: Mapping[str, Path] = {}
    """Where the relative paths of each given key start: at the study file, if the key came from one."""
    has_seeds_override: bool = False
    """Whether a flag or a keyword gave the seeds. A study file's own may be meant for its own scenarios."""

    def folder(self, key: str) -> Path:
        """Return the folder at which a key's relative paths start."""
        return self.folders.get(key, Path())

    def was_given(self, key: str) -> bool:
        """Tell whether the user gave a key, rather than leave it to its default."""
        return key in self.folders

    def proof_request(self) -> ProofRequest | None:
        """Return what the user asked to have proven, if anything."""
        if self.prove is None and self.prove_seconds is not None:
            raise InputError("prove_seconds limits a proof, but none is asked for. Add --prove 0.01, or prove=0.01.")
        return request_of(self.prove, self.prove_seconds)

    @property
    def has_episodes(self) -> bool:
        return self.slots is not None

    def episode_steps(self) -> list[EpisodeStep]:
        """Return each combination of the episodes' settings. A study without episodes has one, which is empty."""
        return episode_steps({key: getattr(self, key) for key in KEYS})

    def describe(self) -> dict[str, Any]:
        """Return the keys as the manifest has them, with a name in place of each object."""
        described = {key: getattr(self, key) for key in KEYS} | dict(self.reading)
        for key in ("scenarios", "solvers"):
            # An object's own text would show all that it holds, which may be a password.
            described[key] = [entry if isinstance(entry, str) else name_of(entry) for entry in described[key]]
        described["networks"] = [str(entry) for entry in self.networks]
        described["problems"] = [_described_problem(entry) for entry in self.problems]
        described["seeds"] = _described_seeds(self.seeds)
        return {"format": FORMAT} | described


KEYS = tuple(name for name in Study.model_fields if name not in ("reading", "folders", "has_seeds_override"))
"""The keys of a study file, beside the `READING_KEYS`."""


def _described_problem(entry: Any) -> str:
    return criterion_for(entry).name if is_objective(entry) else str(entry)


def _described_seeds(seeds: Sequence[int]) -> str | list[int]:
    if isinstance(seeds, range) and seeds.step == 1:
        return f"{seeds.start}:{seeds.stop}"
    return list(seeds)


def validated(kind: type[Keys], **keys: Any) -> Keys:
    """Return the keys as a `kind`, or raise an InputError about the first that is wrong."""
    plain_keys = {key: value.item() if isinstance(value, np.generic) else value for key, value in keys.items()}
    try:
        return kind(**plain_keys)
    except ValidationError as error:
        fault = error.errors()[0]
    readers_error = fault.get("ctx", {}).get("error")
    if readers_error:
        raise readers_error
    key = str(fault["loc"][0])
    raise InputError(f"{key} is {keys[key]!r}, but must be {kind.model_fields[key].description}.")


def checked_limits(
    time_limit: Any = None, prove: Any = None, prove_seconds: Any = None
) -> tuple[float | None, ProofRequest | None]:
    """Return the time limit and the proof that a solve, a check or a labelling was asked for."""
    if time_limit is None and prove is None and prove_seconds is None:
        return None, None  # this spares each call in a loop the validation
    study = validated(Study, time_limit=time_limit, prove=prove, prove_seconds=prove_seconds)
    return study.time_limit, study.proof_request()


def make_study(path: Path | None, overrides: Mapping[str, Any]) -> Study:
    """Return the study in a file, if any, with each override that is not None in place of its key.

    The tables `set` and `sweep` are merged, and not replaced.
    """
    study = Study()
    if path is not None:
        with blaming(path):
            study = _updated(study, _read_study_file(path), path.parent)
    study = _updated(study, overrides, Path())

    set_and_swept = study.set.keys() & study.sweep.keys()
    if set_and_swept:
        raise InputError(f"{min(set_and_swept)} is both set and swept. Keep one of them.")

    study.episode_steps()  # which checks them together

    changes: dict[str, Any] = {"has_seeds_override": overrides.get("seeds") is not None}
    if study.suite is not None:
        given = {key: getattr(study, key) for key in KEYS if study.was_given(key)}
        return study.model_copy(update=changes | keys_of_suite(suite_named(study.suite), given))
    if not study.solvers:
        changes["solvers"] = default_solvers(study.problems, in_episodes=study.has_episodes)
    if not study.scenarios and not study.networks:
        changes["scenarios"] = DEFAULT_SCENARIOS
    return study.model_copy(update=changes)


def _read_study_file(path: Path) -> dict[str, Any]:
    if path.suffix.lower() != ".toml" and path.exists():
        raise InputError("A study is a .toml file. A network file or folder goes after --network.")
    keys: dict[str, Any] = load_toml(path)
    check_format(keys.pop("format", FORMAT), FORMAT)
    return keys


def _updated(study: Study, keys: Mapping[str, Any], folder: Path) -> Study:
    """Return a study with those of the keys that are not None. Their relative paths start at `folder`."""
    known_keys = [*KEYS, *READING_KEYS]
    for key in keys:
        if key not in known_keys:
            raise unknown("study key", key, known_keys)

    keys = without_episode_sweeps(keys)
    study_keys = {key: value for key, value in keys.items() if key in KEYS and value is not None}
    given = validated(Study, **study_keys)
    reading = {key: _storable(keys[key]) for key in READING_KEYS if keys.get(key) is not None}

    changes = {key: getattr(given, key) for key in study_keys}
    changes["folders"] = {**study.folders, **dict.fromkeys(study_keys, folder)}
    changes["reading"] = {**study.reading, **reading}
    for key in ("set", "sweep"):
        anchored = {name: _anchored(value, folder) for name, value in getattr(given, key).items()}
        changes[key] = {**getattr(study, key), **anchored}
    return study.model_copy(update=changes)


def _storable(value: Any) -> Any:
    """Return a slice or a range as text, which the manifest can hold, and any other value as it is."""
    return span_text(value) if isinstance(value, slice | range) else value


def _anchored(value: Any, folder: Path) -> Any:
    """Return a value with the path of each `@FILE` starting at `folder`, also among the values of a sweep."""
    if isinstance(value, str) and value.startswith("@"):
        return f"@{folder / value.removeprefix('@')}"
    if isinstance(value, list) and any(isinstance(entry, str) for entry in value):
        return [_anchored(entry, folder) for entry in value]
    return value
