"""Findings and caveats on a problem without queues."""

from collections.abc import Iterator

import numpy as np

from wattwait.harness.judging.phrases import with_unit
from wattwait.reports import wording as say
from wattwait.reports.bounds.looseness import tolerance, within_tolerance
from wattwait.reports.standings.points import point_columns
from wattwait.reports.statistics import estimate
from wattwait.reports.values.sample import ValueSample
from wattwait.reports.view import View


def optimum(view: View, sample: ValueSample) -> str:
    cases, count = sample.cases, say.plural(len(sample.cases), "network")
    if sample.bounded:
        proven = (cases["bound_gap"] <= tolerance(view)).sum()
        text = f"the optimum is proven {within_tolerance(view)} on {proven:,} of {count}."
    else:
        text = "nothing is proven, so solvers are measured against the best known point, which may not be optimal."
    # One value for all points of a sweep would describe none of them.
    if cases["best_value"].notna().all() and not point_columns(view):
        subject = "The optimum" if sample.is_proven else "The best known point"
        text += f" {subject} has a {_usual(sample, 'best_value')}."
        if not sample.is_proven and sample.is_bounded:
            text += f" The optimum lies between that and the proven bound, which has a {_usual(sample, 'value_bound')}."
    return f"On {sample.problem.name}, {text}"


def _usual(sample: ValueSample, column: str) -> str:
    found = estimate(sample.cases[column], sample.statistic, sample.cases["draw"])
    return f"{sample.statistic} of {with_unit(say.with_interval(found, 4, is_ratio=False), sample.problem)}"


def weaknesses(sample: ValueSample) -> Iterator[str]:
    name = sample.problem.name
    for solver, own in sample.runs[sample.runs["is_zero"]].groupby("solver", sort=False):
        yield (
            f"On {name}, {solver} has the value 0 in {say.plural(len(own), 'run')}. That is a valid answer, not an "
            "outage: its share is 0 and its gap counts as ∞."
        )
    if (undefined := sample.runs["valid"] & (sample.runs["best_cost"] == 0) & np.isinf(sample.runs["least_gap"])).any():
        yield f"On {name}, the gap of {say.plural(int(undefined.sum()), 'run')} counts as ∞, as the best value is 0."
