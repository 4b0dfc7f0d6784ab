"""A study becomes runs. Every network and solver is checked here, before the first run."""

import itertools
import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

from wattwait.files.axes import end_of_axis
from wattwait.files.powers import Unanswered
from wattwait.files.reading import reading_from
from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Contender, Task
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.machine import identity
from wattwait.harness.measuring.identity import code_identity
from wattwait.harness.planning.contenders import contenders_from
from wattwait.harness.planning.problems import Posed, posed_problems
from wattwait.harness.planning.sources import Instance, Sources
from wattwait.harness.planning.study import Study
from wattwait.harness.planning.trials import TrialSet, try_out
from wattwait.harness.proving.reference import reference_budget
from wattwait.harness.user_code.packing import pack
from wattwait.models.network.network import Network, content_digest, gains_digest
from wattwait.models.network.properties import success_properties
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.objectives.relevance import keys_in_use
from wattwait.models.problem import Problem, uses_success
from wattwait.models.support.errors import InputError, blaming, warn
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.base import traits_of
from wattwait.solvers.external.precomputed import Precomputed

MOST_RUNS = 5_000_000
_KEPT_BYTES = 50_000_000


class Planned(NamedTuple):
    instance: Instance
    links: int
    digest: str
    pickled: bytes | None
    """Kept while the study is small. Otherwise the network is made again when its turn comes."""
    previous: int | None
    """With warm starts: the instance of the same seed or file at the sweep's previous point."""
    wave: int
    """How many instances must be solved before it, one after another."""
    history: str
    """A hash of those instances."""
    keys: frozenset[str]
    """Those of the network that matter to the study's problems."""
    gains: str
    """A hash of its gains, which the points of a sweep may share."""
    earlier_twins: int
    """How many earlier instances have the same gains."""
    has_own_success: bool


class Run(NamedTuple):
    run_id: str
    instance: int
    problem: str
    contender: int
    reference_id: str


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    request: ProofRequest | None
    """What the user asked to have proven."""
    instances: list[Planned]
    problems: list[Posed]
    contenders: list[Contender]
    scenarios: dict[str, dict[str, Any]]
    defaults: dict[str, Any]
    """What the network files left to a default."""
    answers: dict[int, list[Precomputed]]
    """For each contender that reads a file: its answer to each instance."""
    is_benchmark: bool = True
    """If not, only the answers are of use: nothing is spent on fair times, or on the short search."""

    @property
    def has_users_code(self) -> bool:
        recipes = [each.recipe for each in self.contenders] + [each.recipe for each in self.problems]
        return any(recipes) or any(planned.has_own_success for planned in self.instances)

    @property
    def size(self) -> int:
        return len(self.instances) * len(self.problems) * len(self.contenders)

    def runs(self) -> Iterator[Run]:
        for position in range(len(self.instances)):
            yield from self._runs_of(position, self.problems, range(len(self.contenders)))

    def stages(self, finished: set[str], power_of: Callable[[str], bytes | None]) -> Iterator[Iterator[Task]]:
        """The runs and references that are not finished. Each stage must be done before the next begins."""
        users = [index for index, contender in enumerate(self.contenders) if contender.recipe]
        at_once = max(1, USER_SOLVERS_AT_ONCE // self.study.repeats)
        later = [set(users[i : i + at_once]) for i in range(at_once, len(users), at_once)]
        turns = set(range(len(self.contenders))).difference(*later), *later
        # A problem of the user's own has processes to itself, so it takes a turn too.
        groups = [
            [each for each in self.problems if not each.recipe],
            *([each] for each in self.problems if each.recipe),
        ]
        for problems, turn in itertools.product(filter(None, groups), turns):
            for wave in range(1 + max(planned.wave for planned in self.instances)):
                yield self._tasks(problems, turn, wave, finished, power_of)

    def _tasks(
        self,
        problems: list[Posed],
        contenders: set[int],
        wave: int,
        finished: set[str],
        power_of: Callable[[str], bytes | None],
    ) -> Iterator[Task]:
        """Network by network. The references go with the first contender."""
        for position, taken in self._order(problems, contenders, wave):
            runs = list(self._runs_of(position, taken, contenders))
            if all(run.run_id in finished and (run.contender or run.reference_id in finished) for run in runs):
                continue
            pickled = self.pickled(self.instances[position])
            for run in runs:
                if run.contender == 0 and run.reference_id not in finished:
                    yield self.reference_task(run, pickled)
                if run.run_id not in finished:
                    yield self.run_task(run, pickled, power_of)

    def _order(self, problems: list[Posed], contenders: set[int], wave: int) -> list[tuple[int, list[Posed]]]:
        """Return the instances of a wave in the order in which they run, each with the problems that it takes then.

        A user's process is replaced when it meets the same gains again, so it gets all other gains first.
        """
        positions = [position for position, planned in enumerate(self.instances) if planned.wave == wave]
        if not any(self.contenders[index].recipe for index in contenders):
            return [(position, problems) for position in positions]
        positions.sort(key=lambda position: self.instances[position].earlier_twins)
        return [(position, [problem]) for problem in problems for position in positions]

    def reference_task(self, run: Run, pickled: bytes) -> Task:
        return Task(run.reference_id, pickled, run.problem, time_limit=self.study.time_limit)

    def run_task(self, run: Run, pickled: bytes, power_of: Callable[[str], bytes | None]) -> Task:
        planned = self.instances[run.instance]
        answer = self.answers[run.contender][run.instance] if run.contender in self.answers else None
        start = None
        if planned.previous is not None:
            problem = next(each for each in self.problems if each.name == run.problem)
            (earlier,) = self._runs_of(planned.previous, [problem], [run.contender])
            start = power_of(earlier.run_id)
        gains = planned.gains if self.is_benchmark else None
        return Task(run.run_id, pickled, run.problem, run.contender, answer, *self._limits, start, gains=gains)

    @property
    def _limits(self) -> tuple[float | None, float | None, int, float]:
        return self.study.time_limit, self.study.memory_limit, self.study.repeats, self.study.csi_error

    @cached_property
    def _solver_identities(self) -> list[str]:
        # Labels are no part of a run's identity, but one solver listed twice runs twice.
        known = [contender.identity for contender in self.contenders]
        return [identity(solver, known[:index].count(solver), self._limits) for index, solver in enumerate(known)]

    def _runs_of(self, position: int, problems: list[Posed], contenders: Iterable[int]) -> Iterator[Run]:
        planned, budget = self.instances[position], reference_budget(self.study.time_limit)
        for problem in problems:
            reference_id = identity(code_identity(), planned.digest, planned.instance.name, problem.identity, budget)
            for index in sorted(contenders):
                answer = self.answers[index][position].answer_digest() if index in self.answers else None
                run_id = identity(reference_id, self._solver_identities[index], answer, planned.history)
                yield Run(run_id, position, problem.name, index, reference_id)

    def pickled(self, planned: Planned) -> bytes:
        if planned.pickled is not None:
            return planned.pickled
        pickled, digest = _packed(planned.instance.network())
        if digest != planned.digest:
            raise InputError(f"{planned.instance.name} came out differently twice. Draw from the seed alone.")
        return pickled


def make_plan(study: Study) -> Plan:
    request, sources = study.proof_request(), Sources(study)
    _check_size(study, len(sources.given))
    contenders = [each for entry in study.solvers for each in contenders_from(entry, study.folder("solvers"))]
    label, count = Counter(contender.label for contender in contenders).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} solvers are called {label!r}. Remove one, or give each its own label.")
    problems, samples = posed_problems(study.problems, study.folder("problems")), TrialSet()
    instances = _planned(sources, problems, samples)
    files = {
        index: cast(Precomputed, each.solver)
        for index, each in enumerate(contenders)
        if traits_of(each.solver).reads_answers
    }
    answers = {index: solver.split(_unanswered(sources, instances)) for index, solver in files.items()}
    try_out(problems, contenders, samples, study.time_limit)
    defaults = {key: value for key, value in sources.defaults.items() if any(key in each.keys for each in instances)}
    return Plan(study, request, instances, problems, contenders, sources.assumptions, defaults, answers)


def warn_of_lost_guarantees(*problems: Problem) -> None:
    """They share one network."""
    if any(map(uses_success, problems)) and (losses := success_properties(problems[0].network.success).losses()):
        warn(f"About the success function: {' '.join(losses)}")


def _check_size(study: Study, given: int) -> None:
    def count(entries: Any) -> int:
        return sum(parse_spec(entry).without("label").size if isinstance(entry, str) else 1 for entry in entries)

    networks = (count(study.scenarios) * len(study.seeds) + given) * math.prod(map(len, study.sweep.values()))
    runs = networks * count(study.problems) * count(study.solvers)
    if runs > MOST_RUNS:
        raise InputError(f"The study has {runs:,} runs, and the limit is {MOST_RUNS:,}. Split it, or use fewer seeds.")


def _planned(sources: Sources, posed: list[Posed], samples: TrialSet) -> list[Planned]:
    instances: list[Planned] = []
    names: Counter[str] = Counter()
    twins: Counter[str] = Counter()
    latest: dict[Any, int] = {}
    kept, kinds = 0, set()
    for instance in sources.instances():
        network, origin = instance.network(), instance.origin
        with blaming(instance.name):
            # Each checks that the network has the keys that it needs.
            problems = [Problem(each.name, network) for each in posed if not each.recipe]
        if type(network.success) not in kinds:
            kinds.add(type(network.success))
            warn_of_lost_guarantees(*problems)
        pickled, digest = _packed(network)
        names[instance.name] += 1
        if names[instance.name] > 1:
            instance = instance._replace(name=f"{instance.name} ({names[instance.name]})")
        samples.offer(instance.name, network.links, pickled)
        previous, wave, history = None, 0, ""
        if sources.study.warm_start:
            sweep = origin.scenario or origin.name, origin.seed
            previous, latest[sweep] = latest.get(sweep), len(instances)
        if previous is not None:
            before = instances[previous]
            wave, history = before.wave + 1, identity(before.history, before.digest)
        kept += len(pickled)
        keys = keys_in_use(network, [problem.objective for problem in problems], any_own=len(problems) < len(posed))
        held = pickled if kept <= _KEPT_BYTES else None
        gains = gains_digest(network)
        has_own_success = not isinstance(network.success, BuiltInSuccess)
        instances.append(
            Planned(
                instance,
                network.links,
                digest,
                held,
                previous,
                wave,
                history,
                keys,
                gains=gains,
                earlier_twins=twins[gains],
                has_own_success=has_own_success,
            )
        )
        twins[gains] += 1
    return instances


def _unanswered(sources: Sources, instances: list[Planned]) -> Unanswered:
    sweep = tuple(map(len, sources.study.sweep.values()))
    axis = reading_from(sources.study.reading).instance_axis
    wanted = Unanswered([planned.links for planned in instances], sweep=sweep, instances_at=end_of_axis(axis))
    positions = [origin.position for origin in sources.given]
    is_one_file = len(sources.study.networks) == 1 and len(set(positions)) == wanted.networks
    stack = sources.given[0].stack if is_one_file else None
    if stack is None:
        return wanted
    instances_at = wanted.instances_at if stack.instances_at is None else stack.instances_at
    return wanted._replace(positions=positions, stack_size=stack.size, ids=stack.ids, instances_at=instances_at)


def _packed(network: Network) -> tuple[bytes, str]:
    if isinstance(network.success, BuiltInSuccess):
        return pickle.dumps(network, protocol=4), content_digest(network)
    what = "The success function"
    return pack(network, what).pickled, identity(content_digest(network), pack(network.success, what).fingerprint)
