"""The caveats that change the conclusion, in one short sentence each. `caveats.py` has them all, with their causes."""

import math
from collections.abc import Iterator
from typing import Any

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import at_most
from wattwait.models.status import Status
from wattwait.reports import wording as say
from wattwait.reports.bounds.looseness import is_within_tolerance, within_tolerance
from wattwait.reports.distributed.endings import UNSTEADY
from wattwait.reports.distributed.sample import LEVELS, round_samples
from wattwait.reports.findings import MOSTLY, mostly_unavoidable
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.overview.closeness import Closeness
from wattwait.reports.overview.names import joined, names_in, some_of
from wattwait.reports.standings.starts import BARELY, by_start
from wattwait.reports.view import View

_MOST_COUNTED = 2
_EXHAUSTIVE = ("global", "scip")
"""Methods whose answer does not depend on their start."""


def reservations(view: View, shown: list[Closeness]) -> Iterator[str]:
    """The weightiest first."""
    runs = view.counted
    if view.narrowed:
        yield f"This report covers {len(view.runs):,} of the study's {len(view.results.runs):,} runs."
    is_cut_short = runs["valid"] & (runs["status"] != Status.SOLVED)
    for what, is_affected in (("No valid answer", ~runs["valid"]), ("Stopped short", is_cut_short)):
        yield from _counted(view, runs, is_affected, f"{what} ({', '.join(runs['status'][is_affected].unique())})")
    misses_own_aim = runs["valid"] & (runs["qos_met"] < 1)
    if short := [names_in(view)[solver] for solver in runs["solver"][misses_own_aim].unique()]:
        yield f"Under {some_of(short, 'solver')}, some links miss the θ that they aim for, which the optimum ignores."
    for sample in round_samples(view):
        if sample.problem.name in [each.problem.name for each in shown]:
            what = f"Oscillating or diverging on {names_in(view)[sample.problem.name]}"
            is_slight = sample.runs["swing"] <= min(LEVELS)
            yield from _counted(view, sample.runs, sample.runs["ending"].isin(UNSTEADY) & ~is_slight, what)
    for describe in (_unproven, _unlike_starts, _barely_moved):
        yield from filter(None, (describe(view, each) for each in shown))
    yield from _infeasible(view)
    yield from _errors_in_the_gains(view, shown)
    is_short = any(len(each.optimal) < len(each.ranked) for each in shown if each.problem.has_queues)
    if is_short and (flat := mostly_unavoidable(runs)["position"].nunique()):
        yield (
            f"Gaps understate the differences: on {flat:,} of {say.plural(runs['position'].nunique(), 'network')}, "
            f"unavoidable delay is over {say.percent(MOSTLY)} of the best cost."
        )
    if 0 < (draws := runs["draw"].nunique()) < FEWEST_DRAWS:
        yield f"This rests on {say.plural(draws, 'independent network')}, too few for an interval."


def _infeasible(view: View) -> Iterator[str]:
    """Say how many networks are infeasible. One with an absent link may be so on only some of the problems."""
    runs = view.runs
    infeasible = runs.loc[~runs["feasible"], "position"].unique()
    if len(infeasible) == 0:
        return
    is_feasible_elsewhere = runs.loc[runs["position"].isin(infeasible), "feasible"].any()
    where = " on at least one problem, and there" if is_feasible_elsewhere else ", and"
    yield f"Infeasible{where} left out: {len(infeasible):,} of {say.plural(runs['position'].nunique(), 'network')}."


def _errors_in_the_gains(view: View, shown: list[Closeness]) -> Iterator[str]:
    """Where agents are set against other solvers, the conclusion itself has this."""
    if not (error := view.results.manifest["study"]["csi_error"]):
        return
    is_agent = {bool(flag) for each in shown for flag in each.runs["is_agent"].unique()}
    if is_agent == {True}:
        yield f"Agents measured the true SINR, and knew their own gains with errors of up to ±{say.percent(error)}."
    elif is_agent == {False}:
        yield f"Solvers saw gains with errors of up to ±{say.percent(error)}."


def _counted(view: View, runs: Any, is_affected: Any, what: str) -> Iterator[str]:
    tally = is_affected.groupby(runs["solver"], sort=False).agg(["sum", "size"]).query("sum > 0")
    tally = tally.sort_values("sum", ascending=False, kind="stable")
    parts = [
        f"{names_in(view)[solver]} in {count:,} of {say.plural(size, 'run')}"
        for solver, count, size in tally.head(_MOST_COUNTED).itertuples()
    ]
    if more := len(tally) - len(parts):
        parts.append(say.plural(more, "more solver"))
    if parts:
        yield f"{what}: {joined(parts)}."


def _unproven(view: View, each: Closeness) -> str:
    name, cases = names_in(view)[each.problem.name], each.cases
    if each.is_proven:
        return ""
    if is_within_tolerance(view, cases):
        return f"On {name} the best known point is proven optimal {within_tolerance(view)}."
    if not each.bounded:
        return f"On {name} nothing is proven, so the best known point may not be optimal."
    widest = cases["bound_gap"].fillna(math.inf).max()
    text = f"On {name} the best known point may not be optimal"
    if math.isinf(widest):
        return f"{text}."
    if each.problem.most_is_best:
        return f"{text}: the optimum may be up to {at_most(widest)} higher."
    return f"{text}: its own gap may be up to {at_most(widest)}."


def _unlike_starts(view: View, each: Closeness) -> str:
    """Of centralized local methods, unless each of them ran from every start. No one can hand an agent a start."""
    runs = each.runs[~each.runs["distributed"] & ~each.runs["method"].isin(_EXHAUSTIVE)]
    groups = by_start(runs)
    methods = {frozenset(runs.loc[runs["solver"].isin(group), "method"]) for group in groups}
    distances = {
        group[0]: max(map(each.distance, known))
        for group in groups
        if (known := [value for value in each.by_point(group[0], of_start=True) if not math.isnan(value)])
    }
    if len(methods) < 2 or not distances:
        return ""
    near, *_, far = [*(order := sorted(distances, key=distances.__getitem__)), order[-1]]
    if not distances[far] > 1.25 * distances[near] + PROVEN:
        return ""
    first, second = (f"{each.span(solver, of_start=True)} for {names_in(view)[solver]}" for solver in (near, far))
    return (
        f"On {names_in(view)[each.problem.name]} the starts differ: their own {each.measure} is {first} and {second}."
    )


def _barely_moved(view: View, each: Closeness) -> str:
    shares = each.runs["barely_moved"].groupby(each.runs["solver"], sort=False).mean()
    if not (still := [names_in(view)[solver] for solver in shares.index[shares > 0.5]]):
        return ""
    return (
        f"On {names_in(view)[each.problem.name]}, {some_of(still, 'solver')} barely moved: "
        f"the result is within {say.percent(BARELY)} of the start{' on most networks' * (len(each.cases) > 1)}."
    )
