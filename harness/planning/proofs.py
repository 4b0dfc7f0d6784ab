"""Which of a study's optima still need a search, once all its runs and references are stored."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from wattwait.harness.execution.task import Task
from wattwait.harness.judging.request import SHORT_SEARCH, ProofRequest
from wattwait.harness.planning.plan import Plan
from wattwait.harness.proving.search import Goal
from wattwait.models.status import ERRORS, Status

_SHORT_SEARCH_SECONDS = 1.0
"""About as long as the short search takes."""


def search_subjects(plan: Plan) -> dict[str, str]:
    """For each reference, its id without the time limit, which does not apply to a search."""
    # All solvers share the references, so the runs of one are enough.
    limited = replace(plan, contenders=plan.contenders[:1])
    unlimited = replace(limited, study=plan.study.model_copy(update={"time_limit": None}))
    subjects = {}
    for run, same in zip(limited.runs(), unlimited.runs(), strict=True):
        # No stored run would show that a success function has changed since a study with another limit.
        stays_valid = not plan.instances[run.instance].has_own_success
        subjects[run.reference_id] = same.reference_id if stays_valid else run.reference_id
    return subjects


def provable_cases(runs: Any) -> Any:
    """For each network and problem that has a bound, the row of its best run."""
    bounded = runs[runs["lower_bound"].notna()]
    ranked = bounded.assign(rank=bounded["cost"].where(bounded["valid"])).sort_values("rank", kind="stable")
    return ranked.drop_duplicates(["position", "problem"]).sort_index()


def open_cases(cases: Any, request: ProofRequest, *, retry_failed: bool) -> Any:
    """A search that fell short is repeated only if this one could get further."""
    status, seconds = cases["search_status"], cases["search_seconds"]
    fell_short = status.notna() & ~status.isin([Status.SOLVED, Status.PENDING, *ERRORS * retry_failed])
    if request == SHORT_SEARCH:
        is_easier = seconds < _SHORT_SEARCH_SECONDS
        # It begins with the harness's own solve and has no clock, so it would escape the limit that ended that solve.
        fell_short |= cases["reference_status"] == Status.TIME_LIMIT
    else:
        has_larger_gap = (request.seconds == seconds) & (request.gap > cases["search_gap"])
        # The short search is stored with no seconds.
        is_easier = seconds.isna() | (request.seconds > seconds) | has_larger_gap
    return cases[~(cases["bound_gap"] <= request.gap) & (~fell_short | is_easier)]


def proof_tasks(
    plan: Plan, cases: Any, request: ProofRequest, stored_power: Callable[[str, str], bytes | None]
) -> Iterator[Task]:
    """A proof starts from the best point so far. With no stored powers that is the reference's, which it finds again.

    The short search takes nothing from the solvers, so that it gives a network the same bound in every study.
    """
    for case in cases.itertuples():
        task = Task(case.reference_id, plan.pickled(plan.instances[case.position]), case.problem)
        if request == SHORT_SEARCH:
            yield task._replace(goal=Goal(request))
            continue
        run_leads = case.rank <= case.best_cost
        start = stored_power(case.run_id, "runs") if run_leads else stored_power(case.reference_id, "refs")
        goal = Goal(request, math.inf if math.isnan(case.best_cost) else case.best_cost, case.lower_bound)
        yield task._replace(start=start, goal=goal)
