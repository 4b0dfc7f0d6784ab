"""A study becomes runs. Every network and solver is checked here, before the first run.

A *run* is one contender on one problem and one instance. A *reference* is the harness's own point and bound for a
problem and an instance, which all contenders share. Each has an id, a hash of all that could change its outcome, by
which a results folder can tell whether it holds that outcome already.
"""

import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

from wattwait.harness.execution.task import Contender, Record, Task
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.machine import identity
from wattwait.harness.measuring.identity import code_identity
from wattwait.harness.planning.contenders import check_suits_run, study_contenders
from wattwait.harness.planning.default_solvers import LeftOut, default_solvers, without_missing
from wattwait.harness.planning.instances import PlannedInstance, plan_instances, unanswered_instances
from wattwait.harness.planning.problems import PosedProblem, posed_problems
from wattwait.harness.planning.schedule import Stage, stages_in_order
from wattwait.harness.planning.sources import Sources
from wattwait.harness.planning.study import Study
from wattwait.harness.planning.trials import TrialSet, try_out
from wattwait.harness.proving.reference import reference_budget
from wattwait.harness.suites.catalogue import Suite
from wattwait.harness.suites.networks import suite_run_seed
from wattwait.harness.suites.optima import stored_record
from wattwait.harness.suites.stored import figures_of
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.episodes.episode import Episode
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.base import traits_of
from wattwait.solvers.external.precomputed import Precomputed

MOST_RUNS = 5_000_000

StoredPower = Callable[[str], bytes | None]
"""It returns the powers of a finished run, by the run's id."""


class Run(NamedTuple):
    """One contender on one problem and one instance. The store's table `plan` has these fields, in this order."""

    run_id: str
    instance: int
    """Its position in the plan's instances."""
    problem: str
    contender: int
    """Its index in the plan's contenders."""
    reference_id: str

    @property
    def carries_reference(self) -> bool:
        """Tell whether the reference is handled along with this run. It goes with the first contender's."""
        return self.contender == 0


@dataclass(frozen=True, eq=False)
class Plan:
    """A study's instances, problems and contenders, all checked. Each combination of the three is a run."""

    study: Study
    request: ProofRequest | None
    """What the user asked to have proven."""
    instances: list[PlannedInstance]
    problems: list[PosedProblem]
    contenders: list[Contender]
    left_out: list[LeftOut]
    """The default solvers that cannot run here. A solver that the user named is never left out."""
    scenarios: dict[str, dict[str, Any]]
    """The options of each built-in scenario, and which of them are assumptions."""
    defaults: dict[str, Any]
    """What the network files left to a default."""
    answers: dict[int, list[Precomputed]]
    """For each contender that reads a file, by its index: its answer to each instance."""
    suite: Suite | None = None
    """The suite that gives the instances. Its stored figures are the references."""
    is_benchmark: bool = True
    """If not, only the answers are of use: nothing is spent on fair times, or on the short search."""

    @property
    def size(self) -> int:
        """Return the number of runs."""
        return len(self.instances) * len(self.problems) * len(self.contenders)

    @property
    def recipes(self) -> list[Recipe]:
        """Return the recipes of the user's own solvers and problems."""
        of_solvers = [contender.recipe for contender in self.contenders if contender.recipe]
        of_problems = [problem.recipe for problem in self.problems if problem.recipe]
        return of_solvers + of_problems

    @property
    def has_users_code(self) -> bool:
        """Tell whether any solver, problem or success function is the user's own."""
        return bool(self.recipes) or any(planned.has_own_success for planned in self.instances)

    def runs(self) -> Iterator[Run]:
        """Yield every run in the order of the results: by instance, then by problem, then by contender."""
        contenders = range(len(self.contenders))
        for position in range(len(self.instances)):
            for problem in self.problems:
                yield from self._runs_of(position, problem, contenders)

    def stages(self, finished: set[str], power_of: StoredPower) -> Iterator[Iterator[Task]]:
        """Yield, stage by stage, the tasks whose ids are not `finished`. Each stage must be done before the next."""
        finished = set(finished)
        for stage in stages_in_order(self.instances, self.problems, self.contenders, self.study.repeats):
            yield self._tasks_of(stage, finished, power_of)

    def stored_references(self, finished: set[str]) -> Iterator[tuple[str, Record]]:
        """Yield the id and the record of each reference that the suite gives, unless it is `finished`."""
        if self.suite is None:
            return
        for run in self.runs():
            if _lacks_reference(run, finished):
                problem = Problem(run.problem, pickle.loads(self.instances[run.instance].pickled()))
                yield run.reference_id, stored_record(self.suite, self.study.seeds[run.instance], problem)

    def reference_task(self, run: Run, network: bytes) -> Task:
        """Return the task that finds a run's reference. `network` is that of the run, pickled."""
        episode = self.instances[run.instance].instance.episode
        return Task(run.reference_id, network, run.problem, time_limit=self.study.time_limit, episode=episode)

    def run_task(self, run: Run, network: bytes, power_of: StoredPower) -> Task:
        """Return the task that performs a run. `network` is that of the run, pickled."""
        return Task(
            task_id=run.run_id,
            network=network,
            problem=run.problem,
            contender=run.contender,
            answer=self._answer_in_file(run.contender, run.instance),
            time_limit=self.study.time_limit,
            memory_limit=self.study.memory_limit,
            repeats=self.study.repeats,
            csi_error=self.study.csi_error,
            start=self._warm_start_power(run, power_of),
            gains=self.instances[run.instance].gains if self.is_benchmark else None,
            seed=suite_run_seed(self.suite, self.study.seeds[run.instance]) if self.suite else None,
            episode=self.instances[run.instance].instance.episode,
        )

    def _tasks_of(self, stage: Stage, finished: set[str], power_of: StoredPower) -> Iterator[Task]:
        """Yield a stage's unfinished tasks, network by network."""
        for position, problems in stage.visits():
            runs = [run for problem in problems for run in self._runs_of(position, problem, stage.contenders)]
            if not any(run.run_id not in finished or _lacks_reference(run, finished) for run in runs):
                continue  # so that the network need not be made again
            network = self.instances[position].pickled()
            for run in runs:
                if _lacks_reference(run, finished):
                    # Episodes that differ only in their delay share a reference, and it is found once.
                    finished.add(run.reference_id)
                    yield self.reference_task(run, network)
                if run.run_id not in finished:
                    yield self.run_task(run, network, power_of)

    def _warm_start_power(self, run: Run, power_of: StoredPower) -> bytes | None:
        """Return the same contender's answer at the sweep's previous step, or None if the run starts cold."""
        previous = self.instances[run.instance].warm_start.previous
        if previous is None:
            return None
        problem = next(problem for problem in self.problems if problem.name == run.problem)
        (earlier_run,) = self._runs_of(previous, problem, [run.contender])
        return power_of(earlier_run.run_id)

    def _answer_in_file(self, contender: int, position: int) -> Precomputed | None:
        """Return a contender's answer to an instance, or None unless that contender reads its answers from a file."""
        if contender not in self.answers:
            return None
        return self.answers[contender][position]

    def _runs_of(self, position: int, problem: PosedProblem, contenders: Iterable[int]) -> Iterator[Run]:
        """Yield the runs of some contenders on one instance and problem, with their ids."""
        planned = self.instances[position]
        budget = reference_budget(self.study.time_limit)
        name = planned.instance.name
        episode = planned.instance.episode
        if episode:
            reference_id = identity(code_identity(), planned.digest, problem.identity, episode._replace(csi_delay=0))
        else:
            reference_id = identity(code_identity(), planned.digest, name, problem.identity, budget)
        if self.suite:
            # A plain study of the same networks must not take the stored figures for its own, nor the other way round.
            reference_id = identity(reference_id, self.suite.title, figures_of(self.suite).digest)
        for index in contenders:
            answer = self._answer_in_file(index, position)
            answer_digest = None if answer is None else answer.answer_digest()
            run_id = identity(reference_id, self._solver_identities[index], answer_digest, planned.warm_start.history)
            if episode:
                run_id = identity(run_id, episode.csi_delay, self._copies_before[position])
            yield Run(run_id, position, problem.name, index, reference_id)

    @cached_property
    def _copies_before(self) -> list[int]:
        """Return for each instance how many earlier ones have the same network and episode.

        This tells their runs apart in place of their names, which change when a setting grows into a sweep.
        """
        seen: Counter[tuple[str, Episode | None]] = Counter()
        copies = []
        for planned in self.instances:
            copies.append(seen[planned.digest, planned.instance.episode])
            seen[planned.digest, planned.instance.episode] += 1
        return copies

    @cached_property
    def _solver_identities(self) -> list[str]:
        """Return a hash of each contender under the study's limits."""
        study = self.study
        limits = (study.time_limit, study.memory_limit, study.repeats, study.csi_error)
        # Labels are no part of a run's identity, but one solver listed twice runs twice.
        times_listed: Counter[str] = Counter()
        identities = []
        for contender in self.contenders:
            identities.append(identity(contender.identity, times_listed[contender.identity], limits))
            times_listed[contender.identity] += 1
        return identities


def _lacks_reference(run: Run, finished: set[str]) -> bool:
    return run.carries_reference and run.reference_id not in finished


def make_plan(study: Study) -> Plan:
    """Return the plan of a study. Raise InputError if any of its networks, problems or solvers is faulty."""
    request = study.proof_request()
    sources = Sources(study)
    episodes_of_each = len(study.seeds) if sources.seeds_count_episodes else 1
    _check_size(study, given_networks=len(sources.given) * episodes_of_each)
    # The user's solvers are checked before any network is made, but the default ones depend on the networks.
    named = study_contenders(study.solvers, study.folder("solvers")) if study.was_given("solvers") else []
    for contender in named:
        check_suits_run(contender.label, contender.solver, is_episode=study.has_episodes)
    problems = posed_problems(study.problems, study.folder("problems"))
    samples = TrialSet()
    instances = plan_instances(sources, problems, samples)
    study, left_out = _with_suitable_defaults(study, instances)
    contenders = named or study_contenders(study.solvers, study.folder("solvers"))
    answers = _answers_in_files(contenders, sources, instances)
    try_out(problems, contenders, samples.networks, study.time_limit)
    return Plan(
        study=study,
        request=request,
        instances=instances,
        problems=problems,
        contenders=contenders,
        left_out=left_out,
        scenarios=sources.assumptions,
        defaults=_defaults_in_use(sources, instances),
        answers=answers,
        suite=sources.suite,
    )


def _with_suitable_defaults(study: Study, instances: list[PlannedInstance]) -> tuple[Study, list[LeftOut]]:
    """Return the study with the default solvers that suit its networks, and an entry for each that cannot run here."""
    if study.was_given("solvers") or study.suite:
        return study, []
    solvers = study.solvers
    in_episodes = study.has_episodes
    if solvers == default_solvers(study.problems, in_episodes=in_episodes):
        # They were chosen by the problems alone.
        solvers = default_solvers(study.problems, {planned.keys for planned in instances}, in_episodes=in_episodes)
    available, left_out = without_missing(solvers)
    return study.model_copy(update={"solvers": available}), left_out


def _check_size(study: Study, given_networks: int) -> None:
    """Refuse a study with too many runs, before any of its scenarios is drawn."""
    drawn_networks = _count_variants(study.scenarios) * len(study.seeds)
    sweep_steps = math.prod(len(values) for values in study.sweep.values()) * len(study.episode_steps())
    instances = (drawn_networks + given_networks) * sweep_steps
    runs = instances * _count_variants(study.problems) * _count_variants(study.solvers)
    if runs > MOST_RUNS:
        raise InputError(f"The study has {runs:,} runs, and the limit is {MOST_RUNS:,}. Split it, or use fewer seeds.")


def _count_variants(entries: Iterable[Any]) -> int:
    """Count the entries of a study's key, with a SPEC counted once for each combination that it sweeps."""
    count = 0
    for entry in entries:
        if isinstance(entry, str):
            count += parse_spec(entry).without("label").size
        else:
            count += 1
    return count


def _answers_in_files(
    contenders: list[Contender], sources: Sources, instances: list[PlannedInstance]
) -> dict[int, list[Precomputed]]:
    """Return each instance's answer from each contender that reads a file, by the contender's index."""
    answers = {}
    for index, contender in enumerate(contenders):
        if traits_of(contender.solver).reads_answers:
            whole_file = cast(Precomputed, contender.solver)
            answers[index] = whole_file.split(unanswered_instances(sources, instances))
    return answers


def _defaults_in_use(sources: Sources, instances: list[PlannedInstance]) -> dict[str, Any]:
    """Return what the network files left to a default, without the keys that matter to none of the problems."""
    keys_in_use = {key for planned in instances for key in planned.keys}
    return {key: value for key, value in sources.defaults.items() if key in keys_in_use}
