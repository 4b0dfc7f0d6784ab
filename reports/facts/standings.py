"""Which solver is best on a problem, by how much, and in what time. These are the numbers of the first screen.

Closeness to the optimum is the mean share where most is best, and otherwise the median gap. It is measured at each
step of a sweep, since one number for all steps would describe none of them. Episodes have no optimum, and go by their
bound instead.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.gaps import PROVEN
from wattwait.models.support.memo import remembered
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.rounds import (
    Effort,
    RoundSample,
    level_column,
    round_samples,
    tightest_level,
)
from wattwait.reports.samples.steps import Step, by_step
from wattwait.reports.samples.variants import across
from wattwait.reports.scores import or_infinite, outage_of
from wattwait.reports.statistics import TIME_NOISE, median, shifted_geometric_mean
from wattwait.reports.view import View


class Closeness(NamedTuple):
    """A gap or a share. Its true value lies between these two, which are equal unless the sample has two ends."""

    hopeful: float
    """Against the best known point. It ranks the solvers, since a loose bound would level them."""
    certain: float
    """Against the proven bound."""


class Timing(Enum):
    """What a solver's time is the time of."""

    MEASURED = auto()
    SIMULATED = auto()
    SELF_REPORTED = auto()


class StepResult(NamedTuple):
    """One solver at one step. A number that does not apply, or that it has no runs for, is NaN."""

    closeness: Closeness
    start: Closeness
    seconds: float
    rounds: float
    """The median rounds to the standings' `level`. It is +∞ unless over half of the runs get there."""
    messages: float


@dataclass(frozen=True)
class Standing:
    """How one solver did on one problem."""

    solver: str
    is_own: bool
    """Whether the user wrote it."""
    timing: Timing
    steps: list[StepResult]
    networks: int
    """How many it has run on. In an unfinished study that may be fewer than the sample has."""
    networks_at_best: int
    """On how many of them it reached the best known point."""
    outage: float
    worst: Closeness
    """That of its worst run."""
    value: float
    """The sample's statistic of its values."""
    energy_ratio: float


@dataclass(frozen=True)
class Method:
    """A solver, with each of its starts if the study sweeps them.

    Those count as one, or a conclusion could set one method's best start against another's worst.
    """

    label: str
    standings: list[Standing]
    is_optimal: bool
    """Whether it reaches the best known point on all its networks, from every start. A median would hide some."""
    distances: list[float]
    """From the optimum, at each step and from its worst start there. Lower is better, for a share too."""

    @property
    def results(self) -> list[StepResult]:
        """Those of all its starts, at the steps where it ran."""
        results = [result for standing in self.standings for result in standing.steps]
        return [result for result in results if not math.isnan(result.closeness.hopeful)]

    @property
    def timing(self) -> Timing:
        return self.standings[0].timing

    @property
    def is_own(self) -> bool:
        return self.standings[0].is_own

    @property
    def has_an_answer(self) -> bool:
        return any(standing.outage < 1 for standing in self.standings)

    @property
    def seconds(self) -> list[float]:
        """Its time at each step, from its slowest start there. It is +∞ where it has none."""
        by_start = np.array([[result.seconds for result in standing.steps] for standing in self.standings])
        return [math.inf if math.isnan(slowest) else slowest for slowest in by_start.max(axis=0).tolist()]


class Race(NamedTuple):
    """The two quickest of the best methods."""

    fastest: Method
    runner_up: Method
    rivals: int
    """How many are in the race. Simulated agents and self-reported times are not."""
    steps_won: int
    """At how many steps no other of those methods is quicker than `fastest`."""

    @property
    def is_close(self) -> bool:
        """Whether the two times differ at no step by more than noise."""
        pairs = zip(self.fastest.seconds, self.runner_up.seconds, strict=True)
        return all(max(pair) < TIME_NOISE * min(pair) for pair in pairs)


@dataclass(frozen=True)
class Standings:
    """All solvers on one problem."""

    sample: Sample
    steps: list[Step]
    methods: list[Method]
    """Best first. Of those that come equally close, the quicker is first."""
    best: list[Method]
    """The optimal methods. If there are none, it is the first with any that come as close at every step."""
    steps_led: int
    """At how many steps no method comes closer than the first."""
    race: Race | None
    level: float | None
    """The gap to which rounds are counted, if the study is about distributed algorithms."""

    @property
    def rows(self) -> list[Standing]:
        """Every solver, best first."""
        return [standing for method in self.methods for standing in method.standings]

    @property
    def optimal(self) -> list[Method]:
        return [method for method in self.methods if method.is_optimal]

    @property
    def sweeps_size(self) -> bool:
        """Whether the steps differ in their number of links."""
        return len({step.runs["links"].max() for step in self.steps}) > 1


@remembered
def all_standings(view: View) -> list[Standings]:
    """Return the standings on each problem."""
    return [_standings(view, sample) for sample in samples_of(view)]


def times_compare(view: View) -> bool:
    """Tell whether all runs were timed alike: each from its own start, and on one kind of processor.

    Episodes are not, since some solvers solve once and others in every slot.
    """
    processors = {machine["processor"] for machine in view.results.manifest["machines"]}
    return len(processors) <= 1 and not view.study["warm_start"] and not view.has_episodes


def energy_ratio(runs: Any) -> float:
    """Return the median energy per bit over the best point's. Where outages leave no median it is NaN, not +∞."""
    ratio = median(or_infinite(runs, "energy_ratio"))
    return ratio if math.isfinite(ratio) else math.nan


def distance(sample: Sample, closeness: Closeness) -> float:
    """Return how far a gap or a share is from the best known point, so that lower is better for both."""
    return 1 - closeness.hopeful if sample.problem.most_is_best else closeness.hopeful


def _standings(view: View, sample: Sample) -> Standings:
    steps = by_step(view, sample.runs)
    rounds = _rounds_that_matter(view, sample)
    level = None if rounds is None else tightest_level(rounds.runs)
    methods = []
    # The start of `fixed` is its answer, so each makes a policy of its own.
    incidental_options = [] if view.has_episodes else ["start"]
    for label, solvers in across(view, sample.solvers, incidental_options).items():
        standings = [_standing(sample, solver, steps, rounds, level) for solver in solvers]
        methods.append(_method(sample, label, standings))

    distances = np.array([method.distances for method in methods])
    beaten = _times_beaten(distances, margin=PROVEN)
    # A step with no answer is last place. Otherwise it would be a good one wherever most methods have none.
    has_no_answer = distances >= (1.0 if sample.problem.most_is_best else np.inf)
    places = np.where(has_no_answer, len(methods) - 1, beaten)
    order = sorted(range(len(methods)), key=lambda index: _rank(sample, methods[index], places[index]))
    ranked = [methods[index] for index in order]
    steps_led = int((beaten[order[0]] == 0).sum())
    best = _best(ranked)
    race = _race(best) if times_compare(view) else None
    return Standings(sample, steps, ranked, best, steps_led, race, level)


def _best(ranked: list[Method]) -> list[Method]:
    first = ranked[0]
    if first.is_optimal:
        return [method for method in ranked if method.is_optimal]
    answering = [method for method in ranked if method.has_an_answer]
    return [method for method in answering if np.allclose(method.distances, first.distances, rtol=0, atol=PROVEN)]


def _rounds_that_matter(view: View, sample: Sample) -> RoundSample | None:
    """Return the rounds if the user's own agent ran, or if any did and at least half of the solvers are distributed."""
    solvers = sample.runs.drop_duplicates("solver")
    agents = solvers[solvers["is_agent"]]
    has_own_agent = (agents["family"] == "user").any()
    # A default solver that is missing does not change what the study is about.
    planned = len(solvers) + len(view.results.manifest.get("left_out", []))
    is_mostly_distributed = not agents.empty and 2 * solvers["distributed"].sum() >= planned
    if has_own_agent or is_mostly_distributed:
        return round_samples(view).get(sample.problem.name)
    return None


def _standing(
    sample: Sample, solver: str, steps: list[Step], rounds: RoundSample | None, level: float | None
) -> Standing:
    own = sample.of(solver)

    def spent(runs: Any, effort: Effort) -> float:
        if rounds is None or level is None:
            return math.nan
        return median(rounds.runs[level_column(effort, level)].reindex(runs.index))

    results = []
    for step in steps:
        here = step.runs[step.runs["solver"] == solver]
        result = StepResult(
            closeness=_closeness(sample, here, sample.statistic),
            start=_closeness(sample, here, sample.statistic, prefix="start_"),
            seconds=shifted_geometric_mean(here["counted_seconds"]),
            rounds=spent(here, "rounds"),
            messages=spent(here, "messages"),
        )
        results.append(result)
    return Standing(
        solver=solver,
        is_own=own["family"].iloc[0] == "user" or own["method"].iloc[0] == "file",
        timing=_timing(own),
        steps=results,
        networks=len(own),
        # It goes by the best point: `global` stops with a bound so near PROVEN that its slack would part equal answers.
        networks_at_best=int((own["least_gap"] <= PROVEN).sum()),
        outage=outage_of(own),
        worst=_closeness(sample, own, "min" if sample.problem.most_is_best else "max"),
        value=float(own["counted_value"].agg(sample.statistic)),
        energy_ratio=energy_ratio(own),
    )


def _timing(runs: Any) -> Timing:
    if runs["self_reported"].any():
        return Timing.SELF_REPORTED
    return Timing.SIMULATED if runs["is_agent"].any() else Timing.MEASURED


def _closeness(sample: Sample, runs: Any, statistic: str, prefix: str = "") -> Closeness:
    """Return a statistic of the runs' gaps or shares. With the prefix `start_`, it is that of their starts."""
    to_best, to_bound = ("most_share", "least_share") if sample.problem.most_is_best else ("least_gap", "most_gap")

    def measured(column: str) -> float:
        values = runs[prefix + column].dropna()
        return float(values.agg(statistic)) if len(values) else math.nan

    if sample.has_two_ends:
        return Closeness(measured(to_best), measured(to_bound))
    only = measured(to_bound if sample.goes_by_bound else to_best)
    return Closeness(only, only)


def _method(sample: Sample, label: str, standings: list[Standing]) -> Method:
    is_always_best = all(standing.networks_at_best == standing.networks for standing in standings)
    # Some run is always the best of a study's episodes, which says nothing of how good it is.
    is_optimal = is_always_best and not sample.has_episodes
    by_start = np.array([[distance(sample, result.closeness) for result in standing.steps] for standing in standings])
    worst = by_start.max(axis=0)
    # A step at which it has not run is no reason to rank it high.
    return Method(label, standings, is_optimal, np.where(np.isnan(worst), np.inf, worst).tolist())


def _times_beaten(values: Any, margin: float) -> Any:
    """Return for each method and step, as rows and columns, how many methods have a value lower by over `margin`."""
    return (values[np.newaxis] + margin < values[:, np.newaxis]).sum(axis=1)


def _speed(method: Method) -> tuple[bool, float]:
    """Return what orders methods by time. A measured time comes before any other."""
    return method.timing is not Timing.MEASURED, shifted_geometric_mean(method.seconds)


def _rank(sample: Sample, method: Method, times_beaten: Any) -> tuple[Any, ...]:
    """Return what orders the methods: the least is the best."""
    if method.is_optimal:
        return 0, *_speed(method)
    # Distances that differ by less than PROVEN are ties.
    worst_step = round(max(method.distances) / PROVEN, 0)
    worst_run = round(max(distance(sample, standing.worst) for standing in method.standings) / PROVEN, 0)
    return 1, not method.has_an_answer, int(times_beaten.sum()), worst_step, worst_run, *_speed(method)


def _race(best: list[Method]) -> Race | None:
    """Return the race of those of the best methods whose times were measured, if there are two or more."""
    rivals = [method for method in sorted(best, key=_speed) if method.timing is Timing.MEASURED]
    rivals = [method for method in rivals if all(map(math.isfinite, method.seconds))]
    if len(rivals) < 2:
        return None
    beaten = _times_beaten(np.array([method.seconds for method in rivals]), margin=0.0)
    steps_won = (beaten == 0).sum(axis=1)
    # The rivals are in the order of their mean times, which settles a tie.
    winner = int(steps_won.argmax())
    runner_up = rivals[1] if winner == 0 else rivals[0]
    return Race(rivals[winner], runner_up, rivals=len(rivals), steps_won=int(steps_won[winner]))
