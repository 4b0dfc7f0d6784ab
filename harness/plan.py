"""A study becomes runs. Every network and solver is checked here, before the first run."""

import math
import pickle
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from wattwait.harness.contenders import Contender, contenders_from
from wattwait.harness.live_objects import pack
from wattwait.harness.machine import code_identity, identity
from wattwait.harness.sources import Instance, Sources
from wattwait.harness.study import Study
from wattwait.harness.task import Task
from wattwait.models.errors import InputError, warn
from wattwait.models.network import Network, content_digest
from wattwait.models.properties import success_properties
from wattwait.models.spec import parse_spec
from wattwait.models.success import BuiltInSuccess
from wattwait.solvers.precomputed import File

MOST_RUNS = 5_000_000
_KEPT_BYTES = 50_000_000


class Planned(NamedTuple):
    instance: Instance
    links: int
    digest: str
    pickled: bytes | None
    """Kept while the study is small. Otherwise the network is made again when its turn comes."""


class Run(NamedTuple):
    run_id: str
    instance: int
    problem: str
    contender: int
    reference_id: str


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    instances: list[Planned]
    contenders: list[Contender]
    scenarios: dict[str, dict[str, Any]]
    defaults: dict[str, Any]
    """What the network files left to a default."""
    answers: dict[int, list[File]]
    """For each contender that reads a file: its answer to each instance."""

    @property
    def size(self) -> int:
        return len(self.instances) * len(self.study.problems) * len(self.contenders)

    def runs(self) -> Iterator[Run]:
        study = self.study
        limits = study.time_limit, study.memory_limit, study.repeats, study.csi_error
        # Labels are no part of a run's identity, but one solver listed twice runs twice.
        solvers = [contender.identity for contender in self.contenders]
        solvers = [identity(solver, solvers[:index].count(solver), limits) for index, solver in enumerate(solvers)]
        for position, planned in enumerate(self.instances):
            for problem in study.problems:
                reference_id = identity(code_identity(), planned.digest, planned.instance.name, problem)
                for index, solver in enumerate(solvers):
                    answer = self.answers[index][position].answer_digest() if index in self.answers else None
                    yield Run(identity(reference_id, solver, answer), position, problem, index, reference_id)

    def tasks(self, finished: set[str]) -> Iterator[Task]:
        """The runs and references that are not finished, network by network."""
        study, position, pickled, last_reference = self.study, -1, b"", ""
        for run in self.runs():
            wanted = [run.reference_id] if run.reference_id != last_reference else []
            last_reference = run.reference_id
            for task_id in [*wanted, run.run_id]:
                if task_id in finished:
                    continue
                if run.instance != position:
                    position, pickled = run.instance, self._pickled(self.instances[run.instance])
                if task_id == run.reference_id:
                    yield Task(task_id, pickled, run.problem)
                else:
                    answer = self.answers[run.contender][position] if run.contender in self.answers else None
                    limits = study.time_limit, study.memory_limit, study.repeats, study.csi_error
                    yield Task(task_id, pickled, run.problem, run.contender, answer, *limits)

    def _pickled(self, planned: Planned) -> bytes:
        if planned.pickled is not None:
            return planned.pickled
        pickled, digest = _packed(planned.instance.network())
        if digest != planned.digest:
            raise InputError(f"{planned.instance.name} came out differently twice. Draw from the seed alone.")
        return pickled


def make_plan(study: Study) -> Plan:
    sources = Sources(study)
    _check_size(study, len(sources.given))
    contenders = [each for entry in study.solvers for each in contenders_from(entry, study.folder("solvers"))]
    label, count = Counter(contender.label for contender in contenders).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} solvers are called {label!r}. Remove one, or give each its own label.")
    instances = list(_planned(sources))
    links = [planned.links for planned in instances]
    solvers = [contender.loaded.solver for contender in contenders]
    answers = {index: solver.split(links) for index, solver in enumerate(solvers) if isinstance(solver, File)}
    return Plan(study, instances, contenders, sources.assumptions, sources.defaults, answers)


def warn_of_lost_guarantees(network: Network) -> None:
    if losses := success_properties(network.success).losses():
        warn(f"About the success function: {' '.join(losses)}")


def _check_size(study: Study, given: int) -> None:
    def count(entries: Any) -> int:
        return sum(parse_spec(entry).without("label").size if isinstance(entry, str) else 1 for entry in entries)

    networks = (count(study.scenarios) * len(study.seeds) + given) * math.prod(map(len, study.sweep.values()))
    runs = networks * len(study.problems) * count(study.solvers)
    if runs > MOST_RUNS:
        raise InputError(f"The study has {runs:,} runs, and the limit is {MOST_RUNS:,}. Split it, or use fewer seeds.")


def _planned(sources: Sources) -> Iterator[Planned]:
    names: Counter[str] = Counter()
    kept, kinds = 0, set()
    for instance in sources.instances():
        network = instance.network()
        if type(network.success) not in kinds:
            kinds.add(type(network.success))
            warn_of_lost_guarantees(network)
        pickled, digest = _packed(network)
        names[instance.name] += 1
        if names[instance.name] > 1:
            instance = instance._replace(name=f"{instance.name} ({names[instance.name]})")
        kept += len(pickled)
        yield Planned(instance, network.links, digest, pickled if kept <= _KEPT_BYTES else None)


def _packed(network: Network) -> tuple[bytes, str]:
    if isinstance(network.success, BuiltInSuccess):
        return pickle.dumps(network, protocol=5), content_digest(network)
    what = "The success function"
    return pack(network, what)[0], identity(content_digest(network), pack(network.success, what)[1])
