"""What is missing from the results: runs that never happened, gave no valid answer, or stopped short."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.objectives.description import Description
from wattwait.models.status import ERRORS, Status
from wattwait.reports.facts.optimum import pending_proofs
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.samples.endings import UNSTEADY
from wattwait.reports.samples.measures import TAILS, is_unestimated
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.rounds import LEVELS, round_samples
from wattwait.reports.view import View

_MANY_DRAWS = 20
"""With fewer independent networks than this, intervals are rough."""


@dataclass(frozen=True)
class Tally:
    """In how many of its runs something happened to a solver."""

    solver: str
    count: int
    runs: int


@dataclass(frozen=True)
class Withdrawn:
    """A valid cost contradicts the bound of these instances."""

    instances: list[str]


@dataclass(frozen=True)
class PendingRuns:
    count: int
    runs: int


@dataclass(frozen=True)
class PendingProofs:
    count: int


@dataclass(frozen=True)
class LeftOut:
    """A default solver that could not run on this machine."""

    method: str
    reason: str


Alert = Withdrawn | PendingRuns | PendingProofs | LeftOut
"""What a reader must know before anything else. It is about the whole study, so narrowing a report hides none."""


@dataclass(frozen=True)
class Narrowed:
    count: int
    runs: int


@dataclass(frozen=True)
class Infeasible:
    """Networks that are infeasible on the same problems. One with an absent link may be so on only some."""

    problems: list[str]
    is_on_all_problems: bool
    count: int
    networks: int


@dataclass(frozen=True)
class Declined:
    """A solver that took these problems on no network."""

    solver: str
    problems: list[str]
    reason: str


class ShortfallKind(Enum):
    FAILED = auto()
    NO_VALID_ANSWER = auto()
    STOPPED_SHORT = auto()
    """It has a valid answer, but did not meet its own stop test."""


class StatusCount(NamedTuple):
    """The runs of one solver with one status, and the message of the first."""

    tally: Tally
    status: str
    message: str


@dataclass(frozen=True)
class Shortfalls:
    """The runs that are not `solved`, of one kind."""

    kind: ShortfallKind
    tallies: list[Tally]
    """The solver with the most is first."""
    statuses: list[StatusCount]


@dataclass(frozen=True)
class MissedOwnAims:
    """Under these solvers some links miss a θ that only they aim for, so their answers are still valid."""

    solvers: list[str]


@dataclass(frozen=True)
class DeepFades:
    """In valid episodes of these solvers, links fell below their targets in slots where no powers could meet them."""

    solvers: list[str]


@dataclass(frozen=True)
class TooShort:
    """Valid episodes that were too short to fill these columns."""

    counts: dict[str, int]
    """How many runs lack each of them."""
    runs: int
    """How many could have had them."""


@dataclass(frozen=True)
class Unsteady:
    """The runs that diverge, or oscillate by more than the tightest level of the gap."""

    problem: Description
    tallies: list[Tally]


@dataclass(frozen=True)
class ZeroValues:
    """The valid runs with the value 0, where most is best."""

    problem: Description
    tallies: list[Tally]


@dataclass(frozen=True)
class ZeroBest:
    """So many valid runs have no finite gap, since the best value is 0."""

    problem: Description
    count: int


@dataclass(frozen=True)
class Overclaimed:
    """The runs that claimed a bound which a valid cost contradicts."""

    tallies: list[Tally]


@dataclass(frozen=True)
class FewDraws:
    count: int
    has_repeats: bool = False
    """Whether some of the networks are identical, and so count as one."""


Weakness = (
    Narrowed
    | Infeasible
    | Declined
    | Shortfalls
    | MissedOwnAims
    | DeepFades
    | TooShort
    | Unsteady
    | ZeroValues
    | ZeroBest
    | Overclaimed
    | FewDraws
)


def alerts(view: View) -> Iterator[Alert]:
    """Yield the alerts, the gravest first."""
    runs = view.results.runs
    if runs["withdrawn"].any():
        yield Withdrawn(list(runs.loc[runs["withdrawn"], "instance"].unique()))
    pending_runs = int((runs["status"] == Status.PENDING).sum())
    if pending_runs:
        yield PendingRuns(pending_runs, len(runs))
    elif pending_proofs(view):
        yield PendingProofs(pending_proofs(view))
    for entry in view.results.manifest.get("left_out", []):
        yield LeftOut(entry["method"], entry["reason"])


def weaknesses(view: View) -> Iterator[Weakness]:
    """Yield the weaknesses, the weightiest first."""
    runs = view.counted
    if view.narrowed:
        yield Narrowed(len(view.runs), len(view.results.runs))
    yield from _shortfalls(runs)
    yield from _declined(view)
    yield from _infeasible(view)
    valid_with_misses = list(runs.loc[runs["valid"] & (runs["qos_met"] < 1), "solver"].unique())
    if valid_with_misses:
        yield DeepFades(valid_with_misses) if view.has_episodes else MissedOwnAims(valid_with_misses)
    if view.has_episodes:
        yield from _too_short(view)
    yield from _unsteady(view)
    for sample in samples_of(view):
        yield from _zeros(sample)
    if runs["overclaimed"].any():
        yield Overclaimed(_tallies(runs, runs["overclaimed"]))
    draws = runs["draw"].nunique()
    if 0 < draws < _MANY_DRAWS:
        yield FewDraws(draws, has_repeats=draws < runs["drawn_from"].nunique())


def _tallies(runs: Any, is_affected: Any) -> list[Tally]:
    """Return a tally for each solver with any affected run, the one with the most first."""
    tallies = []
    for solver, affected in is_affected.groupby(runs["solver"], sort=False):
        if affected.any():
            tallies.append(Tally(solver, int(affected.sum()), len(affected)))
    return sorted(tallies, key=lambda tally: -tally.count)


def _shortfalls(runs: Any) -> Iterator[Shortfalls]:
    has_failed = runs["status"].isin(ERRORS)
    kinds = {
        ShortfallKind.FAILED: has_failed,
        ShortfallKind.NO_VALID_ANSWER: ~runs["valid"] & ~has_failed,
        ShortfallKind.STOPPED_SHORT: runs["valid"] & (runs["status"] != Status.SOLVED),
    }
    totals = runs["solver"].value_counts()
    for kind, is_of_kind in kinds.items():
        statuses = []
        for (solver, status), own in runs[is_of_kind].groupby(["solver", "status"], sort=False):
            statuses.append(StatusCount(Tally(solver, len(own), int(totals[solver])), status, own["message"].iloc[0]))
        if statuses:
            yield Shortfalls(kind, _tallies(runs, is_of_kind), statuses)


def _declined(view: View) -> Iterator[Declined]:
    first_runs = view.declined.drop_duplicates(["problem", "solver"])
    for (solver, reason), own in first_runs.groupby(["solver", "message"], sort=False):
        yield Declined(solver, list(own["problem"]), reason)


def _infeasible(view: View) -> Iterator[Infeasible]:
    runs = view.runs
    problems_by_networks: dict[frozenset[int], list[str]] = {}
    for problem, own in runs[~runs["feasible"]].groupby("problem", sort=False):
        problems_by_networks.setdefault(frozenset(own["position"]), []).append(problem)
    for positions, problems in problems_by_networks.items():
        is_on_all_problems = len(problems) == runs["problem"].nunique()
        yield Infeasible(problems, is_on_all_problems, len(positions), runs["position"].nunique())


def _too_short(view: View) -> Iterator[TooShort]:
    """Yield the episodes that lack a percentile, and then those that lack an interval on their value."""
    runs = view.counted
    with_queues = runs[runs["problem"].isin([name for name, problem in view.problems.items() if problem.has_queues])]
    # A queue with no interval may not have settled. With full buffers, the interval over enough episodes will do.
    needing_intervals = with_queues if runs["draw"].nunique() >= FEWEST_DRAWS else runs
    for among, columns in ((with_queues, TAILS), (needing_intervals, ["value_low"])):
        counts = {column: int(is_unestimated(among, column).sum()) for column in columns}
        if any(counts.values()):
            yield TooShort({column: count for column, count in counts.items() if count}, int(among["valid"].sum()))


def _unsteady(view: View) -> Iterator[Unsteady]:
    for sample in round_samples(view).values():
        runs = sample.runs
        is_slight = runs["swing"] <= min(LEVELS)
        tallies = _tallies(runs, runs["ending"].isin(UNSTEADY) & ~is_slight)
        if tallies:
            yield Unsteady(sample.whole.problem, tallies)


def _zeros(sample: Sample) -> Iterator[ZeroValues | ZeroBest]:
    runs = sample.runs
    if runs["is_zero"].any():
        yield ZeroValues(sample.problem, _tallies(runs, runs["is_zero"]))
    has_no_gap = runs["valid"] & (runs["best_cost"] == 0) & np.isinf(runs["least_gap"])
    if has_no_gap.any():
        yield ZeroBest(sample.problem, int(has_no_gap.sum()))
