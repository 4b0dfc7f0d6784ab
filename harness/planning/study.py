"""A study: which solvers run on which networks, and within what limits."""

import re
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
from wattwait.harness.planning.problems import is_own
from wattwait.harness.proving.search import LEAST_GAP
from wattwait.harness.user_code.agents import refuse_as_problem
from wattwait.models.objectives.registry import PAPERS_PROBLEMS, objective_named
from wattwait.models.own_objective.naming import criterion_for, is_objective
from wattwait.models.support.errors import InputError, blaming, unknown

FORMAT = 1
DEFAULT_SCENARIOS = ("massive-mimo[p_max_dbw=[-40,-30,-20,-10]]",)


def _entries(key: str, value: Any) -> tuple[Any, ...]:
    entries = tuple(value) if isinstance(value, list | tuple) or hasattr(value, "__next__") else (value,)
    for entry in entries:
        if isinstance(entry, int | float | list | dict):
            raise InputError(f'{key} holds {entry!r}. Give a list of text, as in {key} = ["..."].')
    if not entries and key in ("solvers", "problems"):
        raise InputError(f"{key} is empty. Name at least one, or leave it out.")
    return entries


def _problems(key: str, value: Any) -> tuple[Any, ...]:
    """Names of built-in problems, SPECs of files, and objectives."""
    kept: list[Any] = []
    for entry in _entries(key, value):
        refuse_as_problem(entry)
        if is_own(entry) or objective_named(entry).name not in kept:
            kept.append(entry)
    return tuple(kept)


def _seeds(key: str, value: Any) -> Sequence[int]:
    """N for 0 to N−1, "A:B" for A to B−1, or a list."""
    seeds: Sequence[int] = ()
    if isinstance(value, range):
        seeds = value if value.step > 0 else value[::-1]
    elif isinstance(value, list | tuple | np.ndarray):
        seeds = list(dict.fromkeys(map(int, value))) if all(_is_whole(seed) and seed >= 0 for seed in value) else ()
    elif match := re.fullmatch(r"\s*(?:(\d{1,18})\s*:\s*)?(\d{1,18})\s*", str(value)):
        seeds = range(int(match[1] or 0), int(match[2]))
    if not seeds or seeds[0] < 0:
        raise InputError(f"{key} is {value!r}. Write N for 0 to N−1, A:B for A to B−1, or a list of whole numbers.")
    return seeds


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table of network keys, such as rho.")
    flat: dict[str, Any] = {}
    for name, entry in value.items():
        if name == "success" and isinstance(entry, Mapping):
            # TOML reads success.delta as a table inside a table.
            flat |= {f"success.{inner}": each for inner, each in entry.items()}
        else:
            flat[name] = entry
    return flat


def _sweeps(key: str, value: Any) -> dict[str, list[Any]]:
    sweeps = {}
    for name, values in _table(key, value).items():
        sweeps[name] = np.asarray(values).tolist() if isinstance(values, np.ndarray | range) else values
        if not isinstance(sweeps[name], list | tuple) or not sweeps[name]:
            raise InputError(f"The sweep of {name} needs a list of values, as in '{name}=[1,10]'.")
    return sweeps


def _read_by(reader: Callable[[str, Any], Any]) -> Any:
    return PlainValidator(lambda value, info: reader(info.field_name, value))


class _Keys(BaseModel, frozen=True, strict=True, allow_inf_nan=False, defer_build=True):
    """A field's description ends the sentence "but must be"."""


Keys = TypeVar("Keys", bound=_Keys)
_Count = Annotated[int, Field(ge=1, description="a whole number from 1")]


class Workers(_Keys, frozen=True):
    jobs: _Count


class Study(_Keys, frozen=True):
    """Its fields, but for the last three, are the keys of a study file."""

    scenarios: Annotated[Sequence[Any], _read_by(_entries)] = ()
    networks: Annotated[Sequence[Any], _read_by(_entries)] = ()
    problems: Annotated[Sequence[Any], _read_by(_problems)] = PAPERS_PROBLEMS
    solvers: Annotated[Sequence[Any], _read_by(_entries)] = ()
    seeds: Annotated[Sequence[int], _read_by(_seeds)] = range(10)
    set: Annotated[Mapping[str, Any], _read_by(_table)] = {}
    sweep: Annotated[Mapping[str, list[Any]], _read_by(_sweeps)] = {}
    repeats: _Count = 1
    time_limit: float | None = Field(default=None, gt=0, description="a positive number of seconds")
    memory_limit: float | None = Field(default=None, gt=0, description="a positive number of megabytes")
    csi_error: float = Field(default=0.0, ge=0, lt=1, description="at least 0 and below 1, such as 0.1 for ±10%")
    warm_start: bool = Field(default=False, description="true or false")
    prove: float | None = Field(
        default=None, ge=LEAST_GAP, description=f"a relative gap of at least {LEAST_GAP:g}, such as 0.01 for 1%"
    )
    prove_seconds: float | None = Field(default=None, gt=0, description="a positive number of seconds")
    reading: Mapping[str, Any] = {}
    """How to read the network files."""
    folders: Mapping[str, Path] = {}
    """For a key that came from a study file: that file's folder, where its relative paths start."""
    has_seeds_override: bool = False
    """Whether a flag or a keyword gave the seeds. A study file's own may be meant for its own scenarios."""

    def folder(self, key: str) -> Path:
        return self.folders.get(key, Path())

    def proof_request(self) -> ProofRequest | None:
        if self.prove is None and self.prove_seconds is not None:
            raise InputError("prove_seconds limits a proof, but none is asked for. Add --prove 0.01, or prove=0.01.")
        return request_of(self.prove, self.prove_seconds)

    def describe(self) -> dict[str, Any]:
        described = {key: getattr(self, key) for key in KEYS} | dict(self.reading)
        for key in ("scenarios", "networks", "solvers"):
            described[key] = [str(getattr(entry, "__name__", entry)) for entry in described[key]]
        described["problems"] = [
            criterion_for(each).name if is_objective(each) else str(each) for each in self.problems
        ]
        seeds = self.seeds
        described["seeds"] = (
            f"{seeds.start}:{seeds.stop}" if isinstance(seeds, range) and seeds.step == 1 else list(seeds)
        )
        return {"format": FORMAT} | described


KEYS = tuple(Study.model_fields)[:-3]


def validated(kind: type[Keys], **keys: Any) -> Keys:
    try:
        return kind(**{key: value.item() if isinstance(value, np.generic) else value for key, value in keys.items()})
    except ValidationError as error:
        key, cause = str((fault := error.errors()[0])["loc"][0]), fault.get("ctx", {}).get("error")
    raise cause or InputError(f"{key} is {keys[key]!r}, but must be {kind.model_fields[key].description}.")


def make_study(path: Path | None, overrides: Mapping[str, Any]) -> Study:
    """The study file, if any, with every override that is not None in place of its key. `set` and `sweep` merge."""
    study = Study()
    if path is not None:
        with blaming(path):
            study = _updated(study, _read(path), path.parent)
    study = _updated(study, overrides, Path())
    study = study.model_copy(update={"has_seeds_override": overrides.get("seeds") is not None})
    if both := study.set.keys() & study.sweep.keys():
        raise InputError(f"{min(both)} is both set and swept. Keep one of them.")
    if not study.solvers:
        study = study.model_copy(update={"solvers": default_solvers(study.problems)})
    return study if study.scenarios or study.networks else study.model_copy(update={"scenarios": DEFAULT_SCENARIOS})


def _read(path: Path) -> dict[str, Any]:
    if path.suffix.lower() != ".toml" and path.exists():
        raise InputError("A study is a .toml file. A network file or folder goes after --network.")
    keys: dict[str, Any] = load_toml(path)
    check_format(keys.pop("format", FORMAT), FORMAT)
    return keys


def _updated(study: Study, keys: Mapping[str, Any], folder: Path) -> Study:
    for key in keys:
        if key not in (*KEYS, *READING_KEYS):
            raise unknown("study key", key, [*KEYS, *READING_KEYS])
    given = validated(Study, **{key: value for key, value in keys.items() if key in KEYS and value is not None})
    changes = {key: getattr(given, key) for key in given.model_fields_set}
    changes["folders"] = {**study.folders, **dict.fromkeys(changes, folder)}
    changes["reading"] = {
        **study.reading,
        **{key: _storable(keys[key]) for key in READING_KEYS if keys.get(key) is not None},
    }
    for key in ("set", "sweep"):
        anchored = {name: _anchored(entry, folder) for name, entry in getattr(given, key).items()}
        changes[key] = {**getattr(study, key), **anchored}
    return study.model_copy(update=changes)


def _storable(value: Any) -> Any:
    return span_text(value) if isinstance(value, slice | range) else value


def _anchored(value: Any, folder: Path) -> Any:
    """`@FILE` with its path starting at the study file, also among the values of a sweep."""
    if isinstance(value, list) and any(isinstance(entry, str) for entry in value):
        return [_anchored(entry, folder) for entry in value]
    return f"@{folder / value[1:]}" if isinstance(value, str) and value.startswith("@") else value


def checked_limits(
    time_limit: Any = None, prove: Any = None, prove_seconds: Any = None
) -> tuple[float | None, ProofRequest | None]:
    """Return the time limit and the proof that a solve, a check or a labelling was asked for."""
    if time_limit is None and prove is None and prove_seconds is None:
        return None, None  # this spares each call in a loop the validation
    study = validated(Study, time_limit=time_limit, prove=prove, prove_seconds=prove_seconds)
    return study.time_limit, study.proof_request()
