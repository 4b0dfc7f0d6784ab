"""Where a study's networks come from: scenarios, files, folders and Python objects."""

import itertools
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.files.networks.interpretation import changed_keys
from wattwait.files.networks.opening import network_files, read_stack
from wattwait.files.networks.sequence import NetworkStack, stack_of
from wattwait.files.networks.stack import Stack
from wattwait.files.reading import Reading, reading_from
from wattwait.files.references import removes, resolve_changes
from wattwait.harness.planning.study import Study
from wattwait.harness.user_code.instances import check_call
from wattwait.harness.user_code.ownership import describe_error
from wattwait.harness.user_code.script import import_script, names_a_file, read_script
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.network.network import Network
from wattwait.models.scenarios.base import Scenario
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.models.support.errors import InputError, blaming, unknown, warn
from wattwait.models.support.options import configure, option_fields, option_values
from wattwait.models.support.spec import Spec, format_value, labelled_variants

Maker = Callable[[int], Network]


class Origin(NamedTuple):
    """One network, before the study's sweeps."""

    name: str
    scenario: str | None
    seed: int | None
    columns: dict[str, Any]
    arguments: list[str] | None
    """The flags of `compare` that select it, if any do."""
    make: Callable[[Mapping[str, Any]], Network]
    """Takes the swept keys."""
    position: int = 0
    stack: Stack | None = None
    """The file that holds it at that position, if one does."""


class Instance(NamedTuple):
    name: str
    origin: Origin
    columns: dict[str, Any]
    changes: Mapping[str, Any]

    def network(self) -> Network:
        with blaming(self.name) if self.origin.seed is not None else nullcontext():
            return self.origin.make(self.changes)


def scenario_maker(spec: Spec, base: Path = Path()) -> Maker:
    """A function from a seed to a network, for a built-in scenario or a user's `file.py:name`."""
    if not names_a_file(spec.name):
        if spec.name not in SCENARIOS:
            raise unknown("scenario", spec.name, [*SCENARIOS, "path/to/file.py:name"])
        return configure(SCENARIOS[spec.name], spec.name, spec.options)
    imported = import_script(read_script(spec.name, base))

    def make(seed: int) -> Network:
        with imported.active():
            return _call_users(imported.target, spec.name, spec.options, seed)

    _check_users(imported.target, spec.name, spec.options)
    return make


def _check_users(function: Any, name: str, options: Mapping[str, Any]) -> None:
    if not callable(function):
        raise InputError(f"{name} is not a scenario. Give a SPEC, or a function (seed) -> wattwait.Network.")
    check_call(function, name, options, positional=1)


def _call_users(function: Callable[..., Any], name: str, options: Mapping[str, Any], seed: int) -> Network:
    try:
        with redirect_stdout(sys.stderr), contained():
            made = function(seed, **options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The scenario {name} failed: {describe_error(error)}") from None
    if not isinstance(made, Network | Mapping):
        raise InputError(f"The scenario {name} returned {type(made).__name__}. Return a wattwait.Network.")
    return made if isinstance(made, Network) else Network(**made)


class Sources:
    """Files are read when this is made. Scenarios are only run by `Instance.network`."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.assumptions: dict[str, dict[str, Any]] = {}
        self.fixed = resolve_changes(study.set)
        self.defaults: dict[str, Any] = {}
        """What the files left to a default."""
        self.given = [origin for index, entry in enumerate(study.networks) for origin in self._from_entry(entry, index)]
        self._check_selection()

    def instances(self) -> Iterator[Instance]:
        """In the study's order: scenarios (options, then seeds), then files; for each, every point of the sweeps."""
        sweep = self.study.sweep
        drawn = (origin for entry in self.study.scenarios for origin in self._from_scenario(entry))
        for origin in itertools.chain(drawn, self.given):
            for values in itertools.product(*sweep.values()):
                swept = dict(zip(sweep, values, strict=True))
                name = origin.name + "".join(f"/{key}={format_value(value)}" for key, value in swept.items())
                columns = origin.columns | {f"network.{key}": value for key, value in swept.items()}
                yield Instance(name, origin, columns, resolve_changes(swept))

    def _check_selection(self) -> None:
        """A key that selects nothing would leave the user believing that it had."""
        study = self.study
        if "seeds" in study.folders and not study.scenarios:
            remedy = "To take some instances of a stack, use --pick A:B."
            if study.has_seeds_override and any(origin.stack and origin.stack.size > 1 for origin in self.given):
                raise InputError(f"--seeds counts the networks of a scenario, and none is named. {remedy}")
            warn(f"The seeds are not used: they count the networks of a scenario, and none is named. {remedy}")
        if not any(isinstance(entry, str | os.PathLike) for entry in study.networks):
            # These two also apply to --set, and to a file of powers.
            unused = [key for key in study.reading if key not in ("index_base", "instance_axis")]
            if refused := [key for key in unused if key in ("pick", "links", "columns")]:
                remedy = "For a scenario, use --seeds A:B and its own options."
                raise InputError(f"--{refused[0]} is for a network file, and none is named. {remedy}")
            if unused:
                warn(f"{' and '.join(unused)}: not used, as no network file is named.")

    def _from_scenario(self, entry: Any) -> Iterator[Origin]:
        if not isinstance(entry, str):
            name = getattr(entry, "__name__", type(entry).__name__)
            _check_users(entry, name, {})
            for seed in self.study.seeds:
                make = partial(_call_users, entry, name, {}, seed)
                yield Origin(f"{name}/seed={seed}", name, seed, {}, None, partial(self._changed, make))
            return
        for variant in labelled_variants(entry):
            maker = scenario_maker(variant.spec, self.study.folder("scenarios"))
            if isinstance(maker, Scenario):
                assumed = [field.name for field in option_fields(maker) if field.metadata["assumed"]]
                values = {
                    key: "swept" if key in variant.swept else value for key, value in option_values(maker).items()
                }
                self.assumptions[variant.family_label] = {"options": values, "assumed": assumed}
            columns = {f"scenario.{key}": value for key, value in variant.swept.items()}
            # By its options rather than its label, so that the name survives a value growing into a sweep.
            stem = str(variant.spec)
            for seed in self.study.seeds:
                arguments = ["--scenario", stem, "--seeds", f"{seed}:{seed + 1}"]
                make = partial(maker, seed)
                yield Origin(
                    f"{stem}/seed={seed}", variant.family_label, seed, columns, arguments, partial(self._changed, make)
                )

    def _from_entry(self, entry: Any, index: int) -> Iterator[Origin]:
        if isinstance(entry, Network):
            yield Origin(entry.name or f"network-{index}", None, None, {}, None, partial(self._changed, lambda: entry))
            return
        if isinstance(entry, NetworkStack):
            stack = stack_of(entry)
            for position in entry.instance.tolist():
                make = partial(self._changed, partial(stack.network, position, {}))
                yield Origin(stack.name(position), None, None, {}, None, make, position, stack)
            return
        if not isinstance(entry, str | os.PathLike):
            raise InputError(f"{entry!r} is not a network. Give a path, a wattwait.Network or what load_stack returns.")
        removed = [key for key, values in self.study.sweep.items() if any(removes(key, value) for value in values)]
        for path in network_files(self.study.folder("networks") / Path(entry).expanduser()):
            stack = read_stack(path, reading_from(self.study.reading), self.fixed)
            self.defaults |= stack.defaults(self.study.sweep, removed)
            for position in stack.picked:
                make, arguments = partial(stack.network, position), ["--network", str(path)]
                arguments += [f"--pick={position}"] * (stack.size > 1)
                yield Origin(stack.name(position), None, None, {}, arguments, make, position, stack)

    def _changed(self, make: Callable[[], Network], swept: Mapping[str, Any]) -> Network:
        network = make()
        changes = {**self.fixed, **swept}
        if not changes:
            return network
        reading = Reading(index_base=reading_from(self.study.reading).index_base)
        return network.replace(**changed_keys(changes, network.links, reading))
