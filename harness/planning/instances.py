"""A study's networks, each made once before the first run, to check it and to note what the plan needs to know."""

import pickle
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from wattwait.files.axes import end_of_axis
from wattwait.files.powers import Unanswered
from wattwait.files.reading import reading_from
from wattwait.harness.machine import identity
from wattwait.harness.planning.problems import PosedProblem, warn_of_lost_guarantees
from wattwait.harness.planning.sources import Instance, Origin, Sources
from wattwait.harness.planning.trials import TrialSet
from wattwait.harness.user_code.packing import network_digest, pack
from wattwait.models.episodes.episode import check_playable
from wattwait.models.episodes.paths import path_numbers
from wattwait.models.network.digests import gains_digest
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.objectives.relevance import keys_in_use
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError, blaming

_MOST_KEPT_BYTES = 50_000_000
"""A plan keeps its first networks in memory up to this size. The rest are made again when their turn comes."""


class WarmStart(NamedTuple):
    """Which instances must be solved before one, since each starts from the answer to the one before it."""

    previous: int | None = None
    """The position of the instance with the same seed or file at the sweep's previous step. None for a cold start."""
    wave: int = 0
    """How many instances are solved before it, one after another."""
    history: str = ""
    """A hash of those instances."""


class PlannedInstance(NamedTuple):
    """An instance whose network has been made and checked."""

    instance: Instance
    links: int
    digest: str
    """A hash of the whole network."""
    kept_pickle: bytes | None
    """The network, unless the study is too large to keep it."""
    warm_start: WarmStart
    keys: frozenset[str]
    """The network's keys that matter to the study's problems."""
    gains: str
    """A hash of its gains, which the steps of a sweep may share. In an episode it stands for all that is drawn."""
    earlier_with_same_gains: int
    """How many earlier instances have the same gains."""
    has_own_success: bool
    """Whether its success function is the user's code."""

    def pickled(self) -> bytes:
        """Return the network as a worker gets it. If it was not kept, it is made again."""
        if self.kept_pickle is not None:
            return self.kept_pickle
        network = self.instance.network()
        pickled = _pickled(network)
        if _digest(self.instance, network) != self.digest:
            raise InputError(f"{self.instance.name} came out differently twice. Draw from the seed alone.")
        return pickled


def plan_instances(sources: Sources, problems: list[PosedProblem], samples: TrialSet) -> list[PlannedInstance]:
    """Make and check every network of a study, in order, and offer each one to `samples`."""
    planner = _InstancePlanner(problems, samples, has_warm_starts=sources.study.warm_start)
    for instance in sources.instances():
        planner.add(instance)
    return planner.planned


class _InstancePlanner:
    """It takes a study's instances one by one, and remembers what later ones need to know of earlier ones."""

    def __init__(self, problems: list[PosedProblem], samples: TrialSet, *, has_warm_starts: bool) -> None:
        self.planned: list[PlannedInstance] = []
        self._built_in_problems = [problem.name for problem in problems if not problem.recipe]
        self._has_own_problem = any(problem.recipe for problem in problems)
        self._samples = samples
        self._has_warm_starts = has_warm_starts
        self._name_counts: Counter[str] = Counter()
        self._gain_counts: Counter[str] = Counter()
        self._success_kinds: set[type] = set()
        self._latest_of_sweep: dict[Hashable, int] = {}
        self._pickled_bytes = 0

    def add(self, instance: Instance) -> None:
        """Make and check an instance's network, and append it to `planned`."""
        network = instance.network()
        problems = self._checked_problems(instance, network)
        pickled = _pickled(network)
        digest = _digest(instance, network)
        name = self._unique_name(instance.name)
        self._samples.offer(name, network.links, pickled)

        self._pickled_bytes += len(pickled)
        objectives = [problem.objective for problem in problems]
        gains = gains_digest(network)
        if instance.episode:
            gains = identity(gains, instance.episode.seed)
        planned = PlannedInstance(
            instance=instance._replace(name=name),
            links=network.links,
            digest=digest,
            kept_pickle=pickled if self._pickled_bytes <= _MOST_KEPT_BYTES else None,
            warm_start=self._next_warm_start(instance.origin),
            keys=keys_in_use(network, objectives, any_own=self._has_own_problem),
            gains=gains,
            earlier_with_same_gains=self._gain_counts[gains],
            has_own_success=not isinstance(network.success, BuiltInSuccess),
        )
        self._gain_counts[gains] += 1
        self.planned.append(planned)

    def _checked_problems(self, instance: Instance, network: Network) -> list[Problem]:
        """Return the built-in problems on a network. Making each one checks that the network has the keys it needs."""
        with blaming(instance.name):
            problems = [Problem(name, network) for name in self._built_in_problems]
            if instance.episode:
                check_playable(network, problems, instance.episode)
        success_kind = type(network.success)
        if success_kind not in self._success_kinds:
            self._success_kinds.add(success_kind)
            warn_of_lost_guarantees(*problems)
        return problems

    def _unique_name(self, name: str) -> str:
        """Return the name, with a number after it if an earlier instance has it too."""
        self._name_counts[name] += 1
        count = self._name_counts[name]
        return name if count == 1 else f"{name} ({count})"

    def _next_warm_start(self, origin: Origin) -> WarmStart:
        """Return the warm start of the instance that is being added, and note it as the latest step of its sweep."""
        if not self._has_warm_starts:
            return WarmStart()
        sweep = (origin.scenario or origin.name, origin.seed)
        previous = self._latest_of_sweep.get(sweep)
        self._latest_of_sweep[sweep] = len(self.planned)
        if previous is None:
            return WarmStart()
        before = self.planned[previous]
        history = identity(before.warm_start.history, before.digest)
        return WarmStart(previous=previous, wave=before.warm_start.wave + 1, history=history)


def _digest(instance: Instance, network: Network) -> str:
    """Return a hash of the network. Under fading it also covers the paths, which may follow from its positions."""
    if instance.episode is None or instance.episode.is_steady:
        return network_digest(network)
    return identity(network_digest(network), path_numbers(network).tobytes())


def _pickled(network: Network) -> bytes:
    if isinstance(network.success, BuiltInSuccess):
        return pickle.dumps(network, protocol=4)
    return pack(network, "The success function").pickled


def unanswered_instances(sources: Sources, instances: list[PlannedInstance]) -> Unanswered:
    """Describe a study's instances to the reader of a file of powers, which must match its rows to them."""
    study = sources.study
    unanswered = Unanswered(
        links=[planned.links for planned in instances],
        sweep=tuple(len(values) for values in study.sweep.values()),
        instances_at=end_of_axis(reading_from(study.reading).instance_axis),
    )
    if sources.suite:
        # A file may answer the whole suite, even if the study takes only some of its seeds.
        return unanswered._replace(positions=study.seeds, stack_size=sources.suite.size)
    positions = [origin.position for origin in sources.given]
    is_one_file = len(study.networks) == 1 and len(set(positions)) == unanswered.networks
    if not is_one_file:
        return unanswered
    stack = sources.given[0].stack
    if stack is None:
        return unanswered

    # All networks come from one stack, so the powers can also be matched by position or by id.
    if stack.instances_at is not None:
        unanswered = unanswered._replace(instances_at=stack.instances_at)
    return unanswered._replace(positions=positions, stack_size=stack.size, ids=stack.ids)
