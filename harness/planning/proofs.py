"""Which of a study's optima still need a search, once all its runs and references are stored.

A *case* is one network with one problem. Cases come as a DataFrame, in which each has the row of its best run from
`storage.table`. A search is either the short one, which every study gets, or a proof that the user asked for.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from wattwait.harness.execution.task import Task
from wattwait.harness.judging.request import SHORT_SEARCH, ProofRequest
from wattwait.harness.planning.plan import Plan
from wattwait.harness.proving.search import Goal
from wattwait.models.bound_source import BoundSource
from wattwait.models.status import ERRORS, Status

_SHORT_SEARCH_SECONDS = 1.0
"""About as long as the short search takes."""

PowerInTable = Callable[[str, str], bytes | None]
"""It returns the stored powers of a row, by the row's id and its table."""


def search_subjects(plan: Plan) -> dict[str, str]:
    """Return the subject of each reference, by its id: that is the id that it would have with no time limit.

    The time limit does not apply to a search, so what is proven of a subject holds under any limit.
    """
    # All solvers share the references, so the runs of one are enough.
    limited = replace(plan, contenders=plan.contenders[:1])
    unlimited = replace(limited, study=plan.study.model_copy(update={"time_limit": None}))
    subjects = {}
    for run, unlimited_run in zip(limited.runs(), unlimited.runs(), strict=True):
        if plan.instances[run.instance].has_own_success:
            # No stored run would show that a success function has changed since a study with another limit.
            subjects[run.reference_id] = run.reference_id
        else:
            subjects[run.reference_id] = unlimited_run.reference_id
    return subjects


def provable_cases(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the cases that have a bound. The added column `best_run_cost` is NaN if a case has no valid run."""
    bounded = runs[runs["lower_bound"].notna()]
    bounded = bounded.assign(best_run_cost=bounded["cost"].where(bounded["valid"]))
    best_first = bounded.sort_values("best_run_cost", kind="stable")
    return best_first.drop_duplicates(["position", "problem"]).sort_index()


def open_cases(cases: pd.DataFrame, request: ProofRequest, *, retry_failed: bool) -> pd.DataFrame:
    """Return the cases to search. A search that fell short is repeated only if this one could get further."""
    is_proven = cases["bound_gap"] <= request.gap
    if cases["slots"].notna().any():
        cases = _searchable_episodes(cases, request)
        is_proven = cases["slot_gap"] <= request.gap
    fell_short = _fell_short(cases, request, retry_failed=retry_failed)
    is_promising = ~fell_short | _could_get_further(cases, request)
    return cases[~is_proven & is_promising]


def _searchable_episodes(cases: pd.DataFrame, request: ProofRequest) -> pd.DataFrame:
    """Return the episodes whose bound a search of each slot could tighten, with one case for each reference."""
    # An episode's reference includes its short search.
    can_gain = (cases["bound_source"] == BoundSource.SLOTS) & (request != SHORT_SEARCH)
    return cases[can_gain].drop_duplicates("reference_id")


def _fell_short(cases: pd.DataFrame, request: ProofRequest, *, retry_failed: bool) -> pd.Series:
    """Tell for each case whether an earlier attempt ended before it had reached its gap."""
    no_obstacle: list[str] = [Status.SOLVED, Status.PENDING]
    if retry_failed:
        no_obstacle += ERRORS
    status = cases["search_status"]
    fell_short = status.notna() & ~status.isin(no_obstacle)
    if request == SHORT_SEARCH:
        # It begins with the harness's own solve and has no clock, so it would escape the limit that ended that solve.
        fell_short |= cases["reference_status"] == Status.TIME_LIMIT
    return fell_short


def _could_get_further(cases: pd.DataFrame, request: ProofRequest) -> pd.Series:
    """Tell for each case whether this request has more time than the last search, or as much for a larger gap."""
    earlier_seconds = cases["search_seconds"]
    if request == SHORT_SEARCH:
        return earlier_seconds < _SHORT_SEARCH_SECONDS
    was_short_search = earlier_seconds.isna()  # it is stored with no seconds
    has_more_time = request.seconds > earlier_seconds
    has_larger_gap = (request.seconds == earlier_seconds) & (request.gap > cases["search_gap"])
    return was_short_search | has_more_time | has_larger_gap


def proof_tasks(plan: Plan, cases: pd.DataFrame, request: ProofRequest, stored_power: PowerInTable) -> Iterator[Task]:
    """Yield the task that searches each case."""
    for case in cases.itertuples():
        network = plan.instances[case.position].pickled()
        if request == SHORT_SEARCH:
            # It takes nothing from the solvers, so that it gives a network the same bound in every study.
            start = None
            goal = Goal(request)
        else:
            start = _best_power(case, stored_power)
            best_cost = math.inf if math.isnan(case.best_cost) else case.best_cost
            goal = Goal(request, best_cost, case.lower_bound)
        episode = plan.instances[case.position].instance.episode
        yield Task(case.reference_id, network, case.problem, start=start, goal=goal, episode=episode)


def _best_power(case: Any, stored_power: PowerInTable) -> bytes | None:
    """Return a case's best point so far. None stands for the reference's first point, which a search finds again."""
    if case.best_run_cost <= case.best_cost:
        return stored_power(case.run_id, "runs")
    return stored_power(case.reference_id, "refs")
