"""What is proven of each problem's optimum, how it was proven, and what would prove more.

The *slack* of a case is the gap between its best known point and its bound. The optimum lies within it. An episode has
no optimum. Its slack is that of its slots' optima, which is all that a search could take off its bound.
"""

import math
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.request import (
    CAN_GO_ON,
    CLOSE_SLOTS,
    STALLED_ENDING,
    Narrowing,
    ProofRequest,
    next_request,
    request_of,
)
from wattwait.models.bound_source import BoundSource
from wattwait.models.objectives.description import Description
from wattwait.models.status import ERRORS, Status
from wattwait.models.support.memo import remembered
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.steps import step_columns
from wattwait.reports.statistics import Estimate, estimate
from wattwait.reports.view import View, are_episodes


class Unproven(NamedTuple):
    """Some networks on which less is proven than the reader wants, for one reason."""

    networks: int
    widest: float
    """The widest slack among them, or NaN if they have no bound."""
    reason: str
    """The harness's own message, which may be empty."""
    can_search_longer: bool = False
    can_retry: bool = False


class Searches(NamedTuple):
    """The harness's searches for one request."""

    gap: float
    seconds: float | None
    """The time that each was allowed. The short search, which a study runs by default, is limited by work instead."""
    networks: int
    reached: int


@dataclass(frozen=True)
class Proofs:
    """What is known of the optimum of one problem."""

    problem: Description
    networks: int
    bounded: int
    """How many of them have a proven bound."""
    proven: int
    """On how many the slack is within PROVEN."""
    tolerance: float
    """The slack that the reader accepts: PROVEN, or a wider one that the study asked for."""
    within_tolerance: int
    widest: float
    """The widest slack. It is +∞ if any network has no bound."""
    best_value: Estimate | None
    """The sample's statistic of the best known values. With a sweep there is none."""
    value_bound: Estimate | None
    sources: dict[BoundSource, int]
    """On how many networks the bound was proven in each way."""
    searches: list[Searches]
    requested_gap: float | None
    """The gap that the study asked to have proven, if it did."""
    loose: Unproven | None
    """The networks whose slack is over the tolerance, and for which no requested search has ended."""
    unbounded: Unproven | None
    fell_short: list[Unproven]
    """The networks on which a requested search ended before its gap, by how it ended."""


class Advice(NamedTuple):
    """The request that would narrow the gaps that are only ranges."""

    request: Narrowing
    command: str | None
    """The command that continues the study with it, if the study came from the command line."""
    cases: int
    """On how many networks and problems the request can help."""
    stalled: int
    """On how many others the gap is as loose, but a longer search is unlikely to close it."""


def request_in(view: View) -> ProofRequest | None:
    """Return the proof that the study asked for, if any."""
    return request_of(view.study.get("prove"), view.study.get("prove_seconds"))


def tolerance(view: View) -> float:
    """Return the gap within which the reader wants to know the optimum."""
    request = request_in(view)
    return max(request.gap, PROVEN) if request else PROVEN


def slot_tolerance(view: View) -> float:
    """Return the gap within which the reader wants to know the optima of an episode's slots."""
    request = request_in(view)
    return request.gap if request else CLOSE_SLOTS


def slack_of(cases: Any) -> Any:
    """Return each case's slack, or NaN where it is unknown. No search tightens the bound of an episode with queues."""
    if not are_episodes(cases):
        return cases["bound_gap"]
    return cases["slot_gap"].where(cases["bound_source"] == BoundSource.SLOTS, 0.0)


def is_within_tolerance(view: View, runs: Any) -> bool:
    """Tell whether the optimum is known that well for every one of these runs."""
    return bool((runs["bound_gap"] <= tolerance(view)).all())


@remembered
def all_proofs(view: View) -> list[Proofs]:
    """Return what is known of the optimum of each problem. Episodes have none."""
    return [] if view.has_episodes else [_proofs(view, sample) for sample in samples_of(view)]


def pending_proofs(view: View) -> int:
    """Return how many of the proofs that the whole study asked for are still to run."""
    request = request_in(view)
    if request is None:
        return 0
    cases = view.results.runs.drop_duplicates("reference_id")
    return int(_is_pending(_short_of(request, cases)).sum())


def narrowing(view: View) -> Advice | None:
    """Return advice, if a search could narrow any gap that is only a range, and wider than what was asked for."""
    request = request_in(view)
    if view.study.get("suite") and not request:
        return None  # a suite's bounds are meant to be the same in every study
    cases = view.cases
    # The search begins with the harness's own solve, so it declines the same networks.
    can_start = cases["lower_bound"].notna() & (cases["reference_status"] != Status.UNSUPPORTED)
    can_go_on = cases["search_status"].isna() | cases["search_status"].isin(CAN_GO_ON)
    unasked_gap = CLOSE_SLOTS if view.has_episodes else PROVEN
    is_narrow = slack_of(cases) <= (request.gap if request else unasked_gap)
    loose = cases[can_start & can_go_on & ~is_narrow]
    if loose.empty:
        return None
    wanted = next_request(slack_of(loose).fillna(math.inf).max(), request, _seconds_spent_in_vain(view, loose))
    if view.has_episodes:
        # A tighter gap would have to be proven in every slot, and would change no conclusion.
        wanted = wanted._replace(prove=slot_tolerance(view))
    stalled = int(((cases["search_status"] == STALLED_ENDING) & ~is_narrow).sum())
    words = view.results.manifest.get("command")
    command = shlex.join([*_writing_to(view.results.folder, words), *wanted.flags]) if words else None
    return Advice(wanted, command, len(loose), stalled)


def _proofs(view: View, sample: Sample) -> Proofs:
    cases = sample.cases
    request = request_in(view)
    loose = cases[cases["bound_gap"] > tolerance(view)]
    sources = cases.loc[cases["lower_bound"].notna(), "bound_source"]
    return Proofs(
        problem=sample.problem,
        networks=len(cases),
        bounded=sample.bounded,
        proven=int((cases["bound_gap"] <= PROVEN).sum()),
        tolerance=tolerance(view),
        within_tolerance=int((cases["bound_gap"] <= tolerance(view)).sum()),
        widest=float(cases["bound_gap"].fillna(math.inf).max()),
        best_value=_typical(view, sample, "best_value"),
        value_bound=_typical(view, sample, "value_bound"),
        sources={source: int((sources == source).sum()) for source in BoundSource if (sources == source).any()},
        searches=_searches(cases[cases["lower_bound"].notna() & cases["search_status"].notna()]),
        requested_gap=request.gap if request else None,
        loose=_unproven(loose[_is_pending(loose)] if request else loose),
        unbounded=_unproven(cases[cases["lower_bound"].isna() & ~cases["withdrawn"]]),
        fell_short=_fell_short(_short_of(request, cases)) if request else [],
    )


def _typical(view: View, sample: Sample, column: str) -> Estimate | None:
    """Return the statistic of a column over the networks, if they all have it and there is no sweep."""
    values = sample.cases[column]
    if step_columns(view) or values.isna().any():
        return None
    return estimate(values, sample.statistic, sample.cases["draw"])


def _searches(cases: Any) -> list[Searches]:
    """Return the searches that these cases had, the short one first."""
    searches = []
    # The short search answers no request, and so has no gap or seconds on record.
    short = cases[cases["search_gap"].isna() & (cases["search_status"] != Status.UNSUPPORTED)]
    if not short.empty:
        searches.append(Searches(PROVEN, None, len(short), int((short["bound_gap"] <= PROVEN).sum())))
    for (gap, seconds), own in cases.groupby(["search_gap", "search_seconds"]):
        searches.append(Searches(gap, seconds, len(own), int((own["bound_gap"] <= gap).sum())))
    return searches


def _unproven(cases: Any) -> Unproven | None:
    """Return these cases with the reason why the harness's own solve and short search gave no better bound."""
    if cases.empty:
        return None
    widest = float(cases["bound_gap"].max())
    searched = cases[_ran_out_of_work(cases)]
    if not searched.empty:
        promising = searched[searched["search_status"] != STALLED_ENDING]
        example = searched if promising.empty else promising
        return Unproven(len(cases), widest, example["search_message"].iloc[0], can_search_longer=not promising.empty)
    # Where a search has run since, the solve's reason no longer holds.
    reasons = cases.loc[cases["search_status"].isna(), "reference_message"].dropna()
    return Unproven(len(cases), widest, next((reason for reason in reasons if reason), ""))


def _fell_short(short: Any) -> list[Unproven]:
    groups = short[~_is_pending(short)].groupby("search_status", sort=False)
    return [
        Unproven(len(own), float(own["bound_gap"].max()), own["search_message"].iloc[0], can_retry=status in ERRORS)
        for status, own in groups
    ]


def _short_of(request: ProofRequest, cases: Any) -> Any:
    """Return the cases that have a bound, but not the gap that was asked for."""
    return cases[cases["lower_bound"].notna() & ~(slack_of(cases) <= request.gap)]


def _is_pending(short: Any) -> Any:
    """Tell for each of those cases whether its search is still to run.

    A search that reached its gap was for an earlier, looser request, and the short search was for none.
    """
    status = short["search_status"]
    return status.isna() | status.isin([Status.PENDING, Status.SOLVED]) | _ran_out_of_work(short)


def _ran_out_of_work(cases: Any) -> Any:
    """Tell for each case whether the short search ended at its limit. No other search is limited by its work."""
    status = cases["search_status"]
    was_short_search = cases["search_gap"].isna()
    return (status == Status.ITERATION_LIMIT) | ((status == STALLED_ENDING) & was_short_search)


def _seconds_spent_in_vain(view: View, cases: Any) -> float:
    """Return the longest time that a search on these cases has run out of: the harness's, or a run of `global`."""
    runs = view.results.runs
    is_search = runs["reference_id"].isin(cases["reference_id"]) & (runs["method"] == "global")
    by_runs = runs.loc[is_search & (runs["status"] == Status.TIME_LIMIT), "seconds"].dropna()
    by_harness = cases.loc[cases["search_status"] == Status.TIME_LIMIT, "search_seconds"]
    return float(max([0.0, *by_runs, *by_harness]))


def _writing_to(folder: Path, command: list[str]) -> list[str]:
    """Return a study's command with this folder as its --out. The folder may have been copied or moved since."""
    place = command.index("--out") + 1
    if Path(command[place]).resolve() == folder.resolve():
        return command
    return [*command[:place], str(folder.resolve()), *command[place + 1 :]]
