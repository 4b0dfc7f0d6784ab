"""Where a study's networks come from: scenarios, files, folders and Python objects.

An `Origin` is one network as the user named it, such as one seed of a scenario. An `Instance` is an origin at one step
of the study's sweeps. Neither holds its `Network`, which is made when it is asked for.
"""

import copy
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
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
from wattwait.harness.suites.catalogue import Suite, suite_named
from wattwait.harness.suites.networks import suite_network
from wattwait.harness.user_code.construction import name_of
from wattwait.harness.user_code.scenarios import NetworkOfSeed, as_scenario, scenario_in_file
from wattwait.harness.user_code.script import names_a_file
from wattwait.models.episodes.episode import Episode
from wattwait.models.network.network import Network
from wattwait.models.scenarios.base import Scenario
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.models.support.errors import InputError, blaming, unknown, warn
from wattwait.models.support.options import configure, option_fields, option_values
from wattwait.models.support.spec import Spec, Variant, format_value, labelled_variants

_NOT_ONLY_FOR_NETWORK_FILES = ("index_base", "instance_axis")
"""These keys of reading also apply to --set, and to a file of powers."""
_SELECTING_KEYS = ("pick", "links", "columns")
"""These keys of reading take a part of a network file."""

NetworkOfChanges = Callable[[Mapping[str, Any]], Network]
"""It makes a network, with the swept keys at the values of one step."""


@dataclass(frozen=True, eq=False, slots=True)
class Origin:
    """One network, before the study's sweeps."""

    name: str
    make: NetworkOfChanges
    scenario: str | None = None
    seed: int | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    """The scenario's swept options, by the names of their columns in the results."""
    arguments: list[str] | None = None
    """The flags of `compare` that select it, if any do."""
    stack: Stack | None = None
    """The file that holds it, if one does."""
    position: int = 0
    """Its number in that file."""
    make_means: NetworkOfChanges | None = None
    """For a scenario that draws its own fading, this makes the network with the mean gains instead."""


class Instance(NamedTuple):
    """One network at one step of the study's sweeps."""

    name: str
    origin: Origin
    columns: dict[str, Any]
    """The swept options and keys, by the names of their columns in the results."""
    changes: Mapping[str, Any]
    """The values of the swept keys, with each `@FILE` read."""
    episode: Episode | None = None

    def network(self) -> Network:
        """Make the network. An error from a scenario is given the instance's name; one from a file has its own."""
        origin = self.origin
        if origin.scenario is None:
            return origin.make(self.changes)
        fades = self.episode is not None and not self.episode.is_steady
        make = origin.make_means if fades and origin.make_means else origin.make
        with blaming(self.name):
            return make(self.changes)


def scenario_maker(spec: Spec, base: Path = Path()) -> NetworkOfSeed:
    """Return the function from a seed to a network, for a built-in scenario or a user's `file.py:name`."""
    if names_a_file(spec.name):
        return scenario_in_file(spec, base)
    if spec.name not in SCENARIOS:
        raise unknown("scenario", spec.name, [*SCENARIOS, "path/to/file.py:name"])
    return configure(SCENARIOS[spec.name], spec.name, spec.options)


class Sources:
    """The networks of one study. Files are read when this is made. Scenarios are only run by `Instance.network`."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.suite = None if study.suite is None else suite_named(study.suite)
        self.assumptions: dict[str, dict[str, Any]] = {}
        """The options of each built-in scenario, and which of them are assumptions. `instances` fills it in."""
        self.defaults: dict[str, Any] = {}
        """What the files left to a default."""
        self.given: list[Origin] = []
        """The networks that come from files and objects, and not from scenarios."""
        self._set_keys = resolve_changes(study.set)
        for index, entry in enumerate(study.networks):
            self.given += self._given_origins(entry, index)
        # A key that selects nothing would leave the user believing that it had.
        self._check_seeds_are_used()
        self._check_reading_is_used()

    def instances(self) -> Iterator[Instance]:
        """Yield each origin at every step of the sweeps: first scenarios, by options and then seeds, then files."""
        sweep = self.study.sweep
        episode_steps = self.study.episode_steps()
        for origin in itertools.chain(self._drawn_origins(), self._given_by_seed()):
            for values, step in itertools.product(itertools.product(*sweep.values()), episode_steps):
                swept = dict(zip(sweep, values, strict=True))
                suffix = "".join(f"/{key}={format_value(value)}" for key, value in (swept | step.swept).items())
                columns = origin.columns | {f"network.{key}": value for key, value in swept.items()}
                columns |= {f"episode.{key}": value for key, value in step.swept.items()}
                episode = step.episode and step.episode._replace(seed=origin.seed or 0)
                yield Instance(origin.name + suffix, origin, columns, resolve_changes(swept), episode)

    @property
    def seeds_count_episodes(self) -> bool:
        """Whether each network from a file or an object is played once for each seed, and not just once."""
        return self.study.has_episodes and self.study.was_given("seeds")

    def _given_by_seed(self) -> Iterator[Origin]:
        """Yield the networks of files and objects, each once for every seed if those count episodes."""
        for origin in self.given:
            if not self.seeds_count_episodes:
                yield origin
                continue
            for seed in self.study.seeds:
                arguments = origin.arguments and [*origin.arguments, "--seeds", f"{seed}:{seed + 1}"]
                yield replace(origin, name=f"{origin.name}/seed={seed}", seed=seed, arguments=arguments)

    def _check_seeds_are_used(self) -> None:
        study = self.study
        if study.scenarios or study.has_episodes or not study.was_given("seeds"):
            return
        remedy = "To take some instances of a stack, use --pick A:B."
        has_stack = any(origin.stack and origin.stack.size > 1 for origin in self.given)
        if study.has_seeds_override and has_stack:
            raise InputError(f"--seeds counts the networks of a scenario, and none is named. {remedy}")
        warn(f"The seeds are not used: they count the networks of a scenario, and none is named. {remedy}")

    def _check_reading_is_used(self) -> None:
        names_network_file = any(isinstance(entry, str | os.PathLike) for entry in self.study.networks)
        if names_network_file:
            return
        unused = [key for key in self.study.reading if key not in _NOT_ONLY_FOR_NETWORK_FILES]
        for key in unused:
            if key in _SELECTING_KEYS:
                remedy = "For a scenario, use --seeds A:B and its own options."
                raise InputError(f"--{key} is for a network file, and none is named. {remedy}")
        if unused:
            warn(f"{' and '.join(unused)}: not used, as no network file is named.")

    def _drawn_origins(self) -> Iterator[Origin]:
        """Yield every seed of every scenario."""
        for entry in self.study.scenarios:
            if isinstance(entry, str):
                for variant in labelled_variants(entry):
                    yield from self._from_spec(variant)
            else:
                yield from self._from_function(entry)

    def _from_spec(self, variant: Variant) -> Iterator[Origin]:
        """Yield every seed of a scenario that a SPEC names, at one combination of its options."""
        scenario = scenario_maker(variant.spec, self.study.folder("scenarios"))
        of_means = _without_own_fading(scenario) if isinstance(scenario, Scenario) else None
        if isinstance(scenario, Scenario):
            always_fades = all(step.episode and not step.episode.is_steady for step in self.study.episode_steps())
            described = of_means if of_means and always_fades else scenario
            self.assumptions[variant.family_label] = _assumptions_of(described, variant)
        columns = {f"scenario.{key}": value for key, value in variant.swept.items()}
        # It is named by its options rather than its label, so that the name survives a value growing into a sweep.
        spec_text = str(variant.spec)
        for seed in self.study.seeds:
            origin = Origin(
                name=f"{spec_text}/seed={seed}",
                make=self._with_changes(partial(scenario, seed)),
                scenario=variant.family_label,
                seed=seed,
                columns=columns,
                arguments=["--scenario", spec_text, "--seeds", f"{seed}:{seed + 1}"],
                make_means=self._with_changes(partial(of_means, seed)) if of_means else None,
            )
            yield _in_suite(origin, self.suite, seed) if self.suite else origin

    def _from_function(self, function: Any) -> Iterator[Origin]:
        """Yield every seed of a scenario from Python."""
        name = name_of(function)
        scenario = as_scenario(function, name, options={})
        for seed in self.study.seeds:
            make = self._with_changes(partial(scenario, seed))
            yield Origin(f"{name}/seed={seed}", make, scenario=name, seed=seed)

    def _given_origins(self, entry: Any, index: int) -> list[Origin]:
        """Return the networks of one entry of the study's key `networks`, which has that index there."""
        if isinstance(entry, Network):
            return [Origin(entry.name or f"network-{index}", self._with_changes(lambda: entry))]
        if isinstance(entry, NetworkStack):
            return list(self._from_loaded_stack(entry))
        if isinstance(entry, str | os.PathLike):
            return list(self._from_files(self.study.folder("networks") / Path(entry).expanduser()))
        raise InputError(f"{entry!r} is not a network. Give a path, a wattwait.Network or what load_stack returns.")

    def _from_loaded_stack(self, loaded: NetworkStack) -> Iterator[Origin]:
        stack = stack_of(loaded)
        for position in loaded.instance.tolist():
            make = self._with_changes(partial(stack.network, position, {}))
            yield Origin(stack.name(position), make, stack=stack, position=position)

    def _from_files(self, file_or_folder: Path) -> Iterator[Origin]:
        """Read network files, and yield their picked networks. The reader itself applies the set and swept keys."""
        sweep = self.study.sweep
        removed_keys = [key for key, values in sweep.items() if any(removes(key, value) for value in values)]
        for path in network_files(file_or_folder):
            stack = read_stack(path, reading_from(self.study.reading), self._set_keys)
            self.defaults |= stack.defaults(sweep, removed_keys)
            for position in stack.picked:
                arguments = ["--network", str(path)]
                if stack.size > 1:
                    arguments.append(f"--pick={position}")
                make = partial(stack.network, position)
                yield Origin(stack.name(position), make, arguments=arguments, stack=stack, position=position)

    def _with_changes(self, make_plain: Callable[[], Network]) -> NetworkOfChanges:
        """Return a function that makes a network, and then applies the study's set keys and the swept ones."""
        return partial(self._changed_network, make_plain)

    def _changed_network(self, make_plain: Callable[[], Network], swept: Mapping[str, Any]) -> Network:
        network = make_plain()
        changes = {**self._set_keys, **swept}
        if not changes:
            return network
        reading = Reading(index_base=reading_from(self.study.reading).index_base)
        return network.replace(**changed_keys(changes, network.links, reading))


def _without_own_fading(scenario: Scenario) -> Scenario | None:
    """Return the scenario that gives this one's mean gains, or None if this one draws no fading."""
    if not getattr(scenario, "fading", False):
        return None
    # `replace` would check the options again, and refuse those that the scenario has filled in itself.
    of_means = copy.copy(scenario)
    of_means.settle("fading", False)
    return of_means


def _in_suite(origin: Origin, suite: Suite, seed: int) -> Origin:
    """Return a seed of a suite's scenario as the suite's own network, which is held against its fingerprint."""
    arguments = ["--suite", suite.name, "--seeds", f"{seed}:{seed + 1}"]
    return replace(origin, make=lambda swept: suite_network(suite, seed), arguments=arguments)


def _assumptions_of(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """Return a built-in scenario's options, and the names of those that are assumptions, as the manifest has them."""
    assumed = [option.name for option in option_fields(scenario) if option.metadata["assumed"]]
    options = {key: "swept" if key in variant.swept else value for key, value in option_values(scenario).items()}
    return {"options": options, "assumed": assumed}
